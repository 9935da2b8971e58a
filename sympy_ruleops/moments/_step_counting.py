"""Exact laws and histories after a whole number of steps, on the counts or on the graphs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import TypeVar

from sympy import Dummy, Expr, Mul, Pow, S

from sympy_ruleops._errors import LimitError, NotClosedError, RuleOpsError, nearest, note
from sympy_ruleops._limits import limit, metered, own_budget, spend
from sympy_ruleops._messages import message_of
from sympy_ruleops.algebra._scalars import to_python
from sympy_ruleops.calculus._evolution import AnySystem, evolution_equation
from sympy_ruleops.calculus._step_table import step_jumps
from sympy_ruleops.models._jumps import Jump
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.models._validity import check_process
from sympy_ruleops.moments._step_process import steps_of
from sympy_ruleops.moments._step_total import total_rate
from sympy_ruleops.numerics._exact_steps import (
    probabilities_after,
    weight_after,
)
from sympy_ruleops.rewriting._sums import Rational
from sympy_ruleops.solving._cases import merged
from sympy_ruleops.solving._exact_chain import ExactChain, on_a_chain
from sympy_ruleops.solving._histories import product_of_totals

Answer = TypeVar("Answer")
#: A first try at the cheap method gets the limit on work, divided by this.
_FIRST_TRY = 20


def number_of_steps(n: object) -> int:
    """`n` as a whole number, 0 or more."""
    if isinstance(n, bool) or not isinstance(n, Integral) or int(n) < 0:
        raise RuleOpsError(f"the number of steps must be a whole number, 0 or more, not {n!r}.")
    return int(n)


def closed_jumps(system: AnySystem, what: str) -> dict[Jump, Expr]:
    """The jumps with the jump 0. A refusal says that `what` needs them, and what does not."""
    try:
        return step_jumps(system)
    except (LimitError, NotClosedError) as error:
        error.args = (
            f"{what} needs jumps that close, but "
            + message_of(error)
            + "\nFrom an initial graph, histories(n) and probabilities(names, n) need no closure.",
        )
        raise


def exact_probabilities(
    system: AnySystem, names: Sequence[str], n: int, values: Mapping[str, Expr]
) -> dict[tuple[Rational, ...], Expr]:
    """The joint law of some counts after n steps, in the order of their values."""
    known = [*system.observables]
    if not isinstance(system, Model):
        known += evolution_equation(system).names
    if not names:
        raise RuleOpsError(f"expected the names of some counts, from {', '.join(known)}.")
    for name in names:
        if name not in known:
            raise RuleOpsError(f"there is no count '{name}'.{nearest(name, known)}")
    law = _on_a_chain(system, values, lambda chain: probabilities_after(chain, n, names))
    for key in law:
        for name, value in zip(names, key, strict=True):
            if value.has(S.NaN, S.ComplexInfinity):
                raise RuleOpsError(f"'{name}' has no value in a state that {n} steps can reach.")
            if not value.is_Rational:
                raise RuleOpsError(
                    f"'{name}' takes the value {value}, which is no rational number. Give its "
                    "parameters values, or ask for the counts of which it is made."
                )
    return {tuple(map(to_python, key)): law[key] for key in sorted(law)}


def total_weight(system: AnySystem, n: int, values: Mapping[str, Expr]) -> Expr:
    """bra h^n ket: the product of the total rates if they are known, and else state by state."""
    step = Dummy("n")
    try:
        with own_budget(limit("work") // _FIRST_TRY):
            total = total_rate(steps_of(system, values), step)
    except RuleOpsError:
        return _on_a_chain(system, values, lambda chain: weight_after(chain, n))
    _check(system, values)
    if total.last is not None and total.last.is_Integer and n > total.last:
        return S.Zero
    with metered():
        spend(100 * n)
    return Mul(*[total.rate.xreplace({step: S(k)}) for k in range(n)])


def weight_formula(
    system: AnySystem, n: Expr, asked: Mapping[str, Expr], values: Mapping[str, Expr]
) -> Expr:
    """bra h^n ket as a formula. It has the `asked` values, and the others where it needs them."""
    _check(system, values)
    try:
        with metered():
            formula = product_of_totals(total_rate(steps_of(system, asked), n).rate, n)
    except RuleOpsError as error:
        error.args = (
            f"no formula in {n} was found for the histories: "
            + message_of(error)
            + "\nA whole number of steps, as in histories(5), needs none.",
        )
        raise
    divisors = [power.base for power in formula.atoms(Pow) if power.exp.is_negative]
    singular = [x for x in divisors if with_values(x, values) == 0]
    if not singular:
        return formula
    needed = {s.name: values[s.name] for s in singular[0].free_symbols if s.name in values}
    shown = ", ".join(f"{name} = {value}" for name, value in sorted(needed.items()))
    note(f"this formula holds only for the model's values {shown}. It is not the general one.")
    return weight_formula(system, n, merged(dict(asked), needed), values)


def _check(system: AnySystem, values: Mapping[str, Expr]) -> None:
    """Refuse a system with a negative rate, which its total rate would hide."""
    check_process(system if isinstance(system, Model) else evolution_equation(system), values)


def _on_a_chain(
    system: AnySystem, values: Mapping[str, Expr], find: Callable[[ExactChain], Answer]
) -> Answer:
    """What `find` takes from the chain of steps, within the limit on work."""

    def within_limits(chain: ExactChain) -> Answer:
        try:
            with metered():
                return find(chain)
        except LimitError as error:
            error.args = (
                message_of(error) + "\nFor numbers, distribution and simulate take steps=.",
            )
            raise

    return on_a_chain(system, values, within_limits, by_steps=True)
