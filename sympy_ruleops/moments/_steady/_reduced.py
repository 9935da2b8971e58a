"""`ReducedSystem`: closed equations within the conserved class of their initial state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random

from sympy import Add, Dummy, Expr, ImmutableSparseMatrix, Mul, S, Symbol, expand
from sympy.polys.matrices import DomainMatrix

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._messages import message_of
from sympy_ruleops.algebra._basis import Rule
from sympy_ruleops.algebra._operations import terms
from sympy_ruleops.algebra._scalars import is_negative
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.graphs._structure import Pattern
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._parameters import resolved, with_values
from sympy_ruleops.models._start import at_values
from sympy_ruleops.models._system import System
from sympy_ruleops.moments._equations import MomentEquations
from sympy_ruleops.moments._kinds import RAW
from sympy_ruleops.moments._steady._reactants import reactant_counts
from sympy_ruleops.moments._steady._sure_totals import with_sure_totals
from sympy_ruleops.numerics._inputs import Params
from sympy_ruleops.rewriting._motifs import observable_of
from sympy_ruleops.solving._problem import has_constant_slopes

#: Weights that depend on the parameters are sought among at most this many unknowns.
_MOST_WITH_SYMBOLIC_WEIGHTS = 6


@dataclass(frozen=True, eq=False)
class ReducedSystem:
    """Differential equations from which each conserved sum has removed one unknown.

    Attributes
    ----------
    variables
        The unknowns that are left.
    field
        The derivative in time of each variable, in the variables and the parameters.
    state
        Every unknown, as an affine function of the variables.
    start
        The initial value of every unknown.
    nonnegative
        The unknowns that cannot be negative, such as means of counts and variances.
    bounds
        Further affine functions of the unknowns that cannot be negative.
    slopes
        The derivative in time of every unknown, in all the unknowns.
    needed_by
        For some means, the unknowns that are 0 whenever that mean is.
    """

    variables: tuple[Expr, ...]
    field: tuple[Expr, ...]
    state: Mapping[Expr, Expr]
    start: Mapping[Expr, Expr]
    nonnegative: frozenset[Expr]
    bounds: tuple[Expr, ...] = ()
    slopes: Mapping[Expr, Expr] = FrozenDict()
    needed_by: Mapping[Expr, tuple[Expr, ...]] = FrozenDict()

    @cached_property
    def jacobian(self) -> ImmutableSparseMatrix:
        """The derivative of the field by the variables."""
        column = {x: j for j, x in enumerate(self.variables)}
        entries = {
            (i, column[x]): Add(*[term.diff(x) for term in Add.make_args(slope) if term.has(x)])
            for i, slope in enumerate(self.field)
            for x in slope.free_symbols & column.keys()
        }
        return ImmutableSparseMatrix(len(column), len(column), entries)

    @cached_property
    def parameters(self) -> frozenset[Expr]:
        """The symbols in the field and the conserved totals, other than the variables."""
        symbols = (x.free_symbols for x in (*self.field, *self.state.values()))
        return frozenset().union(*symbols) - set(self.variables)

    @cached_property
    def constraints(self) -> tuple[Expr, ...]:
        """The functions of the variables that are 0 or more in any state of the system."""
        counts = [value for x, value in self.state.items() if x in self.nonnegative]
        return (*counts, *[bound.xreplace(self.state) for bound in self.bounds])

    def at(self, values: Mapping[str, Expr]) -> ReducedSystem:
        """The system with values, by name, for some parameters. No further sums are sought."""
        return replace(
            self,
            field=tuple(with_values(x, values) for x in self.field),
            state={x: with_values(y, values) for x, y in self.state.items()},
            start={x: with_values(y, values) for x, y in self.start.items()},
            bounds=tuple(with_values(x, values) for x in self.bounds),
            slopes={x: with_values(y, values) for x, y in self.slopes.items()},
        )

    def require_numbers(self, reason: str = "") -> None:
        """Refuse by name a parameter that has no value. The message starts with `reason`."""
        try:
            at_values(self.parameters, {})
        except RuleOpsError as error:
            raise RuleOpsError(reason + message_of(error)) from None


def own_symbols(equations: MomentEquations) -> dict[str, Expr]:
    """The symbol of each parameter, with its assumptions."""
    exprs = (*equations.equations.values(), *equations.init.values())
    used = {s.name: s for x in exprs for s in x.free_symbols if s not in equations.equations}
    return {name: Symbol(name, nonnegative=True) for name in equations._parameters()} | used


def given_values(equations: MomentEquations, params: Params) -> dict[str, Expr]:
    """Only the values in `params`, without the system's own. They may name other parameters."""
    given = resolved(dict.fromkeys(equations._parameters()), params)
    own = {Symbol(name): symbol for name, symbol in own_symbols(equations).items()}
    return {name: value.xreplace(own) for name, value in given.items()}


