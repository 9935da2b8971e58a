import os
from pathlib import Path

import pytest

from sympy_ruleops import load

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(scope="session")
def examples():
    return EXAMPLES


@pytest.fixture(scope="session")
def corpus():
    folder = Path(os.environ.get("RULEOPS_CORPUS", EXAMPLES.parents[1] / "shared" / "corpus"))
    if not folder.is_dir():
        pytest.skip("the public test files are not in ../shared/corpus or RULEOPS_CORPUS")
    return folder


@pytest.fixture(scope="session")
def voter():
    return load(EXAMPLES / "voter.ruleops")


@pytest.fixture(scope="session")
def tickets():
    return load(EXAMPLES / "tickets.ruleops")


@pytest.fixture(scope="session")
def enzyme():
    return load(EXAMPLES / "enzyme.ruleops")


@pytest.fixture(scope="session")
def recolouring(voter):
    rules = {
        "whiten": "kappa01 * {a:W -- b:B => a -- b:W}",
        "blacken": "kappa10 * {a:W -- b:B => a:B -- b}",
    }
    return voter.replace(rules={**voter.rules, **rules}, params=["kappa01", "kappa10"])


@pytest.fixture(scope="session")
def birth_death():
    return load(EXAMPLES / "birth_death.ruleops")


def pytest_collection_modifyitems(items):
    """Drop the doctests that test_docstrings.py runs, so that no example runs twice."""
    pasted = {
        item.callspec.params["documented"].__doc__
        for item in items
        if item.name.startswith("test_the_example_can_be_pasted[")
    }
    items[:] = [
        item
        for item in items
        if not (isinstance(item, pytest.DoctestItem) and item.dtest.docstring in pasted)
    ]
