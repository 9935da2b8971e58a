"""Rates are shown as one would write them."""

import pytest
from sympy import latex

from sympy_ruleops import Model, evolution_equation, load, loads, report, save, to_latex

COUNTS = {"S": "a:S", "I": "a:I"}


def infection(rate):
    return Model({"infect": f"({rate}) * {{a:S => a:I}}"}, COUNTS)


@pytest.mark.parametrize(
    ("rate", "shown"),
    [
        ("tau + I/(K + I)", "(I/(I + K) + tau)*{"),
        ("w*(S + 2)/(S + 1)", "w*(S + 2)*{a:S => a:I}/(S + 1)"),
        ("w*(S - 1)*S/max(1, S - 1)", "S*w*(S - 1)*{a:S => a:I}/max(1, S - 1)"),
        ("a/(S + 1) + b/(I + 1)", "(a/(S + 1) + b/(I + 1))*{"),
    ],
)
def test_a_fraction_is_not_shown_expanded(rate, shown, tmp_path):
    model = infection(rate)
    assert shown in str(model)
    save(model, tmp_path / "model.ruleops")
    assert load(tmp_path / "model.ruleops").rules == model.rules


def test_every_display_has_the_short_rate():
    model = infection("tau + I/(K + I)")
    assert r"\frac{I}{I + K} + \tau" in latex(model)
    assert "(I/(I + K) + τ)" in model._repr_html_()
    assert "S*(I/(I + K) + tau)" in str(evolution_equation(model))


def test_a_table_has_subscripts_as_its_pictures_do():
    html = loads("param k_on = 2, k1 = 1\nrule r = k_on * {a => 0}")._repr_html_()
    assert "<i>k<sub>on</sub></i> = 2" in html


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_report_says_why_it_has_no_exact_moment_equations(examples):
    text = " ".join(report(load(examples / "adaptive_sis.ruleops")).split())
    assert "are approximate, by an expansion of the rates about the means" in text
    assert "exact equations" not in text
    cornered = loads("rule r = min(S, 3) * {a:S -- b:I => a:I -- b} \n observe S = {a:S}")
    assert "``r'' is not smooth in the observables" in " ".join(report(cornered).split())


@pytest.mark.parametrize(
    ("rate", "shown"),
    [("w/(S + 1)", r"\frac{w}{S + 1}"), ("tau + I/(K + I)", r"\frac{I}{I + K} + \tau")],
)
def test_a_paper_has_the_short_rate(rate, shown):
    assert shown in to_latex(infection(rate))
