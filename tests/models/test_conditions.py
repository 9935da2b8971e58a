"""Models with `no` and `*`: their state spaces, equations and files, against brute force."""

from contextlib import suppress
from math import comb, prod

import pytest
import sympy
from sympy import Symbol, exp

from sympy_ruleops import (
    Model,
    NotClosedError,
    ReactionNetwork,
    RuleOpsError,
    RuleOpsWarning,
    StateSpace,
    distribution,
    evolution_equation,
    explain,
    find_closure,
    graph,
    ket,
    limits,
    load,
    loads,
    moment_bisimilar,
    observable,
    rule,
    save,
    solve_evolution,
)
from sympy_ruleops.algebra._chart import rational_sum
from sympy_ruleops.algebra._operations import counts
from sympy_ruleops.graphs._extensions import Palette
from sympy_ruleops.models._initial import initial_values
from sympy_ruleops.models._signs import own_inputs_decide
from sympy_ruleops.rewriting._matches import matches_in_graph
from sympy_ruleops.rewriting._relations import opened
from sympy_ruleops.rewriting._sums import as_polynomial
from tests import oracle
from tests.oracle import Net
from tests.random_cases import cases, renamed, text, union

pytestmark = pytest.mark.filterwarnings("ignore:a 'no' names")


def small_bounds(draw):
    """Patterns that, once forbidden, bound some bundles, degrees or loops."""
    found = []
    for label, ordered, arity in draw.kinds:
        for _ in range(draw.randint(2, 8)):
            first = [f"v{i}" for i in range(arity)]
            if draw.random() < 0.2:
                first[-1] = first[0]
            second = [v if draw.random() < 0.6 else v + "_" for v in first]
            edges = [first] if len(set(first)) < arity else [first, second]
            if set(first) & set(second):
                colours = {v: draw.choice(draw.palette) for edge in edges for v in edge}
                found.append(Net(colours, tuple((label, ordered, tuple(e)) for e in edges)))
    return found


def thinned(net, forbidden):
    """The graph without each edge that would complete a forbidden pattern."""
    kept = ()
    for edge in net.edges:
        if not any(oracle.count(p, Net(net.colours, (*kept, edge))) for p in forbidden):
            kept += (edge,)
    return Net(net.colours, kept)


def value_on(host, polynomial):
    return sum(
        c * prod(len(list(matches_in_graph(motif, host))) for motif in monomial)
        for monomial, c in polynomial.items()
    )


@pytest.mark.slow
def test_a_rewritten_pattern_has_the_same_count_on_the_state_space():
    rewritten = 0
    for draw in cases(70):
        forbidden, pattern = small_bounds(draw), draw.conditioned(draw.graph(3, 1))
        palette = Palette(tuple(draw.palette), tuple(draw.kinds))
        space = StateSpace([text(p) for p in forbidden])._within(palette, opens_seals=True)
        form = rational_sum(observable(text(pattern)))
        basic = space._in_basic_motifs(as_polynomial(space._kept(form)))
        for _ in range(4):
            host = thinned(draw.host(pattern, 2, 4), forbidden)
            expected = oracle.count(pattern, host)
            assert value_on(graph(text(host)), basic) == expected, (text(pattern), text(host))
            simpler = as_polynomial(opened(space._restriction, form))
            assert value_on(graph(text(host)), simpler) == expected, (text(pattern), text(host))
            rewritten += bool(expected) and basic != as_polynomial(form)
    assert rewritten > 25


def test_a_reduced_rule_acts_alike_on_the_state_space():
    changed = 0
    for draw in cases(120):
        forbidden, span = small_bounds(draw), draw.conditioned(draw.rule(3, 1))
        palette = Palette(tuple(draw.palette), tuple(draw.kinds))
        space = StateSpace([text(p) for p in forbidden])._within(palette, opens_seals=True)
        full = rule(text(span))
        if (simpler := space.reduce(full)) != full:
            for _ in range(3):
                state = ket(text(thinned(draw.host(span.left, 2, 4), forbidden)))
                assert simpler * state == full * state, text(span)
                changed += full * state != 0
    assert changed > 8


