"""From the solution of moment equations to the means and deviations of named quantities."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from sympy import Add, Expr, Mul, Symbol, preorder_traversal

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._limits import metered
from sympy_ruleops.algebra._basis import Count
from sympy_ruleops.algebra._operations import terms
from sympy_ruleops.algebra._scalars import to_sympy
from sympy_ruleops.calculus._moments._closures import Closure
from sympy_ruleops.calculus._moments._hierarchy import Hierarchy, derive, quantities_in
from sympy_ruleops.calculus._moments._kinds import (
    CUMULANT,
    RAW,
    Monomial,
    Poly,
    from_raw,
    merged,
    raw_in,
)
from sympy_ruleops.calculus._moments._process import Jumps
from sympy_ruleops.calculus._moments._symbols import label
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._network import ReactionNetwork
from sympy_ruleops.models._parameters import about, with_values
from sympy_ruleops.models._system import check_copies
from sympy_ruleops.numerics._inputs import Array, at_values
from sympy_ruleops.numerics._ode import compiled, right_side, trajectory
from sympy_ruleops.numerics._result import Result
from sympy_ruleops.rewriting._sums import combine, times

if TYPE_CHECKING:
    from sympy_ruleops.numerics._moments import MomentEquations

#: Relative to the size of what is subtracted, a negative value this small is rounding.
_NOISE = 1e-7


def reported(hierarchy: Hierarchy, names: Sequence[str]) -> dict[str, Expr]:
    """Each name as an expression in the counts."""
    return {name: hierarchy.process.derived.get(name, Symbol(name)) for name in names}


def _closed(closures: Sequence[Closure], quantity: Monomial) -> Expr | None:
    for closure in closures:
        # A motif that is only reported need not be one that the closure knows.
        with suppress(RuleOpsError):
            if (value := closure.value(quantity)) is not None:
                return value
    return None


def statistic(
    hierarchy: Hierarchy,
    closures: Sequence[Closure],
    given: Mapping[Expr, Expr],
    x: Expr,
    order: int,
) -> Expr | None:
    """The mean (order 1) or variance (2) of a polynomial, if the unknowns and closures give it."""
    process, kind = hierarchy.process, hierarchy.kind
    if not x.is_polynomial(*process.counts):
        return None
    found = [(to_sympy(c) * rate, monomial) for (rate, monomial), c in process.terms(x).items()]
    parts: list[tuple[Expr, Poly]] = [(c, raw_in(kind, m)) for c, m in found]
    if order == 2:
        parts = [
            (
                c * d,
                combine(
                    [(1, raw_in(kind, merged(m, n))), (-1, times(p, from_raw(kind, {(n,): 1})))]
                ),
            )
            for (c, m), (_, p) in zip(found, parts, strict=True)
            for d, n in found
            if m and n
        ]
    closed = {}
    for quantity in quantities_in(p for _, p in parts) - hierarchy.sides.keys():
        symbol = hierarchy.symbol(quantity)
        closed[symbol] = given[symbol] if symbol in given else _closed(closures, quantity)
        if closed[symbol] is None:
            return None
    return Add(*[Mul(c, hierarchy.expr(p)) for c, p in parts]).xreplace(closed)


def may_be_negative(hierarchy: Hierarchy, x: Expr) -> bool:
    """Whether it is a difference, of which a negative mean says nothing."""
    process = hierarchy.process
    patterns = [
        process.patterns[s]
        for s in x.free_symbols
        if s in process.patterns and not isinstance(s, Count)
    ]
    numbers = [*process.terms(x).values(), *(c for p in patterns for c in terms(p).values())]
    return any(c < 0 for c in numbers)


def warn_if_negative(
    what: str, series: Array, scale: Array, times: Array, exact: bool = False
) -> None:
    negative = series < -_NOISE * (1 + scale)
    if negative.any():
        time = times[negative.argmax()]
        warnings.warn(
            f"the {what} is negative at t = {time:g}, so a propensity goes negative, or is not 0 "
            "where there is nothing left to take. distribution() finds the state."
            if exact
            else f"the closure makes the {what} negative at t = {time:g}, so it "
            "cannot be trusted here. Try another closure or order, or simulate().",
            RuntimeWarning,
            stacklevel=4,
        )


def check_rates(equations: MomentEquations, values: Mapping[str, Expr]) -> None:
    """Refuse a rate that these values make negative from the start."""
    system, process = equations.system, equations._hierarchy.process
    rates: dict[str, Expr] = {}
    if isinstance(process, Jumps):
        start, equation = equations._hierarchy.start, process.system
        for jump, rate in equation.jumps.items():
            rates[f"the jump {equation._jump_text(jump)} at the start"] = rate.xreplace(start)
    if isinstance(system, ReactionNetwork):
        rates = {f"the reaction {r}": r.rate for r in system.reactions if r.mass_action} | rates
    for name, transition in system.rules.items() if isinstance(system, Model) else ():
        # One negative term may refine a positive one, but not all can be negative.
        found = [with_values(c, values) for c in terms(transition).values()]
        if found and all(c.is_number and c.is_negative for c in found):
            rates[f"rule '{name}'"] = found[0]
    for what, rate in rates.items():
        value = with_values(rate, values)
        if value.is_number and value.is_negative:
            raise RuleOpsError(f"the rate of {what} is negative ({value}). It must be 0 or more.")


def _cancelled(
    mean: Mapping[str, Array], variance: Mapping[str, Array], at: Array, share: float, least: float
) -> list[str]:
    """The names with a variance below a share of the squared mean, where that mean is large."""
    return [
        name
        for name, x in variance.items()
        if np.any((at > 0) & (np.abs(mean[name]) > least) & (np.abs(x) < share * mean[name] ** 2))
    ]


def _as_cumulants(equations: MomentEquations) -> MomentEquations | None:
    """The same equations in cumulants, unless their closures would subtract raw moments too."""
    names = [closure.name if closure else "" for closure in equations._closures]
    if not {"zero", "normal", "poisson"}.issuperset(names):
        return None
    with suppress(RuleOpsError):
        size = equations._stated_size
        h = derive(equations.system, CUMULANT, equations.order, size)
        found = type(equations)(equations.system, h, size)
        found = reduce(lambda so_far, name: so_far.close(name), names, found)
        if not found.open and found.is_exact == equations.is_exact:
            return found
    return None


def deviation(variance: Array, mean: Array) -> Array:
    """NaN where the variance is negative by more than rounding."""
    rounding = variance >= -_NOISE * (1 + mean**2)
    return np.where(rounding, np.sqrt(np.maximum(variance, 0)), np.nan)


def integrated(equations: MomentEquations, points: Array, values: Mapping[str, Expr]) -> Result:
    h = equations._hierarchy
    y = _trajectory(equations, points, values)
    found: list[dict[str, Array]] = [{}, {}]
    quantities = reported(h, equations.names)
    for order, table in enumerate(found[: equations.order], 1):
        table |= _statistics(equations, quantities, order, points, values, y)
    mean, variance = found
    if equations.kind == RAW and (lost := _cancelled(mean, variance, points, 1e-6, 10)):
        if precise := _as_cumulants(equations):
            rows = _trajectory(precise, points, values)
            wanted = reported(precise._hierarchy, lost)
            variance |= _statistics(precise, wanted, 2, points, values, rows)
        elif lost := _cancelled(mean, variance, points, 1e-8, 1e4):
            warnings.warn(
                f"the deviation of {', '.join(lost)} is too small beside the mean for raw moments "
                "to give it. Use kind='cumulant'.",
                RuntimeWarning,
                stacklevel=3,
            )
    if missing := [name for name in quantities if name not in mean]:
        warnings.warn(
            f"the result lacks {', '.join(missing)}, whose mean these moments do not give.",
            RuntimeWarning,
            stacklevel=3,
        )
    system, exact = equations.system, equations.is_exact
    species = system.species if isinstance(system, ReactionNetwork) else ()
    for name, series in mean.items():
        if name in species or not (exact or may_be_negative(h, quantities[name])):
            scale = np.abs(series).max() * 1e-3 * exact + np.zeros_like(series)
            warn_if_negative(f"mean of {name}", series, scale, points, exact)
        if name in variance:
            warn_if_negative(f"variance of {name}", variance[name], series**2, points, exact)
    return Result(
        times=points,
        mean=mean,
        sd={name: deviation(series, mean[name]) for name, series in variance.items()},
        method=f"equations for {equations._title}",
        approximation=equations.approximation,
        assumptions=equations.assumptions,
        moments=FrozenDict(zip(equations.unknowns, y, strict=True)),
    )


def _compiled(equations: MomentEquations, exprs: list[Expr], values: Mapping[str, Expr]) -> Any:
    return compiled(exprs, equations.unknowns, values, any(equations._closures))


def _trajectory(equations: MomentEquations, points: Array, values: Mapping[str, Expr]) -> Array:
    h = equations._hierarchy
    own = equations.system.params
    absent = {s.name for x in h.start.values() for s in x.free_symbols} - {*own, *values}
    if missing := [label(x) for x, y in h.start.items() if getattr(y, "name", "") in absent]:
        remedy = "Give the initial graph" if h.size else f"Give it, as in 'init {missing[0]} = 10'"
        raise RuleOpsError(f"the initial state is missing for {', '.join(missing)}. {remedy}.")
    system = equations.system
    for name, count in (
        system.init.items() if isinstance(system, ReactionNetwork) and system.init else ()
    ):
        with about("init", name):
            check_copies(with_values(count, values))
    check_rates(equations, values)
    start = np.array(at_values(equations.init.values(), values), dtype=float)
    closed = _compiled(equations, [equations.substitutions[h.symbol(q)] for q in h.open], values)
    # The polynomials are evaluated as arrays, and the substitutions one operation at a time.
    size = sum(len(p) for side in h.sides.values() for p in side.values())
    nodes = sum(1 for x in equations.substitutions.values() for _ in preorder_traversal(x))
    cost = 5 + size // 200 + nodes // 30
    return trajectory(right_side(h, closed, values), start, points, cost)


def _statistics(
    equations: MomentEquations,
    quantities: Mapping[str, Expr],
    order: int,
    points: Array,
    values: Mapping[str, Expr],
    y: Array,
) -> dict[str, Array]:
    """Means or variances. Those of a product of counts may need higher moments than ours."""
    h, closures = equations._hierarchy, [c for c in equations._closures if c]
    found = {}
    for name, x in quantities.items():
        with metered():
            source, rows = equations, y
            formula = statistic(h, closures, equations.substitutions, x, order)
        if formula is None and equations.is_exact and x.is_polynomial(*h.process.counts):
            needed = order * max(len(monomial) for _, monomial in h.process.terms(x))
            source = equations._up_to(needed)
            if source.is_exact:
                x = reported(source._hierarchy, [name])[name]
                formula = statistic(source._hierarchy, [], {}, x, order)
                rows = _trajectory(source, points, values)
        if formula is not None:
            found[name] = _compiled(source, [formula], values)(rows)[0]
    return found
