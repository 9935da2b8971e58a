"""A process whose states lie on a line: where its rates vanish, and where it therefore ends up."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy
from sympy import Add, Expr, Mul, S

from sympy_ruleops._limits import spend
from sympy_ruleops.algebra._scalars import to_sympy
from sympy_ruleops.models._jumps import Jump
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.solving._stationary._conditions import (
    being_positive,
    evident_sign,
    positive_constants,
)
from sympy_ruleops.solving._stationary._process import NotInFamily, Process
from sympy_ruleops.solving._stationary._sizes import Sizes

#: The position on the line, in steps.
POSITION = sympy.Dummy("n")
#: So many states next to an end are tried one by one, when a rate is shown not to vanish.
_NEAR_END = 8


class Interval(NamedTuple):
    """The positions from `low` to `high`, both included. Either may be infinite."""

    low: Expr
    high: Expr


def factors(rate: Expr) -> list[tuple[Expr, int]]:
    """The irreducible factors of a rational function that have the position, with their powers."""
    pairs = (factor.as_base_exp() for factor in Mul.make_args(sympy.factor(rate)))
    return [(base, int(power)) for base, power in pairs if base.has(POSITION)]


class Line:
    """The states start + n step, with the rates `up` and `down` at the position n.

    `reach` has the positions that can be reached from 0, and `classes` the closed classes in it.
    Where their order depends on symbols, one order is chosen and put into `assumptions`.
    """

    def __init__(self, process: Process, step: Jump) -> None:
        self.process, self.step = process, tuple(map(to_sympy, step))
        self._sizes = Sizes(process.table)
        self.up, self.down = self._rates(step, process.table.start)
        for rate in (self.up, self.down):
            if not rate.is_rational_function(POSITION) or rate.has(sympy.Piecewise):
                raise NotInFamily
            spend(sum(int(sympy.degree(p, POSITION)) ** 3 for p in rate.as_numer_denom() if p != 0))
        self.assumptions = list(self._sizes.assumptions)
        #: Each key plus its number is assumed to be 0 or more.
        self._margins: dict[Expr, Expr] = {}
        intervals = self._closed_classes(*self._rates(step, self._sizes.start))
        self.reach, *self.classes = (Interval(*map(self._sizes.restored, x)) for x in intervals)
        for room in map(Add, self._margins, self._margins.values()):
            is_plain = room.is_Add and not room.has(sympy.floor, sympy.Min)
            self.assumptions.append(being_positive(room, or_zero=True) if is_plain else room >= 0)

    def _rates(self, step: Jump, start: Sequence[Expr]) -> tuple[Expr, Expr]:
        """The rates up and down, at the position n from this start."""
        counts = zip(self.process.counts, start, self.step, strict=True)
        state = {count: first + POSITION * change for count, first, change in counts}
        up, down = (self.process.jumps.get(j, S.Zero) for j in (step, tuple(-n for n in step)))
        return up.xreplace(state), down.xreplace(state)

    def state(self, position: Expr) -> tuple[Expr, ...]:
        pairs = zip(self.process.table.start, self.step, strict=True)
        return tuple(start + position * change for start, change in pairs)

    def _closed_classes(self, up: Expr, down: Expr) -> list[Interval]:
        """The reach, and then the closed classes in it."""
        ceilings, floors = self._zeros(up, down)
        low, high = self._first(floors, -1), self._first(ceilings, 1)
        if self.down == 0 or self.up == 0:
            end = high if self.down == 0 else low
            reach = Interval(S.Zero, end) if self.down == 0 else Interval(end, S.Zero)
            return [reach, Interval(end, end)] if end.is_finite is not False else [reach]
        # Past a state that it cannot leave backwards, the process never returns.
        above = [n for n in floors if not self._ordered(n, S.Zero) and self._ordered(n, high)]
        below = [n for n in ceilings if not self._ordered(S.Zero, n) and self._ordered(low, n)]
        classes = []
        if below:
            classes.append(Interval(low, self._least(below)))
        if above:
            classes.append(Interval(-self._least(-n for n in above), high))
        return [Interval(low, high), *(classes or [Interval(low, high)])]

    def _first(self, zeros: Iterable[Expr], direction: int) -> Expr:
        """The first of some positions that is met from 0 in a direction, 1 or -1."""
        ahead = [direction * n for n in zeros if self._ordered(S.Zero, direction * n)]
        if direction < 0:
            return -self._least(ahead)
        # The series of weights ends by itself at the first, whichever that is.
        return self._sizes.simplified(sympy.Min(*ahead))

    def _least(self, positions: Iterable[Expr]) -> Expr:
        least = S.Infinity
        for n in positions:
            if least is S.Infinity or not self._ordered(least, n, either=True):
                least = n
        return least

    def _ordered(self, a: Expr, b: Expr, either: bool = False) -> bool:
        """Whether a <= b. With `either`, both answers will do for a = b."""
        gap = (b - a).expand()
        if self._sizes.is_evident(gap, "is_extended_nonnegative"):
            return True
        below = "is_extended_nonpositive" if either else "is_extended_negative"
        if self._sizes.is_evident(gap, below):
            return False
        gap = self._sizes.restored(gap)
        is_ordered = bool(self._typical(gap) >= 0)
        # Positions are whole numbers, so the opposite of a <= b is b + 1 <= a.
        room = gap if is_ordered else -gap - 1
        # Of i <= N and i + 1 <= N, only the second need be said.
        number, rest = room.as_coeff_Add()
        self._margins[rest] = min(number, self._margins.get(rest, number))
        return is_ordered

    def _typical(self, expr: Expr) -> Expr:
        """At the known values; else with large initial counts, and far larger parameters."""
        expr = with_values(expr, self.process.values)
        symbols = sympy.ordered(sympy.Tuple(self.up, self.down, expr).free_symbols - {POSITION})
        large = {s: S(10**9 + 7 * i) for i, s in enumerate(symbols)}
        return expr.xreplace(large | self._sizes.typical)

    def _zeros(self, up: Expr, down: Expr) -> tuple[list[Expr], list[Expr]]:
        """The whole positions at which `up` vanishes, and those at which `down` does."""
        (ceilings, doubtful_up), (floors, doubtful_down) = map(self._roots, (up, down))
        lows = [n for n in floors if self._sizes.is_evident(n, "is_nonpositive")]
        highs = [n for n in ceilings if self._sizes.is_evident(n, "is_nonnegative")]
        if self.up == 0 or self.down == 0:
            (highs if self.up == 0 else lows).append(S.Zero)
        # A rate that is 0 at an end anyway need not be looked at there.
        for zeros, doubtful, ends in (
            (ceilings, doubtful_up, (lows, [n - 1 for n in highs])),
            (floors, doubtful_down, ([n + 1 for n in lows], highs)),
        ):
            for factor in doubtful:
                restored = ([*map(self._sizes.restored, side)] for side in ends)
                if _never_vanishes(factor, *ends) or _never_vanishes(
                    self._sizes.restored(factor), *restored
                ):
                    continue
                changes = positive_constants(self.process.table)
                moved = ([end.subs(changes) for end in side] for side in ends)
                if changes and _never_vanishes(factor.subs(changes), *moved):
                    continue
                root = _root(factor)
                if root is None or root.free_symbols <= self._sizes.symbols:
                    raise NotInFamily
                # A rate such as K - X would turn negative unless K is a whole number.
                parameters = Add(*[x for x in Add.make_args(root) if not self._is_whole(x)])
                parameters = self._sizes.restored(parameters)
                if parameters.could_extract_minus_sign():
                    parameters = -parameters
                claim = sympy.Eq(parameters, sympy.floor(parameters))
                if claim not in self.assumptions:
                    self.assumptions.append(claim)
                zeros.append(root)
        return ceilings, floors

    def _is_whole(self, position: Expr) -> bool:
        return self._sizes.is_evident(position, "is_integer")

    def _roots(self, rate: Expr) -> tuple[list[Expr], list[Expr]]:
        """The roots that are surely whole, and the factors of which that depends on symbols."""
        roots = {factor: _root(factor) for factor, power in factors(rate) if power > 0}
        whole, doubtful, grouped = [], [], set()
        for root in roots.values():
            if root is not None and root.free_symbols and not self._is_whole(root):
                # Of N/2 and (N - 1)/2, just one is whole.
                q = sympy.denom(sympy.together(root))
                if q.is_Integer and q <= len(roots) and self._is_whole((q * root).expand()):
                    run = {root - S(j) / q for j in range(q)}
                    if run <= set(roots.values()):
                        whole.append(_floor(root, q))
                        grouped |= run
        for factor, root in roots.items():
            if root is not None and self._is_whole(root):
                whole.append(root)
            elif root not in grouped and not _has_rational_coefficients(factor):
                doubtful.append(factor)
        return whole, doubtful


def _root(factor: Expr) -> Expr | None:
    """The root of a factor of first degree."""
    slope = factor.diff(POSITION)
    return None if slope.has(POSITION) else (-factor.xreplace({POSITION: 0}) / slope).expand()


def _floor(root: Expr, q: Expr) -> Expr:
    """The floor of a multiple of 1/q, as -floor(N/2) rather than floor(1/2 - N/2)."""
    if root.as_coeff_Add()[1].could_extract_minus_sign():
        return -sympy.floor(1 - 1 / q - root)
    return sympy.floor(root)


def _has_rational_coefficients(factor: Expr) -> bool:
    return all(c.is_Rational for c in sympy.Poly(factor, POSITION).coeffs())


def _never_vanishes(factor: Expr, lows: list[Expr], highs: list[Expr]) -> bool:
    """Whether it is evidently not 0 at whole positions between any of `lows` and any of `highs`."""

    def sign_at(position: Expr) -> int | None:
        return evident_sign(factor.xreplace({POSITION: position}))

    if _root(factor) is not None:
        signs = [{sign_at(end) for end in ends} for ends in (lows, highs)]
        if signs[0] & signs[1] & {1, -1}:
            return True
    for end, direction in [(n, 1) for n in lows] + [(n, -1) for n in highs]:
        for distance in range(_NEAR_END):
            near = end + direction * distance
            if not sign_at(near):
                break
            if sign_at(near + direction * POSITION):
                return True
            if any(near == other for other in (highs if direction > 0 else lows)):
                return True
    return False
