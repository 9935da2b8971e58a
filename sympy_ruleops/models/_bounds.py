"""Bounds that the jumps of a table cannot cross, and what they prove.

An affine function of the counts is known by its initial value and its change in each jump. Written
so, N - I and S are the same function where S + I = N, and conservation laws need no care.

Such a function is `start + slope * level`, where its *level* is a whole number that starts at 0 and
changes by a fixed step in each jump. If S starts at 100 and only ever falls by 2, its level counts
those jumps. A level cannot pass a value if every jump that would take it past has a rate with a
factor that is 0 there.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from math import floor, inf, prod
from typing import NamedTuple, TypeAlias

from sympy import Add, Expr, Max, Min, Mul, sift

from sympy_ruleops.algebra._coprime import rational_gcd
from sympy_ruleops.algebra._scalars import factored_terms, summands, to_python
from sympy_ruleops.models._jumps import JumpTable, is_nonnegative
from sympy_ruleops.rewriting._sums import Rational

#: The change of a level in each row of the table. A level is a whole number that starts at 0.
Steps: TypeAlias = tuple[int, ...]


class Affine(NamedTuple):
    """The function `start + slope * level` of the state."""

    start: Rational
    slope: Rational
    steps: Steps

    @property
    def root(self) -> Fraction:
        """The level at which the function is 0."""
        return Fraction(-self.start) / self.slope


class Bounds:
    """What is proved about the reachable states of a table that has no parameters."""

    def __init__(self, table: JumpTable) -> None:
        self.table = table
        self._index = {x: i for i, x in enumerate(table.counts)}
        self._affine: dict[Expr, Affine | None] = {}
        self._levels: dict[Steps, tuple[float, float]] = {}
        #: For each row, some ways to write its rate as a sum of products.
        self.forms = [_forms(row.rate, set(self._index)) for row in table.rows]

    def affine(self, expr: Expr) -> Affine | None:
        """None unless the expression is affine in the counts, with rational coefficients."""
        if expr not in self._affine:
            self._affine[expr] = self._as_affine(expr)
        return self._affine[expr]

    def _as_affine(self, expr: Expr) -> Affine | None:
        start: Rational = 0
        changes: list[Rational] = [0] * len(self.table.rows)
        for term in Add.make_args(expr):
            number, count = term.as_coeff_Mul(rational=True)
            weight = to_python(number)
            if count == 1:
                start += weight
            elif count in self._index:
                i = self._index[count]
                start += weight * to_python(self.table.start[i])
                for j, row in enumerate(self.table.rows):
                    changes[j] += weight * row.jump[i]
            else:
                return None
        if not any(changes):
            return Affine(start, 0, (0,) * len(changes))
        unit = rational_gcd(changes)
        slope = unit if next(filter(None, changes)) > 0 else -unit
        return Affine(start, slope, tuple(int(c / slope) if c else 0 for c in changes))

    def _zeros(self, row: int, steps: Steps) -> set[int]:
        """Levels at which the rate of a row is 0."""
        zeros: set[int] = set()
        for form in self.forms[row]:
            zeros |= set.intersection(*(set(self._roots(term, steps)) for term in form))
        return zeros

    def _roots(self, term: Expr, steps: Steps) -> Iterator[int]:
        """Yield the whole levels at which a factor of `term` is 0."""
        for factor in Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            line = self.affine(_unclipped(base)) if exponent.is_positive else None
            if line and line.slope and line.steps == steps and line.root.denominator == 1:
                yield int(line.root)

    def levels(self, steps: Steps) -> tuple[float, float]:
        """A lower and an upper bound of a level."""
        if steps not in self._levels:
            self._levels[steps] = -self._furthest(steps, -1), self._furthest(steps, 1)
        return self._levels[steps]

    def _furthest(self, steps: Steps, sign: int) -> float:
        """How far from 0 the level can get in one direction."""
        outward = [
            (sign * step, {sign * level for level in self._zeros(row, steps)})
            for row, step in enumerate(steps)
            if sign * step > 0
        ]
        if not outward:
            return 0
        for wall in sorted(level for level in outward[0][1] if level >= 0):
            if all(wall - i in zeros for step, zeros in outward for i in range(step)):
                return wall
        return inf

    def values(self, count: Expr) -> tuple[float | Fraction, float | Fraction]:
        """A lower and an upper bound of a count."""
        line = self.affine(count)
        assert line is not None
        ends = [
            level * (1 if line.slope > 0 else -1)
            if level in (inf, -inf)
            else line.start + line.slope * level
            for level in self.levels(line.steps)
        ]
        return min(ends), max(ends)

    @cached_property
    def _nonnegative(self) -> set[Expr]:
        return {x for x in self._index if self.values(x)[0] >= 0}

    def proves_validity(self) -> bool:
        """Whether no reachable state can have a faulty count or rate. False proves nothing."""
        counts = self.table.counts
        return all(counts[i] in self._nonnegative for i in self.table.unsigned) and all(
            any(all(map(self._is_nonnegative, form)) for form in forms) for forms in self.forms
        )

    def _is_nonnegative(self, term: Expr) -> bool:
        """Whether a product is seen to be 0 or more in every reachable state."""
        by_level: dict[Steps, list[tuple[Affine, Expr]]] = {}
        for factor in Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if exponent.is_Integer and exponent > 0 and (line := self.affine(base)):
                by_level.setdefault(line.steps, []).append((line, factor))
            elif isinstance(factor, Min) and all(map(self._is_nonnegative, factor.args)):
                continue
            elif not is_nonnegative(factor, self._nonnegative):
                return False
        signs = [self._signs(steps, factors) for steps, factors in by_level.items()]
        if not all(signs):
            # Some factor is always 0.
            return True
        return all(len(own) == 1 for own in signs) and prod(min(own) for own in signs) > 0

    def _signs(self, steps: Steps, factors: Sequence[tuple[Affine, Expr]]) -> set[int]:
        """The signs other than 0 that a product of functions of one level may have."""
        low, high = self.levels(steps)
        # The sign changes only at a root, so the levels next to the roots show every sign.
        near = {floor(line.root) + i for line, _ in factors if line.slope for i in (-1, 0, 1)}
        signs = set()
        for level in {int(min(max(level, low), high)) for level in near | {0}}:
            values = [(line.start + line.slope * level, f.as_base_exp()[1]) for line, f in factors]
            signs.add(prod(((x > 0) - (x < 0)) ** int(power) for x, power in values))
        if len(signs - {0}) > 1 and all(is_nonnegative(f, self._nonnegative) for _, f in factors):
            return {1}
        return signs - {0}


def _unclipped(factor: Expr) -> Expr:
    """X for min(X, 1) or max(0, X), which are 0 where X is. Any other factor is left as it is."""
    if isinstance(factor, Min | Max):
        numbers, others = sift(factor.args, lambda x: x.is_Rational, binary=True)
        sign = 1 if isinstance(factor, Min) else -1
        if len(others) == 1 and all(sign * number >= 0 for number in numbers):
            return _unclipped(others[0])
    return factor


def _forms(rate: Expr, counts: set[Expr]) -> list[tuple[Expr, ...]]:
    """Ways to write a rate as a sum: whole, term by term, and with factored terms."""
    if not rate.is_Add:
        return [(rate,)]
    forms = [(rate,), rate.args]
    if rate.is_polynomial() and summands(rate):
        forms.append(tuple(Mul(*pair) for pair in factored_terms(rate, counts)))
    return forms


def has_finitely_many_states(table: JumpTable) -> bool:
    """Whether a valid table without parameters is shown to reach finitely many states.

    False proves nothing.
    """
    bounds = Bounds(table)
    ranges = [bounds.values(count) for count in table.counts]
    if any(low == -inf and i not in table.unsigned for i, (low, _) in enumerate(ranges)):
        return False
    bounded = {i for i, (_, high) in enumerate(ranges) if high < inf}
    return has_decreasing_mass([row.jump for row in table.rows], bounded)


def has_decreasing_mass(jumps: Iterable[Sequence[Rational]], bounded: Container[int] = ()) -> bool:
    """Whether the counts have positive weights whose total no jump increases.

    The counts at the positions `bounded` are finite already, so they may have any weight.
    """
    rows = [jump for jump in jumps if any(jump)]
    if all(sum(jump) <= 0 for jump in rows):
        return True
    from scipy.optimize import linprog

    matrix = [list(map(float, jump)) for jump in rows]
    ranges = [(None if i in bounded else 1, None) for i in range(len(rows[0]))]
    optimum = linprog([0] * len(ranges), A_ub=matrix, b_ub=[0] * len(rows), bounds=ranges)
    if not optimum.success:
        return False
    weights = [Fraction(w).limit_denominator(10**6) for w in optimum.x]
    return all(sum(w * n for w, n in zip(weights, jump, strict=True)) <= 0 for jump in rows)
