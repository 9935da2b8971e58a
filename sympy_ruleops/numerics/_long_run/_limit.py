"""The limit of the law for large times: on all states, or on a region that grows until it does."""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from math import inf
from typing import Any, NamedTuple

import numpy as np

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._limits import exceeded, limit, own_budget
from sympy_ruleops._messages import analysis
from sympy_ruleops.numerics._chain import Chain, State
from sympy_ruleops.numerics._foresight import Foresight, falls_too_slowly, settled_state
from sympy_ruleops.numerics._graph_chain import GraphChain
from sympy_ruleops.numerics._inputs import Array
from sympy_ruleops.numerics._long_run._scouts import (
    Fate,
    distant_fates,
    fate_from,
    leads_to,
    lowest_states,
)
from sympy_ruleops.numerics._long_run._truncated import Limit, limit_in
from sympy_ruleops.numerics._region import Region, state_limits
from sympy_ruleops.solving._survey import survey

#: A region that is this large and has not settled is searched for the cause, and again each time
#: that it has grown fourfold.
_SUSPECT = 2000
#: A finite chain with too many graphs gets the limit on work divided by this. A truncation can
#: help only if nearly all of the law is on a few of them.
_TOO_WIDE_SHARE = 6
_UNSETTLED = (
    "no stationary law was found. The process may drift away, explode or be null recurrent, or its "
    "law may be too wide (try distribution at an infinite time with a larger tolerance, or "
    "simulate): "
)


class LongRun(NamedTuple):
    """The probabilities of the states in the long run."""

    states: list[Any]
    weights: Array
    #: The weights of the same states from a region of half the size.
    coarse: Array
    #: The error in any probability. It is 0 if every state was used.
    error: float
    #: Whether the error is an estimate, and no bound.
    is_estimate: bool

    @property
    def approximation(self) -> str | None:
        if self.is_estimate:
            return (
                f"a truncation, with an estimated error of {self.error:.2g} in the long run, "
                "assuming that no more distant states matter"
            )
        if self.error:
            return f"a truncation, with an error of at most {self.error:.2g} in the long run"
        return None


