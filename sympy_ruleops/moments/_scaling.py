"""How the graphs of a model grow with their number of vertices N.

A kind of edge is *sparse* if a vertex keeps a finite number of them, and *dense* if it has a
finite share of all that it could have. A sparse graph looks like a tree from almost every vertex,
but for the cycles that the model puts there. What cannot be shown to vanish is kept.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import product
from random import Random
from typing import TypeAlias

from sympy import Add, Dummy, Expr, Symbol, degree

from sympy_ruleops._limits import spend
from sympy_ruleops.algebra._chart import linear_forms
from sympy_ruleops.calculus._conversion import Piece
from sympy_ruleops.graphs._conditions import covers, forbids, has_conditions
from sympy_ruleops.graphs._cycles import Cycles, girth, independent_cycles, is_loop, of_kinds
from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.graphs._matching import automorphisms
from sympy_ruleops.graphs._structure import (
    ANY_KIND,
    EdgeData,
    EdgeKind,
    Edges,
    Pattern,
    connected_groups,
    moved,
)
from sympy_ruleops.models._initial import initial_parts
from sympy_ruleops.models._model import Model
from sympy_ruleops.moments._places import Place, kind_of
from sympy_ruleops.rewriting._motifs import input_pattern
from sympy_ruleops.rewriting._parts import ABSENT, INPUT, OUTPUT
from sympy_ruleops.rewriting._restriction import is_possible
from sympy_ruleops.rewriting._rule import LinearRule

#: What a smaller share of the initial edges have is an accident, as a random graph has a few.
BULK = 0.01
#: In a large initial graph, that share is estimated from so many edges.
_SAMPLE = 1000
#: An initial graph is dense if its mean degree is above this number, and above this share of N.
DENSE_DEGREE, DENSE_SHARE = 10, 0.25
#: (label, whether the ends are ordered, their colours).
ColouredEdge: TypeAlias = tuple[str, bool, tuple[str, ...]]


class Edit:
    """What one rule does to edges. The vertices are numbered as in its input, the new ones last."""

    def __init__(self, rule: LinearRule, rate: Expr) -> None:
        diagram = rule._diagram
        self.rate = rate
        self.input, old = diagram.side(INPUT)
        self.output, _ = diagram.side(OUTPUT)
        new = [v for v, fate in enumerate(diagram.fates) if fate[INPUT] == ABSENT]
        self.fates = diagram.fates
        place = {v: i for i, v in enumerate([*old, *new])}
        before, after = Counter(self.input.edges), Counter(moved(diagram.edges[OUTPUT], place))
        self.added: Edges = tuple((after - before).elements())
        self.removed: Edges = tuple((before - after).elements())
        self.kept: Edges = tuple((before & after).elements())
        self.changes_vertices = any(fate[INPUT] != fate[OUTPUT] for fate in diagram.fates)

    @cached_property
    def joins_near_vertices(self) -> bool:
        """Whether it makes a new path between two vertices that its input connects."""
        for part in map(set, connected_groups(len(self.input.colours), self.input.edges)):
            elsewhere = [edge for edge in self.kept if edge[2][0] not in part]
            groups = connected_groups(len(self.fates), [*self.added, *elsewhere])
            if any(len(part.intersection(group)) > 1 for group in groups):
                return True
        return False

    def may_change(self, pattern: Pattern) -> bool:
        """False if it keeps all vertices, and the pattern names no label of an edge it changes."""
        labels = {edge[0] for edge in pattern.edges} | {x.label for x in pattern.conditions}
        if self.changes_vertices or pattern.sealed or ANY_KIND in labels:
            return True
        return any(edge[0] in labels for edge in (*self.added, *self.removed))

    def may_repeat(self, edge: EdgeData) -> bool:
        """Whether an edge that it adds may be there already."""
        return max(edge[2]) < len(self.input.colours) and not forbids(self.input, edge)

    def is_first_at_a_vertex(self, edge: EdgeData) -> bool:
        """Whether it adds an edge only where one of the ends has no such edge to any vertex."""
        wide = [condition for condition in self.input.conditions if condition.looks_outside]
        return any(covers(condition, edge, self.input.colours) for condition in wide)


class Scaling:
    """Which kinds of edge of a model are dense, and which patterns are too rare to count."""

    def __init__(self, model: Model, pieces: Iterable[Piece]) -> None:
        self._model = model
        self._edits = [Edit(rule, piece.rate) for piece in pieces for rule in piece.rules]
        self._initial = [graph._data for graph in initial_parts(model.init) or ()]
        observed = [motif for form in linear_forms(model.observables).values() for motif in form]
        #: The patterns that the model names. They are all taken to matter.
        self._named = [side for edit in self._edits for side in (edit.input, edit.output)]
        self._named += map(input_pattern, observed)
        graphs = [*self._named, *self._initial]
        self.kinds = frozenset(kind_of(edge) for graph in graphs for edge in graph.edges)
        self.dense = self._dense_kinds()
        self._repeated: dict[EdgeKind, bool] = {}
        self._cycles: dict[tuple[frozenset[EdgeKind], int], bool] = {}

    @property
    def in_words(self) -> str:
        """Which limit this is, in words that can follow "Approximate, by"."""
        sparse = {kind for kind in self.kinds - self.dense if kind[2] > 1}
        if self.dense and not sparse:
            return "the deterministic limit of a large dense graph, whose degrees grow with it"
        if self.dense:
            shapes = ", ".join(str(Place(kind, 0)) for kind in sorted(self.dense))
            words = f"the deterministic limit of a large graph that is dense only in {shapes}"
        else:
            words = "the deterministic limit of a large sparse graph, whose degrees stay finite"
        if not self._initial:
            words += ", and which starts with no short cycles but those that the model names"
        return words

    def order(self, pattern: Pattern) -> int:
        """The power of N in a pattern's count: its number of parts, if dense edges are ignored."""
        return len(_parts(pattern, self.dense))

    def vanishes(self, pattern: Pattern) -> bool:
        """Whether a pattern has an edge, a double edge or a cycle that almost no vertex is on."""
        for edge, copies in Counter(pattern.edges).items():
            if self._initial and _coloured(edge, pattern) not in self._coloured_edges:
                return True
            if is_loop(edge) and kind_of(edge) not in self._looped:
                return True
            if copies > 1 and not self.has_parallel_edges(kind_of(edge)):
                return True
        return self._has_rare_cycle(pattern)

    def untied(self, pattern: Pattern) -> list[tuple[int, Pattern]] | None:
        """A pattern as a sum in which no condition names two vertices; None if none is known."""
        return None

    def has_parallel_edges(self, kind: EdgeKind) -> bool:
        """Whether a finite share of the edges of a kind may have a copy."""
        if kind not in self._repeated:
            self._repeated[kind] = self._may_be_parallel(kind)
        return self._repeated[kind]

    def has_cycles(self, kinds: Iterable[EdgeKind], longest: int) -> bool:
        """Whether a finite share of these edges may be on cycles of them, up to this length."""
        key = frozenset(kinds), longest
        if key not in self._cycles:
            self._cycles[key] = self._may_have_cycles(*key)
        return self._cycles[key]

    @cached_property
    def _coloured_edges(self) -> set[ColouredEdge]:
        """The edges of the named patterns and the initial graph, and what recolouring makes."""
        graphs = [*self._named, *self._initial]
        found = {_coloured(edge, graph) for graph in graphs for edge in graph.edges}
        changes = {fate for edit in self._edits for fate in edit.fates if ABSENT not in fate}
        todo = list(found)
        while todo:
            label, ordered, colours = todo.pop()
            spend(len(colours) * len(changes))
            for (i, colour), (before, after) in product(enumerate(colours), changes):
                if colour == before:
                    new = [*colours[:i], after, *colours[i + 1 :]]
                    edge = label, ordered, tuple(new if ordered else sorted(new))
                    if edge not in found:
                        found.add(edge)
                        todo.append(edge)
        return found

    @cached_property
    def _looped(self) -> set[EdgeKind]:
        """The kinds of edge that have loops. Only a rule that shows a loop can make one."""
        kinds = {kind_of(edge) for graph in self._named for edge in graph.edges if is_loop(edge)}
        for graph in self._initial:
            edges = Counter(map(kind_of, graph.edges))
            loops = Counter(map(kind_of, filter(is_loop, graph.edges)))
            kinds.update(kind for kind in loops if loops[kind] >= BULK * edges[kind])
        return kinds

    def _may_be_parallel(self, kind: EdgeKind) -> bool:
        if any(_share_of_copies(of_kinds(graph.edges, [kind])) for graph in self._named):
            return True
        if any(_share_of_copies(of_kinds(graph.edges, [kind])) >= BULK for graph in self._initial):
            return True
        known = self._model.state_space._restriction
        for edit in self._edits:
            for edge in filter(edit.may_repeat, of_kinds(edit.added, [kind])):
                # Before the step, the edge that is repeated would make this pattern.
                before = edit.input._replace(edges=(*edit.input.edges, edge))
                if self._has_rare_cycle(before) or not is_possible(known, before):
                    continue
                is_near = len(_parts(before, ())) == len(_parts(edit.input, ()))
                if is_near or kind in self.dense:
                    return True
        return False

    def _has_rare_cycle(self, pattern: Pattern) -> bool:
        """Whether a pattern has a cycle that vanishes. Parallel edges count as one."""
        simple = pattern._replace(edges=tuple(set(pattern.edges)))
        length = girth(simple)
        return length is not None and not self.has_cycles(map(kind_of, simple.edges), length)

    def _may_have_cycles(self, kinds: frozenset[EdgeKind], longest: int) -> bool:
        if kinds & self.dense:
            return True
        if any(of_kinds(edit.added, kinds) and edit.joins_near_vertices for edit in self._edits):
            # Such a rule may turn any cycle into a shorter one, or into one of other edges.
            return bool(
                self.dense
                or any(map(independent_cycles, self._named))
                or any(independent_cycles(g) > BULK * len(g.edges) for g in self._initial)
            )
        for graph in self._named:
            length = girth(graph._replace(edges=of_kinds(graph.edges, kinds)))
            if length is not None and length <= longest:
                return True
        return any(_has_cycles_in_bulk(of_kinds(g.edges, kinds), longest) for g in self._initial)

    def _dense_kinds(self) -> frozenset[EdgeKind]:
        """The kinds that are dense at the start, or that rules add at a total rate of order N^2."""
        dense = set(self._dense_at_the_start())
        # A rule that changes a vertex, or uses up a sparse edge, can act only of order N times.
        edits = [edit for edit in self._edits if edit.added and not edit.changes_vertices]
        while True:
            more = {kind for edit in edits for kind in self._filled_by(edit, dense)} - dense
            if not more:
                return frozenset(dense)
            dense |= more

    def _dense_at_the_start(self) -> Iterator[EdgeKind]:
        size, edges = self._initial_numbers()
        for kind, number in edges.items():
            _, ordered, arity = kind
            ends = number * (1 if ordered else arity)
            if size and ends / size > max(DENSE_DEGREE, DENSE_SHARE * size):
                yield kind

    def _initial_numbers(self) -> tuple[float, Mapping[EdgeKind, float]]:
        """The numbers of vertices and of edges at the start, as far as `init` has numbers."""
        model = self._model
        if isinstance(model.init, Graph):
            (graph,) = self._initial
            return len(graph.colours), Counter(map(kind_of, set(graph.edges)))
        if self._initial or not model.init:
            return 0, {}
        found: dict[LinearRule, float] = {}
        for name, form in linear_forms(model.observables).items():
            if len(form) == 1 and name in model.init and model.init[name].is_number:
                ((motif, weight),) = form.items()
                found[motif] = float(model.init[name]) / float(weight)
        size, edges = 0.0, defaultdict[EdgeKind, float](float)
        for motif, matches in found.items():
            pattern = input_pattern(motif)
            if not pattern.edges and not has_conditions(pattern):
                size += matches
            elif len(pattern.edges) == 1 and not has_conditions(pattern):
                edges[kind_of(pattern.edges[0])] += matches / automorphisms(pattern)
        return size, edges

    def _filled_by(self, edit: Edit, dense: set[EdgeKind]) -> Iterator[EdgeKind]:
        """The kinds of edge that a rule makes dense, if these are."""
        parts = _parts(edit.input, dense)
        if len(parts) < 2 or of_kinds(edit.removed, dense) != edit.removed:
            return
        for edge in edit.added:
            is_far = not any(set(edge[2]) <= set(part) for part in parts)
            is_free = is_far and not edit.is_first_at_a_vertex(edge)
            if is_free and len(parts) + self._order_of_rate(edit.rate) > 1:
                yield kind_of(edge)

    @cached_property
    def _sizes(self) -> set[Expr]:
        """The symbols in the initial number of vertices. A mean degree or a share is not one."""
        init = self._model.init
        if not init or isinstance(init, Graph):
            return set()
        if self._initial:
            numbers = [len(graph._data.colours) * copies for graph, copies in init.items()]
        else:
            numbers = [
                init[name]
                for name, form in linear_forms(self._model.observables).items()
                if name in init and not any(input_pattern(motif).edges for motif in form)
            ]
        # If only edges are counted, any of their symbols may be the size.
        return set(Add(*(numbers or init.values())).expand().free_symbols)

    def _order_of_rate(self, rate: Expr) -> Expr | int:
        """The power of N in a rate, if the counts and the `_sizes` are of order N."""
        size = Dummy(positive=True)
        large = {*map(Symbol, self._model.observables), *self._sizes}
        top, bottom = rate.xreplace({x: size * x for x in large}).as_numer_denom()
        if top.is_polynomial(size) and bottom.is_polynomial(size):
            return degree(top, size) - degree(bottom, size)
        # The dense limit drops less, so it is the safe one.
        return 0


def _parts(pattern: Pattern, ignored: Collection[EdgeKind]) -> list[list[int]]:
    """The vertices that a pattern's edges connect, apart from edges of some kinds."""
    edges = [edge for edge in pattern.edges if kind_of(edge) not in ignored]
    return connected_groups(len(pattern.colours), edges)


def _coloured(edge: EdgeData, graph: Pattern) -> ColouredEdge:
    label, ordered, ends = edge
    colours = [graph.colours[v] for v in ends]
    return label, ordered, tuple(colours if ordered else sorted(colours))


def _share_of_copies(edges: Edges) -> float:
    """The share of the edges that have a parallel one."""
    return sum(n for n in Counter(edges).values() if n > 1) / max(len(edges), 1)


def _has_cycles_in_bulk(edges: Edges, longest: int) -> bool:
    """Whether the share `BULK` of the edges is on cycles up to this length."""
    cycles = Cycles(edges)
    sample = Random(0).sample(range(len(edges)), min(len(edges), _SAMPLE))
    found = 0
    for edge in sample:
        found += cycles.passes(edge, longest)
        if found >= BULK * len(sample):
            return True
    return False
