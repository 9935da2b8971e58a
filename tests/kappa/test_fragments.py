"""Rate equations over fragments, against those of the full network."""

import pickle
from random import Random

import numpy as np
import pytest

from sympy_ruleops import (
    LimitError,
    RuleOpsError,
    RuleOpsWarning,
    fixed_points,
    limits,
    load,
    rate_equations,
    reaction_network,
    terms,
    threshold,
    to_latex,
)
from sympy_ruleops.rewriting._complexes import proved_placement

TIMES = [0.3, 1.5]
MAY_CLOSE_RINGS = pytest.mark.filterwarnings("ignore:the reactants of .* closes a ring")


@pytest.fixture
def kappa(tmp_path):
    def read(text):
        (tmp_path / "model.ka").write_text(text)
        return load(tmp_path / "model.ka")

    return read


def assert_agree(equations, network, times=TIMES):
    reduced, full = equations.integrate(times), rate_equations(network).integrate(times)
    for name in equations.system.observables:
        assert np.allclose(reduced.mean[name], full.mean[name], rtol=1e-6, atol=1e-7), name


def random_model(seed):
    """Kappa text with `APART` after the rate of each rule with two reactants."""
    random = Random(seed)
    sites = [("A", "x"), ("A", "y"), ("B", "x"), ("B", "y"), ("C", "x")]
    pairs = [(random.choice(sites), random.choice(sites)) for _ in range(random.choice([2, 3]))]
    bound = {site for pair in pairs for site in pair}

    def context(agent, *used):
        tests = [f"s{{{random.choice('up')}}}"] if "s" not in used and random.random() < 0.4 else []
        for name, site in sites:
            if name == agent and site not in used and random.random() < 0.4:
                tests.append(f"{site}[{random.choice('._') if (name, site) in bound else '.'}]")
        return "".join(f", {test}" for test in tests)

    def rate():
        return random.choice(["'k'", "'m'", "0.5"])

    lines = ["%agent: A(x, y, s{u p})", "%agent: B(x, y, s{u p})", "%agent: C(x, s{u p})"]
    lines += ["%var: 'k' 0.7", "%var: 'm' 0.2", "%var: 'n' 2"]
    lines += [f"%init: 'n' {agent}()" for agent in "ABC"]
    for (a, x), (b, y) in pairs:
        second = f"{b}({y}[./1]{context(b, y)})"
        lines.append(f"{a}({x}[./1]{context(a, x)}), {second} @ {rate()} APART")
        lines.append(
            random.choice(
                [
                    f"{a}({x}[1/.]{context(a, x)}), {b}({y}[1/.]{context(b, y)}) @ {rate()}",
                    f"{a}({x}[_/.]{context(a, x)}) @ {rate()}",
                    f"{a}({x}[1]), {b}({y}[1], s{{u/p}}{context(b, y, 's')}) @ {rate()}",
                    f"{a}({x}[1/.]), {b}({y}[1]{context(b, y)})- @ {rate()}",
                ]
            )
        )
    for _ in range(3):
        a, b = random.choice("ABC"), random.choice("ABC")
        rules = [
            f"{a}(s{{u/p}}{context(a, 's')}) @ {rate()}",
            f"{a}(s{{#/u}}{context(a, 's')}) @ {rate()}",
            f"{a}(s{{p}}{context(a, 's')})- @ {rate()}",
            f"{a}(s{{p}})+ @ {rate()}",
            f"{a}(s{{u/p}}{context(a, 's')}), {b}(s{{p}}) @ {rate()} APART",
        ]
        lines.append(random.choice(rules))
    if random.random() < 0.3:
        lines.append("%init: 1 A(x[1], y[2]), B(x[1], y[2], s{p})")
    (a, x), (b, y) = pairs[0]
    lines.append(f"%obs: 'bond' |{a}({x}[1]{context(a, x)}), {b}({y}[1]{context(b, y)})|")
    lines.append(f"%obs: 'active' |A(s{{p}}{context('A', 's')})|")
    return "\n".join(lines)


def network_apart(kappa, text):
    """The network in which reactants share a complex only where a `[_]` binds one to the other."""
    plain, apart = (kappa(text.replace("APART", x)) for x in ("", "{0}"))
    rules = dict(apart.rules)
    for name, h in plain.rules.items():
        if h != rules[name]:
            joined = (c * x for x, c in terms(h).items() if proved_placement(x.linear_rule, None))
            rules[name] += sum(joined)
    return reaction_network(apart.replace(rules=rules))


@pytest.mark.slow
@MAY_CLOSE_RINGS
@pytest.mark.parametrize("seed", [1, 10, 11, 12, 24, 26, 32])
def test_random_models_agree_with_their_networks(kappa, seed):
    text = random_model(seed)
    assert_agree(rate_equations(kappa(text.replace("APART", ""))), network_apart(kappa, text))


