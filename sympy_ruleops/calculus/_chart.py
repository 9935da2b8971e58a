"""Rewriting a polynomial in connected observables as one in the chosen observables."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import TypeAlias

from sympy import Add, Expr, Mul, S, Symbol

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.algebra._basis import Count
from sympy_ruleops.algebra._operations import diagonal
from sympy_ruleops.algebra._scalars import to_sympy
from sympy_ruleops.calculus._linear import Span
from sympy_ruleops.rewriting._motifs import connected_pieces, motif_text
from sympy_ruleops.rewriting._rule import IDENTITY, LinearRule
from sympy_ruleops.rewriting._sums import Rational, Sum, as_polynomial, combine

#: A polynomial whose variables are numbered: {sorted variables, with repetition: coefficient}.
_Polynomial: TypeAlias = Mapping[tuple[int, ...], Rational]
_ONE: _Polynomial = {(): 1}


def rational_sum(observable: Expr) -> Sum:
    return diagonal(observable).layers.get(S.One, {})


def linear_forms(observables: Mapping[str, Expr]) -> dict[str, Sum]:
    """The observables, once seen to be linear combinations of connected ones."""
    forms = {name: rational_sum(observable) for name, observable in observables.items()}
    for name, form in forms.items():
        for motif in form:
            if len(pieces := connected_pieces(motif)) > 1:
                parts = ", ".join(dict.fromkeys(f"{{{motif_text(p)}}}" for p in pieces))
                raise RuleOpsError(
                    f"the observable '{name}' has the disconnected pattern "
                    f"{{{motif_text(motif)}}}. Observe its parts ({parts}) instead."
                )
    return forms


class Chart:
    """Coordinates for observables: the chosen ones, and the motifs that they do not determine.

    An observable is a polynomial in the chosen ones just if no `Count` stays in its expression.
    """

    def __init__(self, forms: Mapping[str, Sum]) -> None:
        # Large motifs are eliminated first, so that the missing ones are small.
        self._span = Span[LinearRule, int](lambda row: max(row, key=lambda r: r._order))
        self._span.add(-1, {IDENTITY: 1})
        self._symbols = [Symbol(name) for name in forms]
        for i, form in enumerate(forms.values()):
            self._span.add(i, form)
        self._index: dict[LinearRule, int] = {}
        self._images: dict[LinearRule, _Polynomial] = {}

    def express(self, observable: Sum) -> Expr:
        polynomial: _Polynomial = combine(
            (c, reduce(_times, map(self._image, monomial), _ONE))
            for monomial, c in as_polynomial(observable).items()
        )
        return Add(
            *[
                Mul(to_sympy(c), *[self._symbols[i] for i in monomial])
                for monomial, c in polynomial.items()
            ]
        )

    def _image(self, motif: LinearRule) -> _Polynomial:
        if motif not in self._images:
            chosen, rest = self._span.resolve({motif: 1})
            image = {(i,) if i >= 0 else (): c for i, c in chosen.items()}
            self._images[motif] = image | {(self._number(other),): c for other, c in rest.items()}
        return self._images[motif]

    def _number(self, motif: LinearRule) -> int:
        if motif not in self._index:
            self._index[motif] = len(self._symbols)
            self._symbols.append(Count(motif))
        return self._index[motif]


def _times(p: _Polynomial, q: _Polynomial) -> _Polynomial:
    return combine((c, {tuple(sorted(m + n)): d for n, d in q.items()}) for m, c in p.items())


def motifs_in(expr: Expr) -> list[Expr]:
    """The `Count` symbols of an expression, small motifs first."""
    found = [s for s in expr.free_symbols if isinstance(s, Count)]
    return sorted(found, key=lambda s: s.observable.linear_rule._order)
