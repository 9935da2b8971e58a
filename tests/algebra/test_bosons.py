import random
from math import factorial, prod

import pytest
import sympy
from sympy import I, Rational, exp, latex, pretty, symbols
from sympy.physics.quantum import AntiCommutator, Commutator, Dagger, Operator
from sympy.physics.quantum.boson import BosonOp
from sympy.physics.quantum.fermion import FermionOp

import sympy_ruleops as ops
from sympy_ruleops import annihilate, create, normal_order, number

a, b = BosonOp("a"), BosonOp("b")
ad, bd = Dagger(a), Dagger(b)
k, m, n, x, y = symbols("k m n x y")


def act(op, f):
    """The operator on a polynomial, with a-dagger as x and a as d/dx."""
    if isinstance(op, BosonOp):
        v = {"a": x, "b": y}[str(op.name)]
        return f.diff(v) if op.is_annihilation else v * f
    if op.is_commutative:
        return op * f
    if op.is_Add:
        return sympy.Add(*[act(term, f) for term in op.args])
    for factor in [op.base] * op.exp if op.is_Pow else op.args[::-1]:
        f = act(factor, f).expand()
    return f


@pytest.mark.parametrize("seed", range(5))
def test_ordering_keeps_the_action_on_polynomials(seed):
    pick = random.Random(seed).choice
    letters, scalars = [a, ad, b, bd, a**2, ad * b], [1, -2, k, I, Rational(1, 3)]
    op = prod(pick(scalars) * pick(letters) + pick(letters) for _ in range(3))
    ordered, f = normal_order(op), x**6 * y**3 + x
    assert (act(ordered, f) - act(op, f)).expand() == 0
    assert ordered == ordered.expand() == normal_order(ordered)


def test_cases_reported_against_sympy():
    assert normal_order(a * (ad + a)) == 1 + ad * a + a**2
    assert normal_order(Commutator(a, ad**3)) == 3 * ad**2
    assert normal_order(b * a * bd * ad) == 1 + ad * a + bd * b + ad * bd * a * b
    assert normal_order(Commutator(a, bd)) == 0
    assert normal_order(AntiCommutator(a, k * ad)) == k + 2 * k * ad * a
    assert normal_order(Dagger(Commutator(a + I * a**2, ad))) == 1 - 2 * I * ad
    assert normal_order(k / (k + 1) * a * ad + ad * a / (k + 1)) == k / (k + 1) + ad * a
    assert normal_order((a + ad) ** 8) == sum(
        factorial(8)
        // (factorial(p) * factorial(8 - p - 2 * j) * factorial(j) * 2**j)
        * ad**p
        * a ** (8 - p - 2 * j)
        for j in range(5)
        for p in range(9 - 2 * j)
    )


@pytest.mark.parametrize(
    ("p", "power", "row"),
    [
        (2, 3, [4, 32, 38, 12, 1]),
        (2, 4, [8, 208, 652, 576, 188, 24, 1]),
        (3, 3, [72, 168, 96, 18, 1]),
    ],
)
def test_generalised_stirling_numbers(p, power, row):
    def expected(up, down):
        return sum(c * up ** (j + (p - 2) * power) * down**j for j, c in enumerate(row, 2))

    assert normal_order((ad**p * a**2) ** power) == expected(ad, a)
    assert (create() ** p * annihilate() ** 2) ** power == expected(create(), annihilate())


def test_the_closed_formula_counts_the_matches():
    second, first = ops.rule("a, b, c:X => d"), ops.rule("a:X => b, c, d, e:X")
    matches = ops.admissible_matches(second, first)
    assert second * first == sum(ops.Rule(ops.compose(second, z, first)) for z in matches)
    assert ops.commutator(number(), create() ** 3) == 3 * create() ** 3
    assert annihilate() ** 2 * ops.ket("a, b, c, d:X") == 6 * ops.ket("a, d:X")
    assert annihilate("Y") * ops.ket("a") == 0


