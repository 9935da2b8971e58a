import warnings
from math import comb

import mpmath
import pytest
import sympy
from sympy import Function, Rational, Symbol, exp, oo, sqrt, symbols

from sympy_ruleops import (
    EvolutionEquation,
    Model,
    ReactionNetwork,
    RuleOpsError,
    RuleOpsWarning,
    evolution_equation,
    fixed_points,
    graph,
    ket,
    moment_equations,
    solve_evolution,
    tabulate,
    terms,
)
from sympy_ruleops import count as count_in
from tests.master import law, marginal, network_law
from tests.random_cases import FUZZ
from tests.solvable import FAMILIES

t, x = symbols("t x_X")
VALUES = {"a": Rational(2, 5), "b": Rational(9, 10), "c": Rational(7, 10), "d": Rational(6, 5)}
OTHERS = {
    "splitting": (["A -> 2 B @ a", "B -> C @ b"], {"A": 3}),
    "counted deaths": (["X -> 2 X @ a", "X -> D @ b", "0 -> X @ c"], {"X": 2}),
    "mutants": (["X -> 2 X @ a", "X -> X + Y @ b", "Y -> 0 @ c"], {"X": 1}),
    "fed branching": (["A -> X @ c", "X -> 2 X @ a", "X -> 0 @ b"], {"A": 2}),
    "records": (["0 -> A @ a", "A -> A + B @ b"], {}),
    "resonant cascade": (["0 -> M @ a", "M -> M + P @ b", "M -> 0 @ 2*c", "P -> 0 @ c"], {"M": 1}),
    "cycle with batches": (["A <-> B @ a, b", "B -> 0 @ 1", "0 -> 2 A @ c"], {}),
    "equal chain": (["A -> B @ a", "B -> C @ a", "C -> 0 @ a"], {"A": 3}),
    "equal cycle": (["A -> B @ a", "B -> C @ a", "C -> A @ a"], {"A": 3}),
    "critical": (["X -> 2 X @ a", "X -> 0 @ a", "0 -> 2 X @ b"], {"X": 2}),
    "telegraph": (["G <-> H @ a, b", "G -> G + M @ c", "M -> 0 @ d"], {"G": 1}),
}
UNSOLVED = {
    "triples and deaths": (["X -> 3 X @ a", "X -> 0 @ b"], {"X": 2}),
}
CLOSED = FAMILIES | OTHERS


def solved(reactions, init, **options):
    return solve_evolution(ReactionNetwork(reactions, init=init, **options))


def same(a, b):
    return sympy.simplify(a - b) == 0


@pytest.mark.slow
@pytest.mark.parametrize("family", CLOSED | UNSOLVED)
def test_by_substitution_and_against_the_master_equation(family):
    reactions, init = (CLOSED | UNSOLVED)[family]
    network = ReactionNetwork(reactions, init=init)
    params, time = {name: VALUES[name] for name in network.params}, Rational(1, 2)
    joint = network_law(network, params, 0.5, {1: 400, 2: 50}.get(len(network.species), 26))
    solution, first, last = solve_evolution(network), network.species[0], network.species[-1]

    def mean(f):
        return sum(p * f(state) for state, p in joint.items())

    def close(value, expected):
        assert complex(value) == pytest.approx(expected, rel=1e-7, abs=1e-11)

    upto = 3 if FUZZ or len(network.species) == 1 else 2
    table = solution.probabilities(network.species, time, upto=upto, params=params)
    for state in table.keys() | {s for s in joint if max(s) <= upto}:
        close(table.get(state, 0), joint.get(state, 0))
    close(solution.probability({last: 3}, time, params), marginal(joint, lambda s: s[-1])[3])
    centre = mean(lambda s: s[-1])
    values = {network.symbols[name]: value for name, value in params.items()} | {t: time}
    close(solution.mean(last).xreplace(values), centre)
    close(
        solution.cumulant(last, last, last, t=time, params=params),
        mean(lambda s: (s[-1] - centre) ** 3),
    )
    close(solution.moment(first, last, t=time, params=params), mean(lambda s: s[0] * s[-1]))
    point = {name: Rational(i + 3, i + 5) for i, name in enumerate(network.species)}
    expected = mean(
        lambda s: sympy.prod(float(z) ** n for z, n in zip(point.values(), s, strict=True))
    )
    close(solution.evaluate(point, time, params, digits=10), expected)
    if family in CLOSED:
        assert solution.method == "closed form"
        # The master equation vouches for every formula. Substituting is slow with many species.
        if FUZZ or len(network.species) == 1 or family in ("splitting", "mutants", "telegraph"):
            assert solution.check()
        assert sympy.latex(solution).startswith("P(t; ")
        at = dict(zip(solution.xs, point.values(), strict=True))
        assert complex(solution.pgf.xreplace(values | at).evalf(12)) == pytest.approx(expected)


