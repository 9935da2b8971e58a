"""Exact runs of a chain of counts: on rebop, or in Python where rebop does not serve."""

from __future__ import annotations

import random
import signal
import sys
import threading
from bisect import bisect_right
from collections.abc import Mapping
from importlib.util import find_spec
from itertools import accumulate
from math import inf
from operator import add
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy import Add, Expr, Mul

from sympy_ruleops._errors import LimitError
from sympy_ruleops._limits import exceeded, limit
from sympy_ruleops._optional import require
from sympy_ruleops.algebra._signs import outline
from sympy_ruleops.numerics._chain import Chain, Channel, State, nonzero
from sympy_ruleops.numerics._inputs import Array
from sympy_ruleops.numerics._mass_action import MassAction, split_choices
from sympy_ruleops.numerics._progress import report_time
from sympy_ruleops.numerics._runaway import is_running_away, never_slows_enough

#: How many times the limit `events` a run on rebop may take.
_REBOP_EVENTS_AS_ONE = 10
#: From this many species on, rebop is faster if each reaction lists only those that it involves.
_SPARSE_FROM = 4
# A call into rebop cannot be interrupted, but it returns once the total rate is not positive.
# So every rate has the factor clock / 2**63, where the species `clock` gains one in each event and
# starts just below 2**63. The factor is 1 to within events / 2**63 until the 64-bit count wraps
# around, and then it is -1. In a small network, a reaction that tests the clock would cost more.
_WRAP = 2**63
#: From this many channels on, that one reaction costs less than a factor in each rate. Its own rate
#: is 0 until the clock wraps around, and then NaN.
_ALARM_FROM, _ALARM = 30, "0*(clock)^0.5"
#: Each thread's last solver, with the reactions that it was built for.
_recent = threading.local()
_importing = threading.Lock()


class Run(NamedTuple):
    """One trajectory. `counts` has a row for each time."""

    counts: Array
    events: int


class _InexpressibleError(Exception):
    """rebop cannot express this chain. The message names the feature that it lacks."""


def _rebop() -> Any:
    """Import rebop, without letting it reset the handler of Ctrl-C as some releases do.

    Ctrl-C would then end the user's session, and off the main thread the import would fail.
    """
    with _importing:
        if "rebop" in sys.modules:
            return require("rebop", "sim")
        from unittest.mock import patch

        importer, set_handler = threading.get_ident(), signal.signal

        def for_other_threads(number: int, handler: Any) -> Any:
            return None if threading.get_ident() == importer else set_handler(number, handler)

        with patch("signal.signal", for_other_threads):
            return require("rebop", "sim")


def count_process(chain: Chain, by_steps: bool = False) -> OnRebop | InPython | BySteps:
    """The chain on rebop if that is installed and can express it, and otherwise in Python."""
    chain.check_state(chain.start)
    if by_steps:
        return BySteps(chain)
    if not find_spec("rebop"):
        return InPython(chain, "is not installed (it is faster, and comes with the extra [sim])")
    try:
        return OnRebop(chain)
    except _InexpressibleError as lack:
        return InPython(chain, f"has no {lack}")


def _too_many_events(chain: Chain, state: State, time: float, note: str = "") -> LimitError:
    verdict = "is finite, but has many events" if chain.is_finite() else "may explode"
    what = (
        f"the process {verdict}: it reached {chain.describe(state)} before t = {time:g}, "
        f"and the number of events in one run{note}"
    )
    return exceeded("events", what)


