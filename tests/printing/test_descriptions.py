"""Text, notebook and paper say the same of every kind of object."""

import re
import unicodedata
from html import unescape

import pytest
import sympy

import sympy_ruleops as ops
from sympy_ruleops._described import Described
from sympy_ruleops._greek import GREEK_LETTERS, greek_name
from sympy_ruleops.printing._abbreviations import abbreviated
from sympy_ruleops.printing._description import Description, Section, equality, note
from sympy_ruleops.solving._special import Root

# Every name here starts with "qq", and every marked number has three digits, so that a test can
# find them in any rendering without knowing how that sets them.
MODEL = """
param qqflip = 101, qqfree
rule qqturn = 103 * qqflip * {a:A => a:B}
rule qqmake = qqfree * {0 => a:A}
forbid {a:C -- b:C}
assume {a:C} = 0
observe qqa = {a:A}
observe qqb = {a:B}
observe qqstill = {a:D}
init qqa = 107
init qqb = 109
init qqstill = 113
"""
OPEN = """
param qqpass = 127
rule qqinfect = qqpass * {a:S -- b:I => a:I -- b}
observe qqs = {a:S}
observe qqsi = {a:S -- b:I}
init {a:S -- b:I -- c:S -- a}
"""


@pytest.fixture(scope="module")
def things():
    model, x, k = ops.loads(MODEL), *sympy.symbols("qqx qqk")
    network = ops.ReactionNetwork(
        ["2 qqx -> qqy @ 131*qqk", "qqy -> 0 @ propensity qqy/(137 + qqy)"]
    )
    growth = ops.ReactionNetwork(["qqx -> 3 qqx @ 139*qqk"], init={"qqx": 1})
    with pytest.warns(ops.RuleOpsWarning, match="the degree is given as 158"):
        closed = ops.moment_equations(ops.loads(OPEN), closure="pair", degree=158)
    return {
        "fixed points": ops.fixed_points(ops.rate_equations(growth)),
        "no fixed point": ops.fixed_points(ops.moment_equations(model)),
        "fixed point": ops.fixed_points(ops.rate_equations(network))[0],
        "threshold": ops.threshold(ops.rate_equations(growth), "qqk"),
        "model": model,
        "model with a graph": ops.loads(OPEN),
        "state space": ops.StateSpace(["a -- a"], ["{a:A} = 149*qqk"]),
        "network": network,
        "derived network": ops.discrete_bisimulation(model),
        "network of complexes": ops.reaction_network(ops.loads(OPEN)),
        "reaction": network.reactions[0],
        "equation": ops.evolution_equation(model.replace(observables={"qqa": "a:A"}, init=None)),
        "jumps": ops.evolution_equation(network),
        "explanation": ops.explain(model),
        "flow": ops.solve_semilinear((k * x + 151) * ops.Partial(x)),
        "solution": ops.solve_evolution(model),
        "growth": ops.solve_evolution(growth),
        "stationary": ops.stationary(ops.ReactionNetwork("qqx <-> 0 @ qqk, 167")),
        "steps": ops.solve_steps(ops.ReactionNetwork("qqx -> 0 @ qqk", init={"qqx": 163})),
        "moments": ops.moment_equations(model, 2, kind="cumulant"),
        "linear noise": ops.linear_noise(network),
        "fokker-planck": ops.fokker_planck(network),
        "open moments": ops.moment_equations(ops.loads(OPEN)),
        "closed moments": closed,
    }


def without_pictures(html):
    """The words of a table, with the text that stands for each picture."""
    html = re.sub(r"<svg.*?<title>(.*?)</title>.*?</svg>", r" \1 ", html)
    return unescape(re.sub(r"<[^>]*>", " ", html))


def renderings(x):
    shown = {
        "text": str(x),
        "latex": sympy.latex(x),
        "notebook": x._repr_latex_(),
        "paper": ops.to_latex(x, width=4000, pictures=False),
    }
    if html := x._repr_html_():
        shown["table"] = without_pictures(html)
    return shown


