"""Which patterns of a Kappa model can never occur. What is not proved impossible is kept.

The *view* of an agent is the state of each site, and the port to which each is bound. The views
that can occur are found by applying the rules to views alone (Danos, Feret, Fontana and Krivine,
VMCAI 2008). An agent with many sites has too many, so its slots are followed in *packs*.

`models/_site_invariants.py` proves less, for exact equations: pairs of facts that no mixture of any
size has. Fragments need whole views, to eliminate one pattern by the others. They also need to know
which rings are absent, and that holds only in a large mixture, where the parts of a rule never meet
in one complex. So what is found here must not enter a model's state space.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from math import prod
from typing import NamedTuple, TypeAlias

from sympy_ruleops._limits import spend
from sympy_ruleops.graphs._sites._agents import Mark
from sympy_ruleops.graphs._sites._signature import Port
from sympy_ruleops.graphs._structure import Pattern, connected_groups
from sympy_ruleops.moments._fragments._shapes import (
    Bond,
    NotSites,
    Shape,
    Shapes,
    Slot,
    Tests,
    Value,
)
from sympy_ruleops.moments._scaling import Edit
from sympy_ruleops.rewriting._parts import ABSENT, INPUT, OUTPUT

#: Slots are put in one pack only while the signature allows it at most so many views.
_MOST_VIEWS = 600
#: The value of each slot of a pack.
View: TypeAlias = tuple[Value, ...]
Values: TypeAlias = Mapping[Slot, Value]


class Pack(NamedTuple):
    """Some slots of an agent, and the values that they can have together."""

    slots: tuple[Slot, ...]
    views: set[View]

    def passing(self, tests: Tests) -> Collection[View]:
        views: Collection[View] = self.views
        for i, slot in enumerate(self.slots):
            if (values := tests.get(slot)) is not None:
                views = [view for view in views if view[i] in values]
        return views


class _Step(NamedTuple):
    """What a rule does, in views and in bonds."""

    before: Shape
    #: The name of an agent, what is asked of it, and what is set.
    changed: list[tuple[str, Tests, Values]]
    created: Sequence[tuple[str, Values]]
    #: The agents and the bonds afterwards, in the numbering of `before`.
    after: Shape


class Reachable:
    """The views that can occur, and the kinds of bond that can be on a ring.

    The parts of a rule are taken to lie in different complexes, as they do in a large mixture.
    Without `initial` graphs, whatever the signature allows can occur.
    """

    def __init__(self, shapes: Shapes, edits: Iterable[Edit], initial: Sequence[Pattern]) -> None:
        self._shapes = shapes
        steps = [step for edit in edits for step in self._steps(edit)]
        self.packs = {name: self._empty_packs(name, steps) for name in shapes.types}
        self._seen: set[object] = set()
        self._on_rings: set[frozenset[Port]] | None = None
        if not initial:
            for name, values in shapes.values.items():
                own = [Pack((slot,), {(x,) for x in values[slot]}) for slot in values]
                self.packs[name] = [Pack((), {()}), *own]
            return
        self._on_rings = set()
        for graph in initial:
            self._start_from(graph)
        self._apply_until_stable(steps)
        for name, packs in self.packs.items():
            self.packs[name] = [factor for pack in packs for factor in _factors(pack)]

    def allows(self, shape: Shape) -> bool:
        """False only if the shape never occurs."""
        if self._on_rings is not None and not _ring_kinds(shape) <= self._on_rings:
            return False
        return all(map(self._has_view, shape.agents, shape.all_tests()))

    def _has_view(self, name: str, tests: Tests) -> bool:
        # Views are only ever added, so an agent that had one keeps it.
        key = name, frozenset(tests.items())
        if key not in self._seen and all(pack.passing(tests) for pack in self.packs[name]):
            self._seen.add(key)
        return key in self._seen

    def may_be_on_ring(self, kind: frozenset[Port]) -> bool:
        return self._on_rings is None or kind in self._on_rings

    def _steps(self, edit: Edit) -> Iterator[_Step]:
        shapes = self._shapes
        if any(ABSENT not in fate and fate[INPUT] != fate[OUTPUT] for fate in edit.fates):
            raise NotSites
        old = [fate for fate in edit.fates if fate[INPUT] != ABSENT]
        new = [fate[OUTPUT] for fate in edit.fates if fate[INPUT] == ABSENT]
        colours = (*edit.input.colours, *new)
        agents = shapes.agents(colours)
        sets: list[dict[Slot, Value]] = [{} for _ in agents]
        for edge in edit.removed:
            for v, slot, _ in shapes.said_by(edge, agents):
                if slot.is_link:
                    sets[v][slot] = Mark.FREE
        for edge in edit.added:
            for v, slot, value in shapes.said_by(edge, agents):
                sets[v][slot] = value
        after = shapes.of_edges(Pattern(colours, (*edit.kept, *edit.added)))
        for sign, before in shapes.of(edit.input):
            if sign < 0:
                continue
            if after is None:
                raise NotSites
            changed: list[tuple[str, Tests, Values]] = []
            for v, tests in enumerate(before.all_tests()):
                if old[v][OUTPUT] == ABSENT:
                    changed += self._freed_partners(before, v)
                else:
                    changed.append((agents[v], tests, sets[v]))
            created = [(agents[v], sets[v]) for v in range(len(old), len(agents))]
            yield _Step(before, changed, created, after)

    def _freed_partners(self, shape: Shape, v: int) -> Iterator[tuple[str, Tests, Values]]:
        """What deleting an agent does to those that are bound to it outside the pattern."""
        name, bound = shape.agents[v], shape.bound()[v]
        for slot, values in self._shapes.values[name].items():
            for port in shape.tests[v].get(slot, values):
                if isinstance(port, Port) and slot not in bound:
                    far = Slot(port.site, True)
                    yield port.agent, {far: frozenset([Port(name, slot.site)])}, {far: Mark.FREE}

    def _empty_packs(self, name: str, steps: Sequence[_Step]) -> list[Pack]:
        """The slots of one site, and then those that a rule names together, while they are few."""
        values = self._shapes.values[name]
        together = [{slot for slot in values if slot.site == one.site} for one in values]
        together += [
            {*tests, *sets} for x in steps for own, tests, sets in x.changed if own == name
        ]
        group = {slot: frozenset([slot]) for slot in values}
        for slots in together:
            merged = frozenset[Slot]().union(*(group[slot] for slot in slots))
            if prod(len(values[slot]) for slot in merged) <= _MOST_VIEWS:
                group |= dict.fromkeys(merged, merged)
        # The pack without slots has a view as soon as the agent exists.
        return [Pack(slots, set()) for slots in sorted({(), *map(_in_order, group.values())})]

    def _start_from(self, graph: Pattern) -> None:
        shape = self._shapes.of_edges(graph)
        if shape is None:
            raise NotSites
        agents = zip(shape.agents, shape.all_tests(), strict=True)
        for name, tests in {(name, frozenset(tests.items())) for name, tests in agents}:
            self._create(name, {slot: value for slot, (value,) in tests})
        assert self._on_rings is not None
        self._on_rings |= _ring_kinds(shape)

    def _create(self, name: str, given: Values) -> None:
        if any(not slot.is_link and slot not in given for slot in self._shapes.values[name]):
            raise NotSites
        for pack in self.packs[name]:
            pack.views.add(tuple(given.get(slot, Mark.FREE) for slot in pack.slots))

    def _apply_until_stable(self, steps: Sequence[_Step]) -> None:
        assert self._on_rings is not None
        known = -1
        while True:
            views = sum(len(pack.views) for packs in self.packs.values() for pack in packs)
            if known == views + len(self._on_rings):
                return
            known = views + len(self._on_rings)
            for step in steps:
                if self.allows(step.before):
                    self._apply(step)

    def _apply(self, step: _Step) -> None:
        for name, given in step.created:
            self._create(name, given)
        for name, tests, sets in step.changed:
            for pack in self.packs[name]:
                if not sets.keys().isdisjoint(pack.slots):
                    spend(1 + len(pack.views) // 10)
                    old = list(pack.passing(tests))
                    pack.views.update(tuple(map(sets.get, pack.slots, view)) for view in old)
        # A bond that was on a ring stands for the way round, too, which the rule leaves whole.
        assert self._on_rings is not None
        ways_round = [x for x in step.before.bonds if step.before.kind(x) in self._on_rings]
        self._on_rings |= _ring_kinds(step.after._replace(bonds=(*step.after.bonds, *ways_round)))


def _in_order(slots: Iterable[Slot]) -> tuple[Slot, ...]:
    return tuple(sorted(slots))


def _factors(pack: Pack) -> Iterator[Pack]:
    """The pack in smaller ones: each site whose values go with all those of the rest is apart."""
    for site in sorted({slot.site for slot in pack.slots}):
        own = _projected(pack, [slot for slot in pack.slots if slot.site == site])
        rest = _projected(pack, [slot for slot in pack.slots if slot.site != site])
        if rest.slots and len(own.views) * len(rest.views) == len(pack.views):
            yield own
            pack = rest
    yield pack


def _projected(pack: Pack, slots: Sequence[Slot]) -> Pack:
    places = [pack.slots.index(slot) for slot in slots]
    return Pack(tuple(slots), {tuple(view[i] for i in places) for view in pack.views})


def _ring_kinds(shape: Shape) -> set[frozenset[Port]]:
    """The kinds of the bonds of a shape that are on a ring."""
    size = len(shape.agents)

    def groups(bonds: Iterable[Bond]) -> list[list[int]]:
        return connected_groups(size, [("", False, (x.agent, y.agent)) for x, y in bonds])

    complexes = groups(shape.bonds)
    if len(shape.bonds) + len(complexes) == size:
        return set()
    by_kind = defaultdict(list)
    for i, bond in enumerate(shape.bonds):
        by_kind[shape.kind(bond)].append(i)
    # The bonds of one kind are all bridges if cutting them makes as many more complexes.
    return {
        kind
        for kind, own in by_kind.items()
        if len(groups(x for x in shape.bonds if shape.kind(x) != kind)) < len(complexes) + len(own)
    }