PAIRS = """
%agent: A(x, y, s{u p})
%agent: B(x, y)
%init: 2 A()
%init: 2 B()
%obs: 'p' |A(s{p})|
%obs: 'ring' |A(x[1], y[2]), B(x[1], y[2])|
'bind' A(x[./1], y[.]), B(x[./1], y[.]) @ 1
"""


@pytest.mark.parametrize(
    "rule", ["A(x[_], s{u/p}), B(x[_])", "A(x[_], s{u/p}), B()", "A(x[.], s{u/p}), B()"]
)
def test_where_no_match_is_left_out_the_whole_network_agrees(kappa, rule):
    equations = rate_equations(kappa(f"{PAIRS}{rule} @ 1"))
    assert equations.approximation == "the deterministic limit of a large mixture"
    assert_agree(equations, reaction_network(equations.system))


def test_a_rule_whose_reactants_may_share_a_complex_is_named(kappa):
    text = PAIRS + "'mark' A(s{u/p}), B() @ 1 APART"
    equations = rate_equations(kappa(text.replace("APART", "")))
    assert "reactants of 'mark' are taken never to be in one complex" in equations.approximation
    assert_agree(equations, network_apart(kappa, text))


def test_rings_that_are_left_out_give_a_warning(kappa):
    model = kappa(PAIRS + "'close' A(y[./1]), B(y[./1]) @ 1")
    with pytest.warns(RuleOpsWarning, match="'close' may be in one complex.*closes a ring"):
        assert rate_equations(model).integrate(1).mean["ring"].tolist() == [0]
    with pytest.warns(RuleOpsWarning, match="'close' may be in one complex.*closes a ring"):
        rate_equations(model, motif_size=2)


@pytest.mark.filterwarnings("ignore:.*is skipped")
@pytest.mark.parametrize("name", ["kappa-bonds/sym.ka", "kappa/abc.ka", "kappa/101.ka"])
def test_public_models_agree_with_their_networks(corpus, name):
    equations = rate_equations(load(corpus / name))
    assert "complex" not in equations.approximation
    assert_agree(equations, reaction_network(equations.system))


def substrate(n, observable):
    sites = [f"x{i}" for i in range(1, n + 1)]
    lines = ["%agent: K(s)", "%agent: P(s)", f"%agent: S({', '.join(x + '{u p}' for x in sites)})"]
    lines += [f"%var: '{name}' 0.{i + 1}" for i, name in enumerate("abcdef")]
    lines += ["%var: 'n' 3", "%init: 'n' K()", "%init: 'n' P()", "%init: 'n' S()"]
    for x in sites:
        for enzyme, old, new, (on, off, cat) in [("K", "u", "p", "abc"), ("P", "p", "u", "def")]:
            free = f"{enzyme}(s[.]), S({x}{{{old}}}[.])"
            bound = f"{enzyme}(s[1]), S({x}{{{old}}}[1])"
            lines.append(f"{free} <-> {bound} @ '{on}', '{off}'")
            lines.append(f"{bound} -> {enzyme}(s[.]), S({x}{{{new}}}[.]) @ '{cat}'")
    return "\n".join([*lines, f"%obs: 'O' |{observable}|"])


def test_the_equations_of_a_substrate_do_not_grow_with_its_sites(kappa):
    small = rate_equations(kappa(substrate(3, "S(x1{p})")))
    assert_agree(small, reaction_network(small.system))
    assert len(small.unknowns) == len(rate_equations(kappa(substrate(6, "S(x1{p})"))).unknowns) == 9
    assert " = {S(x1{u}[.])} + {S(x2{u}[.])} + {S(x3{u}[.])}" in str(small)
    assert "F_{1}" in to_latex(small)
    assert pickle.loads(pickle.dumps(small)).equations == small.equations


@pytest.mark.slow
def test_twelve_sites_need_nine_equations_for_sixteen_million_species(kappa):
    equations = rate_equations(kappa(substrate(12, "S(x1{p})")))
    assert (len(equations.unknowns), equations.open) == (9, ())
    # Sites meet only through the enzymes, so 12 of them act as 3 on four times the substrate.
    few = substrate(3, "S(x1{p})").replace("%init: 'n' S()", "%init: 4 * 'n' S()")
    expected = rate_equations(reaction_network(kappa(few))).integrate(TIMES).mean["O"] / 4
    assert equations.integrate(TIMES).mean["O"] == pytest.approx(expected, rel=1e-5)


def test_sums_that_grow_past_the_limit_are_refused(kappa):
    model = kappa(substrate(5, "S(x1{p}, x2{p}, x3{p}, x4{p}, x5{p})"))
    with limits(work=30_000), pytest.raises(LimitError):
        rate_equations(model)


SOS = "|egfr(Y1068!1),Grb2(SH2!1,SH3!_)| + |Shc(PTB!_,Y317!1),Grb2(SH2!1,SH3!_)|"


