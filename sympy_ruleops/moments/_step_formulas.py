"""Means and cumulants as formulas in the number of steps, from the recurrences of the moments."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import sympy
from sympy import Add, Dummy, Expr, Mul, S, Symbol

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._limits import check, own_budget
from sympy_ruleops.algebra._scalars import is_negative, to_sympy
from sympy_ruleops.calculus._evolution import AnySystem
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.moments._derivation import HEADROOM, search_budget
from sympy_ruleops.moments._finite import finite_sides
from sympy_ruleops.moments._hierarchy import Side
from sympy_ruleops.moments._kinds import CUMULANT, RAW, Monomial, to_raw_moments
from sympy_ruleops.moments._step_process import (
    MotifSteps,
    RandomCountsError,
    ReducedSteps,
    start_of,
    step_laws,
    steps_of,
)
from sympy_ruleops.moments._step_total import Total, poles, total_rate
from sympy_ruleops.solving._recurrences import compact, solve_recurrences
from sympy_ruleops.solving._sequence_functions import HarmonicSum

#: At how many n a formula is held against its recurrences, where it may be singular.
_CHECKED_STEPS = 4


class Recurrences(NamedTuple):
    """Raw moments at n + 1 in terms of those at n, and the `statistic` that is wanted of them."""

    equations: Mapping[Symbol, Expr]
    start: Mapping[Symbol, Expr]
    statistic: Expr
    n: Symbol

    def terms(self, values: Mapping[str, Expr]) -> Iterator[Expr]:
        """Yield the statistic after 0, 1, 2, ... steps."""
        equations = {x: with_values(side, values) for x, side in self.equations.items()}
        state = {x: with_values(value, values) for x, value in self.start.items()}
        statistic = with_values(self.statistic, values)
        state[self.n] = S.Zero
        while True:
            yield statistic.xreplace(state)
            following = {x: sympy.cancel(side.xreplace(state)) for x, side in equations.items()}
            state = following | {self.n: state[self.n] + 1}


class StepFormula(NamedTuple):
    """A mean or a cumulant. `formula` holds from `first` up to the total's last step."""

    formula: Expr
    first: int
    total: Total
    recurrences: Recurrences
    #: What it assumes of the parameters.
    conditions: tuple[Expr, ...]
    #: What it takes of n for the observables to have a value, as n < 4 does for W/(W + B).
    domain: tuple[Expr, ...] = ()

    @property
    def value(self) -> Expr:
        """The formula, which stays where it is once the chain has stopped."""
        n, last = self.recurrences.n, self.total.last
        if last is None or not self.formula.has(n):
            return self.formula
        final = sympy.factor(self.formula.xreplace({n: last}))
        if (n < last) in self.domain and final.has(S.NaN, S.ComplexInfinity):
            # The observable has no value once the chain has stopped, as `domain` says.
            return self.formula
        return sympy.Piecewise((self.formula, n <= last), (final, True))

    def holds_at(self, values: Mapping[str, Expr]) -> bool:
        """Whether it stays right when parameters get these values."""
        n, last = self.recurrences.n, self.total.last
        if any(self._fails(condition, values) for condition in self.conditions):
            return False
        try:
            formula, end = with_values(self.formula, values), self.first + _CHECKED_STEPS
            if last is not None:
                last = with_values(last, values)
                with_values(self.value, values)
                end = min(end, int(last) + 1) if last.is_Integer else end
            terms = list(islice(self.recurrences.terms(values), end))
        except RuleOpsError:
            # A denominator is 0.
            return False
        checked = range(self.first, end)
        return bool(checked) and all(_agree(formula.subs(n, k), terms[k]) for k in checked)

    def _fails(self, condition: Expr, values: Mapping[str, Expr]) -> bool:
        known = {s: values[s.name] for s in condition.free_symbols if s.name in values}
        condition = condition.subs(known, simultaneous=True)
        if (offset := rising_offset(condition)) is not None:
            return bool(offset.is_Integer and offset <= 0)
        if isinstance(condition, sympy.Ne) and condition.free_symbols == {self.recurrences.n}:
            gap = sympy.numer(sympy.together(condition.lhs - condition.rhs))
            zeros = sympy.roots(gap, self.recurrences.n)
            return any(zero.is_Integer and zero >= self.first for zero in zeros)
        return condition is S.false