def test_birth_death_of_section_2(birth_death):
    beta, tau, N = birth_death.symbols.values()
    poisson, bernoulli = (
        exp(beta / tau * (1 - exp(-tau * t)) * (x - 1)),
        1 + exp(-tau * t) * (x - 1),
    )
    solution, P0 = solve_evolution(birth_death), Function("P0")
    assert solution.pgf == poisson * bernoulli**N
    assert solution.emgf == solution.pgf.subs(x, exp(Symbol("lambda_X")))
    assert solution.assumptions == (sympy.Ne(tau, 0),)
    assert solve_evolution(birth_death, initial=P0).pgf == poisson * P0(bernoulli)
    assert solution.limit() == exp(beta * (x - 1) / tau)
    assert solution.mean("X", oo) == beta / tau
    assert same(solution.probability({"X": 2}, oo), exp(-beta / tau) * (beta / tau) ** 2 / 2)
    assert same(
        solution.probability({"X": 1}).subs(N, 4), solution.pgf.subs(N, 4).diff(x).subs(x, 0)
    )
    assert [f.kind for f in solution.factors] == ["poisson", "bernoulli"]
    assert solution.factors[1].outcomes == {(1,): exp(-tau * t)}
    assert sympy.prod(f.pgf for f in solution.factors) == solution.pgf


def test_an_initial_distribution(birth_death):
    beta, tau, _ = birth_death.symbols.values()
    solution = solve_evolution(birth_death, initial=exp(beta / tau * (x - 1)))
    assert same(solution.cumulant("X", "X"), beta / tau)
    assert abs(solution.probability({"X": 0}, 1, {"beta": 2, "tau": 1}) - exp(-2)) < 1e-14
    with pytest.raises(RuleOpsError, match="but this is 2"):
        solve_evolution(birth_death, initial=1 + x)


def test_linear_birth_and_death_and_its_critical_case():
    solution = solved(["X -> 2 X @ b", "X -> 0 @ d"], {"X": 1})
    b, d = solution.equation.symbols.values()
    E = exp(-(b - d) * t)
    expected = (d * (x - 1) - (b * x - d) * E) / (b * (x - 1) - (b * x - d) * E)
    assert sympy.cancel((solution.pgf - expected).expand()) == 0
    assert same(solution.subs({"d": b}).pgf, (b * t * (1 - x) + x) / (b * t * (1 - x) + 1))
    assert solution.cumulant("X", "X", params={"d": b}) == 2 * b * t
    assert solution.limit({"b": 3, "d": 1}) == Rational(1, 3)
    assert solution.limit({"b": 1, "d": 1}) == solution.limit({"b": 1, "d": 2}) == 1
    assert solution.probability({"X": 0}, oo, {"b": 3, "d": 1}) == Rational(1, 3)
    assert solution.factors is None
    with pytest.raises(RuleOpsError, match="sign of b - d"):
        solution.limit()


def test_threefold_branching():
    solution = solved(["X -> 3 X @ k"], {"X": 1})
    k = solution.equation.symbols["k"]
    assert solution.pgf == x / sqrt(x**2 + (1 - x**2) * exp(2 * k * t))
    assert solution.probability({"X": 1}) == exp(-k * t)
    assert solution.mean("X", oo) == oo


