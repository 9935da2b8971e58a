"""The Routh-Hurwitz criterion: formulas that are all positive just if a matrix is stable."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import mul
from typing import Any, NamedTuple

import sympy
from sympy import Dummy, Expr, Matrix, S

from sympy_ruleops._limits import spend
from sympy_ruleops.moments._steady._small_algebra import (
    MOST_FACTORED,
    NoSmallFormula,
    factored,
    factors_in,
    fraction,
)

#: The most variables that may all depend on each other.
_LARGEST_BLOCK = 7


class Criterion(NamedTuple):
    """The test for one factor z^n + a_1 z^(n-1) + ... + a_n of the characteristic polynomial."""

    #: a_n, which is 0 where an eigenvalue is.
    constant: Expr
    #: The Hurwitz determinants 1 to n - 1. The last is 0 where two eigenvalues add up to 0.
    minors: tuple[Expr, ...]

    @property
    def squared_frequency(self) -> Expr:
        """w^2, where the last determinant is 0 for the eigenvalues iw and -iw."""
        minors = (S.One, S.One, *self.minors)
        return self.constant * minors[-3] / minors[-2]


def criteria(matrix: Matrix) -> tuple[list[Criterion], int]:
    """The tests for the eigenvalues that are not always 0, and the number of those that are."""
    import networkx as nx

    influence = nx.DiGraph(list(matrix.todok()))
    influence.add_nodes_from(range(matrix.rows))
    tests, zeros = [], 0
    for block in map(sorted, nx.strongly_connected_components(influence)):
        if len(block) > _LARGEST_BLOCK:
            raise NoSmallFormula
        coefficients = _characteristic(matrix.extract(block, block))
        while coefficients[-1] == 0:
            coefficients.pop()
            zeros += 1
        tests += [_criterion(factor) for factor in _irreducible(coefficients)]
    return tests, zeros


def hurwitz_matrices(a: Sequence[Expr]) -> Iterator[list[list[Expr]]]:
    """Yield the Hurwitz matrices of sizes 1 to n - 1, for the coefficients 1, a_1, ..., a_n."""
    degree = len(a) - 1
    for size in range(1, degree):
        places = [[2 * j - i + 1 for j in range(size)] for i in range(size)]
        yield [[a[k] if 0 <= k <= degree else S.Zero for k in row] for row in places]


def determinant(rows: Sequence[Sequence[Any]], times: Callable[[Any, Any], Any] = mul) -> Any:
    """Laplace's expansion, which unlike SymPy's simplifies nothing. `times` multiplies entries."""
    zero = 0 * rows[0][0]

    @cache
    def minor(columns: tuple[int, ...]) -> Any:
        total = zero if columns else zero + 1
        for place, j in enumerate(columns):
            if entry := rows[len(rows) - len(columns)][j]:
                rest = minor(columns[:place] + columns[place + 1 :])
                total += (-1) ** place * times(entry, rest)
        return total

    return minor(tuple(range(len(rows))))


def _charged_product(x: Any, y: Any) -> Any:
    """The product in a ring of polynomials."""
    spend(4 * len(x) * len(y))
    return x * y


def _over_denominators(rows: Sequence[Sequence[Expr]]) -> tuple[Expr, Expr]:
    """The determinant of a matrix of fractions, as a polynomial and what it is divided by."""
    tops, divisor = [], S.One
    for row in rows:
        powers: dict[Expr, Expr] = {}
        for entry in row:
            for base, power in sympy.denom(entry).as_powers_dict().items():
                powers[base] = max(power, powers.get(base, 0))
        common = sympy.Mul(*[base**power for base, power in powers.items()])
        tops += [top / bottom for top, bottom in (fraction(x * common) for x in row)]
        divisor *= common
    _, entries = sympy.sring([sympy.expand(x) for x in tops], field=True)
    size = len(rows)
    result = determinant(
        [entries[i * size : (i + 1) * size] for i in range(size)], _charged_product
    )
    if len(result) > 10 * MOST_FACTORED:
        raise NoSmallFormula
    return result.as_expr(), divisor


def _characteristic(block: Matrix) -> list[Expr]:
    """1, a_1, ..., a_n."""
    z = Dummy()
    shifted = (z * sympy.eye(block.rows) - block).applyfunc(factored)
    polynomial, divisor = _over_denominators(shifted.tolist())
    return [factored(x / divisor) for x in sympy.Poly(polynomial, z).all_coeffs()]


def _irreducible(coefficients: list[Expr]) -> list[list[Expr]]:
    """The coefficients of each factor. A symmetry makes eigenvalues equal, and factors repeat."""
    if len(coefficients) <= 2:
        return [coefficients] if len(coefficients) == 2 else []
    z = Dummy()
    product = factored(sympy.Add(*[a * z**i for i, a in enumerate(reversed(coefficients))]))
    factors = [sympy.Poly(factor, z).all_coeffs() for factor in factors_in(product, [z])]
    return [[factored(a / factor[0]) for a in factor] for factor in factors]


def _criterion(a: list[Expr]) -> Criterion:
    minors = []
    for rows in hurwitz_matrices(a):
        polynomial, divisor = _over_denominators(rows)
        minors.append(factored(polynomial / divisor))
    return Criterion(a[-1], tuple(minors))
