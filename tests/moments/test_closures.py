"""What all closures share: their names, chaining, and pickles."""

import pickle
import re
from pathlib import Path

import pytest
import sympy

from sympy_ruleops import MomentEquations, ReactionNetwork, RuleOpsError, load, moment_equations
from sympy_ruleops.moments._closures import CLOSURE_NAMES
from sympy_ruleops.moments._motif_closures import MOTIF_CLOSURES


@pytest.fixture(scope="module")
def sis(examples):
    return load(examples / "sis.ruleops")


def test_the_manual_and_the_docstring_list_every_closure():
    page = (Path(__file__).parents[2] / "doc" / "moments.md").read_text(encoding="utf-8")
    section = page.partition("## Closures")[2].partition("\n#")[0]
    assert set(re.findall(r'^\| `"(.+?)"` \|', section, re.MULTILINE)) == set(CLOSURE_NAMES)
    assert all(f'``"{name}"``' in MomentEquations.close.__doc__ for name in CLOSURE_NAMES)


@pytest.mark.parametrize("name", CLOSURE_NAMES)
def test_a_closure_still_works_after_pickling(name, sis):
    # No equation uses the reported quantity, so the closure itself must give it.
    if name in MOTIF_CLOSURES:
        system = sis.replace(observables={**sis.observables, "far": "a:I -- b:I -- c:I"})
        equations = moment_equations(system, 1, name, motif_size=2)
    else:
        far = sympy.Symbol("X") ** 4
        system = ReactionNetwork("2 X -> 0 @ 1/100", observables={"far": far}, init={"X": 30})
        equations = moment_equations(system, 2, name)
    copy = pickle.loads(pickle.dumps(equations))
    assert copy.approximation == equations.approximation
    assert copy.integrate(1).mean["far"] == pytest.approx(equations.integrate(1).mean["far"])


def test_the_poisson_closure_takes_counts_to_be_independent():
    equations = moment_equations(ReactionNetwork("2 X + Y -> 0 @ 1"), 1, "poisson")
    x, y = equations.moment("X"), equations.moment("Y")
    assert equations.substitutions[equations.moment("X", "X", "Y")] == x**2 * y + x * y


def test_a_later_closure_covers_only_what_an_earlier_one_left_open(sis):
    equations = moment_equations(sis)
    first, second = equations.open
    chained = equations.close({first: 0}).close("pair")
    assert chained.substitutions == {
        first: 0,
        second: equations.close("pair").substitutions[second],
    }
    assert chained.approximation.startswith("a closure of the user's; pair closure with degree 3")
    assert chained.close("normal") is chained
    assert equations.close(lambda quantity: None) is equations


@pytest.mark.parametrize("closure", [None, "normal", {}])
def test_only_a_motif_closure_takes_a_degree(sis, closure):
    with pytest.raises(RuleOpsError, match="degree goes with"):
        moment_equations(sis, closure=closure, degree=3)


@pytest.mark.parametrize("name", MOTIF_CLOSURES)
def test_a_motif_closure_closes_the_high_moments_of_reactions(name):
    closed = moment_equations(ReactionNetwork("2 X -> 0 @ 1"), closure=name)
    mean = closed.moment("X")
    assert closed.equations == {mean: 2 * mean - 2 * mean**2}
    assert pickle.loads(pickle.dumps(closed)).approximation == f"{name} closure"
