"""`reaction_network`, against the action of rules on whole graphs and against other engines."""

import pickle
import random
from collections import Counter

import numpy as np
import pytest
import sympy
from sympy import Symbol

import sympy_ruleops as ops
from sympy_ruleops import Graph, LimitError, Model, RuleOpsError, graph, reaction_network
from sympy_ruleops.algebra._by_complex import ByComplex
from sympy_ruleops.moments._formula_side import _Slope
from sympy_ruleops.moments._polynomial_side import polynomial_side
from tests.random_cases import seeds

DIMERS = Model(
    {
        "bind": "k * {a!, b! => a -- b}",
        "part": "c * {a -- b => a, b}",
        "idle": "{a -- b -- c => a, b, c}",
    },
    {"bonds": "{a -- b} / 2", "strangers": "{a, b, no a -- b}"},
    params={"k": 1, "c": 2, "N": 5},
    init={graph("a"): "N"},
)


def whole_graph(network, state):
    return sum((int(n) * network.graphs[name] for name, n in state.items()), Graph())


def network_steps(network, state):
    """The total rate to each next graph, by the network."""
    values = {Symbol(name): sympy.S(state.get(name, 0)) for name in network.species}
    rates = Counter()
    for reaction in network.reactions:
        if reaction.mass_action and not Counter(reaction.reactants) <= state:
            continue
        if (rate := reaction.propensity.xreplace(values)) != 0:
            after = state + Counter(reaction.products) - Counter(reaction.reactants)
            rates[whole_graph(network, after)] += rate
    return dict(rates)


def assert_same_generator(model, network, state):
    """One row of the master equation, and the observables, against the algebra."""
    host = whole_graph(network, state)
    acted = ops.terms(sympy.Add(*model.rules.values()) * ops.ket(host))
    assert network_steps(network, state) == {after.graph: rate for after, rate in acted.items()}
    values = {Symbol(name): sympy.S(state.get(name, 0)) for name in network.species}
    for name, observable in model.observables.items():
        assert network.observables[name].xreplace(values) == ops.count(observable, host)


def random_rule(rng):
    """A rule that adds no edge, and so lets no complex grow."""
    names = "abc"[: rng.randint(1, 3)]
    left = {v: f"{v}:{rng.choice('PQ')}" for v in names}
    pairs = [(v, w) for v in names for w in names if v < w]
    edges = [f"{v} -- {w}" for v, w in pairs if rng.random() < 0.3]
    conditions = [f"no {v} -- {w}" for v, w in pairs if rng.random() < 0.25]
    conditions += [f"no {v} -- _:{rng.choice('PQ')}" for v in names if rng.random() < 0.15]
    if len(names) > 1 and rng.random() < 0.2:
        conditions.append("no a -- _ except b")
    pattern = ", ".join([*left.values(), *edges, *conditions])
    kept = [v for v in names if rng.random() < 0.8]
    stars = {v: "*" if v not in kept and rng.random() < 0.7 else "" for v in names}
    right = [f"{v}:{rng.choice('PQ')}" for v in kept] + ["n:P"] * (rng.random() < 0.2)
    right += [e for e in edges if e[0] in kept and e[-1] in kept and rng.random() < 0.6]
    marked = ", ".join([*(left[v] + stars[v] for v in names), *edges, *conditions])
    return f"{{{marked} => {', '.join(right) or 0}}}", f"{{{pattern}}}"


@pytest.mark.parametrize("seed", seeds(12))
def test_random_models_have_the_master_equation_of_their_networks(seed):
    rng = random.Random(seed)
    rules, patterns = zip(*(random_rule(rng) for _ in range(3)), strict=True)
    rules = [f"{2**i} * {rule}" for i, rule in enumerate(rules)]
    rules.append(rng.choice(["{a:P!, b:P! => a -- b}", "{a:P!, b:Q! => a -- b, a -- b}"]))
    seeds = rng.choice(["a:P -- b:Q -- c:P", "a:P -- b:P, a -- b, c:Q", "a:P -- a, b:Q -- c:Q"])
    model = Model(rules, patterns, init={graph(seeds): "N"})
    network = reaction_network(model)
    for _ in range(3):
        state = Counter(rng.choices(network.species, k=2))
        state[rng.choice(list(state))] += 1
        assert_same_generator(model, network, state)


