"""Stationary moments of counts whose rates are of first degree, by linear algebra alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import comb

import sympy
from sympy import Add, Expr, Mul, S

from sympy_ruleops._limits import spend
from sympy_ruleops.algebra._scalars import to_sympy
from sympy_ruleops.models._conservation import conservation_laws, solved_laws
from sympy_ruleops.models._jumps import Jump
from sympy_ruleops.solving._blocks import dependency_blocks
from sympy_ruleops.solving._problem import monomials
from sympy_ruleops.solving._signals import Powers
from sympy_ruleops.solving._stationary._conditions import being_positive, evident_sign
from sympy_ruleops.solving._stationary._process import TooLarge

#: The most moments that are solved for together, with symbols and without.
_MOST_SYMBOLIC, _MOST_NUMERIC = 10, 150
#: The most terms that a formula may have when it is expanded.
_MOST_TERMS = 3000


class AffineMoments:
    """The equations of the moments, in the counts that are left by the conserved sums.

    Those of one order involve only that order and lower ones. If the drift of the means is stable
    so is that of every order, and the moments tend to the one solution.
    """

    def __init__(self, jumps: Mapping[Jump, Expr], start: Mapping[Expr, Expr]) -> None:
        counts = list(start)
        self.solved = solved_laws(conservation_laws(counts, jumps), start)
        kept = [i for i, count in enumerate(counts) if count not in self.solved]
        self.counts = [counts[i] for i in kept]
        self.jumps = [
            ([to_sympy(jump[i]) for i in kept], rate.xreplace(self.solved).expand())
            for jump, rate in jumps.items()
        ]
        self._known: dict[Powers, Expr] = {(0,) * len(kept): S.One}

    def _blocks(self) -> list[list[Expr]]:
        """The coefficients of the characteristic polynomial of each block of the drift."""
        size = len(self.counts)
        drifts = [Add(*[jump[i] * rate for jump, rate in self.jumps]).expand() for i in range(size)]
        matrix = sympy.Matrix(size, size, lambda i, j: drifts[i].diff(self.counts[j]))
        needs = {i: [j for j in range(size) if matrix[i, j] != 0] for i in range(size)}
        polynomials = []
        for block in dependency_blocks(needs):
            spend(100 * 3 ** len(block) if matrix.free_symbols else len(block) ** 4)
            part = matrix[block, block].to_DM()
            polynomials.append([part.domain.to_sympy(c) for c in part.charpoly()])
        return polynomials

    def is_singular(self) -> bool:
        """Whether the drift has the eigenvalue 0, so that the limit depends on the start."""
        return any(evident_sign(coefficients[-1]) == 0 for coefficients in self._blocks())

    def stability(self) -> tuple[Expr, ...] | None:
        """The conditions of Routh and Hurwitz that are not evident; None if one fails."""
        claims = []
        for coefficients in self._blocks():
            if len(coefficients) > 5 and any(c.free_symbols for c in coefficients):
                raise TooLarge("the condition for stability")
            upper, lower = coefficients[::2], coefficients[1::2]
            while lower:
                sign = evident_sign(lower[0])
                if sign is None:
                    claims.append(being_positive(lower[0]))
                elif sign <= 0:
                    return None
                pairs = zip(upper[1:], [*lower[1:], S.Zero], strict=False)
                upper, lower = lower, [sympy.cancel(a - b * upper[0] / lower[0]) for a, b in pairs]
        return tuple(claims)

    def expectation(self, polynomial: Expr) -> Expr:
        terms = monomials(polynomial.xreplace(self.solved), self.counts)
        self._solve([powers for powers, _ in terms])
        return _factored(Add(*[c * self._known[powers] for powers, c in terms]))

    def _rate_of_change(self, powers: Powers) -> dict[Powers, Expr]:
        """The time derivative of a moment, as the coefficient of each moment."""
        now, terms = Mul(*map(sympy.Pow, self.counts, powers)), []
        for jump, rate in self.jumps:
            if any(n and change for n, change in zip(powers, jump, strict=True)):
                spend(20 * comb(sum(powers) + sum(map(bool, powers)), sum(powers)))
                after = now.xreplace({x: x + n for x, n in zip(self.counts, jump, strict=True)})
                terms.append(rate * (after - now))
        return {n: c for n, c in monomials(Add(*terms), self.counts) if c != 0}

    def _solve(self, wanted: Sequence[Powers]) -> None:
        """Find these moments and all that they need, a block at a time."""
        unknown = [powers for powers in dict.fromkeys(wanted) if powers not in self._known]
        equations: list[dict[Powers, Expr]] = []
        for powers in unknown:
            equations.append(self._rate_of_change(powers))
            unknown += [n for n in equations[-1] if n not in self._known and n not in unknown]
        index = {powers: i for i, powers in enumerate(unknown)}
        spend(len(unknown) ** 2)
        needs = {i: [index[n] for n in row if n in index] for i, row in enumerate(equations)}
        for block in dependency_blocks(needs):
            own = [unknown[i] for i in block]
            matrix = sympy.Matrix([[equations[i].get(n, 0) for n in own] for i in block])
            if len(block) > (_MOST_SYMBOLIC if matrix.free_symbols else _MOST_NUMERIC):
                raise TooLarge(f"the solution of {len(block)} equations for moments")
            if len(block) > 4 and len(matrix.free_symbols) > 6:
                raise TooLarge(f"the solution of {len(block)} equations with so many symbols")
            sources = [
                -Add(*[c * self._known[n] for n, c in equations[i].items() if n not in own])
                for i in block
            ]
            inverse, determinant = (part := matrix.to_DM()).inv_den()
            solution = (
                inverse.to_Matrix() * sympy.Matrix(sources) / part.domain.to_sympy(determinant)
            )
            self._known.update(zip(own, map(_factored, solution), strict=True))


def _factored(expr: Expr) -> Expr:
    if expr.is_Rational:
        return expr
    size = sympy.count_ops(expr)
    spend(size**2 // 4)
    if size > _MOST_TERMS:
        raise TooLarge("the formula for a moment")
    return sympy.factor(expr)
