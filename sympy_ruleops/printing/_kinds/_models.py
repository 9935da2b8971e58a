"""Models, state spaces, reactions and networks."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from sympy import Expr, Symbol

from sympy_ruleops.algebra._degrees import Degree
from sympy_ruleops.algebra._state_space import Identity, StateSpace
from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.graphs._sites._signature import Signature
from sympy_ruleops.graphs._spelling import spell_degree_shapes
from sympy_ruleops.graphs._tex import LATEX
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._network import Reaction, ReactionNetwork
from sympy_ruleops.models._system import System
from sympy_ruleops.printing._description import (
    EQUALS,
    Description,
    Heading,
    Label,
    Notation,
    Piece,
    Row,
    Section,
    as_factor,
    caveats,
    claim,
    equality,
    listed,
    note,
    value_of,
)
from sympy_ruleops.printing._kinds._kappa import (
    implied_by,
    init_rows,
    kappa_rule_rows,
    observable_row,
    shown_signature,
    signature_rows,
)


def declared_names(system: System) -> set[str]:
    """The names of a system's counts, observables and parameters."""
    fields = ("names", "species", "observables", "params")
    return {name for field in fields for name in getattr(system, field, ())}


def transition(name: str) -> Notation:
    """The paper's h, for the rule of this name."""
    return Notation("#1", "h_{#1}", (Label(name),))


def describe_model(model: Model) -> Description:
    """Its text reads as a model file, in which the initial state is a comment."""
    signature = shown_signature(model)
    sections = _kappa_sections(model, signature) if signature else _sections(model)
    return Description(
        [Section(rows, title, Heading.TABLE) for title, rows in sections.items()],
        declared_names(model),
    )


def _kappa_sections(model: Model, signature: Signature) -> dict[str, list[Row]]:
    """The same in the statements of a Kappa file."""
    hidden = implied_by(signature, model.state_space)
    return {
        "Signature": signature_rows(signature),
        "Parameters": _parameters(model),
        "Rules": rule_rows(model),
        "State space": _claim_rows(model.state_space, model.assumptions, hidden),
        "Observables": [observable_row(name, x) for name, x in model.observables.items()],
        "Initial state": init_rows(model) or _initial_state(model),
    }


def _sections(model: Model) -> dict[str, list[Row]]:
    return {
        "Parameters": _parameters(model),
        "Rules": rule_rows(model),
        "State space": state_space_rows(model.state_space, model.assumptions),
        "Observables": [
            equality(_stated("observe", Symbol(name)), x) for name, x in model.observables.items()
        ],
        "Initial state": _initial_state(model),
    }


def _stated(keyword: str, name: Piece) -> Notation:
    """A name that has its keyword before it in a model file."""
    return Notation(f"{keyword} #1", "#1", (name,), html="#1")


def rule_rows(model: Model) -> list[Row]:
    if shown_signature(model):
        rows = [row for name, h in model.rules.items() for row in kappa_rule_rows(name, h)]
    else:
        rows = [equality(_stated("rule", transition(name)), h) for name, h in model.rules.items()]
    if model._rate_observables:
        # Read as an operator, a count on the left of a rule would be taken after the step.
        remark = Notation("# #1", "#1", ("counted before the step:",), html="#1")
        rows.append(Row(remark, listed([Symbol(name) for name in model._rate_observables])))
    return rows


def _parameters(model: Model) -> list[Row]:
    values = [Symbol(n) if x is None else value_of(Symbol(n), x) for n, x in model.params.items()]
    if not values:
        return []
    return [Row(Notation("param", "#1", ("parameters",), html=""), listed(values))]


def _initial_state(model: Model) -> list[Row]:
    if model.init is None:
        return []
    parts: list[Piece] = []
    if isinstance(model.init, Graph):
        parts.append(model.init)
    else:
        for key, n in model.init.items():
            if isinstance(key, Graph):
                parts.append(Notation("#1 of #2", r"#1\ #3#2", (as_factor(n), key, "of")))
            else:
                parts.append(value_of(Symbol(key), n))
    if not parts:
        return []
    return [Row(Notation("# initially", "#1", ("initially",), html=""), listed(parts))]


def describe_state_space(space: StateSpace) -> Description:
    return Description([Section(state_space_rows(space) or [note("all graphs")])])


def state_space_rows(space: StateSpace, unproved: Collection[Identity] = ()) -> list[Row]:
    """The claims of a state space. A Kappa signature stands for those that it implies."""
    signature = Signature.of(colour for degree in space.degrees for colour in degree.colours)
    if signature and (hidden := implied_by(signature, space)):
        return signature_rows(signature) + _claim_rows(space, unproved, hidden)
    return _claim_rows(space, unproved, ())


def _claim_rows(
    space: StateSpace, unproved: Collection[Identity], hidden: Collection[object]
) -> list[Row]:
    rows = [Row("forbid", x) for x in space.forbid if x not in hidden]
    rows += [Row("degree", _degree(degree)) for degree in space.degrees if degree not in hidden]
    remark = Notation(" # unproved", r"\quad #1", ("(unproved)",), html="(unproved)")
    for identity in space.assume:
        stated = claim(identity)
        rows.append(Row("assume", (stated, remark) if identity in unproved else stated))
    return rows


def _degree(degree: Degree) -> Piece:
    relation = EQUALS if degree.is_exact else Notation("<=", r"\le", html="≤")
    shapes = spell_degree_shapes(degree.colours, degree.shapes, LATEX)
    latex = " + ".join(rf"\left\{{{shape}\right\}}" for shape in shapes)
    return Label(degree.edges_text, latex), relation, degree.limit


def describe_identity(identity: Identity) -> Description:
    rows = [equality(identity.lhs, identity.rhs)]
    return Description([Section(rows)], one_line=rows)


def describe_network(network: ReactionNetwork) -> Description:
    reactions = Section([reaction_row(reaction) for reaction in network.reactions])
    return Description([reactions, caveats(network.assumptions)], declared_names(network))


def describe_reaction(reaction: Reaction) -> Description:
    rows = [reaction_row(reaction)]
    return Description([Section(rows)], one_line=rows)


def reaction_row(reaction: Reaction) -> Row:
    products, spelled_out = _side(reaction.products), r"\longrightarrow #2 \quad #3#1"
    if reaction.mass_action:
        parts = (reaction.rate, products, "with rate constant")
        arrow = Notation("-> #2 @ #1", r"\xrightarrow{#1} #2", parts, wide=spelled_out)
    else:
        parts = (reaction.rate, products, "with propensity")
        arrow = Notation("-> #2 @ propensity #1", spelled_out, parts)
    return Row(_side(reaction.reactants), arrow)


def _side(copies: Mapping[str, int]) -> Piece:
    if not copies:
        return Notation("0", r"\varnothing")
    terms = [
        Symbol(name) if n == 1 else Notation(f"{n} #1", rf"{n}\,#1", (Symbol(name),))
        for name, n in copies.items()
    ]
    return listed(terms, " + ", " + ")


def definitions(values: Iterable[tuple[str, Expr]]) -> list[Row]:
    """A row `name = value` for each pair."""
    return [equality(Symbol(name), x) for name, x in values]
