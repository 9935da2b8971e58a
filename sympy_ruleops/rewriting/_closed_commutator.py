"""The jump closure of a commutator with an observable: the rate at which its count changes.

A jump closure keeps only the input of each composite. So the output is dropped first, and one
canonical form is found for each term, where the commutator and then its closure would need two.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache, partial
from itertools import pairwise

from sympy_ruleops.graphs._structure import EdgeData, Pattern, moved
from sympy_ruleops.rewriting._composition import bracket, observed_change
from sympy_ruleops.rewriting._parts import ABSENT, INPUT, OUTPUT, Diagram, Part, parts_of
from sympy_ruleops.rewriting._relations import reduced
from sympy_ruleops.rewriting._restriction import Restriction, is_possible
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._sums import Sum, closure, extend
from sympy_ruleops.rewriting._weyl import word_of


def closed_commutator(known: Restriction, observable: Sum, rules: Sum) -> Sum:
    """The jump closure of [observable, rules], on a restricted set of graphs."""
    return closure(reduced(known, extend(partial(_bracket, known), observable, rules)))


def _bracket(known: Restriction, motif: LinearRule, rule: LinearRule) -> Mapping[LinearRule, int]:
    """A sum of rules that has the jump closure of [motif, rule] on these graphs."""
    if motif._is_conditioned or rule._is_conditioned or word_of(motif) is not None:
        return bracket(motif, rule, known.rigid_degrees)
    return observed_change(motif, rule, partial(_parts_without_output, known), known.rigid_degrees)


def _parts_without_output(
    known: Restriction, diagram: Diagram, connected: bool
) -> tuple[Part, ...] | None:
    """The components of a diagram that has the same input, and if possible changes nothing.

    None if the input is seen at once to be in no graph of the state space.
    """
    fates, edges, _ = diagram
    inputs = edges[INPUT]
    # The edges are sorted. Half of all overlaps may double one, which few state spaces allow.
    for edge, following in pairwise(inputs):
        if edge == following:
            end_colours = tuple([fates[v][INPUT] for v in edge[2]])
            if not _may_be_doubled(known, edge, end_colours):
                return None
    # A deleted vertex is sealed, which only its fate records, and a created one is in no input.
    if any(ABSENT in fate for fate in fates):
        return parts_of(diagram, connected)
    unchanged = tuple([(before, before) for before, _ in fates])
    return parts_of(Diagram(unchanged, (inputs, inputs)), connected and inputs == edges[OUTPUT])


@lru_cache(maxsize=4096)
def _may_be_doubled(known: Restriction, edge: EdgeData, end_colours: tuple[str, ...]) -> bool:
    colours = dict(zip(edge[2], end_colours, strict=True))
    new_index = {vertex: i for i, vertex in enumerate(colours)}
    return is_possible(known, Pattern(tuple(colours.values()), (*moved([edge, edge], new_index),)))
