"""Files in and out, against KaSim's own runs."""

import re
import time

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.linalg import expm_multiply

from sympy_ruleops import (
    Model,
    ReactionNetwork,
    RuleOpsError,
    discrete_bisimulation,
    load,
    loads,
    save,
    simulate,
)
from tests.benchmarks.kasim import loaded
from tests.formats.test_kappa import HEAD, SPELLINGS

kappy = pytest.importorskip("kappy")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::sympy_ruleops._errors.RuleOpsWarning"),
]


def kasim(text, until, runs):
    """The values of each observable at one time, by label."""
    # Without a rule that can always fire, KaSim stops recording when the rest have finished.
    text += f"\n%agent: Clock()\nClock()+ @ {5 / until}\n"
    rows = []
    with loaded(text) as client:
        for seed in range(runs):
            client.simulation_start(kappy.SimulationParameter(until, f"[T] > {until}", seed=seed))
            while client.get_is_sim_running():
                time.sleep(0.001)
            plot = client.simulation_plot()
            rows.append(next(row for row in plot["series"] if row[0] == until))
            client.simulation_delete()
    labels = [label.strip("'") for label in plot["legend"]]
    return dict(zip(labels[1:], np.array(rows).T[1:], strict=True))


def assert_agree(system, text, until, runs=40):
    ours = simulate(system, [until], runs=400, seed=1).samples
    theirs = kasim(text, until, runs)
    assert theirs
    for label, sample in theirs.items():
        own = ours[label][:, 0].astype(float)
        error = np.sqrt(own.var() / len(own) + max(own.var(), sample.var()) / runs)
        assert abs(own.mean() - sample.mean()) <= 4 * error + 1e-9, label


def exported(system, folder):
    save(system, folder / "out.ka")
    return (folder / "out.ka").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "reaction",
    [
        "2 X -> Y @ 0.04",
        "3 X -> 2 X @ 0.004",
        "X + absent -> absent @ propensity X",
        "2 X -> do + α + _ @ propensity X*(X - 1)/(2**(X/6) + X**2/9)",
    ],
)
def test_kasim_runs_an_exported_reaction(reaction, tmp_path):
    network = ReactionNetwork(reaction, init={"X": 12})
    assert_agree(network, exported(network, tmp_path), 1)


def test_kasim_runs_the_exported_tickets(tickets, tmp_path):
    assert_agree(tickets, exported(tickets, tmp_path), 2)
    assert load(tmp_path / "out.ka") == discrete_bisimulation(tickets)


def test_patterns_defaults_and_tokens_mean_what_they_do_in_kasim():
    text = """%agent: A(x{u p}, y{b a})
        %agent: B()
        %token: t
        %token: s
        %init: 6 A(), A(x{p}), B()
        %init: 30 t
        A(), A(x{p}), . -> A(), ., B() @ 0.01 {50}
        A(y{#}[#]) -> A(y{a}[#]) @ 0.5
        A()+, B()- @ 0.02 * |A(x{u})|
        B() | 1 s -> B() | 3 s, 1 t @ 0.5
        A(x{u}) <-> A(x{p}) | 1 t @ 0.4, 0.02 * |t|
        %obs: 'ub' |A(x{u}, y{b})|
        %obs: 'pa' |A(x{p}, y{a})|
        %obs: 'pairs' |B(), B()|
        %obs: 's' |s|
        %obs: 't' |t|"""
    assert_agree(loads(text, "kappa"), text, 1)


@pytest.mark.parametrize(("text", "plain"), SPELLINGS)
def test_spellings_that_we_read_alike_run_alike_in_kasim(text, plain):
    head = HEAD + "%init: 30 A(), B()\n%obs: 'p' |A(x{p})| %obs: 'a' |A()| %obs: 'b' |B()|\n"
    # The same seed gives the same run, unless the rules are indexed in another way.
    if "{9" in text:
        assert_agree(loads(head + text, "kappa"), head + text, 1, runs=10)
    else:
        assert kasim(head + text, 0.25, 1) == kasim(head + plain, 0.25, 1)


def test_a_rate_that_cancels_its_matches_still_needs_one():
    text = "%agent: X()\n%init: 3 X()\n%obs: 'X' |X()|\nX() -> . @ 3 / [max] 1 |X()|"
    assert_agree(loads(text, "kappa"), text, 1)


