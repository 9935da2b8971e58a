"""The rows of a model over agents, in the statements of a Kappa file."""

from __future__ import annotations

from collections import Counter

from sympy import Add, Expr, Integer, Symbol

from sympy_ruleops.algebra._basis import Rule
from sympy_ruleops.algebra._by_complex import ByComplex, rate_if
from sympy_ruleops.algebra._hooks import to_element
from sympy_ruleops.algebra._kappa_terms import Gathered, kappa_terms
from sympy_ruleops.algebra._state_space import StateSpace
from sympy_ruleops.algebra._writing import in_bars
from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.graphs._sites._signature import Signature
from sympy_ruleops.graphs._structure import components
from sympy_ruleops.graphs._tex import kappa_latex
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._site_space import loops, site_degrees
from sympy_ruleops.printing._description import Label, Notation, Piece, Row, as_factor
from sympy_ruleops.rewriting._motifs import is_diagonal, observable_of
from sympy_ruleops.rewriting._site_folding import colours_of


def shown_signature(model: Model) -> Signature | None:
    """The agents and tokens that a model has anywhere; None for an ordinary graph model."""
    sums = (*model.rules.values(), *model.observables.values())
    colours = colours_of(rule for x in sums for rule in to_element(x).rules)
    colours.update(*(degree.colours for degree in model.degrees))
    colours.update(*(graph._data.colours for graph in _initial_amounts(model)))
    return Signature.of(colours)


def signature_rows(signature: Signature) -> list[Row]:
    rows = []
    for own in signature.types:
        keyword, _, declaration = own.colour.partition(" ")
        rows.append(Row(_keyword(keyword), Label(declaration, kappa_latex(declaration))))
    return rows


def _keyword(text: str) -> Notation:
    return Notation("#1", r"#1\quad", (Label(text, kappa_latex(text)),))


def implied_by(signature: Signature, space: StateSpace) -> set[object]:
    """The degrees and forbidden patterns for which the signature stands, if it has them all."""
    degrees = set(site_degrees(signature))
    if not degrees <= set(space.degrees):
        return set()
    return degrees | {Rule._of(observable_of(loop)) for loop in loops(signature)}


def kappa_rule_rows(name: str, transition: Expr) -> list[Row]:
    """A row `'name' left -> right @ rate` for each Kappa rule in the sum."""
    rates = {r: Add(*terms) for r, terms in to_element(transition).coefficients().items()}
    label = Notation("'#1'", r"#1\quad", (Label(name),), html="#1")
    rows = []
    for rate, term in kappa_terms(rates, as_rules=True):
        text = str(term.term if isinstance(term, Gathered) else term)
        spelled = Label(text, kappa_latex(text))
        # As an expression it can be drawn. A rule that changes nothing would look like a pattern.
        drawn: Piece = term
        if not isinstance(term, Gathered):
            drawn = spelled if is_diagonal(term) else Rule._of(term)
        parts = spelled, drawn, _one_rate(rate)
        rows.append(Row(label, Notation("#1 @ #3", r"#2\  {@}\  #3", parts, html="#2 @ #3")))
    return rows or [Row(label, Integer(0))]


def _one_rate(rate: Expr) -> Piece:
    """A multiple of `k {k1}` is taken inside, as in `2*k {2*k1}`."""
    if not rate.has(ByComplex):
        return rate
    rates = rate_if(rate, within=False), rate_if(rate, within=True)
    return Notation("#1 {#2}", r"#1\  \left\{#2\right\}", rates)


def observable_row(name: str, count: Expr) -> Row:
    stated = Notation("%obs: '#1'", "#1", (Symbol(name),), html="#1")
    return Row(stated, Notation("#1", "= #2", (Label(in_bars(count)), count), html="= #2"))


def init_rows(model: Model) -> list[Row]:
    rows = []
    for graph, amount in _initial_amounts(model).items():
        parts: tuple[Piece, ...] = as_factor(amount), graph
        rows.append(Row(_keyword("%init:"), Notation("#1 #2", r"#1\  #2", parts)))
    return rows


def _initial_amounts(model: Model) -> dict[Graph, Expr]:
    if not isinstance(model.init, Graph):
        return {key: n for key, n in (model.init or {}).items() if isinstance(key, Graph)}
    copies: Counter[Graph] = Counter()
    for part, n in Counter(components(model.init._data)).items():
        copies[Graph._of(part)] += n
    return {graph: Integer(n) for graph, n in copies.items()}
