"""What is known of initial counts that are symbols, such as i and N - i."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from random import Random

import sympy
from sympy import Add, Dummy, Expr, S, Tuple

from sympy_ruleops.models._jumps import JumpTable

#: A typical start is sought among so many, until every count is `_LARGE`.
_TRIES, _LARGE = 200, 100
_VALUES = (S.Half, *map(S, (2, 4, 8, 30, 120, 1000, 4000)))


class Sizes:
    """The symbols of a table's initial state.

    SymPy cannot be told that N - i is a whole number, 0 or more. So in `start` such a count is a
    symbol of its own, which `restored` turns back. `assumptions` has what that takes for granted.
    """

    def __init__(self, table: JumpTable) -> None:
        self._counts = [count for count in table.start if count.free_symbols]
        self.symbols: set[Expr] = Tuple(*table.start).free_symbols
        terms = [term for count in self._counts for term in Add.make_args(count.expand())]
        # A factor of a product, as p is in p*N, need not be whole.
        shares = Tuple(*[x for x in terms if not x.as_coeff_Mul()[1].is_Symbol]).free_symbols
        self._typed = {
            s: Dummy(nonnegative=True) if s in shares else Dummy(integer=True, nonnegative=True)
            for s in self.symbols
        }
        self.assumptions: list[Expr] = []
        self._meanings: dict[Expr, Expr] = {}
        self.start = list(table.start)
        for i in table.unsigned:
            if table.start[i].free_symbols and all(row.jump[i] % 1 == 0 for row in table.rows):
                self.start[i] = self._stand_in(table.start[i].expand())
        self.symbols |= self._meanings.keys()

    def _stand_in(self, count: Expr) -> Expr:
        typed = count.xreplace(self._typed)
        if typed.is_integer and typed.is_nonnegative:
            return count
        for symbol, meaning in self._meanings.items():
            if meaning == count:
                return symbol
        if not all(c.is_Integer for c in count.as_coefficients_dict().values()):
            self.assumptions.append(sympy.Eq(count, sympy.floor(count)))
        symbol = Dummy(integer=True, nonnegative=True)
        self._meanings[symbol] = count
        return symbol

    def restored(self, expr: Expr) -> Expr:
        """In the system's own symbols."""
        if not expr.has(*self._meanings):
            return expr
        return self.simplified(expr.xreplace(self._meanings).expand())

    def simplified(self, expr: Expr) -> Expr:
        """With what follows from the symbols being whole, as in floor(N + 1/2) = N."""
        return expr.xreplace(self._typed).xreplace({y: x for x, y in self._typed.items()})

    def is_evident(self, expr: Expr, quality: str) -> bool:
        """Whether it has one of SymPy's qualities, such as "is_integer", at every start."""
        forms = dict.fromkeys([expr, self.restored(expr)])
        return any(getattr(form.xreplace(self._typed), quality) for form in forms)

    @cached_property
    def typical(self) -> dict[Expr, Expr]:
        """Values of the system's symbols at which the initial counts are large, or else largest."""
        best, best_size = None, S.NegativeInfinity
        for values in self._candidates():
            counts = [count.xreplace(values) for count in self._counts]
            size = min((n for n in counts if n.is_real), default=S(_LARGE))
            if size > best_size:
                best, best_size = values, size
            if size >= _LARGE:
                break
        assert best is not None
        return best

    def _candidates(self) -> Iterator[dict[Expr, Expr]]:
        symbols, random = list(sympy.ordered(self._typed)), Random(0)
        yield {s: S(1000 + 14 * i) for i, s in enumerate(symbols)}
        for _ in range(_TRIES):
            values = {s: random.choice(_VALUES) for s in symbols}
            if all(n.is_Integer or not self._typed[s].is_integer for s, n in values.items()):
                yield values
