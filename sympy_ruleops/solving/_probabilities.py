"""Probabilities of a solution: from a closed form that can be expanded, else numerically."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from math import factorial, prod
from typing import Any

import mpmath
import sympy
from sympy import Expr, S

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import spend
from sympy_ruleops._messages import analysis
from sympy_ruleops._precision import working_digits
from sympy_ruleops.solving import _coefficients as series
from sympy_ruleops.solving import _special_coefficients as special
from sympy_ruleops.solving._coefficients import NUMBERS, Power, Series
from sympy_ruleops.solving._field import NoClosedForm
from sympy_ruleops.solving._flow import Flow
from sympy_ruleops.solving._numbers import check_guard_digits, require_numbers, to_mpf
from sympy_ruleops.solving._problem import Problem
from sympy_ruleops.solving._signals import Powers
from sympy_ruleops.solving._taylor import integrate_series

#: Digits beyond those asked for to which numerical integration is carried.
_GUARD = 20


def _marginal(pgf: Expr, variables: Sequence[Expr], kept: Sequence[Expr]) -> Expr:
    result = pgf.xreplace({x: S.One for x in variables if x not in kept})
    if result.has(S.NaN, S.ComplexInfinity):
        raise NoClosedForm("the generating function has a removable singularity at 1")
    return result


def formula(
    pgf: Expr,
    all_variables: Sequence[Expr],
    variables: Sequence[Expr],
    n: Powers,
    defective: bool = False,
) -> Expr:
    """The coefficient of x^n in the marginal generating function of `variables`.

    One that is `defective` may be less than 1 at x = 1.
    """
    try:
        pgf = _marginal(pgf, all_variables, variables)
        if pgf.has(*special.SPECIAL):
            with suppress(NoClosedForm):
                return special.formula(pgf, variables, n)
        probability = S(series.coefficient(series.as_powers(pgf, variables), n, series.FORMULAS))
        if defective:
            probability *= pgf.xreplace(dict.fromkeys(variables, S.One))
        # Rates and times are real, which SymPy cannot know.
        return probability.replace(
            lambda x: x.is_Pow and x.base.func is sympy.exp, lambda x: sympy.exp(x.base.exp * x.exp)
        )
    except NoClosedForm as error:
        exponents = [p.exp for p in pgf.atoms(sympy.Pow) if p.base.has(*variables)]
        marginal = pgf.free_symbols.isdisjoint(set(all_variables) - set(variables))
        if marginal and all(e.is_number for e in exponents) and min(n) >= 0:
            for x, order in zip(variables, n, strict=True):
                for _ in range(order):
                    spend(200 * sympy.count_ops(pgf))
                    pgf = pgf.diff(x)
                pgf = pgf.subs(x, 0)
            if not pgf.has(S.NaN, S.ComplexInfinity):
                return pgf / prod(map(factorial, n))
        raise RuleOpsError(
            f"no formula for this probability was found: {error}. Give the initial counts with "
            "params=, or a time for a number."
        ) from None


def numbers(
    problem: Problem,
    variables: Sequence[Expr],
    t: Expr,
    digits: int,
    box: Powers | None,
    single: bool = False,
) -> dict[Powers, Expr]:
    """The nonzero probabilities in a box; with `single`, at least that of its far corner."""
    problem = problem.marginal(tuple(variables))
    flow, start = problem.flow, problem.start
    require_numbers(*flow.q.values(), flow.v, start, but=flow.variables)
    try:
        if flow.method != "closed form" or problem.pgf.has(sympy.Integral):
            raise NoClosedForm("its coefficients are found faster by integration")
        pgf = _marginal(problem.pgf.xreplace({flow.t: t}), flow.variables, variables)
        if pgf.has(*special.SPECIAL):
            # At the start most probabilities are 0, which a formula shows only by cancellation.
            if t == 0:
                raise NoClosedForm("there is nothing to integrate")
            corner = box or _require_bounds(special.degrees(pgf, variables))
            values = special.numbers(pgf, variables, corner, digits, single)
            return _as_floats(values, digits, absolute=False)
        factors = series.as_powers(pgf, variables)
        corner = box or _require_bounds(series.degrees(factors, len(variables)))

        def wanted(numeric: Sequence[Power]) -> Series:
            if single:
                return {corner: series.coefficient(numeric, corner, NUMBERS)}
            return series.table(numeric, corner, NUMBERS)

        values = _from_closed_form(factors, wanted, digits, _orders_of_magnitude(pgf))
        return _as_floats(values, digits, absolute=False)
    except NoClosedForm:
        # The start of a count that is summed over need not be whole.
        if not problem.has_polynomial_flow:
            problem.require_power_series()
        sizes = dict(zip(variables, box or _require_bounds([None]), strict=True))
        values = _from_characteristics(flow, start, t, sizes, digits)
        return _as_floats(values, digits, absolute=True)


def number(pgf: Expr, variables: Sequence[Expr], n: Powers, digits: int) -> Expr:
    """The coefficient of x^n in a product of powers and exponentials, or `NoClosedForm`."""
    values = _from_closed_form(
        series.as_powers(pgf, variables),
        lambda numeric: {n: series.coefficient(numeric, n, NUMBERS)},
        digits,
        _orders_of_magnitude(pgf),
    )
    return _as_floats(values, digits, absolute=False).get(n, S.Zero)


def _require_bounds(degrees: Sequence[int | None]) -> Powers:
    if None in degrees:
        raise RuleOpsError("the counts are not seen to be bounded. Say how far to go, with upto=.")
    return tuple(n or 0 for n in degrees)


def _orders_of_magnitude(pgf: Expr) -> float:
    """The decimal orders of magnitude between the largest and the smallest numbers in it."""
    exponents = sum(abs(w.exp.evalf(5)) for w in pgf.atoms(sympy.exp) if w.is_number)
    bits = max((r.p.bit_length() + r.q.bit_length() for r in pgf.atoms(sympy.Rational)), default=0)
    return float(exponents / 2 + bits / 3)


def _from_closed_form(
    factors: Sequence[Power], wanted: Callable[..., Series], digits: int, span: float
) -> Series:
    """`wanted(factors)` in numbers, at rising precision while terms of both signs may cancel.

    Terms that differ beyond the precision cancel to an exact 0, so a 0 must outlast `span` digits.
    """
    extra, last = 15, None
    while True:
        with working_digits(digits + extra):
            numeric = [_in_numbers(factor) for factor in factors]
            result = wanted(numeric)
            spend(len(result) * extra // 20)
            if all(map(_has_positive_series, numeric)):
                return result
            doubtful_zero = extra < 2 * span and any(
                not c and not isinstance(c, int) for c in result.values()
            )
            if last and not doubtful_zero and _agree(result, last, digits):
                return result
        last, extra = result, 3 * extra
        check_guard_digits(extra)


def _agree(fine: Series, coarse: Series, digits: int) -> bool:
    """Whether two precisions give the same values, to one digit more than is asked for."""
    return all(abs(c - coarse.get(n, 0)) * 10**digits <= abs(c) / 10 for n, c in fine.items())


def _in_numbers(factor: Power) -> Power:
    exponent = to_mpf(factor.exponent) if isinstance(factor.exponent, Expr) else factor.exponent
    return Power({n: value for n, c in factor.series.items() if (value := to_mpf(c))}, exponent)


def _has_positive_series(factor: Power) -> bool:
    """Whether all Taylor coefficients of a factor are positive, so that nothing cancels."""
    higher = [c for n, c in factor.series.items() if any(n)]
    if factor.exponent is None or factor.is_polynomial:
        return all(c > 0 for c in (higher if factor.exponent is None else factor.series.values()))
    return bool(factor.exponent < 0 and all(c < 0 for c in higher))


def _from_characteristics(
    flow: Flow, start: Expr, t: Expr, box: Mapping[Expr, int], digits: int
) -> Series:
    """The probabilities in a box. Those below the absolute error are left out."""
    try:
        return _integrated(flow, series.as_powers(start, flow.variables), t, box, digits)
    except NoClosedForm:
        raise RuleOpsError(
            "probabilities need whole initial counts, or an initial generating function that is a "
            "product of powers and exponentials of polynomials. Use "
            + analysis("distribution")
            + "."
        ) from None


def _integrated(
    flow: Flow, outer: Sequence[Power], t: Expr, box: Mapping[Expr, int], digits: int
) -> Series:
    sizes = tuple(max(n, 0) for n in box.values())
    box = dict(zip(box, sizes, strict=True))
    with working_digits(digits + _GUARD + 12):
        *T, log_g = integrate_series(flow.q, flow.v, t, box)
        factors = [Power(log_g, None)]
        factors += [
            Power(_composed(f.series, T, sizes), f.exponent) for f in map(_in_numbers, outer)
        ]
        # Not `table`, whose shortcut for monomials takes their coefficient to be 1.
        result: Series = {(0,) * len(sizes): mpmath.mpf(1)}
        for factor in factors:
            result = series.times(result, series.expanded(factor, sizes, NUMBERS), sizes, NUMBERS)
        return {n: c for n, c in result.items() if c > mpmath.mpf(10) ** -_GUARD / 10**digits}


def _composed(polynomial: Series, T: Sequence[Series], box: Powers) -> Series:
    """A polynomial with the series T put in for its variables."""
    total: Series = {}
    for powers, c in polynomial.items():
        term: Series = {(0,) * len(box): c}
        for value, n in zip(T, powers, strict=True):
            for _ in range(n):
                term = series.times(term, value, box, NUMBERS)
        for m, d in term.items():
            total[m] = total.get(m, 0) + d
    return total


def _as_floats(values: Series, digits: int, absolute: bool) -> dict[Powers, Any]:
    """SymPy numbers. Where the error is `absolute`, a small value gets fewer digits."""

    def correct_digits(c: Any) -> int:
        return max(1, min(digits, digits + _GUARD + int(mpmath.log10(c)))) if absolute else digits

    return {n: sympy.Float(c, correct_digits(c)) for n, c in sorted(values.items()) if c}
