"""The plain install simulates too."""

import sys

import pytest

from sympy_ruleops import LimitError, ReactionNetwork, simulate


def test_counts_are_simulated_in_python_if_rebop_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "rebop", None)
    decay = ReactionNetwork(["X -> 0 @ 1"], init={"X": 20})
    runs = simulate(decay, [1], runs=400, seed=1)
    assert "in Python, as rebop is not installed" in runs.method
    # The count is binomial, with mean 20/e = 7.36 and deviation 2.16.
    assert abs(runs.mean["X"][0] - 7.36) < 4 * 2.16 / 400**0.5


@pytest.mark.parametrize("reactions", [["0 <-> X @ 1000, 1"], ["2 X <-> Y @ 1, 3"]])
def test_a_run_that_never_slows_down_is_refused_before_it_starts(monkeypatch, reactions):
    monkeypatch.setitem(sys.modules, "rebop", None)
    network = ReactionNetwork(reactions, init={"X": 20})
    with pytest.raises(LimitError, match=r"never slows down.*events=10000000"):
        simulate(network, [1e9], seed=1)
    assert simulate(network, [1], seed=1).events[0] > 0


@pytest.mark.parametrize(
    "reactions",
    [["X -> 2 X @ 1", "X -> 0 @ 2"], ["X <-> Y @ 1, 1", "Y -> Z @ 1"], ["2 X -> X @ 1"]],
)
def test_a_run_that_can_end_is_simulated_however_long_the_time(monkeypatch, reactions):
    monkeypatch.setitem(sys.modules, "rebop", None)
    network = ReactionNetwork(reactions, init={"X": 20})
    assert simulate(network, [1e12], seed=1).mean["X"][0] <= 1
