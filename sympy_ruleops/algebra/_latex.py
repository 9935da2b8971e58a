"""Expressions in LaTeX, with our setting of names."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sympy import Expr, Symbol
from sympy.printing.latex import LatexPrinter

from sympy_ruleops.graphs._tex import escaped, name_latex


class _Printer(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        own = {str(symbol): text for symbol, text in self._settings["symbol_names"].items()}
        head, _, count = expr.name.partition("_")
        if expr.name not in own and count in own and head in ("lambda", "x", "N"):
            return f"{name_latex(head)}_{{{own[count]}}}"
        return f"{{{own[expr.name]}}}" if expr.name in own else name_latex(expr.name)

    def _as_ordered_terms(self, expr: Expr, order: Any = None) -> list[Expr]:
        """A difference as x - x^2, not -x^2 + x."""
        terms = list(super()._as_ordered_terms(expr, order))
        signs = [bool(term.as_coeff_Mul()[0].is_negative) for term in terms]
        return terms[::-1] if signs == [True, False] else terms


def tex(expr: Expr, outer: Any = None) -> str:
    """SymPy's LaTeX with our setting of names, under the settings of the `outer` printer."""
    names = outer._settings["symbol_names"] if outer else {}
    # Two words side by side would read as one.
    words = any(name_latex(s.name).startswith(r"\mathrm") for s in expr.atoms(Symbol))
    return str(
        _Printer({"symbol_names": names, "mul_symbol": r"\," if words else None}).doprint(expr)
    )


def telling_apart(names: Iterable[object], outer: Any = None) -> Any:
    """A printer like `outer` that spells out those of the names that would look alike."""
    alike: dict[str, set[str]] = {}
    for name in map(str, names):
        alike.setdefault(name_latex(name).replace("{}", ""), set()).add(name)
    clashing = [name for group in alike.values() if len(group) > 1 for name in group]
    spelled = {Symbol(name): rf"\mathsf{{{escaped(name)}}}" for name in clashing}
    return _Printer({"symbol_names": spelled | (outer._settings["symbol_names"] if outer else {})})


def name_tex(name: str, outer: Any = None) -> str:
    """The name of a count, or the symbol that the user set for it."""
    return tex(Symbol(name), outer)


def aligned(rows: Iterable[str]) -> str:
    # The braces keep a row that starts with [ from being read as an option.
    return "\\begin{aligned}\n" + " \\\\\n".join(f"{{}}{row}" for row in rows) + "\n\\end{aligned}"


def displayed(latex: str) -> str:
    """As a notebook wants it."""
    return f"$\\displaystyle {latex}$"
