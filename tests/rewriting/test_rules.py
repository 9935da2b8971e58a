import pickle

import networkx as nx
import pytest

from sympy_ruleops import ParseError, Rule, RuleOpsError, graph, observable, rule
from tests.random_cases import cases, text


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("a:W => a", "a:W => a:W"),
        ("u:W|B => u -- u", "{u:W => u -- u} + {u:B => u -- u}"),
        ("a:W => a:W|B", "{a:W => a:W} + {a:W => a:B}"),
        ("a:W|B, b:W|B => 0", "{a:W, b:W => 0} + 2*{a:W, b:B => 0} + {a:B, b:B => 0}"),
        ("a:W! -- b:B => a, b", "a:W -- b:B => c:W, b"),
        ("0 => 0", "1"),
    ],
)
def test_shorthand(short, long):
    assert rule(short) == rule(long)


def test_keeping_a_vertex_differs_from_recreating_it():
    assert observable("a") == rule("a => a") != rule("a => b") == observable("a!")


@pytest.mark.parametrize(
    ("written", "column"), [("a => a!", 6), ("a -- b", 7), ("a =>", 5), ("a => b => c", 8)]
)
def test_errors_give_the_place(written, column):
    with pytest.raises(ParseError) as caught:
        rule(written)
    assert caught.value.column == column


def test_round_trips():
    for draw in cases(150):
        r = rule(text(draw.any_rule()))
        assert rule(str(r)) == rule(str(r.linear_rule)) == r
        assert pickle.loads(pickle.dumps(r.linear_rule)) == r.linear_rule
        assert Rule.from_span(r.output, r.interface, r.input) == r


def test_a_vertex_can_lose_its_colour():
    r = Rule.from_span("a", "a", "a:W")
    assert r.output == graph("a")
    assert rule(str(r)) == r


def test_a_kept_edge_is_one_deleted_and_recreated():
    kept = Rule.from_span("a -> b -> c", "a -> b", "a -> b")
    assert kept == Rule.from_span("a -> b -> c", "a, b", "a -> b") == rule("a -> b => a -> b -> c")


def test_span_with_explicit_maps():
    arc = nx.DiGraph([(0, 1)])
    r = Rule.from_span(arc, "x, y", arc, to_output={"x": 1, "y": 0}, to_input={"x": 0, "y": 1})
    assert r == rule("a -> b => b -> a")


@pytest.mark.parametrize(
    ("span", "reason"),
    [
        (("a", "a", "b"), "image of its own in the input"),
        (("a", "a, b", "a, b", {"a": "a", "b": "a"}), "image of its own in the output"),
        (("a:B", "a:W", "a:W"), "colour"),
        (("b -> a", "a -> b", "a -> b"), "edge that the output lacks"),
    ],
)
def test_a_span_must_be_of_monomorphisms(span, reason):
    with pytest.raises(RuleOpsError, match=reason):
        Rule.from_span(*span)
