"""`load`, `loads` and `save`: the format follows the suffix."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._files import write_text
from sympy_ruleops.formats import _ruleops_reader, _ruleops_writer
from sympy_ruleops.formats._text import as_source, decode, read_bytes
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._network import ReactionNetwork


def load(path: str | PathLike[str]) -> Model | ReactionNetwork:
    """The system in a `.ruleops` file."""
    file = _checked(path)
    return _ruleops_reader.read(as_source(decode(read_bytes(file), str(file)), str(file)))


def loads(text: str) -> Model | ReactionNetwork:
    """The system in the text of a `.ruleops` file.

    >>> print(loads("param k \\n reaction A <-> B @ k, 2*k"))
    A -> B @ k
    B -> A @ 2*k
    """
    return _ruleops_reader.read(as_source(text, "<text>"))


def save(system: Model | ReactionNetwork, path: str | PathLike[str]) -> None:
    """Write a system to a `.ruleops` file. If that fails, an existing file is left as it was."""
    if not isinstance(system, Model | ReactionNetwork):
        raise RuleOpsError(f"can save a Model or a ReactionNetwork, not {type(system).__name__}.")
    write_text(_checked(path), _ruleops_writer.write(system))


def _checked(path: str | PathLike[str]) -> Path:
    file = Path(path)
    if file.suffix.lower() != ".ruleops":
        raise RuleOpsError(f"cannot tell the format of {file}. Give it the suffix .ruleops.")
    return file
