import random
import re
from contextlib import suppress

import pytest
from sympy import Rational, S, Symbol

from sympy_ruleops import (
    LimitError,
    ParseError,
    ReactionNetwork,
    RuleOpsError,
    RuleOpsWarning,
    discrete_bisimulation,
    load,
    loads,
    save,
)
from sympy_ruleops.models._parameters import resolved, with_values
from tests.random_cases import seeds

libsbml = pytest.importorskip("libsbml")
pytestmark = pytest.mark.filterwarnings("ignore::sympy_ruleops.RuleOpsWarning")


def assert_agrees_with_roadrunner(network, text, size=1, ids=None):
    """The same initial amounts, and the same right-hand sides at random states."""
    engine = pytest.importorskip("roadrunner").RoadRunner(text)
    ids = ids or {name: name for name in network.species}
    values, rng = resolved(network.params), random.Random(0)
    for name in network.species:
        start = float(with_values(network.init[name], values))
        assert engine[ids[name]] * size == pytest.approx(start, rel=1e-12)
    for _ in range(3):
        state = {name: S(rng.randint(3, 90)) for name in network.species}
        for name, count in state.items():
            engine[ids[name]] = float(count) / size
        rates = [with_values(r.propensity, values | state) for r in network.reactions]
        theirs = engine.getRatesOfChange()
        theirs = dict(zip(engine.model.getFloatingSpeciesIds(), theirs, strict=True))
        for name in network.species:
            ours = sum(r.change(name) * x for r, x in zip(network.reactions, rates, strict=True))
            assert theirs[ids[name]] * size == pytest.approx(float(ours), rel=1e-9)


