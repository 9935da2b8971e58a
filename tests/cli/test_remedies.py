"""In the shell, an error or a note names commands and flags, and no Python."""

import pickle
import re

import pytest

from sympy_ruleops import RuleOpsError, loads, moment_equations
from sympy_ruleops._messages import message_of
from sympy_ruleops.cli import main

PAIRS = "reaction 2 X -> 0 @ 1\ninit X = 4"
OPEN = "rule r = {a:S -- b:I => a:I -- b}\nobserve I = {a:I}"
FROM_A_FILE = 'rule r = {a -- b => a, b}\nobserve e = {a -- b}\ninit "%s"'
PYTHON = r"\w\(\)|\w_\w+\(|params=|=True|=False|='|\w=[.;]|find_closure|moment_equations|\.motifs"


@pytest.mark.parametrize(
    ("model", "command", "remedy"),
    [
        (PAIRS + "000", "solve", "The commands moments, distribution and simulate"),
        (PAIRS, "moments --times 1", "--closure normal"),
        (PAIRS, "moments --closure log-normal", "--order 2"),
        (PAIRS, "moments --motif-size 0", "--motif-size must"),
        (PAIRS, "moments --times 1 --latex", "Give only one"),
        (PAIRS, "simulate --times 1 --on graph", "--on graph"),
        (PAIRS, "derive --explain", "--explain takes"),
        ("param k\nreaction X -> 0 @ k\ninit X = 1", "simulate --times 1", "--set k="),
        ("reaction X -> 0 @ propensity min(X, 3)", "moments", "'sympy-ruleops simulate'"),
        ("reaction X -> 0 @ 9**9**9", "derive", "give --limit exponent="),
        (OPEN, "derive", "'sympy-ruleops derive --close'"),
        (OPEN, "simulate --times 1", "'sympy-ruleops derive --close'"),
        (OPEN, "derive --close --limit new_observables=1", "give --limit new_observables="),
        (OPEN, "moments --closure pair", "--degree 4"),
        (FROM_A_FILE % "both-ways.txt", "derive", "'simple = true' on the init line"),
        (FROM_A_FILE % "graph.odd", "derive", "'format = edgelist' on the init line"),
    ],
)
@pytest.mark.filterwarnings("default")
def test_the_remedy_is_worded_for_the_shell(model, command, remedy, tmp_path, monkeypatch, capsys):
    (tmp_path / "m.ruleops").write_text(model)
    (tmp_path / "both-ways.txt").write_text("1 2\n2 1\n")
    monkeypatch.chdir(tmp_path)
    main([*command.split(), "m.ruleops"])
    said = capsys.readouterr().err
    assert remedy in said
    assert not re.findall(PYTHON, said)


def test_python_keeps_its_own_wording_and_a_pickle_keeps_both():
    with pytest.raises(RuleOpsError, match="Give order=2") as caught:
        moment_equations(loads(PAIRS), closure="log-normal")
    assert "Give --order 2" in message_of(pickle.loads(pickle.dumps(caught.value))).shell


@pytest.mark.filterwarnings("default")
def test_inference_is_not_advised_to_those_who_asked_for_it(tmp_path, capsys):
    path = tmp_path / "m.ruleops"
    path.write_text(OPEN + "\ninit {a:I -- b:S -- c:S}")
    for flags, is_advised in (["--infer"], False), ([], True):
        assert main(["derive", str(path), *flags]) == 1
        said = capsys.readouterr().err
        assert "not closed" in said
        assert ("--infer may find" in said) == is_advised


BINDING = """%agent: A(x)
%agent: B(y)
'bind' A(x[./1]), B(y[./1]) @ 1
'part' A(x[1/.]), B(y[1/.]) @ 2
%init: 3 A(), B()
"""
RANDOM_TOTAL = OPEN + "\ninit {a:S -- b:I, b -- c:S, c -- d:S}"
UNCLEAR_END = "param k\nrule r = (k - V**2) * {a => a, b}\nobserve V = {a}\ninit {a}"
RING = "param a, b, c, d\ninit X = 8\n" + "".join(
    f"reaction {x} @ {rate}\n"
    for x, rate in [
        ("X -> Y", "a"),
        ("Y -> X", "b"),
        ("2 X -> 2 Y", "c"),
        ("X + Y -> 2 X", "d"),
    ]
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "command", "present", "absent"),
    [
        (BINDING, "rate-equations", "--observe 'n=A()'", "|pattern|"),
        (BINDING, "derive --explain", "--observe 'n=A()'", "|pattern|"),
        (BINDING, "steps --observe m=A()", "|A(x[1]), B(y[1])|", "--infer"),
        (RANDOM_TOTAL, "steps", "--infer", "Count("),
        (UNCLEAR_END, "steps", "Give them values", "--infer"),
        (RING, "stationary", "--set", "E[X]"),
        (OPEN, "moments --observe I={a:S}", "another name", "d/dt"),
    ],
)
def test_the_advice_fits_the_cause(model, command, present, absent, tmp_path, capsys):
    file = tmp_path / ("m.ka" if model is BINDING else "m.ruleops")
    file.write_text(model)
    main([*command.split(), str(file)])
    said = "".join(capsys.readouterr())
    assert present in said and absent not in said


@pytest.mark.parametrize("command", ["moments", "simulate --times 1", "network", "report"])
def test_no_output_replaces_the_model(command, tmp_path):
    file = tmp_path / "m.ruleops"
    file.write_text(PAIRS)
    assert main([*command.split(), str(file), "-o", str(file)]) == 1
    assert file.read_text() == PAIRS
