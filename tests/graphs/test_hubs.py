"""Counts in graphs with hubs, where matches are too many to list."""

import random
from collections import Counter
from itertools import permutations
from math import perm, prod

import networkx as nx
import pytest

import sympy_ruleops as ro
from sympy_ruleops.algebra._chart import rational_sum
from sympy_ruleops.graphs._matching import (
    Host,
    _count_by_sums,
    _count_with_leaf,
    _is_leaf,
    _is_pairwise,
    _placements,
    plan,
    vertex_matches,
)
from sympy_ruleops.graphs._structure import Pattern, make_edge, moved
from sympy_ruleops.numerics._graph_simulation._state import State
from sympy_ruleops.rewriting._motifs import input_pattern

SHAPES = [
    nx.path_graph(5),
    nx.star_graph(3),
    *map(nx.cycle_graph, (3, 4, 5, 6)),
    nx.complete_graph(4),
    nx.diamond_graph(),
    nx.house_graph(),
    nx.bull_graph(),
    nx.complete_bipartite_graph(2, 3),
]


def brute_force(pattern, graph):
    return sum(
        prod(
            perm(graph.edges.count(image), pattern.edges.count(edge))
            for edge in set(pattern.edges)
            for image in moved([edge], to)
        )
        for to in permutations(range(len(graph.colours)), len(pattern.colours))
        if tuple(graph.colours[v] for v in to) == pattern.colours
    )


@pytest.mark.parametrize("seed", range(3 * len(SHAPES)))
def test_sums_equal_brute_force(seed):
    rng, shape = random.Random(seed), SHAPES[seed % len(SHAPES)]
    ordered, colours = seed % 3 == 1, "AAB" if seed % 3 == 2 else "A"
    ends = [rng.sample(edge, 2) for edge in shape.edges]
    ends += rng.choice([[], [ends[0]], [[0, 0]]])
    own = tuple(rng.choice(colours) for _ in shape)
    pattern = Pattern(own, tuple(make_edge("", ordered, e) for e in ends))
    more = [make_edge("", ordered, rng.choices(range(6), k=2)) for _ in range(18)]
    graph = Pattern((*own, *"AAA")[:6], (*pattern.edges, *more))
    assert _count_by_sums(pattern, Host(graph)) == brute_force(pattern, graph) > 0


@pytest.mark.parametrize(
    "text",
    [
        "a:A -- b:A -- c:A, no a -- c",
        "a:A -- b:A -- c:B -- d:A -- a, no a -- c, no b -- d",
        "a:A -- b:B -- c:A, no a -- b",
        "a:A -- b:A -- c:B, no b -- _:B",
        "a:A! -- b:A -- c:A",
        "a:A -- b:A -> c:A, no c -> a, no a -> _ except b",
        "a:A, b:B, no a -- b",
    ],
)
def test_sums_with_conditions_equal_the_search(text):
    patterns = [input_pattern(r) for r in rational_sum(ro.observable(text))]
    rng, found = random.Random(0), 0
    for size in range(8, 38):
        edges = [make_edge("", rng.random() < 0.2, rng.choices(range(9), k=2)) for _ in range(size)]
        host = Host(Pattern(tuple("AAAAAABBB"), tuple(edges)))
        for pattern in filter(_is_pairwise, patterns):
            expected = sum(ways for _, ways in vertex_matches(pattern, host))
            assert _count_by_sums(pattern, host) == expected
            found += expected
    assert found


D = 1000
DOUBLE_STAR = nx.Graph([(0, 1), *((v % 2, v) for v in range(2, 2 * D + 2))])


@pytest.mark.parametrize(
    ("graph", "text", "number"),
    [
        (nx.star_graph(D), "a -- b -- c -- a", 0),
        (nx.star_graph(D), "a -- b -- c, no a -- c", D * (D - 1)),
        (nx.wheel_graph(D + 1), "a -- b -- c -- a", 6 * D),
        (nx.wheel_graph(D + 1), "a -- b -- c -- d -- a", 8 * D),
        (nx.complete_bipartite_graph(2, D), "a -- b -- c -- d -- a", 4 * D * (D - 1)),
        (DOUBLE_STAR, "a -- b -- c -- d", 2 * D * D),
    ],
)
def test_the_work_at_a_hub_is_linear(graph, text, number):
    # A count is allowed a fixed number of steps for each vertex and edge, and these few besides.
    with ro.limits(work=10_000):
        assert ro.count(ro.observable(text), ro.Graph.from_networkx(graph)) == number


