"""Moment equations."""

from __future__ import annotations

from typing import Any

from sympy import Add, Expr, Symbol

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops.algebra._basis import Count
from sympy_ruleops.algebra._operations import terms
from sympy_ruleops.models._parameters import resolved
from sympy_ruleops.models._validity import Validity, validity
from sympy_ruleops.moments._equations import MomentEquations
from sympy_ruleops.moments._fragments._equations import FragmentCounts
from sympy_ruleops.moments._site_hierarchy import PatternProcess
from sympy_ruleops.moments._symbols import Moment
from sympy_ruleops.numerics._inputs import Params
from sympy_ruleops.printing._colours import colours_in
from sympy_ruleops.printing._description import (
    ABOUT,
    Description,
    Heading,
    Notation,
    Row,
    Section,
    caveats,
    equality,
    listed,
    note,
    value_of,
)
from sympy_ruleops.printing._kinds._complexes import legend
from sympy_ruleops.printing._kinds._models import declared_names
from sympy_ruleops.printing._kinds._reach import reach

_FINITE_MOMENTS = "These assume finite moments: a count may grow at a rate above linear."
_VALID = "no state that can be reached has a negative rate or count"
_DOUBTS = {
    Validity.DEPENDS_ON_SYMBOLS: f"These hold for values at which {_VALID}.",
    Validity.UNPROVED: f"These assume that {_VALID}. That was not proved.",
}


def describe_moments(equations: MomentEquations) -> Description:
    plain = plain_names(equations)
    initial = (value_of(x.xreplace(plain), y) for x, y in equations.init.items())
    start = note("Initially:", listed(initial))
    # An observable and the one motif that it counts are shown alike, and share a row.
    values = {x.xreplace(plain): y.xreplace(plain) for x, y in equations.substitutions.items()}
    closures = [Row(x, (ABOUT, y)) for x, y in values.items()]
    remarks = []
    if equations.approximation and not closures:
        remarks.append(note(f"Approximate, by {equations.approximation}."))
    if equations.open:
        remarks.append(note("Open:", listed(x.xreplace(plain) for x in equations.open)))
    provisos = proviso_rows(equations)
    remarks += [note("Exact.")] if equations.is_exact and not provisos else provisos
    sections = [
        legend(equations.system),
        Section(derivative_rows(equations), f"Equations for {equations._title}"),
        Section([*constant_rows(equations), start]),
        Section(closures, f"Approximate, by {equations.approximation}", Heading.EVERYWHERE),
        Section(remarks),
        reach(equations.system),
        caveats(equations.assumptions),
    ]
    system = equations.system
    return Description(sections, declared_names(system), declared_colours=colours_in(system))


def proviso_rows(equations: MomentEquations, params: Params = None) -> list[Row]:
    """What the equations assume of the process. Only if this is nothing are they called exact."""
    provisos = [_doubt_about_process(equations, params)]
    if equations.assumes_finite_moments:
        provisos.append(_FINITE_MOMENTS)
    return [note(words) for words in provisos if words]


def _doubt_about_process(equations: MomentEquations, params: Params) -> str | None:
    """The verdict of the check that `integrate` makes, in words; None if all is well."""
    if not equations._needs_a_process:
        return None
    values = resolved(equations._parameters(), params)
    try:
        return _DOUBTS.get(validity(equations._hierarchy.process.system, values))
    except LimitError:
        return _DOUBTS[Validity.UNPROVED]
    except RuleOpsError as fault:
        where = " at the values of its parameters" if values else ""
        return f"These do not hold, since the system is no valid process{where}: {fault}"


def derivative_rows(equations: MomentEquations) -> list[Row]:
    """The equations themselves. Only rate equations are short enough with a closure put in."""
    plain, t = plain_names(equations), equations.t
    is_short = equations._hierarchy.is_limit and equations.order == 1
    derivatives = equations.equations if is_short else equations._unclosed
    rows = [
        equality(
            Notation("d#1/d#2", r"\frac{d}{d #2} #1", (x.xreplace(plain), t)),
            derivative.xreplace(plain),
        )
        for x, derivative in derivatives.items()
    ]
    return rows + _definition_rows(equations)


def _definition_rows(equations: MomentEquations) -> list[Row]:
    """The fragments that are sums of patterns, and the observables that are sums of fragments."""
    process, rows = equations._hierarchy.process, []
    if not isinstance(process, FragmentCounts | PatternProcess):
        return []
    for count in process.sums:
        summands = terms(process.patterns[count]).items()
        rows.append(equality(count, Add(*[c * Count(x.linear_rule) for x, c in summands])))
    rows += [equality(Symbol(name), x) for name, x in process.derived.items() if x != 0]
    return rows


def plain_names(equations: MomentEquations) -> dict[Expr, Expr]:
    """What is shown for each moment: a symbol that stands after the parameters in a product.

    In a large system a count is its mean, so X is shown for E[X].
    """
    moments = [*equations.unknowns, *equations.open, *equations.substitutions]
    names, places = _names_of_closed_motifs(equations), dict[Expr, int]()
    shown: dict[Expr, Expr] = {}
    for moment in moments:
        count, *others = factors = [names.get(x, x) for x in moment.factors]
        if others or not equations._hierarchy.is_limit:
            shown[moment] = _MomentAfterRates(moment.statistic, factors)
        elif isinstance(count, Count):
            shown[moment] = _MotifAfterRates(count.observable.linear_rule)
        else:
            shown[moment] = _AfterRates(count.name, places.setdefault(count, len(places)))
    return shown


def _names_of_closed_motifs(equations: MomentEquations) -> dict[Expr, Expr]:
    """The user's name for each observed motif that a closure gives."""
    return {
        motif: Symbol(name)
        for name, motif in equations._hierarchy.process.derived.items()
        if isinstance(motif, Count)
        and Moment(equations.kind, [Symbol(name)]) in equations.substitutions
    }


class _AfterRates(Symbol):  # type: ignore[misc]
    """A count that is printed after the parameters, and in its `place`: beta S I, not I S beta."""

    __slots__ = ("place",)

    def __new__(cls, name: str, place: int) -> Any:
        symbol = Symbol.__xnew__(cls, name)
        symbol.place = place
        return symbol

    def _hashable_content(self) -> tuple[Any, ...]:
        return *super()._hashable_content(), self.place

    def class_key(self) -> tuple[int, int, str]:
        # SymPy sorts symbols by this key, which ends in the name of their class, and then by name.
        return 2, 0, f"Symbol {self.place:09}"


class _MotifAfterRates(Count):
    """A motif that is printed after the parameters and the named counts."""

    __slots__ = ()

    def class_key(self) -> tuple[int, int, str]:
        return 2, 0, "Symbol for a motif"


class _MomentAfterRates(Moment):
    """A moment that is printed after the parameters and all counts: k E[X], not E[X] k."""

    __slots__ = ()

    def class_key(self) -> tuple[int, int, str]:
        return 2, 0, "Symbol of a moment"


def constant_rows(equations: MomentEquations) -> list[Row]:
    """The counts and sums that never change, whose values were put into the equations."""
    constants = {Symbol(name): value for name, value in equations._constants.items()}
    constants |= equations._hierarchy.process.fixed_sums
    return [equality(Notation("Constant: #1", "#1", (x,)), value) for x, value in constants.items()]