class StepFormulas:
    """The formulas of one system at some values of its parameters, each derived once."""

    def __init__(self, system: AnySystem, values: Mapping[str, Expr], n: Symbol) -> None:
        self.steps, self.n = steps_of(system, values), n
        self._cumulants: dict[tuple[str, ...], StepFormula] = {}

    @cached_property
    def total(self) -> Total:
        return total_rate(self.steps, self.n)

    def cumulant(self, names: tuple[str, ...]) -> StepFormula:
        """The joint cumulant of some counts or observables; the mean of a single one."""
        if names not in self._cumulants:
            check("exponent", len(names), "the order of the cumulant")
            recurrences, zeros, conditions = self._recurrences(names)
            result = self._solved(recurrences)
            self._cumulants[names] = result._replace(
                conditions=(*result.conditions, *conditions), domain=self._avoiding(zeros)
            )
        return self._cumulants[names]

    def _avoiding(self, zeros: Sequence[Expr]) -> tuple[Expr, ...]:
        """That the chain is not in the state which it has after any of these numbers of steps."""
        last, domain = self.total.last, []
        for zero in dict.fromkeys(zeros):
            if last is None or (last - zero).expand().is_positive is not False:
                domain.append(sympy.Ne(self.n, zero))
            elif (last - zero).expand() == 0:
                domain.append(self.n < last)
        return tuple(domain)

    def _recurrences(self, names: Sequence[str]) -> tuple[Recurrences, list[Expr], list[Expr]]:
        """Close the moments that a cumulant needs. Each count that is met may bring a new law.

        The lists are the `poles` of the observables, which a formula may no longer show.
        """
        steps, n = self.steps, self.n
        functions = {name: steps.derived.get(name, Symbol(name)) for name in names}
        own = sympy.Tuple(*functions.values()).free_symbols & steps.index.keys()
        largest = self._largest_motif(names)

        def is_small(count: int) -> bool:
            return not isinstance(steps, MotifSteps) or steps.size(count) <= largest

        if self.total.last == 0:
            values = sympy.Tuple(*functions.values()).xreplace(start_of(steps, own))
            if values.has(S.NaN, S.ComplexInfinity):
                raise RuleOpsError("no step is possible, and it has no value at the start.")
            statistic = with_values(values[0], steps.values) if len(names) == 1 else S.Zero
            return Recurrences({}, {}, statistic, n), [], []
        counts = own | self.total.counts
        laws = step_laws(steps, counts, n)
        while True:
            reduced = ReducedSteps(steps, laws, n)
            factors = [reduced.reduced(functions[name], n, "the observable") for name in names]
            statistic, unknowns = _in_raw_moments(reduced, factors)
            order = max(map(len, unknowns), default=1)
            sides = finite_sides(
                reduced, RAW, order, lambda q: all(map(is_small, q)), wanted=list(unknowns)
            )
            counts |= {x for x in reduced.met if is_small(steps.index[x])}
            with suppress(LimitError), own_budget(search_budget()):
                laws = step_laws(steps, counts, n)
            if len(laws) == len(reduced.laws):
                break
        if sides is None:
            raise RandomCountsError(
                "the moments do not close: each needs a higher or a larger one."
            )
        unknowns = {q: unknowns.get(q, Dummy()) for q in sides}
        start = reduced.start({steps.counts[i] for q in sides for i in q})
        recurrences = Recurrences(
            {unknowns[q]: self._next(q, side, unknowns) for q, side in sides.items()},
            {x: Mul(*[start[steps.counts[i]] for i in q]) for q, x in unknowns.items()},
            statistic,
            n,
        )
        return recurrences, *poles(sympy.Tuple(*functions.values()), reduced, n)

    def _largest_motif(self, names: Sequence[str]) -> int:
        """The size of the observables in a chain, each sharing a vertex, with some to spare."""
        steps = self.steps
        if not isinstance(steps, MotifSteps):
            return 0
        counts = [*steps.own_counts, *[steps.index[x] for x in self.total.counts]]
        observable_size = max([2, *map(steps.size, counts)])
        return len(names) * (observable_size - 1) + 1 + HEADROOM

    def _next(self, quantity: Monomial, side: Side, unknowns: Mapping[Monomial, Expr]) -> Expr:
        """A raw moment after one more step, from its derivative in time."""
        coefficients = {unknowns[quantity]: self.total.rate}
        for rate, poly in side.items():
            for term, c in poly.items():
                unknown = Mul(*[unknowns[q] for q in term])
                coefficients[unknown] = coefficients.get(unknown, 0) + to_sympy(c) * rate
        return Add(*[sympy.factor(c / self.total.rate) * x for x, c in coefficients.items()])

    def _solved(self, recurrences: Recurrences) -> StepFormula:
        equations, start, statistic, n = recurrences
        last, conditions = self.total.last, self.total.conditions
        if not equations:
            return StepFormula(compact(statistic, n), 0, self.total, recurrences, conditions)
        # A recurrence has a pole at the last step. It is moved off the whole numbers, and back.
        shift = Dummy() if last is not None and last.is_Integer else S.Zero
        shifted = {x: side.xreplace({n: n + shift}) for x, side in equations.items()}
        solved = solve_recurrences(shifted, start, n)
        used = {x: solved[x] for x in equations if statistic.has(x)}
        formula = compact(statistic.xreplace({x: s.formula for x, s in used.items()}), n)
        if shift != 0:
            formula = compact(formula.subs(shift, 0), n)
        if last is not None:
            formula = _with_steps_left(formula, n)
        # A cumulant may hold sooner than the moments of which it is made.
        first = max((sequence.first for sequence in used.values()), default=0)
        if last is not None and first > 0 and not (last >= first) == S.true:
            raise _no_formula_to_the_end(last)
        terms = list(islice(recurrences.terms({}), first))
        while first > 0 and _agree(formula.subs(n, first - 1), terms[first - 1]):
            first -= 1
        for sequence in used.values():
            # Before the last step, the recurrences divide by no function of n that is 0.
            own = (x for x in sequence.conditions if last is None or not x.has(n))
            conditions += tuple(x for x in own if x.free_symbols.isdisjoint(shift.free_symbols))
        result = StepFormula(formula, first, self.total, recurrences, conditions)
        if last is not None:
            is_singular = not last.is_Integer and _has_poles_at_each_step(formula, last)
            if is_singular or result.value.has(S.NaN, S.ComplexInfinity) or not result.holds_at({}):
                raise _no_formula_to_the_end(last)
        return result


