"""What commutes with what, for operators of any kind: rules, bosons or derivatives."""

from __future__ import annotations

import sympy
from sympy import Add, Expr, Mul, S

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._limits import limit
from sympy_ruleops.algebra import _deferred
from sympy_ruleops.algebra._hooks import Basis
from sympy_ruleops.algebra._methods import LinearCombination, holds_exponential

#: Commutators that nobody asked for are given up once they have more terms than this.
_MOST_TERMS = 40
#: The derivatives of these at a point say nothing of their values past a step or a corner.
_BY_CASES = (
    sympy.Piecewise,
    sympy.Heaviside,
    sympy.DiracDelta,
    sympy.Abs,
    sympy.sign,
    sympy.Min,
    sympy.Max,
    sympy.floor,
    sympy.ceiling,
    sympy.frac,
    sympy.Mod,
)


def variables_of(*operators: Expr) -> set[Expr]:
    """The symbols by which any part of the operators differentiates."""
    parts = (part for x in operators if not x.is_commutative for part in x.atoms(LinearCombination))
    return {variable for part in parts for variable in part._variables()}


def require_smooth(A: Expr, h: Expr) -> None:
    """Refuse to let exp(A) act on h by its series, if A differentiates a step or a corner."""
    variables = variables_of(A)
    for function in sympy.ordered(A.atoms(*_BY_CASES) | h.atoms(*_BY_CASES)):
        if function.free_symbols & variables:
            raise RuleOpsError(
                f"{function} has a step or a corner, so the series of an exponential does not "
                "give its value. Only Exp(A)(f) takes such a function, for A of first order."
            )


def is_differential(x: Expr) -> bool:
    """Whether it is a differential operator, or a function, which is one of order 0."""
    return bool(x.is_commutative or (isinstance(x, LinearCombination) and x._variables()))


def coefficients_of(x: Expr) -> dict[Expr, Expr]:
    """Return {noncommuting part: its commuting coefficient} for the terms of an operator."""
    if isinstance(x, LinearCombination):
        return x._coefficients()
    if x.is_commutative:
        return {S.One: x}
    by_word: dict[Expr, list[Expr]] = {}
    for term in Add.make_args(x.expand()):
        if isinstance(term, LinearCombination):
            pairs = term._coefficients()
        else:
            scalars, factors = split_factors(term)
            pairs = {Mul(*factors): Mul(*scalars)}
        for word, c in pairs.items():
            by_word.setdefault(word, []).append(c)
    return {word: Add(*parts) for word, parts in by_word.items()}


def split_factors(product: Expr) -> tuple[list[Expr], list[Expr]]:
    """Return (commuting factors, the others in their order)."""
    factors = Mul.make_args(product)
    return [f for f in factors if f.is_commutative], [f for f in factors if not f.is_commutative]


def ratio(x: Expr, y: Expr) -> Expr | None:
    """The constant c with x = c*y, or None if there is none. It needs no product of the two."""
    first, second = coefficients_of(x), coefficients_of(y)
    if first.keys() != second.keys() or 0 in second.values():
        return None
    c, *others = {sympy.cancel(c / second[word]) for word, c in first.items()}
    return None if others or c.free_symbols & variables_of(x) else c


def common_factor(x: Expr) -> tuple[Expr, Expr]:
    """Return (t, h) with x = t*h, for a symbol t that h does not have; or else (1, x)."""
    if isinstance(x, LinearCombination):
        for t in sorted(x.free_symbols - x._variables(), key=lambda s: (s.name != "t", s.name)):
            h, power = x.as_coeff_exponent(t)
            if power == 1 and not h.has(t):
                return t, h
    return S.One, x


def multiplied_out(x: Expr) -> Expr:
    """An operator in its normal form, if it has one, and otherwise expanded."""
    if isinstance(x, LinearCombination):
        return x
    x = x.expand()
    if x.is_commutative or x.has(LinearCombination) or holds_exponential(x):
        return x
    try:
        return _deferred.call(_deferred.BOSON_POLYNOMIAL, x)
    except LimitError:
        raise
    except RuleOpsError:
        return x


def bracket(x: Expr, y: Expr) -> Expr:
    """The commutator of two operators, multiplied out."""
    return S.Zero if ratio(x, y) is not None else multiplied_out(x * y - y * x)


def are_commuting(x: Expr, y: Expr) -> bool:
    """Whether two operators are seen to commute, within the limits."""
    try:
        require_smooth(x, y)
        require_smooth(y, x)
        return bool(bracket(x, y) == 0)
    except RuleOpsError:
        return False


def nested_commutators(A: Expr, h: Expr) -> list[Expr] | None:
    """Return h, [A, h], [A, [A, h]], ... up to the last that is not 0; None if no end is seen."""
    chain = [h]
    try:
        require_smooth(A, h)
        while (following := bracket(A, chain[-1])) != 0:
            if len(chain) > limit("ad_order") or _outgrows(following, chain[-1]):
                return None
            chain.append(following)
    except RuleOpsError:
        return None
    return chain


def _outgrows(x: Expr, before: Expr) -> bool:
    """Whether a commutator is so large that the next ones would be slow, and hardly end."""

    def vertices(operator: Expr) -> int:
        return max((atom._rule._order[0] for atom in operator.atoms(Basis)), default=0)

    size = sum(len(Add.make_args(c)) for c in coefficients_of(x).values())
    return size > _MOST_TERMS or vertices(x) > max(6, vertices(before))