def test_a_cascade_leaves_one_integral():
    for family in ("gene, mRNA, protein", "resonant cascade"):
        assert len(solved(*CLOSED[family]).pgf.atoms(sympy.Integral)) == 1


@pytest.mark.parametrize(
    ("reactions", "params"),
    [
        (["X -> 2 X @ a", "X -> 0 @ b", "0 -> X @ c"], {"a": 1, "b": 1, "c": 2}),
        (["X -> 2 X @ a", "X -> 0 @ b", "0 -> X @ c"], {"a": 0, "b": 1, "c": 2}),
        (["X -> Y @ a", "Y -> 0 @ b", "0 -> X @ c"], {"a": 2, "b": 2, "c": 1}),
        (["X -> Y @ a", "Y -> 0 @ b", "0 -> X @ c"], {"a": 0, "b": 0, "c": 1}),
        (["X -> Y @ a", "Y -> Z @ b", "Z -> X @ c"], {"a": 1, "b": 1, "c": 4}),
        (["X -> Y @ a", "Y -> Z @ b", "Z -> W @ c", "W -> X @ 1"], {"a": 1, "b": 0, "c": 1}),
    ],
)
@pytest.mark.filterwarnings("ignore:this formula holds only")
def test_formulas_hold_at_the_models_own_degenerate_values(reactions, params):
    network = ReactionNetwork(reactions, init={"X": 2}, params=params)
    solution, joint = solve_evolution(network), network_law(network, params, 0.25, 30)
    at = {network.symbols[name]: sympy.S(value) for name, value in params.items()} | {
        t: Rational(1, 4)
    }
    half = dict.fromkeys(solution.xs, Rational(1, 2))
    assert complex(solution.pgf.xreplace(at | half)) == pytest.approx(
        sum(p / 2 ** sum(s) for s, p in joint.items())
    )
    mean = solution.mean(network.species[-1]).xreplace(at)
    assert complex(mean) == pytest.approx(sum(p * s[-1] for s, p in joint.items()))
    assert any(isinstance(c, sympy.Eq) for c in solution.assumptions)


@pytest.mark.slow
def test_counts_in_the_thousands_keep_every_digit(birth_death):
    with mpmath.workdps(70):
        p, mean = mpmath.exp(-1), 3000 * (1 - mpmath.exp(-1))
        expected = mpmath.fsum(
            comb(2000, k) * p**k * (1 - p) ** (2000 - k)
            * mpmath.exp(-mean) * mean ** (2500 - k) / mpmath.factorial(2500 - k)
            for k in range(2001)
        )  # fmt: skip
        found = solve_evolution(birth_death).probability(
            {"X": 2500}, 1, {"beta": 3000, "tau": 1, "N": 2000}, 50
        )
        assert abs(found / expected - 1) < 1e-49
        # Critical branching: a binomial number of lines survive, each of geometric size.
        a = mpmath.mpf(2) / 3
        expected = mpmath.fsum(
            comb(1000, k) * comb(1099, k - 1) * a ** (2100 - 2 * k) * (1 - a) ** (2 * k)
            for k in range(1, 1001)
        )
        found = solved(["X -> 2 X @ 1", "X -> 0 @ 1"], {"X": 1000}).probability(
            {"X": 1100}, 2, digits=30
        )
        assert abs(found / expected - 1) < 1e-29


def test_nearly_equal_rates_lose_nothing():
    solution = solved(["A -> B @ a", "B -> 0 @ b"], {"A": 1})
    found = solution.probability({"B": 1}, 1, {"a": 1, "b": 1 + Rational(1, 10**60)}, digits=40)
    assert abs(found - exp(-1)).evalf(50) < 1e-39


