import pickle
import random
import warnings
from math import exp

import networkx as nx
import pytest
from sympy import Symbol, oo

from sympy_ruleops import (
    EvolutionEquation,
    LimitError,
    Model,
    ReactionNetwork,
    RuleOpsError,
    RuleOpsWarning,
    distribution,
    evolution_equation,
    graph,
    limits,
    loads,
    moment_equations,
    simulate,
    solve_evolution,
    tabulate,
)
from sympy_ruleops.models._bounds import Bounds
from sympy_ruleops.models._validity import check_process, is_finite
from tests.random_cases import seeds

pytestmark = pytest.mark.filterwarnings("error::sympy_ruleops.RuleOpsWarning")

ROUTES = {
    "solver": lambda system, params: solve_evolution(system, params),
    "solver of the equation": lambda system, params: solve_evolution(
        pickle.loads(pickle.dumps(evolution_equation(system).fix_conserved())), params
    ),
    "moments": lambda system, params: moment_equations(system).solve(params),
    "integrated moments": lambda system, params: moment_equations(system).integrate([1], params),
    "distribution": lambda system, params: distribution(system, [1], params),
    "simulate": lambda system, params: simulate(system, [1], seed=0, params=params),
}
SPARED = "{a:A => a:B} - c * {a:A! => a:B}"
COUNTS = {"A": "a:A", "lone": "a:A!"}
#: Each is valid at its own values, if it has any, and invalid at the others.
INVALID = {
    "a fraction of a particle": (
        ReactionNetwork("I -> 0 @ 1", params={"N": 10}, init={"I": "0.1*N"}),
        {"N": 15},
        "whole number, 0 or more, but got 3/2",
    ),
    "a start below 0": (
        ReactionNetwork("S -> I @ 1", init={"S": "N - I0", "I": "I0"}),
        {"N": 2, "I0": 3},
        "whole number, 0 or more, but got -1",
    ),
    "a negative constant": (
        ReactionNetwork("X -> 0 @ k - c", init={"X": 1}),
        {"k": 1, "c": 2},
        "is negative",
    ),
    "a root that is jumped over": (
        ReactionNetwork("0 -> X @ propensity n - X", init={"X": 0}),
        {"n": 2.5},
        r"negative \(-0.5\) at X = 3",
    ),
    "nothing left to take": (
        ReactionNetwork("X -> 0 @ propensity X + c", params={"c": 0}, init={"X": 2}),
        {"c": 1},
        "X was driven negative: X = -1",
    ),
    "a negative term": (
        Model([SPARED], COUNTS, params={"c": 1}, init="a:A"),
        {"c": 2},
        "not outweigh it",
    ),
    "half a graph": (
        Model(["a:A => a:B"], {"A": "2 * {a:A}"}, init={graph("a:A"): "N"}),
        {"N": 1.5},
        "whole number",
    ),
    "a false assumption": (
        Model(
            ["a:E, b:S => a:E, b:P"],
            {"S": "a:S"},
            params={"N": 3},
            init="a:E, b:E, c:E, d:S",
            assume="{a:E} = N",
        ),
        {"N": 1},
        "fails on the initial graph: its sides differ by 2",
    ),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("case", INVALID)
def test_every_method_refuses_alike(case, route):
    system, params, message = INVALID[case]
    with pytest.raises(RuleOpsError, match=message):
        ROUTES[route](system, params)


@pytest.mark.parametrize("case", INVALID)
def test_every_method_of_a_solution_refuses(case):
    system, params, message = INVALID[case]
    solution = solve_evolution(system)
    name = solution.names[0]
    for call in (
        lambda: solution.mean(name, params=params),
        lambda: solution.mean(name, 1, params),
        lambda: solution.cumulant(name, name, t=oo, params=params),
        lambda: solution.probability({name: 0}, params=params),
        lambda: solution.probabilities([name], 1, 3, params),
        lambda: solution.evaluate({name: 0}, 1, params),
        lambda: solution.limit(params),
        lambda: solution.subs(params),
        lambda: tabulate(solution, [1], params),
    ):
        with pytest.raises(RuleOpsError, match=message):
            call()


@pytest.mark.parametrize("case", ["a negative term", "half a graph", "a false assumption"])
@pytest.mark.parametrize("method", [distribution, simulate])
def test_refusals_on_the_graph(case, method):
    system, params, message = INVALID[case]
    with pytest.raises(RuleOpsError, match=message):
        method(system, [1], params=params, on="graph")


@pytest.mark.parametrize(
    ("reactions", "init", "message"),
    [
        ("X -> 0 @ propensity 1", {"X": 10**9}, "X = -1"),
        ("X -> 0 @ propensity k", {"X": "N"}, "never stops"),
        ("X -> 0 @ propensity k", None, "never stops"),
        ("X -> 0 @ propensity X + 1", None, "never stops"),
        ("0 -> X @ propensity k*(2.5 - X)", None, "negative from any start"),
        ("X -> 0 @ propensity k*X + c", {"X": 4}, "X = -1"),
        ("2 X -> 0 @ propensity X", {"X": 10**6 + 1}, "X = -1"),
        ("0 -> X @ propensity k*(1000000.5 - X)", {"X": 0}, "at X = 1000001"),
        ("0 -> X @ propensity 3 - X", {"X": 4}, "at X = 4"),
        (["0 -> X @ propensity 3 - X", "0 -> X @ 5"], {"X": 0}, "at X = 4"),
        (["0 -> X @ 1", "0 -> Y @ propensity 5000 - X"], {"X": 0}, "X = 5001"),
    ],
)
def test_faults_far_away_or_for_all_values(reactions, init, message):
    with pytest.raises(RuleOpsError, match=message):
        solve_evolution(ReactionNetwork(reactions, init=init))


@pytest.mark.parametrize(
    ("reactions", "init", "mean"),
    [
        ("0 -> X @ propensity 3 - X", {"X": 0}, 3 - 3 / exp(1)),
        ("0 -> X @ propensity 1e9 - X", {"X": 0}, 1e9 - 1e9 / exp(1)),
        ("0 -> 2 X @ propensity 2.5 - X/2", {"X": 1}, 5 - 4 / exp(1)),
        ("2 X -> 0 @ propensity X/2", {"X": 10**6}, 1e6 / exp(1)),
        ("Y -> X @ propensity 1e6 - X", {"Y": 10**6}, 1e6 - 1e6 / exp(1)),
        (["X -> 0 @ propensity X - 2", "0 -> X @ 1"], {"X": 3}, 3),
        ("X -> 0 @ propensity Y*X - X + Z", {"X": 3, "Y": 2}, 3 / exp(1)),
    ],
)
def test_valid_propensities_are_solved(reactions, init, mean):
    network = ReactionNetwork(reactions, init=init, species=["X", "Y", "Z"])
    assert float(solve_evolution(network).mean("X", 1)) == pytest.approx(mean)


def test_symbols_without_values_are_allowed():
    for reaction in ("0 -> X @ propensity n - X", "X -> 0 @ k - c", "0 -> X @ propensity 3 - X"):
        assert solve_evolution(ReactionNetwork(reaction)).mean("X").has(Symbol("t"))


def test_a_generating_function_replaces_the_start():
    network, x = ReactionNetwork("0 -> X @ propensity 3 - X", init={"X": 7}), Symbol("x_X")
    assert solve_evolution(network, initial=(1 + x**2) / 2).mean("X", 0) == pytest.approx(1)
    with pytest.raises(RuleOpsError, match="at X = 5"):
        solve_evolution(network, initial=(1 + x**5) / 2)


def test_a_bare_equation_may_go_below_0_but_not_its_rates():
    walk = EvolutionEquation(["x"], {(-1,): 2}, init={"x": 1})
    assert float(solve_evolution(walk).mean("x", 1)) == -1
    with pytest.raises(RuleOpsError, match=r"negative .* at x = -1"):
        solve_evolution(EvolutionEquation(["x"], {(-1,): 2, (1,): "x"}, init={"x": 1}))


def test_what_is_not_proved_is_noted():
    reactions = ["0 -> X + Y @ 1", "0 -> W @ propensity X^2 - X*Y + Y^2"]
    equation = evolution_equation(ReactionNetwork(reactions, init={"X": 1}))
    with pytest.warns(RuleOpsWarning, match="not proved"):
        check_process(equation, {})


def test_a_negative_term_that_never_gets_its_match_is_valid():
    rule = "{a:A => a:B} - 2 * {a:A -- x:X => a:B -- x}"
    model = Model([rule], {"B": "a:B"}, init="a:A, x:X")
    assert distribution(model, [1]).mean["B"][0] == pytest.approx(1 - exp(-1))
    with pytest.raises(RuleOpsError, match="outweigh"):
        model.replace(init="a:A -- x:X")


NEITHER = (
    "{a:A => a:B} - {a:A -- x:X => a:B -- x} - {a:A -- y:Y => a:B -- y}"
    " + {x:X -- a:A -- y:Y => x -- a:B -- y}"
)
EITHER = (
    "{a:A -- x:X => a:B -- x} + {a:A -- y:Y => a:B -- y} - {x:X -- a:A -- y:Y => x -- a:B -- y}"
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "start", "rate"),
    [
        (NEITHER, "x:X -- a:A -- y:Y, b:A", 1),
        (NEITHER, "x:X -- a:A -- y:Y, u:X -- a -- v:Y, a -- w:Y", 2),
        (EITHER, "x:X -- a:A -- y:Y, a -- v:Y", 1),
        (EITHER, "x:X -- a:A -- y:Y, a -- u:X", 1),
    ],
)
def test_simulation_uses_the_net_rate_of_a_change(rule, start, rate):
    model = Model([rule], {"B": "a:B"}, init=start)
    result = simulate(model, [1], runs=1500, seed=1, on="graph")
    assert result.mean["B"][0] == pytest.approx(1 - exp(-rate), abs=0.04)
    assert result.samples["B"].max() == 1


