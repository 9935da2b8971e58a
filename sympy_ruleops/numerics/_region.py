"""The states of a chain that have been found so far, and how many there may be."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import compress
from math import log
from operator import add, mul
from typing import Any

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._limits import limit, spend
from sympy_ruleops.numerics._chain import Chain, State, nonzero
from sympy_ruleops.numerics._graph_chain import GraphChain
from sympy_ruleops.numerics._step_laws import StateLimits

#: A graph costs more than a tuple of counts, so the limit `states` counts it as this many.
_GRAPH_WEIGHT = 10
#: A state space up to this size is used whole, whatever the tolerance.
SMALL = 10_000
#: A region stops growing when it has met more faulty states than this.
_MOST_FAULTS = 100
#: About how many states border on a large region, and so share the probability that it may lose.
_EXITS = 1000
#: The search for a measure of progress ends after this many multiplications.
_MOST_PRODUCTS = 20_000


def state_limits(chain: Chain | GraphChain) -> StateLimits:
    if isinstance(chain, Chain):
        return StateLimits(SMALL, limit("states"), "the number of states")
    counted = f"the number of graphs, each of which counts as {_GRAPH_WEIGHT} states,"
    return StateLimits(SMALL // _GRAPH_WEIGHT, max(1, limit("states") // _GRAPH_WEIGHT), counted)


class Region:
    """The states found so far. Those not `inside` absorb: what reaches them is the lost mass."""

    def __init__(self, chain: Chain | GraphChain) -> None:
        self.chain, self.size = chain, 0
        self.states: list[Any] = [chain.start]
        self.index, self.inside = {chain.start: 0}, [False]
        #: Why the process cannot go on from a state. It matters only if the state is likely enough.
        self.faults: dict[int, RuleOpsError] = {}
        #: The successors of states that have been surveyed.
        self.known: dict[Any, list[Any]] = {}
        self.sources, self.targets, self.rates = array("i"), array("i"), array("d")

    @property
    def is_complete(self) -> bool:
        return self.size == len(self.states)

    def grow(self, seeds: Mapping[int, float], size: int) -> None:
        """Take in states near the seeds, the likeliest first, until there are `size` or no more.

        `seeds` gives the probability of some states, by their numbers. A state's cost in the
        queue is a guess at minus the logarithm of its probability.
        """
        queue = sorted((-log(probability), i) for i, probability in seeds.items())
        while queue and self.size < size:
            cost, i = heappop(queue)
            if self.inside[i] or i in self.faults:
                continue
            first, successors = len(self.targets), self._take_in(i)
            if successors is None:
                if len(self.faults) > _MOST_FAULTS:
                    return
                continue
            step_costs = self.chain.step_costs(self.states[i], successors)
            for j, step_cost in zip(self.targets[first:], step_costs, strict=True):
                if not self.inside[j]:
                    heappush(queue, (cost + step_cost, j))

    def _take_in(self, i: int) -> list[Any] | None:
        """Record the jumps from a state, and return its successors; None if it is faulty."""
        states = self.states
        try:
            successors = self.known.get(states[i]) or list(self.chain.successors(states[i]))
        except LimitError:
            raise
        except RuleOpsError as fault:
            self.faults[i] = fault
            return None
        spend(1 + len(successors) // 3)
        for after, rate in successors:
            j = self.index.setdefault(after, len(states))
            if j == len(states):
                states.append(after)
                self.inside.append(False)
            self.sources.append(i)
            self.targets.append(j)
            self.rates.append(rate)
        self.inside[i] = True
        self.size += 1
        return successors


class OneWayRegion(Region):
    """The region of a chain that never returns to a state, since each jump adds to its `progress`.

    In the order of progress, the probability of ever visiting a state is known before it is taken
    in, so nothing is guessed. The states that are left out are visited with at most `spare` in all.
    """

    chain: Chain

    def __init__(self, chain: Chain, progress: Sequence[int], spare: float) -> None:
        super().__init__(chain)
        self._spare, self._left_out = spare, 0
        self._gains = [sum(map(mul, progress, channel.jump)) for channel in chain.channels]
        #: The numbers of the states that are yet to be judged, by their progress.
        self._waiting = defaultdict(list, {0: [0]})
        #: For each state, the probability of a visit from those that have been taken in.
        self._visits = [1.0]

    def grow(self, seeds: Mapping[int, float], size: int) -> None:
        """Go on in the order of progress. Only once that has ended are the `seeds` of use."""
        waiting = self._waiting
        if not waiting:
            super().grow(seeds, size)
        while waiting and self.size < size and len(self.faults) <= _MOST_FAULTS:
            level, room = min(waiting), size - self.size
            numbers = waiting.pop(level)
            if len(numbers) > room:
                numbers, waiting[level] = numbers[:room], numbers[room:]
            self._take_in_level(level, self._rates_of_likely(numbers))

    def _rates_of_likely(self, numbers: Iterable[int]) -> dict[int, list[float]]:
        """The rates in those of the states that are neither left out nor faulty."""
        table = {}
        for i in numbers:
            # Each state that is left out takes a small share of what remains to spare.
            if self._visits[i] * (_EXITS + self._left_out) < self._spare:
                self._spare -= self._visits[i]
                self._left_out += 1
            elif len(self.faults) <= _MOST_FAULTS:
                try:
                    table[i] = self.chain.rates(self.states[i])
                except RuleOpsError as fault:
                    self.faults[i] = fault
        return table

    def _take_in_level(self, level: int, table: Mapping[int, list[float]]) -> None:
        """Record the jumps from states of equal progress, given their rates.

        None of them leads to another, so each channel can be fired in all of them at once. That is
        two or three times as fast as going state by state.
        """
        states, index, visits = self.states, self.index, self._visits
        first, totals = len(self.rates), {i: sum(rates) for i, rates in table.items()}
        for c, column in enumerate(zip(*table.values(), strict=True)):
            sources, rates = list(compress(table, column)), list(filter(None, column))
            if not sources:
                continue
            afters = _after_jump([states[i] for i in sources], self.chain.channels[c].jump)
            for i, after, rate in zip(sources, afters, rates, strict=True):
                j = index.setdefault(after, len(states))
                if j == len(states):
                    states.append(after)
                    self.inside.append(False)
                    visits.append(0.0)
                    self._waiting[level + self._gains[c]].append(j)
                visits[j] += visits[i] * rate / totals[i]
                self.targets.append(j)
            self.sources.extend(sources)
            self.rates.extend(rates)
        for i in table:
            self.inside[i] = True
        self.size += len(table)
        spend(max(len(table), (len(self.rates) - first) // 3))


def _after_jump(states: Sequence[State], jump: State) -> Iterator[State]:
    """Each of the states with the jump added. Only the counts that change are looked at."""
    counts: list[Sequence[int]] = list(zip(*states, strict=True))
    for i in nonzero(jump):
        counts[i] = [n + jump[i] for n in counts[i]]
    return zip(*counts, strict=True)


def progress_of(chain: Chain) -> list[int] | None:
    """Weights of the counts whose sum rises with every jump, if some are found quickly."""
    # The perceptron algorithm: add each jump with which the sum does not rise yet.
    weights = [0] * len(chain.start)
    for _ in range(_MOST_PRODUCTS // (1 + len(weights) * len(chain.channels))):
        jumps = (channel.jump for channel in chain.channels)
        wrong = next((jump for jump in jumps if sum(map(mul, weights, jump)) <= 0), None)
        if wrong is None:
            return weights
        weights = list(map(add, weights, wrong))
    return None
