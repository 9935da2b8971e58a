"""Writing `.ruleops` files."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import Any

import sympy
from sympy import Expr
from sympy.printing.str import StrPrinter

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops.algebra._arithmetic import FUNCTIONS
from sympy_ruleops.algebra._basis import Rule, rule_text
from sympy_ruleops.formats._ruleops_reader import FORMAT
from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.graphs._structure import components
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._network import ReactionNetwork

_FUNCTION_NAMES = {function: name for name, (function, _) in FUNCTIONS.items()}
_LINE = 90


class _Printer(StrPrinter):  # type: ignore[misc]
    """Prints what the reader reads, and refuses the rest."""

    def _print(self, expr: Any, **options: Any) -> str:
        if isinstance(expr, Rule):
            return f"{{{rule_text(expr.linear_rule)}}}"
        if expr is sympy.E:
            return "exp(1)"
        if expr.func in _FUNCTION_NAMES:
            return f"{_FUNCTION_NAMES[expr.func]}({', '.join(map(self._print, expr.args))})"
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Rational or expr.is_Symbol):
            raise RuleOpsError(
                f"a model file cannot hold {expr}. It has rational numbers, arithmetic and the "
                f"functions {', '.join(FUNCTIONS)}; use a parameter for anything else."
            )
        return str(expr.name if expr.is_Symbol else super()._print(expr, **options))


def _text(expr: Expr) -> str:
    return str(_Printer().doprint(expr))


def write(system: Model | ReactionNetwork) -> str:
    params = [
        f"param {name}" + ("" if value is None else f" = {_text(value)}")
        for name, value in system.params.items()
    ]
    if isinstance(system, Model):
        dynamics = [f"rule {name} = {_text(h)}" for name, h in system.rules.items()]
    else:
        dynamics = [f"species {', '.join(system.species)}"] if system.species else []
        dynamics += [
            f"reaction {r._sides()} @ {'' if r.mass_action else 'propensity '}{_text(r.rate)}"
            for r in system.reactions
        ]
    observables = [f"observe {name} = {_text(x)}" for name, x in system.observables.items()]
    blocks = [[f"format {FORMAT}"], params, dynamics, observables, list(_init(system.init))]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _init(init: Any) -> Iterator[str]:
    if isinstance(init, Graph):
        parts = Counter(components(init._data))
        if len(parts) < 2 and parts.total() < 2:
            yield f"init {_braced(init)}"
        else:
            yield from (f"init {n} * {_braced(Graph._of(part))}" for part, n in parts.items())
        return
    for key, value in (init or {}).items():
        if isinstance(key, Graph):
            yield f"init ({_text(value)}) * {_braced(key)}"
        else:
            yield f"init {key} = {_text(value)}"


def _braced(graph: Graph) -> str:
    text = str(graph)
    # A quoted colour must stay on one line.
    if len(text) < _LINE or '"' in text:
        return f"{{{text}}}"
    return (
        "{\n"
        + textwrap.indent(
            textwrap.fill(text, _LINE, break_long_words=False, break_on_hyphens=False), "    "
        )
        + "\n}"
    )
