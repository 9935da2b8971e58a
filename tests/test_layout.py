import ast
import re
import subprocess
import sys
from pathlib import Path

import sympy_ruleops

PACKAGE = Path(sympy_ruleops.__file__).parent
LAYERS = [
    "drawing",
    "graphs",
    "rewriting",
    "algebra",
    "models",
    "calculus",
    "numerics",
    "formats",
    "cli",
]


def layer(name):
    return LAYERS.index(name) if name in LAYERS else -1


def modules_after(program):
    code = f"import sys, sympy_ruleops as ops\n{program}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_imports_run_one_way():
    for path in PACKAGE.glob("[!_]*/**/*.py"):
        own = layer(path.relative_to(PACKAGE).parts[0])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sympy_ruleops."):
                assert layer(node.module.split(".")[1]) <= own, path


def test_graphs_need_no_sympy():
    program = "ops.admissible_matches(ops.LinearRule.from_span('a', 'a', 'a -> b'), 'x -> y')"
    assert "sympy" not in modules_after(program)


def test_the_algebra_loads_no_numerical_library():
    assert not {"networkx", "numpy", "scipy"} & modules_after("ops.rule('a => 0') ** 2")


def test_scipy_and_networkx_load_only_when_they_are_used():
    assert not {"networkx", "scipy", "matplotlib"} & modules_after("from sympy_ruleops import *")


def test_every_public_name_exists_and_is_documented():
    declared = (PACKAGE / "__init__.pyi").read_text().split("__all__")[1]
    assert set(re.findall(r"\w+", declared)) == set(sympy_ruleops.__all__)
    for name in sympy_ruleops.__all__:
        assert getattr(sympy_ruleops, name).__doc__
