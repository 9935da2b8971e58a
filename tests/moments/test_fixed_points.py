"""Fixed points and their stability, against cases that are known by hand."""

import pickle

import numpy as np
import pytest
import sympy
from sympy import Rational, sqrt

from sympy_ruleops import (
    Model,
    ReactionNetwork,
    RuleOpsError,
    evolution_equation,
    fixed_points,
    graph,
    limits,
    linear_noise,
    load,
    loads,
    moment_equations,
    rate_equations,
    to_latex,
)

a, b, c, g, N = sympy.symbols("a b c g N", nonnegative=True)
SIS = ["S + I -> 2 I @ b/N", "I -> S @ g"]
SIS_START = {"S": "N - 1", "I": 1}
BRUSSELATOR = ["0 -> X @ a", "X -> 0 @ 1", "X -> Y @ b", "2 X + Y -> 3 X @ 1"]
LOGISTIC = ["X -> 2 X @ 2", "X -> 0 @ 1", "2 X -> X @ 0.01"]


def points_of(reactions, init=None, **params):
    return fixed_points(
        rate_equations(ReactionNetwork(reactions, params=params or None, init=init))
    )


def verdicts(points):
    return [point.stable for point in points]


def numbers(points, name):
    return [float(point.numeric[name]) for point in points]


def test_sis_in_formulas_says_where_each_is_a_state_and_stable():
    healthy, endemic = points_of(SIS, SIS_START)
    assert (healthy["S"], healthy["I"], healthy.stable_if) == (N, 0, (g > b,))
    assert (endemic["S"], endemic.conditions, endemic.stable_if) == (N * g / b, (b >= g,), (b > g,))
    assert healthy.eigenvalues == (b - g,)
    assert healthy.stable is None
    with pytest.raises(RuleOpsError, match="numbers need a value"):
        _ = healthy.numeric


def test_the_values_of_the_parameters_decide_which_points_are_states():
    below = points_of(SIS, SIS_START, b=1, g=2, N=100)
    assert verdicts(below) == [True]
    assert [point["S"] for point in below.elsewhere] == [N * g / b]
    above = fixed_points(below.equations, {"b": 4})
    assert (verdicts(above), numbers(above, "I")) == ([False, True], [0, 50])
    assert above[1]["S"] == N * g / 4
    # At the threshold the eigenvalue is 0, and the next order decides.
    assert verdicts(fixed_points(below.equations, {"b": 2})) == [True]


def test_values_for_some_parameters_may_be_enough_for_a_verdict():
    network = ReactionNetwork(SIS, params={"b": 1, "g": 2, "N": None}, init=SIS_START)
    points = fixed_points(rate_equations(network))
    assert (verdicts(points), len(points.elsewhere)) == ([True], 1)


def test_schloegl_is_bistable_and_its_roots_are_isolated_exactly():
    reactions = ["2 X <-> 3 X @ 6, 1", "0 <-> X @ 5.9, 11"]
    points = points_of(reactions)
    assert numbers(points, "X") == pytest.approx(sorted(np.roots([-1, 6, -11, 5.9])), rel=1e-12)
    assert verdicts(points) == [True, False, True]
    assert points.is_complete
    with pytest.raises(RuleOpsError, match=r"no short formula .* need a value for a, b, c, g"):
        points_of(["2 X <-> 3 X @ a, b", "0 <-> X @ c, g"])


def test_a_double_root_attracts_from_one_side_only():
    points = points_of(["2 X <-> 3 X @ 2, 1", "X -> 0 @ 1"])
    assert [(point["X"], point.stable) for point in points] == [(0, True), (1, False)]


@pytest.mark.parametrize(("power", "is_complete"), [(2, True), (2.5, False)])
def test_the_toggle_switch(power, is_complete):
    made = [f"0 -> {x} @ propensity 3/(1 + {y}^{power})" for x, y in ("UV", "VU")]
    points = points_of([*made, "U -> 0 @ 1", "V -> 0 @ 1"])
    assert verdicts(points) == [True, False, True]
    assert numbers(points, "U") == pytest.approx([3 / (1 + v**power) for v in numbers(points, "V")])
    assert points.is_complete == is_complete == ("may miss" not in str(points))
    if is_complete:
        assert points[0]["U"] == Rational(3, 2) - sqrt(5) / 2


def test_the_brusselator_is_stable_below_its_hopf_point():
    (point,) = points_of(BRUSSELATOR, a=1, b=3)
    assert (point["X"], point["Y"], point.stable_if) == (a, b / a, (a**2 + 1 > b,))
    assert point.stable is False
    assert complex(point.numeric.eigenvalues[0]) == pytest.approx(0.5 + 0.75**0.5 * 1j)
    assert [fixed_points(point.equations, {"b": x})[0].stable for x in (1.9, 2)] == [True, None]


