"""The initial state and the rates at given values, for a method that needs them as numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from sympy import Expr

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._messages import Message
from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.models._initial import initial_graph, initial_parts
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._parameters import with_values


def at_values(
    exprs: Iterable[Expr], values: Mapping[str, Expr], but: Iterable[Expr] = ()
) -> list[Expr]:
    """Put in a value for every symbol that is not in `but`. A missing value is refused by name."""
    results, kept = [with_values(x, values) for x in exprs], set(but)
    if missing := sorted({s.name for x in results for s in x.free_symbols - kept}):
        remedy = Message(
            f"Give it in the model, or with params={{'{missing[0]}': ...}}.",
            shell=f"Give it in the model, or with --set {missing[0]}=VALUE.",
        )
        if patterns := [name for name in missing if name.startswith("N[")]:
            remedy += (
                f" {patterns[0]} is the initial count of a pattern, which init does not determine. "
                "Observe each such pattern and give its count in init, or give an initial graph."
            )
        raise RuleOpsError(f"numbers need a value for {', '.join(missing)}. " + remedy)
    return results


def copy_symbols(system: object) -> set[Expr]:
    """The symbols in a model's initial numbers of copies, or counts. Other systems have none."""
    if not isinstance(system, Model) or not isinstance(system.init, Mapping):
        return set()
    return {symbol for copies in system.init.values() for symbol in copies.free_symbols}


def start_counts(
    names: Iterable[str], init: Mapping[str, Expr], values: Mapping[str, Expr]
) -> list[Expr]:
    """The initial value of each of these counts, as a number."""
    wanted = list(names)
    if missing := [name for name in wanted if name not in init]:
        raise RuleOpsError(
            f"the initial state is missing for {', '.join(missing)}. "
            f"Give it, as in 'init {missing[0]} = 10', or give the initial graph."
        )
    return at_values([init[name] for name in wanted], values)


def start_graph(model: Model, values: Mapping[str, Expr]) -> Graph:
    """The model's initial graph at these values of the parameters."""
    if isinstance(model.init, Mapping) and initial_parts(model.init):
        at_values(model.init.values(), values)  # Refuses a number of copies with no value.
    graph = initial_graph(model.init, values)
    if graph is None:
        raise RuleOpsError("the initial graph is missing. Give it, as in 'init {a -- b}'.")
    return graph
