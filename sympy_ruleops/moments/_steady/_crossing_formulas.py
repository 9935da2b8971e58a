"""The crossings of a state as formulas.

Stability can change only where a formula of the Routh-Hurwitz criterion has a root or a pole, or
where the state ends. Each such value is a candidate. It is kept if, at some sample of the other
parameters, the state is stable on just one side of it. The other formulas of the criterion then
give the conditions under which this is so.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from random import Random
from typing import Any, NamedTuple

import mpmath
import sympy
from sympy import Dummy, Expr, Matrix, Mul, S

from sympy_ruleops._limits import spend
from sympy_ruleops._precision import working_digits
from sympy_ruleops.moments._compiled import IN_MPMATH, compiled
from sympy_ruleops.moments._steady._crossing import (
    ABSENT,
    BOUNDARY,
    FOLD,
    HOPF,
    NEUTRAL,
    STABLE,
    UNSTABLE,
    ZERO,
    Crossing,
    Findings,
)
from sympy_ruleops.moments._steady._hurwitz import Criterion, criteria
from sympy_ruleops.moments._steady._small_algebra import (
    NoSmallFormula,
    evident_sign,
    expanded,
    factored,
    factors_in,
    fraction,
    is_finite,
    roots_of,
)

_SAMPLES = 120
_DIGITS = 80
#: The share by which the parameter is moved to either side of a candidate.
_NUDGE = 1e-12
#: A longer formula is of less use than its value.
_MOST_OPERATIONS = 150


class _Candidate(NamedTuple):
    value: Expr
    kind: str
    #: The factor that is 0 there. It may hold the symbol for the state's square root.
    factor: Expr
    criterion: Criterion | None


def formula_crossings(
    jacobian: Matrix, counts: Sequence[Expr], parameter: Expr, values: Mapping[str, Expr]
) -> Findings:
    """The crossings of a state with this Jacobian, in which `counts` must not be negative.

    `values` are the system's own. They are the first sample.
    """
    with working_digits(_DIGITS):
        return _Search(jacobian, counts, parameter, values).findings()


class _Search:
    def __init__(
        self, jacobian: Matrix, counts: Sequence[Expr], parameter: Expr, values: Mapping[str, Expr]
    ) -> None:
        self.parameter = parameter
        #: A state may have one square root, for which `root` stands.
        self.root = Dummy("root", positive=True)
        self.radicand, masks = _square_root([*jacobian, *counts], self.root)
        jacobian = jacobian.xreplace(masks).applyfunc(factored)
        self.counts = [y for x in counts if (y := factored(x.xreplace(masks))) != 0]
        if not all(x.is_rational_function(parameter, self.root) for x in [*jacobian, *self.counts]):
            raise NoSmallFormula
        self.criteria, self.neutral = criteria(jacobian)
        self.tests = [x for test in self.criteria for x in (test.constant, *test.minors)]
        if masks and any(fraction(self._unmasked(x))[0] == 0 for x in self.tests):
            # With the root as a symbol, an eigenvalue that is always 0 has been missed.
            raise NoSmallFormula
        formulas = [self.radicand, *self.counts, *self.tests]
        symbols = set().union(*[x.free_symbols for x in formulas]) - {parameter, self.root}
        self.others = sorted(symbols, key=str)
        self.samples = _samples(self.others, values)
        self._radicand = self._compiled([self.radicand])
        self._counts, self._tests = self._compiled(self.counts), self._compiled(self.tests)

    def _unmasked(self, expr: Expr) -> Expr:
        return expr.xreplace({self.root: sympy.sqrt(self.radicand)})

    def _compiled(self, exprs: Sequence[Expr]) -> Any:
        """A function of the parameter, the root and the other parameters."""
        function = compiled(exprs, [self.parameter, self.root, *self.others], IN_MPMATH)
        return lambda *values: function(values)

    def _status(self, value: Any, sample: Sequence[Any]) -> str:
        try:
            (radicand,) = self._radicand(value, 0, *sample)
            if radicand < 0:
                return ABSENT
            arguments = (value, mpmath.sqrt(radicand), *sample)
            if any(x < 0 for x in self._counts(*arguments)):
                return ABSENT
            least = min(self._tests(*arguments), default=1)
        except (ZeroDivisionError, TypeError):
            # A formula has a pole here, or is not real.
            return ABSENT
        return STABLE if least > 0 else UNSTABLE if least < 0 else NEUTRAL

    def findings(self) -> Findings:
        crossings: list[Crossing] = []
        seen: set[Expr] = set()
        for candidate in self._candidates():
            if candidate.value not in seen:
                found = self._crossings(candidate)
                crossings += found
                seen.update(x.value for x in found)
        trials = [mpmath.pi * mpmath.mpf(10) ** i for i in range(-8, 8, 2)]
        met = {self._status(x, sample) for x in trials for sample in self.samples[:30]} - {ABSENT}
        always = None if crossings or len(met) > 1 else next(iter(met), ABSENT)
        return Findings(tuple(crossings), self.neutral, always)

    def _candidates(self) -> Iterator[_Candidate]:
        symbols = [self.parameter, self.root]
        sources: list[tuple[Expr, str, Criterion | None]] = [(self.radicand, FOLD, None)]
        sources += [(x.constant, ZERO, x) for x in self.criteria]
        sources += [(x.minors[-1], HOPF, x) for x in self.criteria if x.minors]
        sources += [(x, BOUNDARY, None) for x in self.counts]
        sources += [(1 / x, BOUNDARY, None) for x in (*self.tests, *self.counts) if x != 0]
        seen = set()
        for formula, kind, criterion in sources:
            for factor in factors_in(formula, symbols):
                if factor not in seen and not evident_sign(factor):
                    seen.add(factor)
                    for value in self._roots(factor):
                        yield _Candidate(value, kind, factor, criterion)

    def _linear_in_root(self, factor: Expr) -> tuple[Expr, Expr]:
        """(u, v) such that the factor is u + v root."""
        parts = [S.Zero, S.Zero]
        for (power,), coefficient in sympy.Poly(factor, self.root).terms():
            parts[power % 2] += coefficient * self.radicand ** (power // 2)
        return parts[0], parts[1]

    def _roots(self, factor: Expr) -> Iterator[Expr]:
        if factor.has(self.root):
            u, v = self._linear_in_root(factor)
            factor = factored(u**2 - v**2 * self.radicand)
        for part in factors_in(factor, [self.parameter]):
            if evident_sign(part):
                continue
            if part.free_symbols == {self.parameter} and sympy.degree(part, self.parameter) > 2:
                polynomial = sympy.Poly(part, self.parameter)
                if not polynomial.domain.is_Numerical:
                    raise NoSmallFormula
                spend(100 * polynomial.degree() ** 2)
                yield from polynomial.real_roots()
            else:
                yield from roots_of(part, self.parameter)

    def _crossings(self, candidate: _Candidate) -> list[Crossing]:
        """The candidate once for each side on which it was seen to be stable."""
        value = candidate.value
        place = self._compiled([value.evalf(_DIGITS) if value.is_number else value])
        witnesses: dict[str, list[Any]] = {}
        for sample in self.samples:
            try:
                (x,) = place(0, 0, *sample)
            except ZeroDivisionError:
                continue
            if mpmath.im(x) or not x > 0:
                continue
            x, nudge = mpmath.mpf(x), mpmath.mpf(_NUDGE)
            below, above = (self._status(x * (1 + d), sample) == STABLE for d in (-nudge, nudge))
            if below != above:
                witnesses.setdefault("below" if below else "above", sample)
        crossings = [self._crossing(candidate, *witness) for witness in witnesses.items()]
        return [x for x in crossings if x is not None]

    def _crossing(self, candidate: _Candidate, side: str, sample: list[Any]) -> Crossing | None:
        value, kind, factor, criterion = candidate
        if sympy.count_ops(value) > _MOST_OPERATIONS:
            raise NoSmallFormula
        there = {self.parameter: value, self.root: self._root_at(candidate)}
        if not self.others:
            conditions: list[Expr] | None = []
        else:
            # Which side is the stable one is decided by the slope of the factor.
            slope = factor.diff(self.parameter) + factor.diff(self.root) * self.radicand.diff(
                self.parameter
            ) / (2 * self.root)
            radicands = [x.base for x in value.atoms(sympy.Pow) if x.exp == S.Half]
            # A count that does not move with the parameter may be 0, as R = N - S is at S = N.
            at_rest = [x for x in self.counts if not x.has(self.parameter, self.root)]
            positive = [value, *radicands, self.root]
            positive += [1 / sympy.denom(x) ** 2 if x in at_rest else x for x in self.counts]
            for test in self.tests:
                rest = [x for x in Mul.make_args(test) if x.as_base_exp()[0] != factor]
                if (rest_of_test := Mul(*rest)) == test:
                    positive.append(test)
                else:
                    power = test.as_powers_dict()[factor]
                    positive.append(
                        rest_of_test * (slope * (-1 if side == "below" else 1)) ** power
                    )
            positive = [x.xreplace(there) for x in positive]
            conditions = self._conditions([*positive, *at_rest], sample)
            if conditions and at_rest:
                conditions = _with_equality(conditions, positive)
        if conditions is None:
            return None
        frequency = None
        if kind == HOPF and criterion is not None:
            square = criterion.squared_frequency.xreplace(there)
            frequency = _square_root_of(square if square.is_number else factored(square))
        if value.has(sympy.CRootOf):
            value, frequency = value.evalf(), frequency and frequency.evalf()
        return Crossing(_without_minus(value), kind, side, frequency, tuple(conditions))

    def _root_at(self, candidate: _Candidate) -> Expr:
        """The state's square root at the candidate, as a fraction if it is one."""
        there = {self.parameter: candidate.value}
        if candidate.factor.has(self.root) and self.others:
            u, v = (factored(x.xreplace(there)) for x in self._linear_in_root(candidate.factor))
            if v != 0:
                return -u / v
        radicand = self.radicand.xreplace(there)
        return sympy.sqrt(factored(radicand) if self.others else radicand)

    def _conditions(self, positive: Sequence[Expr], sample: list[Any]) -> list[Expr] | None:
        """That these are positive, without what is evident. None if the sample belies it."""
        sides = []
        for formula in filter(is_finite, positive):
            product, sign = S.One, 1
            for part in Mul.make_args(factored(formula)):
                base, power = part.as_base_exp()
                if power.is_odd and not evident_sign(base):
                    # One spelling for a - b and b - a, so that a condition is stated once.
                    flip = -1 if base.could_extract_minus_sign() else 1
                    product, sign = product * (flip * base), sign * flip
                elif power.is_odd:
                    sign *= evident_sign(base)
            if product.is_number:
                continue
            if not self._compiled([sign * product])(0, 0, *sample)[0].real > 0:
                return None
            sides.append((sign, product))
        return _simplest(sides)


