"""The further edges whose counts the pair closure needs for a motif, besides the motif's own."""

from __future__ import annotations

from collections.abc import Iterator

from sympy_ruleops.graphs._conditions import forbids, watched_vertices
from sympy_ruleops.graphs._structure import Pattern
from sympy_ruleops.moments._motif_parts import edge_motif
from sympy_ruleops.moments._places import places_in, places_of, slots_of
from sympy_ruleops.moments._wiring import Wiring
from sympy_ruleops.rewriting._motifs import observable_of
from sympy_ruleops.rewriting._rule import LinearRule


def further_parts(wiring: Wiring, pattern: Pattern, has_given_degree: bool) -> Iterator[LinearRule]:
    """Yield the edges that a `no` weighs, and those that make up a mean degree that changes."""
    slots = slots_of(places_of(wiring.kinds), wiring.colours)
    for condition in pattern.conditions:
        if not condition.looks_outside:
            yield edge_motif(pattern, (condition.label, condition.ordered, condition.ends))
    watched = watched_vertices(pattern)
    for v, colour in enumerate(pattern.colours):
        barred = {s.place for s in slots if v in watched and forbids(pattern, s.edge_at(v))}
        written = [place for edge in pattern.edges for w, place in places_in(edge) if w == v]
        if not barred and len(written) < 2:
            continue
        places = barred.union(written)
        # Edges of several places may share one degree.
        for pool in wiring.shared_places(colour):
            if not places.isdisjoint(pool):
                places |= pool
        family = wiring.family[colour]
        for place in sorted(places):
            own = [slot for slot in slots if slot.place == place]
            if not (has_given_degree or wiring.keeps_mean(family, own)):
                yield from (observable_of(slot.pattern(c)) for c in family for slot in own)
            elif barred:
                yield from (observable_of(slot.pattern(colour)) for slot in own)