def test_voter_closed_form_of_section_6(voter):
    solution = solve_evolution(voter.replace(init=None))
    k0, k1 = voter.symbols.values()
    Nw, Nb, Nww, Nwb, Nbb = symbols("N_w N_b N_ww N_wb N_bb", nonnegative=True)
    lw, lb, lww, lwb, lbb = solution.lambdas
    K0, K1 = k0 * (Nw - 1), k1 * (Nb - 1)
    E = exp(-(K0 + K1) * t)
    M = (
        exp(lww * Nww + lbb * Nbb)
        * (E * exp(lwb) + (1 - E) * (K0 * exp(lww) + K1 * exp(lbb)) / (K0 + K1)) ** Nwb
    )
    assert same(
        solution.emgf.subs({lw: 0, lb: 0}).expand(power_base=False, multinomial=False),
        M.expand(power_base=False, multinomial=False),
    )
    assert sympy.count_ops(solution.emgf) <= 1.3 * sympy.count_ops(M)


def test_voter_values(voter):
    solution, time = solve_evolution(voter), Rational(3, 10)
    found = [solution.mean(name, time) for name in ("ww", "wb", "bb", "w")]
    found += [solution.cumulant("wb", "wb", t=time), solution.cumulant("ww", "bb", t=time)]
    found += [solution.probability({"ww": 19, "wb": 18, "bb": 13}, time)]
    expected = [18.9636167649, 18.3939720586, 12.6424111766, 5]
    expected += [11.6272078967, -4.79491681072, 0.0164933614584]
    assert [float(value) for value in found] == pytest.approx(expected, rel=1e-11)
    table = solution.probabilities(["ww", "wb", "bb"], time)
    assert len(table) == 1326
    assert float(sum(table.values())) == pytest.approx(1, rel=1e-13)
    assert solution.probability({"ww": 19, "wb": 18, "bb": 12}) == 0
    assert [f.kind for f in solution.factors] == ["constant", "constant", "multinomial"]


def test_voter_solution_matches_the_chain_on_91_graphs(voter):
    model = voter.replace(init="a:W -- c:B, a -- d:B, b:W -- e:B, a -- c")
    h = sum(model.rules.values()).subs({voter.symbols[n]: v for n, v in voter.params.items()})
    graphs = law(ket(model.init), lambda g: [(s, float(c)) for s, c in terms(h * g).items()], 1)
    assert len(graphs) == 91
    names = ["ww", "wb", "bb"]
    counts = marginal(
        graphs, lambda g: tuple(int(count_in(model.observables[n], g.graph)) for n in names)
    )
    solution = solve_evolution(model)
    assert {n: float(p) for n, p in solution.probabilities(names, 1).items()} == pytest.approx(
        counts
    )
    means = [float(solution.mean(name, 1)) for name in names]
    assert means == pytest.approx([1.49646278892, 2.17098992466, 0.33254728643], rel=1e-10)


def test_conserved_quantities(voter):
    w, b, ww, wb, bb = symbols("w b ww wb bb")
    equation, (k0, k1) = evolution_equation(voter), voter.symbols.values()
    assert equation.conserved == (w, b, ww + wb + bb)
    fixed = equation.fix_conserved()
    assert fixed.jumps == {(1, -1, 0): 4 * k0 * wb, (0, -1, 1): 24 * k1 * wb}
    assert (fixed.names, fixed.observables) == (("ww", "wb", "bb"), {"w": 5, "b": 25})
    assert solve_evolution(fixed).mean("w") == 5
    assert evolution_equation(ReactionNetwork("2 A -> B @ 1")).conserved == (
        Symbol("A") + 2 * Symbol("B"),
    )


def test_a_conserved_sum_makes_a_rate_linear():
    solution = solved(["2 A -> A + B @ 1", "A + B -> 2 B @ 1"], {"A": 4})
    assert solution.mean("A") == 4 * exp(-3 * t)


def test_rates_that_fall_with_the_count():
    urn = solve_evolution(EvolutionEquation(["X"], {(1,): "5 - X", (-1,): "2*X"}, init={"X": 0}))
    assert urn.check()
    assert float(urn.probability({"X": 5}, 1)) == pytest.approx(float((1 - exp(-3)) / 3) ** 5)
    assert urn.factors is None


