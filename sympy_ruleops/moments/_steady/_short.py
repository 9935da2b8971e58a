"""Simplifying a formula, which is refused beforehand if it could take long."""

from __future__ import annotations

import sympy
from sympy import Add, Dummy, Expr, S

from sympy_ruleops.moments._steady._small_algebra import NoSmallFormula, expanded_size

#: A formula with more operations gives way to numbers.
_MOST_OPERATIONS = 90
_MOST_EXPANDED = 1500
_MOST_FACTORED = 40


def tidy(expr: Expr) -> Expr:
    """The expression in lowest terms, factored."""
    if expr.has(S.NaN, S.ComplexInfinity):
        raise NoSmallFormula
    if expr.is_Atom:
        return expr
    parts = expr.as_numer_denom()
    if sum(map(expanded_size, parts)) > _MOST_EXPANDED:
        raise NoSmallFormula
    numerator, denominator = (x.expand() for x in parts)
    if len(Add.make_args(numerator)) + len(Add.make_args(denominator)) > _MOST_FACTORED:
        raise NoSmallFormula
    if expr.is_number:
        return sympy.radsimp(numerator / denominator).expand()
    # Radicals and functions are kept whole.
    masks = {x: Dummy() for x in _opaque_parts(numerator) | _opaque_parts(denominator)}
    factored = sympy.factor(numerator.xreplace(masks)) / sympy.factor(denominator.xreplace(masks))
    return factored.xreplace({mask: x for x, mask in masks.items()})


def _opaque_parts(expr: Expr) -> set[Expr]:
    powers = {x for x in expr.atoms(sympy.Pow) if not x.exp.is_Integer}
    return powers | set(expr.atoms(sympy.Function))


def short(expr: Expr) -> Expr:
    """The tidy expression, if it is short enough to show."""
    expr = tidy(expr)
    digits = max((len(str(x)) for x in expr.atoms(sympy.Rational)), default=0)
    if sympy.count_ops(expr) > _MOST_OPERATIONS or digits > 24:
        raise NoSmallFormula
    return expr
