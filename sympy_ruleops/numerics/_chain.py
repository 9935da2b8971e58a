"""The counts of a system as a Markov chain with numeric rates, and when to use them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import compress
from math import inf, lcm, log, nan
from operator import add, sub
from typing import Any, NamedTuple, TypeAlias

import mpmath
import numpy as np
import sympy
from sympy import Expr, Mul, Symbol

from sympy_ruleops._errors import LimitError, NotClosedError, RuleOpsError
from sympy_ruleops._messages import argument, message_of
from sympy_ruleops.algebra._chart import rational_sum
from sympy_ruleops.algebra._signs import nested_sums
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.calculus._evolution import AnySystem, evolution_equation
from sympy_ruleops.calculus._step_table import step_table
from sympy_ruleops.models._bounds import has_finitely_many_states
from sympy_ruleops.models._initial import initial_parts
from sympy_ruleops.models._jumps import JumpTable, Label, faulty_rate, negative_count, state_text
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.models._start import at_values, start_counts
from sympy_ruleops.models._validity import check_process
from sympy_ruleops.numerics._inputs import Array
from sympy_ruleops.numerics._mass_action import MassAction, split_choices
from sympy_ruleops.rewriting._motifs import connected_pieces
from sympy_ruleops.solving._numbers import refuse_unknown_functions

#: Each count in units of its smallest step, so a whole number.
State: TypeAlias = tuple[int, ...]
#: What a compiled rate raises in a state where it has no real value.
_UNDEFINED = (ArithmeticError, TypeError, ValueError)
#: The cost of a jump with the drift. It is above 0 so that nearer states come first.
_LEAST_STEP_COST = 0.05


class Channel(NamedTuple):
    """One way to jump. `label` is for messages."""

    jump: State
    rate: Expr | MassAction
    label: Label


class Counts(NamedTuple):
    """The equation of a system's counts, and its jumps. By steps, these include the jump 0."""

    equation: EvolutionEquation
    jumps: JumpTable


def _counts(system: AnySystem, by_steps: bool) -> Counts:
    equation = evolution_equation(system)
    return Counts(equation, step_table(equation) if by_steps else equation._jump_table())


def closed_counts(system: AnySystem, on: str | None, by_steps: bool) -> Counts | None:
    """The counts, or None if the work is to be done on the graph."""
    if on not in (None, "counts", "graph"):
        remedy = " Give reaction_network(model) as the system." if on == "network" else ""
        raise RuleOpsError(f"on must be 'counts', 'graph' or None, not {on!r}.{remedy}")
    if not isinstance(system, Model):
        counts = _counts(system, by_steps)
        if on == "graph":
            raise RuleOpsError(
                "only a model with rules has a graph. Leave out " + argument("on", "graph") + "."
            )
        return counts
    if on == "graph" or (on is None and not system.observables):
        return None
    if on is None and initial_parts(system.init) and _has_disconnected_observable(system):
        return None
    try:
        return _counts(system, by_steps)
    except (NotClosedError, LimitError) as error:
        if on is None and initial_parts(system.init):
            return None
        if on is None:
            remedy = "Or give the initial graph, as in 'init {a -- b}', to work on the graph."
            error.args = (message_of(error) + f"\n{remedy}",)
        raise


def _has_disconnected_observable(model: Model) -> bool:
    """Such a count is no variable of an evolution equation, but a graph has a value for it."""
    motifs = (motif for x in model.observables.values() for motif in rational_sum(x))
    return any(len(connected_pieces(motif)) > 1 for motif in motifs)


