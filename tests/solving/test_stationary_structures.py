"""Stationary laws by single steps, by complex balance and of semi-linear systems."""

import pickle
from fractions import Fraction
from random import Random

import mpmath
import pytest
import sympy
from sympy import Rational, Symbol, exp

from sympy_ruleops import EvolutionEquation, ReactionNetwork, RuleOpsError, stationary
from tests import master

a, b, d, f, g, k, r, K, N, V = sympy.symbols("a b d f g k r K N V", nonnegative=True)
x = Symbol("x_X")


def network(text, **init):
    return ReactionNetwork(text.split("; "), init=init)


def late_law(system, params, most):
    """The master equation at a late time. Fast states are slowed down, and then weighted back."""
    values = {system.symbols[name]: value for name, value in params.items()}
    counts = sympy.symbols(system.species)
    rates = sympy.lambdify(counts, [each.propensity.subs(values) for each in system.reactions])

    def pace(state):
        return 1 + sum(rates(*state))

    def successors(state):
        for reaction, rate in zip(system.reactions, rates(*state), strict=True):
            changes = map(reaction.change, system.species)
            after = tuple(map(sum, zip(state, changes, strict=True)))
            if rate and sum(after) <= most:
                yield after, rate / pace(state)
        # So that a state with no way out still has a row.
        yield state, 0.0

    slowed = master.law(tuple(int(system.init[name]) for name in system.species), successors, 400)
    weights = {state: p / pace(state) for state, p in slowed.items()}
    total = sum(weights.values())
    return {state: weight / total for state, weight in weights.items()}


def assert_agrees(system, params, method, most=40):
    """Compare the general formulas with the master equation at a late time."""
    law, joint = stationary(system), late_law(system, params, most)
    assert method in law.method
    values = {system.symbols[name]: sympy.nsimplify(value) for name, value in params.items()}

    def close(formula, expected):
        assert complex(formula.xreplace(values).evalf(20)) == pytest.approx(expected, abs=2e-5)

    for i, name in enumerate(system.species):
        own = master.marginal(joint, lambda state, i=i: state[i])
        mean = sum(n * p for n, p in own.items())
        close(law.mean(name), mean)
        close(law.cumulant(name, name), sum((n - mean) ** 2 * p for n, p in own.items()))
        for n in (0, 3):
            close(law.probability({name: n}), own[n])
        assert float(law.probability({name: 14}, params, 8)) == pytest.approx(own[14], abs=2e-5)
    state = max(joint, key=joint.get)
    close(law.probability(dict(zip(system.species, state, strict=True))), joint[state])
    half = law.pgf.xreplace({y: Rational(i + 1, i + 2) for i, y in enumerate(law.xs)})
    weights = (
        p * mpmath.fprod(((i + 1) / (i + 2)) ** n for i, n in enumerate(state))
        for state, p in joint.items()
    )
    close(half, float(sum(weights)))


def test_binding_is_a_product_of_poisson_laws_on_its_class():
    law = stationary(network("A + B <-> C @ 1, 2", A=3, B=2, C=0))
    assert [11 * law.probability({"C": n}) for n in range(4)] == [2, 6, 3, 0]


@pytest.mark.parametrize(
    ("text", "init", "pgf", "assumptions"),
    [
        ("0 <-> X @ b, d", {}, exp(b * (x - 1) / d), ()),
        ("0 -> X @ a; X -> 2 X @ b; X -> 0 @ d", {}, ((d - b) / (d - b * x)) ** (a / b), (b < d,)),
        (
            "0 -> X @ a; X -> 0 @ propensity V*X/(K+X)",
            {},
            ((V - a) / (V - a * x)) ** (K + 1),
            (a < V,),
        ),
        ("X <-> 2 X @ b, d", {"X": 3}, (exp(b * x / d) - 1) / (exp(b / d) - 1), ()),
        ("X <-> 2 X @ b, k; X -> 0 @ d", {"X": 3}, 1, ()),
        ("X -> 2 X @ b; X -> 0 @ d", {"X": 3}, 1, (b <= d,)),
        ("2 X -> 0 @ k", {"X": 7}, x, ()),
        (
            "0 -> X @ propensity b*(N - X); X -> 0 @ d",
            {"X": 0},
            ((b * x + d) / (b + d)) ** N,
            (sympy.Eq(N, sympy.floor(N)),),
        ),
    ],
)
def test_textbook_forms(text, init, pgf, assumptions):
    law = stationary(network(text, **init))
    assert (law.pgf, law.assumptions) == (pgf, assumptions)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("X -> 2 X @ 2; X -> 0 @ 1", "with positive probability X grows without bound"),
        ("0 -> X @ 1; X -> 2 X @ 1; X -> 0 @ 1", "null recurrent"),
        ("0 -> X @ 2; X -> 2 X @ 1; X -> 0 @ 1", "transient"),
        ("0 <-> X @ 1, 1; 2 X -> 3 X @ 1", "explodes"),
        ("0 -> X @ 1; X -> Y @ 1", "Y never falls"),
        ("0 -> X @ 1; X -> 3 X @ 1; X -> 0 @ 2", "X is critical"),
    ],
)
def test_why_there_is_no_law(text, reason):
    with pytest.raises(RuleOpsError, match=reason):
        stationary(network(text, X=2))


