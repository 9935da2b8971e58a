"""Admissible overlaps of the input of one rule with the output of another.

The condition is the same from both sides: where a vertex is glued to a sealed one, all its edges
must be shared, or one would dangle. Overlaps that an automorphism of either rule exchanges give
the same composite, so where that is cheap to see, one of them stands for all, with a weight.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from math import comb, perm
from typing import NamedTuple

from sympy_ruleops._limits import spend
from sympy_ruleops.graphs._conditions import covers
from sympy_ruleops.graphs._degrees import DegreeIndex
from sympy_ruleops.graphs._structure import ANY_KIND, Condition, EdgeData, moved, moved_conditions
from sympy_ruleops.rewriting._faces import Face
from sympy_ruleops.rewriting._parts import OUTPUT, Part
from sympy_ruleops.rewriting._rigidity import Rigidity, rigidity

_APART = -1


class Overlap(NamedTuple):
    """An overlap of faces `a` and `b`."""

    #: Pairs of a vertex of `a` and one of `b`.
    vertices: Sequence[tuple[int, int]]
    #: An edge of `a`, its image in `b`, and how many of its parallel copies are shared.
    edges: Sequence[tuple[EdgeData, EdgeData, int]]
    #: How many overlaps this one stands for.
    weight: int

    def swapped(self) -> Overlap:
        return Overlap(
            [(w, v) for v, w in self.vertices], [(f, e, k) for e, f, k in self.edges], self.weight
        )


def overlaps(
    a: Face, b: Face, total: bool = False, degrees: DegreeIndex | None = None
) -> Iterator[Overlap]:
    """Every admissible overlap; with `total`, those that cover all of `a`.

    The search runs over the vertices of `a`, which should be the smaller face. It may leave out
    overlaps whose composite has an input that exceeds the `degrees`.
    """
    rigid = None if degrees is None else rigidity(a, b, degrees)
    images: dict[tuple[int, ...], int] = {(_APART,) * len(a.colours): 1}
    placed: set[int] = set()
    for v in a.order:
        placed.add(v)
        images = _place(v, a, b, images, placed, total, rigid)
    fewest_ends = min((len(set(edge[2])) for edge in a.edges), default=0)
    for image, weight in images.items():
        vertices = [(v, w) for v, w in enumerate(image) if w != _APART]
        choices = _edge_choices(a, b, image, rigid) if len(vertices) >= fewest_ends else []
        if not choices:
            yield Overlap(vertices, (), weight)
            continue
        for choice in product(*choices):
            ways = weight
            for _, _, _, factor in choice:
                ways *= factor
            yield Overlap(vertices, [(e, f, k) for e, f, k, _ in choice if k], ways)


def _place(
    v: int,
    a: Face,
    b: Face,
    images: dict[tuple[int, ...], int],
    placed: set[int],
    total: bool,
    rigid: Rigidity | None,
) -> dict[tuple[int, ...], int]:
    """Extend each partial overlap by every fate of `v`, merging those that are symmetric."""
    fitting = [
        w
        for w in b.by_colour.get(a.colours[v], ())
        if not (a.sealed[v] and b.degree[w] > a.degree[v])
        and not (b.sealed[w] and a.degree[v] > b.degree[w])
        and not (rigid and (v, w) in rigid.clashes)
    ]
    if total and a.diagram.conditions:
        fitting = _unspoilt(v, a, b, fitting)
    allowed = set(fitting)
    # The edges whose last end is `v`. Only a seal in `b` or a degree forces these to be shared.
    may_force = rigid or any(b.sealed)
    closing = [e for e in a.incident[v] if placed.issuperset(e[2])] if may_force else []
    # The sealed vertices of `a` whose last neighbour is `v`, so that their edges can be counted.
    settled = [
        u for u in (v, *a.near[v]) if a.sealed[u] and u in placed and placed.issuperset(a.near[u])
    ]
    twins = [u for u in a.twins[a.twin_class[v]] if u in placed]
    blocks = _finished_copies(a, v, placed)
    result: dict[tuple[int, ...], int] = {}
    for partial, weight in images.items():
        anchor = next((partial[u] for u in a.near[v] if _is_sealed(b, partial[u])), None)
        if anchor is None:
            options = _representatives(b, fitting, partial)
            if not total:
                options.append((_APART, 1))
        else:
            options = _representatives(b, [w for w in b.near[anchor] if w in allowed], partial)
        spend((1 + len(options)) * (1 + len(partial) // 8))
        for w, ways in options:
            image = list(partial)
            image[v] = w
            if (closing or settled) and _dangles(a, b, image, closing, settled, rigid):
                continue
            if len(twins) > 1:
                for u, target in zip(twins, sorted(image[u] for u in twins), strict=True):
                    image[u] = target
            if blocks:
                for block, targets in zip(blocks, sorted(image[s] for s in blocks), strict=True):
                    image[block] = targets
            key = tuple(image)
            result[key] = result.get(key, 0) + weight * ways
    return result


def _unspoilt(v: int, a: Face, b: Face, candidates: list[int]) -> list[int]:
    """The candidates for `v`, less some at which a condition on `v` alone is bound to fail.

    Most sites of a mixture are taken, and this spares making the composite to find that out.
    """
    own = tuple(c for c in a.diagram.no_conditions if set(c.anchors) == {v} and not c.exempt)
    if not own:
        return candidates
    spend(10 + 3 * len(candidates))
    shareable = frozenset(label for label, _, _ in a.incident[v])
    by_part = [_spoilt(part, v, own, shareable) for part, _ in b.rule._parts]
    spoilt = {slot.vertices[i] for slot in b.slots for i in by_part[slot.part]}
    return [w for w in candidates if w not in spoilt]


@lru_cache(maxsize=1024)
def _spoilt(
    part: Part, v: int, conditions: tuple[Condition, ...], shareable: frozenset[str]
) -> set[int]:
    """The vertices of an output that cannot be `v`, for an edge whose label is not `shareable`."""
    colours, spoilt = [fate[OUTPUT] for fate in part.diagram.fates], set[int]()
    for edge in part.diagram.edges[OUTPUT]:
        label, _, ends = edge
        if label not in shareable:
            relevant = [c for c in conditions if c.label in (label, ANY_KIND)]
            for w in set(ends) - spoilt:
                if any(covers(c, edge, colours) for c in moved_conditions(relevant, {v: w})):
                    spoilt.add(w)
    return spoilt


def _is_sealed(b: Face, w: int) -> bool:
    return w != _APART and b.sealed[w]


def _finished_copies(a: Face, v: int, placed: set[int]) -> list[slice]:
    """If `v` completes a later copy of a component: that copy and those before it."""
    index = a.slot_of[v]
    slot = a.slots[index]
    if not a.symmetric or not slot.copy:
        return []
    if any(u not in placed and a.twin_class[u] in a.twins for u in slot.vertices):
        return []
    return [
        slice(s.vertices.start, s.vertices.stop) for s in a.slots[index - slot.copy : index + 1]
    ]


def _representatives(
    b: Face, candidates: list[int], partial: tuple[int, ...]
) -> list[tuple[int, int]]:
    """Of free candidates that are interchangeable, the first, with their number."""
    used = set(partial)
    touched = {b.slot_of[w] for w in used if w != _APART}
    representatives = []
    for w in candidates:
        if w in used:
            continue
        ways, twins = 1, b.twins[b.twin_class[w]]
        if len(twins) > 1:
            free = [u for u in twins if u not in used]
            if free[0] != w:
                continue
            ways = len(free)
        index = b.slot_of[w]
        if b.symmetric and index not in touched:
            slot = b.slots[index]
            if slot.copy and index - 1 not in touched:
                continue
            ways *= slot.remaining
        representatives.append((w, ways))
    return representatives


def _shareable(a: Face, b: Face, image: Sequence[int], edge: EdgeData) -> int:
    # An end that lies apart makes an image that `b` cannot have.
    return min(a.edges[edge], b.edges.get(moved((edge,), image)[0], 0))


def _dangles(
    a: Face,
    b: Face,
    image: list[int],
    closing: list[EdgeData],
    settled: list[int],
    rigid: Rigidity | None,
) -> bool:
    """Whether a sealed vertex or a filled place would get an edge that the faces do not share."""
    for edge in closing:
        forced = (rigid and rigid.forces(edge, image)) or any(
            _is_sealed(b, image[u]) for u in edge[2]
        )
        if forced and _shareable(a, b, image, edge) < a.edges[edge]:
            return True
    return any(
        image[u] != _APART
        and sum(_shareable(a, b, image, edge) for edge in a.incident[u]) < b.degree[image[u]]
        for u in settled
    )


def _edge_choices(
    a: Face, b: Face, image: Sequence[int], rigid: Rigidity | None
) -> list[list[tuple[EdgeData, EdgeData, int, int]]]:
    """For each edge that both faces have: how many copies may be shared, and in how many ways."""
    choices = []
    for (edge, m), target in zip(a.edges.items(), moved(a.edges, image), strict=True):
        n = b.edges.get(target)
        if n:
            forced = (rigid and rigid.forces(edge, image)) or any(
                a.sealed[u] or b.sealed[image[u]] for u in edge[2]
            )
            sizes = range(min(m, n) if forced else 0, min(m, n) + 1)
            choices.append([(edge, target, k, comb(m, k) * perm(n, k)) for k in sizes])
    return choices
