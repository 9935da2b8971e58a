"""Testing a generating function against the stationary equation, at points chosen at random."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from random import Random

from sympy import Add, Expr, Mul, Rational, S, Tuple, ordered

from sympy_ruleops.algebra._scalars import to_sympy
from sympy_ruleops.solving._problem import monomials
from sympy_ruleops.solving._stationary._process import Process

_DIGITS, _TRIES = 30, 300


def sample_values(
    symbols: Iterable[Expr], assumptions: Sequence[Expr], start: Iterable[Expr]
) -> Iterator[dict[Expr, Expr]]:
    """Yield positive values for the symbols at which the assumptions hold; the same in each run.

    The symbols of the initial counts `start` get small whole numbers. Those come first at which
    the counts are whole and not negative, as N/2 and N - i are only at some.
    """
    counts = [count for count in start if count.free_symbols]
    random, integers = Random(0), Tuple(*counts).free_symbols
    wanted = list(ordered(Tuple(*symbols, *assumptions, *counts).free_symbols))
    others = []
    for attempt in range(_TRIES):
        # Later attempts spread wider, for assumptions that hold only in a corner.
        spread = attempt // 20
        values = {
            s: S(random.randint(2, 6))
            if s in integers
            else Rational(random.randint(30, 300), 101) * S(2) ** random.randint(-spread, spread)
            for s in wanted
        }
        if any(claim.xreplace(values) in (S.false, False) for claim in assumptions):
            continue
        if all(n.is_Integer and n >= 0 for n in Tuple(*counts).xreplace(values)):
            yield values
        else:
            others.append(values)
    yield from others


def solves_stationary_equation(process: Process, pgf: Expr, assumptions: Sequence[Expr]) -> bool:
    """Whether P(1) = 1 and the sum over the jumps of (x^jump - 1) rate(x d/dx) P is 0.

    The rates must be polynomials in the counts.
    """
    xs, random = process.xs, Random(1)
    symbols = Tuple(pgf, *process.jumps.values()).free_symbols - {*xs, *process.counts}
    values = next(sample_values(symbols, assumptions, process.table.start), None)
    if values is None:
        return False
    pgf = pgf.xreplace(values)
    total = pgf.xreplace(dict.fromkeys(xs, S.One))
    if total.has(S.NaN, S.ComplexInfinity):
        total = pgf.xreplace(dict.fromkeys(xs, 1 - S(10) ** -_DIGITS))
    if not _cancels([total, S.NegativeOne]):
        return False
    terms = _terms_of_equation(process, pgf, values)
    points = [{x: Rational(random.randint(20, 90), 97) for x in xs} for _ in range(2)]
    return all(_cancels([term.xreplace(point) for term in terms]) for point in points)


def _terms_of_equation(process: Process, pgf: Expr, values: Mapping[Expr, Expr]) -> list[Expr]:
    xs, terms = process.xs, []
    for jump, rate in process.jumps.items():
        change = Mul(*[x ** to_sympy(n) for x, n in zip(xs, jump, strict=True)]) - 1
        for powers, c in monomials(rate.xreplace(values), process.counts):
            term = pgf
            for x, n in zip(xs, powers, strict=True):
                for _ in range(n):
                    term = x * term.diff(x)
            terms.append(c * change * term)
    return terms


def _cancels(terms: Sequence[Expr]) -> bool:
    """Whether these numbers sum to 0, to nearly the precision of the largest."""
    numbers = [term.evalf(_DIGITS, maxn=1000) for term in terms]
    if not all(x.is_number and x.is_finite for x in numbers):
        return False
    # A term that is 0 without being seen to be evaluates to noise, which has no digits.
    scale = max(map(abs, numbers), default=S.Zero)
    return bool(abs(Add(*numbers)) <= scale / 10 ** (_DIGITS - 10) or scale < S(10) ** -900)