def test_symmetry_factors_parameters_and_idle_rules():
    network = reaction_network(DIMERS)
    assert list(map(str, network.reactions)) == ["2 S1 -> S2 @ k", "S2 -> 2 S1 @ 2*c"]
    assert network.graphs == {"S1": graph("a"), "S2": graph("a -- b")}
    assert network.init == {"S1": network.symbols["N"], "S2": 0}
    assert network.params == DIMERS.params
    assert network.idle_rules == ("idle",)
    assert "idle" in str(network) and "a -- b" in str(network)


def test_what_only_cancelled_terms_would_make_is_no_species():
    link = "{a:A, b:B => a -- b} - {a:A -- b:B => a -- b, a -- b}"
    model = Model([f"{link} - {{a:A, b:B, no a -- b => a -- b}}", "{a:A -- b:B => a, b}"])
    network = reaction_network(model.replace(init="a:A -- b:B"))
    assert len(network.species) == 3 and network.idle_rules == ("rule_1",)


def test_a_negative_term_with_a_bystander_joins_its_positive_one():
    model = Model(["2 * {a:A => a:B} - {a:A, c:C => a:B, c:C}"], init="a:A, b:A, c:C")
    network = reaction_network(model)
    assert [reaction.mass_action for reaction in network.reactions] == [False]
    assert_same_generator(model, network, Counter(S1=3, S2=1))


@pytest.mark.parametrize("rate", ["1 / (A - 1)", "A + bonds", "1 / (A * (A - 1))"])
def test_rates_that_depend_on_observables(rate):
    model = Model(
        [f"{rate} * {{a:A!, b:A! => a:B -- b:B}}", "{a:B -- b:B => a:A, b:A}"],
        {"A": "{a:A}", "bonds": "{a:B -- b:B} / 2"},
        init=5 * graph("a:A"),
    )
    expected = ops.distribution(model, [0.3], on="graph")
    found = ops.distribution(reaction_network(model), [0.3])
    assert found.mean["bonds"] == pytest.approx(expected.mean["bonds"], rel=1e-7)


@pytest.mark.parametrize(("within", "total"), [(1, 4), (0, 3), (10, 13)])
def test_the_rate_within_a_complex_is_that_of_kasim(within, total):
    rule = ops.rule("a:A, b:B, no a -[y]- _, no b -[y]- _ => a -[y]- b")
    model = Model(
        [ByComplex(1, within) * rule], ["{a:A -[x]- b:B}"], init="a:A -[x]- b:B, c:A, d:B"
    )
    network = reaction_network(model)
    assert sum(network_steps(network, +Counter(network.init)).values()) == total


def test_many_copies_of_a_vertex_that_never_binds():
    fuel = ", ".join(f"t{i}:T" for i in range(20))
    model = Model([f"{{a:A, {fuel} => a:B}}"], init={graph("a:A"): 1, graph("t:T"): "N"})
    assert list(map(str, reaction_network(model).reactions)) == ["S1 + 20 S2 -> S3 @ 1"]


def test_a_polymer_shows_the_complexes_that_grow():
    model = Model({"grow": "{a:E, b:M => a:I -> b:E}"}, init={graph("a:E, b:M"): "N"})
    with pytest.raises(LimitError, match=r"(?s)keep growing.*a:I -> b:E .*'grow'") as caught:
        reaction_network(model)
    assert caught.value.limit == "complex_growth"


def test_few_vertices_make_a_finite_network_that_keeps_its_initial_state():
    model = Model(["{a, b, no a -- b => a -- b}"], init="a, b, c, d")
    with ops.limits(complex_growth=20):
        network = reaction_network(model)
    # The connected simple graphs with up to four vertices: OEIS A001349.
    assert len(network.species) == 1 + 1 + 2 + 6 and not network.is_complete
    assert_same_generator(model, network, Counter(S1=2, S2=1))
    with pytest.raises(RuleOpsError, match="only the reactions"):
        network.replace(init={"S1": 5})


