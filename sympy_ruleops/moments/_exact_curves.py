"""The curves of exact moment equations: which hierarchy gives each mean and each variance."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

import numpy as np
from sympy import S

from sympy_ruleops.moments._curves import Curves, Request
from sympy_ruleops.moments._derivation import derive
from sympy_ruleops.moments._exact_system import exact_values
from sympy_ruleops.moments._hierarchy import Hierarchy
from sympy_ruleops.moments._kinds import as_poly
from sympy_ruleops.moments._statistics import (
    Combination,
    exact_statistic,
    in_counts,
    mean,
    polynomial_observables,
    variance,
)
from sympy_ruleops.numerics._inputs import Array


def exact_curves(request: Request) -> Curves:
    """Integrate equations that need no closure.

    The mean or the variance of a product of counts may need moments above the order. It then comes
    from the hierarchy of a higher order, if that is exact too. So does an observable above the
    motif size, from a hierarchy with no bound on the size.
    """
    hierarchy = request.closed.hierarchy
    by_order = {} if request.stated_size else {hierarchy.order: hierarchy}
    # What each hierarchy is to give: unknowns, and pairs (name, statistic).
    wanted: dict[Hierarchy, dict[Hashable, Combination]] = defaultdict(dict)
    wanted[hierarchy] = {q: [(S.One, as_poly(q))] for q in hierarchy.sides}
    statistics = [mean, variance] if hierarchy.order > 1 else [mean]
    for name, polynomial in polynomial_observables(hierarchy, request.names).items():
        for power, statistic in enumerate(statistics, start=1):
            source = hierarchy
            parts = exact_statistic(hierarchy, statistic, polynomial)
            if parts is None:
                degree = max(len(monomial) for _, monomial in hierarchy.process.terms(polynomial))
                order = power * degree
                if order not in by_order:
                    by_order[order] = derive(
                        request.system, hierarchy.kind, order, None, mixed=True
                    )
                source = by_order[order]
                if source.is_exact and not request.missing_counts(source):
                    parts = exact_statistic(source, statistic, in_counts(source, name))
            if parts is not None:
                wanted[source][name, statistic] = parts

    rows: dict[Hashable, Array] = {}
    for source, table in wanted.items():
        solved = exact_values(source, [*table.values()], request.values, request.times)
        rows.update(zip(table, solved, strict=True))
    return Curves(
        unknowns=np.array([rows[quantity] for quantity in hierarchy.sides]),
        mean={name: rows[name, mean] for name in request.names if (name, mean) in rows},
        variance={name: rows[name, variance] for name in request.names if (name, variance) in rows},
        doubts=[],
    )
