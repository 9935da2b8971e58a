"""The plain data under graphs and rules: vertices are 0, 1, 2, ... and edges are tuples."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

#: (label, whether the ends are ordered, ends). Unordered ends are kept sorted, so parallel edges
#: are equal. Not a NamedTuple: building edges is the inner loop of every product.
EdgeData: TypeAlias = tuple[str, bool, tuple[int, ...]]
Edges: TypeAlias = tuple[EdgeData, ...]
#: (label, whether the ends are ordered, number of ends).
EdgeKind: TypeAlias = tuple[str, bool, int]


#: The end of a condition that is written `_`.
WILDCARD = -1
# No real colour or label has a control character.
ANY_COLOUR = "\1"
ANY_KIND = "\1"


class Condition(NamedTuple):
    """A `no`: the shape of an edge that a match must not have, beyond the pattern's own edges.

    With the label `ANY_KIND` it has one end, and stands for every edge and hyperedge there.
    """

    label: str
    ordered: bool
    #: Each a vertex of the pattern, or `WILDCARD` for any vertex of the graph.
    ends: tuple[int, ...]
    #: The colour of each wildcard in turn, which may be `ANY_COLOUR`.
    colours: tuple[str, ...] = ()
    #: The vertices after `except`: an edge that has one of them for a wildcard is free.
    exempt: tuple[int, ...] = ()

    @property
    def kind(self) -> EdgeKind:
        return self.label, self.ordered, len(self.ends)

    @property
    def anchors(self) -> tuple[int, ...]:
        """The ends that are vertices of the pattern. There is at least one."""
        return tuple([v for v in self.ends if v != WILDCARD])

    @property
    def vertices(self) -> tuple[int, ...]:
        """Every vertex of the pattern that the condition names."""
        return self.anchors + self.exempt

    @property
    def looks_outside(self) -> bool:
        return bool(self.colours) or self.label == ANY_KIND


class Pattern(NamedTuple):
    """A graph, and what a match of it must not have besides; see `_conditions.py`."""

    colours: tuple[str, ...]
    edges: Edges
    #: The vertices that may have no edges but the pattern's own.
    sealed: frozenset[int] = frozenset()
    conditions: tuple[Condition, ...] = ()


def make_condition(
    label: str,
    ordered: bool,
    ends: Iterable[int],
    colours: Iterable[str] = (),
    exempt: Iterable[int] = (),
) -> Condition:
    label, ordered, ends = make_edge(label, ordered, ends)
    colours = tuple(colours if ordered else sorted(colours))
    return Condition(label, ordered, ends, colours, tuple(sorted(set(exempt))))


def seal(v: int, exempt: Iterable[int] = ()) -> Condition:
    """No further edge of any kind at `v`, but for those that also meet an exempt vertex."""
    return make_condition(ANY_KIND, True, [v], (), exempt)


def moved_conditions(
    conditions: Iterable[Condition], to: Sequence[int] | Mapping[int, int]
) -> list[Condition]:
    """The conditions with each vertex `v` replaced by `to[v]`."""
    return [moved_condition(condition, to) for condition in conditions]


def moved_condition(condition: Condition, to: Sequence[int] | Mapping[int, int]) -> Condition:
    label, ordered, ends, colours, exempt = condition
    ends = tuple([v if v == WILDCARD else to[v] for v in ends])
    if ordered and not exempt:
        # The usual condition of a site has nothing to sort.
        return Condition(label, ordered, ends, colours)
    return make_condition(label, ordered, ends, colours, [to[v] for v in exempt])


def ties(conditions: Iterable[Condition]) -> list[EdgeData]:
    """For each condition, a hyperedge on the vertices that it ties into one component."""
    return [("", True, condition.vertices) for condition in conditions]


def conditions_within(group: Sequence[int], conditions: Iterable[Condition]) -> list[Condition]:
    """The conditions of a component, renumbered within it."""
    local = {v: i for i, v in enumerate(group)}
    return moved_conditions((c for c in conditions if c.anchors[0] in local), local)


def make_edge(label: str, ordered: bool, ends: Iterable[int]) -> EdgeData:
    given = tuple(ends)
    # A single end has only one order.
    return (label, True, given) if ordered or len(given) == 1 else (label, False, (*sorted(given),))


def moved(edges: Iterable[EdgeData], to: Sequence[int] | Mapping[int, int]) -> list[EdgeData]:
    """The edges with each end `v` replaced by `to[v]`."""
    result: list[EdgeData] = []
    for label, ordered, ends in edges:
        if len(ends) == 2:
            a, b = to[ends[0]], to[ends[1]]
            result.append((label, ordered, (a, b) if ordered or a <= b else (b, a)))
        elif len(ends) == 1:
            result.append((label, True, (to[ends[0]],)))
        else:
            result.append(make_edge(label, ordered, [to[v] for v in ends]))
    return result


def connected_groups(size: int, edges: Iterable[EdgeData]) -> list[list[int]]:
    """The vertices of each connected component, in increasing order."""
    group = [[v] for v in range(size)]
    for _, _, ends in edges:
        large = group[ends[0]]
        for end in ends:
            small = group[end]
            if small is not large:
                if len(small) > len(large):
                    small, large = large, small
                large += small
                for v in small:
                    group[v] = large
    return [sorted(members) for v, members in enumerate(group) if members[0] == v]


def split_edges(groups: Sequence[Sequence[int]], edges: Iterable[EdgeData]) -> list[Edges]:
    """The edges of each group, renumbered within it."""
    owner = {v: i for i, group in enumerate(groups) for v in group}
    local = {v: i for group in groups for i, v in enumerate(group)}
    own: list[list[EdgeData]] = [[] for _ in groups]
    for edge in edges:
        own[owner[edge[2][0]]].append(edge)
    return [tuple(moved(group_edges, local)) for group_edges in own]


def component_vertices(pattern: Pattern) -> list[list[int]]:
    """The vertices of each of the pattern's `components`."""
    return connected_groups(len(pattern.colours), (*pattern.edges, *ties(pattern.conditions)))


