"""`solve_evolution`: the law of the counts at every time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, TypeAlias

import sympy
from sympy import Expr, Mul, S

from sympy_ruleops._described import Described
from sympy_ruleops._errors import RuleOpsError, nearest
from sympy_ruleops._limits import metered
from sympy_ruleops.algebra._scalars import exact
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.calculus._evolution import AnySystem
from sympy_ruleops.models._parameters import name_of, with_values
from sympy_ruleops.solving import _probabilities as probabilities
from sympy_ruleops.solving._cases import Cases, Params, merged
from sympy_ruleops.solving._chain_problem import ChainProblem
from sympy_ruleops.solving._choice import cases_of, choose
from sympy_ruleops.solving._convolution import Factor
from sympy_ruleops.solving._flow import nonzero_denominators
from sympy_ruleops.solving._generic_chain import note_nonzero
from sympy_ruleops.solving._numbers import time_value
from sympy_ruleops.solving._problem import Problem

#: The name of a count or an observable, or its symbol.
Name: TypeAlias = str | sympy.Symbol
Number: TypeAlias = Expr | Fraction | float


class Solution(Described):
    """The law of the counts at every time, as formulas. `solve_evolution` makes one.

    Its methods give a formula in `t` by default, a formula for the limit if ``t=oo``, and a number
    if `t` is one. Where no closed form is found, `pgf`, `emgf` and formulas for probabilities
    raise `RuleOpsError`, but moments and numbers do not need one.

    Parameters
    ----------
    problem
        The initial-value problem, which `solve_evolution` prepares: a semi-linear equation, or a
        small finite chain.
    params
        Values of parameters, by name, to put in before solving.

    Attributes
    ----------
    equation
        The `EvolutionEquation` that it solves; None for a chain of graphs whose counts have none.
    names
        The names of the counts.
    t, xs, lambdas
        The symbols of the formulas: time, and the variables of `pgf` and of `emgf`.

    Notes
    -----
    The paper solves the birth-death process in Section 2, and the voter model in Section 6.

    Examples
    --------
    >>> decay = solve_evolution(ReactionNetwork("X -> 0 @ k", init={"X": 3}))
    >>> decay.mean("X")
    3*exp(-k*t)
    """

    def __init__(
        self,
        problem: Problem | ChainProblem | Cases[Problem] | Cases[ChainProblem],
        params: Params = None,
    ) -> None:
        self._cases: Cases[Any] = (
            problem if isinstance(problem, Cases) else cases_of(problem, params)
        )
        general, frame = self._cases.general, self._frame
        on_graphs = isinstance(general, ChainProblem) and general.source.model is not None
        self.equation = None if on_graphs else frame
        self.names, self.t, self.xs, self.lambdas = frame.names, frame.t, frame.xs, frame.lambdas

    @property
    def _frame(self) -> EvolutionEquation:
        """What has the names and symbols: the equation, or one without jumps in its place."""
        frame: EvolutionEquation = self._cases.general.equation
        return frame

    @property
    def _is_chain(self) -> bool:
        return isinstance(self._cases.general, ChainProblem)

    @cached_property
    def _fixed(self) -> dict[str, Expr]:
        return self._cases.for_closed_form(None)

    @property
    def _problem(self) -> Problem | ChainProblem:
        problem: Problem | ChainProblem = self._cases.at(self._fixed)
        return problem

    @property
    def method(self) -> str:
        """``"closed form"``, or ``"characteristics"`` if they must be integrated numerically."""
        return ChainProblem.method if self._is_chain else self._problem.method

    @property
    def assumptions(self) -> tuple[Expr, ...]:
        """What `pgf` and `emgf` assume about the parameters; then the model's unproved claims."""
        return (*self._conditions, *self._frame.assumptions)

    @property
    def _conditions(self) -> tuple[Expr, ...]:
        fixed = [
            sympy.Eq(self._cases.symbols[name], value, evaluate=False)
            for name, value in self._fixed.items()
        ]
        return (*fixed, *self._problem.assumptions)

    @property
    def pgf(self) -> Expr:
        """The probability generating function, in `t` and `xs`."""
        return self._problem.pgf

    @cached_property
    def emgf(self) -> Expr:
        """The exponential moment generating function, in `t` and `lambdas`."""
        exponentials = dict(zip(self.xs, map(sympy.exp, self.lambdas), strict=True))
        exponent, rest = S.Zero, []
        for factor in Mul.make_args(self.pgf):
            base, copies = factor.as_base_exp()
            if base in exponentials:
                exponent += copies * exponentials[base].exp
            else:
                rest.append(factor.subs(exponentials, simultaneous=True))
        return Mul(sympy.exp(exponent), *rest)

    @cached_property
    def factors(self) -> tuple[Factor, ...] | None:
        """The law as a convolution of Poisson, Bernoulli and multinomial factors, if it is one."""
        return None if self._is_chain else self._problem.factors

    def subs(self, params: Mapping[Name, Number | str]) -> Solution:
        """Solve again with values for some parameters.

        Unlike substituting into a formula, this is right where rates coincide or vanish.

        Parameters
        ----------
        params
            Numbers, or expressions in other parameters, by name.

        Returns
        -------
        Solution
            The solution with these values put in.

        Raises
        ------
        RuleOpsError
            If a name is unknown, or the values make a rate negative.

        Examples
        --------
        >>> decay = solve_evolution(ReactionNetwork("X -> 0 @ k", init={"X": 3}))
        >>> decay.subs({"k": 2}).mean("X")
        3*exp(-2*t)
        """
        return Solution(self._cases.general, self._cases.overrides(params))

    def check(self) -> bool:
        """Test the closed form by substituting it into its equations, at arbitrary points.

        Returns
        -------
        bool
            Whether they hold at the points tried.

        Raises
        ------
        RuleOpsError
            If there is no closed form.

        Examples
        --------
        >>> decay = solve_evolution(ReactionNetwork("X -> 0 @ k", init={"X": 3}))
        >>> decay.check()
        True
        """
        return self._problem.check()

    def series(self, n: int = 4) -> Expr:
        """Expand the probability generating function in powers of time.

        Parameters
        ----------
        n
            The first power of time that is left out.

        Returns
        -------
        Expr
            The Taylor series, ending in O(t^n). It needs no closed form.

        Raises
        ------
        LimitError
            If `n` or the work is past a limit.

        Examples
        --------
        >>> solve_evolution(ReactionNetwork("X -> 0 @ 1", init={"X": 1})).series(2)
        x_X + t*(1 - x_X) + O(t**2)
        """
        self._cases.disclose(needed := self._cases.needed(None), None)
        return self._cases.at(needed).series(n)

    def evaluate(
        self, x: Mapping[Name, Number], t: Number, params: Params = None, digits: int = 15
    ) -> Expr:
        """Compute the probability generating function at one point and time.

        Parameters
        ----------
        x
            ``{name of a count: value of its variable}``. The other variables are 1.
        t
            The time: a number, 0 or more.
        params
            Values of parameters, by name, in addition to or in place of the system's own.
        digits
            The significant digits of a number.

        Returns
        -------
        Expr
            A number. It needs no closed form.

        Raises
        ------
        RuleOpsError
            If a name is unknown, a parameter has no value, or the function is infinite there.

        Examples
        --------
        >>> decay = solve_evolution(ReactionNetwork("X -> 0 @ k", init={"X": 3}))
        >>> decay.evaluate({"X": 0}, t=1, params={"k": 1}, digits=5)
        0.25258
        """
        _require_mapping(x, "evaluate({'X': 0.5}, t=1)")
        problem = self._cases.numeric(params, digits)
        point = dict.fromkeys(self.xs, S.One) | dict(
            zip(self._variables(x), x.values(), strict=True)
        )
        return problem.evaluate({x: exact(c) for x, c in point.items()}, time_value(t), digits)

    def limit(self, params: Params = None) -> Expr:
        """Return the limit of the probability generating function for large times.

        Parameters
        ----------
        params
            Values of parameters, by name, in addition to or in place of the system's own.

        Returns
        -------
        Expr
            The limit where each variable is between 0 and 1. At x = 1 it falls short of 1 by the
            probability that a count grows without bound.

        Raises
        ------
        RuleOpsError
            If there is no closed form, or the limit depends on a sign that is not known.

        Notes
        -----
        Section 2 of the paper takes this limit for the birth-death process.

        Examples
        --------
        >>> solve_evolution(ReactionNetwork(["0 -> X @ b", "X -> 0 @ d"])).limit()
        exp(b*(x_X - 1)/d)
        """
        if self._is_chain:
            return self._final_of_chain(lambda problem: problem.final_pgf(self.xs), params)
        fixed = self._cases.for_closed_form(params)
        return self._cases.final(lambda problem: problem.final_pgf(self.xs), fixed, params)

    def _final_of_chain(self, find: Callable[[ChainProblem], Expr], params: Params) -> Expr:
        find = cache(find)
        fixed = self._cases.generic(
            lambda p: nonzero_denominators([find(p)], self.t, self.xs), params
        )
        limit = with_values(self._cases.final(find, fixed, params), fixed)
        note_nonzero(self._cases.at(fixed).states.distinct_rates, self._cases.values(params))
        return limit

    def _answer(
        self, find: Callable[[Any], Expr], t: Number | None, params: Params, digits: int
    ) -> Expr:
        """What `find` takes from a problem: as a formula in time, as its limit, or as a number."""
        with metered():
            if t is not None and t != S.Infinity:
                problem = self._cases.numeric(params, digits)
                if self._is_chain and time_value(t) == 0:
                    problem = problem.at_the_start()
                value = with_values(find(problem), self._cases.values(params))
                return problem.number(value, time_value(t), digits)
            if self._is_chain and t is not None:
                return self._final_of_chain(lambda p: find(p.in_the_end()), params)
            find = cache(find)
            fixed = self._cases.generic(
                lambda p: nonzero_denominators([find(p)], self.t, ()), params
            )
            if t is None:
                self._cases.disclose(fixed, params)
                return with_values(find(self._cases.at(fixed)), fixed)
            return self._cases.most_general_final(lambda p: p.limit(find(p)), fixed, params)

    def _quantity(self, name: Name) -> Expr:
        known = dict(zip(self.names, self._frame.counts, strict=True)) | dict(
            self._frame.observables
        )
        if (key := name_of(name)) not in known:
            raise RuleOpsError(f"there is no count '{key}'.{nearest(key, known)}")
        return known[key]

    def _variables(self, names: Iterable[Name]) -> tuple[Expr, ...]:
        counts = [self._quantity(name) for name in names]
        if (
            not set(counts) <= set(self._frame.counts)
            or len(set(counts)) < len(counts)
            or not counts
        ):
            raise RuleOpsError(
                f"expected some of the counts {', '.join(self.names)}, each once."
                if self.names
                else "the equation has no counts that change. Use mean() for the constants."
            )
        return tuple(self.xs[self._frame.counts.index(count)] for count in counts)

    def mean(
        self, name: Name, t: Number | None = None, params: Params = None, digits: int = 15
    ) -> Expr:
        """Return the mean of a count.

        Parameters
        ----------
        name
            A count, or an observable that is a polynomial in the counts. In a finite chain it may
            be any function of them.
        t
            None for a formula in time, ``oo`` for its limit, or a number.
        params
            Values of parameters, by name, in addition to or in place of the system's own.
        digits
            The significant digits of a number.

        Returns
        -------
        Expr
            A formula, or a number if `t` is one.

        Raises
        ------
        RuleOpsError
            If the name is unknown,
            a number is asked for and a parameter has no value, or no formula or limit is found.

        Examples
        --------
        >>> decay = solve_evolution(ReactionNetwork("X -> 0 @ k", init={"X": 3}))
        >>> decay.mean("X"), decay.mean("X", t=1, params={"k": 1}, digits=5)
        (3*exp(-k*t), 1.1036)
        """
        return self.moment(name, t=t, params=params, digits=digits)

    def moment(
        self, *names: Name, t: Number | None = None, params: Params = None, digits: int = 15
    ) -> Expr:
        """Return the mean of a product of counts.

        Parameters
        ----------
        *names
            The factors: ``moment("X", "X", "Y")`` is E[X^2 Y].
        t
            None for a formula in time, ``oo`` for its limit, or a number.
        params
            Values of parameters, by name, in addition to or in place of the system's own.
        digits
            The significant digits of a number.

        Returns
        -------
        Expr
            A formula, or a number if `t` is one.

        Raises
        ------
        RuleOpsError
            If a name is unknown, the product is no polynomial in the counts,
            a number is asked for and a parameter has no value, or no formula or limit is found.

        Notes
        -----
        Moments are the derivatives of `emgf` at 0, as in Section 3.4 of the paper.

        Examples
        --------
        >>> decay = solve_evolution(ReactionNetwork("X -> 0 @ k", init={"X": 3}))
        >>> decay.moment("X", "X").expand()
        3*exp(-k*t) + 6*exp(-2*k*t)
        """
        value = Mul(*map(self._quantity, names))
        return self._answer(lambda p: p.expectation(value), t, params, digits)

    def cumulant(
        self, *names: Name, t: Number | None = None, params: Params = None, digits: int = 15
    ) -> Expr:
        """Return a joint cumulant of counts, such as a variance or a covariance.

        Parameters
        ----------
        *names
            Counts, or linear combinations that are observables: ``cumulant("X", "X")`` is the
            variance of X.
        t
            None for a formula in time, ``oo`` for its limit, or a number.
        params
            Values of parameters, by name, in addition to or in place of the system's own.
        digits
            The significant digits of a number.

        Returns
        -------
        Expr
            A formula, or a number if `t` is one.

        Raises
        ------
        RuleOpsError
            If a name is unknown or is not linear in the counts,
            a number is asked for and a parameter has no value, or no formula or limit is found.

        Examples
        --------
        >>> decay = solve_evolution(ReactionNetwork("X -> 0 @ k", init={"X": 3}))
        >>> decay.cumulant("X", "X").expand()
        3*exp(-k*t) - 3*exp(-2*k*t)
        """
        if len(names) < 2:
            return self.moment(*names, t=t, params=params, digits=digits) if names else S.Zero
        quantities = [(name_of(name), self._quantity(name)) for name in names]
        return self._answer(lambda p: p.joint_cumulant(quantities), t, params, digits)

    def probability(
        self,
        counts: Mapping[Name, int],
        t: Number | None = None,
        params: Params = None,
        digits: int = 15,
    ) -> Expr:
        """Return the probability that some counts have given values.

        Parameters
        ----------
        counts
            ``{name: whole number}``; in a finite chain, also a fraction. The other counts may have
            any value.
        t
            None for a formula in time, ``oo`` for its limit, or a number.
        params
            Values of parameters, by name, in addition to or in place of the system's own.
        digits
            The significant digits of a number.

        Returns
        -------
        Expr
            A formula, or a number if `t` is one.

        Raises
        ------
        RuleOpsError
            If a name is not a count, a value is not whole,
            a number is asked for and a parameter has no value, or no formula or limit is found.

        Examples
        --------
        >>> decay = solve_evolution(ReactionNetwork("X -> 0 @ k", init={"X": 3}))
        >>> decay.probability({"X": 3})
        exp(-3*k*t)
        """
        _require_mapping(counts, "probability({'X': 0})")
        variables = self._variables(counts)
        if self._is_chain:
            state = _fractions(counts.values())
            return self._answer(lambda p: p.probability(variables, state), t, params, digits)
        if any(x.is_Rational and not x.is_Integer for x in map(exact, counts.values())):
            self._cases.at(self._cases.values(params)).marginal(variables).require_power_series()
        n = _whole(counts.values())
        with metered():
            if t is not None and t != S.Infinity:
                problem = self._cases.numeric(params, digits)
                values_at_t = probabilities.numbers(
                    problem, variables, time_value(t), digits, n, single=True
                )
                return values_at_t.get(n, S.Zero)
            values = self._cases.values(params)
            fixed = self._cases.generic(lambda p: p.marginal(variables).flow.assumptions, params)
            # The initial counts set the shape of the formula, so their values are used.
            sizes = {s.name for s in self._cases.general.start.free_symbols}
            fixed = merged(fixed, {name: x for name, x in values.items() if name in sizes})
            marginal = self._cases.at(fixed).marginal(variables)
            try:
                if t is None:
                    self._cases.disclose(fixed, params)
                    return probabilities.formula(marginal.pgf, self.xs, variables, n)
                final = self._cases.final(
                    lambda p: p.marginal(variables).final_pgf(variables), fixed, params
                )
                return probabilities.formula(final, self.xs, variables, n, defective=True)
            except RuleOpsError:
                # The refusal would advise a time, for a number that cannot be had either.
                if marginal.start.free_symbols <= set(self.xs):
                    marginal.require_power_series()
                raise

    def probabilities(
        self,
        names: Name | Sequence[Name],
        t: Number,
        upto: int | Sequence[int] | None = None,
        params: Params = None,
        digits: int = 15,
    ) -> dict[tuple[int, ...], Expr]:
        """Compute the joint distribution of some counts at one time.

        Parameters
        ----------
        names
            The counts.
        t
            The time: a number, 0 or more.
        upto
            The largest value to list, for all counts or for each one. It is needed unless the
            closed form shows that they are bounded.
        params
            Values of parameters, by name, in addition to or in place of the system's own.
        digits
            The significant digits of a number.

        Returns
        -------
        dict
            ``{values of the counts: probability}``, without the zeros. Where the characteristics
            are integrated numerically, a tiny probability has fewer digits or is left out.

        Raises
        ------
        RuleOpsError
            If a name is not a count, a parameter has no value, or `upto` is needed.

        Examples
        --------
        >>> decay = solve_evolution(ReactionNetwork("X -> 0 @ k", init={"X": 3}))
        >>> decay.probabilities(["X"], t=1, params={"k": 1}, digits=3)
        {(0,): 0.253, (1,): 0.441, (2,): 0.257, (3,): 0.0498}
        """
        variables = self._variables([names] if isinstance(names, str | Expr) else names)
        box = (
            None
            if upto is None
            else _whole(upto if isinstance(upto, Iterable) else [upto] * len(variables))
        )
        if box is not None and len(box) != len(variables):
            raise RuleOpsError("upto must be one number, or one for each name.")
        with metered():
            problem = self._cases.numeric(params, digits)
            if isinstance(problem, ChainProblem):
                return problem.probabilities(variables, time_value(t), digits, box)
            return probabilities.numbers(problem, variables, time_value(t), digits, box)

    def _description(self) -> Any:
        from sympy_ruleops.printing._kinds._solutions import describe_solution

        return describe_solution(self)


