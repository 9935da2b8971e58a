"""`Exp` against truncated matrices, and against shifts and dilations done by hand."""

import pickle
import subprocess
import sys
from pkgutil import resolve_name

import numpy as np
import pytest
import sympy
from scipy.linalg import expm
from sympy import Derivative, Function, I, Mul, O, Rational, exp, sin, symbols
from sympy.physics.quantum import Dagger
from sympy.physics.quantum.boson import BosonOp

from sympy_ruleops import (
    Count,
    Exp,
    LimitError,
    Partial,
    RuleOpsError,
    annihilate,
    bra,
    commutator,
    connected_form,
    create,
    hamiltonian,
    jump_closure,
    ket,
    limits,
    number,
    observable,
    rule,
    solve_semilinear,
    terms,
    to_latex,
)
from sympy_ruleops.algebra import _deferred
from sympy_ruleops.algebra._hooks import Basis
from sympy_ruleops.rewriting._weyl import word_of

t, k, x = symbols("t k x")
f = Function("f")
a, c, n, d = annihilate(), create(), number(), Partial(x)
shift = Exp(t * d)
SIZE = 24
LOWER, RAISE = np.diag(np.arange(1.0, SIZE), 1), np.eye(SIZE, k=-1)


def matrix(e, values):
    """An operator on the states with fewer than SIZE vertices."""
    if e.is_commutative:
        return complex(e.subs(values)) * np.eye(SIZE)
    if isinstance(e, Exp):
        return expm(matrix(e.exponent, values))
    if isinstance(e, Basis):
        ((_, p, q),) = word_of(e.linear_rule)
        return np.linalg.matrix_power(RAISE, p) @ np.linalg.matrix_power(LOWER, q)
    parts = [matrix(arg, values) for arg in e.args]
    return sum(parts) if e.is_Add else np.linalg.multi_dot(parts)


def agree(left, right, tolerance=1e-9):
    """Far from the cut, where truncation does not show."""
    return np.abs(left - right)[:4, :4].max() < tolerance


AT = {t: 0.3, k: 0.2}


@pytest.mark.parametrize(
    "method",
    [sympy.expand, sympy.simplify, sympy.powsimp, sympy.factor, sympy.together, sympy.N],
)
def test_sympys_methods_keep_the_order(method):
    A, B = matrix(a, AT), matrix(c, AT)
    expected = expm(0.3 * A) @ (A + B) @ expm(0.2 * B) @ expm(0.3 * A) + 0.2 * expm(0.2 * B) @ A
    e = Exp(t * a) * (a + c) * Exp(k * c) * Exp(t * a) + k * Exp(k * c) * a
    assert agree(matrix(method(e), AT), expected)
    g = method(x * shift * (x + k) * Exp(k * x * d))(x**2)
    assert abs((g - x * (x + t + k) * (x + t) ** 2 * exp(2 * k)).subs(AT | {x: 2})) < 1e-9


def test_only_multiples_of_one_operator_merge():
    assert Mul(Exp(a), Exp(c)).args == (Exp(a), Exp(c))
    assert Exp(t * (a + c)) * Exp(k * (a + c)) == Exp((t + k) * (a + c))
    assert (Exp(d) * Exp(x * d)).args == (Exp(d), Exp(x * d))
    assert (Exp(a) * Exp(c)) ** -1 == Exp(-c) * Exp(-a)
    assert Exp(a) ** 3 == Exp(3 * a)
    assert (Exp(0), Exp(k), Exp(a) / Exp(a)) == (1, exp(k), 1)
    assert (Exp(2 * sympy.pi * I * n) ** Rational(1, 2)) != Exp(sympy.pi * I * n)
    assert Dagger(Exp(I * a) * Exp(n)) == Exp(n) * Exp(-I * c)


def test_equality_and_commutators():
    assert (Exp(t * a) * Exp(t * c)).equals(Exp(t * a + t * c)) is False
    assert (Exp(a) * Exp(a**2)).equals(exp(a + a**2))
    assert commutator(Exp(t * (a + n)), a + n) == 0
    assert commutator(exp(t * d), x) == t * shift
    assert commutator(Exp(t * a), c) == t * Exp(t * a)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("e", [Exp(k * (a + n)), Exp(k * a + c), Exp(k * a) * c * Exp(k**2 * n)])
def test_derivatives_agree_with_differences(e, order):
    step = 1e-4
    low, middle, high = (matrix(e, {k: 0.2 + i * step}) for i in (-1, 0, 1))
    slope = (high - low) / (2 * step) if order == 1 else (high - 2 * middle + low) / step**2
    assert agree(matrix(e.diff(k, order), AT), slope, 1e-3)


def test_a_derivative_is_right_or_unevaluated():
    assert Exp(k * a + c).diff(k).subs(k, 0) == Exp(c) * (a + Rational(1, 2))
    assert Exp(t * (a + n)).diff(t) == (a + n) * Exp(t * (a + n))
    assert (Exp(k * a + n) * c).diff(k) == Derivative(Exp(k * a + n), k) * c
    slope = Exp(k * d + x * d).diff(k)
    assert isinstance(slope, Derivative)
    assert slope * x != x * slope


@pytest.mark.parametrize("e", [Exp(t * (a + n)), Exp(t * a + c / 2), Exp(sin(t) * a) * c / t])
def test_series_agree_with_matrices(e):
    series = e.series(t, 3)
    assert series.getO() == O(t**3)
    assert agree(matrix(series.removeO(), {t: 1e-3}), matrix(e, {t: 1e-3}), 1e-7)