@pytest.mark.slow
def test_high_powers():
    found = ops.terms((create() + annihilate()) ** 100)
    assert (len(found), found[1]) == (51**2, sympy.factorial2(99))
    big = create() ** 100_000 * annihilate("X") ** 50_000
    assert str(Dagger(big)) == "create('X')**50000*annihilate()**100000"
    assert str(ops.jump_closure(big)) == "create('X')**50000*annihilate('X')**50000"
    assert ops.rule(str(big)) == big
    form = ops.connected_form(create() ** 200 * annihilate() ** 200)
    assert form.xreplace({ops.Count("a!"): 200}) == factorial(200)


@pytest.mark.parametrize("op", [(a + ad) ** 1000, (a + ad) ** 10**9, a**10**5 * ad**10**5])
def test_explosions_are_refused(op):
    with pytest.raises(ops.LimitError):
        normal_order(op)


@pytest.mark.parametrize(
    ("op", "named"),
    [
        (a * FermionOp("c"), "c: it is a fermion"),
        (1 / (ad * a + x), "not a polynomial"),
        (exp(a**3), r"exp\(a\*\*3\)"),
        (a**k, r"a\*\*k"),
        (a * Operator("H"), "H"),
        ("a", "expected"),
    ],
)
def test_refusals(op, named):
    with pytest.raises(ops.RuleOpsError, match=named):
        normal_order(op)


@pytest.mark.parametrize("colour", ["", "X", 'it\'s \\ {a} "b"'])
def test_text_is_input(colour):
    op = k * (create(colour) - annihilate("Y")) ** 2 * number(colour) / 2
    names = {"create": create, "annihilate": annihilate, "k": k}
    assert ops.rule(str(op)) == op == eval(str(op), names)
    assert ops.observable(str(number(colour) ** 2)) == number(colour) ** 2


def test_printing():
    op = create("X") ** 2 * annihilate("X")
    assert str(2 * op) == "2*create('X')**2*annihilate('X')"
    assert latex(op) == r"{a^{\dagger}_{\mathrm{X}}}^{2} {a_{\mathrm{X}}}"
    assert str(number() ** m) == "(create()*annihilate())**m"
    assert str((create() ** 2) ** m) == "(create()**2)**m"
    assert latex(number() ** m) == r"\left({a^{\dagger}} {a}\right)^{m}"
    assert latex(ops.Count("a!") ** 2) == "{O_{a!}}^{2}"
    assert pretty(number(), use_unicode=True) == "a†⋅a"
    assert "(" in pretty(number() ** m, use_unicode=False)


def test_models_save(tmp_path):
    model = ops.Model({"grow": create("X") ** 2 * annihilate("X")}, {"n": number("X")})
    ops.save(model, tmp_path / "grow.ruleops")
    assert ops.load(tmp_path / "grow.ruleops") == model


def test_number_polynomials():
    p = (k * n**3 * m - n + 2).expand()
    rules = ops.from_number_polynomial(p, {"X": n, "Y": m})
    assert rules == k * number("X") ** 3 * number("Y") - number("X") + 2
    assert ops.to_number_polynomial(rules, {"X": n, "Y": m}) == p
    bosons = ops.from_number_polynomial(p, {a: n, b: m})
    assert act(bosons, x**4 * y**2).expand() == (p.subs({n: 4, m: 2}) * x**4 * y**2).expand()
    assert ops.to_number_polynomial(bosons, {a: n, b: m}) == p
    for op, given in [(ad, n), (n * ad * a, n), (bosons, n), (bosons, {a: n, b: n}), (a, "n")]:
        with pytest.raises(ops.RuleOpsError):
            ops.to_number_polynomial(op, given)
    with pytest.raises(ops.RuleOpsError, match="not a polynomial"):
        ops.from_number_polynomial(1 / (n + 1), n)
