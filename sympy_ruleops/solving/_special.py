"""What a closed form may hold besides elementary functions. All evaluate through mpmath."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mpmath
import sympy
from sympy import Expr

from sympy_ruleops._limits import spend
from sympy_ruleops._names import first_unused
from sympy_ruleops._precision import working_bits


class Root(sympy.Function):  # type: ignore[misc]
    """``Root(k, a_n, ..., a_0)``: root number k of the polynomial a_n z^n + ... + a_0.

    Closed forms have it where three or more counts feed each other and the polynomial of their
    rates of decay does not factor. Unlike SymPy's `CRootOf`, it may have symbolic coefficients.
    Those formulas are symmetric in the roots, so their numbering does not matter.

    Parameters
    ----------
    k
        From 0 to n - 1. `evalf` numbers the roots by real part, then by imaginary part.
    a_n, ..., a_0
        The coefficients, highest power first.

    Examples
    --------
    >>> Root(2, 1, 0, 0, -8).evalf(5)
    2.0000
    """

    def _eval_evalf(self, precision: int) -> Expr | None:
        k, *coefficients = self.args
        if not all(c.is_number for c in coefficients):
            return None
        # Rounded up, so that the many requests of one evaluation share their work.
        return _roots(tuple(coefficients), 1 << (precision + 20).bit_length())[int(k)]

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        variable = first_unused("zwy", {x.name for x in self.free_symbols})
        polynomial = sympy.Poly(self.args[1:], sympy.Dummy(variable)).as_expr()
        inside = printer._print(polynomial)
        if variable != "z":
            inside = rf"{printer._print(sympy.Symbol(variable))} \mapsto {inside}"
        text = rf"\operatorname{{root}}_{{{self.args[0] + 1}}}\left({inside}\right)"
        return f"{text}^{{{exp}}}" if exp else text


@sympy.cacheit  # type: ignore[untyped-decorator]
def _roots(coefficients: tuple[Expr, ...], precision: int) -> list[Expr]:
    with working_bits(precision):
        values = [c._to_mpmath(2 * precision) for c in coefficients]
        roots = mpmath.polyroots(values, maxsteps=200 + 4 * precision, extraprec=2 * precision)
        # Rounded, so that the order of a conjugate pair does not depend on the precision.
        roots.sort(key=lambda z: (mpmath.mpf(mpmath.nstr(z.real, 15)), z.imag))
        return [Expr._from_mpmath(z, precision) for z in roots]


class Quadrature(sympy.Integral):  # type: ignore[misc]
    """An `Integral` over time that `evalf` compiles first; SymPy's own takes minutes on these."""

    __slots__ = ()

    def _eval_evalf(self, precision: int) -> Expr | None:
        return None if self.free_symbols else _quadrature(self, max(precision, 64))

    def _sympyrepr(self, printer: Any) -> str:
        return str(printer._print(sympy.Integral(*self.args)))


@sympy.cacheit  # type: ignore[untyped-decorator]
def _quadrature(integral: Expr, precision: int) -> Expr | None:
    *inner, (s, start, end) = integral.limits
    integrand = sympy.Integral(integral.function, *inner) if inner else integral.function
    with working_bits(precision + 20):
        known = {root: root.evalf(mpmath.mp.dps + 10) for root in integrand.atoms(Root)}
        function = sympy.lambdify(s, integrand.xreplace(known), "mpmath", dummify=True)
        a, b = (x._to_mpmath(mpmath.mp.prec, allow_ints=False) for x in (start, end))
        # Transients crowd at the start, so the pieces are refined towards it.
        span = 64 if mpmath.isinf(b) else b - a
        for halvings in (0, 8, 32):
            points = [a, *(a + span / 2**n for n in range(halvings, 0, -1)), b]
            value, error = mpmath.quad(function, points, error=True)
            if error <= mpmath.ldexp(abs(value), -precision) or a == b:
                return Expr._from_mpmath(value, precision)
    return None


