"""Complex-balanced networks, whose law is a product of Poisson laws on the class of the start.

This is the theorem of Anderson, Craciun and Kurtz. The means of the Poisson laws, or activities,
are a state of the rate equations at which as much flows into each complex as out of it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product
from math import prod
from random import Random
from typing import TypeAlias

import sympy
from sympy import Add, Expr, Mul, S
from sympy.functions.combinatorial.numbers import stirling
from sympy.polys.matrices import DomainMatrix

from sympy_ruleops._limits import check, spend
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.solving._blocks import dependency_blocks
from sympy_ruleops.solving._problem import monomials
from sympy_ruleops.solving._signals import Powers
from sympy_ruleops.solving._stationary._checks import sample_values
from sympy_ruleops.solving._stationary._conditions import evident_sign
from sympy_ruleops.solving._stationary._law import Law
from sympy_ruleops.solving._stationary._partition import Partition
from sympy_ruleops.solving._stationary._process import NotInFamily, Process, TooLarge
from sympy_ruleops.solving._stationary._reaction_classes import Reach, communicating_class

#: The rate constant of each reaction, by the complex that it takes and the one that it gives.
Reactions: TypeAlias = dict[tuple[Powers, Powers], Expr]
_MOST_TREES = 2000


def complex_balance(process: Process) -> Law:
    """The law of a process whose jumps are those of a complex-balanced network of mass action."""
    reactions = _reactions(process)
    linkage = _linkage_classes(reactions)
    activities, claims = _activities(reactions, linkage, process.values)
    return ProductForm(
        process, activities, communicating_class(linkage, process.table.start), claims
    )


def _reactions(process: Process) -> Reactions:
    """The jumps as reactions, by writing each rate in falling factorials of the counts."""
    start = process.table.start
    if any(n.is_number and not (n.is_Integer and n >= 0) for n in start):
        raise NotInFamily
    constants: Reactions = {}
    for jump, rate in process.jumps.items():
        if not rate.is_polynomial(*process.counts) or any(n != int(n) for n in jump):
            raise NotInFamily
        for powers, c in monomials(rate, process.counts):
            spend(10 * prod(n + 1 for n in powers) * (1 + sum(powers)))
            for taken in product(*(range(min(n, 1), n + 1) for n in powers)):
                key = taken, tuple(n + int(change) for n, change in zip(taken, jump, strict=True))
                constants[key] = constants.get(key, S.Zero) + c * prod(map(stirling, powers, taken))
    signs = {key: evident_sign(c) for key, c in constants.items()}
    reactions = {key: constants[key] for key, sign in signs.items() if sign != 0}
    if not reactions or any(signs[key] != 1 or min(key[1]) < 0 for key in reactions):
        raise NotInFamily
    # Reactions that need a species which never appears are no part of the process.
    present, firing = {i for i, n in enumerate(start) if n != 0}, Reactions()
    while new := {
        key: c
        for key, c in reactions.items()
        if key not in firing and all(i in present for i, n in enumerate(key[0]) if n)
    }:
        firing |= new
        present |= {i for _, given in new for i, n in enumerate(given) if n}
    return firing


def _linkage_classes(reactions: Reactions) -> list[list[Powers]]:
    """The connected sets of complexes, if each reaction can be undone by others."""
    complexes = sorted({side for key in reactions for side in key})
    spend(len(complexes) ** 2)
    index = {complex_: i for i, complex_ in enumerate(complexes)}
    targets: dict[int, list[int]] = {i: [] for i in index.values()}
    for taken, given in reactions:
        targets[index[taken]].append(index[given])
    blocks = dependency_blocks(targets)
    if any(j not in block for block in blocks for i in block for j in targets[i]):
        raise NotInFamily
    return [[complexes[i] for i in block] for block in blocks]


def _balanced_flows(reactions: Reactions, members: Sequence[Powers]) -> list[Expr]:
    """The stationary weights of the complexes of a linkage class, as states of a Markov chain."""
    rows = [[reactions.get((a, b), S.Zero) for a in members] for b in members]
    # By the matrix-tree theorem, the weights have a term for each spanning tree.
    pattern = sympy.Matrix(rows).applyfunc(lambda c: len(Add.make_args(c)) if c != 0 else 0)
    laplacian = sympy.diag(*[sum(pattern.col(i)) for i in range(len(members))]) - pattern
    is_symbolic = any(c.free_symbols for row in rows for c in row)
    if is_symbolic and laplacian[1:, 1:].to_DM().det() > _MOST_TREES:
        raise TooLarge("the sum over the spanning trees of a linkage class")
    for i in range(len(members)):
        rows[i][i] = -Add(*[row[i] for row in rows])
    spend(len(members) ** 3)
    matrix = DomainMatrix.from_list_sympy(len(rows) - 1, len(rows), rows[1:])
    weights = [sympy.factor(weight) for weight in matrix.nullspace().to_Matrix()]
    return [weight / weights[0] for weight in weights]


def _activities(
    reactions: Reactions, linkage: Sequence[Sequence[Powers]], values: Mapping[str, Expr]
) -> tuple[tuple[Expr, ...], tuple[Expr, ...]]:
    """The activities c that make c^complex proportional to its weight, and what that assumes."""
    if not linkage:
        raise NotInFamily
    differences, ratios = [], []
    for members in linkage:
        differences += [[a - b for a, b in zip(y, members[0], strict=True)] for y in members[1:]]
        ratios += _balanced_flows(reactions, members)[1:]
    size = len(differences[0])
    # Those solved for come first: with small coefficients, to avoid roots, and products.
    order = sorted(range(size), key=lambda i: (max(abs(row[i]) for row in differences), -i))
    matrix = sympy.Matrix(differences)[:, order].row_join(sympy.eye(len(ratios)))
    reduced, pivots = matrix.rref()
    activities, claims = [S.One] * size, []
    for row, pivot in zip(reduced.tolist(), pivots, strict=True):
        if pivot < size:
            activities[order[pivot]] = Mul(*map(sympy.Pow, ratios, row[size:]))
            continue
        # The deficiency is not zero, so the rates must agree round this cycle.
        whole = sympy.ilcm(1, *[power.q for power in row])
        cycle = Mul(*[r ** (whole * power) for r, power in zip(ratios, row[size:], strict=True)])
        if sympy.cancel(cycle - 1) != 0:
            if sympy.cancel(with_values(cycle, values) - 1) != 0:
                raise NotInFamily
            claims.append(sympy.Eq(*cycle.as_numer_denom()))
    return tuple(activities), tuple(claims)


class ProductForm(Law):
    """The weight of a state of the class is the product of activity^n/n! over the species."""

    method = "complex balance"

    def __init__(
        self, process: Process, activities: tuple[Expr, ...], reach: Reach, claims: tuple[Expr, ...]
    ) -> None:
        super().__init__(process)
        self.activities, self.reach = activities, reach
        self.assumptions = (*claims, *reach.assumptions)
        #: The species that are made of nothing, and so are independent Poisson counts.
        self.free = [i for i, blocks in enumerate(reach.contents) if not any(blocks)]
        self.total = self._sum(activities, (0,) * len(activities))

    def _sum(self, activities: Sequence[Expr], removed: Sequence[int]) -> Expr:
        """The sum of the weights of what else the class has beside some particles."""
        taken = [
            sum(n * blocks[j] for n, blocks in zip(removed, self.reach.contents, strict=True))
            for j in range(len(removed))
        ]
        return Partition(self.reach, activities).without(taken)

    def _over_total(self, weight: Expr) -> Expr:
        ratio = sympy.powsimp(weight / self.total, combine="exp")
        powers = ratio.atoms(sympy.Pow)
        is_plain = all(p.exp.is_Integer and abs(p.exp) <= 12 for p in powers)
        is_small = not ratio.has(sympy.hyper) and sympy.count_ops(ratio) < 300
        return (
            sympy.factor(ratio)
            if is_plain and is_small and not ratio.has(sympy.exp, sympy.sinh, sympy.cosh)
            else ratio
        )

    @cached_property
    def pgf(self) -> Expr:
        xs, activities = self.process.xs, self.activities
        poisson = sympy.exp(Add(*[activities[i] * (xs[i] - 1) for i in self.free]))
        marked = [c * x for c, x in zip(activities, xs, strict=True)]
        has_compounds = max(map(sum, self.reach.contents)) > 1
        if self.reach.progression or len(self.reach.totals) > 1 or has_compounds:
            return poisson * self._sum(marked, (0,) * len(xs)) / self.total
        # Each particle of a block takes one of its forms, independently of the others.
        forms, sums = (Partition(self.reach, a).single for a in (marked, activities))
        totals = self.reach.totals[0]
        return poisson * Mul(*[sympy.factor(forms[j] / sums[j]) ** totals[j] for j in forms])

    def factorial_moment(self, orders: Powers) -> Expr:
        weight = Mul(*map(sympy.Pow, self.activities, orders))
        return self._over_total(weight * self._sum(self.activities, orders))

    def probability(self, counts: Mapping[int, Expr]) -> Expr:
        if not all(n.is_Integer and n >= 0 for n in counts.values()):
            return S.Zero
        check("states", max(counts.values(), default=0), "the value of a count")
        others = [S.Zero if i in counts else c for i, c in enumerate(self.activities)]
        weight = Mul(*[self.activities[i] ** n / sympy.factorial(n) for i, n in counts.items()])
        rest = self._sum(others, [int(counts.get(i, 0)) for i in range(len(others))])
        poisson = sympy.exp(-Add(*[self.activities[i] for i in self.free if i in counts]))
        return poisson * self._over_total(weight * rest)

    def check(self) -> bool:
        """Whether as much flows into states as out of them, along a walk from the start."""
        process = self.process
        assert isinstance(process, Process)
        jumps = process.jumps
        if any(isinstance(claim, sympy.Eq) for claim in self.assumptions):
            jumps = {jump: with_values(rate, process.values) for jump, rate in jumps.items()}
            activities = [with_values(c, process.values) for c in self.activities]
        else:
            activities = list(self.activities)
        symbols = sympy.Tuple(*jumps.values(), *activities).free_symbols
        values = next(sample_values(symbols - {*process.counts}, (), process.table.start))
        rates = {jump: rate.xreplace(values) for jump, rate in jumps.items()}
        activities = [c.xreplace(values).evalf(30) for c in activities]
        state, random = [n.xreplace(values) for n in process.table.start], Random(0)
        for _ in range(8):
            here = dict(zip(process.counts, state, strict=True))
            leaving = {jump: rate.xreplace(here) for jump, rate in rates.items()}
            inflow = S.Zero
            for jump, rate in rates.items():
                before = {x: n - change for (x, n), change in zip(here.items(), jump, strict=True)}
                if min(before.values()) >= 0:
                    changes = zip(activities, state, jump, strict=True)
                    relative = Mul(*[sympy.ff(n, k) / c**k for c, n, k in changes if k])
                    inflow += relative * rate.xreplace(before)
            outflow = Add(*leaving.values())
            if not abs((inflow - outflow).evalf(30)) <= outflow / 10**20:
                return False
            if outflow != 0:
                jump = random.choice([jump for jump, rate in leaving.items() if rate != 0])
                state = [n + change for n, change in zip(state, jump, strict=True)]
        return True
