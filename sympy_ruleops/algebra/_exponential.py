"""The exponential of an operator, and the products and sums that hold one.

SymPy moves every commuting symbol to the left of a product, which is wrong across Exp(d/dx). So a
product or sum that holds an exponential has a class of its own, whose `*` keeps the order. The
classes make one another, and so share this file. First come the classes, then `ordered_product`
with its helpers, and last the hooks through which SymPy builds them.
What needs none of the classes is in `_commuting.py` and, for series, in `_expandable.py` and
`_truncated.py`. `simplify` and `equals` are in `_exponential_simplification.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cmp_to_key
from itertools import groupby
from math import factorial
from typing import Any

import sympy
from mpmath.libmp import prec_to_dps
from sympy import Add, Basic, Derivative, Expr, Mul, S
from sympy.printing.precedence import PRECEDENCE, precedence
from sympy.printing.pretty.stringpict import prettyForm

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import check, metered, spend
from sympy_ruleops.algebra import _deferred, _truncated
from sympy_ruleops.algebra._commuting import (
    are_commuting,
    coefficients_of,
    common_factor,
    is_differential,
    nested_commutators,
    ratio,
    split_factors,
    variables_of,
)
from sympy_ruleops.algebra._element import Kind, check_commutes, check_order, kind_of_sum
from sympy_ruleops.algebra._expandable import Expandable
from sympy_ruleops.algebra._hooks import Basis, InAlgebra, evaluate_with, kind_of
from sympy_ruleops.algebra._methods import LinearCombination, caller
from sympy_ruleops.algebra._powers import FormalPower
from sympy_ruleops.algebra._scalars import as_expr
from sympy_ruleops.algebra._truncated import Series, expansion

#: On a graph with more vertices, a series is quicker from the side of the bra.
_SMALL_GRAPH = 8


class WithExponential(Expandable):
    """An expression that holds an exponential, with SymPy's methods made to keep its order."""

    __slots__ = ()
    # Above those of a differential operator and of a series, so that this class multiplies.
    _op_priority = 13.0
    is_number = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # SymPy has just deduced that what does not commute is not zero, but k*Exp(h) is at k = 0.
        cls.is_zero = property(lambda self: False if isinstance(self, Exp) else None)

    def _variables(self) -> set[Expr]:
        return variables_of(self)

    def __mul__(self, other: Any) -> Expr:
        # `powsimp` and its like take a coefficient from the left, and put it back from the right.
        if caller()[0].startswith("sympy.simplify.") and as_expr(other).is_commutative:
            return ordered_product(as_expr(other), self)
        return ordered_product(self, as_expr(other)) if _is_factor(other) else NotImplemented

    def __rmul__(self, other: Any) -> Expr:
        return ordered_product(as_expr(other), self) if _is_factor(other) else NotImplemented

    def __neg__(self) -> Expr:
        return ordered_product(S.NegativeOne, self)

    def __truediv__(self, other: Any) -> Expr:
        other = as_expr(other)
        if other.is_commutative and other.free_symbols & self._variables():
            raise RuleOpsError(
                f"dividing an operator by {other} is ambiguous. "
                f"Multiply by 1/({other}) on one side."
            )
        return ordered_product(self, other**-1)

    def __rtruediv__(self, other: Any) -> Expr:
        return ordered_product(as_expr(other), self**-1)

    def _eval_power(self, n: Expr) -> Expr | None:
        if self.is_commutative:
            return super()._eval_power(n)
        if not (n.is_Integer and n >= 0):
            return Expr.__new__(FormalPower, self, n)
        check("exponent", n, f"the exponent {n}")
        result = S.One
        with metered():
            for _ in range(n):
                result = _distributed([self, result])
        return result

    def __call__(self, f: Expr | int) -> Expr:
        raise RuleOpsError(f"cannot apply {self} to a function.")

    def apply(self, f: Expr | int) -> Expr:
        """Apply the exponential of a differential operator. This is the same as calling it.

        Parameters
        ----------
        f
            A function of the variables.

        Returns
        -------
        Expr
            exp(D) f in closed form.

        Raises
        ------
        RuleOpsError
            If no closed form is found, or the exponent is not a differential operator.

        Examples
        --------
        >>> from sympy import sin, symbols
        >>> t, x = symbols("t x")
        >>> Exp(t * Partial(x)).apply(sin(x))
        sin(t + x)
        """
        return self(f)

    _eval_is_rational_function = LinearCombination._eval_is_rational_function

    def _eval_derivative_n_times(self, x: Expr, n: Expr) -> Expr | None:
        # SymPy's rule for the higher derivatives of a product would move factors.
        return Basic._eval_derivative_n_times(self, x, n)

    def _eval_Integral(self, *limits: Any, **options: Any) -> Expr:
        measure = sympy.Integral(1, *limits, **options)
        if not self.free_symbols & set(measure.variables):
            return measure.doit() * self
        if not (value := self.doit()).has(Exp):
            return sympy.Integral(value, *limits, **options)
        raise RuleOpsError(f"cannot integrate {self}. Integrate the terms of its series instead.")

    def _eval_evalf(self, precision: int) -> Expr:
        digits = prec_to_dps(precision)
        return self.func(*[arg if arg is S.NegativeOne else arg.evalf(digits) for arg in self.args])

    def _eval_factor(self, **hints: Any) -> Expr:
        return self

    def _eval_simplify(self, **options: Any) -> Expr:
        return _deferred.call(_deferred.SIMPLIFIED, self, options)

    def equals(self, other: Any, failing_expression: bool = False) -> bool | None:
        """Whether the two are equal as operators; None if that is not known."""
        if not _is_factor(other):
            return False
        return _deferred.call(_deferred.ARE_EQUAL, self, as_expr(other))  # type: ignore[no-any-return]

    def replace(self, *args: Any, **options: Any) -> Any:
        """As in SymPy, but refuse the call from `solve`, which would go on to find no solution."""
        if caller() == ("sympy.solvers.solvers", "solve"):
            raise RuleOpsError("solve cannot invert Exp. Evaluate it first, with .doit().")
        return super().replace(*args, **options)

    def _no_code(self, printer: Any) -> str:
        raise RuleOpsError(
            f"cannot turn {self} into numerical code. Evaluate it first, with .doit() or .series()."
        )

    _pythoncode = _numpycode = _mpmathcode = _lambdacode = _ccode = _no_code


