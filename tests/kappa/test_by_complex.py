"""Kappa's rate `k {k1}`: exact match by match, and in the algebra only where that is proved."""

import pickle
from collections import Counter
from random import Random

import networkx as nx
import numpy as np
import pytest
import sympy

from sympy_ruleops import (
    Graph,
    Model,
    NotClosedError,
    RuleOpsError,
    admissible_matches,
    apply_rule,
    bra,
    commutator,
    distribution,
    evolution_equation,
    explain,
    find_closure,
    hamiltonian,
    ket,
    load,
    rate_equations,
    rule,
    simulate,
    stationary,
    terms,
)
from sympy_ruleops.algebra._by_complex import ByComplex
from sympy_ruleops.algebra._element import Element
from sympy_ruleops.algebra._hooks import to_expr
from sympy_ruleops.graphs._sites._agents import Agent, End, Mark
from sympy_ruleops.graphs._sites._encoding import encoded
from sympy_ruleops.graphs._sites._signature import Signature, agent_type
from sympy_ruleops.models._site_space import site_degrees
from sympy_ruleops.models._validity import is_finite
from sympy_ruleops.rewriting._site_rules import site_observable, site_rule
from tests.random_cases import seeds

A = agent_type("%agent: A(x[x.B], y[y.B])")
B = agent_type("%agent: B(x[x.A], y[y.A])")
SIGNATURE = Signature([A, B])


def agent(kind, **links):
    return Agent(kind, {}, links)


def bound(site):
    return agent(A, **{site: End(1, site)}), agent(B, **{site: End(0, site)})


def element(rules):
    return to_expr(Element({sympy.S.One: rules}))


def binding(rate, **context):
    """A binds B on y, from one AB that is bound on x, one A and one B."""
    free = agent(A, y=Mark.FREE, **context), agent(B, y=Mark.FREE)
    mixture = tuple(x.completed() for x in (*bound("x"), agent(A), agent(B)))
    return Model(
        {"bind": rate * element(site_rule(SIGNATURE, free, bound("y")))},
        {"y": element(site_observable(SIGNATURE, bound("y")))},
        init=Graph._of(encoded(SIGNATURE, mixture)),
        degrees=list(site_degrees(SIGNATURE)),
    )


@pytest.mark.parametrize(("within", "total"), [(1, 4), (0, 3), (10, 13)])
def test_total_rates_are_those_of_kasim(within, total):
    model = binding(ByComplex(1, within))
    assert bra * (model.rules["bind"] * ket(model.init)) == total
    law = distribution(model, [0.1], on="graph")
    assert law.probability({"y": 0})[0] == pytest.approx(np.exp(-0.1 * total))
    runs = simulate(model, [0.1], runs=400, seed=1, on="graph")
    assert np.mean(runs.samples["y"] == 0) == pytest.approx(np.exp(-0.1 * total), abs=0.07)


@pytest.mark.parametrize("seed", seeds(12))
def test_action_agrees_with_listing_the_matches(seed):
    random = Random(seed)
    network = nx.gnm_random_graph(6, random.randint(1, 5), seed=seed)
    graph = Graph.from_networkx(network)
    text = random.choice(["a, b => a -- b", "a -- b, c* => a, b", "a, b, no a -- _ => a -- b"])
    move, expected = rule(text), Counter()
    for match in admissible_matches(move, graph):
        first, *others = match.vertices.values()
        within = all(nx.has_path(network, first, other) for other in others)
        expected[ket(apply_rule(move, match, graph))] += 7 if within else 2
    assert terms(ByComplex(2, 7) * move * ket(graph)) == expected
    assert terms(sympy.Mul(ByComplex(2, 7), move, ket(graph))) == expected


def test_forests_stay_forests_in_every_method():
    grow = ByComplex(1, 0) * rule("a, b => a -- b")
    model = Model({"grow": grow}, {"edges": "1/2 * {a -- b}"}, init="a, b, c, d")
    assert simulate(model, steps=[9], runs=5, seed=1).mean["edges"] == [3]
    assert simulate(model, [50], runs=5, seed=1).mean["edges"] == [3]
    assert distribution(model, steps=[9]).mean["edges"] == pytest.approx([3])
    assert stationary(model).mean("edges") == 3


@pytest.mark.slow
def test_a_rate_that_depends_on_counts_too():
    n = sympy.Symbol("n")
    h = ByComplex(n, 1 / n) * rule("a, b => a -> b")
    model = Model({"h": h}, {"n": "a -- b", "new": "a -> b"}, init="a -- b, c")
    first = distribution(model, steps=[1], on="graph")
    assert first.mean["new"] == pytest.approx([1])
    runs = simulate(model, [0.1], runs=400, seed=1)
    assert np.mean(runs.samples["new"] == 0) == pytest.approx(np.exp(-0.1 * (4 * 2 + 1)), abs=0.07)


def test_the_algebra_takes_reactants_that_are_never_in_one_complex():
    k, k1 = sympy.symbols("k k1", positive=True)
    proved, plain = (binding(rate, x=Mark.FREE) for rate in (ByComplex(k, k1), k))
    assert proved.hamiltonian == plain.hamiltonian
    assert evolution_equation(find_closure(proved)).jumps == (
        evolution_equation(find_closure(plain)).jumps
    )
    assert pickle.loads(pickle.dumps(proved)).rules == proved.rules


def test_no_reactants_of_the_egf_model_are_ever_in_one_complex(corpus):
    model = load(corpus / "kappa-bonds" / "egfr_net.ka")
    assert sum(h.has(ByComplex) for h in model.rules.values()) == 15
    assert not model.hamiltonian.has(ByComplex)


def test_the_proof_needs_the_degrees():
    with pytest.raises(NotClosedError, match="one complex"):
        evolution_equation(binding(ByComplex(1, 0), x=Mark.FREE).replace(degrees=()))


@pytest.mark.parametrize(
    "analysis", [evolution_equation, find_closure, explain, rate_equations, Model.hamiltonian.fget]
)
def test_the_algebra_refuses_by_name(analysis):
    with pytest.raises(NotClosedError, match=r"(?s)rule 'bind'.*reaction_network.*simulate"):
        analysis(binding(ByComplex(1, 0)))


def test_the_rate_is_no_number_in_products():
    move = rule("a, b => a -- b")
    h = ByComplex(1, 0) * move
    attempts = [
        lambda: h * h,
        lambda: move * h,
        lambda: h**2,
        lambda: h.adjoint(),
        lambda: sympy.Mul(bra, h, ket("a, b")),
        lambda: bra * h,
        lambda: commutator(h, rule("a => 0")),
        lambda: hamiltonian(h),
    ]
    for attempt in attempts:
        with pytest.raises(RuleOpsError, match="one complex"):
            attempt()


def test_a_negative_case_is_refused():
    with pytest.raises(RuleOpsError, match="negative"):
        binding(ByComplex(1, -1))


def test_growth_at_such_a_rate_is_seen():
    model = Model({"grow": ByComplex(1, 0) * rule("a, b => a, b, c")}, {"n": "a"}, init="a, b")
    assert not is_finite(model, {})
