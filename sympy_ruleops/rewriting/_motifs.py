"""Observables as rules: P <- K -> P finds a pattern and puts it back."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from sympy_ruleops._drawable import Drawable
from sympy_ruleops.graphs._spelling import EXACT, PLAIN, Style, letter, reading_order, spell_pattern
from sympy_ruleops.graphs._structure import Pattern, components
from sympy_ruleops.rewriting._parts import ABSENT, INPUT, OUTPUT
from sympy_ruleops.rewriting._rule import LinearRule, rule_between


@lru_cache(maxsize=4096)
def observable_of(pattern: Pattern) -> LinearRule:
    """The rule that counts a pattern. A sealed vertex is deleted and recreated."""
    kept = {v: v for v in range(len(pattern.colours)) if v not in pattern.sealed}
    return rule_between(pattern, pattern, kept)


@lru_cache(maxsize=1024)
def input_pattern(rule: LinearRule) -> Pattern:
    """What a rule matches: its input with its conditions, sealed where it deletes without `*`."""
    return rule._diagram.side(INPUT)[0]


@lru_cache(maxsize=20_000)
def closure_of(rule: LinearRule) -> LinearRule:
    """The observable with the same admissible matches as `rule`."""
    if _changes_nothing(rule):
        return rule
    return LinearRule(
        (piece, n * copies)
        for part, copies in rule._parts
        for piece, n in observable_of(part.diagram.side(INPUT)[0])._parts
    )


def _changes_nothing(rule: LinearRule) -> bool:
    """Whether it is the observable of a pattern that has no seal and no condition."""
    for part, _ in rule._parts:
        fates, edges, conditions = part.diagram
        if conditions or edges[INPUT] != edges[OUTPUT]:
            return False
        if not all(before == after != ABSENT for before, after in fates):
            return False
    return True


def is_diagonal(rule: LinearRule) -> bool:
    return closure_of(rule) == rule


def connected_pieces(observable: LinearRule) -> list[LinearRule]:
    """The connected observables of which this one is the superposition."""
    if _changes_nothing(observable):
        return [LinearRule([(part, 1)]) for part, n in observable._parts for _ in range(n)]
    return [observable_of(piece) for piece in components(input_pattern(observable))]


class Motif(str, Drawable):
    """The text of a pattern, which draws itself."""

    #: The text in the graph notation, where it is shown in Kappa's.
    _exact: str | None = None

    @classmethod
    def of(cls, observable: LinearRule) -> Motif:
        motif = cls(motif_text(observable))
        if observable._has_agents:
            motif._exact = motif_text(observable, EXACT)
        return motif

    def _phrases(self) -> tuple[Any, str]:
        from sympy_ruleops.printing._drawing._subjects import motif_picture

        return [[motif_picture(self._exact or self)]], str(self)


def motif_text(observable: LinearRule, style: Style = PLAIN) -> str:
    """The pattern of an observable in the notation, its vertices lettered as they are read."""
    pattern = input_pattern(observable)
    names = {v: letter(i) for i, v in enumerate(reading_order(pattern))}
    return spell_pattern(pattern, names.__getitem__, style)
