"""Semi-linear systems: every rate is of first degree in the counts.

That there is a limit is decided from the means. Moments then come from linear equations, and the
generating function is the limit of the closed form in time, where there is one.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import sympy
from sympy import Add, Expr, Mul, S

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import metered, own_budget
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.models._jumps import Jump
from sympy_ruleops.solving import _probabilities as probabilities
from sympy_ruleops.solving._field import NoClosedForm
from sympy_ruleops.solving._flow import nonzero_denominators
from sympy_ruleops.solving._limit import Limit
from sympy_ruleops.solving._problem import Problem, monomials, nonlinear_jumps
from sympy_ruleops.solving._signals import Powers
from sympy_ruleops.solving._special import Root
from sympy_ruleops.solving._stationary._affine_moments import AffineMoments
from sympy_ruleops.solving._stationary._branching import branching_events, fate
from sympy_ruleops.solving._stationary._checks import sample_values, solves_stationary_equation
from sympy_ruleops.solving._stationary._conditions import evident_sign, with_positive_factors
from sympy_ruleops.solving._stationary._law import Law
from sympy_ruleops.solving._stationary._process import NoFormula, NotInFamily, Process, TooLarge

#: The work allowed for a generating function. The moments do not need one.
_WORK_FOR_FORMULA = 300_000
#: The largest count whose probability is written as a formula in the rates.
_MOST_IN_FORMULA = 30
_NO_CLOSED_FORM = "no closed form was found for the generating function of these counts"


def semilinear(process: Process) -> Law:
    """The law of a semi-linear process, if its generating function has a closed form."""
    law = semilinear_moments(process)
    if law.marginal(process.xs) is None:
        raise NotInFamily
    return law


def semilinear_moments(process: Process) -> Semilinear:
    """The law of a process whose rates are of first degree, once conserved sums are put in.

    It has at least its moments, which makes it the last resort among formulas.
    """
    counts, start = process.counts, process.start
    is_linear = not nonlinear_jumps(process.jumps, counts)
    jumps = process.jumps if is_linear else process.fixed_jumps
    if nonlinear_jumps(jumps, counts):
        raise NotInFamily
    events = branching_events(jumps, counts)
    if events is None or any(n.is_number and not (n.is_Integer and n >= 0) for n in start.values()):
        return _interacting(process, jumps)
    remembered, occurring, heavy, assumptions = fate(events, process.names, process.table.start)
    absent = {x: S.Zero for i, x in enumerate(counts) if i not in occurring}
    seen: dict[Jump, Expr] = {}
    for jump, rate in jumps.items():
        change = tuple(n if i in occurring else 0 for i, n in enumerate(jump))
        if any(change) and (left := rate.xreplace(absent)) != 0:
            seen[change] = seen.get(change, S.Zero) + left
    start = {x: start[x] if i in remembered else S.Zero for i, x in enumerate(counts)}
    return Semilinear(process, seen, start, assumptions, decays=True, heavy=frozenset(heavy))


def _interacting(process: Process, jumps: Mapping[Jump, Expr]) -> Semilinear:
    """The law where one count holds back another, or particles are taken several at a time."""
    moments = AffineMoments(jumps, process.start)
    if not moments.is_singular():
        if (assumptions := moments.stability()) is None:
            raise NotInFamily
        return Semilinear(process, jumps, process.start, assumptions, decays=True)
    law = Semilinear(process, jumps, process.start, (), decays=False)
    # With bounded variances no mass escapes, and the limits of the moments are those of the limit.
    for count in process.counts:
        try:
            square = law.expectation(count**2)
        except TooLarge:
            raise NotInFamily from None
        if square.has(S.Infinity, S.NegativeInfinity, S.NaN):
            raise NotInFamily
    return law


class Semilinear(Law):
    """The limit of a semi-linear process that is known to have one.

    `jumps` and `start` lack what leaves no trace. With `decays`, every eigenvalue of the drift is
    known to be 0 or to have a negative real part. The counts at `heavy` have infinite means.
    """

    method = "semi-linear"

    def __init__(
        self,
        process: Process,
        jumps: Mapping[Jump, Expr],
        start: Mapping[Expr, Expr],
        assumptions: tuple[Expr, ...],
        decays: bool,
        heavy: frozenset[int] = frozenset(),
    ) -> None:
        super().__init__(process)
        self._jumps, self._start, self._decays, self._heavy = jumps, start, decays, heavy
        self._stability = assumptions
        self._marginals: dict[tuple[Expr, ...], Expr | None] = {}
        moments = AffineMoments(jumps, start)
        self._moments = None if moments.is_singular() else moments
        joint = self.marginal(process.xs)
        distinct = [] if joint is None else nonzero_denominators([joint], S.Zero, process.xs)
        self.assumptions = (*assumptions, *filter(self._is_news, distinct))

    def _is_news(self, claim: Expr) -> bool:
        """Whether a claim that something is not 0 says more than the signs that are assumed."""
        if not isinstance(claim, sympy.Ne):
            return False
        value = claim.lhs - claim.rhs
        signed = [known.lhs - known.rhs for known in self._stability]
        return not evident_sign(value) and not any((value / x).cancel().is_number for x in signed)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_problem"}

    @cached_property
    def _problem(self) -> Problem:
        process = self.process
        symbols = Add(*self._jumps.values(), *self._start.values(), evaluate=False).free_symbols
        names = sorted(s.name for s in symbols - {*process.counts})
        equation = EvolutionEquation(process.names, {}, params=names)
        start = Mul(*map(sympy.Pow, equation.xs, self._start.values()))
        return Problem(equation, self._jumps, start)

    def _settled(self, problem: Problem) -> Problem:
        if self._decays:
            problem._limit = Limit(problem.flow.variables, dissipative=True)
        return problem

    def marginal(self, kept: tuple[Expr, ...]) -> Expr | None:
        """The generating function of some counts, if it has a closed form that passes the check."""
        if kept not in self._marginals:
            joint = self._marginals.get(self.process.xs)
            ones = {x: S.One for x in self.process.xs if x not in kept}
            if joint is None or joint.xreplace(ones).has(S.NaN, S.ComplexInfinity):
                self._marginals[kept] = self._final_pgf(kept)
            else:
                self._marginals[kept] = joint.xreplace(ones)
        return self._marginals[kept]

    def _final_pgf(self, kept: tuple[Expr, ...]) -> Expr | None:
        process = self.process
        assert isinstance(process, Process)
        own = dict(zip(process.xs, self._problem.equation.xs, strict=True))
        variables = tuple(own[x] for x in kept)
        try:
            with own_budget(_WORK_FOR_FORMULA):
                problem = self._settled(self._problem.marginal(variables))
                if problem.flow.method != "closed form":
                    return None
                if problem.pgf.has(sympy.Integral, sympy.hyper, Root):
                    return None
                pgf = problem.final_pgf(variables)
        except RuleOpsError:
            return None
        pgf = _compact(pgf.xreplace({y: x for x, y in own.items()}), kept)
        if pgf.has(S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity):
            return None
        if kept == process.xs:
            return pgf if solves_stationary_equation(process, pgf, self._stability) else None
        return pgf if self._heavy or self._has_moments(pgf, kept) else None

    def _has_moments(self, pgf: Expr, kept: tuple[Expr, ...]) -> bool:
        """A marginal has no equation of its own, so it is compared with the first two moments."""
        counts = dict(zip(self.process.xs, self.process.counts, strict=True))
        pairs = [(pgf, S.One)]
        for x in kept:
            pairs += [(pgf.diff(x, n), self.expectation(sympy.ff(counts[x], n))) for n in (1, 2)]
        symbols = set().union(*[a.free_symbols | b.free_symbols for a, b in pairs]) - {*kept}
        values = next(sample_values(symbols, self._stability, self._start.values()), None)
        if values is None:
            return False
        values |= dict.fromkeys(kept, S.One)
        numbers = [[x.xreplace(values).evalf(30) for x in pair] for pair in pairs]
        return all(a.is_real and abs(a - b) <= abs(b) / 10**20 for a, b in numbers)

    @property
    def pgf(self) -> Expr:
        if (joint := self.marginal(self.process.xs)) is None:
            raise NoFormula(_NO_CLOSED_FORM)
        return joint

    def _of_counts(self, counts: Mapping[int, Expr]) -> tuple[Expr, tuple[Expr, ...], Powers]:
        """The generating function of some counts, its variables, and the powers that are wanted."""
        variables = tuple(self.process.xs[i] for i in sorted(counts))
        if (pgf := self.marginal(variables)) is None:
            raise NoFormula(_NO_CLOSED_FORM)
        return pgf, variables, tuple(int(counts[i]) for i in sorted(counts))

    def _is_possible(self, counts: Mapping[int, Expr]) -> bool:
        """Whether the values are whole and not negative, where the counts always are."""
        assert isinstance(self.process, Process)
        steps = [jump[i] for jump in self._jumps for i in counts]
        if any(n != int(n) for n in steps) or not counts.keys() <= {*self.process.table.unsigned}:
            starts = [self._start[self.process.counts[i]] for i in counts]
            if branching_events(self._jumps, self.process.counts) is None or any(
                n.is_number and not (n.is_Integer and n >= 0) for n in starts
            ):
                raise TooLarge("the law of a count that may be negative or fractional")
        return all(n.is_Integer and n >= 0 for n in counts.values())

    def probability(self, counts: Mapping[int, Expr]) -> Expr:
        if not self._is_possible(counts):
            return S.Zero
        pgf, variables, powers = self._of_counts(counts)
        if sum(powers) > _MOST_IN_FORMULA and pgf.free_symbols - {*variables}:
            raise TooLarge(f"a coefficient of order {sum(powers)} of the generating function")
        try:
            with metered():
                return probabilities.formula(pgf, variables, variables, powers)
        except RuleOpsError:
            raise TooLarge("this coefficient of the generating function") from None

    def probability_number(self, counts: Mapping[int, Expr], digits: int) -> Expr:
        if not self._is_possible(counts):
            return S.Zero
        pgf, variables, powers = self._of_counts(counts)
        try:
            return probabilities.number(pgf, variables, powers, digits)
        except NoClosedForm:
            return super().probability_number(counts, digits)

    def expectation(self, quantity: Expr) -> Expr:
        counts = self.process.counts
        if not quantity.is_polynomial(*counts):
            return super().expectation(quantity)
        for i in self._heavy:
            if quantity.has(counts[i]):
                raise RuleOpsError(
                    f"{counts[i]} has an infinite mean, since it gathers the offspring of a "
                    "critical population. Ask for probabilities."
                )
        if self._moments:
            return with_positive_factors(self._moments.expectation(quantity), self._stability)
        terms = monomials(quantity, counts)
        return sympy.factor(Add(*[c * self._final_moment(powers) for powers, c in terms]))

    def _final_moment(self, orders: Powers) -> Expr:
        """The limit of a moment that depends on the start."""
        if self._heavy:
            # What a critical population holds is not in the limit, though its mean stays.
            return Law.moment(self, orders)
        try:
            problem = self._settled(self._problem)
            return sympy.factor(problem.limit(problem.moment(orders)))
        except RuleOpsError:
            raise TooLarge("the limit of a moment") from None

    def moment(self, orders: Powers) -> Expr:
        return self.expectation(Mul(*map(sympy.Pow, self.process.counts, orders)))

    def factorial_moment(self, orders: Powers) -> Expr:
        if self._heavy:
            return super().factorial_moment(orders)
        return self.expectation(Mul(*map(sympy.ff, self.process.counts, orders)))

    def check(self) -> bool:
        """Whether the means are at rest. The generating function is checked when it is found."""
        process = self.process
        assert isinstance(process, Process)
        if self._heavy:
            return self.marginal(process.xs) is not None
        means = {x: self.expectation(x) for x in process.counts}
        rates = {jump: rate.xreplace(means) for jump, rate in process.fixed_jumps.items()}
        return all(
            sympy.cancel(Add(*[jump[i] * rate for jump, rate in rates.items()])) == 0
            for i in range(len(means))
        )


def _compact(pgf: Expr, xs: tuple[Expr, ...]) -> Expr:
    """With each coefficient in lowest terms, so that no difference of two rates is left over."""

    def by_powers(polynomial: Expr, centre: int) -> Expr:
        shifted = polynomial.xreplace({x: x + centre for x in xs})
        return Add(
            *[
                sympy.factor(c) * Mul(*[(x - centre) ** n for x, n in zip(xs, powers, strict=True)])
                for powers, c in monomials(shifted, xs)
            ]
        )

    exponent, factors = S.Zero, []
    for factor in Mul.make_args(pgf):
        base, power = factor.as_base_exp()
        if factor.func is sympy.exp:
            exponent += power
        elif base.is_Add and base.is_polynomial(*xs) and base.has(*xs):
            factors.append(by_powers(base, 0) ** sympy.factor(power))
        else:
            factors.append(sympy.factor(base) ** sympy.factor(power))
    if exponent.is_polynomial(*xs):
        exponent = by_powers(exponent, 1)
    return Mul(sympy.exp(exponent), *factors)
