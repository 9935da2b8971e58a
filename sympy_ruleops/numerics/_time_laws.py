"""The law of a chain at given times, on a region of its states that grows until it will do."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from math import exp, inf

import numpy as np

from sympy_ruleops._errors import LimitError
from sympy_ruleops._limits import check_in_proportion, exceeded, limit, own_budget
from sympy_ruleops.numerics._chain import Chain
from sympy_ruleops.numerics._foresight import Foresight, falls_too_slowly
from sympy_ruleops.numerics._graph_chain import GraphChain
from sympy_ruleops.numerics._inputs import Array
from sympy_ruleops.numerics._region import SMALL, OneWayRegion, Region, progress_of, state_limits
from sympy_ruleops.numerics._step_laws import Laws

_MAY_EXPLODE = "the process may explode, or spread too far for a master equation (try simulate): "
_FINITE = "the process is finite, but too large for a master equation (try simulate): "


def laws_by_time(
    chain: Chain | GraphChain, times: Array, tolerance: float, is_bounded: Callable[[], bool]
) -> Laws:
    """The laws at these times, on enough states that at most `tolerance` is lost.

    `is_bounded` tells whether the chain is known to have finitely many states.
    """
    region, weights = _solve_on_enough_states(chain, times, tolerance, is_bounded)
    inside = np.array(region.inside)
    states = [state for state, kept in zip(region.states, inside, strict=True) if kept]
    lost = weights[:, ~inside].sum(axis=1)
    return Laws(states, weights[:, inside], lost, not inside.all(), region.states)


def too_large(is_bounded: bool) -> str:
    """The opening of the message if there is no region within the limits."""
    return _FINITE if is_bounded else _MAY_EXPLODE


def _solve_on_enough_states(
    chain: Chain | GraphChain, times: Array, tolerance: float, is_bounded: Callable[[], bool]
) -> tuple[Region, Array]:
    """A region that loses at most `tolerance`, and the probabilities of its states at each time."""
    _, most, counted = state_limits(chain)
    first_size = 20 if isinstance(chain, GraphChain) else 200

    # First try to list every state.
    region = Region(chain)
    if tolerance == 0:
        region.grow({0: 1}, most)
        if region.faults:
            raise next(iter(region.faults.values()))
        if not region.is_complete:
            raise exceeded("states", f"with tolerance 0, {counted}")
    else:
        with suppress(LimitError), own_budget(1 + limit("work") // 20):
            region.grow({0: 1}, min(most, SMALL))
    if region.is_complete:
        return region, np.array(_laws_in(region, times))

    # There are too many. Start again, and double the region until little enough leaves it.
    region, seeds = Region(chain), {0: 1.0}
    if isinstance(chain, Chain) and (progress := progress_of(chain)):
        region = OneWayRegion(chain, progress, 0.9 * tolerance)
        # Such states take less than half the work to find and to solve for.
        most, counted = most * 3 // 2, f"{counted}, each of which counts as two thirds,"
    foresight = Foresight(
        chain.start, chain.successors, float(times[-1]), by_steps=False, tolerance=tolerance
    )
    losses: list[float] = []
    while True:
        region.grow(seeds, min(most, 2 * region.size + first_size))
        laws = _laws_in(region, times, tolerance)
        lost = np.where(region.inside, 0, laws[-1])
        if lost.sum() <= tolerance:
            return region, np.array(laws)
        faulty = list(region.faults)
        if lost[faulty].sum() > tolerance / 2:
            raise region.faults[faulty[lost[faulty].argmax()]]
        # Grow from the exits, but for the least used, which lose a tenth of the tolerance in all.
        order = np.argsort(lost)
        seeds = {i: lost[i] for i in order[np.cumsum(lost[order]) > tolerance / 10].tolist()}
        # Runs on graphs cost too much to be repeated.
        known = region.index if isinstance(chain, Chain) else ()
        losses.append(float(lost.sum()))
        is_hopeless = (
            _is_spreading(losses, len(seeds) / region.size)
            and falls_too_slowly(losses, region.size / most, tolerance)
            and not is_bounded()
        )
        if is_hopeless or region.size >= most or foresight.check(region.size, most, known) > most:
            what = f"{too_large(is_bounded())}more than the tolerance is still lost, and {counted}"
            raise exceeded("states", what)


def _is_spreading(losses: list[float], exits_per_state: float) -> bool:
    """Whether what a growing region loses is a tail that thins out in many directions.

    A part of the law that travels to an end, as an outbreak does, is lost whole until the region
    holds that end, and on a narrow front. Its loss tells nothing of the states that it needs.
    """
    return exits_per_state > 0.25 and len(losses) > 1 and losses[-1] < 0.7 * losses[-2]


def _laws_in(region: Region, times: Array, tolerance: float = inf) -> list[Array]:
    """The probabilities of the states at each time.

    If more than `tolerance` leaves the region, the list may end early, with a law that shows
    through which states it left.
    """
    from scipy import sparse

    from sympy_ruleops.numerics._propagation import (
        law_at_random_time,
        laws_at_times,
        refuse_costly_solution,
        settled_loss,
    )

    size, outside = len(region.states), ~np.array(region.inside)
    what = f"the number of probabilities to record ({size} states at {len(times)} times)"
    check_in_proportion("result_size", len(times) * size, what, "states")
    entries = np.array(region.rates), (np.array(region.targets), np.array(region.sources))
    flows, laws = sparse.csr_array(entries, shape=(size, size)), []
    give_up_at = max(tolerance, 0.01)
    if give_up_at < 1:
        # A random time is past five times its mean with probability exp(-5).
        early = law_at_random_time(flows, float(times[-1]) / 5)
        if early is not None and early[outside].sum() > give_up_at + exp(-5):
            if not region.faults:
                refuse_costly_solution(flows, float(times[-1]))
            return [early]
        # What reaches a faulty state decides on an error, so it is never estimated.
        loss = None if region.faults else settled_loss(flows, outside, float(times[-1]), tolerance)
        if loss is not None:
            return [loss]
    for law in laws_at_times(flows, times):
        laws.append(law)
        if law[outside].sum() > give_up_at:
            break
    return laws