def test_arithmetic_means_what_it_does_in_kasim(tmp_path):
    formulas = "-2.0^2.0, 2.0^3.0^2.0, [log] 4^2.0, [max] 1 5 * 2, 1/2/4, [int] -1.5, 1 -2.0^2.0"
    text = "".join(f"%obs: 'o{i}' {x}\n" for i, x in enumerate(formulas.split(", ")))
    text += "%agent: X()\n%init: 3 X()\n%obs: 'pairs' |X(), X()|\n%obs: 'n' |X()|^(1.0*|X()| - 1)"
    network = loads(text, "kappa")
    ours = {name: float(x.subs("X", 3)) for name, x in network.observables.items()}
    for written in (text, exported(network, tmp_path)):
        theirs = kasim(written, 1, 1)
        assert {name: theirs[name][0] for name in ours} == pytest.approx(ours)


def test_the_listing_of_the_paper(corpus):
    paper = corpus.parent / "paper.tex"
    if not paper.exists():
        pytest.skip("the source of the paper is not beside the public test files")
    text = re.search(r"(?s)\\begin\{lstlisting\}(.*?)\\end", paper.read_text(encoding="utf-8"))[1]
    network = loads(text, "kappa")
    assert (len(network.species), len(network.reactions), len(network.observables)) == (6, 9, 6)
    labels = iter(network.observables)
    assert_agree(network, re.sub("%obs: '.*?'", lambda _: f"%obs: '{next(labels)}'", text), 1)


REFUSED = {"counters_create": "counters", "kade_nonneg": "negative"}


def in_kappa_4(text):
    """kappy reads no Kappa 3. These files change no agents but in their states."""
    if "~" not in text:
        return text
    text = re.sub(r"(?:~\w+)+", lambda s: "{" + s[0].replace("~", " ").strip() + "}", text)
    return re.sub(r"(?m)^->", ". ->", text)


def linear_means(network, init, until):
    """Exact for reactions with at most one reactant. The last entry is the constant 1."""
    index = {name: i for i, name in enumerate([*network.species, None])}
    entries = [
        (sign * n * float(r.rate), index[name], index[next(iter(r.reactants), None)])
        for r in network.reactions
        for sign, side in ((-1, r.reactants), (1, r.products))
        for name, n in side.items()
    ]
    rates, *places = zip(*entries, strict=True)
    matrix = coo_array((rates, places), shape=(len(index),) * 2).tocsc()
    means = expm_multiply(
        matrix * until, np.array([init.get(name, 0.0) for name in network.species] + [1])
    )
    return dict(zip(index, means, strict=True))


def test_every_public_file_agrees_or_is_refused_by_name(corpus):
    files = sorted((corpus / "kappa").glob("*.ka"))
    assert files
    for file in files:
        if file.stem in REFUSED:
            with pytest.raises(RuleOpsError, match=rf"\.ka:\d+:\d+: .*{REFUSED[file.stem]}"):
                load(file)
            continue
        network, text = load(file), in_kappa_4(file.read_text()) + "\n"
        if isinstance(network, Model):
            continue  # tests/kappa compares the models with bonds.
        if len(network.species) > 100:
            sites = re.findall(r"(\w+)\{u p\}", text)
            text += "".join(f"%obs: '{s}' |A({s}{{p}})|\n" for s in sites) + "%init: 999 A()"
            means = linear_means(network, {network.species[0]: 1000}, 2)
            for site, sample in kasim(text, 2, 1).items():
                mean = sum(means[name] for name in network.species if f"_{site}_p" in name)
                assert abs(sample[0] - mean) < 4 * np.sqrt(mean) + 1, site
            continue
        for name in network.species if "%obs" not in text else ():
            agent, *words = name.split("_")
            sites = ",".join(f"{s}{{{x}}}" for s, x in zip(words[::2], words[1::2], strict=True))
            text += f"%obs: '{name}' |{agent}({sites})|\n"
        assert_agree(
            network, text, {"n_phos_sites_2": 0.1, "kade_conventions": 0.02}.get(file.stem, 1), 30
        )
