"""The initial-value problem of a semi-linear evolution equation, for the generating function."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product
from math import comb, inf, prod
from operator import itemgetter
from typing import Any

import sympy
from sympy import Add, Expr, Mul, S

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._messages import analysis
from sympy_ruleops.algebra._scalars import exact, is_negative, summands, to_sympy
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.models._conservation import degree
from sympy_ruleops.models._jumps import Jump
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.models._validity import check_process
from sympy_ruleops.solving._characteristics import exponential
from sympy_ruleops.solving._convolution import Factor, convolution
from sympy_ruleops.solving._cumulants import check_order, cumulant
from sympy_ruleops.solving._field import NoClosedForm
from sympy_ruleops.solving._flow import Flow
from sympy_ruleops.solving._limit import Limit, Undetermined, is_dissipative
from sympy_ruleops.solving._numbers import evaluated, require_numbers
from sympy_ruleops.solving._signals import Powers

#: About the most terms to which an initial generating function is expanded, to see its states.
_MOST_EXPANDED = 200
#: So many of those states are checked, besides the extreme ones.
_MOST_CHECKED = 20


class Problem:
    """Jumps at rates of first degree in the counts, from the generating function `start`."""

    def __init__(
        self, equation: EvolutionEquation, jumps: Mapping[Jump, Expr], start: Expr
    ) -> None:
        self.equation: EvolutionEquation = equation
        self.jumps, self.start = jumps, start
        self._cumulants: dict[Powers, Expr] = {}
        self._moments: dict[Powers, Expr] = {}
        self._marginals: dict[tuple[Expr, ...], Problem] = {}

    def at(self, values: Mapping[str, Expr]) -> Problem:
        """The problem for these values. It is solved anew, so degenerate values need no care."""
        jumps = {jump: with_values(rate, values) for jump, rate in self.jumps.items()}
        known = {s: values[s.name] for s in self.start.free_symbols if s.name in values}
        return Problem(self.equation, jumps, self.start.xreplace(known))

    @property
    def symbols(self) -> set[Expr]:
        return self.rate_symbols | set(self.start.free_symbols)

    @property
    def rate_symbols(self) -> set[Expr]:
        return {s for rate in self.jumps.values() for s in rate.free_symbols}

    def require_valid(self, values: Mapping[str, Expr]) -> None:
        """Refuse values at which this is no stochastic process."""
        for start in self.initial_states(values):
            check_process(self.equation, values, start=start)

    def marginal(self, kept: tuple[Expr, ...]) -> Problem:
        """The problem for the variables `kept`, and for any whose counts occur in their rates.

        It is solved anew, since the joint formula may be singular where their variables are 1.
        """
        if kept not in self._marginals:
            self._marginals[kept] = self._marginal(set(kept))
        return self._marginals[kept]

    def _marginal(self, kept: set[Expr]) -> Problem:
        xs, counts = self.equation.xs, self.equation.counts
        jumps: dict[Jump, Expr] = {}
        for jump, rate in self.jumps.items():
            seen = tuple(n if x in kept else 0 for x, n in zip(xs, jump, strict=True))
            if any(seen) and rate != 0:
                jumps[seen] = jumps.get(seen, S.Zero) + rate
        acting = {x for x, n in zip(xs, counts, strict=True) for r in jumps.values() if r.has(n)}
        if not acting <= kept:
            return self._marginal(kept | acting)
        start = self.start.subs({x: S.One for x in xs if x not in kept})
        if kept == set(xs) or start.has(S.NaN, S.ComplexInfinity):
            return self
        return Problem(self.equation, jumps, start)

    def initial_states(self, values: Mapping[str, Expr]) -> list[Sequence[Expr] | None]:
        """The initial states from which the process must be valid, each as a list of counts.

        They are symbols if they cannot be read from `start`. None stands for the equation's own
        initial counts.
        """
        xs, own = self.equation.xs, self.equation._start.values()
        if self.start == Mul(*map(sympy.Pow, xs, own)):
            return [None]
        start = self.at(values).start
        powers = start.as_powers_dict()
        if start == 1 or powers.keys() <= set(xs):
            return [[S(powers.get(x, 0)) for x in xs]]
        dense_size = prod([_degree_bound(start, xs) + 1] * len(start.free_symbols))
        if start.free_symbols and dense_size <= _MOST_EXPANDED:
            start = start.expand()
        states = []
        for term in Add.make_args(start):
            weight, monomial = term.as_independent(*xs, as_Add=False)
            powers = monomial.as_powers_dict()
            if weight.is_positive and (monomial == 1 or powers.keys() <= set(xs)):
                states.append([S(powers.get(x, 0)) for x in xs])
            else:
                return [[sympy.Dummy(nonnegative=True) for _ in xs]]
        # Each check may search many states. A rate such as N - X turns negative at an extreme.
        if len(states) > _MOST_CHECKED and all(n.is_number for state in states for n in state):
            keys: list[Any] = [sum, *map(itemgetter, range(len(xs)))]
            extremes = [pick(states, key=key) for key in keys for pick in (min, max)]
            return [*states[:_MOST_CHECKED], *extremes]
        return [*states]

    @cached_property
    def flow(self) -> Flow:
        """Delbrueck's operator: the sum over the jumps of (x^jump - 1) rate(x d/dx)."""
        xs, counts = self.equation.xs, self.equation.counts
        q, v = dict.fromkeys(xs, S.Zero), S.Zero
        variable = dict(zip(counts, xs, strict=True))
        for jump, rate in self.jumps.items():
            change = Mul(*[x ** to_sympy(n) for x, n in zip(xs, jump, strict=True) if n]) - 1
            rate = Add(*summands(rate))
            v += change * rate.xreplace(dict.fromkeys(counts, S.Zero))
            for count in rate.free_symbols & variable.keys():
                q[variable[count]] += variable[count] * change * rate.diff(count)
        return Flow({x: c.expand() for x, c in q.items()}, v.expand(), self.equation.t)

    @cached_property
    def pgf(self) -> Expr:
        return self.flow(self.start)

    @property
    def method(self) -> str:
        return self.flow.method

    @property
    def assumptions(self) -> tuple[Expr, ...]:
        return self.flow.assumptions

    def check(self) -> bool:
        return self.flow.check()

    def series(self, n: int) -> Expr:
        return self.flow.series(self.start, n)

    def evaluate(self, point: Mapping[Expr, Expr], t: Expr, digits: int) -> Expr:
        """The generating function as a number."""
        problem = self.marginal(tuple(x for x in self.equation.xs if point[x] != 1))
        # Further out a characteristic may blow up, which its formula does not show.
        inside = all(x.is_nonnegative and (1 - x).is_nonnegative for x in point.values())
        is_closed = inside and problem.flow.method == "closed form"
        if is_closed and not problem.pgf.has(sympy.Integral):
            value = problem.pgf.xreplace({**point, self.equation.t: t})
            if value.is_number and not value.has(S.NaN, S.ComplexInfinity):
                return evaluated(value, digits)
        flow = problem.flow
        at_start = sympy.Tuple(problem.start, flow.v, *flow.q.values()).xreplace(point)
        if not problem.has_power_series and at_start.has(S.NaN, S.ComplexInfinity):
            if t == 0 and (value := problem.start.xreplace(point)).is_finite:
                return evaluated(value, digits)
            raise RuleOpsError(
                "the generating function has a pole where the variable of a count that can be "
                "negative is 0. Use " + analysis("distribution") + " for probabilities."
            )
        return flow.evaluate(problem.start, t, point, digits)

    def number(self, expr: Expr, t: Expr, digits: int) -> Expr:
        """One of this problem's formulas at a time, to so many digits."""
        require_numbers(value := expr.subs(self.equation.t, t))
        return evaluated(value, digits)

    @property
    def factors(self) -> tuple[Factor, ...] | None:
        powers, xs = self.start.as_powers_dict(), self.equation.xs
        pure = self.start == 1 or powers.keys() <= set(xs)
        if not (pure and self.is_branching and self.method == "closed form"):
            return None
        return convolution(self.flow, [S(powers.get(x, 0)) for x in xs])

    @property
    def is_branching(self) -> bool:
        """Whether each particle acts on its own, and takes no other with it."""
        counts = self.equation.counts
        for jump, rate in self.jumps.items():
            for powers, c in monomials(rate, counts):
                lowest = min(n + own for n, own in zip(jump, powers, strict=True))
                if c != 0 and (lowest < 0 or any(is_negative(x) for x in Mul.make_args(c))):
                    return False
        return True

    @property
    def has_power_series(self) -> bool:
        """Whether no count is seen to start at, or jump to, a negative number or a fraction."""
        starts = [p.exp for p in self.start.atoms(sympy.Pow) if p.base in self.flow.q]
        is_whole = all(n.is_Integer and n >= 0 for n in starts if n.is_number)
        return is_whole and self.has_polynomial_flow

    @property
    def has_polynomial_flow(self) -> bool:
        flow = self.flow
        return all(c.is_polynomial(*flow.q) for c in (*flow.q.values(), flow.v))

    def require_power_series(self) -> None:
        if not self.has_power_series:
            raise RuleOpsError(
                "a count can be negative or a fraction, so its probabilities are not the "
                "coefficients of a power series. Use " + analysis("distribution") + "."
            ) from None

    def expectation(self, value: Expr) -> Expr:
        """The mean of a polynomial in the counts."""
        counts = self.equation.counts
        if counts and not value.is_polynomial(*counts):
            raise RuleOpsError(f"{value} is not a polynomial in the counts. Use distribution().")
        return Add(*[c * self.moment(n) for n, c in monomials(value, counts)])

    def joint_cumulant(self, quantities: Sequence[tuple[str, Expr]]) -> Expr:
        """The joint cumulant of two or more named linear functions of the counts."""
        counts = self.equation.counts
        for name, value in quantities:
            if not has_constant_slopes(value, counts):
                instead = "moment()" if value.is_polynomial(*counts) else "distribution()"
                raise RuleOpsError(f"'{name}' is not linear in the counts. Use {instead}.")
        linear = Mul(*[Add(*[x * value.diff(x) for x in counts]) for _, value in quantities])
        return Add(*[c * self.cumulant(n) for n, c in monomials(linear, counts) if c != 0])

    def cumulant(self, orders: Powers) -> Expr:
        """The joint cumulant in which each count occurs so many times, as a formula in time."""
        if orders not in self._cumulants:
            check_order(sum(orders))
            flow = self.flow
            try:
                self._cumulants[orders] = cumulant(flow.q, flow.v, self.start, orders, flow.t)
            except NoClosedForm as error:
                raise RuleOpsError(
                    f"no formula was found: {error}. Use "
                    + analysis("moment_equations", "moments")
                    + "."
                ) from None
        return self._cumulants[orders]

    def moment(self, orders: Powers) -> Expr:
        """The joint moment of these orders, from the cumulants by differentiating M = exp(K)."""
        if not any(orders):
            return S.One
        if orders not in self._moments:
            i = next(i for i, n in enumerate(orders) if n)
            lower = tuple(n - (j == i) for j, n in enumerate(orders))
            self._moments[orders] = Add(
                *[
                    prod(map(comb, lower, rest))
                    * self.cumulant(tuple(map(int.__sub__, orders, rest)))
                    * self.moment(rest)
                    for rest in product(*(range(n + 1) for n in lower))
                ]
            )
        return self._moments[orders]

    @cached_property
    def _limit(self) -> Limit:
        return Limit(self.flow.variables, is_dissipative(self.flow))

    def limit(self, expr: Expr) -> Expr:
        return self._limit(expr, self.flow.t)

    def final_pgf(self, kept: tuple[Expr, ...]) -> Expr:
        """The limit of the generating function of some counts."""
        flow = self.flow
        # First the marginal: it may settle while another count grows without bound.
        ones = {x: S.One for x in flow.variables if x not in kept}
        T, log_g = (
            {x: T.xreplace(ones) for x, T in flow.T.items()},
            flow._closed.log_g.xreplace(ones),
        )
        if any(x.has(S.NaN, S.ComplexInfinity) for x in (*T.values(), log_g)):
            raise Undetermined("the marginal's formula is singular")
        final = {x: self.limit(value) for x, value in T.items() if self.start.has(x)}
        limit = exponential(self.limit(log_g)) * self.start.subs(final, simultaneous=True)
        bare = limit.xreplace({x: sympy.Dummy() for x in limit.atoms(sympy.Integral)})
        if bare.has(S.Infinity, S.ComplexInfinity, S.NaN) and not self.has_power_series:
            raise RuleOpsError(
                "the generating function has no limit for large times: it grows without bound, "
                "since a count can be negative."
            )
        return limit


