import re
import shlex
import shutil

import pytest

from sympy_ruleops import RuleOpsError, moment_equations
from sympy_ruleops.cli import main
from sympy_ruleops.cli._commands import COMMANDS


def help_page(capsys, *command):
    with pytest.raises(SystemExit) as stop:
        main([*command, "--help"])
    assert stop.value.code == 0
    return capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_a_page_describes_and_its_examples_run(command, examples, tmp_path, monkeypatch, capsys):
    assert re.search(rf"(?m)^ +{command.name}\b", help_page(capsys))
    page = help_page(capsys, command.name)
    assert command.description in " ".join(page.split()).replace("- ", "-")
    assert re.findall(r"--[\w-]+", page.partition("\n\n")[0])[-1] == "--limit"
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    lines = page.partition("examples:\n")[2].splitlines()
    assert lines
    for line in lines:
        assert main(shlex.split(line)[1:]) == 0


def test_the_page_of_moments_has_every_closure(birth_death, capsys):
    with pytest.raises(RuleOpsError) as refusal:
        moment_equations(birth_death, closure="none such")
    closures = re.findall(r"[\w-]+", str(refusal.value).partition("They are:")[2])
    assert len(closures) >= 7
    assert set(closures) <= set(re.findall(r"[\w-]+", help_page(capsys, "moments")))


@pytest.mark.parametrize("command", ["derive", "solve", "moments"])
def test_latex_is_broken_at_the_width(command, tmp_path, capsys):
    path = tmp_path / "m.ruleops"
    births = "".join(f"param birth_{n}\nreaction 0 -> {n} X @ birth_{n}\n" for n in range(1, 8))
    path.write_text(births + "init X = 0")
    breaks = []
    for width in "2000", "200":
        assert main([command, str(path), "--latex", "--width", width]) == 0
        out = capsys.readouterr().out
        assert out.startswith(r"\begin{align*}")
        breaks.append(out.count("\\\\"))
    assert breaks[0] < breaks[1]
