"""Short formulas for fixed points and for their stability."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import sympy
from sympy import Add, Dummy, Expr, Matrix, Mul, Poly, S
from sympy.logic.boolalg import Boolean

from sympy_ruleops.moments._steady._elimination import Branch, Elimination
from sympy_ruleops.moments._steady._hurwitz import determinant, hurwitz_matrices
from sympy_ruleops.moments._steady._reduced import ReducedSystem
from sympy_ruleops.moments._steady._short import short, tidy
from sympy_ruleops.moments._steady._signs import inequalities
from sympy_ruleops.moments._steady._small_algebra import NoSmallFormula, split_square

#: Routh and Hurwitz's conditions are given for blocks of the Jacobian up to this size.
_LARGEST_BLOCK = 3
_MOST_SOLUTIONS = 4


class Formula(NamedTuple):
    """The value of each unknown on a branch. A free unknown is its own value."""

    values: Mapping[Expr, Expr]
    #: The values are real where none of these is negative.
    radicands: tuple[Expr, ...]
    branch: Branch

    def lies_in(self, other: Formula) -> bool:
        """Whether it is the other formula, or a part of that continuum."""
        free = {x: self.values[x] for x, y in other.values.items() if x == y}
        pairs = ((self.values[x], y.xreplace(free)) for x, y in other.values.items())
        try:
            return all(x == y or (free and tidy(x - y) == 0) for x, y in pairs)
        except NoSmallFormula:
            return False


def branch_formulas(elimination: Elimination, branch: Branch) -> list[Formula]:
    """The solutions of a branch, if it needs no more than square roots."""
    formulas = [Formula({x: x for x in elimination.unknowns}, (), branch)]
    for i, polynomial in reversed(branch.chain):
        degree = polynomial.degree(i)
        if degree > 2:
            raise NoSmallFormula
        coefficients = [elimination.as_expr(polynomial.coeff_wrt(i, k)) for k in range(degree + 1)]
        extended = []
        for values, radicands, _ in formulas:
            known = [tidy(c.xreplace(values)) for c in reversed(coefficients)]
            if known[0] == 0:
                continue
            roots, discriminant = _roots(known)
            extended += [
                Formula({**values, elimination.unknowns[i]: x}, (*radicands, discriminant), branch)
                for x in roots
            ]
        formulas = [x for x in extended if not x.radicands[-1].is_negative]
        if len(formulas) > _MOST_SOLUTIONS:
            raise NoSmallFormula
    return [
        formula
        for formula in formulas
        if all(tidy(elimination.as_expr(f).xreplace(formula.values)) != 0 for f in branch.nonzero)
    ]


def _roots(coefficients: Sequence[Expr]) -> tuple[list[Expr], Expr]:
    """The roots of a polynomial of degree 1 or 2, and what is not negative if they are real."""
    if len(coefficients) == 2:
        return [short(-coefficients[1] / coefficients[0])], S.One
    a, b, c = coefficients
    discriminant = short(b**2 - 4 * a * c)
    outside, inside = split_square(discriminant)
    radical = Dummy()
    roots = [short((-b + sign * outside * radical) / (2 * a)) for sign in (-1, 1)]
    roots = [x.xreplace({radical: sympy.sqrt(inside.expand())}) for x in roots]
    return list(dict.fromkeys(short(x) if x.is_number else x for x in roots)), discriminant


class Linearization(NamedTuple):
    """The stability of a formula."""

    #: None if they need more than square roots.
    eigenvalues: tuple[Expr, ...] | None
    #: All eigenvalues have negative real parts exactly if all of these are positive.
    hurwitz: tuple[Expr, ...]
    #: Coefficients of factors of the characteristic polynomial. A negative one means instability.
    coefficients: tuple[Expr, ...]


def linearization(system: ReducedSystem, values: Mapping[Expr, Expr]) -> Linearization | None:
    """The eigenvalues and Routh and Hurwitz's conditions at a point, if they are short."""
    if not system.variables:
        return Linearization((), (), ())
    if len(system.variables) > 12:
        return None
    jacobian = Matrix(system.jacobian).xreplace(values)
    if jacobian.has(S.NaN, S.ComplexInfinity):
        return None
    try:
        jacobian = jacobian.applyfunc(tidy)
        blocks = [jacobian.extract(rows, rows) for rows in jacobian.strongly_connected_components()]
        factors = [f for block in blocks for f in _characteristic_factors(block)]
        coefficients = [c for f in factors for c in f[1:]]
        hurwitz = [c for f in factors for c in _hurwitz(f)]
    except NoSmallFormula:
        return None
    return Linearization(_eigenvalues(factors), tuple(hurwitz), tuple(coefficients))


def _characteristic_factors(block: Matrix) -> list[list[Expr]]:
    """The coefficients of each monic factor of the characteristic polynomial."""
    size, z = block.rows, Dummy()
    if size > _LARGEST_BLOCK:
        raise NoSmallFormula
    coefficients = [S.One]
    for k in range(1, size + 1):
        minors = [
            determinant(block.extract(r, r).tolist())
            for r in map(list, combinations(range(size), k))
        ]
        coefficients.append(short((-1) ** k * Add(*minors)))
    try:
        product = tidy(Add(*[c * z ** (size - k) for k, c in enumerate(coefficients)]))
    except NoSmallFormula:
        return [coefficients]
    factors = []
    for factor in Mul.make_args(product):
        base, power = factor.as_base_exp()
        if base.has(z):
            own = Poly(base, z).all_coeffs()
            factors += [[short(c / own[0]) for c in own]] * int(power)
    return factors


def _hurwitz(f: Sequence[Expr]) -> list[Expr]:
    """What is positive just if the polynomial is stable, with the plainest conditions first."""
    minors = [short(determinant(rows)) for rows in hurwitz_matrices(f)]
    return [*minors[:1], f[-1], *minors[1:]]


def _eigenvalues(factors: Sequence[Sequence[Expr]]) -> tuple[Expr, ...] | None:
    if any(len(f) > 3 for f in factors):
        return None
    eigenvalues = []
    for f in factors:
        try:
            roots, _ = _roots(f)
        except NoSmallFormula:
            return None
        eigenvalues += roots if len(roots) == len(f) - 1 else roots * 2
    return tuple(eigenvalues)


def verdict(linear: Linearization, conditions: Sequence[Boolean]) -> bool | None:
    """Whether a point is stable, if that is the same wherever it is a state."""
    if inequalities(linear.hurwitz, strict=True, granted=conditions) == ():
        return True
    if (
        inequalities([*linear.hurwitz, *linear.coefficients], strict=False, granted=conditions)
        is None
    ):
        return False
    return None
