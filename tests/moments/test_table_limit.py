"""Rate equations from a table of jumps: the limit, its display, and its integration."""

import pickle

import numpy as np
import pytest
import sympy

from sympy_ruleops import (
    EvolutionEquation,
    Model,
    ReactionNetwork,
    RuleOpsError,
    evolution_equation,
    linear_noise,
    load,
    rate_equations,
    to_latex,
)

PAIRS = {"S": "a:S", "I": "a:I", "SI": "a:S -- b:I"}


def assert_side(system, name, expected):
    equations = rate_equations(system)
    side = equations.equations[equations.moment(name)]
    plain = {x: sympy.Symbol(getattr(x, "factors", [x])[0].name) for x in side.free_symbols}
    names = {x.name: x for x in plain.values()}
    assert sympy.cancel(side.xreplace(plain) - sympy.sympify(expected, names)) == 0, side


def integrated(reactions, init, times, params=None):
    return rate_equations(ReactionNetwork(reactions, init=init)).integrate(times, params).mean


@pytest.mark.parametrize(
    ("law", "limit"),
    [
        ("k*X*(X - 1)/2", "k*X^2/2"),
        ("b*X + c*X^2 - c*X", "b*X + c*X^2"),
        ("b*X - c*X*(X - 1)", "b*X - c*X^2"),
        ("X*(X^2 - 3*X + 2)*Y", "X^3*Y"),
        ("X*max(0, X - 1)", "X^2"),
        ("X*(X - 1)/(K + X*(X - 1))", "X^2/(K + X^2)"),
        ("X*Y/(X + Y - 1)", "X*Y/(X + Y)"),
        ("X*Y/max(1, X + Y - 1)", "X*Y/(X + Y)"),
    ],
)
def test_what_counts_whole_copies_is_dropped_from_a_law(law, limit):
    assert_side(ReactionNetwork(f"X -> Y @ propensity {law}"), "Y", limit)
    assert_side(EvolutionEquation(["X", "Y"], {(-1, 1): law}), "Y", limit)


@pytest.mark.parametrize(
    "law",
    [
        "k*X*(1 - X/K)",
        "k*(X - 5)/(K + X)",
        "k*(X - 1)",
        "k*X*(1 - X)",
        "X - X^2",
        "100*X - X^2",
        "X/(X - 7)",
        "X^n/(K^n + X^n)",
    ],
)
def test_any_other_law_is_kept(law):
    network = ReactionNetwork(f"X -> Y @ propensity {law}")
    assert_side(network, "Y", law)
    assert rate_equations(network).approximation.endswith("with the rates unchanged")


def test_a_rate_among_the_others_loses_its_guard():
    model = Model(["w/(S - 1) * {a:S -- b:I, c:S => a -- c, b}"], PAIRS)
    assert_side(model, "SI", "-w*SI")
    assert "whole totals in denominators" in rate_equations(model).approximation
    model = Model(["w/(S + I - 2) * {a:S -- b:I, c:S => a -- c, b}"], PAIRS)
    assert_side(model, "SI", "-w*SI*S/(S + I)")
    assert_side(Model(["log(I) * {a:I => a:S}"], {"I": "a:I"}), "I", "-I*log(I)")


def test_terms_that_may_be_as_large_are_kept():
    links = Model(
        ["p/2 * {a, b, no a -- b => a -- b}"],
        {"V": "{a}", "L": "{a -- b}/2"},
        forbid=["a -- b -- a"],
    )
    assert_side(links, "L", "p*(V^2/2 - L)")
    fixed = Model(["w * {a:S, b:I => a:I, b}"], {"I": "a:I"}, assume=["{a:S} + {a:I} = 100"])
    assert_side(fixed, "I", "w*I*(100 - I)")


def test_an_equation_has_the_limit_of_its_source():
    model = Model(["w * {a:S -- b:I, c:S => a -- c, b}"], PAIRS, init={"S": 5, "I": 2, "SI": 3})
    equation = evolution_equation(model)
    assert_side(equation.replace(init={"S": 9}), "SI", "-w*SI*S")
    assert_side(equation.fix_conserved(), "SI", "-5*w*SI")
    assert_side(evolution_equation(equation, {"U": "S", "Z": "2*SI"}), "Z", "-w*Z*U")