def math(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def listed(kind, *items):
    return f"<listOf{kind}>{''.join(items)}</listOf{kind}>"


def function(name, formula):
    return f'<functionDefinition id="{name}">{math(formula)}</functionDefinition>'


def rule(name, formula, kind="assignmentRule"):
    return f'<{kind} variable="{name}">{math(formula)}</{kind}>'


def document(law="k*A", *, copies=1, reversible="false", functions=(), rules=(), more=""):
    """A is a concentration, B an amount, and E a boundary species."""
    return f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
<model>{listed("FunctionDefinitions", *functions) if functions else ""}
<listOfCompartments><compartment id="V" size="2"/></listOfCompartments>
<listOfSpecies>
<species id="A" compartment="V" initialConcentration="1.5"/>
<species id="B" compartment="V" initialAmount="4" hasOnlySubstanceUnits="true"/>
<species id="E" compartment="V" initialConcentration="0.7" boundaryCondition="true"/>
</listOfSpecies>
<listOfParameters><parameter id="k" value="9"/><parameter id="c" value="0.3"/>
<parameter id="m" value="-2"/><parameter id="p" value="1" constant="false"/></listOfParameters>
{more}{listed("Rules", *rules) if rules else ""}
<listOfReactions><reaction id="r" reversible="{reversible}">
<listOfReactants><speciesReference species="A" stoichiometry="{copies}"/>
<speciesReference species="E"/></listOfReactants>
<listOfProducts><speciesReference species="B"/></listOfProducts>
<kineticLaw>{law if law.startswith("<") else math(law)}
<listOfParameters><parameter id="k" value="0.1"/></listOfParameters></kineticLaw>
</reaction></listOfReactions></model></sbml>"""


RICH = document(
    "V*(f(k, A)*E*p - c*B*exp(m))/(1 + A + log(3, 7) + root(3, B))",
    reversible="true",
    functions=[function("f", "lambda(A, k, A*k^2)")],
    rules=[rule("p", "A + 2*B")],
    more=listed(
        "InitialAssignments",
        f'<initialAssignment symbol="c">{math("A/k + 1e-3")}</initialAssignment>',
        f'<initialAssignment symbol="B">{math("4*A")}</initialAssignment>',
    ),
)


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 10])
def test_import_agrees_with_roadrunner(size):
    network = loads(RICH, "sbml", system_size=size)
    assert len(network.reactions) == 2
    assert network.observables["p"] == (Symbol("A") / 2 + 2 * Symbol("B")) / size
    assert network.params["r_k"] == Rational(1, 10)
    assert_agrees_with_roadrunner(network, RICH, size)


@pytest.mark.parametrize(
    ("law", "reversible", "expected"),
    [
        ("c*(V*A)*(V*A - 1)", "false", "2 A -> B @ c"),
        ("c*4*A^2 - 2*c*A", "false", "2 A -> B @ c"),
        ("c*A*A", "false", "2 A -> B @ propensity A**2*c/4"),
        ("c*A*A", "true", "2 A -> B @ propensity A**2*c/4"),
        ("c*(V*A)*(V*A - 1) - k*B", "true", "2 A -> B @ c\nB -> 2 A @ r_k"),
    ],
)
def test_a_law_is_the_propensity_as_written(law, reversible, expected):
    assert str(loads(document(law, copies=2, reversible=reversible), "sbml")) == expected


@pytest.mark.parametrize(
    ("text", "feature"),
    [
        (document("k*time"), "time dependence"),
        (document("delay(A, 1)"), "delay"),
        (document("piecewise(1, A > 2, 0)"), "piecewise"),
        (document("tan(A)"), "<tan>"),
        (document("A/0"), "divides by zero"),
        (document("kk*A"), "'kk' is not declared"),
        (document("-c*B"), "negative"),
        (document(copies=0.5), "fractional stoichiometry"),
        (document("k*sin(A)", reversible="true"), "two irreversible"),
        (document(rules=[rule("p", "1", "rateRule")]), "rate rules"),
        (document(rules=[f"<algebraicRule>{math('p - 1')}</algebraicRule>"]), "algebraic rules"),
        (document(rules=[rule("p", "p + 1")]), "depends on itself"),
        (document(rules=[rule("V", "B")]), "variable size"),
        (document("f(A)", functions=[function("f", "lambda(x, f(x))")]), "recursive"),
        (document().replace('id="r"', 'id="r" fast="true"'), "fast reactions"),
        (document().replace('"1.5"', '"1.6"'), "16/5 particles"),
        (document().replace('id="B"', 'id="B" substanceUnits="item"'), "mixed substance units"),
        (document().replace('id="m"', 'id="c"'), "defined twice"),
        ("<graphml/>", "expected <sbml>"),
        ('<!DOCTYPE s [<!ENTITY a "b">]>' + document(), "entities"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_refusals_name_the_feature(text, feature):
    with pytest.raises(ParseError, match=feature):
        loads(text, "sbml")


def test_level_3_refusals(tmp_path):
    text = exported(ReactionNetwork(["A -> 0 @ k"]), tmp_path)
    package = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1"'
    with pytest.raises(ParseError, match=r"required package .*comp"):
        loads(text.replace("<sbml ", f'<sbml {package} comp:required="true" '), "sbml")
    with pytest.raises(ParseError, match=":3:1: conversion factors"):
        loads(text.replace("<model ", '<model conversionFactor="k" '), "sbml")


def test_what_is_passed_over_is_noted():
    more = listed("Constraints", f"<constraint>{math('A > 0')}</constraint>")
    with pytest.warns(RuleOpsWarning) as notes:
        loads(document("c*A*A", copies=2, more=more), "sbml")
    for words in ("constraint", "no unit of substance", "'m' is negative", "too little A"):
        assert any(words in str(item.message) for item in notes)


def test_formulas_are_bounded():
    doubling = [function("f0", "lambda(x, x + sin(x))")]
    doubling += [function(f"f{i + 1}", f"lambda(x, f{i}(f{i}(x)))") for i in range(12)]
    wrapped = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'.format
    for text in (
        document("f12(A)", functions=doubling),
        document("9^(9^9)"),
        document(wrapped("<apply><minus/>" * 9000 + "<ci>A</ci>" + "</apply>" * 9000)),
        document(wrapped("<apply><plus/>" + "<ci>A</ci>" * 90000 + "</apply>")),
    ):
        with pytest.raises(LimitError):
            loads(text, "sbml")


def exported(network, folder):
    """The file's text, after checking that it is consistent and loads as an equal network."""
    save(network, folder / "out.xml")
    assert load(folder / "out.xml") == network
    text = (folder / "out.xml").read_text(encoding="utf-8")
    checked = libsbml.readSBMLFromString(text)
    checked.checkConsistency()
    errors = [checked.getError(i) for i in range(checked.getNumErrors())]
    assert not [error.getMessage() for error in errors if error.isError() or error.isFatal()]
    return text


@pytest.mark.slow
def test_roadrunner_runs_an_export_with_awkward_names(tmp_path):
    network = ReactionNetwork(
        [
            "2 α -> alpha @ pi",
            "time + é -> 3 e @ lambda/avogadro",
            "cell -> r1 @ propensity pi*min(cell, 7)*log(1 + α)/(λ + sqrt(e + 1))",
            "0 -> 细胞 @ sin",
        ],
        {"total": "2*α + alpha", "fixed": "pi"},
        params={"pi": "1/18", "lambda": "2*pi", "avogadro": 7, "λ": 0.1, "sin": 3e9, "N": 20},
        init={"α": "2*N", "time": 10**17 + 1, "é": 3, "cell": 5},
    )
    text = exported(network, tmp_path)
    parsed = libsbml.readSBMLFromString(text)
    ids = {s.getName(): s.getId() for s in parsed.getModel().getListOfSpecies()}
    assert (ids["alpha"], ids["α"]) == ("alpha", "alpha_2")
    assert_agrees_with_roadrunner(network, text, ids=ids)


def test_mass_action_is_written_out(tmp_path):
    parsed = libsbml.readSBMLFromString(exported(ReactionNetwork(["2 A -> 0 @ k"]), tmp_path))
    law = parsed.getModel().getReaction(0).getKineticLaw().getMath()
    assert libsbml.formulaToL3String(law) == "k * A * (A - 1)"


def test_plain_symbols_stay_plain(tmp_path):
    k, c = Symbol("k"), Symbol("c")
    exported(ReactionNetwork(["A -> 0 @ abs(k) + sqrt(k*c)"], params=[k, c]), tmp_path)


@pytest.mark.slow
def test_a_graph_model_is_written_with_its_assumptions(tickets, tmp_path):
    network = discrete_bisimulation(tickets)
    claims = loads("rule r = {a:A => 0}\nassume {a:A -> b:B} = {a:A}").assume
    network = network.replace(assumptions=claims)
    text = exported(network, tmp_path)
    assert loads(text, "sbml").assumptions == tuple(claims)
    assert pytest.importorskip("roadrunner").RoadRunner(text).simulate(0, 1, 3).shape[0] == 3


@pytest.mark.parametrize("seed", seeds(30))
def test_save_then_load_is_equal(seed, tmp_path):
    rng = random.Random(seed)
    names = ["X", "β", "beta", "Time", "pi", "lambda", "café", "cafe", "r1", "cell", "S", "exp"]
    rng.shuffle(names)
    species, (k, c, n), observable = names[:3], names[3:6], names[6]
    numbers = ["2", "1/18", "0.1", "1e-30", "1.2345678901234567891", "2**70", "3e9", "exp(1)"]

    def formula(atoms, depth=2):
        if depth == 0 or rng.random() < 0.2:
            return rng.choice(atoms if atoms and rng.random() < 0.7 else numbers)
        shapes = ["({} + {})", "{}*{}", "{}/({})", "max({}, {})", "sqrt({})", "abs({} - 3)**2"]
        return rng.choice(shapes).format(formula(atoms, depth - 1), formula(atoms, depth - 1))

    def side():
        return " + ".join(rng.choices(species, k=rng.randint(0, 3))) or "0"

    laws = [formula([k, c]), formula([k]), f"propensity {formula([k, *species])}"]
    network = ReactionNetwork(
        [f"{side()} -> {side()} @ {law}" for law in laws],
        {observable: f"{formula([c, *species])} - {formula(species)}"},
        params={k: rng.choice([None, *numbers]), c: formula([k]), n: rng.choice([None, 5])},
        init=rng.choice([None, {species[0]: n}, {species[1]: 10**20 + 7}]),
        species=species,
    )
    exported(network, tmp_path)


@pytest.mark.slow
def test_mutated_text_raises_only_our_errors():
    rng = random.Random(0)
    pieces = re.findall(r'<[^<>"]*>|"[^"]*"|[^<"]+|<', RICH)
    odd = ['"NaN"', '"INF"', '"-1"', '"0"', '""', '"1e400"', "\0", "\ud800", "é", "<cn>0</cn>"]
    for _ in seeds(200):
        mutated, i = list(pieces), rng.randrange(len(pieces))
        alike = [p for p in pieces + odd if kind(p) == kind(pieces[i])]
        mutated[i] = rng.choice(["", rng.choice(odd), *rng.choices(alike, k=6)])
        with suppress(RuleOpsError):
            assert isinstance(loads("".join(mutated), "sbml"), ReactionNetwork)


def kind(piece):
    return piece[0] + piece[-2:-1] * (piece[0] == "<")