def long_run(chain: Chain | GraphChain, tolerance: float, is_finite: bool) -> LongRun:
    """The limit from the chain's initial state. With a tolerance of 0, all states are used."""
    small, most, counted = state_limits(chain)
    try:
        region = Region(chain)
        with suppress(LimitError), own_budget(1 + limit("work") // (1 if is_finite else 20)):
            if is_finite and isinstance(chain, GraphChain):
                region.known = survey(chain.start, chain.successors)
            region.grow({0: 1}, most if is_finite or tolerance == 0 else min(most, small))
        _refuse_faults(region)
        if region.is_complete:
            with own_budget():
                weights = limit_in(region).weights
            return LongRun(region.states, weights, weights, 0, False)
        if tolerance == 0:
            raise exceeded("states", f"with tolerance 0, {counted}")
        share = _TOO_WIDE_SHARE if is_finite and isinstance(chain, GraphChain) else 1
        with own_budget(1 + limit("work") // share):
            return _on_growing_region(chain, tolerance)
    except LimitError as error:
        if error.limit not in ("work", "result_size"):
            raise
        opening = "the process is too large for a master equation: " if is_finite else _UNSETTLED
        raise exceeded(error.limit, opening + "the work of solving it") from None


def _refuse_faults(region: Region) -> None:
    # Given time, even the least likely fault may be met.
    for fault in region.faults.values():
        raise fault


def _on_growing_region(chain: Chain | GraphChain, tolerance: float) -> LongRun:
    _, most, counted = state_limits(chain)
    first_size = 400 if isinstance(chain, Chain) else 20
    region, seeds, before = Region(chain), {0: 1.0}, np.zeros(0)
    edges: list[float] = []
    foresight, next_search = None, _SUSPECT
    while True:
        region.grow(seeds, min(most, region.size * 2 + first_size))
        _refuse_faults(region)
        found = limit_in(region)
        inside = np.flatnonzero(region.inside)
        coarse = np.pad(before, (0, len(found.weights) - len(before)))
        error = max(found.at_edge, np.abs(found.weights - coarse).sum() / 2)
        states = [region.states[i] for i in inside]
        if found.bound <= tolerance and (len(before) or region.is_complete):
            weights = found.weights[inside]
            bound = 0 if region.is_complete else max(found.bound, np.finfo(float).eps)
            return LongRun(states, weights, coarse[inside] if bound else weights, bound, False)
        is_settled = error <= tolerance
        if isinstance(chain, Chain) and (is_settled or region.size >= next_search):
            next_search = max(next_search, 4 * region.size)
            if is_settled and (later := _after_rare_loss(chain, region, found, tolerance)):
                return later
            is_settled &= _nothing_lies_beyond(chain, region, found, is_settled)
        if is_settled:
            error = max(error, np.finfo(float).eps)
            return LongRun(states, found.weights[inside], coarse[inside], float(error), True)
        edges.append(found.at_edge)
        mode = int(found.weights.argmax())
        # Only once the law has stopped moving must the region hold the runs from its mode.
        start = region.states[mode] if coarse[mode] > coarse.max() / 2 else None
        if foresight is None and start is None and isinstance(chain, Chain):
            # A run gets to where the law will stop far sooner than a region of many counts does.
            is_large = region.size >= _SUSPECT
            start = settled_state(region.states[mode], chain.successors) if is_large else None
        if foresight is None and start is not None:
            foresight = Foresight(start, chain.successors, inf, by_steps=True, tolerance=tolerance)
        needed = max(region.size, foresight.check(region.size, most) if foresight else 0)
        # The last doubling only confirms the result.
        if needed >= most or falls_too_slowly(edges, 2 * region.size / most, tolerance):
            raise exceeded("states", _UNSETTLED + "more states are needed, and " + counted)
        # No exit is ranked so low that it would never be taken.
        least = max(found.pressure.max() * 1e-30, 1e-300)
        outside = np.flatnonzero(~np.array(region.inside)).tolist()
        seeds, before = {i: max(found.pressure[i], least) for i in outside}, found.weights


def _nothing_lies_beyond(chain: Chain, region: Region, found: Limit, is_settled: bool) -> bool:
    """Whether the drift leads back to the region. Raises if it shows that no region will do."""

    def is_known(state: State) -> bool:
        return state in region.index and region.inside[region.index[state]]

    fates: list[Fate | None] = []
    # A region that must grow in any case is searched only for a reason to stop.
    for mode in (region.states[i] for i in found.modes[: 20 if is_settled else 1]):
        for fate in distant_fates(chain, mode, is_known):
            is_stuck = region.size >= 4 * _SUSPECT and found.at_edge > 0.01 / region.size
            if fate.kind in ("explodes", "escapes") or (fate.kind == "wanders" and is_stuck):
                raise _no_law(fate)
            fates.append(fate)
        if is_settled:
            fates += [fate_from(chain, state, is_known) for state in lowest_states(chain, mode)]
    return not any(fate and fate.kind != "wanders" for fate in fates)


def _no_law(fate: Fate) -> RuleOpsError:
    reason = {
        "explodes": "grows so fast that the process can explode in a finite time",
        "escapes": "drifts away, and grows without bound",
        "wanders": "has no drift that brings it back, as in a null recurrent or critical process",
    }[fate.kind]
    return RuleOpsError(
        f"there is no stationary law that the master equation can find: once {fate.name} is "
        f"large, it {reason}. " + analysis("distribution") + " gives the law at finite times."
    )


def _after_rare_loss(
    chain: Chain, region: Region, found: Limit, tolerance: float
) -> LongRun | None:
    """The limit, if the chain can leave its likely states for good, as when a species dies out."""
    mode = region.states[int(found.weights.argmax())]
    limits = []
    for state in lowest_states(chain, mode):
        is_likely = state in region.index and found.weights[region.index[state]] > 0
        if is_likely or leads_to(chain, state, mode):
            continue
        restarted = copy(chain)
        restarted.start = state
        later = _on_growing_region(restarted, tolerance)
        law = dict(zip(later.states, later.weights, strict=True))
        if not law.get(mode):
            limits.append((later, law))
    if not limits:
        return None
    (first, law), *others = limits
    overlaps = [sum(min(p, other.get(s, 0)) for s, p in law.items()) for _, other in others]
    if found.classes > 1 or min(overlaps, default=1) < 1 - 10 * tolerance:
        raise RuleOpsError(
            f"no stationary law was found: the process stays near {chain.describe(mode)} for a "
            "very long time, and then ends in one of several ways that are too rare to be weighed. "
            + analysis("distribution")
            + " gives the law at finite times."
        )
    return first._replace(error=max(first.error, found.at_edge, 2**-52), is_estimate=True)
