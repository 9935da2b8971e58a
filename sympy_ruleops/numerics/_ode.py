"""Integrating closed moment equations."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import sympy
from sympy import Expr

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import exceeded, limit
from sympy_ruleops.calculus._moments._hierarchy import Hierarchy
from sympy_ruleops.numerics._inputs import Array, at_values

RELATIVE, ABSOLUTE = 1e-10, 1e-12


def _inverse(x: Array) -> Array:
    return np.where(x != 0, 1 / np.where(x != 0, x, 1), 0.0)


def compiled(
    exprs: Sequence[Expr], unknowns: Sequence[Expr], values: Mapping[str, Expr], guard: bool
) -> Callable[[Array], Array]:
    """A function of the unknowns' values. With `guard`, a share of what is absent is 0, not 0/0."""
    # Only names of our own reach the generated code.
    ours = {x: sympy.Symbol(f"y{i}") for i, x in enumerate(unknowns)}
    found = [x.xreplace(ours) for x in at_values(exprs, values, unknowns)]
    if guard:
        inverse = sympy.Function("inverse")
        found = [
            x.replace(lambda p: p.is_Pow and p.exp.is_negative, lambda p: inverse(p.base) ** -p.exp)
            for x in found
        ]
    modules = [{"inverse": _inverse}, "scipy", "numpy"]
    function = sympy.lambdify([list(ours.values())], found, modules, docstring_limit=0)
    return lambda y: np.array(np.broadcast_arrays(y[0], *function(y)), dtype=float)[1:]


def right_side(
    hierarchy: Hierarchy, closed: Callable[[Array], Array], values: Mapping[str, Expr]
) -> Callable[[float, Array], Array]:
    """The polynomials as arrays. `closed` gives the open quantities."""
    index = {q: i for i, q in enumerate([(), *hierarchy.sides, *hierarchy.open])}
    sides = list(hierarchy.sides.values())
    rates = list({rate for side in sides for rate in side})
    numbers = dict(zip(rates, map(float, at_values(rates, values)), strict=True))
    terms = [
        (row, numbers[rate] * float(c), [index[q] for q in term])
        for row, side in enumerate(sides)
        for rate, p in side.items()
        for term, c in p.items()
        if numbers[rate]
    ]
    rows = np.array([row for row, _, _ in terms], dtype=int)
    weights = np.array([weight for _, weight, _ in terms])
    factors = np.zeros((len(terms), max((len(f) for _, _, f in terms), default=0)), dtype=int)
    for i, (_, _, found) in enumerate(terms):
        factors[i, : len(found)] = found

    def slope(t: float, y: Array) -> Array:
        known = np.concatenate([[1.0], y, closed(y) if hierarchy.open else []])
        return np.bincount(rows, weights * known[factors].prod(axis=1), len(y)).astype(float)

    return slope


def trajectory(
    slope: Callable[[float, Array], Array], start: Array, times: Array, cost: int
) -> Array:
    """A row for each unknown. LSODA changes to an implicit method where the system is stiff.

    `cost` is the work of one evaluation of the slope.
    """
    from scipy.integrate import LSODA

    found = np.repeat(start[:, None], len(times), axis=1)
    done = int(np.searchsorted(times, 0, "right"))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        if not np.all(np.isfinite(slope(0, start))):
            raise RuleOpsError("the closed equations are not defined at the initial state.")
        solver = LSODA(slope, 0, start, times[-1], rtol=RELATIVE, atol=ABSOLUTE)
        while done < len(times):
            if solver.nfev * cost > limit("work"):
                hint = "high raw moments lose digits, so kind='cumulant' may be quicker"
                raise exceeded("work", f"integrating past t = {solver.t:.6g} ({hint})")
            before = solver.t
            solver.step()
            stalled = solver.status == "running" and solver.t - before <= 1e-15 * before
            if stalled or solver.status == "failed" or not np.all(np.abs(solver.y) < 1e290):
                raise RuleOpsError(
                    f"the moment equations blow up near t = {before:.6g}. Either the process "
                    "explodes or the closure fails there. Ask for earlier times, or try another "
                    "closure or order."
                )
            reached = int(np.searchsorted(times, solver.t, "right"))
            if reached > done:
                found[:, done:reached] = solver.dense_output()(times[done:reached])
                done = reached
    return found
