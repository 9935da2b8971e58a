import pickle

import pytest

from sympy_ruleops import Edge, Graph, ParseError, RuleOpsError, graph
from tests.oracle import from_graph, isomorphic
from tests.random_cases import cases, text


@pytest.mark.parametrize(
    ("written", "edges"),
    [
        ("a -- b -> c", [Edge(("a", "b")), Edge(("b", "c"), "", True)]),
        ("a <- b", [Edge(("b", "a"), "", True)]),
        ("a <-[knows]- b", [Edge(("b", "a"), "knows", True)]),
        ("a-[bond]-b", [Edge(("a", "b"), "bond")]),
        ("a -- a -- a", [Edge(("a", "a"))] * 2),
        ("f(a, b, a), g[a, b]", [Edge(("a", "b", "a"), "f", True), Edge(("a", "b"), "g")]),
        ("0", []),
    ],
)
def test_edges(written, edges):
    assert list(graph(written).edges) == edges


def test_a_colour_is_given_once_anywhere():
    assert graph("a -- b, b:B, a:W").vertices == {"a": "W", "b": "B"}


@pytest.mark.parametrize(
    ("written", "place", "reason"),
    [
        ("", (1, 1), "expected"),
        ("a --", (1, 5), "expected a vertex name"),
        ("a,\n b ? c", (2, 4), "found '?'"),
        ("f()", (1, 3), "expected a vertex name"),
        ("a:W -- a:B", (1, 8), "two colours"),
        ("a:W|W", (1, 1), "twice"),
        ("a, b:W|B", (1, 4), "one colour"),
        ("a -- b!", (1, 6), "'!'"),
        ("a => b", (1, 3), "found a rule"),
    ],
)
def test_errors_give_the_place(written, place, reason):
    with pytest.raises(ParseError) as caught:
        graph(written)
    assert (caught.value.line, caught.value.column) == place
    assert reason in caught.value.reason


def test_text_and_pickle_round_trip():
    for draw in cases(100):
        net = draw.graph(5, 7)
        g = graph(text(net))
        assert isomorphic(from_graph(graph(str(g))), net), text(net)
        assert pickle.loads(pickle.dumps(g)) == g


@pytest.mark.parametrize("word", ["two words", 'a"b', "back\\slash", "=>", "0", "ü", "#}", ""])
def test_any_colour_or_label_round_trips(word):
    edges = [Edge((1, 2), word, True), Edge((1, 2, 2), word), Edge((1,), word)]
    g = Graph({1: word, 2: "W"}, edges)
    assert graph(str(g)) == g


def test_disjoint_union():
    assert 2 * graph("a -> b") + graph("a") == graph("a -> b, c -> d, e")


@pytest.mark.parametrize(
    "arguments", [("a -- b",), ({1: "W"}, [Edge((1, 2))]), ({1: 5},), ({1: "a\nb"},)]
)
def test_bad_data_is_refused(arguments):
    with pytest.raises(RuleOpsError):
        Graph(*arguments)
