"""Bounds on how many edges of some shapes a vertex has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from sympy_ruleops.graphs._conditions import covers
from sympy_ruleops.graphs._structure import (
    ANY_COLOUR,
    Condition,
    EdgeData,
    EdgeKind,
    Pattern,
    moved_conditions,
)


class DegreeBound(NamedTuple):
    """Every vertex of these colours has so many edges of these shapes: exactly, or at most."""

    colours: tuple[str, ...]
    #: The vertex is number 0 in each. An edge counts once for each shape that it has.
    shapes: tuple[Condition, ...]
    #: A whole number, or a polynomial in parameters that adds and multiplies with numbers.
    limit: Any
    is_exact: bool

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.limit, int)


@lru_cache(maxsize=8192)
def shapes_at(shapes: tuple[Condition, ...], v: int) -> tuple[Condition, ...]:
    """The shapes of a bound, moved to the vertex `v`."""
    return tuple(moved_conditions(shapes, [v]))


def degree_at(
    v: int,
    shapes: tuple[Condition, ...],
    edges: Sequence[EdgeData],
    colours: Sequence[str] | Mapping[int, str],
) -> int:
    """How many of these edges count towards the degree of `v`."""
    degree = 0
    for shape in shapes_at(shapes, v):
        for edge in edges:
            if edge[0] == shape.label and v in edge[2]:
                degree += covers(shape, edge, colours)
    return degree


def degrees_in(
    graph: Pattern, colours: Sequence[str], shapes: tuple[Condition, ...]
) -> Counter[int]:
    """The degree of each vertex of these colours, 0 included, in time linear in the graph."""
    degrees = Counter({v: 0 for v, colour in enumerate(graph.colours) if colour in colours})
    labels = {shape.label for shape in shapes}
    for edge in graph.edges:
        if edge[0] in labels:
            for v in degrees.keys() & edge[2]:
                degrees[v] += degree_at(v, shapes, [edge], graph.colours)
    return degrees


class Share(NamedTuple):
    """What one edge adds to one degree of a vertex."""

    vertex: int
    #: The number of the bound on that degree.
    bound: int
    amount: int
    limit: int


class DegreeIndex:
    """The numeric bounds, filed by the colour of a vertex and the label of an edge."""

    def __init__(self, bounds: Iterable[DegreeBound]) -> None:
        self._bounds: dict[tuple[str, str], list[tuple[int, DegreeBound]]] = {}
        for i, bound in enumerate(bounds):
            if bound.is_numeric:
                for label in {shape.label for shape in bound.shapes}:
                    shapes = tuple(shape for shape in bound.shapes if shape.label == label)
                    part = bound._replace(shapes=shapes)
                    for colour in bound.colours:
                        self._bounds.setdefault((colour, label), []).append((i, part))

    def rules_out(self, colour: str, kind: EdgeKind) -> bool:
        """Whether a degree of 0 says outright that this colour is at no edge of this kind."""
        label, ordered, arity = kind
        places = {
            shape.ends.index(0)
            for _, bound in self._bounds.get((colour, label), ())
            if bound.limit == 0
            for shape in bound.shapes
            if shape.kind == kind and shape.colours == (ANY_COLOUR,) * (arity - 1)
        }
        return len(places) >= (arity if ordered else 1)

    def shares(self, edge: EdgeData, colours: Sequence[str]) -> tuple[Share, ...]:
        """What an edge adds to the bounded degrees of its ends."""
        return _shares(self, edge, tuple([colours[v] for v in edge[2]]))

    def is_exceeded(self, pattern: Pattern) -> bool:
        """Whether a vertex of the pattern already has more edges than a bound lets it have."""
        degrees: dict[tuple[int, int], int] = {}
        for edge in pattern.edges:
            for v, bound, amount, limit in self.shares(edge, pattern.colours):
                degrees[v, bound] = degree = degrees.get((v, bound), 0) + amount
                if degree > limit:
                    return True
        return False


@lru_cache(maxsize=8192)
def _shares(index: DegreeIndex, edge: EdgeData, end_colours: tuple[str, ...]) -> tuple[Share, ...]:
    colours = dict(zip(edge[2], end_colours, strict=True))
    return tuple(
        Share(v, i, amount, bound.limit)
        for v, colour in colours.items()
        for i, bound in index._bounds.get((colour, edge[0]), ())
        if (amount := degree_at(v, bound.shapes, [edge], colours))
    )
