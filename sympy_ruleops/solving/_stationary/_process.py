"""What a family of stationary laws is given, and the three ways in which it can decline."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from sympy import Add, Expr, Symbol

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.models._conservation import conservation_laws, fixed_rate, solved_laws
from sympy_ruleops.models._jumps import Jump, JumpTable
from sympy_ruleops.models._model import Model


class NotInFamily(Exception):
    """The process lacks the structure that a family needs. The next family is tried."""


class TooLarge(Exception):
    """The formula would be too large to be of use. The argument says what is too large.

    The next family is tried, and in the end the master equation.
    """


class NoFormula(TooLarge):
    """No formula of any size was found for one answer. The argument is the whole reason."""


class NoStationaryLaw(RuleOpsError):
    """The law is proved to have no limit that is a law. Nothing else is tried."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"there is no stationary law, because {self.reason}."


@dataclass(frozen=True, eq=False)
class Process:
    """A valid process of counts, with its initial state.

    Every count changes, and the process does not fall into independent parts. A parameter that is
    still a symbol may be taken to be positive, since those that are 0 have been put in. So have
    the known initial counts; an unknown one is a symbol.
    """

    #: The jumps, reaction by reaction for a network. No rate is identically 0.
    table: JumpTable
    #: The variables of the generating function, one for each count.
    xs: tuple[Expr, ...]
    #: The system's values for parameters that are still symbols. They are for choosing between
    #: cases, such as b < d or b > d. The choice then belongs in the law's `assumptions`.
    values: Mapping[str, Expr]
    #: The symbols in the numbers of copies of a model's initial graphs. Unlike a rate, one may be
    #: 0, and an identity such as {a:B} = N can bring it into the rates.
    copies: frozenset[Expr] = frozenset()

    @property
    def names(self) -> tuple[str, ...]:
        return self.table.names

    @property
    def counts(self) -> tuple[Expr, ...]:
        return self.table.counts

    @cached_property
    def start(self) -> dict[Expr, Expr]:
        """The initial value of each count."""
        return dict(zip(self.counts, self.table.start, strict=True))

    @cached_property
    def jumps(self) -> dict[Jump, Expr]:
        """The total rate of each jump, in `counts`."""
        totals: dict[Jump, Expr] = {}
        for jump, rate, _ in self.table.rows:
            totals[jump] = Add(totals.get(jump, 0), rate)
        return {jump: rate for jump, rate in totals.items() if rate != 0}

    @cached_property
    def conserved(self) -> dict[Expr, Expr]:
        """A basis of the conserved sums, each under a count that occurs in no other."""
        return conservation_laws(self.counts, self.jumps)

    @cached_property
    def solved(self) -> dict[Expr, Expr]:
        """Each key of `conserved`, in terms of the other counts and the initial state."""
        return solved_laws(self.conserved, self.start)

    @cached_property
    def fixed_jumps(self) -> dict[Jump, Expr]:
        """`jumps`, with the conserved sums at their values where that lowers a rate's degree."""
        return {j: fixed_rate(rate, self.conserved, self.start) for j, rate in self.jumps.items()}


@dataclass(frozen=True, eq=False)
class GraphProcess:
    """A valid model whose counts do not close. Its law is that of its observables."""

    model: Model
    #: The values to put into the rates and the initial graph. Other parameters stay symbols.
    fixed: Mapping[str, Expr]
    #: As in `Process`.
    xs: tuple[Expr, ...]
    values: Mapping[str, Expr]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.model.observables)

    @property
    def counts(self) -> tuple[Expr, ...]:
        return tuple(map(Symbol, self.names))
