import pytest
from sympy import Symbol

from sympy_ruleops import (
    Count,
    LimitError,
    RuleOpsError,
    bra,
    commutator,
    connected_form,
    count,
    hamiltonian,
    ket,
    limits,
    observable,
    rule,
    superpose,
)

a, c, n = rule("a => 0"), rule("0 => a"), Count("a")
X = Symbol("X", commutative=False)


def test_the_hamiltonian_conserves_probability():
    assert bra * hamiltonian(Symbol("k") * rule("a -> b => b") + c) == 0


def test_connected_form_is_the_same_observable():
    x = observable("a -> b, c -> d, e")
    form = connected_form(x)
    assert form.doit() == observable(str(form)) == x
    host = "a -> b -> c, d -> e, f"
    assert count(form, host) == count(x, host) == bra * x * ket(host) == 8


@pytest.mark.parametrize(
    "product",
    [
        lambda: a * n,
        lambda: n * a,
        lambda: (n + a) * c,
        lambda: n * ket("a"),
        lambda: bra * n,
        lambda: X * a * n,
        lambda: (Symbol("k") * a).subs("k", n),
    ],
)
def test_a_count_is_never_commuted_past_a_rule(product):
    with pytest.raises(RuleOpsError, match="doit"):
        product()


def test_operations_read_a_count_as_its_observable():
    assert commutator(n, c) == commutator(n + c, c) == c
    assert superpose(n, n) == observable("a, b")
    assert (n * observable("a")).doit() == observable("a") ** 2


def test_only_observables_are_counted():
    with pytest.raises(RuleOpsError, match="diagonal"):
        count(a, "x")


def test_a_connected_form_cannot_earn_itself_more_work():
    edges = observable(", ".join(f"a{i} -- b{i}" for i in range(12)))
    with limits(work=200_000), pytest.raises(LimitError, match="work=200000"):
        connected_form(edges)


def test_the_trivial_rule_and_the_trivial_match():
    x, y = rule("a -- b => a"), rule("a => a -- b")
    assert rule("0 => 0") * x == x * rule("0 => 0") == x
    assert superpose(x, y) == superpose(y, x) == rule("a -- b, c => a, c -- d")
    assert (x * y).coeff(superpose(x, y)) == (y * x).coeff(superpose(x, y)) == 1
