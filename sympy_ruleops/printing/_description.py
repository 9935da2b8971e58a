r"""What is shown of an object: sections of rows, made of expressions, graphs and words.

Each object has one `Description`, and four renderers set it: `_text.py` for `str`, `_latex.py` for
`sympy.latex` and notebooks, `_table.py` for notebooks when there is something to draw, and
`_paper/` for `to_latex` and reports. No renderer knows a kind of object.

To add a kind of result, write one function in `_kinds/` that returns its description::

    def describe_fixed_point(point: FixedPoint) -> Description:
        rows = [equality(x, value) for x, value in point.values.items()]
        return Description([Section(rows, "Fixed point"), caveats(point.assumptions)])

Then let its class inherit `Described` (a dataclass needs ``repr=False``), with this one hook::

    def _description(self) -> Any:
        from sympy_ruleops.printing._kinds._fixed_points import describe_fixed_point

        return describe_fixed_point(self)

That is all that `str`, `sympy.latex`, notebooks and `to_latex` need. Add an example to the fixture
in `tests/printing/test_descriptions.py`, which holds the renderings to the same content.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from sympy import Basic, Symbol

from sympy_ruleops.algebra._basis import Count
from sympy_ruleops.algebra._state_space import Identity
from sympy_ruleops.calculus._summands import Derivation, Summand
from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.printing._colours import colours_in

#: A `str` is plain words. The members of a tuple stand side by side, with spaces between.
Piece: TypeAlias = "str | Basic | Graph | Label | Notation | Terms | tuple[Piece, ...]"


@dataclass(frozen=True)
class Label:
    """A user's name that is no symbol, such as that of a rule. It is set upright."""

    name: str
    #: In place of the upright name, for text in the graph notation. It is escaped already.
    latex: str | None = None


@dataclass(frozen=True)
class Notation:
    """A sign that text and LaTeX write differently. `#1`, `#2`, ... stand for its `parts`.

    The templates are ours. Whatever comes from the user goes in `parts`, where it is escaped.
    """

    text: str
    latex: str
    parts: tuple[Piece, ...] = ()
    #: In a table of pictures, if it differs from `text`.
    html: str | None = None
    #: On paper, in place of `latex`, if the first part is too wide for its place there.
    wide: str | None = None

    def filled(self, template: str, show: Callable[[Piece], str]) -> str:
        """One of the templates, with the parts put in."""
        return re.sub(r"#(\d+)", lambda hole: show(self.parts[int(hole[1]) - 1]), template)


@dataclass(frozen=True)
class Terms:
    """A differential operator, term by term in the paper's order."""

    summands: Sequence[Summand]


@dataclass(frozen=True)
class Row:
    """What stands left and right of the point of alignment."""

    left: Piece
    right: Piece
    #: Further spaces before it, in text.
    indent: int = 0


class Heading(Enum):
    """Where the title of a section is shown. A table of pictures shows every title."""

    #: The rows say themselves what they are.
    TABLE = auto()
    #: In text too. A formula is introduced by the paper or the notebook in which it stands.
    TEXT = auto()
    #: In LaTeX too, since the rows cannot be understood without it.
    EVERYWHERE = auto()


@dataclass(frozen=True)
class Section:
    """Rows that belong together. Without rows it is not shown."""

    rows: Sequence[Row]
    title: str = ""
    heading: Heading = Heading.TEXT
    #: Whether text sets the two sides as columns.
    columns: bool = False
    #: Whether it only explains what the other sections hold. LaTeX then leaves it out.
    gloss: bool = False
    #: Whether it is a remark under the result. A notebook does not give up LaTeX for its pictures.
    footnote: bool = False


