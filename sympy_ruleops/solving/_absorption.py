"""`absorption_time`: the mean time until a finite chain enters a closed class."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any, Literal

import sympy
from sympy import Add, Expr, S

from sympy_ruleops._errors import LimitError, NotClosedError, RuleOpsError, note
from sympy_ruleops._limits import limit, limits, metered, own_budget
from sympy_ruleops._messages import analysis, argument, message_of
from sympy_ruleops.calculus._evolution import AnySystem, evolution_equation
from sympy_ruleops.calculus._step_table import step_table
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._parameters import in_own_symbols, resolved, with_values
from sympy_ruleops.models._validity import check_process
from sympy_ruleops.solving._cases import Params, Values, merged
from sympy_ruleops.solving._chain_arithmetic import (
    Decimals,
    Quotients,
    check_size,
    converted,
    exact_arithmetic,
    in_own_time,
)
from sympy_ruleops.solving._elimination import closed_classes, passage
from sympy_ruleops.solving._exact_chain import ExactChain, ExactCounts, ExactGraphs, on_a_chain
from sympy_ruleops.solving._finite_chain import FiniteChain, InfiniteChain
from sympy_ruleops.solving._generic_chain import generic_chain, note_nonzero

#: The digits of a result that is too large to be found exactly.
_DIGITS = 15
#: An exact attempt gets the limit on work divided by this, since another may follow.
_ATTEMPTS = 4
#: Where a number can be given instead, a formula may have only this part of its usual size.
_BESIDE_A_NUMBER = 5


def absorption_time(
    system: AnySystem, params: Params = None, *, on: Literal["counts", "graph"] | None = None
) -> Expr:
    """Find the exact mean time until a finite chain is absorbed, from its initial state.

    It is absorbed when it enters a closed class: a set of states that it never leaves, and all of
    which it keeps visiting. Most often that is one state in which nothing can happen any more.

    Parameters
    ----------
    system
        A `Model`, a `ReactionNetwork` or an `EvolutionEquation`, with its initial state.
    params
        Values, by name, to put in before solving. They may be expressions in other parameters.
    on
        Whether the states are the ``"counts"`` or the ``"graph"`` up to isomorphism. By default
        they are the counts if these close, and else the graph.

    Returns
    -------
    Expr
        A formula in the parameters, for all values at which the rates in it are positive. The
        system's own values are put in where they set the initial state or make a rate 0, and
        everywhere if the formula would be too large. If the exact number would be too large as
        well, the result is a `Float` with 15 correct digits.

    Raises
    ------
    RuleOpsError
        If the chain keeps returning to its initial state, so that it is never absorbed.
    LimitError
        If the states are too many, or the formula is too large and a parameter has no value.

    Warns
    -----
    RuleOpsWarning
        If the system's own values were put into rates, if a rate such as 1 - p is taken not to be
        0, if the result is rounded, or if something can still happen after absorption.

    See Also
    --------
    stationary : The probability of each outcome.

    Examples
    --------
    >>> absorption_time(ReactionNetwork(["X -> 0 @ k"], init={"X": 3}))
    11/(6*k)
    >>> sis = ReactionNetwork(["S + I -> 2 I @ b", "I -> S @ g"], init={"S": 2, "I": 1})
    >>> absorption_time(sis)
    (2*b**2 + 3*b*g + 3*g**2)/(3*g**3)
    >>> absorption_time(sis, {"b": 2, "g": 1})
    17/3
    """
    if on not in (None, "counts", "graph"):
        raise RuleOpsError(f"on must be 'counts', 'graph' or None, not {on!r}.")
    if not isinstance(system, Model) or on == "counts":
        system = evolution_equation(system)
        if on == "graph":
            raise RuleOpsError(
                "only a model with rules has a graph. Leave out " + argument("on", "graph") + "."
            )
    values = in_own_symbols(resolved(system.params, params), system.symbols)
    asked = in_own_symbols(resolved(dict.fromkeys(system.params), params), system.symbols)
    sizes = {name: values[name] for name in _in_initial_state(system) if name in values}
    fixed = merged(asked, sizes)

    def chain_at(more: Values, visit: Callable[[ExactChain], FiniteChain]) -> FiniteChain:
        known = merged(fixed, more)
        if isinstance(system, Model) and on == "graph":
            return visit(ExactGraphs.of_model(system, known))
        return on_a_chain(system, known, visit)

    try:
        chain, cuts = generic_chain(chain_at, values)
    except LimitError as error:
        remedy = "absorption_time needs a finite chain. " + analysis("simulate") + " takes any."
        raise LimitError(message_of(error) + "\n" + remedy, _limit_of(error)) from None
    on_counts = isinstance(chain.source, ExactCounts)
    check_process(evolution_equation(system) if on_counts else system, values, nearby=True)
    classes = closed_classes(chain.rates)
    _explain_absorption(system, chain, classes, values)
    time, used = _mean_time(chain, [state for states in classes for state in states], values)
    if own := {name: x for name, x in (cuts | used).items() if name not in asked}:
        shown = ", ".join(f"{name} = {value}" for name, value in sorted(own.items()))
        why = "The general formula is too large." if used else "It is not the general one."
        note(f"this result holds only for the model's values {shown}. {why}")
    note_nonzero((rate for row in chain.rates for rate in row.values()), values)
    if time.is_Float:
        note(f"this result is rounded to {_DIGITS} digits, since the exact one is too large.")
    return time


def _limit_of(error: LimitError) -> str | None:
    return None if isinstance(error, InfiniteChain) else error.limit


def _in_initial_state(system: AnySystem) -> set[str]:
    """The parameters on which the initial state depends."""
    amounts = system.init.values() if isinstance(system.init, Mapping) else ()
    return {symbol.name for amount in amounts for symbol in amount.free_symbols}


def _explain_absorption(
    system: AnySystem, chain: FiniteChain, classes: Sequence[Sequence[int]], values: Values
) -> None:
    """Refuse a chain that is never absorbed, and say so if absorption is not the end."""
    largest = max(map(len, classes))
    if largest > 1 and classes[0][0] == 0:
        raise RuleOpsError(
            f"the chain is never absorbed: each of its {largest} states leads to every other. "
            + analysis("stationary")
            + " gives its law in the long run."
        )
    if largest > 1:
        note(
            "this is the mean time to enter a closed class of states. The chain can go on moving "
            f"there: one class has {largest} states."
        )
    elif isinstance(system, Model) and isinstance(chain.source, ExactCounts):
        ends = [chain.states[state] for (state,) in classes]
        if not _rules_stop(system, ends, values):
            note(
                "this is the mean time until the counts stop changing. Rules that change no count "
                "may go on. For the graph, give " + argument("on", "graph") + "."
            )


def _rules_stop(model: Model, states: Sequence[tuple[Expr, ...]], values: Values) -> bool:
    """Whether no rule is seen to match any graph that has one of these counts."""
    with suppress(LimitError, NotClosedError), own_budget(limit("work") // _ATTEMPTS):
        steps = ExactCounts(step_table(evolution_equation(model)).at(values))
        return not any(map(steps.moves, states))
    return False


def _mean_time(chain: FiniteChain, closed: Sequence[int], values: Values) -> tuple[Expr, Values]:
    """The mean time to reach these states, and the values that were put in to keep it small."""
    if 0 in closed:
        return S.Zero, {}
    distinct = {rate for row in chain.rates for rate in row.values()}
    names = {symbol.name for rate in distinct for symbol in rate.free_symbols}
    used = {name: values[name] for name in names if name in values}
    size = limit("formula_size")
    try:
        with limits(formula_size=-(-size // _BESIDE_A_NUMBER) if names == used.keys() else size):
            return _exact_time(chain.rates, closed), {}
    except LimitError as error:
        refusal = error
    images = {rate: with_values(rate, used) for rate in distinct}
    rates = [{after: images[rate] for after, rate in row.items()} for row in chain.rates]
    if used:
        with suppress(LimitError):
            return _exact_time(rates, closed), used
    if missing := sorted({symbol.name for x in images.values() for symbol in x.free_symbols}):
        raise LimitError(
            message_of(refusal) + f"\nFor a number, give a value for {', '.join(missing)}, "
            f"as in params={{'{missing[0]}': ...}}.",
            refusal.limit,
        )
    numbers = Decimals(_DIGITS)
    with metered():
        times = passage(converted(rates, numbers), [closed], numbers, timed=True).times
    return numbers.expr(numbers.plus(*times.values())), used


def _exact_time(rates: Sequence[dict[int, Expr]], closed: Sequence[int]) -> Expr:
    """The sum of the mean times in the other states: as one quotient, or a sum if it is shorter."""
    unit, rates = in_own_time(rates)
    with metered(), own_budget(limit("work") // _ATTEMPTS):
        numbers = exact_arithmetic(rates)
        times = passage(converted(rates, numbers), [closed], numbers, timed=True).times.values()
        if not isinstance(numbers, Quotients):
            return numbers.expr(numbers.plus(*times)) / unit
        # Terms that divide by the same sums are added first.
        groups: dict[frozenset[object], list[Any]] = {}
        for time in times:
            groups.setdefault(frozenset(f for f, _ in time.bottom if len(f) > 1), []).append(time)
        parts = [numbers.plus(*group) for group in groups.values()]
        forms = []
        if len(parts) > 1:
            with suppress(LimitError), own_budget(limit("work") // _ATTEMPTS**2):
                forms.append(numbers.expr(reduce(numbers.plus, parts)))
        try:
            check_size(parts)
            forms.append(Add(*map(numbers.expr, parts)))
        except LimitError:
            if not forms:
                raise
    return min(forms, key=sympy.count_ops) if len(forms) > 1 else forms[0]
