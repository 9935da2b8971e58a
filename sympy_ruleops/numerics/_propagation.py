"""p(t) = exp(t Q) p(0) for a sparse generator Q, by the cheaper of two methods.

Uniformisation costs in proportion to the time and the fastest rate. Implicit steps do not, but they
factorise matrices. Costs are charged to the open budget, in steps of about ten microseconds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from math import ceil, inf, log2, sqrt
from typing import Any

import mpmath
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import limit, spend, work_left
from sympy_ruleops.numerics._inputs import Array

#: The most by which one implicit step and two of half the length may differ, summed over states.
_STEP_ERROR = 1e-10
_LEAST_MARGIN = 50.0
#: A solution is costly if it takes this part of the limit on work.
_COSTLY = 0.01
#: A costly solution is first tried for this part of the time.
_TRIAL = 1 / 32
#: Two laws that differ by less than this, summed over states, show that a chain has settled.
_SETTLED = 0.05


def laws_at_times(flows: Any, times: Array) -> Iterator[Array]:
    """Yield the law at each time, from state 0. `flows[j, i]` is the rate from state i to j."""
    size, gaps = flows.shape[0], np.diff(times, prepend=0).tolist()
    fastest = _fastest_rate(flows, float(times[-1]))
    product_cost = _product_cost(flows)
    uniform_cost = product_cost * sum(_most_jumps(fastest * gap) for gap in gaps)
    implicit = _Implicit(flows, fastest) if uniform_cost > 2000 else None
    advance = _uniformisation(flows, fastest, product_cost)
    # Uniformisation covers this much time from the start, and implicit steps cover the rest.
    uniform_time = inf
    if implicit and implicit.cost(gaps) < uniform_cost:
        # The first transient would take implicit steps of many lengths, each with its own factors.
        uniform_time = 5 * implicit.factor_cost / product_cost / fastest
        # A law changes on about the scale of its age, so much longer steps would be tried in vain.
        implicit.step = uniform_time / 4
    law = np.zeros(size)
    law[0] = 1
    for gap in gaps:
        part = min(gap, uniform_time)
        uniform_time -= part
        if part * fastest > 0:
            law = advance(law, part)
        if implicit and gap > part:
            law = implicit.advance(law, gap - part)
        yield np.maximum(law, 0)


def law_at_random_time(flows: Any, mean: float) -> Array | None:
    """The law at an exponentially distributed time, by one solve; None unless that is cheap."""
    fastest = _fastest_rate(flows, mean)
    if not 100 < fastest * mean < 1e14:
        return None
    implicit = _Implicit(flows, fastest)
    if implicit.factor_cost > 100 + 5 * implicit.size:
        return None
    spend(implicit.factor_cost // 3)
    start = np.full(implicit.size, 1e-150)
    start[0] = 1
    return np.maximum(implicit.solver(-mean, -1)(start), 0)  # type: ignore[no-any-return]


def refuse_costly_solution(flows: Any, time: float) -> None:
    """Refuse if the law at this time would take far more work than is left.

    This is for a region that loses too much, since a larger one will cost no less. Implicit steps
    can cost half of their estimate, if the chain settles at once.
    """
    fastest, most = _fastest_rate(flows, time), 2 * work_left()
    if _product_cost(flows) * _most_jumps(fastest * time) > most:
        cost = _Implicit(flows, fastest).cost([time])
        if cost > most:
            spend(ceil(cost))


def settled_loss(flows: Any, outside: Any, time: float, tolerance: float) -> Array | None:
    """About what the states `outside` have absorbed by a late time, from a short trial.

    None unless the trial is far cheaper than the solution, loses more than `tolerance` already,
    and ends with a law that has settled or is nearly all lost. A larger region will cost no less,
    so one that loses too much is refused if its solution is past the work that is left.
    """
    fastest, product_cost = _fastest_rate(flows, time), _product_cost(flows)
    gap = time * _TRIAL / 2
    cost = product_cost * _most_jumps(fastest * time)
    if cost < max(_COSTLY * limit("work"), 2000):
        return None
    cost = min(cost, _Implicit(flows, fastest).cost([time]))
    if 2 * product_cost * _most_jumps(fastest * gap) > cost / 5:
        return None
    advance, start = _uniformisation(flows, fastest, product_cost), np.zeros(len(outside))
    start[0] = 1
    earlier = advance(start, gap)
    later = advance(earlier, gap)
    if later[outside].sum() <= tolerance:
        return None
    if cost > work_left():
        spend(ceil(cost))
    kept, inside = later[~outside].sum(), ~outside
    if kept < _SETTLED:
        return later
    if np.abs(later[inside] / kept - earlier[inside] / earlier[inside].sum()).sum() > _SETTLED:
        return None
    # From now on the exits keep their shares, until the time or the probability runs out.
    gain = np.maximum(later - earlier, 0) * outside
    gaps = min(time / gap - 2, kept / max(gain.sum(), 1e-200))
    return np.asarray(later * outside + gaps * gain)


def _product_cost(flows: Any) -> float:
    """The work of one matrix-vector product."""
    return float(1 + (flows.nnz + 3 * flows.shape[0]) / 8000)


def _fastest_rate(flows: Any, time: float) -> float:
    """The largest rate at which a state is left. One too large for this `time` is refused."""
    fastest = float(flows.sum(axis=0).max())
    if not fastest * time < 1e100:
        raise RuleOpsError("the rates and times are too large to compute with. Use shorter times.")
    return fastest


def _one_way_order(flows: Any) -> Any:
    """The states in an order in which every flow goes forward, or None if none is found."""
    targets, sources = flows.nonzero()
    if (sources < targets).all():
        # The order in which the states were found keeps neighbours close in memory.
        return np.arange(flows.shape[0])
    count, place = connected_components(sparse.csr_matrix(flows), connection="strong")
    is_one_way = count == len(place) and (place[sources] < place[targets]).all()
    return np.argsort(place) if is_one_way else None


def _most_jumps(mean: float) -> int:
    """A Poisson number with this mean is larger with a probability below 1e-16."""
    return ceil(mean + 9 * sqrt(mean) + 12)


def _uniformisation(flows: Any, fastest: float, cost: float) -> Callable[[Array, float], Array]:
    """The function that advances a law by a time. `cost` is that of one matrix-vector product.

    The chain tries a jump at the constant rate `fastest`, and may stay put. The law after a time
    is then the mean of the laws after k tries, over a Poisson distribution of k.
    """
    jump = ((flows + sparse.diags_array(fastest - flows.sum(axis=0))) / (fastest or 1)).tocsr()

    def advance(law: Array, gap: float) -> Array:
        mean = fastest * gap
        spend(ceil(cost * _most_jumps(mean)))
        logs = np.cumsum(np.log(mean / np.arange(1, _most_jumps(mean) + 1)))
        logs = np.concatenate([[0], logs])
        total = np.zeros(len(law))
        for i, weight in enumerate(np.exp(logs - logs.max()).tolist()):
            if weight > 1e-30:
                total += weight * law
            law = jump @ law
            if i % 16 == 0:
                # Subnormal numbers are slow.
                law[law < 1e-200] = 0
        return total / float(total.sum())

    return advance


@cache
def _partial_fractions() -> list[tuple[complex, complex]]:
    """Poles and residues of the (5, 6) Pade approximant of exp, one of each conjugate pair.

    It is of order 11, and it vanishes at infinity, so it damps what is fast.
    """
    # A context of its own, since all threads share the precision of mpmath's.
    mp = mpmath.MPContext()
    mp.dps = 40
    top, bottom = (c[::-1] for c in mp.pade([1 / mp.fac(k) for k in range(12)], 5, 6))
    return [
        (complex(z), complex(mp.polyval(top, z) / mp.polyval(bottom, z, True)[1]))
        for z in mp.polyroots(bottom, maxsteps=200, extraprec=100)
        if z.imag > 0
    ]


def _net_flow(flows: Any) -> Callable[[Any], Any]:
    """The function x -> Q x, for complex x, accurate even where fast flows nearly cancel.

    Each flow is rounded once, which is like changing its rate in the last digit. That same number
    is then taken from its source and given to its target, in sums that lose next to nothing.
    """
    edges = flows.tocoo()
    one = sparse.eye_array(flows.shape[0], format="csc")
    incidence = (one[:, edges.row] - one[:, edges.col]).tocsr()

    def net_flow(x: Any) -> Any:
        flow = edges.data * x[edges.col]
        # Adding a large number and taking it away rounds to a grid on which all sums are exact.
        large = 4 * np.abs(flow).sum() * (1 + 1j)
        coarse = (flow + large) - large
        return incidence @ coarse + incidence @ (flow - coarse)

    return net_flow


class _Implicit:
    """Rational steps, halved and doubled to keep the error of each within bounds."""

    def __init__(self, flows: Any, fastest: float) -> None:
        self.fastest, self.size, self.step = fastest, flows.shape[0], inf
        self.generator = (flows - sparse.diags_array(flows.sum(axis=0))).tocsc()
        self._flows = flows
        self.order = _one_way_order(flows)
        if self.order is None:
            # The width of the state space tells how much a factorisation fills in.
            links = sparse.csr_matrix(flows + flows.T)
            place = np.argsort(reverse_cuthill_mckee(links, symmetric_mode=True))
            rows, columns = links.nonzero()
            width = float(np.abs(place[rows] - place[columns]).max(initial=1))
            fill = self.size * min(width + 2, 10 * sqrt(width))
            factor_work = self.size / 3 + fill / 50 + width**3 / 2000
        else:
            # In this order the matrix is triangular, and nothing fills in.
            self.generator = self.generator[self.order][:, self.order].tocsc()
            fill, factor_work = flows.nnz, self.size / 15 + flows.nnz / 100
        self.factor_cost: int = ceil(60 + factor_work)
        self.solve_cost: int = ceil(10 + self.size / 80 + fill / 1000)
        self.factors: dict[float, list[Any]] = {}

    @cached_property
    def net_flow(self) -> Callable[[Any], Any]:
        return _net_flow(self._flows)

    def solver(self, scale: float, shift: complex) -> Callable[[Any], Any]:
        """The function that solves (scale Q - shift) x = b, by LU factors."""
        matrix = scale * self.generator - shift * sparse.eye_array(self.size, format="csc")
        # The diagonal dominates each column, so no pivoting is needed.
        settings = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        if self.order is None:
            return splu(matrix, "MMD_AT_PLUS_A", **settings).solve  # type: ignore[no-any-return]
        factors = splu(matrix, "NATURAL", relax=1, panel_size=1, **settings)
        if (np.diff(self.order) > 0).all():
            return factors.solve  # type: ignore[no-any-return]
        order, place = self.order, np.argsort(self.order)
        return lambda b: factors.solve(b[order])[place]

    def cost(self, gaps: list[float]) -> float:
        """An estimate of the work of advancing by each of these times in turn."""
        lengths = len({f"{gap:.11e}" for gap in gaps})
        return (15 + 2 * lengths) * self.factor_cost + (200 + 3 * len(gaps)) * self.solve_cost

    def _factorise(self, step: float) -> list[Any]:
        """The solver for each pole at this step. The three most recent steps are kept."""
        factors = self.factors.pop(step, None)
        if factors is None:
            spend(self.factor_cost)
            if len(self.factors) > 2:
                del self.factors[next(iter(self.factors))]
            factors = [self.solver(step, pole) for pole, _ in _partial_fractions()]
        self.factors[step] = factors
        return factors

    def _take_step(self, law: Array, step: float) -> Array:
        """The law after one step, from the partial fractions of the Pade approximant."""
        # Rounding the diagonal leaks probability at 1e-16 of the fastest rate. Each refinement
        # multiplies the error by that leak, so a few undo it, unless the step is too long anyway.
        leak = 1e-16 * step * self.fastest
        refinements = next((n for n in range(8) if min(leak, 1) ** (n + 1) < 1e-12), 8)
        spend(self.solve_cost * (1 + 3 * refinements))
        total = np.zeros(self.size)
        # The offset keeps the tails from becoming subnormal, which is slow.
        right = law + complex(1e-150)
        for (pole, residue), solve in zip(_partial_fractions(), self._factorise(step), strict=True):
            x = solve(right)
            for _ in range(refinements):
                x += solve(right - step * self.net_flow(x) + pole * x)
            total += (residue * x).real
        return total / float(total.sum())

    def advance(self, law: Array, gap: float) -> Array:
        """The law after the time `gap`. Each step is checked against two of half its length."""
        # Equal gaps share their factorisations, whatever their last digits.
        gap = float(f"{gap:.12e}")
        steps_left = 2 ** ceil(log2(gap / self.step) - 1e-6) if gap > 2 * self.step else 1
        step = gap / steps_left
        # How far the error must be within bounds for a step twice as long to be worth a try.
        margin = _LEAST_MARGIN
        coarse = None
        while steps_left:
            half = self._take_step(law, step / 2)
            fine = self._take_step(half, step / 2)
            if coarse is None:
                coarse = self._take_step(law, step)
            error, coarse = np.abs(fine - coarse).sum(), None
            if not error <= _STEP_ERROR:
                shrink = 2 if error < 1e-6 else 8
                steps_left, step = steps_left * shrink, step / shrink
                margin = 64 * _LEAST_MARGIN
                if shrink == 2:
                    coarse = half
                continue
            law, steps_left, self.step = fine, steps_left - 1, step
            margin = max(_LEAST_MARGIN, margin / 1.5)
            if error < _STEP_ERROR / margin and steps_left % 2 == 0:
                steps_left, step = steps_left // 2, step * 2
        return law
