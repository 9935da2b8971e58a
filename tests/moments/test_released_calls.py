"""Calls of `moment_equations` that the first release answered, with unusual options."""

import warnings

import numpy as np
import pytest
import sympy

from sympy_ruleops import (
    EvolutionEquation,
    Model,
    ReactionNetwork,
    RuleOpsError,
    RuleOpsWarning,
    distribution,
    moment_equations,
    save,
    solve_evolution,
)
from sympy_ruleops.moments._expansion import _derivative

PAIRS = {"A": "a:A", "B": "a:B", "AB": "a:A -- b:B"}
SQUARE = "a:A -- b:B -- c:A -- d:B -- a"
SPREAD = "a:A -- b:B => a -- b:A"


def names(symbols):
    return {x.name for x in symbols}


def test_the_motif_size_may_be_any_integer():
    model = Model([SPREAD], PAIRS, init=SQUARE)
    expected = moment_equations(model, motif_size=2).equations
    for size in sympy.Integer(2), np.int64(2):
        assert moment_equations(model, motif_size=size).equations == expected


@pytest.mark.parametrize("closure", [None, "normal", "pair"])
def test_an_observable_above_the_size_comes_from_exact_equations_of_its_own(closure):
    # Only lone vertices are deleted, so each of the four edges lasts until its B turns.
    model = Model(["a:B => a:A", "a:A => 0"], PAIRS, init=SQUARE)
    equations = moment_equations(model, closure=closure, motif_size=1)
    assert equations.is_exact
    assert equations.integrate(1).mean["AB"] == pytest.approx([4 / np.e])


def test_an_observable_above_the_size_is_left_out_if_its_start_is_unknown():
    model = Model(["a:B => a:A"], PAIRS, init={"A": 2, "B": 2, "AB": 4})
    with pytest.warns(RuntimeWarning, match="lacks AB"):
        result = moment_equations(model, motif_size=1).integrate(1)
    assert result.mean["B"] == pytest.approx([2 / np.e])


def test_a_mean_degree_that_changes_is_held_with_a_caution_if_edges_have_no_equations():
    model = Model([SPREAD, "0 => a:A"], PAIRS, init=SQUARE)
    with pytest.warns(RuleOpsWarning, match="held at its initial value"):
        equations = moment_equations(model, closure="mean-field", motif_size=1)
    a, b = equations.unknowns
    assert sympy.simplify(equations.equations[b] + 2 * a * b / (a + b)) == 0
    assert "caution" in equations.approximation


@pytest.mark.parametrize("degree", ["undeclared", 0])
def test_a_faulty_degree_is_refused_only_where_it_is_used(degree):
    exact = Model(["a:B => a:A"], PAIRS, init=SQUARE)
    assert moment_equations(exact, closure="mean-field", degree=degree).is_exact
    with pytest.raises(RuleOpsError, match="degree"):
        moment_equations(Model([SPREAD], PAIRS), closure="mean-field", degree=degree)


def test_a_given_degree_needs_no_start_for_the_edges_of_a_mean_degree():
    observed = {**PAIRS, "BB": "a:B -- b:B"}
    start = {"A": 10, "B": 90, "AB": 36, "BB": 324}
    model = Model([SPREAD, "a:A -- b:B => a, b"], observed, init=start)
    equations = moment_equations(model, closure="pair", degree=4)
    assert names(equations.unknowns) == {f"E[{name}]" for name in observed}
    result = equations.integrate([0, 1e-4])
    assert np.diff(result.mean["A"]) == pytest.approx([36e-4], rel=1e-3)


def test_a_mapping_over_nothing_open_leaves_exact_equations_exact():
    network = ReactionNetwork(["X -> 0 @ 1", "2 X -> 2 X + Y @ 1"], init={"X": 3, "Y": 0})
    equations = moment_equations(network)
    closed = equations.close(dict.fromkeys(equations.open, 0))
    assert closed.is_exact
    assert closed.integrate(1).mean["Y"] == pytest.approx(distribution(network, 1).mean["Y"])


class TestMotifsWithASealedVertex:
    """`b:B!` forbids an edge to a B, whose count only the closures for motifs need."""

    RULES = ("a:A -- b:B => a, b", "a:A -- b:B => a")
    OBSERVED = PAIRS | {"leaf": "a:A -- b:B!"}

    def test_a_mapping_needs_no_start_for_edges_that_are_only_forbidden(self):
        model = Model(self.RULES, self.OBSERVED, init=dict.fromkeys(self.OBSERVED, 2))
        equations = moment_equations(model)
        assert names(equations.unknowns) == {f"E[{name}]" for name in self.OBSERVED}
        # Two separate edges have none of the open motifs, so this closure is the truth.
        result = equations.close(dict.fromkeys(equations.open, 0)).integrate(1)
        truth = distribution(model.replace(init="a:A -- b:B, c:A -- d:B"), 1)
        assert result.mean["B"] == pytest.approx(truth.mean["B"], rel=1e-5)

    @pytest.mark.parametrize("closure", ["pair", "mean-field"])
    def test_a_closure_for_motifs_gets_them_also_after_another_closure(self, closure):
        model = Model(self.RULES, self.OBSERVED, init=SQUARE)
        equations = moment_equations(model, motif_size=2)
        double = equations.moment("a:A -- b:B! -- a")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuleOpsWarning)
            closed = equations.close({double: 7}).close(closure)
        assert "E[{a:B -- b:B}]" in names(closed.unknowns)
        assert closed.substitutions[double] == 7
        assert not closed.open


@pytest.mark.parametrize(
    "text", ["x*y**2*(x/(x + y) - 1)/(2*x + y)**3", "y*exp(-x/y)*(1 - x)**y", "y/(1 + y)"]
)
def test_the_quick_derivative_of_a_closure_is_the_derivative(text):
    function, (x, y) = sympy.sympify(text), sympy.symbols("x y")
    found = _derivative(_derivative(function, x), y)
    point = {x: sympy.Rational(1, 3), y: 2}
    assert float(found.subs(point)) == pytest.approx(float(function.diff(x, y).subs(point)))


def test_an_array_is_no_degree():
    model = Model(["a:A -- b:B => a:B -- b"], PAIRS, init=SQUARE)
    with pytest.raises(RuleOpsError, match="expected a number"):
        moment_equations(model, closure="pair", degree=np.array([1, 2]))


def test_an_empty_list_overrides_no_parameter():
    solution = solve_evolution(ReactionNetwork("0 -> X @ 3", init={"X": 0}))
    assert float(solution.mean("X", t=2, params=[])) == 6


def test_saving_a_walk_says_that_a_species_cannot_be_negative(tmp_path):
    walk = EvolutionEquation(["X"], {(1,): 2, (-1,): 1}, init={"X": 0})
    with pytest.warns(RuleOpsWarning) as notes:
        save(walk, tmp_path / "walk.ruleops")
    assert "a species cannot be negative" in str(notes[-1].message)
    assert "X -> 0 @ propensity 1" in (tmp_path / "walk.ruleops").read_text(encoding="utf-8")
