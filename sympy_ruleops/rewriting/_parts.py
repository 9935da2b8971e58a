"""Rules with numbered vertices, and their connected components in canonical form."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias

from sympy_ruleops._limits import spend
from sympy_ruleops.graphs._canonical import as_simple_graph, canonical_form
from sympy_ruleops.graphs._labelling import are_twins
from sympy_ruleops.graphs._structure import (
    EdgeData,
    Edges,
    Pattern,
    connected_groups,
    moved,
    split_edges,
)

#: The colour of a vertex on a side where it does not exist. No real colour has a control character.
ABSENT = "\0"
#: Indices into the colours of a vertex and into the edges of a diagram.
INPUT, OUTPUT = 0, 1
#: A vertex's colour before and after.
Fate: TypeAlias = tuple[str, str]


class Diagram(NamedTuple):
    """A rule with numbered vertices. Its input edges are all deleted, its output edges created."""

    fates: tuple[Fate, ...]
    edges: tuple[Edges, ...]

    def side(self, which: int) -> tuple[Pattern, list[int]]:
        """The input or output, sealed where the other side lacks the vertex; and its vertices."""
        present = [v for v, fate in enumerate(self.fates) if fate[which] != ABSENT]
        pattern = Pattern(
            tuple(self.fates[v][which] for v in present),
            tuple(moved(self.edges[which], {v: i for i, v in enumerate(present)})),
            frozenset(i for i, v in enumerate(present) if self.fates[v][1 - which] == ABSENT),
        )
        return pattern, present


class Part:
    """A connected component of a rule, in canonical form."""

    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram
        self.key = repr(tuple(diagram))

    @cached_property
    def twin_class(self) -> list[int]:
        """For each vertex, the first with which an automorphism swaps it and nothing else."""
        keys, arcs = as_simple_graph(*self.diagram)
        first = list(range(len(self.diagram.fates)))
        seen: dict[Any, int] = {}
        for v in range(len(first)):
            first[v] = seen.setdefault((keys[v], frozenset(arcs[v].items())), v)
            for w in arcs[v]:
                if w < v and keys[w] == keys[v] and are_twins(arcs, v, w):
                    first[v] = first[w]
        return first


def parts_of(diagram: Diagram, connected: bool = False) -> tuple[Part, ...]:
    """The canonical components of a diagram, which may be known to be `connected`."""
    fates, layers = diagram
    size = len(fates) + len(layers[INPUT]) + len(layers[OUTPUT])
    spend(30 + size)
    # Only small diagrams recur, and only they keep the cache small.
    return (_cached_parts if size <= 48 else _parts)(fates, layers, connected)


def _parts(fates: tuple[Fate, ...], layers: tuple[Edges, ...], connected: bool) -> tuple[Part, ...]:
    groups = [] if connected else connected_groups(len(fates), {*layers[INPUT], *layers[OUTPUT]})
    if connected or len(groups) == 1:
        if fates == ((ABSENT, ABSENT),):
            return ()
        return (_shared if len(fates) <= 24 else _alone)(*canonical_form(fates, layers))
    pieces = zip(groups, *(split_edges(groups, layer) for layer in layers), strict=True)
    return tuple(
        part
        for group, inputs, outputs in pieces
        for part in parts_of(Diagram(tuple(fates[v] for v in group), (inputs, outputs)), True)
    )


def _alone(fates: tuple[Fate, ...], layers: tuple[Edges, ...]) -> tuple[Part, ...]:
    return (Part(Diagram(fates, layers)),)


# Keyed by plain tuples, which the garbage collector stops visiting.
_cached_parts = lru_cache(maxsize=30_000)(_parts)
_shared = lru_cache(maxsize=30_000)(_alone)


def joined(diagrams: Sequence[Diagram]) -> Diagram:
    """The diagrams side by side."""
    if len(diagrams) == 1:
        return diagrams[0]
    fates: list[Fate] = []
    layers: tuple[list[EdgeData], ...] = ([], [])
    for diagram in diagrams:
        to = range(len(fates), len(fates) + len(diagram.fates))
        fates += diagram.fates
        for layer, edges in zip(layers, diagram.edges, strict=True):
            layer += moved(edges, to)
    return Diagram(tuple(fates), tuple(map(tuple, layers)))