class KummerLog(sympy.Function):  # type: ignore[misc]
    """``KummerLog(a, b, c, z)``: the series in the logarithmic solution of Kummer's equation.

    It is the series of 1F1(a; b; z), with term k multiplied by psi(a + k) - psi(b + k) -
    psi(c + k), where psi is the digamma function. With c = 1 it is that of DLMF 13.2.9. A gene with
    two states has it where the rates of switching add up to a whole multiple of the rate of decay,
    but are not such multiples themselves.

    Parameters
    ----------
    a, b, c
        Positive parameters.
    z
        The argument. The series converges for every value.

    Examples
    --------
    >>> KummerLog(1, 2, 1, 3).evalf(5)
    -7.6352
    """

    @classmethod
    def eval(cls, a: Expr, b: Expr, c: Expr, z: Expr) -> Expr | None:
        return sympy.digamma(a) - sympy.digamma(b) - sympy.digamma(c) if z == 0 else None

    def fdiff(self, argindex: int = 4) -> Expr:
        if argindex != 4:
            raise sympy.core.function.ArgumentIndexError(self, argindex)
        a, b, c, z = self.args
        return a / b * KummerLog(a + 1, b + 1, c + 1, z)

    def _eval_evalf(self, precision: int) -> Expr | None:
        if not all(x.is_number for x in self.args):
            return None
        # Rounded up, as for a root.
        return _kummer_log_value(self.args, 1 << (precision + 30).bit_length())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        a, b, c, z = map(printer._print, self.args)
        text = rf"\operatorname{{KummerLog}}\left({a}; {b}, {c}; {z}\right)"
        return f"{text}^{{{exp}}}" if exp else text


@sympy.cacheit  # type: ignore[untyped-decorator]
def _kummer_log_value(args: tuple[Expr, ...], precision: int) -> Expr:
    with working_bits(precision):
        values = [x._to_mpmath(precision, allow_ints=False) for x in args]
        return Expr._from_mpmath(kummer_log(*values), precision)


def kummer_log(a: Any, b: Any, c: Any, z: Any) -> Any:
    """`KummerLog` of mpmath's numbers."""
    # Terms may be as large as exp |z|, and their sum as small as exp -|z|.
    wanted, needed = mpmath.mp.prec + 30, 0 if z == abs(z) else int(1.5 * abs(z))
    bits = wanted + 2 * needed
    spend(int(abs(z)) * (1 + bits // 1000) * 12)
    with working_bits(bits):
        term, total, k = mpmath.mpf(1), mpmath.mpf(0), 0
        weight = mpmath.mpf(0)
        peak = 2 * int(abs(z))
        while k <= peak or mpmath.mag(term) > max(mpmath.mag(total), -needed) - wanted:
            term *= (a + k) * z / ((b + k) * (k + 1))
            weight += 1 / (a + k) - 1 / (b + k) - 1 / mpmath.mpf(c + k)
            total, k = total + term * weight, k + 1
    # The weight of the first term multiplies a 1F1, and needs none of the further digits.
    constant = _digamma(a) - _digamma(b) - _digamma(c)
    return total + constant * hypergeometric([a], [b], z)


def _digamma(x: Any) -> Any:
    """mpmath's is slow at high precision, so whole and half numbers are summed instead."""
    if not (mpmath.isint(2 * x) and 0 < mpmath.re(x) < 10**5):
        spend(mpmath.mp.prec**2 // 20)
        return mpmath.digamma(x)
    first = -mpmath.euler if mpmath.isint(x) else -mpmath.euler - 2 * mpmath.ln2
    return first + mpmath.fsum(1 / mpmath.mpf(x - k) for k in range(1, int(mpmath.ceil(x))))


def hypergeometric(upper: Sequence[Any], lower: Sequence[Any], z: Any) -> Any:
    """pFq of mpmath's numbers. Its own bounds on the work are too low for counts in thousands."""
    size = int(abs(z) ** (0.5 if len(upper) < len(lower) else 1))
    spend(3 * size * (1 + (size + mpmath.mp.prec) // 5000))
    if len(upper) == len(lower) == 1 and mpmath.re(z) < 0 and not mpmath.mp.isnpint(upper[0]):
        # Kummer's transformation spares the series its cancellation.
        return mpmath.exp(z) * hypergeometric([lower[0] - upper[0]], lower, -z)
    room = 10 * (size + mpmath.mp.prec)
    return mpmath.hyper(upper, lower, z, maxterms=10**6 + room, maxprec=10**5 + room, zeroprec=room)