class Exp(WithExponential):
    """The exponential of an operator, as a noncommuting expression.

    It multiplies with rules, kets, `bra` and differential operators, and keeps its place among
    them. Two neighbours are merged only if their exponents are multiples of one operator.
    ``series(t, n)`` expands it, and ``doit()`` evaluates a product that holds it, where there is a
    closed form. The exponential of a differential operator is applied by calling it.

    Parameters
    ----------
    h : Expr
        A sum of rules, a polynomial in bosons, or a differential operator. For a scalar the result
        is SymPy's ``exp(h)``.

    Raises
    ------
    RuleOpsError
        If `h` is a ket or a bra, or no expression.

    Notes
    -----
    A state evolves by exp(t H); see Section 3.3 of the paper.

    Examples
    --------
    >>> from sympy import symbols
    >>> t, x = symbols("t x")
    >>> Exp(annihilate()) * Exp(create())
    Exp(annihilate())*Exp(create())
    >>> Exp(t * Partial(x)) * x * Exp(-t * Partial(x))
    t + x
    >>> Exp(t * x * Partial(x))(x**2)
    x**2*exp(2*t)
    """

    __slots__ = ()
    is_commutative = False

    def __new__(cls, h: Expr | float) -> Expr:
        h = as_exponentials(as_expr(h))
        if h.is_commutative:
            return sympy.exp(h)
        if (kind := kind_of(h)) is not Kind.OPERATOR:
            raise RuleOpsError(f"Exp takes an operator, but got {kind.value}.")
        if h.getO():
            raise RuleOpsError(f"Exp takes no series. Drop {h.getO()} first, with .removeO().")
        if h.has(S.NaN, S.Infinity, S.NegativeInfinity, S.ComplexInfinity):
            raise RuleOpsError(
                f"the exponent {h} is not finite. For a law in the long run, use stationary()."
            )
        return Expr.__new__(cls, h)

    @property
    def exponent(self) -> Expr:
        """The operator h of exp(h)."""
        return self.args[0]

    def __call__(self, f: Expr | int) -> Expr:
        if not as_expr(f).is_commutative:
            raise RuleOpsError(f"Exp is applied to a function, not to {f}. Multiply them, with *.")
        return _deferred.call(_deferred.ACTION, self.exponent, as_expr(f))

    def _eval_power(self, n: Expr) -> Expr | None:
        # As for numbers, another power depends on a branch of the logarithm.
        return Exp(n * self.exponent) if n.is_integer else super()._eval_power(n)

    def _eval_adjoint(self) -> Expr:
        return Exp(self.exponent.adjoint())

    def _eval_transpose(self) -> Expr:
        return Exp(self.exponent.transpose())

    def _eval_conjugate(self) -> Expr:
        return Exp(self.exponent.conjugate())

    def _eval_derivative(self, x: Expr) -> Expr | None:
        # d exp(A) = exp(A) (dA - [A, dA]/2! + [A, [A, dA]]/3! - ...), which is used if it ends.
        chain = nested_commutators(self.exponent, self.exponent.diff(x))
        if chain is None:
            return ExpDerivative(self, x, evaluate=False) if self._variables() else None
        if len(chain) == 1:
            return chain[0] * self
        return self * Add(*[S(-1) ** k / factorial(k + 1) * c for k, c in enumerate(chain)])

    def _expansion(self, x: Expr, n: Expr) -> Series:
        return self._times_series({S.Zero: S.One} if n > 0 else {}, x, n, on_left=True)

    def _times_series(self, other: Series, x: Expr, n: Expr, on_left: bool) -> Series:
        """The expansion of self * other, or of other * self."""
        small = expansion(self.exponent, x, max(S.One, n - min(other, default=0)))
        if min(small, default=0) < 0:
            raise RuleOpsError(f"cannot expand {self} where its exponent is infinite.")
        constant = small.pop(S.Zero, S.Zero)
        if all(are_commuting(constant, c) for c in small.values()):
            other = _truncated.exponential_times(small, other, n, on_left)
            own = {S.Zero: Exp(constant)}
        else:
            own = _truncated.taylor_series(self, x, n - min(other, default=0))
        return _truncated.product(own, other, n) if on_left else _truncated.product(other, own, n)

    def _shown(self) -> Expr:
        """The exponent for printing, as t*(...) if all its terms have a factor t."""
        t, rest = common_factor(self.exponent)
        if t == 1 or len(coefficients_of(rest)) == 1:
            return self.exponent
        return _built(Mul, (t, rest))

    def _sympystr(self, printer: Any) -> str:
        return f"Exp({printer._print(self._shown())})"

    def _pretty(self, printer: Any) -> Any:
        return prettyForm(*prettyForm(*printer._print(self._shown()).parens()).left("exp"))

    def _latex(self, printer: Any) -> str:
        # Not as a power of e: an exponent may hold pictures, and run over several lines.
        return rf"\exp\left({printer._print(self._shown())}\right)"


