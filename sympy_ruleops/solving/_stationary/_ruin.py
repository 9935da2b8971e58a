"""The law of a birth-death chain that is absorbed at either end."""

from __future__ import annotations

from collections.abc import Mapping

import sympy
from sympy import Expr, Mul, S

from sympy_ruleops._limits import spend
from sympy_ruleops.solving._stationary._conditions import (
    evident_sign,
)
from sympy_ruleops.solving._stationary._line import POSITION, Interval, Line
from sympy_ruleops.solving._stationary._on_line import (
    MOST_NUMERIC,
    SHORT,
    OnLine,
)
from sympy_ruleops.solving._stationary._process import (
    NotInFamily,
    Process,
    TooLarge,
)


class Ruin(OnLine):
    """The gambler's ruin: the chain is absorbed at position 0 or at `last`."""

    def __init__(self, line: Line) -> None:
        (low, _), (_, high) = line.classes
        if line.classes != [Interval(low, low), Interval(high, high)]:
            raise NotInFamily
        super().__init__(line, low)
        self.first, self.last = (-low).expand(), (high - low).expand()
        self.odds = sympy.factor((line.down / line.up).xreplace({POSITION: low + POSITION}))
        if not self.odds.has(POSITION) and evident_sign(self.odds - 1) is None:
            self.assumptions += (sympy.Ne(*self.odds.as_numer_denom()),)
        #: The probability of ending at `last`.
        self.success = self._scale(self.first) / self._scale(self.last)

    def _scale(self, n: Expr) -> Expr:
        """The function of the position whose mean does not change, and which is 0 at 0."""
        if not self.odds.has(POSITION):
            return n if self.odds == 1 else self.odds**n - 1
        most = MOST_NUMERIC if self.odds.free_symbols == {POSITION} else SHORT
        if not n.is_Integer or n > most:
            raise TooLarge("the sum over all states")
        total, difference = S.Zero, S.One
        for k in range(n):
            spend(10)
            if k:
                difference *= sympy.factor(self.odds.xreplace({POSITION: S(k)}))
            total += difference
        return total

    def _mix(self, at_zero: Expr, at_last: Expr) -> Expr:
        return at_zero * (1 - self.success) + at_last * self.success

    @property
    def pgf(self) -> Expr:
        low, high = (self._monomial(tuple(self._state(n).values())) for n in (S.Zero, self.last))
        return (1 - self.success) * low + self.success * high

    def expectation(self, quantity: Expr) -> Expr:
        return self._mix(*[self._value_at(quantity, n) for n in (S.Zero, self.last)])

    def probability_where(self, quantities: Mapping[Expr, Expr]) -> Expr:
        matches = [sympy.KroneckerDelta(x, value) for x, value in quantities.items()]
        return self._mix(*[Mul(*matches).xreplace(self._state(n)) for n in (S.Zero, self.last)])

    def probability(self, counts: Mapping[int, Expr]) -> Expr:
        return self.probability_where({self.process.counts[i]: n for i, n in counts.items()})

    def check(self) -> bool:
        """Whether nothing leaves either end, and the first steps keep the mean of the scale."""
        assert isinstance(self.process, Process)
        jumps = {tuple(map(S, jump)): rate for jump, rate in self.process.jumps.items()}
        up, down = (jumps[tuple(s * n for n in self.step)] for s in (1, -1))
        residuals = [(up + down).xreplace(self._state(n)) for n in (S.Zero, self.last)]
        before, here, after = (self._scale(S(n)) for n in range(3))
        residuals.append(
            (up * (after - here) + down * (before - here)).xreplace(self._state(S.One))
        )
        return all(sympy.cancel(residual) == 0 for residual in residuals)
