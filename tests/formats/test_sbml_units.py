"""Units, dimensions and the system size of SBML files."""

import re
import warnings
from pathlib import Path

import pytest
from sympy import Rational

from sympy_ruleops import (
    ParseError,
    ReactionNetwork,
    RuleOpsWarning,
    load,
    loads,
    moment_equations,
    save,
)
from tests.formats.test_sbml import assert_agrees_with_roadrunner, listed, math

pytest.importorskip("libsbml")
pytestmark = pytest.mark.filterwarnings("ignore::sympy_ruleops.RuleOpsWarning")

CASES = Path(__file__).parent / "sbml_cases"


def case(name, *changes):
    text = (CASES / f"{name}.xml").read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return text


def definition(name, *units):
    """Each unit is (kind, exponent, scale, multiplier)."""
    unit = '<unit kind="{}" exponent="{}" scale="{}" multiplier="{}"/>'
    units = listed("Units", *[unit.format(*x) for x in units])
    return f'<unitDefinition id="{name}">{units}</unitDefinition>'


def defining(*definitions):
    return "<listOfCompartments>", listed("UnitDefinitions", *definitions) + "<listOfCompartments>"


def refusal(text, size=None):
    with pytest.raises(ParseError) as caught:
        loads(text, "sbml", system_size=size)
    return str(caught.value)


@pytest.mark.slow
def test_level_3_divides_by_the_size_of_a_point():
    network = load(CASES / "zero-dimensions.xml")
    assert (str(network), network.init) == ("A -> 0 @ k/2", {"A": 10})
    assert_agrees_with_roadrunner(network, case("zero-dimensions"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        ("initialAmount", "initialConcentration"),
        ('hasOnlySubstanceUnits="false"', 'hasOnlySubstanceUnits="true"'),
        ('spatialDimensions="0"', 'spatialDimensions="1.5"'),
        (' spatialDimensions="0"', ""),
        (' size="2"', ""),
    ],
)
def test_other_compartments_agree_with_roadrunner(change):
    text = case("zero-dimensions", change)
    assert_agrees_with_roadrunner(loads(text, "sbml"), text)


@pytest.mark.slow
def test_a_point_holds_amounts_in_level_2():
    text = case(
        "spatial-units",
        ('size="2"', 'spatialDimensions="0"'),
        ('initialConcentration="10" spatialSizeUnits="ml"', 'initialAmount="10"'),
    )
    assert str(loads(text, "sbml")) == "A -> 0 @ k"
    assert_agrees_with_roadrunner(loads(text, "sbml"), text)


@pytest.mark.parametrize(
    ("changes", "size"),
    [
        ([], 2000),
        ([('scale="-3"', 'multiplier="0.001"')], 2000),
        ([('kind="litre" scale="-3"', 'kind="metre" scale="-2" exponent="3"')], 2000),
        ([('spatialSizeUnits="ml"', 'spatialSizeUnits="volume"')], 2),
        ([('size="2"', 'size="2" units="ml"')], 2),
        (
            [
                ('size="2"', 'size="2" spatialDimensions="2"'),
                ('kind="litre" scale="-3"', 'kind="metre" scale="-1" exponent="2"'),
            ],
            200,
        ),
    ],
)
def test_a_concentration_is_per_its_spatial_size_unit(changes, size):
    network = loads(case("spatial-units", *changes), "sbml")
    assert network.init == {"A": 10 * size}
    assert network.reactions[0].rate == network.symbols["k"] / size


def test_spatial_size_units_are_noted_and_must_fit():
    with pytest.warns(RuleOpsWarning, match="spatialSizeUnits"):
        load(CASES / "spatial-units.xml")
    text = case("spatial-units", ('kind="litre"', 'kind="metre"'))
    assert re.search("spatialSizeUnits of 'A', 'ml'.*'volume'", refusal(text))


@pytest.mark.parametrize(
    "changes",
    [
        [],
        [
            ('substanceUnits="mole" extentUnits="mole"', 'substanceUnits="u" extentUnits="u"'),
            defining(definition("u", ("mole", 1, -6, 1))),
            ('"1e-6"', '"1"'),
        ],
    ],
)
def test_a_file_in_moles_loads_at_the_size_that_is_suggested(changes):
    text = case("micromolar", *changes)
    size = re.search(r"physically (\S+)\)", refusal(text))[1]
    with pytest.warns(RuleOpsWarning, match="rounded .* X from 602.2 to 602"):
        network = loads(text, "sbml", system_size=size)
    assert (str(network), network.init) == ("X -> 0 @ 1", {"X": 602})


@pytest.mark.parametrize("concentration", ["1e-6", "1.2345e-6", "7e3"])
@pytest.mark.parametrize("given", [1, "1/3", "1.2345678e17"])
def test_at_other_sizes_the_refusal_gives_one_that_works(concentration, given):
    text = case("micromolar", ("1e-6", concentration))
    size = re.search(r"count whole is (\S+)\. ", refusal(text, given))[1]
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuleOpsWarning)
        network = loads(text, "sbml", system_size=size)
    assert network.init == {"X": Rational(size) * Rational(concentration) / 10**15}