def test_a_negative_net_rate_is_met_on_a_large_graph():
    start = graph("x:X -- a:A -- y:X") + 2000 * graph("z:Z")
    model = Model(["{a:A => a:B} - {a:A -- x:X => a:B -- x}"], init=start)
    with pytest.raises(RuleOpsError, match=r"\(-2\) outweigh the positive ones \(1\)"):
        simulate(model, [100], seed=0)


def test_moments_over_motifs_refuse_a_negative_net_rate():
    model = Model(
        ["{a:A => a:B} - {a:A -- x:X => a:B -- x}"], {"B": "a:B"}, init="x:X -- a:A -- y:X, b:A"
    )
    with pytest.warns(RuleOpsWarning, match="far from regular"):
        equations = moment_equations(model, closure="pair")
    with pytest.raises(RuleOpsError, match="outweigh"):
        equations.integrate([1])


def test_a_finite_process_is_not_said_to_explode():
    people = ReactionNetwork(["S + I -> 2 I @ 0.003", "I -> R @ 1"], init={"S": 990, "I": 10})
    network = nx.gnm_random_graph(15, 30, seed=1)
    nx.set_node_attributes(network, {v: "S" if v else "I" for v in network}, "colour")
    vertices = Model(["a:S -- b:I => a:I -- b", "a:I => a:R"], {"I": "a:I"}, init=network)
    for system in (people, vertices):
        for low in ({"states": 300}, {"work": 2000}):
            with limits(**low), pytest.raises(LimitError, match="is finite") as refusal:
                distribution(system, [5], on="graph" if system is vertices else None)
            assert "explode" not in str(refusal.value)
    with limits(events=10), pytest.raises(LimitError, match="is finite"):
        simulate(people, [50], seed=0)


