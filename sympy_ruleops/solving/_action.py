"""The exponential of a differential operator, applied to a function."""

from __future__ import annotations

import sympy
from sympy import Add, Expr

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._limits import check, metered, spend
from sympy_ruleops.algebra._commuting import common_factor, require_smooth
from sympy_ruleops.algebra._exponential import Exp, InPlace, ordered_product
from sympy_ruleops.calculus._differential import DifferentialOperator
from sympy_ruleops.solving._flow import solve_semilinear


def applied(A: Expr, f: Expr) -> Expr:
    """exp(A) f: by the flow if A is of first order, and otherwise if the series can be summed."""
    if not isinstance(A, DifferentialOperator):
        raise RuleOpsError(
            f"only the exponential of a differential operator acts on a function, not {Exp(A)}. "
            "Multiply an exponential of rules by a ket."
        )
    if A.order == 1:
        time, D = common_factor(A)
        flow = solve_semilinear(D, sympy.Dummy("time"))
        if flow.method == "closed form":
            return flow(f).subs(flow.t, time)
    require_smooth(A, f)
    with metered():
        value = _summed(A, f)
    if value is None:
        reason = "its flow has none" if A.order == 1 else "the operator is not of first order"
        raise RuleOpsError(
            f"no closed form was found for {Exp(A)} on {f}: {reason}. Apply its series instead, "
            "as in Exp(t*D).series(t, 4).removeO()(f)."
        )
    return value


def _summed(A: Expr, f: Expr) -> Expr | None:
    """The series of exp(A) f, if f is an eigenfunction, or a polynomial whose degree A lowers."""
    variables = list(A._variables())
    if f == 0:
        return f
    eigenvalue = sympy.cancel(A(f) / f)
    if not eigenvalue.has(*variables):
        return sympy.exp(eigenvalue) * f
    terms = [f]
    while terms[-1] != 0:
        check("exponent", len(terms), "the degree of the polynomial")
        spend(100 * len(Add.make_args(terms[-1])) * len(A.terms))
        following = sympy.expand(A(terms[-1]) / len(terms))
        before, after = terms[-1].as_poly(*variables), following.as_poly(*variables)
        if before is None or after is None:
            return None
        if following != 0 and after.total_degree() >= before.total_degree():
            return None
        terms.append(following)
    return Add(*terms)


def shifted(factors: tuple[Expr, ...]) -> Expr | None:
    """Evaluate Exp(A) * f(x) * Exp(-A) as f(T(x)), for A of first order and any function f."""
    for i in range(len(factors) - 2):
        left, f, right = factors[i : i + 3]
        if not (isinstance(left, Exp) and isinstance(f, InPlace) and right == left**-1):
            continue
        A = left.exponent
        if not isinstance(A, DifferentialOperator) or A.order != 1:
            continue
        try:
            # The term without a derivative gives a prefactor, which cancels.
            value = applied(A - A(1), f.args[0])
        except LimitError:
            raise
        except RuleOpsError:
            continue
        return ordered_product(*factors[:i], value, *factors[i + 3 :]).doit()
    return None