def test_counts_in_copies_are_those_of_the_assembled_graph():
    n, across = Symbol("n"), 0
    for draw in cases(50):
        pattern, one, other = draw.conditioned(draw.graph(3, 1)), draw.graph(2, 1), draw.graph(2, 2)
        if graph(text(one)) == graph(text(other)):
            continue
        init = {graph(text(one)): n, graph(text(other)): sympy.S(1)}
        formula = initial_values(init, {}, {"x": observable(text(pattern))})["x"]
        whole = union(other, *(renamed(one, f"c{i}{{}}".format) for i in range(3)))
        assert formula.subs(n, 3) == oracle.count(pattern, whole), text(pattern)
        across += formula.diff(n, 2) != 0
    assert across > 5


def test_a_proved_forbid_holds_after_every_step():
    steps = 0
    for draw in cases(80):
        span = draw.conditioned(draw.rule(2, 2))
        pattern = draw.choice([*small_bounds(draw), draw.conditioned(draw.graph(2, 1))])
        try:
            Model([rule(text(span))], forbid=[text(pattern)])
        except RuleOpsError as error:
            assert "could make" in str(error)
            continue
        for _ in range(4):
            host = draw.host(span.left, 2, 2)
            if not oracle.count(pattern, host):
                for after in oracle.derivations(span, host):
                    assert not oracle.count(pattern, after), (text(span), text(pattern))
                    steps += 1
    assert steps > 60


@pytest.mark.slow
def test_derived_rates_are_the_counted_ones():
    jumps = 0
    for draw in cases(40):
        span, forbidden = draw.conditioned(draw.rule(2, 1), 1), small_bounds(draw)
        # Each pattern is kept only if it is proved together with those before it.
        model = Model([rule(text(span))], {"x": text(draw.graph(1, 0))})
        kept = []
        for pattern in forbidden:
            with suppress(RuleOpsError):
                model = model.replace(forbid=[*model.forbid, text(pattern)])
                kept.append(pattern)
        try:
            with limits(new_observables=4, ad_order=3, work=100_000):
                closed = find_closure(model)
        except NotClosedError:
            continue
        equation, palette = evolution_equation(closed), closed.state_space._restriction.palette
        for _ in range(3):
            host = thinned(draw.host(span.left, 2, 3), kept)
            edges = [e for e in host.edges if (e[0], e[1], len(e[2])) in palette.kinds]
            host = Net(host.colours, tuple(edges))
            if not set(host.colours.values()) <= set(palette.colours):
                continue
            before, counted = counts(closed.observables, graph(text(host))), {}
            for result in oracle.derivations(span, host):
                names = {v: f"v{i}" for i, v in enumerate(result.colours)}
                after = counts(closed.observables, graph(text(renamed(result, names.get))))
                if any(jump := tuple(after[name] - before[name] for name in before)):
                    counted[jump] = counted.get(jump, 0) + 1
            at = {Symbol(name): value for name, value in before.items()}
            derived = {j: x for j, rate in equation.jumps.items() if (x := rate.xreplace(at))}
            assert derived == counted, (text(span), text(host))
            jumps += len(counted)
    assert jumps > 12