class Chain:
    """The Markov chain of the counts, at given values of the parameters.

    Its formulas are in the symbols n0, n1, ..., so no name that a user chose is ever compiled. It
    can be pickled, which sends it to the workers of an executor.
    """

    def __init__(self, counts: Counts, values: Mapping[str, Expr]) -> None:
        equation, jumps = counts
        self.names = equation.names
        if not self.names and not equation.observables:
            raise RuleOpsError("the system has nothing to count. Add a reaction or an observable.")
        table = jumps.rows
        positions = {x: i for i, x in enumerate(equation.counts)}
        splits = [split_choices(row.rate, positions) for row in table]
        # A large network has few distinct constants.
        given = {others: Mul(*others) for others, _ in splits}
        # All at once, so that one message names every missing value.
        wanted = [*given.values(), *equation.observables.values(), *equation.init.values()]
        exprs = iter(at_values(wanted, values, equation.counts))
        factors = {others: next(exprs) for others in given}
        derived = {name: next(exprs) for name in equation.observables}
        start = start_counts(self.names, equation.init, values)
        check_process(equation, values, nearby=True)

        # For each count, the amounts by which it can change.
        steps = [
            set(column)
            for column in zip((0,) * len(start), *(row[0] for row in table), strict=True)
        ]
        #: What makes each count, and each of its steps, a whole number.
        self.scales = [
            lcm(n.q, *(d.denominator for d in ds)) for n, ds in zip(start, steps, strict=True)
        ]
        self.start = self._to_state(start)
        self.symbols = [Symbol(f"n{i}") for i in range(len(start))]
        #: The counts that are never negative in a valid system.
        self.unsigned = list(jumps.unsigned)
        # A count that never changes is replaced by its initial value.
        images = {
            x: self.symbols[i] / self.scales[i] if any(steps[i]) else start[i]
            for i, x in enumerate(equation.counts)
        }
        unscaled = {i for x, i in positions.items() if images[x] == self.symbols[i]}
        self.channels: list[Channel] = []
        for row, (others, reactants) in zip(table, splits, strict=True):
            rate = MassAction.of(factors[others], reactants)
            if rate is None or not unscaled.issuperset(reactants):
                rate = _factor_differences(with_values(row.rate, values).xreplace(images))
            if rate != 0:
                self.channels.append(Channel(self._to_state(row.jump), rate, row.label))
        self._table, self._values = jumps, dict(values)
        self.derived = {name: x.xreplace(images) for name, x in derived.items()}

    def _to_state(self, counts: Sequence[Any]) -> State:
        """Scale counts, or a jump, to whole numbers."""
        whole = [0] * len(counts)
        for i in nonzero(counts):
            whole[i] = int(counts[i] * self.scales[i])
            if not -(2**53) <= whole[i] < 2**53:
                name = self.names[i]
                raise RuleOpsError(f"{name} is too large to count exactly. Keep it below 2**53.")
        return tuple(whole)

    def formula(self, channel: Channel) -> Expr:
        """The rate of a channel, in `symbols`."""
        rate = channel.rate
        return rate.formula(self.symbols) if isinstance(rate, MassAction) else rate

    def __getstate__(self) -> dict[str, Any]:
        # The compiled rates cannot be pickled, so each worker compiles them again.
        return {name: value for name, value in vars(self).items() if name != "_rates"}

    def _compile(self, exprs: Sequence[Expr]) -> Callable[..., list[float]]:
        # Python's factorial takes no floats, and has no bound on its time.
        exprs = [
            x.replace(sympy.factorial, lambda n: sympy.gamma(n + 1)).xreplace(
                {sympy.zoo: sympy.nan}
            )
            for x in exprs
        ]
        refuse_unknown_functions(*exprs)
        modules = [{"mpf": _constant}, "math", "mpmath"]
        return sympy.lambdify(self.symbols, exprs, modules, docstring_limit=0)  # type: ignore[no-any-return]

    @cached_property
    def _rates(self) -> Callable[..., list[float]]:
        return self._compile([self.formula(channel) for channel in self.channels])

    def is_finite(self) -> bool:
        """Whether it is seen to have finitely many states, so that it cannot explode."""
        return has_finitely_many_states(self._table.at(self._values))

    def describe(self, state: State) -> str:
        """The state as text, for a message."""
        return state_text(self.names, list(map(sympy.Rational, state, self.scales)))

    def rates(self, state: State) -> list[float]:
        """The rate of each channel. A state that a valid system cannot be in is refused."""
        for i in self.unsigned:
            if state[i] < 0:
                raise negative_count(self.names[i], self.describe(state))
        try:
            rates = self._rates(*map(float, state))
            if not rates or (min(rates) >= 0 and sum(rates) < inf):
                return rates
        except _UNDEFINED:
            pass
        # Some rate is faulty. Evaluate them one by one to say which.
        for channel in self.channels:
            rate = _evaluate(self._compile([self.formula(channel)]), state)
            if not 0 <= rate < inf:
                raise faulty_rate(channel.label, rate, self.describe(state))
        raise RuleOpsError(f"the total propensity overflows at {self.describe(state)}.")

    def check_state(self, state: State) -> None:
        """Refuse what `rates` would. Where all is well, mass action is not compiled for this."""
        laws = [c.rate for c in self.channels if isinstance(c.rate, MassAction)]
        is_plain = len(laws) == len(self.channels) and min(state, default=0) >= 0
        if not (is_plain and sum(law.at(state) for law in laws) < inf):
            self.rates(state)

    def successors(self, state: State) -> Iterator[tuple[State, float]]:
        """Yield (next state, rate) for each channel that can fire."""
        for channel, rate in zip(self.channels, self.rates(state), strict=True):
            if rate:
                yield tuple(map(add, state, channel.jump)), rate

    def step_costs(self, state: State, successors: Sequence[tuple[State, float]]) -> list[float]:
        """A guess at how much less likely each successor is than `state`, as a logarithm.

        To move a count against its drift costs the logarithm of the opposite rate over this one.
        """
        if len(state) == 1:
            return [_LEAST_STEP_COST] * len(successors)
        flow, jumps = [0.0] * (2 * len(state)), []
        for after, rate in successors:
            jumps.append(directions := _directions(tuple(map(sub, after, state))))
            for direction, _ in directions:
                flow[direction] += rate
        costs = []
        for directions in jumps:
            odds = 1.0
            for direction, opposite in directions:
                if flow[opposite] > odds * flow[direction]:
                    odds = flow[opposite] / flow[direction]
            costs.append(_LEAST_STEP_COST + log(odds))
        return costs

    def columns(self, states: Any) -> dict[str, Array]:
        """Each count and derived observable, for an array whose last axis is a state."""
        whole = np.asarray(states, dtype=float)
        columns = {name: whole[..., i] / self.scales[i] for i, name in enumerate(self.names)}
        for name, x in self.derived.items():
            # One division of whole numbers, so that equal values are equal in floats too.
            fraction = sympy.together(x)
            above, below = fraction.as_numer_denom()
            numbers = fraction.atoms(sympy.Rational)
            small = all(max(abs(n.p), n.q) < 2**53 for n in numbers)
            if x.is_polynomial(*self.symbols):
                parts = [above, below] if small else [x.evalf(17), 1]
                function = sympy.lambdify(self.symbols, parts, ["math", "mpmath"])
                top, bottom = function(*np.moveaxis(whole, -1, 0))
                columns[name] = np.full(whole.shape[:-1], top / bottom, dtype=float)
            else:
                function = self._compile([x])
                rows = whole.reshape(-1, len(self.names)).tolist()
                columns[name] = np.reshape(
                    [_evaluate(function, row) for row in rows], whole.shape[:-1]
                )
        return columns