def test_species_avoid_the_names_of_the_model():
    model = Model(["S2 * {a:A => a:B}"], {"S1": "{a:A}"}, init="a:A")
    assert reaction_network(model).observables == {"S1": Symbol("X1")}


def test_refusals():
    with pytest.raises(RuleOpsError, match="initial graph"):
        reaction_network(DIMERS.replace(init={"bonds": 3}))
    with pytest.raises(RuleOpsError, match="graph Model"):
        reaction_network(ops.ReactionNetwork("X -> 0 @ 1"))


def test_pickles_and_copies_keep_the_graphs():
    network = reaction_network(DIMERS)
    for copy in pickle.loads(pickle.dumps(network)), network.replace(params={"k": 1}):
        assert copy == network and str(copy) == str(network)
        assert (copy.graphs, copy.idle_rules) == (network.graphs, network.idle_rules)


def test_a_pickle_from_before_species_had_graphs_opens():
    network = ops.ReactionNetwork("X -> 0 @ 1")
    old = ops.ReactionNetwork.__new__(ops.ReactionNetwork)
    new_fields = {"graphs", "idle_rules", "is_complete"}
    vars(old).update({k: v for k, v in network.__getstate__().items() if k not in new_fields})
    assert old.replace() == network and str(old) == "X -> 0 @ 1" and old.graphs == {}


@pytest.mark.slow
def test_roadrunner_runs_the_exported_network(tmp_path):
    roadrunner = pytest.importorskip("roadrunner")
    ops.save(reaction_network(DIMERS), tmp_path / "dimers.xml")
    engine = roadrunner.RoadRunner(str(tmp_path / "dimers.xml"))
    bonds = engine.simulate(0, 20, 2, ["bonds"])[-1, 0]
    # At rest, k X (X - 1) = 2 c bonds, where X = 5 - 2 bonds.
    x = Symbol("x")
    assert bonds == pytest.approx(float(min(sympy.solve((5 - 2 * x) * (4 - 2 * x) - 4 * x))), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "species", "reactions"),
    [
        ("abc.ka", 10, 11),
        ("101.ka", 6, 9),
        ("sym.ka", 4, 3),
        ("protein2x2.ka", 17, 46),
        ("Repressilator.ka", 19, 45),
        ("kin_phos_3.ka", 66, 288),
        ("egfr_net.ka", 356, 3749),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is skipped")
def test_the_corpus_has_the_species_that_bionetgen_finds(corpus, file, species, reactions):
    network = reaction_network(ops.load(min(corpus.glob(f"kappa*/{file}"))))
    assert (len(network.species), len(network.reactions)) == (species, reactions)


def test_large_rate_equations_are_integrated_as_their_formulas_say():
    reactions = [f"X{i} + X{i * i % 40} <-> X{(i + 7) % 40} @ {i + 1} * k, 1/3" for i in range(40)]
    reactions += [f"X{i} <-> 0 @ k, {i}" for i in range(40)]
    start = {f"X{i}": i % 3 for i in range(40)}
    equations = ops.rate_equations(ops.ReactionNetwork(reactions, params={"k": 2}, init=start))
    side = polynomial_side(equations.equations, {"k": sympy.S(2)})
    formulas = _Slope(equations.equations, {"k": sympy.S(2)})
    y, step = np.linspace(0, 2, 40), np.linspace(1, -1, 40)
    assert side.slope(0, y) == pytest.approx(formulas(0, y))
    # A central difference is exact for a quadratic.
    difference = (formulas(0, y + step) - formulas(0, y - step)) / 2
    assert side.jacobian(0, y) @ step == pytest.approx(difference)


def test_saved_networks_name_their_complexes(tmp_path):
    network = reaction_network(DIMERS)
    for name in ("dimers.ruleops", "dimers.xml", "dimers.ka"):
        ops.save(network, tmp_path / name)
        assert "a -- b" in (tmp_path / name).read_text()
        assert ops.load(tmp_path / name) == network


def test_equations_say_what_the_species_are():
    assert "S2 is {a -- b}" in str(ops.evolution_equation(reaction_network(DIMERS)))
