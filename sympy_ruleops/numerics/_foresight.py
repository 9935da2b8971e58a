"""Seeing from a few runs of a chain that a master equation would need too many states.

A region that loses next to no probability holds what the runs visit, and their likely next states.
If it has M states, then N of them, from independent runs, coincide in about N^2 / (2 M) pairs or
more, as birthdays do. So few coincidences show that M is large. The runs are seeded, and only ever
lead to a refusal: no number in a result comes from them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from functools import partial
from math import inf, log, log2
from random import Random
from statistics import fmean
from typing import Any, TypeAlias

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import limit, own_budget, spend, work_left

Successors: TypeAlias = Callable[[Any], Iterable[tuple[Any, float]]]
#: A computation is large once it has used this part of its work or of its states.
_LARGE = 0.05
#: One run gets the limit on work divided by this, and at most so many steps.
_SHARE, _LONGEST = 60, 1000
#: The runs end when together they have cost as much as so many of the longest.
_RUNS = 12
#: The same for a later look, at which many runs do not count.
_RUNS_AGAIN = 36
#: A short run counts as this part of the longest, so that there are too few to meet a rare path.
_LEAST_EFFORT = 0.05
#: A next state counts as likely from this probability of the step to it.
_LIKELY = 0.01
#: With a larger tolerance, likely states may be left out.
_MOST_TOLERANCE = 1e-5
#: Coincidences come in clumps, where two runs meet. Chance may have hidden this many clumps.
_HIDDEN = 10
#: The estimate is divided by this, so that a close case is tried.
_MARGIN = 2
#: The number of steps of the run that looks for where a chain settles.
_SETTLING_STEPS = 8000


class Foresight:
    """One look ahead for a computation that follows a chain to the time or step `end`."""

    def __init__(
        self, start: Any, successors: Successors, end: float, *, by_steps: bool, tolerance: float
    ) -> None:
        self._new_runs = partial(_Runs, start, successors, end, by_steps)
        self._budget, self._may_look = work_left(), tolerance <= _MOST_TOLERANCE
        self._has_looked = False

    def check(self, listed: int = 0, most: float = inf, known: Container[Any] = ()) -> float:
        """Refuse if listing the states is seen to be past the limit `work`.

        Return a low estimate of their number, which stops growing once it is past `most`. It looks
        only once, when so much work is done or so many states are `listed` that the computation
        is large. At other times the estimate is 0. Looking is not charged.

        Short runs meet often, and so hide how far long ones go. If the listed states are `known`,
        and more still seem to lie beyond, it looks again next time, only at runs that go far out.
        """
        is_large = listed > most * _LARGE or work_left() < self._budget * (1 - _LARGE)
        if not (self._may_look and is_large):
            return 0.0
        near, effort = (known, _RUNS_AGAIN) if self._has_looked else ((), _RUNS)
        runs, needed = self._new_runs(near), 0.0
        while runs.effort < effort and runs.coincidences < 3 * runs.hidden and needed <= most:
            runs.add()
            needed = runs.pairs / (runs.coincidences + runs.hidden) / _MARGIN
            if (work := int(needed * runs.work / runs.steps)) > self._budget:
                spend(work)
            needed += listed if near else 0
        self._may_look, self._has_looked = (
            bool(known) and needed > (2 if near else 1) * listed,
            True,
        )
        return needed


def falls_too_slowly(shares: Sequence[float], used: float, tolerance: float) -> bool:
    """Whether the probability at a region's edge will miss the tolerance when no states are left.

    `shares` has that probability for each doubling of the region, which has now `used` this part
    of its states. In a tail, a doubling about squares the share at best. That does not hold for a
    law whose bulk is still on its way out.
    """
    if used < 0.2 or len(shares) < 2 or not 0 < shares[-1] < min(shares[-2], 0.1) <= shares[-2] < 1:
        return False
    pace = max(2, 1.5 * log(shares[-1]) / log(shares[-2]))
    return bool(shares[-1] ** pace ** -log2(used) > tolerance)


def settled_state(start: tuple[int, ...], successors: Successors) -> tuple[int, ...] | None:
    """The counts at the end of a long run, if it is still going and none of them drifts."""
    random, path = Random(0), [start]
    with suppress(RuleOpsError):
        while len(path) < _SETTLING_STEPS and (moves := list(successors(path[-1]))):
            path += random.choices([x for x, _ in moves], [rate for _, rate in moves])
    if len(path) < _SETTLING_STEPS:
        return None
    quarter = _SETTLING_STEPS // 4
    for count in zip(*path, strict=True):
        earlier, later = count[-2 * quarter : -quarter], count[-quarter:]
        if not (
            min(earlier) <= fmean(later) <= max(earlier)
            and min(later) <= fmean(earlier) <= max(later)
        ):
            return None
    return path[-1]


class _Runs:
    """Runs of a chain, and how often the states that they meet coincide."""

    def __init__(
        self, start: Any, successors: Successors, end: float, by_steps: bool, near: Container[Any]
    ) -> None:
        #: A run counts only if it has left these states within its first third.
        self.near = near
        self.start, self.successors, self.end, self.by_steps = start, successors, end, by_steps
        self.random, self.met = Random(0), Counter[Any]()
        #: The pairs of states from different runs, and those among them that are one state.
        self.pairs = self.coincidences = 0
        self.hidden = float(_HIDDEN)
        #: What the runs have cost; `effort` is in runs of the greatest length.
        self.steps, self.work, self.effort = 0, 0, 0.0

    def add(self) -> None:
        budget, path = 1 + limit("work") // _SHARE, list[list[Any]]()
        with own_budget(budget):
            # A run may stop anywhere. A fault is for the master equation to weigh.
            with suppress(RuleOpsError):
                self._walk(path)
            work = budget - max(work_left(), 0)
        self.steps, self.work = self.steps + len(path) + 1, self.work + work
        self.effort += max(work / budget, len(path) / _LONGEST, _LEAST_EFFORT)
        # All runs begin alike, which says nothing of how far they spread.
        late = path[len(path) // 2 :]
        states = set[Any]().union(*late)
        if any(state in self.near for likely in path[len(path) // 3 :] for state in likely):
            return
        self.pairs += len(states) * self.met.total()
        self.coincidences += sum(self.met[state] for state in states)
        self.met.update(states)
        self.hidden = max(self.hidden, _HIDDEN * sum(map(len, late)) / max(len(late), 1))

    def _walk(self, path: list[list[Any]]) -> None:
        """Append the likely next states at each step of one run."""
        state, now = self.start, 0.0
        while len(path) < _LONGEST:
            moves = list(self.successors(state))
            spend(1 + len(moves) // 3)
            total = sum(rate for _, rate in moves)
            if not total:
                return
            now += 1 if self.by_steps else self.random.expovariate(total)
            # The states after the last step are reached, but their moves are not needed.
            if now >= self.end:
                return
            path.append([after for after, rate in moves if rate >= _LIKELY * total])
            (state,) = self.random.choices([x for x, _ in moves], [rate for _, rate in moves])
