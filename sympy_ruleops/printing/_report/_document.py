"""`report`: all that can be derived from a system, as a LaTeX document."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from sympy import Add, Expr, Rational, Symbol

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._files import write_text
from sympy_ruleops.algebra._hooks import Basis
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.calculus._evolution import AnySystem
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._network import ReactionNetwork
from sympy_ruleops.printing._abbreviations import abbreviated_together
from sympy_ruleops.printing._colours import colours_in
from sympy_ruleops.printing._drawing._palette import drawn_together
from sympy_ruleops.printing._formulas import decimal_latex
from sympy_ruleops.printing._kinds._models import declared_names
from sympy_ruleops.printing._paper._glyphs import portable, prose
from sympy_ruleops.printing._paper._lines import align
from sympy_ruleops.printing._paper._printer import Printer, chosen_latex
from sympy_ruleops.printing._paper._typeset import typeset
from sympy_ruleops.printing._report import (
    _large_systems,
    _results,
    _species,
    _stationary,
    _steps,
    _system,
)
from sympy_ruleops.printing._report._study import Paragraph, Study, not_worked_out

#: Each title, with the function that writes the section. One with nothing to say is left out.
_SECTIONS = {
    "Parameters": _system.parameters,
    "Rules": _system.rules,
    "Reactions": _system.reactions,
    "Observables": _system.observables,
    "State space": _system.state_space,
    "Assumed without proof": _system.unproved_claims,
    "Initial state": _system.initial_state,
    "Evolution equation": _results.evolution,
    "Solution": _results.solution,
    "Means": _results.means,
    "Moment equations": _results.moments,
    "Large systems": _large_systems.large_system,
    "Stationary law": _stationary.stationary_law,
    "Means by steps": _steps.means_by_steps,
    "Species": _species.species,
    "Reaction network": _results.reaction_network,
}
_WIDTH = 480
_PREAMBLE = rf"""\documentclass[a4paper]{{article}}
\usepackage[T1]{{fontenc}}
\usepackage{{lmodern, amsmath, amssymb, tikz}}
\usepackage[textwidth={_WIDTH}pt, vmargin=2.2cm]{{geometry}}
\allowdisplaybreaks
\raggedright
\raggedbottom
\begin{{document}}"""


def report(
    system: AnySystem,
    path: str | os.PathLike[str] | None = None,
    symbols: Mapping[str | Symbol, str] | None = None,
    title: str | None = None,
) -> str:
    r"""Write all that can be derived from a system as a document for pdflatex.

    It has the system, its evolution equation or else the missing motifs, its solution and means or
    else its moment equations, its rate equations and their steady states if a rate is nonlinear,
    its stationary law, and its reaction network. Where a step fails, the document says so.
    If the cause is not a property of the system, such as a limit, a `RuleOpsWarning` has the
    details.

    Parameters
    ----------
    system
        A `Model`, a `ReactionNetwork` or an `EvolutionEquation`.
    path
        A file to write the document to.
    symbols
        ``{name: LaTeX}`` for observables, species and parameters, as for `to_latex`.
    title
        Plain text, which is escaped.

    Returns
    -------
    str
        The document's source.

    Raises
    ------
    RuleOpsError
        If `system` is none of these, `symbols` has an unknown name, or the file cannot be written.

    See Also
    --------
    to_latex, to_tikz

    Examples
    --------
    >>> decay = ReactionNetwork("X -> 0 @ k", params={"k": 0.42}, init={"X": 10})
    >>> source = report(decay, symbols={"k": r"\gamma"}, title="Decay")
    >>> print(*[line for line in source.splitlines() if line.startswith(r"\section")], sep="\n")
    \section{Parameters}
    \section{Reactions}
    \section{Initial state}
    \section{Evolution equation}
    \section{Solution}
    \section{Means}
    \section{Stationary law}
    """
    if not isinstance(system, Model | ReactionNetwork | EvolutionEquation):
        kind = type(system).__name__
        raise RuleOpsError(f"report takes a model, a network or an equation, not {kind}.")
    study = Study(system, _printer(system, symbols))
    heading = prose(str(title or "A stochastic rewriting system"))
    blocks = [_PREAMBLE, rf"\begin{{center}}\LARGE {heading}\end{{center}}"]
    with drawn_together(colours_in(system)), abbreviated_together(chosen_latex(symbols)):
        for section_title, section in _SECTIONS.items():
            try:
                body = list(_typeset_paragraphs(section(study), study.show))
            except LimitError as error:
                # Half a section could give a formula without its conditions.
                body = [not_worked_out(section_title, error).text]
            if body:
                blocks += [f"\n\\section{{{section_title}}}", *body]
    text = portable("\n".join([*blocks, "\\end{document}\n"]))
    if path is not None:
        write_text(Path(path), text)
    return text


def _typeset_paragraphs(paragraphs: Iterable[Paragraph], show: Printer) -> Iterator[str]:
    for paragraph in paragraphs:
        if paragraph.rows is None:
            yield paragraph.text
        elif paragraph.rows:
            yield paragraph.text
            yield align(typeset(paragraph.rows, show), _WIDTH)


def _printer(system: AnySystem, symbols: Mapping[str | Symbol, str] | None) -> Printer:
    names = declared_names(system)
    counts = frozenset(names - system.params.keys())
    decimals = any(map(_has_decimal_constant, _rates(system)))
    return Printer(symbols, names, _WIDTH, pictures=True, counts=counts, decimals=decimals)


def _rates(system: AnySystem) -> Iterable[Expr]:
    if isinstance(system, Model):
        return system.rules.values()
    if isinstance(system, ReactionNetwork):
        return [reaction.rate for reaction in system.reactions]
    return system.jumps.values()


def _has_decimal_constant(rate: Expr) -> bool:
    """Whether a rate has a number such as 0.42. The 1/2 of k/2 is rather a symmetry factor."""
    if any(decimal_latex(number) and number.q % 5 == 0 for number in rate.atoms(Rational)):
        return True
    for term in Add.make_args(rate):
        number, factors = term.as_coeff_mul()
        if decimal_latex(number) and all(isinstance(factor, Basis) for factor in factors):
            return True
    return False
