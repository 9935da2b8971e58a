"""Which values of the parameters a formula in n needs, and what must be said beside it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import sympy
from sympy import Dummy, Expr, S, Symbol

from sympy_ruleops._errors import LimitError, NotClosedError, RuleOpsError, nearest
from sympy_ruleops._limits import metered
from sympy_ruleops._messages import Message, analysis, is_given, message_of
from sympy_ruleops.calculus._evolution import AnySystem, evolution_equation
from sympy_ruleops.models._initial import initial_parts
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._validity import check_process
from sympy_ruleops.moments._step_formulas import StepFormula, StepFormulas, rising_offset
from sympy_ruleops.moments._step_process import RandomCountsError

_BY_NUMBERS = (
    " For numbers, give "
    + Message("steps=", shell="--steps")
    + " to "
    + analysis("distribution")
    + " or "
    + analysis("simulate")
    + "."
)
_BY_INFERENCE = (
    " If that is because of graphs that never occur, "
    + Message("infer_state_space(model)", shell="--infer")
    + " may rule them out."
)


class Case(NamedTuple):
    """A formula, and the system's own values that had to be put into it."""

    result: StepFormula
    own_values: Mapping[str, Expr]

    @property
    def provisos(self) -> list[Expr]:
        """The formula's conditions, but for those that only ask a rate to be positive."""
        result = self.result
        counted = result.total.start_symbols
        provisos = []
        positive = {x.lhs for x in result.conditions if isinstance(x, sympy.StrictGreaterThan)}
        for condition in dict.fromkeys(result.conditions):
            # That the last step is a whole number follows from there being no negative rate.
            if isinstance(condition, sympy.Contains):
                continue
            if isinstance(condition, sympy.Ne) and condition.lhs - condition.rhs in positive:
                continue
            if isinstance(condition, sympy.Ne) and condition.reversedsign in provisos:
                continue
            rates = condition.free_symbols - counted - {result.recurrences.n}
            images = {x: Dummy(positive=True) for x in rates}
            images[result.recurrences.n] = Dummy(nonnegative=True)
            offset = rising_offset(condition)
            if offset is not None and (offset in positive or offset.xreplace(images).is_positive):
                continue
            if condition.xreplace(images) is not S.true:
                provisos.append(condition)
        return provisos

    def remarks(self) -> list[str]:
        """In words, where the formula holds, if not everywhere."""
        remarks = []
        if self.result.first:
            remarks.append(f"for {self.result.recurrences.n} >= {self.result.first}")
        remarks += [f"for {x.lhs} {x.rel_op} {x.rhs}" for x in self.result.domain]
        if self.own_values:
            values = ", ".join(f"{name} = {value}" for name, value in self.own_values.items())
            remarks.append(f"for the model's values {values}")
        if self.provisos:
            conditions = (f"{x.lhs} {x.rel_op} {x.rhs}" for x in self.provisos)
            remarks.append(f"if {' and '.join(conditions)}")
        return remarks


class StepCases:
    """The formulas of a system with the `given` values, or else with all the known `values`.

    The system's own values are put in only where the general formula is missing or fails at them.
    """

    def __init__(
        self, system: AnySystem, given: Mapping[str, Expr], values: Mapping[str, Expr], n: Symbol
    ) -> None:
        self.system, self.given, self.values, self.n = system, given, values, n
        self._formulas: dict[bool, StepFormulas] = {}
        self._cases: dict[tuple[str, ...], Case] = {}
        self._is_checked = False

    def cumulant(self, names: tuple[str, ...]) -> Case:
        """The joint cumulant of some counts. An error says what else can be done."""
        known = names_of(self.system)
        for name in names:
            if name not in known:
                raise RuleOpsError(f"there is no count '{name}'.{nearest(name, known)}")
        names = tuple(sorted(names, key=known.index))
        if names not in self._cases:
            self.check_process()
            try:
                case = self._most_general(names)
            except RuleOpsError as error:
                error.args = (self._refusal(names, error),)
                raise
            self._cases[names] = case
        return self._cases[names]

    def check_process(self) -> None:
        """Refuse a system that is no stochastic process, whether or not it has formulas."""
        if self._is_checked:
            return
        checked = self.system
        # A rate that depends on the counts is best checked in a table of jumps, if there is one.
        if not isinstance(checked, Model) or checked._rate_observables:
            with suppress(NotClosedError):
                checked = evolution_equation(checked)
        check_process(checked, self.values)
        self._is_checked = True

    def _most_general(self, names: tuple[str, ...]) -> Case:
        own = {name: value for name, value in self.values.items() if name not in self.given}
        try:
            general = self._derive(names, with_own_values=False)
            if not own or general.holds_at(self.values):
                return Case(general, {})
        except RuleOpsError as error:
            if not own or isinstance(error, LimitError):
                raise
        return Case(self._derive(names, with_own_values=True), own)

    def _derive(self, names: tuple[str, ...], with_own_values: bool) -> StepFormula:
        with metered():
            if with_own_values not in self._formulas:
                values = self.values if with_own_values else self.given
                self._formulas[with_own_values] = StepFormulas(self.system, values, self.n)
            return self._formulas[with_own_values].cumulant(names)

    def _refusal(self, names: tuple[str, ...], error: RuleOpsError) -> Message:
        what = "mean" if len(names) == 1 else "cumulant"
        message = f"the {what} of {', '.join(names)} has no formula here: " + message_of(error)
        if isinstance(error, RandomCountsError) and _may_infer(self.system):
            message += _BY_INFERENCE
        return message + _BY_NUMBERS


def _may_infer(system: AnySystem) -> bool:
    """Whether a state space is still to be inferred. A Kappa model has one from its sites."""
    if not isinstance(system, Model) or system._signature() or is_given("--infer"):
        return False
    return bool(initial_parts(system.init))


def names_of(system: AnySystem) -> list[str]:
    """The names of a system's counts and observables."""
    if isinstance(system, Model):
        return list(system.observables)
    equation = evolution_equation(system)
    return [*equation.names, *equation.observables]
