"""Thresholds against published values, hand calculations and integration."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import sympy

import sympy_ruleops as ops

EXAMPLES = Path(__file__).parents[2] / "examples"
a, b, g, k, r, w = sympy.symbols("a b g k r w")


def rates(*reactions, **more):
    return ops.rate_equations(ops.ReactionNetwork(list(reactions), **more))


@pytest.fixture(scope="module")
def brusselator():
    return rates("0 -> X @ a", "X -> 0 @ 1", "X -> Y @ b", "2 X + Y -> 3 X @ 1")


@pytest.fixture(scope="module")
def bistable():
    gain = "0 -> X @ propensity b*X*(1 - X) + c*X**2*(1 - X)"
    return rates("X -> 0 @ m", gain, params={"m": 1, "b": 0.75, "c": 2.5})


def test_the_brusselator_oscillates_above_one_plus_a_squared(brusselator):
    onset = ops.threshold(brusselator, b, {"X": a, "Y": b / a})
    assert onset == 1 + a**2
    assert onset != 2 + a**2
    assert (onset.kind, onset.stable, str(onset.frequency)) == ("Hopf", "below", "a")
    assert "Approximate" in ops.to_latex(onset)
    assert str(pickle.loads(pickle.dumps(onset))) == str(onset)
    (crossing,) = ops.threshold(brusselator, "a").crossings
    assert str((crossing.value, crossing.conditions)) == "(sqrt(b - 1), (b > 1,))"


def test_adaptive_sis_of_gross_dlima_and_blasius():
    model = ops.load(EXAMPLES / "adaptive_sis.ruleops")
    start = {"S": "N - 1", "I": 1, "SI": "k", "SS": "k*N/2 - k", "II": 0}
    model = model.replace(init=start, params={**model.params, "N": 1000, "k": 20})
    equations = ops.rate_equations(model, "pair", degree=sympy.oo)
    assert ops.threshold(equations, "p", {"I": 0}) == (r + w) / k


def test_pair_closure_of_sis_on_a_cubic_graph():
    equations = ops.moment_equations(ops.load(EXAMPLES / "sis.ruleops"), closure="pair")
    assert ops.threshold(equations, "tau", {"I": 0}) == sympy.Symbol("gamma") / (3 - 1)


def test_a_line_of_fixed_points_is_a_neutral_direction():
    sir = rates("S + I -> 2 I @ b", "I -> R @ g", init={"S": 99, "I": 1, "R": 0})
    assert ops.threshold(sir, "b", {"I": 0, "R": 0}) == g / 100
    assert ops.threshold(sir, "b", {"I": 0}) == g / sir.moment("S")


def test_a_fold_or_an_exchange_of_stability_by_the_other_parameters(bistable):
    end = ops.threshold(bistable, "b", ops.fixed_points(bistable)[-1])
    assert [x.kind for x in end.crossings] == ["fold", "zero eigenvalue"]
    assert (float(end), end.stable) == (pytest.approx(2 * 2.5**0.5 - 2.5), "above")


@pytest.mark.slow
def test_the_repressilator_oscillates_just_past_its_numerical_threshold():
    ring = [f"0 -> {x} @ propensity s/(1 + {y}**3)" for x, y in ("AB", "BC", "CA")]
    decay = [f"{x} -> 0 @ 1" for x in "ABC"]
    equations = rates(*ring, *decay, params={"s": 2}, init={"A": 1, "B": 2, "C": 1})
    onset = ops.threshold(equations, "s")
    assert (float(onset), onset.kind) == (pytest.approx(3 * 2 ** (1 / 3), rel=1e-6), "Hopf")
    below, above = (
        np.ptp(equations.integrate(range(200, 210), {"s": x * float(onset)}).mean["A"])
        for x in (0.8, 1.2)
    )
    assert below < 0.01 < 0.3 < above


def test_no_threshold_and_no_fixed_point_are_said(brusselator):
    none = ops.threshold(rates("0 <-> X @ a, b"), "a")
    assert not none
    assert "stable wherever it exists" in str(none)
    with pytest.raises(ops.RuleOpsError, match="no fixed point that agrees"):
        ops.threshold(brusselator, "b", {"X": 0})


def test_the_plot_dashes_the_unstable_branches(bistable):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    ax = ops.plot_steady_states(bistable, "b", (0, 2))
    pyplot.close(ax.figure)
    assert {line.get_linestyle() for line in ax.lines} == {"-", "--"}
    for line in ax.lines:
        rate, x = (np.array(z)[1:-1] for z in line.get_data())
        assert np.allclose(x * ((rate + 2.5 * x) * (1 - x) - 1), 0, atol=1e-9)
        slope = -1 + rate * (1 - 2 * x) + 2.5 * x * (2 - 3 * x)
        assert ((slope < 0) == (line.get_linestyle() == "-")).all()
    assert "approximate" in ax.texts[0].get_text()


def test_a_threshold_has_no_leading_minus_and_states_each_condition_once():
    # Rosenzweig and MacArthur's paradox of enrichment.
    prey = ["X -> 2 X @ r", "X -> 0 @ propensity r*X^2/K"]
    cycles = rates(*prey, "X + Y -> 2 Y @ propensity a*X*Y/(h + X)", "Y -> 0 @ d")
    found = ops.threshold(cycles, "K", {"X": "d*h/(a - d)"}).crossings
    assert {x.kind: (str(x.value), str(x.conditions)) for x in found} == {
        "zero eigenvalue": ("d*h/(a - d)", "(a > d,)"),
        "Hopf": ("h*(a + d)/(a - d)", "(a > d,)"),
    }


def test_the_pair_threshold_of_sis_at_a_symbolic_degree():
    sis = ops.load(EXAMPLES / "sis.ruleops")
    # The edges of the Petersen graph would put its degree 3 into the formula, beside k.
    with pytest.warns(ops.RuleOpsWarning, match="given as k, .* mean degree is 3"):
        ops.rate_equations(sis, "pair", degree=k)
    counts = {"S": "n", "I": 0, "SS": "k*n", "SI": 0, "II": 0}
    general = sis.replace(params={**sis.params, "k": 4, "n": 100}, init=counts)
    pairs = ops.rate_equations(general, "pair", degree="k")
    assert "caution" not in pairs.approximation
    assert ops.threshold(pairs, "tau", {"I": 0}) == sympy.Symbol("gamma") / (k - 1)


def test_a_parameter_that_is_defined_by_the_moving_one_keeps_its_other_symbols():
    """With b = R d, a population takes off at R = 1, whatever the value of d."""
    reactions = "X -> 2 X @ b", "X -> 0 @ d", "2 X -> X @ 1"
    logistic = rates(*reactions, params={"d": 5, "R": 2, "b": "R*d"}, init={"X": 1})
    assert ops.threshold(logistic, "R", {"X": 0}).value == 1
    assert ops.threshold(logistic, "R", {"X": 0}, {"b": "R^2*d/4"}).value == 2
    _, alive = ops.fixed_points(logistic, {"b": "R*d"})
    R, d = sympy.symbols("R d", nonnegative=True)
    assert sympy.expand(alive["X"]) == R * d - d


def test_an_eigenvalue_that_is_always_zero_proves_no_stability():
    # dX/dt = (a - b) X^2, so X = 0 is unstable for a > b.
    text = str(ops.threshold(rates("2 X -> 3 X @ a", "2 X -> X @ b"), "a", {"X": 0}))
    assert "higher terms can make it unstable" in text
    assert "is stable" not in text and "There is no threshold" not in text
    sir = rates("S + I -> 2 I @ b", "I -> R @ g", init={"S": 99, "I": 1})
    assert "higher terms" not in str(ops.threshold(sir, "b", {"I": 0}))


def test_a_state_that_is_infinite_at_the_systems_values_is_passed_over():
    logistic = rates("X -> 2 X @ a", "X -> 0 @ b", "2 X -> X @ k", params={"a": 2, "b": 1, "k": 0})
    assert ops.threshold(logistic, "a") == b


def test_a_negative_symbol_is_refused():
    birth = ops.Reaction({"X": 1}, {"X": 2}, 2 + sympy.Symbol("y", negative=True))
    with pytest.raises(ops.RuleOpsError, match="y is never positive"):
        ops.threshold(rates(birth, "X -> 0 @ 1"), "y")


def test_an_unknown_degree_is_refused_with_the_remedy():
    with pytest.raises(ops.RuleOpsError, match="give a SymPy Symbol"):
        ops.rate_equations(ops.load(EXAMPLES / "sis.ruleops"), "pair", degree="kappa")


def test_a_maximum_of_zero_over_zero_is_refused():
    losses = ["X -> 0 @ propensity a*X*max(1, Y/X)", "Y -> 0 @ 1"]
    with pytest.raises(ops.RuleOpsError):
        ops.threshold(rates(*losses, params={"a": 1}), "a", {"X": 0, "Y": 0})
