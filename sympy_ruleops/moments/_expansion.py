"""The mean of a smooth function of the counts, by Taylor expansion about their means."""

from __future__ import annotations

from collections import Counter
from functools import cache
from math import factorial, prod

from sympy import Add, Expr, Mul, S

from sympy_ruleops._limits import spend
from sympy_ruleops.moments._hierarchy import Hierarchy
from sympy_ruleops.moments._kinds import CENTRAL, Monomial, change_kind, monomials, to_raw_moments


def expand_about_means(hierarchy: Hierarchy, function: Expr) -> Expr:
    """E[f(X)] as f(E[X]) + f''(E[X]) Var[X]/2 + ..., up to the hierarchy's order."""
    process = hierarchy.process
    variables = sorted(process.index[x] for x in function.free_symbols if x in process.index)
    terms = [function]
    if hierarchy.order > 1:
        derivatives: dict[Monomial, Expr] = {(): function}
        for monomial in monomials(variables, hierarchy.order):
            previous = derivatives[monomial[:-1]]
            spend(100 * len(Add.make_args(previous)))
            derivatives[monomial] = _derivative(previous, process.counts[monomial[-1]])
            # A single deviation has mean 0, so there are no terms of degree 1.
            if len(monomial) > 1:
                central_moment = change_kind(hierarchy.kind, to_raw_moments(CENTRAL, monomial))
                factorials = prod(map(factorial, Counter(monomial).values()))
                terms.append(derivatives[monomial] / factorials * hierarchy.expr(central_moment))
    return Add(*terms).xreplace({process.counts[i]: hierarchy.symbol((i,)) for i in variables})


def _derivative(function: Expr, x: Expr) -> Expr:
    """As `diff`, which is many times slower on a quotient of sums: it asks if each part is 0."""

    @cache
    def of(part: Expr) -> Expr:
        if part == x:
            return S.One
        if part.is_Atom:
            return S.Zero
        args = part.args
        if part.is_Add:
            return Add(*map(of, args))
        if part.is_Mul:
            changing = [i for i, factor in enumerate(args) if of(factor) is not S.Zero]
            return Add(*[Mul(*args[:i], of(args[i]), *args[i + 1 :]) for i in changing])
        if part.is_Pow and part.exp.is_Integer:
            return Mul(part.exp, of(part.base), part.base ** (part.exp - 1))
        return part.diff(x)

    return of(function)
