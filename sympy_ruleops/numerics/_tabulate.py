"""`tabulate`: a solution's numbers, as a `Result`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.numerics._inputs import Array, Names, Params, Times, name_list, time_points
from sympy_ruleops.numerics._result import Result
from sympy_ruleops.solving._numbers import refuse_unknown_functions
from sympy_ruleops.solving._problem import has_constant_slopes
from sympy_ruleops.solving._solution import Solution


def tabulate(
    solution: Solution,
    times: Times,
    params: Params = None,
    of: Names | None = None,
    upto: int | Sequence[int] | None = None,
) -> Result:
    """The means and deviations of a `Solution` at `times`, to plot or compare with other methods.

    Derived observables are included if they are linear in the counts.

    Parameters
    ----------
    solution : Solution
        What `solve_evolution` gives.
    times : float or list of float
        When to report, in increasing order.
    params : dict, optional
        ``{name: value}``, overriding the system's values.
    of : list of str or Symbol, optional
        Counts whose joint probabilities the result is to hold as well.
    upto : int or list of int, optional
        Bounds on these counts, as in `Solution.probabilities`. What lies past them is the result's
        `lost_mass`.

    Returns
    -------
    Result
        The solution's numbers, in floats.

    Raises
    ------
    RuleOpsError
        If a parameter has no value, a count in `of` needs a bound, or `upto` comes without `of`.

    Examples
    --------
    >>> decay = solve_evolution(ReactionNetwork("X -> 0 @ 1", init={"X": 100}))
    >>> tabulate(decay, [0, 1]).mean["X"].round(2)
    array([100.  ,  36.79])
    """
    if not isinstance(solution, Solution):
        raise RuleOpsError(f"expected what solve_evolution() gives, not {type(solution).__name__}.")
    if of is None and upto is not None:
        raise RuleOpsError("upto bounds the counts in of. Name them, as in of=['X'].")
    points, counts = time_points(times), solution._frame.counts
    linear = [
        name for name, x in solution._frame.observables.items() if has_constant_slopes(x, counts)
    ]

    def cumulants(*names: str) -> Array:
        values = [solution.cumulant(*names, t=t, params=params) for t in points]
        refuse_unknown_functions(*values)
        return np.array([float(value) for value in values])

    names = dict.fromkeys([*solution.names, *linear])
    law = {} if of is None else _tabulate_law(solution, points, params, name_list(of), upto)
    return Result(
        times=points,
        mean={name: cumulants(name) for name in names},
        sd={name: np.sqrt(np.maximum(cumulants(name, name), 0)) for name in names},
        # Moments are in closed form even where the probabilities are not.
        method="closed form" if of is None else solution.method,
        assumptions=solution._frame.assumptions,
        **law,
    )


def _tabulate_law(
    solution: Solution,
    times: Array,
    params: Params,
    of: list[str],
    upto: int | Sequence[int] | None,
) -> dict[str, Any]:
    """The attributes of a `Result` that hold the joint probabilities of the counts `of`."""
    tables = [solution.probabilities(of, t, upto, params) for t in times]
    states = sorted({state for table in tables for state in table})
    weights = np.array([[float(table.get(state, 0)) for state in states] for table in tables])
    columns = np.array(states, dtype=float).reshape(-1, len(of)).T
    law: dict[str, Any] = {"states": dict(zip(of, columns, strict=True)), "weights": weights}
    if upto is not None:
        lost = np.maximum(1 - weights.sum(axis=1), 0)
        law["lost_mass"] = lost
        if lost.max() > 1e-12:
            law["approximation"] = f"probabilities cut at {upto}, losing {lost.max():.2g}"
    return law
