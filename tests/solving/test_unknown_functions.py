"""An undefined function may stand in a formula, but is refused where a number is needed."""

import pytest
import sympy

from sympy_ruleops import (
    Partial,
    Reaction,
    ReactionNetwork,
    RuleOpsError,
    solve_evolution,
    solve_semilinear,
    tabulate,
)

f, x = sympy.Function("f"), sympy.Symbol("x")


def unknown_start():
    return solve_evolution(ReactionNetwork("X -> 0 @ 1"), initial=f)


def unknown_rate():
    return solve_evolution(ReactionNetwork([Reaction({"X": 1}, {}, f(1))], init={"X": 2}))


@pytest.mark.parametrize(
    "number",
    [
        lambda: unknown_start().evaluate({"X": 0.5}, 1),
        lambda: tabulate(unknown_start(), [0, 1]),
        lambda: unknown_rate().probability({"X": 0}, 1),
        lambda: tabulate(unknown_rate(), 1),
        lambda: solve_semilinear(Partial(x)).evaluate(f(x), 1, {x: 1}),
        lambda: solve_semilinear(f(x) * Partial(x)).evaluate(x, 1, {x: 1}),
    ],
)
def test_a_number_is_refused_by_the_name_of_the_function(number):
    with pytest.raises(RuleOpsError, match="the function f has no values"):
        number()


def test_formulas_keep_the_function():
    assert unknown_start().evaluate({"X": 1}, 1) == f(1)
    mean = unknown_rate().mean("X")
    (t,) = mean.free_symbols
    assert mean == 2 * sympy.exp(-f(1) * t)
