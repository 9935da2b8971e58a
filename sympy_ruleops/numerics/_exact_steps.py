"""The first steps of a chain in exact arithmetic: the probability or the weight of each state."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from sympy import Add, Expr, S

from sympy_ruleops._limits import check
from sympy_ruleops.numerics._foresight import Foresight
from sympy_ruleops.solving._exact_chain import ExactChain
from sympy_ruleops.solving._generic_chain import note_nonzero
from sympy_ruleops.solving._rate_arithmetic import arithmetic_for

#: For each state that may be left, the rate of the step to each next state.
Moves = dict[Hashable, dict[Hashable, Expr]]


def probabilities_after(
    chain: ExactChain, n: int, names: Sequence[str]
) -> dict[tuple[Expr, ...], Expr]:
    """The joint law of some observables after n steps."""
    moves = _moves_within(chain, n)
    # A step is chosen by dividing by the total rate.
    note_nonzero((Add(*rates.values()) for rates in moves.values()), {})
    for state, rates in moves.items():
        if not rates:
            # A chain with nothing left to do stays where it is.
            rates[state] = S.One
    return _total_weights(chain.start, moves, n, lambda x: chain.observe(x, names), normalise=True)


def weight_after(chain: ExactChain, n: int) -> Expr:
    """The sum, over the sequences of n steps, of the product of their rates."""
    moves = _moves_within(chain, n)
    return _total_weights(chain.start, moves, n, lambda _: (), normalise=False).get((), S.Zero)


def _moves_within(chain: ExactChain, n: int) -> Moves:
    """The moves of each state that is reached in fewer than n steps."""
    moves: Moves = {}
    new = [chain.start]
    # Every state is needed, however unlikely, so the runs may take any rates.
    foresight = Foresight(
        chain.start, lambda x: [(y, 1.0) for y in chain.moves(x)], n, by_steps=True, tolerance=0
    )
    for _ in range(n):
        for state in new:
            moves[state] = chain.moves(state)
            foresight.check()
        reached = dict.fromkeys(after for state in new for after in moves[state])
        new = [state for state in reached if state not in moves]
        check("states", len(moves) + len(new), "the number of states within these steps")
        if not new:
            break
    return moves


def _total_weights(
    start: Hashable, moves: Moves, n: int, key: Callable[[Any], tuple[Expr, ...]], normalise: bool
) -> dict[tuple[Expr, ...], Expr]:
    """Take n steps, and add up the weights of the states that have the same key."""
    distinct = {rate for rates in moves.values() for rate in rates.values()}
    numbers = arithmetic_for(distinct)
    converted = {rate: numbers.of(rate) for rate in distinct}
    factors = {x: {y: converted[rate] for y, rate in rates.items()} for x, rates in moves.items()}
    if normalise:
        for state, rates in factors.items():
            scale = numbers.inverse(numbers.plus(*rates.values()))
            factors[state] = {y: numbers.times(rate, scale) for y, rate in rates.items()}
    weights = {start: numbers.of(S.One)}
    for _ in range(n):
        arriving: dict[Hashable, list[Any]] = {}
        for state, weight in weights.items():
            for after, factor in factors[state].items():
                arriving.setdefault(after, []).append(numbers.times(weight, factor))
        before, weights = weights, {x: numbers.plus(*terms) for x, terms in arriving.items()}
        if weights == before:
            break
    by_key: dict[tuple[Expr, ...], list[Any]] = {}
    for state, weight in weights.items():
        by_key.setdefault(key(state), []).append(weight)
    return {values: numbers.expr(numbers.plus(*terms)) for values, terms in by_key.items()}
