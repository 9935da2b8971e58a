"""The total rate after n steps, and the step at which it runs out, if it does."""

from __future__ import annotations

from typing import NamedTuple

import sympy
from sympy import Dummy, Expr, S

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.algebra._scalars import is_negative, summands
from sympy_ruleops.algebra._writing import as_in_file
from sympy_ruleops.models._jumps import falls_below_zero
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.models._start import copy_symbols
from sympy_ruleops.moments._step_process import (
    JumpSteps,
    RandomCountsError,
    ReducedSteps,
    Steps,
    as_expr,
    step_laws,
)


class NegativeTotalError(RuleOpsError):
    """The total rate, or a part of it, turns negative, so the system is no process."""


class Total(NamedTuple):
    """The total rate as a function of n."""

    rate: Expr
    #: The number of steps after which nothing is left to do; None if that never happens.
    last: Expr | None
    #: What it takes of the parameters for the rate to be positive until then.
    conditions: tuple[Expr, ...]
    #: The counts on which the rates depend.
    counts: frozenset[Expr]
    #: The symbols in their initial values.
    start_symbols: frozenset[Expr]


def total_rate(steps: Steps, n: Expr) -> Total:
    """The total rate. Refuse one that is random, or of which it is unclear when it is 0."""
    general = as_expr(steps, steps.jump_moment(()))
    used = sympy.Tuple(general, *steps.rates.values()).free_symbols
    counts = used & steps.index.keys()
    # The first, quick pass refuses most totals that are random.
    for in_the_mean in True, False:
        reduced = ReducedSteps(steps, step_laws(steps, counts, n, in_the_mean=in_the_mean), n)
        rate = sympy.factor(sympy.Add(*summands(reduced.polynomial(()))))
        if not rate.free_symbols.isdisjoint(steps.index):
            shown = with_values(general.xreplace(steps.rates), steps.values)
            raise RandomCountsError(
                f"the total rate, {as_in_file(shown)}, is not seen to be a function of {n} alone."
            )
    conditions = []
    for own_rate in steps.rates.values():
        # The matches may cancel a denominator, which must not hide that there are none.
        zeros, needed = poles(own_rate, reduced, n)
        if zeros:
            raise RuleOpsError(f"the rate {own_rate} has no value after {zeros[0]} steps.")
        conditions += needed
    zeros, needed = _zeros(rate, n, "the total rate")
    if len(zeros) > 1 and not all(zero.is_Integer for zero in zeros):
        raise _unclear("the total rate", rate)
    last = min(zeros, default=None)
    _check_sign(rate, n, last)
    _check_each_rate(reduced, n, last)
    conditions = list(dict.fromkeys(conditions + needed))
    start_symbols = sympy.Tuple(*reduced.start(counts).values()).free_symbols
    # An identity such as {a:B} = N brings a number of copies into the rates.
    start_symbols |= copy_symbols(steps.system)
    return Total(rate, last, tuple(conditions), frozenset(counts), frozenset(start_symbols))


def poles(function: Expr, reduced: ReducedSteps, n: Expr) -> tuple[list[Expr], list[Expr]]:
    """The n at which a function of the counts divides by 0, and the conditions for no others."""
    zeros, conditions = [], []
    for power in sympy.ordered(function.atoms(sympy.Pow)):
        if power.exp.is_negative:
            divisor = reduced.reduced(power.base, n, "the denominator")
            own, needed = _zeros(divisor, n, f"the denominator {power.base}")
            zeros += own
            conditions += needed
    return zeros, conditions


def _zeros(function: Expr, n: Expr, what: str) -> tuple[list[Expr], list[Expr]]:
    """The n = 0, 1, ... at which a rational function is 0, and the conditions for no others."""
    numerator, denominator = sympy.fraction(sympy.factor(function))
    if numerator == 0:
        return [S.Zero], []
    final_sign = sympy.LC(numerator, n) * sympy.LC(denominator, n)
    is_linear = sympy.degree(numerator, n) == 1
    zeros, conditions = [], []
    for factor in sympy.Mul.make_args(numerator):
        base, multiplicity = factor.as_base_exp()
        if not base.has(n):
            conditions.append(sympy.Ne(base, 0))
            continue
        polynomial = sympy.Poly(base, n)
        if polynomial.domain.is_ZZ:
            zeros += [x for x in polynomial.ground_roots() if x.is_Integer and x >= 0]
            continue
        *leading, constant = polynomial.all_coeffs()
        if all(c.is_nonpositive for c in leading):
            leading, constant = [-c for c in leading], -constant
        if not all(c.is_nonnegative for c in leading):
            raise _unclear(what, function)
        if constant == 0:
            zeros.append(S.Zero)
        elif constant.is_nonnegative:
            conditions.append(constant > 0)
        elif final_sign.is_nonpositive and len(leading) == 1 and multiplicity == 1:
            # A rate cannot turn negative, so the chain does not step over this change of sign.
            zeros.append(-constant / leading[0])
            conditions.append(sympy.Contains(zeros[-1], S.Naturals0))
        elif final_sign.is_nonnegative and (is_linear or _grows(constant)):
            conditions.append(constant > 0)
        else:
            raise _unclear(what, function)
    if S.false in conditions:
        raise _unclear(what, function)
    return zeros, [condition for condition in conditions if condition is not S.true]


def _grows(constant: Expr) -> bool:
    """Whether it is positive once all the parameters are large, as N - 1 is."""
    terms = [term for term in summands(constant) if not term.is_number]
    return bool(terms) and all(term.is_nonnegative for term in terms)


def _check_sign(rate: Expr, n: Expr, last: Expr | None) -> None:
    """Refuse a total rate that is seen to turn negative before the chain stops."""
    if last is not None and not last.is_Integer:
        return
    # The sign can change only next to a zero.
    places = {0}
    for factor in sympy.Mul.make_args(sympy.numer(rate)):
        base = factor.as_base_exp()[0]
        if base.has(n) and (polynomial := sympy.Poly(base, n)).domain.is_ZZ:
            places |= {int(sympy.floor(x)) + 1 for x in polynomial.real_roots() if x >= 0}
    for k in sorted(places):
        if (last is None or k < last) and is_negative(rate.subs(n, k)):
            raise NegativeTotalError(f"the total rate {rate} is negative after {k} steps.")


def _check_each_rate(reduced: ReducedSteps, n: Expr, last: Expr | None) -> None:
    """Refuse the negative rate of a jump, which the other rates would hide in the total."""
    steps = reduced.steps
    # A model's rates are per match, and may be anything once there is none.
    if not isinstance(steps, JumpSteps) or (last is not None and last.is_Integer):
        return
    for own in steps.rates.values():
        rate = reduced.reduced(own, n, "the rate")
        if not rate.free_symbols.isdisjoint(steps.index):
            continue
        if last is None:
            positive = {x: Dummy(positive=True) for x in rate.free_symbols if not x.is_nonpositive}
            if falls_below_zero(rate.xreplace(positive), positive.get(n, n)):
                raise NegativeTotalError(f"the rate {own} turns negative after enough steps.")
        elif (left := sympy.factor(rate.xreplace({n: last}))) != 0:
            if is_negative(left) or is_negative(-left):
                raise NegativeTotalError(
                    f"a rate turns negative: after {last} steps the total rate is 0, but the rate "
                    f"{own} is not."
                )
            raise _unclear(f"after {last} steps the total rate is 0, but the rate {own}", left)


def _unclear(what: str, function: Expr) -> RuleOpsError:
    return RuleOpsError(
        f"{what} is {function}, and when that is 0 depends on the parameters. Give them values."
    )
