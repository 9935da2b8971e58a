import re
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
pytest.importorskip("nbclient")

from examples.refresh import NOTEBOOKS, execute, new_kernel, refreshed  # noqa: E402

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
REMEDY = "run python examples/refresh.py"

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def kernel():
    """One for all notebooks: starting it and importing take longer than most of them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MPLBACKEND", raising=False)
        with new_kernel() as client:
            yield client


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs_of(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def portable_text(output):
    """Return the part of an output that is the same on every machine.

    That leaves out images and decimals: fonts and random streams vary with the libraries' versions.
    """
    data = output.get("data", {})
    if "image/png" in data:
        return "a plot"
    text = output.get("text", "") + data.get("text/plain", "") + data.get("text/latex", "")
    return re.sub(r"\d+\.\d+", "#", text)


@each_notebook
def test_a_notebook_can_be_read_without_running_it(path):
    text = path.read_text(encoding="utf-8")
    notebook = nbformat.reads(text, as_version=4)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), REMEDY
    assert not any("execution" in cell.metadata for cell in cells), "it has timestamps"
    assert not re.search(r"/(home|Users|tmp)/|site-packages| at 0x|<progress", text)
    assert len(text) < 500_000
    assert path.name in (ROOT / "doc" / "notebooks.md").read_text(encoding="utf-8")


@each_notebook
def test_a_notebook_runs_and_gives_its_stored_outputs(path, kernel):
    outputs = outputs_of(refreshed(path, kernel))
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    shown = [output.data for output in outputs if "data" in output]
    assert any("image/png" in data for data in shown)
    assert not [data for data in shown if data.keys() == {"text/plain"}]
    stored = outputs_of(nbformat.read(path, as_version=4))
    assert list(map(portable_text, stored)) == list(map(portable_text, outputs)), REMEDY


def test_a_simulation_shows_its_progress_and_leaves_no_trace(kernel):
    cell = r"""
from sympy_ruleops import loads, simulate
from sympy_ruleops.numerics import _progress
_progress._PATIENCE = 0
sent = []
hook = lambda message: sent.append(message) or message
get_ipython().display_pub.register_hook(hook)
simulate(loads("reaction X -> 0 @ 1\ninit X = 5"), [1], runs=17)
get_ipython().display_pub.unregister_hook(hook)
assert "/17 runs" in sent[0]["content"]["data"]["text/html"]
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)])
    execute(notebook, kernel)
    (output,) = outputs_of(notebook)
    assert output.output_type == "display_data" and not any(output.data.values())