class InPython:
    """Gillespie's direct method, for any chain."""

    def __init__(self, chain: Chain, reason: str) -> None:
        self.chain, self.engine = chain, f"in Python, as rebop {reason}"

    def run(self, times: Array, seed: int) -> Run:
        chain, rng, most = self.chain, random.Random(seed), limit("events")
        state, now, events, rows = chain.start, 0.0, 0, []
        jumps, rates, uniform = [c.jump for c in chain.channels], chain.rates, rng.random
        if never_slows_enough(chain, most, times[-1]):
            what = f"by t = {times[-1]:g}, the number of events in one run"
            raise exceeded("events", f"the process never slows down: {what}")
        tenth = max(most // 10, 1000)
        for time in times.tolist():
            while True:
                sums = list(accumulate(rates(state)))
                now += rng.expovariate(sums[-1]) if sums and sums[-1] else inf
                if now >= time:
                    break
                state = tuple(map(add, state, jumps[bisect_right(sums, uniform() * sums[-1])]))
                events += 1
                if events > most:
                    raise _too_many_events(chain, state, time)
                if events % tenth == 0 and is_running_away(
                    chain, state, most + 1 - events, times[-1] - now
                ):
                    raise _too_many_events(chain, state, time, ", at its pace,")
            # Waiting has no memory, so the event that came too late is dropped.
            now = time
            rows.append(state)
            report_time(now, times[-1])
        return Run(np.array(rows, dtype=float), events)


class BySteps:
    """The chain's events without their times. rebop cannot stop after a number of events."""

    engine = "by steps"

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    def run(self, times: Array, seed: int) -> Run:
        """One run, with a row for each of `times`, which are numbers of steps."""
        chain, uniform, most = self.chain, random.Random(seed).random, limit("events")
        state, events, rows = chain.start, 0, []
        jumps, rates = [c.jump for c in chain.channels], chain.rates
        sums = list(accumulate(rates(state)))
        for wanted in times.tolist():
            # With nothing left to do, the chain stays where it is.
            while events < wanted and sums and sums[-1]:
                if events == most:
                    raise exceeded("events", "the number of steps in one run")
                state = tuple(map(add, state, jumps[bisect_right(sums, uniform() * sums[-1])]))
                sums = list(accumulate(rates(state)))
                events += 1
                if events % 4096 == 0:
                    report_time(events, times[-1])
            rows.append(state)
        return Run(np.array(rows, dtype=float), events)


class OnRebop:
    """The chain as rebop's reactions.

    In a state that `Chain.rates` refuses, the reactions stop, and `run` raises that refusal.
    """

    engine = "on rebop"

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.species = [symbol.name for symbol in chain.symbols]
        if min(chain.start, default=0) < 0:
            raise _InexpressibleError("negative counts")
        self._has_alarm = len(chain.channels) >= _ALARM_FROM
        self._positions = {x: i for i, x in enumerate(chain.symbols)}
        self.reactions = [r for channel in chain.channels for r in self._reactions(channel)]
        self.guarded = any(isinstance(rate, str) for rate, _, _ in self.reactions)
        if self._has_alarm:
            self.reactions.append((_ALARM, [], []))
        _rebop()

    def _reactions(self, channel: Channel) -> list[tuple[float | str, list[str], list[str]]]:
        """A channel as (rate, reactants, products): of mass action if possible, which is faster."""
        changes = {i: channel.jump[i] for i in nonzero(channel.jump)}
        if not changes:
            raise _InexpressibleError("rates that are only checked")
        if max(map(abs, changes.values())) > 10_000:
            raise _InexpressibleError("jumps of this size")
        clock, scale = ([], 1) if self._has_alarm else (["clock"], _WRAP)

        def sides(taken: Mapping[int, int]) -> tuple[list[str], list[str]]:
            given = {i: taken.get(i, 0) + changes.get(i, 0) for i in (*changes, *taken)}
            before = [self.species[i] for i, n in taken.items() for _ in range(n)]
            after = [self.species[i] for i, n in given.items() for _ in range(n)]
            return [*before, *clock], [*after, *clock, "clock"]

        needed = {i: -step for i, step in changes.items() if step < 0}
        laws = self._as_mass_action(channel.rate)
        if laws and all(law.reactants.get(i, 0) >= n for law in laws for i, n in needed.items()):
            return [(law.number / scale, *sides(law.reactants)) for law in laws]

        rate = self.chain.formula(channel)
        text = _text(rate / sympy.Integer(scale))
        # To stop rebop in a faulty state, 0*(g)^0.5 is added to the rate for each guard g. That is
        # 0 as long as g is finite and not negative, and otherwise NaN.
        whole = {x: sympy.Dummy(integer=True, nonnegative=True) for x in rate.free_symbols}
        signed = outline(rate, whole)
        guards = [] if signed.is_nonnegative and not rate.has(sympy.exp) else [text]
        for i, n in needed.items():
            x = self.chain.symbols[i]
            if n > 20 or any(rate.xreplace({x: sympy.Integer(k)}) != 0 for k in range(n)):
                if i not in self.chain.unsigned:
                    raise _InexpressibleError("negative counts")
                guards.append(x.name)
        text = "+".join(["*".join([text, *clock]), *(f"0*({guard})^0.5" for guard in guards)])
        return [(text, *sides(needed))]

    def _as_mass_action(self, rate: Expr | MassAction) -> list[MassAction]:
        """The terms of a rate, if all are of mass action, and otherwise none."""
        if isinstance(rate, MassAction):
            return [rate]
        number, shape = rate.as_coeff_Mul()
        laws = []
        for term in Add.make_args(shape):
            others, reactants = split_choices(number * term, self._positions)
            if (law := MassAction.of(Mul(*others), reactants)) is None:
                return []
            laws.append(law)
        return laws

    def _solver(self) -> Any:
        """rebop's compiled object. Its Python wrapper would add a millisecond to each call."""
        # It holds the initial state, so threads cannot share one.
        if getattr(_recent, "reactions", None) is not self.reactions:
            solver = _rebop().Gillespie()
            for reaction in self.reactions:
                solver.add_reaction(*reaction)
            for name in [*self.species, "clock"]:
                solver.gillespie.add_species(name)
            _recent.reactions, _recent.solver = self.reactions, solver.gillespie
        return _recent.solver

    def run(self, times: Array, seed: int) -> Run:
        solver = self._solver()
        chain, rng, names = self.chain, random.Random(seed), [*self.species, "clock"]
        first = _WRAP - 1 - min(_REBOP_EVENTS_AS_ONE * limit("events"), 2**44)
        state, now, rows = [*chain.start, first], 0.0, []
        sparse = len(self.species) >= _SPARSE_FROM
        for end, steps in _even_stretches(times.tolist()):
            solver.set_init(dict(zip(names, state, strict=True)))
            call_seed = rng.getrandbits(64)
            _, by_name = solver.run(end - now, steps, params={}, seed=call_seed, sparse=sparse)
            block = [by_name[name] for name in names]
            state, now = [column[-1] for column in block], end
            if state[-1] < 0:  # The clock has wrapped around.
                note = f", where {_REBOP_EVENTS_AS_ONE} on rebop count as one,"
                raise _too_many_events(chain, tuple(state[:-1]), end, note)
            if self.guarded:
                chain.rates(tuple(state[:-1]))  # Raises if a guard has stopped the run.
            rows += list(zip(*block, strict=True))[1:]
            report_time(now, times[-1])
        return Run(np.array(rows, dtype=float)[:, :-1], state[-1] - first)


def _even_stretches(times: list[float]) -> list[tuple[float, int]]:
    """Split the times into evenly spaced stretches, since rebop reports at equal steps only.

    Each stretch is given as (its last time, its number of steps), and takes one call.
    """
    # Short calls let Ctrl-C through.
    most = 1 + len(times) // 10
    stretches: list[tuple[float, int]] = []
    before, step = 0.0, -1.0
    for time in times:
        if abs(time - before - step) <= 1e-12 * step and stretches[-1][1] < most:
            stretches[-1] = time, stretches[-1][1] + 1
        else:
            stretches.append((time, 1))
            step = time - before
        before = time
    return stretches


def _text(x: Expr) -> str:
    """An expression in rebop's syntax, which has no functions but exp."""
    if x.is_number:
        if not x.is_real or not (x.is_zero or 1e-300 < abs(float(x)) < inf):
            raise _InexpressibleError(f"number {sympy.N(x, 3)}")
        return f"({float(x)!r})"
    if x.is_Symbol:
        return str(x.name)
    if x.is_Add:
        return _bracket("+".join(map(_text, x.args)))
    if isinstance(x, sympy.exp):
        return _bracket(_text(x.args[0]), "exp")
    if x.is_Pow:
        base = _text(x.base)
        # A product is faster than a power, but repeats the text of the base.
        if x.exp in (2, 3, 4) and _is_shallow(base):
            return _bracket("*".join([base] * int(x.exp)))
        return _bracket(f"({base})^({_text(x.exp)})")
    if x.is_Mul:
        below = [f for f in x.args if f.is_Pow and f.exp.is_negative]
        above = "*".join(_text(f) for f in x.args if f not in below) or "1"
        return _bracket("/".join([above, *(_text(1 / f) for f in below)]))
    raise _InexpressibleError(f"function {type(x).__name__.lower()}")


def _is_shallow(text: str) -> bool:
    """Whether its brackets are so few levels deep that doubling the work at each does no harm."""
    return max(accumulate((c == "(") - (c == ")") for c in text)) < 5


def _bracket(text: str, function: str = "") -> str:
    """Put brackets around a text, in a way that rebop reads quickly.

    rebop reads a bracket as the base of a power, and then again if no ^ follows.
    That doubles its time with each level, so deep brackets are raised to the power 1.
    """
    return f"{function}({text})" if _is_shallow(text) else f"{function}({text})^1"
