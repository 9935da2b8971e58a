"""`distribution`: the master equation, on all states or on enough of them."""

from __future__ import annotations

from functools import cache, partial
from numbers import Real
from typing import Any

import numpy as np

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._limits import check_in_proportion, exceeded, own_budget
from sympy_ruleops.calculus._evolution import AnySystem
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._parameters import resolved
from sympy_ruleops.models._validity import is_finite
from sympy_ruleops.numerics._blocked import blocked_at_start, blocked_in_states, note_blocked
from sympy_ruleops.numerics._chain import Chain, closed_counts
from sympy_ruleops.numerics._graph_chain import GraphChain
from sympy_ruleops.numerics._inputs import Array, On, Params, Steps, Times, report_points
from sympy_ruleops.numerics._region import state_limits
from sympy_ruleops.numerics._result import Result
from sympy_ruleops.numerics._step_laws import Laws, laws_after_steps
from sympy_ruleops.numerics._time_laws import laws_by_time, too_large
from sympy_ruleops.solving._exact_chain import refuse_large_mixture

_MANY_STEPS = "there are too many steps, or states after them (try simulate): "


def distribution(
    system: AnySystem,
    times: Times | None = None,
    params: Params = None,
    *,
    tolerance: float = 1e-8,
    on: On = None,
    steps: Steps | None = None,
) -> Result:
    """The probability of every state at `times` or after `steps`, from the master equation.

    A small state space is used whole. Any other is cut down to the states that matter (finite
    state projection), and the result's `lost_mass` bounds what that takes from any probability.

    Parameters
    ----------
    system : Model, ReactionNetwork or EvolutionEquation
        The process, with its initial state.
    times : float or list of float, optional
        When to report, in increasing order. The process starts at 0. The last may be ``oo`` or
        ``float("inf")``, for the stationary law. Its `lost_mass` may be only an estimate, as the
        result's `approximation` then says.
    params : dict, optional
        ``{name: value}``, overriding the system's values.
    tolerance : float
        The most probability that may be lost. With 0, every reachable state is used.
    on : {"counts", "graph"}, optional
        What to work on. By default a graph model goes through its counts if they are closed. The
        result's `method` says which way it went.
    steps : int or list of int, optional
        In place of `times`: report after these numbers of steps, in increasing order. A step picks
        one match with probability in proportion to its rate, even one that changes no count. A
        chain with nothing left to do stays where it is.

    Returns
    -------
    Result
        The `states` and their probabilities, as `weights`, with means and standard deviations.

    Raises
    ------
    RuleOpsError
        If a parameter or the initial state has no value, the system is not a valid process, or
        not exactly one of `times` and `steps` is given; or if a time is infinite, and no
        stationary law is found.
    NotClosedError
        If the counts are not closed, and either ``on="counts"`` or there is no initial graph.
        By steps, the total rate too must be a function of the counts.
    LimitError
        If it takes too many states or too much work to come within the tolerance.

    Notes
    -----
    The master equation is that of Section 2 of the paper for reactions, and of Section 3.3 for
    graphs.

    Examples
    --------
    >>> switch = ReactionNetwork("A <-> B @ 1, 3", init={"A": 1})
    >>> distribution(switch, [100]).probability({"A": 1}).round(9)
    array([0.75])
    >>> distribution(switch, steps=[0, 1, 2]).probability({"A": 1})
    array([1., 0., 1.])
    """
    points, by_steps = report_points(times, steps, infinite=True), steps is not None
    if not isinstance(tolerance, Real) or not (tolerance == 0 or 1e-12 <= tolerance < 1):
        raise RuleOpsError(f"tolerance must be 0, or from 1e-12 to below 1, not {tolerance!r}.")
    counts = closed_counts(system, on, by_steps)
    equation = counts.equation if counts else None
    values = resolved(system.params, params)
    chain: Chain | GraphChain
    if counts is None:
        assert isinstance(system, Model)
        if on is None and not by_steps:
            refuse_large_mixture(system, values)
        chain, kind = GraphChain(system, values, by_steps), "graphs"
    else:
        chain, kind = Chain(counts, values), "states of the counts"

    # The proof can take longer than a small master equation, so it is made only when needed.
    is_bounded = cache(partial(is_finite, equation or system, values))
    finite = points[np.isfinite(points)]
    # Without a finite time, a law on no states.
    laws = Laws([], np.zeros((0, 0)), np.zeros(0), False, [])
    try:
        with own_budget():
            if by_steps:
                laws = _by_steps(chain, points, float(tolerance))
            elif len(finite):
                laws = laws_by_time(chain, finite, float(tolerance), is_bounded)
    except LimitError as error:
        if error.limit != "work":
            raise
        advice = _MANY_STEPS if by_steps else too_large(is_bounded())
        raise exceeded("work", advice + "the work of solving it") from None

    truncations = []
    if laws.is_truncated:
        lost = laws.lost.max()
        truncations.append(f"finite state projection, which lost a probability of {lost:.2g}")
    if len(finite) < len(points):
        # SciPy is loaded only when it is needed.
        from sympy_ruleops.numerics._long_run._limit import long_run

        final = long_run(chain, float(tolerance), is_bounded())
        laws = _followed_by(laws, final.states, final.weights, final.error, len(points))
        if final.approximation:
            truncations.append(final.approximation)

    if isinstance(system, Model) and equation is None:
        note_blocked(blocked_in_states(system, values, laws.met))
    else:
        note_blocked(blocked_at_start(system, values))

    states, weights, lost = chain.columns(laws.states), laws.weights, laws.lost
    mean, sd = {}, {}
    for name, column in states.items():
        mean[name], sd[name] = np.array([_mean_and_sd(column, law) for law in weights]).T
    return Result(
        times=points,
        steps=points.astype(np.int64) if by_steps else None,
        mean=mean,
        sd=sd,
        method=f"master equation{' by steps,' if by_steps else ''} on {len(laws.states)} {kind}",
        _short_method="master equation",
        approximation="; ".join(truncations) or None,
        assumptions=equation.assumptions if equation else (),
        states=states,
        weights=weights,
        lost_mass=lost,
    )


def _by_steps(chain: Chain | GraphChain, steps: Array, tolerance: float) -> Laws:
    return laws_after_steps(chain, [int(n) for n in steps], tolerance, state_limits(chain))


def _followed_by(laws: Laws, states: list[Any], law: Array, error: float, rows: int) -> Laws:
    """The laws at the finite times, and then one more law, repeated up to so many rows."""
    index = {state: i for i, state in enumerate(dict.fromkeys([*laws.states, *states]))}
    what = f"the number of probabilities to record ({len(index)} states at {rows} times)"
    check_in_proportion("result_size", rows * len(index), what, "states")
    weights, first = np.zeros((rows, len(index))), len(laws.lost)
    weights[:first, : len(laws.states)] = laws.weights
    weights[first:, [index[state] for state in states]] = law
    lost = np.append(laws.lost, [error] * (rows - first))
    return Laws(list(index), weights, lost, bool(lost.any()), [*laws.met, *states])


def _mean_and_sd(column: Array, law: Array) -> tuple[float, float]:
    """The mean and standard deviation of a count, from its value in each state."""
    # An observable may be undefined in a state that has no probability yet.
    column, law = column[law > 0], law[law > 0] / law.sum()
    # Measured from one of its values, a constant has no rounding error.
    origin = column[law.argmax()]
    shift = (column - origin) @ law
    return float(origin + shift), float(np.sqrt((column - origin - shift) ** 2 @ law))
