"""Rates that vanish or turn negative, and counts that do, in every analysis that gives formulas."""

import warnings

import pytest
import sympy
from sympy import Rational, oo

import sympy_ruleops as ops
from sympy_ruleops import EvolutionEquation, ReactionNetwork, RuleOpsError, RuleOpsWarning


def texts(conditions):
    return [str(x) for x in conditions]


def two_inflows(first, second, start=0):
    reactions = [f"0 -> A + B @ propensity {first}", f"0 -> A @ propensity {second}"]
    return ReactionNetwork(reactions, init={"A": start, "B": 0})


@pytest.mark.parametrize("analysis", [ops.solve_evolution, ops.stationary, ops.solve_steps])
@pytest.mark.parametrize("inflow", ["1", "k", "k*A"])
def test_an_endless_inflow_beside_a_capacity_is_refused(analysis, inflow):
    with pytest.raises(RuleOpsError, match="turns negative for all values of the parameters"):
        analysis(two_inflows(inflow, "K - A", start=1)).mean("B")


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        ("A", "K - A", "turns negative after enough steps"),
        ("K - A", "K + 2 - A", r"after K \+ 1 steps the total rate is 0"),
        ("K - A", "L - A", "depends on the parameters"),
    ],
)
def test_the_total_rate_hides_no_negative_rate(first, second, reason):
    with pytest.raises(RuleOpsError, match=reason):
        ops.solve_steps(two_inflows(first, second)).mean("B")


def test_rates_that_stop_together_keep_their_formula():
    steps = ops.solve_steps(two_inflows("K - A", "2*(K - A)"))
    assert steps.mean("B").subs({steps.n: 9, steps.system.symbols["K"]: 5}) == Rational(5, 3)


def test_a_catalyst_that_may_be_absent_proves_no_fault():
    reactions = ["E -> E + A @ 1", "0 -> A @ propensity K - A"]
    solution = ops.solve_evolution(ReactionNetwork(reactions, init={"A": 0, "E": "M"}))
    assert solution.mean("A", t=oo, params={"M": 0, "K": 3}) == 3


@pytest.mark.parametrize(
    ("reaction", "claim", "zero"),
    [
        ("A -> B @ 1 - p", "Ne(p - 1, 0)", {"p": 1}),
        ("2 A -> B @ a - b", "Ne(a - b, 0)", {"a": "b"}),
    ],
)
def test_a_stationary_law_lists_a_rate_that_may_vanish(reaction, claim, zero):
    law = ops.stationary(ReactionNetwork(reaction, init={"A": 2, "B": 0}))
    assert texts(law.assumptions) == [claim]
    assert (law.mean("A"), law.mean("A", zero)) == (0, 2)


def test_products_and_sums_of_symbols_are_not_listed():
    network = ReactionNetwork("2 A -> B @ a*b/c + d", init={"A": 2, "B": 0})
    assert ops.stationary(network).assumptions == ()
    with warnings.catch_warnings(action="error"):
        assert ops.solve_evolution(network).mean("A", t=oo) == 0
        assert ops.solve_steps(network).probabilities("A", 1) == {(0,): 1}


def test_bare_formulas_warn_of_a_rate_that_may_vanish():
    network = ReactionNetwork("2 A -> B @ a - b", init={"A": 2, "B": 0})
    solution, steps = ops.solve_evolution(network), ops.solve_steps(network)
    for find, generic, at_zero in [
        (lambda params: solution.mean("A", t=oo, params=params), 0, 2),
        (lambda params: solution.probability({"A": 2}, t=oo, params=params), 0, 1),
        (lambda params: solution.limit(params), solution.xs[1], solution.xs[0] ** 2),
        (lambda params: steps.probabilities("A", 1, params), {(0,): 1}, {(2,): 1}),
    ]:
        with pytest.warns(RuleOpsWarning, match="assumes a - b != 0"):
            assert find(None) == generic
        with warnings.catch_warnings(action="error"):
            assert find({"a": "b"}) == at_zero


@pytest.mark.parametrize("value", ["b", sympy.Symbol("b")])
def test_a_value_may_name_another_parameter(value):
    steps = ops.solve_steps(ReactionNetwork(["X -> 2 X @ a", "X -> 0 @ b"], init={"X": 2}))
    b, half = steps.system.symbols["b"], Rational(1, 2)
    assert steps.probabilities("X", 1, {"a": value}) == {(1,): half, (3,): half}
    assert steps.histories(2, {"a": value}) == 16 * b**2
    decay = ReactionNetwork("X -> 0 @ b - 2*a", init={"X": 3})
    with pytest.raises(RuleOpsError, match="negative"):
        ops.moment_equations(decay).solve({"a": value})


def test_a_value_that_names_a_parameter_cancels_beside_the_system_s_own():
    reactions = ["X -> 0 @ a - b", "X -> Y @ c"]
    network = ReactionNetwork(
        reactions, params={"a": None, "b": None, "c": 0}, init={"X": 3, "Y": 0}
    )
    (point,) = ops.fixed_points(ops.rate_equations(network), {"a": "b"})
    assert point["X"] == 3


