"""Hopeless symbolic work is refused by an estimate, and its smaller kin are still answered."""

from math import comb
from pathlib import Path

import pytest

from sympy_ruleops import (
    LimitError,
    Model,
    UndecidedError,
    connected_form,
    find_closure,
    limits,
    load,
    loads,
    moment_equations,
    observable,
    rate_equations,
)

pytestmark = pytest.mark.slow


def sis():
    return load(Path(__file__).parents[1] / "examples" / "sis.ruleops")


def substrate(n):
    sites = [f"s{i}" for i in range(n)]
    lines = [
        "%agent: K(k)",
        "%init: 100 K()",
        "%agent: S(" + " ".join(s + "{u p}" for s in sites) + ")",
        "%init: 100 S()",
        "%obs: 'full' |S(" + " ".join(s + "{p}" for s in sites) + ")|",
        *[f"K(k[.]), S({s}[.]) <-> K(k[1]), S({s}[1]) @ 1, 1" for s in sites],
        *[f"K(k[1]), S({s}{{u}}[1]) -> K(k[.]), S({s}{{p}}[.]) @ 1" for s in sites],
    ]
    return loads("\n".join(lines), "kappa")


def test_a_power_is_refused_by_the_cost_of_its_first_factors():
    with pytest.raises(LimitError, match="estimated work of this power"):
        observable("a -> b -> c") ** 9


def test_the_growth_of_motifs_foretells_a_refusal():
    with limits(work=300_000), pytest.raises(LimitError, match="motifs up to size 12"):
        moment_equations(sis(), motif_size=12)


def test_motifs_that_stop_growing_are_answered_at_any_size():
    decay = Model(["a:I => a:S"], {"SI": "a:S -- b:I"})
    assert len(moment_equations(decay, motif_size=40).equations) == 2


def test_the_first_moment_equations_foretell_the_cost_of_all():
    with limits(work=500_000), pytest.raises(LimitError, match=r"estimated work for \d+ moment"):
        moment_equations(sis(), 9)


def test_find_closure_looks_ahead():
    assert len(find_closure(substrate(2)).observables) == 6
    with limits(work=100_000), pytest.raises(UndecidedError, match="observables that sum"):
        find_closure(substrate(4))


def test_find_closure_foresees_that_long_sums_are_commuted_again():
    with pytest.raises(UndecidedError, match="observables that sum"):
        find_closure(substrate(4))


def test_three_sites_close_within_the_default_limits():
    # A substrate is known by how many sites are bound, free and phosphorylated.
    assert len(find_closure(substrate(3)).observables) == comb(3 + 2, 2)


def test_the_patterns_that_wait_foretell_the_cost_of_fragments():
    with pytest.raises(LimitError, match=r"estimated work for \d+ more patterns"):
        rate_equations(substrate(12))
    assert not rate_equations(substrate(4)).open


def test_the_first_copies_of_a_part_foretell_the_cost_of_a_connected_form():
    def edges(n):
        return observable(", ".join(f"a{i}:C -> b{i}:C" for i in range(n)))

    with limits(work=300_000):
        with pytest.raises(LimitError, match="estimated work of overlapping"):
            connected_form(edges(12))
        assert connected_form(edges(5)).is_Add
