"""`Threshold`: the result of `threshold`, which can stand for its value in a formula."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Number
from typing import Any

import sympy
from sympy import Expr, Symbol

from sympy_ruleops._described import Described
from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops.models._parameters import Formula, Formulas, with_values
from sympy_ruleops.models._start import at_values
from sympy_ruleops.moments._equations import MomentEquations
from sympy_ruleops.moments._steady._crossing import Crossing
from sympy_ruleops.moments._steady._small_algebra import value_or_nan


def _arithmetic(operation: Callable[[Any, Any], Any], swapped: bool = False) -> Any:
    """A method that works on the value, with its symbols matched by name to the other side's."""

    def method(self: Threshold, other: Any) -> Any:
        if not isinstance(other, Expr | Number | Threshold):
            return NotImplemented
        other = sympy.sympify(other, strict=True)
        value = with_values(self.value, {x.name: x for x in other.free_symbols})
        return operation(other, value) if swapped else operation(value, other)

    return method


@dataclass(frozen=True, eq=False, repr=False)
class Threshold(Described):
    """Where a steady state loses its stability, from `threshold`.

    It stands for its `value` in arithmetic and in SymPy's functions. ``==`` compares that with a
    formula, by the names of the symbols and after simplifying. ``float`` puts in the system's
    values. It is false if there is no crossing.

    Attributes
    ----------
    equations : MomentEquations
        The equations whose state it is.
    parameter : Symbol
        The parameter that moves.
    state : mapping of Symbol to Expr
        The value of every unknown. One that is its own value is free, on a line of fixed points.
    crossings : tuple
        Each value of the parameter with the state stable on just one side. It has a `value`,
        `kind`, `stable` and `frequency`, as below, and `conditions`: the inequalities between the
        other parameters under which it is a threshold.
    searched : pair of float, or None
        The range of the parameter that a numerical search has covered. None for formulas.

    Examples
    --------
    >>> from sympy_ruleops import *
    >>> from sympy import symbols
    >>> sis = ReactionNetwork(["S + I -> 2 I @ b", "I -> S @ g"], init={"S": 99, "I": 1})
    >>> onset = threshold(rate_equations(sis), "b", {"I": 0})
    >>> onset == symbols("g") / 100, onset.subs({"g": 50})
    (True, 1/2)
    """

    equations: MomentEquations
    parameter: Expr
    state: Mapping[Expr, Expr]
    crossings: tuple[Crossing, ...]
    searched: tuple[float, float] | None = None
    _neutral: int = 0
    _always: str | None = None
    #: The values that were put in, and those of all the other parameters that have one.
    _given: Mapping[str, Expr] = FrozenDict()
    _values: Mapping[str, Expr] = FrozenDict()
    #: The value of the parameter at which `state` holds, if not at all.
    _start: Expr | None = None

    def _may_hold(self, crossing: Crossing) -> bool:
        margins = [(value_or_nan(x.lhs - x.rhs, self._values), x) for x in crossing.conditions]
        return all(
            margin.is_positive if condition.rel_op == ">" else margin.is_nonnegative
            for margin, condition in margins
            if margin.is_number
        )

    @property
    def _only(self) -> Crossing:
        """The one crossing or, of several, the one that holds at the system's values."""
        if not self.crossings:
            raise RuleOpsError(
                f"this state has no threshold in {self.parameter}. Print it for why."
            )
        holding = [x for x in self.crossings if self._may_hold(x)] or self.crossings
        if len(holding) > 1:
            values = ", ".join(str(x.value) for x in holding)
            raise RuleOpsError(f"there are several thresholds: {values}. Take one of .crossings.")
        return holding[0]

    @property
    def value(self) -> Expr:
        """The value of the parameter at the threshold.

        Returns
        -------
        Expr
            A formula or a number. Of several, the one whose conditions the system's values meet.

        Raises
        ------
        RuleOpsError
            If there is no threshold, or more than one.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> growth = rate_equations(ReactionNetwork(["X -> 2 X @ b", "X -> 0 @ d"]))
        >>> threshold(growth, "b").value
        d
        """
        return self._only.value

    @property
    def kind(self) -> str:
        """What happens at the threshold.

        Returns
        -------
        str
            ``"zero eigenvalue"``; ``"Hopf"``, where an oscillation sets in; ``"fold"``, where the
            state meets another and ends; or ``"boundary"``, where it ceases to be one of counts.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> growth = rate_equations(ReactionNetwork(["X -> 2 X @ b", "X -> 0 @ d"]))
        >>> threshold(growth, "b").kind
        'zero eigenvalue'
        """
        return self._only.kind

    @property
    def stable(self) -> str:
        """The side of the threshold on which the state is stable.

        Returns
        -------
        str
            ``"below"`` or ``"above"``.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> growth = rate_equations(ReactionNetwork(["X -> 2 X @ b", "X -> 0 @ d"]))
        >>> threshold(growth, "d").stable
        'above'
        """
        return self._only.stable

    @property
    def frequency(self) -> Expr | None:
        """The angular frequency of the oscillation that sets in.

        Returns
        -------
        Expr or None
            None unless the threshold is a Hopf point.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> reactions = ["0 -> X @ 2", "X -> 0 @ 1", "X -> Y @ b", "2 X + Y -> 3 X @ 1"]
        >>> threshold(rate_equations(ReactionNetwork(reactions)), "b").frequency
        2
        """
        return self._only.frequency

    @property
    def approximation(self) -> str | None:
        """What the equations approximate, in words.

        Returns
        -------
        str or None
            None if the equations are exact.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> logistic = ReactionNetwork(["X -> 2 X @ b", "X -> 0 @ d", "2 X -> X @ 1"])
        >>> threshold(moment_equations(logistic, closure="poisson"), "b", {"X": 0}).approximation
        'poisson closure'
        """
        return self.equations.approximation

    def subs(self, *replacements: Formulas | Formula) -> Expr:
        """The value, with values for other parameters. The conditions are not checked.

        Parameters
        ----------
        *replacements : mapping, or a name and a value
            As for SymPy's ``subs``, but a parameter is known by its name alone.

        Returns
        -------
        Expr
            A formula or a number.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> growth = rate_equations(ReactionNetwork(["X -> 2 X @ 2*b", "X -> 0 @ d"]))
        >>> threshold(growth, "b").subs("d", 3)
        3/2
        """
        given: Any = [replacements] if len(replacements) == 2 else replacements[0]
        pairs = dict(given)
        names = {x.name if isinstance(x, Symbol) else x: y for x, y in pairs.items()}
        return with_values(self.value, {x: sympy.sympify(y, strict=True) for x, y in names.items()})

    def __bool__(self) -> bool:
        return bool(self.crossings)

    def __float__(self) -> float:
        if not self._may_hold(self._only):
            raise RuleOpsError("at the system's values, the conditions of this threshold fail.")
        return float(at_values([self.value], self._values)[0])

    def _sympy_(self) -> Expr:
        return self.value

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Threshold):
            return (self.parameter, self.crossings) == (other.parameter, other.crossings)
        if not isinstance(other, Expr | Number):
            return NotImplemented
        return bool(self.crossings and sympy.simplify(self - other).is_zero)

    def __hash__(self) -> int:
        return hash((self.parameter, self.crossings))

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, swapped=True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, swapped=True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, swapped=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, swapped=True)
    __pow__ = _arithmetic(operator.pow)

    def _description(self) -> Any:
        from sympy_ruleops.printing._kinds._threshold import describe_threshold

        return describe_threshold(self)
