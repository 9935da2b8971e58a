"""The sections of a report that state the system."""

from __future__ import annotations

from collections.abc import Iterator

from sympy import Symbol

from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._network import ReactionNetwork
from sympy_ruleops.printing._description import Notation, Piece, as_factor, claim, note, value_of
from sympy_ruleops.printing._formulas import decimal_latex
from sympy_ruleops.printing._kinds._models import (
    definitions,
    reaction_row,
    rule_rows,
    state_space_rows,
)
from sympy_ruleops.printing._kinds._reach import reach
from sympy_ruleops.printing._report._study import Paragraph, Study, in_a_run

MASS_ACTION = (
    "A rate constant is per ordered choice of reactants: "
    "two of $n$ copies are chosen in $n(n-1)$ ways."
)
_KEY_TO_GRAPHS = (
    "The input of a rule is below, and its output above. Dotted lines join the vertices "
    "that are kept, and a cross marks one that is deleted or created. A vertex with a "
    "ring has no edges but those drawn, nor has a deleted one unless it goes with all its "
    "edges. A dashed edge must be absent, beyond the solid ones; a dashed vertex stands "
    "for any vertex, those drawn included."
)
_KEY_TO_AGENTS = (
    "The left side of a rule is below, and its right side above. Each agent keeps its place, and "
    "a cross stands where it is not yet or no longer there. A site has its state in braces. It is "
    "free if its line ends in a bar, and bound to anything if the line ends in a dot. Nothing is "
    "asked of a site or link that is not drawn. A box is a token."
)


def parameters(study: Study) -> Iterator[Paragraph]:
    items: list[Piece] = []
    for name, value in study.system.params.items():
        if value is None:
            items.append(Symbol(name))
        elif decimal := decimal_latex(value):
            items.append(value_of(Symbol(name), Notation(str(value), decimal)))
        else:
            items.append(value_of(Symbol(name), value))
    text = "The formulas keep them as symbols, unless a condition says otherwise."
    yield Paragraph(text, in_a_run(items))


def rules(study: Study) -> Iterator[Paragraph]:
    if isinstance(study.system, Model):
        key = _KEY_TO_AGENTS if study.signature else _KEY_TO_GRAPHS
        yield Paragraph(f"{key} A rule fires at its rate per match.", rule_rows(study.system))


def reactions(study: Study) -> Iterator[Paragraph]:
    if isinstance(study.system, ReactionNetwork):
        yield Paragraph(MASS_ACTION, [reaction_row(x) for x in study.system.reactions])


def observables(study: Study) -> Iterator[Paragraph]:
    if isinstance(study.system, Model):
        text = r"$O[\,\cdot\,]$ counts the matches of a pattern."
    else:
        text = "In terms of the counts:"
    yield Paragraph(text, definitions(study.system.observables.items()))


def state_space(study: Study) -> Iterator[Paragraph]:
    if isinstance(study.system, Model):
        text = "No state has a forbidden pattern, and every state meets what is assumed."
        if study.signature:
            text = "A site has one of the states in its braces, and at most one bond, as bracketed."
        elif study.system.degrees:
            text += " A degree counts the edges of its shapes at each vertex $a$ of its colours."
        yield Paragraph(text, state_space_rows(study.system.state_space))


def unproved_claims(study: Study) -> Iterator[Paragraph]:
    claims = [note(claim(identity)) for identity in study.system.assumptions]
    yield Paragraph("All results below rest on these claims.", claims)


def initial_state(study: Study) -> Iterator[Paragraph]:
    init = study.system.init
    parts: list[Piece] = []
    if isinstance(init, Graph):
        parts.append(init)
    elif init is not None:
        for part, n in init.items():
            if not isinstance(part, Graph):
                parts.append(value_of(Symbol(part), n))
            elif n == 1:
                parts.append(part)
            else:
                parts.append(Notation("#1 of #2", r"#1\text{ of }#2", (as_factor(n), part)))
    yield Paragraph("At time 0:", in_a_run(parts))
    if reach(study.system).rows:
        yield Paragraph("The results below hold for the mixtures that the model can reach from it.")
