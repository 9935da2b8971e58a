"""Means and cumulants by steps, each with the n from which it holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import sympy
from sympy import Symbol

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.moments._kinds import CUMULANT
from sympy_ruleops.moments._step_cases import Case
from sympy_ruleops.moments._step_solution import StepSolution
from sympy_ruleops.moments._symbols import Moment
from sympy_ruleops.printing._description import (
    Description,
    Heading,
    Notation,
    Piece,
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
from sympy_ruleops.printing._kinds._solutions import provided

#: For each cumulant, by the names of its counts: its formula, or why there is none.
Statistics = Mapping[tuple[str, ...], Case | RuleOpsError]


def describe_steps(solution: StepSolution) -> Description:
    statistics = solution._statistics()
    opening = note("After", solution.n, "steps:")
    return Description(
        [
            legend(solution.system),
            Section([opening], heading=Heading.TABLE),
            Section(step_rows(statistics)),
            reach(solution.system),
            caveats(solution.system.assumptions),
        ],
        declared_names(solution.system),
    )


def step_rows(statistics: Statistics) -> list[Row]:
    """The formulas, then what they share, then the quantities that have none."""
    cases = {names: case for names, case in statistics.items() if isinstance(case, Case)}
    rows = [row for names, case in cases.items() for row in _formula_rows(names, case)]
    rows += provided(list(dict.fromkeys(x for case in cases.values() for x in case.provisos)))
    for last in dict.fromkeys(case.result.total.last for case in cases.values()):
        if last is not None:
            rows.append(note("The chain stops after", last, "steps, and stays where it is."))
    if missing := [_symbol(names) for names in statistics if names not in cases]:
        rows.append(note("No formula was found for", listed(missing)))
    return rows


def _formula_rows(names: tuple[str, ...], case: Case) -> list[Row]:
    result = case.result
    n, last = result.recurrences.n, result.total.last
    # (n + 1)/2 as a textbook has it. SymPy multiplies that out in any further arithmetic.
    is_linear = result.formula.is_polynomial(n) and sympy.degree(result.formula, n) == 1
    formula = sympy.factor_terms(result.formula) if is_linear else result.formula
    limits: list[Piece] = []
    if result.first:
        limits.append(
            Notation("#1 >= #2", r"#1 \geq #2", (n, sympy.Integer(result.first)), "#1 ≥ #2")
        )
    if last is not None and result.formula.has(n) and (n < last) not in result.domain:
        limits.append(Notation("#1 <= #2", r"#1 \leq #2", (n, last), "#1 ≤ #2"))
    for condition in result.domain:
        if isinstance(condition, sympy.Ne):
            limits.append(Notation("#1 != #2", r"#1 \neq #2", condition.args, "#1 ≠ #2"))
        else:
            limits.append(Notation("#1 < #2", "#1 < #2", condition.args))
    limits += [value_of(Symbol(name), value) for name, value in case.own_values.items()]
    if not limits:
        return [equality(_symbol(names), formula)]
    where = Notation("  for #2", r"\quad #1\ #2", ("for", listed(limits)))
    return [equality(_symbol(names), (formula, where))]


def _symbol(names: Iterable[str]) -> Piece:
    return Moment(CUMULANT, map(Symbol, names))
