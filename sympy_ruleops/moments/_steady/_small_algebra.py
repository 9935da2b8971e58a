"""Algebra on formulas that is given up as soon as they grow. All of it is charged as work."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from math import comb, prod

import sympy
from sympy import Add, Dummy, Expr, Mul, S

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._limits import spend
from sympy_ruleops.models._parameters import with_values

#: The most terms of a polynomial that is factored. The time grows steeply with them.
MOST_FACTORED = 150
HIGHEST_DEGREE = 60
#: The size that is given to a power above that degree.
_HOPELESS = 10**9
#: The steps of work that one term of a SymPy expression stands for.
_STEPS_PER_TERM = 60


class NoSmallFormula(Exception):
    """The formulas are too large, or of a kind that we do not solve."""


def expanded_size(expr: Expr) -> int:
    """A bound on the number of terms that expanding would make."""
    if expr.is_Add:
        return sum(map(expanded_size, expr.args))
    if expr.is_Mul:
        return prod(map(expanded_size, expr.args))
    if expr.is_Pow and expr.exp.is_Rational:
        power = -(-abs(expr.exp.p) // expr.exp.q)
        if power > HIGHEST_DEGREE:
            return _HOPELESS
        return comb(expanded_size(expr.base) + power - 1, power)
    return 1


def expanded(polynomial: Expr) -> Expr:
    size = expanded_size(polynomial)
    if size >= _HOPELESS:
        raise NoSmallFormula
    spend(_STEPS_PER_TERM * size)
    return sympy.expand(polynomial)


def fraction(expr: Expr) -> tuple[Expr, Expr]:
    """The expanded numerator and denominator, which may have a common factor."""
    top, bottom = sympy.together(expr).as_numer_denom()
    return expanded(top), expanded(bottom)


def _factored_polynomial(polynomial: Expr) -> Expr:
    size = len(Add.make_args(polynomial))
    if size == 1:
        return polynomial
    if size > MOST_FACTORED:
        raise NoSmallFormula
    spend(_STEPS_PER_TERM * size * (1 + len(polynomial.free_symbols)))
    return sympy.factor(polynomial)


def factored(expr: Expr) -> Expr:
    """The formula in lowest terms, as a product."""
    top, bottom = fraction(expr)
    return top if top == 0 else _factored_polynomial(top) / _factored_polynomial(bottom)


def factors_in(product: Expr, symbols: Iterable[Expr]) -> list[Expr]:
    """The factors of the numerator that have some symbol."""
    powers = [x.as_base_exp() for x in Mul.make_args(product) if x.has(*symbols)]
    if not all(power.is_Rational for _, power in powers):
        raise NoSmallFormula
    return [base for base, power in powers if power > 0]


def evident_sign(polynomial: Expr) -> int:
    """1 or -1 if all terms have that sign when all symbols are positive, else 0."""
    positive = {x: Dummy(positive=True) for x in polynomial.free_symbols}
    value = polynomial.xreplace(positive)
    return 1 if value.is_positive else -1 if value.is_negative else 0


def is_finite(expr: Expr) -> bool:
    return not expr.has(S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity)


def value_or_nan(formula: Expr, values: Mapping[str, Expr]) -> Expr:
    """A formula for generic parameters at values by name. NaN if it then divides by 0."""
    try:
        return with_values(formula, values)
    except LimitError:
        raise
    except RuleOpsError:
        return S.NaN


def value_at(expr: Expr, point: Mapping[Expr, Expr]) -> Expr:
    """`expr` at a point or, if that is 0/0, its limit there. NaN if the limit depends on the way.

    A closure divides by counts, which are 0 in the very states whose thresholds are wanted.
    """
    value, directions = limit_along_rays(expr, point)
    return S.NaN if value.has(*directions) else value


def limit_along_rays(expr: Expr, point: Mapping[Expr, Expr]) -> tuple[Expr, list[Expr]]:
    """The limit along a straight line to the point, and the symbols for the line's direction."""
    try:
        value = expr.xreplace(point)
    except (TypeError, ValueError):
        # SymPy refuses 0/0 inside a Max, or in the condition of a Piecewise.
        return S.NaN, []
    if is_finite(value):
        return value, []
    distance = Dummy(positive=True)
    directions = {x: Dummy(positive=True) for x in point}
    near = expr.xreplace({x: y + distance * directions[x] for x, y in point.items()})
    if not near.is_rational_function(distance):
        return S.NaN, []
    top, bottom = (sympy.Poly(x, distance).terms()[-1] for x in fraction(near))
    if top[1] == 0 or top[0] > bottom[0]:
        return S.Zero, []
    value = factored(top[1] / bottom[1]) if top[0] == bottom[0] else S.NaN
    return value, list(directions.values())


def split_square(product: Expr) -> tuple[Expr, Expr]:
    """Return (a, b) with product = a^2 b. The sign of a is open, so take both signs of the root."""
    content, primitive = product.as_content_primitive()
    outside, root = sympy.sqrt(content).as_coeff_Mul()
    inside = root**2
    for base, power in primitive.as_powers_dict().items():
        half = power // 2 if power.is_Integer else 0
        outside, inside = outside * base**half, inside * base ** (power - 2 * half)
    return outside, inside


def roots_of(factor: Expr, x: Expr) -> list[Expr]:
    """The roots of an irreducible polynomial: all that may be positive, at least."""
    if not factor.is_polynomial(x):
        raise NoSmallFormula
    polynomial = sympy.Poly(factor, x)
    coefficients = polynomial.all_coeffs()
    if len(coefficients) == 2:
        return [factored(-coefficients[1] / coefficients[0])]
    if len(coefficients) == 3:
        a, b, c = coefficients
        outside, inside = split_square(factored(b**2 - 4 * a * c))
        shift, root = factored(-b / (2 * a)), factored(outside / (2 * a)) * sympy.sqrt(inside)
        return [shift - root, shift + root]
    raise NoSmallFormula