def test_a_time_to_absorption_warns_of_a_rate_that_cancels():
    network = ReactionNetwork(
        ["A -> B @ 1 - p", "B -> 0 @ 1 - p", "A -> 0 @ 1"], init={"A": 1, "B": 0}
    )
    with pytest.warns(RuleOpsWarning, match="assumes p - 1 != 0"):
        assert ops.absorption_time(network).subs(network.symbols["p"], 1) == 2
    assert ops.absorption_time(network, {"p": 1}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("birth", ["a - b", "1 - b", "1/(a - b)"])
def test_a_difference_as_a_birth_rate_is_taken_to_be_positive(birth):
    network = ReactionNetwork([f"X -> 2 X @ {birth}", "X -> 0 @ c", "0 -> X @ a"], init={"X": 0})
    values = {network.symbols[x]: y for x, y in {"a": 2, "b": Rational(1, 2), "c": 5}.items()}
    law, rate = ops.stationary(network), network.reactions[0].rate
    assert all(claim.subs(values) for claim in law.assumptions)
    assert law.mean("X").subs(values) == 2 / (5 - rate.subs(values))


@pytest.mark.slow
def test_a_threshold_on_a_line_includes_its_end():
    reactions = ["S + I -> E + I @ b/N", "E -> I @ s", "I -> R @ g"]
    seir = ReactionNetwork(reactions, init={"S": "N - 1", "E": 0, "I": 1, "R": 0})
    (crossing,) = ops.threshold(ops.rate_equations(seir), "b", {"I": 0}).crossings
    assert texts(crossing.conditions) == ["N >= E[S]"]


def test_the_display_promises_no_probabilities_of_a_signed_count():
    jumps = {(1, 1, 0): "X", (-1, 0, 0): "X", (1, -1, 0): "Y", (0, 0, -1): "X"}
    equation = EvolutionEquation(["X", "Y", "Z"], jumps, init={"X": 1, "Y": 0, "Z": 0})
    solution = ops.solve_evolution(equation)
    assert "use distribution for probabilities" in str(solution)
    assert "Probabilities come from" not in str(solution)
    with pytest.raises(RuleOpsError, match="Use distribution"):
        solution.probability({"Z": 0}, t=1)


@pytest.mark.parametrize("t", [None, 1, oo])
def test_a_random_walk_is_refused_in_the_same_words_at_every_time(t):
    walk = ops.solve_evolution(EvolutionEquation(["X"], {(1,): 1, (-1,): 2}, init={"X": 0}))
    with pytest.raises(RuleOpsError, match=r"negative or a fraction.*Use distribution"):
        walk.probability({"X": 0}, t=t)
    with pytest.raises(RuleOpsError, match="has no limit"):
        walk.limit()


def test_a_finite_chain_gives_the_probability_of_a_fraction():
    half = Rational(1, 2)
    equation = EvolutionEquation(["X", "Z"], {(-1, half): "X**2"}, init={"X": 2, "Z": 0})
    solution = ops.solve_evolution(equation)
    t = solution.t
    assert (
        solution.probability({"Z": half}) - (sympy.exp(-t) - sympy.exp(-4 * t)) * 4 / 3
    ).expand() == 0


CAPPED = {(1,): "a*(N - X)", (-1,): "d*X*(N - X)"}


@pytest.mark.slow
@pytest.mark.parametrize(("a", "marks"), [(20, [False, True]), (5, [False, False])])
def test_a_fixed_point_with_a_negative_rate_is_marked(a, marks):
    equation = EvolutionEquation(["X"], CAPPED, params={"a": a, "d": 1, "N": 10}, init={"X": 1})
    points = ops.fixed_points(ops.rate_equations(equation))
    assert [float(x.numeric["X"]) for x in points] == sorted([10, a])
    assert ["no state of a process" in str(x) for x in points] == marks


def test_a_formula_says_where_no_rate_is_negative():
    equation = EvolutionEquation(["X"], CAPPED, params=["a", "d", "N"], init={"X": 1})
    full, inner = ops.fixed_points(ops.rate_equations(equation))
    assert "negative" not in str(full)
    assert "no rate is negative if N*d >= a" in str(inner)


@pytest.mark.parametrize("derive", [ops.rate_equations, ops.moment_equations])
def test_a_signed_count_may_settle_below_zero(derive):
    equation = EvolutionEquation(["X"], {(1,): 2, (-1,): "X + 5"}, init={"X": 0})
    (point,) = ops.fixed_points(derive(equation))
    assert point["X"] == ops.stationary(equation).mean("X") == -3


def test_an_observable_with_a_pole_at_the_last_step_has_no_infinite_case():
    network = ReactionNetwork("A -> B @ 1", init={"A": 3, "B": 0}, observables={"r": "B/A"})
    steps = ops.solve_steps(network)
    with pytest.warns(RuleOpsWarning, match="for n < 3"):
        assert (steps.mean("r") - steps.n / (3 - steps.n)).cancel() == 0
    with pytest.raises(RuleOpsError, match="'r' has no value"):
        steps.probabilities("r", 3)


def test_a_total_rate_that_may_vanish_is_named_once():
    steps = ops.solve_steps(two_inflows("1 - p", "1 - q"))
    assert str(steps).count("!=") == 1


@pytest.mark.parametrize(("jumps", "start"), [({(1,): 1}, -2), ({(1,): 2, (-1,): "X + 5"}, 0)])
def test_the_generating_function_of_a_negative_count_has_no_value_at_zero(jumps, start):
    solution = ops.solve_evolution(EvolutionEquation(["X"], jumps, init={"X": start}))
    with pytest.raises(RuleOpsError, match="has a pole"):
        solution.evaluate({"X": 0}, t=1)
