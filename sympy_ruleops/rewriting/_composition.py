"""Sequential composition of two linear rules: along one overlap, and summed over all."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache

from sympy_ruleops.graphs._structure import moved
from sympy_ruleops.rewriting._faces import Face, face, face_size
from sympy_ruleops.rewriting._motifs import input_pattern, is_diagonal
from sympy_ruleops.rewriting._overlaps import Overlap, overlaps
from sympy_ruleops.rewriting._parts import INPUT, OUTPUT, Diagram, parts_of
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._weyl import acting, rule_of, word_of, word_product


def composite(second: Face, first: Face, overlap: Overlap) -> LinearRule:
    """`second` after `first`, along an overlap of the input of one with the output of the other.

    Components that the overlap does not touch keep their canonical form.
    """
    ours, new, untouched = second.touched(tuple({second.slot_of[v] for v, _ in overlap.vertices}))
    theirs, old, more = first.touched(tuple({first.slot_of[w] for _, w in overlap.vertices}))
    glued = {v - new[second.slot_of[v]]: w - old[first.slot_of[w]] for v, w in overlap.vertices}
    fates, to = list(theirs.fates), []
    for v, fate in enumerate(ours.fates):
        to.append(w := glued.get(v, len(fates)))
        if v in glued:
            fates[w] = fates[w][INPUT], fate[OUTPUT]
        else:
            fates.append(fate)
    needed, between = moved(ours.edges[INPUT], to), list(theirs.edges[OUTPUT])
    same = ours.edges[INPUT] == ours.edges[OUTPUT]
    outputs = needed.copy() if same else moved(ours.edges[OUTPUT], to)
    for _, (label, ordered, ends), copies in overlap.edges:
        shift = old[first.slot_of[ends[0]]]
        shared = label, ordered, tuple([w - shift for w in ends])
        for _ in range(copies):
            between.remove(shared)
            needed.remove(shared)
    edges = tuple(sorted([*theirs.edges[INPUT], *needed])), tuple(sorted(outputs + between))
    parts = parts_of(Diagram(tuple(fates), edges))
    return LinearRule(untouched + more + [(part, 1) for part in parts])


def _all_overlaps(
    second: LinearRule, first: LinearRule, total: bool = False
) -> tuple[Face, Face, Iterator[Overlap]]:
    needs, offers = face_size(second, INPUT), face_size(first, OUTPUT)
    most = needs if total else min(needs, offers)
    a, b = face(second, INPUT, most), face(first, OUTPUT, most)
    if total or needs <= offers:
        return a, b, overlaps(a, b, total)
    return a, b, map(Overlap.swapped, overlaps(b, a))


@lru_cache(maxsize=256)
def composites(
    second: LinearRule, first: LinearRule, total: bool = False
) -> Mapping[LinearRule, int]:
    """The product of two basis elements: each composite, and how many matches give it.

    With `total`, `first` creates a graph and the input of `second` must lie wholly within it.
    """
    if (x := word_of(second)) is not None and (y := word_of(first)) is not None:
        return {rule_of(word): n for word, n in (acting if total else word_product)(x, y)}
    a, b, found = _all_overlaps(second, first, total)
    result: dict[LinearRule, int] = {}
    for overlap in found:
        rule = composite(a, b, overlap)
        result[rule] = result.get(rule, 0) + overlap.weight
    return result


def bracket(x: LinearRule, y: LinearRule) -> Mapping[LinearRule, int]:
    """The commutator of two basis elements."""
    lone = word_of(x) is not None and word_of(y) is not None
    if not lone and is_diagonal(x):
        return {} if _reads(x).isdisjoint(_writes(y)) else _observed_change(x, y)
    if not lone and is_diagonal(y):
        return {rule: -n for rule, n in bracket(y, x).items()}
    result = dict(composites(x, y))
    for rule, n in composites(y, x).items():
        result[rule] = result.get(rule, 0) - n
    return result


@lru_cache(maxsize=8192)
def _observed_change(observable: LinearRule, rule: LinearRule) -> Mapping[LinearRule, int]:
    """[observable, rule]. An overlap that misses all the rule changes occurs in both orders."""
    result: dict[LinearRule, int] = {}
    for sign, second, first in ((1, observable, rule), (-1, rule, observable)):
        a, b, found = _all_overlaps(second, first)
        for overlap in found:
            if _sees_change(a, b, overlap) if sign > 0 else _sees_change(b, a, overlap.swapped()):
                term = composite(a, b, overlap)
                result[term] = result.get(term, 0) + sign * overlap.weight
    return result


def _sees_change(observable: Face, rule: Face, overlap: Overlap) -> bool:
    fates = rule.diagram.fates
    return any(edge in rule.changed_edges for _, edge, _ in overlap.edges) or any(
        fates[w][INPUT] != fates[w][OUTPUT] or (observable.sealed[v] and w in rule.rewired)
        for v, w in overlap.vertices
    )


@lru_cache(maxsize=8192)
def _reads(observable: LinearRule) -> frozenset[object]:
    """The kinds of change that could alter a count; see `_writes`."""
    colours, edges, sealed = input_pattern(observable)
    return frozenset(
        [("vertex", colour) for colour in colours]
        + [("degree", colours[v]) for v in sealed]
        + [(label, frozenset(colours[v] for v in ends)) for label, _, ends in edges]
    )


@lru_cache(maxsize=8192)
def _writes(rule: LinearRule) -> frozenset[object]:
    """The kinds of change that a rule makes: `_sees_change`, judged by colours alone."""
    side = face(rule, INPUT, 1)
    fates, kinds = side.diagram.fates, set[object]()
    for which in (INPUT, OUTPUT):
        kinds.update(("vertex", fate[which]) for fate in fates if fate[INPUT] != fate[OUTPUT])
        kinds.update(("degree", fates[v][which]) for v in side.rewired)
        kinds.update(
            (label, frozenset(fates[v][which] for v in ends))
            for label, _, ends in side.changed_edges
        )
    return frozenset(kinds)
