"""The public stationary law, and the master equation at an infinite time."""

import math
import pickle
import random

import numpy as np
import pytest
import sympy

import sympy_ruleops as ops
from sympy_ruleops import ReactionNetwork, RuleOpsError, distribution, stationary
from sympy_ruleops.cli import main
from sympy_ruleops.solving._stationary import _formula
from sympy_ruleops.solving._stationary._law import Law
from tests import master
from tests.random_cases import seeds

HILL = ["0 -> X @ propensity k/(1 + Y**2)", "X -> Y @ 1", "Y -> 0 @ 1"]


def final(reactions, **init):
    return distribution(ReactionNetwork(reactions, init=init), sympy.oo)


@pytest.mark.parametrize("seed", seeds(6))
def test_random_finite_networks_agree_with_a_long_time(seed):
    # Many of these are reducible, with several ways to end.
    rng, rates = random.Random(seed), {f"k{i}": 1 + i % 3 for i in range(5)}
    sides = [" + ".join(rng.choices("ABC", k=2)) for _ in range(10)]
    reactions = [f"{sides[i]} -> {sides[i + 5]} @ k{i}" for i in range(5)]
    network = ReactionNetwork([*reactions, "A + B + C -> 0 @ 1"], init={"A": 3, "B": 2, "C": 2})
    expected = master.network_law(network, rates, 40, 7)
    found = distribution(network, math.inf, rates).joint(network.species)
    assert {s: found.get(s, 0) for s in expected} == pytest.approx(expected, abs=1e-7)


@pytest.mark.slow
def test_a_truncation_agrees_with_a_long_time_and_says_what_it_is():
    reactions = ["0 -> A @ 2", "A -> B @ 1", "A + B -> 0 @ 1", "B -> 0 @ 1"]
    network = ReactionNetwork(reactions, init={"A": 0})
    expected, law = master.network_law(network, {}, 30, 22), stationary(network)
    assert "master equation" in law.method and "estimated error" in law.method
    assert float(law.probability({"A": 1, "B": 2})) == pytest.approx(expected[1, 2], abs=1e-8)
    a, b, ab = (
        sum(p * a**i * b**j for (a, b), p in expected.items()) for i, j in [(1, 0), (0, 1), (1, 1)]
    )
    assert float(law.cumulant("A", "B")) == pytest.approx(ab - a * b, abs=1e-7)
    assert float(law.pgf.subs(dict.fromkeys(law.xs, 1))) == pytest.approx(1)
    assert pickle.loads(pickle.dumps(law)).mean("A") == law.mean("A")
    assert "truncation" in ops.to_latex(law)


def test_stiff_rates_keep_the_digits_of_small_probabilities():
    result = final(["A <-> B @ 1e12, 1e12", "B <-> C @ 1e-20, 1e-3"], A=1)
    assert result.probability({"C": 1})[0] == pytest.approx(5e-18, rel=1e-12, abs=0)


def test_absorption_is_weighed_after_ages_in_the_middle():
    # The ends are reached with a probability of about 2**-1200 for each excursion.
    walk = {(1,): "X*(1200 - X)**2", (-1,): "X**2*(1200 - X)"}
    equation = ops.EvolutionEquation(["X"], walk, init={"X": 300})
    assert distribution(equation, math.inf).marginal("X") == pytest.approx({0: 0.5, 1200: 0.5})


def test_a_rare_extinction_is_the_limit():
    assert final(["A -> 2 A @ 2", "A -> 0 @ 1", "2 A -> A @ 0.002"], A=500).marginal("A") == {0: 1}


def test_a_distant_mode_is_not_missed():
    # The chain stays near 0 for ages, but nearly all of its law is near 5000.
    births = "1 + 5000*X**8/(X**8 + 2000**8)"
    equation = ops.EvolutionEquation(["X"], {(1,): births, (-1,): "X"}, init={"X": 0})
    n = np.arange(8000.0)
    logs = np.append(0, np.cumsum(np.log((1 + 5000 * n**8 / (n**8 + 2000.0**8)) / (n + 1))))
    weights = np.exp(logs - logs.max())
    expected = weights @ np.arange(8001) / weights.sum()
    assert distribution(equation, math.inf).mean["X"][0] == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reactions", "reason"),
    [
        (["A -> 2 A @ 2", "A -> 0 @ 1"], "drifts away"),
        (["0 -> A @ 1", "A -> 0 @ 1", "2 A -> 3 A @ 0.00001"], "explode"),
        (["0 -> A @ 1", "A -> 0 @ propensity Min(A, 1)"], "null recurrent"),
    ],
)
def test_the_master_equation_says_why_there_is_no_law(reactions, reason):
    with pytest.raises(RuleOpsError, match=f"no stationary law.*{reason}"):
        final(reactions, A=1)


