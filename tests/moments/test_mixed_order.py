"""Exact equations with moments above the order, and which processes have finite moments."""

import pickle
from itertools import product

import numpy as np
import pytest
import sympy

from sympy_ruleops import Model, ReactionNetwork, limits, moment_equations
from sympy_ruleops.cli import main
from tests.master import network_law
from tests.moments.test_moments import KINDS, same, statistic
from tests.random_cases import FUZZ

PAIRS = ["0 -> X @ a", "X -> 0 @ b", "2 X -> 2 X + Y @ c"]
RATES = {"a": 1, "b": 2, "c": 0.125}


@pytest.fixture(scope="module")
def pairs():
    return ReactionNetwork(PAIRS, init={"X": 1, "Y": 0}, params=RATES)


@pytest.fixture(scope="module")
def birth_and_death():
    rules = ["a*{0 => v}", "b*{v* => 0}", "c*{u, v => u -> v}", "d*{u -> v => u, v}"]
    rates = {"a": 2, "b": 1, "c": 0.5, "d": 3}
    return Model(rules, {"V": "v", "E": "u -> v"}, params=rates, init="u -> v")


def test_three_moments_close_a_quadratic_source(pairs):
    found = moment_equations(pairs)
    assert found.is_exact and not found.assumes_finite_moments and found.order == 1
    assert list(map(str, found.unknowns)) == ["E[X]", "E[Y]", "E[X^2]"]
    assert "up to order 1 and 1 of higher order" in str(found)
    assert pickle.loads(pickle.dumps(found)).equations == found.equations


@pytest.fixture(scope="module")
def law(pairs):
    return network_law(pairs, RATES, 0.5, most=36)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "order"), [*product(KINDS, [1, 2]), ("cumulant", 3)])
def test_mixed_moments_are_those_of_the_master_equation(pairs, law, kind, order):
    found = moment_equations(pairs, order, kind=kind)
    weights = np.array([*law.values()])
    result = found.integrate(0.5)
    # The formulas for cumulants up to the sixth take seconds.
    formulas = found.solve(RATES) if order < 3 or FUZZ else None
    assert max(len(x.factors) for x in found.unknowns) == 2 * order
    assert set(result.sd) == ({"X", "Y"} if order > 1 else set())
    for x in found.unknowns:
        expected = statistic(x, weights, lambda count: [s["XY".index(count.name)] for s in law])
        assert result.moments[x][0] == pytest.approx(expected, rel=1e-6), x
        if formulas is not None:
            assert float(formulas[x].subs(found.t, 0.5)) == pytest.approx(expected, rel=1e-6), x


def test_a_cascade_needs_ever_higher_moments_but_ends():
    cascade = ReactionNetwork([*PAIRS, "2 Y -> 2 Y + Z @ 1"])
    found = moment_equations(cascade)
    assert found.is_exact and found.moment(*"XXXX") in found.unknowns
    with limits(work=1000):
        assert list(map(str, moment_equations(cascade).open)) == ["E[X^2]", "E[Y^2]"]


def test_a_conserved_count_may_make_the_hierarchy_end():
    network = ReactionNetwork(
        ["C + X -> C @ 1", "2 X -> 2 X + Y @ 1"], init={"C": 2, "X": 3, "Y": 0}
    )
    found = moment_equations(network)
    assert same(found.solve()[found.moment("Y")], (1 - sympy.exp(-4 * found.t)) * 3 / 2)


@pytest.mark.parametrize(
    "reactions", [["2 X -> 0 @ 1"], ["0 -> X @ 1", "X + Y -> X @ 1"], [*PAIRS, "Y -> X @ 1"]]
)
@pytest.mark.parametrize("order", [1, 2])
def test_an_endless_hierarchy_stops_at_the_order_whatever_the_budget(reactions, order):
    with limits(work=10**12):
        found = moment_equations(ReactionNetwork(reactions), order)
    assert found.open and max(len(x.factors) for x in found.unknowns) == order


