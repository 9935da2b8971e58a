"""`fixed_points`: the states are found at the values of the parameters, then given formulas."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import mpmath
import sympy
from sympy import Expr, Float, S

from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._precision import working_digits
from sympy_ruleops.models._parameters import in_own_symbols
from sympy_ruleops.moments._equations import MomentEquations
from sympy_ruleops.moments._steady._elimination import Branch, Elimination
from sympy_ruleops.moments._steady._formulas import (
    Formula,
    branch_formulas,
    linearization,
    verdict,
)
from sympy_ruleops.moments._steady._isolation import WORKING_DIGITS
from sympy_ruleops.moments._steady._numeric import NumericField
from sympy_ruleops.moments._steady._points import FixedPoint, FixedPoints
from sympy_ruleops.moments._steady._reduced import (
    ReducedSystem,
    given_values,
    own_symbols,
    reduced_system,
)
from sympy_ruleops.moments._steady._signs import inequalities, without_poles
from sympy_ruleops.moments._steady._small_algebra import NoSmallFormula, value_or_nan
from sympy_ruleops.moments._steady._stability import Stability, stability
from sympy_ruleops.moments._steady._states import (
    State,
    StateFinder,
    evaluated,
    one_sided_stability,
    requirements,
)
from sympy_ruleops.numerics._inputs import Params

#: With more branches than this, no formulas are sought.
_MOST_BRANCHES = 24
#: An exact eigenvalue with more operations says less than its digits do.
_LONGEST_NUMBER = 7


def fixed_points(equations: MomentEquations, params: Params = None) -> FixedPoints:
    """The steady states of closed equations, with their stability.

    Only real states that counts can have are given, and only those with the conserved sums of the
    initial state. They are formulas where these are short, and otherwise numbers.

    Parameters
    ----------
    equations : MomentEquations
        Exact or closed ones, from `moment_equations`, `rate_equations` or `linear_noise`.
    params : mapping, optional
        Values by name, which are put into the formulas. Other parameters stay symbols there. The
        system's own values for them decide which points are states, which are stable, and give
        the numbers.

    Returns
    -------
    FixedPoints
        A sequence of the isolated points. It also holds any continuum of them, and says whether
        a point may have been missed.

    Raises
    ------
    RuleOpsError
        If the equations are open, or no formula is found and a parameter has no value.

    Notes
    -----
    Rational equations are solved by elimination and exact isolation of real roots, within a
    limit on the work. All others go to Newton's method from many starts. This is not in the paper.

    Examples
    --------
    >>> from sympy_ruleops import *
    >>> logistic = ReactionNetwork(["X -> 2 X @ b", "X -> 0 @ d", "2 X -> X @ c"])
    >>> extinct, alive = fixed_points(rate_equations(logistic))
    >>> extinct["X"], extinct.stable_if
    (0, (d > b,))
    >>> alive["X"], alive.conditions
    ((b - d)/c, (b >= d,))
    >>> [p.stable for p in fixed_points(rate_equations(logistic), {"b": 2, "d": 1, "c": 0.01})]
    [False, True]
    """
    # This comes first, since it refuses what is not closed equations.
    general = reduced_system(equations)
    given, values = given_values(equations, params), equations._checked_values(params)
    values = in_own_symbols(values, own_symbols(equations))
    if given:
        general = reduced_system(equations, given)
    own = {x.name: values[x.name] for x in general.parameters if x.name in values}
    special = reduced_system(equations, values) if own else general
    blank = FixedPoint(
        equations,
        FrozenDict(),
        _given=FrozenDict(sorted(given.items())),
        _judged_at=FrozenDict(sorted(own.items())),
    )
    with working_digits(WORKING_DIGITS):
        if special.parameters:
            return _without_numbers(blank, general, special)
        return _with_numbers(blank, general, special)


def _result(
    blank: FixedPoint, system: ReducedSystem, points: Sequence[FixedPoint], **more: Any
) -> FixedPoints:
    totals = []
    for x, value in system.state.items():
        if x != value and len(x.factors) == 1:
            constant, varying = (x - value).expand().as_independent(*system.state, as_Add=True)
            unit, whole = varying.primitive()
            totals.append((whole, -constant / unit))
    return FixedPoints(
        blank.equations,
        tuple(point for point in points if point._is_isolated),
        continua=tuple(point for point in points if not point._is_isolated),
        _given=blank._given,
        _judged_at=blank._judged_at,
        _totals=tuple(totals),
        **more,
    )


def _formulas(elimination: Elimination) -> tuple[list[Formula], bool]:
    """The short formulas, and whether they are all the fixed points."""
    formulas, is_complete = [], elimination.is_complete
    if len(elimination.branches) > _MOST_BRANCHES:
        return [], False
    for branch in sorted(elimination.branches, key=Branch.rank):
        try:
            formulas += branch_formulas(elimination, branch)
        except NoSmallFormula:
            is_complete = False
    distinct: list[Formula] = []
    for formula in formulas:
        if not any(formula.lies_in(other) for other in distinct):
            distinct.append(formula)
    return distinct, is_complete


def _general_points(
    blank: FixedPoint, system: ReducedSystem, formulas: Sequence[Formula]
) -> Iterator[FixedPoint]:
    """Yield a point for each formula that may be a state, judged at all positive parameters."""
    for values, radicands, branch in formulas:
        if any(values[y] != 0 for x, ys in system.needed_by.items() if values[x] == 0 for y in ys):
            continue
        needs = [*radicands, *(x.xreplace(values) for x in requirements(system))]
        conditions = inequalities([x for x in needs if x not in values], strict=False)
        if conditions is None:
            continue
        free = tuple(x for x, y in values.items() if x == y)
        point = replace(
            blank,
            _values=FrozenDict(values),
            conditions=without_poles(conditions, values.values()),
            free=free,
            _is_general=True,
            _is_singular=branch.is_singular,
            _is_isolated=not free,
        )
        linear = None if branch.is_singular else linearization(system, values)
        if linear is not None:
            point = replace(point, eigenvalues=linear.eigenvalues or ())
        # With an eigenvalue that is always on the imaginary axis, no condition decides.
        if linear is not None and not free and 0 in linear.hurwitz:
            point = replace(point, stable=verdict(linear, conditions))
        elif linear is not None and not free:
            stable_if = inequalities(linear.hurwitz, strict=True, granted=conditions)
            stable_if = (S.false,) if stable_if is None else stable_if
            point = replace(point, stable=verdict(linear, conditions), stable_if=stable_if)
        yield point


def _without_numbers(
    blank: FixedPoint, general: ReducedSystem, special: ReducedSystem
) -> FixedPoints:
    """The formulas alone, since some parameter has no value."""
    given = FrozenDict(sorted({**blank._given, **blank._judged_at}.items()))
    particular = _in_formulas(replace(blank, _given=given, _judged_at=FrozenDict()), special)
    if blank._judged_at and general.variables == special.variables:
        # Values may make the formulas short. Or they are special, and the formulas fail at them.
        generic = _in_formulas(blank, general)
        if generic.is_complete and _agree(generic, particular):
            return generic
    if not (particular.is_complete or particular or particular.continua):
        special.require_numbers("no short formula was found for the fixed points, and ")
    return particular


def _agree(generic: FixedPoints, particular: FixedPoints) -> bool:
    """Whether formulas for generic values hold at the system's own, which `particular` has in."""
    values = generic._judged_at

    def traits(points: FixedPoints) -> Counter[tuple[int, bool | None, bool]]:
        return Counter(
            (len(point.free), point.stable, all(_truth(x, values) for x in point.conditions))
            for point in (*points, *points.continua)
        )

    there = [value_or_nan(x, values) for p in (*generic, *generic.continua) for x in p.values()]
    return S.NaN not in there and traits(generic) == traits(particular)


