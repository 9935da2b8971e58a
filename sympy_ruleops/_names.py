"""Fresh names: for what the package adds beside things that the user has named."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from itertools import chain, count
from typing import TypeVar

Name = TypeVar("Name")


def unused(candidates: Iterable[Name], *taken: Container[Name]) -> Iterator[Name]:
    """Yield the candidates that are in none of the collections `taken`."""
    for name in candidates:
        if not any(name in names for names in taken):
            yield name


def numbered(stem: str, start: int = 1) -> Iterator[str]:
    """Yield stem1, stem2, ... without end."""
    for number in count(start):
        yield f"{stem}{number}"


def first_unused(letters: str, taken: Container[str]) -> str:
    """Return the first of the letters that is not `taken`; if all are, the first with a number."""
    return next(unused(chain(letters, numbered(letters[0])), taken))


def fresh(name: str, taken: set[str]) -> str:
    """Return the first of name, name_2, name_3, ... that is not in `taken`, and add it there."""
    chosen = next(unused(chain([name], numbered(f"{name}_", start=2)), taken))
    taken.add(chosen)
    return chosen


def primed(name: str, *taken: Container[str], prime: str = "prime") -> str:
    """Return `name` with as many primes as make it unused. SymPy prints `xprime` as x'."""
    return next(unused((name + prime * n for n in count()), *taken))