class ExpDerivative(WithExponential, Derivative):  # type: ignore[misc]
    """An unevaluated derivative of the exponential of a differential operator."""

    __slots__ = ()

    def _eval_derivative(self, x: Expr) -> Expr:
        return ExpDerivative(self.expr, *self.variable_count, x, evaluate=False)

    def _eval_evalf(self, precision: int) -> Expr:
        return self


class InPlace(WithExponential):
    """A function of x as a factor to the right of Exp(d/dx), from where SymPy must not move it."""

    __slots__ = ()
    is_commutative = False

    def __call__(self, f: Expr | int) -> Expr:
        return self.args[0] * as_expr(f)

    def doit(self, **hints: Any) -> Expr:
        return self.args[0].doit(**hints)

    def _eval_power(self, n: Expr) -> Expr:
        return InPlace(self.args[0] ** n)

    def _eval_derivative(self, x: Expr) -> Expr:
        return self.args[0].diff(x)

    def _eval_conjugate(self) -> Expr:
        return InPlace(self.args[0].conjugate())

    _eval_adjoint = _eval_conjugate

    def _eval_transpose(self) -> Expr:
        return self

    def _expansion(self, x: Expr, n: Expr) -> Series:
        return expansion(self.args[0], x, n)

    @property
    def precedence(self) -> int:
        """It is bracketed as the function itself would be, and always if its end is unclear."""
        f = self.args[0]
        is_open = isinstance(f, Derivative) or sympy.denom(f) != 1
        return int(PRECEDENCE["Add"] if is_open else precedence(f))

    def _printed(self, printer: Any) -> Any:
        return printer._print(self.args[0])

    _sympystr = _sympyrepr = _latex = _pretty = _printed


