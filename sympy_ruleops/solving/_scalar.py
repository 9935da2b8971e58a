"""Closed forms for one characteristic, dT/dt = q(T), that is not linear with constant rates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy
from sympy import Add, Expr, Mul, S, exp, log

from sympy_ruleops._limits import check


class Orbit(NamedTuple):
    """T(t), and the integral over time of a function of T (None if it has no closed form)."""

    value: Expr
    integral: Callable[[Expr], Expr | None]


def riccati(q: Expr, x: Expr, t: Expr) -> Orbit:
    """For q = scale f1 f2 with linear factors, f1(T)/f2(T) is an exponential."""
    a, b, c = sympy.Poly(q, x).all_coeffs()
    # SymPy's `factor_list` fails on a factor such as sqrt(k + 1).
    powers = (f.as_base_exp() for f in Mul.make_args(sympy.factor(q)) if f.has(x))
    linear = [f for f, n in powers for _ in range(n)]
    if len(linear) == 2:
        f1, f2 = sorted(linear, key=lambda f: f.subs(x, 1).expand() != 0)
    else:
        f1, f2 = (
            2 * a * x + b + sign * sympy.sqrt((b**2 - 4 * a * c).expand()) for sign in (-1, 1)
        )
    (p1, q1), (p2, q2) = ((f.diff(x), f.subs(x, 0)) for f in (f1, f2))
    scale, gap = sympy.cancel(a / (p1 * p2)), sympy.factor((p1 * q2 - p2 * q1).expand())
    if gap == 0:
        w = 1 - scale * p2 * f1 * t
        value = (x + scale * p2 * q1 / p1 * f1 * t) / w
    else:
        growth = exp(Mul(scale, gap, t))
        bottom = p1 * f2 - p2 * f1 * growth
        value, w = (q2 * f1 * growth - q1 * f2) / bottom, bottom / gap

    def integral(v: Expr) -> Expr | None:
        # v = u q + multiple f1 + constant, with q dt = dT and f1 dt = -dlog(w)/(scale p2).
        pole = v.expand().coeff(x, -1) / c if c != 0 else S.Zero
        rest = sympy.cancel(v - pole * q / x)
        if not rest.is_polynomial(x):
            return None
        u, remainder = sympy.div(rest, q, x)
        multiple, potential = remainder.diff(x) / p1, sympy.Poly(u, x).integrate().as_expr()
        return Add(
            potential.subs(x, value) - potential,
            sympy.factor(pole) * log(value / x),
            sympy.factor(-multiple / (scale * p2)) * log(w),
            sympy.factor(remainder - multiple * f1) * t,
        )

    return Orbit(value, integral)


def bernoulli(a: Expr, b: Expr, m: int, x: Expr, t: Expr) -> Orbit:
    """For q = a T + b T^(m+1), (x/T)^m obeys a linear equation."""
    if a == 0:
        z = 1 - m * b * x**m * t
    else:
        ratio = sympy.factor(b / a)
        z = (1 + ratio * x**m) * exp(Mul(-m, sympy.factor(a), t)) - ratio * x**m

    def integral(v: Expr) -> Expr | None:
        # d log T = (a + b T^m) dt.
        multiple = v.expand().coeff(x, m)
        constant = (v - multiple * x**m).expand()
        if constant.has(x) or multiple.has(x):
            return None
        weight = sympy.factor(multiple / b)
        return -weight / m * log(z) + sympy.factor(constant - weight * a) * t

    return Orbit(x * z ** sympy.Rational(-1, m), integral)


def driven(
    steady: Expr, z: Expr, r: Expr, forcing: Sequence[tuple[Expr, Expr]], start: Expr, t: Expr
) -> tuple[Expr, list[Expr]]:
    """y(t) for y' = (steady + r z e^(r t)) y + the sum of c e^(rate t), and what it assumes."""
    w, assumed = z * exp(r * t), []
    particular = S.Zero
    for c, rate in forcing:
        nu = sympy.factor((rate - steady) / r)
        if nu.is_Integer and nu <= 0:
            particular += c / r * exp(w) * _resonant(int(-nu), z, r, t) * exp(rate * t)
        else:
            particular += (
                sympy.factor(c / (rate - steady)) * exp(rate * t) * sympy.hyper([1], [nu + 1], w)
            )
            assumed.append(sympy.Not(sympy.Contains(-nu, S.Naturals0)))
    free = exp(steady * t) * exp(z * (exp(r * t) - 1))
    return free * (start - particular.subs(t, 0)) + particular, assumed


def _resonant(n: int, z: Expr, r: Expr, t: Expr) -> Expr:
    """r e^(n r t) times an antiderivative of e^(-n r t) exp(-z e^(r t))."""
    check("exponent", n, "the ratio of two rates in a cascade")
    w = -z * exp(r * t)
    below = Add(*[w**j / (sympy.factorial(j) * (j - n)) for j in range(n)])
    above = w ** (n + 1) / sympy.factorial(n + 1) * sympy.hyper([1, 1], [2, n + 2], w)
    return below + w**n / sympy.factorial(n) * r * t + above
