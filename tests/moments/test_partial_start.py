"""A start that names only some counts, as a paper's disease-free state does."""

import pytest
from sympy import Symbol

from sympy_ruleops import Model, RuleOpsError, rate_equations, threshold
from sympy_ruleops.models._initial import initial_values
from sympy_ruleops.models._start import at_values
from sympy_ruleops.moments._steady._crossing_formulas import _follows

SIRS = Model(
    rules=["tau * {a:S -- b:I => a:I -- b}", "g * {a:I => a:R}", "w * {a:R => a:S}"],
    observables={"S": "a:S", "I": "a:I", "R": "a:R", "SS": "a:S -- b:S"},
    init={"S": "N", "SS": "k*N", "I": 0, "R": 0},
)


@pytest.mark.slow
def test_the_threshold_of_sirs_is_that_of_joo_and_lebowitz():
    """Phys. Rev. E 70 (2004) 036114. The further Hurwitz conditions follow from the first."""
    equations = rate_equations(SIRS, closure="pair", degree="k")
    g, w, k = (SIRS.symbols[name] for name in "gwk")
    found = threshold(equations, "tau", at={"I": 0})
    assert (found.value - g * (g + w) / ((k - 2) * g + (k - 1) * w)).cancel() == 0
    (condition,) = found.crossings[0].conditions
    assert (condition.lhs - condition.rhs - (k - 2) * g - (k - 1) * w).expand() == 0


@pytest.mark.parametrize(
    ("empty", "wanted", "is_zero"),
    [
        ("a:I", "a:I -- b:S -- c:S", True),
        ("a:I|R", "a:R -- b:S", True),
        ("a:I", "a:I, no a -- _", True),
        ("a:I -- b:S", "a:I -- b:S -- c:S", True),
        ("a:I -- b:S", "a:I -- b:I", False),
        ("a:I", "a:S -- b:S", False),
        ("{a:I} - {a:R}", "a:I -- b:S", False),
        ("a:I, no a -- _", "a:I -- b:S", False),
        ("a:I!", "a:I -- b:S", False),
    ],
)
def test_a_count_of_zero_empties_just_the_patterns_that_contain_it(empty, wanted, is_zero):
    model = Model(["a:I -- b:S => a:S -- b"], {"X": empty, "Y": wanted}, init={"X": 0})
    values = initial_values(model.init, model.observables, model.observables)
    assert values == ({"X": 0, "Y": 0} if is_zero else {"X": 0})


def test_a_missing_initial_count_of_a_pattern_is_explained():
    model = SIRS.replace(init={"S": 9, "I": 1, "R": 0, "SS": 30})
    equations = rate_equations(model, closure="pair", degree=4)
    with pytest.raises(RuleOpsError, match="initial count of a pattern, which init does not"):
        at_values(equations.init.values(), {})


def test_only_a_condition_that_follows_is_dropped():
    k, g = Symbol("k"), Symbol("g")
    assert _follows(g * k - g + k, k - 1)
    assert _follows(3 - k, 2 - k)
    assert not _follows(k - 2, k - 1)
    assert not _follows(2 - k, 3 - k)
    assert not _follows(3 - k, k - 1)
    assert not _follows(k - k**2, k - 1)
