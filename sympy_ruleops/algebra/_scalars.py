"""Commutative coefficients: their normal form, and arithmetic that refuses to explode."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from math import comb, log10, prod
from operator import mul
from typing import Any

import sympy
from sympy import Add, Expr, Mul, S
from sympy.polys.rings import sring

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import check, metered, spend
from sympy_ruleops.algebra._signs import outline, settle_signs
from sympy_ruleops.rewriting._sums import Rational


def to_sympy(value: Rational) -> Expr:
    if isinstance(value, int):
        return sympy.Integer(value)
    return sympy.Rational(value.numerator, value.denominator)


def to_python(value: Expr) -> Rational:
    return int(value.p) if value.q == 1 else Fraction(value.p, value.q)


def as_expr(value: object) -> Expr:
    """A SymPy expression from one or from a number. Text is never evaluated."""
    try:
        result = None if isinstance(value, str) else sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        result = None
    if not isinstance(result, Expr):
        raise RuleOpsError(f"expected a number or a SymPy expression, but got {value!r}.")
    return result


def exact(value: object) -> Expr:
    """`value` as an expression. A float is read as the decimal that it prints as: 0.1 is 1/10."""
    # NumPy's narrow floats print shorter than SymPy would read them.
    narrow = type(value).__name__ in ("float16", "float32")
    expr = as_expr(float(str(value)) if narrow else value)
    if expr.has(S.NaN, S.Infinity, S.NegativeInfinity, S.ComplexInfinity):
        raise RuleOpsError(f"expected a finite value, but got {value}.")
    return expr.xreplace(
        {
            x: sympy.Rational(repr(float(x)) if x._prec <= 53 else str(x))
            for x in expr.atoms(sympy.Float)
        }
    )


def summands(coefficient: Expr) -> tuple[Expr, ...]:
    """The terms of a coefficient in normal form.

    It is expanded over one denominator in lowest terms, with the exponentials of a term merged.
    A symbol that divides the denominator is a factor by itself, so that k/(x (a + b)) is seen to
    be a power of x.
    """
    if coefficient.is_Atom:
        return () if coefficient.is_Number and not coefficient else (coefficient,)
    terms: tuple[Expr, ...] = Add.make_args(coefficient)
    if all(_is_monomial(term) for term in terms):
        return terms
    with metered():
        # Expanding is slow in SymPy; the few terms of an ordinary rate are free.
        spend(500 * max(0, _expanded_size(coefficient) - 100))
    return _summands(coefficient)


@lru_cache(maxsize=8192)
def _summands(coefficient: Expr) -> tuple[Expr, ...]:
    numerator, denominator = coefficient, S.One
    if _divides_by_sum(numerator):
        if (terms := _over_own_denominators(coefficient)) is not None:
            return terms
        with metered():
            # Every term of the numerator will carry the whole denominator.
            spend(50 * max(0, prod(map(_polynomial_size, numerator.as_numer_denom())) - 1000))
        numerator, denominator = sympy.fraction(sympy.cancel(numerator))
        if denominator.has(sympy.exp):
            terms = _over_own_denominators(numerator / sympy.factor_terms(denominator))
            if terms is not None:
                return terms
        denominator = _with_symbols_apart(denominator)
    if numerator.is_Mul and sum(factor.is_Add for factor in numerator.args) > 8:
        # A long falling factorial: `expand` would take minutes, where a ring takes a second.
        numerator = reduce(mul, sring(numerator.args)[1]).as_expr()
    terms = Add.make_args(sympy.expand(numerator, log=False))
    total = Add(*[_merge_exponentials(term / denominator) for term in terms])
    return () if total is S.Zero else Add.make_args(total)


def _with_symbols_apart(polynomial: Expr) -> Expr:
    """x*(a + b) for a*x + b*x."""
    if not polynomial.is_Add:
        return polynomial
    factors = Mul.make_args(sympy.factor_terms(polynomial))
    shared = Mul(*[x for x in factors if x.as_base_exp()[0].is_Symbol])
    return shared * Add(*[term / shared for term in polynomial.args])


def _over_own_denominators(coefficient: Expr) -> tuple[Expr, ...] | None:
    """The terms of a sum of exponentials times fractions; None if it is no such sum.

    Over one denominator, each decaying exponential would be multiplied into that denominator.
    """
    parts = _by_exponent(coefficient) if coefficient.has(sympy.exp) else None
    if parts is None:
        return None
    total = Add(*[x * sympy.exp(exponent) for exponent, c in parts.items() for x in summands(c)])
    return () if total is S.Zero else Add.make_args(total)


def _by_exponent(expr: Expr) -> dict[Expr, Expr] | None:
    """A sum of terms c exp(x) as {x: c}; None if an exponential is inside anything else."""
    if not expr.has(sympy.exp):
        return {S.Zero: expr}
    if expr.func is sympy.exp:
        return {sympy.expand(expr.exp, log=False): S.One}
    parts = [_by_exponent(arg) for arg in expr.args] if expr.is_Add or expr.is_Mul else [None]
    total = {S.Zero: S.Zero if expr.is_Add else S.One}
    for part in parts:
        if part is None:
            return None
        terms = list(part.items())
        if expr.is_Mul:
            terms, total = [(x + y, c * d) for x, c in total.items() for y, d in terms], {}
        for exponent, c in terms:
            total[exponent] = total.get(exponent, S.Zero) + c
    return total


def _is_monomial(term: Expr) -> bool:
    return all(
        x.is_Symbol or x.is_Rational or (x.is_Pow and x.base.is_Symbol and x.exp.is_Integer)
        for x in Mul.make_args(term)
    )


def _polynomial_size(expr: Expr) -> int:
    return min(_expanded_size(expr), prod(degree + 1 for degree in _degrees(expr).values()))


def _divides_by_sum(expr: Expr) -> bool:
    if expr.is_Pow:
        return bool(expr.base.is_Add and expr.exp.is_Number and expr.exp < 0) or (
            _divides_by_sum(expr.base)
        )
    return bool(expr.is_Add or expr.is_Mul) and any(map(_divides_by_sum, expr.args))


def _merge_exponentials(term: Expr) -> Expr:
    powers, others = sympy.sift(Mul.make_args(term), lambda f: f.func is sympy.exp, binary=True)
    return Mul(*others, sympy.exp(Add(*[f.exp for f in powers]))) if len(powers) > 1 else term


def _expanded_size(expr: Expr) -> int:
    """An upper bound on the number of terms after expanding, checked against the limit."""
    if expr.is_Atom:
        return 1
    sizes = [_expanded_size(arg) for arg in expr.args]
    size = sum(sizes) if expr.is_Add else prod(sizes) if expr.is_Mul else 1
    if expr.is_Pow and expr.exp.is_Rational and sizes[0] > 1:
        power = abs(int(expr.exp))
        check("exponent", power, f"the exponent {expr.exp}")
        size = comb(power + sizes[0] - 1, power)
    if expr.is_Mul and size > 1000:
        size = min(size, prod(degree + 1 for degree in _degrees(expr).values()))
    check("terms", size, "the number of terms in an expanded coefficient")
    return size


def _degrees(expr: Expr) -> dict[Expr, int]:
    """A bound on the degree in each symbol or function, for products of many small factors."""
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return {x: n * int(expr.exp) for x, n in _degrees(expr.base).items()}
    if not (expr.is_Add or expr.is_Mul):
        return {} if expr.is_Number else {expr: 1}
    result: dict[Expr, int] = {}
    for arg in expr.args:
        for x, n in _degrees(arg).items():
            result[x] = max(result.get(x, 0), n) if expr.is_Add else result.get(x, 0) + n
    return result


def _digits(expr: Expr) -> float:
    """About how many digits the longest numerator or denominator in it has."""
    return max((log10(max(abs(x.p), x.q)) for x in expr.atoms(sympy.Rational)), default=0)


def guarded(function: Any, *args: Expr) -> Expr:
    """Return `function(*args)`. Refuse a number that is too large, infinite or not real."""
    if function in (sympy.Pow, sympy.exp) and args[-1].is_number:
        size = abs(args[-1].evalf(5))
        check("exponent", size, "the size of an exponent")
        if function is sympy.Pow:
            check("digits", size * _digits(args[0]), "the number of digits in a power")
    elif function is Mul:
        check("digits", sum(_digits(a.as_coeff_Mul()[0]) for a in args), "the digits of a product")
    elif function is sympy.factorial and args[0].is_number:
        check("exponent", abs(args[0]), "the argument of a factorial")
    if function not in (Add, Mul):
        for arg in args:
            settle_signs(arg)
    result = function(*args)
    if result.has(S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity):
        raise RuleOpsError("this has no finite value: it divides by zero or takes log(0).")
    if result.has(S.ImaginaryUnit) or (result.is_number and result.is_extended_real is False):
        raise RuleOpsError("this is not a real number.")
    if result.is_number and not result.is_Rational:
        check("digits", sympy.log(abs(result.evalf(5)) + 1) / 2.3, "the number of digits")
    if function is sympy.Pow:
        for power in result.atoms(sympy.Pow):
            if power.exp.is_Number:
                check("exponent", abs(power.exp), "the size of an exponent")
    return result


def substitute(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """Put values for the symbols of a commutative expression, refusing what `guarded` does."""
    if expr.is_Atom:
        return values.get(expr, expr)
    if values.keys().isdisjoint(expr.free_symbols):
        return expr
    if not isinstance(expr, Expr):
        return expr.func(*[substitute(arg, values) for arg in expr.args])  # A condition.
    if isinstance(expr, sympy.Piecewise):
        return _substitute_by_cases(expr, values)
    return guarded(expr.func, *[substitute(arg, values) for arg in expr.args])


def _substitute_by_cases(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """A case that does not apply need have no value, so it is not evaluated."""
    cases = []
    for value, condition in expr.args:
        decided = substitute(condition, values)
        if decided is not S.false:
            cases.append((substitute(value, values), decided))
        if decided is S.true:
            break
    if not cases:
        raise RuleOpsError("this has no value: none of its cases applies.")
    return sympy.Piecewise(*cases)


@lru_cache(maxsize=4096)
def is_negative(expr: Expr) -> bool:
    """Whether it is seen to be negative for all positive values of its symbols."""
    positive = {x: sympy.Dummy(positive=True) for x in expr.free_symbols if not x.is_nonpositive}
    return bool(outline(expr, positive).is_negative)


def factored_terms(polynomial: Expr, variables: set[Expr]) -> list[tuple[Expr, Expr]]:
    """A polynomial as a short sum of (rate, factored polynomial in the variables alone)."""
    by_rate: dict[Expr, list[Expr]] = {}
    for term in summands(polynomial):
        scalar, monomial = term.as_independent(*variables, as_Add=False)
        number, rate = scalar.as_coeff_Mul(rational=True)
        by_rate.setdefault(rate, []).append(number * monomial)
    by_shape: dict[Expr, list[Expr]] = {}
    for rate, terms in by_rate.items():
        number, shape = _factor(Add(*terms))
        by_shape.setdefault(shape, []).append(number * rate)
    pairs = [(Mul(*_factor(Add(*rates))), shape) for shape, rates in by_shape.items()]
    return sorted(pairs, key=lambda pair: sympy.default_sort_key(pair[0].as_coeff_Mul()[::-1]))


@lru_cache(maxsize=4096)
def _factor(expr: Expr) -> tuple[Expr, Expr]:
    """Return (rational number, the rest), with the rest factored if it is small."""
    # Factoring has no bound on its time, and only makes a formula look better.
    is_small = expr.is_Add and len(expr.args) <= 200 and sum(_degrees(expr).values()) <= 40
    number, rest = (sympy.factor(expr) if is_small else expr).as_coeff_Mul(rational=True)
    return number, rest


def tidy(polynomial: Expr, variables: set[Expr]) -> Expr:
    """A rate as one would write it: `k*(n - 1)*m + c*n`."""
    terms = [Mul(rate, shape) for rate, shape in factored_terms(polynomial, variables)]
    if len(terms) > 1 and set.intersection(*[term.free_symbols for term in terms]) - variables:
        return min(Add(*terms), sympy.factor_terms(Add(*terms)), key=sympy.count_ops)
    return Add(*terms)
