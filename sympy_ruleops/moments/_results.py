"""The `Result` of integrating moment equations, and the warnings that go with it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._messages import analysis
from sympy_ruleops.algebra._basis import Count
from sympy_ruleops.algebra._operations import terms
from sympy_ruleops.models._network import ReactionNetwork
from sympy_ruleops.moments._closed_curves import closed_curves
from sympy_ruleops.moments._curves import Curves, Request
from sympy_ruleops.moments._exact_curves import exact_curves
from sympy_ruleops.moments._hierarchy import Hierarchy
from sympy_ruleops.moments._noise_doubts import noise_doubts
from sympy_ruleops.moments._statistics import in_counts
from sympy_ruleops.moments._symbols import label
from sympy_ruleops.numerics._inputs import Array
from sympy_ruleops.numerics._result import Result

#: Relative to the size of what is subtracted, a negative value this small is rounding.
_NOISE = 1e-7


def integrate_to_result(request: Request, method: str, assumes_finite_moments: bool) -> Result:
    """Integrate, and warn the caller of `MomentEquations.integrate` of what cannot be trusted."""
    hierarchy = request.closed.hierarchy
    _require_initial_state(request)
    curves = exact_curves(request) if request.closed.is_exact else closed_curves(request)
    curves.doubts.extend(noise_doubts(request, curves))
    for message in _warnings(request, curves):
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    approximation = request.closed.approximation
    if curves.doubts:
        approximation = f"{approximation}; {' '.join(curves.doubts).rstrip('.')}"
    return Result(
        times=request.times,
        mean=curves.mean,
        sd={name: _deviation(x, curves.mean[name]) for name, x in curves.variance.items()},
        method=method,
        _short_method=_short_method(request),
        approximation=approximation,
        assumes_finite_moments=assumes_finite_moments,
        assumptions=request.system.assumptions,
        moments=FrozenDict(
            zip(map(hierarchy.symbol, hierarchy.sides), curves.unknowns, strict=True)
        ),
    )


def _short_method(request: Request) -> str:
    """The name of the method in a legend, where moment closures are what is compared."""
    names = [closure.name for closure in request.closed.closures if closure]
    return f"{' and '.join(names)} closure" if names else request.closed.hierarchy.name


def _require_initial_state(request: Request) -> None:
    """Refuse if a count starts from a symbol that is no parameter and was given no value."""
    hierarchy = request.closed.hierarchy
    missing = [label(count) for count in request.missing_counts(hierarchy)]
    if not missing:
        return
    if hierarchy.size:
        remedy = "Give the initial graph"
    else:
        remedy = f"Give it, as in 'init {missing[0]} = 10'"
    raise RuleOpsError(f"the initial state is missing for {', '.join(missing)}. {remedy}.")


def _deviation(variance: Array, mean: Array) -> Array:
    """The standard deviation. It is NaN where the variance is negative by more than rounding."""
    return np.where(_is_negative(variance, mean**2), np.nan, np.sqrt(np.maximum(variance, 0)))


def _is_negative(series: Array, scale: Array | float) -> Array:
    """Where a series is below 0 by more than the rounding of numbers of this scale."""
    return np.asarray(series < -_NOISE * (1 + scale))


def _warnings(request: Request, curves: Curves) -> Iterator[str]:
    yield from curves.doubts
    missing = [name for name in request.names if name not in curves.mean]
    if missing:
        yield f"the result lacks {', '.join(missing)}, whose mean these moments do not give."
    is_exact = request.closed.is_exact
    for what, negative in _sign_checks(request, curves, is_exact):
        if not negative.any():
            continue
        time = request.times[negative.argmax()]
        if is_exact:
            yield (
                f"the {what} is negative at t = {time:g}, so a propensity goes negative, or is "
                "not 0 where there is nothing left to take. "
                + analysis("distribution")
                + " finds the state."
            )
        elif not request.closed.closures:
            yield (
                f"the {what} is negative at t = {time:g}, so a rate is not 0 where there is "
                "nothing left to take, or the approximation fails here."
            )
        else:
            yield (
                f"the closure makes the {what} negative at t = {time:g}, so it cannot be trusted "
                "here. Try another closure or order, or " + analysis("simulate") + "."
            )


def _sign_checks(request: Request, curves: Curves, is_exact: bool) -> Iterator[tuple[str, Array]]:
    """Yield each mean or variance that should not be negative, with the times at which it is."""
    hierarchy, system = request.closed.hierarchy, request.system
    species = system.species if isinstance(system, ReactionNetwork) else ()
    for name, mean in curves.mean.items():
        if is_exact:
            # Only a faulty propensity can be the cause, and only a species is sure to show it.
            if name in species:
                yield f"mean of {name}", _is_negative(mean, 1e-3 * np.abs(mean).max())
        elif name in species or not _is_difference(hierarchy, name):
            yield f"mean of {name}", _is_negative(mean, 0)
        if name in curves.variance:
            yield f"variance of {name}", _is_negative(curves.variance[name], mean**2)


def _is_difference(hierarchy: Hierarchy, name: str) -> bool:
    """Whether an observable has a negative coefficient, so that its mean may well be negative."""
    process, polynomial = hierarchy.process, in_counts(hierarchy, name)
    if not polynomial.is_polynomial(*process.counts):
        return True
    coefficients = list(process.terms(polynomial).values())
    for count in polynomial.free_symbols:
        # A named count may itself be a sum of motifs.
        if count in process.patterns and not isinstance(count, Count):
            coefficients += terms(process.patterns[count]).values()
    return any(c < 0 for c in coefficients)