def _in_formulas(blank: FixedPoint, system: ReducedSystem) -> FixedPoints:
    """The points that have short formulas, judged at the values that there are."""
    formulas, is_complete = _formulas(Elimination(system))
    points = _general_points(replace(blank, _judged_at=FrozenDict()), system, formulas)
    values, here, elsewhere = blank._judged_at, [], []
    for point in sorted(points, key=lambda point: sum(x != 0 for x in point.values())):
        point = replace(point, _judged_at=values)
        if any(_truth(x, values) is False for x in point.conditions):
            elsewhere.append(point)
        elif point.stable is None and point.stable_if:
            here.append(replace(point, stable=_verdict_at(point.stable_if, values)))
        else:
            here.append(point)
    return _result(blank, system, here, is_complete=is_complete, elsewhere=tuple(elsewhere))


def _verdict_at(stable_if: Sequence[Any], values: Mapping[str, Expr]) -> bool | None:
    """The stability at values for some parameters, if the others do not matter."""
    if all(_truth(x, values) for x in stable_if):
        return True
    # An equality leaves the verdict open.
    opposites = [sympy.Gt(x.rhs, x.lhs, evaluate=False) for x in stable_if if x.args]
    return False if any(_truth(x, values) for x in opposites) else None


def _truth(condition: Any, values: Mapping[str, Expr]) -> bool | None:
    """Whether an inequality holds at these values, if the other parameters do not matter."""
    if not condition.args:
        return bool(condition)
    excess = value_or_nan(condition.gts - condition.lts, values)
    if excess is S.NaN:
        return None
    left = inequalities([excess], strict=condition.rel_op == ">")
    return False if left is None else (None if left else True)


