"""exp(ad_A) h, against published formulas and its own series."""

import random

import pytest
import sympy
from sympy import I, cos, cosh, exp, sin, sinh, sqrt, symbols
from sympy.physics.quantum import Dagger
from sympy.physics.quantum.boson import BosonOp

from sympy_ruleops import (
    Partial,
    RuleOpsError,
    RuleOpsWarning,
    UndecidedError,
    ad_exp,
    annihilate,
    commutator,
    create,
    ket,
    number,
    observable,
    rule,
    terms,
)

g, t, w, x, y = symbols("g t w x y")
a, c, N, D = annihilate(), create(), number(), Partial(x)


def assert_follows_its_series(A, h):
    closed = terms(ad_exp(t * A, h))
    for _ in range(4):
        for basis in {*closed, *terms(h)}:
            value = closed.get(basis, sympy.S.Zero).subs(t, 0)
            assert abs(complex(value - terms(h).get(basis, 0))) < 1e-9
        closed, h = {basis: f.diff(t) for basis, f in closed.items()}, commutator(A, h)


def test_shifts():
    assert ad_exp(t * D, x) == x + t
    assert ad_exp(x * a, c**3) == (c + x) ** 3
    assert ad_exp(a, c**10) == (c + 1) ** 10
    assert ad_exp(c**3, a**3) == (a - 3 * c**2) ** 3
    assert ad_exp(x**2, D**2) == (D - 2 * x) ** 2
    assert ad_exp(t * D, sin(w * x)) == sin(w * x + w * t).expand(trig=True)


def test_rotation_and_squeezing():
    assert ad_exp(t * (x * Partial(y) - y * D), x) == x * cos(t) - y * sin(t)
    squeeze = t * (exp(I * w) * c**2 - exp(-I * w) * a**2) / 2
    assert ad_exp(squeeze, a) == cosh(t) * a - exp(I * w) * sinh(t) * c
    p, q = BosonOp("p"), BosonOp("q")
    assert ad_exp(t * (Dagger(p) * q - Dagger(q) * p), p) == cos(t) * p - sin(t) * q


@pytest.mark.parametrize(
    ("A", "h"),
    [
        (2 * I * N + c**2 - a**2, a),
        (2 * sqrt(2) * N + 2 * c**2 + a**2 + a, c),
        (number("X") + number("Y") + create("X") * annihilate("Y"), create("Y")),
        (rule("a:X => a:Y") + 2 * rule("a:Y => a:X"), observable("a:X")),
        (rule("a => a -> b") + rule("a -> b => a"), observable("a -> b")),
    ],
)
def test_jordan_blocks_and_graph_rules(A, h):
    assert_follows_its_series(A, h)


@pytest.mark.parametrize("seed", range(3))
def test_random_quadratic_operators(seed):
    rng = random.Random(seed)
    A = sum(rng.choice([0, 1, -1, 2, I]) * word for word in (c**2, N, a**2, c, a))
    assert_follows_its_series(A, rng.choice([a, c, N]))


def test_a_span_that_is_finite_only_by_cancellation():
    A = c**3 + w * a**3
    assert ad_exp(A, A) == A
    assert ad_exp(t * x**2 * D, 1 / x) == 1 / x - t


def test_a_formula_says_what_it_assumes():
    with pytest.warns(RuleOpsWarning, match="assumes w != 0"):
        general = ad_exp(w * N + g * c, a)
    assert general == exp(-w) * a + g * (exp(-w) - 1) / w
    assert ad_exp(g * c, a) == a - g


@pytest.mark.parametrize(("A", "h"), [(c**3 + a**3, a), (x**2 * D, x), (D, 1 / x), (exp(x) * D, x)])
def test_an_infinite_span_is_refused(A, h):
    with pytest.raises(UndecidedError, match="no finite space"):
        ad_exp(A, h)


@pytest.mark.parametrize(("A", "h"), [(a, D), (a, ket("a")), (BosonOp("a"), c), ("a", c)])
def test_operators_must_be_of_one_kind(A, h):
    with pytest.raises(RuleOpsError):
        ad_exp(A, h)


def test_a_step_is_a_constant_only_in_another_variable():
    step = sympy.Piecewise((1, x > 0), (0, True))
    assert ad_exp(t * step * Partial(y), y) == y + t * step
    for function in (x * step, abs(x)):
        with pytest.raises(RuleOpsError, match="a step or a corner"):
            ad_exp(t * D, function)


def test_equal_eigenvalues_that_are_spelt_differently():
    assert ad_exp((sin(g) ** 2 + cos(g) ** 2 - 1) * N + c, a) == a - 1
    b = annihilate("B")
    result = ad_exp(sin(g) ** 2 * N + (1 - cos(g) ** 2) * number("B") + c * b, a)
    assert result.subs(g, sympy.pi / 2) == (a - b) * exp(-1)
