"""The law of a birth-death chain on one closed class.

No probability flows between neighbours, so the weight of position n + 1 is that of n times
up(n)/down(n + 1). That ratio is rational, so the weights are the terms of a hypergeometric series.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import mpmath
import sympy
from sympy import Add, Expr, Mul, S
from sympy.functions.combinatorial.numbers import stirling

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import check
from sympy_ruleops._precision import working_digits
from sympy_ruleops.solving._numbers import evaluated, to_mpf
from sympy_ruleops.solving._special import Root
from sympy_ruleops.solving._stationary._checks import sample_values
from sympy_ruleops.solving._stationary._conditions import (
    being_positive,
    evident_sign,
    with_positive_factors,
)
from sympy_ruleops.solving._stationary._line import POSITION, Line, factors
from sympy_ruleops.solving._stationary._on_line import (
    MOST_NUMERIC,
    SHORT,
    OnLine,
    tail_of,
    weight_ratio,
)
from sympy_ruleops.solving._stationary._positive_series import hyper
from sympy_ruleops.solving._stationary._process import (
    Process,
    TooLarge,
)

#: As `SHORT` and `MOST_NUMERIC`, for terms that have symbols.
_SHORT_SYMBOLIC, _MOST_SYMBOLIC = 3, 60


class SingleSteps(OnLine):
    """The law on one closed class, with n running from 0 to `last`."""

    def __init__(self, line: Line, claims: tuple[Expr, ...]) -> None:
        low, high = line.classes[0]
        super().__init__(line, low)
        self.assumptions += claims
        self.last = (high - low).expand()
        self.ratio = S.Zero if self.last == 0 else weight_ratio(line, low)
        self.scale = S.Zero if self.last == 0 else tail_of(self.ratio).scale
        #: The ratio is `scale` times the product of the n + upper over that of the n + lower.
        self.upper: list[Expr] = []
        self.lower: list[Expr] = []
        for factor, power in factors(self.ratio):
            (self.upper if power > 0 else self.lower).extend(_offsets(factor) * abs(power))
        # The factor of `up` that ends the series may have cancelled against one of `down`.
        ends = high.args if isinstance(high, sympy.Min) else [high]
        self.is_cut = not all(self._stops_at((end - low).expand()) for end in ends)

    def _stops_at(self, end: Expr) -> bool:
        """Whether the hypergeometric series has no terms past this position."""
        if end is S.Infinity or -end in self.upper:
            return True
        root = end.replace(sympy.floor, lambda x: x)
        q = sympy.denom(sympy.together(root))
        return bool(q.is_Integer) and all(S(j) / q - root in self.upper for j in range(q))

    @property
    def _is_short(self) -> bool:
        is_numeric = self.ratio.free_symbols <= {POSITION}
        most = SHORT if is_numeric else _SHORT_SYMBOLIC
        return bool(self.last.is_Integer and self.last <= most)

    @property
    def _is_binomial(self) -> bool:
        return self.lower == [1] and self.upper == [-self.last]

    def _weight(self, n: Expr) -> Expr:
        """The probability of position n over that of 0."""
        if self._is_binomial:
            return sympy.binomial(self.last, n) * (-self.scale) ** n
        if n.is_Integer and n <= SHORT:
            return Mul(*[sympy.factor(self.ratio.xreplace({POSITION: k})) for k in range(n)])
        if n.is_Integer:
            check("states", int(n), "the number of steps to this state")
        upper, lower = ([_rising(a, n) for a in part] for part in (self.upper, self.lower))
        return self.scale**n * Mul(*upper) / Mul(*lower)

    def _weights(self) -> list[Expr]:
        """Every weight of a finite class, written out."""
        is_numeric = self.ratio.free_symbols <= {POSITION}
        if not self.last.is_Integer or self.last > (MOST_NUMERIC if is_numeric else _MOST_SYMBOLIC):
            raise TooLarge("the sum over all states")
        weights = [S.One]
        for k in range(self.last):
            weights.append(weights[-1] * sympy.factor(self.ratio.xreplace({POSITION: k})))
        return weights

    def _elementary(self, y: Expr) -> Expr | None:
        """The sum of weight(n) y^n, if it is one of the elementary series."""
        z, upper, lower = self.scale * y, self.upper, self.lower
        if self.is_cut or self.last == 0:
            return None
        if lower == [1] and len(upper) <= 1:
            return sympy.factor(1 - z) ** -upper[0] if upper else sympy.exp(z)
        if not upper and not lower:
            return 1 / sympy.factor(1 - z)
        if lower == [2] and upper == [1]:
            return -sympy.log(1 - z) / z
        if lower == [2] and not upper:
            return (sympy.exp(z) - 1) / z
        if lower == [2] and upper == [-self.last]:
            return (1 - sympy.factor(1 - z) ** (self.last + 1)) / ((self.last + 1) * z)
        if not upper and set(lower) in ({1, S.Half}, {1, 3 * S.Half}) and len(lower) == 2:
            root = 2 * sympy.sqrt(self.scale) * sympy.sqrt(y)
            return sympy.cosh(root) if S.Half in lower else sympy.sinh(root) / root
        return None

    def _series(self, y: Expr, order: int = 0) -> Expr:
        """The sum of weight(n) y^n, or its derivative of some order by y."""
        if (closed := self._elementary(POSITION)) is not None:
            return closed.diff(POSITION, order).xreplace({POSITION: y})
        if self.is_cut and not self.last.is_Integer:
            n = sympy.Dummy("n", integer=True)
            term = sympy.ff(n, order) * self._weight(n) * y ** (n - order)
            return sympy.Sum(term, (n, order, self.last))
        if self._is_short or self.is_cut:
            terms = list(enumerate(self._weights()))[order:]
            return Add(*[sympy.ff(n, order) * weight * y ** (n - order) for n, weight in terms])
        if self.last.is_Integer and order > self.last:
            return S.Zero
        upper, lower = ([a + order for a in part] for part in ([*self.upper, S.One], self.lower))
        first = sympy.factorial(order) * self._weight(S(order))
        return first * hyper(upper, lower, self.scale * y)

    @cached_property
    def pgf(self) -> Expr:
        y, shift = self._monomial(self.step), self._monomial(self.origin)
        if self.lower == [1] and not self.is_cut and not self.upper:
            return shift * sympy.exp(self.scale * (y - 1))
        if self.lower == [1] and not self.is_cut and len(self.upper) == 1:
            # A binomial or negative binomial law. The counts that fall go under its power.
            base, power = (1 - self.scale * y) / (1 - self.scale), -self.upper[0]
            if power != self.last:
                return shift * _as_fraction(1 / base, self.process.xs) ** -power
            falling = tuple(max(-change, S.Zero) for change in self.step)
            rest = tuple(
                (n - power * k).expand() for n, k in zip(self.origin, falling, strict=True)
            )
            base = _as_fraction(base * self._monomial(falling), self.process.xs)
            return self._monomial(rest) * base**power
        if self._is_short and self._elementary(y) is None:
            return _as_fraction(shift * self._series(y) / self._series(S.One), self.process.xs)
        closed = self._elementary(POSITION)
        if closed is None:
            return shift * self._series(y) / self._series(S.One)
        # A factor that is free of y would only be divided out again.
        closed = sympy.factor_terms(closed).as_independent(POSITION, as_Add=False)[1]
        # It is even in any square root, so either root will do if it is the same one throughout.
        root = self._monomial(tuple(n / 2 for n in self.step))
        images = {sympy.sqrt(POSITION): root, 1 / sympy.sqrt(POSITION): 1 / root, POSITION: y}
        return shift * closed.xreplace(images) / closed.xreplace({POSITION: S.One})

    def _tidy(self, expr: Expr) -> Expr:
        is_small = not expr.has(sympy.hyper, sympy.Sum) and sympy.count_ops(expr) < 500
        has_huge_power = any(abs(p.exp) > 50 for p in expr.atoms(sympy.Pow) if p.exp.is_Number)
        if not is_small or has_huge_power:
            return expr
        return with_positive_factors(sympy.factor(expr), self.assumptions)

    def _falling_moment(self, order: int) -> Expr:
        """The mean of n (n - 1) ... (n - order + 1)."""
        if order == 0:
            return S.One
        if self.lower == [1] and len(self.upper) <= 1 and not self.is_cut:
            if not self.upper:
                return self.scale**order
            odds = sympy.factor(self.scale / (1 - self.scale))
            return sympy.rf(self.upper[0], order) * odds**order
        if self.last is S.Infinity and self.scale == 1 and len(self.upper) == len(self.lower):
            room = Add(*self.lower) - Add(*self.upper) - 1 - order
            if evident_sign(room.expand()) != 1:
                condition = f" unless {being_positive(room)}" if room.free_symbols else ""
                raise RuleOpsError(
                    f"the moments of order {order} are infinite{condition}, since the "
                    "probabilities fall only as a power of the count."
                )
        return self._series(S.One, order) / self._series(S.One)

    def expectation(self, quantity: Expr) -> Expr:
        value = quantity.xreplace(self._state(POSITION))
        if not value.is_polynomial(POSITION):
            weights = self._weights()
            terms = [w * self._value_at(quantity, S(n)) for n, w in enumerate(weights)]
            return self._tidy(Add(*terms) / Add(*weights))
        falling: dict[int, Expr] = {}
        for (power,), c in sympy.Poly(value, POSITION).terms():
            for k in range(min(power, 1), power + 1):
                falling[k] = falling.get(k, S.Zero) + c * stirling(power, k)
        return self._tidy(Add(*[c * self._falling_moment(k) for k, c in falling.items() if c != 0]))

    def _at(self, n: Expr) -> Expr:
        """The probability of a position of the class."""
        if self.last == 0:
            return S.One
        if self._is_binomial:
            p, q = sympy.factor(self.scale / (self.scale - 1)), sympy.factor(1 / (1 - self.scale))
            return sympy.binomial(self.last, n) * p**n * q ** (self.last - n)
        if self.lower == [1] and len(self.upper) == 1 and self.last is S.Infinity:
            q = with_positive_factors(sympy.factor(1 - self.scale), self.assumptions)
            return self._weight(n) * q ** self.upper[0]
        return self._weight(n) / self._series(S.One)

    def _position(self, counts: Mapping[int, Expr]) -> Expr | None:
        """The position at which the counts have these values, or None if there is none."""
        first, *others = (
            ((value - self.origin[i]) / self.step[i]).expand() for i, value in counts.items()
        )
        if any((n - first).is_number and n != first for n in others):
            return None
        if not first.is_number or any(n != first for n in others):
            raise TooLarge("the probability, by cases of the initial counts")
        is_past_end = self.last.is_number and first > self.last
        return first if first.is_Integer and first >= 0 and not is_past_end else None

    def probability(self, counts: Mapping[int, Expr]) -> Expr:
        if not counts:
            return S.One
        try:
            n = self._position(counts)
        except TooLarge:
            return self._at_symbolic_position(counts)
        if n is None:
            return S.Zero
        value = self._at(n)
        if self.is_cut and not self.last.is_number:
            return sympy.Piecewise((value, n <= self.last), (0, True))
        return self._tidy(value) if self._is_short and not self._is_binomial else value

    def _at_symbolic_position(self, counts: Mapping[int, Expr]) -> Expr:
        n, *others = (
            ((value - self.origin[i]) / self.step[i]).expand() for i, value in counts.items()
        )
        inside = [n >= 0, *(sympy.Eq(n, other) for other in others)]
        if self.last is not S.Infinity:
            inside.append(n <= self.last)
        if any(abs(self.step[i]) != 1 for i in counts):
            # Piecewise would rearrange n = floor(n) for ever if n has a floor itself.
            inside.append(sympy.Eq(sympy.Mod(n, 1), 0))
        value = self._at(n)
        return sympy.Piecewise((value, sympy.And(*inside)), (0, True))

    def probability_number(self, counts: Mapping[int, Expr], digits: int) -> Expr:
        n = self._position(counts) if counts else None
        if n is None or n <= SHORT:
            return evaluated(self.probability(counts), digits)
        check("states", int(n), "the number of steps to this state")
        with working_digits(digits + 20):
            weight = to_mpf(self.scale) ** int(n)
            for part, power in ((self.upper, 1), (self.lower, -1)):
                for a in part:
                    offset = a._to_mpmath(2 * mpmath.mp.prec, allow_ints=False)
                    weight *= mpmath.rf(offset, int(n)) ** power
            return sympy.Float(weight.real / to_mpf(self._series(S.One)), digits)

    def probability_where(self, quantities: Mapping[Expr, Expr]) -> Expr:
        state = self._state(POSITION)
        gaps = [(x.xreplace(state) - value).expand() for x, value in quantities.items()]
        moving = [gap for gap in gaps if gap != 0]
        if not moving:
            return S.One
        if not all(gap.free_symbols <= {POSITION} for gap in moving):
            return super().probability_where(quantities)
        if moving[0].is_polynomial(POSITION):
            candidates = list(sympy.Poly(moving[0], POSITION).ground_roots())
        else:
            candidates = [S(n) for n in range(len(self._weights()))]
        found = [n for n in candidates if all(gap.xreplace({POSITION: n}) == 0 for gap in moving)]
        return Add(*[self.probability({0: self.origin[0] + n * self.step[0]}) for n in found])

    def check(self) -> bool:
        """Whether the flows between neighbours cancel, by the process's own rates."""
        assert isinstance(self.process, Process)
        jumps = {tuple(map(S, jump)): rate for jump, rate in self.process.jumps.items()}
        up, down = (jumps.get(tuple(s * n for n in self.step), S.Zero) for s in (1, -1))
        symbols = (up.free_symbols | down.free_symbols) - {*self.process.counts}
        values = next(sample_values(symbols, (), self.process.table.start))

        def rate(of: Expr, n: Expr) -> Expr:
            return of.xreplace(self._state(n)).xreplace(values)

        ends = [rate(down, S.Zero)]
        if self.last is not S.Infinity:
            ends.append(rate(up, self.last))
        if any(end.expand() != 0 for end in ends):
            return False
        if self.last == 0:
            return True
        # The ratio is a rational function, so it is tried off the states, where nothing vanishes.
        for n in (S(10) / 97, S(311) / 89):
            upper, lower = (
                Mul(*[(n + a).xreplace(values).evalf(30) for a in part])
                for part in (self.upper, self.lower)
            )
            flow = self.scale.xreplace(values) * upper / lower * rate(down, n + 1) / rate(up, n)
            if not abs((flow - 1).evalf(30)) < 1e-20:
                return False
        return True


