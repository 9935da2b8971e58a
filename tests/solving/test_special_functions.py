"""Laws in Kummer, Bessel and Gauss functions, against known values and the master equation."""

from random import Random
from unittest.mock import patch

import mpmath
import pytest
import sympy
from scipy.linalg import expm
from sympy import Rational, besseli, hyper, oo, sqrt

from sympy_ruleops import (
    EvolutionEquation,
    KummerLog,
    ReactionNetwork,
    load,
    solve_evolution,
    stationary,
)
from tests.master import marginal, network_law

GENE = ["G0 <-> G1 @ a, b", "G1 -> G1 + M @ c", "M -> 0 @ d"]
LEAKY = [*GENE, "G0 -> G0 + M @ e"]
OFF = {"G0": 1, "G1": 0, "M": 0}
INFLOW = "0 -> M @ a"
SYSTEMS = {
    "leaky": (LEAKY, OFF | {"M": 2}, "Kummer"),
    "copies": ([*GENE, "0 -> M @ e"], {"G0": 2, "G1": 1, "M": 0}, "Kummer"),
    "other order": (
        ["M -> 0 @ d", "On -> On + M @ c", "On <-> Idle @ a, b"],
        {"M": 0, "On": 1, "Idle": 0},
        "Kummer",
    ),
    "repressed": ([*LEAKY, "G1 + M -> G0 + M @ f"], OFF, "Kummer"),
    "bound": (
        ["G1 + M <-> G0 @ a, b", *LEAKY[1:], "G0 -> G1 @ f"],
        OFF,
        "Kummer",
    ),
    "annihilation": ([INFLOW, "2 M -> 0 @ b", "M -> 0 @ d"], {"M": 1}, "Bessel"),
    "coagulation": ([INFLOW, "2 M -> M @ b", "2 M -> 0 @ c"], {"M": 0}, "Bessel"),
    "branching": ([INFLOW, "2 M -> 0 @ b", "M -> 2 M @ c", "M -> 0 @ d"], {"M": 0}, "Kummer"),
    "twins": ([INFLOW, "0 -> 2 M @ c", "2 M -> 0 @ b"], {"M": 0}, "Kummer"),
    "breeding": ([INFLOW, "2 M -> 0 @ 4*b", "2 M -> 3 M @ b", "M -> 0 @ d"], {"M": 0}, "Gauss"),
}


def close(value, expected):
    assert complex(value) == pytest.approx(expected, rel=1e-7, abs=1e-11)


def settled_law(network, params):
    """The master equation at t = 100, with a dense exponential since pairs make it stiff."""
    with patch("tests.master.expm_multiply", lambda matrix, first: expm(matrix.toarray()) @ first):
        return network_law(network, params, 100, 30)


def check_stationary(name, seed):
    reactions, init, equation = SYSTEMS[name]
    network, random = ReactionNetwork(reactions, init=init), Random(seed)
    params = {rate: Rational(random.randint(4, 12), 8) for rate in network.params}
    values = {network.symbols[rate]: value for rate, value in params.items()}
    joint = settled_law(network, params)
    place = network.species.index("M")
    counts = marginal(joint, lambda state: state[place])
    law, general = stationary(network, params), stationary(network)
    assert equation in law.method
    assert equation in general.method
    for state in sorted(joint, key=joint.get)[-2:]:
        close(law.probability(dict(zip(network.species, state, strict=True))).n(), joint[state])
    mean = sum(n * p for n, p in counts.items())
    close(law.cumulant("M", "M").n(), sum((n - mean) ** 2 * p for n, p in counts.items()))
    if all(condition.xreplace(values) for condition in general.assumptions):
        close(general.probability({"M": 2}).xreplace(values).n(), counts[2])
        close(general.mean("M").xreplace(values).n(), mean)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["copies", "repressed", "twins", "breeding"])
def test_stationary_laws_against_the_master_equation(name):
    check_stationary(name, seed=1)