class _Factors(WithExponential):
    """A product, whose arguments are its factors in their order."""

    __slots__ = ()

    def __new__(cls, *factors: Any, **options: Any) -> Any:
        return ordered_product(*map(as_expr, factors))

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return ordered_product, self.args

    def __call__(self, f: Expr | int) -> Expr:
        for factor in reversed(self.args):
            f = _applied(factor, as_expr(f))
        return f

    def doit(self, **hints: Any) -> Expr:
        if hints.get("deep", True):
            done = ordered_product(*[arg.doit(**hints) for arg in self.args])
            if done != self:
                return done.doit(**hints | {"deep": not isinstance(done, _Factors)})
        scalars, factors = split_factors(self) if self.is_Mul else ([], list(self.args))
        value = _deferred.evaluated(factors) if len(factors) > 1 else None
        return self if value is None else ordered_product(*scalars, value)

    def _eval_derivative(self, x: Expr) -> Expr:
        factors = self.args
        return Add(
            *[
                ordered_product(*factors[:i], factor.diff(x), *factors[i + 1 :])
                for i, factor in enumerate(factors)
                if x in factor.free_symbols
            ]
        )

    def _eval_expand_mul(self, **hints: Any) -> Expr:
        with metered():
            return _distributed(self.args, _monomials)

    def _expansion(self, x: Expr, n: Expr) -> Series:
        # A factor with a pole at 0 brings down terms of the others that are of a higher order.
        poles = [min(expansion(f, x, S.Zero), default=0) for f in self.args if type(f) is not Exp]
        order, on_left = n - sum(poles), self._starts_from_right()
        series = {S.Zero: S.One}
        for factor in reversed(self.args) if on_left else self.args:
            if isinstance(factor, Exp) and x in factor.free_symbols:
                series = factor._times_series(series, x, order, on_left)
            elif on_left:
                series = _truncated.product(expansion(factor, x, order), series, order)
            else:
                series = _truncated.product(series, expansion(factor, x, order), order)
        return {power: c for power, c in series.items() if power < n}

    def _starts_from_right(self) -> bool:
        kets = [atom for atom in self.args[-1].atoms(Basis) if atom._kind is Kind.KET]
        if not any(kind_of(factor) is Kind.BRA for factor in self.args):
            return True
        return bool(kets) and all(ket._rule._order[0] <= _SMALL_GRAPH for ket in kets)

    def _printed(self, printer: Any) -> Any:
        scalars, factors = sympy.sift(self.args, lambda f: bool(f.is_commutative), binary=True)
        # As a denominator, 1/x would seem to stand to the right of the derivative.
        variables = self._variables()
        divisors = [f for f in scalars if sympy.denom(f).free_symbols & variables]
        if divisors:
            scalars = [f for f in scalars if f not in divisors]
            factors.insert(0, InPlace(Mul(*divisors)))
        # Without brackets, d/dk would seem to act on the later factors too.
        factors[:-1] = [InPlace(f) if isinstance(f, Derivative) else f for f in factors[:-1]]
        plain = Expr.__new__(Mul, *scalars, *factors)
        plain.is_commutative = not factors
        return printer._print_Mul(plain)

    _sympystr = _latex = _pretty = _printed

    def _sympyrepr(self, printer: Any) -> str:
        return "*".join(f"({printer._print(arg)})" for arg in self.args)


class ExpProduct(_Factors, Mul):  # type: ignore[misc]
    """A product that holds an exponential."""

    __slots__ = ()

    @classmethod
    def _from_args(cls, args: Sequence[Expr], is_commutative: bool | None = None) -> Expr:
        # SymPy cuts pieces out with this, and puts them together again with `Mul`.
        return Mul(*args)

    def _eval_power(self, n: Expr) -> Expr | None:
        invertible = all(f.is_commutative or isinstance(f, Exp | InPlace) for f in self.args)
        if n.is_Integer and n < 0 and invertible and not self.is_commutative:
            return ordered_product(*[f**-1 for f in reversed(self.args)]) ** -n
        return super()._eval_power(n)


