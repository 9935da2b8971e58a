"""`simplify` and `equals` for expressions that hold an exponential."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import sympy
from sympy import Add, Expr, S

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import metered
from sympy_ruleops.algebra._commuting import (
    are_commuting,
    coefficients_of,
    multiplied_out,
    variables_of,
)
from sympy_ruleops.algebra._exponential import (
    Exp,
    ExpProduct,
    MatrixElement,
    as_exponentials,
    moved_past,
    ordered_product,
)
from sympy_ruleops.algebra._methods import LinearCombination
from sympy_ruleops.algebra._truncated import expansion


def simplified(x: Expr, options: dict[str, Any]) -> Expr:
    """The reduced form, unless it is the longer one. `options` are those of `sympy.simplify`."""
    return min(_reduced(x, options), x, key=lambda y: len(list(sympy.preorder_traversal(y))))


def are_equal(left: Expr, right: Expr) -> bool | None:
    """Whether the two are equal as operators; None if that is not known."""
    difference = _reduced((left - as_exponentials(right)).doit(), {})
    if not difference.has(Exp):
        return multiplied_out(difference).equals(0)  # type: ignore[no-any-return]
    # The first terms of a series can show that they differ, though never that they agree.
    for x in sympy.ordered(difference.free_symbols - variables_of(difference)):
        try:
            with metered():
                terms = expansion(difference, x, S(3)).values()
        except RuleOpsError:
            continue
        known = [c for c in terms if c.is_commutative or isinstance(c, LinearCombination)]
        if any(not c.has(Exp) and c.equals(0) is False for c in known):
            return False
    return None


def _reduced(x: Expr, options: dict[str, Any]) -> Expr:
    """A form in which equal terms meet: exponentials on the right, and the rest multiplied out."""
    with metered():
        pairs = coefficients_of(_gathered(_gathered(x).expand())).items()
    return Add(*[_simplified_scalar(c, options) * word for word, c in pairs])


def _gathered(x: Expr) -> Expr:
    """Move exponentials to the right where the commutators end, and merge those that commute."""
    if x.is_Add:
        return Add(*map(_gathered, x.args))
    factors = x.args if isinstance(x, ExpProduct | MatrixElement) else ()
    for i, (left, right) in enumerate(pairwise(factors)):
        if not isinstance(left, Exp):
            continue
        if isinstance(right, Exp) and are_commuting(left.exponent, right.exponent):
            pair = [Exp(left.exponent + right.exponent)]
        elif (moved := moved_past(left, right)) is not None:
            pair = [moved, left]
        else:
            continue
        return _gathered(ordered_product(*factors[:i], *pair, *factors[i + 2 :]))
    return x


def _simplified_scalar(scalar: Expr, options: dict[str, Any]) -> Expr:
    """`simplify`, with each matrix element as a symbol."""
    masks = {element: sympy.Dummy() for element in scalar.atoms(MatrixElement)}
    result = sympy.simplify(scalar.xreplace(masks), **options)
    return result.xreplace({mask: element for element, mask in masks.items()})