def test_a_rounded_count_follows_its_parameter(tmp_path):
    assignment = f'<initialAssignment symbol="X">{math("c")}</initialAssignment>'
    more = listed("Parameters", '<parameter id="c" value="1e-6" constant="true"/>')
    more += listed("InitialAssignments", assignment)
    text = case("micromolar", ("<listOfReactions>", more + "<listOfReactions>"))
    network = loads(text, "sbml", system_size=6.02214076e23)
    for params, count in ({}, 602), ({"c": "3e-6"}, 1807):
        assert moment_equations(network).integrate([0], params=params).mean["X"][0] == count
    save(network, tmp_path / "copy.xml")
    assert load(tmp_path / "copy.xml") == network


@pytest.mark.parametrize("size", [None, "1e21"])
def test_mixed_units_are_both_named(size):
    message = refusal(case("mixed-units"), size)
    assert "'X' is in 'mole', but the extent of the reaction 'r' is in 'item'" in message


@pytest.mark.parametrize(
    ("units", "spelled"),
    [
        ([("item", 1, 3, 1)], "1000 item"),
        ([("item", 1, 0, 2)], "2 item"),
        ([("avogadro", 1, 0, 1)], "6.02214e+23 item"),
        ([("mole", 1, 0, 1), ("mole", 1, 0, 1)], "mole^2"),
    ],
)
def test_an_extent_in_another_unit_is_refused(units, spelled):
    extent = 'extentUnits="item"', 'extentUnits="u"'
    text = case("zero-dimensions", extent, defining(definition("u", *units)))
    assert f"is in 'u' ({spelled})" in refusal(text)


@pytest.mark.parametrize(
    "units",
    [
        [("dimensionless", 1, 0, 1)],
        [("item", 1, -3, 1000)],
        [("item", 1, 0, 1), ("litre", 1, 0, 1), ("metre", -3, -1, 1)],
    ],
)
def test_one_unit_may_be_spelled_in_two_ways(units):
    extent = 'extentUnits="item"', 'extentUnits="u"'
    text = case("zero-dimensions", extent, defining(definition("u", *units)))
    assert loads(text, "sbml") == load(CASES / "zero-dimensions.xml")


@pytest.mark.slow
def test_a_unit_of_many_items_is_counted_out():
    units = 'substanceUnits="item" extentUnits="item"', 'substanceUnits="u" extentUnits="u"'
    text = case("zero-dimensions", units, defining(definition("u", ("item", 1, 1, 5))))
    assert_agrees_with_roadrunner(loads(text, "sbml"), text, 50)


@pytest.mark.slow
def test_units_of_time_are_noted_and_not_converted():
    def timed(model, rate):
        return case(
            "zero-dimensions",
            ("<model ", f'<model timeUnits="{model}" '),
            ('hasOnlySubstanceUnits="false"', 'hasOnlySubstanceUnits="true"'),
            ('value="3"', f'value="3" units="{rate}"'),
            defining(
                definition("minute", ("second", 1, 0, 60)),
                definition("per_minute", ("second", -1, 0, 60)),
            ),
        )

    for model, rate, expected in [
        ("second", "hertz", []),
        ("minute", "per_minute", ["unit of time, 60 second"]),
        ("second", "per_minute", ["'r' is in 0.0166667 second^-1, not in second^-1"]),
    ]:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            network = loads(timed(model, rate), "sbml")
        assert len(notes) == len(expected)
        assert all(words in str(x.message) for words, x in zip(expected, notes, strict=True))
        assert_agrees_with_roadrunner(network, timed(model, rate))


def test_a_law_may_repeat_the_unit_of_time_but_not_change_it():
    def timed(unit):
        minute = definition("minute", ("second", 1, 0, 60))
        return case(
            "spatial-units",
            ("<kineticLaw ", f'<kineticLaw timeUnits="{unit}"'),
            ("</listOfUnitDefinitions>", minute + "</listOfUnitDefinitions>"),
        )

    assert loads(timed("second"), "sbml") == load(CASES / "spatial-units.xml")
    assert "per 'minute' (60 second), but the model's time is in second" in refusal(timed("minute"))


@pytest.mark.parametrize(
    ("name", "change", "feature"),
    [
        ("spatial-units", ('kind="item"', 'kind="item" offset="1"'), "no offset"),
        ("spatial-units", ("<kineticLaw ", '<kineticLaw substanceUnits="mole"'), "mixed"),
        ("zero-dimensions", ('id="A"', 'id="A" conversionFactor="k"'), "conversion factors"),
        ("zero-dimensions", ('id="A"', 'id="A" initialConcentration="1"'), "both an initial"),
    ],
)
def test_other_attributes_are_refused_by_name(name, change, feature):
    assert feature in refusal(case(name, change))


@pytest.mark.parametrize(
    ("law", "found"),
    [("c*k*A", None), ("k*A", "1000 metre^-3 second^-1"), ("k*A^2*c/(A + 1)", None), ("2*A", None)],
)
def test_a_law_in_concentration_per_time_is_noted(law, found):
    text = case("spatial-units", (' spatialSizeUnits="ml"', ""), ('"3"/>', '"3" units="hertz"/>'))
    text = re.sub("<math.*</math>", math(law), text)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        loads(text, "sbml")
    said = [x for item in notes for x in re.findall("'r' is in (.*), not", str(item.message))]
    assert said == [found] * bool(found)


@pytest.mark.filterwarnings("error::sympy_ruleops.RuleOpsWarning")
def test_our_own_file_with_rate_constants_of_1_gives_no_note(tmp_path):
    network = ReactionNetwork(["A + B -> C @ 1", "C -> A @ 1"], init={"A": 2, "B": 3, "C": 0})
    save(network, tmp_path / "ones.xml")
    assert load(tmp_path / "ones.xml") == network