def _require_mapping(given: Any, example: str) -> None:
    if not isinstance(given, Mapping):
        raise RuleOpsError(f"expected a value for each name, as in {example}, not {given!r}.")


def _fractions(values: Iterable[Any]) -> tuple[Expr, ...]:
    numbers = [exact(value) for value in values]
    if not all(n.is_Rational for n in numbers):
        raise RuleOpsError(f"expected whole numbers or fractions as counts, but got {numbers}.")
    return tuple(numbers)


def _whole(values: Iterable[Any]) -> tuple[int, ...]:
    numbers = [exact(value) for value in values]
    if not all(n.is_Integer for n in numbers):
        raise RuleOpsError(f"expected whole numbers for the counts, but got {numbers}.")
    return tuple(map(int, numbers))


def solve_evolution(
    system: AnySystem, params: Params = None, initial: Expr | sympy.FunctionClass | None = None
) -> Solution:
    """Find formulas for the law of the counts at every time.

    Two kinds of system are solved. An equation is semi-linear if each rate is of first degree in
    the counts, once the conserved quantities are fixed; an initial count that is not given is then
    the symbol ``N_NAME``. Any other system must reach only a few states, which are graphs if its
    counts do not close. Its law is then a sum of exponentials.

    Parameters
    ----------
    system
        A `Model`, a `ReactionNetwork` or an `EvolutionEquation`.
    params
        Values, by name, to put in before solving. They may be expressions in other parameters.
    initial
        In place of the initial counts: their probability generating function, as an expression
        in the symbols ``x_NAME`` or as an undefined `Function`. A finite chain needs a polynomial.

    Returns
    -------
    Solution
        It gives generating functions, moments and probabilities.

    Raises
    ------
    NotClosedError
        If a model has no evolution equation, and more than a few graphs.
    LimitError
        If the formulas for a finite chain would be too large. `distribution` gives numbers.
    RuleOpsError
        If the system is of neither kind, a rate can be negative, or `initial` is not 1 at x = 1.

    Notes
    -----
    The paper uses semi-linear normal ordering in Sections 2 and 6. The master equation of a finite
    chain is solved by the Laplace transform.

    Examples
    --------
    >>> solution = solve_evolution(ReactionNetwork(["X -> 0 @ k"], init={"X": 3}))
    >>> solution.pgf, solution.mean("X")
    (((x_X - 1)*exp(-k*t) + 1)**3, 3*exp(-k*t))
    >>> solve_evolution(ReactionNetwork("2 A -> 0 @ k", init={"A": 4})).mean("A")
    12*exp(-2*k*t)/5 + 8*exp(-12*k*t)/5
    """
    return Solution(choose(system, params, initial))