def test_without_a_closed_form_it_says_so_and_gives_a_series():
    solution = solved(*UNSOLVED["triples and deaths"])
    a, b = solution.equation.symbols.values()
    assert solution.method == "characteristics"
    assert "No closed form" in str(solution)
    assert same(solution.series(2).removeO(), x**2 + 2 * t * x * (a * (x**3 - x) + b * (1 - x)))
    with pytest.raises(RuleOpsError, match="no closed form"):
        solution.pgf  # noqa: B018


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (
            lambda s: solved(["2 X -> 0 @ k"], {"X": "N"}),
            r"(?s)X - 2   at rate X\*k\*\(X - 1\).*simulate",
        ),
        (lambda s: s.mean("Y"), "Did you mean 'X'"),
        (lambda s: s.mean("X", 1), "needs a value for N, beta, tau"),
        (lambda s: s.mean("X", -1, {"N": 1, "beta": 1, "tau": 1}), "time must be"),
        (lambda s: s.mean("X", 1, {"N": 0.5, "beta": 1, "tau": 1}), "whole number"),
        (lambda s: s.mean("X", params={"tua": 1}), "Did you mean 'tau'"),
        (lambda s: s.mean("X", params={"tau": -1}), "negative"),
        (lambda s: s.probabilities("X", 1, params={"N": 1, "beta": 1, "tau": 1}), "upto="),
        (lambda s: s.probability({"X": 10**9}, 1, {"N": 10**9, "beta": 1, "tau": 1}), "limit"),
    ],
)
def test_refusals(birth_death, ask, message):
    with pytest.raises(RuleOpsError, match=message):
        ask(solve_evolution(birth_death))


def test_a_tiny_probability_does_not_cancel_to_zero():
    found = solved(["X -> 2 X @ 3", "X -> 0 @ 1"], {"X": 1}).probability({"X": 1}, 100)
    assert abs(found / (4 * exp(-200) / 9) - 1) < 1e-14


def test_birth_death_and_immigration_settle_to_a_negative_binomial():
    solution = solved(["X -> 2 X @ 1", "X -> 0 @ 2", "0 -> X @ 2"], {"X": 1})
    assert not solution.pgf.has(sympy.Integral)
    assert same(solution.limit(), 1 / (2 - x) ** 2)


@pytest.mark.filterwarnings("ignore:this formula holds only")
def test_marginals_where_the_joint_formula_is_singular():
    solution = solved(["X -> 2 X @ a", "X -> Y @ b"], {"X": 1}, params={"a": 1, "b": 1})
    assert same(solution.probability({"X": 0}), t / (1 + t))
    assert solution.probability({"X": 0}, oo) == 1
    # Two leaves take one split and two deaths.
    assert solution.probability({"Y": 2}, oo, {"a": 2}) == Rational(2, 3) * Rational(1, 3) ** 2


@pytest.mark.filterwarnings("ignore:this formula holds only")
def test_a_parameter_set_to_one_that_is_zero():
    solution = solved(["X -> Y @ a", "Y -> 0 @ b"], {"X": 2}, params={"a": 1, "b": 0})
    assert solution.limit({"a": "b"}) == x**2


def test_an_equation_with_no_counts_left():
    equation = evolution_equation(ReactionNetwork(["X -> X @ 1"], init={"X": 2})).fix_conserved()
    solution = solve_evolution(equation)
    assert (solution.pgf, solution.mean("X"), solution.cumulant("X", "X")) == (1, 2, 0)


def test_an_initial_function_with_a_removable_singularity():
    uniform = solve_evolution(ReactionNetwork(["X -> 0 @ 1"]), initial=(1 - x**3) / (3 - 3 * x))
    assert float(uniform.probability({"X": 2}, 1)) == pytest.approx(float(exp(-2) / 3))


def test_a_limit_whose_rate_is_a_surd():
    solution = solved(["X -> 2 X @ 1", "X -> X + Y @ 1", "X -> 0 @ 2"], {"X": 1})
    # The chance p of no Y solves 4 p = p^2 + 2.
    assert float(solution.probability({"Y": 0}, oo)) == pytest.approx(2 - 2**0.5)
    assert float(solution.evaluate({"Y": 0}, 1000)) == pytest.approx(2 - 2**0.5)


