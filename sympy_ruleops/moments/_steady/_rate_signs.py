"""The signs of the rates at a fixed point.

Rate equations may have rates of either sign, as a net flux has. So a point at which one is
negative is marked, and not left out.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from sympy import Expr, Float, Mul, S, factor_terms
from sympy.logic.boolalg import Boolean

from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.models._jumps import is_nonnegative
from sympy_ruleops.models._model import Model
from sympy_ruleops.moments._equations import MomentEquations
from sympy_ruleops.moments._steady._points import FixedPoint
from sympy_ruleops.moments._steady._signs import inequalities
from sympy_ruleops.moments._steady._small_algebra import value_or_nan
from sympy_ruleops.moments._table_limit import limit_rates
from sympy_ruleops.solving._problem import has_constant_slopes

#: The relative error that is allowed for in a value in floats.
_ERROR = 1e-9
_NO_FORMULA = (Float, S.NaN, S.ComplexInfinity)


class RateSigns(NamedTuple):
    #: The rates that are negative at the point, at the values of the parameters.
    negative: tuple[Expr, ...]
    #: What it takes of the parameters, beyond the point's own conditions, that no other rate is.
    conditions: tuple[Boolean, ...]


def rate_signs(point: FixedPoint) -> RateSigns:
    means = {x.factors[0]: y for x, y in point.items() if len(x.factors) == 1}
    own = {(x.lhs - x.rhs).expand() for x in point.conditions}
    negative, conditions = [], list[Boolean]()
    for rate in _doubtful_rates(point.equations):
        if not rate.free_symbols & {*point.equations._hierarchy.process.counts} <= means.keys():
            continue
        general = value_or_nan(rate, point._given)
        if _is_negative_at(general, means, point._judged_at):
            negative.append(rate)
        elif (value := general.xreplace(means)).free_symbols and not value.has(*_NO_FORMULA):
            needed = inequalities([value], strict=False, granted=point.conditions) or ()
            conditions += [x for x in needed if (x.lhs - x.rhs).expand() not in own]
    return RateSigns(tuple(negative), tuple(dict.fromkeys(conditions)))


def _doubtful_rates(equations: MomentEquations) -> list[Expr]:
    """The rates that the means determine, and to which large or small counts may give a sign."""
    system = equations._hierarchy.process.system
    if not isinstance(system, EvolutionEquation):
        return []
    # The reactants of a rule bound the states already.
    if isinstance(system._origin, Model) and not system._origin._rate_observables:
        return []
    counts = system.counts
    if equations._hierarchy.is_limit:
        rates = list(limit_rates(system).values())
    else:
        rates = [x for x in system.jumps.values() if has_constant_slopes(x, counts)]

    def is_doubtful(factor: Expr) -> bool:
        return factor.has(*counts) and not all(
            is_nonnegative(side, side.free_symbols) for side in factor.as_numer_denom()
        )

    return [
        x for x in dict.fromkeys(rates) if any(map(is_doubtful, Mul.make_args(factor_terms(x))))
    ]


def _is_negative_at(rate: Expr, means: Mapping[Expr, Expr], values: Mapping[str, Expr]) -> bool:
    rate = value_or_nan(rate, values)
    state = {x: value_or_nan(y, values) for x, y in means.items() if rate.has(x)}
    value = rate.xreplace(state)
    if value.has(S.NaN, S.ComplexInfinity):
        return False
    if value.has(Float) and value.is_number:
        # A rate that is 0 has a value of either sign in floats.
        nudged = (rate.xreplace(state | {x: y * (1 + _ERROR)}) for x, y in state.items())
        return bool((value + sum(abs(other - value) for other in nudged)).is_negative)
    return inequalities([value], strict=False) is None
