"""The relations between counts that exact degrees give.

If a vertex of a pattern P has exactly k edges of some shapes, of which P shows w, then the ways to
add one more there sum to (k - w) P. Each such relation is used to eliminate its leading motif. That
is, where possible, the one that ends in a leaf, so that the motifs without leaves are a basis.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

from sympy_ruleops.graphs._degrees import DegreeBound, degree_at, shapes_at
from sympy_ruleops.graphs._extensions import extended, extensions
from sympy_ruleops.graphs._structure import Pattern, component_vertices, restricted, seal
from sympy_ruleops.rewriting._motifs import input_pattern, observable_of
from sympy_ruleops.rewriting._restriction import Restriction, is_possible
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._sums import Sum, combine

#: With more motifs of one edge than this, their relations are not listed in advance.
_FEW_MOTIFS = 40


def without_leading_term(known: Restriction, motif: LinearRule) -> Sum | None:
    """The motif in terms of simpler ones, if it leads a relation; otherwise None."""
    for relation in _relations_with(known, input_pattern(motif)):
        if motif in relation and max(relation, key=lambda m: _rank(known, m)) == motif:
            scale = Fraction(-1) / relation[motif]
            return {other: scale * c for other, c in relation.items() if other != motif}
    return None


@lru_cache(maxsize=256)
def smallest_relations(known: Restriction) -> list[Sum]:
    """The relations of lone vertices and single edges, each a sum that is 0.

    Two of these may have the same leading motif, as when an edge counts towards the degrees of both
    its ends. Elimination then uses only one, and the other relates the basic motifs.
    """
    if not known.has_exact_degrees or known.palette is None:
        return []
    lone = [Pattern((colour,), ()) for colour in known.palette.colours]
    edges = {observable_of(p): p for colour in known.palette.colours for p in _edges(known, colour)}
    patterns = lone + (list(edges.values()) if len(edges) <= _FEW_MOTIFS else [])
    return [
        _relation(known, pattern, v, bound)
        for pattern in patterns
        if is_possible(known, pattern)
        for v, bound in _exact_bounds(known, pattern)
    ]


def _relation(known: Restriction, pattern: Pattern, v: int, bound: DegreeBound) -> Sum:
    """The ways to add an edge at `v`, less the number of edges left to add times the pattern."""
    left = bound.limit - degree_at(v, bound.shapes, pattern.edges, pattern.colours)
    terms: list[tuple[Any, Sum]] = [(-left, {observable_of(pattern): 1})]
    for shape in shapes_at(bound.shapes, v):
        for extension in extensions(pattern, shape, known.palette):
            if is_possible(known, larger := extended(pattern, extension)):
                terms.append((extension.weight, {observable_of(larger): 1}))
    return combine(terms)


def _exact_bounds(known: Restriction, pattern: Pattern) -> Iterator[tuple[int, DegreeBound]]:
    for v, colour in enumerate(pattern.colours):
        for bound in known.exact_bounds.get(colour, ()):
            # A degree of 0 says no more than that some patterns are impossible.
            if bound.limit != 0:
                yield v, bound


def _relations_with(known: Restriction, pattern: Pattern) -> Iterator[Sum]:
    """The relations that the pattern could lead."""
    exact = list(_exact_bounds(known, pattern))
    for v, bound in exact:
        # If an edge is missing here and none can be added, the pattern never occurs.
        shown = degree_at(v, bound.shapes, pattern.edges, pattern.colours)
        if bound.is_numeric and shown < bound.limit and _is_dead_end(known, pattern, v, bound):
            yield {observable_of(pattern): 1}
    for i, edge in enumerate(pattern.edges):
        for v in sorted(set(edge[2])):
            bounds = [bound for w, bound in exact if w == v]
            counting = [b for b in bounds if degree_at(v, b.shapes, [edge], pattern.colours)]
            if counting and (smaller := _without_edge(pattern, i, v)) is not None:
                labels = {shape.label for bound in counting for shape in bound.shapes}
                alike = [b for b in bounds if any(shape.label in labels for shape in b.shapes)]
                yield from _with_distinct_leads(known, *smaller, tuple(alike))


@lru_cache(maxsize=20_000)
def _with_distinct_leads(
    known: Restriction, pattern: Pattern, v: int, bounds: tuple[DegreeBound, ...]
) -> list[Sum]:
    """The relations of some degrees at one vertex, combined so that no two have the same lead.

    If a vertex has three edges, one of them to an A, it follows that it has two others.
    """
    rows: dict[LinearRule, Sum] = {}
    for bound in bounds:
        row = _relation(known, pattern, v, bound)
        # The pattern itself is left as no lead, since its coefficient may vanish with a parameter.
        while row.keys() - {observable_of(pattern)}:
            lead = max(row, key=lambda motif: _rank(known, motif))
            if lead not in rows:
                rows[lead] = row
                break
            row = combine([(1, row), (Fraction(-1) * row[lead] / rows[lead][lead], rows[lead])])
    return list(rows.values())


def _is_dead_end(known: Restriction, pattern: Pattern, v: int, bound: DegreeBound) -> bool:
    return not any(
        is_possible(known, extended(pattern, extension))
        for shape in shapes_at(bound.shapes, v)
        # A new vertex is the likeliest to fit, and those come last.
        for extension in reversed(extensions(pattern, shape, known.palette))
    )


def _without_edge(pattern: Pattern, i: int, v: int) -> tuple[Pattern, int] | None:
    """The pattern without its edge `i` and the leaves that hung on it, and where `v` is there.

    None if the pattern would fall apart.
    """
    edges = pattern.edges[:i] + pattern.edges[i + 1 :]
    staying = {v, *pattern.sealed}.union(*(edge[2] for edge in edges))
    staying.update(*(condition.vertices for condition in pattern.conditions))
    vertices = sorted(staying)
    smaller = restricted(pattern._replace(edges=edges), vertices)
    return (smaller, vertices.index(v)) if len(component_vertices(smaller)) == 1 else None


@lru_cache(maxsize=50_000)
def _rank(known: Restriction, motif: LinearRule) -> tuple[Any, ...]:
    """Of the motifs in a relation, the greatest leads."""
    pattern = input_pattern(motif)
    # A colour that can have few edges is likely to be at a leaf wherever it occurs.
    leafiness = sorted((-len(_edges(known, colour)), colour) for colour in pattern.colours)
    labels = sorted(edge[:2] for edge in pattern.edges)
    return len(pattern.edges), len(pattern.colours), leafiness[::-1], labels[::-1], motif._key


@lru_cache(maxsize=1024)
def _edges(known: Restriction, colour: str) -> list[Pattern]:
    """The possible patterns of one edge at a vertex of this colour."""
    if known.palette is None:
        return []
    lone, index = Pattern((colour,), ()), known.degree_index
    kinds = tuple(kind for kind in known.palette.kinds if not index.rules_out(colour, kind))
    palette = known.palette._replace(kinds=kinds)
    larger = (extended(lone, extension) for extension in extensions(lone, seal(0), palette))
    return [pattern for pattern in larger if is_possible(known, pattern)]
