"""`load`, `loads` and `save`: the format follows the suffix."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from sympy_ruleops._errors import LimitError, NotMassActionError, RuleOpsError, note
from sympy_ruleops._files import write_text
from sympy_ruleops._parsing import Excerpt
from sympy_ruleops.formats._text import as_source, decode, read_bytes
from sympy_ruleops.formats._xml import decode_xml, safe_xml
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._network import ReactionNetwork
from sympy_ruleops.models._system import System

if TYPE_CHECKING:
    from sympy import Expr

    from sympy_ruleops.calculus._evolution import AnySystem

_FORMATS = {".ruleops": "ruleops", ".ka": "kappa", ".xml": "sbml", ".sbml": "sbml"}
#: The comments of each format, in which a letter of an unknown encoding does no harm.
_COMMENTS = {
    "ruleops": r'#[^\n"]*(?:"[^\n"]*"[^\n"]*)*(?=\n|\Z)',
    "kappa": r"(?s)(//|#)[^\n]*|/\*.*?(?:\*/|\Z)",
}


def load(
    path: str | PathLike[str],
    *,
    encoding: str | None = None,
    system_size: float | str | Expr | None = None,
) -> Model | ReactionNetwork:
    r"""Read a model or a reaction network from a file.

    What is passed over, or has to be guessed, is said in a `RuleOpsWarning`.

    Parameters
    ----------
    path
        The file. Its suffix gives the format: ``.ruleops``, ``.ka`` for Kappa, and ``.xml`` or
        ``.sbml`` for SBML.
    encoding
        The text encoding, if it is neither Unicode nor Western European.
    system_size
        For SBML: the number of particles in one unit of substance. Initial counts must come out
        whole, except at the physical size of a file in moles, where they are rounded with a note.

    Returns
    -------
    Model or ReactionNetwork
        A `Model` if the file has graph rules, and a `ReactionNetwork` if it has reactions.

    Raises
    ------
    ParseError
        If the text is not a valid model, or has a feature that is not read. It gives the line.
    RuleOpsError
        If the file cannot be opened, its suffix is unknown, or an option does not fit it.
    LimitError
        If the file is past the limit ``file_size``, or what it describes is past another.

    See Also
    --------
    loads, save, load_graph

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "decay.ruleops")
    ...     _ = file.write_text("param k = 2\nreaction X -> 0 @ k\ninit X = 10")
    ...     decay = load(file)
    >>> decay.species, decay.params["k"]
    (('X',), 2)
    """
    file = _path(path)
    format, data = _format(file), read_bytes(file)
    if format == "sbml":
        text = decode_xml(data, str(file), encoding)
    else:
        text = decode(data, str(file), encoding, _COMMENTS[format])
    return _read(text, str(file), file.parent, format, system_size)


def loads(
    text: str, format: str = "ruleops", *, system_size: float | str | Expr | None = None
) -> Model | ReactionNetwork:
    r"""Read a model or a reaction network from a text.

    Parameters
    ----------
    text
        What a file would hold. A graph file that it names is sought in the current folder.
    format
        ``"ruleops"``, ``"kappa"`` or ``"sbml"``.
    system_size
        For SBML: the number of particles in one unit of substance, as for `load`.

    Returns
    -------
    Model or ReactionNetwork
        A `Model` if the text has graph rules, and a `ReactionNetwork` if it has reactions.

    Raises
    ------
    ParseError
        If the text is not a valid model, or has a feature that is not read. It gives the line.
    RuleOpsError
        If there is no such format, or a system size is given for another format than SBML.
    LimitError
        If the text is past the limit ``file_size``, or what it describes is past another.

    Examples
    --------
    >>> network = loads("param k \n reaction A <-> B @ k, 2*k")
    >>> [reaction.propensity for reaction in network.reactions]
    [A*k, 2*B*k]
    >>> loads("%agent: A() \n %init: 5 A() \n A() -> . @ 3", "kappa").species
    ('A',)
    """
    if format not in _FORMATS.values():
        raise RuleOpsError(f"the format must be 'ruleops', 'kappa' or 'sbml', not {format!r}.")
    return _read(text, "<text>", Path(), format, system_size)


def _read(
    text: str, file: str, folder: Path, format: str, system_size: float | str | Expr | None
) -> Model | ReactionNetwork:
    if format == "sbml":
        from sympy_ruleops.formats._sbml._reader import read_sbml

        return read_sbml(safe_xml(Excerpt.of(text, file).text, file), file, system_size)
    if system_size is not None:
        raise RuleOpsError(
            f"a system size applies to SBML only, and {file} counts particles already."
        )
    if format == "kappa":
        from sympy_ruleops.formats._kappa._reader import read_kappa

        return read_kappa(as_source(text, file))
    from sympy_ruleops.formats._ruleops._reader import read_ruleops

    return read_ruleops(as_source(text, file), folder)


def save(system: AnySystem, path: str | PathLike[str]) -> None:
    """Write a model, a network or an evolution equation to a file.

    Kappa and SBML hold reactions, so a graph model is written as the network that gives its counts
    the same law. So is an evolution equation, in any format. A Kappa model with bonds keeps its
    rules in Kappa, and goes to SBML as its `reaction_network`. If writing fails, an existing file
    is left as it was.

    Parameters
    ----------
    system
        What to write.
    path
        The file, which is replaced if it exists. Its suffix gives the format, as for `load`.

    Raises
    ------
    NotClosedError
        If a graph model is to be written as reactions, and its observables are not closed.
    RuleOpsError
        If the suffix is unknown, the format cannot hold a part of the system, or the file cannot
        be written.

    See Also
    --------
    load, discrete_bisimulation

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "decay.ka")
    ...     save(ReactionNetwork("X -> 0 @ 2", init={"X": 10}), file)
    ...     print(file.read_text())
    %agent: X()
    <BLANKLINE>
    X() -> . @ 2.0
    <BLANKLINE>
    %obs: 'X' |X()|
    <BLANKLINE>
    %init: 10 X()
    <BLANKLINE>
    """
    if not isinstance(system, System):
        raise RuleOpsError(f"expected a system to save, but got {type(system).__name__}.")
    from sympy_ruleops.formats._kappa._writer_bonds import has_agents

    file = _path(path)
    format = _format(file)
    if isinstance(system, Model) and has_agents(system):
        text = _written_with_agents(system, format, file)
    elif format == "ruleops":
        from sympy_ruleops.formats._ruleops._writer import write_ruleops

        text = write_ruleops(system if isinstance(system, Model) else _as_network(system))
    elif format == "kappa":
        from sympy_ruleops.formats._kappa._writer import write_kappa

        text = write_kappa(_as_network(system))
    else:
        from sympy_ruleops.formats._sbml._writer import write_sbml

        text = write_sbml(_as_network(system))
    write_text(file, text)


def _written_with_agents(model: Model, format: str, file: Path) -> str:
    if format == "kappa":
        from sympy_ruleops.formats._kappa._writer_bonds import write_kappa_model

        return write_kappa_model(model)
    if format == "sbml":
        from sympy_ruleops.formats._sbml._writer import write_sbml
        from sympy_ruleops.models._complexes._reaction_network import reaction_network

        return write_sbml(reaction_network(model))
    raise RuleOpsError(
        "a .ruleops file has no notation for Kappa's agents and sites. "
        f"Save this model as {file.with_suffix('.ka').name}."
    )


def _as_network(system: AnySystem) -> ReactionNetwork:
    from sympy_ruleops.calculus._discrete import discrete_bisimulation, with_propensities

    if isinstance(system, ReactionNetwork):
        return system
    try:
        return discrete_bisimulation(system)
    except NotMassActionError as error:
        equation = error.equation
    network = with_propensities(equation)
    note("the rates are not mass action, so they are written as whole propensities.")
    if len(equation._jump_table().unsigned) < len(equation.names):
        _note_if_invalid(network)
    return network


def _note_if_invalid(network: ReactionNetwork) -> None:
    """A count of an equation may be negative, as in a random walk, but a species may not."""
    from sympy_ruleops.calculus._evolution import evolution_equation
    from sympy_ruleops.models._parameters import resolved
    from sympy_ruleops.models._validity import validity

    try:
        validity(evolution_equation(network), resolved(network.params), nearby=True)
    except LimitError:
        return
    except RuleOpsError as fault:
        note(
            "the file has species in place of counts, and a species cannot be negative. Analyses "
            f"will refuse it, so keep the equation too. For the file, {fault}"
        )


def _path(path: object) -> Path:
    if not isinstance(path, str | PathLike):
        raise RuleOpsError(f"expected the path of a file, but got {type(path).__name__}.")
    return Path(path)


def _format(file: Path) -> str:
    # Notepad adds .txt to a name that it does not know.
    suffix = Path(file.name.lower().removesuffix(".txt")).suffix
    if suffix not in _FORMATS:
        raise RuleOpsError(
            f"cannot tell the format of {file}. The suffixes are {', '.join(_FORMATS)}."
        )
    return _FORMATS[suffix]
