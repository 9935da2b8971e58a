"""The right side of closed moment equations, as a function of floats."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from math import frexp, fsum
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy
from sympy import Expr

from sympy_ruleops.models._start import at_values
from sympy_ruleops.moments._compiled import IN_FLOATS, compiled
from sympy_ruleops.moments._exact_system import rational_values
from sympy_ruleops.moments._hierarchy import Hierarchy
from sympy_ruleops.numerics._inputs import Array
from sympy_ruleops.rewriting._sums import Rational

#: A function of the time and of the values of the unknowns.
Slope: TypeAlias = Callable[[float, Array], Array]
#: Past this, one more product could overflow a float.
HUGE = 1e290
#: The product of two numbers of this many bits is exact in floats.
_HALF_BITS = 26
#: Coefficients further apart than this factor are multiplied and added without rounding.
_WIDE_SPREAD = 10**6


class RightSide(NamedTuple):
    """The derivative in time, and its Jacobian if finite differences would not do."""

    slope: Slope
    jacobian: Slope | None
    #: If each equation has only the unknowns near its own: how far before it, and how far after.
    band: tuple[int, int] | None = None


class _Term(NamedTuple):
    """A weight times some factors, in one equation."""

    equation: int
    weight: Rational
    #: Indices into the vector (1, unknowns, open quantities).
    factors: list[int]


def right_side(
    hierarchy: Hierarchy, open_values: Callable[[Array], Array], values: Mapping[str, Expr]
) -> RightSide:
    """The hierarchy's polynomials as arrays. `open_values` gives the open quantities."""
    terms = _terms(hierarchy, values)
    sizes = [abs(float(term.weight)) for term in terms]
    is_wide = bool(sizes) and max(sizes) > _WIDE_SPREAD * min(sizes)
    if is_wide:
        # A slow rate must survive beside a fast one, so products and sums are made exact.
        terms = [term._replace(weight=part) for term in terms for part in _split(term.weight)]
    equations = np.array([term.equation for term in terms], dtype=int)
    # The terms of an equation are adjacent. These are the first and the end of each equation's.
    spans = list(pairwise(np.searchsorted(equations, range(len(hierarchy.sides) + 1)).tolist()))
    weights = np.array([float(term.weight) for term in terms])
    # Shorter products are padded with index 0, which is the constant 1.
    longest = max((len(term.factors) for term in terms), default=0)
    factors = np.zeros((len(terms), longest), dtype=int)
    for i, term in enumerate(terms):
        factors[i, : len(term.factors)] = term.factors

    def slope(t: float, y: Array) -> Array:
        quantities = np.concatenate([[1.0], y, open_values(y)])
        monomials = quantities[factors].prod(axis=1)
        products = weights * monomials
        if is_wide and max(np.abs(products).max(), np.abs(monomials).max()) < HUGE:
            # Veltkamp's split of a float into two halves.
            scaled = monomials * (2 ** (_HALF_BITS + 1) + 1)
            leading = scaled - (scaled - monomials)
            high, low = (weights * leading).tolist(), (weights * (monomials - leading)).tolist()
            return np.array([fsum(high[first:end] + low[first:end]) for first, end in spans])
        return np.bincount(equations, products, len(y)).astype(float)

    def jacobian(t: float, y: Array) -> Array:
        quantities = np.concatenate([[1.0], y, open_values(y)])
        unknown, open_ = slice(1, 1 + len(y)), slice(1 + len(y), None)
        # The derivative of each equation by each quantity, by the product rule.
        partials = np.zeros((len(y), len(quantities)))
        for k in range(longest):
            other_factors = np.delete(quantities[factors], k, axis=1).prod(axis=1)
            np.add.at(partials, (equations, factors[:, k]), weights * other_factors)
        # Only the closures are differentiated by finite differences.
        steps = 1e-8 * np.where(np.abs(y) > 1e-290, np.abs(y), 1e-20)
        changes = open_values(y[:, None] + np.diag(steps)) - quantities[open_, None]
        return np.asarray(partials[:, unknown] + partials[:, open_] @ (changes / steps))

    return RightSide(slope, jacobian if is_wide else None)


def _terms(hierarchy: Hierarchy, values: Mapping[str, Expr]) -> list[_Term]:
    """The terms of all the equations, in order, but for those whose rate is 0."""
    index = {q: i for i, q in enumerate([(), *hierarchy.sides, *hierarchy.open])}
    sides = list(hierarchy.sides.values())
    numbers = rational_values((rate for side in sides for rate in side), values)
    return [
        _Term(equation, numbers[rate] * c, [index[q] for q in term])
        for equation, side in enumerate(sides)
        for rate, poly in side.items()
        if numbers[rate]
        for term, c in poly.items()
    ]


def _split(weight: Rational) -> Iterator[Rational]:
    """Yield numbers of `_HALF_BITS` that add up to a weight, to twice the precision of floats."""
    for _ in range(4):
        mantissa, exponent = frexp(weight)
        part = round(mantissa * 2**_HALF_BITS) * Fraction(2) ** (exponent - _HALF_BITS)
        if part:
            yield part
        weight -= part


def compile_expressions(
    exprs: Sequence[Expr],
    unknowns: Sequence[Expr],
    values: Mapping[str, Expr],
    guard_division: bool,
) -> Callable[[Array], Array]:
    """A function from a row for each unknown to a row for each expression.

    With `guard_division`, dividing by 0 gives 0. So [SI][SS]/[S] is 0 when no S is left.
    """
    exprs = at_values(exprs, values, unknowns)
    # NumPy takes no function of an integer that is too large for a machine word.
    exprs = [
        x.xreplace({n: sympy.Float(n, 17) for n in x.atoms(sympy.Integer) if abs(n) >= 2**63})
        for x in exprs
    ]
    if guard_division:
        inverse = sympy.Function("inverse")
        exprs = [
            x.replace(lambda p: p.is_Pow and p.exp.is_negative, lambda p: inverse(p.base) ** -p.exp)
            for x in exprs
        ]
    function = compiled(exprs, unknowns, [{"inverse": _inverse_or_zero}, *IN_FLOATS])

    def evaluate(y: Array) -> Array:
        if y.ndim == 1:
            return np.array(function(y), dtype=float)
        # A constant expression gives one number, which is given the shape of a row.
        return np.array([np.broadcast_to(row, y.shape[1:]) for row in function(y)], dtype=float)

    return evaluate


def _inverse_or_zero(x: Array | float) -> Array | float:
    if isinstance(x, float):
        # The integrator asks for one number at a time, for which arrays are slow.
        return np.float64(1 / x if x else 0)
    return np.where(x != 0, 1 / np.where(x != 0, x, 1), 0.0)
