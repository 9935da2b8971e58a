import random

import pytest
from sympy import Symbol, latex, symbols

from sympy_ruleops import (
    LimitError,
    Model,
    NotClosedError,
    NotMassActionError,
    ReactionNetwork,
    RuleOpsError,
    UndecidedError,
    bisimulation_difference,
    discrete_bisimulation,
    evolution_equation,
    explain,
    find_closure,
    ket,
    moment_bisimilar,
    observable,
    terms,
)
from tests import oracle

a1, ag = symbols("active_1 active_g")


def test_tickets_have_the_six_jumps_of_section_7(tickets):
    D, G, T, P, R = tickets.symbols.values()
    assert evolution_equation(tickets).jumps == {
        (0, 0, -1, 0, 1, 0): D * a1,
        (0, 0, 0, -1, 0, 1): D * ag,
        (1, 0, 0, 0, 0, 0): G * (a1 + ag),
        (2, 1, 1, 0, 0, 0): T * (a1 + ag),
        (2, 1, 0, 2, 0, 0): P * (a1 + ag),
        (0, 0, -1, 1, 0, 0): R * a1 * ag,
    }


def test_tickets_have_nine_reactions(tickets):
    short = dict(zip(tickets.observables, ["L", "T", "A1", "Ag", "I1", "Ig"], strict=True))
    network = discrete_bisimulation(tickets, short)
    expected = ["A1 -> I1 @ r_D", "Ag -> Ig @ r_D", "A1 + Ag -> 2 Ag @ r_R"]
    for x in ("A1", "Ag"):
        expected += [f"{x} -> {x} + L @ r_G", f"{x} -> {x} + A1 + T + 2 L @ r_T"]
        expected += [f"{x} -> {x} + 2 Ag + T + 2 L @ r_P"]
    assert len(network.reactions) == 9
    assert set(network.reactions) == set(ReactionNetwork(expected).reactions)
    assert network.init == {"L": 1, "T": 1, "A1": 0, "Ag": 10, "I1": 0, "Ig": 0}
    assert network.species_of == short == moment_bisimilar(tickets, network)
    assert network.params == tickets.params


def test_tickets_need_their_state_space(tickets):
    with pytest.raises(NotClosedError, match="'rearrange' needs") as caught:
        evolution_equation(tickets.replace(forbid=()))
    assert observable("l:L -- t:T -- m:L, t -- k:A") in map(observable, caught.value.motifs)


def test_tickets_vertex_counts_close_under_an_assumption(tickets):
    vertices = tickets.replace(observables={c: f"a:{c}" for c in "AITL"})
    with pytest.raises(NotClosedError):
        evolution_equation(vertices)
    equation = evolution_equation(vertices.replace(assume=["{k:A} = {k:A -- t:T -- l:L}"]))
    (D, G, T, P, _), A = tickets.symbols.values(), Symbol("A")
    assert equation.jumps == {
        (-1, 1, 0, 0): D * A,
        (0, 0, 0, 1): G * A,
        (1, 0, 1, 2): T * A,
        (2, 0, 1, 2): P * A,
    }


def as_span(basis):
    left, right = oracle.from_graph(basis.input), oracle.from_graph(basis.output)
    return oracle.Span(left, right)


def as_pattern(basis):
    sealed = set(basis.input.vertices) - set(basis.output.vertices)
    return oracle.from_graph(basis.input)._replace(sealed=frozenset(sealed))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "start", "steps"),
    [
        ("tickets", "l:L -- t:T -- a:A, t -- b:A, l -- m:L -- s:T -- c:A", 4),
        ("enzyme", "a:E, b:E, s:S, t:S, u:S", 8),
    ],
)
def test_derived_rates_equal_those_counted_along_random_runs(request, name, start, steps):
    model = request.getfixturevalue(name)
    model = model.replace(init=start, params={"E0": 2} if name == "enzyme" else {})
    values = {model.symbols[name]: value for name, value in model.params.items()}
    spans = [
        (c.subs(values), as_span(r)) for h in model.rules.values() for r, c in terms(h).items()
    ]
    forms = [[(c, as_pattern(r)) for r, c in terms(x).items()] for x in model.observables.values()]
    equation, seen = evolution_equation(model), set()
    for seed in range(3):
        rng, state = random.Random(seed), ket(start)
        for _ in range(steps):
            counts, expected = oracle.jump_rates(spans, forms, oracle.from_graph(state.graph))
            nonzero = {jump: rate for jump, rate in expected.items() if rate}
            at = values | dict(zip(equation.counts, counts, strict=True))
            derived = {jump: rate.subs(at) for jump, rate in equation.jumps.items()}
            assert {jump: rate for jump, rate in derived.items() if rate} == nonzero
            seen |= nonzero.keys()
            options = [s for h in model.rules.values() if (s := [*terms(h * state)])]
            state = rng.choice(rng.choice(options)) if options else state
    assert seen == equation.jumps.keys()


