"""Solutions and flows, with the conditions under which their formulas hold."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import islice

import sympy
from sympy import Expr, Symbol

from sympy_ruleops._errors import LimitError
from sympy_ruleops._names import first_unused
from sympy_ruleops.graphs._tex import name_latex
from sympy_ruleops.printing._abbreviations import Abbreviations, Meaning, abbreviated
from sympy_ruleops.printing._description import (
    EQUALS,
    Description,
    Notation,
    Piece,
    Row,
    Section,
    caveats,
    equality,
    listed,
    note,
)
from sympy_ruleops.printing._kinds._complexes import legend
from sympy_ruleops.printing._kinds._models import declared_names
from sympy_ruleops.printing._kinds._reach import reach
from sympy_ruleops.solving._chain_problem import ChainProblem
from sympy_ruleops.solving._flow import Flow
from sympy_ruleops.solving._solution import Solution

#: The most subexpressions, and digits of a number, in a formula of a finite chain that is shown.
_MOST_PARTS, _MOST_DIGITS = 1500, 24


def describe_solution(solution: Solution) -> Description:
    problem = solution._problem
    if isinstance(problem, ChainProblem):
        opening = [note(f"Probability generating function, over {size_of_chain(problem)}:")]
    elif problem.method == "closed form":
        opening = [note("Probability generating function, in closed form:")]
    else:
        if problem.has_power_series:
            source = "Probabilities come from integrating the characteristics."
        else:
            source = "A count can be negative or a fraction, so use distribution for probabilities."
        opening = [
            note(f"No closed form was found: {problem.flow._solved}."),
            note(f"{source} The Taylor series is"),
        ]
    rows, unproved = generating_function(solution), caveats(solution._frame.assumptions)
    mixtures = reach(solution._frame)
    return Description(
        [legend(solution._frame), Section(opening, gloss=True), Section(rows), mixtures, unproved],
        declared_names(solution._frame),
        one_line=[*rows, *mixtures.rows, *unproved.rows],
    )


def size_of_chain(problem: ChainProblem) -> str:
    states = len(problem.states.rates)
    kind = "state" if problem.source.model is None else "graph"
    return f"{states} {kind}{'' if states == 1 else 's'}"


def is_short(formula: Expr) -> bool:
    """Whether a formula of a finite chain can be taken in on a page."""
    numbers = formula.atoms(sympy.Rational)
    if any(max(abs(x.p), x.q) > 10**_MOST_DIGITS for x in numbers):
        return False
    parts = sympy.preorder_traversal(Abbreviations().shorten([formula])[0][0])
    return len(list(islice(parts, _MOST_PARTS + 1))) <= _MOST_PARTS


def is_shown(solution: Solution) -> bool:
    """Whether its display has the generating function."""
    try:
        return not solution._is_chain or is_short(solution.pgf)
    except LimitError:
        return False


def generating_function(solution: Solution) -> list[Row]:
    """P or its Taylor series, then the abbreviations in it, then its conditions."""
    if not is_shown(solution):
        fixed = [c for c in solution._conditions if isinstance(c, sympy.Eq)]
        return [note("It is a sum of exponentials that is too long to show."), *provided(fixed)]
    problem = solution._problem
    value = problem.pgf if problem.method == "closed form" else problem.series(3)
    declared = declared_names(solution._frame)
    (value, *conditions), meanings = abbreviated([value, *solution._conditions], declared)
    letter = pgf_letter(solution._frame.params)
    P = Notation("#1", "#1(#2; #3)", (letter, solution.t, listed(solution.xs, latex=", ")))
    return [equality(P, value, indent=4), *abbreviation_rows(meanings), *provided(conditions)]


def pgf_letter(parameters: Container[str]) -> Notation:
    """P, or another letter if that is a parameter."""
    letter = first_unused("PGF", parameters)
    return Notation(letter, name_latex(letter))


def mean_rows(means: Mapping[str, Expr], declared: Iterable[str]) -> list[Row]:
    """The mean of each count, then the abbreviations in them, which avoid the `declared` names."""
    values, meanings = abbreviated(list(means.values()), declared)
    rows = [
        equality(Notation("E[#1]", r"\left\langle #1 \right\rangle", (Symbol(name),)), value)
        for name, value in zip(means, values, strict=True)
    ]
    return rows + abbreviation_rows(meanings)


def abbreviation_rows(meanings: Sequence[Meaning]) -> list[Row]:
    """A row that says what each abbreviation stands for."""
    where = Notation("where", "#1", ("with",))
    rows = []
    for names, expression, variable in meanings:
        verb: Piece
        if variable is None:
            verb = EQUALS
        elif variable == Symbol("z"):
            verb = Notation("are the roots of", r"\ #1", ("the roots of",))
        else:
            # A parameter is named z, and a reader would take it for the variable.
            parts = "the roots in", variable, "of"
            verb = Notation("are the roots in #2 of", r"\ #1 #2\  #3", parts)
        rows.append(note(where, listed(names), verb, expression))
    return rows


def describe_flow(flow: Flow) -> Description:
    if isinstance(flow._solved, str):
        return Description([Section([note(f"A flow without a closed form: {flow._solved}.")])])
    names = {s.name for x in (flow.g, *flow.T.values()) for s in x.free_symbols}
    rows = [equality(Symbol(first_unused("gG", names)), flow.g)]
    rows += [equality(Notation("T[#1]", "T_{#1}", (x,)), T) for x, T in flow.T.items()]
    return Description([Section(rows + provided(flow.assumptions))])


def provided(conditions: Sequence[Expr]) -> list[Row]:
    """The row that says what a formula assumes about the parameters, if it assumes anything."""
    if not conditions:
        return []
    opening = Notation("assuming", "#1", ("provided",))
    return [note(opening, listed(map(_condition, conditions), "; ", r"; \quad "))]


def _condition(condition: Expr) -> Piece:
    if isinstance(condition, sympy.Eq):
        return condition.lhs, EQUALS, condition.rhs
    if isinstance(condition, sympy.Ne):
        return condition.lhs, Notation("!=", r"\neq", html="≠"), condition.rhs
    if isinstance(condition, sympy.Or):
        return listed(map(_condition, condition.args), " or ", r" \vee ")
    if isinstance(condition, sympy.Not) and isinstance(condition.args[0], sympy.Contains):
        value, numbers = condition.args[0].args
        if numbers == sympy.S.Naturals0:
            return value, Notation("is not 0, 1, 2, ...", r"\notin \mathbb{N}_0")
    return condition