def test_the_centre_of_lotka_and_volterra_is_left_undecided():
    empty, centre = points_of(["X -> 2 X @ a", "X + Y -> 2 Y @ b", "Y -> 0 @ c"])
    assert (empty.stable, centre.stable, centre.stable_if) == (False, None, None)
    assert [z**2 for z in centre.eigenvalues] == [-a * c, -a * c]


def test_only_the_root_that_counts_can_have_is_given():
    (point,) = points_of(["2 X <-> Y @ a, b"], {"X": "N", "Y": 0})
    assert sympy.expand(point["X"] - (sqrt(b**2 + 8 * a * b * N) - b) / (4 * a)) == 0
    assert (point.conditions, point.stable) == ((), True)


def test_sir_has_a_line_of_fixed_points_and_no_isolated_one():
    start = {"S": 9, "I": 1, "R": 0}
    points = points_of(["S + I -> 2 I @ 1", "I -> R @ 2"], start)
    (line,) = points.continua
    assert (len(points), line["I"], line["S"] + line["R"], len(line.free)) == (0, 0, 10, 1)
    assert "no isolated fixed point" in str(points)
    searched = points_of(["S -> I @ propensity S*(1 - exp(-I))", "I -> R @ 1"], start)
    assert (len(searched), len(searched.continua)) == (0, 1)


@pytest.mark.parametrize("reactions", [["0 -> X @ a"], ["0 -> X @ 1", "2 X -> 3 X @ 1"]])
def test_no_fixed_point_is_said_so(reactions):
    points = points_of(reactions)
    assert (list(points), points.is_complete) == ([], True)
    assert "There is no fixed point" in str(points)


@pytest.mark.parametrize("work", [None, 10])
def test_a_state_with_terms_0_over_0_is_found_and_left_undecided(work):
    reactions = ["X -> 2 X @ 1", "2 X -> X @ 0.01", "Y -> 0 @ 1.5"]
    equations = rate_equations(ReactionNetwork([*reactions, "X -> Y @ propensity 2*X*Y/(X + Y)"]))
    with limits(**({"work": work} if work else {})):
        points = fixed_points(equations)
    assert numbers(points, "X") == pytest.approx([0, 100, 50])
    assert verdicts(points) == [None, False, True]
    assert points.is_complete == (work is None)
    assert "0/0" in str(points)


def test_a_kink_is_left_undecided():
    # The slope is -1 on the left and 1 on the right.
    points = points_of(["0 -> X @ propensity Max(1, 2*X - 1)", "X -> 0 @ 1"])
    assert (numbers(points, "X"), verdicts(points)) == ([pytest.approx(1)], [None])


def test_the_pair_equations_of_sis(examples):
    points = fixed_points(moment_equations(load(examples / "sis.ruleops"), closure="pair"))
    tau, gamma = sympy.symbols("tau gamma", nonnegative=True)
    # On a graph of degree n, the threshold is at tau (n - 1) = gamma.
    assert points[0].stable_if == (gamma > 2 * tau,)
    assert points[1].conditions == (2 * tau >= gamma,)
    assert (verdicts(points), numbers(points, "I")) == ([False, True], [0, 6])
    assert points[1]["a:S -- b:I"] == points[1]["SI"]
    assert points.approximation in str(points)


def test_a_closure_with_a_division_keeps_the_absorbing_state():
    equations = moment_equations(ReactionNetwork(LOGISTIC, init={"X": 50}), 2, "log-normal")
    extinct, alive = fixed_points(equations)
    assert (extinct["X"], extinct.stable, alive.stable) == (0, None, True)
    assert float(alive["X"]) == pytest.approx(equations.integrate(100).mean["X"][0])


def test_second_moments_keep_to_a_total_that_is_sure():
    network = ReactionNetwork(SIS, init=SIS_START)
    _, endemic = fixed_points(linear_noise(network))
    assert endemic["Var[I]"] == -endemic["Cov[S, I]"] == N * g / b
    assert len(endemic.eigenvalues) == 2
    # Here the mean is constant but the count is not, so the variance grows for ever.
    critical = ReactionNetwork(["X -> 2 X @ 1", "X -> 0 @ 1"], init={"X": 3})
    assert not fixed_points(moment_equations(critical, 2))


def test_exact_moments_settle_at_the_poisson_law():
    equations = moment_equations(ReactionNetwork("0 <-> X @ a, b"), 3, kind="cumulant")
    (point,) = fixed_points(equations)
    assert (list(point.values()), point.stable) == ([a / b] * 3, True)
    assert point[equations.moment("X", "X")] == a / b


def test_open_equations_and_other_objects_are_refused_with_the_remedy():
    network = ReactionNetwork("2 X -> 0 @ k")
    with pytest.raises(RuleOpsError, match="Give a closure"):
        fixed_points(moment_equations(network))
    with pytest.raises(RuleOpsError, match="rate_equations"):
        fixed_points(network)
    with pytest.raises(RuleOpsError, match="no parameter 'q'"):
        fixed_points(rate_equations(network), {"q": 1})


