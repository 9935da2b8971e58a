"""Counts that never change and parts that never meet. The law is the product of theirs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from sympy import Dummy, Expr, KroneckerDelta, Mul, Ne, S, Tuple, factor_terms

from sympy_ruleops.models._jumps import JumpTable, Row
from sympy_ruleops.solving._signals import Powers
from sympy_ruleops.solving._stationary._law import Law
from sympy_ruleops.solving._stationary._process import Process


def independent_parts(process: Process) -> list[Process]:
    """The groups of counts that change, such that no jump involves two groups."""
    table, counts, groups = process.table, process.counts, list[set[int]]()
    rows = _rows_that_fire(process)
    for jump, rate, _ in rows:
        involved = {i for i, x in enumerate(counts) if jump[i] or rate.has(x)}
        joined = involved.union(*(group for group in groups if group & involved))
        groups = [group for group in groups if not group & involved] + [joined]
    parts = []
    for kept in sorted(map(sorted, groups)):
        own = [row._replace(jump=tuple(row.jump[i] for i in kept)) for row in rows]
        part = JumpTable(
            tuple(table.names[i] for i in kept),
            tuple(row for row in own if any(row.jump)),
            tuple(table.start[i] for i in kept),
            tuple(k for k, i in enumerate(kept) if i in table.unsigned),
        )
        parts.append(Process(part, tuple(process.xs[i] for i in kept), process.values))
    return parts


def _rows_that_fire(process: Process) -> list[Row]:
    """The rows that are not held at 0 by counts that never change, with those counts put in."""
    constant = dict(process.start)
    while True:
        rows = [row._replace(rate=row.rate.xreplace(constant)) for row in process.table.rows]
        rows = [row for row in rows if row.rate != 0]
        moving = {x for row in rows for x, n in zip(process.counts, row.jump, strict=True) if n}
        if moving.isdisjoint(constant):
            return rows
        constant = {x: value for x, value in constant.items() if x not in moving}


def _being_there(process: Process, constants: Mapping[Expr, Expr]) -> Iterator[Expr]:
    """Yield the claims that no rate is held at 0 by a count that is a symbol and never changes.

    The parts take such a count for a rate, and so for positive. But a catalyst may be absent.
    """
    unknown = [x for x, n in constants.items() if n.free_symbols] + [*process.copies]
    sizes = Tuple(*constants.values()).free_symbols | process.copies
    moving = [x for x in process.counts if x not in constants]
    for _, rate, _ in process.table.rows:
        if not rate.has(*unknown) or rate.xreplace(constants) == 0:
            continue
        for factor in Mul.make_args(factor_terms(rate)):
            base, power = factor.as_base_exp()
            if base.has(*unknown) and not base.has(*moving) and not power.is_negative:
                value = base.xreplace(constants)
                positive = {s: Dummy(positive=True) for s in value.free_symbols - sizes}
                if not value.xreplace(positive).is_positive:
                    yield Ne(value, 0)


class ProductLaw(Law):
    """The law of independent parts. A count that is in none of them keeps its initial value."""

    def __init__(self, process: Process, parts: Sequence[Law]) -> None:
        super().__init__(process)
        self.parts = tuple(parts)
        place = {x: i for i, x in enumerate(process.counts)}
        self._places = [[place[x] for x in part.process.counts] for part in parts]
        moving = {i for places in self._places for i in places}
        self._constants = {i: n for i, n in enumerate(process.table.start) if i not in moving}
        claims = [c for part in parts for c in part.assumptions]
        constants = {process.counts[i]: n for i, n in self._constants.items()}
        self.assumptions = tuple(dict.fromkeys([*claims, *_being_there(process, constants)]))
        methods = list(dict.fromkeys(part.method for part in parts))
        self.method = "; ".join(methods) or "no count changes"
        if len(parts) > 1:
            self.method = f"independent parts: {self.method}"

    @cached_property
    def pgf(self) -> Expr:
        constants = [self.process.xs[i] ** n for i, n in self._constants.items()]
        return Mul(*constants, *[part.pgf for part in self.parts])

    def _by_part(self, counts: Mapping[int, Expr]) -> list[tuple[Law, dict[int, Expr]]]:
        """The parts that have some of these counts, with the counts at their positions there."""
        shares = [{k: counts[i] for k, i in enumerate(own) if i in counts} for own in self._places]
        return [(part, share) for part, share in zip(self.parts, shares, strict=True) if share]

    def _agreement(self, counts: Mapping[int, Expr]) -> Expr:
        return Mul(
            *[KroneckerDelta(n, counts[i]) for i, n in self._constants.items() if i in counts]
        )

    def probability(self, counts: Mapping[int, Expr]) -> Expr:
        factors = [part.probability(share) for part, share in self._by_part(counts)]
        return Mul(self._agreement(counts), *factors)

    def probability_number(self, counts: Mapping[int, Expr], digits: int) -> Expr:
        factors = [part.probability_number(n, digits + 2) for part, n in self._by_part(counts)]
        return Mul(self._agreement(counts), *factors).evalf(digits)

    def moment(self, orders: Powers) -> Expr:
        factors = [n ** orders[i] for i, n in self._constants.items()]
        for part, places in zip(self.parts, self._places, strict=True):
            if any(own := tuple(orders[i] for i in places)):
                factors.append(part.moment(own))
        return Mul(*factors)

    def _with_constants(self, quantity: Expr) -> Expr:
        return quantity.xreplace({self.process.counts[i]: n for i, n in self._constants.items()})

    def parts_in(self, quantity: Expr) -> list[Law]:
        """The parts on whose counts a quantity depends."""
        return [part for part in self.parts if quantity.has(*part.process.counts)]

    def expectation(self, quantity: Expr) -> Expr:
        quantity = self._with_constants(quantity)
        parts = self.parts_in(quantity)
        if len(parts) > 1:
            return super().expectation(quantity)
        return parts[0].expectation(quantity) if parts else quantity

    def probability_where(self, quantities: Mapping[Expr, Expr]) -> Expr:
        shares: dict[Law, dict[Expr, Expr]] = {}
        result = S.One
        for given, value in quantities.items():
            quantity = self._with_constants(given)
            parts = self.parts_in(quantity)
            if len(parts) > 1:
                return super().probability_where(quantities)
            known = (
                shares.setdefault(parts[0], {}).setdefault(quantity, value) if parts else quantity
            )
            result *= KroneckerDelta(known, value)
        return Mul(result, *[part.probability_where(share) for part, share in shares.items()])
