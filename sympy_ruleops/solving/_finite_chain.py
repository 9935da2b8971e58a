"""All the states that a chain can reach, numbered, with the exact rates between them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from operator import sub
from typing import Any, NamedTuple

from sympy import Expr

from sympy_ruleops._errors import LimitError
from sympy_ruleops._limits import check, limit, metered, spend, work_left
from sympy_ruleops.solving._exact_chain import ExactChain, ExactCounts

#: When so many states have been visited, a proof is sought that there are infinitely many.
_TRIES_AT = (20, 100, 500)
#: The most jumps in a path that is tried for such a proof.
_LONGEST_CYCLE = 8
#: When so many states have been visited, the others are counted before they are visited too.
_COUNT_AT = 2000


class TooManyStates(LimitError):
    """A chain has more states than its caller can use, perhaps infinitely many."""


class InfiniteChain(TooManyStates):
    """A chain is proved to have infinitely many states."""


class FiniteChain(NamedTuple):
    """A chain with all its states. They are known by their numbers, and the initial one is 0."""

    #: Tuples of counts, or the rules that create graphs.
    states: list[Any]
    #: `rates[i][j]` is the rate from state i to state j. None is 0.
    rates: list[dict[int, Expr]]
    source: ExactChain

    @property
    def names(self) -> tuple[str, ...]:
        """The counts and observables."""
        return self.source.names

    def observe(self, names: Sequence[str]) -> list[tuple[Expr, ...]]:
        """For each state, the values of these counts or observables."""
        return [self.source.observe(state, names) for state in self.states]


def explore(
    chain: ExactChain,
    most_states: int | None = None,
    loops: bool = False,
    watch: Callable[[Expr], None] | None = None,
    known: Mapping[Any, list[Any]] | None = None,
) -> FiniteChain:
    """Visit every state that can be reached, nearest first.

    A rate that has symbols counts as positive. Raises `TooManyStates` past `most_states`.
    A move from a state to itself is kept only with `loops`. The matrix of a sum of rules `h` on the
    graphs that it makes of a ket is `explore(ExactGraphs.of_rules(h, start), loops=True)`.
    `watch` is shown each rate before its move is made, and may raise. `known` is a `survey`.
    """
    states, numbers, parents = [chain.start], {chain.start: 0}, [0]
    rates: list[dict[int, Expr]] = []
    with metered():
        while len(rates) < len(states):
            state, row = states[len(rates)], {}
            for after, rate in known[state] if known else chain.moves(state).items():
                if after == state and not loops:
                    continue
                if watch:
                    watch(rate)
                if after not in numbers:
                    numbers[after] = len(states)
                    states.append(after)
                    parents.append(len(rates))
                row[numbers[after]] = rate
            rates.append(row)
            if len(rates) in _TRIES_AT and isinstance(chain, ExactCounts):
                _refuse_if_endless(chain, states, parents)
            if len(rates) == _COUNT_AT and isinstance(chain, ExactCounts) and most_states is None:
                _refuse_if_too_large(chain)
            check("states", len(states), "the number of states that can be reached")
            check_states(len(states), most_states)
    return FiniteChain(states, rates, chain)


def check_states(found: int, most_states: int | None) -> None:
    """Refuse a chain once more states are found than its caller can use."""
    if most_states is not None and found > most_states:
        raise TooManyStates(f"more than {most_states} states can be reached.", "states")


class _BeforeTheStart:
    """A chain with one more state, None, whose moves are the weights of the initial states."""

    start, names = None, tuple[str, ...]()

    def __init__(
        self, moves: Callable[[Any], dict[Any, Expr]], weights: Mapping[Any, Expr]
    ) -> None:
        self._moves, self._weights = moves, dict(weights)

    def moves(self, state: Any) -> dict[Any, Expr]:
        return self._weights if state is None else self._moves(state)

    def observe(self, state: Any, names: Sequence[str]) -> tuple[Expr, ...]:
        return ()


def explore_from(
    weights: Mapping[Any, Expr],
    moves: Callable[[Any], dict[Any, Expr]],
    most_states: int | None = None,
    loops: bool = False,
) -> tuple[list[Any], list[dict[int, Expr]], dict[int, Expr]]:
    """`explore` from several states: the states, their rates, and the `weights` by number."""
    chain = explore(_BeforeTheStart(moves, weights), most_states, loops)
    start, *rates = ({i - 1: x for i, x in row.items()} for row in chain.rates)
    return chain.states[1:], rates, start


def _refuse_if_too_large(chain: ExactCounts) -> None:
    """Refuse now if the work that is left will not do for the states that are still to visit."""
    affordable = _COUNT_AT + work_left() // chain.work_per_state
    if affordable < limit("states") and chain.least_states(affordable) > affordable:
        spend(work_left() + 1)


def _refuse_if_endless(chain: ExactCounts, states: Sequence[Any], parents: Sequence[int]) -> None:
    """Look for jumps that led to one of the last states, lower no count, and can go on for ever."""
    for last in range(len(states) - 3, len(states)):
        number, path = last, [states[last]]
        while number and len(path) <= _LONGEST_CYCLE:
            number = parents[number]
            path.insert(0, states[number])
            changes = list(map(sub, path[-1], path[0]))
            if min(changes) >= 0 and chain.repeats_for_ever(path):
                name = chain.names[changes.index(max(changes))]
                raise InfiniteChain(f"the chain is not finite: {name} has no bound.", "states")