class MatrixElement(_Factors):
    """A product from a bra to a ket. It is a number, so it commutes."""

    __slots__ = ()
    is_commutative = True
    precedence = PRECEDENCE["Mul"]

    def _eval_evalf(self, precision: int) -> Expr | None:
        value = self.doit()
        return None if value.has(Exp) else value._eval_evalf(precision)

    def _eval_is_commutative(self) -> bool:
        return True


class ExpSum(WithExponential, Add):  # type: ignore[misc]
    """A sum that holds an exponential."""

    __slots__ = ()

    def __new__(cls, *args: Any, **options: Any) -> Any:
        return Add(*args, **options)

    @classmethod
    def _from_args(cls, args: Sequence[Expr], is_commutative: bool | None = None) -> Expr:
        return Add(*args)

    @property
    def func(self) -> Any:
        return Add

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return Add, self.args

    def __call__(self, f: Expr | int) -> Expr:
        return Add(*[_applied(term, as_expr(f)) for term in self.args])

    def _expansion(self, x: Expr, n: Expr) -> Series:
        if self.getO():
            raise RuleOpsError(f"cannot expand a series again. Drop {self.getO()} with .removeO().")
        return _truncated.total(pair for arg in self.args for pair in expansion(arg, x, n).items())

    def _sympyrepr(self, printer: Any) -> str:
        return f"Add({', '.join(map(printer._print, self.args))})"


def as_exponentials(x: Expr) -> Expr:
    """Return `x` with `Exp` for each of SymPy's own `exp` of an operator."""
    own = {e: Exp(e.exp) for e in x.atoms(sympy.exp) if not e.exp.is_commutative}
    return x.xreplace(own) if own else x


def ordered_product(*factors: Expr) -> Expr:
    """The product of operators and scalars, in the order given."""
    factors = tuple(f if f.is_commutative else as_exponentials(f) for f in factors)
    flat = [part for factor in factors for part in Mul.make_args(factor)]
    variables = variables_of(*flat)
    sums = [f for f in flat if f.is_Add and not isinstance(f, InAlgebra)]
    is_multiple = len(flat) == 2 and any(f.is_Rational for f in flat)
    # Left to SymPy, these sums would be multiplied out in the wrong order, or to plain products.
    if any(f.getO() or (not f.is_commutative and (variables or is_multiple)) for f in sums):
        return _distributed(flat)
    if any(f.is_Order for f in flat):
        return _truncated.error_term(flat, variables)
    if not variables and not any(isinstance(f, InPlace) for f in flat):
        return Mul(*flat)
    return _with_derivatives([f.args[0] if isinstance(f, InPlace) else f for f in flat], variables)


def _with_derivatives(factors: Sequence[Expr], variables: set[Expr]) -> Expr:
    """A product in which some factor differentiates by each of the `variables`."""
    constants: list[Expr] = []
    rest: list[Expr] = []
    for factor in (part for f in factors for part in Mul.make_args(f)):
        is_constant = factor.is_commutative and not factor.free_symbols & variables
        (constants if is_constant else rest).append(factor)
    composed: list[Expr] = []
    for composes, group in groupby(rest, is_differential):
        run = list(group)
        composed += [sympy.prod(run)] if composes else run
    for i in range(len(composed)):
        if shorter := _shortened(composed[i:]):
            return ordered_product(*constants, *composed[:i], *shorter)
    placed = []
    for i, factor in enumerate(composed):
        if factor.is_commutative:
            free, bound = factor.as_independent(*variables_of(*composed[:i]), as_Add=False)
            placed += [free] if bound == 1 else [free, InPlace(bound)]
        else:
            placed.append(factor)
    return Mul(*constants, *placed)


def _shortened(factors: Sequence[Expr]) -> list[Expr] | None:
    """The factors with the first ones merged, if they are Exp(A) Exp(c A) or Exp(A) h Exp(-A)."""
    if len(factors) < 2 or not isinstance(factors[0], Exp):
        return None
    if (merged := _merged(*factors[:2])) is not None:
        return [merged, *factors[2:]]
    if len(factors) > 2 and is_differential(factors[1]) and factors[2] == factors[0] ** -1:
        moved = moved_past(*factors[:2])
        return None if moved is None else [moved, *factors[3:]]
    return None


def _merged(left: Expr, right: Expr) -> Expr | None:
    """One exponential for two whose exponents are multiples of one operator."""
    if not (isinstance(left, Exp) and isinstance(right, Exp)):
        return None
    c = ratio(left.exponent, right.exponent)
    if c is None:
        return None
    return S.One if c == -1 else Exp(left.exponent + right.exponent)


