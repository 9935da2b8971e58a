"""`degree` declarations as a user meets them."""

import pickle

import pytest
import sympy

from sympy_ruleops import (
    Model,
    RuleOpsError,
    distribution,
    evolution_equation,
    explain,
    find_closure,
    load,
    loads,
    moment_equations,
    observable,
    save,
    simulate,
)
from sympy_ruleops.algebra._chart import Chart, rational_sum
from sympy_ruleops.graphs._extensions import extended, extensions
from sympy_ruleops.graphs._matching import automorphisms
from sympy_ruleops.graphs._structure import Pattern, seal
from sympy_ruleops.rewriting._degree_relations import _exact_bounds, _relation
from sympy_ruleops.rewriting._motifs import input_pattern, observable_of
from sympy_ruleops.rewriting._restriction import is_possible

YULE = """
rule split = {a:L => a:N -> b:L, a -> c:L}
degree {a:N -> _} = 2
degree {a:L -> _} = 0
degree {a:N|L <- _} <= 1
forbid {a:N|L -> a}
observe leaves = {a:L}
observe cherries = {a:N -> b:L, a -> c:L}/2
init {a:L}
"""
REGULAR = """
param k = 3
rule on = {a:A => a:B}
rule off = {a:B => a:A}
degree {a:A|B -- _} = k
forbid {a:A|B -- a}
forbid {a:A|B -- b:A|B -- a}
"""
COMPLETE = "init {a:A -- b:A -- c:A -- d:A -- a, a -- c, b -- d}\n"
COLOURS = "observe A = {a:A}\nobserve B = {a:B}\n"


def rates(model):
    return {jump: str(rate) for jump, rate in evolution_equation(model).jumps.items()}


def test_cherries_of_the_yule_tree():
    assert rates(loads(YULE)) == {(1, 0): "2*cherries", (1, 1): "-2*cherries + leaves"}


@pytest.mark.parametrize(
    ("rules", "degrees"),
    [
        ("a => a -> b", "{a <- _} <= 1"),
        ("a => a -> b", "{a <- _} <= k + 1"),
        ("a -- b => a -- c -- b", "{a -- _} = 2"),
        ("a -> b => a -> c -> b", "{a -> _} + {a <- _} = 2"),
        ("a -- b, c -- d => a -- c, b -- d", "{a -- _} = k"),
        ("a, b, no a -- _, no b -- _ => a -- b", "{a -- _} <= 1"),
        ("a* => 0", "{a -- _} <= k"),
        ("0 => a", "{a -- _} <= k"),
        ("u(a) => p(a)", "{u|p(a)} = 1"),
        ("a:A => a:B", ["{a:A|B -- _:A|B} = 3"]),
        ("a:A => a:B", ["{a:A -> _} = 1", "{a:B -> _} <= 2"]),
    ],
)
def test_true_degrees_are_proved(rules, degrees):
    assert Model([rules], degrees=degrees).assumptions == ()


@pytest.mark.parametrize(
    ("rule", "degree"),
    [
        ("a => a -> b", "{a -> _} <= 3"),
        ("a => a -> b", "{a <- _} <= k"),
        ("a* => 0", "{a -- _} = 2"),
        ("a:A => a:B", "{a:A|B -- _:B} <= 1"),
        ("a:A => a:B", "{a:B -- _} = 0"),
    ],
)
def test_false_degrees_are_refused(rule, degree):
    with pytest.raises(RuleOpsError, match="degree 1: the rule 'rule_1' could break"):
        Model([rule], degrees=degree)


@pytest.mark.parametrize(
    ("degree", "message"),
    [
        ("{a -> b} = 1", "2:9: a degree takes one edge"),
        ("{a -> _} >= 1", "2:17: expected .*at most"),
        ("{a -> _} = 1/2", "2:19: a degree must be a whole number"),
        ("{a -> _} = 1\ninit {a}", "2:.*vertex 'a' has 0 such edges"),
        ("{a -> _} = k\nparam k\ninit {a}", "2:.*Give k a value"),
    ],
)
def test_errors_have_a_place(degree, message):
    with pytest.raises(RuleOpsError, match=message):
        loads(f"observe V = {{a}}\ndegree {degree}")


@pytest.mark.slow
@pytest.mark.parametrize(
    "degrees",
    [
        ["{a:A|B -- _} = 3"],
        ["{a:A|B -- _} = k"],
        ["{a:A|B -- _} = 3", "{a:A|B -- _:A} = 1"],
        ["{a:A|B -- _} = 3", "{a:A|B -- _:B} = 1"],
        ["{a:A|B -> _} = 1", "{a:A|B <- _} = 1"],
        ["{a:N -> _} = 2", "{a:L -> _} = 0", "{a:N|L <- _} <= 1"],
        ["{u|p(a)} = 1", "{a -- _} = 2"],
    ],
)
def test_every_small_relation_is_used(degrees):
    """Then elimination decides the same as linear algebra on all of these relations."""
    space = Model({}, degrees=degrees).state_space
    known, chart = space._restriction, Chart({}, space)
    level, checked = [Pattern((colour,), ()) for colour in known.palette.colours], 0
    for _ in range(3):
        larger = {}
        for pattern in level:
            for v, bound in _exact_bounds(known, pattern):
                relation = _relation(known, pattern, v, bound)
                assert chart.express(relation) == 0, observable_of(pattern)
                checked += 1
            for v in range(len(pattern.colours)):
                for edge in extensions(pattern, seal(v), known.palette):
                    if is_possible(known, grown := extended(pattern, edge)):
                        larger[observable_of(grown)] = grown
        level = larger.values()
    assert checked > 10


