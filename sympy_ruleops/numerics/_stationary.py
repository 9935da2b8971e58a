"""`stationary`: the law of the counts in the long run."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from math import log10
from typing import Any

import sympy
from sympy import Expr, Mul, S

from sympy_ruleops._described import Described
from sympy_ruleops._errors import LimitError, RuleOpsError, nearest, note
from sympy_ruleops._limits import metered, spend
from sympy_ruleops.algebra._scalars import exact
from sympy_ruleops.calculus._evolution import AnySystem
from sympy_ruleops.models._parameters import name_of, with_values
from sympy_ruleops.numerics._inputs import Name, On, Params
from sympy_ruleops.numerics._long_run._cases import Case, StationaryCases
from sympy_ruleops.solving._cumulants import check_order, cumulant_from_moments
from sympy_ruleops.solving._numbers import MOST_BITS, check_digits, evaluated, require_numbers
from sympy_ruleops.solving._stationary._formula import too_large
from sympy_ruleops.solving._stationary._law import Law
from sympy_ruleops.solving._stationary._parts import ProductLaw
from sympy_ruleops.solving._stationary._process import TooLarge

#: The most digits of a number from the master equation, and the default of one from a formula.
_FLOAT_DIGITS, _DIGITS = 12, 15
#: A formula with more operations is not simplified.
_MOST_TO_SIMPLIFY = 300


class StationaryLaw(Described):
    """The law of the counts in the long run, from the initial state. `stationary` makes one.

    Its methods give formulas, in which the rates stay symbols unless they are given in `params`.
    With `digits` they give numbers, at the system's own values. Where no formula is known, all
    answers are numbers, and `method` says so. These have only the digits that can be trusted.

    Parameters
    ----------
    cases
        The system at values of its parameters, which `stationary` prepares.

    Attributes
    ----------
    names
        The names of the counts.
    xs
        The variables of `pgf`, one for each count.

    Examples
    --------
    >>> law = stationary(ReactionNetwork("X <-> 0 @ d, b", params={"b": 10, "d": 4}))
    >>> law.mean("X"), law.mean("X", digits=3)
    (b/d, 2.50)
    """

    def __init__(self, cases: StationaryCases) -> None:
        self._cases, self._case = cases, cases.general(None)
        self.names, self.xs = cases.names, cases.xs

    @property
    def method(self) -> str:
        """The structure that gave the formula; or the master equation, with its error."""
        return self._case.law.method

    @property
    def assumptions(self) -> tuple[Expr, ...]:
        """What the formulas assume about the parameters; then the model's unproved claims."""
        return (*self._conditions, *self._claims)

    @property
    def _conditions(self) -> tuple[Expr, ...]:
        symbols, (law, fixed, _) = self._cases.symbols, self._case
        values = [sympy.Eq(symbols[name], x, evaluate=False) for name, x in fixed.items()]
        own = [condition for condition in law.assumptions if condition != S.true]
        return (*values, *own, *self._cases.nonzero_rates(self._case))

    @property
    def _claims(self) -> tuple[Any, ...]:
        # On graphs, no claim is used.
        return () if hasattr(self._cases.system, "rules") else self._cases.system.assumptions

    @property
    def pgf(self) -> Expr:
        """The probability generating function, in `xs`."""
        try:
            with metered():
                return self._case.law.pgf
        except TooLarge as error:
            raise RuleOpsError(
                f"there is no formula for the generating function: {too_large(error)}. "
                "Use probability(), or distribution() with an infinite time."
            ) from None

    def probability(
        self, counts: Mapping[Name, float], params: Params = None, digits: int | None = None
    ) -> Expr:
        """Return the probability that some counts have given values.

        Parameters
        ----------
        counts
            ``{name: number}``. The other counts may have any value.
        params
            Values of parameters, by name, in addition to or in place of the system's own.
        digits
            If given, the result is a number with so many significant digits.

        Returns
        -------
        Expr
            A formula or a number. From a truncation, a state beyond it has the probability 0.

        Raises
        ------
        RuleOpsError
            If a name is unknown, or a number is needed and a parameter has no value.

        Examples
        --------
        >>> law = stationary(ReactionNetwork("A + B <-> C @ 1, 2", init={"A": 3, "B": 2}))
        >>> law.probability({"C": 1})
        6/11
        """
        if not isinstance(counts, Mapping) or not counts:
            raise RuleOpsError("name at least one count, as in probability({'X': 0}).")
        wanted = {name_of(name): exact(n) for name, n in counts.items()}
        quantities = [self._quantity(name) for name in wanted]
        if not all(n.is_Rational for n in wanted.values()):
            raise RuleOpsError(f"expected numbers for the counts, but got {dict(counts)}.")
        if not wanted.keys() <= set(self.names):

            def find(law: Law, fixed: Mapping[str, Expr]) -> Expr:
                own = [with_values(quantity, fixed) for quantity in quantities]
                pairs = set(zip(own, wanted.values(), strict=True))
                return law.probability_where(dict(pairs)) if len(pairs) == len({*own}) else S.Zero

            return self._answer(find, params, digits)
        places = {self.names.index(name): n for name, n in wanted.items()}
        return self._answer(
            lambda law, _: law.probability(places),
            params,
            digits,
            lambda law, digits: law.probability_number(places, digits),
        )

    def mean(self, name: Name, params: Params = None, digits: int | None = None) -> Expr:
        """Return the mean of a count.

        Parameters
        ----------
        name
            A count, or an observable.
        params
            Values of parameters, by name, in addition to or in place of the system's own.
        digits
            If given, the result is a number with so many significant digits.

        Returns
        -------
        Expr
            A formula or a number.

        Raises
        ------
        RuleOpsError
            If the name is unknown, or a number is needed and a parameter has no value.

        Examples
        --------
        >>> stationary(ReactionNetwork("X <-> 0 @ d, b")).mean("X", {"d": 2})
        b/2
        """
        return self.moment(name, params=params, digits=digits)

    def moment(self, *names: Name, params: Params = None, digits: int | None = None) -> Expr:
        """Return the mean of a product of counts.

        Parameters
        ----------
        *names
            The factors: ``moment("X", "X", "Y")`` is E[X^2 Y].
        params
            Values of parameters, by name, in addition to or in place of the system's own.
        digits
            If given, the result is a number with so many significant digits.

        Returns
        -------
        Expr
            A formula or a number.

        Raises
        ------
        RuleOpsError
            If a name is unknown, or a number is needed and a parameter has no value.

        Examples
        --------
        >>> stationary(ReactionNetwork("X <-> 0 @ 1, 3")).moment("X", "X")
        12
        """
        value = Mul(*self._factors(names))
        return self._answer(
            lambda law, fixed: _simplified(law.expectation(with_values(value, fixed))),
            params,
            digits,
        )

    def cumulant(self, *names: Name, params: Params = None, digits: int | None = None) -> Expr:
        """Return a joint cumulant of counts, such as a variance or a covariance.

        Parameters
        ----------
        *names
            Counts or observables: ``cumulant("X", "X")`` is the variance of X.
        params
            Values of parameters, by name, in addition to or in place of the system's own.
        digits
            If given, the result is a number with so many significant digits.

        Returns
        -------
        Expr
            A formula or a number.

        Raises
        ------
        RuleOpsError
            If a name is unknown, or a number is needed and a parameter has no value.

        Examples
        --------
        >>> stationary(ReactionNetwork("X <-> 0 @ d, b")).cumulant("X", "X")
        b/d
        """
        if len(names) < 2:
            return self.moment(*names, params=params, digits=digits) if names else S.Zero
        factors = self._factors(names)
        return self._answer(
            lambda law, fixed: _cumulant(law, [with_values(x, fixed) for x in factors]),
            params,
            digits,
        )

    def _quantity(self, name: Name) -> Expr:
        known = self._cases.quantities
        if (key := name_of(name)) not in known:
            raise RuleOpsError(f"there is no count '{key}'.{nearest(key, known)}")
        return known[key]

    def _factors(self, names: Sequence[Name]) -> list[Expr]:
        check_order(len(names))
        return [self._quantity(name) for name in names]

    def _answer(
        self,
        find: Callable[[Law, Mapping[str, Expr]], Expr],
        params: Params,
        digits: int | None,
        find_number: Callable[[Law, int], Expr] | None = None,
    ) -> Expr:
        """What `find` takes from the law: a formula if it can be had, and else a number."""
        cases, values = self._cases, self._cases.values(params)

        def number(digits: int) -> Expr:
            case = cases.general(values)
            if case.coarse is not None:
                return _trusted(find, case, digits)
            with metered():
                if find_number is not None:
                    require_numbers(*cases.in_rates(values))
                    require_numbers(value := find_number(case.law, digits))
                    return value
                require_numbers(value := find(case.law, case.fixed))
                return value if value.is_infinite else evaluated(value, digits)

        try:
            if digits is not None:
                check_digits(digits)
                return number(digits)
            case = cases.general(params)
            if case.coarse is not None:
                if self._case.coarse is None:
                    note(f"at these values there is no formula. The method is: {case.law.method}.")
                return _trusted(find, case, _DIGITS)
            try:
                with metered():
                    value = find(case.law, case.fixed)
                if any(max(abs(n.p), n.q) >> MOST_BITS for n in value.atoms(sympy.Rational)):
                    raise TooLarge("it has numbers with thousands of digits")
            except (TooLarge, LimitError) as error:
                cases.require_values(values, too_large(error))
                value = number(_DIGITS)
                note(f"this is a number in place of a formula, since {too_large(error)}.")
                return value
            if case.fixed != values and _is_singular(value, values):
                value = self._answer(find, values, None, find_number)
                case = cases.general(values)
            cases.disclose(case.fixed, params)
            return value
        except (TooLarge, LimitError) as error:
            if isinstance(error, LimitError) and error.limit == "digits":
                raise
            case = cases.numbers(params, too_large(error), keep_formulas=False)
            value = _trusted(find, case, digits or _DIGITS)
            note(f"no formula was used, since {too_large(error)}. These are {case.law.method}.")
            return value

    def _description(self) -> Any:
        from sympy_ruleops.printing._kinds._stationary import describe_stationary

        return describe_stationary(self)


