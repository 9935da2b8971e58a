"""The paper's operations on elements of the rule algebra."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import reduce
from math import prod
from typing import Any

from sympy import Add, Expr, Mul, S

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import metered
from sympy_ruleops.algebra._basis import Count, rule_text
from sympy_ruleops.algebra._element import Element, Kind, bilinear, scalar
from sympy_ruleops.algebra._hooks import InAlgebra, collected, to_element, to_expr
from sympy_ruleops.algebra._scalars import as_expr, to_sympy
from sympy_ruleops.graphs._graph import Graph, as_graph
from sympy_ruleops.graphs._matching import Host, count_matches
from sympy_ruleops.rewriting._composition import bracket
from sympy_ruleops.rewriting._motifs import input_pattern, is_diagonal
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._sums import as_polynomial, closure, side_by_side


def _without_counts(x: object) -> Expr:
    expr = as_expr(x)
    found = expr.atoms(Count)
    return expr.xreplace({symbol: symbol.observable for symbol in found}) if found else expr


def operator(x: object) -> Element:
    element = to_element(_without_counts(x))
    if element.kind is not Kind.OPERATOR:
        raise RuleOpsError(f"expected an operator, but got {element.kind.value}.")
    return element


def diagonal(x: object) -> Element:
    element = operator(x)
    for rule in element.rules:
        if not is_diagonal(rule):
            raise RuleOpsError(
                f"an observable must be diagonal, but {{{rule_text(rule)}}} changes the graph. "
                "Write only the pattern to count, without '=>'."
            )
    return element


def terms(x: Expr) -> dict[Expr, Expr]:
    """The coefficient of each basis element of a sum of rules or of kets.

    >>> from sympy_ruleops import rule
    >>> terms(rule("a => 0") * rule("0 => a"))
    {1: 1, create()*annihilate(): 1}
    """
    return collected(x)


def commutator(x: Expr, y: Expr) -> Expr:
    """x y - y x, for rules and for any other operators.

    >>> from sympy_ruleops import rule
    >>> commutator(rule("a => 0"), rule("0 => a"))
    1
    """
    x, y = _without_counts(x), _without_counts(y)
    if isinstance(x, InAlgebra) and isinstance(y, InAlgebra):
        return to_expr(bilinear(bracket, operator(x), operator(y)))
    return x * y - y * x


def superpose(*factors: Expr) -> Expr:
    """The rules side by side: their composition along the trivial match.

    >>> from sympy_ruleops import observable
    >>> superpose(observable("a:W"), observable("a:B"))
    observable('a:B, b:W')
    """
    elements = map(operator, factors)
    return to_expr(reduce(lambda x, y: bilinear(side_by_side, x, y), elements, scalar(S.One)))


def jump_closure(h: Expr) -> Expr:
    """O(h): the observable that counts the admissible matches of `h`.

    >>> from sympy_ruleops import rule
    >>> jump_closure(rule("a -> b => a"))
    observable('a -> b!')
    """
    return to_expr(operator(h).mapped(closure))


def hamiltonian(h: Expr) -> Expr:
    """h - O(h): the generator of the Markov chain whose transitions are `h`."""
    return _without_counts(h) - jump_closure(h)


def connected_form(observable: Expr) -> Expr:
    """An observable as a polynomial in connected ones, each standing as a `Count`.

    >>> from sympy_ruleops import observable
    >>> connected_form(observable("a, b")).factor()
    Count('a')*(Count('a') - 1)
    """
    with metered():
        return Add(
            *[
                Mul(factor, to_sympy(c), *[Count(r) ** n for r, n in Counter(monomial).items()])
                for factor, layer in diagonal(observable).layers.items()
                for monomial, c in as_polynomial(layer).items()
            ]
        )


def count(observable: Expr, graph: Any, colour: str | None = None) -> Expr:
    """The value of an observable on a `Graph`, a graph in the notation, or a networkx graph.

    `colour` is the node attribute that holds a networkx graph's colours.

    >>> from sympy_ruleops import observable
    >>> count(observable("a -> b!"), "a -> b -> c, d -> e")
    2
    """
    with metered():
        return _count(observable, graph, colour)


def _count(observable: Expr, graph: Any, colour: str | None) -> Expr:
    host, element = as_graph(graph, colour), diagonal(observable)
    if not isinstance(graph, Graph | str) and not any(host._data.colours):
        attributes = sorted({str(key) for _, data in graph.nodes(data=True) for key in data})
        attributes = [a for a in attributes if a not in ("hyperedge", "ordered")]
        if attributes and any(any(input_pattern(rule).colours) for rule in element.rules):
            raise RuleOpsError(
                "the observable has colours, but the graph's nodes have no attribute 'colour'. "
                f"Name the one to use with colour=; they have {', '.join(attributes)}."
            )
    return counts({"": observable}, host)[""]


def counts(observables: Mapping[str, Expr], graph: Graph) -> dict[str, Expr]:
    """Several observables on one graph. Only connected patterns are ever searched for."""
    host, known = Host(graph._data), dict[LinearRule, int]()

    def value(motif: LinearRule) -> int:
        if motif not in known:
            with metered(200 * graph._size):
                known[motif] = count_matches(input_pattern(motif), host)
        return known[motif]

    with metered():
        return {
            name: Add(
                *[
                    factor * to_sympy(c * prod(map(value, monomial)))
                    for factor, layer in diagonal(observable).layers.items()
                    for monomial, c in as_polynomial(layer).items()
                ]
            )
            for name, observable in observables.items()
        }
