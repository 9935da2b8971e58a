"""Reading the notation: `a:W -- b:B, u:W|B => a -- u, b`."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sympy_ruleops._parsing import Excerpt, Grammar
from sympy_ruleops._typography import plain_notation
from sympy_ruleops.graphs._structure import EdgeData, make_edge

if TYPE_CHECKING:
    from lark import Token

_GRAMMAR = Grammar(
    r"""
    start: side (_BECOMES side)?
    side: _NOTHING | _part ("," _part)*
    _part: chain | ordered | unordered
    chain: vertex (_link vertex)*
    _link: undirected | forward | backward
    undirected: _LINE | "-[" _word "]-"
    forward: _TO | "-[" _word "]->"
    backward: _FROM | "<-[" _word "]-"
    ordered: (NAME | STRING) "(" vertex ("," vertex)* ")"
    unordered: (NAME | STRING) "[" vertex ("," vertex)* "]"
    vertex: NAME (":" _word ("|" _word)*)? SEAL?
    _word: WORD | STRING
    _BECOMES: "=>" | "⇒"
    _NOTHING: "0" | "∅"
    _LINE: "--" | "–"
    _TO: "->" | "→"
    _FROM: /<-(?!\[)|←/
    SEAL: "!"
    NAME: /[^\W\d]\w*/
    WORD: /\w+/
    STRING: /"(?:[^"\\\x00-\x1f]|\\["\\])*"/
    %ignore /\s+/
    """,
    ["start"],
    {
        "NAME": "a vertex name",
        "WORD": "a colour or label",
        "STRING": "a label in double quotes",
        "_BECOMES": "'=>'",
        "_NOTHING": "'0'",
        "_LINE": "'--'",
        "_TO": "'->'",
        "_FROM": "'<-'",
    },
    plain_notation,
)


@dataclass
class Vertex:
    """A vertex as it was written on one side."""

    name: str
    index: int
    offset: int
    #: The alternatives; none if no colour was given.
    colours: tuple[str, ...] = ()
    sealed: bool = False


@dataclass
class Side:
    """A graph as it was written."""

    vertices: dict[str, Vertex] = field(default_factory=dict)
    edges: list[EdgeData] = field(default_factory=list)


def read_sides(excerpt: Excerpt) -> list[Side]:
    """One side for a graph or pattern, two for a rule."""
    return [_side(tree, excerpt) for tree in _GRAMMAR.parse(excerpt, "start").children]


def unquoted(word: str) -> str:
    return re.sub(r"\\(.)", r"\1", word[1:-1]) if word.startswith('"') else str(word)


def _side(tree: Any, excerpt: Excerpt) -> Side:
    side = Side()
    for part in tree.children:
        if part.data != "chain":
            label, *members = part.children
            ends = [_vertex(side, member.children, excerpt) for member in members]
            side.edges.append(make_edge(unquoted(label), part.data == "ordered", ends))
            continue
        ends = [_vertex(side, member.children, excerpt) for member in part.children[::2]]
        for a, link, b in zip(ends, part.children[1::2], ends[1:], strict=False):
            label = unquoted(link.children[0]) if link.children else ""
            pair = (b, a) if link.data == "backward" else (a, b)
            side.edges.append(make_edge(label, link.data != "undirected", pair))
    return side


def _vertex(side: Side, tokens: list[Token], excerpt: Excerpt) -> int:
    name, offset = str(tokens[0]), tokens[0].start_pos or 0
    vertex = side.vertices.setdefault(name, Vertex(name, len(side.vertices), offset))
    vertex.sealed |= tokens[-1].type == "SEAL"
    colours = tuple(unquoted(token) for token in tokens[1:] if token.type != "SEAL")
    if len(set(colours)) < len(colours):
        raise excerpt.error(f"vertex '{name}' lists a colour twice. Name each once.", offset)
    if colours and vertex.colours and set(colours) != set(vertex.colours):
        raise excerpt.error(
            f"vertex '{name}' is given two colours, {'|'.join(vertex.colours)} and "
            f"{'|'.join(colours)}. Give its colour once on each side; for either colour, write "
            f"{name}:{'|'.join(dict.fromkeys(vertex.colours + colours))}.",
            offset,
        )
    vertex.colours = vertex.colours or colours
    return vertex.index
