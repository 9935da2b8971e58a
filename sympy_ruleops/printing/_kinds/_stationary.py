"""Stationary laws, with how they were found."""

from __future__ import annotations

import warnings
from contextlib import suppress

import sympy
from sympy import Expr

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.numerics._stationary import StationaryLaw
from sympy_ruleops.printing._description import (
    Description,
    Notation,
    Row,
    Section,
    caveats,
    equality,
    listed,
    note,
)
from sympy_ruleops.printing._kinds._complexes import legend
from sympy_ruleops.printing._kinds._models import declared_names
from sympy_ruleops.printing._kinds._reach import reach
from sympy_ruleops.printing._kinds._solutions import mean_rows, pgf_letter, provided

#: A formula with more operations is not shown.
_MOST_SHOWN = 200
_NO_PGF = note("No short formula was found for the generating function.")


def describe_stationary(law: StationaryLaw) -> Description:
    # That numbers are approximate must stay with them, in LaTeX too.
    is_formula = law._case.coarse is None
    opening = Section([note(f"Stationary law, by {law.method}:")], gloss=is_formula)
    system, rows = law._cases.system, stationary_rows(law)
    advice = Section(_advice(law, rows), gloss=True)
    return Description(
        [legend(system), opening, Section(rows), advice, reach(system), caveats(law._claims)],
        declared_names(system),
    )


def _advice(law: StationaryLaw, rows: list[Row]) -> list[Row]:
    """How to get more, if the formulas were too long while some parameters stayed symbols."""
    if _NO_PGF not in rows or law._cases.symbols.keys() <= law._case.fixed.keys():
        return []
    return [note("With values for the parameters (params=, or --set) the results are shorter.")]


def stationary_rows(law: StationaryLaw) -> list[Row]:
    """The generating function and the means, where they are short enough; then the conditions."""
    system, rows, means = law._cases.system, [], dict[str, Expr]()
    if law._case.coarse is None:
        with suppress(RuleOpsError):
            if _is_short(law.pgf):
                parts = pgf_letter(system.params), listed(law.xs, latex=", ")
                rows.append(equality(Notation("#1", "#1(#2)", parts), law.pgf))
        if not rows:
            rows.append(_NO_PGF)
    for name in law.names:
        with suppress(RuleOpsError), warnings.catch_warnings(action="ignore"):
            mean = law.mean(name)
            # A number that stands in for a formula would pass for exact.
            if _is_short(mean) and (law._case.coarse is not None or not mean.has(sympy.Float)):
                means[name] = mean
    rows += mean_rows(means, declared_names(system))
    if missing := [name for name in law.names if name not in means]:
        rows.append(
            note("No short formula was found for the mean of", listed(map(sympy.Symbol, missing)))
        )
    return rows + provided(law._conditions)


def _is_short(value: Expr) -> bool:
    bits = max((max(abs(n.p), n.q).bit_length() for n in value.atoms(sympy.Rational)), default=0)
    return bool(sympy.count_ops(value) <= _MOST_SHOWN and bits <= 100)
