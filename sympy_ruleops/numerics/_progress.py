"""A progress bar for someone who is watching: in a terminal or a notebook, never in a pipe."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: Seconds before a bar appears.
_PATIENCE = 1.0
_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


def reached(time: float, end: float) -> None:
    """Tell the bar, if there is one, how far the present run has come."""
    if (listener := _listener.get()) and end:
        listener(min(time / end, 1))


def _is_watched() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or all(stream and stream.isatty() for stream in (sys.stdout, sys.stderr))


@contextmanager
def progress(runs: int) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with each number of runs that have finished."""
    try:
        from tqdm import tqdm
    except ImportError:
        # Simulation on the graph needs no extra.
        tqdm = None
    if tqdm is None or not _is_watched():
        yield lambda finished: None
        return
    layout = "{l_bar}{bar}| {n:.1f}/{total} runs [{elapsed}<{remaining}]"
    with tqdm(total=runs, delay=_PATIENCE, leave=False, bar_format=layout) as bar:
        done = 0

        def show(fraction: float = 0, finished: int = 0) -> None:
            nonlocal done
            done += finished
            bar.update(done + fraction - bar.n)

        token = _listener.set(show)
        try:
            yield lambda finished: show(0, finished)
        finally:
            _listener.reset(token)
