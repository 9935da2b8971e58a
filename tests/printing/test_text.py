import pickle
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import sympy
from sympy import Matrix, Symbol, exp, latex, pretty

import sympy_ruleops as ops

#: The commands of MathJax's default configuration that our LaTeX and SymPy's may use.
MATHJAX = set(
    """Delta Rightarrow approx backslash begin beta cdot circ dagger displaystyle end eta frac gamma
    kappa lambda langle left leftarrow mathbb mathrm mathtt neq operatorname overset partial quad
    rangle right rightarrow sim sqrt tau text textbf times varnothing vec wedge
    xrightarrow""".split()  # noqa: SIM905
)
ODD = 'a:"50% & ^$x_1\\\\{" -["#~"]-> b:β'


@pytest.fixture(scope="module")
def things(voter, enzyme, birth_death, examples):
    k, r = Symbol("k"), ops.rule(f"{ODD} => f[a, a, b]")
    equation = ops.evolution_equation(voter)
    elements = [r, (k + 1) * r - 2, ops.observable(ODD), ops.create("X") ** 2, r * ops.ket(ODD)]
    elements += [ops.bra * r, ops.connected_form(ops.observable("a, b")), equation.operator]
    nested = [exp(r + 1), Matrix([elements[:2]]), r**k, sympy.Eq(r, k * r, evaluate=False)]
    return [
        *(*elements, *nested, ops.graph(ODD), r.linear_rule, voter, enzyme, enzyme.state_space),
        *enzyme.assumptions,
        *(birth_death, equation, equation.pde, ops.solve_evolution(voter), ops.explain(enzyme)),
        ops.evolution_equation(ops.ReactionNetwork("X -> 0 @ propensity X/(1 + X)")),
        ops.solve_semilinear(k * ops.Partial(k)),
        ops.moment_equations(ops.load(examples / "sis.ruleops"), closure="pair"),
    ]


def test_everything_prints_in_every_way(things):
    for x in things:
        assert " object at " not in str(x) + pretty(x) + pretty(x, use_unicode=False)
        for text in (latex(x), getattr(x, "_repr_latex_", str)() or ""):
            assert set(re.findall(r"\\([A-Za-z]+)", text.replace("\\\\", ""))) <= MATHJAX, text
            bare = re.sub(r"\\[\\{}%#$]", "", text).strip("$")
            assert bare.count("{") == bare.count("}"), text
            assert not set("%#$") & set(bare), text


def test_rich_displays_are_well_formed(things, recolouring):
    with pytest.raises(ops.NotClosedError) as caught:
        ops.evolution_equation(recolouring)
    error = pickle.loads(pickle.dumps(caught.value))
    pages = [getattr(x, "_repr_html_", str)() for x in [*things, error, error.motifs[0]]]
    assert all("<svg" in page for page in pages[-2:])
    assert len([ElementTree.fromstring(page) for page in pages if page]) >= 12


@pytest.mark.slow
def test_a_notebook_shows_pictures_with_and_without_init_printing():
    program = """
from IPython.core.interactiveshell import InteractiveShell
import sympy, sympy_ruleops as ops
shell = InteractiveShell.instance()
x = 2 * ops.rule("a -- b => a, b") + 1
for _ in range(2):
    shown, _ = shell.display_formatter.format(x)
    assert "<svg" in shown["text/html"] and "Rightarrow" in shown["text/latex"]
    sympy.init_printing(ip=shell, use_latex="mathjax")
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_users_symbol_reaches_the_variables(voter):
    text = latex(ops.evolution_equation(voter), symbol_names={Symbol("wb"): r"\circ\bullet"})
    assert r"\partial_{\lambda_{\circ\bullet}}" in text
    assert "wb" not in text


def test_names_that_would_look_alike_are_spelled_out():
    network = ops.ReactionNetwork(["0 -> X @ k1", "X -> 0 @ k_1"], init={})
    equation, solution = ops.evolution_equation(network), ops.solve_evolution(network)
    shown = [network, equation, equation.operator, solution, ops.moment_equations(network)]
    for text in [*map(latex, shown), equation._repr_latex_(), solution._repr_latex_()]:
        assert r"\mathsf{k1}" in text
        assert r"\mathsf{k\_1}" in text