def _without_minus(value: Expr) -> Expr:
    """A product with its minus sign moved into a difference: a/(b - c), not -a/(c - b)."""
    if value.is_Mul and value.as_coeff_Mul()[0].is_negative:
        for part in value.args:
            base, power = part.as_base_exp()
            if base.is_Add and power.is_odd and not evident_sign(base):
                return Mul(-1, *[(-base) ** power if x == part else x for x in value.args])
    return value


def _simplest(sides: Sequence[tuple[int, Expr]]) -> list[Expr]:
    """The inequalities sign * product > 0, with factors of known sign divided out."""
    known: dict[Expr, int] = {}
    conditions = []
    positive: list[Expr] = []
    for sign, product in sorted(sides, key=lambda x: (len(Mul.make_args(x[1])), x[1].count_ops())):
        factors = [x for x in Mul.make_args(product) if x not in known]
        sign *= Mul(*[known.get(x, 1) for x in Mul.make_args(product)])
        if len(factors) == 1:
            known[factors[0]] = sign
            polynomial = expanded(sign * factors[0])
            if any(_follows(polynomial, given) for given in positive):
                continue
            positive.append(polynomial)
            terms = sympy.Add.make_args(polynomial)
            smaller = -sympy.Add(*[x for x in terms if x.could_extract_minus_sign()])
            conditions.append(sympy.Gt(sympy.Add(*terms) + smaller, smaller, evaluate=False))
        elif factors:
            conditions.append(sympy.Gt(sign * Mul(*factors), 0, evaluate=False))
    return conditions


