"""`Model`: a stochastic rewriting system with the observables of interest."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from math import lcm
from typing import Any

from sympy import Add, Expr, S

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._limits import check, metered
from sympy_ruleops._parsing import NAME, Excerpt
from sympy_ruleops.algebra._arithmetic import read_operator
from sympy_ruleops.algebra._basis import Ket, rule_text
from sympy_ruleops.algebra._operations import diagonal, hamiltonian, operator, terms
from sympy_ruleops.algebra._scalars import exact, is_negative
from sympy_ruleops.graphs._graph import Graph, as_graph
from sympy_ruleops.graphs._structure import disjoint_union
from sympy_ruleops.models._parameters import Parameters, about, resolved, with_values
from sympy_ruleops.models._system import System, check_copies, initial_counts, named
from sympy_ruleops.rewriting._motifs import is_diagonal
from sympy_ruleops.rewriting._rule import ABSENT


class Model(System):
    """Rewriting rules with their rates, and the patterns to count. Immutable.

    Parameters
    ----------
    rules
        ``{name: transition}``: any linear combination of rules, as an expression or as text.
        A rule fires at its coefficient per match.
    observables
        ``{name: observable}``, with rational coefficients. Text may use earlier names.
    params
        ``{name: value or None}``. Without it, every name in a text is a parameter.
    init
        The initial graph (a `Graph`, text or a networkx graph); ``{graph: copies}``; or only
        the initial counts, ``{observable name: count}``.

    Examples
    --------
    >>> model = Model({"cut": "k * {a -- b => a, b}"}, {"edges": "{a -- b} / 2"}, params={"k": 0.5})
    >>> model.rules["cut"], model.params
    (k*rule('a -- b => a, b'), {'k': 1/2})
    """

    _fields = ("rules", "observables", "params", "init")
    rules: Mapping[str, Expr]
    observables: Mapping[str, Expr]
    init: Graph | Mapping[Any, Expr] | None

    def __init__(
        self, rules: Any, observables: Any = None, *, params: Any = None, init: Any = None
    ) -> None:
        rules, observables = named(rules, "rule_"), named(observables, "O_")
        amounts = init.values() if isinstance(init, Mapping) else ()
        parameters = Parameters(params, [*rules.values(), *amounts], observables)
        for name, value in rules.items():
            with about("rule", name):
                rules[name] = _operator(value, f"rule {name}", parameters, None)
                operator(rules[name])
        counted: dict[str, Expr] = {}
        for name, value in observables.items():
            with about("observable", name):
                counted[name] = _operator(value, f"observable {name}", parameters, counted)
                _check_observable(counted[name])
        self._finish(
            parameters,
            rules=FrozenDict(rules),
            observables=FrozenDict(counted),
            init=_initial(init, counted, parameters),
        )
        self._check_colours()
        values = resolved(self.params)
        for name, transition in self.rules.items():
            with about("rule", name), metered():
                _check_signs(transition, values)

    @property
    def hamiltonian(self) -> Expr:
        """H = h - O(h), where h is the sum of the transitions."""
        return hamiltonian(Add(*self.rules.values()))

    def _colours(self) -> Iterator[tuple[str, Any, set[str], str]]:
        for kind, members in (("rule", self.rules), ("observable", self.observables)):
            for name, x in members.items():
                for rule in operator(x).rules:
                    colours = {c for fate in rule._diagram.fates for c in fate} - {ABSENT}
                    yield kind, name, colours, f"{{{rule_text(rule)}}}" if "" in colours else ""
        for graph in initial_parts(self) or ():
            yield "init", None, set(graph._data.colours), "the initial graph"

    def _check_colours(self) -> None:
        found = list(self._colours())
        palette = sorted({colour for _, _, colours, _ in found for colour in colours} - {""})
        for kind, name, colours, place in found:
            if palette and "" in colours:
                with about(kind, name):
                    raise RuleOpsError(no_colour(f"a vertex of {place}", "u", palette))

    def __repr__(self) -> str:
        return (
            f"<Model with rules {', '.join(self.rules)}; observing {', '.join(self.observables)}>"
        )


def no_colour(vertex: str, name: str, palette: list[str]) -> str:
    return (
        f"{vertex} has no colour, but other vertices of this model have one, and a vertex matches "
        f"only its own colour. Give it one; in a rule, {name}:{'|'.join(palette)} stands for any."
    )


def _operator(
    value: object, place: str, parameters: Parameters, observables: Mapping[str, Expr] | None
) -> Expr:
    if isinstance(value, str):
        scope, excerpt = parameters.scope(observables), Excerpt.of(value, f"<{place}>")
        if observables and _only_names(value, observables):
            return scope.read(excerpt)
        return read_operator(excerpt, scope, pattern=observables is not None)
    return parameters.resolve(exact(value), observables)


def _only_names(text: str, observables: Mapping[str, Expr]) -> bool:
    """Whether text is arithmetic in earlier observables, such as `w + b`, and not a pattern."""
    words = set(NAME.findall(text))
    return bool(words) and words <= observables.keys() and not re.search(r"--|->|<-|[:,!\[]", text)


def _check_observable(observable: Expr) -> None:
    for factor in diagonal(observable).layers:
        if factor is not S.One:
            raise RuleOpsError(f"its coefficients must be rational numbers, but one has {factor}.")


def _check_signs(transition: Expr, values: Mapping[str, Expr]) -> None:
    """A negative term may refine a positive one, but on its own input it must not outweigh it."""

    def negative(rate: Expr) -> bool:
        return is_negative(rate) or is_negative(with_values(rate, values))

    for basis, coefficient in terms(transition).items():
        if not negative(coefficient):
            continue
        graph = Graph() if basis is S.One else basis.input
        for successor, rate in terms(transition * Ket(graph)).items():
            if negative(rate):
                hint = " Give the transitions h, not the Hamiltonian." * (
                    basis is S.One or is_diagonal(basis.linear_rule)
                )
                raise RuleOpsError(
                    f"the rate is negative: it takes {{{graph}}} to {{{successor.graph}}} at rate "
                    f"{rate}. A negative term may only take away matches of a positive one.{hint}"
                )


def _initial(
    init: Any, observables: Mapping[str, Expr], parameters: Parameters
) -> Graph | Mapping[Any, Expr] | None:
    if init is None or (isinstance(init, Mapping) and not init):
        return None
    if not isinstance(init, Mapping):
        with about("init", None):
            return as_graph(init)
    if not any(isinstance(key, Graph) for key in init):
        counts = initial_counts(init, observables, parameters)
        for name, value in counts.items():
            with about("init", name):
                _check_count(value, observables[name])
        return FrozenDict(counts)
    with about("init", None):
        if not all(isinstance(key, Graph) for key in init):
            raise RuleOpsError("give either the initial graph or its counts, not both.")
        parts = {graph: parameters.scalar(value, "init") for graph, value in init.items()}
        for copies in parts.values():
            check_copies(copies)
        return assembled(parts) if all(n.is_number for n in parts.values()) else FrozenDict(parts)


def _check_count(value: Expr, observable: Expr) -> None:
    coefficients = terms(observable).values()
    step = S.One / lcm(*(c.q for c in coefficients))
    if is_negative(value) and all(c > 0 for c in coefficients):
        raise RuleOpsError(f"a count cannot be negative, but this is {value}.")
    if value.is_number and not (value / step).is_integer:
        raise RuleOpsError(f"no graph has the count {value}: it must be a multiple of {step}.")


def assembled(parts: Mapping[Graph, Expr]) -> Graph:
    size = sum(int(copies) * max(graph._size, 1) for graph, copies in parts.items())
    check("graph_size", size, "the size of the initial graph")
    return Graph._of(disjoint_union(g._data for g, n in parts.items() for _ in range(int(n))))


def initial_parts(model: Model) -> list[Graph] | None:
    """The graphs of which the initial graph is made; None if only counts, or nothing, is given."""
    if isinstance(model.init, Graph):
        return [model.init]
    return [key for key in model.init or () if isinstance(key, Graph)] or None
