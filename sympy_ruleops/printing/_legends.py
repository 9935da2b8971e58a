"""Definitions of the functions whose LaTeX does not say what they are. Text spells out their names.

Books differ on factorial powers: the (a)_n that SymPy writes for a falling one often is the rising.
"""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Basic, FallingFactorial, RisingFactorial, Symbol

from sympy_ruleops._names import first_unused
from sympy_ruleops.printing._description import Notation, Row, leaves, note
from sympy_ruleops.solving._sequence_functions import RisingRatio
from sympy_ruleops.solving._special import KummerLog

_RISING = r"#1^{(#2)} = #1 (#1 + 1) \cdots (#1 + #2 - 1)"
_FALLING = r"(#1)_{#2} = #1 (#1 - 1) \cdots (#1 - #2 + 1)"
_KUMMER_LOG = (
    r"\operatorname{KummerLog}(#1; #3, #4; #5) = \sum_{#2=0}^{\infty} "
    r"\frac{#1^{(#2)} #5^{#2}}{#3^{(#2)} #2!} "
    r"\left(\psi(#1 + #2) - \psi(#3 + #2) - \psi(#4 + #2)\right)"
)


def with_legends(rows: Sequence[Row]) -> list[Row]:
    """The rows, and then the definition of each such function in them."""
    formulas = [x for row in rows for x in leaves((row.left, row.right)) if isinstance(x, Basic)]
    # A ratio is shown as rising factorials, unless it is a binomial coefficient.
    formulas += [ratio._spelled_out() for x in formulas for ratio in x.atoms(RisingRatio)]
    functions = {
        type(f) for x in formulas for f in x.atoms(RisingFactorial, FallingFactorial, KummerLog)
    }
    if not functions:
        return list(rows)
    taken = {s.name for x in formulas for s in x.atoms(Symbol)}
    letters = tuple(Symbol(first_unused(x, taken)) for x in ("auv", "mkj", "bpq", "cfh", "zyw"))

    def legend(opening: str, template: str) -> Row:
        return note(opening, Notation("", template, letters))

    legends = []
    if KummerLog in functions:
        legends.append(legend("with", _KUMMER_LOG))
        legends.append(note("with the digamma function", Notation("psi", r"\psi")))
    if functions & {RisingFactorial, KummerLog}:
        legends.append(legend("with the rising factorial", _RISING))
    if FallingFactorial in functions:
        legends.append(legend("with the falling factorial", _FALLING))
    return [*rows, *legends]
