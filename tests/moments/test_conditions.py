"""Moment equations of models with `no` and `*`, against the master equation of the oracle."""

import random
from functools import cache
from itertools import product
from math import prod

import pytest

from sympy_ruleops import Model, count, graph, moment_equations
from tests import oracle
from tests.oracle import Anyone, Net, No, Span
from tests.random_cases import FUZZ, renamed, seeds, text

SIMPLE = ["a:S|I -- b:S|I -- a"]


def net(colours, *edges, no=(), loose=""):
    """The vertices are a, b, ... in turn. An edge, or the ends of an absent one, is a pair."""
    return Net(
        dict(zip("abcdef", colours, strict=False)),
        tuple(("", False, tuple(ends)) for ends in edges),
        no=tuple(No("", False, tuple(ends)) for ends in no),
        loose=frozenset(loose),
    )


#: None of these makes a parallel edge.
RULES = [
    Span(net("SI", no=["ab"]), net("SI", "ab")),
    Span(net("SS", no=["ab"]), net("SS", "ab")),
    Span(net("SI", no=["ab"]), net("II")),
    Span(net("S", no=[("a", Anyone("I"))]), net("I")),
    Span(net("SI", "ab", no=[("a", Anyone("I"))]), net("II", "ab")),
    Span(net("I", no=[("a", Anyone())]), net("S")),
    Span(net("I", loose="a"), net("")),
    Span(net("SI", "ab", loose="b"), net("S")),
    Span(net("SI", "ab"), net("SI")),
    Span(net("I"), net("S")),
    Span(net(""), net("S")),
]
PATTERNS = [
    net("I"),
    net("SI", "ab"),
    net("SI", no=["ab"]),
    net("SS", no=["ab"]),
    net("S", no=[("a", Anyone("I"))]),
    net("S", no=[("a", Anyone())]),
]


def random_host(rng, is_simple):
    pairs = [a + b for a in "abcde" for b in "abcde" if a < b]
    edges = rng.sample(pairs, 3) if is_simple else rng.choices([*pairs, "aa"], k=4)
    return net(rng.choices("SI", k=5), *edges)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "order"),
    [*product(seeds(12), [1]), *product([10, 11, 14, 19, 23][: 5 if FUZZ else 3], [2])],
)
def test_each_equation_is_that_of_the_master_equation(seed, order):
    """The law is linear in the initial one, so the slopes at single graphs decide."""
    rng, is_simple = random.Random(seed), seed % 2
    spans = [(rng.randint(1, 5), span) for span in rng.sample(RULES, 3)]
    patterns = dict(zip("PQ", rng.sample(PATTERNS, 2), strict=True))
    hosts = (random_host(rng, is_simple) for _ in range(100))
    host = next(h for h in hosts if any(any(oracle.derivations(span, h)) for _, span in spans))
    model = Model(
        [f"{rate} * {{{text(span)}}}" for rate, span in spans],
        {name: text(pattern) for name, pattern in patterns.items()},
        init=text(host),
        forbid=SIMPLE if is_simple else [],
    )
    found = moment_equations(model, order, motif_size=2)
    states, rates = [host], []
    for rate, span in spans:
        for result in oracle.derivations(span, host):
            names = {v: f"v{i}" for i, v in enumerate(result.colours)}
            states.append(renamed(result, names.get))
            rates.append(rate)

    @cache
    def values(x):
        if x.name in patterns:
            return [oracle.count(patterns[x.name], state) for state in states]
        return [count(found.motifs[x], graph(text(state))) for state in states]

    def moments(x):
        return [prod(row) for row in zip(*map(values, x.factors), strict=True)]

    at_host = {x: moments(x)[0] for x in (*found.unknowns, *found.open)}
    assert found.init == {x: at_host[x] for x in found.unknowns}
    for x, slope in found.equations.items():
        before, *after = moments(x)
        expected = sum(rate * (y - before) for rate, y in zip(rates, after, strict=True))
        assert slope.xreplace(at_host) == expected, x


def test_the_missing_edges_of_a_simple_graph_are_binomial():
    rules = ["1/2 * {a, b, no a -- b => a -- b}", "{a -- b => a, b}"]
    model = Model(rules, {"M": "a, b, no a -- b"}, init="a, b, c, d, e", forbid=["a -- b -- a"])
    result = moment_equations(model, 2).integrate(30)
    assert result.mean["M"][0] == pytest.approx(2 * 10 * 2 / 3)
    assert result.sd["M"][0] ** 2 == pytest.approx(4 * 10 * 2 / 9)