def test_dynamic_erdos_renyi_has_binomial_edges(examples):
    model = load(examples / "erdos_renyi.ruleops")
    p, q, n = (model.symbols[name] for name in "pqN")
    v, e = sympy.symbols("V E")
    jumps = evolution_equation(model).jumps
    assert sympy.expand(jumps[0, 1] - p * (v * (v - 1) / 2 - e)) == 0 and jumps[0, -1] == q * e
    solution = solve_evolution(model)
    t, x_v, x_e = map({s.name: s for s in solution.pgf.free_symbols}.get, ["t", "x_V", "x_E"])
    present = p * (1 - exp(-(p + q) * t)) / (p + q)
    base, pairs = (solution.pgf / x_v**n).as_base_exp()
    assert sympy.simplify(base - (1 - present + present * x_e)) == 0
    assert sympy.expand(pairs - n * (n - 1) / 2) == 0
    missing = evolution_equation(model, {"E": "E", "M": "{a, b, no a -- b} / 2"})
    assert missing.jumps == {(1, -1): p * Symbol("M"), (-1, 1): q * e}
    assert sympy.expand(missing.init["M"] - n * (n - 1) / 2) == 0
    share = float(present.subs({p: 1, q: 2, t: 0.5}))
    expected = {k: comb(6, k) * share**k * (1 - share) ** (6 - k) for k in range(7)}
    for on in ("counts", "graph"):
        law = distribution(model, [0.5], {"N": 4}, on=on)
        assert law.marginal("E") == pytest.approx(expected, abs=1e-7)


DIMERS = """
rule bind = {a:A, b:B, no a -- _, no b -- _ => a -- b}
rule part = 2 * {a:A -- b:B => a, b}
rule die = {a:A* => 0} / 3
forbid {a:A -- b:B -- a} + {b:B -- a:A -- c:B} + {b:A -- a:B -- c:A}
forbid {a:A -- b:A} + {a:B -- b:B} + {a:A|B -- a}
observe C = {a:A -- b:B}
init {a:A -- b:B, c:A, d:A, e:B}
"""


@pytest.mark.parametrize("free", ["a:X!", "a:X, no a -- _", "a:X, no a -- _:A, no a -- _:B"])
def test_free_sites_close_however_they_are_written(free):
    model = loads(DIMERS + "".join(f"observe {x} = {{{free.replace('X', x)}}}\n" for x in "AB"))
    network = ReactionNetwork(["A + B -> C @ 1", "C -> A + B @ 2", "A -> 0 @ 1/3", "C -> B @ 1/3"])
    assert moment_bisimilar(model, network)
    assert explain(model).verdict == "closed"
    on_counts, on_graphs = (distribution(model, [1], on=on) for on in ("counts", "graph"))
    assert on_counts.joint(["A", "B", "C"]) == pytest.approx(on_graphs.joint(["A", "B", "C"]))


def test_a_seal_is_split_where_one_kind_of_edge_is_bounded():
    model = Model(
        ["a:A! => a, n:N"],
        {"n": "a:N", "free": "a:A, no a -[y]- _", "held": "a:A -[x]- b:A, no a -[y]- _"},
        forbid="{b:A -[x]- a:A -[x]- c:A} + {a:A -[x]- b:A -[x]- a} + {a:A -[x]- a}"
        "+ {a:A -[x]- b:N}",
    )
    assert evolution_equation(model).jumps == {(1, 0, 0): Symbol("free") - Symbol("held")}


def test_a_forbidden_absence_relates_counts():
    model = Model(
        ["a:A -- b:B => a -- b, n:N"],
        {"n": "a:N", "A": "a:A"},
        forbid=["a:A, no a -- _:B", "b:B -- a:A -- c:B", "a:A -- b:B -- a"],
    )
    assert evolution_equation(model).jumps == {(1, 0): Symbol("A")}


def test_hyperedges_that_share_an_outside_vertex_are_not_taken_for_few():
    bounds = ["f[a, b, c], f[a, d, e]", "f[a, b, c], f[a, b, c]", "f[a, a, b]", "f[a, a, a]"]
    model = Model(["a, no f[a, _, _] => a, m(a)"], {"n": "m(a)"}, forbid=bounds)
    with pytest.raises(NotClosedError, match="needs"):
        evolution_equation(model)


