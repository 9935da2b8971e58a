"""Transitions as channels of events.

A channel proposes a match of each component of a rule's input, independently, so a disconnected
input is never listed. A proposal that is not injective, or that a negative term takes away, is
rejected while time goes on. Such thinning leaves the law exact.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from math import perm, prod
from typing import NamedTuple

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.algebra._basis import rule_text
from sympy_ruleops.graphs._matching import Host, vertex_matches
from sympy_ruleops.graphs._structure import Pattern, components, connected_groups, moved
from sympy_ruleops.numerics._graph_simulation._state import State
from sympy_ruleops.rewriting._motifs import input_pattern
from sympy_ruleops.rewriting._parts import ABSENT, INPUT, OUTPUT
from sympy_ruleops.rewriting._rule import LinearRule, rule_between


class Refinement(NamedTuple):
    """Another term that does the same as a channel's rule, but asks more of the match."""

    rate: float
    pattern: Pattern
    #: Each way in which the channel's input lies in `pattern`.
    embeddings: list[tuple[int, ...]]


class Channel:
    def __init__(self, transition: str, rule: LinearRule, rate: float) -> None:
        self.transition, self.rule, self.rate = transition, rule, rate
        #: The rate of proposals: at least that of any match.
        self.bound = rate
        self.refinements: list[Refinement] = []
        fates, (before, after) = rule._diagram
        self.pattern, self.present = rule._diagram.side(INPUT)
        self.components = components(self.pattern)
        groups = connected_groups(len(self.present), self.pattern.edges)
        # An image lists the components' vertices in turn, and then those created.
        self.order = [v for group in groups for v in group]
        created = [v for v, fate in enumerate(fates) if fate[INPUT] == ABSENT]
        slot = {v: i for i, v in enumerate([self.present[v] for v in self.order] + created)}
        self._created = [fates[v][OUTPUT] for v in created]
        self._deleted = [slot[v] for v in self.present if fates[v][OUTPUT] == ABSENT]
        self._recoloured = [
            (slot[v], new)
            for v, (old, new) in enumerate(fates)
            if old != new and ABSENT not in (old, new)
        ]
        self._removed = moved((Counter(before) - Counter(after)).elements(), slot)
        self._added = moved((Counter(after) - Counter(before)).elements(), slot)
        self.rewires = bool(self._removed or self._added or created or self._deleted)

    def fire(self, state: State, image: Sequence[int]) -> None:
        for edge in moved(self._removed, image) if self.rewires else ():
            state.change_edge(edge, add=False)
        for i, colour in self._recoloured:
            state.recolour(image[i], colour)
        if self.rewires:
            for i in self._deleted:
                state.remove_vertex(image[i])
            for edge in moved(self._added, [*image, *map(state.add_vertex, self._created)]):
                state.change_edge(edge, add=True)

    def acceptance(self, host: Host, image: Sequence[int]) -> float:
        """The rate of this match, refinements included, over the rate at which it is proposed."""
        at = dict(zip(self.order, image, strict=True))
        own = prod(
            perm(host.edges[e], n) for e, n in Counter(moved(self.pattern.edges, at)).items()
        )
        total = self.rate
        for rate, pattern, embeddings in self.refinements:
            pins = ({p: at[v] for v, p in enumerate(embedding)} for embedding in embeddings)
            ways = sum(n for pin in pins for _, n in vertex_matches(pattern, host, pin))
            total += rate * ways / own / len(embeddings)
        if total < -1e-9 * self.bound:
            raise RuleOpsError(
                f"rule '{self.transition}': at a match of {{{rule_text(self.rule)}}} the negative "
                f"terms outweigh the positive one, which leaves the rate {total:g}. They may take "
                "away each match at most once."
            )
        return total / self.bound

    def embeddings(self, other: LinearRule) -> list[tuple[int, ...]]:
        """The ways in which `other` is this rule with more context, or more vertices sealed."""
        larger = input_pattern(other)
        return [
            image
            for image, _ in vertex_matches(self.pattern, Host(larger))
            if all(image[v] in larger.sealed for v in self.pattern.sealed)
            and self._in_context(larger, image) == other
        ]

    def _in_context(self, context: Pattern, image: Sequence[int]) -> LinearRule:
        fates, layers = self.rule._diagram
        to, colours = dict(zip(self.present, image, strict=True)), list(context.colours)
        for v, (_, colour) in enumerate(fates):
            if v not in to:
                to[v] = len(colours)
                colours.append(colour)
            colours[to[v]] = colour
        left = Counter(context.edges) - Counter(moved(layers[INPUT], to))
        edges = [*left.elements(), *moved(layers[OUTPUT], to)]
        alive = {v: i for i, v in enumerate(v for v, c in enumerate(colours) if c != ABSENT)}
        after = Pattern(tuple(colours[v] for v in alive), tuple(moved(edges, alive)))
        kept = {v: alive[v] for v in range(len(context.colours)) if v not in context.sealed}
        return rule_between(context, after, kept)


def channels(transition: str, rates: Mapping[LinearRule, float]) -> Iterator[Channel]:
    """The channels of one transition, with each negative term folded into one that it refines."""
    signed = min(rates.values(), default=0) < 0
    found: list[Channel] = []

    def generality(rule: LinearRule) -> tuple[int, int]:
        pattern = input_pattern(rule)
        return len(pattern.colours) + len(pattern.edges), len(pattern.sealed)

    for rule in sorted(rates, key=generality):
        rate = rates[rule]
        for channel in found if signed else ():
            # A positive term with more context may have any number of matches, so it has no bound.
            foldable = rate < 0 or generality(rule)[0] == generality(channel.rule)[0]
            if foldable and (embeddings := channel.embeddings(rule)):
                channel.refinements.append(Refinement(rate, input_pattern(rule), embeddings))
                channel.bound += max(rate, 0)
                break
        else:
            if rate < 0:
                raise RuleOpsError(
                    f"rule '{transition}' cannot be simulated: its negative term "
                    f"{{{rule_text(rule)}}} is not one of its positive terms with a stricter "
                    "input. Write the transition as a sum of the cases that do occur."
                )
            found.append(Channel(transition, rule, rate))
    yield from found
