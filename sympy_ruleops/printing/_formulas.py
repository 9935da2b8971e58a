"""Expressions in LaTeX, with our setting of names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, ClassVar

from sympy import Expr, Mul, Sum, Symbol, multiplicity, sift
from sympy.printing.latex import LatexPrinter

from sympy_ruleops.graphs._tex import escaped, name_latex
from sympy_ruleops.moments._kinds import CENTRAL, RAW

#: The settings that a printer hands on to those that set parts of its formulas.
_INHERITED = ("symbol_names", "counts", "decimals")


def decimal_latex(x: Expr) -> str | None:
    """A fraction as an exact decimal. None for other values, or where the fraction is shorter."""
    if not x.is_Rational or x.is_Integer:
        return None
    places = max(multiplicity(2, x.q), multiplicity(5, x.q))
    if 10**places % x.q:
        return None
    digits = str(abs(x.p) * 10**places // x.q)
    if len(digits) > max(6, len(f"{x.p}{x.q}")):
        return None
    sign, value = "-" if x.p < 0 else "", Decimal(f"{digits}e-{places}")
    if value.adjusted() >= -6:
        return f"{sign}{value:f}"
    mantissa, exponent = f"{value:e}".split("e")
    # In braces, so that no line ends inside the number.
    return rf"{sign}{{{mantissa} \cdot 10^{{{exponent}}}}}"


class FormulaPrinter(LatexPrinter):  # type: ignore[misc]
    """SymPy's printer with two more settings.

    In a product, the names in `counts` stand after the rate. With `decimals`, 21/50 is 0.42.
    """

    _default_settings: ClassVar[dict[str, Any]] = {
        **LatexPrinter._default_settings,
        "counts": frozenset(),
        "decimals": False,
    }

    def _decimal(self, x: Expr) -> str | None:
        return decimal_latex(x) if self._settings["decimals"] else None

    def _print_Rational(self, expr: Expr) -> str:
        return self._decimal(expr) or str(super()._print_Rational(expr))

    def _print_Mul(self, expr: Expr) -> str:
        first, second = expr.as_coeff_Mul()
        if not self._decimal(first):
            first, second = self._rate_and_counts(expr)
            if first.is_Number or second == 1:
                return str(super()._print_Mul(expr))
        left, right = (
            rf"\left({self._print(x)}\right)" if x.is_Add else self._print(x)
            for x in (first, second)
        )
        gap = r" \cdot " if right[0].isdigit() else self._settings["mul_symbol_latex"]
        return f"{left}{gap}{right}"

    def _rate_and_counts(self, product: Expr) -> tuple[Expr, Expr]:
        def has_counts(factor: Expr) -> bool:
            return any(str(symbol) in self._settings["counts"] for symbol in factor.free_symbols)

        if not self._settings["counts"] or not product.is_commutative:
            return product, Mul()
        counts, rate = sift(product.args, has_counts, binary=True)
        if all(factor.is_Pow and factor.exp.is_negative for factor in counts):
            # Counts that only divide stand under the rate, not under a 1 beside it.
            return product, Mul()
        # Unevaluated, or SymPy would multiply a number into a sum.
        return Mul(*rate, evaluate=False), Mul(*counts, evaluate=False)

    def _print_harmonic(self, expr: Expr, exp: str | None = None) -> str:
        # Upright, since a count may be called H.
        last, *order = map(self._print, expr.args)
        text = rf"\mathrm{{H}}_{{{last}}}" + "".join(f"^{{({m})}}" for m in order)
        return rf"\left({text}\right)^{{{exp}}}" if exp else text

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        own = {str(symbol): text for symbol, text in self._settings["symbol_names"].items()}
        head, _, count = expr.name.partition("_")
        if expr.name not in own and count in own and head in ("lambda", "x", "N"):
            return f"{name_latex(head)}_{{{own[count]}}}"
        return f"{{{own[expr.name]}}}" if expr.name in own else name_latex(expr.name)

    def _as_ordered_terms(self, expr: Expr, order: Any = None) -> list[Expr]:
        """A difference as x - x^2, not -x^2 + x."""
        terms = list(super()._as_ordered_terms(expr, order))
        # After a summation sign, a term would seem to be summed too.
        terms.sort(key=lambda term: isinstance(term.as_coeff_Mul()[1], Sum))
        signs = [bool(term.as_coeff_Mul()[0].is_negative) for term in terms]
        return terms[::-1] if signs == [True, False] and not terms[1].has(Sum) else terms


def tex(expr: Expr, outer: Any = None) -> str:
    """SymPy's LaTeX with our setting of names, under the settings of the `outer` printer."""
    given = outer._settings if outer else {}
    settings = {key: given[key] for key in _INHERITED if key in given}
    # Two words side by side would read as one.
    words = any(name_latex(s.name).startswith(r"\mathrm") for s in expr.atoms(Symbol))
    settings["mul_symbol"] = r"\," if words else None
    return str(FormulaPrinter(settings).doprint(expr))


def telling_apart(names: Iterable[object], outer: Any = None) -> Any:
    """A printer like `outer` that spells out those of the names that would look alike."""
    alike: dict[str, set[str]] = {}
    for name in map(str, names):
        alike.setdefault(name_latex(name).replace("{}", ""), set()).add(name)
    clashing = [name for group in alike.values() if len(group) > 1 for name in group]
    spelled = {Symbol(name): rf"\mathsf{{{escaped(name)}}}" for name in clashing}
    return FormulaPrinter(
        {"symbol_names": spelled | (outer._settings["symbol_names"] if outer else {})}
    )


def moment_latex(moment: Any, show: Callable[[Expr], str]) -> str:
    """A `Moment`, with `show` for each count in it."""
    powers = Counter(map(show, moment.factors))
    if moment.statistic != RAW and len(moment.factors) == 2:
        name = "Var" if len(powers) == 1 else "Cov"
        return rf"{{\operatorname{{{name}}}\left[{', '.join(powers)}\right]}}"
    body = r" \, ".join(x if n == 1 else f"{{{x}}}^{{{n}}}" for x, n in powers.items())
    if moment.statistic == RAW:
        return rf"{{\left\langle {body} \right\rangle}}"
    letter = r"\mu" if moment.statistic == CENTRAL else r"\kappa"
    return rf"{{{letter}\left[{body}\right]}}"


def moment_in_notation(moment: Any, printer: Any) -> str:
    """A `Moment` whose motifs are written, not drawn."""
    return moment_latex(moment, lambda count: tex(count, printer))