@pytest.mark.parametrize(
    ("reactions", "finite"),
    [
        (["2 X <-> Y @ 1, 1"], True),
        (["0 -> X @ propensity 1e6 - X", "X -> 0 @ 1"], True),
        (["X -> 2 Y @ 1", "Y -> X @ 1"], False),
        (["0 -> X @ 1", "X -> 0 @ 1"], False),
    ],
)
def test_finiteness(reactions, finite):
    assert is_finite(evolution_equation(ReactionNetwork(reactions, init={"X": 9})), {}) is finite


def test_verdicts_agree_with_listing_the_states():
    rng, verdicts = random.Random(0), set()
    factors = ["X", "Y", "(X - 1)", "(4 - X)", "(5 - X - Y)", "(Y - X)", "(3 - Y)", "(2*X - 1)"]
    sides = ["0 -> X", "X -> 0", "X -> Y", "Y -> X", "2 X -> Y", "Y -> 0", "0 -> Y"]
    for _ in seeds(60):
        laws = ["*".join(rng.choices(factors, k=rng.randint(1, 2))) for _ in range(2)]
        reactions = [f"{rng.choice(sides)} @ propensity {law}" for law in laws]
        start = rng.randint(0, 4), rng.randint(0, 3)
        init = dict(zip("XY", start, strict=True))
        network = ReactionNetwork(reactions, init=init, species=["X", "Y"])
        rates = [compile(law, "law", "eval") for law in laws]
        states, valid = [start], True
        for x, y in states:
            own = [eval(rate, {"X": x, "Y": y}) for rate in rates]
            valid = min(x, y, *own) >= 0
            if not valid or len(states) > 300:
                break
            for rate, r in zip(own, network.reactions, strict=True):
                if rate and (after := (x + r.change("X"), y + r.change("Y"))) not in states:
                    states.append(after)
        equation = evolution_equation(network)
        proved = Bounds(equation._jump_table()).proves_validity()
        verdicts.add((valid, proved))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                check_process(equation, {})
            except RuleOpsError:
                assert not valid, network
            else:
                assert valid, network
    assert {(True, True), (False, False)} <= verdicts
    assert (False, True) not in verdicts


def test_seals_must_balance_on_every_graph():
    start = {graph("a:A -- b:A"): "N"}
    # The terms cancel on a lone vertex, but the rate is -1 at a vertex with an edge.
    unbalanced = Model(["{a:A! => a:A, b:B} - {a:A => a:A, b:B}"], {"B": "a:B"}, init=start)
    with pytest.warns(RuleOpsWarning, match="it was not proved"):
        check_process(unbalanced, {})
    neither_lone = " + ".join(
        f"({sign}) * {{a:A{first}, b:A{second} => a:A -- b:A}}"
        for sign, first, second in [(1, "", ""), (-1, "!", ""), (-1, "", "!"), (1, "!", "!")]
    )
    check_process(Model([neither_lone], init=start), {})


def test_a_rule_whose_rate_has_no_value_may_fire():
    growth = Model(["k * {a => a, b}"], init="a")
    assert not is_finite(growth, {})


@pytest.mark.parametrize(("more", "finite"), [("", True), (". -> A() @ 1", False)])
def test_finitely_many_agents_can_bind_in_finitely_many_ways(more, finite):
    text = "%agent: A(x y)\n%init: 4 A()\nA(x[.]), A(y[.]) -> A(x[1]), A(y[1]) @ 1\n"
    assert is_finite(loads(text + more, "kappa"), {}) is finite
    # Vertices without sites can have any number of edges.
    assert not is_finite(Model(["a, b => a -- b"], init="a, b"), {})