@pytest.mark.slow
@pytest.mark.parametrize(("observable", "fewest"), [("|egfr(r!_)|", 4), (SOS, 35)])
def test_egfr_needs_the_fewest_equations_that_close(kappa, corpus, observable, fewest):
    text = (corpus / "kappa-bonds" / "egfr_net.ka").read_text()
    equations = rate_equations(kappa(f"{text}\n%obs: 'O' {observable}\n"))
    assert (len(equations.unknowns), equations.open) == (fewest, ())
    assert "complex" not in equations.approximation


def test_rings_tokens_counts_in_rates_and_dependent_observables(kappa):
    model = kappa(
        """
        %agent: A(x, y)
        %agent: B(x, y)
        %token: T
        %var: 'n' 4
        %init: 'n' A()
        %init: 'n' B()
        %init: 'n' A(x[1], y[2]), B(x[1], y[2])
        %obs: 'x' |A(x[_])|
        %obs: 'ring' |A(x[1], y[2]), B(x[1], y[2])|
        %obs: 'open' |A(x[_], y[.])|
        %obs: 'closed' |A(x[_], y[_])|
        %obs: 'tokens' |T|
        A(x[./1], y[.]), B(x[./1], y[.]) @ 0.3 / (1 + 'ring')
        A(x[1], y[./2]), B(x[1], y[./2]) | 2 T @ 0.5
        A(y[_/.]) @ 0.2
        A(x[_/.], y[.]) @ 0.1
        """
    )
    equations = rate_equations(model)
    assert "closed = -open + x" in str(equations)
    assert_agree(equations, reaction_network(model))


CHAINS = """
%agent: A(x, y, s{u p})
%init: 10 A()
%init: 2 A(s{p})
A(x[.]), A(y[.]) <-> A(x[1]), A(y[1]) @ 1, 1
"""


@MAY_CLOSE_RINGS
def test_a_polymer_closes_if_its_bonds_are_independent(kappa):
    equations = rate_equations(kappa(CHAINS + "%obs: 'monomers' |A(x[.], y[.])|"))
    # At equilibrium 12 p^2 = 1 - p for the share p of free sites (Flory).
    assert equations.integrate(50).mean["monomers"][0] == pytest.approx(12 / 4**2)


@MAY_CLOSE_RINGS
def test_a_signal_along_a_polymer_stays_open(kappa):
    model = kappa(CHAINS + "A(x[1], s{p}), A(y[1], s{u/p}) @ 1\n%obs: 'p' |A(s{p})|")
    assert rate_equations(model).open


@MAY_CLOSE_RINGS
def test_an_observable_that_never_occurs_is_0(kappa):
    model = kappa(CHAINS.replace("%init: 2 A(s{p})", "") + "%obs: 'p' |A(s{p})|")
    assert rate_equations(model).integrate(1).mean["p"].tolist() == [0]


def test_a_model_without_observables_is_refused(kappa):
    with pytest.raises(RuleOpsError, match="has no observables"):
        rate_equations(kappa(CHAINS))


def test_fixed_points_and_threshold(kappa):
    equations = rate_equations(
        kappa(
            """
            %agent: E(x)
            %agent: S(x)
            %var: 'b' 1
            %var: 'd' 1
            %var: 'n' 2
            %init: 'n' S()
            %init: 1 E()
            %obs: 'free' |E(x[.])|
            %obs: 'bound' |E(x[_])|
            E(x[./1]), S(x[./1]) @ 'b'
            E(x[1/.]), S(x[1/.]), E(x[.])+ @ 1
            E(x[.])- @ 'd'
            """
        )
    )
    assert len(fixed_points(equations)) == 2
    assert "b = d/n" in str(threshold(equations, "b", {"free": 0, "bound": 0}))


def test_a_pattern_stands_once_in_a_fragment(kappa):
    lines = ["%agent: K(k)", "%agent: S(a{u p}, b{u p}, c{u p})", "%init: 5 K()", "%init: 5 S()"]
    for x in "abc":
        lines.append(f"K(k[./1]), S({x}[./1]) @ 1\nK(k[1/.]), S({x}[1/.]) @ 1")
        lines.append(f"K(k[1/.]), S({x}{{u/p}}[1/.]) @ 1")
    model = kappa("\n".join([*lines, "%obs: 'full' |S(a{p}, b{p}, c{p})|"]))
    equations = rate_equations(model)
    sums = [line for line in str(equations).splitlines() if line.startswith("    F")]
    assert sums
    for line in sums:
        patterns = [term.lstrip("0123456789*") for term in line.split(" = ")[1].split(" + ")]
        assert len(set(patterns)) == len(patterns), line
    whole = rate_equations(reaction_network(model)).integrate(1).mean["full"]
    assert equations.integrate(1).mean["full"] == pytest.approx(whole, rel=1e-6)