@dataclass(frozen=True)
class Description:
    """All that is shown of one object."""

    sections: Sequence[Section]
    #: Names of its system that may be in no row. Users may give them symbols all the same.
    declared: Iterable[str] = ()
    #: The same content as one running formula, for `sympy.latex`. By default it aligns the rows.
    one_line: Sequence[Row] = ()
    #: Colours of its system that may be in no row. The fills are chosen with them in mind.
    declared_colours: Iterable[str] = ()

    def formula_rows(self) -> list[Row]:
        """The rows that LaTeX shows, with the titles that it shows as notes."""
        rows = []
        for section in self.sections:
            if section.rows and not section.gloss:
                if section.heading is Heading.EVERYWHERE:
                    rows.append(note(f"{section.title}:"))
                rows += section.rows
        return rows

    def leaves(self) -> Iterator[Piece]:
        """Every expression, graph, label and run of words in it."""
        for section in self.sections:
            for row in section.rows:
                yield from leaves((row.left, row.right))

    def colours(self) -> set[str]:
        """The colours that its pictures must tell apart."""
        return colours_in(*self.leaves()).union(self.declared_colours)

    def names(self) -> set[str]:
        """The names to which a user may give a symbol, and which must not look alike."""
        expressions = (x for x in self.leaves() if isinstance(x, Basic))
        return set(self.declared).union(*map(_names_in, expressions))


def leaves(piece: Piece) -> Iterator[Piece]:
    """The expressions, graphs, labels and words of which a piece is made."""
    if isinstance(piece, tuple):
        for part in piece:
            yield from leaves(part)
    elif isinstance(piece, Notation):
        yield from leaves(piece.parts)
    elif isinstance(piece, Terms):
        for summand in piece.summands:
            yield from summand
    else:
        yield piece


def _names_in(x: Basic) -> set[str]:
    names = set()
    for symbol in x.free_symbols:
        if isinstance(symbol, Derivation):
            names |= _names_in(symbol.variable)
        elif hasattr(symbol, "factors"):
            # A moment is shown by the counts of which it is made.
            names.update(*map(_names_in, symbol.factors))
        elif isinstance(symbol, Symbol) and not isinstance(symbol, Count):
            names.add(symbol.name)
            if symbol.name.startswith(("lambda_", "x_", "N_")):
                names.add(symbol.name.partition("_")[2])
    return names


EQUALS = Notation("=", "=")
ABOUT = Notation("=", r"\approx", html="≈")


def equality(left: Piece, right: Piece, indent: int = 0) -> Row:
    """The row `left = right`."""
    return Row(left, (EQUALS, right), indent)


def note(*pieces: Piece) -> Row:
    """A row with nothing to align, such as a sentence."""
    return Row("", pieces)


def listed(items: Iterable[Piece], text: str = ", ", latex: str = r",\  ") -> Notation:
    """The items in a run, with a separator."""
    parts = tuple(items)
    holes = [f"#{i}" for i in range(1, len(parts) + 1)]
    return Notation(text.join(holes), latex.join(holes), parts)


def value_of(name: Piece, value: Piece) -> Notation:
    """`name = value` as an item of a list. On paper no line ends inside it."""
    return Notation("#1 = #2", "#1=#2", (name, value))


def as_factor(x: Basic) -> Piece:
    """An amount that stands before what it counts. A sum gets brackets."""
    return Notation("(#1)", r"\left(#1\right)", (x,)) if x.is_Add else x


def claim(identity: Identity) -> Piece:
    """An `assume` claim."""
    return identity.lhs, EQUALS, identity.rhs


def caveats(assumptions: Iterable[Identity]) -> Section:
    """The unproved claims on which a result rests. Every description of a result ends in them."""
    opening = Notation("assuming, without proof,", "#1#2", ("assuming", "without proof that"))
    return Section([note(opening, claim(identity)) for identity in assumptions], footnote=True)


def size_in_words(graph: Graph) -> str | None:
    """What stands for a graph that is too large to spell out; None for a small one."""
    vertices, edges = len(graph._data.colours), len(graph._data.edges)
    if graph._has_agents:
        return f"a mixture of {vertices} agents" if vertices > 12 else None
    if vertices + edges <= 12:
        return None
    return f"a graph with {vertices} vertices and {edges} edges"
