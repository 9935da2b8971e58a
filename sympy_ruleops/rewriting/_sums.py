"""The rule algebra over the rationals, on plain dictionaries."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any, TypeAlias, TypeVar

from sympy_ruleops._limits import cheapest_of, exceeded, limit, spend
from sympy_ruleops.rewriting._composition import composites
from sympy_ruleops.rewriting._motifs import closure_of, connected_pieces, input_pattern
from sympy_ruleops.rewriting._rule import IDENTITY, LinearRule
from sympy_ruleops.rewriting._weyl import falling_factorials, rule_of, word_of

Key = TypeVar("Key", bound=Hashable)
Rational: TypeAlias = int | Fraction
#: A linear combination of rules.
Sum: TypeAlias = Mapping[LinearRule, Rational]
#: A product of connected observables, sorted, with repetition.
Monomial: TypeAlias = tuple[LinearRule, ...]
Polynomial: TypeAlias = Mapping[Monomial, Rational]
#: A polynomial in variables that can be sorted: {sorted variables, with repetition: coefficient}.
_Sparse: TypeAlias = Mapping[tuple[Any, ...], Rational]
ONE: _Sparse = {(): 1}
Bilinear: TypeAlias = Callable[[LinearRule, LinearRule], Mapping[LinearRule, int]]


def combine(scaled: Iterable[tuple[Rational, Mapping[Key, Rational]]]) -> dict[Key, Rational]:
    """The sum of each factor times its vector, without zeros."""
    result: dict[Key, Rational] = {}
    most = limit("terms")
    for factor, vector in scaled:
        spend(1 + len(vector))
        for key, value in vector.items():
            result[key] = result.get(key, 0) + factor * value
        if len(result) > most:
            raise exceeded("terms", "the number of terms in a sum")
    return {key: value for key, value in result.items() if value}


def times(p: _Sparse, q: _Sparse) -> _Sparse:
    return combine((c, {tuple(sorted(m + n)): d for n, d in q.items()}) for m, c in p.items())


def composed(p: _Sparse, image: Callable[[Any], _Sparse]) -> _Sparse:
    """`p` with each variable replaced by a polynomial."""
    return combine((c, reduce(times, map(image, term), ONE)) for term, c in p.items())


def extend(operation: Bilinear, x: Sum, y: Sum) -> Sum:
    """An operation on two basis elements, extended linearly in both."""
    return combine((c * d, operation(r, s)) for r, c in x.items() for s, d in y.items())


def side_by_side(r: LinearRule, s: LinearRule) -> Mapping[LinearRule, int]:
    """The composite along the trivial match."""
    return {LinearRule(r._parts + s._parts): 1}


def closure(x: Sum) -> Sum:
    return combine((c, {closure_of(r): 1}) for r, c in x.items())


def as_polynomial(x: Sum) -> Polynomial:
    """An observable as a polynomial in connected ones."""
    return combine((c, _polynomial(r)) for r, c in x.items())


@lru_cache(maxsize=8192)
def _polynomial(observable: LinearRule) -> Polynomial:
    """The paper's induction: O1 + O2 is O1 O2 less their overlaps, which have fewer components."""
    if word := word_of(observable):
        orders = {rule_of(((colour, 1, 1),)): k for colour, _, k in word}
        numbers = sorted(orders, key=lambda r: r._order)
        return {
            tuple(r for r, j in zip(numbers, powers, strict=True) for _ in range(j)): s
            for powers, s in falling_factorials(orders[r] for r in numbers).items()
        }
    pieces = connected_pieces(observable)
    if len(pieces) < 2:
        return {tuple(pieces): 1}
    # Built up from the smallest superposition, so that the recursion stays shallow.
    rest, copies_left = IDENTITY, Counter(pieces)
    for piece in pieces[:-1]:
        rest = LinearRule(rest._parts + piece._parts)
        # A later copy has all the overlaps of this one, and more. Lone vertices are cheap anyway.
        alike = copies_left[piece] if input_pattern(piece).edges else 1
        copies_left[piece] -= 1
        with cheapest_of(alike, "overlapping the parts of this pattern"):
            known = _polynomial(rest)
    last = pieces[-1]
    product = {
        tuple(sorted((*monomial, last), key=lambda r: r._order)): c for monomial, c in known.items()
    }
    glued = composites(last, rest).items()
    return combine([(1, product), *((-n, _polynomial(r)) for r, n in glued if r != observable)])