def _is_singular(value: Expr, values: Mapping[str, Expr]) -> bool:
    """Whether a denominator of a formula is 0 at these values."""
    denominators = {power.base for power in value.atoms(sympy.Pow) if power.exp.is_negative}
    known = {s: values[s.name] for s in value.free_symbols if s.name in values}
    return any(denominator.xreplace(known) == 0 for denominator in denominators)


def _trusted(find: Callable[[Law, Mapping[str, Expr]], Expr], case: Case, digits: int) -> Expr:
    """A number from the master equation, to the digits on which two truncations agree."""
    assert case.coarse is not None
    try:
        fine, coarse = find(case.law, case.fixed), find(case.coarse, case.fixed)
    except TooLarge as error:
        raise RuleOpsError(
            f"no answer was found: {too_large(error)}. Use distribution() with an infinite time."
        ) from None
    if not fine.has(sympy.Float):
        return fine
    require_numbers(fine)
    size, change = abs(float(fine)), abs(float(fine) - float(coarse))
    if change > size / 100 + 1e-8:
        raise RuleOpsError(
            f"this number does not settle as more states are used: it goes from {float(coarse):g} "
            f"to {float(fine):g}. The law may have a heavy tail, so that the moment is infinite."
        )
    if change >= size:
        # Not one digit is known, as when the terms of a covariance cancel.
        return sympy.Float(0)
    agreed = int(log10(max(size / change, 10))) if change > size * 1e-15 else _FLOAT_DIGITS
    return sympy.Float(float(fine), min(digits, agreed, _FLOAT_DIGITS))


