"""Formulas to numbers, at a precision that cancellation cannot spoil."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import mpmath
import sympy
from sympy import Expr, S
from sympy.core.evalf import PrecisionExhausted
from sympy.core.function import AppliedUndef

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import check, check_in_proportion
from sympy_ruleops.algebra._scalars import exact

#: Python refuses to print a whole number of more than 4300 digits, which this stays below.
MOST_BITS = 14_000


def check_guard_digits(extra: int) -> None:
    what = "the number of further digits that cancellation calls for"
    check_in_proportion("guard_digits", extra, what, "digits")


def check_digits(digits: int) -> None:
    if not isinstance(digits, int) or digits < 1:
        raise RuleOpsError(f"digits must be a positive integer, not {digits!r}.")
    check("digits", digits, "the precision asked for")


def check_series_order(n: int) -> None:
    if not isinstance(n, Integral) or n < 0:
        raise RuleOpsError(f"the order of a series must be a whole number, 0 or more, not {n!r}.")
    check("exponent", n, "the order of the series")


def require_numbers(*exprs: Expr, but: Any = ()) -> None:
    missing = sorted({str(s) for x in exprs for s in x.free_symbols - set(but)})
    if missing:
        raise RuleOpsError(
            f"a number needs a value for {', '.join(missing)}. "
            f"Give it in the model, or with params={{'{missing[0]}': ...}}."
        )


def refuse_unknown_functions(*exprs: Expr) -> None:
    """Refuse a function such as ``Function("f")``, which may stand in a formula but in no float."""
    if names := sorted(str(call.func) for x in exprs for call in x.atoms(AppliedUndef)):
        raise RuleOpsError(f"the function {names[0]} has no values. Write it out.")


def time_value(t: Any) -> Expr:
    value = exact(t)
    if not value.is_number or not value.is_nonnegative:
        raise RuleOpsError(f"the time must be a number, 0 or more, not {t}.")
    return value


def evaluated(expr: Expr, digits: int) -> Expr:
    """A real number to so many digits. What cancels to a thousand digits more is zero."""
    if isinstance(expr, sympy.Subs):
        # SymPy would recurse without end on the derivative of such a function at a point.
        refuse_unknown_functions(expr)
    try:
        return sympy.re(expr.evalf(digits, maxn=digits + 1000, strict=True))
    except PrecisionExhausted:
        # Also raised for a part that is zero, such as an imaginary one.
        coarse, fine = (sympy.re(expr.evalf(n, maxn=2 * n)) for n in (digits + 100, digits + 500))
        return fine.evalf(digits) if abs(coarse - fine) <= abs(fine) / 10**digits else S.Zero


def to_mpf(expr: Expr) -> Any:
    """At mpmath's working precision."""
    refuse_unknown_functions(expr)
    value = expr if expr.is_Rational else evaluated(expr, mpmath.mp.dps + 3)
    return value._to_mpmath(mpmath.mp.prec, allow_ints=False)
