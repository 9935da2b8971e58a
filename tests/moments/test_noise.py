"""The linear noise approximation and the Fokker-Planck equation."""

import pickle

import numpy as np
import pytest
import sympy
from sympy import Symbol, exp, symbols

from sympy_ruleops import (
    Model,
    NotClosedError,
    Partial,
    ReactionNetwork,
    RuleOpsError,
    distribution,
    evolution_equation,
    fokker_planck,
    linear_noise,
    load,
    loads,
    moment_equations,
    rate_equations,
    reaction_network,
    to_latex,
)

BOTH = pytest.mark.parametrize("analysis", [linear_noise, fokker_planck])
X, Y = symbols("X Y")


def test_linear_noise_is_exact_for_rates_of_first_order():
    network = ReactionNetwork(
        ["0 -> 3 A @ 5", "A -> 2 B @ 1", "B -> A + C @ 1/3", "B -> 0 @ 2", "C -> 0 @ 1/2"],
        observables={"difference": "A - 2*B"},
        init={"A": 7},
    )
    exact = moment_equations(network, 2, kind="central")
    noise = linear_noise(network)
    assert noise.equations.keys() == exact.equations.keys()
    assert all((side - exact.equations[x]).expand() == 0 for x, side in noise.equations.items())
    expected, found = exact.integrate([0.5, 3]), noise.integrate([0.5, 3])
    for name in "A", "B", "C", "difference":
        assert found.sd[name] == pytest.approx(expected.sd[name], rel=1e-6)


def test_the_means_are_the_rate_equations(examples):
    for name in "brusselator", "voter", "enzyme":
        system = load(examples / f"{name}.ruleops")
        assert rate_equations(system).equations.items() <= linear_noise(system).equations.items()


@pytest.mark.parametrize(
    "reactions",
    [
        ["0 -> X @ N", "2 X -> 0 @ 1/N"],
        ["0 -> 2 X @ propensity N/(1 + (X/N)^2)", "X -> 0 @ propensity X*exp(X/N)"],
    ],
)
def test_the_error_of_the_variance_falls_as_the_inverse_size(reactions):
    errors = []
    for size in 20, 80:
        network = ReactionNetwork(reactions, params={"N": size}, init={"X": 0})
        exact = distribution(network, [1]).sd["X"][0]
        errors.append(abs((linear_noise(network).integrate([1]).sd["X"][0] / exact) ** 2 - 1))
    assert errors[1] < 0.01
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.15)


@pytest.mark.filterwarnings("ignore:this result assumes")
def test_an_endemic_state_has_its_known_variance_and_the_total_has_none():
    # About the endemic level N (1 - 1/R0), the number of infected has the variance N/R0.
    network = ReactionNetwork(
        ["S + I -> 2 I @ propensity 4*S*I/(S + I)", "I -> S @ 1"],
        observables={"total": "S + I", "share": "I/(S + I)"},
        init={"S": 900, "I": 100},
    )
    result = linear_noise(network).integrate([30])
    assert result.mean["I"] == pytest.approx(750)
    assert result.sd["I"] ** 2 == pytest.approx(250)
    assert result.sd["share"] == pytest.approx(250**0.5 / 1000)
    assert result.sd["total"] == pytest.approx(0, abs=1e-4)


def test_noise_that_outgrows_a_mean_is_flagged_unless_the_rates_are_linear():
    outbreak = ReactionNetwork(["S + I -> 2 I @ 1/500", "I -> 0 @ 1"], init={"S": 1000, "I": 1})
    with pytest.warns(RuntimeWarning, match="deviation of I exceeds its mean at t = 2"):
        assert "cannot be trusted" in linear_noise(outbreak).integrate([0.1, 2]).approximation
    branching = ReactionNetwork(["I -> 2 I @ 2", "I -> 0 @ 1"], init={"I": 1})
    for network in branching, outbreak.replace(init={"S": 1000, "I": 50}):
        assert "trusted" not in linear_noise(network).integrate([0.1, 2]).approximation


def test_a_hill_function_with_a_symbolic_power_starts_from_zero():
    def deviation(power, params):
        reactions = [f"0 -> X @ propensity 50/(1 + (X/20)^{power})", "X -> 0 @ 1"]
        network = ReactionNetwork(reactions, params=params, init={"X": 0})
        return linear_noise(network).integrate([2]).sd["X"]

    assert deviation("n", {"n": 2}) == pytest.approx(deviation(2, {}))