def _with_equality(conditions: Sequence[Expr], nonzero: Sequence[Expr]) -> list[Expr]:
    """The inequalities, with >= in each that shares no factor with the formulas `nonzero`."""

    def factors(formula: Expr) -> set[Expr]:
        bases = [x.as_base_exp()[0] for x in Mul.make_args(factored(formula))]
        return {sign * x for x in bases if not x.is_number for sign in (1, -1)}

    strict = set().union(*map(factors, filter(is_finite, nonzero)))
    return [
        sympy.Ge(*x.args, evaluate=False) if strict.isdisjoint(factors(x.lhs - x.rhs)) else x
        for x in conditions
    ]


def _follows(x: Expr, given: Expr) -> bool:
    """Whether given > 0 evidently makes x > 0, for positive parameters.

    If given = a s + b and x = c s + d, then a x = c given + (a d - b c).
    """
    for s in sorted(given.free_symbols, key=str):
        (b, a), (d, c) = (_linear_parts(y, s) for y in (given, x))
        if (sign := evident_sign(a)) and evident_sign(c) == sign:
            rest = expanded(a * d - b * c)
            if rest == 0 or evident_sign(rest) == sign:
                return True
    return False


def _linear_parts(x: Expr, s: Expr) -> tuple[Expr, Expr]:
    """(b, a) such that the expanded x is b + a s. Both are 0 if it is not linear in s."""
    b, rest = x.as_independent(s, as_Add=True)
    a = sympy.Add(*[term / s for term in sympy.Add.make_args(rest)])
    return (S.Zero, S.Zero) if a.has(s) else (b, a)