def reduced_system(
    equations: MomentEquations, values: Mapping[str, Expr] | None = None
) -> ReducedSystem:
    """The equations within the class of their initial state, with `values` put in first.

    All other parameters stay symbols. The last unknown of each conserved sum is removed.
    """
    if not isinstance(equations, MomentEquations):
        raise RuleOpsError(
            f"expected closed equations, but got a {type(equations).__name__}. "
            "Make them with rate_equations(system) or moment_equations(system, closure=...)."
        )
    equations._closed.require_closed()
    values = values or {}
    slopes = {x: with_values(y, values) for x, y in equations.equations.items()}
    start = {x: with_values(y, values) for x, y in equations.init.items()}
    state = {x: x for x in slopes}
    for removed, others in conserved_sums(slopes).items():
        state[removed] = start[removed] + Add(*[c * (start[x] - x) for x, c in others.items()])
    state = with_sure_totals(state, slopes, start)
    variables = tuple(x for x in slopes if state[x] == x)
    signed = {x for x, pattern in equations.motifs.items() if _may_be_negative(pattern)}
    signed |= _falling_below_zero(equations.system)
    return ReducedSystem(
        variables,
        tuple(slopes[x].xreplace(state) for x in variables),
        state,
        start,
        frozenset(x for x in slopes if _is_nonnegative(x, signed)),
        tuple(
            with_values(x, values) for x in [*_other_counts(equations), *reactant_counts(equations)]
        ),
        slopes,
        _needed_by(equations, signed),
    )


def _needed_by(equations: MomentEquations, signed: set[Expr]) -> dict[Expr, tuple[Expr, ...]]:
    """A count of mean 0 is surely 0. So are its other moments, and motifs over such a vertex."""
    graphs = {
        count: [rule.input._data for rule in terms(pattern)]
        for count, pattern in equations.motifs.items()
        if all(isinstance(rule, Rule) for rule in terms(pattern))
    }
    needed_by = {}
    for mean in equations.unknowns:
        count, *others = mean.factors
        if others or count in signed:
            continue
        emptied = {count}
        if _counts_vertices(equations.motifs.get(count)):
            (colour,) = graphs[count][0].colours
            emptied |= {x for x, own in graphs.items() if all(colour in g.colours for g in own)}
        needed_by[mean] = tuple(
            x for x in equations.unknowns if x != mean and not emptied.isdisjoint(x.factors)
        )
    return needed_by


def _counts_vertices(pattern: Expr | None) -> bool:
    """Whether a pattern is one vertex, with no edge and no condition."""
    return (
        isinstance(pattern, Rule)
        and len(pattern.input._data.colours) == 1
        and pattern.linear_rule == observable_of(Pattern(pattern.input._data.colours, ()))
    )


def linear_observables(equations: MomentEquations) -> dict[str, Expr]:
    """The mean of each observable that has no equation, but is an affine function of means."""
    process = equations._hierarchy.process
    means = {x.factors[0]: x for x in equations.unknowns if len(x.factors) == 1}
    observables = {}
    for name, formula in process.derived.items():
        counts = formula.free_symbols.intersection(process.counts)
        if has_constant_slopes(formula, [*counts]) and counts <= means.keys():
            observables[name] = formula.xreplace(means)
    return observables


def _other_counts(equations: MomentEquations) -> list[Expr]:
    """The observables of a graph model that have no equation, and cannot be negative."""
    model = equations.system
    if not isinstance(model, Model):
        return []
    return [
        formula
        for name, formula in linear_observables(equations).items()
        if name in model.observables and not _may_be_negative(model.observables[name])
    ]


def _may_be_negative(pattern: Expr) -> bool:
    return any(term.could_extract_minus_sign() for term in Add.make_args(pattern))