def test_gamblers_ruin_for_any_size():
    law = stationary(network("A + B -> 2 A @ k; A + B -> 2 B @ k", A="a", B="b"))
    assert law.probability({"B": 0}, {"a": 300, "b": 700}) == Rational(3, 10)
    assert sympy.cancel(law.mean("A")) == a


@pytest.mark.slow
def test_the_second_peak_of_a_bistable_law_is_not_missed():
    # The weights fall by many orders of magnitude before they rise to the peak near 1700.
    rates = {"a": 10, "b": 5, "f": Rational(1, 50), "r": Rational(1, 100000)}
    law = stationary(network("0 <-> X @ a, b; 2 X <-> 3 X @ f, r", X=0), rates)
    with mpmath.workdps(40):
        weights = [mpmath.mpf(1)]
        for n in range(3000):
            up = 10 + mpmath.mpf(n * (n - 1)) / 50
            weights.append(weights[-1] * up / (n + 1) / (5 + mpmath.mpf(n * (n - 1)) / 100000))
        total = mpmath.fsum(weights)
        mean = mpmath.fdot(weights, range(3001)) / total
        assert mean > 1000
        assert abs(law.mean("X", digits=30) / mean - 1) < 1e-28
        assert abs(law.probability({"X": 250}, digits=30) * total / weights[250] - 1) < 1e-28


def test_binding_in_the_thousands():
    law = stationary(network("A + B <-> C @ f, r", A=3000, B=2000, C=0))
    with mpmath.workdps(40):
        weights = [mpmath.mpf(1)]
        for n in range(2000):
            weights.append(weights[-1] * (3000 - n) * (2000 - n) / (n + 1) / 1000)
        total, rates = mpmath.fsum(weights), {"f": 1, "r": 1000}
        mean = mpmath.fdot(weights, range(2001)) / total
        variance = mpmath.fdot(weights, [(n - mean) ** 2 for n in range(2001)]) / total
        assert abs(law.cumulant("C", "C", params=rates, digits=25) / variance - 1) < 1e-23
        assert abs(law.probability({"A": 1700}, rates, 25) * total / weights[1300] - 1) < 1e-23


def test_enzyme_with_inflow():
    system = network("0 <-> S @ a, b; E + S <-> C @ f, r; C <-> E + P @ k, g", E="N", S=0, C=0, P=0)
    law = pickle.loads(pickle.dumps(stationary(system)))
    assert law.method == "complex balance"
    assert law.mean("C") == N * a * f / (a * f + b * r)
    assert law.cumulant("S", "C") == 0


@pytest.mark.parametrize(
    ("text", "init"),
    [
        ("0 <-> 2 A @ 1, 1; A <-> B @ 1, 2", {"A": 1, "B": 0}),
        ("A <-> 2 A @ 1, 1; A <-> B @ 1, 2", {"A": 1, "B": 0}),
        ("2 A <-> 2 B @ 1, 2; B <-> C @ 1, 1", {"A": 3, "B": 0, "C": 0}),
    ],
)
def test_classes_smaller_than_conservation_allows(text, init):
    assert_agrees(network(text, **init), {}, "complex balance", most=14)


