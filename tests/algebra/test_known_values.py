"""Published values: the paper's, the OEIS's, and those of MolFoundry and Fragger."""

from itertools import permutations, product
from math import comb, factorial

import pytest

from sympy_ruleops import commutator, count, graph, jump_closure, ket, observable, rule, terms


def vertices(n, name="v"):
    return ", ".join(f"{name}{i}" for i in range(n)) or "0"


def r(p, q):
    return rule(f"{vertices(q, 'old')} => {vertices(p, 'new')}")


def test_heisenberg_weyl_normal_ordering_formula():
    for p2, q2, p1, q1 in product(range(4), repeat=4):
        assert r(p2, q2) * r(p1, q1) == sum(
            factorial(k) * comb(q2, k) * comb(p1, k) * r(p1 + p2 - k, q1 + q2 - k)
            for k in range(min(q2, p1) + 1)
        )


def test_canonical_commutation_relation():
    assert commutator(r(0, 1), r(1, 0)) == 1


def test_vertex_deletion_obeys_the_dangling_condition():
    assert r(0, 1) * ket("a -> b") == 0
    for n in range(1, 6):
        assert r(0, 1) * ket(vertices(n)) == n * ket(vertices(n - 1))


def test_the_four_edge_observables():
    patterns = "a! -> b!", "a! -> b", "a -> b!", "a -> b"
    assert [count(observable(p), "a -> b -> c, d -> e") for p in patterns] == [1, 2, 2, 3]


def test_commutator_of_edge_deletion_and_creation():
    assert commutator(rule("a -- b => a, b"), rule("a, b => a -- b")) == 2 * observable("a, b")


def test_jump_closure_of_vertex_deletion():
    assert jump_closure(r(0, 1)) == observable("a!")


@pytest.mark.parametrize(
    ("pattern", "n", "size", "total"),
    [
        ("a -> b", 2, 7, 8),
        ("a -> b", 3, 31, 109),
        ("a -> b", 4, 161, 2229),
        ("a -> b", 5, 849, 62684),
        ("a -> b", 6, 5060, 2289151),
        ("a -- b -- c -- a", 2, 8, 94),
        ("a -- b -- c -- a", 3, 52, 19765),
    ],
)
def test_powers_of_the_edge_and_triangle_observables(pattern, n, size, total):
    found = terms(observable(pattern) ** n)
    assert (len(found), sum(found.values())) == (size, total)


@pytest.mark.parametrize(("n", "total"), [(2, 21), (4, 29), (12, 61), (28, 125), (128, 525)])
def test_molfoundry_and_fragger_overlap_counts(n, total):
    rules = [rule(f"p:{p} -> t:T => p -> s:{s} -> t") for p in "RAB" for s in "AB"]
    path = observable(" -> ".join(f"v{i}:{'AB'[i % 2]}" for i in range(n)))
    products = [x * y for one in rules for x, y in permutations((one, path))]
    assert sum(sum(terms(x).values()) for x in products) == total


@pytest.mark.parametrize(
    ("p", "n", "row"),
    [
        (2, 3, [4, 32, 38, 12, 1]),
        (2, 4, [8, 208, 652, 576, 188, 24, 1]),
        (3, 3, [72, 168, 96, 18, 1]),
    ],
)
def test_generalised_stirling_numbers_oeis_a078739_and_a078740(p, n, row):
    assert r(p, 2) ** n == sum(c * r(k + n * (p - 2), k) for k, c in enumerate(row, 2))


def test_voter_jump_closure():
    flip = rule("a:W -- b:B, u:W => a -- u, b")
    assert jump_closure(flip) == (observable("a:W") - 1) * observable("a:W -- b:B")


def test_voter_recolouring_commutator_includes_the_double_edge():
    found = terms(commutator(observable("a:W -- b:W") / 2, rule("a:W -- b:B => a -- b:W")))
    inputs = "a:W -- b:B", "a:W -- b:B -- c:W", "a:W -- b:B -- a"
    assert list(found.values()) == [1, 1, 1]
    assert {term.input for term in found} == set(map(graph, inputs))
