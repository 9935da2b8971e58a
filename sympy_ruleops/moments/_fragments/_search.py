"""The smallest space of sums of patterns that holds the observables and closes their equations.

For each rate, a derivative is a polynomial in the basic shapes. A polynomial of one degree can be
written in a space if and only if the space holds its partial derivatives of degree 1. So those are
added until none is new. Which rates are equal matters, but not their values.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache, reduce
from typing import NamedTuple, TypeAlias

from sympy import Expr

from sympy_ruleops._limits import exceeded, spend, work_left
from sympy_ruleops.algebra._linear import Span
from sympy_ruleops.moments._fragments._coordinates import Coordinates, Vector
from sympy_ruleops.moments._motif_limit import MotifLimit
from sympy_ruleops.rewriting._motifs import input_pattern
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._sums import ONE, Polynomial, Rational, Sum, combine, composed, times

#: The work of differentiating a pattern is about this, times the square of its number of tests.
_STEPS_PER_TEST = 10
#: So many patterns are differentiated before the work for the others is estimated.
_SAMPLE = 20
#: A pattern takes at least so many times the work of its derivative, whose terms must be followed.
_WORK_PER_DERIVATIVE = 3
#: A polynomial whose variables are numbered: {sorted variables, with repetition: coefficient}.
Numbered: TypeAlias = Mapping[tuple[int, ...], Rational]


class Fragments(NamedTuple):
    """A basis of the space, and in its members, the observables and their derivatives by rate."""

    forms: list[Sum]
    derivatives: list[dict[Expr, Numbered]]
    observables: dict[str, Vector]
    #: The observables that are members themselves. They come first.
    named: list[str]


class FragmentSearch:
    """Finds the fragments of some observables."""

    def __init__(self, limit: MotifLimit, coordinates: Coordinates) -> None:
        self._limit, self._coordinates = limit, coordinates
        self._span = Span[int, int]()
        #: The sums that made the space larger, and the derivatives of those that were followed.
        self._found: list[Sum] = []
        self._slopes: dict[int, dict[Expr, Numbered]] = {}
        self._of_motifs: dict[LinearRule, dict[Expr, Polynomial]] = {}
        #: The effort for each pattern yet to be differentiated: its size times its rules.
        self._waiting: dict[LinearRule, int] = {}
        self._effort_done = self._steps_taken = 0
        #: Every pattern that was met, in that order.
        self._met: dict[LinearRule, None] = {}
        self._sums: list[Sum] = []
        self._in_products: set[LinearRule] = set()

    def run(self, observables: Mapping[str, Sum], most_repeats: int) -> Fragments | None:
        """None if a chain is needed that has more than so many `repeats`."""
        for form in observables.values():
            self._include(form)
        sizes: dict[int, tuple[int, int]] = {}
        while len(self._slopes) < len(self._found):
            for i in range(len(sizes), len(self._found)):
                sizes[i] = self._coordinates.size(self._coordinates.of(self._found[i]))
            # The largest first, so that a chain without end is soon seen to be one.
            i = max((i for i in sizes if i not in self._slopes), key=sizes.__getitem__)
            if sizes[i][0] > most_repeats:
                return None
            # With a chain in sight, the search may end before it has followed all that it found.
            if max(sizes.values())[0] < 2:
                self._foresee()
            self._slopes[i] = {
                rate: self._follow(polynomial)
                for rate, polynomial in self._derivative(self._found[i]).items()
            }
        return self._in_readable_basis(observables)

    def _foresee(self) -> None:
        """Refuse if the patterns that are waiting would take more work than is left.

        They are judged by those that are done. The patterns that they will bring are not counted.
        """
        if len(self._of_motifs) >= _SAMPLE:
            steps = self._steps_taken * sum(self._waiting.values()) // max(self._effort_done, 1)
            if _WORK_PER_DERIVATIVE * steps > work_left():
                raise exceeded("work", f"the estimated work for {len(self._waiting)} more patterns")

    def _derivative(self, form: Sum) -> dict[Expr, Polynomial]:
        by_rate = defaultdict(list)
        for motif, c in form.items():
            if motif not in self._of_motifs:
                before = work_left()
                self._of_motifs[motif] = {
                    rate: self._in_plain_patterns(polynomial)
                    for rate, polynomial in self._limit.derivative(motif).items()
                }
                self._steps_taken += before - work_left()
                self._effort_done += self._waiting.pop(motif)
            for rate, polynomial in self._of_motifs[motif].items():
                by_rate[rate].append((c, polynomial))
        return {rate: combine(terms) for rate, terms in by_rate.items()}

    def _in_plain_patterns(self, polynomial: Polynomial) -> Polynomial:
        """With patterns that read alike made one, so that they are followed and shown once."""
        return combine(
            (c, {tuple(sorted(map(self._coordinates.plain, term))): 1})
            for term, c in polynomial.items()
        )

    def _follow(self, polynomial: Polynomial) -> Numbered:
        """Add what a polynomial needs to the space, and return it in the basic shapes."""
        self._met |= dict.fromkeys(motif for term in polynomial for motif in term)
        self._in_products.update(motif for term in polynomial if len(term) > 1 for motif in term)
        self._sums += _like_terms(polynomial)
        for factor in self._factors(polynomial):
            self._include(factor)
        return composed(polynomial, self._linear)

    def _linear(self, motif: LinearRule) -> Numbered:
        return {(i,): c for i, c in self._coordinates.of_motif(motif).items()}

    def _factors(self, polynomial: Polynomial) -> Iterator[Sum]:
        """The partial derivatives of degree 1 by basic shapes, for the terms of each degree."""
        partials = defaultdict(list)
        for term, c in polynomial.items():
            for i, motif in enumerate(term):
                others = reduce(times, map(self._linear, term[:i] + term[i + 1 :]), ONE)
                for monomial, weight in others.items():
                    partials[monomial].append((c * weight, {motif: 1}))
        distinct = {tuple(form.items()): form for form in map(combine, partials.values())}
        return iter(sorted(distinct.values(), key=len))

    def _include(self, form: Sum) -> None:
        vector = self._coordinates.of(form)
        if not self._span.resolve(vector)[1]:
            return
        form = {motif: c for motif, c in form.items() if self._coordinates.of_motif(motif)}
        if len(form) > len(vector):
            # Terms may cancel, which only the coordinates show.
            form = min(form, self._coordinates.form(vector), key=len)
        form = _scaled(form)
        self._met |= dict.fromkeys(form)
        # Charged now, so that sums which grow past the limit are refused before they are followed.
        for motif in form.keys() - self._of_motifs.keys():
            pattern = input_pattern(motif)
            tests = len(pattern.edges) + len(pattern.conditions)
            spend(_STEPS_PER_TEST * tests**2)
            self._waiting[motif] = (1 + tests) * len(self._limit.rules_that_may_change(motif))
        self._span.add(len(self._found), self._coordinates.of(form))
        self._found.append(form)

    def _candidates(self) -> Iterable[Sum]:
        """What to take as unknowns: single patterns, then sums, and differences last."""
        motifs = [motif for form in self._found if len(form) == 1 for motif in form]
        # A factor of a product comes first, since it would make many terms if it were a sum.
        motifs = sorted([*motifs, *self._met], key=lambda motif: motif not in self._in_products)
        singles: list[Sum] = [{motif: 1} for motif in motifs]
        sums = sorted(self._found, key=lambda form: (min(form.values()) < 0, len(form)))
        return [*singles, *self._sums, *sums]

    def _in_readable_basis(self, observables: Mapping[str, Sum]) -> Fragments:
        basis = Span[int, int]()
        forms: list[Sum] = []
        slopes: list[dict[Expr, Numbered]] = []

        def take(form: Sum) -> bool:
            vector = self._coordinates.of(form)
            weights, outside = self._span.resolve(vector)
            if outside or not basis.add(len(forms), vector):
                return False
            by_rate = defaultdict(list)
            for i, c in weights.items():
                for rate, polynomial in self._slopes[i].items():
                    by_rate[rate].append((c, polynomial))
            forms.append(form)
            slopes.append({rate: combine(terms) for rate, terms in by_rate.items()})
            return True

        named = [name for name, form in observables.items() if take(form)]
        if not named:
            # No observable ever occurs, and that is all that the equations have to say.
            zero: list[dict[Expr, Numbered]] = [{} for _ in observables]
            return Fragments(list(observables.values()), zero, {}, list(observables))
        for form in self._candidates():
            take(form)

        # Resolving is a projection on the space, so it leaves a polynomial in the space as it is.
        @cache
        def projected(shape: int) -> Numbered:
            return {(i,): c for i, c in basis.resolve({shape: 1})[0].items()}

        derivatives = [{k: composed(p, projected) for k, p in own.items()} for own in slopes]
        weights = {n: basis.resolve(self._coordinates.of(x))[0] for n, x in observables.items()}
        return Fragments(forms, derivatives, dict(weights), named)


def _scaled(form: Sum) -> Sum:
    """The multiple of a sum whose smallest coefficient in size is 1."""
    scale = min(form.values(), key=lambda c: (c * c, c < 0))
    scaled = combine([(scale if scale in (1, -1) else Fraction(1) / scale, form)])
    # A whole number is far quicker as an int than as a Fraction.
    return {motif: c.numerator if c.denominator == 1 else c for motif, c in scaled.items()}


def _like_terms(polynomial: Polynomial) -> list[Sum]:
    """The sums of patterns that have one sign and the same other factors."""
    sums: dict[object, dict[LinearRule, Rational]] = defaultdict(dict)
    for term, c in polynomial.items():
        for i, motif in enumerate(term):
            sums[term[:i] + term[i + 1 :], c > 0][motif] = c
    return [_scaled(form) for form in sums.values() if len(form) > 1]