def components(pattern: Pattern) -> list[Pattern]:
    """The parts of a pattern that no edge and no condition ties together."""
    groups = component_vertices(pattern)
    return [
        Pattern(
            tuple(pattern.colours[v] for v in group),
            edges,
            frozenset(i for i, v in enumerate(group) if v in pattern.sealed),
            tuple(conditions_within(group, pattern.conditions)) if pattern.conditions else (),
        )
        for group, edges in zip(groups, split_edges(groups, pattern.edges), strict=True)
    ]


def restricted(pattern: Pattern, vertices: Sequence[int]) -> Pattern:
    """What the pattern asks of these vertices, if no edge of the graph leads to its other ones."""
    to = {v: i for i, v in enumerate(vertices)}
    conditions = [
        condition._replace(exempt=tuple(v for v in condition.exempt if v in to))
        for condition in pattern.conditions
        if all(v in to for v in condition.anchors)
    ]
    return Pattern(
        tuple(pattern.colours[v] for v in vertices),
        tuple(moved([edge for edge in pattern.edges if edge[2][0] in to], to)),
        frozenset(to[v] for v in pattern.sealed if v in to),
        tuple(moved_conditions(conditions, to)),
    )


def disjoint_union(patterns: Iterable[Pattern]) -> Pattern:
    colours: list[str] = []
    edges: list[EdgeData] = []
    sealed: set[int] = set()
    conditions: list[Condition] = []
    for pattern in patterns:
        to = range(len(colours), len(colours) + len(pattern.colours))
        colours += pattern.colours
        edges += moved(pattern.edges, to)
        sealed.update(to[v] for v in pattern.sealed)
        conditions += moved_conditions(pattern.conditions, to)
    return Pattern(tuple(colours), tuple(edges), frozenset(sealed), tuple(conditions))
