"""SymPy's series, leading terms and limits, for an expression that holds an exponential."""

from __future__ import annotations

from typing import Any

from sympy import Expr, S

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import check, metered
from sympy_ruleops.algebra import _truncated
from sympy_ruleops.algebra._commuting import (
    variables_of,
)
from sympy_ruleops.algebra._scalars import as_expr
from sympy_ruleops.algebra._truncated import Series, expansion


class Expandable(Expr):  # type: ignore[misc]
    """Answers SymPy's questions about series from one method, `_expansion`."""

    __slots__ = ()

    def series(self, x: Any = None, *args: Any, **options: Any) -> Any:
        """Expand in powers of a symbol, as ``series(t, n)`` or as SymPy's ``series(t, 0, n)``.

        Parameters
        ----------
        x
            The symbol.
        *args, **options
            A positive integer alone is the first power that is left out. Anything else is as in
            SymPy: the point, then that power.

        Returns
        -------
        Expr
            The series, with its operators multiplied out, ending in O(x^n).

        Raises
        ------
        RuleOpsError
            If an exponent has a part without `x` whose commutators with the rest do not end, or
            an operator differentiates by `x`.
        LimitError
            If the order or the work is past a limit.

        Examples
        --------
        >>> from sympy import Symbol
        >>> t = Symbol("t")
        >>> Exp(t * annihilate()).series(t, 2)
        1 + t*annihilate() + O(t**2)
        """
        is_order = len(args) == 1 and not options.keys() & {"n", "x0"}
        if is_order and as_expr(args[0]).is_Integer and args[0] > 0:
            args = (0, *args)
        given = dict(zip(("x0", "n"), args, strict=False)) | options
        point, n = given.get("x0", 0), given.get("n", 6)
        if x not in self.free_symbols or point != 0 or n is None:
            return super().series(x, *args, **options)
        if not as_expr(n).is_Integer or n < 0:
            raise RuleOpsError(f"the order of a series is a whole number, 0 or more, not {n}.")
        return self._eval_nseries(x, n)

    def _expansion(self, x: Expr, n: Expr) -> Series:
        """The terms whose power of `x` is below `n`."""
        raise NotImplementedError

    def _checked_expansion(self, x: Expr, n: Expr | int) -> Series:
        if x in variables_of(self):
            raise RuleOpsError(f"cannot expand {self} in a symbol that it differentiates by.")
        check("exponent", n, "the order of the series")
        with metered():
            return expansion(self, x, S(n))

    def _eval_nseries(self, x: Expr, n: int, logx: Any = None, cdir: Any = 0) -> Expr:
        return _truncated.as_sum(self._checked_expansion(x, n), x, S(n))

    def _eval_as_leading_term(self, x: Expr, logx: Any = None, cdir: Any = 0) -> Expr:
        for n in range(1, 9):
            if series := self._checked_expansion(x, n):
                return x ** min(series) * series[min(series)]
        raise RuleOpsError(f"found no leading term of {self} up to {x**8}.")

    def _eval_is_meromorphic(self, x: Expr, point: Expr) -> None:
        # `limit` asks this first. Where there is no series, it would go on as if for numbers.
        if point.is_infinite:
            raise RuleOpsError(
                f"cannot take the limit of {self} at infinity. Evaluate it first, with .doit(). "
                "For a law in the long run, use stationary()."
            )
