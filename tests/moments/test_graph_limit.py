"""Rate equations of graph models that are not jump-closed."""

import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from sympy import Symbol, oo, simplify

from sympy_ruleops import Graph, Model, graph, load, observable, rate_equations, simulate

EXAMPLES = Path(__file__).parents[2] / "examples"
SIS = ["p * {a:S -- b:I => a:I -- b}", "r * {a:I => a:S}"]
REWIRE = "w / (S - 1) * {a:S -- b:I, c:S, no a -- c => a -- c, b}"
PAIRS = {"S": "a:S", "SI": "a:S -- b:I"}


def infected(network, every):
    nx.set_node_attributes(network, {v: "S" if v % every else "I" for v in network}, "colour")
    return Graph.from_networkx(network)


def assert_equations(equations, expected):
    """`expected` maps the counts and the parameters, by name, to some of the derivatives."""
    symbols = dict(equations.system.symbols)
    symbols |= {name: equations.moment(name) for name in equations.names}
    for count, derivative in expected(**symbols).items():
        assert simplify(equations.equations[count] - derivative) == 0, count


def open_motifs(equations):
    return {equations.motifs[x.factors[0]] for x in equations.open}


def test_adaptive_sis_gives_the_equations_of_gross_dlima_and_blasius():
    equations = rate_equations(load(EXAMPLES / "adaptive_sis.ruleops"), "pair", degree=oo)
    assert_equations(
        equations,
        lambda p, r, w, S, I, SI, SS, II: {  # noqa: E741
            I: p * SI - r * I,
            II: p * SI * (SI / S + 1) - 2 * r * II,
            SS: (r + w) * SI - 2 * p * SI * SS / S,
        },
    )
    assert "large sparse graph" in equations.approximation
    assert not equations.is_exact
    assert pickle.loads(pickle.dumps(equations)).equations == equations.equations


def test_adaptive_sis_follows_a_run_on_a_random_graph():
    start = infected(nx.gnm_random_graph(1500, 4500, seed=1), every=4)
    model = load(EXAMPLES / "adaptive_sis.ruleops").replace(init=start)
    times, values = [0.3, 0.6], {"p": 0.5, "w": 2}
    limit = rate_equations(model, "pair", degree=oo).integrate(times, values)
    runs = simulate(model, times, params=values, runs=3, seed=1)
    for name in ("I", "SI", "SS"):
        assert np.allclose(limit.mean[name], runs.mean[name], rtol=0.1)


def test_without_a_closure_what_does_not_end_is_open_and_can_be_closed_later():
    model = load(EXAMPLES / "adaptive_sis.ruleops")
    equations = rate_equations(model)
    assert open_motifs(equations) == {observable(f"a:I -- b:S -- c:{x}") for x in "SI"}
    assert (
        equations.close("pair", oo).equations == rate_equations(model, "pair", degree=oo).equations
    )


def test_sparse_random_linking_makes_paths_and_no_triangles():
    rules = ["c / (2*N) * {a, b, no a -- b => a -- b}", "d/2 * {a -- b => a, b}"]
    counts = {"N": "a", "K": "a -- b", "P": "a -- b -- c", "T": "a -- b -- c -- a"}
    equations = rate_equations(Model(rules, counts))
    assert "sparse" in equations.approximation
    assert_equations(
        equations,
        lambda c, d, N, K, P, T: {K: c * N - d * K, P: 2 * c * K - 2 * d * P, T: -3 * d * T},
    )


def test_dense_random_linking_ends_with_independent_edges():
    rules = ["1/2 * {a, b, no a -- b => a -- b}", "{a -- b => a, b}"]
    equations = rate_equations(Model(rules, {"T": "a -- b -- c -- a"}, init={graph("a"): 30}))
    assert "dense" in equations.approximation
    assert equations.integrate(20).mean["T"][0] == pytest.approx(30**3 / 3**3)


def test_chains_that_bind_and_break_close_by_themselves():
    rules = ["1/100 * {a, b, no a -> _, no _ -> b => a -> b}", "{a -> b => a, b}"]
    counts = {"N": "a", "bonds": "a -> b", "triples": "a -> b -> c"}
    degrees = ["{a -> _} <= 1", "{a <- _} <= 1"]
    model = Model(rules, counts, degrees=degrees, init={graph("a"): 200})
    mean = rate_equations(model).integrate(20).mean
    # (200 - bonds)^2/100 = bonds, and the two sides of a vertex are independent.
    assert mean["bonds"][0] == pytest.approx(100)
    assert mean["triples"][0] == pytest.approx(50)


