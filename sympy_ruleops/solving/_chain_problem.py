"""The initial-value problem of a small finite chain, whose law is a sum of exponentials."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy
from sympy import Add, Expr, Mul, S
from sympy.core.evalf import PrecisionExhausted

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._limits import limit, metered, own_budget, spend
from sympy_ruleops._messages import analysis, message_of
from sympy_ruleops.algebra._scalars import summands
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.solving._chain_source import ChainSource, States
from sympy_ruleops.solving._cumulants import check_order, cumulant_from_moments
from sympy_ruleops.solving._field import NoClosedForm
from sympy_ruleops.solving._flow import nonzero_denominators
from sympy_ruleops.solving._numbers import (
    check_guard_digits,
    check_series_order,
    evaluated,
    require_numbers,
)
from sympy_ruleops.solving._signals import Powers
from sympy_ruleops.solving._transient import Transient

_BY_CASES = (sympy.Piecewise, sympy.Min, sympy.Max, sympy.Abs, sympy.floor, sympy.ceiling)


class ChainProblem:
    """The master equation on the states that can be reached, at some values of the parameters.

    It answers the questions that `Problem` does. Each is the mean of a function of the counts.
    """

    method = "closed form"
    factors = None
    _solved: Transient | RuleOpsError = RuleOpsError("not tried yet.")
    _steps_tried = 0
    #: Whether formulas are limits for large times, which cost far less than those in time.
    _is_final = False

    def __init__(self, source: ChainSource, values: Mapping[str, Expr]) -> None:
        self.source, self.values = source, dict(values)
        self.equation: EvolutionEquation = source.equation
        self.rate_symbols = source.rate_symbols

    def __reduce__(self) -> tuple[Any, ...]:
        # What was worked out lives in polynomial rings, and is quicker to redo than to store.
        return ChainProblem, (self.source, self.values)

    def at(self, values: Mapping[str, Expr]) -> ChainProblem:
        """The problem for these values. It is explored anew, since a rate may vanish."""
        return ChainProblem(self.source, values)

    def require_valid(self, values: Mapping[str, Expr]) -> None:
        """Refuse values at which this is no small chain. Exploring checks each state it meets."""
        _ = (self if values == self.values else self.at(values)).states

    @property
    def symbols(self) -> set[Expr]:
        initial = self.source.initial
        return self.rate_symbols | (set() if initial is None else initial.free_symbols)

    @cached_property
    def states(self) -> States:
        return self.source.states(self.values)

    @cached_property
    def _columns(self) -> list[dict[int, Expr]]:
        """The generator: for each state the rates out of it, and minus their sum."""
        return [
            rates | {i: -Add(*rates.values())} if rates else {}
            for i, rates in enumerate(self.states.rates)
        ]

    def solve(self, steps: int) -> Transient | RuleOpsError:
        """The law of the states, or the error that refuses it within so many steps of work."""
        if not isinstance(self._solved, Transient) and steps > self._steps_tried:
            try:
                columns = self._columns
                if any(rate.has(*_BY_CASES) for rate in self.states.distinct_rates):
                    raise NoClosedForm("a rate is defined by cases that depend on a parameter")
                with own_budget(steps):
                    self._solved = Transient(columns, self.states.start)
            except (LimitError, NoClosedForm) as error:
                self._solved = self._too_large(error)
            self._steps_tried = steps
        return self._solved

    @property
    def _law(self) -> Transient:
        solved = self.solve(limit("work"))
        if isinstance(solved, RuleOpsError):
            raise solved
        return solved

    def _too_large(self, error: Exception) -> RuleOpsError:
        message = (
            "no formula of a useful size was found: "
            + message_of(error)
            + (" " if str(error).endswith(".") else ". ")
            + analysis("distribution")
            + " gives the law in numbers."
        )
        if {s.name for s in self.rate_symbols} - {*self.values, *self.equation.names}:
            message += " With values for the rates, a formula may be short enough."
        if isinstance(error, LimitError):
            return LimitError(message, error.limit)
        return RuleOpsError(message)

    def _total(self, weights: Mapping[int, Expr]) -> Expr:
        law = self._law
        try:
            if self._is_final:
                return law.constant_part(weights)
            return law.total(weights, self.equation.t)
        except (LimitError, NoClosedForm) as error:
            raise self._too_large(error) from None

    def _in_each_state(self, value: Expr) -> dict[int, Expr]:
        """A function of the counts, by state."""
        value, counts = with_values(value, self.values), self.equation.counts
        spend(30 * len(self.states.counts))
        weights = {}
        for i, state in enumerate(self.states.counts):
            weights[i] = value.xreplace(dict(zip(counts, state, strict=True)))
            if weights[i].has(S.NaN, S.ComplexInfinity):
                where = ", ".join(f"{n} = {x}" for n, x in zip(counts, state, strict=True))
                raise RuleOpsError(f"{value} has no finite value in the state {where}.")
        return weights

    def _monomials(self, bases: Sequence[Expr]) -> dict[int, Expr]:
        """For each state, the product of the bases to the powers of its counts."""
        return {i: Mul(*map(sympy.Pow, bases, n)) for i, n in enumerate(self.states.counts)}

    @cached_property
    def pgf(self) -> Expr:
        return self._total(self._monomials(self.equation.xs))

    @cached_property
    def assumptions(self) -> tuple[Expr, ...]:
        """What `pgf` assumes about the parameters. Nothing, if it is too large to be given."""
        if not any(rate.free_symbols for rate in self.states.distinct_rates):
            return ()
        try:
            return tuple(nonzero_denominators([self.pgf], self.equation.t, self.equation.xs))
        except LimitError:
            return ()

    def expectation(self, value: Expr) -> Expr:
        """The mean of any function of the counts."""
        return self._total(self._in_each_state(value))

    def joint_cumulant(self, quantities: Sequence[tuple[str, Expr]]) -> Expr:
        """The joint cumulant of two or more named functions of the counts."""
        check_order(len(quantities))

        def counted(cumulant: Expr, order: int) -> Expr:
            spend(100 * 2**order)
            return cumulant

        factors = list(sympy.ordered(self._centred(x) for _, x in quantities))
        return cumulant_from_moments(factors, self.expectation, counted)

    def _centred(self, value: Expr) -> Expr:
        """Less its final mean. Cumulants stay the same, but no longer cancel at large times."""
        final = self._law.constant_part(self._in_each_state(value))
        return value - final if final.is_Rational else value

    def _matching(self, variables: Sequence[Expr]) -> dict[tuple[Expr, ...], dict[int, Expr]]:
        """The states in which the counts of these variables have each tuple of values."""
        places = [self.equation.xs.index(x) for x in variables]
        groups: dict[tuple[Expr, ...], dict[int, Expr]] = {}
        for i, state in enumerate(self.states.counts):
            groups.setdefault(tuple(state[k] for k in places), {})[i] = S.One
        return groups

    def probability(self, variables: Sequence[Expr], n: Sequence[Expr]) -> Expr:
        return self._total(self._matching(variables).get(tuple(n), {}))

    def probabilities(
        self, variables: Sequence[Expr], t: Expr, digits: int, box: Powers | None
    ) -> dict[Powers, Expr]:
        """The nonzero probabilities of the values in a box, as numbers."""
        groups = self._matching(variables)
        require_numbers(*[x for values in groups for x in values])
        table = {}
        for values in sorted(groups):
            if box is None or all(x <= most for x, most in zip(values, box, strict=True)):
                p = self._weighted_number(groups[values], t, digits)
                if not p.is_zero:
                    table[tuple(int(x) if x.is_Integer else x for x in values)] = p
        return table

    def at_the_start(self) -> ChainProblem:
        """The problem without moves. At time 0 it has the same law, and nothing in it cancels."""
        still = ChainProblem(self.source, self.values)
        still.states = self.states._replace(rates=[{} for _ in self.states.rates])
        return still

    def in_the_end(self) -> ChainProblem:
        """The same problem, whose formulas are their limits for large times.

        These are the constant terms, since the other eigenvalues of a generator decay.
        """
        final = ChainProblem(self.source, self.values)
        vars(final).update(vars(self), _solved=self._law, _is_final=True)
        return final

    def final_pgf(self, kept: tuple[Expr, ...]) -> Expr:
        bases = [x if x in kept else S.One for x in self.equation.xs]
        return self.in_the_end()._total(self._monomials(bases))

    def number(self, expr: Expr, t: Expr, digits: int) -> Expr:
        """One of this problem's formulas at a time, to so many digits."""
        value = expr.xreplace({self.equation.t: t})
        require_numbers(value)
        if t != 0:
            # A state that is n steps away has a probability like (rate t)^n, of terms near 1.
            rates = self.states.distinct_rates
            lost = len(self.states.rates) * (_digits_in([t]) + 2 * _digits_in(rates))
            try:
                return sympy.re(value.evalf(digits, maxn=digits + 100, strict=True))
            except PrecisionExhausted:
                check_guard_digits(lost)
            try:
                return sympy.re(value.evalf(digits, maxn=digits + 100 + 4 * lost, strict=True))
            except PrecisionExhausted:
                pass
        return evaluated(value, digits)

    def _weighted_number(self, weights: Mapping[int, Expr], t: Expr, digits: int) -> Expr:
        if t == 0:
            start = self.states.start
            return self.number(Add(*[p * weights.get(i, 0) for i, p in start.items()]), t, digits)
        return self.number(self._total(weights), t, digits)

    def evaluate(self, point: Mapping[Expr, Expr], t: Expr, digits: int) -> Expr:
        """The generating function as a number."""
        weights = self._monomials([point[x] for x in self.equation.xs])
        require_numbers(*weights.values())
        if any(w.has(S.NaN, S.ComplexInfinity) for w in weights.values()):
            raise RuleOpsError("the generating function is infinite there: a count is negative.")
        real, imaginary = (
            self._weighted_number({i: part(w) for i, w in weights.items()}, t, digits)
            for part in (sympy.re, sympy.im)
        )
        return real + S.ImaginaryUnit * imaginary

    def series(self, n: int) -> Expr:
        """The Taylor series of the generating function, from powers of the generator."""
        check_series_order(n)
        t, monomials = self.equation.t, self._monomials(self.equation.xs)
        terms, p = [], self.states.start
        with metered():
            for k in range(n):
                terms.append(t**k * Add(*[c * monomials[i] for i, c in p.items()]))
                if k + 1 < n:
                    p = {i: Add(*summands(c / (k + 1))) for i, c in self._derivative(p).items()}
                    spend(100 * sum(len(Add.make_args(c)) for c in p.values()))
        return Add(*terms, sympy.Order(t**n, t))

    def _derivative(self, p: Mapping[int, Expr]) -> dict[int, Expr]:
        """The right side of the master equation."""
        change: dict[int, Expr] = {}
        for j, weight in p.items():
            for i, rate in self._columns[j].items():
                change[i] = change.get(i, S.Zero) + rate * weight
        return change

    def check(self) -> bool:
        """Whether the law solves the master equation and starts right, at an arbitrary point."""
        t, start = self.equation.t, self.states.start
        law = {i: self._total({i: S.One}) for i in range(len(self._columns))}
        symbols = sympy.Tuple(t, *self.states.distinct_rates).free_symbols
        symbols |= {s for p in start.values() for s in p.free_symbols}
        point = {
            s: S.One / 2 + S(sympy.prime(3 + i) ** 3 % 101) / 211
            for i, s in enumerate(sympy.ordered(symbols))
        }
        # Soon enough that the fastest terms still count.
        speed = max((abs(x.xreplace(point)) for x in self.states.distinct_rates), default=S.One)
        now = {t: point.pop(t) / sympy.ceiling(speed)}
        paths = {i: p.xreplace(point) for i, p in law.items()}
        slopes = self._derivative({i: _rounded(p.xreplace(now)) for i, p in paths.items()})
        for i, path in paths.items():
            for left, right in (
                (path.diff(t).xreplace(now), slopes.get(i, S.Zero)),
                (path.xreplace({t: S.Zero}), start.get(i, S.Zero)),
            ):
                if (
                    not abs(_rounded(left) - _rounded(right.xreplace(point)))
                    <= (1 + speed) / 10**18
                ):
                    return False
        return True


def _rounded(number: Expr) -> Expr:
    """To 30 places after the point. Unlike significant digits, a hidden 0 has these."""
    return (number + sympy.pi).evalf(30, maxn=2000) - sympy.pi.evalf(30)


def _digits_in(numbers: Iterable[Expr]) -> int:
    """The most decimal digits that it takes to write a fraction in these numbers."""
    fractions = [r for x in numbers for r in x.atoms(sympy.Rational)]
    return 1 + max((max(abs(r.p), r.q).bit_length() for r in fractions), default=0) // 3
