"""The rows of a description in LaTeX for pdflatex, with pictures."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Basic, Integral

from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.graphs._tex import upright
from sympy_ruleops.printing import _description
from sympy_ruleops.printing._description import Notation, leaves
from sympy_ruleops.printing._latex import LatexWriter
from sympy_ruleops.printing._legends import with_legends
from sympy_ruleops.printing._paper._boxes import measured
from sympy_ruleops.printing._paper._lines import Row
from sympy_ruleops.printing._paper._printer import Printer


class PaperWriter(LatexWriter):
    """Its words may break between lines, and its graphs are drawn."""

    printer: Printer

    def words(self, text: str) -> str:
        return "".join(rf"{_word(word)}\  " for word in text.split())

    def notation(self, notation: Notation) -> str:
        if notation.wide and measured(self(notation.parts[0])) >= 0.25 * self.printer.width:
            return notation.filled(notation.wide, self)
        return super().notation(notation)

    def graph(self, graph: Graph) -> str:
        return self.printer.graph_picture(graph) or super().graph(graph)

    def formula(self, x: Basic) -> str:
        return self.printer(x)


def _word(word: str) -> str:
    is_plain = word.isascii() and all(map(str.isalnum, word.strip("():;,.").split("-")))
    return rf"\text{{{word}}}" if is_plain else upright(word)


def typeset(rows: Sequence[_description.Row], show: Printer) -> list[Row]:
    """Rows of a description, ready for `align`."""
    write, result = PaperWriter(show), []
    for row in with_legends(rows):
        formulas = [x for x in leaves((row.left, row.right)) if isinstance(x, Basic)]
        bound = {show(s) for x in formulas for i in x.atoms(Integral) for s in i.variables}
        result.append(Row(*write.sides(row), bound=tuple(sorted(bound))))
    return result
