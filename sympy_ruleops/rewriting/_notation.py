"""From the notation to sums of linear rules."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import product
from math import prod

from sympy_ruleops._limits import check, spend
from sympy_ruleops._parsing import Excerpt
from sympy_ruleops.graphs._notation import Side, Vertex
from sympy_ruleops.graphs._structure import Pattern
from sympy_ruleops.rewriting._motifs import observable_of
from sympy_ruleops.rewriting._rule import LinearRule, rule_between


def rules_of(sides: list[Side], excerpt: Excerpt) -> dict[LinearRule, int]:
    """The rules that two sides stand for, or the observables of one: a term for each colouring."""
    vertices = [vertex for side in sides for vertex in side.vertices.values()]
    # Lone vertices cost nothing, and high powers of them are printed one by one.
    joined = max(len({v for edge in side.edges for v in edge[2]}) for side in sides)
    check("motif_size", joined, "the number of joined vertices in a rule or pattern")
    colourings = prod(len(vertex.colours) or 1 for vertex in vertices)
    check("terms", colourings, "the number of colourings")
    spend(5 * colourings * (len(vertices) + sum(len(side.edges) for side in sides)))
    if len(sides) == 1:
        return dict(Counter(map(observable_of, _colourings(sides[0], {}))))
    left, right = sides
    for name, vertex in right.vertices.items():
        if vertex.sealed and not (name in left.vertices and left.vertices[name].sealed):
            raise excerpt.error(
                f"'{name}!' is a condition on the input. Put the '!' on the left of '=>'.",
                vertex.offset,
            )
    kept = {
        vertex.index: right.vertices[name].index
        for name, vertex in left.vertices.items()
        if name in right.vertices and not vertex.sealed
    }
    return dict(
        Counter(
            rule_between(before, after, kept)
            for before in _colourings(left, {})
            for after in _colourings(right, dict(zip(left.vertices, before.colours, strict=True)))
        )
    )


def _colourings(side: Side, inherited: dict[str, str]) -> Iterator[Pattern]:
    sealed = frozenset(vertex.index for vertex in side.vertices.values() if vertex.sealed)
    options = [v.colours or (inherited.get(v.name, ""),) for v in side.vertices.values()]
    return (Pattern(colours, tuple(side.edges), sealed) for colours in product(*options))


def colourless(sides: list[Side]) -> list[Vertex]:
    """The vertices that are given no colour and inherit none."""
    return [
        vertex
        for i, side in enumerate(sides)
        for name, vertex in side.vertices.items()
        if not vertex.colours and not (i and name in sides[0].vertices)
    ]
