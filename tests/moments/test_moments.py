import pickle
from functools import cache
from math import prod

import numpy as np
import pytest
import sympy
from sympy import Rational, Symbol, exp

from sympy_ruleops import (
    EvolutionEquation,
    LimitError,
    Model,
    ReactionNetwork,
    RuleOpsError,
    RuleOpsWarning,
    count,
    graph,
    ket,
    limits,
    load,
    loads,
    moment_equations,
    observable,
    terms,
)
from tests.master import law, network_law

KINDS = ["raw", "central", "cumulant"]
Z = Symbol("z")
SSI, ISI = "a:S -- b:S -- c:I", "a:I -- b:S -- c:I"


@pytest.fixture(scope="module")
def brusselator(examples):
    return load(examples / "brusselator.ruleops")


@pytest.fixture(scope="module")
def sis(examples):
    return load(examples / "sis.ruleops")


@pytest.fixture(scope="module")
def growth():
    rules = ["kB * {a => b -> a}", "kP * {b -> a => b -> a, c -> a}"]
    patterns = {"V": "{a}", "E": "b -> a", "C": "b -> a, c -> a"}
    return Model(rules, patterns, params={"kB": 0.5, "kP": 0.25}, init="b -> a, b -> a")


def same(a, b):
    return sympy.cancel(a - b) == 0


def statistic(moment, weights, value):
    """A moment of any kind from a law, by its definition. `value` gives a count in each state."""
    columns = [np.array(value(x), dtype=float) for x in moment.factors]
    if moment.statistic == "cumulant":
        return sum(
            (-1) ** (len(blocks) - 1)
            * prod(range(1, len(blocks)))
            * prod(weights @ prod(columns[i] for i in block) for block in blocks)
            for blocks in sympy.utilities.iterables.multiset_partitions(len(columns))
        )
    centre = moment.statistic == "central"
    return weights @ prod(c - centre * (weights @ c) for c in columns)


def check_slopes(equations, law_at, value, t=0.3, step=1e-4):
    """Each equation, open or not, holds for the true moments."""

    def true(symbols, time):
        found = law_at(time)
        weights, column = np.array([*found.values()]), cache(lambda x: [value(x, s) for s in found])
        return {x: statistic(x, weights, column) for x in symbols}

    system = equations.system
    now = true([*equations.unknowns, *equations.open], t)
    now |= {system.symbols[name]: v for name, v in system.params.items()}
    before, after = (true(equations.unknowns, t + d) for d in (-step, step))
    for x, slope in equations.equations.items():
        expected = (after[x] - before[x]) / (2 * step)
        assert float(slope.xreplace(now)) == pytest.approx(expected, rel=1e-5, abs=1e-5), x


