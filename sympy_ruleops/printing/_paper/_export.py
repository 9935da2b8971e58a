"""`to_latex` and `to_tikz`."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import sympy

from sympy_ruleops._described import Described
from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.algebra._basis import Count, Rule
from sympy_ruleops.algebra._hooks import Basis
from sympy_ruleops.algebra._state_space import Identity
from sympy_ruleops.calculus._pde import PDE
from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.moments._symbols import Moment
from sympy_ruleops.printing._abbreviations import abbreviated_together
from sympy_ruleops.printing._colours import colours_in
from sympy_ruleops.printing._description import Description, Section, equality, note
from sympy_ruleops.printing._diagrams import basis_picture
from sympy_ruleops.printing._drawing._palette import drawn_together
from sympy_ruleops.printing._drawing._subjects import graph_picture, rule_picture
from sympy_ruleops.printing._paper._boxes import measured
from sympy_ruleops.printing._paper._glyphs import portable
from sympy_ruleops.printing._paper._lines import align
from sympy_ruleops.printing._paper._printer import Printer, chosen_latex, drawn
from sympy_ruleops.printing._paper._typeset import typeset
from sympy_ruleops.rewriting._rule import LinearRule


def names_in(x: Any) -> set[str]:
    """The names to which a user may give a symbol."""
    return _description_of(x).names()


def _description_of(x: Any) -> Description:
    if isinstance(x, Described | PDE | Identity):
        description: Description = x._description()
        return description
    if isinstance(x, sympy.Eq):
        return Description([Section([equality(x.lhs, x.rhs)])])
    if isinstance(x, sympy.Basic):
        return Description([Section([note(x)])])
    remedy = "For a graph, use to_tikz."
    if isinstance(x, Mapping | list | tuple):
        # A mapping may hold values or derivatives, so "key = value" could be a wrong formula.
        remedy = "Give its formulas one at a time, each alone or as sympy.Eq(left, right)."
    raise RuleOpsError(
        "to_latex takes an expression, a model, a network, an equation or the result of an "
        f"analysis, not {type(x).__name__}. {remedy}"
    )


def _points(width: object, least: int) -> float:
    if not isinstance(width, Real) or not least <= float(width) <= 16000:
        raise RuleOpsError(f"width is in points, from {least} to 16000, not {width!r}.")
    return float(width)


def to_latex(
    x: Described | sympy.Basic | Identity,
    symbols: Mapping[str, str] | Mapping[sympy.Symbol, str] | None = None,
    width: float = 345,
    *,
    pictures: bool = True,
) -> str:
    r"""Write an object for a paper, as an `align*` whose lines are broken to fit.

    It says what `sympy.latex` says, with pictures for rules and motifs. It compiles with pdflatex
    and the packages amsmath, amssymb and tikz.

    Parameters
    ----------
    x
        A `Model`, `ReactionNetwork`, `Reaction`, `StateSpace`, `EvolutionEquation`, `Explanation`,
        `Solution`, `Flow`, `MomentEquations`, `StationaryLaw`, `StepSolution`, `FixedPoints`,
        `Threshold` or SymPy expression.
    symbols
        ``{name: LaTeX}`` for observables, species and parameters. The LaTeX is written as given.
    width
        The width of the text in points, from 180 to 16000, for 10-point type. The default is that
        of the `article` class.
    pictures
        Whether rules, kets and motifs are drawn. If not, they are written in the notation.

    Returns
    -------
    str
        The LaTeX. Over 20 lines may break across pages, and over 120 are split into several
        `align*`.

    Raises
    ------
    RuleOpsError
        If `x` is of another kind, if `width` is out of range, or if `symbols` has a name that `x`
        lacks or LaTeX that cannot stand in a formula.

    See Also
    --------
    to_tikz : One picture, or a sum of pictures on one line.
    report : A whole document.

    Examples
    --------
    >>> print(to_latex(ReactionNetwork(["2 X -> 0 @ 3"]), {"X": r"\xi"}))
    \begin{align*}
    2\,{\xi} &\xrightarrow{3} \varnothing
    \end{align*}
    """
    width = _points(width, 180)
    with abbreviated_together(chosen_latex(symbols)):
        description = _description_of(x)
    show = Printer(symbols, description.names(), width, pictures)
    with drawn_together(description.colours()):
        return portable(align(typeset(description.formula_rows(), show), width))


def graph_tikz(graph: Graph, width: float) -> str:
    return drawn(graph_picture(graph._data), width)


def to_tikz(
    x: Graph | LinearRule | sympy.Expr,
    symbols: Mapping[str, str] | Mapping[sympy.Symbol, str] | None = None,
    width: float = 345,
) -> str:
    r"""Draw a graph, a rule, a motif or a sum of them for a paper, with TikZ.

    The result may stand in text or in mathematics. It needs the packages amsmath, amssymb and tikz.

    Parameters
    ----------
    x
        A graph, a rule, an observable, a ket, or a sum of them with coefficients.
    symbols
        ``{name: LaTeX}`` for the parameters in the coefficients. The LaTeX is written as given.
    width
        The most that it may measure, in points, from 20 to 16000. A wider picture is scaled down.

    Returns
    -------
    str
        A `tikzpicture`; for a ket or a sum, a formula on one line with such pictures in it.

    Raises
    ------
    RuleOpsError
        If `x` has nothing to draw, if `width` is out of range, or if `symbols` has a name that a
        sum lacks or LaTeX that cannot stand in a formula.

    See Also
    --------
    to_latex : Breaks a long sum over lines.

    Examples
    --------
    >>> to_tikz(rule("a -- b => a, b")).startswith(r"\begin{tikzpicture}")
    True
    >>> to_tikz(2 * rule("a -- b => a, b") + rule("a => 0")).count(r"\begin{tikzpicture}")
    2
    """
    width = _points(width, 20)
    x = x.observable if isinstance(x, Count) else x
    if isinstance(x, Graph):
        return portable(graph_tikz(x, width))
    if isinstance(x, LinearRule | Rule):
        picture = rule_picture(x) if isinstance(x, LinearRule) else basis_picture(x._rule)
        return portable(drawn(picture, width))
    if not isinstance(x, sympy.Expr) or not x.has(Basis, Count, Moment):
        raise RuleOpsError(
            "to_tikz takes a graph, a rule, an observable, a ket or a sum of them, not "
            f"{type(x).__name__}. For models and equations, use to_latex."
        )
    with drawn_together(colours_in(x)):
        formula = Printer(symbols, names_in(x), width, True)(x)
    if measured(formula) > width:
        return portable(rf"\resizebox{{{width:g}pt}}{{!}}{{$\displaystyle {formula}$}}")
    return portable(rf"\ensuremath{{{formula}}}")
