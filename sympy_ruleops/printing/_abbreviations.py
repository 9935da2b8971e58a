"""Short names for roots and radicands, which look like no other name in a display or a report."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from sympy_ruleops._names import first_unused, numbered, unused
from sympy_ruleops.graphs._tex import name_latex
from sympy_ruleops.solving._special import Root


class Meaning(NamedTuple):
    """One name for an expression, or several for its roots as a polynomial in `variable`."""

    names: list[Expr]
    expression: Expr
    variable: Expr | None = None


def _look(latex: str) -> str:
    """What a reader sees: rho_1, rho1 and the first member of the family rho are all alike."""
    return re.sub(r"[\\{}_\s]", "", latex)


class Abbreviations:
    """The names given so far. Each has one meaning, and each meaning has one name."""

    def __init__(self, symbols: Iterable[str] = ()) -> None:
        self._taken = set(map(_look, symbols))
        #: The stem of each family of roots, by the coefficients of its polynomial.
        self._stems: dict[tuple[Expr, ...], str] = {}
        self._radicands: dict[Expr, Expr] = {}

    def shorten(
        self, exprs: Sequence[Expr], declared: Iterable[str] = ()
    ) -> tuple[list[Expr], list[Meaning]]:
        """The expressions in new symbols that avoid the `declared` names, and what those mean."""
        in_use = chain(declared, (s.name for x in exprs for s in x.atoms(Symbol)))
        self._taken.update(_look(name_latex(name)) for name in in_use)
        index = Symbol(first_unused("jil", self._taken))
        variable = Symbol(first_unused("zwy", self._taken))
        names, meanings = dict[Expr, Expr](), []
        for coefficients in sympy.ordered({r.args[1:] for x in exprs for r in x.atoms(Root)}):
            every = tuple(Root(k, *coefficients) for k in range(len(coefficients) - 1))
            stem = self._stem(coefficients)
            base = sympy.IndexedBase(stem)
            summed = [_with_sums_over(every, base[index], x) for x in exprs]
            if any(x.has(*every) for x in summed):
                roots = {root: Symbol(f"{stem}{k}") for k, root in enumerate(every, 1)}
            else:
                exprs, roots = summed, {root: base[k] for k, root in enumerate(every, 1)}
            names |= roots
            polynomial = sympy.Poly(coefficients, variable).as_expr()
            meanings.append(Meaning(list(roots.values()), polynomial, variable))
        surds = {p.base for x in exprs for p in x.atoms(sympy.Pow) if p.exp == sympy.S.Half}
        for radicand in sympy.ordered(surds):
            if sympy.count_ops(radicand) > 4 and radicand.is_polynomial():
                names[radicand] = self._name_of_radicand(radicand)
                meanings.append(Meaning([names[radicand]], radicand))
        return [x.xreplace(names) for x in exprs], meanings

    def _stem(self, coefficients: tuple[Expr, ...]) -> str:
        if coefficients not in self._stems:
            stems = chain(["rho", "sigma", "zeta"], numbered("xi"))
            stem = next(x for x in stems if not self._has_family(x))
            self._taken.update([stem, *(f"{stem}{k}" for k in range(1, len(coefficients)))])
            self._stems[coefficients] = stem
        return self._stems[coefficients]

    def _has_family(self, stem: str) -> bool:
        """Whether a name is the stem, alone or with what could be an index."""
        return any(re.fullmatch(rf"{stem}(\d*|[jil])", name) for name in self._taken)

    def _name_of_radicand(self, radicand: Expr) -> Expr:
        if radicand not in self._radicands:
            name = next(unused(numbered("Delta"), self._taken))
            self._taken.add(name)
            self._radicands[radicand] = Symbol(name)
        return self._radicands[radicand]


_shared: ContextVar[Abbreviations | None] = ContextVar("abbreviations", default=None)


@contextmanager
def abbreviated_together(symbols: Iterable[str] = ()) -> Iterator[None]:
    """Have the formulas in this block share abbreviations, which avoid the LaTeX in `symbols`."""
    token = _shared.set(_shared.get() or Abbreviations(symbols))
    try:
        yield
    finally:
        _shared.reset(token)


def abbreviated(
    exprs: Sequence[Expr], declared: Iterable[str] = ()
) -> tuple[list[Expr], list[Meaning]]:
    """`Abbreviations.shorten`, with the names of any `abbreviated_together` that is open."""
    return (_shared.get() or Abbreviations()).shorten(exprs, declared)


# This is slow, and a formula is abbreviated both to judge its length and to show it.
@lru_cache(maxsize=2048)
def _with_sums_over(roots: tuple[Expr, ...], general: Expr, expr: Expr) -> Expr:
    """With one `Sum` in the `general` root for terms that differ only in which root they have."""
    if not expr.has(*roots) or expr in roots:
        return expr
    if expr.is_Add:
        own = [[x.xreplace({root: general}) for x in expr.args if x.has(root)] for root in roots]
        if all(set(terms) == set(own[0]) for terms in own) and not sympy.Add(*own[0]).has(*roots):
            term = sympy.Add(*own[0])
            sign = -1 if term.could_extract_minus_sign() else 1
            total = sign * sympy.Sum(sign * term, (general.indices[0], 1, len(roots)))
            return sympy.Add(total, *[x for x in expr.args if not x.has(*roots)])
    return expr.func(*[_with_sums_over(roots, general, arg) for arg in expr.args])
