"""May this match fire? What a pattern asks of the edges that it does not name.

A match of a pattern leaves some of the graph's edges unmatched: these are its further edges. The
match is admissible if the pattern forbids none of them. A sealed vertex forbids every further edge
at it, which for a vertex that a rule deletes is the paper's dangling condition. A `Condition`
forbids those of one shape.

Matching, state spaces, closures and simulation all rest on `covers`, the one test of whether an
edge has the shape that a condition forbids.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from sympy_ruleops.graphs._structure import (
    ANY_COLOUR,
    ANY_KIND,
    WILDCARD,
    Condition,
    Pattern,
)

#: An edge as a pattern sees it: (label, ordered, ends). An end is one of the pattern's vertices,
#: or else the colour of a vertex outside the match.
FurtherEdge: TypeAlias = tuple[str, bool, tuple[int | str, ...]]


def has_conditions(pattern: Pattern) -> bool:
    """Whether any further edge could spoil a match."""
    return bool(pattern.sealed or pattern.conditions)


def without_conditions(pattern: Pattern) -> Pattern:
    """The bare graph of a pattern."""
    return Pattern(pattern.colours, pattern.edges)


def watched_vertices(pattern: Pattern) -> frozenset[int]:
    """Vertices such that every further edge that could spoil a match has an end among them."""
    return pattern.sealed.union(*(condition.anchors for condition in pattern.conditions))


def sealed_vertices(pattern: Pattern) -> frozenset[int]:
    """The vertices that can have no further edge at all."""
    return pattern.sealed


def watched_colours(pattern: Pattern) -> frozenset[str]:
    """The colours such that a neighbour that takes or loses one could make or spoil a match."""
    colours = {colour for condition in pattern.conditions for colour in condition.colours}
    return frozenset(colours - {ANY_COLOUR})


def looks_outside(pattern: Pattern) -> bool:
    """Whether an edge to a vertex outside the match could spoil it."""
    return bool(pattern.sealed) or any(c.looks_outside for c in pattern.conditions)


def forbids(pattern: Pattern, edge: FurtherEdge) -> bool:
    """Whether this further edge spoils a match."""
    return not pattern.sealed.isdisjoint(edge[2]) or any(
        covers(condition, edge, pattern.colours) for condition in pattern.conditions
    )


def covers(
    condition: Condition, edge: FurtherEdge, colours: Sequence[str] | Mapping[int, str]
) -> bool:
    """Whether an edge is of the shape that a condition forbids, given the vertices' colours."""
    label, ordered, ends = edge
    if condition.label == ANY_KIND:
        return condition.ends[0] in ends and not any(v in ends for v in condition.exempt)
    if label != condition.label or ordered != condition.ordered or len(ends) != len(condition.ends):
        return False
    others = _at_wildcards(condition, ends)
    if others is None or any(end in condition.exempt for end in others):
        return False
    actual = [end if isinstance(end, str) else colours[end] for end in others]
    if ordered or len(actual) < 2:
        pairs = zip(condition.colours, actual, strict=True)
        return all(wanted in (ANY_COLOUR, colour) for wanted, colour in pairs)
    return Counter(c for c in condition.colours if c != ANY_COLOUR) <= Counter(actual)


def _at_wildcards(condition: Condition, ends: Sequence[int | str]) -> list[int | str] | None:
    """The ends that fall on the condition's wildcards; None if its named vertices do not fit."""
    if condition.ordered:
        pairs = list(zip(condition.ends, ends, strict=True))
        if any(own not in (WILDCARD, end) for own, end in pairs):
            return None
        return [end for own, end in pairs if own == WILDCARD]
    others = list(ends)
    for v in condition.anchors:
        if v not in others:
            return None
        others.remove(v)
    return others