def nonzero(numbers: Sequence[Any]) -> Iterator[int]:
    """The positions of the numbers that are not 0. A jump of a large network has few."""
    return compress(range(len(numbers)), numbers)


@lru_cache(maxsize=1024)
def _directions(jump: State) -> list[tuple[int, int]]:
    """The directions of a jump, each with its opposite. Count i goes down in 2 i, up in 2 i + 1."""
    return [(2 * i + (jump[i] > 0), 2 * i + (jump[i] < 0)) for i in nonzero(jump)]


# Compiled rates ask for their constants again in every state.
@lru_cache(maxsize=1024, typed=True)
def _constant(n: Any) -> Any:
    """SymPy compiles 1/3 as mpf(1)/mpf(3). Where floats round alike, they are ten times as fast."""
    return float(n) if isinstance(n, int) and abs(n) < 2**53 else mpmath.mpf(n)


def _evaluate(function: Callable[..., list[float]], state: Sequence[float]) -> float:
    """The value of one compiled expression in a state, or NaN if it has none there."""
    try:
        return float(function(*map(float, state))[0])
    except _UNDEFINED:
        return nan


def _factor_differences(rate: Expr) -> Expr:
    """Give each difference whole coefficients: X/3 - 1 becomes (X - 3)/3.

    A rate that is exactly 0 in some state is then 0 in floats too.
    """
    return rate.replace(_may_cancel, lambda x: sympy.factor_terms(sympy.together(x), clear=True))


def _may_cancel(part: Expr) -> bool:
    """Whether this is a difference that is cheap to put over one denominator."""
    if not (part.is_Add and any(term.could_extract_minus_sign() for term in part.args)):
        return False
    # `together` takes exponential time in the depth of nested denominators.
    denominators = [power.base for power in part.atoms(sympy.Pow) if power.exp.is_negative]
    return all(nested_sums(denominator) <= 2 for denominator in denominators)