def test_they_read_as_in_a_paper():
    network = ReactionNetwork(["S + I -> 2 I @ propensity b*S*I/(S + I)", "2 I -> 0 @ k"])
    equations = pickle.loads(pickle.dumps(rate_equations(network)))
    assert "dI/dt = b*S*I/(S + I) - 2*k*I**2" in str(equations)
    for latex in to_latex(equations), equations._repr_latex_():
        assert r"\frac{d}{d t} I &= \frac{b S I}{S + I} - 2 k I^{2}" in latex
        assert "falling" in latex


def test_linear_equations_are_solved_and_others_refused():
    network = ReactionNetwork(["0 -> X @ 6", "X -> 0 @ 2"], init={"X": 0})
    for equations in rate_equations(network), linear_noise(network):
        for formula in equations.solve().values():
            assert sympy.expand(formula) == 3 - 3 * sympy.exp(-2 * equations.t)
    with pytest.raises(RuleOpsError, match="not linear"):
        rate_equations(ReactionNetwork("2 X -> 0 @ 1")).solve()


@pytest.mark.slow
def test_robertsons_stiff_problem():
    reactions = ["A -> B @ 0.04", "2 B -> B + C @ 3e7", "B + C -> A + C @ 1e4"]
    mean = integrated(reactions, {"A": 1}, [1e11])
    assert [mean["A"][0], mean["B"][0]] == pytest.approx([2.08334015e-8, 8.3333608e-14], 1e-6, 0)


@pytest.mark.parametrize(
    ("reactions", "start", "expected"),
    [
        (["0 -> X @ propensity 1/(1 + (2/X)^2)"], 0, 0),
        (["0 -> X @ propensity X/(X + X^2)"], 0, 7**0.5 - 1),
        (["X + Y -> 2 X @ propensity X*Y/(X + Y)"], 0, 0),
        (["X -> 0 @ propensity sqrt(X)"], 1, 0),
        (["0 -> X @ log(10^30)"], 0, 90 * np.log(10)),
    ],
)
def test_rates_at_the_edge_of_their_domain(reactions, start, expected):
    assert integrated(reactions, {"X": start}, [3])["X"][0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("reaction", "start", "words"),
    [
        ("0 -> X @ propensity 1/X", 0, "divides by 0"),
        ("X -> 0 @ propensity 1/X", 1, "near t = 0.5"),
        ("X -> 0 @ propensity 1 + sqrt(X)", 1, "not real"),
        ("0 -> X @ 1 + sin(t)", 0, "cannot depend on time"),
    ],
)
def test_what_has_no_value_is_refused(reaction, start, words):
    with pytest.raises(RuleOpsError, match=words):
        integrated([reaction], {"X": start}, [3])


def test_a_parameter_gives_a_fractional_start_and_a_species_the_time():
    reactions = ["0 -> T @ 1", "X -> 0 @ propensity T*X"]
    mean = integrated(reactions, {"X": "x0"}, [2], {"x0": 0.5})
    assert mean["X"][0] == pytest.approx(0.5 * np.exp(-2))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sympy_ruleops.RuleOpsWarning")
@pytest.mark.parametrize(
    ("model", "size", "end"),
    [(10, 1000, 4000), (12, None, 300), (72, None, 600), (629, 2000, 100)],
)
def test_biomodels_follow_roadrunner(corpus, model, size, end):
    pytest.importorskip("libsbml")
    file = corpus / "biomodels" / f"BIOMD{model:010}.xml"
    engine = pytest.importorskip("roadrunner").RoadRunner(str(file))
    network = load(file, system_size=size)
    engine.integrator.relative_tolerance, engine.integrator.absolute_tolerance = 1e-11, 1e-20
    engine.integrator.maximum_num_steps = 10**6
    times, *amounts = np.array(engine.simulate(0, end, 11, ["time", *network.species])).T
    mean = rate_equations(network).integrate(times).mean
    for name, amount in zip(network.species, amounts, strict=True):
        assert mean[name] / (size or 1) == pytest.approx(amount, 1e-5, 1e-9 * amount.max()), name
