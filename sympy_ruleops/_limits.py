"""Limits on work that could explode.

Work is counted, not timed, so that a verdict does not depend on the speed of the machine.
"""

from __future__ import annotations

import dis
import gc
import inspect
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Self

from sympy_ruleops._errors import LimitError, RuleOpsError, nearest
from sympy_ruleops._messages import Message

_DEFAULTS = {
    "work": 3_000_000,
    "terms": 20_000,
    "formula_size": 5_000,
    "motif_size": 500,
    "graph_size": 5_000_000,
    "ad_order": 8,
    "new_observables": 20,
    "events": 10_000_000,
    "states": 200_000,
    "result_size": 50_000_000,
    "growth": 500_000,
    "complex_growth": 200,
    "exponent": 1_000,
    "cumulant_order": 100,
    "digits": 1_000,
    "guard_digits": 20_000,
    "nesting": 50,
    "file_size": 2_000_000,
    "data_size": 100_000_000,
}

#: The changes made without `with`, oldest first, and the limits that they leave to all threads.
_settings: dict[object, Mapping[str, int]] = {}
_shared = dict(_DEFAULTS)
_changing = threading.Lock()
#: For each `with` block open in this thread or task, the changes in force. The innermost is last.
_blocks: ContextVar[tuple[Mapping[str, int], ...]] = ContextVar("blocks", default=({},))
_work_left: ContextVar[list[int] | None] = ContextVar("work_left", default=None)


class limits:
    """Change limits: for the rest of the process, or for a block if used in a `with`.

    A block binds its own thread or asyncio task, and the runs that `simulate` sends from it to an
    executor. Without `with`, the change holds in all threads, except in their own blocks.

    Parameters
    ----------
    **changes : int
        A positive integer for each limit to change. The manual's page on limits lists the names.

    Raises
    ------
    RuleOpsError
        If there is no such limit, or a value is not a positive integer.

    Examples
    --------
    >>> with limits(terms=10**6) as raised:
    ...     raised.values["terms"]
    1000000
    >>> limits().values["terms"]
    20000
    """

    def __init__(self, **changes: int) -> None:
        for name, value in changes.items():
            if name not in _DEFAULTS:
                raise RuleOpsError(f"there is no limit '{name}'.{nearest(name, _DEFAULTS)}")
            if not isinstance(value, int) or value < 1:
                raise RuleOpsError(f"the limit '{name}' must be a positive integer, not {value!r}.")
        self._changes = changes
        self._displaced: dict[str, int] = {}
        here = inspect.currentframe()
        if changes and not (here and here.f_back and _is_opening_a_block(here.f_back)):
            self._share()

    def _share(self) -> None:
        """Put the changes in force in all threads, and in the caller's open block."""
        with _changing:
            _settings[self] = self._changes
            _shared.update(self._changes)
        *outer, block = _blocks.get()
        self._displaced = {name: block[name] for name in block.keys() & self._changes.keys()}
        _blocks.set((*outer, {name: block[name] for name in block.keys() - self._changes.keys()}))

    def _withdraw(self) -> None:
        """Undo `_share`, for an object that was made first and is entered later."""
        with _changing:
            if _settings.pop(self, None) is None:
                return
            remaining = dict(_DEFAULTS)
            for changes in _settings.values():
                remaining.update(changes)
            _shared.update(remaining)
        *outer, block = _blocks.get()
        _blocks.set((*outer, {**self._displaced, **block}))

    @property
    def values(self) -> dict[str, int]:
        """The limits in force in the calling thread, as ``{name: value}``."""
        return {**_shared, **_blocks.get()[-1]}

    def __enter__(self) -> Self:
        self._withdraw()
        blocks = _blocks.get()
        _blocks.set((*blocks, {**blocks[-1], **self._changes}))
        return self

    def __exit__(self, *exception: object) -> None:
        _blocks.set(_blocks.get()[:-1] or ({},))

    def __repr__(self) -> str:
        return f"limits({', '.join(f'{name}={value}' for name, value in self.values.items())})"


def _is_opening_a_block(caller: FrameType) -> bool:
    """Whether the call being made is the subject of a `with` statement.

    Python tells an object so only afterwards, in `__enter__`. Sharing the changes until then would
    let another thread meet them in between. A wrong "no" costs no more than that moment.
    """
    instructions = dis.get_instructions(caller.f_code)
    following = [step.opname for step in instructions if step.offset > caller.f_lasti]
    # The first is how Python starts a block up to 3.13, and the second from 3.14.
    return following[:1] == ["BEFORE_WITH"] or following[:2] == ["COPY", "LOAD_SPECIAL"]


def limit(name: str) -> int:
    """The value of a limit in the calling thread."""
    return _blocks.get()[-1].get(name) or _shared[name]


def exceeded(name: str, what: str) -> LimitError:
    """The error for `what` having passed the limit `name`."""
    value = limit(name)
    more = value + 4 if name == "ad_order" else value * 10
    remedy = Message(
        f"call sympy_ruleops.limits({name}={more}), or give the command --limit {name}={more}.",
        shell=f"give --limit {name}={more}.",
    )
    return LimitError(what + f" is past the limit {name}={value}. To raise it, " + remedy, name)


def check(name: str, amount: float, what: str) -> None:
    """Refuse an `amount` that is past the limit `name`. `what` describes it in the message."""
    if amount > limit(name):
        raise exceeded(name, what)


def check_in_proportion(name: str, amount: int, what: str, wider_limit: str) -> None:
    """Like `check`, but allow more in proportion if `wider_limit` is above its default.

    A user who allows more states, say, has asked for a larger computation, and a larger result.
    """
    default = _DEFAULTS[wider_limit]
    check(name, amount * default / max(limit(wider_limit), default), what)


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
    with own_budget(limit("work") + allowance):
        yield


@contextmanager
def own_budget(steps: int | None = None) -> Iterator[None]:
    """Count the work inside against a new budget, for an attempt that may be given up."""
    # Products and states are millions of tuples without cycles. Looking for cycles took a quarter
    # of the time, or more.
    token, collecting = _work_left.set([steps or limit("work")]), gc.isenabled()
    try:
        # The collector belongs to all threads: only the one that will restart it may stop it.
        if collecting:
            gc.disable()
        yield
    finally:
        if collecting:
            gc.enable()
        _work_left.reset(token)


@contextmanager
def cheapest_of(times: int, what: str) -> Iterator[None]:
    """Count the work inside as the cheapest of so many tasks, which must all be done.

    It is refused as soon as it has used its share of the open budget. `what` names the tasks.
    """
    left = _work_left.get() or [0]
    for_others = left[0] - left[0] // times
    left[0] -= for_others
    try:
        yield
    except LimitError:
        if left[0] < 0 < for_others:
            raise exceeded("work", f"the estimated work of {what}") from None
        raise
    finally:
        left[0] += for_others


def work_left() -> int:
    """The steps that remain in the open budget."""
    left = _work_left.get()
    return limit("work") if left is None else left[0]


def spend(steps: int) -> None:
    """Charge the open budget. A step is about one vertex, edge or term handled."""
    left = _work_left.get()
    if left is not None:
        left[0] -= steps
        if left[0] < 0:
            raise exceeded("work", "the number of steps in this computation")
