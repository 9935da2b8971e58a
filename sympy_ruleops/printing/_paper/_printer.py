"""Expressions with the user's symbols, and with pictures for their rules, kets and motifs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import product
from typing import Any

from sympy import Expr, Integral, Mul, Symbol, count_ops, exp, sift

from sympy_ruleops._errors import RuleOpsError, nearest
from sympy_ruleops.algebra._basis import Bra, Count, Ket, Rule
from sympy_ruleops.algebra._element import Kind
from sympy_ruleops.algebra._hooks import Basis
from sympy_ruleops.algebra._kappa_terms import Gathered
from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.graphs._tex import escaped, name_latex, upright
from sympy_ruleops.moments._symbols import Moment
from sympy_ruleops.printing._diagrams import basis_picture
from sympy_ruleops.printing._drawing._picture import Picture, text_width
from sympy_ruleops.printing._drawing._site_subjects import term_picture
from sympy_ruleops.printing._drawing._subjects import graph_picture
from sympy_ruleops.printing._drawing._tikz import tikz
from sympy_ruleops.printing._formulas import FormulaPrinter, moment_latex
from sympy_ruleops.printing._paper._boxes import measured, parsed
from sympy_ruleops.rewriting._motifs import is_diagonal
from sympy_ruleops.rewriting._rule import IDENTITY, LinearRule

_SCALE, _TALLEST = 0.62, 400


def _label(text: str) -> str:
    """Shrunk if it is wider than the layout took it to be."""
    room, label = text_width(text, 10) + 4, upright(text)
    fits = measured(label) <= 1.25 * room
    return label if fits else rf"\resizebox{{{room:.0f}pt}}{{!}}{{${label}$}}"


def drawn(picture: Picture, width: float, scale: float = _SCALE) -> str:
    low, high = picture.box()
    size = high - low
    return tikz(picture, _label, min(scale, width / size.real, _TALLEST / size.imag))


def chosen_latex(symbols: Mapping[Any, str] | None) -> list[str]:
    """The LaTeX in a user's `symbols`. Whatever else is there is left for `Printer` to refuse."""
    return list(map(str, symbols.values())) if isinstance(symbols, Mapping) else []


def _symbol_names(symbols: Mapping[Any, str] | None, names: Collection[str]) -> dict[str, str]:
    known, chosen = set(names), {}
    if not isinstance(symbols, Mapping | None):
        raise RuleOpsError("symbols must be a dictionary {name: LaTeX}.")
    for key, latex in (symbols or {}).items():
        name = str(key)
        if name not in known:
            raise RuleOpsError(f"there is no name '{name}' to set.{nearest(name, known)}")
        if not isinstance(latex, str) or not latex.strip():
            raise RuleOpsError(f"the symbol for '{name}' must be LaTeX, not {latex!r}.")
        if any(box.opener in "$%&#" for box in parsed(latex)):
            raise RuleOpsError(f"the symbol for '{name}' is set in math mode: leave out $ % & #.")
        chosen[name] = latex
    # k1 and k_1 would look the same, and e like the base of the exponential.
    looks = {name: name_latex(name).replace("{}", "") for name in known - chosen.keys()}
    uses = Counter([*looks.values(), *chosen.values(), "e"])
    chosen |= {n: rf"\mathsf{{{escaped(n)}}}" for n, look in looks.items() if uses[look] > 1}
    # A count looks the same as a subscript as it does alone.
    for head, name in product(("lambda", "x", "N"), looks.keys() - chosen.keys()):
        own, look = f"{head}_{name}", f"{name_latex(head)}_{{{name_latex(name)}}}"
        if own not in chosen and look != name_latex(own):
            chosen[own] = look
    return chosen


def _framed(picture: str, is_pattern: bool) -> str:
    return rf"{{O\!\left[{picture}\right]}}" if is_pattern else rf"\left({picture}\right)"


def _is_of_motifs(moment: Moment) -> bool:
    return any(isinstance(count, Count) for count in moment.factors)