def test_the_enzyme_needs_both_kinds_of_declaration(enzyme):
    for without in ("forbid", "assume"):
        with pytest.raises(NotClosedError):
            evolution_equation(enzyme.replace(**{without: ()}))
    with pytest.raises(
        NotMassActionError, match=r"bound \+ 1.*negative coefficient -k_on"
    ) as caught:
        discrete_bisimulation(enzyme)
    assert caught.value.equation == evolution_equation(enzyme)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (Model(["a => a, b"], {"n": "{a} / 2"}), "whole numbers"),
        (ReactionNetwork("X -> 0 @ propensity X/(1 + X)"), "not a polynomial"),
        (ReactionNetwork("X -> 0 @ propensity 1"), "would consume"),
    ],
)
def test_other_reasons_for_no_network(system, message):
    with pytest.raises(NotMassActionError, match=message):
        discrete_bisimulation(system)


def test_a_huge_power_is_refused():
    with pytest.raises(LimitError):
        discrete_bisimulation(ReactionNetwork("X -> 0 @ propensity X**900"))


def test_powers_become_falling_factorials():
    network = discrete_bisimulation(ReactionNetwork("X -> 0 @ propensity X**3"))
    assert str(network) == "X -> 0 @ 1\n2 X -> X @ 3\n3 X -> 2 X @ 1"


def test_closure_from_one_observable(tickets, voter):
    closed = find_closure(tickets.replace(observables={"one": tickets.observables["active_1"]}))
    assert list(closed.observables.values())[1:] == [tickets.observables["active_g"]]
    assert len(discrete_bisimulation(closed).reactions) == 7
    closed = find_closure(voter.replace(observables={"wb": "a:W -- b:B"}, init={"wb": 3}))
    assert {n: closed.observables[n] for n in "WB"} == {c: observable(f"a:{c}") for c in "WB"}
    assert len(closed.observables) == 3
    assert find_closure(voter) == voter


def test_closure_adds_combinations_and_counts_copies():
    model = Model(["k * {a:A|B => a, n:N}", "c * {a:C -- b:C => a, b, n:N}"], {"n": "a:N"})
    assert list(find_closure(model).observables.items())[1:] == [
        ("A_or_B", observable("a:A|B")),
        ("C_C", observable("a:C -- b:C") / 2),
    ]


def test_closure_stops_where_motifs_keep_growing(recolouring):
    with pytest.raises(
        UndecidedError, match=r"(?s)undecided.*new_observables.*larger motifs"
    ) as caught:
        find_closure(recolouring)
    assert max(motif.count("--") for motif in caught.value.motifs) >= 3


def test_explanation_is_the_papers_table(tickets, recolouring):
    table = explain(tickets)
    assert table.commutators["ledger", "pair"] == 2 * tickets.rules["pair"]
    assert sum(p.rules for p in table.parts) == sum(tickets.rules.values())
    assert table.conditions["deactivate"] == (False, False)
    assert table.conditions["grow"] == (True, False)
    assert table.conditions["rearrange"] == (True, True)
    assert all(tickets.state_space.reduce(x) == 0 for x in table.dropped["rearrange"])
    assert "[active_1, rearrange] = -rearrange" in str(table)
    assert r"[\mathrm{ledger}, h_{\mathrm{pair}}] &= 2 h_{\mathrm{pair}}" in latex(table)
    assert (explain(recolouring).verdict, explain(recolouring).parts) == ("not closed", ())


def test_the_voter_model_is_bisimilar_to_two_reactions(voter):
    right = {"ww": "W", "wb": "D", "bb": "B"}
    network = ReactionNetwork(["D -> B @ 24*kappa1", "D -> W @ 4*kappa0"])
    assert moment_bisimilar(voter, network) == moment_bisimilar(voter, network, right) == right
    assert moment_bisimilar(voter, ReactionNetwork(["D -> W @ 2", "D -> B @ 4/3"])) == right
    assert moment_bisimilar(network, voter) == {v: k for k, v in right.items()}
    assert bisimulation_difference(voter, network) is None
    assert moment_bisimilar(voter, network, right | {"ww": "B", "bb": "W"}) is None
    assert moment_bisimilar(voter, network.replace(params={"kappa0": 7})) is None
    changed = ReactionNetwork(["D -> B @ 24*kappa1", "D -> W @ 5*kappa0"])
    assert moment_bisimilar(voter, changed) is None
    assert "5*D*kappa0" in bisimulation_difference(voter, changed, right)
    assert "numbers of counts" in bisimulation_difference(voter, ReactionNetwork("A -> 0 @ 1"))
    with pytest.raises(RuleOpsError, match="must pair all"):
        moment_bisimilar(voter, network, {"ww": "W"})


def test_thirty_symmetric_counts():
    def rings(size, names):
        pairs = [(i, i - i % size + (i + 1) % size) for i in range(30)]
        law = "propensity {0}*{1}/(1 + {1})"
        return ReactionNetwork(
            [f"{names[i]} -> {names[j]} @ {law.format(names[i], names[j])}" for i, j in pairs],
            species=sorted(names),
        )

    names = [f"Y{i}" for i in range(30)]
    random.Random(0).shuffle(names)
    first = rings(30, [f"X{i}" for i in range(30)])
    found = moment_bisimilar(first, rings(30, names))
    assert len({(names.index(found[f"X{i}"]) - i) % 30 for i in range(30)}) == 1
    assert "connect the counts differently" in bisimulation_difference(first, rings(15, names))
