"""Sequential composition of two linear rules: along one overlap, and summed over all."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import TypeAlias

from sympy_ruleops.graphs._conditions import watched_vertices
from sympy_ruleops.graphs._degrees import DegreeIndex
from sympy_ruleops.graphs._structure import EdgeData, Edges, moved
from sympy_ruleops.rewriting._conditions import conditioned_composite, disturbs
from sympy_ruleops.rewriting._faces import Face, face, face_size
from sympy_ruleops.rewriting._motifs import input_pattern, is_diagonal
from sympy_ruleops.rewriting._overlaps import Overlap, overlaps
from sympy_ruleops.rewriting._parts import ABSENT, INPUT, OUTPUT, Diagram, Part, joined, parts_of
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._weyl import acting, rule_of, word_of, word_product

#: What makes canonical components of a diagram, which may be known to be connected.
#: It may give None, to drop the composite.
_Splitter: TypeAlias = Callable[[Diagram, bool], tuple[Part, ...] | None]


def composite(
    second: Face, first: Face, overlap: Overlap, split: _Splitter = parts_of
) -> LinearRule | None:
    """`second` after `first`, along an overlap of the input of one with the output of the other.

    Components that the overlap does not touch keep their canonical form. None if a condition rules
    the overlap out.
    """
    pieces = _composite(second, first, overlap, split)
    return None if pieces is None else _rule(pieces)


_Copies: TypeAlias = tuple[tuple[Part, int], ...]
#: The copies of the components that an overlap leaves alone, and the components that it makes.
_Pieces: TypeAlias = tuple[_Copies, tuple[Part, ...]]


def _rule(pieces: _Pieces) -> LinearRule:
    untouched, made = pieces
    return LinearRule([*untouched, *[(part, 1) for part in made]])


_small_rule = lru_cache(maxsize=20_000)(_rule)


def _composite(
    second: Face, first: Face, overlap: Overlap, split: _Splitter = parts_of
) -> _Pieces | None:
    slots = [(second.slot_of[v], first.slot_of[w], v, w) for v, w in overlap.vertices]
    ours, new, untouched = second.touched(frozenset([slot[0] for slot in slots]))
    theirs, old, more = first.touched(frozenset([slot[1] for slot in slots]))
    is_conditioned = second.rule._is_conditioned or first.rule._is_conditioned
    if is_conditioned:
        # These components come last, so the numbers of the others' vertices stay.
        ours, untouched = _joined_with(ours, untouched, _disturbed(second.rule, first.rule))
        theirs, more = _joined_with(theirs, more, _disturbing(second.rule, first.rule))
    glued = {v - new[i]: w - old[j] for i, j, v, w in slots}
    fates, to = list(theirs.fates), []
    for v, fate in enumerate(ours.fates):
        to.append(w := glued.get(v, len(fates)))
        if v in glued:
            fates[w] = fates[w][INPUT], fate[OUTPUT]
        else:
            fates.append(fate)
    # An edge that `first` makes and `second` takes is in neither side of the composite.
    needed, shared = moved(ours.edges[INPUT], to), []
    for _, (label, ordered, ends), copies in overlap.edges:
        shift = old[first.slot_of[ends[0]]]
        shared += [(label, ordered, tuple([w - shift for w in ends]))] * copies
    if is_conditioned:
        needed, left = [*_merged((), needed, shared)], _merged(theirs.edges[OUTPUT], [], shared)
        diagram = conditioned_composite(ours, theirs, to, fates, needed, left)
        return None if diagram is None else (untouched + more, parts_of(diagram))
    inputs = _merged(theirs.edges[INPUT], needed, shared)
    same = ours.edges[INPUT] == ours.edges[OUTPUT]
    if same and theirs.edges[INPUT] == theirs.edges[OUTPUT]:
        edges = inputs, inputs
    else:
        edges = inputs, _merged(theirs.edges[OUTPUT], moved(ours.edges[OUTPUT], to), shared)
    # What is glued to one component stays together, unless an edge or a vertex vanishes.
    connected = len(new) == 1 and (same or not overlap.edges) and (ABSENT, ABSENT) not in fates
    made = split(Diagram(tuple(fates), edges), connected)
    return None if made is None else (untouched + more, made)


@lru_cache(maxsize=1024)
def _disturbed(second: LinearRule, first: LinearRule) -> set[str]:
    """The keys of the components of `second` whose matches `first` can affect from outside."""
    return {b.key for b, _ in second._parts if any(disturbs(a, b) for a, _ in first._parts)}


@lru_cache(maxsize=1024)
def _disturbing(second: LinearRule, first: LinearRule) -> set[str]:
    """The keys of the components of `first` that can do so."""
    return {a.key for a, _ in first._parts if any(disturbs(a, b) for b, _ in second._parts)}


def _joined_with(diagram: Diagram, parts: _Copies, wanted: set[str]) -> tuple[Diagram, _Copies]:
    """The diagram with every copy of the wanted components beside it, and the other components."""
    taken = [part.diagram for part, copies in parts if part.key in wanted for _ in range(copies)]
    return joined([diagram, *taken]), tuple(item for item in parts if item[0].key not in wanted)


def _merged(edges: Edges, more: list[EdgeData], less: list[EdgeData]) -> Edges:
    """`edges` and `more` without `less`, sorted. It uses up `more`."""
    more += edges
    for edge in less:
        more.remove(edge)
    more.sort()
    return tuple(more)


def _all_overlaps(
    second: LinearRule, first: LinearRule, total: bool = False, degrees: DegreeIndex | None = None
) -> tuple[Face, Face, Iterator[Overlap]]:
    needs, offers = face_size(second, INPUT), face_size(first, OUTPUT)
    most = needs if total else min(needs, offers)
    a, b = face(second, INPUT, most), face(first, OUTPUT, most)
    if total or needs <= offers:
        return a, b, overlaps(a, b, total, degrees)
    return a, b, map(Overlap.swapped, overlaps(b, a, degrees=degrees))


@lru_cache(maxsize=256)
def composites(
    second: LinearRule, first: LinearRule, total: bool = False
) -> Mapping[LinearRule, int]:
    """The product of two basis elements: each composite, and how many matches give it.

    With `total`, `first` creates a graph and the input of `second` must lie wholly within it.
    """
    if (x := word_of(second)) is not None and (y := word_of(first)) is not None:
        return {rule_of(word): n for word, n in (acting if total else word_product)(x, y)}
    a, b, every_overlap = _all_overlaps(second, first, total)
    # Small rules recur. As one object, they are built once and compare at once.
    build = _small_rule if len(a.colours) + len(b.colours) <= 24 else _rule
    result: dict[LinearRule, int] = {}
    for overlap in every_overlap:
        if (pieces := _composite(a, b, overlap)) is not None:
            rule = build(pieces)
            result[rule] = result.get(rule, 0) + overlap.weight
    return result


def bracket(
    x: LinearRule, y: LinearRule, degrees: DegreeIndex | None = None
) -> Mapping[LinearRule, int]:
    """The commutator of two basis elements. Terms that exceed the `degrees` may be left out."""
    lone = word_of(x) is not None and word_of(y) is not None
    if not lone and is_diagonal(x):
        if not ((x._is_conditioned or y._is_conditioned) and _disturbed(x, y)):
            # Most pairs commute, and would crowd the others out of the cache.
            return {} if _reads(x).isdisjoint(_writes(y)) else _cached_change(x, y, degrees=degrees)
    elif not lone and is_diagonal(y):
        return {rule: -n for rule, n in bracket(y, x, degrees).items()}
    result = dict(composites(x, y))
    for rule, n in composites(y, x).items():
        result[rule] = result.get(rule, 0) - n
    return result


def observed_change(
    observable: LinearRule,
    rule: LinearRule,
    split: _Splitter = parts_of,
    degrees: DegreeIndex | None = None,
) -> Mapping[LinearRule, int]:
    """[observable, rule], if the rule cannot affect the observable without overlapping it.

    An overlap that misses all that the rule changes occurs in both orders, and is left out.
    """
    if _reads(observable).isdisjoint(_writes(rule)):
        return {}
    result: dict[LinearRule, int] = {}
    for sign, second, first in ((1, observable, rule), (-1, rule, observable)):
        a, b, every_overlap = _all_overlaps(second, first, degrees=degrees)
        for overlap in every_overlap:
            seen = (a, b, overlap) if sign > 0 else (b, a, overlap.swapped())
            if _sees_change(*seen) and (term := composite(a, b, overlap, split)) is not None:
                result[term] = result.get(term, 0) + sign * overlap.weight
    return result


_cached_change = lru_cache(maxsize=8192)(observed_change)


def _sees_change(observable: Face, rule: Face, overlap: Overlap) -> bool:
    """Whether the rule changes anything that the observable looks at, along this overlap."""
    fates = rule.diagram.fates
    return any(edge in rule.changed_edges for _, edge, _ in overlap.edges) or any(
        fates[w][INPUT] != fates[w][OUTPUT] or (w in rule.rewired and v in observable.watched)
        for v, w in overlap.vertices
    )


@lru_cache(maxsize=8192)
def _reads(observable: LinearRule) -> frozenset[object]:
    """The kinds of change that could alter a count; see `_writes`."""
    pattern = input_pattern(observable)
    colours, edges = pattern.colours, pattern.edges
    return frozenset(
        [("vertex", colour) for colour in colours]
        + [("degree", colours[v]) for v in watched_vertices(pattern)]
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