def test_an_exception_that_never_applies_is_dropped():
    space = StateSpace(forbid="a:A -- b:B")
    assert space.reduce(rule("a:A, b:B, no a -- _:B except b => a")) == rule("a:A, b:B => a")
    model = Model(["a:A, b:B* => a"], forbid="a:A -- b:B")
    free = model.state_space.reduce(observable("a:A, b:B, no a -- _ except b"))
    assert free == observable("a:A, b:B, no a -- _")


def test_a_new_observable_is_named_after_its_condition():
    model = Model(["a:S, no a -- _:I => a, n:N", "a:I -- b:I => a, b"], {"n": "a:N"})
    assert find_closure(model).observables["S_no_I"] == observable("a:S, no a -- _:I")


def test_choosing_observables_keeps_the_colours_of_the_model():
    model = Model(
        ["a:A, no a -- _ => a:B"],
        {"A": "a:A", "held": "a:A -- b:C"},
        forbid="{a:A -- b:A|B} + {a:A -- a}",
        init={"A": 5, "held": 3},
    )
    with pytest.raises(NotClosedError):
        evolution_equation(model, ["A"])


@pytest.mark.parametrize(
    ("transition", "decided"),
    [
        ("{a:S => a:I} - {a:S, no a -- _:I => a:I}", True),
        ("{a:S|R => a:I} - {a:S|R, no a -- _:I => a:I}", True),
        ("{a:S* => 0} - {a:S => 0}", True),
        ("{a:S => 0} - {a:S* => 0}", False),
        ("{a:S, no a -- _:S => a:I} - {a:S, no a -- _:I => a:I}", False),
    ],
)
def test_a_negative_term_is_harmless_if_it_is_a_case_of_a_positive_one(transition, decided):
    model = Model([transition], {"S": "a:S"}, init="a:S -- b:S -- c:I, d:S -- e:S")
    assert own_inputs_decide(model._declared({})) == decided
    if not decided:
        with pytest.raises(RuleOpsError, match="negative"):
            distribution(model, [1], on="graph")


@pytest.mark.parametrize(
    ("transition", "message"),
    [
        ("a:S -- b:Inf, no a -- _:Imf => a:Inf -- b", "colour 'Imf'.*Did you mean 'Inf'"),
        ("a, b, no a -- b => a -> b", r"\(undirected\).*edges are directed"),
        ("a, no a -[x]- _ => a -[y]- b", "label 'x'"),
    ],
)
def test_a_condition_on_what_occurs_nowhere_else_gets_a_note(transition, message):
    with pytest.warns(RuleOpsWarning, match=message):
        Model([transition])


def test_the_notation_survives_saving(tmp_path):
    model = loads("""
        param k
        rule die = k*{a:A* => 0}*2+{a:A*,b:B*=>0}/3 + k**2 * {a:A* -[x|y]-> b:B => b}
        rule link = {a:A, b:B, no a -[x|y]-> _:B except b, no f(a, _, b) => f(a, a, b)}
        forbid {a:C -[x]-> b:C, no a -[y]-> b}
        observe n = {a:A -[x]-> b:B, no _:A -[x]-> b} - 2*{a:B, b:B, no a -[y]-> b}
    """)
    # A product has conditions that nobody would type.
    square = model.rules["link"] * rule("a:B* => 0") * rule("a:A! => a:B") * rule("a:B* => 0")
    for system in (model, model.replace(rules={"square": square})):
        save(system, tmp_path / "m.ruleops")
        assert load(tmp_path / "m.ruleops") == system


def test_an_initial_file_fits_edges_that_only_a_condition_or_a_sum_names(tmp_path):
    (tmp_path / "g.csv").write_text("source,target\n1,2\n")
    for left in ("a, no a -> _", 'a -[x|""]-> b'):
        (tmp_path / "m.ruleops").write_text(f'rule r = {{{left} => a}}\ninit "g.csv"')
        assert load(tmp_path / "m.ruleops").init == graph("a -> b")
