"""All the moves of a chain, or an early refusal if it has too many states for the work left."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from random import Random
from typing import Any

from sympy_ruleops._limits import spend, work_left
from sympy_ruleops.solving._finite_chain import check_states


def survey(
    start: Any, moves: Callable[[Any], Iterable[tuple[Any, Any]]], most_states: int | None = None
) -> dict[Any, list[Any]]:
    """For each state that can be reached, its pairs (next state, rate).

    The search goes depth first, in a random order. So it soon leaves a narrow start, and then sees
    many new states for each that it visits. It gives up once those that wait would take more work
    than is left, at the mean cost so far, or once it has seen more than `most_states`.
    """
    random, budget = Random(0), work_left()
    known: dict[Any, list[Any]] = {}
    seen, waiting = {start}, [start]
    while waiting:
        state = waiting.pop()
        known[state] = list(moves(state))
        new = [after for after in dict(known[state]) if after not in seen]
        random.shuffle(new)
        seen.update(new)
        check_states(len(seen), most_states)
        waiting += new
        needed = (budget - work_left()) * len(waiting) // len(known)
        if needed > work_left():
            spend(needed)
    return known
