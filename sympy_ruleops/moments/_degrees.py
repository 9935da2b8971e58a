"""The degrees that motif closures use: one for each place, and where it came from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from sympy import Add, Expr, oo

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import spend
from sympy_ruleops._messages import argument
from sympy_ruleops.algebra._basis import Rule
from sympy_ruleops.graphs._conditions import covers
from sympy_ruleops.graphs._spelling import spell_degree_shapes
from sympy_ruleops.models._initial import initial_values
from sympy_ruleops.moments._given_degrees import DegreeLike, GivenDegree, read_degrees
from sympy_ruleops.moments._graph_traits import GraphTraits
from sympy_ruleops.moments._motif_parts import vertex_motif
from sympy_ruleops.moments._places import Place, Slot, places_of, slots_of
from sympy_ruleops.moments._small_counts import SmallCounts
from sympy_ruleops.moments._wiring import Wiring
from sympy_ruleops.rewriting._motifs import observable_of


class Source(Enum):
    """Where a degree comes from."""

    GIVEN = auto()
    DECLARED = auto()
    #: A declared "at most": the vertex has so many sites, each of which may hold an edge.
    BOUND = auto()
    #: Every such vertex has it in the initial graph, and no rule changes it.
    REGULAR = auto()
    MEAN = auto()


class Pool(NamedTuple):
    """The edges at a vertex that share one degree, so that one of them leaves less for the rest."""

    colours: tuple[str, ...]
    slots: frozenset[Slot]
    source: Source
    #: None for a mean, which is found only if a formula needs it.
    size: Expr | None = None


class Degrees:
    """How many edges a vertex has at each place."""

    def __init__(self, counts: SmallCounts, given: DegreeLike | None) -> None:
        self._counts = counts
        self.wiring = Wiring(counts.model)
        self.traits = GraphTraits(self.wiring)
        self._given = read_degrees(given, self.wiring)
        self._pools: dict[str, dict[Slot, Pool]] = {}
        self._remarks: dict[str, None] = {}
        self._blanket_places: set[Place] = set()
        #: The ways in which the model is seen to break the assumptions of the closure.
        self.cautions: list[str] = []

    @cached_property
    def slots(self) -> list[Slot]:
        """Every way in which a vertex of this model can have an edge."""
        return slots_of(places_of(self.wiring.kinds), self.wiring.colours)

    @property
    def remark(self) -> str:
        """The degrees that have been used, where they came from, and any cautions, in words."""
        return "; ".join([*self._remarks, *(f"caution: {text}" for text in self.cautions)])

    def note(self, text: str) -> None:
        """Add an assumption to the remark."""
        self._remarks[text] = None

    def caution(self, text: str) -> None:
        """Record that the model breaks an assumption. The user is warned, and results say so."""
        if text not in self.cautions:
            self.cautions.append(text)

    def given(self, place: Place, colours: Collection[str] | None = None) -> Expr | None:
        """The degree that the user fixed for a place at all these colours. It may be `oo`."""
        entry = self._entry(place, self.wiring.colours if colours is None else colours)
        return entry.value if entry else None

    def _entry(self, place: Place, colours: Collection[str]) -> GivenDegree | None:
        for entry in self._given:
            if place in entry.places and (not entry.colours or set(colours) <= set(entry.colours)):
                return entry
        return None

    def mean(self, place: Place, colours: Collection[str] | None = None) -> Expr:
        """The mean number of edges at a place, over the vertices of these colours or of all.

        It is finite: `oo` only says that degrees are Poisson. If rules change it and the user did
        not fix it, it is an expression in the counts of the edges.
        """
        colours = tuple(self.wiring.colours if colours is None else colours)
        slots = self._at([place])
        if (given := self.given(place, colours)) not in (None, oo):
            return self.size(Pool(colours, slots, Source.GIVEN, given))
        by_colour = [self.given(place, [colour]) for colour in colours]
        if None not in by_colour and oo not in by_colour:
            ends = [self.mean(place, [c]) * self._counts.vertices([c]) for c in colours]
            return Add(*ends) / self._counts.vertices(colours)
        lines = [[p for p in self._declared(c, exact=True) if p.slots == slots] for c in colours]
        if all(lines) and len({own[0].size for own in lines}) == 1:
            return self.size(lines[0][0]._replace(colours=colours))
        return self._mean(colours, slots)

    def pool(self, colour: str, slot: Slot) -> Pool:
        """The edges with which this one shares a degree, at a vertex of this colour."""
        if colour not in self._pools:
            spend(10 * len(self.slots))
            self._pools[colour] = {s: pool for pool in self._partition(colour) for s in pool.slots}
        return self._pools[colour][slot]

    def size(self, pool: Pool) -> Expr:
        """The degree of a pool, for use in a formula. It may be `oo`."""
        if pool.size is None:
            return self._mean(pool.colours, pool.slots)
        if pool.size == oo:
            is_blanket = any(entry.is_blanket for entry in self._given)
            self.note("Poisson degrees" + ("" if is_blanket else self.where(pool)))
            return oo
        if pool.source is Source.GIVEN:
            self._check_blanket(pool)
        source = {
            Source.GIVEN: "",
            Source.DECLARED: ", as declared",
            Source.BOUND: ", the declared bound",
            Source.REGULAR: ", that of the regular initial graph",
        }[pool.source]
        self.note(f"degree {pool.size}{self.where(pool)}{source}")
        return pool.size

    def edges(self, colours: Iterable[str], slots: Collection[Slot]) -> Expr:
        """The number of such edges, summed over the vertices of these colours."""
        terms = [
            self._counts.count(observable_of(slot.pattern(colour))) / slot.symmetries
            for colour in colours
            for slot in sorted(slots)
        ]
        return Add(*terms)

    def where(self, pool: Pool) -> str:
        """The edges of a pool, as " for {a:A -> _}"; nothing if the model has no others."""
        is_for_all = len(pool.colours) == len(self.wiring.colours)
        if is_for_all and len(pool.slots) == len(self.slots):
            return ""
        shapes = []
        for place in sorted({slot.place for slot in pool.slots}):
            own = sorted(slot for slot in pool.slots if slot.place == place)
            if len(own) == len(self._at([place])):
                shapes.append(place.shape)
            else:
                shapes += [place.shape._replace(colours=slot.others) for slot in own]
        texts = spell_degree_shapes(("",) if is_for_all else pool.colours, shapes)
        return " for " + " + ".join(f"{{{text}}}" for text in texts)

    def _at(self, places: Collection[Place]) -> frozenset[Slot]:
        return frozenset(slot for slot in self.slots if slot.place in places)

    def _partition(self, colour: str) -> list[Pool]:
        """The pools of a colour: the user's, the exact ones from the narrowest, then the means."""
        family, places = self.wiring.family[colour], places_of(self.wiring.kinds)
        pools = []
        for place in places:
            if entry := self._entry(place, [colour]):
                colours = entry.colours or tuple(self.wiring.colours)
                pools.append(Pool(colours, self._at([place]), Source.GIVEN, entry.value))
        # Rules may turn edges of one kind into another, and so keep only the sum of the degrees.
        exchanged = self._at(self.wiring.exchanged_places(colour))
        groups = [group for group in (exchanged, *(self._at([p]) for p in places)) if group]
        exact = [*self._declared(colour, exact=True), *self._regular(family, groups)]
        for pool in sorted(exact, key=lambda pool: len(pool.slots)):
            inside = [other for other in pools if other.slots & pool.slots]
            rest = pool.slots.difference(*(other.slots for other in inside))
            if rest and all(x.slots <= pool.slots and x.source is not Source.GIVEN for x in inside):
                size = Add(pool.size, *[-other.size for other in inside if other.size])
                pools.append(pool._replace(slots=rest, size=size))
        for pool in sorted(self._declared(colour, exact=False), key=lambda pool: len(pool.slots)):
            is_known = self.wiring.parts and self.wiring.keeps_degrees(family, pool.slots)
            if not is_known and all(pool.slots.isdisjoint(other.slots) for other in pools):
                pools.append(pool)
        for group in groups:
            if rest := group.difference(*(pool.slots for pool in pools)):
                pools.append(Pool(family, rest, Source.MEAN))
        return pools

    def _declared(self, colour: str, *, exact: bool) -> Iterator[Pool]:
        """Yield the pools of the `degree` lines for a colour that are exact, or are bounds."""
        for line in self._counts.model.state_space.degrees:
            if colour not in line.colours or line.is_exact != exact:
                continue
            weights = {
                slot: sum(covers(shape, slot.edge_at(0), [colour]) for shape in line.shapes)
                for slot in self.slots
            }
            # A line in which an edge counts twice gives no number of edges.
            if max(weights.values(), default=0) == 1:
                slots = frozenset(slot for slot, weight in weights.items() if weight)
                source = Source.DECLARED if exact else Source.BOUND
                yield Pool(line.colours, slots, source, line.limit)

    def _regular(self, family: tuple[str, ...], groups: list[frozenset[Slot]]) -> Iterator[Pool]:
        """Yield the groups of slots, or their parts by the neighbours' families, of fixed size."""
        wiring = self.wiring
        for group in groups:
            by_families = defaultdict(set)
            for slot in group:
                families = [wiring.family[other] for other in slot.others]
                by_families[tuple(families if slot.place.kind[1] else sorted(families))].add(slot)
            parts = [frozenset(by_families[key]) for key in sorted(by_families)]
            parts = [part for part in parts if any(wiring.initial_degrees(family, part))]
            for slots in [group, *parts] if len(parts) > 1 else [group]:
                degrees = wiring.initial_degrees(family, slots)
                if len(degrees) == 1 and wiring.keeps_degrees(family, slots):
                    is_common = wiring.initial_degrees(wiring.colours, slots) == degrees
                    colours = tuple(wiring.colours) if is_common else family
                    yield Pool(colours, slots, Source.REGULAR, wiring.initial_mean(family, slots))

    def _mean(self, colours: tuple[str, ...], slots: frozenset[Slot]) -> Expr:
        """The mean degree, from the initial state unless it changes and edges have equations."""
        wiring, where = self.wiring, self.where(Pool(colours, slots, Source.MEAN))
        if not wiring.keeps_mean(colours, slots):
            if self._counts.follows_edges:
                self.note(f"the mean degree{where} following the number of edges")
                return self.edges(colours, slots) / self._counts.vertices(colours)
            self.caution(
                f"rules change the mean degree{where}, but it is held at its initial value, since "
                "edges have no equations at the motif size 1"
            )
        distinct = wiring.initial_degrees(colours, slots)
        if any(wiring.initial_degrees(wiring.colours, self.slots)):
            value = wiring.initial_mean(colours if distinct else wiring.colours, slots)
            source = "the mean of the initial graph, which is not regular"
            if len(distinct) == 1:
                source = "that of the regular initial graph"
        else:
            value, source = self._mean_of_counts(colours, slots), "the mean of the initial counts"
        self.note(f"degree {value}{where}, {source}")
        return value

    def _mean_of_counts(self, colours: tuple[str, ...], slots: frozenset[Slot]) -> Expr:
        """The mean degree that the initial counts give. Refuse if they give none."""
        model = self._counts.model
        ends = [Rule(observable_of(s.pattern(c))) / s.symmetries for c in colours for s in slots]
        vertices = [Rule(vertex_motif(colour)) for colour in colours]
        wanted = {"ends": Add(*ends), "vertices": Add(*vertices)}
        known = initial_values(model.init, model.observables, wanted)
        if len(known) == len(wanted) and 0 not in known.values():
            return (known["ends"] / known["vertices"]).cancel()
        raise RuleOpsError(
            f"the {self._counts.name} closure needs the degree of the graph. Give it, as in "
            + argument("degree", 4)
            + ", or give an initial graph that has edges."
        )

    def _check_blanket(self, pool: Pool) -> None:
        """Caution if one number, given for the whole graph, may not be meant for this place."""
        if not any(entry.is_blanket for entry in self._given):
            return
        self._blanket_places.update(slot.place for slot in pool.slots)
        if len(places_of(self.wiring.kinds)) == 1:
            return
        known = self.wiring.initial_degrees(self.wiring.colours, pool.slots)
        is_contradicted = (
            pool.size is not None
            and pool.size.is_number
            and any(known)
            and self.wiring.initial_mean(self.wiring.colours, pool.slots) != pool.size
        )
        if is_contradicted or len({place.kind for place in self._blanket_places}) > 1:
            self.caution(
                f"the one degree {pool.size} is taken for each label and direction of edge on its "
                "own, not for their sum. If they differ, give a degree for each"
            )
