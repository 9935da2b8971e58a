"""The signs on which a stationary law depends: evident, or else assumed and written down."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy
from sympy import Add, Expr, Mul

from sympy_ruleops.algebra._scalars import is_negative
from sympy_ruleops.models._jumps import JumpTable, is_nonnegative


def evident_sign(expr: Expr) -> int | None:
    """1, 0 or -1 if that is its sign for all positive values of its symbols, and else None."""
    value = expr if expr.is_Rational else sympy.factor(expr)
    if value == 0:
        return 0
    if is_negative(-value):
        return 1
    return -1 if is_negative(value) else None


def positive_constants(table: JumpTable) -> list[tuple[Expr, Expr]]:
    """Substitutions, in order, after which rate constants such as a - b are evidently positive.

    They serve only to find signs: a is written as b (1 + c), with a positive c.
    """
    counts, changes = table.counts, list[tuple[Expr, Expr]]()
    sizes = sympy.Tuple(*table.start).free_symbols
    for row in table.rows:
        constant, rest = sympy.factor_terms(row.rate).as_independent(*counts, as_Add=False)
        if not _is_like_mass_action(rest, {counts[i] for i in table.unsigned}, counts):
            continue
        # The numerator times the denominator has the sign of the quotient.
        parts = Mul.make_args(Mul(*sympy.factor(constant.subs(changes)).as_numer_denom()))
        excess = Mul(*[evident_sign(x) or x for x in parts])
        for x in sympy.ordered(excess.free_symbols - sizes):
            slope = excess.diff(x)
            if slope.has(x) or not excess.is_polynomial(x) or not (side := evident_sign(slope)):
                continue
            if evident_sign(root := -excess.xreplace({x: 0}) / slope) == 1:
                changes.append((x, root * (1 + sympy.Dummy(positive=True)) ** side))
                break
    return changes


def _is_like_mass_action(rate: Expr, unsigned: set[Expr], counts: Sequence[Expr]) -> bool:
    """Whether it is a product of falling factorials and of factors that are never negative."""
    factors = Mul.make_args(rate)

    def is_falling(factor: Expr) -> bool:
        k, x = factor.as_coeff_Add()
        return x in unsigned and k.is_Integer and all(x - j in factors for j in range(-k))

    signed = set(counts) - unsigned
    return all(
        is_falling(x) or all(is_nonnegative(y, y.free_symbols - signed) for y in x.as_numer_denom())
        for x in factors
    )


def being_positive(expr: Expr, or_zero: bool = False) -> Expr:
    """The claim that it is positive, as one would write it: b < d for d*(1 - b/d)."""
    unknown = []
    for factor in Mul.make_args(sympy.factor(expr)):
        sign = evident_sign(factor)
        unknown.append(factor if sign is None else sign)
    terms = Add.make_args(Mul(*unknown).expand())
    losses, gains = sympy.sift(terms, lambda term: term.could_extract_minus_sign(), binary=True)
    return (sympy.Le if or_zero else sympy.Lt)(-Add(*losses), Add(*gains))


def with_positive_factors(product: Expr, claims: Iterable[Expr]) -> Expr:
    """A product as a/(d - b) rather than -a/(b - d), given the claim b < d."""
    gaps = [claim.rhs - claim.lhs for claim in claims if isinstance(claim, sympy.Lt)]
    factors = []
    for factor in Mul.make_args(product):
        base, power = factor.as_base_exp()
        is_flipped = base.is_Add and power.is_Integer and -base in gaps
        factors += [(-1) ** power, (-base) ** power] if is_flipped else [factor]
    return Mul(*factors)
