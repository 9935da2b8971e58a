import copy
import os
import pickle
import subprocess
import sys

import pytest
import sympy
from sympy import exp, latex, pretty, srepr, symbols

import sympy_ruleops
from sympy_ruleops import Count, RuleOpsError, bra, ket, observable, rule

k, m = symbols("k m")
a, c = rule("a => 0"), rule("0 => a")
NAMES = (
    vars(sympy)
    | {
        name: getattr(sympy_ruleops, name)
        for name in ("Count", "Ket", "Rule", "bra", "ket", "observable", "rule")
    }
    | {"annihilate": sympy_ruleops.annihilate, "create": sympy_ruleops.create, "k": k, "m": m}
)
OPERATORS = [
    a,
    -a / 2,
    (k * a + m * c + 2) ** 2,
    a / (k + 1) - exp(k - m) * c,
    rule("x:W|B -[bond]- y:B, f(x, y, y) => x:B -> x, g[x, y]"),
    observable("a! -> b") ** 2,
]
VALUES = [*OPERATORS, bra, bra * (k * a - 1), k * ket("a -> b") - ket("0"), Count("a -> b") ** 2]


@pytest.mark.parametrize("x", VALUES, ids=range(len(VALUES)))
def test_round_trips(x):
    printed = [eval(show(x), dict(NAMES)) for show in (str, srepr)]
    for y in (copy.copy(x), copy.deepcopy(x), pickle.loads(pickle.dumps(x)), *printed):
        assert y == x
        assert hash(y) == hash(x)


def test_str_is_input_to_rule():
    assert [rule(str(x)) for x in OPERATORS] == OPERATORS


def test_another_hash_seed_gives_the_same_operators():
    script = """
import pickle, sys
from sympy import *
from sympy_ruleops import *
k, m = symbols("k m")
for x, text in pickle.load(sys.stdin.buffer):
    assert {x} == {eval(text)} and str(x) == text, text
"""
    data = pickle.dumps([(x, str(x)) for x in VALUES])
    env = os.environ | {"PYTHONHASHSEED": "4711"}
    subprocess.run([sys.executable, "-c", script], input=data, env=env, check=True)


def test_printers_bracket_sums_and_powers():
    assert pretty((k + m) * a, use_unicode=False) == "(k + m)*a"
    assert latex((k + m) * ket("a")) == r"\left(k + m\right) \left|a\right\rangle"
    assert latex(Count("a") ** 2) == "{O_{a}}^{2}"
    assert str((k * a) ** m) == "(k*annihilate())**m"


def test_bra_sums_the_coefficients_of_a_state():
    assert (
        bra * (k * a + c) * ket("a, b, c -> d")
        == (bra * (k * a + c)) * ket("a, b, c -> d")
        == 2 * k + 1
    )


@pytest.mark.parametrize(
    "wrong", [lambda v: v * a, lambda v: v * v, lambda v: v + a, lambda v: v + 1, lambda v: a * bra]
)
def test_meaningless_products_and_sums_are_refused(wrong):
    with pytest.raises(RuleOpsError, match="cannot"):
        wrong(ket("a"))