@pytest.mark.parametrize("start", ["a -> b", "a -> b -> c -> d -> e -> f -> g -> h -> i"])
def test_the_series_of_a_mean_on_graphs(start):
    H = hamiltonian(rule("a -> b => a -> b -> c") + rule("a -> b -> c => a -> c, b"))
    edges, state = bra * observable("a -> b"), ket(start)
    expected = edges * state + t * (edges * H * state) + t**2 / 2 * (edges * H * H * state)
    mean = edges * Exp(t * H) * state
    assert mean.series(t, 3) == sympy.series(mean, t, 0, 3) == expected + O(t**3)
    assert (mean * mean - mean**2, mean.subs(t, 0)) == (0, edges * state)


def test_series_of_bosons_and_products_of_series():
    b = BosonOp("b")
    series = Exp(t * (b + Dagger(b))).series(t, 3).removeO()
    assert (2 * series.coeff(t, 2)).expand() == b**2 + Dagger(b) ** 2 + 2 * Dagger(b) * b + 1
    assert shift * shift.series(t, 1) == shift + O(t)
    assert sympy.limit((Exp(t * a) - 1) / t, t, 0) == a


def test_a_function_stays_to_the_right_of_a_shift():
    assert shift * x * Exp(-t * d) == x + t == shift * (x * shift**-1)
    assert (shift * f(x) / shift).doit() == f(x + t)
    assert ((shift + 1) * x)(f(x)) == (x + t) * f(x + t) + x * f(x)
    assert ((x * shift) ** 2)(f(x)) == x * (x + t) * f(x + 2 * t)
    assert (shift * (x + k * d)).subs(k, 0) == shift * x != x * shift
    assert (shift * x).subs(t, 0) == x


def test_the_action_on_functions():
    assert Exp(t * (x**2 * d + x))(f(x)) == f(x / (1 - t * x)) / (1 - t * x)
    assert Exp(t * d**2)(x**4) == x**4 + 12 * t * x**2 + 12 * t**2
    assert Exp(t * d**2)(sin(x)) == exp(-t) * sin(x)


def test_sympys_exp_is_taken_for_ours():
    assert bra * n * exp(t * a) * ket("a") == bra * n * Exp(t * a) * ket("a")
    assert exp(t * d) * (x * d) == shift * (x * d)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Exp(ket("a")), "takes an operator, but got a ket"),
        (lambda: ket("a") * Exp(a), "cannot multiply a ket by an operator"),
        (lambda: Exp(a) + ket("a"), "cannot add"),
        (lambda: Count("a") * Exp(a), "a Count is a commuting symbol"),
        (lambda: shift / x, "ambiguous"),
        (lambda: Exp(t * d**2)(f(x)), "not of first order"),
        (lambda: d(shift), "Compose with"),
        (lambda: Exp(a)(x), "by a ket"),
        (lambda: Exp(k * a + n).series(k, 2), "does not commute"),
        (lambda: Exp(a / t).series(t, 2), "infinite"),
        (lambda: shift.series(x, 2), "differentiates by"),
        (lambda: sympy.limit(Exp(t * a), t, sympy.oo), "stationary"),
        (lambda: sympy.integrate(Exp(t * a), t), "cannot integrate"),
        (lambda: sympy.lambdify(t, Exp(t * a)), "numerical code"),
        (lambda: sympy.solve(Exp(t * a) - 1, t), "solve cannot"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(RuleOpsError, match=message):
        attempt()


@pytest.mark.parametrize(
    "function", [terms, hamiltonian, jump_closure, connected_form, solve_semilinear]
)
def test_a_function_of_sums_refuses_an_exponential_by_name(function):
    for e in (Exp(n), exp(n)):
        with pytest.raises(RuleOpsError, match=r"An exponential \(Exp\) is not taken"):
            function(e)


def test_a_long_series_is_refused():
    with limits(work=50_000), pytest.raises(LimitError):
        Exp(t * (a + c)).series(t, 200)


def test_printing_shows_the_order():
    assert str(1 / x * shift * (x + 1)) == "(1/x)*Exp(t*Partial(x))*(x + 1)"
    assert sympy.latex(shift * (x + 1)) == r"\exp\left(t \partial_{x}\right) \left(x + 1\right)"
    assert str(Exp(t * (a + c))) == "Exp(t*(annihilate() + create()))"
    slope = Exp(k * a + n).diff(k)
    assert sympy.latex(slope * Exp(k * c)).startswith(rf"\left({sympy.latex(slope)}\right)")
    assert "tikzpicture" in to_latex(Exp(t * rule("a => a -> b")) * ket("a"))


def test_an_unpickled_product_evaluates_in_a_new_process():
    kept = [shift * x + d, 2 * bra * Exp(t * a) * ket("a") + 1, Exp(a) ** k]
    assert pickle.loads(pickle.dumps(kept)) == kept
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).doit())"
    product = pickle.dumps(Exp(t * n) * c * Exp(-t * n))
    printed = subprocess.check_output([sys.executable, "-c", code], input=product)
    assert printed.strip() == b"exp(t)*create()"


def test_every_deferred_function_exists():
    single = [_deferred.ACTION, _deferred.BOSON_POLYNOMIAL, _deferred.OWN_EXPONENTIALS]
    for name in (*_deferred.PRODUCTS, *single):
        assert callable(resolve_name(f"sympy_ruleops.{name}"))


def test_a_step_is_shifted_and_never_taken_for_a_constant():
    step = sympy.Piecewise((1, x > 0), (0, True))
    assert (shift * step * shift**-1).doit() == step.subs(x, x + t)
    assert (shift * step).equals(step * shift) is not True
    assert commutator(shift, step * d) != 0
    with pytest.raises(RuleOpsError, match="a step or a corner"):
        Exp(t * d**2)(step)