class Printer(FormulaPrinter):
    """`names` are all those that may appear. A picture is at most `width` points wide.

    Further `settings` are those of `FormulaPrinter`.
    """

    def __init__(
        self,
        symbols: Mapping[Any, str] | None,
        names: Collection[str],
        width: float,
        pictures: bool,
        **settings: object,
    ) -> None:
        chosen = {Symbol(name): x for name, x in _symbol_names(symbols, names).items()}
        # Side by side, names of several letters would run together.
        looks = (chosen.get(Symbol(name), name_latex(name)) for name in names)
        spaced = any(not re.match(r"(\\[a-zA-Z]+|[a-zA-Z])(_|\^|$)", look) for look in looks)
        super().__init__(
            {"symbol_names": chosen, "mul_symbol": r" \: " if spaced else None, **settings}
        )
        self.width, self.pictures = width, pictures

    def __call__(self, expr: Any) -> str:
        return str(self.doprint(Symbol(expr) if isinstance(expr, str) else expr))

    def graph_picture(self, graph: Graph) -> str | None:
        """None if pictures are not wanted, or if the graph is too large to draw whole."""
        return self._if_whole(graph_picture(graph._data)) if self.pictures else None

    def _drawn(self, rule: LinearRule, kind: Kind = Kind.OPERATOR) -> str | None:
        return self._if_whole(basis_picture(rule, kind)) if self.pictures else None

    def _if_whole(self, picture: Picture) -> str | None:
        return drawn(picture, 0.6 * self.width) if self.pictures and picture.is_whole else None

    def _print(self, expr: Any, **options: Any) -> str:
        if isinstance(expr, Moment):
            return self._moment(expr)
        basis = expr.observable if isinstance(expr, Count) else expr
        if isinstance(basis, Ket) and (picture := self._drawn(basis._rule, Kind.KET)):
            return rf"\left|{picture}\right\rangle"
        if isinstance(basis, Rule) and (picture := self._drawn(basis._rule)):
            return _framed(picture, is_pattern=is_diagonal(basis._rule))
        if isinstance(basis, Gathered) and (picture := self._if_whole(term_picture(basis.term))):
            return _framed(picture, is_pattern=basis.term.right is None)
        if isinstance(basis, Bra) and basis._rule != IDENTITY:
            return r"\langle|" + self._print(Rule._of(basis._rule))
        return str(super()._print(expr, **options))

    def _print_Mul(self, expr: Expr) -> str:
        """A picture stands beside its coefficient, and never in a numerator."""
        divides = any(x.is_Pow and x.exp.is_negative for x in expr.args)

        def stands_beside(x: Expr) -> bool:
            if x.is_Add and divides and expr.is_commutative:
                return bool(x.has(Count)) or any(map(_is_of_motifs, x.atoms(Moment)))
            return isinstance(x, Basis | Count | Gathered | Moment)

        shown, rest = sift(expr.args, stands_beside, binary=True)
        scalar = Mul(*rest)
        if not shown or not scalar.is_commutative or scalar in (1, -1) or scalar.has(Basis):
            return str(super()._print_Mul(expr))
        return " ".join(
            rf"\left({self._print(x)}\right)" if x.is_Add else self._print(x)
            for x in (scalar, *shown)
        )

    def _print_ExpBase(self, expr: Expr, **options: Any) -> str:
        """A large exponent is too small to read as a superscript."""
        exponent = expr.args[0]
        if options.get("exp") or not (exponent.has(exp, Integral) or count_ops(exponent) > 12):
            return str(super()._print_ExpBase(expr, **options))
        return rf"\exp\left({self._print(exponent)}\right)"

    def _moment(self, moment: Moment) -> str:
        """A lone motif needs no frame."""
        first, *others = moment.factors
        lone = not others and isinstance(first, Count) and self._drawn(first.observable._rule)
        return moment_latex(moment, lambda count: f"{{{lone}}}" if lone else self._print(count))
