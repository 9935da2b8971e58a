import cmath
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import sympy

import sympy_ruleops as ops
from sympy_ruleops.cli import main
from tests.random_cases import seeds

EXAMPLES = Path(__file__).parents[2] / "examples"
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
CLOSERS = {"(": ")", "{": "}"}


def read(latex, values):
    """The value of each row of an align, by a reader of arithmetic that shares no code with it."""
    latex = re.sub(r"\\(begin|end)\{align\*\}|\\(left|right|[bB]igg?[lr]|:)", " ", latex)
    latex = re.sub(r"\\\\\s*&\\quad", " ", latex).replace("&", "")
    latex = re.sub(r"\\mathcal\{A\}_\{(\d+)\}", r"@\1 ", latex)
    rows = dict(map(str.strip, row.split("=")) for row in latex.split(r"\\") if "=" in row)

    def value(text):
        tokens = [*re.findall(r"@?\d+|\\[a-z]+|[a-zA-Z](?:_\{\w+\})?|\S", text), None]

        def atom():
            token = tokens.pop(0)
            if token in CLOSERS:
                inside = total()
                assert tokens.pop(0) == CLOSERS[token]
                return inside
            if token == r"\frac":
                return atom() / atom()
            if token in (r"\sqrt", r"\exp"):
                return getattr(cmath, token[1:])(atom())
            if token[0] == "@":
                return value(rows[token])
            return int(token) if token.isdigit() else {"e": cmath.e, **values}[token]

        def total():
            result = 0
            while tokens[0] not in (None, ")", "}"):
                term = {"+": 1, "-": -1}[tokens.pop(0)] if tokens[0] in "+-" else 1
                assert tokens[0] not in (None, ")", "}", "+", "-", r"\times")
                while tokens[0] not in (None, ")", "}", "+", "-"):
                    if tokens[0] in (r"\times", r"\cdot"):
                        tokens.pop(0)
                    factor = atom()
                    if tokens[0] == "^":
                        tokens.pop(0)
                        factor **= atom()
                    term *= factor
                result += term
            return result

        result = total()
        assert tokens == [None]
        return result

    return {left: value(right) for left, right in rows.items() if left[0] != "@"}


def formula(rng, depth):
    if not depth:
        return rng.choice(sympy.symbols("a b c k")) * rng.randint(1, 4) + rng.randint(0, 2)
    x, y, z = (formula(rng, depth - 1) for _ in range(3))
    forms = [
        x * y * z,
        x / y + z,
        x * (y + z) ** 2,
        sympy.sqrt(x + y) * z,
        z * sympy.exp(-x / (x + y)),
    ]
    return rng.choice(forms)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(12))
def test_broken_lines_say_the_same(seed):
    rng = random.Random(seed)
    expr = formula(rng, 3) - formula(rng, 2)
    values = {name: rng.uniform(0.5, 1) for name in "abck"}
    latex = ops.to_latex(sympy.Eq(sympy.Symbol("y"), expr, evaluate=False), width=260)
    assert latex.count(r"\\") > 1
    assert read(latex, values)["y"] == pytest.approx(complex(expr.subs(values)), rel=1e-9)


def cycle():
    return ops.ReactionNetwork(["A -> B @ a", "B -> C @ b", "C -> A @ c"], init={"A": 5})


def test_a_solution_with_named_parts_says_the_same():
    solution = ops.solve_evolution(cycle())
    latex = ops.to_latex(solution)
    assert r"\mathcal{A}_{1} &=" in latex and r"\text{provided}" in latex
    values = {"a": 1, "b": 2, "c": 7, "t": 0.3, "x_{A}": 0.2, "x_{B}": 0.5, "x_{C}": 0.9}
    exact = solution.pgf.subs({s: values[sympy.latex(s)] for s in solution.pgf.free_symbols})
    latex = latex.replace(r"\text{with}\ ", "").replace(r"\Delta_{1}", r"\mathcal{A}_{0}")
    (found,) = read(latex, values).values()
    assert found == pytest.approx(complex(exact))


def test_a_name_under_an_integral_shows_its_variable():
    s, t = sympy.symbols("s t")
    integral = sympy.Integral(sum(s**n for n in range(30)) / (s + t), (s, 0, t))
    assert ops.to_latex(integral).count(r"\mathcal{A}_{1}(s)") == 2


def test_symbols_reach_subscripts_and_are_checked():
    equation = ops.evolution_equation(cycle())
    assert r"\partial_{\lambda_{\circ}}" in ops.to_latex(equation, {"A": r"\circ"})
    for symbols in ({"Q": "q"}, {"A": "{"}, {"A": "$a$"}, {"A": 1}):
        with pytest.raises(ops.RuleOpsError):
            ops.to_latex(equation, symbols)


def test_different_names_look_different():
    latex = ops.to_latex(ops.ReactionNetwork(["X -> 0 @ k1", "X -> 0 @ k_1"]))
    assert len(set(re.findall(r"xrightarrow(\S+)", latex))) == 2


def test_a_picture_that_would_shorten_a_name_is_not_drawn():
    assert "tikz" not in ops.to_latex(ops.observable("a:a_very_long_name_of_a_colour"))


def test_an_open_system_reports_its_motifs(capsys):
    assert main(["report", str(EXAMPLES / "sis.ruleops"), "--symbol", r"SI=\sigma"]) == 0
    before, _, after = capsys.readouterr().out.partition(r"\section{Moment equations}")
    assert "needs these motifs" in before
    assert r"\sigma" in after and r"\left\langle {\begin{tikzpicture}" in after


@pytest.mark.slow
@needs_tex
def test_everything_compiles_within_its_width(tmp_path):
    odd = '"%&#$_^~\\\\{}"'
    model = ops.Model(
        {"связь": f"taux_é * {{a:Żółć, b:細胞, c:Ωμέγα => f(a, b, c), a -[{odd}]-> b, b -- b}}"},
        {"数": "{a:Żółć}", "x" * 150: "{a:細胞}"},
    )
    chain = " -- ".join(f"v{i}" for i in range(30))
    sis, voter = (ops.load(EXAMPLES / f"{name}.ruleops") for name in ("sis", "voter"))
    formulas = [
        ops.solve_evolution(cycle()),
        ops.moment_equations(sis, closure="pair"),
        ops.explain(voter),
        ops.evolution_equation(voter).pde,
        *(formula(random.Random(seed), 3) for seed in range(8)),
    ]
    pictures = [
        ops.rule(f"{chain} => 0"),
        ops.graph("a -> b -> c -> a"),
        ops.rule("a => 0") * ops.ket("a, b, c -- d"),
        ops.rule("a, b => a -- b") ** 2 / 3,
    ]
    body = [*map(ops.to_latex, formulas), *(rf"\noindent{ops.to_tikz(x)}" for x in pictures)]
    page = "\\begin{minipage}{345pt}\n%s\n\\end{minipage}\n\n"
    text = ops.report(model, title="50% & #1_^~\\{} é\n" + "W" * 80).replace(
        r"\end{document}", "\n" + "".join(page % x for x in body) + r"\end{document}"
    )
    (tmp_path / "all.tex").write_text(text, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True)
    log = (tmp_path / "all.log").read_text(encoding="latin-1")
    assert run.returncode == 0, log[-1000:]
    assert not re.findall(r"Overfull \\hbox.*|Missing character.*", log)
