"""Closures for motifs above the size: their table, and one of them on a hierarchy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

from sympy import Expr

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._messages import Message
from sympy_ruleops.algebra._chart import motifs_in
from sympy_ruleops.graphs._structure import Pattern
from sympy_ruleops.models._model import Model
from sympy_ruleops.moments._degrees import Degrees
from sympy_ruleops.moments._given_degrees import DegreeLike
from sympy_ruleops.moments._hierarchy import Hierarchy
from sympy_ruleops.moments._mean_field import mean_field, mean_field_size
from sympy_ruleops.moments._motif_parts import NoFormula, has_agents
from sympy_ruleops.moments._pair import pair
from sympy_ruleops.moments._process import MotifProcess
from sympy_ruleops.moments._small_counts import SmallCounts
from sympy_ruleops.moments._symbols import label
from sympy_ruleops.moments._ties import ratio_to_untied, untied
from sympy_ruleops.rewriting._motifs import input_pattern, observable_of


class MotifClosure(NamedTuple):
    #: The number of matches of a pattern. It may raise `NoFormula`.
    formula: Callable[[SmallCounts, Degrees, Pattern], Expr]
    #: The size of the motifs that keep an equation if the user states none; None for the usual.
    default_size: Callable[[Model, DegreeLike | None], int] | None


MOTIF_CLOSURES: Mapping[str, MotifClosure] = {
    "mean-field": MotifClosure(mean_field, default_size=mean_field_size),
    "pair": MotifClosure(pair, default_size=None),
}


#: What to do about open patterns of a Kappa model.
FOR_LARGE_PATTERNS = (
    "If the complexes are finite in number, use "
    + Message("reaction_network(model), or leave out motif_size", shell="no --motif-size")
    + ". Otherwise simulate, or close the large patterns with a mapping of your own."
)


def refuse_agents(system: object, name: str) -> None:
    """Refuse a closure for motifs on a Kappa model. Its random graphs know nothing of sites."""
    if name in MOTIF_CLOSURES and has_agents(system):
        raise RuleOpsError(
            f"the {name} closure is not for agents with sites: it takes the edges at a vertex to "
            "be alike. Use a closure for high moments, such as 'normal', or the rate equations."
        )


def closure_size(system: object, name: str, degree: DegreeLike | None) -> int | None:
    """The size up to which a closure keeps equations by default, if it has one of its own."""
    refuse_agents(system, name)
    size = MOTIF_CLOSURES[name].default_size if name in MOTIF_CLOSURES else None
    if size and isinstance(system, Model):
        # A faulty degree is refused by the closure, if there is anything to close.
        with suppress(RuleOpsError):
            return size(system, degree)
    return None


class Factorisation:
    """A motif closure on one hierarchy: the degrees and the small counts that its formula uses."""

    def __init__(self, hierarchy: Hierarchy, name: str, degree: DegreeLike | None) -> None:
        refuse_agents(hierarchy.process.system, name)
        self.hierarchy = hierarchy
        self.name = name
        self._given = degree
        self._earlier_remark = ""
        self.counts = SmallCounts(hierarchy, name)

    @cached_property
    def degrees(self) -> Degrees:
        return Degrees(self.counts, self._given)

    @property
    def _has_motifs(self) -> bool:
        """False for a table of jumps, which has no degrees, and only high moments to close."""
        return isinstance(self.hierarchy.process, MotifProcess)

    def __getstate__(self) -> dict[str, Any]:
        # The rest follows from these, so a pickle need not know how degrees are found.
        kept = {"hierarchy": self.hierarchy, "name": self.name, "_given": self._given}
        return kept | {"remark": self.remark}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.hierarchy, self.name = state["hierarchy"], state["name"]
        self._given = state["_given"]
        self._earlier_remark = state["remark"]
        self.counts = SmallCounts(self.hierarchy, self.name)

    @property
    def remark(self) -> str:
        """The degrees and where they came from, in words, once a motif has needed them."""
        return self._earlier_remark or (self.degrees.remark if self._has_motifs else "")

    @property
    def cautions(self) -> list[str]:
        """The assumptions of the closure that the model is seen to break."""
        return list(self.degrees.cautions) if self._has_motifs else []

    def matches(self, pattern: Pattern) -> Expr:
        """The number of matches of a pattern. It may raise `NoFormula`."""
        formula = partial(MOTIF_CLOSURES[self.name].formula, self.counts, self.degrees)
        loose = untied(pattern)
        if loose == pattern:
            return formula(pattern)
        process = self.counts.process
        parts = process.chart.express({observable_of(loose): 1})
        without_equation = {
            motif: self.matches(input_pattern(motif.observable.linear_rule))
            for motif in motifs_in(parts)
            if motif not in process.index or self.hierarchy.is_large(process.index[motif])
        }
        ratio = ratio_to_untied(pattern, self.degrees.traits, formula)
        return parts.xreplace(without_equation) * ratio

    def value(self, count: int) -> Expr:
        """The number of matches of a large motif, in the counts that have equations."""
        motif = self.counts.process.counts[count]
        pattern = input_pattern(motif.observable.linear_rule)
        try:
            return self.matches(pattern)
        except NoFormula as reason:
            raise RuleOpsError(
                f"the {self.name} closure has no formula for {label(motif)}: {reason}. Forbid the "
                "motif if it never occurs, or first close it with a mapping of your own."
            ) from None
