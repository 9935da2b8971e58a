"""The exact canonical form of a coloured hypergraph.

Edges come in layers, so that one function serves a graph (one layer) and a rule (its input and
its output edges).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

from sympy_ruleops.graphs._labelling import Arcs, canonical_order
from sympy_ruleops.graphs._structure import EdgeData, Edges, moved

Colour = TypeVar("Colour")


def canonical_form(
    colours: Sequence[Colour], layers: Sequence[Sequence[EdgeData]]
) -> tuple[tuple[Colour, ...], tuple[Edges, ...]]:
    """The same structure, renumbered so that isomorphic structures become equal."""
    # Vertices sort before hyperedges, so they take the first positions.
    order = canonical_order(*as_simple_graph(colours, layers))[: len(colours)]
    place = [0] * len(colours)
    for position, v in enumerate(order):
        place[v] = position
    return (
        tuple([colours[v] for v in order]),
        tuple([tuple(sorted(moved(layer, place))) for layer in layers]),
    )


def as_simple_graph(
    colours: Sequence[Any], layers: Sequence[Sequence[EdgeData]]
) -> tuple[list[Any], Arcs]:
    """Keys and weighted arcs with the same isomorphisms.

    Parallel edges merge into one arc, and each hyperedge becomes a further vertex.
    """
    bundles: list[dict[int, tuple[Any, ...]]] = [{} for _ in colours]
    hyperedges: dict[tuple[int, EdgeData], int] = {}
    for layer, edges in enumerate(layers):
        for edge in edges:
            label, ordered, ends = edge
            if len(ends) != 2:
                hyperedges[layer, edge] = hyperedges.get((layer, edge), 0) + 1
                continue
            a, b = ends
            bundles[a][b] = (*bundles[a].get(b, ()), (layer, label, 1 if ordered else 0))
            bundles[b][a] = (*bundles[b].get(a, ()), (layer, label, 2 if ordered else 0))
    kinds: list[Any] = [(0, colour) for colour in colours]
    for (layer, (label, ordered, ends)), copies in hyperedges.items():
        node, spokes = len(kinds), dict[int, tuple[Any, ...]]()
        kinds.append((1, (layer, label, ordered, copies)))
        for position, v in enumerate(ends):
            spokes[v] = (*spokes.get(v, ()), (-1, "", position if ordered else 0))
            bundles[v][node] = spokes[v]
        bundles.append(spokes)
    weight = _weights({bundle for row in bundles for bundle in row.values()}, len(kinds))
    arcs = [{w: weight[bundle] for w, bundle in row.items()} for row in bundles]
    # A loop is a property of its vertex, not an arc.
    keys = [(kinds[v], row.pop(v, 0), sum(row.values())) for v, row in enumerate(arcs)]
    return keys, arcs


def _weights(bundles: set[tuple[Any, ...]], size: int) -> dict[tuple[Any, ...], int]:
    """One digit per kind of bundle, in a base so large that sums never carry."""
    content = {bundle: tuple(sorted(bundle)) for bundle in bundles}
    digit = {c: 1 << i * size.bit_length() for i, c in enumerate(sorted(set(content.values())))}
    return {bundle: digit[c] for bundle, c in content.items()}
