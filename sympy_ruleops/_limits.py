"""Limits on work that could explode.

Work is counted, not timed, so that a verdict does not depend on the speed of the machine.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self

from sympy_ruleops._errors import LimitError, RuleOpsError, nearest

_values = {
    "work": 3_000_000,
    "terms": 20_000,
    "motif_size": 500,
    "graph_size": 5_000_000,
    "ad_order": 8,
    "new_observables": 20,
    "events": 10_000_000,
    "states": 200_000,
    "growth": 500_000,
    "exponent": 1_000,
    "digits": 1_000,
    "nesting": 50,
    "file_size": 2_000_000,
    "data_size": 100_000_000,
}

_work_left: ContextVar[list[int] | None] = ContextVar("work_left", default=None)


class limits:
    """Change limits: for the rest of the session, or for a block if used in a `with`.

    The manual's page on limits lists the keywords. `values` holds those now in force.

    >>> with limits(terms=10**6) as raised:
    ...     raised.values["terms"]
    1000000
    >>> limits().values["terms"]
    20000
    """

    def __init__(self, **changes: int) -> None:
        for name, value in changes.items():
            if name not in _values:
                raise RuleOpsError(f"there is no limit '{name}'.{nearest(name, _values)}")
            if not isinstance(value, int) or value < 1:
                raise RuleOpsError(f"the limit '{name}' must be a positive integer, not {value!r}.")
        self._before = {name: _values[name] for name in changes}
        _values.update(changes)

    @property
    def values(self) -> dict[str, int]:
        return dict(_values)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        _values.update(self._before)

    def __repr__(self) -> str:
        return f"limits({', '.join(f'{name}={value}' for name, value in _values.items())})"


def limit(name: str) -> int:
    return _values[name]


def exceeded(name: str, what: str) -> LimitError:
    """The error for `what` having passed the limit `name`."""
    value = _values[name]
    more = value + 4 if name == "ad_order" else value * 10
    return LimitError(
        f"{what} is past the limit {name}={value}. To raise it, call "
        f"sympy_ruleops.limits({name}={more}), or give the command --limit {name}={more}.",
        name,
    )


def check(name: str, amount: float, what: str) -> None:
    if amount > _values[name]:
        raise exceeded(name, what)


@contextmanager
def metered(allowance: int = 0) -> Iterator[None]:
    """Count the work inside against one budget, which nested uses share.

    `allowance` is work that the size of the input justifies, on top of the limit.
    """
    left = _work_left.get()
    if left is not None:
        before = left[0]
        left[0] += allowance
        try:
            yield
        finally:
            # What is left of an allowance lapses, or repeated calls would earn endless work.
            left[0] = min(left[0], before)
        return
    # Products make millions of tuples and no cycles; looking for cycles took a quarter of the time.
    token, collecting = _work_left.set([_values["work"] + allowance]), gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if collecting:
            gc.enable()
        _work_left.reset(token)


@contextmanager
def separately(steps: int | None = None) -> Iterator[None]:
    """A budget of its own, for an attempt that may be given up."""
    token = _work_left.set([steps or _values["work"]])
    try:
        yield
    finally:
        _work_left.reset(token)


def spend(steps: int) -> None:
    """Charge the open budget. A step is about one vertex, edge or term handled."""
    left = _work_left.get()
    if left is not None:
        left[0] -= steps
        if left[0] < 0:
            raise exceeded("work", "the number of steps in this computation")
