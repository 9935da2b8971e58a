"""Evolution equations, and the explanations of how they come about."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Expr, Symbol

from sympy_ruleops._names import first_unused
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.calculus._explanation import Explanation
from sympy_ruleops.models._jumps import Jump
from sympy_ruleops.printing._colours import colours_in
from sympy_ruleops.printing._description import (
    Description,
    Heading,
    Notation,
    Piece,
    Row,
    Section,
    Terms,
    caveats,
    claim,
    equality,
    listed,
    note,
)
from sympy_ruleops.printing._kinds._complexes import legend
from sympy_ruleops.printing._kinds._models import declared_names, transition
from sympy_ruleops.printing._kinds._reach import reach

_WHAT_THE_CONDITIONS_SAY = [
    note("(i) means that the rule changes each count by a fixed whole number."),
    note("(ii) means that its rate is mass action: a constant times falling factorials of counts."),
]


def describe_equation(equation: EvolutionEquation) -> Description:
    """The operator D holds the whole table of jumps, so beside it the table is a gloss."""
    has_pde, unproved = equation._is_polynomial, caveats(equation.assumptions)
    counts = [note("Counts:", listed(equation.counts))]
    if not equation.jumps:
        counts.append(note("Jumps: none"))
    sections = [
        legend(equation),
        Section(counts, gloss=True),
        Section(jump_rows(equation), "Jumps", columns=True, gloss=has_pde),
    ]
    if not has_pde:
        sections.append(
            Section([note("A rate is not a polynomial, so there is no PDE.")], gloss=True)
        )
        return Description([*sections, reach(equation), unproved], declared_names(equation))
    return Description(
        [*sections, Section(pde_rows(equation)), reach(equation), unproved],
        declared_names(equation),
        one_line=[_pde_in_one_row(equation), *reach(equation).rows, *unproved.rows],
    )


def jump_rows(equation: EvolutionEquation) -> list[Row]:
    return [
        Row(_change(equation.names, jump), ("at rate", rate))
        for jump, rate in equation.jumps.items()
    ]


def pde_rows(equation: EvolutionEquation) -> list[Row]:
    """dM/dt = D M, and then D."""
    M, D = equation._own("M"), Notation(first_unused("DL", equation.params), r"\mathbb{D}")
    derivative = Notation(
        "Evolution equation: d#1/d#2", r"\frac{\partial #1}{\partial #2}", (M, equation.t)
    )
    return [
        equality(derivative, Notation("#1 #2, with", "#1 #2", (D, M))),
        equality(D, Terms(equation._summands), indent=4),
    ]


def _pde_in_one_row(equation: EvolutionEquation) -> Row:
    variables: Piece = Notation("lambda", r"\vec{\lambda}")
    if len(equation.names) == 1:
        variables = equation.lambdas[0]
    M = Notation("#1", "#1(#2; #3)", (equation._own("M"), equation.t, variables))
    derivative = Notation("d#1/d#2", r"\frac{\partial}{\partial #2} #1", (M, equation.t))
    D: Piece = Terms(equation._summands)
    if len(equation._summands) > 1:
        D = Notation("[#1]", r"\left[#1\right]", (D,))
    return equality(derivative, (D, M) if equation.jumps else D)


def _change(names: Sequence[str], jump: Jump) -> Piece:
    changes = []
    for name, n in zip(names, jump, strict=True):
        if n:
            sign = "+" if n > 0 else "-"
            changes.append(Notation(f"#1 {sign} {abs(n)}", f"#1{sign}{abs(n)}", (Symbol(name),)))
    return listed(changes) if changes else "no change"


def describe_explanation(steps: Explanation) -> Description:
    commutators = [
        equality(
            Notation("[#1, #2]", "[#1, #2]", (Symbol(name), transition(h))), _in_h(steps, x, h)
        )
        for (name, h), x in steps.commutators.items()
        if x != 0
    ]
    dropped = [_about(h, x) for h, terms in steps.dropped.items() for x in terms]
    sections = {
        "Commutators on the state space (the others are 0)": commutators,
        "Parts, with their jump closures": _parts(steps),
        "Dropped as impossible": dropped,
        "Conditions of the Discrete Moment Bisimulation theorem": _conditions(steps),
        "Assumed without proof": [note(claim(identity)) for identity in steps.assumptions],
    }
    titled = [Section(rows, title, Heading.EVERYWHERE) for title, rows in sections.items()]
    parameters = {s.name for h in steps.transitions.values() for s in h.free_symbols if s.is_Symbol}
    verdict = Section([note(f"Verdict: {steps.verdict}")])
    colours = colours_in(*steps.transitions.values())
    return Description([*titled, verdict], {*steps.names, *parameters}, declared_colours=colours)


def _in_h(steps: Explanation, x: Expr, name: str) -> Piece:
    """`x` as a multiple of the transition of this name, if it is one."""
    multiple, h = steps._multiple(x, name), transition(name)
    if multiple is None:
        return x
    if multiple == 1:
        return h
    if multiple == -1:
        return Notation("-#1", "-#1", (h,), html="−#1")
    return Notation("#1*#2", "#1 #2", (multiple, h), html="#1 #2")


def _about(name: str, remark: Piece) -> Row:
    return Row(Notation("#1:", r"#1{:}\ ", (transition(name),)), remark)


def _parts(steps: Explanation) -> list[Row]:
    h_eta = Notation("h_eta", r"h_\eta", html="h<sub>η</sub>")
    jump_closure = Notation("O(#1)", r"\mathbb{O}(#1)", (h_eta,))
    rows = []
    for part in steps.parts:
        rows += [
            Row(transition(part.transition), ("with", _change(steps.names, part.jump))),
            equality(h_eta, _in_h(steps, part.rules, part.transition), indent=2),
            equality(jump_closure, part.jump_closure, indent=2),
            equality("rate", part.rate, indent=2),
        ]
    return rows


def _conditions(steps: Explanation) -> list[Row]:
    words = {True: "holds", False: "fails"}
    rows = [
        _about(name, f"(i) {words[met.eigenvector]}, (ii) {words[met.mass_action]}")
        for name, met in steps.conditions.items()
    ]
    return rows + _WHAT_THE_CONDITIONS_SAY if rows else []
