"""`Hierarchy`: moment equations before any closure, as plain data, and their SymPy expressions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property, cmp_to_key
from typing import TypeAlias

from sympy import Add, Expr, Mul, Pow, S, factor

from sympy_ruleops.algebra._scalars import to_python, to_sympy
from sympy_ruleops.moments._kinds import RAW, MomentPoly, Monomial, quantities_in
from sympy_ruleops.moments._process import Process
from sympy_ruleops.moments._symbols import Moment
from sympy_ruleops.rewriting._sums import Rational, combine

#: The right side of an equation: {product of parameters: polynomial in quantities}.
Side: TypeAlias = Mapping[Expr, MomentPoly]


class Hierarchy:
    """The equations of some quantities of one kind.

    Any set of quantities will do, if it holds the divisors of each: E[X] and E[Y] with E[X Y].

    Attributes
    ----------
    process
        The counts to which the indices in a monomial refer.
    order
        The order that was asked for.
    size
        The size up to which motifs have equations; None if the counts are jump-closed.
    sides
        The derivative in time of each quantity that has an equation, the means first.
    open
        The other quantities that those derivatives use.
    """

    # A `FormulaHierarchy` sets these, and says what they mean.
    approximation: str | None = None
    title: str | None = None
    name = "moment equations"
    is_limit = False
    #: Whether it leaves out edges that only a closure for motifs needs; see `cut_at_size`.
    is_bare = False

    def __init__(
        self,
        process: Process,
        kind: str,
        order: int,
        sides: Mapping[Monomial, Side],
        size: int | None,
    ) -> None:
        self.process = process
        self.kind = kind
        self.order = order
        self.size = size
        self.sides = {quantity: sides[quantity] for quantity in sorted(sides, key=by_degree)}
        used = quantities_in(poly for side in sides.values() for poly in side.values())
        self.open = sorted(used - sides.keys(), key=by_degree)
        self._symbols: dict[Monomial, Expr] = {}

    @property
    def higher_moments(self) -> list[Monomial]:
        """The quantities above the order that have equations, because they close the rest."""
        return [quantity for quantity in self.sides if len(quantity) > self.order]

    @property
    def is_exact(self) -> bool:
        """Whether nothing was approximated and nothing is open."""
        return self.approximation is None and not self.open

    def derivatives(self) -> dict[Expr, Expr]:
        """The right side of each unknown, by its symbol."""
        return {self.symbol(quantity): self.side(side) for quantity, side in self.sides.items()}

    def coefficients(self) -> list[Expr]:
        """Expressions that hold all the parameters of the right sides."""
        return [rate for side in self.sides.values() for rate in side]

    def symbol(self, quantity: Monomial) -> Expr:
        """The `Moment` that stands for a quantity."""
        if quantity not in self._symbols:
            self._symbols[quantity] = Moment(self.kind, [self.process.counts[i] for i in quantity])
        return self._symbols[quantity]

    def expr(self, poly: MomentPoly) -> Expr:
        """A polynomial in quantities as a SymPy expression."""
        # The terms are distinct, so to sort them is all that evaluating the sum would do.
        terms = [self._term(quantities, c) for quantities, c in poly.items() if quantities]
        constant = [to_sympy(poly[()])] if () in poly else []
        return Add(*constant, *sorted(terms, key=cmp_to_key(Expr.compare)), evaluate=False)

    def side(self, side: Side) -> Expr:
        """A right side as a SymPy expression, collected by rate as one would write it."""
        return Add(*[rate * self.expr(poly) for rate, poly in _in_lowest_terms(side).items()])

    def _term(self, quantities: tuple[Monomial, ...], coefficient: Rational) -> Expr:
        if len(quantities) == 1 and coefficient == 1:
            return self.symbol(quantities[0])
        # A number times one symbol is already in SymPy's normal form, and evaluating is slow.
        is_normal = len(quantities) == 1 and coefficient != 0
        return Mul(to_sympy(coefficient), *map(self.symbol, quantities), evaluate=not is_normal)

    def is_large(self, count: int) -> bool:
        """Whether a count is a motif too large to have an equation."""
        return (count,) not in self.sides

    def has_large_motif(self, monomial: Monomial) -> bool:
        return any(map(self.is_large, monomial))

    @cached_property
    def start(self) -> dict[Expr, Expr]:
        """The initial value of each count that has an equation."""
        return self.process.start(self.process.counts[q[0]] for q in self.sides if len(q) == 1)

    def initial(self, quantity: Monomial, kind: str) -> Expr:
        """The initial value of a quantity. The initial state is certain, so it has no spread."""
        if kind != RAW and len(quantity) > 1:
            return S.Zero
        return Mul(*[self.start[self.process.counts[i]] for i in quantity])


def by_degree(quantity: Monomial) -> tuple[int, Monomial]:
    return len(quantity), quantity


def _in_lowest_terms(side: Side) -> Side:
    """Undo a common denominator: c n/(n - 2) - 2 c/(n - 2) is c."""
    in_denominators = {
        symbol
        for rate in side
        for power in rate.atoms(Pow)
        if power.exp.is_negative and power.base.is_Add
        for symbol in power.base.free_symbols
    }
    if not in_denominators:
        return side
    # Fractions are added only if they multiply the same other parameters and the same term.
    fractions: dict[tuple[Expr, tuple[Monomial, ...]], list[Expr]] = defaultdict(list)
    for rate, poly in side.items():
        other_parameters, fraction = rate.as_independent(*in_denominators, as_Add=False)
        for term, c in poly.items():
            fractions[other_parameters, term].append(to_sympy(c) * fraction)
    by_rate: dict[Expr, list[tuple[Rational, MomentPoly]]] = defaultdict(list)
    for (other_parameters, term), parts in fractions.items():
        number, fraction = factor(Add(*parts)).as_coeff_Mul(rational=True)
        by_rate[other_parameters * fraction].append((to_python(number), {term: 1}))
    return collect_side(by_rate)


def collect_side(by_rate: Mapping[Expr, list[tuple[Rational, MomentPoly]]]) -> Side:
    """Add up the multiples of polynomials that each rate has, and drop what cancels."""
    sums = {rate: combine(parts) for rate, parts in by_rate.items()}
    return {rate: poly for rate, poly in sums.items() if poly}
