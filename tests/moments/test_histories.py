"""Exact laws, histories and the counting generating function, by steps."""

from collections import Counter
from itertools import permutations
from math import factorial, prod
from pathlib import Path

import mpmath
import pytest
import sympy
from sympy import Rational, Symbol, exp

from sympy_ruleops import (
    EvolutionEquation,
    LimitError,
    Model,
    NotClosedError,
    Partial,
    ReactionNetwork,
    RuleOpsError,
    RuleOpsWarning,
    evolution_equation,
    graph,
    ket,
    limits,
    load,
    solve_semilinear,
    solve_steps,
    terms,
)

EXAMPLES = Path(__file__).parents[2] / "examples"
z = Symbol("z")
FRIEDMAN = ReactionNetwork(["W -> W + B @ 1", "B -> B + W @ 1"], init={"W": 1})
POLYA = ReactionNetwork(["W -> 2 W @ 1", "B -> 2 B @ 1"], init={"W": 1, "B": 1})
RECURSIVE = Model(
    {"grow": "{a => a -> b}"}, {"V": "{a}", "leaves": "{a, no a -> _}"}, init=graph("a")
)
YULE = Model(
    {"split": "{a:L => a:N -> b:L, a -> c:L}"},
    {"leaves": "{a:L}", "cherries": "{a:N -> b:L, a -> c:L} / 2"},
    init=graph("a:L"),
)
# (Leaves, cherries) of the Yule tree, from its second step on.
YULE_COUNTS = EvolutionEquation(
    ["L", "C"], {(1, 0): "2 * C", (1, 1): "L - 2 * C"}, init={"L": 2, "C": 1}
)


def weights(steps, names, n):
    return {key: p * steps.histories(n) for key, p in steps.probabilities(names, n).items()}


def test_friedmans_urn_has_the_eulerian_numbers():
    assert weights(solve_steps(FRIEDMAN), "B", 5) == {
        (1,): 1,
        (2,): 26,
        (3,): 66,
        (4,): 26,
        (5,): 1,
    }


def test_polyas_urn_is_uniform():
    law = solve_steps(POLYA).probabilities("W", 30)
    assert law == {(k,): Rational(1, 31) for k in range(1, 32)}


def test_leaves_of_recursive_trees_are_descents_of_permutations():
    descents = Counter(sum(map(int.__gt__, p, p[1:])) + 1 for p in permutations(range(6)))
    assert weights(solve_steps(RECURSIVE), "leaves", 6) == {(k,): c for k, c in descents.items()}


def test_cherries_of_the_yule_tree_on_graphs_and_on_counts():
    law = solve_steps(YULE).probabilities("cherries", 6)
    assert law == solve_steps(YULE_COUNTS).probabilities("C", 5)
    assert sum(k * p for (k,), p in law.items()) == Rational(7, 3)


def test_remys_trees():
    steps = solve_steps(load(EXAMPLES / "remy.ruleops"))
    n = steps.n
    assert steps.histories(n) == sympy.factorial(2 * n) / sympy.factorial(n)
    assert steps.histories(30) == factorial(60) // factorial(30)
    # The trees are uniform, so left edges between inner vertices have Narayana's numbers.
    law = steps.probabilities("P2", 4)
    assert law == {(k,): Rational(c, 14) for k, c in enumerate([1, 6, 6, 1])}


def test_a_chain_that_stops_stays_but_its_histories_end():
    steps = solve_steps(ReactionNetwork("X -> 0 @ 2", init={"X": 3}))
    assert steps.probabilities("X", 10**9) == {(0,): 1}
    expected = [1, 6, 24, 48, 0, 0]
    assert [steps.histories(n) for n in range(6)] == expected
    assert [steps.histories().subs(steps.n, n) for n in range(6)] == expected


def test_histories_with_a_random_total_are_those_of_the_algebra():
    model = Model(
        {"link": "{a, b => a -> b}", "copy": "2 * {a -> b => a -> b, c}", "wait": "{a => a}"},
        {"V": "{a}", "E": "{a -> b}"},
        init=graph("a, b"),
    )
    h, state = sum(model.rules.values()), ket(model.init)
    for n in range(1, 4):
        state = h * state
        for system in model, model.replace(observables={"paths": "{a -> b -> c}"}):
            assert solve_steps(system).histories(n) == sum(terms(state).values())
    with pytest.raises(RuleOpsError, match=r"(?s)no formula in n .* histories\(5\)"):
        solve_steps(model).histories()


