"""The one way from an exponential to the analyses that evaluate it, which lie in later folders.

Each is named here and imported when it is first needed. So nothing depends on what a program has
imported before, and an expression that was just unpickled evaluates as a new one does.
"""

from __future__ import annotations

from collections.abc import Sequence
from pkgutil import resolve_name

from sympy import Expr

#: What `doit` tries on a product that holds an `Exp`, in this order, as "module:function".
#: A function is given the tuple of noncommuting factors, left to right, without the coefficient.
#: Neighbouring rules, bras and kets are multiplied out already, so a factor may be a sum of them.
#: It returns the value of that product, or None to leave it as it is.
PRODUCTS: tuple[str, ...] = (
    # Exp(A) * h * Exp(-A)
    "solving._conjugation:conjugated",
    "solving._action:shifted",
    # bra * O * Exp(t*H) * ket, and either end of it alone
    "moments._expectation:evaluate_on_states",
)
#: (A, f) -> exp(A) f, for a differential operator and a function.
ACTION = "solving._action:applied"
#: These are in this folder, but are built on the files that call them.
BOSON_POLYNOMIAL = "algebra._bosons:normal_order"
OWN_EXPONENTIALS = "algebra._exponential:as_exponentials"
SIMPLIFIED = "algebra._exponential_simplification:simplified"
ARE_EQUAL = "algebra._exponential_simplification:are_equal"


def call(name: str, *args: object) -> Expr:
    """Call one of the functions that are named above."""
    return resolve_name(f"sympy_ruleops.{name}")(*args)


def evaluated(factors: Sequence[Expr]) -> Expr | None:
    """The value of a product of operators, from the first analysis that knows it."""
    for name in PRODUCTS:
        value = call(name, tuple(factors))
        if value is not None:
            return value
    return None
