"""Thresholds: each crossing, the state, and how far the search went."""

from __future__ import annotations

from sympy import Float

from sympy_ruleops.moments._steady._crossing import (
    ABSENT,
    BOUNDARY,
    FOLD,
    HOPF,
    NEUTRAL,
    STABLE,
    UNSTABLE,
    ZERO,
    Crossing,
)
from sympy_ruleops.moments._steady._threshold_result import Threshold
from sympy_ruleops.printing._description import (
    ABOUT,
    EQUALS,
    Description,
    Row,
    listed,
    note,
    value_of,
)
from sympy_ruleops.printing._kinds._fixed_points import (
    indented,
    inequalities,
    rounded,
    values_rows,
    with_remarks,
)
from sympy_ruleops.printing._kinds._moments import plain_names

_EVENTS = {
    ZERO: "An eigenvalue passes through 0.",
    HOPF: "A Hopf point: an oscillation sets in.",
    FOLD: "A fold: the state meets another, and ends.",
    BOUNDARY: "The state ceases to be one that counts can have.",
}
_NONE = {
    STABLE: "the state is stable wherever it exists.",
    UNSTABLE: "the state is unstable wherever it exists.",
    NEUTRAL: "eigenvalues stay on the imaginary axis.",
    ABSENT: "these are never values that counts can have.",
    None: "it does not change the stability of the state.",
}
#: With more unknowns, the state is not shown.
_MOST_UNKNOWNS = 12


def describe_threshold(result: Threshold) -> Description:
    return with_remarks(result.equations, threshold_rows(result), result._given)


def threshold_rows(result: Threshold) -> list[Row]:
    """The crossings, and what they are relative to."""
    rows = [row for crossing in result.crossings for row in _crossing_rows(result, crossing)]
    # Each free unknown is a direction of fixed points, which accounts for one eigenvalue 0.
    is_decided = result._neutral <= sum(x == y for x, y in result.state.items())
    if not rows:
        is_open = result._always == STABLE and not is_decided
        is_sure = not (result.searched or is_open)
        opening = "There is no threshold in" if is_sure else "No threshold was found in"
        reason = "no eigenvalue has a positive real part." if is_open else _NONE[result._always]
        rows += [note(opening, result.parameter), indented(reason.capitalize())]
    rows += _state_rows(result) + values_rows(result._given, {})
    if result._neutral:
        which = "1 eigenvalue is" if result._neutral == 1 else f"{result._neutral} eigenvalues are"
        rows.append(note(f"{which} always 0, as along a line of fixed points, and left out."))
    if not is_decided:
        rows.append(note("If the state is on no such line, higher terms can make it unstable."))
    if result.searched:
        low, high = (Float(x, 3) for x in result.searched)
        rows.append(note("The state was followed numerically from", low, "to", high))
    return rows


def _crossing_rows(result: Threshold, crossing: Crossing) -> list[Row]:
    plain = plain_names(result.equations)
    sign = ABOUT if crossing.value.has(Float) else EQUALS
    rows = [
        Row(result.parameter, (sign, crossing.value.xreplace(plain))),
        indented(f"Stable {crossing.stable}. {_EVENTS[crossing.kind]}"),
    ]
    if crossing.frequency is not None:
        rows.append(indented("angular frequency:", crossing.frequency.xreplace(plain)))
    if crossing.conditions:
        rows.append(indented("a threshold if", inequalities(crossing.conditions, plain)))
    return rows


def _state_rows(result: Threshold) -> list[Row]:
    plain = plain_names(result.equations)
    state = {x.xreplace(plain): y.xreplace(plain) for x, y in result.state.items()}
    values = [value_of(x, rounded(y)) for x, y in state.items() if x != y]
    rows = [note("State:", listed(values))] if 0 < len(values) <= _MOST_UNKNOWNS else []
    if rows and result._start is not None:
        rows.append(indented("at", value_of(result.parameter, result._start)))
    if free := [x for x, y in state.items() if x == y]:
        rows.append(indented("for any", listed(free)))
    return rows