@pytest.mark.parametrize("observable", ["{a}", "{a} + {a -> b -> c -> d}"])
def test_rates_without_values_stay_symbols(observable):
    rules = {"grow": "exp(-k) * {a => a -> b}", "wait": "w * {a => a}"}
    steps = solve_steps(Model(rules, {"V": observable}, init=graph("a")))
    k, w = (steps.system.symbols[name] for name in "kw")
    p = exp(-k) / (exp(-k) + w)
    law = steps.probabilities("V", 2)
    expected = [(1 - p) ** 2, 2 * p * (1 - p), p**2]
    assert [sympy.cancel(x - y) for x, y in zip(law.values(), expected, strict=True)] == [0] * 3
    assert steps.probabilities("V", 2, {"k": 0, "w": 0}) == {(3,): 1}


@pytest.mark.parametrize("rate", ["3 * X", "X + 1/2", "X * (2 * X + 3)", "X**2 + 1", "a + b * X"])
def test_formula_is_the_product_of_the_totals(rate):
    equation = EvolutionEquation(["X"], {(1,): rate}, init={"X": 2})
    steps, (total,) = solve_steps(equation), equation.jumps.values()
    for n in range(4):
        expected = prod(total.subs(Symbol("X"), 2 + k) for k in range(n))
        assert sympy.cancel(steps.histories().subs(steps.n, n).doit() - expected) == 0


def test_formulas_are_solved_again_where_the_models_values_are_singular():
    network = ReactionNetwork(["0 -> X @ a", "X -> 2 X @ b"], params={"a": 1, "b": 0})
    steps, a = solve_steps(network.replace(init={"X": 0})), network.symbols["a"]
    with pytest.warns(RuleOpsWarning, match="b = 0"):
        assert steps.histories() == a**steps.n
    with pytest.warns(RuleOpsWarning, match="b = 0"):
        assert steps.generating_function([]) == exp(a * z)


def test_operator_has_the_jump_0():
    network = ReactionNetwork(["X -> 2 X @ 1", "X -> X @ k"], init={"X": 1})
    x = Symbol("lambda_X")
    assert solve_steps(network, {"k": 3}).operator == (exp(x) + 3) * Partial(x)


@pytest.mark.slow
@pytest.mark.parametrize("system", [FRIEDMAN, POLYA, RECURSIVE, YULE_COUNTS])
def test_generating_function_has_the_weights_as_coefficients(system):
    steps, equation = solve_steps(system), evolution_equation(system)
    point = dict(zip(equation.names, [Rational(2, 3), Rational(3, 4)], strict=True))
    xs = dict(zip(equation.xs, point.values(), strict=True))
    lambdas = dict(zip(equation.lambdas, map(sympy.log, point.values()), strict=True))
    start = exp(sum(equation.init[name] * x for name, x in zip(point, lambdas, strict=True)))
    functions = [(equation.names, solve_semilinear(steps.operator, z)(start))]
    for names in equation.names, equation.names[1:], ():
        functions.append((names, steps.generating_function(names)))
    for names, function in functions:
        at_point = sympy.lambdify(z, function.subs(xs | lambdas), "mpmath")
        for n, coefficient in enumerate(mpmath.taylor(at_point, 0, 5)):
            table = weights(steps, names, n) if names else {(): steps.histories(n)}
            expected = sum(w * prod(map(pow, map(point.get, names), k)) for k, w in table.items())
            assert complex(coefficient) * factorial(n) == pytest.approx(float(expected))


def test_refusals():
    steps = solve_steps(FRIEDMAN)
    for n in -1, 1.5, "3", True:
        with pytest.raises(RuleOpsError, match="whole number"):
            steps.histories(n)
    with pytest.raises(RuleOpsError, match="no count 'b'"):
        steps.probabilities("b", 2)
    with limits(states=10), pytest.raises(LimitError, match="steps="):
        steps.probabilities("B", 10**9)
    with pytest.raises(LimitError):
        steps.histories(10**9)
    pairs = solve_steps(ReactionNetwork("2 X -> 3 X @ 1", init={"X": 2}))
    with pytest.raises(RuleOpsError, match="no semi-linear equation"):
        pairs.generating_function()
    edges = Model({"cut": "{a -> b -> c => a, b, c}"}, {"V": "{a}"})
    with pytest.raises(NotClosedError, match="the operator needs jumps that close"):
        _ = solve_steps(edges).operator
