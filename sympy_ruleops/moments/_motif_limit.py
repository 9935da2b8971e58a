"""The derivative of one motif in a large graph.

The exact derivative is the jump closure of a commutator. A rule whose input has k parts contributes
patterns of k parts, each counted by the product of the counts of its parts. Where the motif bridges
two of the parts there are fewer, and the term is smaller by a factor N unless edges are dense.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from sympy import Expr

from sympy_ruleops.algebra._state_space import StateSpace
from sympy_ruleops.calculus._conversion import Piece
from sympy_ruleops.graphs._cycles import of_kinds
from sympy_ruleops.graphs._degrees import DegreeIndex
from sympy_ruleops.graphs._normal_conditions import filled, normalised
from sympy_ruleops.graphs._structure import (
    WILDCARD,
    Condition,
    Pattern,
    components,
    connected_groups,
    make_edge,
)
from sympy_ruleops.models._model import Model
from sympy_ruleops.moments._scaling import Edit, Scaling
from sympy_ruleops.moments._ties import untied
from sympy_ruleops.rewriting._composition import bracket
from sympy_ruleops.rewriting._counting import Census, tying_conditions, untied_polynomial
from sympy_ruleops.rewriting._motifs import input_pattern, observable_of
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._sums import (
    Monomial,
    Polynomial,
    Rational,
    Sum,
    as_polynomial,
    closure,
    combine,
)


class MotifLimit:
    """The counts of motifs in a large graph, under some pieces of a model's h.

    `degrees` may narrow the overlaps, if the `scaling` lets every motif that exceeds them vanish.
    """

    def __init__(
        self,
        model: Model,
        pieces: Iterable[Piece],
        space: StateSpace,
        scaling: Scaling | None = None,
        degrees: DegreeIndex | None = None,
    ) -> None:
        self._space = space
        self._degrees = degrees or space._restriction.rigid_degrees
        self._pieces = list(pieces)
        self.scaling = scaling or Scaling(model, self._pieces)
        self._edits = {rule: Edit(rule, p.rate) for p in self._pieces for rule in p.rules}

    def derivative(self, motif: LinearRule) -> dict[Expr, Polynomial]:
        """The derivative of a connected motif: for each rate, a polynomial in connected motifs.

        The state space has removed what cannot occur. The motifs are not yet rewritten by its
        degrees and identities, as a `Chart` would do.
        """
        by_rate: dict[Expr, list[tuple[Rational, Polynomial]]] = defaultdict(list)
        relevant = self.rules_that_may_change(motif)
        for piece in self._pieces:
            for rule, c in piece.rules.items():
                if rule not in relevant:
                    continue
                # Each rule has its own leading order, since its rate may be small or large.
                if change := closure(self._space._kept(bracket(motif, rule, self._degrees))):
                    by_rate[piece.rate].append((c, self._leading_terms(change, motif, rule)))
        sums = {rate: combine(terms) for rate, terms in by_rate.items()}
        return {rate: polynomial for rate, polynomial in sums.items() if polynomial}

    def rules_that_may_change(self, motif: LinearRule) -> set[LinearRule]:
        counted = input_pattern(motif)
        return {rule for rule, edit in self._edits.items() if edit.may_change(counted)}

    def _leading_terms(self, change: Sum, motif: LinearRule, rule: LinearRule) -> Polynomial:
        """What is left in the limit of the change that one rule makes to a motif."""
        counted, matched = input_pattern(motif), input_pattern(rule)
        parts = _number_of_parts(matched) + _number_of_parts(counted) - 1
        terms = combine((c, self._as_products(term, parts)) for term, c in change.items())
        terms = combine((c, self._without_rare_edges(product)) for product, c in terms.items())
        orders = {p: sum(self.scaling.order(input_pattern(m)) for m in p) for p in terms}
        if of_kinds(counted.edges, self.scaling.dense):
            leading = max(orders.values(), default=0)
        else:
            leading = self.scaling.order(matched) + self.scaling.order(counted) - 1
        # What leads in a sparse graph stays in a dense one, so the result holds at any density.
        return {p: c for p, c in terms.items() if len(p) >= parts or orders[p] >= leading}

    def _as_products(self, term: LinearRule, parts: int) -> Polynomial:
        """A pattern as a polynomial in connected ones, right in its products of so many parts."""
        pattern = input_pattern(term)
        if self.scaling.vanishes(pattern):
            return {}
        if self.scaling.dense or _number_of_parts(pattern) > parts:
            # Here overlaps and conditions between the parts are as large as what is wanted.
            if (terms := self.scaling.untied(pattern)) is not None:
                return as_polynomial(combine((c, {observable_of(x): 1}) for c, x in terms))
            if self._census is None:
                return as_polynomial({term: 1})
            return untied_polynomial({term: 1}, self._census)
        return {_product(map(observable_of, components(_apart(pattern)))): 1}

    @cached_property
    def _census(self) -> Census | None:
        """How many edges two vertices can share; None if no bound is known."""
        scaling, palette = self.scaling, self._space._palette
        if palette is None or any(map(scaling.has_parallel_edges, scaling.kinds)):
            return None
        if not scaling.has_cycles(scaling.kinds, 2):
            return Census(palette, frozenset([1]), 1)
        if any(arity > 2 for _, _, arity in scaling.kinds):
            return None
        shared = sum(2 if ordered else 1 for _, ordered, arity in scaling.kinds if arity == 2)
        return Census(palette, frozenset([1]), shared)

    def _without_rare_edges(self, product: Monomial) -> Polynomial:
        """A product without conditions that almost never fail; 0 if one of its motifs vanishes."""
        patterns = [input_pattern(motif) for motif in product]
        if any(map(self.scaling.vanishes, patterns)):
            return {}
        return {_product(observable_of(self._with_likely_conditions(p)) for p in patterns): 1}

    def _with_likely_conditions(self, pattern: Pattern) -> Pattern:
        """The pattern without the conditions and exceptions that concern a vanishing edge."""

        def is_rare(shape: Condition) -> bool:
            if shape.looks_outside:
                return False
            edges = (*pattern.edges, make_edge(shape.label, shape.ordered, shape.ends))
            return self.scaling.vanishes(pattern._replace(edges=edges))

        conditions = []
        for condition in pattern.conditions:
            if condition.ends.count(WILDCARD) == 1:
                exempt = [v for v in condition.exempt if not is_rare(filled(condition, [v]))]
                conditions.append(condition._replace(exempt=tuple(exempt)))
            elif not is_rare(condition):
                conditions.append(condition)
        return normalised(pattern._replace(conditions=tuple(conditions)))


def _number_of_parts(pattern: Pattern) -> int:
    return len(connected_groups(len(pattern.colours), pattern.edges))


def _product(motifs: Iterable[LinearRule]) -> Monomial:
    return tuple(sorted(motifs, key=lambda motif: motif._order))


def _apart(pattern: Pattern) -> Pattern:
    """The pattern where no edge joins its parts, as is almost certain in a sparse graph."""
    return normalised(untied(pattern)) if tying_conditions(pattern) else pattern