def test_points_are_mappings_that_pickle_and_typeset():
    points = points_of(SIS, SIS_START, b=3, g=2, N=30)
    copy = pickle.loads(pickle.dumps(points))
    assert (str(copy), list(copy)) == (str(points), list(points))
    assert "I" in points[0]
    assert points[0].get("Z") is None
    with pytest.raises(RuleOpsError, match="do not give 'Z'"):
        points[0]["Z"]
    assert "Approximate" in to_latex(points)
    assert "Approximate" in to_latex(points[1])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sympy_ruleops.RuleOpsWarning")
@pytest.mark.parametrize(("model", "size", "stable"), [(12, None, False), (629, 2000, True)])
def test_biomodels_against_roadrunner(corpus, model, size, stable):
    roadrunner = pytest.importorskip("roadrunner")
    file = corpus / "biomodels" / f"BIOMD{model:010}.xml"
    (point,) = fixed_points(rate_equations(load(file, system_size=size)))
    engine = roadrunner.RoadRunner(str(file))
    engine.conservedMoietyAnalysis = True
    engine.steadyState()
    for name in engine.model.getFloatingSpeciesIds():
        assert float(point.numeric[name]) == pytest.approx(engine[name] * (size or 1), rel=1e-5)
    assert point.stable is stable


def test_triadic_closure_is_bistable(examples):
    points = fixed_points(rate_equations(load(examples / "triadic_closure.ruleops"), "mean-field"))
    densities = [float(2 * p["E"] / p["N"] ** 2) for p in points if p.stable]
    assert densities == pytest.approx([0.172, 0.522], abs=5e-4)


def test_special_values_of_some_parameters_are_put_in():
    inflow = ["0 -> X @ a", "X -> 0 @ b", "2 X -> X @ c"]
    (point,) = points_of(inflow, a=None, b=None, c=0)
    assert (point["X"], point.stable) == (a / b, True)
    assert not points_of(inflow, a=None, b=0, c=0)
    (point,) = points_of(["X -> 0 @ c", "0 -> Y @ a", "Y -> 0 @ 1"], {"X": 7}, a=None, c=0)
    assert (point["X"], point["Y"]) == (7, a)


def test_values_at_which_the_general_formula_divides_by_zero():
    (point,) = points_of(["0 -> X @ a", "X -> 0 @ b", "2 X -> X @ c"], a=6, b=2, c=0)
    assert (point["X"], point.stable) == (3, True)


def test_a_condition_leaves_out_the_pole_of_its_formula():
    (point,) = points_of(["0 -> X @ a", "X -> 0 @ propensity b*X/(c + X)"])
    assert point.conditions == (b > a,)
    growth = ["X -> 2 X @ 1", "Y -> 2 Y @ 2", "2 X -> X @ 1", "2 Y -> Y @ 1"]
    both = points_of([*growth, "X + Y -> Y @ a", "X + Y -> X @ b"])[-1]
    margins = {x.lhs - x.rhs for x in both.conditions}
    assert margins == {(2 * a - 1) / (a * b - 1), (b - 2) / (a * b - 1)}


def test_no_point_has_more_bonds_than_sites():
    chains = Model(
        ["{a, b, no a -> _, no _ -> b => a -> b}", "8 * {a -> b => a, b}"],
        {"N": "a", "B": "a -> b"},
        degrees=["{a -> _} <= 1", "{a <- _} <= 1"],
        init={graph("a"): 6},
    )
    # (6 - B)^2 = 8 B has the roots 2 and 18.
    assert [point["B"] for point in fixed_points(rate_equations(chains))] == [2]
    dimers = loads(
        "%agent: A(x) \n A(x[.]), A(x[.]) <-> A(x[1]), A(x[1]) @ 1, 8 \n"
        "%init: 6 A() \n %obs: 'B' |A(x[_])|",
        "kappa",
    )
    assert [p["B"] for p in fixed_points(rate_equations(evolution_equation(dimers)))] == [2]


def test_no_point_has_a_negative_count_that_is_not_observed():
    sis = Model(
        ["{a:S, b:I => a:I, b}", "30 * {a:I => a:S}"],
        {"S": "a:S", "N": "a:S|I"},
        init={graph("a:S"): 9, graph("a:I"): 1},
    )
    for system in sis, evolution_equation(sis).fix_conserved():
        assert [point["S"] for point in fixed_points(rate_equations(system))] == [10]


def test_a_square_is_no_condition():
    dimers = loads(
        "%agent: A(x) \n %var: 'k' 2 \n %obs: 'D' |A(x[_])| \n %init: 4 A() \n"
        "A(x[.]), A(x[.]) <-> A(x[1]), A(x[1]) @ 'k'/(1 + 'D'), 1",
        "kappa",
    )
    (point,) = pickle.loads(pickle.dumps(fixed_points(rate_equations(dimers))))
    # 2 (4 - D)^2 = D (1 + D)
    assert float(point.numeric["D"]) == pytest.approx((17 - 161**0.5) / 2)
    assert point.conditions == ()