def _cumulant(law: Law, factors: Sequence[Expr]) -> Expr:
    """The joint cumulant of two or more quantities, from their moments by M = exp(K)."""
    if isinstance(law, ProductLaw):
        parts = [set(law.parts_in(factor)) for factor in factors]
        if not all(parts) or (max(map(len, parts)) == 1 and not set.intersection(*parts)):
            return S.Zero
    # No cumulant past the first changes under a shift, and in floats less then cancels.
    means = {x: law.expectation(x) for x in dict.fromkeys(factors)}
    shifted = [x - (round(means[x]) if means[x].is_Float else 0) for x in factors]

    def tidied(cumulant: Expr, _: int) -> Expr:
        spend(10 * sympy.count_ops(cumulant))
        return _simplified(cumulant)

    value = cumulant_from_moments(shifted, law.expectation, tidied)
    if value.has(S.NaN):
        raise RuleOpsError("this cumulant does not exist, since a lower moment is infinite.")
    return value


def _simplified(value: Expr) -> Expr:
    """The shorter of a small formula and its factored form."""
    if value.is_Atom or value.has(sympy.Float, S.Infinity, S.NaN, sympy.Piecewise):
        return value
    size = sympy.count_ops(value)
    if size > _MOST_TO_SIMPLIFY or any(
        p.exp.is_Integer and abs(p.exp) > 12 for p in value.atoms(sympy.Pow)
    ):
        return value
    # Functions are hidden, so that their arguments stay as they are.
    hidden = {f: sympy.Dummy() for f in value.atoms(sympy.Function, sympy.Sum, sympy.Integral)}
    if len(hidden) + len(value.free_symbols) > 10:
        return value
    factored = sympy.factor(value.xreplace(hidden)).xreplace({x: f for f, x in hidden.items()})
    return factored if sympy.count_ops(factored) < size else value


def stationary(system: AnySystem, params: Params = None, *, on: On = None) -> StationaryLaw:
    """Find the law of the counts in the long run, from the initial state.

    A formula is found by the structure of the system, and is checked against the stationary
    equation. Otherwise the master equation gives numbers, and the result's `method` says so.

    Parameters
    ----------
    system
        A `Model`, a `ReactionNetwork` or an `EvolutionEquation`.
    params
        Values, by name, to put in before solving. They may be expressions in other parameters.
    on
        ``"counts"`` or ``"graph"``. By default a model goes through its counts if they are closed.

    Returns
    -------
    StationaryLaw
        It gives the generating function, probabilities, means and cumulants.

    Raises
    ------
    RuleOpsError
        If there is no stationary law, with the reason; if the system is not a valid process; or if
        there is no formula and a parameter has no value.
    LimitError
        If there is no formula, and the master equation takes too many states.

    See Also
    --------
    distribution : With an infinite time, the same law as a table.

    Notes
    -----
    Section 2 of the paper finds this limit for the birth-death process.

    Examples
    --------
    >>> stationary(ReactionNetwork("X <-> 0 @ d, b")).pgf
    exp(b*(x_X - 1)/d)
    """
    return StationaryLaw(StationaryCases(system, params, on))
