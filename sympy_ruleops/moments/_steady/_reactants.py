"""The reactants of a model's rules, whose counts bound the states of its equations.

A reactant may be no unknown, as when a free site is a total less some bonds. Only these bounds keep
out the roots with more bonds than sites.
"""

from __future__ import annotations

from collections.abc import Mapping

from sympy import Add, Expr, Symbol

from sympy_ruleops.algebra._chart import Chart, linear_forms, motifs_in, rational_sum
from sympy_ruleops.algebra._operations import operator
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._system import System
from sympy_ruleops.moments._equations import MomentEquations
from sympy_ruleops.rewriting._motifs import closure_of, connected_pieces
from sympy_ruleops.rewriting._sums import Sum


def reactant_counts(equations: MomentEquations) -> list[Expr]:
    """Affine functions of the unknowns that are at least the mean count of some reactant."""
    system = equations.system
    means = {x.factors[0]: x for x in equations.unknowns if len(x.factors) == 1}
    if isinstance(system, Model):
        # No parameter has such a name.
        counts = {f"#{i}": x for i, x in enumerate(means) if x in equations.motifs}
        forms = {name: rational_sum(equations.motifs[x]) for name, x in counts.items()}
        images = {Symbol(name): means[x] for name, x in counts.items()}
        bounds = [x.xreplace(images) for x in _bounds(system, forms)]
    else:
        bounds = [x.xreplace(means) for x in _inherited_bounds(system)]
    used = [*equations.unknowns, *equations.equations.values(), *equations.init.values()]
    known = set().union(*[x.free_symbols for x in used])
    return [x for x in dict.fromkeys(bounds) if x.free_symbols <= known and x.has(*means.values())]


def _inherited_bounds(system: System | None) -> list[Expr]:
    """The bounds of the model from which an equation was derived, in the equation's counts."""
    if isinstance(system, Model):
        return _bounds(system, linear_forms(system.observables))
    if not isinstance(system, EvolutionEquation):
        return []
    if system._idle is None:
        return _inherited_bounds(system._origin)
    return [x.xreplace(system._idle.images) for x in _inherited_bounds(system._idle.source)]


def _bounds(model: Model, forms: Mapping[str, Sum]) -> list[Expr]:
    """An upper bound for each reactant that has an affine one in the counts of these names."""
    chart, counts = Chart(forms, model.state_space), set(map(Symbol, forms))
    rules = (rule for h in model.rules.values() for rule in operator(h).rules)
    reactants = dict.fromkeys(x for rule in rules for x in connected_pieces(closure_of(rule)))
    bounds = []
    for reactant in reactants:
        if {reactant: 1} in forms.values():
            continue
        terms = Add.make_args(chart.express({reactant: 1}).expand())
        # Without a motif that is subtracted, such as a loop, the rest is only larger.
        formula = Add(*[x for x in terms if not (motifs_in(x) and _is_subtracted(x))])
        is_affine = all(formula.diff(x).is_number for x in formula.free_symbols & counts)
        if is_affine and not motifs_in(formula):
            bounds.append(formula)
    return bounds


def _is_subtracted(term: Expr) -> bool:
    """Whether it is a negative multiple of one motif's count."""
    number, rest = term.as_coeff_Mul()
    return bool(number < 0 and rest in motifs_in(term))
