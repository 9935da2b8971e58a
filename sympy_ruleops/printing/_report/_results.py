"""The sections of a report that derive something from the system."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial

from sympy import Expr, Symbol, expand

from sympy_ruleops._errors import (
    LimitError,
    NotClosedError,
    NotMassActionError,
    RuleOpsError,
    UndecidedError,
)
from sympy_ruleops.algebra._arithmetic import observable
from sympy_ruleops.calculus._diffusion import rough_part
from sympy_ruleops.calculus._discrete import discrete_bisimulation
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.calculus._evolution import evolution_equation
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._network import ReactionNetwork
from sympy_ruleops.models._rates import rated_rules
from sympy_ruleops.moments._moment_equations import moment_equations
from sympy_ruleops.printing._description import Row, value_of
from sympy_ruleops.printing._kinds._equations import jump_rows, pde_rows
from sympy_ruleops.printing._kinds._models import declared_names, reaction_row
from sympy_ruleops.printing._kinds._moments import constant_rows, derivative_rows, proviso_rows
from sympy_ruleops.printing._kinds._solutions import (
    generating_function,
    is_short,
    is_shown,
    mean_rows,
    pgf_letter,
    size_of_chain,
)
from sympy_ruleops.printing._paper._glyphs import prose
from sympy_ruleops.printing._report._study import (
    MOST_DRAWN_EQUATIONS,
    Paragraph,
    Study,
    attempt,
    in_a_run,
    nonlinear_terms,
    not_found,
)
from sympy_ruleops.printing._report._system import MASS_ACTION
from sympy_ruleops.rewriting._motifs import Motif
from sympy_ruleops.solving._chain_problem import ChainProblem
from sympy_ruleops.solving._solution import Solution

_MOST_MOTIFS = 24
_PUT_IN = "These conserved counts were put in at their initial values:"


def evolution(study: Study) -> Iterator[Paragraph]:
    equation = study.equation
    if isinstance(study.system, Model) and not study.system.observables:
        yield Paragraph("The model has no observables, so there are no counts to evolve.")
    elif isinstance(equation, NotClosedError):
        yield from _missing_motifs(equation)
    elif isinstance(equation, RuleOpsError):
        yield not_found("evolution equation", equation)
    elif not equation._is_polynomial:
        text = "A rate is not a polynomial, so no differential operator gives it. The jumps are:"
        yield Paragraph(text, jump_rows(equation))
    else:
        M = study.show(equation._own("M"))
        text = (
            rf"The moment generating function ${M} = \langle \exp \sum_i \lambda_i n_i \rangle$ "
            "of the counts $n_i$ obeys"
        )
        yield Paragraph(text, pde_rows(equation))
        yield Paragraph("The counts jump as follows.", jump_rows(equation))


def _missing_motifs(error: NotClosedError) -> Iterator[Paragraph]:
    if isinstance(error, UndecidedError):
        yield not_found("evolution equation", error)
        yield Paragraph("Whether the observables are closed is undecided.")
    else:
        yield Paragraph("The observables are not closed, so they have no evolution equation.")
    for name, motifs in error.missing.items():
        text = f"The rule ``{prose(name)}'' needs these motifs"
        if len(motifs) > _MOST_MOTIFS:
            text += f" (the first {_MOST_MOTIFS} of {len(motifs)})"
        yield Paragraph(
            f"{text}:", in_a_run(observable(_exact_text(x)) for x in motifs[:_MOST_MOTIFS])
        )


def _exact_text(motif: str) -> str:
    """Kappa's text of a motif lacks its signature."""
    return motif._exact if isinstance(motif, Motif) and motif._exact else str(motif)


def solution(study: Study) -> Iterator[Paragraph]:
    equation, solved = study.polynomial_equation, study.solution
    if isinstance(solved, Solution) and isinstance(solved._problem, ChainProblem):
        yield _finite_chain(solved, solved._problem)
        return
    if equation is None or solved is None:
        return
    if isinstance(solved, RuleOpsError):
        yield _why_unsolved(equation, solved)
        return
    yield Paragraph(_PUT_IN, _conserved_values(equation))
    text = _pgf_in_words(solved)
    if solved.method == "closed form":
        text += "is given below."
    else:
        text += "was not found in closed form. Its Taylor series is given below."
    if any(name not in equation.init for name in solved.names):
        text += " Each $N_i$ is an initial count."
    yield Paragraph(text, generating_function(solved))


def _pgf_in_words(solved: Solution) -> str:
    P = pgf_letter(solved._frame.params).latex
    return rf"The probability generating function ${P} = \langle \prod_i x_i^{{n_i}} \rangle$ "


def _finite_chain(solved: Solution, problem: ChainProblem) -> Paragraph:
    text = f"Only {size_of_chain(problem)} can be reached. "
    text += f"{_pgf_in_words(solved)}is a sum of exponentials"
    if is_shown(solved):
        return Paragraph(f"{text}.", generating_function(solved))
    return Paragraph(f"{text}, too long to give here.")


