"""A description as LaTeX that MathJax reads too, for `sympy.latex` and notebooks."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import sympy
from sympy import Basic, Mul

from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.graphs._tex import upright
from sympy_ruleops.printing._description import (
    EQUALS,
    Description,
    Label,
    Notation,
    Piece,
    Row,
    Terms,
    size_in_words,
)
from sympy_ruleops.printing._formulas import telling_apart, tex
from sympy_ruleops.printing._legends import with_legends
from sympy_ruleops.printing._operators import latex_terms, signed_sum

#: In a notebook, a product of more operations than this has a line for each factor.
_LONG_PRODUCT = 40
_NEW_LINE = " \\\\\n{}&\\quad "


def _space_between(before: Piece, after: Piece) -> str:
    """Math mode ignores blanks, so a word that follows a formula needs a space written out."""
    is_word = isinstance(after, str) and after[:1].isalnum()
    return r"\ " if is_word and isinstance(before, Basic | Graph | Label) else ""


class LatexWriter:
    """Sets pieces in math mode. `printer` holds the symbols that names were given."""

    #: What stands before the sign of each further term of an operator.
    gap = " "

    def __init__(self, printer: Any) -> None:
        self.printer = printer

    def __call__(self, piece: Piece) -> str:
        if isinstance(piece, str):
            return self.words(piece) if piece else ""
        if isinstance(piece, tuple):
            return " ".join(
                _space_between(before, x) + self(x) for before, x in pairwise(("", *piece))
            )
        if isinstance(piece, Label):
            return piece.latex or upright(piece.name)
        if isinstance(piece, Notation):
            return self.notation(piece)
        if isinstance(piece, Terms):
            return signed_sum(latex_terms(piece.summands, self.printer), self.gap)
        if isinstance(piece, Graph):
            return self.graph(piece)
        return self.formula(piece)

    def sides(self, row: Row) -> tuple[str, str]:
        """What stands left and right of the point of alignment."""
        left, right = self(row.left), self(row.right)
        first = row.right[0] if isinstance(row.right, tuple) else row.right
        if left and isinstance(first, str):
            right = rf"\quad {right}"
        return left, right

    def words(self, text: str) -> str:
        """Words, with a space after them."""
        if re.fullmatch(r"[A-Za-z0-9 ():;,.'-]*", text):
            return rf"\text{{{text} }}"
        return upright(text + " ")

    def notation(self, notation: Notation) -> str:
        return notation.filled(notation.latex, self)

    def graph(self, graph: Graph) -> str:
        if words := size_in_words(graph):
            return self.words(words)
        if graph._has_agents:
            return graph._latex()
        return rf"\left\{{{graph._latex()}\right\}}"

    def formula(self, x: Basic) -> str:
        return tex(x, self.printer)


class _NotebookWriter(LatexWriter):
    """With a line for each term or long factor, since a notebook does not break formulas."""

    gap = _NEW_LINE + "{}"

    def sides(self, row: Row) -> tuple[str, str]:
        match row.right:
            case (sign, Mul() as product) if sign is EQUALS and _is_long(product):
                factors = [
                    rf"\left({self(x)}\right)" if x.is_Add else self(x) for x in product.args
                ]
                return self(row.left), "= " + rf"{_NEW_LINE}\times ".join(factors)
        return super().sides(row)


def _is_long(product: Basic) -> bool:
    return bool(product.is_commutative and sympy.count_ops(product) > _LONG_PRODUCT)


def as_latex(description: Description, outer: Any = None) -> str:
    """For `sympy.latex`, whose printer is `outer`."""
    write = LatexWriter(telling_apart(description.names(), outer))
    if description.one_line:
        rows = map(write.sides, with_legends(description.one_line))
        return r",\quad ".join(f"{left} {right}".lstrip() for left, right in rows)
    return _aligned(map(write.sides, with_legends(description.formula_rows())))


def for_notebook(description: Description) -> str:
    write = _NotebookWriter(telling_apart(description.names()))
    rows = with_legends(description.formula_rows())
    return rf"$\displaystyle {_aligned(map(write.sides, rows))}$"


def _aligned(rows: Iterable[tuple[str, str]]) -> str:
    # The braces keep a row that starts with [ from being read as an option.
    lines = " \\\\\n".join(f"{{}}{left} &{right}" for left, right in rows)
    return f"\\begin{{aligned}}\n{lines}\n\\end{{aligned}}"