def test_a_formula_for_the_models_values_alone_says_so():
    solution = solved(["Z -> W @ b", "W -> 0 @ d"], {"Z": 1}, params={"b": 1, "d": 1})
    with pytest.warns(RuleOpsWarning, match="only for the model's values b = 1, d = 1"):
        assert solution.mean("W") == t * exp(-t)
    with warnings.catch_warnings(action="error"):
        assert solution.mean("Z").has(solution.equation.symbols["b"])
        assert solution.mean("W", params={"b": 1, "d": 1}) == t * exp(-t)


def test_a_step_function_of_a_count_is_not_taken_for_a_constant():
    alive = sympy.Piecewise((1, Symbol("X") > 0), (0, True))
    solution = solve_evolution(
        ReactionNetwork("X -> 0 @ 1", init={"X": 1}, observables={"A": alive})
    )
    with pytest.raises(RuleOpsError, match="Use distribution"):
        solution.cumulant("A", "A")
    assert tabulate(solution, [1]).names == ("X",)
    (point,) = fixed_points(moment_equations(solution.equation))
    with pytest.raises(RuleOpsError):
        point["A"]


def test_arguments_of_the_wrong_kind_are_refused():
    solution = solve_evolution(ReactionNetwork("X -> 0 @ k", init={"X": 1}))
    for ask in (
        lambda: solution.series(-1),
        lambda: solution.series(1.5),
        lambda: solution.probability(["X"]),
        lambda: solution.evaluate(0.5, 1),
        lambda: solution.mean("X", params=[1]),
    ):
        with pytest.raises(RuleOpsError, match=r"must be a|expected a value"):
            ask()
    assert solution.series(sympy.Integer(1)) == x + sympy.Order(t)


def test_a_fault_among_many_initial_states_is_found():
    filling = ReactionNetwork("0 -> X @ propensity 40 - X", init={"X": 0})
    for initial in sum(x**k for k in range(42)) / 42, (1 + x) ** 41 / 2**41:
        with pytest.raises(RuleOpsError, match="is negative"):
            solve_evolution(filling, initial=initial)
    assert solve_evolution(filling, initial=(1 + x) ** 40 / 2**40).mean("X") == 40 - 20 * exp(-t)


def test_a_rate_that_divides_by_a_sum_keeps_it_where_a_jump_lowers_another_count():
    """Each of n pairs is converted at the rate k/(a + b). The step in B is not in that rate."""
    rules = ["k/(a + b) * {x:A -- y:B => x -- y:A}"]
    counts = {"B": "y:B", "AB": "x:A -- y:B"}
    pairs = Model(rules, counts, degrees=["{y:B -- _} <= 1"], init={graph("x:A -- y:B"): "n"})
    solution, (k, a, b, n) = solve_evolution(pairs), map(pairs.symbols.get, "kabn")
    left = exp(-k * Symbol("t") / (a + b))
    assert sympy.simplify(solution.mean("B") - n * left) == 0
    assert sympy.simplify(solution.cumulant("B", "B") - n * left * (1 - left)) == 0


def test_a_rate_may_be_the_root_of_a_sum():
    network = ReactionNetwork("X -> 2 X @ sqrt(k + 1)", init={"X": 1})
    point = {network.symbols["k"]: 3, Symbol("t"): 1, Symbol("x_X"): Rational(1, 2)}
    # The law of a Yule process is geometric.
    assert float(solve_evolution(network).pgf.subs(point)) == pytest.approx(1 / (1 + exp(2.0)))


def test_an_initial_law_with_a_heavy_tail_has_no_mean():
    sibuya = 1 - sqrt(1 - Symbol("x_X"))
    with pytest.raises(RuleOpsError, match="finite moments of order 1"):
        solve_evolution(ReactionNetwork("X -> 0 @ 1"), initial=sibuya).mean("X")
