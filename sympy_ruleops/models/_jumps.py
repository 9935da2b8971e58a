"""A process of counts as a table of jumps and rates, and the faults that a state can have."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import sympy
from sympy import Expr, S, Symbol

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.algebra._scalars import is_negative, to_sympy
from sympy_ruleops.algebra._signs import outline
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.rewriting._sums import Rational

#: The change of each count in one step: the paper's eta.
Jump: TypeAlias = tuple[Rational, ...]


@dataclass(frozen=True)
class ReactionLabel:
    """A reaction's name in messages. Printing is slow, so it waits until one is written."""

    reaction: object

    def __str__(self) -> str:
        return f"the reaction {self.reaction}"


Label: TypeAlias = str | ReactionLabel


class Row(NamedTuple):
    """One way to jump: the change of each count, its rate, and its name for messages."""

    jump: Jump
    rate: Expr
    label: Label


class JumpTable(NamedTuple):
    """Counts with their initial values and their jumps. The rates are in `counts`."""

    names: tuple[str, ...]
    rows: tuple[Row, ...]
    start: tuple[Expr, ...]
    #: The positions of the counts that must never be negative.
    unsigned: tuple[int, ...]

    @property
    def counts(self) -> tuple[Expr, ...]:
        return tuple(map(Symbol, self.names))

    def at(self, values: Mapping[str, Expr]) -> JumpTable:
        """The table with values for parameters, and without the rows that then never fire."""
        rows = [row._replace(rate=with_values(row.rate, values)) for row in self.rows]
        return self._replace(
            rows=tuple(row for row in rows if row.rate != 0),
            start=tuple(with_values(count, values) for count in self.start),
        )

    def known_part(self) -> JumpTable:
        """The part of the table that is the same for all positive parameters, without symbols.

        It lacks the rows whose sign depends on a symbol, or on a count whose start is one. So a
        fault of that table is a fault of this one, whatever values the symbols are given.
        """
        counts = self.counts
        unknown = {x for x, start in zip(counts, self.start, strict=True) if not start.is_Rational}
        unsigned = [i for i in self.unsigned if counts[i] not in unknown]
        rows, all_counts, nonnegative = [], set(counts), {counts[i] for i in unsigned}
        for row in self.rows:
            if unknown.isdisjoint(row.rate.free_symbols):
                rate = _with_same_sign(row.rate, all_counts, nonnegative)
                if rate is not None:
                    rows.append(row._replace(rate=rate))
        start = tuple(count if count.is_Rational else S.Zero for count in self.start)
        return JumpTable(self.names, tuple(rows), start, tuple(unsigned))


def _with_same_sign(rate: Expr, counts: set[Expr], nonnegative: set[Expr]) -> Expr | None:
    """A rate without parameters that has this one's sign in every state, if one is evident."""
    if rate.free_symbols <= counts:
        return rate
    factors = []
    for factor in sympy.Mul.make_args(sympy.factor_terms(rate)):
        parameters = factor.free_symbols - counts
        if not parameters:
            factors.append(factor)
        elif factor.free_symbols == parameters and is_negative(factor):
            factors.append(S.NegativeOne)
        elif factor.free_symbols == parameters and is_negative(-factor):
            factors.append(S.One)
        elif factor.is_rational_function() and is_nonnegative(factor, nonnegative | parameters):
            factors.append(factor.xreplace(dict.fromkeys(parameters, S.One)))
        else:
            return None
    return sympy.Mul(*factors)


def is_nonnegative(expr: Expr, symbols: set[Expr]) -> bool:
    """Whether it is evidently finite and 0 or more, given that `symbols` are 0 or more."""
    images = {x: sympy.Dummy(nonnegative=True) for x in expr.free_symbols & symbols}
    return bool(outline(expr, images).is_nonnegative)


