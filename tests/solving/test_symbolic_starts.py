"""Stationary laws from initial counts that are symbols, such as i and N - i."""

from itertools import product

import pytest
import sympy

from sympy_ruleops import Model, ReactionNetwork, graph, infer_state_space, solve_steps, stationary
from tests import master

i, N, p, r, s, u, v = sympy.symbols("i N p r s u v", nonnegative=True)
RATES = {r: 2, s: 3, u: 1, v: sympy.S.Half, p: sympy.S.Half}
MORAN = "A + B -> 2 A @ r; A + B -> 2 B @ s"


def late_law(system, values):
    """The master equation at a late time."""
    counts = sympy.symbols(system.species)
    rates = sympy.lambdify(counts, [each.propensity.subs(values) for each in system.reactions])

    def successors(state):
        for reaction, rate in zip(system.reactions, rates(*state), strict=True):
            changes = map(reaction.change, system.species)
            if rate:
                yield tuple(map(sum, zip(state, changes, strict=True))), rate
        yield state, 0.0

    start = tuple(int(system.init[name].subs(values)) for name in system.species)
    return master.law(start, successors, 30)


def test_fixation_in_the_moran_model():
    law = stationary(ReactionNetwork(MORAN.split("; "), init={"A": "i", "B": "N - i"}))
    assert sympy.simplify(law.mean("A") / N - (1 - (s / r) ** i) / (1 - (s / r) ** N)) == 0
    assert set(law.assumptions) == {sympy.Le(1, i), i + 1 <= N, sympy.Ne(s, r)}


@pytest.mark.parametrize(
    ("text", "init"),
    [
        (MORAN, {"A": "i", "B": "4 - i"}),
        (MORAN, {"A": "p*N", "B": "(1 - p)*N"}),
        (MORAN + "; A -> B @ u; B -> A @ v", {"A": 1, "B": "N - 1"}),
        ("A + B -> 2 B @ r; B -> A @ s", {"A": "N - i", "B": "i"}),
        ("2 A -> B @ r; B -> 2 A @ s", {"A": "N/2", "B": "N/2"}),
        ("2 A -> 2 B @ r; 2 B -> 2 A @ s", {"A": "N", "B": "i"}),
        ("E + A -> E + B @ r; E + B -> E + A @ s", {"A": 2, "B": 0, "E": "N"}),
        ("2 E + A -> 2 E @ r", {"A": 2, "E": "N"}),
    ],
)
def test_a_formula_holds_wherever_its_assumptions_do(text, init):
    system = ReactionNetwork(text.split("; "), init=init)
    law, place, checked = stationary(system), system.species.index("A"), 0
    formulas = sympy.Tuple(law.mean("A"), law.probability({"A": 0}))
    for sizes in product((0, 1, 4), (0, 3)):
        values = RATES | dict(zip((N, i), sizes, strict=True))
        counts = [n.subs(values) for n in system.init.values()]
        is_start = all(n.is_Integer and n >= 0 for n in counts)
        if is_start and all(claim.subs(values) for claim in law.assumptions):
            own = master.marginal(late_law(system, values), lambda state: state[place])
            expected = [sum(n * q for n, q in own.items()), own[0]]
            found = [float(x.doit()) for x in formulas.subs(values)]
            assert found == pytest.approx(expected, abs=1e-6)
            checked += 1
    assert checked


def test_a_number_of_copies_that_an_identity_brings_into_a_rate_may_be_0():
    start = {graph("a:E"): "N", graph("a:X"): 3}
    model = infer_state_space(Model(["r * {a:E, b:X => a, b:Y}"], {"X": "a:X"}, init=start))
    assert sympy.Ne(N, 0) in stationary(model).assumptions
    assert "N != 0" in str(solve_steps(model))
