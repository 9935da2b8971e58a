"""One problem under different values of its parameters, each case solved when it is needed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, Generic, TypeAlias, TypeVar

import sympy
from sympy import Expr, S

from sympy_ruleops._errors import RuleOpsError, note
from sympy_ruleops.algebra._scalars import summands
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.models._parameters import (
    Formulas,
    as_overrides,
    in_own_symbols,
    name_of,
    resolved,
    with_values,
)
from sympy_ruleops.solving._chain_problem import ChainProblem
from sympy_ruleops.solving._flow import nonzero_denominators
from sympy_ruleops.solving._limit import Undetermined
from sympy_ruleops.solving._numbers import check_digits, evaluated
from sympy_ruleops.solving._problem import Problem
from sympy_ruleops.solving._special import Root

Params: TypeAlias = Formulas | None
Values: TypeAlias = dict[str, Expr]
_CASES_KEPT = 16
P = TypeVar("P", Problem, ChainProblem)


class Parameters:
    """The parameters of a system: its own values, and those `given` to put into every formula."""

    #: The values that last passed the check, since calls tend to repeat them.
    _valid: Values | None = None

    def __init__(
        self, symbols: Mapping[str, Expr], own: Mapping[str, Expr | None], given: Params
    ) -> None:
        self.symbols = dict(symbols)
        self._params = dict.fromkeys(symbols) | dict(own)
        self.given: Values = {}
        self.given = self.overrides(given)

    def overrides(self, params: Params) -> Values:
        """The values that the user asked to put into formulas."""
        given = self.given | {name_of(key): value for key, value in as_overrides(params).items()}
        # Resolved among themselves, so that {"b": d} leaves d a symbol.
        values = resolved(dict.fromkeys(self._params), given)
        return in_own_symbols(values, self.symbols)

    def values(self, params: Params) -> Values:
        """All values that are known, the system's own included. Invalid ones are refused."""
        values = resolved(self._params, self.overrides(params))
        values = in_own_symbols(values, self.symbols)
        if values != self._valid:
            self._check(values)
            self._valid = dict(values)
        return values

    def disclose(self, used: Values, params: Params) -> None:
        """Say which of the system's own values a formula has in its rates, if not asked for."""
        unasked = used.keys() - self.overrides(params)
        rates = sympy.ordered(self._rate_symbols())
        if own := [f"{s} = {used[s.name]}" for s in rates if s.name in unasked]:
            note(
                f"this formula holds only for the model's values {', '.join(own)}. "
                "It is not the general one."
            )

    def _check(self, values: Values) -> None:
        """Refuse values at which the system is no valid process."""
        raise NotImplementedError

    def _rate_symbols(self) -> set[Expr]:
        raise NotImplementedError


class Cases(Parameters, Generic[P]):
    """A problem in its `general` form, and the same problem at values of its parameters.

    A formula keeps a parameter as a symbol unless the user gave it a value, or the general
    formula fails at the system's own value, as when two rates coincide.
    """

    def __init__(self, problem: P, params: Params) -> None:
        self.general: P = problem
        equation: EvolutionEquation = problem.equation
        occurring = problem.symbols
        extra = {s.name: s for s in sympy.ordered(occurring - {*equation.xs, *equation.counts})}
        super().__init__(extra | dict(equation.symbols), equation.params, params)
        self._problems: dict[frozenset[Any], P] = {}
        self.values(None)

    def needed(self, params: Params) -> Values:
        """The values without which there is no formula, those that the user gave included."""
        return self.overrides(params)

    def _vanishing(self, params: Params) -> Values:
        """The values that switch a jump off, and so change what happens at large times."""
        return {name: value for name, value in self.values(params).items() if value == 0}

    def _check(self, values: Values) -> None:
        self.general.require_valid(values)

    def at(self, values: Mapping[str, Expr]) -> P:
        """The problem with these values put in. Recent ones are kept with their solutions."""
        key = frozenset(values.items())
        if key not in self._problems:
            keep(self._problems, key, self.general.at(values))
        return self._problems[key]

    def numeric(self, params: Params, digits: int) -> P:
        """The problem with every known value put in, for a number of so many digits."""
        check_digits(digits)
        return self.at(self.values(params))

    def generic(self, conditions: Callable[[P], Iterable[Expr]], params: Params) -> Values:
        """The values that must be put in before solving.

        They are those that are `needed`, and those of the parameters in any of the formula's
        `conditions` that fails at the known values.
        """
        fixed, values = self.needed(params), self.values(params)
        while failed := [c for c in conditions(self.at(fixed)) if fails(c, values)]:
            names = {s.name for condition in failed for s in condition.free_symbols}
            needed = {name: value for name, value in values.items() if name in names}
            if needed.keys() <= fixed.keys():
                raise RuleOpsError(f"no formula was found: it would assume {failed[0]}.")
            fixed = merged(fixed, needed)
        return fixed

    def for_closed_form(self, params: Params) -> Values:
        return self.generic(lambda problem: problem.assumptions, params)

    def final(self, find: Callable[[P], Expr], fixed: Values, params: Params) -> Expr:
        """The limit for large times, as `find` takes it from a problem.

        Parameters that are not 0 stay symbols, unless the limit depends on their values.
        """
        values, zero = self.values(params), self._vanishing(params)
        try:
            result = find(self.at(used := merged(fixed, zero)))
        except Undetermined:
            result = find(self.at(used := values))
        self.disclose(used, params)
        return result

    def most_general_final(self, find: Callable[[P], Expr], fixed: Values, params: Params) -> Expr:
        """Like `final`, but without the values `fixed` if the limit is regular at them.

        Two rates of decay that coincide spoil the formula in time, but not what is left after it.
        """
        values, used = self.values(params), merged(self.overrides(params), self._vanishing(params))
        if fixed.keys() - used.keys():
            with suppress(Undetermined):
                limit = sympy.factor(find(self.at(used)))
                conditions = nonzero_denominators([limit], self.general.equation.t, ())
                if not any(fails(condition, values) for condition in conditions):
                    self.disclose(used, params)
                    return with_values(limit, used)
        return with_values(self.final(find, fixed, params), fixed)

    def _rate_symbols(self) -> set[Expr]:
        return self.general.rate_symbols


def keep(cache: dict[Any, Any], key: Any, case: Any) -> None:
    """Remember a case, but never many."""
    if len(cache) >= _CASES_KEPT:
        cache.clear()
    cache[key] = case


def merged(fixed: Values, more: Values) -> Values:
    """Both sets of values. The first may be expressions in the names of the second."""
    return {name: with_values(value, more) for name, value in fixed.items()} | more


def fails(condition: Expr, values: Mapping[str, Expr]) -> bool:
    """Whether a condition on the parameters is known to be false at these values."""
    known = {s: values[s.name] for s in condition.free_symbols if s.name in values}
    if not isinstance(condition, sympy.Ne):
        return condition.xreplace(known) in (S.false, False)
    value = (condition.lhs - condition.rhs).xreplace(known)
    polynomials = {root.args[1:] for root in value.atoms(Root) if root.is_number}
    if any(sympy.Poly(c, sympy.Dummy()).discriminant() == 0 for c in polynomials):
        return True
    return bool(evaluated(abs(value), 5) == 0 if value.is_number else not summands(value))