def _with_numbers(blank: FixedPoint, general: ReducedSystem, special: ReducedSystem) -> FixedPoints:
    field = NumericField(special)
    finder = StateFinder(field)
    candidates: list[FixedPoint] = []
    # Special values, such as a rate of 0, may conserve further sums. No formula then applies.
    if general is not special and general.variables == special.variables:
        candidates += _general_points(blank, general, _formulas(Elimination(general))[0])
    if not finder.is_complete:
        for candidate in candidates:
            if not candidate.free:
                finder.consider(
                    {x: value_or_nan(y, blank._judged_at) for x, y in candidate.items()}
                )
    points = []
    for state in sorted(finder.states, key=_rank):
        numeric = _numeric_point(blank, field, state)
        point = next((x for x in candidates if _gives(x, state, blank._judged_at)), None)
        if point is not None:
            candidates = [x for x in candidates if x is not point]
        else:
            point = _exact_point(blank, finder, state)
        if point is None:
            points.append(numeric)
            continue
        eigenvalues = point.eigenvalues
        is_long = any(z.is_number and sympy.count_ops(z) > _LONGEST_NUMBER for z in eigenvalues)
        if state.is_isolated and (is_long or not eigenvalues or not numeric.eigenvalues):
            eigenvalues = numeric.eigenvalues
        elif all(z.is_number for z in eigenvalues):
            eigenvalues = tuple(
                sorted(eigenvalues, key=lambda z: (-complex(z).real, -complex(z).imag))
            )
        points.append(
            replace(point, stable=numeric.stable, eigenvalues=eigenvalues, _numeric=numeric)
        )
    if not finder.is_complete:
        # The search may have missed a continuum, which is then not known to lie elsewhere.
        points += [x for x in candidates if x.free]
        candidates = [x for x in candidates if not x.free]
    return _result(
        blank,
        general if general.variables == special.variables else special,
        points,
        is_complete=finder.is_complete,
        elsewhere=tuple(replace(x, stable=None) for x in candidates),
        _was_searched=not finder.is_complete,
    )


def _rank(state: State) -> list[float]:
    """Points on the boundary, such as extinction, come first."""
    values = [float(x) for x in state.values.values()]
    return [sum(map(bool, values)), *values]


def _gives(point: FixedPoint, state: State, values: Mapping[str, Expr]) -> bool:
    """Whether the formulas of a point have this state as their value."""
    if point._is_isolated != state.is_isolated:
        return False
    free = {x: state.values[x] for x in point.free}
    numbers = {x: value_or_nan(y, values) for x, y in point.items()}
    if S.NaN in numbers.values():
        return False
    if state.branch and len(state.values) - len(state.branch.chain) != len(free):
        return False
    try:
        return state.is_near({x: evaluated(y, free) for x, y in numbers.items()})
    except ZeroDivisionError:
        return False


def _exact_point(blank: FixedPoint, finder: StateFinder, state: State) -> FixedPoint | None:
    """The state in rational numbers and square roots, if they are short."""
    if state.branch is not None:
        with suppress(NoSmallFormula):
            formulas = branch_formulas(finder.elimination, state.branch)
            for point in _general_points(blank, finder.system, formulas):
                if _gives(point, state, {}):
                    return replace(point, stable_if=None, _is_general=False)
    return None


def _numeric_point(blank: FixedPoint, field: NumericField, state: State) -> FixedPoint:
    system = field.system
    point = [state.values[x] for x in system.variables]
    is_singular = state.branch.is_singular if state.branch else not field.is_defined(point)
    if is_singular:
        stable, eigenvalues = Stability(None, ())
    else:
        stable, eigenvalues = stability(field, [*map(float, point)] if state.in_floats else point)
    if stable is None and len(eigenvalues) == 1 and state.is_isolated:
        stable = one_sided_stability(system, state)
    return replace(
        blank,
        _values=FrozenDict({x: _float(y) for x, y in state.values.items()}),
        # One member does not speak for its continuum.
        stable=stable if state.is_isolated else None,
        eigenvalues=tuple(_float(z.real) + _float(z.imag) * S.ImaginaryUnit for z in eigenvalues),
        _is_singular=is_singular,
        _is_isolated=state.is_isolated,
    )


def _float(number: Any) -> Expr:
    return Float(mpmath.mpf(number), 15) if number else S.Zero
