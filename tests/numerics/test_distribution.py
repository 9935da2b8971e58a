import numpy as np
import pytest
import sympy
from scipy.stats import binom, poisson

from sympy_ruleops import (
    EvolutionEquation,
    LimitError,
    Model,
    NotClosedError,
    ReactionNetwork,
    RuleOpsError,
    distribution,
    limits,
    solve_evolution,
)
from tests.master import network_law

SMALL = "a:W -- c:B, a -- d:B, b:W -- e:B, a -- c"


def test_a_stiff_network_reaches_its_stationary_law():
    network = ReactionNetwork("A + B <-> 2 A @ 0.01, 0.01", init={"A": 1, "B": 999})
    result = distribution(network, [0, 100, 1e9])
    assert result.mean["A"] == pytest.approx([1, 500, 500])
    assert result.approximation is None
    assert not result.lost_mass.any()
    assert np.abs(result.weights[1] - binom.pmf(result.states["A"], 1000, 0.5)).sum() < 1e-9


def test_a_slow_decay_under_a_fast_exchange():
    network = ReactionNetwork(["A <-> B @ 1e6, 1e6", "B -> 0 @ 1e-3"], init={"A": 10})
    result = distribution(network, [1000])
    exact = binom.pmf(result.states["A"] + result.states["B"], 10, np.exp(-0.5))
    exact *= binom.pmf(result.states["A"], result.states["A"] + result.states["B"], 0.5)
    assert np.abs(result.weights[0] - exact).sum() < 1e-7


@pytest.mark.parametrize(
    ("reactions", "init"),
    [
        (["2 P <-> Q @ 0.001, 0.01"], {"P": 100}),
        (["0 -> P @ 1", "2 P -> Q @ 0.05", "Q -> 0 @ 0.5"], {"P": 3}),
    ],
)
def test_dimerisation_against_the_matrix_exponential(reactions, init):
    network = ReactionNetwork(reactions, init=init)
    joint = distribution(network, [0.5, 7, 20], tolerance=1e-11).joint(["P", "Q"], 7)
    exact = network_law(network, {}, 7, init["P"] + 30)
    assert sum(abs(p - joint.get(state, 0)) for state, p in exact.items()) < 1e-9


@pytest.mark.parametrize("tolerance", [1e-3, 1e-10])
def test_the_lost_mass_bounds_the_error(tolerance):
    network = ReactionNetwork("0 <-> X @ 525, 1", init={"X": 0})
    times = np.array([0.3, 2, 6])
    result = distribution(network, times, tolerance=tolerance)
    exact = poisson.pmf(result.states["X"], 525 * (1 - np.exp(-times))[:, None])
    assert "projection" in result.approximation
    assert result.lost_mass.max() <= tolerance
    assert np.all(np.abs(exact - result.weights).sum(axis=1) <= result.lost_mass + 1e-10)


def test_gene_expression_at_a_long_time():
    reactions = ["0 <-> M @ 2, 1", "M -> M + P @ 2", "P -> 0 @ 0.25"]
    result = distribution(ReactionNetwork(reactions, init={"M": 0}), [200])
    assert result.mean["P"] == pytest.approx(16)
    assert result.sd["P"] ** 2 == pytest.approx(16 * (1 + 2 / 1.25))


def test_the_voter_model_through_its_counts(voter):
    result = distribution(voter, 0.3)
    assert result.probability({"ww": 19, "wb": 18}) == pytest.approx(0.0164933614584)
    assert result.sd["wb"] ** 2 == pytest.approx(11.6272078967)
    assert result.sd["w"] == 0


def test_the_voter_model_on_its_graphs(voter):
    small = voter.replace(init=SMALL)
    result = distribution(small, [1], on="graph")
    assert result.method == "master equation on 91 graphs"
    means = [result.mean[name][0] for name in ("ww", "wb", "bb")]
    assert means == pytest.approx([1.49646278892, 2.17098992466, 0.33254728643])
    assert result.joint(["ww", "bb"]) == pytest.approx(distribution(small, 1).joint(["ww", "bb"]))


