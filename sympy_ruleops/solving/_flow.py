"""Semi-linear normal ordering: exp(t (q(x).d/dx + v(x))) f(x) = g(t; x) f(T(t; x))."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import mpmath
import sympy
from sympy import Add, Expr, S

from sympy_ruleops._described import Described
from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._limits import exceeded, metered, spend
from sympy_ruleops._precision import working_digits
from sympy_ruleops.algebra._scalars import as_expr, exact, summands
from sympy_ruleops.calculus._differential import DifferentialOperator, terms_of
from sympy_ruleops.solving._characteristics import ClosedForm, exponential
from sympy_ruleops.solving._field import NoClosedForm
from sympy_ruleops.solving._first_integrals import solve_characteristics
from sympy_ruleops.solving._numbers import (
    check_digits,
    check_series_order,
    refuse_unknown_functions,
    require_numbers,
    time_value,
)
from sympy_ruleops.solving._special import Root


class Flow(Described):
    """The exponential of a first-order differential operator. `solve_semilinear` makes one.

    Called on a function f, it gives exp(t D) f = g(t; x) f(T(t; x)). Where no closed form is found,
    a call, `T` and `g` raise `RuleOpsError`, but `evaluate` and `series` still work.

    Parameters
    ----------
    q, v
        The operator D is the sum of ``q[x] * Partial(x)``, plus ``v``.
    t
        The symbol for time.

    Attributes
    ----------
    q, v, t
        As given.
    variables
        The variables x, which are the keys of `q`.

    Notes
    -----
    This is semi-linear normal ordering, which the paper uses in Sections 2 and 6.

    Examples
    --------
    >>> from sympy import Symbol
    >>> x = Symbol("x")
    >>> flow = solve_semilinear(x * Partial(x) + 2)
    >>> flow.T, flow.g
    ({x: x*exp(t)}, exp(2*t))
    """

    def __init__(self, q: Mapping[Expr, Expr], v: Expr, t: Expr) -> None:
        self.q, self.v, self.t, self.variables = dict(q), v, t, tuple(q)

    @cached_property
    def _solved(self) -> ClosedForm | str:
        """The closed form, or why there is none."""
        try:
            with metered():
                return self._in_exponentials() or solve_characteristics(self.q, self.v, self.t)
        except (NoClosedForm, LimitError) as error:
            return str(error).rstrip(".")

    def _in_exponentials(self) -> ClosedForm | None:
        """Solve in e^x, if the operator has the variables only in that form, as D does."""
        new = {x: sympy.Dummy(positive=True) for x in self.variables}
        given = [*self.q.values(), self.v]
        *q, v = (
            Add(*summands(c.xreplace({x: sympy.log(y) for x, y in new.items()}))) for c in given
        )
        if not any(c.has(*new) for c in given) or any(c.has(sympy.log) for c in (*q, v)):
            return None
        velocities = {y: (y * c).expand() for y, c in zip(new.values(), q, strict=True)}
        T, log_g, conditions = solve_characteristics(velocities, v, self.t)
        back = {y: sympy.exp(x) for x, y in new.items()}
        return ClosedForm(
            tuple(
                x if value == new[x] else sympy.log(value.xreplace(back))
                for x, value in zip(new, T, strict=True)
            ),
            log_g.xreplace(back),
            tuple(c.xreplace(back) for c in conditions),
        )

    @property
    def method(self) -> str:
        """``"closed form"``, or ``"characteristics"`` if they must be integrated numerically."""
        return "characteristics" if isinstance(self._solved, str) else "closed form"

    @property
    def _closed(self) -> ClosedForm:
        if isinstance(self._solved, str):
            raise RuleOpsError(
                f"no closed form was found: {self._solved}. Numbers (.evaluate) and the Taylor "
                "series in time (.series) need none."
            )
        return self._solved

    @property
    def T(self) -> dict[Expr, Expr]:
        """The substitution T(t; x), by variable."""
        return dict(zip(self.variables, self._closed.T, strict=True))

    @property
    def g(self) -> Expr:
        """The prefactor g(t; x)."""
        return exponential(self._closed.log_g)

    @cached_property
    def assumptions(self) -> tuple[Expr, ...]:
        """What the closed form assumes about the parameters."""
        if isinstance(self._solved, str):
            return ()
        T, log_g, conditions = self._solved
        assumed = [*nonzero_denominators([*T, log_g], self.t, self.variables), *conditions]
        return tuple(c for c in dict.fromkeys(assumed) if c is not S.true)

    def __call__(self, f: Expr | int) -> Expr:
        """g(t; x) f(T(t; x))."""
        return self.g * as_expr(f).subs(self.T, simultaneous=True)

    def series(self, f: Expr | int, n: int = 4) -> Expr:
        """Expand exp(t D) f in powers of time. No closed form is needed.

        Parameters
        ----------
        f
            A function of the variables.
        n
            The first power of time that is left out.

        Returns
        -------
        Expr
            The Taylor series, ending in O(t^n).

        Raises
        ------
        LimitError
            If `n` or the work is past a limit.

        Examples
        --------
        >>> from sympy import Symbol
        >>> x = Symbol("x")
        >>> solve_semilinear(x**2 * Partial(x)).series(x, 3)
        x + t*x**2 + t**2*x**3 + O(t**3)
        """
        check_series_order(n)
        terms, term = [], as_expr(f)
        with metered():
            for k in range(n):
                terms.append(term * self.t**k)
                if k + 1 < n:
                    spend(100 * len(Add.make_args(term)) * (1 + len(self.q)))
                    moved = Add(self.v * term, *[c * term.diff(x) for x, c in self.q.items()])
                    term = sympy.powsimp(Add(*summands(moved / (k + 1))), combine="exp")
        return Add(*terms, sympy.Order(self.t**n, self.t))

    def evaluate(
        self,
        f: Expr | int,
        t: Expr | Fraction | float,
        at: Mapping[Expr, Expr | Fraction | float],
        digits: int = 15,
    ) -> Expr:
        """Compute exp(t D) f at one point, by integrating the characteristics numerically.

        Parameters
        ----------
        f
            A function of the variables.
        t
            The time: a number, 0 or more.
        at
            The value of each variable and parameter, by symbol.
        digits
            The number of significant digits.

        Returns
        -------
        Expr
            The number g f(T).

        Raises
        ------
        RuleOpsError
            If a symbol has no value, or the characteristics blow up before the time `t`.
        LimitError
            If the integration takes too much work.

        Examples
        --------
        >>> from sympy import Symbol
        >>> x = Symbol("x")
        >>> solve_semilinear(x * Partial(x)).evaluate(x, 1, {x: 1}, digits=6)
        2.71828
        """
        check_digits(digits)
        values = {x: exact(value) for x, value in at.items()}
        fixed = {x: value for x, value in values.items() if x not in self.q}
        field = [c.xreplace(fixed) for c in (*self.q.values(), self.v)]
        start, f = [values.get(x, x) for x in self.variables], exact(f).xreplace(fixed)
        require_numbers(*field, f, but=self.variables)
        require_numbers(*start)
        refuse_unknown_functions(*field, *start)
        velocity = sympy.lambdify(self.variables, field, "mpmath", dummify=True)
        # The precision rises until two results agree.
        last, extra = None, 5
        with metered():
            while True:
                with working_digits(digits + extra):
                    *T, log_g = _integrate(velocity, [*start, S.Zero], time_value(t))
                    value = (
                        sympy.exp(log_g)
                        * f.subs(dict(zip(self.q, T, strict=True)), simultaneous=True)
                    ).evalf(digits + 3)
                if last is not None:
                    refuse_unknown_functions(value - last)
                    if abs(value - last) <= abs(value) / 10**digits:
                        return value.evalf(digits)
                last, extra = value, 2 * extra

    def check(self) -> bool:
        """Test the closed form by substituting it into its equations and initial values.

        The two sides are compared to 18 digits at two fixed, arbitrary points. This is no proof.

        Returns
        -------
        bool
            Whether they agree.

        Raises
        ------
        RuleOpsError
            If there is no closed form.

        Examples
        --------
        >>> from sympy import Symbol
        >>> x = Symbol("x")
        >>> solve_semilinear(x**2 * Partial(x) + x).check()
        True
        """
        T, log_g, _ = self._closed
        symbols = {s for x in (*T, log_g, *self.q.values(), self.v) for s in x.free_symbols}
        for seed in (3, 40):
            point = {
                s: S.One / 2 + S(sympy.prime(seed + i) ** 3 % 101) / 211
                for i, s in enumerate(sympy.ordered(symbols | {self.t, *self.variables}))
            }
            now = {self.t: point.pop(self.t)}
            # Differentiating is far faster once the time is the only symbol.
            paths = [value.xreplace(point) for value in (*T, log_g)]
            reached = {x: y.xreplace(now).evalf(30) for x, y in zip(self.q, paths, strict=False)}
            starts = [*(point[x] for x in self.variables), S.Zero]
            for path, start, velocity in zip(
                paths, starts, (*self.q.values(), self.v), strict=True
            ):
                for pair in (
                    (path.diff(self.t).xreplace(now), velocity.xreplace(point | reached)),
                    (path.subs(self.t, 0), start),
                ):
                    left, right = (x.evalf(20) for x in pair)
                    if not abs(left - right) <= (1 + abs(right)) / 10**18:
                        return False
        return True

    def _description(self) -> Any:
        from sympy_ruleops.printing._kinds._solutions import describe_flow

        return describe_flow(self)


def _integrate(velocity: Any, start: Sequence[Expr], t: Expr) -> list[Expr]:
    precision = mpmath.mp.prec
    first, end = [x._to_mpmath(precision, allow_ints=False) for x in start], t._to_mpmath(precision)
    large = 1000 * (1 + max(map(abs, first)))

    def field(now: Any, y: Sequence[Any]) -> Any:
        spend(5 * len(y) * (1 + mpmath.mp.prec // 4000))
        slopes = velocity(*y[:-1])
        size, speed = max(map(abs, y[:-1]), default=0), max(map(abs, slopes[:-1]), default=0)
        # Near a pole, size/speed is about the time left until it, and the steps never get past.
        if size > large and speed * min(now / 10**6, (end - now) / 100) > size:
            raise RuleOpsError(
                f"the characteristics blow up near t = {float(now):.5g}, so there is no finite "
                "value at this point after that. Ask for an earlier time, or another point."
            )
        return slopes

    solution = mpmath.odefun(field, 0, first)
    try:
        return [sympy.sympify(y) for y in solution(end)]
    except ZeroDivisionError:
        raise RuleOpsError("the characteristics meet a pole. Start from another point.") from None
    except LimitError:
        raise exceeded(
            "work", "the characteristics blow up or are stiff: their integration"
        ) from None


def _is_linear(expr: Expr) -> bool:
    """Whether this is a sum of rational multiples of symbols."""
    return all(term.as_coeff_Mul(rational=True)[1].is_Symbol for term in Add.make_args(expr))


def nonzero_denominators(exprs: Sequence[Expr], t: Expr, variables: Sequence[Expr]) -> list[Expr]:
    """The conditions on the parameters under which no formula divides by zero."""
    conditions = []
    bases = {p.base for x in exprs for p in x.atoms(sympy.Pow) if p.exp.is_negative}
    times = {t, *(s for x in exprs for i in x.atoms(sympy.Integral) for s in i.variables)}
    for base in sympy.ordered(bases):
        if base.has(sympy.Integral, sympy.hyper):
            continue
        base = base.xreplace(dict.fromkeys(times, S.Zero))
        if _is_linear(base) and base.free_symbols.isdisjoint(variables):
            # A long chain has a difference for each pair of rates, and none needs factoring.
            form = base.as_poly().monic().clear_denoms()[1].as_expr()
            if form.is_zero is not False:
                conditions.append(sympy.Ne(form, 0, evaluate=False))
            continue
        top = base if base.has(Root) else sympy.factor(base).as_numer_denom()[0]
        for factor in sympy.Mul.make_args(top):
            root = factor.as_base_exp()[0]
            if root.is_number:
                continue
            if not root.has(*variables):
                conditions.append(sympy.Ne(root, 0))
            elif root.is_polynomial(*variables):
                # As a function of the variables, it vanishes only if all its coefficients do.
                conditions.append(
                    sympy.Or(*[sympy.Ne(c, 0) for c in root.as_poly(*variables).coeffs()])
                )
    return [condition for condition in dict.fromkeys(conditions) if condition is not S.true]


def solve_semilinear(operator: Expr, t: Expr | None = None) -> Flow:
    """Write exp(t D), for a first-order operator D, as a prefactor and a substitution.

    Parameters
    ----------
    operator
        D, a `DifferentialOperator` of first order, or a plain expression.
    t
        The symbol for time; by default ``Symbol("t")``.

    Returns
    -------
    Flow
        Called on f, it gives g(t; x) f(T(t; x)).

    Raises
    ------
    RuleOpsError
        If the operator has a higher derivative, or `t` is not a symbol or occurs in it.

    Notes
    -----
    This is semi-linear normal ordering, which the paper uses in Sections 2 and 6.

    Examples
    --------
    >>> from sympy import Function, Symbol
    >>> x = Symbol("x")
    >>> solve_semilinear(x**2 * Partial(x) + x)(Function("f")(x))
    f(x/(-t*x + 1))/(-t*x + 1)
    """
    D, t = as_expr(operator), sympy.Symbol("t") if t is None else t
    terms = {orders: exact(c) for orders, c in terms_of(D).items()}
    if higher := [(orders, c) for orders, c in terms.items() if sum(n for _, n in orders) > 1]:
        raise RuleOpsError(
            f"the operator is not semi-linear: {DifferentialOperator(*higher)} is of higher order."
        )
    if not isinstance(t, sympy.Symbol) or any(s.name == t.name for s in D.free_symbols):
        raise RuleOpsError(f"the time must be a symbol that the operator does not have, not {t}.")
    v = terms.pop((), S.Zero)
    return Flow({orders[0][0]: c for orders, c in terms.items()}, v, t)