def test_detailed_balance_at_the_given_rates_is_stated():
    text = ["A <-> B @ a, b", "2 A <-> 2 B @ f, r", "B <-> C @ 1, 1"]
    init, params = {"A": 3, "B": 0, "C": 0}, {"a": 2, "b": 1, "f": 4, "r": 1}
    law = stationary(ReactionNetwork(text, init=init, params=params))
    assert law.method == "complex balance"
    assert law.assumptions[0].has(a, f)
    assert law.mean("A", digits=5) == sympy.Float("0.6", 5)
    assert (
        stationary(ReactionNetwork(text, init=init, params=params | {"f": 3})).method != law.method
    )


def test_an_equation_with_steps_of_one_half():
    half = Fraction(1, 2)
    equation = EvolutionEquation(["X"], {(half,): 3, (-half,): "2*X"}, init={"X": 0})
    assert stationary(equation).probability({"X": half}) == 3 * exp(-3)


def test_moments_where_the_generating_function_has_no_closed_form():
    law = stationary(network("0 -> M @ k; M -> M + P @ r; M -> 0 @ g; P -> 0 @ d"))
    # The Fano factor of the protein, after Thattai and van Oudenaarden.
    assert sympy.cancel(law.cumulant("P", "P") / law.mean("P") - 1) == r / (g + d)
    assert law.probability({"M": 0}) == exp(-k / g)


def test_a_critical_population_dies_out_though_its_mean_stays():
    law = stationary(network("X -> Y @ 1; X -> Z @ 1; Y -> 2 Y @ 1; Y -> 0 @ 1", X=4, Y=1, Z=0))
    assert (law.mean("Y"), law.mean("Z")) == (0, 2)
    with pytest.raises(RuleOpsError, match="infinite mean"):
        stationary(network("X -> 2 X @ 1; X -> Y @ 1", X=1, Y=0)).mean("Y")


def random_single_steps(random):
    size = random.choice([1, 1, 2])
    if random.random() < 0.4:
        text = random.choice(["A + B <-> C", "2 A <-> B + C", "A + B <-> 2 C", "A + C <-> B + C"])
        init = {name: random.randint(2, 18) for name in "ABC"}
        return network(text + " @ a, b", **init), 60
    births = random.choice(["a", "a + X/3", "a/(1 + X^2)", "a + X^3/(8 + X^3)", "a*X", "a*(X + 1)"])
    deaths = random.choice(["b*X^2", "b*X*(X + 1)", "(1 + b)*X^3/(1 + X)", "b*X*(X^2 + 1)"])
    if births == "a*X":
        deaths = f"b*X*(X - {size})"
    text = f"0 -> {size} X @ propensity {births}; {size} X -> 0 @ propensity {deaths}"
    return network(text, X=size * random.randint(1, 3)), 30


def random_complex_balance(random):
    """Disjoint cycles of complexes, whose rates are balanced where A = 1/2, B = 1 and C = 1/3."""
    complexes = {"0": 1, "A": "1/2", "B": 1, "C": "1/3", "2 A": "1/4", "A + B": "1/2"}
    complexes |= {"B + C": "1/3", "2 C": "1/9", "A + C": "1/6"}
    while True:
        first, second = random.sample(list(complexes), 3), random.sample(list(complexes), 2)
        if all(name in str(first + second) for name in "ABC"):
            break
    reactions = [
        f"{taken} -> {cycle[i - 1]} @ {flow}/({complexes[taken]})"
        for cycle, flow in ((first, "a"), (second, "b"))
        for i, taken in enumerate(cycle)
    ]
    return ReactionNetwork(reactions, init={name: random.randint(1, 2) for name in "ABC"}), 15


def random_semilinear(random):
    inflow = random.choice(["0 -> 2 X @ a/4", "0 -> X + Y @ a/4", "0 -> 3 Y @ a/6", "X -> Z @ a"])
    change = random.choice(["X -> Y @ b", "X -> 0 @ b", "X -> Y @ b; X -> 0 @ 1"])
    return network(
        f"{inflow}; {change}; Y -> 0 @ 3", X=3, Y=1, **({"Z": 0} if "Z" in inflow else {})
    ), 24


FAMILIES = {
    "single steps": random_single_steps,
    "complex balance": random_complex_balance,
    "semi-linear": random_semilinear,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "seed"),
    [("single steps", 2), ("complex balance", 6), ("semi-linear", 2)],
)
def test_random_systems_agree_with_the_master_equation(method, seed):
    random = Random(seed)
    system, most = FAMILIES[method](random)
    params = {name: random.choice([0.75, 1, 1.5]) for name in "ab"}
    assert_agrees(system, params, method, most=most)
