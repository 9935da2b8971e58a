"""`solve_steps`: the chain after n steps, in formulas."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from fractions import Fraction
from functools import cached_property
from typing import Any

from sympy import Expr, Symbol

from sympy_ruleops._described import Described
from sympy_ruleops._errors import RuleOpsError, note
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._limits import check
from sympy_ruleops._names import primed
from sympy_ruleops.calculus._evolution import AnySystem, evolution_equation
from sympy_ruleops.models._parameters import in_own_symbols, name_of, resolved, with_values
from sympy_ruleops.moments._kinds import CUMULANT
from sympy_ruleops.moments._step_cases import Case, StepCases, names_of
from sympy_ruleops.moments._step_counting import (
    closed_jumps,
    exact_probabilities,
    number_of_steps,
    total_weight,
    weight_formula,
)
from sympy_ruleops.moments._step_total import NegativeTotalError
from sympy_ruleops.moments._symbols import Moment
from sympy_ruleops.numerics._inputs import Names, name_list
from sympy_ruleops.solving._cases import Params
from sympy_ruleops.solving._histories import counting_function, counting_operator


class StepSolution(Described):
    """The law of the counts after n steps. `solve_steps` makes one.

    A step picks one match with probability in proportion to its rate, even one that changes no
    count. A chain with nothing left to do stays where it is.

    Parameters
    ----------
    system
        A `Model`, a `ReactionNetwork` or an `EvolutionEquation`.
    params
        Values of parameters, by name, to put in before solving.

    Attributes
    ----------
    system
        The system that it solves.
    n
        The symbol for the number of steps: ``n``, or ``nprime`` if the system has its own ``n``.

    Examples
    --------
    >>> print(solve_steps(ReactionNetwork("X -> 2 X @ 1", init={"X": 1})))
    After n steps:
    E[X] = n + 1
    """

    #: The order up to which each count's cumulants are shown.
    _order = 1

    def __init__(self, system: AnySystem, params: Params = None) -> None:
        # This refuses what is no system.
        names = names_of(system)
        self.system = system
        # Resolved among themselves, so that {"b": "d"} leaves d a symbol.
        values = resolved(dict.fromkeys(system.params), params)
        #: The values that formulas take. The system's own stay symbols there.
        self._given: Mapping[str, Expr] = FrozenDict(in_own_symbols(values, system.symbols))
        self.n = Symbol(primed("n", system.params, names))

    def _values(self, params: Params = None) -> dict[str, Expr]:
        """The value of each parameter that has one: from `params`, `solve_steps` or the system."""
        values = resolved({**self.system.params, **self._given}, params)
        return in_own_symbols(values, self.system.symbols)

    def __getstate__(self) -> dict[str, Any]:
        # Without what is cached.
        return {name: vars(self)[name] for name in ("system", "_given", "n")}

    @cached_property
    def _cases(self) -> StepCases:
        return StepCases(self.system, self._given, self._values(), self.n)

    def mean(self, name: str | Symbol) -> Expr:
        """Return the mean of a count after `n` steps.

        Parameters
        ----------
        name
            A count, or an observable that is a polynomial in the counts.

        Returns
        -------
        Expr
            A formula in `n`, as for `cumulant`.

        Raises
        ------
        RuleOpsError
            If the name is unknown, or no formula is found.

        Examples
        --------
        >>> urn = ReactionNetwork(["W -> 2 W @ 1", "B -> 2 B @ 1"], init={"W": 1, "B": 2})
        >>> solve_steps(urn).mean("W").expand()
        n/3 + 1
        """
        return self.cumulant(name)

    def cumulant(self, *names: str | Symbol) -> Expr:
        """Return a joint cumulant of the counts after `n` steps.

        Parameters
        ----------
        *names
            Counts or observables, with repetition: one twice for its variance.

        Returns
        -------
        Expr
            A formula in `n`, which holds from `valid_from` on. If the chain runs out of steps it
            is a `Piecewise`, which stays at its last value.

        Raises
        ------
        RuleOpsError
            If a name is unknown, the total rate is no function of `n` alone, the moments do not
            close, or their recurrences have no closed form.

        Warns
        -----
        RuleOpsWarning
            If the formula holds only from some `n`, or only for some values of the parameters.

        Examples
        --------
        >>> urn = ReactionNetwork(["W -> 2 W @ 1", "B -> 2 B @ 1"], init={"W": 1, "B": 1})
        >>> solve_steps(urn).cumulant("W", "W")
        n*(n + 2)/12
        """
        case = self._case(names)
        if remarks := case.remarks():
            shown = Moment(CUMULANT, [Symbol(name_of(name)) for name in names])
            note(f"this formula for {shown} holds {', '.join(remarks)}.")
        return case.result.value

    def valid_from(self, *names: str | Symbol) -> int:
        """Return the least `n` from which the formula for a mean or a cumulant holds.

        Parameters
        ----------
        *names
            As for `cumulant`; one name for its mean.

        Returns
        -------
        int
            A number of steps. For fewer, use `probabilities`.

        Raises
        ------
        RuleOpsError
            If there is no formula.

        Examples
        --------
        >>> urn = ReactionNetwork(["W -> W + B @ 1", "B -> B + W @ 1"], init={"W": 1, "B": 0})
        >>> solve_steps(urn).valid_from("W"), solve_steps(urn).valid_from("W", "W")
        (1, 2)
        """
        return self._case(names).result.first

    def _case(self, names: tuple[str | Symbol, ...]) -> Case:
        if not names:
            raise RuleOpsError("give the name of at least one count.")
        return self._cases.cumulant(tuple(map(name_of, names)))

    def _shown_to(self, order: int) -> StepSolution:
        """A copy that shows each count's cumulants up to an order."""
        if order < 1:
            raise RuleOpsError(f"the order must be 1 or more, but it is {order}.")
        check("exponent", order, "the order of the cumulants")
        shown = copy(self)
        shown._order = order
        return shown

    def _statistics(self) -> dict[tuple[str, ...], Case | RuleOpsError]:
        """What is shown: the formula of each cumulant, or the error that refuses it."""
        self._cases.check_process()
        statistics: dict[tuple[str, ...], Case | RuleOpsError] = {}
        for order in range(1, self._order + 1):
            for name in names_of(self.system):
                try:
                    statistics[(name,) * order] = self._case((name,) * order)
                except NegativeTotalError:
                    # It is too far from the start for the check above, and spoils every formula.
                    raise
                except RuleOpsError as error:
                    statistics[(name,) * order] = error
        return statistics

    def _description(self) -> Any:
        from sympy_ruleops.printing._kinds._steps import describe_steps

        return describe_steps(self)

    def probabilities(
        self, names: Names, n: int, params: Params = None
    ) -> dict[tuple[int | Fraction, ...], Expr]:
        """Compute the exact joint distribution of some counts after a number of steps.

        It works on the counts if their jumps close, and else on the graphs up to isomorphism.

        Parameters
        ----------
        names
            Counts or observables.
        n
            The number of steps: a whole number, 0 or more.
        params
            Values of parameters, by name, in addition to or in place of the system's own.

        Returns
        -------
        dict
            ``{values of the counts: probability}``, without the zeros. A probability is a rational
            number, or a formula in the rates that have no value. Those are taken to be positive.

        Raises
        ------
        RuleOpsError
            If a name is unknown, the initial state is missing, or a rate is negative.
        NotClosedError
            If the jumps do not close and there is no initial graph.
        LimitError
            If there are too many states, or the formulas grow too long.

        Examples
        --------
        >>> urn = ReactionNetwork(["W -> W + B @ 1", "B -> B + W @ 1"], init={"W": 1})
        >>> solve_steps(urn).probabilities("B", 3)
        {(1,): 1/6, (2,): 2/3, (3,): 1/6}
        """
        steps = number_of_steps(n)
        return exact_probabilities(self.system, name_list(names), steps, self._values(params))

    def histories(self, n: int | Expr | None = None, params: Params = None) -> Expr:
        """Return the total weight of all sequences of n steps, bra h^n ket.

        A sequence weighs the product of its rates, so with all rates 1 this is their number. One
        that ends early, with nothing left to do, is not counted.

        Parameters
        ----------
        n
            A whole number, 0 or more; or a symbol, for a formula. By default it is the symbol `n`.
        params
            Values of parameters, by name. A whole number `n` takes the system's own values too.

        Returns
        -------
        Expr
            The weight.

        Raises
        ------
        RuleOpsError
            If a formula is asked for, and the total rate is no known function of `n`.
        LimitError
            If there are too many states, or the formulas grow too long.

        Examples
        --------
        >>> urn = solve_steps(ReactionNetwork("X -> 3 X @ 2", init={"X": 1}))
        >>> urn.histories(), urn.histories(4)
        (factorial(2*n)/factorial(n), 1680)
        """
        values = self._values(params)
        if n is not None and not (isinstance(n, Expr) and n.free_symbols):
            return total_weight(self.system, number_of_steps(n), values)
        formula = weight_formula(self.system, self.n, self._asked(params), values)
        return formula if n is None else formula.xreplace({self.n: n})

    @cached_property
    def operator(self) -> Expr:
        """The sum of exp(lambda . eta) p_eta(d/dlambda) over all jumps eta, 0 included.

        It is a `DifferentialOperator` H in the symbols ``lambda_NAME``, and exp(z H) makes the
        counting generating function. Raises `NotClosedError` unless the jumps close.
        """
        jumps = closed_jumps(self.system, "the operator")
        given = {jump: with_values(rate, self._given) for jump, rate in jumps.items()}
        return counting_operator(evolution_equation(self.system), given)

    def generating_function(
        self, names: Names | None = None, z: Symbol | None = None, params: Params = None
    ) -> Expr:
        """Solve for the counting generating function, from the initial state.

        Its coefficient of z^n x_A^a x_B^b / n! is the weight of the histories of n steps that end
        with the counts A = a and B = b.

        Parameters
        ----------
        names
            The counts that get a variable ``x_NAME``; by default all. With ``[]`` it is the
            exponential generating function of `histories`.
        z
            The symbol that marks steps; by default ``Symbol("z")``.
        params
            Values of parameters, by name, to put in before solving.

        Returns
        -------
        Expr
            A formula in `z` and the symbols ``x_NAME``.

        Raises
        ------
        NotClosedError
            If the jumps do not close.
        RuleOpsError
            If a name is unknown, `operator` is not semi-linear, or no closed form is found.

        Notes
        -----
        The method is semi-linear normal ordering, which the paper uses in Sections 2 and 6.

        Examples
        --------
        >>> solve_steps(ReactionNetwork("X -> 2 X @ 1", init={"X": 1})).generating_function()
        x_X/(-x_X*z + 1)
        """
        jumps = closed_jumps(self.system, "the generating function")
        equation = evolution_equation(self.system)
        marked = equation.names if names is None else name_list(names)
        return counting_function(equation, jumps, marked, z, self._asked(params))

    def _asked(self, params: Params) -> dict[str, Expr]:
        """The values that a formula takes: those from `params` and from `solve_steps`."""
        values = resolved({**dict.fromkeys(self.system.params), **self._given}, params)
        return in_own_symbols(values, self.system.symbols)


def solve_steps(system: AnySystem, params: Params = None) -> StepSolution:
    """Solve a system by the number of steps, in place of time.

    Parameters
    ----------
    system
        A `Model`, a `ReactionNetwork` or an `EvolutionEquation`.
    params
        Values, by name, to put in before solving. They may be expressions in other parameters.

    Returns
    -------
    StepSolution
        It derives each result when it is asked for.

    Raises
    ------
    RuleOpsError
        If `system` is no system, or a name in `params` is unknown.

    Examples
    --------
    >>> tree = Model("a:L => a:N -> b:L, a -> c:L", {"leaves": "{a:L}"}, init="a:L")
    >>> solve_steps(tree).mean("leaves")
    n + 1
    """
    return StepSolution(system, params)
