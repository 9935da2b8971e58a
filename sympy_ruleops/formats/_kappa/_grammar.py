"""The syntax of Kappa 4 and Kappa 3. Bonds and counters parse, so that they are refused by name."""

from __future__ import annotations

import re
from typing import Any

from sympy_ruleops._parsing import Excerpt, Grammar

_GRAMMAR = Grammar(
    r"""
    file: (signature | token | variable | plot | init | option | intervention | rule)*
    signature: _AGENT agent
    token: _TOKEN ID
    variable: (VAR | OBS) (LABEL | ID) expr
    plot: PLOT expr
    init: _INIT expr (mixture | names)
        | _INIT expr _ASSIGN expr -> assignment
    names: ID ("," ID)*
    option: DEF STRING+
    intervention: MOD

    rule: LABEL? side ((GIVES | BOTH) side)? AT rate ("," rate)?
    side: mixture? ("|" amount (("," | SIGN) amount)*)?
    amount: expr ":"? ID
    rate: expr ("{" expr (":" expr)? "}" | "(" expr (":" expr)? ")")?
    mixture: (agent | DOT) ("," (agent | DOT))*
    agent: ID "(" (site ","?)* ")" SIGN?
    site: ID (states | links | OLD_STATE | OLD_LINK | COUNTER)*
    states: "{" (STATE ","?)+ (SLASH STATE)? "}"
    links: "[" (LINK ","?)+ (SLASH LINK)? "]"

    ?expr: sum | sum (LOGIC sum)+ -> condition
    ?sum: product (SIGN product)*
    ?product: power ((TIMES | MODULO) power)*
    ?power: small (POWER power)?
    ?small: NUMBER -> number
        | (LABEL | ID) -> name
        | CONSTANT -> constant
        | "|" (mixture | ID) "|" -> count
        | SIGN small -> signed
        | UNARY small -> call
        | BINARY small small -> call
        | "(" expr ")"

    _AGENT: /%agent *:/i
    _TOKEN: /%token *:/i
    _INIT: /%init *:/i
    VAR: /%var *:/i
    OBS: /%obs *:/i
    PLOT: /%plot *:/i
    DEF: /%def *:/i
    MOD: /%mod *:.*(\n\s*([$;()\[]|(do|repeat|until|alarm)\b).*)*/i
    GIVES.2: /--?>|→/
    BOTH.3: /<--?>|↔/
    _ASSIGN.2: /<-|←/
    AT: "@"
    DOT: "."
    SLASH: "/"
    SIGN: /[+-]/
    TIMES: /[*\/]/
    POWER: "^"
    MODULO: /\[mod\]/i
    LOGIC: /<>|<(?!-)|[>=]|&&|\[[?:]\]/
    UNARY: /\[(log|exp|sqrt|sin|cos|tan|int)\]/i
    BINARY: /\[(min|max)\]/i
    CONSTANT: /\[(pi|T|Tsim|Tmax|E[+-]?|Emax|pp|p|inf|true|false)\]/i
    NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
    ID: /[^\W\d](\w|\+|-(?!-?>))*/
    LABEL: /'[^'\n]+'/
    STRING: /"[^"\n]*"/
    STATE: /#|\w[\w+-]*/
    LINK: /[.#]|\w[\w+-]*(\.\w[\w+-]*)?/
    OLD_STATE: /~\w[\w+-]*/
    OLD_LINK: /\?|!\w[\w+-]*(\.\w[\w+-]*)?/
    COUNTER: /\{\s*([<>]|[+-]?=)[^}]*\}/
    %ignore /\s+/
    """,
    ["file"],
    dict.fromkeys(
        ["_AGENT", "_TOKEN", "_INIT", "VAR", "OBS", "PLOT", "DEF", "MOD"],
        "a directive such as '%var:'",
    )
    | dict.fromkeys(["SIGN", "TIMES", "POWER", "MODULO", "LOGIC"], "an operator")
    | dict.fromkeys(["UNARY", "BINARY", "CONSTANT"], "a function such as '[exp]'")
    | dict.fromkeys(["STATE", "OLD_STATE", "COUNTER"], "a state")
    | dict.fromkeys(["LINK", "OLD_LINK"], "a link")
    | dict.fromkeys(["ID", "LABEL"], "a name")
    | {"GIVES": "'->'", "BOTH": "'<->'", "_ASSIGN": "'<-'"}
    | {"NUMBER": "a number", "STRING": "text in double quotes"},
)
_PIECE = re.compile(
    r"""(?P<kept>'[^'\n]*'|"[^"\n]*"|[\[{]\s*\#)|(?P<curly>[‘’][^‘’'\n]*[‘’])"""
    r"|(?://|\#).*|\\(?=[ \t]*\n)|/\*"
)
_BLOCK = re.compile(r"/\*|\*/")


def parse(source: Excerpt) -> tuple[list[Any], list[tuple[int, str]]]:
    """The statements, and each comment with its offset."""
    text, at = source.text, 0
    code, comments = [], []
    while found := _PIECE.search(text, at):
        start, end = found.span()
        if found["kept"]:
            piece = found[0]
        elif found["curly"]:
            piece = f"'{found[0][1:-1]}'"
        else:
            end = _block_end(source, start) if found[0] == "/*" else end
            comments.append((start, text[start:end].rstrip()))
            piece = re.sub(".", " ", text[start:end])
        code += [text[at:start], piece]
        at = end
    bare = Excerpt.of("".join([*code, text[at:]]), source.file)
    return _GRAMMAR.parse(bare, "file").children, comments


def _block_end(source: Excerpt, start: int) -> int:
    depth = 0
    for mark in _BLOCK.finditer(source.whole, source.start + start, source.end):
        depth += 1 if mark[0] == "/*" else -1
        if not depth:
            return mark.end() - source.start
    raise source.error("this comment is never closed. End it with '*/'.", start)
