from pathlib import Path

import pytest

from sympy_ruleops import (
    Model,
    ReactionNetwork,
    RuleOpsWarning,
    graph,
    load,
    moment_bisimilar,
    save,
)
from sympy_ruleops.cli import main

KEPT = Path(__file__).parent / "kept"


def test_a_graph_model_of_format_1_opens_whole():
    mix = "{a:A -- b:A, f(a, b, c:B%s) => a <- b, g[a, c]}"
    assert load(KEPT / "graphs-1.ruleops") == Model(
        {
            "bond": 'k * {a:A!, b:B|"two words" => a -[tie]-> b}',
            "mix": f"(c + exp(-β)) * ({mix % ''} - {mix % '!'})",
        },
        {"ties": "a:A -[tie]-> b:B", "other": "{a:A -- b:A} / 2 - ties"},
        params={"k": 0.25, "c": "2*k", "β": None, "N": 3},
        forbid=["a:A -- a"],
        assume=["{z:Z} = 0"],
        init={graph("a:A"): "N", graph("b:B"): 1, graph("x:A -- y:A -- z:A"): 1},
    )


def test_a_network_of_format_1_opens_whole():
    assert load(KEPT / "reactions-1.ruleops") == ReactionNetwork(
        [
            "2 X -> Y @ k",
            "Y -> 2 X @ 2*k",
            "0 -> X @ K**2",
            "X -> 0 @ propensity k*X/(K + X + 2*Y)",
        ],
        {"total": "X + 2*Y"},
        params={"k": 0.01, "K": "1/3", "N": None},
        init={"X": "N", "Y": 4},
        species=["Z"],
    )


@pytest.mark.slow
def test_every_example_survives_saving(examples, tmp_path):
    for path in [*examples.glob("*.ruleops"), *examples.glob("*.ka"), *KEPT.glob("*.ruleops")]:
        save(load(path), tmp_path / path.name)
        assert load(tmp_path / path.name) == load(path)


@pytest.mark.parametrize("suffix", [".ka", ".xml"])
def test_commands_convert_and_take_every_format(examples, tmp_path, capsys, suffix):
    out = str(tmp_path / f"voter{suffix}")
    assert main(["convert", str(examples / "voter.ruleops"), out, "--set", "kappa0=2"]) == 0
    assert load(out).params["kappa0"] == 2
    for command in (["derive"], ["solve"], ["moments"], ["simulate", "--times", "1"]):
        assert main([*command, out]) == 0
        assert "wb" in capsys.readouterr().out
    saved = Path(out).read_bytes()
    assert main(["convert", str(examples / "sis.ruleops"), out]) == 1
    assert "not closed" in capsys.readouterr().err
    assert Path(out).read_bytes() == saved


@pytest.mark.parametrize("suffix", [".ka", ".xml"])
def test_closed_counts_that_are_not_mass_action_are_saved_too(enzyme, tmp_path, suffix):
    with pytest.warns(RuleOpsWarning):
        save(enzyme, tmp_path / f"m{suffix}")
        assert moment_bisimilar(enzyme, load(tmp_path / f"m{suffix}"))