def test_a_vertex_deleted_with_its_edges_frees_its_neighbours():
    model = Model(["g * {a* => 0}"], {"alone": "a, no a -- _", "leaves": "a -- b, no a -- _"})
    assert_equations(
        rate_equations(model, motif_size=2), lambda g, alone, leaves: {alone: g * (leaves - alone)}
    )


def test_a_condition_on_the_colours_of_neighbours():
    counts = {
        "safe": "a:S, no a -- _:I",
        "lone": "a:I, no a -- _:I",
        "one": "a:S -- b:I, no a -- _:I",
    }
    equations = rate_equations(Model(SIS[1:], counts), motif_size=2)
    assert_equations(equations, lambda r, safe, lone, one: {safe: r * (lone + one)})


DOUBLE = observable("a:S -- b:I -- a")


@pytest.mark.parametrize(
    ("rules", "init", "is_kept"),
    [
        ([], "a:S -- b:I", False),
        ([], "a:S -- b:I -- a", True),
        (["{a:S -- b:I => a -- b -- a}"], "a:S -- b:I", True),
        # Two edges meet by chance only if they are put near each other.
        (["1/S * {a:S, b:I => a -- b}"], "a:S -- b:I", False),
        (["{a:S -- b:S -- c:S => a -- c, b}"], "a:S -- b:S -- c:S -- a -- d:I", True),
        (["{a:S -- b:S -- c:S => a -- c, b}"], "a:S -- b:S -- c:S -- d:I", False),
        (["{a:S -- b:S -- c:S, no a -- c => a -- c, b}"], "a:S -- b:S -- c:S -- a -- d:I", False),
        (["{a:S, b:I => a -- b}"], "a:S -- b:I", True),
    ],
)
def test_double_edges_are_dropped_only_if_they_vanish(rules, init, is_kept):
    equations = rate_equations(Model([*SIS, *rules], PAIRS, init=init), motif_size=2)
    assert (DOUBLE in open_motifs(equations)) == is_kept


@pytest.mark.parametrize(
    ("network", "is_kept"),
    [
        (nx.watts_strogatz_graph(100, 4, 0.1, seed=1), True),
        (nx.random_regular_graph(3, 1000, seed=1), False),
        (nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6)), False),
    ],
)
def test_triangles_are_kept_if_the_initial_graph_has_them_in_bulk(network, is_kept):
    equations = rate_equations(Model(SIS, PAIRS, init=infected(network, 2)), motif_size=3)
    assert (observable("a:I -- b:S -- c:S -- a") in equations.motifs.values()) == is_kept


@pytest.mark.parametrize(
    ("init", "limit"),
    [
        (infected(nx.gnm_random_graph(40, 400, seed=1), 2), "dense"),
        (infected(nx.gnm_random_graph(40, 80, seed=1), 2), "sparse"),
        ({"S": 100, "SI": 3000}, "dense"),
        ({"S": 100, "SI": 300}, "sparse"),
    ],
)
def test_rewiring_is_blocked_by_existing_edges_only_in_a_dense_graph(init, limit):
    equations = rate_equations(Model([REWIRE, SIS[1]], PAIRS, init=init), motif_size=2)
    assert f"large {limit} graph" in equations.approximation
    assert bool(equations.open) == (limit == "dense")


def test_one_layer_may_be_dense_and_another_sparse():
    rules = [*SIS, "{a:S, b:S, no a -[x]- b => a -[x]- b}"]
    model = Model(rules, PAIRS | {"X": "a:S -[x]- b:S"})
    assert "dense only in {a -[x]- _}" in rate_equations(model, motif_size=2).approximation


def test_a_closure_of_ones_own():
    equations = rate_equations(Model(SIS, {"S": "a:S", "I": "a:I"}), motif_size=1)
    (edges,), s, i = equations.open, equations.moment("S"), equations.moment("I")
    closed = equations.close({edges: Symbol("q") * s * i})
    assert_equations(closed, lambda p, r, S, I: {I: p * Symbol("q") * S * I - r * I})  # noqa: E741


def test_only_a_number_of_vertices_in_a_rate_makes_the_limit_sparse():
    def limit(divisor):
        link = f"c/{divisor} * {{a:S, b:I, no a -- b => a -- b}}"
        start = {"S": "N - i", "I": "i", "SI": "k*i"}
        return rate_equations(Model([link], {**PAIRS, "I": "a:I"}, init=start))

    assert "sparse" in limit("N").approximation
    assert "dense" in limit("i").approximation
    assert_equations(limit("k"), lambda c, k, S, I, SI, **_: {SI: c / k * (S * I - SI)})  # noqa: E741
