"""Cumulants of a semi-linear equation, from the characteristics expanded about x = 1.

At each order they are linear, with the same constant matrix. So every cumulant has a closed form,
even where the generating function has none, and no removable singularity is ever met.
Any other law has its cumulants from its moments.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import product
from math import comb, factorial, prod

import sympy
from sympy import Add, Expr, Mul, S
from sympy.functions.combinatorial.numbers import stirling

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import check_in_proportion, spend
from sympy_ruleops.algebra._scalars import summands
from sympy_ruleops.solving._blocks import LinearSystem, dependency_blocks
from sympy_ruleops.solving._field import Field
from sympy_ruleops.solving._signals import Powers, Signal, Signals, Transform


def _about_one(expr: Expr, variables: Sequence[Expr], degree: int) -> dict[Powers, Expr]:
    """The Taylor coefficients at x = 1 of a sum of monomials, up to a total degree."""
    coefficients: dict[Powers, Expr] = {}
    for term in summands(expr):
        c, monomial = term.as_independent(*variables, as_Add=False)
        own = monomial.as_powers_dict()
        assert monomial == 1 or own.keys() <= {*variables}, f"{monomial} is no monomial"
        exponents = [sympy.S(own.get(x, 0)) for x in variables]
        tops = [min(int(e), degree) if e.is_Integer and e >= 0 else degree for e in exponents]
        spend(prod(top + 1 for top in tops))
        for powers in product(*(range(top + 1) for top in tops)):
            if sum(powers) <= degree:
                weight = Mul(
                    *[sympy.binomial(e, n) for e, n in zip(exponents, powers, strict=True) if n]
                )
                coefficients[powers] = coefficients.get(powers, S.Zero) + c * weight
    return {powers: c for powers, c in coefficients.items() if summands(c)}


class _Expansion:
    """T - 1 as a power series in x - 1, as far as the monomial `box`."""

    def __init__(self, q: Mapping[Expr, Expr], v: Expr, box: Powers) -> None:
        self.box, self.degree, size = box, sum(box), len(box)
        *self.q, self.v = (_about_one(x, list(q), self.degree) for x in (*q.values(), v))
        self.units = [tuple(int(i == j) for j in range(size)) for i in range(size)]
        linear = [
            {j: velocity[unit] for j, unit in enumerate(self.units) if unit in velocity}
            for velocity in self.q
        ]
        blocks = dependency_blocks(dict(enumerate(linear)))
        # The eigenvalue of a block of one is its entry, so it needs no root.
        most_roots = sum(len(block) for block in blocks if len(block) > 1)
        self.field = Field([c for x in (*self.q, self.v) for c in x.values()], most_roots)
        self.signals = Signals(self.field)
        rows = [{j: self.field.of(c) for j, c in row.items()} for row in linear]
        self.system = LinearSystem(self.signals, rows, blocks)
        #: Each T - 1, as a Laplace transform.
        self.transforms: list[Transform] = [[] for _ in box]
        #: The same as a function of time, but for the terms of the transform that are `_waiting`.
        self._inverted: list[Signal] = [{} for _ in box]
        self._waiting: list[Transform] = [[] for _ in box]
        for degree in range(1, self.degree + 1):
            sources = [self._source(i, degree) for i in range(size)]
            for i, transform in self.system.solve(sources).items():
                self.transforms[i] += transform
                self._waiting[i] += transform

    def in_time(self, i: int) -> Signal:
        """T - 1 for variable i. Inverting is most of the work, and few variables need it."""
        self._inverted[i] |= self.signals.invert(self._waiting[i])
        self._waiting[i] = []
        return self._inverted[i]

    def _source(self, i: int, degree: int) -> Transform:
        """What drives the terms of one degree: the initial value, or products of lower terms."""
        if degree == 1:
            return [(self.units[i], self.field.one)] if self.box[i] else []
        products = self.nonlinear(self.q[i]).items()
        return self.signals.transform({m: c for m, c in products if sum(m.powers) == degree})

    def monomial(self, powers: Powers) -> Signal:
        """The product of these powers of the T - 1."""
        result = self.signals.constant(self.field.one, (0,) * len(powers))
        for i, n in enumerate(powers):
            for _ in range(n):
                result = self.signals.product(result, self.in_time(i), self.box)
        return result

    def nonlinear(self, polynomial: Mapping[Powers, Expr]) -> Signal:
        """The terms of degree 2 and more of a polynomial in x - 1, evaluated at T."""
        return self.signals.combination(
            (self.field.of(c), self.monomial(powers))
            for powers, c in polynomial.items()
            if sum(powers) > 1
        )

    def log_g(self) -> Signal:
        """The integral of v(T) from 0 to t."""
        linear = self.signals.scaled(
            (self.field.of(self.v.get(unit, S.Zero)), transform)
            for unit, transform in zip(self.units, self.transforms, strict=True)
        )
        return self.signals.integral(linear + self.signals.transform(self.nonlinear(self.v)))

    def logarithm(self, i: int) -> Signal:
        """log T for variable i, by the series of log(1 + u)."""
        return self.signals.combination(
            (
                self.field.number((-1) ** (n + 1), n),
                self.monomial(tuple(n * e for e in self.units[i])),
            )
            for n in range(1, self.degree + 1)
        )

    def derivative(self, x: Signal, t: Expr) -> Expr:
        """d^box/dlambda^box at 0, where x = e^lambda."""
        terms = []
        for mode, c in x.items():
            pairs = zip(self.box, mode.powers, strict=True)
            weight = prod(int(stirling(n, k)) * factorial(k) for n, k in pairs)
            terms.append((mode._replace(powers=()), self.field.times(self.field.number(weight), c)))
        return self.signals.expr(self.signals.gather(terms), t, ())


def cumulant(q: Mapping[Expr, Expr], v: Expr, start: Expr, orders: Powers, t: Expr) -> Expr:
    """A joint cumulant at time t, from the probability generating function `start`."""
    expansion, variables = _Expansion(q, v, orders), list(q)
    parts = [expansion.derivative(expansion.log_g(), t)]
    for factor in Mul.make_args(start):
        base, copies = factor.as_base_exp()
        if base in q and not copies.has(*q):
            parts.append(
                copies * expansion.derivative(expansion.logarithm(variables.index(base)), t)
            )
        else:
            for powers, c in _log_about_one(factor, variables, expansion.degree).items():
                parts.append(c * expansion.derivative(expansion.monomial(powers), t))
    return Add(*parts)


def _log_about_one(f: Expr, variables: Sequence[Expr], degree: int) -> dict[Powers, Expr]:
    """The Taylor coefficients of log f at x = 1, up to a total degree."""
    ones, coefficients = dict.fromkeys(variables, S.One), {}
    unknown = {g.subs(ones): 1 for g in f.atoms(sympy.core.function.AppliedUndef) if g == f}
    for powers in product(*(range(degree + 1 if f.has(x) else 1) for x in variables)):
        if 0 < sum(powers) <= degree:
            spend(2000 * sum(powers))
            derivative = sympy.log(f).diff(*zip(variables, powers, strict=True))
            value = derivative.subs(ones).subs(unknown)
            if value.has(S.NaN, S.ComplexInfinity):
                value = sympy.cancel(derivative).subs(ones)
            if value.has(S.NaN, S.ComplexInfinity):
                raise RuleOpsError(
                    f"the initial law is not seen to have finite moments of order {sum(powers)}: "
                    f"that derivative of {f} has no value at 1."
                )
            coefficients[powers] = sympy.factor(value) / prod(map(factorial, powers))
    return coefficients


def check_order(order: int) -> None:
    check_in_proportion("cumulant_order", order, "the order of a moment or cumulant", "exponent")


def cumulant_from_moments(
    factors: Sequence[Expr], mean: Callable[[Expr], Expr], finish: Callable[[Expr, int], Expr]
) -> Expr:
    """The joint cumulant of some quantities, by differentiating M = exp(K).

    `finish` gets each cumulant on the way, with its order, to tidy it and to count the work.
    """
    distinct = list(dict.fromkeys(factors))

    @cache
    def moment(orders: Powers) -> Expr:
        return mean(Mul(*map(sympy.Pow, distinct, orders)))

    @cache
    def joint(orders: Powers) -> Expr:
        i = next(i for i, n in enumerate(orders) if n)
        lower = tuple(n - (j == i) for j, n in enumerate(orders))
        terms = [
            prod(map(comb, lower, rest))
            * (joint(tuple(map(int.__sub__, orders, rest))) * moment(rest))
            for rest in product(*(range(n + 1) for n in lower))
            if any(rest)
        ]
        return finish(moment(orders) - Add(*terms), sum(orders))

    return joint(tuple(map(factors.count, distinct)))
