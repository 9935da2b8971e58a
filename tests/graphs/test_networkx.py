import networkx as nx
import pytest

from sympy_ruleops import Graph, RuleOpsError, count, graph, observable
from tests.random_cases import cases, text


@pytest.mark.parametrize(
    ("kind", "written"),
    [
        (nx.Graph, "a -- b -- b"),
        (nx.DiGraph, "a -> b -> b -> a"),
        (nx.MultiGraph, "a -- b -- b -- a -- b"),
        (nx.MultiDiGraph, "a -> b -> b -> a -> b"),
    ],
)
def test_every_kind_of_networkx_graph(kind, written):
    assert Graph.from_networkx(kind([(0, 1), (0, 1), (1, 0), (1, 1)])) == graph(written)


def test_round_trip():
    for draw in cases(150):
        g = graph(text(draw.graph(5, 7)))
        back = Graph.from_networkx(g.to_networkx())
        assert back == g
        assert back.vertices == g.vertices


def test_attributes_written():
    g = graph("a:W -[likes]-> b:B").to_networkx(colour="state", label="kind")
    assert dict(g.nodes(data="state")) == {"a": "W", "b": "B"}
    assert list(g.edges(data="kind")) == [("a", "b", "likes")]


def test_counts_on_the_karate_club():
    club = nx.karate_club_graph()
    triangles = sum(nx.triangles(club).values()) // 3
    assert count(observable("a -- b -- c -- a") / 6, club) == triangles
    cut = nx.cut_size(club, [v for v, side in club.nodes(data="club") if side == "Officer"])
    assert count(observable('a:Officer -- b:"Mr. Hi"'), club, colour="club") == cut


def test_refusals():
    with pytest.raises(RuleOpsError, match="Did you mean 'club'"):
        Graph.from_networkx(nx.karate_club_graph(), colour="clubs")
    with pytest.raises(RuleOpsError, match="networkx graph"):
        Graph.from_networkx([(0, 1)])