def _degree_bound(polynomial: Expr, xs: Sequence[Expr]) -> float:
    """Without expanding it. Infinite unless it is a polynomial with numbers for coefficients."""
    if polynomial.is_Rational or polynomial in xs:
        return float(polynomial in xs)
    if polynomial.is_Add or polynomial.is_Mul:
        degrees = [_degree_bound(part, xs) for part in polynomial.args]
        return max(degrees) if polynomial.is_Add else sum(degrees)
    if polynomial.is_Pow and polynomial.exp.is_Integer and 0 < polynomial.exp <= _MOST_EXPANDED:
        return _degree_bound(polynomial.base, xs) * int(polynomial.exp)
    return inf


def has_constant_slopes(value: Expr, counts: Sequence[Expr]) -> bool:
    """Whether it is of first degree. The slopes alone do not tell: a step function has none."""
    return all(value.is_polynomial(x) and not value.diff(x).has(*counts) for x in counts)


def monomials(polynomial: Expr, counts: Sequence[Expr]) -> list[tuple[Powers, Expr]]:
    return sympy.Poly(polynomial, *counts).terms() if counts else [((), polynomial)]


def initial_problem(equation: EvolutionEquation, initial: Expr | None) -> Problem:
    """The problem with its known conserved quantities fixed. It is of use if it is semi-linear."""
    xs = equation.xs
    if initial is None:
        counts = equation._start
        jumps = equation._fixed_jumps(equation._laws)
        start = Mul(*[x ** counts[n] for x, n in zip(xs, equation.counts, strict=True)])
    else:
        start = _generating_function(equation, initial)
        absent = {n: x for n, x in zip(equation.counts, xs, strict=True) if not start.has(x)}
        known = {n: n for n, law in equation._laws.items() if law == n and n in absent}
        jumps = equation._fixed_jumps(known)
        start *= Mul(*[absent[n] ** equation._start[n] for n in known])
    return Problem(equation, jumps, start)