def _falling_below_zero(system: System) -> set[Expr]:
    """The counts of an equation written by hand that start below 0, or can jump down from 0."""
    source = system
    while isinstance(source._origin, EvolutionEquation):
        source = source._origin
    if not isinstance(system, EvolutionEquation) or source._origin is not None:
        return set()

    def is_positive_at_zero(rate: Expr, count: Expr) -> bool:
        return is_negative(-rate.xreplace({count: S.Zero}))

    return {
        x
        for i, (x, start) in enumerate(system._start.items())
        if is_negative(start)
        or any(jump[i] < 0 and is_positive_at_zero(rate, x) for jump, rate in system.jumps.items())
    }


def _is_nonnegative(unknown: Expr, signed: set[Expr]) -> bool:
    factors = unknown.factors
    is_even = all(factors.count(x) % 2 == 0 for x in factors)
    if unknown.statistic == RAW:
        return is_even or signed.isdisjoint(factors)
    return is_even and len(factors) == 2


def conserved_sums(slopes: Mapping[Expr, Expr]) -> dict[Expr, dict[Expr, Expr]]:
    """A basis of the linear sums whose derivative is 0, as {x: {y: c}} for x + c y + ....

    Each x is the last unknown of its sum, and is in no other.
    """
    unknowns = list(slopes)
    masks: dict[Expr, Expr] = {}
    polynomials = [expand(_masked(slope, masks)) for slope in slopes.values()]
    varying = {mask for x, mask in masks.items() if not x.free_symbols.isdisjoint(slopes)}
    varying.update(slopes)
    # A row for each function of the unknowns: its coefficient in each equation.
    by_function: dict[Expr, dict[int, Expr]] = defaultdict(dict)
    for j, polynomial in enumerate(polynomials):
        for term in Add.make_args(polynomial):
            function = Mul(*[x for x in Mul.make_args(term) if x.free_symbols & varying])
            by_function[function][j] = by_function[function].get(j, S.Zero) + term / function
    rows = list(by_function.values())
    # A sum that is conserved at all values of the parameters has each of their products cancel.
    by_product: dict[tuple[int, Expr], dict[int, Expr]] = defaultdict(dict)
    for i, row in enumerate(rows):
        for j, coefficient in row.items():
            for product, number in coefficient.as_coefficients_dict().items():
                by_product[i, product][j] = number
    sums = _null_space(by_product.values(), unknowns)
    if len(unknowns) > _MOST_WITH_SYMBOLIC_WEIGHTS:
        return sums
    if len(_null_space(_at_random(rows), unknowns)) == len(sums):
        return sums
    unmask = {mask: x for x, mask in masks.items()}
    return {
        x: {y: weight.xreplace(unmask) for y, weight in others.items()}
        for x, others in _null_space(rows, unknowns).items()
    }


def _masked(expr: Expr, masks: dict[Expr, Expr]) -> Expr:
    """A polynomial, with a symbol for each part of `expr` that is none or is long to expand."""
    if expr.is_Symbol or expr.is_Rational:
        return expr
    if expr.is_Add or expr.is_Mul:
        return expr.func(*[_masked(x, masks) for x in expr.args])
    if expr.is_Pow and expr.exp.is_Integer and (expr.base.is_Symbol or 0 < expr.exp < 4):
        return _masked(expr.base, masks) ** expr.exp
    return masks.setdefault(expr, Dummy())


def _at_random(rows: Sequence[Mapping[int, Expr]]) -> list[dict[int, Expr]]:
    """The rows at values of the parameters that are almost surely not special."""
    symbols = {s for row in rows for x in row.values() for s in x.free_symbols}
    random = Random(0)
    values = {s: S(random.randrange(10**6, 10**9)) for s in sorted(symbols, key=str)}
    return [{j: x.xreplace(values) for j, x in row.items()} for row in rows]


def _null_space(
    rows: Iterable[Mapping[int, Expr]], unknowns: Sequence[Expr]
) -> dict[Expr, dict[Expr, Expr]]:
    nonzero = [kept for row in rows if (kept := {j: x for j, x in row.items() if x != 0})]
    matrix = DomainMatrix.from_dict_sympy(len(nonzero), len(unknowns), dict(enumerate(nonzero)))
    echelon, pivots = matrix.to_field().rref()
    sums: dict[Expr, dict[Expr, Expr]] = {x: {} for j, x in enumerate(unknowns) if j not in pivots}
    for (i, j), entry in echelon.to_dok().items():
        if j != pivots[i]:
            sums[unknowns[j]][unknowns[pivots[i]]] = -echelon.domain.to_sympy(entry)
    return sums
