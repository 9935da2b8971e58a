"""exp(M) v for a matrix of any constants, complex ones too, by the solver of linear blocks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy
from sympy import QQ, Add, Dummy, Expr, Mul, S
from sympy.polys.rings import sring

from sympy_ruleops._limits import spend
from sympy_ruleops.algebra._degenerate import vanishes
from sympy_ruleops.solving._blocks import LinearSystem, dependency_blocks
from sympy_ruleops.solving._field import Field, NoClosedForm, Ratio
from sympy_ruleops.solving._signals import Mode, Signal, Signals, Transform
from sympy_ruleops.solving._special import Root


class Propagated(NamedTuple):
    """The entries of exp(M) v, and what their formulas divide by that M and v do not."""

    entries: list[Expr]
    divisors: set[Expr]


def propagate(rows: Sequence[Mapping[int, Expr]], start: Sequence[Expr]) -> Propagated:
    """exp(M) v, given the nonzero entries of each row of M. Raises `NoClosedForm`."""
    time = _common_factor({c for row in rows for c in row.values()})
    rows = [{j: sympy.factor_terms(c) / time for j, c in row.items()} for row in rows]
    constants = _Constants([S.One, *start, *(c for row in rows for c in row.values())])
    blocks = dependency_blocks(dict(enumerate(rows)))
    field = Field(constants.formal.values(), sum(len(b) for b in blocks if len(b) > 1))
    signals = Signals(field)
    ratios = {c: field.of(formal) for c, formal in constants.formal.items()}
    matrix = [{j: ratios[c] for j, c in row.items()} for row in rows]
    sources: list[Transform] = [[((), ratios[c])] if c != 0 else [] for c in start]
    transforms = LinearSystem(signals, matrix, blocks).solve(sources)
    writer = _Writer(field, constants, time)
    entries = [writer.function(signals.invert(transforms[i])) for i in range(len(rows))]
    given = {factor for ratio in ratios.values() for factor, _ in ratio.bottom}
    divisors = {d for factor in writer.divisors - given for d in writer.conditions(factor)}
    if any(map(vanishes, divisors)):
        return _by_jordan_form(rows, start, time)
    return Propagated(entries, divisors)


def _common_factor(entries: set[Expr]) -> Expr:
    """What all entries share, such as t. As the time, it is never divided by."""
    marks = [Dummy() for _ in entries]
    total = Add(*[mark * c for mark, c in zip(marks, sympy.ordered(entries), strict=True)])
    shared = sympy.factor_terms(total).as_independent(*marks, as_Add=False)[0] if marks else S.One
    # SymPy inverts a Piecewise case by case, so that it would not cancel.
    return Mul(*[x for x in Mul.make_args(shared) if not x.has(sympy.Piecewise)])


def _by_jordan_form(
    rows: Sequence[Mapping[int, Expr]], start: Sequence[Expr], time: Expr
) -> Propagated:
    """For eigenvalues that coincide by a relation such as i^2 = -1, which the `Field` lacks."""
    size, s = len(rows), Dummy()
    matrix = sympy.Matrix(size, size, lambda i, j: rows[i].get(j, 0))
    spend(300 * size**3 * 3 ** len(matrix.free_symbols))
    # SymPy cannot sort two entries that are equal but spelt differently, so each gets one spelling.
    spellings = [S.Zero, *sympy.ordered(set(matrix))]
    matrix = matrix.applyfunc(lambda entry: next(x for x in spellings if vanishes(entry - x)))
    eigenvalues = sympy.roots(matrix.charpoly(s), cubics=False, quartics=False)
    gaps = {sympy.factor_terms(x - y) for x, y in sympy.utilities.subsets(eigenvalues, 2)}
    if sum(eigenvalues.values()) < size or any(map(vanishes, gaps)):
        raise NoClosedForm("two eigenvalues coincide for a reason that the solver cannot use")
    entries = (matrix * s).exp() * sympy.Matrix(start)
    entries = [sympy.cancel(entry).xreplace({s: time}) for entry in entries]
    return Propagated(entries, gaps)


class _Constants:
    """Constants as rational functions of plain symbols, which stand for i, sqrt(2), f(t), ..."""

    def __init__(self, constants: Sequence[Expr]) -> None:
        distinct = list(dict.fromkeys(constants))
        ring, parts = sring([part for c in distinct for part in c.as_numer_denom()], domain=QQ)
        self.meaning = {Dummy(f"c{i}"): atom for i, atom in enumerate(ring.symbols)}
        self.formal = {
            c: top.as_expr(*self.meaning) / bottom.as_expr(*self.meaning)
            for c, top, bottom in zip(distinct, parts[::2], parts[1::2], strict=True)
        }

    def restored(self, x: Expr) -> Expr:
        """`x` in the true constants. Formulas are even in each square root, so its sign is free."""
        roots = {}
        for power in x.atoms(sympy.Pow):
            if power.exp.is_Rational and power.exp.q == 2 and not power.base.is_number:
                square = power.base.xreplace(self.meaning).expand()
                is_negated = all(t.could_extract_minus_sign() for t in Add.make_args(square))
                root = sympy.I * sympy.sqrt(-square) if is_negated else sympy.sqrt(square)
                roots[power] = root**power.exp.p
        return x.xreplace(roots | self.meaning)


class _Writer:
    """Writes signals at one time, with cosh and sinh, or cos and sin, for pairs of rates."""

    def __init__(self, field: Field, constants: _Constants, time: Expr) -> None:
        self.field, self.constants, self.time = field, constants, time
        #: The factors of the denominators that were written.
        self.divisors: set[object] = set()

    def value(self, x: Ratio) -> Expr:
        spend(500 + 200 * len(x.top))
        value = self.constants.restored(self.field.expr(x))
        # Only now can i^2 become -1, which shortens every sum that holds i.
        sums = {part: part.expand() for part in value.atoms(Add) if part.has(sympy.I)}
        value = value.xreplace(sums)
        return value.expand() if value.is_number and not value.has(Root) else value

    def conditions(self, factor: object) -> list[Expr]:
        """What must not be 0 for this divisor not to be. A `Root` must also be a simple one."""
        value = self.value(Ratio(factor))
        polynomials = {root.args[1:] for root in value.atoms(Root)}
        discriminants = [sympy.Poly(c, Dummy()).discriminant() for c in polynomials]
        if len(value.atoms(Root)) == 1 and not value.is_number:
            return [*discriminants, value]
        return discriminants if any(map(vanishes, discriminants)) else [value]

    def function(self, signal: Signal) -> Expr:
        field, left, terms = self.field, dict(signal), []
        self.divisors.update(factor for c in signal.values() for factor, _ in c.bottom)
        while left:
            mode, c = left.popitem()
            partner = next((other for other in left if self._are_paired(mode, other)), None)
            if partner is None:
                rate, wave = self.value(mode.rate), self.value(c)
            else:
                d = left.pop(partner)
                rate, spread = self._mean_and_spread(mode, partner)
                angle = sympy.factor_terms(spread * self.time)
                wave = self.value(field.plus(c, d)) * sympy.cosh(angle)
                wave += self.value(field.minus(c, d)) * sympy.sinh(angle)
            terms.append(Mul(self.time**mode.k, sympy.exp(rate * self.time), wave))
        return Add(*terms)

    def _mean_and_spread(self, x: Mode, y: Mode) -> tuple[Expr, Expr]:
        total, gap = self.field.plus(x.rate, y.rate), self.field.minus(x.rate, y.rate)
        return self.value(total) / 2, self.value(gap) / 2

    def _are_paired(self, x: Mode, y: Mode) -> bool:
        """Whether the rates are opposite, or differ in the sign of a square root."""
        if x.k != y.k:
            return False
        total, gap = self.field.plus(x.rate, y.rate), self.field.minus(x.rate, y.rate)
        return not total.top or any(
            gap.top == gap.top.coeff_wrt(root, 1) * root and total.top.degree(root) == 0
            for root in self.field._square_roots.values()
        )
