"""The state `at` of a threshold: read from the user's mapping, completed, and checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Matrix, S

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._messages import argument
from sympy_ruleops._parsing import Excerpt
from sympy_ruleops.algebra._arithmetic import Scope
from sympy_ruleops.algebra._scalars import exact
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.moments._equations import MomentEquations
from sympy_ruleops.moments._steady._completion import Point, completions
from sympy_ruleops.moments._steady._numeric import NumericField
from sympy_ruleops.moments._steady._points import FixedPoint
from sympy_ruleops.moments._steady._reduced import ReducedSystem, own_symbols
from sympy_ruleops.moments._steady._search import search
from sympy_ruleops.moments._steady._small_algebra import is_finite, limit_along_rays, value_or_nan
from sympy_ruleops.numerics._inputs import Array

#: A number may be off by this share, and still name a fixed point.
_ROUNDED = 0.01
_MOST_LISTED = 4


def read_state(equations: MomentEquations, at: Any) -> dict[Expr, Expr]:
    """The value that `at` gives to each of some unknowns, or affine functions of them."""
    if not isinstance(at, Mapping | None):
        raise RuleOpsError(
            argument("at") + " must be one point from fixed_points, or values such as {'I': 0}, "
            f"not a {type(at).__name__}."
        )
    # The state in which every unknown is itself knows all the names for them.
    names = FixedPoint(equations, FrozenDict({x: x for x in equations.unknowns}))
    own, state = own_symbols(equations), {}
    for key, given in (at or {}).items():
        is_text = isinstance(given, str)
        value = Scope(own, quote=None).read(Excerpt.of(given, "<at>")) if is_text else exact(given)
        state[names[key]] = with_values(value, own)
    return state


def formula_states(system: ReducedSystem, state: Mapping[Expr, Expr]) -> list[Point]:
    """The fixed points that have these values whatever the parameters are."""
    zeros = [(x - value).xreplace(system.state) for x, value in state.items()]
    for x, value in state.items():
        if value == 0:
            zeros += [system.state[y] for y in system.needed_by.get(x, ())]
    return completions(system, zeros)


def the_one(system: ReducedSystem, points: Sequence[Point], values: Mapping[str, Expr]) -> Point:
    """The only point or, of several, the only one that is a state at the system's values."""
    if len(points) > 1:
        points = [x for x in points if _may_be_state(system, x, values)] or points
    if len(points) > 1:
        raise _several(
            [{x: y.xreplace(point) for x, y in system.state.items()} for point in points]
        )
    return points[0]


def _may_be_state(system: ReducedSystem, point: Point, values: Mapping[str, Expr]) -> bool:
    counts = [value_or_nan(x.xreplace(point), values) for x in system.constraints]
    return all(x.is_nonnegative for x in counts if x.is_number)


def _listed(states: Sequence[Mapping[Expr, Expr]]) -> str:
    texts = [", ".join(f"{x} = {y}" for x, y in list(state.items())[:6]) for state in states]
    return "; ".join(f"({text})" for text in texts[:_MOST_LISTED])


def _several(states: Sequence[Mapping[Expr, Expr]]) -> RuleOpsError:
    return RuleOpsError(
        f"{len(states)} fixed points agree with " + argument("at") + f": {_listed(states)}. "
        "Give more values, or one of the points from fixed_points."
    )


def numeric_state(system: ReducedSystem, state: Mapping[Expr, Expr]) -> Array:
    """The variables at the one fixed point that has about these values."""
    roots = [np.array(root, dtype=float) for root in search(NumericField(system))]
    points = [dict(zip(system.variables, map(sympy.Float, x), strict=True)) for x in roots]
    states = [{x: y.xreplace(point) for x, y in system.state.items()} for point in points]
    misses = [_miss(state, full) for full in states]
    # A value with all its digits tells apart two points that lie close together.
    tolerance = 1e-9 if min(misses, default=1) < 1e-9 else _ROUNDED
    near = [i for i, miss in enumerate(misses) if miss <= tolerance]
    rounded = [{x: sympy.N(y, 6) for x, y in full.items()} for full in states]
    if len(near) > 1:
        raise _several([rounded[i] for i in near])
    if not near:
        raise not_fixed(
            f" At the values of the parameters there are: {_listed(rounded)}." * bool(roots)
        )
    return roots[near[0]]


def not_fixed(more: str = "") -> RuleOpsError:
    return RuleOpsError(
        "no fixed point that agrees with " + argument("at") + " was found among the states with "
        f"the conserved sums of the initial one.{more} See fixed_points."
    )


def _miss(wanted: Mapping[Expr, Expr], state: Mapping[Expr, Expr]) -> float:
    """The largest relative difference between the wanted values and those in the state."""
    floor = 1e-9 * max((abs(x) for x in state.values()), default=0) or 1e-300
    pairs = [(x.xreplace(state), y.xreplace(state)) for x, y in wanted.items()]
    if not all(y.is_number and y.is_real for _, y in pairs):
        return np.inf
    return max((float(abs(x - y) / (abs(y) + floor)) for x, y in pairs), default=0)


def passes_through(
    system: ReducedSystem, point: Point, values: Mapping[str, Expr], root: Array
) -> bool:
    """Whether the formulas give these variables at these values of the parameters."""
    numbers = [value_or_nan(point.get(x, S.NaN), values).evalf() for x in system.variables]
    if not all(x.is_number and x.is_real for x in numbers):
        return False
    floor = 1e-10 * np.abs(root).max(initial=0)
    return bool(np.allclose(np.array(numbers, dtype=float), root, rtol=1e-7, atol=floor))


def jacobian_at(system: ReducedSystem, point: Point) -> Matrix:
    """The Jacobian at a point, or its limit there. Refused if the equations have no linear part."""
    matrix = sympy.zeros(len(system.variables))
    for place, entry in system.jacobian.todok().items():
        value, directions = limit_along_rays(entry, point)
        if not is_finite(value) or value.has(*directions):
            raise RuleOpsError(
                f"the equation for {system.variables[place[0]]} has no derivative at this state, "
                "as when a closure or a rate divides by a count that is 0 there. So eigenvalues "
                "do not decide its stability. Follow a state with no such count in its place, "
                "or see plot_steady_states."
            )
        matrix[place] = value
    return matrix
