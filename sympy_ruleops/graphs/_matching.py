"""Injective matches of a pattern in a graph of any size."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import combinations, repeat
from math import factorial, inf, perm, prod
from typing import Any, NamedTuple

from sympy_ruleops._limits import check, spend
from sympy_ruleops.graphs._conditions import covers, sealed_vertices
from sympy_ruleops.graphs._normal_conditions import is_implied, normalised
from sympy_ruleops.graphs._structure import (
    Condition,
    EdgeData,
    Pattern,
    make_edge,
    moved,
    moved_condition,
    moved_conditions,
)
from sympy_ruleops.graphs._weighted_maps import Links, Table, Weights, link, sum_over_injections

#: A graph has hubs if it has about so many stars of a pattern's size for each end of an edge.
#: One with few edges counts as larger, since any search of it is quick.
_STARS_PER_EDGE, _FEW_EDGES = 12, 50
#: Past these, a count by sums has too many terms: vertices, and pairs that only a `no` joins.
_MOST_SUMMED, _MOST_ABSENT = 6, 3


class AllowanceSpentError(Exception):
    """A search has looked at more vertices than its host's `allowance`."""


class Host:
    """A graph, indexed for matching."""

    def __init__(self, graph: Pattern) -> None:
        self.colours = dict(enumerate(graph.colours))
        self.edges: dict[EdgeData, int] = {}
        #: How many edges each vertex lies on, and how many it shares with each other vertex.
        self.degree = dict.fromkeys(self.colours, 0)
        self.near: dict[int, dict[int, int]] = {v: {} for v in self.colours}
        #: How many more vertices the searches may look at. Whoever lowers it must restore it.
        self.allowance = inf
        # Only conditions and loose deletions ask for the edges at a vertex, so few hosts need this.
        self._incident: dict[int, dict[EdgeData, None]] | None = None
        for edge in graph.edges:
            self.add_edge(edge)

    def edges_at(self, v: int) -> Collection[EdgeData]:
        """The edges that `v` lies on, parallel ones once. The collection is live."""
        if self._incident is None:
            self._incident = {}
            for edge in self.edges:
                for end in edge[2]:
                    self._incident.setdefault(end, {})[edge] = None
        return self._incident.get(v, ())

    def has_at_most(self, most: int, condition: Condition) -> bool:
        """Whether at most so many edges have the shape that a condition on the host forbids."""
        if not condition.looks_outside:
            return self.edges.get(make_edge(*condition[:3]), 0) <= most
        anchors = condition.anchors
        v = anchors[0] if len(anchors) == 1 else min(anchors, key=self.degree.__getitem__)
        for edge in self.edges_at(v):
            if covers(condition, edge, self.colours):
                most -= self.edges[edge]
                if most < 0:
                    return False
        return True

    def add_edge(self, edge: EdgeData) -> None:
        ends, degree, near = edge[2], self.degree, self.near
        self.edges[edge] = self.edges.get(edge, 0) + 1
        if self._incident is not None:
            for end in ends:
                self._incident.setdefault(end, {})[edge] = None
        # The usual edge, between two vertices, is spelt out for speed.
        if len(ends) == 2 and ends[0] != ends[1]:
            v, w = ends
            degree[v] += 1
            degree[w] += 1
            near[v][w] = near[w][v] = near[v].get(w, 0) + 1
            return
        distinct = set(ends)
        for v in distinct:
            degree[v] += 1
            for w in distinct:
                if w != v:
                    near[v][w] = near[v].get(w, 0) + 1

    def remove_edge(self, edge: EdgeData) -> None:
        ends, degree, near = edge[2], self.degree, self.near
        _decrement(self.edges, edge)
        if self._incident is not None and edge not in self.edges:
            for v in set(ends):
                del self._incident[v][edge]
        if len(ends) == 2 and ends[0] != ends[1]:
            v, w = ends
            degree[v] -= 1
            degree[w] -= 1
            _decrement(near[v], w)
            _decrement(near[w], v)
            return
        distinct = set(ends)
        for v in distinct:
            degree[v] -= 1
            for w in distinct - {v}:
                _decrement(near[v], w)

    def add_vertex(self, v: int, colour: str) -> None:
        self.colours[v], self.degree[v], self.near[v] = colour, 0, {}

    def remove_vertex(self, v: int) -> None:
        del self.colours[v], self.degree[v], self.near[v]