def test_an_open_model_goes_to_its_graphs():
    model = Model({"grow": "{a => b -> a}"}, {"V": "{a}", "C": "{b -> a, c -> a}"}, init="a")
    with limits(work=200_000):
        result = distribution(model, [0.1], tolerance=1e-5)
    assert "graphs" in result.method
    assert result.probability({"V": 3}) == pytest.approx(np.exp(-0.1) * (1 - np.exp(-0.1)) ** 2)
    with pytest.raises(NotClosedError):
        distribution(model, [0.1], on="counts")
    with pytest.raises(NotClosedError, match="give the initial graph"):
        distribution(model.replace(init={"V": 1, "C": 0}), [0.1])
    with limits(states=300), pytest.raises(LimitError, match="number of graphs"):
        distribution(model, [5])


def test_against_a_closed_form():
    network = ReactionNetwork(["X -> 2 X @ 1", "X -> 0 @ 0.5"], {"half": "X/2"}, init={"X": 2})
    solution, result = solve_evolution(network), distribution(network, [2])
    for n in (0, 1, 7):
        exact = float(solution.probability({"X": n}).subs(solution.t, 2))
        assert result.marginal("half")[n / 2] == pytest.approx(exact)


def test_fractional_and_negative_counts():
    walk = EvolutionEquation(["x"], {(-0.5,): 2}, init={"x": 1})
    assert distribution(walk, [1]).probability({"x": -0.5}) == pytest.approx(poisson.pmf(3, 2))


@pytest.mark.parametrize(
    ("reaction", "options", "message"),
    [
        ("2 X -> 3 X @ 1", {}, "may explode.*states=2000"),
        ("0 -> X @ 1", {"tolerance": 0}, "with tolerance 0"),
        ("0 -> X @ 1", {"tolerance": -1}, "tolerance must"),
        ("X -> 0 @ propensity 1", {}, "X was driven negative"),
        ("0 -> X @ propensity 5.5 - X", {}, r"negative \(-0.5\) at X = 6"),
        ("X -> 0 @ k", {}, "a value for k"),
        ("X -> 0 @ 1", {"on": "graph"}, "only a model with rules"),
    ],
)
def test_refusals(reaction, options, message):
    with limits(states=2000), pytest.raises(RuleOpsError, match=message):
        distribution(ReactionNetwork(reaction, init={"X": 3}), [1], **options)


def test_fractional_observables_keep_equal_values_together():
    observables = {"third": "X/3", "triples": "X*(X - 1)*(X - 2)/6", "total": "X/10 + Y/10"}
    law = distribution(ReactionNetwork("X -> Y @ 1", observables, init={"X": 7}), [1])
    three = law.probability({"X": 3})
    assert three > 0.2
    assert law.probability({"third": 1}) == law.probability({"triples": 1}) == three
    assert law.marginal("total") == {0.7: pytest.approx(1)}


def test_probabilities_take_symbols_and_keep_their_columns_apart():
    network = ReactionNetwork("time -> probability @ 1", init={"time": 1})
    law = distribution(network, [1])
    assert len(set(law.to_csv(of=law.names).split()[0].split(","))) == 4
    assert law.joint(sympy.Symbol("time")) == law.joint("time")
    with pytest.raises(RuleOpsError, match="time must be a number"):
        law.marginal("time", "last")
    with pytest.raises(RuleOpsError, match="must be a number"):
        law.probability({"time": "one"})


def test_a_chain_that_never_returns_is_refused_only_for_a_fault_that_it_may_meet():
    # The second rate is negative from X = 31 on.
    network = ReactionNetwork(["0 -> X @ 1", "0 -> Y @ propensity 3 - X/10"], init={})
    law = distribution(network, [2])
    assert law.marginal("X")[3] == pytest.approx(poisson.pmf(3, 2), abs=1e-8)
    with pytest.raises(RuleOpsError, match="X = 31"):
        distribution(network, [20])