def _operator_terms(factor: Expr) -> list[tuple[Expr, ...]]:
    """The terms of a sum of operators or of a series. Any other factor stays whole."""
    if factor.is_Add and (factor.getO() or not factor.is_commutative):
        return [(term,) for term in factor.args]
    return [(factor,)]


def _distributed(
    factors: Sequence[Expr], terms_of: Callable[[Expr], list[tuple[Expr, ...]]] = _operator_terms
) -> Expr:
    """The product, multiplied out over the terms into which `terms_of` splits each factor."""
    words: list[tuple[Expr, ...]] = [()]
    for factor in factors:
        terms = terms_of(factor)
        check("terms", len(words) * len(terms), "the number of terms in a product")
        words = [word + term for word in words for term in terms]
    spend(1000 * len(words))
    return Add(*[ordered_product(*word) for word in words])


def _monomials(factor: Expr) -> list[tuple[Expr, ...]]:
    """The terms of a factor, each as its own factors."""
    if isinstance(factor, InPlace):
        factor = factor.args[0]
    if not isinstance(factor, LinearCombination):
        return [(term,) for term in Add.make_args(factor)]
    pairs = factor._coefficients().items()
    return [(term, basis) for basis, c in pairs for term in Add.make_args(c)]


def moved_past(exponential: Expr, h: Expr) -> Expr | None:
    """Exp(A) h Exp(-A), if h is an operator whose commutators with A end."""
    if h.has(Exp) or kind_of(h) is not Kind.OPERATOR:
        return None
    chain = nested_commutators(exponential.exponent, h.args[0] if isinstance(h, InPlace) else h)
    return chain and Add(*[S.One / factorial(k) * c for k, c in enumerate(chain)])


def _applied(operator: Expr, f: Expr) -> Expr:
    if operator.is_commutative:
        return operator * f
    if not (is_differential(operator) or isinstance(operator, WithExponential)):
        raise RuleOpsError(f"cannot apply {operator} to a function.")
    return operator(f)


def _is_factor(x: object) -> bool:
    """Whether it is an expression or a number, and not a matrix, say."""
    try:
        return not as_expr(x).is_Matrix
    except RuleOpsError:
        return False


def _built(cls: type, args: Sequence[Expr]) -> Expr:
    """A product or sum of arguments that are in their final form."""
    result = Expr.__new__(cls, *args)
    result.is_commutative = all(arg.is_commutative for arg in args)
    return result


def _evaluate_product(x: Expr) -> Expr:
    if not x.is_Mul or not any(isinstance(arg, WithExponential) for arg in x.args):
        return x
    scalars, factors = split_factors(x)
    for i in range(len(factors) - 1):
        left, right = factors[i : i + 2]
        if isinstance(left, InAlgebra) and isinstance(right, InAlgebra):
            merged = left * right
        else:
            check_order(kind_of(left), kind_of(right))
            merged = _merged(left, right)
        if merged is not None:
            return Mul(*scalars, *factors[:i], merged, *factors[i + 2 :])
    if factors and kind_of(factors[0]) is Kind.BRA and kind_of(factors[-1]) is Kind.KET:
        return Mul(*scalars, Expr.__new__(MatrixElement, *factors))
    coefficient = Mul._from_args(scalars)
    for atom in (atom for factor in factors for atom in factor.atoms(Basis)):
        check_commutes(coefficient, [atom._rule], atom._kind)
    return _built(ExpProduct, x.args)


def _evaluate_sum(x: Expr) -> Expr:
    if not x.is_Add:
        return x
    kept, others = sympy.sift(x.args, lambda f: f.is_Order or f.has(WithExponential), binary=True)
    terms = [*kept, *Add.make_args(Add(*others))]
    terms = [term for term in terms if term is not S.Zero]
    kind_of_sum(kind_of(term) for term in terms if not term.is_Order)  # refuses a mixture
    # As in `Add`, a number comes first.
    terms.sort(key=cmp_to_key(Basic.compare))
    terms.sort(key=lambda term: not term.is_Number)
    return _built(ExpSum, terms) if len(terms) > 1 else terms[0]


evaluate_with(WithExponential, _evaluate_product, _evaluate_sum)