def _decrement(counts: dict[Any, int], key: object) -> None:
    if left := counts[key] - 1:
        counts[key] = left
    else:
        del counts[key]


class Step(NamedTuple):
    """How to place one vertex of a pattern, once those of the earlier steps are placed."""

    vertex: int
    colour: str
    #: A placed neighbour, if there is one.
    anchor: int | None
    #: The other placed neighbours.
    other_anchors: tuple[int, ...]
    #: The degree that the image must have, if the vertex is sealed.
    degree: int | None
    #: The edges whose last end this is, and how many parallel copies each has.
    edges: tuple[EdgeData, ...]
    copies: tuple[int, ...]
    #: The conditions whose last vertex this is, and how many of the pattern's edges each covers.
    conditions: tuple[Condition, ...]
    written: tuple[int, ...]


@lru_cache(maxsize=4096)
def plan(pattern: Pattern, first: tuple[int, ...] = ()) -> tuple[Step, ...]:
    """An order of placing the vertices that follows edges, beginning with `first`."""
    check("motif_size", len(pattern.colours), "the number of vertices in a pattern")
    own = Host(pattern)
    order, todo = list(first), set(own.colours).difference(first)
    ties = Counter(w for v in first for w in own.near[v])
    while todo:
        v = max(todo, key=lambda v: (ties[v], own.degree[v], -v))
        order.append(v)
        todo.remove(v)
        ties.update(own.near[v].keys())
    place = {v: i for i, v in enumerate(order)}
    closing: dict[int, list[EdgeData]] = {v: [] for v in order}
    for edge in own.edges:
        closing[max(edge[2], key=place.__getitem__)].append(edge)
    tested: dict[int, dict[Condition, int]] = {v: {} for v in order}
    for condition in pattern.conditions:
        written = sum(covers(condition, edge, pattern.colours) for edge in pattern.edges)
        tested[max(condition.vertices, key=place.__getitem__)][condition] = written
    anchors = {v: [w for w in own.near[v] if place[w] < place[v]] for v in order}
    return tuple(
        Step(
            v,
            pattern.colours[v],
            next(iter(anchors[v]), None),
            tuple(anchors[v][1:]),
            own.degree[v] if v in sealed_vertices(pattern) else None,
            tuple(closing[v]),
            tuple(own.edges[edge] for edge in closing[v]),
            tuple(tested[v]),
            tuple(tested[v].values()),
        )
        for v in order
    )


