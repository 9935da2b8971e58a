"""What is known of all the graphs in question, and which patterns it leaves possible."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache

from sympy_ruleops.graphs._degrees import DegreeBound, DegreeIndex
from sympy_ruleops.graphs._extensions import Palette, needs_palette
from sympy_ruleops.graphs._matching import embeddings
from sympy_ruleops.graphs._structure import Condition, Pattern
from sympy_ruleops.rewriting._motifs import input_pattern
from sympy_ruleops.rewriting._rule import LinearRule

_PARALLEL_EDGES = ("parallel", 0)
# An index is a key of other caches, so equal degrees get the same one.
_degree_index = lru_cache(maxsize=64)(DegreeIndex)


@dataclass(frozen=True)
class Restriction:
    """A state space as plain data."""

    #: The observables that are 0 on its graphs.
    forbidden: tuple[LinearRule, ...] = ()
    #: None if they may have any colour and any kind of edge.
    palette: Palette | None = None
    #: Whether a `!` is rewritten as a `no` is. Where there is no `no` to compare it with, it stays.
    opens_seals: bool = False
    degrees: tuple[DegreeBound, ...] = ()

    @cached_property
    def has_exact_degrees(self) -> bool:
        return any(bound.is_exact for bound in self.degrees)

    @cached_property
    def degree_index(self) -> DegreeIndex:
        return _degree_index(self.degrees)

    @cached_property
    def rigid_degrees(self) -> DegreeIndex | None:
        """The degrees, if any of them allows only one edge and so narrows the overlaps."""
        return self.degree_index if any(bound.limit == 1 for bound in self.degrees) else None

    @cached_property
    def forbidden_patterns(self) -> list[tuple[Pattern, set[object]]]:
        """Each forbidden pattern, with its `_features`."""
        return [(p, _features(p)) for p in map(input_pattern, self.forbidden)]

    @cached_property
    def exact_bounds(self) -> dict[str, list[DegreeBound]]:
        """For each colour, the exact degrees whose edges can be listed."""
        by_colour: dict[str, list[DegreeBound]] = {}
        for bound in self.degrees:
            if bound.is_exact and all(can_list(self, shape) for shape in bound.shapes):
                for colour in bound.colours:
                    by_colour.setdefault(colour, []).append(bound)
        return by_colour

    @cached_property
    def _hash(self) -> int:
        return hash((self.forbidden, self.palette, self.opens_seals, self.degrees))

    def __hash__(self) -> int:
        # It is the key of many caches, and may be long.
        return self._hash


@lru_cache(maxsize=50_000)
def allows(known: Restriction, rule: LinearRule) -> bool:
    """Whether the rule's input `is_possible`."""
    return is_possible(known, input_pattern(rule))


def is_possible(known: Restriction, graph: Pattern) -> bool:
    """Whether a pattern is within the degrees, and free of the forbidden patterns."""
    if known.degrees and known.degree_index.is_exceeded(graph):
        return False
    features = _features(graph)
    return not any(
        needed <= features and any(embeddings(pattern, graph))
        for pattern, needed in known.forbidden_patterns
    )


def _features(pattern: Pattern) -> set[object]:
    """What any larger pattern has too: a first vertex of a colour, a second, and so for edges.

    Parallel edges are a feature too, so that a simple graph is not searched for them.
    """
    edges = ((label, len(set(ends))) for label, _, ends in pattern.edges)
    things = Counter([*pattern.colours, *edges])
    if len(set(pattern.edges)) < len(pattern.edges):
        things[_PARALLEL_EDGES] = 1
    return {(thing, i) for thing, n in things.items() for i in range(n)}


def can_list(known: Restriction, shape: Condition) -> bool:
    """Whether enough is known to list the edges of this shape."""
    return known.palette is not None or not needs_palette(shape)
