"""A display can be read in only one way, and claims no more than was checked."""

import re
import shutil
import warnings

import pytest
import sympy
from sympy import Rational, ff, rf

import sympy_ruleops as ops
from sympy_ruleops.cli import main
from sympy_ruleops.solving._sequence_functions import RisingRatio
from tests.kappa.tex import assert_compiles_cleanly

a, b, n = sympy.symbols("a b n")
TWO_STATES = ["A <-> B @ a, b", "B -> 0 @ c"]
CYCLE = ["A -> B @ 1", "B -> C @ 2", "C -> A @ 3", "A -> 0 @ 1"]


def in_latex(x):
    return [sympy.latex(x), x._repr_latex_(), ops.to_latex(x, width=4000)]


def test_an_initial_amount_that_is_a_sum_has_brackets(tmp_path):
    model = ops.loads("param N\nrule r = {a:S => 0}\ninit (N - 1) * {a:S}\ninit N * {a:I}")
    assert "(N - 1) of {a:S}" in str(model) and "N of {a:I}" in str(model)
    path = tmp_path / "bond.ka"
    path.write_text(
        "%agent: A(x)\n%var: 'N' 3\nA(x[.]), A(x[.]) -> A(x[1]), A(x[1]) @ 1\n%init: 'N' - 1 A()"
    )
    agents = ops.load(path)
    assert "%init: (N - 1) A(" in str(agents)
    for text in (*in_latex(model), ops.report(model), *in_latex(agents)):
        assert r"\left(N - 1\right)" in text


def named(latex):
    """Each Delta that is defined, with what it stands for."""
    return set(re.findall(r"with.*?(\\Delta_\{\d+\}) = ([^\n]*?)(?: \\\\)?\n", latex))


def test_an_abbreviation_avoids_names_from_elsewhere_in_the_report():
    # The rate of C is in no formula of A and B, since there is no C.
    init = {"A": 1, "B": 0, "C": 0}
    network = ops.ReactionNetwork([*TWO_STATES, "C -> 0 @ Delta_1"], init=init)
    solution, symbols = ops.solve_evolution(network), {"a": r"\Delta_2"}
    assert "where Delta2 =" in str(solution)
    assert [name for name, _ in named(ops.report(network))] == [r"\Delta_{2}"]
    for latex in (ops.report(network, symbols=symbols), ops.to_latex(solution, symbols, 4000)):
        assert [name for name, _ in named(latex)] == [r"\Delta_{3}"]


def test_roots_avoid_names_from_elsewhere_in_the_output(tmp_path, capsys):
    init = {"A": 1, "B": 0, "C": 0, "D": 0}
    network = ops.ReactionNetwork([*CYCLE, "D -> 0 @ rho*z"], init=init)
    ops.save(network, tmp_path / "cycle.ruleops")
    main(["solve", str(tmp_path / "cycle.ruleops")])
    legends = re.findall("where .*", capsys.readouterr().out)
    assert len(legends) == 4
    assert set(legends) == {
        "where sigma[1], sigma[2], sigma[3] are the roots in w of w**3 + 7*w**2 + 16*w + 6"
    }


def test_formulas_that_stand_together_give_each_name_one_meaning():
    from sympy_ruleops.printing._abbreviations import abbreviated, abbreviated_together

    first, second = (sympy.sqrt(a**2 + k * a * b + b**2) + ops.Root(0, 1, k, 1, a) for k in (3, 5))
    with abbreviated_together():
        one, other, again = (abbreviated([x])[0][0] for x in (first, second, first))
    assert one == again and one.free_symbols.isdisjoint(other.free_symbols)


def test_the_variable_of_a_root_is_no_parameter():
    shown = sympy.latex(ops.Root(0, 1, 0, sympy.Symbol("z"), 1))
    assert r"w \mapsto w^{3} + " in shown


def test_our_own_letters_are_not_those_of_parameters():
    network = ops.ReactionNetwork(["0 -> X @ P", "X -> 0 @ D"], init={"X": 0})
    for law in (ops.solve_evolution(network), ops.stationary(network)):
        assert "G = " in str(law) and "G(" in sympy.latex(law)
    assert r"$G = \langle" in ops.report(network)
    assert "dM/dt = L M" in str(ops.evolution_equation(network))
    g, x = sympy.symbols("g x")
    assert str(ops.solve_semilinear(g * x + ops.Partial(x))).startswith("G = ")


def test_factorial_powers_are_defined_wherever_they_are_shown():
    urn = ops.ReactionNetwork(["R -> 4 R @ 1", "B -> 2 B + 2 R @ 1"], init={"R": 1, "B": 1})
    steps = ops.solve_steps(urn)
    for text in (*in_latex(steps), ops.report(urn)):
        assert text.count("rising") == 1 and r"a^{(m)} = a (a + 1) \cdots (a + m - 1)" in text
    assert r"(u)_{m} = u (u - 1) \cdots (u - m + 1)" in ops.to_latex(ff(a, n), width=4000)
    # This ratio is shown as a binomial coefficient.
    assert "rising" not in ops.to_latex(RisingRatio(Rational(1, 2), 1, n))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_legends_and_faults_compile(tmp_path):
    formula = rf(a, n) * ff(b, n) + ops.KummerLog(a, b, 1, n)
    faulty = ops.ReactionNetwork("0 -> X_1 @ propensity 8 - X_1^2", init={"X_1": 0})
    shown = [ops.to_latex(x) for x in (formula, ops.moment_equations(faulty))]
    assert all(word in shown[0] for word in ("rising", "falling", "digamma"))
    assert_compiles_cleanly("\n".join(shown), tmp_path)


def filling(**params):
    return ops.ReactionNetwork("0 -> X @ propensity n - 2*X", params=params or None, init={"X": 0})


def test_equations_are_called_exact_only_for_a_valid_process():
    assert str(ops.moment_equations(filling(n=6))).endswith("Exact.")
    assert "for values at which no state" in str(ops.moment_equations(filling()))
    faulty = ops.moment_equations(filling(n=5))
    with pytest.raises(ops.RuleOpsError, match="negative") as refusal:
        faulty.integrate(1)
    assert str(faulty).endswith(str(refusal.value))
    with pytest.warns(ops.RuleOpsWarning, match="has no solution"):
        report = ops.report(filling(n=5))
    for text in (str(faulty), *in_latex(faulty), report):
        assert "exact" not in text.lower() and "valid" in text
    # Steady states are checked at the values that they were found for, and a limit not at all.
    assert str(ops.fixed_points(faulty, {"n": 6})).endswith("Exact equations.")
    assert "valid" not in str(ops.rate_equations(filling(n=5)))


def test_equations_say_if_the_process_is_not_proved_valid():
    reactions = ["0 -> X + Y @ 1", "0 -> W @ propensity X^2 - X*Y + Y^2"]
    equations = ops.moment_equations(ops.ReactionNetwork(reactions, init={"X": 1, "Y": 0, "W": 0}))
    with pytest.warns(ops.RuleOpsWarning, match="not proved"):
        equations.integrate(1)
    with warnings.catch_warnings(action="error"):
        assert "not proved" in str(equations) and "Exact" not in str(equations)