def rising_offset(condition: Expr) -> Expr | None:
    """The a of a condition a (a + 1) ... (a + n - 1) != 0, which holds for every a > 0."""
    is_rising = isinstance(condition, sympy.Ne) and isinstance(condition.lhs, sympy.rf)
    return condition.lhs.args[0] if is_rising else None


def _has_poles_at_each_step(formula: Expr, last: Expr) -> bool:
    """Whether it has gamma functions or harmonic numbers of n - last, for a symbolic last step."""
    offsets = [x.args[0] for x in formula.atoms(HarmonicSum)]
    is_harmonic = any(is_negative(a) or (a + last).expand().is_number for a in offsets)
    return is_harmonic or bool(formula.has(sympy.gamma))


def _with_steps_left(formula: Expr, n: Symbol) -> Expr:
    """The formula with n (N - n) in place of -n (n - N)."""
    number, factors = formula.as_coeff_mul()
    for i, factor in enumerate(factors):
        if number < 0 and factor.is_Add and factor.has(n) and factor.subs(n, 0).is_nonpositive:
            return Mul(-number, -factor, *factors[:i], *factors[i + 1 :])
    return formula


def _no_formula_to_the_end(last: Expr) -> RuleOpsError:
    return RuleOpsError(f"the chain stops after {last} steps, and none was found up to there.")


def _in_raw_moments(
    process: ReducedSteps, factors: Sequence[Expr]
) -> tuple[Expr, dict[Monomial, Expr]]:
    """The joint cumulant of some polynomials in raw moments, and the symbol of each of those."""
    unknowns: dict[Monomial, Expr] = {}

    def mean(product: Monomial) -> Expr:
        terms = process.terms(Mul(*[factors[i] for i in product]))
        return Add(
            *[
                to_sympy(c) * rate * (unknowns.setdefault(monomial, Dummy()) if monomial else 1)
                for (rate, monomial), c in terms.items()
            ]
        )

    in_products = to_raw_moments(CUMULANT, tuple(sorted(map(factors.index, factors))))
    cumulant = Add(*[to_sympy(c) * Mul(*map(mean, term)) for term, c in in_products.items()])
    return cumulant, unknowns


def _agree(a: Expr, b: Expr) -> bool:
    difference = sympy.cancel(sympy.expand_func(a - b))
    return bool(difference == 0 or (not difference.is_Rational and sympy.simplify(difference) == 0))