def content(text):
    """The user's names, the marked numbers and the warnings in a rendering."""
    warnings = r"proof|unproved|Approximate|closure|Open|Exact|finite|holds|fails|forbid"
    return set(re.findall(rf"qq[a-z]+|\d{{3,}}|{warnings}", text))


def subclasses(cls):
    return {x for child in cls.__subclasses__() for x in (child, *subclasses(child))}


def test_every_kind_has_an_example(things):
    public = {getattr(ops, name) for name in ops.__all__ if name[0].isupper()}
    assert subclasses(Described) & public <= set(map(type, things.values()))


def test_all_renderings_have_the_same_content(things):
    for name, x in things.items():
        expected = content(str(x))
        assert any(word.startswith("qq") for word in expected), name
        for medium, text in renderings(x).items():
            assert content(text) == expected, (name, medium)


def test_the_pde_prints_as_its_equation(things):
    equation = things["equation"]
    assert sympy.latex(equation.pde) == sympy.latex(equation)
    assert ops.to_latex(equation.pde) == ops.to_latex(equation)


def test_constant_counts_are_shown_everywhere(voter):
    for text in renderings(ops.moment_equations(voter)).values():
        assert re.search(r"w &?= 5\b", text) and re.search(r"b &?= 25\b", text)


def test_motifs_are_drawn_in_notebooks_as_on_paper(things):
    for name in ("open moments", "closed moments"):
        drawn = ops.to_latex(things[name], width=4000).count(r"\begin{tikzpicture}")
        assert things[name]._repr_html_().count("<svg") == drawn > 0


def test_a_formula_without_motifs_is_typeset_in_notebooks(things):
    for name in ("equation", "solution", "moments"):
        assert things[name].assumptions and things[name]._repr_html_() is None


def test_explain_says_what_its_conditions_are(things):
    for text in renderings(things["explanation"]).values():
        assert "whole" in text and "factorials" in text


def test_the_text_of_a_model_reads_as_a_model_file(enzyme):
    assert ops.loads(str(enzyme)).rules == enzyme.rules


def test_one_model_has_one_set_of_fills():
    # By their names alone, these two colours would share a fill.
    model = ops.Model({"a": "a:Sa => 0", "b": "a:Sb => 0"})
    with ops.fills(model) as chosen:
        expected = set(chosen.values.values())
    assert len(expected) == 2
    assert expected <= set(re.findall(r'fill="(#\w+)"', model._repr_html_()))


def test_a_new_kind_needs_only_a_description():
    class Answer(Described):
        def _description(self):
            k = sympy.Symbol("kappa")
            return Description([Section([equality(k, 1 / k), note("50% <sure>")], "Answer")])

    assert repr(Answer()) == "Answer:\n    kappa = 1/kappa\n    50% <sure>"
    for text in (sympy.latex(Answer()), Answer()._repr_latex_(), ops.to_latex(Answer())):
        assert r"\kappa &= \frac{1}{\kappa}" in text and r"50\%" in text
    assert r"\frac{1}{{q}}" in ops.to_latex(Answer(), {"kappa": "q"})


def test_greek_names_are_those_of_unicode():
    for name, letter in GREEK_LETTERS.items():
        assert unicodedata.name(letter).replace("LAMDA", "LAMBDA").endswith(f" {name.upper()}")
        assert greek_name(letter) == name and name.istitle() == letter.isupper()
    assert (greek_name("\N{MICRO SIGN}"), greek_name("m")) == ("mu", None)


@pytest.mark.parametrize("name", ["k", "rho", "rho1", "rho_1", "sigma_2", "Delta_1"])
def test_no_abbreviation_looks_like_another_or_like_a_parameter(name):
    a, b, t, k = sympy.symbols(["a", "b", "t", name])
    summed, apart = ([Root(i, 1, c, 1, 1) for i in range(3)] for c in (a, b))
    formula = k * sum(sympy.exp(x * t) for x in summed) + apart[0] * sympy.exp(apart[1] * t)
    _, meanings = abbreviated([formula + sympy.sqrt(a**2 + 3 * a * b + b**2)])
    shown = [k, *(x for meaning in meanings for x in meaning.names)]
    assert len({re.sub("[{}]", "", sympy.latex(x)) for x in shown}) == 8
