"""Foreseeing that a run of counts will pass the limit on events, where nothing could stop it.

A high pace is no evidence: an epidemic speeds up and then ends, and a steady run may die out.
"""

from __future__ import annotations

from math import inf
from operator import add

import numpy as np

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.numerics._chain import Chain, State
from sympy_ruleops.numerics._mass_action import MassAction

#: The events that are left must take less than the time that is left, divided by this.
_HOPELESS = 1000
#: A count x with drift m > 0 and variance v falls back to 0 with a chance of about exp(-2xm/v).
#: It is safe from chance if xm/v is above this.
_SAFE = 20
#: The number of steps in which the mean path is followed to the limit.
_STEPS = 100
#: The least pace takes time in the square of the number of channels, so it is found up to this.
_MOST_CHANNELS = 300


def never_slows_enough(chain: Chain, events: int, time: float) -> bool:
    """Whether every run is all but certain to take more than so many events in this time.

    After a reaction its products are present, and further molecules only add to rates of mass
    action. So the total rate is never below the least that the products of one reaction have.
    """
    # A Poisson number with this mean is at most `events` with a probability below 1e-40.
    needed = (2 * events + 200) / time if time else inf
    if sum(chain.rates(chain.start)) < needed or len(chain.channels) > _MOST_CHANNELS:
        return False
    laws = [channel.rate for channel in chain.channels if isinstance(channel.rate, MassAction)]
    if len(laws) < len(chain.channels) or len(chain.unsigned) < len(chain.start):
        return False
    for law, channel in zip(laws, chain.channels, strict=True):
        reactants = [law.reactants.get(i, 0) for i in range(len(chain.start))]
        products = [max(n, 0) for n in map(add, reactants, channel.jump)]
        if sum(other.at(products) for other in laws) < needed:
            return False
    return True


def is_running_away(chain: Chain, state: State, events_left: int, time_left: float) -> bool:
    """Whether the run will take all the events that are left, long before the time is over.

    Along its mean path the pace must never fall, and each count that can change must be large and
    growing. Any other count could run out, or switch the rest off.
    """
    pace = sum(chain.rates(state))
    if pace * time_left <= _HOPELESS * events_left:
        return False
    jumps = np.array([channel.jump for channel in chain.channels], dtype=float)
    can_change = jumps.any(axis=0)
    counts = np.array(state, dtype=float)
    for _ in range(_STEPS + 1):
        try:
            rates = np.array(chain.rates(tuple(map(round, counts))), dtype=float)
        except RuleOpsError:
            # The run may well stop before it gets to this faulty state.
            return False
        # The sum is taken as for `pace`, so that equal rates give an equal total.
        total = sum(rates.tolist())
        if total < pace or not total:
            return False
        pace, chances = total, rates / total
        drift, variance = chances @ jumps, chances @ jumps**2
        if not (counts * drift > _SAFE * variance)[can_change].all():
            return False
        counts += drift * events_left / _STEPS
    return True
