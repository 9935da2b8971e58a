"""Finite chains: the law of each closed class, times the probability of ending in that class."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from sympy import Add, Eq, Expr, Mul, S, Tuple

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._limits import limit, metered, own_budget
from sympy_ruleops.models._parameters import parameter
from sympy_ruleops.solving._cases import merged
from sympy_ruleops.solving._chain_arithmetic import converted, exact_arithmetic, in_own_time
from sympy_ruleops.solving._elimination import class_weights, closed_classes, passage
from sympy_ruleops.solving._exact_chain import ExactChain, ExactCounts, ExactGraphs
from sympy_ruleops.solving._finite_chain import FiniteChain, InfiniteChain
from sympy_ruleops.solving._generic_chain import assumed_positive, generic_chain
from sympy_ruleops.solving._signals import Powers
from sympy_ruleops.solving._stationary._law import Law
from sympy_ruleops.solving._stationary._process import GraphProcess, NotInFamily, Process, TooLarge

#: Solving gets the limit on work divided by this, since other attempts may follow.
_ATTEMPTS = 3


def finite_counts(process: Process) -> Law:
    """The law of counts that reach finitely many states from given initial values."""
    if not all(count.is_Rational for count in process.table.start):
        raise NotInFamily
    symbols = Tuple(*[row.rate for row in process.table.rows]).free_symbols
    return _solve(process, lambda more: ExactCounts(process.table.at(more)), symbols)


def finite_graphs(process: GraphProcess) -> Law:
    """The law of the observables of a model that reaches finitely many graphs."""

    def chain_at(more: Mapping[str, Expr]) -> ExactChain:
        return ExactGraphs.of_model(process.model, merged(dict(process.fixed), dict(more)))

    return _solve(process, chain_at, process.model.symbols.values())


def _solve(
    process: Process | GraphProcess,
    chain_at: Callable[[Mapping[str, Expr]], ExactChain],
    symbols: Iterable[Expr],
) -> Law:
    try:
        chain, cuts = generic_chain(
            lambda more, visit: visit(chain_at(more)), process.values, limit("formula_size")
        )
    except InfiniteChain:
        raise NotInFamily from None
    named = {symbol.name: symbol for symbol in symbols}
    at_values = [Eq(named.get(name, parameter(name)), value) for name, value in cuts.items()]
    return FiniteLaw(process, chain, (*at_values, *assumed_positive(chain)))


class _ClosedClass(NamedTuple):
    """A state's probability is `factor` times its weight. Kept apart, weights are quick to add."""

    factor: Any
    weights: dict[int, Any]


class _Solved(NamedTuple):
    """An arithmetic, and in it the rates and the closed classes of a chain."""

    numbers: Any
    rates: list[dict[int, Any]]
    classes: list[_ClosedClass]


class FiniteLaw(Law):
    """A law that is known state by state."""

    method = "finite chain"

    def __init__(
        self, process: Process | GraphProcess, chain: FiniteChain, assumptions: tuple[Expr, ...]
    ) -> None:
        super().__init__(process)
        self.chain, self.assumptions = chain, assumptions

    def __getstate__(self) -> dict[str, Any]:
        # SymPy's rings of polynomials cannot be pickled, so the chain is solved again.
        return {name: value for name, value in vars(self).items() if name != "_solved"}

    @cached_property
    def _solved(self) -> _Solved:
        _, exact_rates = in_own_time(self.chain.rates)
        with metered(), own_budget(limit("work") // _ATTEMPTS):
            numbers = exact_arithmetic(exact_rates)
            rates, closed = converted(exact_rates, numbers), closed_classes(exact_rates)
            chances, classes = passage(rates, closed, numbers).probabilities, []
            for states, chance in zip(closed, chances, strict=True):
                weights = class_weights(rates, states, numbers)
                factor = numbers.times(chance, numbers.inverse(numbers.plus(*weights.values())))
                classes.append(_ClosedClass(factor, weights))
        return _Solved(numbers, rates, classes)

    @cached_property
    def _counts(self) -> dict[int, tuple[Expr, ...]]:
        """The counts in each state of a closed class."""
        states, _, source = self.chain
        kept = [state for _, weights in self._solved.classes for state in weights]
        return {state: source.observe(states[state], self.process.names) for state in kept}

    @cached_property
    def pgf(self) -> Expr:
        return self._mean_of(lambda counts: Mul(*map(pow, self.process.xs, counts)))

    def check(self) -> bool:
        """Whether as much enters each state as leaves it, exactly, at one point of the symbols."""
        numbers, rates, classes = self._solved
        total, gains = Fraction(), [Fraction()] * len(rates)
        for factor, weights in classes:
            samples = {state: numbers.sample(weight) for state, weight in weights.items()}
            total += numbers.sample(factor) * sum(samples.values())
            for state, weight in samples.items():
                for after, rate in rates[state].items():
                    flow = weight * numbers.sample(rate)
                    gains[state] -= flow
                    gains[after] += flow
        return total == 1 and not any(gains)

    def probability(self, counts: Mapping[int, Expr]) -> Expr:
        return self._mean_of(lambda state: S(int(all(state[i] == n for i, n in counts.items()))))

    def probability_where(self, quantities: Mapping[Expr, Expr]) -> Expr:
        def indicator(state: tuple[Expr, ...]) -> Expr:
            differences = [self._value_in(x - n, state) for x, n in quantities.items()]
            if any(x.free_symbols for x in differences):
                raise RuleOpsError(
                    f"which states have given values of {', '.join(map(str, quantities))} depends "
                    "on parameters. Give these values."
                )
            return S(int(all(x == 0 for x in differences)))

        return self._mean_of(indicator)

    def factorial_moment(self, orders: Powers) -> Expr:
        pairs = zip(self.process.counts, orders, strict=True)
        return self.expectation(Mul(*[x - k for x, n in pairs for k in range(n)]))

    def moment(self, orders: Powers) -> Expr:
        return self._mean_of(lambda state: Mul(*map(pow, state, orders)))

    def expectation(self, quantity: Expr) -> Expr:
        return self._mean_of(lambda state: self._value_in(quantity, state))

    def _mean_of(self, function: Callable[[tuple[Expr, ...]], Expr]) -> Expr:
        """The mean of a function of the counts. What it has besides rationals is kept apart."""
        totals: dict[Expr, list[Any]] = {}
        try:
            with metered():
                numbers, _, classes = self._solved
                for factor, weights in classes:
                    terms: dict[Expr, list[Any]] = {}
                    for state, weight in weights.items():
                        for term in Add.make_args(function(self._counts[state])):
                            number, rest = term.as_coeff_Mul(rational=True)
                            if number != 0:
                                product = numbers.times(numbers.of(number), weight)
                                terms.setdefault(rest, []).append(product)
                    for rest, own in terms.items():
                        total = numbers.times(factor, numbers.plus(*own))
                        totals.setdefault(rest, []).append(total)
                return numbers.combination([(numbers.plus(*x), rest) for rest, x in totals.items()])
        except LimitError as error:
            raise TooLarge("a sum over the states of this finite chain") from error