def test_a_rule_whose_rate_divides_by_a_count_is_smooth():
    model = loads("""
        rule infect = 4 / (S + I - 1) * {a:S, b:I => a:I, b}
        rule recover = {a:I => a:S}
        observe S = {a:S}
        observe I = {a:I}
        init S = 9000, I = 1000
    """)
    assert linear_noise(model).integrate([30]).sd["I"] ** 2 == pytest.approx(2500, rel=1e-3)
    S, infected = evolution_equation(model).counts
    diffusion = 2 * fokker_planck(model).coeff(Partial(S), 2)
    assert (diffusion - 4 * S * infected / (S + infected - 1) - infected).cancel() == 0


@pytest.mark.slow
@pytest.mark.parametrize("denominators", [1, 3])
def test_fokker_planck_is_the_master_equation_to_second_order_in_the_jumps(denominators):
    saturating = [f"X -> {n + 2} Y @ propensity X/(1 + Y + {n}*X)" for n in range(denominators)]
    network = ReactionNetwork(["2 X + Y -> 3 X @ 2", "0 -> 3 X @ 5", *saturating])
    density, h = exp(-(X**2) / 7 + X * Y / 5 - Y), Symbol("h")
    gain = sum(
        (rate * density).xreplace({X: X - h * i, Y: Y - h * j})
        for (i, j), rate in evolution_equation(network).jumps.items()
    )
    expected = (gain.diff(h) + gain.diff(h, 2) / 2).subs(h, 0)
    found = fokker_planck(network)(density)
    for point in {X: 2, Y: 3}, {X: 0.5, Y: 1.25}:
        assert float(found.subs(point)) == pytest.approx(float(expected.subs(point)))


def test_many_saturating_rates_are_not_put_over_one_denominator():
    chain = [f"X{i} -> X{i + 1} @ propensity V{i}*X{i}/(K{i} + X{i})" for i in range(10)]
    operator = fokker_planck(ReactionNetwork(chain))
    assert operator.coeff(Partial(Symbol("X0"), Symbol("X1"))).count_ops() < 6
    assert pickle.loads(pickle.dumps(operator)) == operator


def test_the_stationary_density_of_immigration_and_death_is_near_the_poisson_law():
    a = Symbol("a", positive=True)
    operator = fokker_planck(ReactionNetwork(["0 -> X @ 100", "X -> 0 @ 1"]))
    density = (exp(-2 * X) * (a + X) ** (4 * a - 1)).subs(a, 100)
    assert (operator(density) / density).expand(multinomial=False).subs(X, 7).simplify() == 0
    ratio = [float(density.subs(X, n) / density.subs(X, 100)) for n in (90, 110)]
    poisson = [float(100 ** (n - 100) * sympy.gamma(101) / sympy.gamma(n + 1)) for n in (90, 110)]
    np.testing.assert_allclose(ratio, poisson, rtol=0.01)


def test_the_density_does_not_take_the_name_of_a_species():
    assert "dp/dt = -d/dP" in str(fokker_planck(ReactionNetwork("P -> 0 @ 1")))


@BOTH
def test_a_result_says_that_it_is_approximate_and_pickles(analysis):
    result = analysis(ReactionNetwork("2 X -> 0 @ k"))
    assert "Approximate, by" in str(result)
    assert "Approximate" in to_latex(result)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@BOTH
@pytest.mark.parametrize("rate", ["min(X, 3)", "floor(X/2)", "abs(X - 4)"])
def test_a_rate_with_a_corner_is_refused_by_name(analysis, rate):
    with pytest.raises(RuleOpsError, match=f"'{rate.partition('(')[0]}' is not smooth"):
        analysis(ReactionNetwork(f"0 -> X @ propensity {rate}"))


@BOTH
def test_a_corner_in_the_parameters_is_no_obstacle(analysis):
    assert "Approximate" in str(analysis(ReactionNetwork("X -> 0 @ propensity X*min(a, b)")))


@BOTH
def test_a_model_that_is_not_closed_is_refused(analysis, examples):
    with pytest.raises(NotClosedError, match="needs the rate of each jump") as refusal:
        analysis(load(examples / "sis.ruleops"))
    assert "infect" in refusal.value.missing


def test_a_model_that_makes_no_species_stays_empty():
    model = Model(["a:A => a:B"], {"B": "a:B"}, init="0")
    assert list(rate_equations(reaction_network(model)).integrate([1, 2]).mean["B"]) == [0, 0]