def test_telegraph_gene_of_peccoud_and_ycart(examples):
    gene = load(examples / "telegraph.ruleops")
    on, off, r, d = (gene.symbols[name] for name in ("on", "off", "r", "d"))
    law, solution = stationary(gene), solve_evolution(gene)
    x0, x1, x = solution.xs
    textbook = hyper([on / d], [(on + off) / d], r * (x - 1) / d)
    assert law.pgf.xreplace({x0: sympy.S.One, x1: sympy.S.One}) == textbook
    assert law.mean("M") == on * r / (d * (on + off))
    close(law.probability({"M": 0}).subs({on: 2, off: 3, r: 10, d: 1}).n(), 0.0791985835222)
    assert solution.method == "closed form"
    assert abs(solution.probability({"M": 0}, t=2) - 0.1448785) < 1e-7


def test_annihilation_with_inflow_in_bessel_functions():
    network = ReactionNetwork(["0 -> A @ k", "2 A -> 0 @ 1"], init={"A": 0})
    law, k, x = stationary(network), network.symbols["k"], sympy.Symbol("x_A")
    ratio = law.pgf / (sqrt(1 + x) * besseli(1, 2 * sqrt(k * (1 + x))))
    assert not sympy.powsimp(ratio.expand(power_base=True), force=True).has(x)
    close(law.mean("A").subs(k, 5).n(), 1.7240175559)


def test_digits_at_counts_in_the_thousands():
    params, n = {"a": Rational(1, 3), "b": 2, "c": 3000, "d": 1}, 2500
    value = stationary(ReactionNetwork(GENE, init=OFF), params).probability({"M": n}, digits=30)
    with mpmath.workdps(50):
        a, b = mpmath.mpf(1) / 3, mpmath.mpf(7) / 3
        weight = mpmath.rf(a, n) / mpmath.rf(b, n) * mpmath.mpf(3000) ** n / mpmath.factorial(n)
        expected = weight * mpmath.exp(-3000) * mpmath.hyp1f1(2, b + n, 3000, maxterms=10**5)
        assert abs(value._to_mpmath(170) / expected - 1) < 1e-29


@pytest.mark.parametrize(
    ("on", "off"), [(Rational(2, 3), Rational(3, 4)), (1, 2), (Rational(1, 2), Rational(3, 2))]
)
def test_leaky_gene_at_all_times(on, off):
    network = ReactionNetwork(LEAKY, init={"G0": 0, "G1": 1, "M": 2})
    params, time = {"a": on, "b": off, "c": 3, "d": 1, "e": Rational(1, 2)}, Rational(1, 2)
    solution, joint = solve_evolution(network, params), network_law(network, params, 0.5, 30)
    assert solution.pgf.has(KummerLog) == (on == Rational(1, 2))
    table = solution.probabilities(network.species, time, upto=[1, 1, 3], digits=10)
    assert len(table) == 8
    for state, p in table.items():
        close(p, joint[state])
    formula = solution.probability({"M": 1}).xreplace({solution.t: time})
    close(formula.n(10), marginal(joint, lambda state: state[2])[1])
    limit = hyper([on], [on + off], -Rational(5, 2)) * sympy.exp(-Rational(1, 2))
    close(solution.probability({"M": 0}, oo).n(), limit.n())


def test_gene_written_as_one_count():
    G, M = sympy.symbols("G M")
    jumps = {(1, 0): (2 - G) / 3, (-1, 0): G / 2, (0, 1): 3 * G + 1, (0, -1): M}
    equation = EvolutionEquation(["G", "M"], jumps, init={"G": 1, "M": 0})
    network = ReactionNetwork([*GENE, "0 -> M @ 1"], init={"G0": 1, "G1": 1, "M": 0})
    params = {"a": Rational(1, 3), "b": Rational(1, 2), "c": 3, "d": 1}
    solution = solve_evolution(equation)
    assert solution.method == "closed form"
    expected = network_law(network, params, 1, 30)[1, 1, 2]
    close(solution.probability({"G": 1, "M": 2}, t=1), expected)
    ours, theirs = stationary(equation), stationary(network, params)
    close(ours.probability({"G": 2, "M": 2}).n(), theirs.probability({"G1": 2, "M": 2}).n())
