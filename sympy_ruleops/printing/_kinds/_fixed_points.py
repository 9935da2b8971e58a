"""Fixed points, with their stability and how they were found."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import sympy
from sympy import Expr, Float, Symbol
from sympy.logic.boolalg import Boolean

from sympy_ruleops.moments._equations import MomentEquations
from sympy_ruleops.moments._steady._points import FixedPoint, FixedPoints
from sympy_ruleops.moments._steady._rate_signs import rate_signs
from sympy_ruleops.printing._colours import colours_in
from sympy_ruleops.printing._description import (
    ABOUT,
    Description,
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
from sympy_ruleops.printing._kinds._moments import plain_names, proviso_rows
from sympy_ruleops.printing._kinds._reach import reach

_RELATIONS = {">": Notation(">", ">"), ">=": Notation(">=", r"\geq", html="≥")}
_VERDICTS = {True: "stable", False: "unstable", None: "stability not decided"}
_MOST_EIGENVALUES = 6


def describe_fixed_points(points: FixedPoints) -> Description:
    return with_remarks(points.equations, fixed_points_rows(points), points._given)


def describe_fixed_point(point: FixedPoint) -> Description:
    title = "Fixed point" if point._is_isolated else "A continuum of fixed points"
    rows = _point_rows(point, title) + values_rows(point._given, point._judged_at)
    return with_remarks(point.equations, rows, point._given)


def with_remarks(
    equations: MomentEquations, rows: list[Row], given: Mapping[str, Expr]
) -> Description:
    """The rows of a result, followed by all that qualifies the equations that it came from."""
    remarks = []
    if equations.approximation:
        remarks.append(note(f"Approximate, by {equations.approximation}."))
    provisos = proviso_rows(equations, given)
    remarks += [note("Exact equations.")] if equations.is_exact and not provisos else provisos
    sections = [
        Section(rows),
        Section(remarks),
        reach(equations.system),
        caveats(equations.assumptions),
    ]
    system = equations.system
    return Description(
        [legend(system), *sections], declared_names(system), declared_colours=colours_in(system)
    )


def fixed_points_rows(points: FixedPoints) -> list[Row]:
    """The points, what they are relative to, and whether they are all."""
    rows = []
    if not points:
        what = "isolated fixed point" if points.continua else "fixed point"
        if points.is_complete:
            rows.append(note(f"There is no {what} among the real states that counts can have."))
        else:
            rows.append(note(f"No {what} was found."))
    for number, point in enumerate(points, 1):
        rows += _point_rows(point, f"Fixed point {number}" if len(points) > 1 else "Fixed point")
    for point in points.continua:
        rows += _point_rows(point, "A continuum of fixed points")
    for point in points.elsewhere:
        rows += _point_rows(point, "A further state only at other values", is_judged=False)
    if points._totals:
        plain = plain_names(points.equations)
        totals = (value_of(x.xreplace(plain), y) for x, y in points._totals)
        rows.append(note("Conserved:", listed(totals)))
    rows += values_rows(points._given, points._judged_at)
    if points._was_searched:
        rows.append(note("A numerical search was used, which may miss fixed points."))
    elif not points.is_complete:
        rows.append(note("There may be others, with no short formula. Give values for numbers."))
    return rows


def values_rows(given: Mapping[str, Expr], judged_at: Mapping[str, Expr]) -> list[Row]:
    return [
        note(opening, listed(value_of(Symbol(name), _decimal(x)) for name, x in values.items()))
        for opening, values in (("With", given), ("Numbers and verdicts are at", judged_at))
        if values
    ]


def _point_rows(point: FixedPoint, title: str, is_judged: bool = True) -> list[Row]:
    plain = plain_names(point.equations)
    depends = point.stable is None and point.stable_if and not point._numeric
    if not point._is_isolated:
        free = listed(x.xreplace(plain) for x in point.free)
        rows = [note(f"{title}, for any", free) if point.free else note(f"{title}, such as:")]
    elif is_judged and not depends:
        rows = [note(f"{title}, {_VERDICTS[point.stable]}:")]
    else:
        rows = [note(f"{title}:")]
    for x, value in point.items():
        if x not in point.free:
            rows.append(_value_row(point, x, value, plain))
    if point.conditions:
        rows.append(indented("a state if", inequalities(point.conditions, plain)))
    signs = rate_signs(point if is_judged else replace(point, _judged_at={}))
    for rate in signs.negative:
        rows.append(indented("no state of a process, since this rate is negative:", rate))
    if signs.conditions and not signs.negative:
        rows.append(indented("no rate is negative if", inequalities(signs.conditions, plain)))
    if point.stable_if and sympy.false not in point.stable_if:
        rows.append(indented("stable if", inequalities(point.stable_if, plain)))
    if point.eigenvalues:
        shown = [rounded(z.xreplace(plain)) for z in point.eigenvalues]
        if len(shown) > _MOST_EIGENVALUES and all(z.is_number for z in shown):
            rows.append(indented("leading eigenvalues:", listed(shown[:_MOST_EIGENVALUES])))
        else:
            rows.append(indented("eigenvalues:", listed(shown)))
    if point._is_singular:
        rows.append(indented("Terms 0/0 are taken as 0 here. They have no derivative."))
    return rows


def _value_row(point: FixedPoint, x: Expr, value: Expr, plain: Mapping[Expr, Expr]) -> Row:
    left = x.xreplace(plain)
    if value.has(Float):
        return Row(left, (ABOUT, rounded(value)), indent=2)
    if point._numeric is None or value.is_Rational or point.free:
        return equality(left, value.xreplace(plain), indent=2)
    # Text has no sign for "about", so the number is set apart from the exact value.
    number = Notation("(#1)", r"\approx #1", (rounded(point._numeric[x]),), html="≈ #1")
    return equality(left, (value, number), indent=2)


def indented(*pieces: Piece) -> Row:
    return Row("", pieces, indent=2)


def inequalities(conditions: Iterable[Boolean], plain: Mapping[Expr, Expr]) -> Piece:
    items = [
        (x.lhs.xreplace(plain), _RELATIONS[x.rel_op], x.rhs.xreplace(plain)) for x in conditions
    ]
    return listed(items, "; ", r"; \quad ")


def _decimal(value: Expr) -> Expr:
    """A fraction that came from a float with many digits is shown as that float."""
    return Float(value, 15) if value.is_Rational and value.q > 10**12 else value


def rounded(value: Expr) -> Expr:
    return value.xreplace({x: Float(x, 6) for x in value.atoms(Float)})