def _offsets(factor: Expr) -> list[Expr]:
    """The a for which an irreducible polynomial is in proportion to the product of the n + a."""
    coefficients = sympy.Poly(factor.xreplace({POSITION: -POSITION}), POSITION).all_coeffs()
    if len(coefficients) == 2:
        return [(-coefficients[1] / coefficients[0]).expand()]
    if len(coefficients) == 3:
        centre = sympy.factor(-coefficients[1] / coefficients[0] / 2)
        spread = sympy.sqrt((4 * centre**2 - 4 * coefficients[2] / coefficients[0]).expand()) / 2
        return [centre - spread, centre + spread]
    return [Root(k, *coefficients) for k in range(len(coefficients) - 1)]


def _rising(a: Expr, n: Expr) -> Expr:
    """a (a + 1) ... (a + n - 1), in a form that is not multiplied out when values are put in."""
    if a.is_Rational and n.is_Integer:
        return sympy.rf(a, n)
    if a == 1:
        return sympy.factorial(n)
    if a.replace(sympy.floor, lambda x: x).is_rational_function() and not a.has(
        S.ImaginaryUnit, Root
    ):
        return sympy.rf(a, n, evaluate=False)
    return sympy.gamma(a + n) / sympy.gamma(a)


def _as_fraction(expr: Expr, xs: tuple[Expr, ...]) -> Expr:
    """A rational function over one denominator, with the terms of each monomial together."""
    top, bottom = sympy.fraction(sympy.cancel(expr))
    if evident_sign(bottom.xreplace(dict.fromkeys(xs, S.Zero))) == -1:
        top, bottom = -top, -bottom
    return sympy.collect(top, xs) / sympy.collect(bottom, xs)
