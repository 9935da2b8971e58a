"""Formulas in the number of steps, against published values and brute force."""

import pickle
import random
from collections import Counter
from fractions import Fraction
from math import perm, prod

import pytest
import sympy
from sympy import Rational

import sympy_ruleops as ops
from sympy_ruleops.cli import main
from tests.random_cases import FUZZ, seeds

pytestmark = pytest.mark.filterwarnings("ignore:this formula for")
n = sympy.Symbol("n")
POLYA = ["W -> 2 W @ 1", "B -> 2 B @ 1"]


def same(a, b):
    return sympy.cancel(a - b) == 0


def laws(start, moves, steps):
    """Yield the law after 0, 1, ... steps. `moves` gives (weight, next state) pairs."""
    law = {start: Fraction(1)}
    for _ in range(steps + 1):
        yield law
        following = Counter()
        for state, p in law.items():
            options = [move for move in moves(state) if move[0]] or [(1, state)]
            total = sum(weight for weight, _ in options)
            for weight, target in options:
                following[target] += p * weight / total
        law = following


def statistic(law, f, g=None):
    """The mean of f, or its covariance with g."""
    mean = sum(p * f(state) for state, p in law.items())
    if g is None:
        return mean
    return statistic(law, lambda state: f(state) * g(state)) - mean * statistic(law, g)


def test_the_random_recursive_tree(examples):
    tree = ops.solve_steps(ops.load(examples / "recursive_tree.ruleops"))
    assert tree.n == n
    assert tree.mean("vertices") == n + 1
    with pytest.warns(ops.RuleOpsWarning, match=r"E\[leaves\] holds for n >= 1"):
        assert same(tree.mean("leaves"), (n + 1) / 2)
    assert same(tree.cumulant("leaves", "leaves"), (n + 1) / 12)
    assert tree.valid_from("leaves", "leaves") == 2
    # The Eulerian numbers have the cumulants of a sum of n + 1 uniform variables.
    assert same(tree.cumulant(*["leaves"] * 4), -(n + 1) / 120)


def test_preferential_attachment(examples):
    tree = ops.solve_steps(ops.load(examples / "preferential_attachment.ruleops"))
    assert tree.mean("D1").subs(n, 5) == Rational(277, 64)
    assert tree.cumulant("D1", "D1").subs(n, 5) == Rational(8213, 12288)

    def moves(degrees):
        for i, d in enumerate(degrees):
            yield d, tuple(sorted((1, d + 1, *degrees[:i], *degrees[i + 1 :])))

    *_, law = laws((1, 1), moves, 11)
    for k in range(1, 11):
        mean = tree.mean(f"D{k}")
        assert mean.subs(n, 11) == statistic(law, lambda degrees, k=k: degrees.count(k))
        if k == 10 or FUZZ:  # doc/gallery.md has the first four.
            share = sympy.limit(mean / tree.mean("vertices"), n, sympy.oo)
            assert share == Rational(4, k * (k + 1) * (k + 2))


def test_remys_cherries(examples):
    model = ops.load(examples / "remy.ruleops")
    model = model.replace(observables={"cherries": "{a:N -[l]-> b:L, a -[r]-> c:L}"})
    tree = ops.solve_steps(model)
    assert same(tree.mean("cherries"), n * (n + 1) / (2 * (2 * n - 1)))
    assert tree.valid_from("cherries") == 0


def test_friedmans_urn(examples):
    urn = ops.solve_steps(ops.load(examples / "friedman.ruleops"))
    law = {white: Fraction(w, 120) for white, w in enumerate([1, 26, 66, 26, 1], 1)}
    assert urn.mean("white").subs(n, 5) == statistic(law, int)
    assert urn.cumulant("white", "black").subs(n, 5) == -statistic(law, int, int)
    assert pickle.loads(pickle.dumps(urn)).mean("white") == urn.mean("white")


def test_polyas_urn_from_any_start():
    urn = ops.solve_steps(ops.ReactionNetwork(POLYA, init={"W": "w", "B": "b"}))
    w, b = urn.system.symbols["w"], urn.system.symbols["b"]
    with pytest.warns(ops.RuleOpsWarning, match=r"if b \+ w > 0"):
        assert same(urn.mean("W"), w + n * w / (w + b))
    beta_binomial = n * w * b * (w + b + n) / ((w + b) ** 2 * (w + b + 1))
    assert same(urn.cumulant("W", "W"), beta_binomial)