def _square_root(exprs: Sequence[Expr], root: Expr) -> tuple[Expr, dict[Expr, Expr]]:
    """The one radicand in the formulas, or 1, and what writes its powers as those of `root`."""
    powers = {x for expr in exprs for x in expr.atoms(sympy.Pow) if not x.exp.is_Integer}
    powers = {x for x in powers if x.free_symbols}
    radicands = {expanded(x.base) for x in powers}
    if len(radicands) > 1 or not all((2 * x.exp).is_Integer for x in powers):
        raise NoSmallFormula
    return factored(next(iter(radicands), S.One)), {x: root ** (2 * x.exp) for x in powers}


def _square_root_of(square: Expr) -> Expr:
    """The square root, with the parameters taken to be positive."""
    positive, back = sympy.posify(square)
    return sympy.sqrt(positive).xreplace(back)


def _samples(symbols: Sequence[Expr], values: Mapping[str, Expr]) -> list[list[Any]]:
    """Seeded values of the symbols, of ever more sizes about the system's own."""
    own = [values.get(x.name, S.One) for x in symbols]
    centre = [mpmath.mpf(x.evalf(_DIGITS)) if x.is_positive and x.is_number else 1 for x in own]
    random = Random(0)
    # Not even the first is exactly the system's own, which may be a special case.
    spreads = [1e-3, *[0.3 + 4 * i / _SAMPLES for i in range(_SAMPLES)]] if symbols else [0]
    return [[x * mpmath.exp(random.gauss(0, spread)) for x in centre] for spread in spreads]
