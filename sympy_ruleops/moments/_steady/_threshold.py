"""`threshold`: formulas are tried first, then exact numbers, then a numerical search."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from sympy import Expr, Float, S

from sympy_ruleops._errors import LimitError, RuleOpsError, nearest
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._limits import limit, own_budget
from sympy_ruleops.models._parameters import Formulas, name_of, resolved, with_values
from sympy_ruleops.models._start import at_values
from sympy_ruleops.moments._equations import MomentEquations
from sympy_ruleops.moments._steady._branch import Continuation, KnownBranch, numeric_crossings
from sympy_ruleops.moments._steady._completion import Point
from sympy_ruleops.moments._steady._crossing import Findings
from sympy_ruleops.moments._steady._crossing_formulas import formula_crossings
from sympy_ruleops.moments._steady._given_state import (
    formula_states,
    jacobian_at,
    not_fixed,
    numeric_state,
    passes_through,
    read_state,
    the_one,
)
from sympy_ruleops.moments._steady._points import FixedPoint
from sympy_ruleops.moments._steady._reduced import ReducedSystem, own_symbols, reduced_system
from sympy_ruleops.moments._steady._small_algebra import NoSmallFormula, factored
from sympy_ruleops.moments._steady._threshold_result import Threshold
from sympy_ruleops.numerics._inputs import Array, Params

#: A numerical search goes up and down from the parameter's value by this factor.
_REACH = 1e5
#: Each attempt at formulas may take this share of the limit on work.
_SHARE = 10

T = TypeVar("T")


def threshold(
    equations: MomentEquations,
    parameter: str | Expr,
    at: Formulas | None = None,
    params: Params = None,
) -> Threshold:
    """The values of a parameter at which a steady state loses its stability.

    The state is followed as the parameter moves over the positive numbers, with the conserved
    sums of the initial state. The result is a formula where one is short, and otherwise a number.

    Parameters
    ----------
    equations : MomentEquations
        Exact or closed ones, from `moment_equations`, `rate_equations` or `linear_noise`.
    parameter : str or Symbol
        The parameter that moves.
    at : FixedPoint or mapping, optional
        A point from `fixed_points`, or enough of its values to tell it from the others, such as
        ``{"I": 0}``. They may be formulas, text, or numbers good to 1% at the values of the
        parameters. It can be left out if there is only one fixed point.
    params : mapping, optional
        Values by name, which are put in first. Other parameters stay symbols, unless the formulas
        are too large: then the system's own values are used. A value for `parameter` says where
        the numbers in `at` hold.

    Returns
    -------
    Threshold
        Its `value` is the formula or number. It is false if there is no threshold.

    Raises
    ------
    RuleOpsError
        If the equations are open, `at` agrees with no fixed point or with several, the equations
        have no derivative there, or numbers are needed and a parameter has no value.

    Notes
    -----
    Formulas come from the Routh-Hurwitz criterion, and numbers from continuation. This is not in
    the paper.

    Examples
    --------
    >>> from sympy_ruleops import *
    >>> reactions = ["0 -> X @ a", "X -> 0 @ 1", "X -> Y @ b", "2 X + Y -> 3 X @ 1"]
    >>> onset = threshold(rate_equations(ReactionNetwork(reactions)), "b", {"X": "a"})
    >>> onset.value, onset.kind, onset.stable, onset.frequency
    (a**2 + 1, 'Hopf', 'below', a)
    """
    if isinstance(at, FixedPoint) and isinstance(params, Mapping | None):
        params = {**at._given, **{name_of(x): y for x, y in (params or {}).items()}}
    moving = MovingParameter.of(equations, parameter, params)
    state = read_state(equations, at)
    is_in_numbers = isinstance(at, FixedPoint) and any(x.has(Float) for x in at.values())
    return _Search(moving, state).result(is_in_numbers)


@dataclass(frozen=True)
class MovingParameter:
    """Equations with one parameter singled out, and the values of the others."""

    equations: MomentEquations
    symbol: Expr
    #: The values that the user gave to the others. They may depend on this one.
    given: Mapping[str, Expr]
    #: The same, with the system's own for the rest.
    others: Mapping[str, Expr]
    #: The values of all, with this one's if it has one.
    values: Mapping[str, Expr]

    @classmethod
    def of(cls, equations: MomentEquations, parameter: object, params: Params) -> MovingParameter:
        # This comes first, since it refuses what is not closed equations.
        reduced_system(equations)
        name, own = name_of(parameter), own_symbols(equations)
        if name not in own:
            raise RuleOpsError(f"there is no parameter '{name}'.{nearest(name, own)}")
        if negative := sorted(x for x, symbol in own.items() if symbol.is_nonpositive):
            raise RuleOpsError(
                f"thresholds are found for positive parameters, but the symbol {negative[0]} is "
                "never positive. Write it as minus a positive symbol."
            )
        values = equations._checked_values(params)
        rest = {x: y for x, y in (params or {}).items() if name_of(x) != name}
        others = resolved({**equations._parameters(), name: None}, rest)
        others = {x: with_values(y, own) for x, y in others.items()}
        # A parameter that the system defines by the moving one moves with it. The other symbols of
        # its definition stay symbols, as they do everywhere else in the equations.
        tied = {x for x, y in others.items() if y.has(own[name])}
        definitions = {x: y if x in tied else None for x, y in equations._parameters().items()}
        given = {x: with_values(y, own) for x, y in resolved(definitions, rest).items()}
        return cls(equations, own[name], given, others, values)


def _attempt(compute: Callable[[], T]) -> T | None:
    """The result, or None if the formulas grow too large."""
    try:
        with own_budget(limit("work") // _SHARE + 1):
            return compute()
    except (NoSmallFormula, LimitError):
        return None


class _Search:
    def __init__(self, moving: MovingParameter, state: Mapping[Expr, Expr]) -> None:
        self.moving, self.state, self.symbol = moving, state, moving.symbol
        #: The values that are put in for each attempt at formulas.
        self.levels = [moving.given] + [moving.others] * (moving.others != moving.given)
        self.systems = [reduced_system(moving.equations, values) for values in self.levels]
        start = moving.values.get(self.symbol.name, S.One)
        self.start = start if start.is_number else S.One
        self.values = {x: y.xreplace({self.symbol: self.start}) for x, y in moving.others.items()}
        self.values[self.symbol.name] = self.start

    def result(self, is_in_numbers: bool) -> Threshold:
        if not is_in_numbers and (found := self._by_formula(self._completed)) is not None:
            return found
        system = self.systems[-1].at(self.values)
        if system.parameters and self._is_refuted():
            raise not_fixed()
        system.require_numbers("no short formula was found for the threshold, and ")
        state = {
            with_values(x, self.values): with_values(y, self.values) for x, y in self.state.items()
        }
        root = numeric_state(system, state)
        found = self._by_formula(lambda system, _: self._through(system, root))
        return self._by_continuation(root) if found is None else found

    def _states(self, system: ReducedSystem, values: Mapping[str, Expr]) -> list[Point] | None:
        state = {with_values(x, values): with_values(y, values) for x, y in self.state.items()}
        return _attempt(lambda: formula_states(system, state))

    def _is_refuted(self) -> bool:
        return self._states(self.systems[-1], self.levels[-1]) == []

    def _completed(self, system: ReducedSystem, values: Mapping[str, Expr]) -> Point | None:
        points = self._states(system, values)
        return the_one(system, points, self.moving.values) if points else None

    def _through(self, system: ReducedSystem, root: Array) -> Point | None:
        if system.variables != self.systems[-1].variables:
            return None
        points = _attempt(lambda: formula_states(system, {})) or []
        return next((x for x in points if passes_through(system, x, self.values, root)), None)

    def _by_formula(
        self, find: Callable[[ReducedSystem, Mapping[str, Expr]], Point | None]
    ) -> Threshold | None:
        """The threshold of a state that is a formula, or None if `find` gives none."""
        for system, values in zip(self.systems, self.levels, strict=True):
            point = find(system, values)
            if point is not None:
                found = self._of_formula(system, point, values)
                if found is not None:
                    return found
        return None

    def _of_formula(
        self, system: ReducedSystem, point: Point, values: Mapping[str, Expr]
    ) -> Threshold | None:
        jacobian = _attempt(lambda: jacobian_at(system, point))
        if jacobian is None:
            return None
        counts = [x.xreplace(point) for x in system.constraints]
        findings = _attempt(lambda: formula_crossings(jacobian, counts, self.symbol, self.values))
        if findings is None:
            if system is not self.systems[-1]:
                return None
            at_values([*jacobian, *counts], {}, but=[self.symbol])
            branch = KnownBranch(jacobian, counts, self.symbol)
            findings = numeric_crossings(branch, np.array([self._centre]), *self._range)
        state = {x: y.xreplace(point) for x, y in system.state.items()}
        state = _attempt(lambda: {x: factored(y) for x, y in state.items()}) or state
        return self._threshold(findings, state, values)

    @property
    def _centre(self) -> float:
        return float(self.start) or 1.0

    @property
    def _range(self) -> tuple[float, float]:
        return self._centre / _REACH, self._centre * _REACH

    def _by_continuation(self, root: Array) -> Threshold:
        system, (low, high) = self.systems[-1], self._range
        branch = Continuation(system, self.symbol, least_size=low)
        start = np.append(root, float(self.start))
        findings = numeric_crossings(branch, start, min(low, start[-1]), high)
        if findings.searched and findings.searched[0] == findings.searched[1]:
            raise RuleOpsError(
                f"the state could not be followed from {self.symbol} = {self.start}, where the "
                "equations are singular. Give another value in params."
            )
        point = dict(zip(system.variables, map(Float, root), strict=True))
        state = {x: y.xreplace(point) for x, y in system.at(self.values).state.items()}
        return replace(self._threshold(findings, state, self.levels[-1]), _start=self.start)

    def _threshold(
        self, findings: Findings, state: Mapping[Expr, Expr], values: Mapping[str, Expr]
    ) -> Threshold:
        used = {x.name for x in reduced_system(self.moving.equations).parameters}
        return Threshold(
            self.moving.equations,
            self.symbol,
            FrozenDict(state),
            findings.crossings,
            findings.searched,
            _neutral=findings.neutral,
            _always=findings.always,
            _given=FrozenDict(sorted((x, y) for x, y in values.items() if x in used)),
            _values=FrozenDict(self.moving.others),
        )