def test_an_observable_is_reduced_before_its_commutators_are_taken():
    stars = "observe stars = {b:A|B -- a:A -- c:A|B}\nobserve B = {a:B}"
    model = loads(REGULAR.replace("= k", "= 3") + stars)
    assert rates(model) == {(-6, 1): "stars/6", (6, -1): "B"}


def test_nothing_is_divided_by_a_degree():
    # There are k V = 2 V edges, which does not make V vanish.
    model = Model(
        ["a => a, b -> b, b -> b"],
        {"V": "a"},
        degrees=["{a -> _} = 2", "{a <- _} = 2"],
    )
    free = Model({}, {"V": "a"}, degrees=["{a -> _} = 2", "{a <- _} = k"])
    assert rates(model) == {(1,): "V"}
    assert Chart({}, free.state_space).express(rational_sum(observable("a"))) != 0
    # There are k (k - 1) A stars, and so none at k = 1.
    stars = "observe stars = {b:A|B -- a:A -- c:A|B}\nobserve B = {a:B}\ninit {a:A -- b:A}"
    means = moment_equations(loads(REGULAR.replace("k = 3", "k = 1") + stars)).integrate([1])
    assert means.mean["B"][-1] == pytest.approx(float(1 - sympy.exp(-2)), rel=1e-5)


def test_a_parameter_as_a_degree_reaches_the_analyses():
    model = loads(REGULAR + "rule make = {a:A -- b:B => a -- b, c:C}\nobserve C = {c:C}")
    assert "not closed" in str(explain(model))
    equations = moment_equations(model)
    assert "Exact" in str(equations)
    assert str(pickle.loads(pickle.dumps(equations))) == str(equations)
    births = "param k\nrule r = {a:A -- b:A => a -- b, c:C}\ndegree {a:A -- _:A} = k\n"
    closed = find_closure(loads(births + "forbid {a:A -- a}\nobserve C = {c:C}"))
    assert rates(closed) == {(1, 0): "A*k"}


@pytest.mark.parametrize("analysis", [simulate, distribution])
def test_another_value_of_a_degree_is_checked_against_the_graph(analysis):
    with pytest.raises(RuleOpsError, match="has 3 such edges"):
        analysis(loads(REGULAR + COLOURS + COMPLETE), [1], params={"k": 4})


def test_initial_counts_must_meet_the_relations():
    start = REGULAR + "observe ends = {a:A -- b:A|B}\nobserve A = {a:A}\ninit A = 4\n"
    assert loads(start + "init ends = 12").init["ends"] == 12
    with pytest.raises(RuleOpsError, match=r"ends = A\*k, which is 12, not 10"):
        loads(start + "init ends = 10")


def test_the_pair_closure_takes_a_declared_degree():
    model = loads(REGULAR + "rule spread = {a:A -- b:B => a:B -- b}\n" + COLOURS)
    assert "degree k, as declared" in str(moment_equations(model, closure="pair"))


def test_fewer_observables_keep_the_degrees():
    assert str(evolution_equation(loads(YULE), observables=["leaves"]).jumps[1,]) == "leaves"


def test_saving_and_loading(tmp_path):
    degrees = ["{a:A|B -[l|r]-> _:A} + {a:A|B <- _} <= 2*k", "{u|p(a:A)} = 1", "{f[a:B, _, _]} = 0"]
    model = Model({}, {"A": "a:A"}, degrees=degrees)
    save(model, tmp_path / "m.ruleops")
    assert (tmp_path / "m.ruleops").read_text().startswith("format 1\n")
    assert load(tmp_path / "m.ruleops") == model == pickle.loads(pickle.dumps(model))


def test_latex_is_in_the_notation():
    assert r"\left\{a{:}\mathrm{N} \rightarrow {\_}\right\} = 2" in sympy.latex(
        loads(YULE).state_space
    )


@pytest.mark.parametrize(
    ("pattern", "number"),
    [("a -- b", 2), ("a -- b, no a -- _", 1), ("a! -- b", 1), ("a -- b, no a -> _, no b -> _", 2)],
)
def test_automorphisms_keep_the_conditions(pattern, number):
    assert automorphisms(input_pattern(observable(pattern).linear_rule)) == number