@pytest.mark.parametrize("seed", seeds(16))
def test_urns_against_brute_force(seed):
    """Each step draws one or two balls, and puts back a fixed number: fewer, as many, or more."""
    rng = random.Random(seed)
    drawn = rng.choice([1, 1, 2])
    returned = drawn + rng.choice([-1, 0, 1, 2])
    start = (rng.randint(0, 4), rng.randint(2, 4))
    # Of two balls, only the first one's colour decides the change, so that the moments close.
    whites = [rng.randint(0, returned - drawn + 1) for _ in range(2)]
    changes = [(w - (c == 0), returned - drawn + 1 - w - (c == 1)) for c, w in enumerate(whites)]
    others = " * (W + B - 1)" if drawn == 2 else ""
    reactions = [
        f"{x} -> {' + '.join('W' * w + 'B' * (returned - drawn + 1 - w)) or 0} "
        f"@ propensity {x}{others}"
        for x, w in zip("WB", whites, strict=True)
    ]
    urn = ops.solve_steps(ops.ReactionNetwork(reactions, init=dict(zip("WB", start, strict=True))))

    def moves(state):
        for balls, (dw, db) in zip(state, changes, strict=True):
            yield balls * perm(max(sum(state) - 1, 0), drawn - 1), (state[0] + dw, state[1] + db)

    for names in ("W",), ("W", "B"):
        try:
            formula, first = urn.cumulant(*names), urn.valid_from(*names)
        except ops.RuleOpsError as error:
            assert "the chain stops" in str(error)
            continue
        counts = [lambda state, x=x: state["WB".index(x)] for x in names]
        for k, law in enumerate(laws(start, moves, 10)):
            if k >= first - 1:
                value = sympy.expand_func(formula.subs(n, k))
                assert (value == statistic(law, *counts)) == (k >= first), (names, k)


def test_a_chain_that_runs_out_stays_where_it_is():
    urn = ops.ReactionNetwork(["W -> X @ k", "B -> 0 @ k"], init={"W": "w", "B": 4})
    for given in None, {"w": 3}:
        drawn = ops.solve_steps(urn, given)
        w = {urn.symbols["w"]: 3}
        means = [drawn.mean("X").subs(w).subs(n, k) for k in (2, 7, 8, 100)]
        assert means == [Rational(6, 7), 3, 3, 3]
        variances = [drawn.cumulant("X", "X").subs(w).subs(n, k) for k in (2, 9)]
        assert variances == [Rational(20, 49), 0]
    assert "for n <= 7" in str(drawn)
    pairs = ops.solve_steps(ops.ReactionNetwork("2 X -> 0 @ 1", init={"X": 5}))
    assert [pairs.mean("X").subs(n, k) for k in range(4)] == [5, 3, 1, 1]
    assert ops.solve_steps(ops.ReactionNetwork(POLYA, init={"W": 0, "B": 0})).mean("W") == 0


def test_a_small_rate_is_not_taken_for_an_end():
    network = ops.ReactionNetwork(["0 -> X @ propensity 1 - g + X"], init={"X": 0})
    with pytest.warns(ops.RuleOpsWarning, match="if 1 - g > 0"):
        assert ops.solve_steps(network).mean("X") == n


def test_a_step_may_change_no_count():
    model = ops.Model(["a:A => a:B", "a:B => a:B"], {"A": "{a:A}"}, init=3 * ops.graph("a:A"))
    assert ops.solve_steps(model).mean("A").subs(n, 4) == 3 * Rational(2, 3) ** 4


def test_a_rate_may_depend_on_counts_that_are_not_random():
    rules = ["1/V * {a:A => a:A, b:B}", "1/V * {a:B => a:B, b:A}", "{0 => a:A}"]
    model = ops.Model(rules, {"A": "{a:A}", "V": "{a:A} + {a:B}"}, init="a:A")

    def moves(state):
        a, b = state
        return [(Fraction(a, a + b), (a, b + 1)), (1 + Fraction(b, a + b), (a + 1, b))]

    *_, law = laws((1, 0), moves, 6)
    assert ops.solve_steps(model).mean("A").subs(n, 6) == statistic(law, lambda state: state[0])


def test_the_systems_own_values_are_put_in_only_where_needed():
    flip = ops.ReactionNetwork("W <-> B @ a, b", init={"W": 3, "B": 0}, params={"a": 1, "b": 1})
    with pytest.warns(ops.RuleOpsWarning, match="for the model's values a = 1, b = 1"):
        assert ops.solve_steps(flip).mean("W").subs(n, 2) == Rational(5, 3)
    assert ops.solve_steps(flip, {"b": "a"}).mean("W").subs(n, 2) == Rational(5, 3)
    growth = ops.ReactionNetwork("X -> 2 X @ 1", init={"X": "N"}, params={"N": 2})
    assert ops.solve_steps(growth).mean("X") == growth.symbols["N"] + n
    assert ops.solve_steps(growth.replace(params={"N": 0})).mean("X") == 0