def test_the_brusselator_has_its_published_equations(brusselator):
    found = moment_equations(brusselator, 2)
    q, c2, c3, c4 = brusselator.symbols.values()

    def m(i, j):
        return found.moment(*"X" * i, *"Y" * j)

    assert same(found.equations[m(1, 0)], c3 + q * (m(2, 1) - m(1, 1)) - (c2 + c4) * m(1, 0))
    assert same(
        found.equations[m(0, 2)],
        c2 * (m(1, 0) + 2 * m(1, 1)) + q * (m(2, 1) + 2 * m(1, 2) - m(1, 1) - 2 * m(2, 2)),
    )
    assert not found.is_exact
    assert found.open == (m(2, 1), m(1, 2), m(3, 1), m(2, 2))
    assert found.init[m(1, 1)] == 20000
    normal = found.close("Gaussian")
    assert not normal.open and not normal.is_exact
    assert same(
        normal.substitutions[m(2, 1)],
        m(0, 1) * m(2, 0) + 2 * m(1, 0) * m(1, 1) - 2 * m(0, 1) * m(1, 0) ** 2,
    )
    third = moment_equations(brusselator, 2, "Log_Normal").substitutions
    assert third[m(3, 1)] == m(2, 0) ** 3 * m(1, 1) ** 3 / (m(1, 0) ** 6 * m(0, 1) ** 2)
    mirrored = moment_equations(loads("reaction X + 2 Y -> 3 Y @ 1"), 2, "lognormal")
    assert mirrored.substitutions[m(1, 3)] == (
        m(0, 2) ** 3 * m(1, 1) ** 3 / (m(0, 1) ** 6 * m(1, 0) ** 2)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_open_equations_hold_for_the_master_equation(kind):
    network = loads(
        "reaction 2 X + Y -> 3 X @ 0.05\nreaction X -> Y @ 1\nreaction 2 Y -> X @ 0.2\n"
        "init X = 4, Y = 3"
    )
    check_slopes(
        moment_equations(network, 4, kind=kind),
        lambda t: network_law(network, {}, t, 7),
        lambda x, state: state["XY".index(x.name)],
    )


@pytest.mark.parametrize("kind", KINDS)
def test_equations_are_in_sympys_normal_form(brusselator, kind):
    for slope in moment_equations(brusselator, 3, kind=kind).equations.values():
        assert all(x.func(*x.args) == x for x in sympy.preorder_traversal(slope) if x.args)


def graph_law(model):
    h = sympy.Add(*model.rules.values()).subs(
        {model.symbols[n]: v for n, v in model.params.items()}
    )

    @cache
    def successors(state):
        return [(k.graph, float(rate)) for k, rate in terms(h * ket(state)).items()]

    return lambda t: law(model.init, successors, t)


@pytest.mark.parametrize(("order", "kind", "size"), [(1, "raw", 3), (2, "cumulant", None)])
def test_motif_equations_hold_for_the_master_equation(sis, order, kind, size):
    model = sis.replace(init="a:I -- b:S -- c:S -- a, c -- d:S, c -- e:S", params={"tau": 2})
    found = moment_equations(model, order, kind=kind, motif_size=size)
    motifs = found.motifs
    check_slopes(found, graph_law(model), cache(lambda x, state: count(motifs[x], state)))


@pytest.mark.parametrize(
    ("closure", "order", "moment"),
    [
        ("normal", 2, lambda n: sympy.expand(sympy.diff(exp(3 * Z + Z**2), Z, n).subs(Z, 0))),
        ("poisson", 1, lambda n: sympy.bell(n, 3)),
        ("poisson", 3, lambda n: sympy.bell(n, 3)),
        ("log-normal", 3, lambda n: 3**n * 2 ** (n * n)),
        ("derivative matching", 3, lambda n: 3**n * 2 ** (n**3)),
        ("zero", 2, lambda n: 3**n + sympy.binomial(n, 2) * 3 ** sympy.S(n - 2) * 5),
    ],
)
def test_a_closure_is_exact_for_its_own_family(closure, order, moment):
    found = moment_equations(loads("reaction 3 X -> 0 @ 1"), order, closure)
    values = {x: moment(len(x.factors)) for x in found.unknowns}
    assert len(found.substitutions) == 2
    for x, value in found.substitutions.items():
        assert value.xreplace(values) == moment(len(x.factors))


@pytest.mark.parametrize("closure", ["zero", "normal", "poisson", "log-normal", "DM"])
def test_the_kind_does_not_change_the_curves(brusselator, closure):
    raw, *others = (moment_equations(brusselator, 2, closure, kind=k).integrate(1) for k in KINDS)
    assert "closure" in raw.approximation
    for other in others:
        assert other.mean["X"] == pytest.approx(raw.mean["X"], rel=1e-6)
        assert other.sd["Y"] == pytest.approx(raw.sd["Y"], rel=1e-6)


def test_sis_has_the_usual_pair_equations(sis):
    found = moment_equations(sis)
    m, (tau, gamma) = found.moment, sis.symbols.values()
    slope = gamma * (m("II") - m("SI")) + tau * (m(SSI) - m(ISI) - m("SI"))
    assert same(found.equations[m("SI")], slope)
    assert set(found.open) == {m(SSI), m(ISI)}
    assert found.motifs[m(SSI).factors[0]] == observable(SSI)
    assert m("a:S -- b:I") == m("SI")
    n = Symbol("n")
    with pytest.warns(RuleOpsWarning, match="the degree is given as n"):
        pair = found.close("pair", degree=n)
    assert same(pair.substitutions[m(SSI)], (n - 1) / n * m("SS") * m("SI") / m("S"))
    default = found.close("pair")
    assert "degree 3" in default.approximation
    assert pair.integrate(1, {"n": 3}).mean["I"] == pytest.approx(default.integrate(1).mean["I"])
    multi = moment_equations(sis.replace(forbid=()))
    assert same(multi.equations[m("SI")], slope - tau * multi.moment("a:S -- b:I -- a"))


def test_a_closure_brings_the_motifs_that_it_needs(sis):
    alone = moment_equations(sis.replace(observables={"I": "{a:I}"}), 1, "pair").integrate(2)
    assert alone.names == ("I",)
    assert alone.mean["I"] == pytest.approx(moment_equations(sis, 1, "pair").integrate(2).mean["I"])


def test_the_degree_of_an_irregular_graph_is_stated(sis):
    with pytest.warns(RuleOpsWarning, match="far from regular"):
        found = moment_equations(sis.replace(init="a:I -- b:I -- c:I"), 1, "pair")
    assert "degree 4/3, the mean" in str(found)
    assert 0 < found.integrate(1).mean["I"][0] < 3
    with pytest.raises(RuleOpsError, match="degree=4"):
        moment_equations(sis.replace(init=None), 1, "pair")


def test_mean_field_sis_is_logistic(sis):
    result = moment_equations(sis, 1, "mean field").integrate([0, 1])
    level = 10 * (1 - 1 / 3)
    assert result.mean["I"][1] == pytest.approx(level / (1 + (level - 1) * np.exp(-2)))
    assert result.mean["SI"] == pytest.approx(0.3 * result.mean["S"] * result.mean["I"])


def test_second_order_pair_closure_follows_the_master_equation_at_first(sis):
    model = sis.replace(init="a:I -- b:S -- c:S -- d:S -- e:S -- f:S -- g:S -- a")
    true = graph_law(model)(0.2)
    infected = np.array([float(count(sis.observables["I"], state)) for state in true])
    weights = np.array([*true.values()])
    result = moment_equations(model, 2, "pair").integrate(0.2)
    assert result.mean["I"][0] == pytest.approx(weights @ infected, rel=0.02)
    assert result.sd["I"][0] ** 2 == pytest.approx(np.cov(infected, aweights=weights, ddof=0), 0.1)


def test_the_covariance_of_a_large_motif_is_linearised(sis):
    found = moment_equations(sis, 2, "pair", kind="central")
    m = found.moment
    gradient = 2 * m("SI") / m("S") * m("SI", "SI") - (m("SI") / m("S")) ** 2 * m("SI", "S")
    assert same(found.substitutions[m(ISI, "SI")], Rational(2, 3) * gradient)


def test_a_finite_hierarchy_closes_without_jump_closure(growth):
    found = moment_equations(growth)
    V, E, C, F = map(found.moment, ["V", "E", "C", "b -> a, b -> a"])
    kB, kP = growth.symbols.values()
    expected = {V: kB * V + kP * E, E: kB * V + kP * E, F: 0}
    expected[C] = 2 * kP * C + 2 * (kP + kB) * E + 2 * kP * F
    assert found.is_exact and set(found.unknowns) == set(expected)
    assert all(same(found.equations[x], slope) for x, slope in expected.items())
    assert moment_equations(growth, motif_size=2).names == ("V", "E", "C")
    second = moment_equations(growth, 2, kind="central")
    formula = second.solve({"kB": 0.5, "kP": 0.25})[second.moment("C", "C")]
    assert second.integrate(1).sd["C"][0] ** 2 == pytest.approx(float(formula.subs(second.t, 1)))


def test_conserved_counts_make_the_voter_model_exact(voter):
    found = moment_equations(voter, 2, "normal", kind="cumulants")
    result = found.integrate([0, 0.3])
    assert found.is_exact and result.approximation is None
    assert result.names == ("w", "b", "ww", "wb", "bb")
    assert [*result.mean["w"], *result.sd["w"]] == [5, 5, 0, 0]
    assert result.mean["ww"][1] == pytest.approx(18.9636167649)
    assert result.sd["wb"][1] ** 2 == pytest.approx(11.6272078967)
    covariance = found.solve(voter.params)[found.moment("ww", "bb")]
    assert float(covariance.subs(found.t, Rational(3, 10))) == pytest.approx(-4.79491681072)


def test_constant_motifs_are_fixed_too(voter):
    start = graph("a:W -- c:B, a -- d:B, b:W -- e:B, a -- c")
    model = voter.replace(observables={"ww": voter.observables["ww"]}, init=start)
    assert moment_equations(model).integrate(1).mean["ww"][0] == pytest.approx(1.49646278892)


def test_solutions_are_symbolic_and_degenerate_values_are_solved_again():
    found = moment_equations(
        loads("param b\nparam d\nreaction X -> 2 X @ b\nreaction X -> 0 @ d"), 2, kind="central"
    )
    (b, d), t, (mean, variance) = found.system.symbols.values(), found.t, found.unknowns
    N = found.init[mean]
    assert N.name == "N_X"
    factor = exp((b - d) * t)
    assert (
        sympy.simplify(found.solve()[variance] - N * (b + d) / (b - d) * factor * (factor - 1)) == 0
    )
    assert found.solve({"d": b}) == {mean: N, variance: 2 * N * b * t}


def test_observables_of_a_network_are_reported():
    X = Symbol("X")
    equation = EvolutionEquation(
        ["X"], {(1,): 2}, {"square": X**2, "odd": 1 / (1 + X)}, init={"X": 0}
    )
    with pytest.warns(RuntimeWarning, match="lacks odd"):
        result = moment_equations(equation, 2).integrate(1)
    assert result.mean["square"][0] == pytest.approx(6)
    assert result.sd["square"][0] ** 2 == pytest.approx(94 - 36)


def test_a_stiff_system():
    network = loads("reaction A <-> B @ 1e8, 1e8\nreaction B -> 0 @ 0.002\ninit A = 100, B = 0")
    result = moment_equations(network).integrate(1000)
    assert result.mean["A"][0] == pytest.approx(50 / np.e, rel=1e-4)
    assert not result.sd


def test_a_closure_of_the_users():
    found = moment_equations(loads("reaction 2 X -> 0 @ 1\ninit X = 10"))
    (mean,), (square,) = found.unknowns, found.open
    for closure in ({square: mean**2 + mean}, {"E[X^2]": mean**2 + mean}, lambda x: mean**2 + mean):
        assert found.close(closure).integrate(1).mean["X"][0] == pytest.approx(10 / 21)
    with pytest.raises(RuleOpsError, match="neither an unknown"):
        found.close({square: Symbol("X")})
    with pytest.warns(RuntimeWarning, match="mean of X negative"):
        found.close({square: 100}).integrate(1)


def test_a_negative_variance_is_a_warning():
    found = moment_equations(loads("reaction 2 X -> 0 @ 1\ninit X = 10"), 2, kind="central")
    with pytest.warns(RuntimeWarning, match="variance of X negative"):
        result = found.close({found.open[0]: 1000}).integrate(0.001)
    assert np.isnan(result.sd["X"][0])


def test_refusals(brusselator, sis, birth_death):
    exploding = loads("reaction 2 X -> 3 X @ 1\ninit X = 5")
    for message, action in {
        "are open": lambda: moment_equations(brusselator).integrate(1),
        "only exact": lambda: moment_equations(brusselator, 1, "zero").solve(),
        "blow up near t = 0.223": lambda: moment_equations(exploding, 1, "zero").integrate(1),
        "not smooth": lambda: moment_equations(loads("reaction X -> 0 @ propensity min(X, 3)")),
        "Did you mean 'normal'": lambda: moment_equations(brusselator, 1, "nomral"),
        "order=2": lambda: moment_equations(brusselator, 1, "log-normal"),
        "Use 'pair'": lambda: moment_equations(sis, 1, "normal"),
        "motif_size=2": lambda: moment_equations(sis, 1, "pair", motif_size=1),
        "order must": lambda: moment_equations(sis, 0),
        "value for N": lambda: moment_equations(birth_death).integrate(1),
        "missing for X": lambda: moment_equations(loads("reaction X -> 0 @ 1")).integrate(1),
    }.items():
        with pytest.raises(RuleOpsError, match=message):
            action()
    with pytest.raises(LimitError):
        moment_equations(brusselator, 500)
    closed = moment_equations(brusselator, 1, "normal")
    with limits(work=100), pytest.raises(LimitError, match="integrating past"):
        closed.integrate(100)


def test_printing_and_pickling(sis, enzyme):
    found = moment_equations(sis, 1, "pair")
    assert r"\frac{d}{d t} {\left\langle S \right\rangle} &=" in sympy.latex(found)
    assert r"\approx" in sympy.latex(found)
    assert pickle.loads(pickle.dumps(found)).equations == found.equations
    unproved = enzyme.replace(init=None)
    assert unproved.assumptions
    assert "assuming, without proof" in str(moment_equations(unproved))


@pytest.mark.parametrize(
    ("reaction", "closure", "sd"), [("X -> 0 @ 1e-9", None, 2), ("2 X -> 0 @ 1e-18", "normal", 4)]
)
def test_a_small_deviation_survives_a_large_mean(reaction, closure, sd):
    # The number of events is Poisson, with mean 4.
    equations = moment_equations(ReactionNetwork(reaction, init={"X": 10**9}), 2, closure)
    assert equations.integrate([4]).sd["X"][0] == pytest.approx(sd, rel=1e-6)


def test_a_deviation_that_is_lost_gives_a_warning():
    network = ReactionNetwork("2 X -> 0 @ 1e-18", init={"X": 10**9})
    with pytest.warns(RuntimeWarning, match="too small beside the mean"):
        moment_equations(network, 2, "log-normal").integrate([4])


def test_exact_equations_do_not_hide_a_faulty_propensity():
    decay = moment_equations(ReactionNetwork("X -> 0 @ 1 - k", init={"X": 1}))
    with pytest.raises(RuleOpsError, match="is negative"):
        decay.integrate([1], {"k": 2})
    with pytest.raises(RuleOpsError, match="is negative"):
        decay.solve({"k": 2})
    drain = moment_equations(ReactionNetwork("X -> 0 @ propensity 1", init={"X": 2}))
    with pytest.raises(RuleOpsError, match="nothing left to take"):
        drain.integrate([5])


def test_a_negative_rate_is_refused_over_motifs_too():
    model = Model(["(1 - k) * {a:S -- b:I => a:I -- b}"], {"I": "a:I"}, init="a:S -- b:I")
    with pytest.raises(RuleOpsError, match="rule 'rule_1': the rate is negative"):
        moment_equations(model, closure="pair").integrate([1], {"k": 2})


def test_a_count_that_is_put_into_a_rate_leaves_no_open_moment(examples):
    model = load(examples / "triadic_closure.ruleops")
    equations = moment_equations(model)
    c1, c2, c3, n = (model.symbols[name] for name in ("c1", "c2", "c3", "n"))
    assert {*equations.open} == {*map(equations.moment, ["a -- b -- c", "a -- b -- c -- a"])}
    edges = equations.moment("E")
    slope = equations.equations[edges].subs(c3, 0)
    assert (slope - c1 * (n * (n - 1) / 2 - edges) + c2 * edges).expand() == 0


@pytest.mark.parametrize(
    ("order", "changes", "reason"),
    [(1, {"work": 20_000}, "or more motifs"), (2, {"terms": 200}, "equations")],
)
def test_too_many_motifs_are_refused_when_they_are_met(examples, order, changes, reason):
    model = load(examples / "sis.ruleops")
    with limits(**changes), pytest.raises(LimitError, match=reason):
        moment_equations(model, order, motif_size=5)


def test_binding_of_finitely_many_agents_has_finite_moments():
    binding = """
        %agent: A(x)  %agent: B(x)
        A(x[.]), B(x[.]) <-> A(x[1]), B(x[1]) @ 2, 3
        %init: 40 A(), B()
        %obs: 'C' |A(x[_])|"""
    assert not moment_equations(loads(binding, "kappa")).assumes_finite_moments
    breeding = Model(["a, b => a, b, c"], {"N": "a"}, init="a, b")
    assert moment_equations(breeding).assumes_finite_moments
