"""What the laws of a birth-death chain share: positions, and the ratio of neighbouring weights."""

from __future__ import annotations

from typing import NamedTuple

import sympy
from sympy import Expr, Mul

from sympy_ruleops.solving._signals import Powers
from sympy_ruleops.solving._stationary._law import Law
from sympy_ruleops.solving._stationary._line import POSITION, Line

#: Sums and products of up to so many terms are written out.
SHORT = 12
#: The most terms of a sum of numbers that has no other form.
MOST_NUMERIC = 5000


class Tail(NamedTuple):
    """A rational function for large n: scale * n^degree * (1 + drift/n + ...)."""

    scale: Expr
    degree: int
    drift: Expr


def tail_of(function: Expr) -> Tail:
    top, bottom = ([*sympy.Poly(p, POSITION).all_coeffs(), 0] for p in function.as_numer_denom())
    drift = sympy.factor(top[1] / top[0] - bottom[1] / bottom[0])
    return Tail(sympy.factor(top[0] / bottom[0]), len(top) - len(bottom), drift)


def weight_ratio(line: Line, origin: Expr) -> Expr:
    """The weight of position n + 1 over that of n, with n counted from `origin`."""
    up = line.up.xreplace({POSITION: origin + POSITION})
    return sympy.factor(up / line.down.xreplace({POSITION: origin + POSITION + 1}))


class OnLine(Law):
    """A law of the position n, where the counts are `origin` + n * step."""

    method = "single steps"

    def __init__(self, line: Line, origin: Expr) -> None:
        super().__init__(line.process)
        self.step, self.assumptions = line.step, tuple(line.assumptions)
        self.origin = tuple(count.expand() for count in line.state(origin))

    def _state(self, position: Expr) -> dict[Expr, Expr]:
        counts = zip(self.process.counts, self.origin, self.step, strict=True)
        return {count: origin + position * change for count, origin, change in counts}

    def _value_at(self, quantity: Expr, position: Expr) -> Expr:
        return self._value_in(quantity, [*self._state(position).values()])

    def _monomial(self, powers: tuple[Expr, ...]) -> Expr:
        return Mul(*map(sympy.Pow, self.process.xs, powers))

    def moment(self, orders: Powers) -> Expr:
        return self.expectation(Mul(*map(sympy.Pow, self.process.counts, orders)))

    def factorial_moment(self, orders: Powers) -> Expr:
        return self.expectation(Mul(*map(sympy.ff, self.process.counts, orders)))
