"""Linear differential operators, kept in normal order: coefficients left, derivatives right."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from math import comb
from typing import Any, TypeAlias

import sympy
from sympy import Add, Expr, Mul, S, Symbol, Tuple
from sympy.printing.precedence import PRECEDENCE

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import check, metered, spend
from sympy_ruleops.algebra._hooks import evaluate_with
from sympy_ruleops.algebra._latex import telling_apart
from sympy_ruleops.algebra._scalars import as_expr, summands
from sympy_ruleops.calculus._display import Summand, as_latex, as_pretty, as_text, grouped

#: A derivative: (variable, order) pairs, sorted by variable.
Orders: TypeAlias = tuple[tuple[Expr, int], ...]


class DifferentialOperator(Expr):  # type: ignore[misc]
    """A sum of coefficients times partial derivatives. Build one from `Partial`.

    ``D(f)`` applies it, ``+`` adds, and ``*`` composes, so that ``Partial(x) * x`` is
    ``x * Partial(x) + 1``. An operator without derivatives is just its coefficient.

    >>> x = Symbol("x")
    >>> D = Partial(x) * x
    >>> D, D(x**3)
    (1 + x*Partial(x), 4*x**3)
    """

    __slots__ = ()
    is_commutative = False
    is_number = False
    # Above Expr's, or SymPy would move a commuting coefficient across the derivative.
    _op_priority = 11.0

    def __new__(cls, *terms: Any) -> Any:
        found: dict[Orders, list[Expr]] = {}
        for derivative, coefficient in terms:
            found.setdefault(_orders(derivative), []).append(as_expr(coefficient))
        normal = {orders: Add(*summands(Add(*parts))) for orders, parts in found.items()}
        kept = sorted((o for o, c in normal.items() if c is not S.Zero), key=_sort_key)
        if not any(kept):
            return normal.get((), S.Zero)
        if not all(normal[orders].is_commutative for orders in kept):
            raise RuleOpsError("the coefficients of a differential operator must commute.")
        return Expr.__new__(
            cls, *[Tuple(Tuple(*[Tuple(*pair) for pair in o]), normal[o]) for o in kept]
        )

    @property
    def terms(self) -> dict[Orders, Expr]:
        """The coefficient of each derivative, written as (variable, order) pairs."""
        return {tuple((x, int(n)) for x, n in orders): c for orders, c in self.args}

    @property
    def order(self) -> int:
        """The order of the highest derivative."""
        return max(sum(n for _, n in orders) for orders in self.terms)

    def __call__(self, f: Any) -> Expr:
        f = as_expr(f)
        return Add(*[c * (f.diff(*orders) if orders else f) for orders, c in self.terms.items()])

    def apply(self, f: Any) -> Expr:
        """The operator applied to an expression; the same as calling it."""
        return self(f)

    def __mul__(self, other: Any) -> Expr:
        return _compose(self, as_expr(other))

    def __rmul__(self, other: Any) -> Expr:
        return _compose(as_expr(other), self)

    def __truediv__(self, other: Any) -> Expr:
        if as_expr(other).free_symbols & {x for orders in self.terms for x, _ in orders}:
            raise RuleOpsError(f"D / {other} is ambiguous. Multiply by 1/({other}) on one side.")
        return _compose(1 / as_expr(other), self)

    def __neg__(self) -> Expr:
        return _compose(S.NegativeOne, self)

    def _eval_power(self, n: Expr) -> Expr | None:
        if not (n.is_Integer and n >= 0):
            return None
        check("exponent", n, f"the exponent {n}")
        with metered():
            return reduce(lambda result, _: _compose(self, result), range(n), S.One)

    def _eval_derivative(self, symbol: Expr) -> Expr:
        return DifferentialOperator(*[(o, c.diff(symbol)) for o, c in self.terms.items()])

    def _eval_simplify(self, **options: Any) -> Expr:
        simpler = [(o, sympy.simplify(c, **options)) for o, c in self.terms.items()]
        return DifferentialOperator(*simpler)

    def _eval_evalf(self, precision: int) -> Expr:
        digits = max(1, round(precision / 3.33) - 1)
        return DifferentialOperator(*[(o, c.evalf(digits)) for o, c in self.terms.items()])

    def _eval_subs(self, old: Expr, new: Expr) -> Expr:
        variables = {x for orders in self.terms for x, _ in orders}
        if old in variables and (not new.is_Symbol or new in self.free_symbols):
            raise RuleOpsError(
                f"the operator differentiates by {old}, which can only be renamed to a new symbol. "
                "Apply the operator first, then substitute."
            )
        rename = {old: new} if old in variables else {}
        return DifferentialOperator(
            *[(orders.xreplace(rename), c._subs(old, new)) for orders, c in self.args]
        )

    def _summands(self) -> list[Summand]:
        return grouped(self.terms)

    @property
    def precedence(self) -> int:
        return int(PRECEDENCE["Add"])

    def _sympystr(self, printer: Any) -> str:
        return as_text(self._summands(), printer)

    def _pretty(self, printer: Any) -> Any:
        return as_pretty(self._summands(), printer)

    def _latex(self, printer: Any) -> str:
        return as_latex(self._summands(), telling_apart(self.free_symbols, printer))


def Partial(*variables: Expr) -> Expr:
    """The partial derivative by each of the variables in turn, as a `DifferentialOperator`."""
    return DifferentialOperator(([(x, 1) for x in variables], 1))


def from_polynomial(polynomial: Expr, variables: Mapping[Expr, Expr]) -> Expr:
    """The normal-ordered operator in which each key of `variables` is d/d(its value)."""
    terms = []
    for term in summands(polynomial):
        coefficient, monomial = term.as_independent(*variables, as_Add=False)
        powers = monomial.as_powers_dict() if monomial is not S.One else {}
        terms.append(([(variables[x], n) for x, n in powers.items()], coefficient))
    return DifferentialOperator(*terms)


def terms_of(x: Expr) -> dict[Orders, Expr]:
    if isinstance(x, DifferentialOperator):
        return x.terms
    if not x.is_commutative:
        raise RuleOpsError(f"cannot combine {x} with a differential operator.")
    return {(): x}


def _orders(pairs: Iterable[Any]) -> Orders:
    total: dict[Expr, int] = {}
    for x, n in pairs:
        if not isinstance(x, Symbol) or not as_expr(n).is_Integer or n < 0:
            raise RuleOpsError(
                f"cannot differentiate {n} times by {x}: expected a symbol and a count."
            )
        total[x] = total.get(x, 0) + int(n)
    return tuple((x, total[x]) for x in sorted(total, key=sympy.default_sort_key) if total[x])


def _sort_key(orders: Orders) -> tuple[Any, ...]:
    return sum(n for _, n in orders), sympy.default_sort_key(orders)


def _compose(second: Expr, first: Expr) -> Expr:
    with metered():
        return DifferentialOperator(
            *[
                (passed + inner, c * moved)
                for outer, c in terms_of(second).items()
                for inner, d in terms_of(first).items()
                for passed, moved in _leibniz(outer, d)
            ]
        )


def _leibniz(orders: Orders, coefficient: Expr) -> Iterator[tuple[Orders, Expr]]:
    """A derivative times a coefficient, as coefficients times derivatives."""
    spend(100 * len(Add.make_args(coefficient)))
    if not orders:
        yield (), coefficient
        return
    x, n = orders[0]
    for k in range(n + 1):
        for rest, moved in _leibniz(orders[1:], coefficient):
            yield ((x, n - k), *rest), comb(n, k) * moved
        coefficient = coefficient.diff(x)
        if coefficient is S.Zero:
            return


def _is_combinable(x: Expr) -> bool:
    return isinstance(x, DifferentialOperator) or bool(x.is_commutative)


def _evaluate_product(x: Expr) -> Expr:
    return (
        reduce(_compose, x.args) if isinstance(x, Mul) and all(map(_is_combinable, x.args)) else x
    )


def _evaluate_sum(x: Expr) -> Expr:
    if not isinstance(x, Add) or not all(map(_is_combinable, x.args)):
        return x
    return DifferentialOperator(*[term for arg in x.args for term in terms_of(arg).items()])


evaluate_with(DifferentialOperator, _evaluate_product, _evaluate_sum)