def test_an_infinite_time_among_others():
    network = ReactionNetwork("A <-> B @ 1, 3", init={"A": 1})
    result = distribution(network, [0, 1, sympy.oo])
    assert result.probability({"A": 1}) == pytest.approx([1, 0.75 + math.exp(-4) / 4, 0.75])
    assert result.marginal("A", sympy.oo) == pytest.approx({0: 0.25, 1: 0.75})
    assert result.to_csv(of="A").endswith("inf,1,0.75\n")
    assert "inf" in repr(result)
    with pytest.raises(RuleOpsError, match="increasing"):
        distribution(network, [math.inf, 1])
    with pytest.raises(RuleOpsError, match=r"finite here.*stationary"):
        ops.simulate(network, [1, math.inf])


def test_a_plot_shows_the_limit_as_a_level():
    figure = pytest.importorskip("matplotlib.figure")
    network = ReactionNetwork("A <-> B @ 1, 3", init={"A": 1})
    ax = distribution(network, [0, 1, math.inf]).plot("A", figure.Figure().subplots())
    assert list(ax.lines[-1].get_ydata()) == pytest.approx([0.75, 0.75])
    with pytest.raises(RuleOpsError, match="plot_marginal"):
        distribution(network, math.inf).plot()


def test_rates_stay_symbols_until_digits_are_asked_for():
    network = ReactionNetwork("X <-> 0 @ d, b", params={"b": 3000, "d": 1}, init={"X": 0})
    law, (b, d) = stationary(network), (network.symbols[name] for name in "bd")
    assert law.mean("X") == law.cumulant("X", "X", "X") == b / d
    exact = sympy.exp(-3000) * sympy.S(3000) ** 3100 / sympy.factorial(3100)
    assert abs(law.probability({"X": 3100}, digits=40) / exact.evalf(50) - 1) < 1e-38


def test_a_rate_of_zero_is_solved_again():
    network = ReactionNetwork("A <-> B @ a, b", params={"a": 0, "b": 0}, init={"A": 2})
    with pytest.warns(ops.RuleOpsWarning, match="a = 0, b = 0"):
        assert stationary(network).mean("A") == 2
    assert stationary(network, {"a": 1, "b": 1}).mean("A") == 1


def test_independent_parts_and_constants_multiply():
    reactions = ["X <-> 0 @ 1, b", "E + A <-> E + B @ 1, 2", "F + X -> F + A @ 1"]
    network = ReactionNetwork(reactions, init={"X": 0, "E": 2, "A": 1, "F": 0})
    law = stationary(network)
    assert law.method.startswith("independent parts")
    assert law.probability({"X": 0, "A": 1, "E": 2}) == 2 * sympy.exp(-network.symbols["b"]) / 3
    assert law.probability({"E": 1}) == law.cumulant("X", "A") == 0


def test_without_a_formula_a_missing_value_is_named():
    with pytest.raises(RuleOpsError, match=r"no formula.*master equation.*value for k"):
        stationary(ReactionNetwork(HILL, init={"X": 0}))


def test_an_invalid_process_is_refused():
    with pytest.raises(RuleOpsError, match="negative"):
        stationary(ReactionNetwork("X -> 0 @ propensity 1", init={"X": 3}))


def test_a_formula_that_fails_its_check_is_not_returned(monkeypatch):
    class Wrong(Law):
        method = "a guess"

        @property
        def pgf(self):
            return self.process.xs[0]

    monkeypatch.setattr(_formula, "FAMILIES", [Wrong])
    law = stationary(ReactionNetwork("A <-> B @ 1, 3", init={"A": 1}))
    assert "master equation" in law.method
    assert float(law.mean("A")) == pytest.approx(0.75)


def test_exclusion_on_a_ring_of_graphs():
    ring = "a:P -> b:P -> c:H -> d:H -> e:H -> a"
    model = ops.Model({"hop": "a:P -> b:H => a:H -> b:P"}, {"free": "a:P -> b:H"}, init=ring)
    assert stationary(model).mean("free") == sympy.Rational(2 * 3, 4)
    assert distribution(model, math.inf).mean["free"] == pytest.approx([1.5])