def check_endless_jumps(table: JumpTable, whole: bool) -> None:
    """Refuse a jump whose rate is never 0 and that runs into a fault, from any start.

    It is for tables whose start has symbols. With `whole`, the counts are whole numbers.
    """
    if all(count.is_Rational for count in table.start):
        return
    counts = table.counts
    for row in table.rows:
        rate = _with_same_sign(row.rate, set(counts), {counts[i] for i in table.unsigned})
        if rate is None or len(rate.free_symbols) > (1 if whole else 0):
            continue
        if rate.free_symbols:
            (count,) = rate.free_symbols
            polynomial = rate.as_poly(count)
            if polynomial is None or not (polynomial.domain.is_QQ or polynomial.domain.is_ZZ):
                continue
            if any(root.is_Integer and root >= 0 for root in polynomial.ground_roots()):
                continue
            if row.jump[counts.index(count)] > 0 and polynomial.LC() < 0:
                raise RuleOpsError(
                    f"the propensity of {row.label} turns negative from any start, since it is 0 "
                    f"at no whole value of {count}. It must be 0 or more in every state that can "
                    "be reached."
                )
        for i in table.unsigned:
            if row.jump[i] < 0 and rate.is_negative is not True:
                raise negative_count(table.names[i], f"{row.label} never stops")


def check_repeated_jumps(table: JumpTable) -> None:
    """Refuse a jump that can go on from the start until a rate is negative, whatever the symbols.

    So a constant inflow of X is refused beside a rate K - X, although K has no value.
    """
    counts, times = table.counts, sympy.Dummy(nonnegative=True)
    sizes = sympy.Tuple(*table.start).free_symbols
    signs = {
        s: sympy.Dummy(nonnegative=True) if s in sizes else sympy.Dummy(positive=True)
        for s in sympy.Tuple(*[row.rate for row in table.rows], *sizes).free_symbols - {*counts}
        if not s.is_nonpositive
    }
    unsigned = {counts[i] for i in table.unsigned} | signs.keys()
    doubtful = [row for row in table.rows if not is_nonnegative(row.rate, unsigned)]
    doubtful = [row for row in doubtful if row.rate.is_rational_function(*counts)]
    if not doubtful:
        return
    for row in table.rows:
        states = zip(counts, table.start, row.jump, strict=True)
        ray = signs | {x: start.xreplace(signs) + times * to_sympy(n) for x, start, n in states}
        if not outline(row.rate, ray).is_positive:
            continue
        for other in doubtful:
            if falls_below_zero(other.rate.xreplace(ray), times):
                raise RuleOpsError(
                    f"the propensity of {other.label} turns negative for all values of the "
                    f"parameters, since {row.label} never stops. It must be 0 or more in every "
                    "state that can be reached."
                )


def falls_below_zero(rate: Expr, x: Expr) -> bool:
    """Whether a rate that depends on x is seen to be negative for all large x."""
    leading = _leading_term(rate, x) if rate.has(x) else None
    return leading is not None and bool(leading[0].is_negative)


def _leading_term(expr: Expr, x: Expr) -> tuple[Expr, Expr] | None:
    """(c, k) such that it goes as c x^k for large x. It expands nothing, and so may give None."""
    if not expr.has(x):
        return expr, S.Zero
    if expr == x:
        return S.One, S.One
    is_power = expr.is_Pow and expr.exp.is_Integer
    if not (is_power or expr.is_Add or expr.is_Mul):
        return None
    parts = [expr.base] if is_power else expr.args
    terms = [term for part in parts if (term := _leading_term(part, x)) is not None]
    if len(terms) < len(parts):
        return None
    if is_power:
        return terms[0][0] ** expr.exp, terms[0][1] * expr.exp
    if expr.is_Mul:
        return sympy.Mul(*[c for c, _ in terms]), sympy.Add(*[k for _, k in terms])
    degree = max(k for _, k in terms)
    coefficient = sympy.Add(*[c for c, k in terms if k == degree])
    return (coefficient, degree) if coefficient.is_nonzero else None


def state_text(names: Iterable[str], state: Sequence[object]) -> str:
    return ", ".join(f"{name} = {count}" for name, count in zip(names, state, strict=True))


def negative_count(name: str, state: str) -> RuleOpsError:
    return RuleOpsError(
        f"the count {name} was driven negative: {state}. "
        "A propensity must be 0 where there is nothing left to take."
    )


def faulty_rate(label: Label, rate: float, state: str) -> RuleOpsError:
    fault = f"negative ({rate:g})" if rate < 0 else "not a finite number"
    return RuleOpsError(
        f"the propensity of {label} is {fault} at {state}. "
        "It must be finite and 0 or more in every state that can be reached."
    )
