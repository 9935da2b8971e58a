"""A normal form for sums of connected patterns, as functions on the complexes that can occur.

A pattern asks something of the view of each agent. Those questions have a basis of *monomials*:
products of "this site has that state" and "this site has that link". The free site and the first
state are eliminated, unless an observable asks for them. A leaf of which nothing is asked is only
such a question to its neighbour.

Sums with equal coordinates have equal counts in every state that can be reached.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from math import prod
from typing import Any, TypeAlias

from sympy_ruleops._limits import spend
from sympy_ruleops.algebra._linear import Span
from sympy_ruleops.graphs._sites._agents import Agent, End, Link
from sympy_ruleops.graphs._sites._encoding import decoded, with_bond
from sympy_ruleops.graphs._sites._signature import Port
from sympy_ruleops.graphs._structure import connected_groups
from sympy_ruleops.moments._fragments._reachable import Pack, Reachable, View
from sympy_ruleops.moments._fragments._shapes import (
    Bond,
    NotSites,
    Shape,
    Shapes,
    Slot,
    Tests,
    Value,
    passes_tests,
)
from sympy_ruleops.rewriting._motifs import input_pattern
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._site_rules import site_observable
from sympy_ruleops.rewriting._sums import Rational, Sum, combine

#: The weight of each basic shape, by its number.
Vector: TypeAlias = Mapping[int, Rational]
#: Slots with one value each, sorted.
_Monomial: TypeAlias = tuple[tuple[Slot, Value], ...]


class Coordinates:
    """Writes patterns in basic shapes, which are numbered as they are met."""

    def __init__(
        self, shapes: Shapes, reachable: Reachable, observed: Iterable[LinearRule]
    ) -> None:
        self._shapes, self._reachable = shapes, reachable
        self._observed = [shape for x in observed for _, shape in shapes.of(input_pattern(x))]
        self._basic: list[Shape] = []
        self._sizes: list[tuple[int, int]] = []
        self._numbers: dict[Any, int] = {}
        self._of_motifs: dict[LinearRule, Vector] = {}
        self._plain: dict[LinearRule, LinearRule] = {}
        self._of_monomials: dict[Any, Vector] = {}
        self._of_agents: dict[Any, dict[_Monomial, Rational]] = {}
        self._bases: dict[Any, tuple[Pack, Span[View, _Monomial]]] = {}
        self._expansions: dict[Any, dict[_Monomial, Rational]] = {}
        #: The bonds of a kind can be counted from either end.
        self._zeros = Span[int, int](max)
        for name, slots in shapes.values.items():
            for slot, values in slots.items():
                own = Port(name, slot.site)
                for port in values:
                    if isinstance(port, Port) and own < port:
                        ends = [(1, self._bound_to(own, port)), (-1, self._bound_to(port, own))]
                        self._zeros.add(len(self._zeros), combine(ends))

    def of(self, form: Sum) -> Vector:
        """The coordinates of a sum of connected patterns."""
        return combine((c, self.of_motif(motif)) for motif, c in form.items())

    def of_motif(self, motif: LinearRule) -> Vector:
        if motif not in self._of_motifs:
            pattern = input_pattern(motif)
            if len(connected_groups(len(pattern.colours), pattern.edges)) != 1:
                raise NotSites
            shapes = self._shapes.of(pattern)
            vector = combine((sign, self._of_shape(shape)) for sign, shape in shapes)
            self._of_motifs[motif] = self._zeros.resolve(vector)[1]
        return self._of_motifs[motif]

    def plain(self, motif: LinearRule) -> LinearRule:
        """The pattern as Kappa writes it: a site that is bound is not also said to have no more."""
        if motif not in self._plain:
            agents = decoded(input_pattern(motif)) if motif._is_conditioned else None
            (self._plain[motif],) = (
                [motif] if agents is None else site_observable(self._shapes.signature, agents)
            )
        return self._plain[motif]

    def size(self, vector: Vector) -> tuple[int, int]:
        """The `repeats` and the number of agents of the largest of its basic shapes."""
        return max(self._sizes[i] for i in vector)

    def form(self, vector: Vector) -> Sum:
        """A sum of patterns that has these coordinates."""
        form = combine((c, self._observable(self._basic[i])) for i, c in vector.items())
        return {motif: c for motif, c in form.items() if self.of_motif(motif)}

    def _observable(self, shape: Shape) -> Sum:
        """The patterns that make up a shape whose tests each allow one value."""
        spend(100 * len(shape.agents))
        agents: list[Agent | None] = []
        for name, tests in zip(shape.agents, shape.tests, strict=True):
            states = {slot.site: x for slot, (x,) in tests.items() if isinstance(x, str)}
            links: dict[str, Link] = {
                slot.site: x for slot, (x,) in tests.items() if not isinstance(x, str)
            }
            agents.append(Agent(self._shapes.types[name], states, links))
        mixture = tuple(agents)
        for bond in shape.bonds:
            mixture = with_bond(mixture, *bond)
        return site_observable(self._shapes.signature, mixture)

    def _bound_to(self, own: Port, other: Port) -> Vector:
        return self._of_shape(
            Shape((own.agent,), ({Slot(own.site, True): frozenset([other])},), ())
        )

    def _of_shape(self, shape: Shape) -> Vector:
        if not self._reachable.allows(shape):
            return {}
        agents = zip(shape.agents, shape.tests, shape.bound(), strict=True)
        factors = [self._in_monomials(*agent).items() for agent in agents]
        spend(10 * len(factors) * prod(map(len, factors)))
        return combine(
            (prod(c for _, c in choice), self._of_product(shape, tuple(x for x, _ in choice)))
            for choice in product(*factors)
        )

    def _in_monomials(self, name: str, tests: Tests, bound: Tests) -> dict[_Monomial, Rational]:
        """The tests of an agent as a sum of monomials, on the views that have its bonds."""
        key = name, frozenset(tests.items()), frozenset(bound.items())
        if key not in self._of_agents:
            factors = [
                self._expansion(name, pack, _within(tests, pack), _within(bound, pack)).items()
                for pack in self._reachable.packs[name]
                if not tests.keys().isdisjoint(pack.slots)
            ]
            spend(len(factors) * prod(map(len, factors)))
            self._of_agents[key] = {
                tuple(sorted(x for part, _ in choice for x in part)): prod(c for _, c in choice)
                for choice in product(*factors)
            }
        return self._of_agents[key]

    def _expansion(
        self, name: str, pack: Pack, tests: Tests, bound: Tests
    ) -> dict[_Monomial, Rational]:
        place = name, pack.slots, tuple(bound.items())
        key = place, tuple(tests.items())
        if key not in self._expansions:
            if place not in self._bases:
                own = Pack(pack.slots, set(pack.passing(bound)))
                self._bases[place] = own, self._basis(name, own)
            own, basis = self._bases[place]
            self._expansions[key] = basis.resolve(dict.fromkeys(own.passing(tests), 1))[0]
        return self._expansions[key]

    def _basis(self, name: str, pack: Pack) -> Span[View, _Monomial]:
        """Monomials that span the functions on a pack's views: 1, the observed, then the short."""
        span = Span[View, _Monomial]()
        waiting: list[tuple[_Monomial, list[View]]] = [((), sorted(pack.views, key=str))]
        for monomial in dict.fromkeys(self._observed_monomials(name, pack)):
            tests = {slot: frozenset([value]) for slot, value in monomial}
            waiting.append((monomial, sorted(pack.passing(tests), key=str)))
        seen = set()
        for monomial, views in waiting:
            if len(span) == len(pack.views):
                break
            if not span.add(monomial, dict.fromkeys(views, 1)):
                continue
            for i, slot in enumerate(pack.slots):
                if slot not in dict(monomial):
                    for value in self._shapes.values[name][slot][1:]:
                        longer = tuple(sorted([*monomial, (slot, value)]))
                        if longer not in seen:
                            seen.add(longer)
                            waiting.append((longer, [x for x in views if x[i] == value]))
        return span

    def _observed_monomials(self, name: str, pack: Pack) -> Iterator[_Monomial]:
        """What the observables ask of a pack. In other monomials, n free sites make 2^n terms."""
        for shape in self._observed:
            for own, tests in zip(shape.agents, shape.tests, strict=True):
                asked = _within(tests, pack)
                if own == name and all(len(values) == 1 for values in asked.values()):
                    yield tuple((slot, value) for slot, (value,) in asked.items())

    def _of_product(self, frame: Shape, monomials: tuple[_Monomial, ...]) -> Vector:
        """The coordinates of the agents and bonds of `frame`, with a monomial for each agent."""
        key = frame.agents, frame.bonds, monomials
        if key not in self._of_monomials:
            tests = tuple({slot: frozenset([x]) for slot, x in own} for own in monomials)
            shape = frame._replace(tests=tests)
            if leaf := next(_bare_leaves(shape), None):
                self._of_monomials[key] = self._without_leaf(shape, *leaf)
            else:
                self._of_monomials[key] = {self._number(shape, monomials): 1}
        return self._of_monomials[key]

    def _without_leaf(self, shape: Shape, leaf: End, stem: End) -> Vector:
        """The site is bound to such a port, less the cases where that port is in the pattern."""
        port = shape.port(leaf)

        def moved(end: End) -> End:
            return End(end.agent - (end.agent > leaf.agent), end.site)

        agents, tests = list(shape.agents), list(shape.tests)
        tests[stem.agent] = {**tests[stem.agent], Slot(stem.site, True): frozenset([port])}
        del agents[leaf.agent], tests[leaf.agent]
        bonds = tuple((moved(x), moved(y)) for x, y in shape.bonds if leaf not in (x, y))
        rest = Shape(tuple(agents), tuple(tests), bonds)
        terms = [(1, self._of_shape(rest))]
        if self._reachable.may_be_on_ring(shape.kind((leaf, stem))):
            terms += [
                (-1, self._of_shape(rest.with_bond(bond)))
                for bond in self._shapes.open_pairs(rest)
                if moved(stem) in bond and passes_tests(rest, bond)
            ]
        return combine(terms)

    def _number(self, shape: Shape, monomials: tuple[_Monomial, ...]) -> int:
        """The number of a basic shape, up to isomorphism."""
        spend(len(shape.agents) ** 2)
        links: list[list[tuple[str, End]]] = [[] for _ in shape.agents]
        for near, far in sorted(x for bond in shape.bonds for x in (bond, bond[::-1])):
            links[near.agent].append((near.site, far))
        asked = list(map(str, monomials))

        def read_from(root: int) -> tuple[Any, ...]:
            # An agent's sites differ, so the first agent fixes the order of all.
            order, rows = [root], []
            for v in order:
                for _, far in links[v]:
                    if far.agent not in order:
                        order.append(far.agent)
                bonds = tuple((site, order.index(far.agent), far.site) for site, far in links[v])
                rows.append((shape.agents[v], asked[v], bonds))
            return tuple(rows)

        key = min(map(read_from, range(len(shape.agents))))
        if key not in self._numbers:
            self._numbers[key] = len(self._basic)
            self._basic.append(shape)
            self._sizes.append((shape.repeats(), len(shape.agents)))
        return self._numbers[key]


def _within(tests: Tests, pack: Pack) -> Tests:
    return {slot: tests[slot] for slot in pack.slots if slot in tests}


def _bare_leaves(shape: Shape) -> Iterator[Bond]:
    """Yield the bond of each agent that has one bond and no test, its own end first."""
    ends = [end.agent for bond in shape.bonds for end in bond]
    for bond in shape.bonds:
        for near, far in (bond, bond[::-1]):
            if not shape.tests[near.agent] and ends.count(near.agent) == 1:
                yield near, far