def test_the_commands(tmp_path, capsys):
    file = tmp_path / "decay.ruleops"
    file.write_text("param k = 2\nreaction A -> B @ k\ninit A = 2, B = 0\n")

    def printed(command, *options):
        assert main([command, str(file), *options]) == 0
        return capsys.readouterr().out

    assert "E[B] = 2" in printed("stationary")
    assert printed("stationary", "--absorption-time", "--set", "k=3") == "1/2\n"
    assert r"\frac{3}{2 k}" in printed("stationary", "--absorption-time", "--latex")
    assert printed("distribution", "--times", "0,oo", "--of", "B").endswith("inf,2,1\n")
    assert r"\section{Stationary law}" in printed("report")


@pytest.mark.parametrize(("start", "function"), [(3, sympy.sinh), (2, sympy.cosh)])
def test_a_parity_class_has_its_sign_at_negative_arguments(start, function):
    law = stationary(ReactionNetwork("0 <-> 2 A @ 4, 1", init={"A": start}))
    assert law.pgf == function(2 * law.xs[0]) / function(2)


def test_a_finite_chain_with_too_many_graphs_is_given_up_early(monkeypatch):
    from sympy_ruleops.solving import _exact_chain

    sites = " -> ".join(f"v{i}:{'PPH'[i % 3]}" for i in range(60))
    hop, free = "{a:P -> b:H => a:H -> b:P}", "{a:P -> b:H}"
    ring = ops.Model(rules=[hop], observables={"free": free}, init=f"{sites} -> v0")
    visits, matches = [], _exact_chain._matches
    monkeypatch.setattr(_exact_chain, "_matches", lambda *x: visits.append(x) or matches(*x))
    with ops.limits(work=150_000), pytest.raises(ops.LimitError, match="too large"):
        stationary(ring)
    assert 0 < len(visits) < 50


def test_terms_that_differ_only_in_their_root_are_shown_as_one_sum():
    from sympy_ruleops.printing._abbreviations import abbreviated

    cycle = ["A -> B @ 1", "B -> C @ 2", "C -> D @ 3", "D -> A @ 5", "2 A -> 0 @ 1"]
    solution = ops.solve_evolution(ReactionNetwork(cycle, init={"A": 1, "B": 0, "C": 0, "D": 0}))
    (shown,), [(names, polynomial, _)] = abbreviated([solution.mean("C")])
    assert len(shown.atoms(sympy.Sum)) == 1
    roots = dict(zip(names, sympy.nroots(polynomial), strict=True))
    value = shown.doit().xreplace(roots).subs(solution.t, 1)
    assert complex(value) == pytest.approx(float(solution.mean("C", t=1)))


@pytest.mark.parametrize("reactions", ["X <-> Y @ 1, 2", ["X + Y -> 2 Y @ 1", "X + Y -> 2 X @ 2"]])
def test_a_mean_is_refused_if_a_likely_state_has_no_value(reactions):
    network = ReactionNetwork(reactions, init={"X": 2, "Y": 2}, observables={"A": "Y/X"})
    with pytest.raises(RuleOpsError, match="has no value at X = 0"):
        stationary(network).mean("A")


def test_the_mean_of_an_indicator_in_numbers():
    empty = sympy.KroneckerDelta(sympy.Symbol("X"), 0)
    network = ReactionNetwork("X <-> 0 @ 1, 2", init={"X": 0}, observables={"A": empty})
    with pytest.warns(ops.RuleOpsWarning, match="no formula was used"):
        assert float(stationary(network).mean("A")) == pytest.approx(math.exp(-2))


@pytest.mark.filterwarnings("error")
def test_queues_in_tandem_are_valid_and_independent():
    """By Burke's theorem, each is geometric. A server's rate min(X, 1) is seen to stop at 0."""
    servers = ["X -> Y @ propensity 20*min(X, 1)", "Y -> 0 @ propensity 30*min(Y, 1)"]
    law = stationary(ReactionNetwork(["0 -> X @ 1", *servers], init={"X": 0}))
    assert float(law.mean("X")) == pytest.approx(1 / 19)
    assert abs(law.cumulant("X", "Y")) < 1e-14


def test_an_endless_chain_of_graphs_is_given_up_early_and_closing_is_suggested():
    model = ops.Model(["k * {0 => a}", "a => 0"], {"V": "a"}, init="a")
    with ops.limits(formula_size=50), pytest.raises(RuleOpsError, match=r"50 states.*find_closure"):
        stationary(model)
    assert stationary(ops.find_closure(model)).mean("V") == model.symbols["k"]
