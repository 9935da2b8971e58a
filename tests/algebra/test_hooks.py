"""The private behaviour of SymPy that the algebra relies on, and every spelling of a product."""

import subprocess
import sys

import pytest
import sympy
from sympy import Add, Basic, Expr, Matrix, Mul, Pow, exp, symbols
from sympy.physics.quantum import AntiCommutator, Commutator, Dagger

from sympy_ruleops import observable, rule, terms

k, m = symbols("k m")
X, Y = symbols("X Y", commutative=False)
a, c, n = rule("a => 0"), rule("0 => a"), observable("a!")


def test_sympy_postprocesses_sums_and_products_of_a_marker_s_subclasses(monkeypatch):
    class Marker(Expr):
        is_commutative = False

    class Child(Marker):
        pass

    hooks = {"Mul": [lambda _: k], "Add": [lambda _: m]}
    monkeypatch.setitem(Basic._constructor_postprocessor_mapping, Marker, hooks)
    assert (Mul(X, Child()), Add(X, Child())) == (k, m)


def test_compounds_rebuild_as_plain_ones_and_scalar_pieces_are_plain():
    for x, plain in ((k * a, Mul), (a + c, Add)):
        assert x.func is plain
        assert x.func(*x.args) == x
    assert type((k * m * a).as_independent(a)[0]) is Mul
    assert type((k + m + a).as_independent(a)[0]) is Add
    assert a.args == ()
    assert rule("a, b => 0").subs(2, k) == a**2


def test_sympy_is_not_patched():
    script = """
import sympy
from sympy.physics.quantum import Commutator, Dagger
from sympy.printing.latex import LatexPrinter
owners = [sympy.Basic, sympy.Expr, sympy.Add, sympy.Mul, sympy.Pow, sympy.Symbol, sympy.exp,
          Commutator, Dagger, LatexPrinter, sympy.StrPrinter]
before = [dict(vars(owner)) for owner in owners]
from sympy_ruleops import rule
rule("a => 0") * rule("0 => a")
assert before == [dict(vars(owner)) for owner in owners]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "times",
    [
        Mul,
        lambda x, y: sum(s * t for s in Add.make_args(x) for t in Add.make_args(y)),
        lambda x, y: sympy.expand(x * y),
        lambda x, y: sympy.simplify(x * y),
        lambda x, y: sympy.factor(x * y),
        lambda x, y: sympy.collect(x * y, k),
        lambda x, y: (X * Y).subs({X: x, Y: y}),
        lambda x, y: (X * Y).xreplace({X: x, Y: y}),
        lambda x, y: (x * X * y).subs(X, 1),
        lambda x, y: sympy.expand((x + X) * (y + X)).subs(X, 0),
        lambda x, y: Mul(x, y, evaluate=False).doit(),
        lambda x, y: (Matrix([[x, 0]]) * Matrix([y, 1]))[0],
        lambda x, y: (Matrix([[0, x], [y, 0]]) ** 2)[0, 0],
        lambda x, y: (Commutator(x, y) + AntiCommutator(x, y)).doit() / 2,
        lambda x, y: Dagger(Dagger(y) * Dagger(x)),
        lambda x, y: (Pow(x + y, 2) - x**2 - y**2) - y * x,
    ],
)
def test_every_spelling_gives_one_normal_form(times):
    product = times(k * a + 2, m * c + a)
    assert terms(product) == {1: k * m, n: k * m, a: 2, c: 2 * m, rule("a, b => 0"): k}
    assert product == (k * a + 2) * (m * c + a)
    assert hash(product) == hash((k * a + 2) * (m * c + a))


def test_coefficients_have_a_normal_form():
    assert a / (k + 1) + k * a / (k + 1) == a
    assert sum(a / (k + i) - a / (k + i + 1) for i in range(10)) == 10 * a / (k * (k + 10))
    assert exp(k) * a * (exp(m) * c) == exp(k + m) * (n + 1)
    assert 0.5 * a - a / 2 == 0


def test_calculus_acts_on_coefficients():
    x = exp(2 * k) * a + m * a + k * c
    assert x.diff(k) == 2 * exp(2 * k) * a + c
    assert x.coeff(a) == exp(2 * k) + m
    assert terms((a / 4).evalf()) == {a: 0.25}


def test_foreign_operators_keep_their_place():
    assert (X * a * c * Y).args == (X, n + 1, Y)
    assert (a * X * c).args == (a, X, c)
    assert sympy.simplify(exp(a) * exp(c)) != exp(a + c)
