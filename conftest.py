"""What all tests share, those in docstrings and in the manual too."""

import gc
import os

import pytest

import sympy_ruleops

# Each core has a worker already, so threads of NumPy's would only wait for one another.
for _library in "OMP", "OPENBLAS", "MKL":
    os.environ.setdefault(f"{_library}_NUM_THREADS", "1")
# Else each Python that a test starts compiles the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# A search for cycles visits all that is imported and cached, so it is slow and should be rare.
gc.set_threshold(100_000, 20, 100)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True)
def _star_import(request):
    """Examples in docstrings are written to follow `from sympy_ruleops import *`."""
    item = request.node
    if isinstance(item, pytest.DoctestItem) and item.path.suffix == ".py":
        item.dtest.globs.update({x: getattr(sympy_ruleops, x) for x in sympy_ruleops.__all__})


def pytest_itemcollected(item):
    # Where the manual shows a formula that fails for the first steps, its text says so.
    if item.path.name in ("README.md", "gallery.md", "steps.md"):
        item.add_marker(pytest.mark.filterwarnings("ignore:this formula for .* holds for n >="))
    # This page starts a Dask cluster.
    if item.path.name == "numerics.md":
        item.add_marker(pytest.mark.slow)
