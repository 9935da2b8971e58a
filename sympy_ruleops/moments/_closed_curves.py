"""The curves of approximate equations, and the reasons there are to doubt them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from sympy import Add, Dummy, Expr, preorder_traversal

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.models._start import at_values
from sympy_ruleops.moments._closing import ClosedHierarchy
from sympy_ruleops.moments._curves import Curves, Request
from sympy_ruleops.moments._derivation import derive
from sympy_ruleops.moments._expanded_hierarchy import ExpandedHierarchy
from sympy_ruleops.moments._expansion_doubts import (
    expansion_doubts,
    require_smooth_start,
    watched_times,
)
from sympy_ruleops.moments._formula_hierarchy import FormulaHierarchy
from sympy_ruleops.moments._formula_side import formula_side
from sympy_ruleops.moments._hierarchy import Hierarchy
from sympy_ruleops.moments._kinds import CUMULANT, RAW
from sympy_ruleops.moments._right_side import RightSide, compile_expressions, right_side
from sympy_ruleops.moments._statistics import (
    Statistic,
    closed_statistic,
    in_counts,
    mean,
    polynomial_observables,
    variance,
)
from sympy_ruleops.moments._trajectory import AGREEMENT, OF_LIMIT, OF_MOMENTS, checked_trajectory
from sympy_ruleops.numerics._inputs import Array

#: Where counts cancel, tolerances refer to at least this share of the smallest initial count.
_SHARE_OF_START = 1e-3


def closed_curves(request: Request) -> Curves:
    """Integrate approximate equations, which may be nonlinear."""
    hierarchy = request.closed.hierarchy
    unknowns, doubts = _integrate(request)
    if hierarchy.is_limit:
        return Curves(unknowns, *_about_means(request, unknowns), doubts)
    means = _evaluate(request, mean, unknowns)
    variances = _evaluate(request, variance, unknowns) if hierarchy.order > 1 else {}
    curves = Curves(unknowns, means, variances, doubts)
    return _repair_variances(request, curves) if hierarchy.kind == RAW else curves


def _integrate(request: Request) -> tuple[Array, list[str]]:
    """A row for each unknown, and any reason not to trust the rows."""
    closed, times = request.closed, request.times
    hierarchy = closed.hierarchy
    initial = [hierarchy.initial(quantity, hierarchy.kind) for quantity in hierarchy.sides]
    start = np.array(at_values(initial, request.values), dtype=float)
    if not initial:
        return np.empty((0, len(times))), []
    side = _right_side(request)
    centred = np.array([hierarchy.kind != RAW and len(q) > 1 for q in hierarchy.sides])
    mixed = centred & np.array([len(set(q)) > 1 for q in hierarchy.sides])
    cost, doubts = _cost_of_slope(closed), []
    if isinstance(hierarchy, ExpandedHierarchy):
        require_smooth_start(side, start)
        watched = watched_times(times)
        trajectory = checked_trajectory(side, start, watched, cost, centred, mixed)
        doubts = expansion_doubts(request, watched, trajectory.values)
        asked = np.searchsorted(watched, times)
        rows, unconfirmed = trajectory.values[:, asked], trajectory.unconfirmed[:, asked]
    else:
        wording = OF_LIMIT if hierarchy.is_limit else OF_MOMENTS
        least = 0.0
        if hierarchy.process.has_differences:
            centred[:] = True
            least = _SHARE_OF_START * min(np.abs(start[start != 0]), default=1)
        rows, unconfirmed = checked_trajectory(
            side, start, times, cost, centred, mixed, wording, least
        )

    # Each fault, with the times at which it shows.
    faults = {
        f"{hierarchy.symbol(quantity)} is not confirmed at a tighter tolerance": shows
        for quantity, shows in zip(hierarchy.sides, unconfirmed, strict=True)
    }
    faults |= _conservation_faults(hierarchy, start, rows)
    first_time = {fault: times[shows.argmax()] for fault, shows in faults.items() if shows.any()}
    if not first_time:
        return rows, doubts
    fault = min(first_time, key=lambda fault: first_time[fault])
    return rows, [
        *doubts,
        f"the integration cannot be trusted from t = {first_time[fault]:g}, where {fault}. "
        "Ask for earlier times, or simulate the process.",
    ]


def _right_side(request: Request) -> RightSide:
    closed, hierarchy = request.closed, request.closed.hierarchy
    if isinstance(hierarchy, FormulaHierarchy):
        return formula_side(closed.equations, request.values)
    substitutions = [closed.substitutions[hierarchy.symbol(q)] for q in hierarchy.open]
    return right_side(hierarchy, _compile(request, substitutions), request.values)


def _cost_of_slope(closed: ClosedHierarchy) -> int:
    """The work that one evaluation of the right side is charged."""
    if isinstance(closed.hierarchy, FormulaHierarchy):
        return 2 + sum(1 for x in closed.equations.values() for _ in preorder_traversal(x)) // 200
    # The polynomials are evaluated as arrays, and the substitutions one operation at a time.
    terms = sum(len(poly) for side in closed.hierarchy.sides.values() for poly in side.values())
    operations = sum(1 for x in closed.substitutions.values() for _ in preorder_traversal(x))
    return 5 + terms // 200 + operations // 30


def _conservation_faults(
    hierarchy: Hierarchy, start: Array, rows: Array
) -> dict[str, NDArray[np.bool_]]:
    """For each conserved sum of counts, the times at which its mean has drifted."""
    process = hierarchy.process
    if not isinstance(process.system, EvolutionEquation):
        return {}
    faults = {}
    for total in process.system.conserved:
        weights = np.zeros(len(start))
        for count, weight in total.as_coefficients_dict().items():
            # The means are the first unknowns, in the order of the counts.
            weights[process.index[count]] = weight
        drift = np.abs(weights @ rows - weights @ start)
        faults[f"{total} is not conserved"] = drift > AGREEMENT * (np.abs(weights) @ np.abs(rows))
    return faults


def _compile(request: Request, exprs: Sequence[Expr]) -> Callable[[Array], Array]:
    hierarchy = request.closed.hierarchy
    unknowns = [hierarchy.symbol(quantity) for quantity in hierarchy.sides]
    # Our closures divide by means that may be 0. The user's own are taken as they are written.
    is_ours = any(closure is not None for closure in request.closed.closures)
    return compile_expressions(exprs, unknowns, request.values, guard_division=is_ours)


def _evaluate(request: Request, statistic: Statistic, unknowns: Array) -> dict[str, Array]:
    """The means or the variances of the names for which the unknowns and closures give them."""
    curves = {}
    for name, polynomial in polynomial_observables(request.closed.hierarchy, request.names).items():
        formula = closed_statistic(request.closed, statistic, polynomial)
        if formula is not None:
            curves[name] = _compile(request, [formula])(unknowns)[0]
    return curves


def _about_means(request: Request, unknowns: Array) -> tuple[dict[str, Array], dict[str, Array]]:
    """In a large system: each name at the means, and the variance of its linear part."""
    closed, hierarchy = request.closed, request.closed.hierarchy
    index = hierarchy.process.index
    rows = dict(zip(map(hierarchy.symbol, hierarchy.sides), unknowns, strict=True))

    def curve(formula: Expr) -> Array:
        with np.errstate(all="ignore"):
            row: Array = (
                rows[formula] if formula in rows else _compile(request, [formula])(unknowns)[0]
            )
        return row

    means, variances = {}, {}
    for name in request.names:
        formula = in_counts(hierarchy, name)
        used = {x: index[x] for x in formula.free_symbols if x in index}
        at_means = {
            x: closed.value((i,)) if hierarchy.is_large(i) else hierarchy.symbol((i,))
            for x, i in used.items()
        }
        if None in at_means.values():
            continue
        means[name] = curve(formula.xreplace(at_means))
        pairs = {(x, y): tuple(sorted((used[x], used[y]))) for x in used for y in used}
        if hierarchy.order > 1 and all(pair in hierarchy.sides for pair in pairs.values()):
            real = {x: Dummy(real=True) for x in used}
            back = {real[x]: at_means[x] for x in used}
            slope = {x: formula.xreplace(real).diff(real[x]).xreplace(back) for x in used}
            parts = [slope[x] * slope[y] * hierarchy.symbol(q) for (x, y), q in pairs.items()]
            variances[name] = curve(Add(*parts))
    return means, variances


def _repair_variances(request: Request, curves: Curves) -> Curves:
    """Where E[X^2] - E[X]^2 has lost digits, take the variance from cumulants, or else say so."""
    imprecise = _small_variances(curves, request.times, share=1e-6, least_mean=10)
    if not imprecise:
        return curves
    in_cumulants = _in_cumulants(request)
    if in_cumulants is not None:
        second_request = request._replace(closed=in_cumulants, names=imprecise)
        unknowns, doubts = _integrate(second_request)
        variances = curves.variance | _evaluate(second_request, variance, unknowns)
        return curves._replace(variance=variances, doubts=curves.doubts or doubts)
    lost = _small_variances(curves, request.times, share=1e-8, least_mean=1e4)
    if not lost:
        return curves
    doubt = (
        f"the deviation of {', '.join(lost)} is too small beside the mean for raw moments "
        "to give it. Use the kind 'cumulant'."
    )
    return curves._replace(doubts=[*curves.doubts, doubt])


def _small_variances(curves: Curves, times: Array, share: float, least_mean: float) -> list[str]:
    """The names with a variance below a share of the squared mean, where that mean is large."""
    names = []
    for name, variances in curves.variance.items():
        is_small = np.abs(variances) < share * curves.mean[name] ** 2
        if np.any(is_small & (np.abs(curves.mean[name]) > least_mean) & (times > 0)):
            names.append(name)
    return names


def _in_cumulants(request: Request) -> ClosedHierarchy | None:
    """The same equations in cumulants, unless their closures would subtract raw moments too."""
    raw = request.closed.hierarchy
    if isinstance(raw, FormulaHierarchy) and not isinstance(raw, ExpandedHierarchy):
        return None
    names = []
    for closure in request.closed.closures:
        if closure is None or not closure.is_polynomial:
            return None
        names.append(closure.name)
    try:
        hierarchy = derive(
            request.system, CUMULANT, raw.order, request.stated_size, mixed=False, bare=True
        )
        if isinstance(raw, ExpandedHierarchy) and raw.for_closure:
            assert isinstance(hierarchy, ExpandedHierarchy)
            hierarchy = hierarchy.reopened()
        closed = ClosedHierarchy(hierarchy)
        for name in names:
            closed = closed.close_by_name(name)
    except RuleOpsError:
        return None
    # They are the same equations only if they too needed the closures, and nothing more.
    return None if closed.open or hierarchy.is_exact else closed