def nonlinear_jumps(jumps: Mapping[Jump, Expr], counts: Sequence[Expr]) -> dict[Jump, Expr]:
    """The jumps that keep an equation from being semi-linear."""
    return {
        jump: rate
        for jump, rate in jumps.items()
        if not rate.is_polynomial(*counts) or degree(rate, set(counts)) > 1
    }


def _generating_function(equation: EvolutionEquation, initial: Expr) -> Expr:
    """The user's initial generating function, checked and written in the equation's symbols."""
    if isinstance(initial, sympy.FunctionClass):
        return initial(*equation.xs)
    given = exact(initial)
    own = {x.name: x for x in equation.xs} | dict(equation.symbols)
    start = given.xreplace({s: own.get(s.name, s) for s in given.free_symbols})
    for s in start.free_symbols - set(own.values()):
        if s.name.startswith("x_") or s.name in (equation.t.name, *equation.names):
            raise RuleOpsError(
                f"the initial generating function has {s}, but its variables are "
                f"{', '.join(map(str, equation.xs))}."
            )
    ones = dict.fromkeys(equation.xs, S.One)
    if start.subs(ones).has(S.NaN) and start.is_rational_function(*ones):
        start = sympy.cancel(start)
    total = start.subs(ones)
    unknown = total.atoms(sympy.core.function.AppliedUndef) or total.has(S.NaN)
    if not unknown and (total - 1).equals(0) is False:
        raise RuleOpsError(
            f"a generating function is 1 where {', '.join(map(str, equation.xs))} are 1, "
            f"but this is {total}."
        )
    return start