def test_observables_follow_an_epidemic_on_a_wheel():
    wheel = nx.wheel_graph(300)
    nx.set_node_attributes(wheel, {v: "S" if v % 2 else "I" for v in wheel}, "colour")
    rules = ["a:I => a:S", "a:I -- b:S => a -- b:I", "{a:S -- b:I => a, b} / 5"]
    observables = {
        "sis": "a:S -- b:I -- c:S",
        "open": "a:I -- b:I -- c:S, no a -- c",
        "triangles": "a:I -- b:I -- c:S -- a",
    }
    model = ro.Model(rules, observables, init=wheel)
    # Short gaps are followed, and long ones are counted afresh.
    for times in ([0.5], [0.5 + i / 500 for i in range(10)]):
        result = ro.simulate(model, times, seed=1, on="graph")
        for name, x in model.observables.items():
            assert result.mean[name][-1] == int(ro.count(x, result.graphs[0])) > 0


@pytest.mark.parametrize(
    "text", ["a:A -- b:B -- c:A", "a:A -> b:A -> c:A", "a:A -- b:B, a -- c:B, a -- d:B, a -> d"]
)
def test_the_proposals_of_a_star_hold_each_match_once(text):
    (pattern,) = map(input_pattern, rational_sum(ro.observable(text)))
    rng, found = random.Random(1), 0
    # The hub of colour C only makes the state choose stars.
    hub = tuple(make_edge("", False, (5, v)) for v in range(6, 40))
    state = State(Pattern(tuple("AABBB" + 35 * "C"), hub), [pattern], [])
    items, read = state.matches[pattern]
    assert not isinstance(items, list)
    vertices = [*range(5), state.add_vertex("A")]
    for _ in range(80):
        edge = make_edge("", rng.random() < 0.5, rng.choices(vertices, k=2))
        if edge in state.host.edges and rng.random() < 0.5:
            state.change_edge(edge, -1)
        else:
            state.change_edge(edge, 1)
        state.recolour(rng.choice(vertices), rng.choice("AB"))
        proposed = Counter(image for image in map(read, items) if len(set(image)) == len(image))
        assert proposed == dict(vertex_matches(pattern, state.host))
        assert state.count(pattern) == proposed.total()
        found += proposed.total()
    assert found


def test_a_rule_on_paths_fires_at_its_rate_at_a_hub():
    # At g, two parallel edges are proposed too, and are no match.
    edges = [f"h:H -- a{i}:A" for i in range(20)] + [f"g:H -- b{i}:A" for i in [*range(2)] * 10]
    model = ro.Model(["a:A -- h:H -- b:A => a -- h -- b, c:C"], {"C": "c:C"}, init=", ".join(edges))
    expected = 5 * (20 * 19 + 2 * 10 * 10)
    made = ro.simulate(model, [5], seed=1, on="graph").mean["C"][0]
    assert abs(made - expected) < 4 * expected**0.5


def test_a_rule_on_paths_is_not_listed_at_a_hub():
    star = nx.star_graph(D)
    nx.set_node_attributes(star, {v: "S" if v else "I" for v in star}, "colour")
    model = ro.Model(["a:S -- b:I -- c:S => a:R -- b -- c:R"], {"R": "a:R"}, init=star)
    with ro.limits(graph_size=10 * D):
        assert ro.simulate(model, [100], seed=1, on="graph").mean["R"][0] == D


@pytest.mark.parametrize(
    "text",
    [
        "a:A -- b:A -- c:A -- d:B",
        "a:A -- b:A -- c:A -> d:A",
        "a:A -- b:B -- c:A -- d:A -- c",
        "a:A -- b:A -- c:A -- d:B!",
        "a:A -- b:A -- c:A -- d:A -- d, no a -- c",
    ],
)
def test_a_last_leaf_is_counted_as_the_search_lists_it(text):
    (pattern,) = map(input_pattern, rational_sum(ro.observable(text)))
    rng, found = random.Random(0), 0
    # The plan is made to end at a leaf, whichever vertex that is.
    inner = [v for v, near in Host(pattern).near.items() if len(near) > 1]
    leaves = [v for v in range(4) if v not in inner]
    plans = [plan(pattern, (*inner, other)) for other in leaves]
    for size in range(8, 38):
        edges = [make_edge("", rng.random() < 0.2, rng.choices(range(9), k=2)) for _ in range(size)]
        host = Host(Pattern(tuple("AAAAAABBB"), tuple(edges)))
        expected = sum(ways for _, ways in vertex_matches(pattern, host))
        for steps in plans:
            if _is_leaf(steps[-1]):
                assert _count_with_leaf(steps, host) == expected
                found += expected
    assert found


def test_the_ends_of_long_paths_in_a_clique_are_found_once_for_each_vertex(monkeypatch):
    placed = Counter()

    def placements(step, *arguments):
        placed[step.vertex] += 1
        return _placements(step, *arguments)

    monkeypatch.setattr("sympy_ruleops.graphs._matching._placements", placements)
    assert ro.count(ro.observable(" -- ".join("abcdefg")), nx.complete_graph(8)) == perm(8, 7)
    assert list(placed.values())[-1] == 8
