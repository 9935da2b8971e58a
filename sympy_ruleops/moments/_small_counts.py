"""The counts that have equations, in which a motif closure writes a large motif."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from sympy import Add, Expr

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._messages import argument
from sympy_ruleops.models._model import Model
from sympy_ruleops.moments._hierarchy import Hierarchy
from sympy_ruleops.moments._motif_parts import vertex_colours, vertex_motif
from sympy_ruleops.moments._process import MotifProcess
from sympy_ruleops.moments._symbols import label
from sympy_ruleops.rewriting._rule import LinearRule


class SmallCounts:
    """The small motifs of one hierarchy, for the closure of this name."""

    def __init__(self, hierarchy: Hierarchy, name: str) -> None:
        self.hierarchy = hierarchy
        self.name = name

    @property
    def process(self) -> MotifProcess:
        assert isinstance(self.hierarchy.process, MotifProcess)
        return self.hierarchy.process

    @property
    def model(self) -> Model:
        return self.process.system

    @cached_property
    def colours(self) -> list[str]:
        return vertex_colours(self.model)

    @property
    def follows_edges(self) -> bool:
        """Whether the size is large enough for edges to have equations."""
        return (self.hierarchy.size or 1) > 1

    def count(self, motif: LinearRule) -> Expr:
        """The number of matches of a small motif, in the counts that have equations."""
        return self.total([motif])

    def total(self, motifs: Iterable[LinearRule]) -> Expr:
        """The sum of such numbers. A motif that is given twice counts twice."""
        value = Add(*[self.process.chart.express({motif: 1}) for motif in motifs])
        used = sorted({i for _, term in self.process.terms(value) for i in term})
        missing = [i for i in used if self.hierarchy.is_large(i)]
        if not missing:
            return value
        needs = f"the {self.name} closure needs equations for the parts of each open motif. "
        size = max(map(self.process.size, missing))
        if size > (self.hierarchy.size or 1):
            raise RuleOpsError(needs + "Give " + argument("motif_size", size) + ".")
        raise RuleOpsError(needs + f"Observe {label(self.process.counts[missing[0]])}.")

    def vertices(self, colours: Iterable[str] | None = None) -> Expr:
        """The number of vertices of these colours; by default of all."""
        return self.total(map(vertex_motif, self.colours if colours is None else colours))
