"""The characteristics integrated as power series in x, by Taylor's method in time.

A series is an array of integers in fixed point, which multiply far faster than mpmath's numbers.
Its error is absolute, as suits probabilities.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import log2
from typing import Any

import mpmath
import sympy
from sympy import Expr

from sympy_ruleops._limits import spend
from sympy_ruleops.solving._coefficients import Series
from sympy_ruleops.solving._signals import Powers


def integrate_series(
    q: Mapping[Expr, Expr], v: Expr, t: Expr, box: Mapping[Expr, int]
) -> list[Series]:
    """Each T and then log g, in the variables of `box` with the others at 1.

    q and v are polynomials. The error is near the working precision of mpmath, which must be
    set by the caller.
    """
    import numpy as np

    bits, shape = mpmath.mp.prec, [n + 1 for n in box.values()]
    spend(int(np.prod(shape, dtype=float)))
    # Time is scaled to run from 0 to 1.
    field = [
        [(powers, int((c * t * 2**bits).evalf(bits))) for powers, c in sympy.Poly(x, *q).terms()]
        for x in (*q.values(), v)
    ]
    one = np.zeros(shape, dtype=object)
    one.flat[0] = 1 << bits
    state = []
    for x in q:
        start = 0 * one if x in box else one.copy()
        if box.get(x):
            start[tuple(int(y == x) for y in box)] = 1 << bits
        state.append(start)
    state.append(0 * one)
    time_left = 1 << bits
    while time_left:
        jets = _jets(field, state, one, bits)
        step = min(time_left, _step(jets, bits))
        state = [_horner(jet, step, bits) for jet in jets]
        time_left -= step
    return [
        {tuple(map(int, n)): mpmath.ldexp(x[n], -bits) for n in zip(*x.nonzero(), strict=True)}
        for x in state
    ]


def _jets(
    field: Sequence[Sequence[tuple[Powers, int]]], state: Sequence[Any], one: Any, bits: int
) -> list[list[Any]]:
    """The Taylor coefficients in time of each series."""
    jets, zero = [[x] for x in state], 0 * one
    monomials: dict[Powers, list[Any]] = {}

    def monomial(powers: Powers, k: int) -> Any:
        """The coefficient of time^k in a product of powers of the series."""
        if sum(powers) < 2:
            if any(powers):
                return jets[powers.index(1)][k]
            return one if k == 0 else zero
        known = monomials.setdefault(powers, [])
        if len(known) == k:
            i = next(i for i, n in enumerate(powers) if n)
            lower = (*powers[:i], powers[i] - 1, *powers[i + 1 :])
            total = zero.copy()
            for j in range(k + 1):
                _add_product(total, jets[i][j], monomial(lower, k - j))
            known.append(total >> bits)
        return known[k]

    for k in range(bits // 4):
        spend(sum(map(len, field)) * (1 + one.size // 50))
        rates = [sum((c * monomial(powers, k) for powers, c in terms), zero) for terms in field]
        for jet, rate in zip(jets, rates, strict=True):
            jet.append(_rounded_quotient(rate, (k + 1) << bits))
    return jets


def _rounded_quotient(x: Any, divisor: int) -> Any:
    """Rounded to nearest, so that a tiny negative number becomes 0 and the series stays sparse."""
    return (x + divisor // 2) // divisor


def _add_product(total: Any, a: Any, b: Any) -> None:
    """Add the product of the series a and b to `total`, as far as its shape goes."""
    cells, others = a.nonzero(), b.nonzero()
    if len(cells[0]) > len(others[0]):
        a, b, cells = b, a, others
    spend(1 + len(cells[0]) * (1 + total.size // 200) // 2)
    for n in zip(*cells, strict=True):
        kept = tuple(slice(size - i) for i, size in zip(n, total.shape, strict=True))
        total[tuple(slice(i, None) for i in n)] += a[n] * b[kept]


def _step(jets: Sequence[Sequence[Any]], bits: int) -> int:
    """A time step at which the highest Taylor terms only reach the last 16 bits."""
    order, exponent = len(jets[0]) - 1, 0.0
    for k in range(order - 2, order + 1):
        size = max(abs(jet[k]).sum() for jet in jets)
        if size:
            exponent = min(exponent, (16 - log2(size)) / k)
    return int(mpmath.ldexp(mpmath.mpf(2) ** exponent, bits))


def _horner(jet: Sequence[Any], step: int, bits: int) -> Any:
    total = jet[-1]
    for coefficient in reversed(jet[:-1]):
        total = coefficient + _rounded_quotient(total * step, 1 << bits)
    return total
