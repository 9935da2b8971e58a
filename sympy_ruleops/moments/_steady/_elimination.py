"""The zeros of rational equations, split into triangular branches. All work is counted.

Equations are factored, and each factor is a case. Within a case one unknown at a time is removed
by pseudo-division. Parameters are taken to be generic: no polynomial in them alone is 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import prod
from random import Random
from typing import Any, TypeAlias

from sympy import QQ, Add, Dummy, Expr, Mul, default_sort_key
from sympy.polys.rings import PolyRing

from sympy_ruleops._errors import LimitError
from sympy_ruleops._limits import exceeded, limit, own_budget, spend
from sympy_ruleops.moments._steady._reduced import ReducedSystem
from sympy_ruleops.moments._steady._small_algebra import HIGHEST_DEGREE, expanded_size

#: An element of a `PolyRing`.
Polynomial: TypeAlias = Any

#: The share of the limit `work` that one elimination may use.
_SHARE_OF_WORK = 10
_MOST_UNKNOWNS = 30
_MOST_TERMS = 150
_MOST_BITS = 1500


@dataclass(frozen=True)
class Branch:
    """The zeros of a chain of polynomials at which some others are not 0."""

    #: Unknowns by index, each with its equation. No equation has the unknown of an earlier one.
    chain: tuple[tuple[int, Polynomial], ...] = ()
    nonzero: tuple[Polynomial, ...] = ()
    #: Whether a denominator is 0 here, so that terms 0/0 were taken as 0.
    is_singular: bool = False

    def rank(self) -> tuple[int, bool]:
        """In this order, a branch comes after any that may hold it."""
        return len(self.chain), self.is_singular


class _NotRationalError(Exception):
    """The equations are not ratios of polynomials."""


class Elimination:
    """The branches that hold a system's fixed points. All of them, if `is_complete`."""

    def __init__(self, system: ReducedSystem) -> None:
        self.system = system
        self.unknowns = tuple(system.state)
        self.branches: list[Branch] = []
        self.is_complete = False
        self._factored: dict[Polynomial, list[Polynomial]] = {}
        self._masks: dict[Expr, Expr] = {}
        if len(self.unknowns) > _MOST_UNKNOWNS:
            return
        try:
            with own_budget(max(1, limit("work") // _SHARE_OF_WORK)):
                for equations, branch in self._strata():
                    for solved in self._solve(equations, branch):
                        # What is found before the work runs out is kept.
                        self.branches.append(solved)
        except (LimitError, _NotRationalError):
            return
        self.is_complete = True

    def as_expr(self, polynomial: Polynomial) -> Expr:
        return polynomial.as_expr().xreplace({mask: x for x, mask in self._masks.items()})

    def free(self, branch: Branch) -> list[int]:
        """The unknowns that a branch does not determine."""
        return sorted(set(range(len(self.unknowns))) - {i for i, _ in branch.chain})

    def _masked(self, expr: Expr) -> Expr:
        """A rational function, with a symbol for each other function of the parameters."""
        if expr.is_Symbol or expr.is_Rational:
            return expr
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            return expr.func(*map(self._masked, expr.args))
        if expr.is_number or not expr.free_symbols.isdisjoint(self.unknowns):
            raise _NotRationalError
        return self._masks.setdefault(expr, Dummy(nonnegative=expr.is_nonnegative))

    def _polynomial(self, expr: Expr) -> Polynomial:
        spend(10 * expanded_size(expr))
        return self.ring.from_expr(expr)

    def _strata(self) -> Iterator[tuple[list[Polynomial], Branch]]:
        """Yield polynomial equations for each choice of the denominators that are 0."""
        system = self.system
        sums = [x - value for x, value in system.state.items() if x != value]
        sides = [self._masked(x) for x in (*system.slopes.values(), *sums)]
        symbols = set().union(*[x.free_symbols for x in sides]) - set(self.unknowns)
        self.ring = PolyRing([*self.unknowns, *sorted(symbols, key=default_sort_key)], QQ)
        self._signed = [
            i
            for i, x in enumerate(self.ring.symbols)
            if not (x in system.nonnegative or x.is_nonnegative)
        ]
        fractions = [
            [tuple(map(self._polynomial, term.as_numer_denom())) for term in _fractions(side)]
            for side in sides
        ]
        divisors = list(
            dict.fromkeys(f for side in fractions for _, d in side for f in self._factors(d))
        )
        on_boundary = [d for d in divisors if self._vanishes_on_boundary(d)]
        # The boundary comes first: it is little work, and a numerical search easily misses it.
        for choice in reversed(range(2 ** len(on_boundary))):
            zero = [d for i, d in enumerate(on_boundary) if choice >> i & 1]
            equations = list(zero)
            for side in fractions:
                regular = []
                for numerator, denominator in side:
                    if any(d in zero for d in self._factors(denominator)):
                        equations.append(numerator)
                    else:
                        regular.append((numerator, denominator))
                equations.append(self._numerator_of_sum(regular))
            nonzero = tuple(d for d in divisors if d not in zero)
            yield equations, Branch((), nonzero, bool(zero))

    def _vanishes_on_boundary(self, divisor: Polynomial) -> bool:
        """Whether it is 0 just where some counts are. Any other zero is a pole of the field."""
        if self._has_one_sign(divisor):
            return all(any(m[: len(self.unknowns)]) for m in divisor)
        reduced = self.as_expr(divisor).xreplace(self.system.state)
        return any(
            (reduced / x).cancel().is_number
            for x in self.system.constraints
            if x.free_symbols and x.free_symbols == reduced.free_symbols
        )

    def _numerator_of_sum(self, fractions: Sequence[tuple[Polynomial, ...]]) -> Polynomial:
        total, common = self.ring.zero, self.ring.one
        for numerator, denominator in fractions:
            spend(5 + (len(total) + len(common)) * (len(numerator) + len(denominator)))
            _, ours, theirs = common.cofactors(denominator)
            total, common = _small(total * theirs + numerator * ours), _small(common * theirs)
        return total

    def _has_one_sign(self, polynomial: Polynomial) -> bool:
        """Whether no term can cancel another."""
        if any(m[i] % 2 for m in polynomial for i in self._signed):
            return False
        return len({c > 0 for c in polynomial.values()}) == 1

    def _unknowns_in(self, polynomial: Polynomial) -> list[int]:
        return [i for i, d in enumerate(polynomial.degrees()[: len(self.unknowns)]) if d > 0]

    def _factors(self, polynomial: Polynomial) -> list[Polynomial]:
        """The distinct irreducible factors that have an unknown, the shortest first."""
        spend(len(polynomial) + 5)
        if polynomial not in self._factored:
            lowest = tuple(map(min, zip(*polynomial, strict=True)))
            factors = [x for x, power in zip(self.ring.gens, lowest, strict=True) if power]
            rest = polynomial.quo_term((lowest, QQ.one))
            if self._unknowns_in(rest):
                factors += _irreducible_factors(rest)
            kept = [f.monic() for f in factors if self._unknowns_in(f)]
            self._factored[polynomial] = sorted(kept, key=len)
        return self._factored[polynomial]

    def _solve(self, equations: Sequence[Polynomial], branch: Branch) -> Iterator[Branch]:
        cases = []
        for equation in sorted(dict.fromkeys(filter(None, equations)), key=len):
            factors = [f for f in self._factors(equation) if f not in branch.nonzero]
            factors = [f for f in factors if not self._is_positive(f)]
            if not factors:
                return
            cases.append(factors)
        if not cases:
            yield branch
            return
        irreducible = [factors[0] for factors in cases if len(factors) == 1]
        products = [prod(factors) for factors in cases]
        for f in irreducible:
            if len(f) > 1 and self._has_one_sign(f):
                terms = [self.ring({m: 1}) for m in f]
                yield from self._solve([*[g for g in products if g != f], *terms], branch)
                return
        split = next((factors for factors in cases if len(factors) > 1), None)
        if split and not any(len(f) == 1 for f in irreducible):
            others = [g for g, factors in zip(products, cases, strict=True) if factors is not split]
            for i, f in enumerate(split):
                yield from self._solve([f, *others], _excluding(branch, split[:i]))
            return
        yield from self._eliminate(irreducible, products, branch)

    def _is_positive(self, polynomial: Polynomial) -> bool:
        has_constant = any(not any(m[: len(self.unknowns)]) for m in polynomial)
        return has_constant and self._has_one_sign(polynomial)

    def _eliminate(
        self, pivots: Sequence[Polynomial], equations: Sequence[Polynomial], branch: Branch
    ) -> Iterator[Branch]:
        """Divide the equations by the simplest pivot. Its leading coefficient may be 0 or not."""

        def cost(choice: tuple[Polynomial, int]) -> tuple[int, ...]:
            f, i = choice
            leading = f.coeff_wrt(i, f.degree(i))
            is_safe = all(g in branch.nonzero for g in self._unknown_parts(leading))
            # Dividing by an equation in one unknown would hide it from the others' factors.
            is_last = f.degree(i) > 1 and len(self._unknowns_in(f)) == 1
            return is_last, f.degree(i), not is_safe, len(leading), len(f), -i

        pivot, i = min(((f, i) for f in pivots for i in self._unknowns_in(f)), key=cost)
        degree = pivot.degree(i)
        leading = pivot.coeff_wrt(i, degree)
        others = [f for f in equations if f != pivot]
        doubtful = [f for f in self._factors(leading) if f not in branch.nonzero]
        if doubtful:
            tail = pivot - leading * self.ring.gens[i] ** degree
            yield from self._solve([*others, prod(doubtful), tail], branch)
            branch = _excluding(branch, doubtful)
        remainders = [_remainder(f, pivot, i) for f in others]
        if any(f.degree(i) > 0 for f in remainders):
            yield from self._solve([pivot, *remainders], branch)
            return
        nonzero = [_remainder(f, pivot, i) if degree == 1 else f for f in branch.nonzero]
        if not all(nonzero):
            return
        chain = (*branch.chain, (i, pivot))
        if len(pivot) == 1:
            remainders += self._emptied_with(i, chain)
        factors = dict.fromkeys(g for f in nonzero for g in self._factors(f))
        yield from self._solve(remainders, replace(branch, chain=chain, nonzero=tuple(factors)))

    def _unknown_parts(self, polynomial: Polynomial) -> list[Polynomial]:
        """A cheap stand-in for `_factors`."""
        if len(polynomial) == 1:
            return [self.ring.gens[i] for i in self._unknowns_in(polynomial)]
        return [polynomial.monic()] if self._unknowns_in(polynomial) else []

    def _emptied_with(self, i: int, chain: Sequence[tuple[int, Polynomial]]) -> list[Polynomial]:
        """The equations which say that whatever needs a count of 0 is 0 too."""
        equations = []
        for x in self.system.needed_by.get(self.unknowns[i], ()):
            f = self.ring(x)
            for j, pivot in chain:
                f = _remainder(f, pivot, j)
            if not any(f.degree(j) > 0 for j, _ in chain):
                equations.append(f)
        return equations


def _excluding(branch: Branch, factors: Sequence[Polynomial]) -> Branch:
    return replace(branch, nonzero=(*branch.nonzero, *factors))


def _fractions(expr: Expr) -> Iterator[Expr]:
    """Yield the terms of a sum. Only brackets that hold a fraction are multiplied out."""
    for term in Add.make_args(expr):
        spend(10)
        factors = Mul.make_args(term)
        for i, factor in enumerate(factors):
            if factor.is_Add and factor.as_numer_denom()[1].free_symbols:
                for part in factor.args:
                    yield from _fractions(Mul(part, *factors[:i], *factors[i + 1 :]))
                break
        else:
            yield term


def _small(polynomial: Polynomial) -> Polynomial:
    """Give up at a polynomial that could take long to factor."""
    if polynomial and (
        len(polynomial) > _MOST_TERMS
        or max(polynomial.degrees()) > HIGHEST_DEGREE
        or _bits(polynomial) > _MOST_BITS
    ):
        raise exceeded("work", "the size of a polynomial")
    return polynomial


def _bits(polynomial: Polynomial) -> int:
    return int(max((c.numerator * c.denominator).bit_length() for c in polynomial.values()))


def _irreducible_factors(polynomial: Polynomial) -> list[Polynomial]:
    """The factors of a polynomial that no symbol divides."""
    degrees = _small(polynomial).degrees()
    for i, degree in enumerate(degrees):
        if degree == 1 and 1 in (len(polynomial.coeff_wrt(i, k)) for k in (0, 1)):
            return [polynomial]
    used = [i for i, degree in enumerate(degrees) if degree]
    if len(used) > 2 and _is_irreducible_on_a_line(polynomial):
        return [polynomial]
    spend(len(polynomial) * len(used) ** 2 * sum(degrees) * (1 + _bits(polynomial) // 60))
    # SymPy factors densely, so each unused symbol would cost a level of nesting.
    ring = PolyRing([polynomial.ring.symbols[i] for i in used], QQ)
    return [f.set_ring(polynomial.ring) for f, _ in polynomial.set_ring(ring).factor_list()[1]]


def _is_irreducible_on_a_line(polynomial: Polynomial) -> bool:
    """A quick proof of irreducibility, since factors would stay factors on any line."""
    degree = max(map(sum, polynomial))
    spend(degree**2 * (len(polynomial) + 20) * (1 + _bits(polynomial) // 200) // 2)
    line, random = PolyRing("t", QQ), Random(0)
    images = [
        line.gens[0] * random.randint(1, 30) + random.randint(1, 30) for _ in polynomial.ring.gens
    ]
    restricted: Polynomial = sum(
        prod((x**n for x, n in zip(images, powers, strict=True) if n), start=line(coefficient))
        for powers, coefficient in polynomial.items()
    )
    return [(f.degree(), n) for f, n in restricted.factor_list()[1]] == [(degree, 1)]


def _remainder(f: Polynomial, pivot: Polynomial, i: int) -> Polynomial:
    """The pseudo-remainder of `f` by `pivot`, as polynomials in unknown `i`."""
    degree, x = pivot.degree(i), f.ring.gens[i]
    leading = pivot.coeff_wrt(i, degree)
    while f.degree(i) >= degree:
        top = f.coeff_wrt(i, f.degree(i))
        spend(10 + len(f) * len(leading) + len(top) * len(pivot))
        f = _small(f * leading - top * pivot * x ** (f.degree(i) - degree))
    return f
