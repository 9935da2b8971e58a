"""Seeing early that a chain has too many states, and never where it has few enough."""

import numpy as np
import pytest

from sympy_ruleops import (
    LimitError,
    Model,
    ReactionNetwork,
    absorption_time,
    distribution,
    evolution_equation,
    limits,
    solve_steps,
)
from sympy_ruleops._limits import own_budget
from sympy_ruleops.numerics import _time_laws
from sympy_ruleops.numerics._foresight import Foresight, settled_state
from sympy_ruleops.numerics._graph_chain import GraphChain
from sympy_ruleops.numerics._propagation import settled_loss
from sympy_ruleops.solving._exact_chain import ExactCounts, ExactGraphs
from sympy_ruleops.solving._finite_chain import explore

pytestmark = pytest.mark.slow


def cube(dimensions):
    """The moves of a walk on the 2**dimensions corners of a cube."""
    return lambda corner: [(corner ^ (1 << i), 1.0) for i in range(dimensions)]


def estimate(moves, most, end=100, tolerance=1e-8):
    with own_budget():
        return Foresight(0, moves, end, by_steps=False, tolerance=tolerance).check(most, most)


@pytest.mark.parametrize("dimensions", [1, 4, 8, 12, 15])
def test_the_estimate_is_below_the_number_of_states_and_near_it(dimensions):
    assert 2**dimensions / 10 < estimate(cube(dimensions), 10**6) < 2**dimensions


def test_only_what_is_likely_in_the_time_counts():
    assert estimate(cube(40), 1000, end=5) > 1000
    assert estimate(cube(40), 1000, end=1e-4) < 40
    assert estimate(cube(40), 1000, end=5, tolerance=0.1) == 0
    # A path of 301 states, with 50 unlikely ways to leave each.
    leaky = lambda n: [(n + 1, 1.0), *((-i - 99 * n, 1e-15) for i in range(1, 51))] * (n < 300)  # noqa: E731
    assert estimate(leaky, 10**6, end=1000) < 301


@pytest.mark.parametrize("exact", [False, True])
def test_hopeless_steps_on_graphs_are_refused_before_the_work_is_done(exact, monkeypatch):
    trees = Model(["a => a -- b"], {"paths": "a -- b -- c -- d"}, init="a")
    kind, name = (ExactGraphs, "moves") if exact else (GraphChain, "successors")
    moves, visits = getattr(kind, name), []
    monkeypatch.setattr(kind, name, lambda chain, x: visits.append(x) or moves(chain, x))
    with limits(work=600_000), pytest.raises(LimitError, match="work=600000"):
        if exact:
            solve_steps(trees).probabilities("paths", 30)
        else:
            distribution(trees, steps=[30])
    # The limit would allow about 1300.
    assert len(visits) < 600


def test_long_runs_are_seen_behind_short_ones():
    # Most runs stay on a small cube. A fifth go on to a large one.
    def moves(state):
        size, corner = state
        if not size:
            return [((10, 0), 4.0), ((40, 0), 1.0)]
        return [((size, after), 1 / size) for after, _ in cube(size)(corner)]

    known = {(10, corner) for corner in range(2**10)}
    with own_budget():
        foresight = Foresight((0, 0), moves, 100, by_steps=True, tolerance=1e-8)
        foresight.check(501, 10_000, known)
        assert foresight.check(501, 10_000, known) > 10_000


def test_a_run_has_settled_only_if_it_neither_drifts_nor_stops():
    def queue(arrivals, service):
        return lambda x: [((x[0] + 1,), arrivals), ((x[0] - 1,), service * x[0])]

    assert 25 < settled_state((0,), queue(50, 1))[0] < 75
    assert settled_state((0,), queue(50, 1e-4)) is None
    assert settled_state((100,), lambda x: [((x[0] - 1,), 1.0)] * (x[0] > 0)) is None


@pytest.mark.parametrize(
    ("reactions", "whole"),
    [
        (["S + I -> 2 I @ b", "I -> R @ g"], True),
        (["S + S -> I @ b", "I -> R @ 1/3", "R -> I @ g"], True),
        (["S + I -> 2 I @ b", "I -> R @ propensity I/(1 + R)"], False),
    ],
)
def test_the_quick_count_of_states_is_never_too_high(reactions, whole):
    equation = evolution_equation(ReactionNetwork(reactions, init={"S": 7, "I": 1, "R": 0}))
    chain = ExactCounts.of_equation(equation, equation._jump_table(), {})
    assert chain.least_states(1000) == 1
    states = len(explore(chain).states)
    assert chain.least_states(1000) == states if whole else chain.least_states(1000) < states


def test_an_exact_chain_that_is_too_large_is_not_visited(monkeypatch):
    sir = ReactionNetwork(["S + I -> 2 I @ 1", "I -> R @ 2"], init={"S": 999, "I": 1, "R": 0})
    moves, visits = ExactCounts.moves, []
    monkeypatch.setattr(ExactCounts, "moves", lambda chain, x: visits.append(x) or moves(chain, x))
    with pytest.raises(LimitError, match="work=3000000"):
        absorption_time(sir)
    # The limit would allow 25,000.
    assert len(visits) < 3000


def test_a_short_trial_tells_the_loss_at_a_late_time():
    from scipy import sparse
    from scipy.linalg import expm

    # A dense chain that mixes at once, and leaks slowly into two last states.
    flows = np.random.default_rng(0).random((302, 302)) / 30
    flows[:, -2:], flows[-2:, :-2] = 0, [[1e-4], [3e-4]]
    outside = np.arange(302) >= 300
    exact = expm(1000 * (flows - np.diag(flows.sum(axis=0))))[outside, 0]
    loss = settled_loss(sparse.csr_array(flows), outside, 1000, 1e-8)
    assert loss[outside] == pytest.approx(exact, rel=0.3)
    assert settled_loss(sparse.csr_array(flows), outside, 1000, 0.5) is None


@pytest.fixture
def region_sizes(monkeypatch):
    """The sizes of the regions on which the master equation is tried."""
    sizes, solve = [], _time_laws._laws_in
    monkeypatch.setattr(
        _time_laws, "_laws_in", lambda region, *x: sizes.append(region.size) or solve(region, *x)
    )
    return sizes


def test_a_tail_that_thins_out_too_slowly_is_refused_early(region_sizes):
    arrivals = ReactionNetwork([f"0 -> X{i} @ 1" for i in range(7)], init={})
    # The likely states are those with at most 16 arrivals, of which there are 245,157.
    with limits(states=10_000), pytest.raises(LimitError, match="states=10000"):
        distribution(arrivals, [0.45])
    assert max(region_sizes) < 7000


def test_a_rare_outbreak_is_not_taken_for_such_a_tail():
    parts = [f"A{i}" for i in range(11)]
    reactions = ["G -> 0 @ 95", f"G -> {' + '.join(parts)} @ 5", "0 -> Z @ 1/10**11"]
    network = ReactionNetwork([*reactions, *(f"{x} -> 0 @ 1" for x in parts)], init={"G": 1})
    with limits(states=6000):
        law = distribution(network, [3])
    assert law.mean["A0"][0] == pytest.approx(5 / 99 * np.exp(-3), rel=1e-5)


def test_a_region_does_not_grow_once_its_solution_is_out_of_reach(region_sizes):
    queues = ReactionNetwork(["0 <-> A @ 300, 1", "0 <-> B @ 300, 1"], init={})
    with limits(work=100_000), pytest.raises(LimitError, match="work=100000"):
        distribution(queues, [1000], tolerance=1e-4)
    # The limit would allow 50,000 states to be listed.
    assert max(region_sizes) < 7000
