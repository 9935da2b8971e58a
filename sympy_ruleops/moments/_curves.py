"""What an integration of moment equations is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sympy import Expr, Symbol

from sympy_ruleops.calculus._evolution import AnySystem
from sympy_ruleops.moments._closing import ClosedHierarchy
from sympy_ruleops.moments._hierarchy import Hierarchy
from sympy_ruleops.numerics._inputs import Array


class Request(NamedTuple):
    """Equations that leave nothing open, and the numbers that are wanted of them."""

    closed: ClosedHierarchy
    #: The system and the user's motif size, to derive the equations in another kind or order.
    system: AnySystem
    stated_size: int | None
    #: The counts and observables to report.
    names: Sequence[str]
    times: Array
    #: The values of the parameters, by name.
    values: Mapping[str, Expr]

    def missing_counts(self, hierarchy: Hierarchy) -> list[Expr]:
        """The counts that start from a symbol that is no parameter and was given no value."""
        known = {*self.system.params, *self.values}
        starts = hierarchy.start.items()
        return [x for x, value in starts if isinstance(value, Symbol) and value.name not in known]


class Curves(NamedTuple):
    """The solution at the times of a `Request`."""

    #: A row for each unknown.
    unknowns: Array
    #: By name, for the names of which the moments give them.
    mean: dict[str, Array]
    variance: dict[str, Array]
    #: Reasons not to trust these numbers, as sentences.
    doubts: list[str]
