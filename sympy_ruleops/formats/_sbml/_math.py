"""libSBML's syntax trees as SymPy expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isfinite
from typing import Any

import sympy
from sympy import Add, Expr, Mul, Pow, S

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import check, spend
from sympy_ruleops.algebra._arithmetic import FUNCTIONS, read_number
from sympy_ruleops.algebra._scalars import guarded
from sympy_ruleops.formats._sbml._document import libsbml

Lookup = Callable[[str], Expr]

# The value that SBML Level 3 fixes for its symbol.
AVOGADRO = read_number("6.02214179e23")
_REFUSED = {
    "NAME_TIME": "time dependence",
    "FUNCTION_DELAY": "a delay",
    "FUNCTION_RATE_OF": "rateOf",
}


def number(value: float) -> Expr:
    """The shortest decimal that names this double."""
    if not isfinite(value):
        raise RuleOpsError(f"expected a finite number, but got {value}.")
    return read_number(repr(value))


def _inverse(x: Expr) -> Expr:
    return guarded(Pow, x, S.NegativeOne)


def quotient(top: Expr, bottom: Expr) -> Expr:
    return guarded(Mul, top, _inverse(bottom))


class Formulas:
    """Reads the formulas of one model, with its function definitions written out."""

    def __init__(self, model: Any) -> None:
        self._functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self._kinds: dict[int, str] = {
            value: name.removeprefix("AST_")
            for name, value in vars(libsbml()).items()
            if name.startswith("AST_") and not name.startswith("AST_TYPECODE")
        }
        self._calling: list[str] = []
        self._depth = 0
        self._shapes: dict[Expr, tuple[int, int]] = {}

    def read(self, node: Any, lookup: Lookup) -> Expr:
        if node is None:
            raise RuleOpsError("the formula is missing. Give this element its <math>.")
        with self.deeper():
            result = self._value(node, lookup)
        # Nested definitions can double a formula at each step.
        size, depth = self._shape(result)
        check("terms", size, "the size of this formula, written out,")
        check("nesting", depth, "the depth of this formula, written out,")
        spend(20 + 5 * size)
        return result

    @contextmanager
    def deeper(self) -> Iterator[None]:
        self._depth += 1
        try:
            check("nesting", self._depth, "the depth of this formula")
            yield
        finally:
            self._depth -= 1

    def _shape(self, expr: Expr) -> tuple[int, int]:
        if expr not in self._shapes:
            parts = [self._shape(arg) for arg in expr.args] or [(0, 0)]
            self._shapes[expr] = 1 + sum(p[0] for p in parts), 1 + max(p[1] for p in parts)
        return self._shapes[expr]

    def _kind(self, node: Any) -> str:
        return self._kinds.get(node.getType(), "UNKNOWN")

    def _value(self, node: Any, lookup: Lookup) -> Expr:
        match kind := self._kind(node):
            case "INTEGER":
                return sympy.Integer(node.getInteger())
            case "REAL":
                return number(node.getReal())
            case "REAL_E":
                return number(node.getMantissa()) * read_number(f"1e{node.getExponent()}")
            case "RATIONAL":
                return quotient(S(node.getNumerator()), S(node.getDenominator()))
            case "NAME":
                return lookup(node.getName() or "")
            case "NAME_AVOGADRO":
                return AVOGADRO
            case "CONSTANT_E":
                return S.Exp1
            case "PLUS" | "TIMES" | "DIVIDE":
                return self._chain(node, lookup)
        if kind in _REFUSED:
            raise RuleOpsError(
                f"{_REFUSED[kind]} is not supported: a rate depends on the present counts alone."
            )
        name = kind.removeprefix("FUNCTION_").lower()
        if name not in (*FUNCTIONS, "function", "minus", "power", "root", "ln"):
            raise RuleOpsError(
                f"<{node.getName() or name}> is not supported. A formula may have arithmetic, "
                f"parameters and the functions {', '.join(FUNCTIONS)}."
            )
        args = [self.read(child, lookup) for child in _children(node)]
        match name, args:
            case "function", _:
                return self._call(node.getName(), args)
            case "minus", [x]:
                return -x
            case "minus", [x, y]:
                return x - y
            case "power", [x, y]:
                return guarded(Pow, x, y)
            case "root", [degree, x]:
                return guarded(Pow, x, _inverse(degree))
            case "ln", [x]:
                return guarded(sympy.log, x)
            case "log", [base, x]:
                return quotient(guarded(sympy.log, x), guarded(sympy.log, base))
            case _, [_, *_] if name in FUNCTIONS.keys() - {"log"}:
                if FUNCTIONS[name][1] in (None, len(args)):
                    return guarded(FUNCTIONS[name][0], *args)
        raise RuleOpsError(f"<{name}> cannot take {len(args)} arguments.")

    def _chain(self, node: Any, lookup: Lookup) -> Expr:
        """A whole sum or product at once, or SymPy would multiply 2*(a + b)*c out."""
        is_sum = self._kind(node) == "PLUS"
        pending, parts = [(node, False)], []
        while pending:
            item, inverted = pending.pop()
            kind, children = self._kind(item), _children(item)
            if kind == ("PLUS" if is_sum else "TIMES"):
                pending += [(child, inverted) for child in children]
            elif kind == "DIVIDE" and not is_sum and not inverted:
                if len(children) != 2:
                    raise RuleOpsError(f"<divide> cannot take {len(children)} arguments.")
                pending += [(children[0], False), (children[1], True)]
            else:
                value = self.read(item, lookup)
                parts.append(_inverse(value) if inverted else value)
        return Add(*parts) if is_sum else guarded(Mul, *parts)

    def _call(self, name: str, args: list[Expr]) -> Expr:
        if name not in self._functions:
            raise RuleOpsError(f"the function '{name}' is not defined.")
        if name in self._calling:
            raise RuleOpsError(f"the function '{name}' is recursive, which SBML forbids.")
        function = self._functions[name]
        names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        if len(names) != len(args):
            raise RuleOpsError(f"'{name}' takes {len(names)} arguments, not {len(args)}.")

        def argument(key: str) -> Expr:
            if key not in names:
                raise RuleOpsError(f"the function '{name}' uses '{key}', which is no argument.")
            return args[names.index(key)]

        self._calling.append(name)
        try:
            return self.read(function.getBody(), argument)
        finally:
            self._calling.pop()


def _children(node: Any) -> list[Any]:
    return [node.getChild(i) for i in range(node.getNumChildren())]
