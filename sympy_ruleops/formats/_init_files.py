"""The statement `init "FILE", option = value, ...` of a model file."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sympy_ruleops._errors import RuleOpsError, nearest
from sympy_ruleops._parsing import Excerpt, Grammar
from sympy_ruleops.formats._graph_files import EDGE_LISTS, load_graph
from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.graphs._notation import Side
from sympy_ruleops.models._model import edge_kinds

_GRAMMAR = Grammar(
    r"""
    start: TEXT (","? WORD "=" (WORD | TEXT))*
    TEXT: /"[^"\n]*"/
    WORD: /[\w-]+/
    %ignore /\s+/
    """,
    ["start"],
    {"TEXT": "text in double quotes", "WORD": "a word"},
)
_OPTIONS = ("colour", "label", "nodes", "default", "directed", "header", "encoding")
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


def read_init_file(excerpt: Excerpt, folder: Path, patterns: Iterable[Side]) -> Graph:
    """The graph that the statement names, once it is seen to fit the model's patterns."""
    path, *rest = _GRAMMAR.parse(excerpt, "start").children
    options: dict[str, Any] = {}
    for key, token in zip(rest[::2], rest[1::2], strict=True):
        name, value = key.lower().replace("color", "colour"), token.strip('"')
        if name not in _OPTIONS:
            raise excerpt.error(
                f"there is no option '{key}'.{nearest(key, _OPTIONS)}", key.start_pos
            )
        if name in ("directed", "header") and value.lower() not in _TRUTH:
            raise excerpt.error(f"expected true or false, but found '{value}'.", token.start_pos)
        options[name] = _TRUTH[value.lower()] if name in ("directed", "header") else value
    if "nodes" in options:
        options["nodes"] = _path(folder, options["nodes"])
    sides, file = list(patterns), _path(folder, path.strip('"'))
    kinds = {(label, ordered) for side in sides for label, ordered, _ in side.edges}
    if file.suffix.lower() in EDGE_LISTS:
        options.setdefault("directed", {ordered for _, ordered in kinds} == {True})
    try:
        graph = load_graph(file, **options)
        palette = {c for side in sides for v in side.vertices.values() for c in v.colours}
        _check_fit(graph, file, kinds, palette)
    except RuleOpsError as error:
        raise excerpt.locate(error) from None
    return graph


def _path(folder: Path, written: str) -> Path:
    # A model written on Windows must open elsewhere too.
    return folder / re.sub(r"\\+", "/", written)


def _check_fit(graph: Graph, file: Path, kinds: set[tuple[str, bool]], palette: set[str]) -> None:
    """A graph that no pattern can match would give a run in which, silently, nothing happens."""
    colours, own = set(graph._data.colours), {edge[:2] for edge in graph._data.edges}
    if colours and not colours & (palette or {""}):
        raise RuleOpsError(
            f"the vertices of {file} have {_colours(colours)}, but the model has "
            f"{_colours(palette)}. Name the attribute that holds the colour (colour = NAME), "
            'a table of vertices (nodes = "FILE"), or one colour for all (default = COLOUR).'
        )
    if own and kinds and not own & kinds:
        raise RuleOpsError(
            f"the edges of {file} are {edge_kinds(own)}, but the model's are {edge_kinds(kinds)}. "
            "Use the options directed = false or label = NAME, or change the patterns."
        )


def _colours(colours: set[str]) -> str:
    names = sorted(colours - {""})
    return f"the colours {', '.join(names[:6])}" if names else "no colours"