def test_an_observable_may_be_a_product():
    urn = ops.ReactionNetwork(POLYA, observables={"pairs": "W * B"}, init={"W": 1, "B": 1})
    uniform = sum(prod((w, 7 - w)) for w in range(1, 7))
    assert ops.solve_steps(urn).mean("pairs").subs(n, 5) == Rational(uniform, 6)


@pytest.mark.parametrize(
    ("reactions", "reason"),
    [
        (["X -> 2 X @ 1", "X -> 0 @ 1"], "total rate"),
        (["X -> 0 @ propensity X/(1 + X)", "0 -> X @ 1"], "not a polynomial"),
        (["X -> 2 X @ propensity X^2", "Y -> 2 Y @ propensity Y^2 + 2*X*Y"], "do not close"),
    ],
)
def test_refusals_name_steps(reactions, reason):
    start = {x: 2 for x in "XY" if x in "".join(reactions)}
    with pytest.raises(ops.RuleOpsError, match=f"{reason}.*steps="):
        ops.solve_steps(ops.ReactionNetwork(reactions, init=start)).mean("X")


def test_the_command_says_from_where_a_formula_holds(examples, capsys):
    path = str(examples / "recursive_tree.ruleops")
    assert not main(["steps", path, "--order", "2"])
    assert "Var[leaves] = (n + 1)/12   for n >= 2" in capsys.readouterr().out
    assert not main(["steps", path, "--latex"])
    assert r"n \geq 1" in capsys.readouterr().out
    assert main(["steps", str(examples / "sis.ruleops")]) == 1
    error = capsys.readouterr().err
    assert "--infer" in error
    assert "--steps" in error


@pytest.mark.parametrize("name", ["recursive_tree", "friedman"])
def test_the_report_has_the_means_by_steps(examples, name):
    source = ops.report(ops.load(examples / f"{name}.ruleops"))
    assert r"n \geq 1" in source.partition(r"\section{Means by steps}")[2]


@pytest.mark.parametrize("reaction", ["X -> 0 @ propensity 1", "0 -> X @ propensity 9/2 - X"])
def test_an_invalid_process_is_not_shown_as_one_without_formulas(reaction):
    network = ops.ReactionNetwork(reaction, init={"X": 2})
    for use in (str, lambda solution: solution.mean("X")):
        with pytest.raises(ops.RuleOpsError, match="negative"):
            use(ops.solve_steps(network))
    with pytest.warns(ops.RuleOpsWarning):
        assert "Reactions" in str(ops.report(network))


@pytest.mark.filterwarnings("ignore:this result assumes")
def test_printing_names_a_rate_that_turns_negative_far_from_the_start():
    observables = {"X": "a:X", "P": "a:X -- b:X -- c:X"}
    tree = ops.Model(["(2001 - 2*X) * {a:X => a:X -- b:X}"], observables, init="a:X")
    with pytest.raises(ops.RuleOpsError, match="is negative after 1000 steps"):
        str(ops.solve_steps(tree))


def test_the_tables_of_the_chinese_restaurant():
    """Guest k + 1 opens a table with probability theta/(theta + k), as in Ewens's formula."""
    reactions = ["0 -> K + X @ theta", "X -> 2 X @ 1"]
    steps = ops.solve_steps(ops.ReactionNetwork(reactions, init={"X": 0}, params={"theta": 2}))
    tables = steps.mean("K").subs(dict.fromkeys(steps.mean("K").free_symbols - {n}, 2))
    assert tables.subs(n, 5) == sum(Rational(2, 2 + k) for k in range(5))
    assert "assuming" not in str(steps)
    assert r"\mathrm{H}_{n + \theta - 1}^{(2)}" in ops.to_latex(steps.cumulant("K", "K"))


def test_a_share_has_no_mean_once_the_urn_is_empty():
    shares = {"f": "W/(W + B)"}
    urn = ops.ReactionNetwork(
        ["W -> 0 @ 1", "B -> 0 @ 1"], init={"W": 2, "B": 2}, observables=shares
    )
    steps = ops.solve_steps(urn)
    assert "E[f] = 1/2   for n < 4" in str(steps)
    with pytest.warns(ops.RuleOpsWarning, match="for n < 4"):
        assert steps.mean("f") == Rational(1, 2)
    with pytest.raises(ops.RuleOpsError, match="no value at the start"):
        ops.solve_steps(urn.replace(init={"W": 0, "B": 0})).mean("f")


def test_a_formula_leaves_out_a_step_at_which_its_observable_has_no_value():
    urn = ops.ReactionNetwork(POLYA, init={"W": 1}, observables={"g": "B/(W + B - 3)"})
    assert "E[g] = 0   for n != 2" in str(ops.solve_steps(urn))
