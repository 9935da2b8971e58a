"""Integrating nonlinear equations at tighter and tighter tolerances, until two runs agree."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import exceeded, limit
from sympy_ruleops._messages import argument
from sympy_ruleops.moments._right_side import HUGE, RightSide, Slope
from sympy_ruleops.numerics._inputs import Array


class _Tolerance(NamedTuple):
    relative: float
    #: As a share of an unknown's size when it first is not 0.
    absolute: float


#: The relative difference up to which two runs agree, and a conserved sum is kept.
AGREEMENT = 1e-5
#: The runs to try in turn. These follow an unknown far below its first size.
_STRICT = (_Tolerance(1e-9, 1e-30), _Tolerance(1e-11, 1e-40), _Tolerance(1e-13, 1e-100))
#: The runs to try if rounding in the slope is larger than the strict tolerances.
_LENIENT = (_Tolerance(1e-9, 1e-12), _Tolerance(1e-11, 1e-14), _Tolerance(1e-13, 1e-16))
#: The least raised size, as a share of the least among the unknowns that are there from the start.
_FLOOR = 1e-12
#: A run's pace is judged after this many evaluations of the slope, and some more for Jacobians.
_PACE_EVALUATIONS = 1000
#: A trial is given up if at its pace it would need this many times the work that it is allowed.
_HOPELESS = 1000
#: Up to SciPy 1.16, LSODA keeps the state of an integration in global variables.
_LSODA_IN_USE = Lock()


class Wording(NamedTuple):
    """What to tell the user when an integration fails."""

    undefined: str
    #: With a place for the time.
    blow_up: str
    slow: str


OF_MOMENTS = Wording(
    "the closed equations are not defined at the initial state.",
    "the moment equations blow up near t = {:.6g}. The process explodes, the closure fails there, "
    "or the rates are too far apart for floats. Ask for earlier times, or try another closure or "
    "order.",
    "high raw moments lose digits, so " + argument("kind", "cumulant") + " may be quicker",
)
OF_LIMIT = Wording(
    "the equations are not defined at the initial state: a rate divides by 0 there, or is not "
    "real. Change the rate or the initial state.",
    "the equations blow up near t = {:.6g}. A count becomes infinite there, or a rate divides by "
    "0, is not real or is discontinuous. Ask for earlier times.",
    "ask for earlier times, or smooth any step in a rate",
)


class Trajectory(NamedTuple):
    """A row of `values` for each unknown, and where no two tolerances gave the same."""

    values: Array
    unconfirmed: NDArray[np.bool_]

    @property
    def is_confirmed(self) -> bool:
        return not self.unconfirmed.any()


def checked_trajectory(
    side: RightSide,
    start: Array,
    times: Array,
    cost: int,
    centred: NDArray[np.bool_],
    mixed: NDArray[np.bool_],
    wording: Wording = OF_MOMENTS,
    least_size: float = 0,
) -> Trajectory:
    """Integrate at tighter tolerances until two runs agree.

    `cost` is the work of one evaluation of the slope. `centred` marks the unknowns, such as
    covariances, that may be 0 by cancellation, and so cannot be followed to tiny values. The
    tolerances take no unknown to be smaller than `least_size`. `mixed` marks the centred unknowns
    that relate different counts.
    """
    with np.errstate(all="ignore"):
        if not np.all(np.isfinite(side.slope(0, start))):
            raise RuleOpsError(wording.undefined)
        sizes = np.maximum(_first_sizes(side.slope, start, float(times[-1])), least_size)
        raised = _raised_sizes(sizes, start, side.slope(0, start), mixed)
        runs = _Runs(side, start, times, centred, wording, limit("work") // cost)
        can_raise = bool((raised > sizes).any())

        # First, strict tolerances at the first sizes.
        strict = runs.attempt(sizes, _STRICT, runs.budget // 10)
        if strict is not None and (strict.is_confirmed or not can_raise):
            return strict

        # Second, lenient ones at raised sizes, in case the first sizes were too small to follow.
        rough = runs.attempt(raised, _LENIENT, runs.budget) if can_raise else None
        if rough is None:
            # Nothing is left to fall back on, so a failure of these runs is the user's to see.
            return runs.compare(sizes, _LENIENT, runs.budget)
        # A value below its raised size was followed less closely than it can be.
        is_small = np.abs(rough.values[:, times > 0]) < raised[:, None]
        if rough.is_confirmed and not is_small[(raised > sizes) & ~mixed].any():
            return rough

        # Third, lenient ones at the first sizes, if they improve on the second.
        close = runs.attempt(sizes, _LENIENT, runs.budget)
        return close if close is not None and close.is_confirmed else rough


@dataclass(frozen=True)
class _Runs:
    """Runs of one problem. Each takes the `sizes` to which its absolute tolerance is relative."""

    side: RightSide
    start: Array
    times: Array
    centred: NDArray[np.bool_]
    wording: Wording
    #: The most evaluations of the slope in one run.
    budget: int

    def attempt(
        self, sizes: Array, tolerances: Sequence[_Tolerance], allowed: int
    ) -> Trajectory | None:
        """As `compare`, but None if the first run fails."""
        try:
            return self.compare(sizes, tolerances, allowed)
        except RuleOpsError:
            return None

    def compare(self, sizes: Array, tolerances: Sequence[_Tolerance], allowed: int) -> Trajectory:
        """Run at each tolerance until two agree. The first run may take `allowed` evaluations."""
        first, *tighter = tolerances
        values, evaluations = self._run(sizes, first, allowed)
        negligible = 100 * sizes * np.where(self.centred, 1e-10, first.absolute)
        unconfirmed = np.broadcast_to(self.times > 0, values.shape)
        for tolerance in tighter:
            try:
                finer, _ = self._run(sizes, tolerance, min(self.budget, 10 * evaluations + 10_000))
            except RuleOpsError:
                continue
            # A covariance that passes through 0 is measured against its values so far.
            size = np.abs(finer)
            size[self.centred] += 1e-3 * np.maximum.accumulate(size[self.centred], axis=1)
            unconfirmed = np.abs(finer - values) > AGREEMENT * size + negligible[:, None]
            values = finer
            if not unconfirmed.any():
                break
        return Trajectory(values, unconfirmed)

    def _run(self, sizes: Array, tolerance: _Tolerance, max_evaluations: int) -> tuple[Array, int]:
        for_centred = max(tolerance.absolute, tolerance.relative / 100)
        absolute = sizes * np.where(self.centred, for_centred, tolerance.absolute) + 1e-300
        # A strict run has lenient ones to fall back on, so it may be given up early.
        is_trial = tolerance in _STRICT
        return _run_lsoda(
            self.side,
            self.start,
            self.times,
            tolerance.relative,
            absolute,
            max_evaluations,
            self.wording,
            is_trial,
        )


def _raised_sizes(sizes: Array, start: Array, change: Array, mixed: NDArray[np.bool_]) -> Array:
    """The first sizes, with a floor for the unknowns that are several reactions from the start.

    Such an unknown begins as a high power of time. Its first size may be 1e-40, which says
    nothing of its later values, and is more than the integrator can follow. The covariance of
    two nearly independent counts is a small difference of large terms, so it gets a higher floor.
    """
    is_early = (start != 0) | (change != 0)
    least = float(np.min(sizes[is_early], initial=1))
    return np.maximum(sizes, np.where(mixed, least, _FLOOR * least))


def _first_sizes(slope: Slope, start: Array, end: float) -> Array:
    """The size of each unknown when it first is not 0, from a few short Euler steps; at most 1."""
    y, sizes, step = start, np.abs(start), end
    for _ in range(min(len(start), 20)):
        if sizes.all():
            break
        change = slope(0, y)
        # No unknown changes by more than a tenth in one step. But one that has just left 0 doubles
        # in a step of any length, and to heed that would make each size far less than the last.
        heeded = (y != 0) & ((start != 0) | (np.sign(change) != np.sign(y)))
        fastest_rate = np.max(np.abs(change[heeded] / y[heeded]), initial=0)
        step = min(step, 0.1 / fastest_rate if fastest_rate else 1)
        y = y + change * step
        sizes = np.where((sizes == 0) & np.isfinite(y), np.abs(y), sizes)
    smallest = np.min(sizes[sizes > 0], initial=1)
    return np.where(sizes > 0, np.minimum(sizes, 1), smallest)


class _Pace(NamedTuple):
    """How far a run had come when its pace was last judged."""

    evaluations: int
    time: float

    def is_hopeless(self, evaluations: int, time: float, end: float, allowed: int) -> bool:
        """Whether the steps have stopped growing, at a length that is far too short."""
        if time > 4 * self.time:
            return False
        reach = (time - self.time) * allowed / (evaluations - self.evaluations)
        return _HOPELESS * reach < end - time


def _too_slow(time: float, wording: Wording) -> RuleOpsError:
    return exceeded("work", f"integrating past t = {time:.6g} (" + wording.slow + ")")


class _StepFailed(Exception):
    pass


class _RaisingMessages(dict[int, str]):
    """SciPy looks up a message here just before it warns that a step has failed.

    Raising stops that warning. A filter would too, but filters are shared by all threads.
    """

    def get(self, *_: Any) -> Any:
        raise _StepFailed


def _jacobian_options(side: RightSide) -> dict[str, Any]:
    """What LSODA is told of the Jacobian. With a band, a step costs in proportion to the size."""
    if side.band is None:
        return {"jac": side.jacobian}
    return {"lband": side.band[0], "uband": side.band[1]}


def _run_lsoda(
    side: RightSide,
    start: Array,
    times: Array,
    relative: float,
    absolute: Array,
    max_evaluations: int,
    wording: Wording,
    is_trial: bool,
) -> tuple[Array, int]:
    """A row for each unknown, and the number of evaluations of the slope that it took.

    LSODA changes to an implicit method where the system is stiff.
    """
    from scipy.integrate import LSODA

    rows = np.repeat(start[:, None], len(times), axis=1)
    done = int(np.searchsorted(times, 0, "right"))
    pace = _Pace(0, 0.0)
    with _LSODA_IN_USE:
        solver = LSODA(
            side.slope, 0, start, times[-1], rtol=relative, atol=absolute, **_jacobian_options(side)
        )
        with suppress(AttributeError):
            solver._lsoda_solver._integrator.messages = _RaisingMessages()
        while done < len(times):
            if solver.nfev > max_evaluations:
                raise _too_slow(solver.t, wording)
            if is_trial and solver.nfev - pace.evaluations > _PACE_EVALUATIONS + 10 * len(start):
                if pace.is_hopeless(solver.nfev, solver.t, times[-1], max_evaluations):
                    raise _too_slow(solver.t, wording)
                pace = _Pace(solver.nfev, solver.t)
            before = solver.t
            try:
                solver.step()
            except _StepFailed:
                solver.status = "failed"
            stalled = solver.status == "running" and solver.t - before <= 1e-15 * before
            if stalled or solver.status == "failed" or not np.all(np.abs(solver.y) < HUGE):
                raise RuleOpsError(wording.blow_up.format(before))
            reached = int(np.searchsorted(times, solver.t, "right"))
            if reached > done:
                rows[:, done:reached] = solver.dense_output()(times[done:reached])
                done = reached
    return rows, solver.nfev