def test_a_closure_starts_from_the_equations_up_to_the_order(pairs):
    found = moment_equations(pairs)
    x, square = found.moment("X"), found.moment("X", "X")
    for closed in moment_equations(pairs, closure="normal"), found.close({square: x**2}):
        assert closed.substitutions == {square: x**2} and square not in closed.unknowns


def test_vertex_and_edge_birth_and_death_has_its_three_equations(birth_and_death):
    found = moment_equations(birth_and_death)
    a, b, c, d = birth_and_death.symbols.values()
    v, e, square = found.moment("V"), found.moment("E"), found.moment("V", "V")
    slopes = found.equations
    assert found.is_exact and not found.assumes_finite_moments and len(slopes) == 3
    assert same(slopes[v], a - b * v)
    assert same(slopes[e], c * (square - v) - (d + 2 * b) * e)
    assert same(slopes[square] - slopes[v], 2 * a * v - 2 * b * (square - v))


@pytest.mark.parametrize("kind", KINDS)
def test_birth_and_death_settles_to_poisson_vertices(birth_and_death, kind):
    result = moment_equations(birth_and_death, 2, kind=kind).integrate(40)
    assert result.sd["V"][0] ** 2 == pytest.approx(2)
    assert result.mean["E"][0] == pytest.approx(0.5 * 2**2 / (3 + 2))


def test_the_moments_of_triangles_close_in_dynamic_erdos_renyi():
    rules = ["p/2 * {a, b, no a -- b => a -- b}", "q/2 * {a -- b => a, b}"]
    observables = {"E": "1/2 * {a -- b}", "T": "1/6 * {a -- b -- c -- a}"}
    model = Model(rules, observables, init="a, b, c, d, e, f", forbid=["a -- b -- a"])
    found = moment_equations(model, 2, kind="central")
    assert found.is_exact and not found.assumes_finite_moments
    formulas = found.solve({"p": 1, "q": 2})
    x = (1 - sympy.exp(-3 * found.t)) / 3
    # Of the 20 triangles, each shares one edge with 9 others and is independent of the rest.
    expected = {
        "E": 15 * x,
        "EE": 15 * x * (1 - x),
        "T": 20 * x**3,
        "TT": 20 * (x**3 - x**6) + 20 * 9 * (x**5 - x**6),
    }
    for names, value in expected.items():
        assert sympy.expand(formulas[found.moment(*names)] - value) == 0, names


@pytest.mark.parametrize(
    ("reactions", "may_be_infinite"),
    [
        (["X -> 2 X @ 1", "2 X -> 2 X + Y @ 1", "Y -> 2 Y @ 1", "3 Y -> 3 Y + Z @ 1"], False),
        # Y grows as the exponential of the integral of X, whose tail is geometric.
        (["X -> 2 X @ 1", "X + Y -> X + 2 Y @ 1"], True),
        (["2 X -> 2 X + Y @ 1", "Y -> X @ 1"], True),
        (["2 X -> 3 X @ 1", "X -> X + Y @ 1"], True),
    ],
)
def test_moments_are_proved_finite_in_stages(reactions, may_be_infinite):
    assert moment_equations(ReactionNetwork(reactions)).assumes_finite_moments is may_be_infinite


@pytest.mark.parametrize("is_simple", [False, True])
def test_a_simple_graph_on_fixed_vertices_cannot_explode(is_simple):
    rule = "{a -- b -- c, no a -- c => a -- b -- c -- a}"
    if not is_simple:
        rule = rule.replace(", no a -- c", "")
    model = Model([rule], {"E": "a -- b"}, forbid=["a -- b -- a"] if is_simple else [])
    assert moment_equations(model).assumes_finite_moments is not is_simple


def test_the_command_and_the_report_give_the_higher_moments(tmp_path, capsys):
    path = tmp_path / "pairs.ruleops"
    path.write_text("".join(f"reaction {r[:-1]}1\n" for r in PAIRS) + "init X = 0\ninit Y = 0\n")
    assert main(["moments", str(path)]) == 0
    printed = capsys.readouterr().out
    assert "dE[X^2]/dt" in printed and "Exact." in printed
    assert main(["report", str(path)]) == 0
    assert "The means, and the higher moments that they need, obey" in capsys.readouterr().out
