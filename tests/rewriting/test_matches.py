import pytest

from sympy_ruleops import (
    Match,
    Rule,
    RuleOpsError,
    admissible_matches,
    apply_rule,
    compose,
    graph,
    rule,
)


@pytest.mark.parametrize(
    ("written", "host", "number"),
    [
        ("a -- a => a", "x -- x", 1),
        ("a -- b => a, b", "x -- y", 2),
        ("a -- b => a, b", "x -- x", 0),
        ("a -- b => a, b", "x -> y", 0),
        ("a -> b, a -> b => a, b", "x -> y, x -> y, x -> y", 6),
        ("a -> b => a", "x -> y, x -> y", 0),
        ("f[a, b, c] => 0", "f[x, y, z]", 6),
        ("f(a, b, c) => 0", "f(x, y, z)", 1),
        ("a => 0", "f(x, y, z)", 0),
        ("0 => a", "0", 1),
    ],
)
def test_number_of_matches(written, host, number):
    assert len(admissible_matches(rule(written), graph(host))) == number


def test_recolouring_keeps_edges_and_names():
    r, host = rule("a:W => a:B"), graph("x:W -> y:B")
    (match,) = admissible_matches(r, host)
    assert str(apply_rule(r, match, host)) == "x:B -> y:B"


def test_composites_of_deletion_after_creation():
    second, first = rule("a => 0"), rule("0 => a")
    found = {Rule(compose(second, m, first)) for m in admissible_matches(second, first)}
    assert found == {rule("0 => 0"), rule("a => b")}


@pytest.mark.parametrize(
    ("written", "match", "host"),
    [
        ("a => 0", Match({"a": "x"}, {}), "x -> y"),
        ("a => 0", Match({}, {}), "x"),
        ("a => 0", Match({"a": "z"}, {}), "x"),
        ("a => 0", {"a": "x"}, "x"),
        ("a:W => 0", Match({"a": "x"}, {}), "x:B"),
        ("a, b => a -> b", Match({"a": "x", "b": "x"}, {}), "x, y"),
        ("a -> b => a, b", Match({"a": "y", "b": "x"}, {0: 0}), "x -> y"),
        ("a -> b => a, b", Match({"a": "x", "b": "y"}, {}), "x -> y"),
        ("a -> b => a, b", Match({"a": "x", "b": "y"}, {0: -1}), "x -> y"),
        ("a -> b => a, b", Match({"a": "x", "b": "y"}, {0: "0"}), "x -> y"),
        ("a -> a -> a => a", Match({"a": "x"}, {0: 0, 1: 0}), "x -> x -> x"),
    ],
)
def test_apply_rule_refuses(written, match, host):
    with pytest.raises(RuleOpsError, match="not admissible"):
        apply_rule(rule(written), match, graph(host))


@pytest.mark.parametrize(
    ("second", "match", "first"),
    [
        ("a => 0", Match({"a": "a"}, {}), "a => a -> a"),
        ("a -> a => a", Match({"a": "a"}, {}), "0 => a"),
        ("a -> a => a", Match({}, {0: 0}), "a => a -> a"),
        ("a:W => 0", Match({"a": "a"}, {}), "a:W => a:B"),
    ],
)
def test_compose_refuses(second, match, first):
    with pytest.raises(RuleOpsError, match="not admissible"):
        compose(rule(second), match, rule(first))


def test_a_sum_of_rules_is_refused():
    with pytest.raises(RuleOpsError, match="single rule"):
        admissible_matches(rule("a:W|B => 0"), graph("x:W"))