def _placements(
    step: Step, host: Host, image: list[int], candidates: Iterable[int] | None = None
) -> list[tuple[int, int]]:
    """Each vertex that can take this step, with the number of ways to match its edges."""
    vertex, colour, anchor, other_anchors, degree, edges, copies, conditions, _ = step
    if candidates is None:
        candidates = host.colours if anchor is None else host.near[image[anchor]]
        # A cycle is closed from its end of lower degree, or a hub is searched for each edge.
        for other in other_anchors:
            if len(near := host.near[image[other]]) < len(candidates):
                candidates = near
        spend(1 + len(candidates) // 2)
        host.allowance -= len(candidates)
        if host.allowance < 0:
            raise AllowanceSpentError
    colours, placements = host.colours, []
    # The anchor may be a neighbour through a hyperedge, and so not an end of this step's edge.
    if degree is None and copies == (1,) and len(edges[0][2]) == 2 and anchor in edges[0][2]:
        # The usual step, along one edge, is spelt out for speed.
        label, ordered, (tail, _) = edges[0]
        u, multiplicity = image[anchor], host.edges.get
        for w in candidates:
            if colours[w] == colour and w not in image:
                u_is_first = tail == anchor if ordered else u < w
                if ways := multiplicity((label, ordered, (u, w) if u_is_first else (w, u)), 0):
                    placements.append((w, ways))
        return _meeting_conditions(step, host, image, placements) if conditions else placements
    for w in candidates:
        if colours[w] != colour or w in image or (degree is not None and host.degree[w] != degree):
            continue
        image[vertex], ways = w, 1
        for edge, needed in zip(moved(edges, image), copies, strict=True):
            ways *= perm(host.edges.get(edge, 0), needed)
        if ways:
            placements.append((w, ways))
    image[vertex] = -1
    return _meeting_conditions(step, host, image, placements) if conditions else placements


def _meeting_conditions(
    step: Step, host: Host, image: list[int], placements: list[tuple[int, int]]
) -> list[tuple[int, int]]:
    """The placements at which each condition covers no edges but as many as the pattern has."""
    admissible = []
    for w, ways in placements:
        image[step.vertex] = w
        spend(2 * len(step.conditions))
        # A site that is taken fails one of many conditions, so each is moved only when reached.
        placed = map(moved_condition, step.conditions, repeat(image))
        if all(map(host.has_at_most, step.written, placed)):
            admissible.append((w, ways))
    image[step.vertex] = -1
    return admissible


def _extend(
    steps: Sequence[Step], host: Host, image: list[int], pinned: Sequence[int]
) -> Iterator[int]:
    """Fill `image` in every way, yielding each time the number of ways to match the edges."""
    if not steps:
        yield 1
        return
    rest, vertex = steps[1:], steps[0].vertex
    for w, ways in _placements(steps[0], host, image, pinned[:1] or None):
        image[vertex] = w
        for more in _extend(rest, host, image, pinned[1:]):
            yield ways * more
    image[vertex] = -1


def vertex_matches(
    pattern: Pattern, host: Host, pinned: dict[int, int] | None = None
) -> Iterator[tuple[tuple[int, ...], int]]:
    """The image of the vertices in each match, and how many matches differ from it in edges only.

    `pinned` fixes the images of some vertices.
    """
    pinned = pinned or {}
    image = [-1] * len(pattern.colours)
    for ways in _extend(plan(pattern, tuple(pinned)), host, image, tuple(pinned.values())):
        yield tuple(image), ways


def embeddings(pattern: Pattern, larger: Pattern) -> Iterator[tuple[tuple[int, ...], int]]:
    """The matches of `pattern` in `larger` that hold in every graph in which `larger` matches.

    They are given as by `vertex_matches`.
    """
    for image, ways in vertex_matches(pattern, Host(larger)):
        if is_implied(pattern, image, larger):
            yield image, ways


def automorphisms(pattern: Pattern) -> int:
    """The number of matches that one copy of the pattern gives."""
    # Conditions in normal form say the same only if they are the same.
    pattern = normalised(pattern)
    conditions = set(pattern.conditions)
    return sum(
        ways
        for image, ways in vertex_matches(pattern, Host(pattern))
        if {image[v] for v in pattern.sealed} == pattern.sealed
        and conditions.issuperset(moved_conditions(conditions, image))
    )


def count_matches(pattern: Pattern, host: Host) -> int:
    """The number of matches. Interchangeable last vertices are counted, not enumerated."""
    steps = plan(pattern)
    if not steps:
        return 1
    twins = 1
    while twins < len(steps) and _interchangeable(steps[-1 - twins], steps[-1]):
        twins += 1
    # A star with equal leaves is counted in one pass anyway.
    is_one_pass = len(steps) - twins <= 1 and not pattern.conditions
    if not is_one_pass and has_hubs(host, len(steps)):
        if _is_pairwise(pattern):
            return _count_by_sums(pattern, host)
        if twins == 1 and _is_leaf(steps[-1]):
            return _count_with_leaf(steps, host)
    image, total = [-1] * len(steps), 0
    for ways in _extend(steps[:-twins], host, image, ()):
        weights = [weight for _, weight in _placements(steps[-1], host, image)]
        total += ways * _ways_to_choose(twins, weights)
    return total * factorial(twins)


def _ways_to_choose(number: int, weights: list[int]) -> int:
    """The elementary symmetric polynomial of this degree in the weights."""
    if number == 1:
        return sum(weights)
    chosen = [1] + [0] * number
    for weight in weights:
        for k in range(number, 0, -1):
            chosen[k] += chosen[k - 1] * weight
    return chosen[number]


def _is_leaf(step: Step) -> bool:
    return step.anchor is not None and not step.other_anchors and not step.conditions


def _count_with_leaf(steps: Sequence[Step], host: Host) -> int:
    """The number of matches, if the last vertex depends on its one neighbour alone.

    Its placements are found once for each image of that neighbour. Those taken are subtracted.
    """
    *others, leaf = steps
    assert leaf.anchor is not None
    stem = leaf.anchor

    @cache
    def placements_at(v: int) -> tuple[dict[int, int], int]:
        alone = [v if u == stem else -1 for u in range(len(steps))]
        weights = dict(_placements(leaf, host, alone))
        return weights, sum(weights.values())

    image, total = [-1] * len(steps), 0
    for ways in _extend(others, host, image, ()):
        weights, in_all = placements_at(image[stem])
        spend(1 + min(len(weights), len(image)) // 2)
        total += ways * (in_all - sum(map(weights.get, image, repeat(0))))
    return total


def _interchangeable(a: Step, b: Step) -> bool:
    def needs(step: Step) -> tuple[object, ...]:
        named = [edge[2] for edge in step.edges] + [c.vertices for c in step.conditions]
        # Its own vertex gets a number that no other has.
        to = {v: -2 if v == step.vertex else v for vertices in named for v in vertices}
        return (
            step.colour,
            step.degree,
            sorted(zip(moved(step.edges, to), step.copies, strict=True)),
            sorted(zip(moved_conditions(step.conditions, to), step.written, strict=True)),
        )

    return needs(a) == needs(b)


def has_hubs(host: Host, size: int) -> bool:
    """Whether the degrees are so high that matches of this many vertices are slow to list."""
    degrees = [len(near) for near in host.near.values()]
    leaves = max(size - 1, 2)
    stars: int = sum(d * (d - 1) ** (leaves - 1) for d in degrees)
    return stars > _STARS_PER_EDGE * max(sum(degrees), _FEW_EDGES)


def _is_pairwise(pattern: Pattern) -> bool:
    """Whether the pattern is small, and each of its demands is on a vertex or on neighbours."""
    joined = {frozenset(ends) for _, _, ends in pattern.edges}
    named = [(frozenset(c.vertices), c) for c in pattern.conditions]
    apart = [(pair, c) for pair, c in named if len(pair) > 1 and pair not in joined]
    return (
        1 < len(pattern.colours) <= _MOST_SUMMED
        and all(len(vertices) <= 2 for vertices in joined.union(v for v, _ in named))
        and not any(c.looks_outside for _, c in apart)
        and len({pair for pair, _ in apart}) <= _MOST_ABSENT
    )


class Demand:
    """What a pattern asks of one vertex alone, or of two together."""

    def __init__(self, pattern: Pattern, *vertices: int) -> None:
        self.vertices, own = vertices, set(vertices)
        self.edges = Counter(edge for edge in pattern.edges if set(edge[2]) == own)
        self.conditions = [c for c in pattern.conditions if set(c.vertices) == own]
        self._written = [
            sum(covers(c, edge, pattern.colours) for edge in pattern.edges) for c in self.conditions
        ]
        self._degree = None
        if len(own) == 1 and own <= sealed_vertices(pattern):
            self._degree = sum(vertices[0] in ends for _, _, ends in pattern.edges)

    def ways(self, host: Host, *images: int) -> int:
        """The number of ways to match its edges at these vertices; 0 if a condition fails."""
        if self._degree is not None and host.degree[images[0]] != self._degree:
            return 0
        to, ways = dict(zip(self.vertices, images, strict=True)), 1
        if self.edges:
            found = (host.edges.get(edge, 0) for edge in moved(self.edges, to))
            ways = prod(map(perm, found, self.edges.values()))
        if ways and self.conditions:
            spend(2 * len(self.conditions))
            if not all(map(host.has_at_most, self._written, moved_conditions(self.conditions, to))):
                return 0
        return ways


def _count_by_sums(pattern: Pattern, host: Host) -> int:
    """The number of matches of a pairwise pattern, none of which is listed."""
    weights: list[Weights] = []
    for p, colour in enumerate(pattern.colours):
        demand = Demand(pattern, p)
        coloured = (v for v, own in host.colours.items() if own == colour)
        weights.append({v: ways for v in coloured if (ways := demand.ways(host, v))})
    present: list[tuple[int, int, Table]] = []
    forbidden: list[tuple[int, int, Table]] = []
    for p, q in combinations(range(len(weights)), 2):
        demand = Demand(pattern, p, q)
        if not (demand.edges or demand.conditions):
            continue
        table: Table = {}
        for v in weights[p]:
            spend(1 + len(host.near[v]) // 2)
            for w in filter(weights[q].__contains__, host.near[v]):
                ways = demand.ways(host, v, w)
                # Most pairs meet a bare `no`, so its table holds those that do not.
                if entry := ways if demand.edges else 1 - ways:
                    table.setdefault(v, {})[w] = entry
        (present if demand.edges else forbidden).append((p, q, table))
    total = 0
    for number in range(len(forbidden) + 1):
        for broken in combinations(forbidden, number):
            links: Links = {p: {} for p in range(len(weights))}
            for p, q, table in (*present, *broken):
                link(links, p, q, table)
            total += (-1) ** number * sum_over_injections(weights, links)
    return total
