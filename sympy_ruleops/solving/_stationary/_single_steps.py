"""Birth-death chains: counts that move one step up or down a line, at rational rates.

This file decides whether the chain settles, and where. The laws are in `_series_law.py` and
`_ruin.py`.
"""

from __future__ import annotations

import sympy
from sympy import Expr, S

from sympy_ruleops.solving._stationary._conditions import (
    being_positive,
    evident_sign,
)
from sympy_ruleops.solving._stationary._law import Law
from sympy_ruleops.solving._stationary._line import POSITION, Line
from sympy_ruleops.solving._stationary._on_line import (
    tail_of,
    weight_ratio,
)
from sympy_ruleops.solving._stationary._process import (
    NoStationaryLaw,
    NotInFamily,
    Process,
)
from sympy_ruleops.solving._stationary._ruin import Ruin
from sympy_ruleops.solving._stationary._series_law import SingleSteps


def single_steps(process: Process) -> Law:
    """The law of a process that has one jump and its opposite."""
    first = next(iter(process.jumps), ())
    steps = sorted({first, tuple(-n for n in first)}, reverse=True)
    if not first or not process.jumps.keys() <= set(steps):
        raise NotInFamily
    lines = [Line(process, step) for step in steps]
    # The weights are counted from an end: the one that is plainer, or the only one.
    usable = [line for line in lines if line.reach.low is not S.NegativeInfinity]
    if not usable:
        if (lines[0].up + lines[0].down).has(POSITION):
            raise NotInFamily
        raise NoStationaryLaw(f"{_names(process)} is a random walk with no boundary")
    line = min(usable, key=_awkwardness)
    if not line.classes:
        raise NoStationaryLaw(f"{_names(process)} moves one way for ever")
    if len(line.classes) == 2:
        return Ruin(line)
    if line.reach.high is S.Infinity:
        return SingleSteps(line, _returning(line))
    law = SingleSteps(line, ())
    for other in usable:
        if law.is_cut and len(other.assumptions) == len(line.assumptions):
            law = SingleSteps(other, ())
    return law


def _names(process: Process) -> str:
    return process.names[0] if len(process.names) == 1 else f"({', '.join(process.names)})"


def _awkwardness(line: Line) -> tuple[int, bool, int, bool]:
    end = line.state(line.classes[0].low) if line.classes else ()
    zeros = sum(count.expand() == 0 for count in end)
    has_floor = any(count.has(sympy.floor) for count in end)
    return len(line.assumptions), has_floor, -zeros, end != line.process.table.start


def _returning(line: Line) -> tuple[Expr, ...]:
    """The conditions under which a chain with no upper end settles. Raises if it cannot.

    It is recurrent if the sum of 1/(up * weight) diverges. That is enough where it is then caught
    in a finite class; otherwise the sum of the weights must converge too.
    """
    name, speed = _names(line.process), tail_of(line.up).degree
    is_caught = line.classes[0].high is not S.Infinity
    scale, degree, drift = tail_of(weight_ratio(line, S.Zero))
    margin = evident_sign(1 - scale) if degree == 0 else -degree
    # At the scale 1 the weights go as n^drift.
    recurrence, summability = 1 - speed - drift, -1 - drift
    if margin is None:
        or_equal = is_caught and evident_sign(recurrence) in (0, 1)
        return (being_positive(1 - scale, or_zero=or_equal),)
    if margin > 0:
        return ()
    chance = "with positive probability " if is_caught else ""
    if margin < 0 or evident_sign(recurrence) == -1:
        if speed > (1 if margin < 0 else 2):
            raise NoStationaryLaw(f"{chance}{name} explodes: it is infinite after a finite time")
        raise NoStationaryLaw(f"{chance}{name} grows without bound: the chain is transient")
    claims = []
    if evident_sign(recurrence) is None:
        claims.append(being_positive(recurrence, or_zero=True))
    if not is_caught and evident_sign(summability) is None:
        claims.append(being_positive(summability))
    elif not is_caught and evident_sign(summability) != 1:
        kind = "null recurrent or transient" if claims else "null recurrent"
        raise NoStationaryLaw(f"the law of {name} spreads out for ever: the chain is {kind}")
    return tuple(claims)