def _why_unsolved(equation: EvolutionEquation, error: RuleOpsError) -> Paragraph:
    nonlinear = nonlinear_terms(equation)
    if not nonlinear:
        return not_found("solution", error)
    rows = dict(zip(equation.jumps, jump_rows(equation), strict=True))
    return Paragraph(
        "No formula is given, since the equation is not semi-linear, and no small finite chain "
        "was found. Even with any conserved counts put in, these rates are not of first order in "
        "the counts:",
        [rows[jump] for jump in nonlinear],
    )


def _conserved_values(equation: EvolutionEquation) -> list[Row]:
    """The initial value of each conserved quantity, if putting them in changes a rate."""
    if equation._fixed_jumps(equation._laws) == dict(equation.jumps):
        return []
    return in_a_run(value_of(x, x.xreplace(equation._start)) for x in equation.conserved)


def means(study: Study) -> Iterator[Paragraph]:
    solved = study.solution
    if not isinstance(solved, Solution):
        return
    general: dict[str, Expr] = {}
    special: dict[str, Expr] = {}
    for name in solved.names:
        # A formula that is not the general one comes with a note.
        with warnings.catch_warnings(record=True, action="always") as notes:
            mean = attempt(partial(solved.mean, name))
        if isinstance(mean, RuleOpsError):
            yield not_found("formula for the means", mean)
            return
        if solved._is_chain and not is_short(mean):
            continue
        (special if notes else general)[name] = mean
    declared = declared_names(study.system)
    yield Paragraph("At time $t$, wherever no denominator vanishes:", mean_rows(general, declared))
    text = "These hold at the values of the parameters given above, and not in general:"
    yield Paragraph(text, mean_rows(special, declared))


def moments(study: Study) -> Iterator[Paragraph]:
    """Only where there is no semi-linear equation to give the means."""
    is_open = isinstance(study.equation, NotClosedError)
    is_chain = isinstance(study.solution, Solution) and study.solution._is_chain
    is_nonlinear = is_chain and study.polynomial_equation is not None
    if not (is_open or is_nonlinear or isinstance(study.solution, RuleOpsError)):
        return
    equations = attempt(lambda: moment_equations(study.system))
    if isinstance(equations, RuleOpsError):
        yield _why_no_moments(study, equations)
        return
    if study.signature and len(equations.unknowns) > MOST_DRAWN_EQUATIONS:
        yield Paragraph(f"There are {len(equations.unknowns)} equations, too many to give here.")
        return
    provisos = proviso_rows(equations)
    rows = [*derivative_rows(equations), *provisos]
    subject = "The means"
    if equations._hierarchy.higher_moments:
        subject += ", and the higher moments that they need,"
    if equations.approximation:
        text = (
            f"A rate is not a polynomial, so these are approximate, by {equations.approximation}."
        )
        yield Paragraph(f"{subject} obey the following equations. {text}", rows)
    elif provisos:
        yield Paragraph(f"{subject} have these equations.", rows)
    else:
        yield Paragraph(f"{subject} obey these exact equations.", rows)
    yield Paragraph(_PUT_IN, constant_rows(equations))
    text = "The equations are open: the following have none of their own, and need a closure."
    yield Paragraph(text, in_a_run(equations.open))


def _why_no_moments(study: Study, error: RuleOpsError) -> Paragraph:
    model = study.system
    if isinstance(model, Model) and not isinstance(error, LimitError):
        observables = set(map(Symbol, model.observables))
        for name, transition in model.rules.items():
            rates = (rate for rate, _ in rated_rules(transition, model.observables))
            if any(rough_part(rate, observables) is not None for rate in rates):
                return Paragraph(
                    f"The rate of the rule ``{prose(name)}'' is not smooth in the "
                    "observables, so their moments have no equations of their own. The model can "
                    "still be simulated."
                )
    return not_found("moment equations", error)


def reaction_network(study: Study) -> Iterator[Paragraph]:
    equation = study.polynomial_equation
    if equation is None or isinstance(study.system, ReactionNetwork):
        return
    network = attempt(lambda: discrete_bisimulation(equation))
    if isinstance(network, NotMassActionError):
        yield Paragraph("No network of mass-action reactions has the jumps and rates above.")
    elif isinstance(network, RuleOpsError):
        yield not_found("reaction network", network)
    elif not network.reactions:
        yield Paragraph("No count ever changes, so there are no reactions.")
    else:
        text = f"These reactions give the counts the same law. {MASS_ACTION}"
        yield Paragraph(text, [reaction_row(x) for x in network.reactions])
        if _has_other_rates(network, equation):
            yield Paragraph(_PUT_IN, _conserved_values(equation))
        pairs = network.species_of.items()
        renamed = (value_of(Symbol(new), Symbol(old)) for old, new in pairs if new != old)
        yield Paragraph("The species stand for these observables:", in_a_run(renamed))
        start = (value_of(Symbol(name), n) for name, n in (network.init or {}).items())
        yield Paragraph("The species start from", in_a_run(start))


def _has_other_rates(network: ReactionNetwork, equation: EvolutionEquation) -> bool:
    """Whether the rates became mass action only once conserved counts were put in."""
    if len(network.species) != len(equation.names):
        return True
    own = evolution_equation(network)
    to_counts = dict(zip(own.counts, equation.counts, strict=True))
    rates = {jump: rate.xreplace(to_counts) for jump, rate in own.jumps.items()}
    return any(expand(rate - rates.get(jump, 0)) != 0 for jump, rate in equation.jumps.items())
