"""What a degree of at most 1 forces on an overlap.

Such a degree is a *place* for one edge, as a site is in Kappa. Let the input of the earlier rule
fill a place of a vertex, and glue to it a vertex of the later rule that has an edge in the same
place. Unless that edge is shared with the earlier rule's output, the composite needs two edges
there, and acts on no state. Most overlaps of agents are like that, so they are not searched.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from sympy_ruleops.graphs._degrees import DegreeIndex
from sympy_ruleops.graphs._structure import EdgeData
from sympy_ruleops.rewriting._faces import Face
from sympy_ruleops.rewriting._parts import ABSENT, INPUT, OUTPUT

#: A vertex of the face that is searched, and one of the other.
_Pair: TypeAlias = tuple[int, int]
#: For each vertex, the edge in each of its places.
_Places: TypeAlias = list[dict[int, EdgeData]]


class Rigidity(NamedTuple):
    """What follows from gluing two vertices."""

    #: The pairs that cannot be glued.
    clashes: set[_Pair]
    #: For other pairs, the edges of the searched face that must then be shared.
    shared: dict[_Pair, set[EdgeData]]

    def forces(self, edge: EdgeData, image: Sequence[int]) -> bool:
        return any(edge in self.shared.get((v, image[v]), ()) for v in edge[2])


def rigidity(a: Face, b: Face, degrees: DegreeIndex) -> Rigidity | None:
    """For the overlaps of an input and an output, in either order. None if nothing is forced."""
    second, first = (a, b) if a.which == INPUT else (b, a)
    needed = _places(second, INPUT, degrees)
    taken, offered = _places(first, INPUT, degrees), _places(first, OUTPUT, degrees)
    # An edge's place depends on the colours of its ends.
    recolours = any(ABSENT not in fate and fate[0] != fate[1] for fate in first.diagram.fates)
    if recolours or needed is None or taken is None or offered is None:
        return None
    forced = Rigidity(set(), {})
    for v, places in enumerate(needed):
        for w in first.by_colour.get(second.colours[v], ()):
            pair = (v, w) if a is second else (w, v)
            for place in places.keys() & taken[w].keys():
                edge, other = places[place], offered[w].get(place)
                if other is None or other[:2] != edge[:2]:
                    forced.clashes.add(pair)
                else:
                    forced.shared.setdefault(pair, set()).add(edge if a is second else other)
    return forced if any(forced) else None


@lru_cache(maxsize=512)
def _places(face: Face, which: int, degrees: DegreeIndex) -> _Places | None:
    """The places on one side of a rule. None if two edges are in the same one."""
    colours = [fate[which] for fate in face.diagram.fates]
    places: _Places = [{} for _ in colours]
    for edge in face.diagram.edges[which]:
        for share in degrees.shares(edge, colours):
            if share.limit == 1:
                if share.bound in places[share.vertex]:
                    return None
                places[share.vertex][share.bound] = edge
    return places
