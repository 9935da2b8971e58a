"""The manual's Python examples run as doctests. These tests cover the rest of it."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import sympy_ruleops
from sympy_ruleops.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    p: p.read_text(encoding="utf-8") for p in [ROOT / "README.md", *sorted(ROOT.glob("doc/*.md"))]
}
BLOCKS = [b for text in PAGES.values() for b in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", text)]
COMMANDS = [line for kind, body in BLOCKS if kind == "sh" for line in body.splitlines()]


def test_every_example_is_run():
    assert all(kind in ("sh", "powershell") or body.startswith(">>>") for kind, body in BLOCKS)
    # .ci/run takes the two commands that make a venv from the README.
    assert all(line.startswith(("sympy-ruleops ", "python3 -m venv ")) for line in COMMANDS)


@pytest.mark.slow
@pytest.mark.parametrize("command", [line for line in COMMANDS if line.startswith("sympy-ruleops")])
def test_commands(command, examples, tmp_path, monkeypatch):
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(command)[1:]) == 0


def test_the_manual_cites_no_file_outside_the_repository():
    for path, text in PAGES.items():
        for target in re.findall(r"(?<![\w./])\.\./[\w./-]+", text):
            assert (path.parent / target).resolve().is_relative_to(ROOT.resolve()), path.name
            assert (path.parent / target).exists(), (path.name, target)


def test_links_lead_somewhere_and_the_readme_has_every_page():
    for path, text in PAGES.items():
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
            assert (path.parent / target).exists(), (path.name, target)
        is_front_page = path.name in ("README.md", "index.md")
        assert is_front_page or f"(doc/{path.name})" in PAGES[ROOT / "README.md"]


def test_the_api_page_has_every_public_name():
    assert set(sympy_ruleops.__all__) <= set(re.findall(r"`(\w+)`", PAGES[ROOT / "doc/api.md"]))


def test_the_map_of_the_paper_names_real_tests():
    sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/*.py"))
    rows = re.findall(r"(?m)^\| [\d.]+ \|.*\| (.*) \|$", PAGES[ROOT / "doc/paper.md"])
    assert len(rows) > 20
    for name in re.findall(r"`(\w+)`", " ".join(rows)):
        assert f"def test_{name}(" in sources


def test_each_limit_is_listed_with_its_default():
    rows = re.findall(r"(?m)^\| `(\w+)` \| ([\d,]+) ", PAGES[ROOT / "doc/limits.md"])
    assert {name: int(n.replace(",", "")) for name, n in rows} == sympy_ruleops.limits().values
