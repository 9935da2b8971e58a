"""Finding the count that a user means."""

from __future__ import annotations

from collections.abc import Mapping

from sympy import Expr, Symbol

from sympy_ruleops._errors import RuleOpsError, nearest
from sympy_ruleops.algebra._arithmetic import read_observable
from sympy_ruleops.algebra._basis import Count
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._site_invariants import signature_of
from sympy_ruleops.moments._process import Process
from sympy_ruleops.moments._symbols import label


def index_of_count(
    count: str | Expr, process: Process, patterns: Mapping[Expr, Expr], system: object
) -> int:
    """The index of a count that is given by its name, its symbol or its entry in `patterns`."""
    key = label(count) if isinstance(count, Symbol) else count
    if not isinstance(key, str | Expr):
        raise RuleOpsError(f"expected a name or a pattern, but got {count!r}.")
    by_name = {label(x): i for i, x in enumerate(process.counts)}
    # An observable that is too large for an equation may be one open motif.
    motifs = {n: x for n, x in process.derived.items() if isinstance(x, Count)}
    by_name |= {n: process.index[x] for n, x in motifs.items() if x in process.index}
    if key in by_name:
        return by_name[key]
    by_pattern = {pattern: process.index[x] for x, pattern in patterns.items()}
    pattern = key
    if isinstance(key, str):
        signature = signature_of(system.state_space) if isinstance(system, Model) else None
        pattern = read_observable(key if signature else key.strip("{}"), signature)
    if pattern not in by_pattern:
        raise RuleOpsError(f"the equations have no count '{key}'.{nearest(str(key), by_name)}")
    return by_pattern[pattern]
