"""Numbers, units and vocabularies."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.samples import quick

from shapehaz._display.page import readable
from shapehaz._report import numbers
from shapehaz._report.cautions import retold
from shapehaz._report.words import Words


@quick
@given(st.floats(1e-6, 1e11), st.sampled_from([1, -1]))
def test_a_number_is_written_out_and_keeps_three_digits(x, sign):
    text = numbers.number(sign * x)
    assert "e" not in text
    assert float(text.replace(",", "")) == pytest.approx(sign * x, rel=0.00501)


def test_figures_by_hand():
    assert [numbers.number(x) for x in (18594.2, 1783.4, 0.09996)] == ["18,600", "1,783", "0.100"]
    assert numbers.exact(2.5e-9) == "2.5 \N{MULTIPLICATION SIGN} 10⁻⁹"
    assert numbers.interval(82.191, 82.118, 82.27, " ") == "82.19 (82.12 to 82.27)"
    assert numbers.interval(math.inf, 864.2, math.inf, " ") == "not reached (over 864)"
    assert numbers.percentages(0.99993, 0.99987, 0.99996, " ") == "99.9930% (99.9870 to 99.9960)"
    assert numbers.percentages(0.72, 0.66, 0.78, " ") == "72% (66 to 78)"


@pytest.mark.parametrize(
    ("words", "rate", "per", "figure", "name"),
    [
        (("engineering", "hours", None), 6e-6, None, 6, "failures per million hours"),
        (("engineering", None, "100 hours"), 0.3, None, 3, "failures per 1,000 hours"),
        (("engineering", None, "km"), 6e-6, 1e9, 6000, "failures per billion km"),
        (("engineering", "t", None), 2, None, 2, "failures per unit of time"),
        (("clinical", "os_months", None), 0.01, None, 12, "events per 100 patient-years"),
        (("general", None, "days"), 0.1, None, 10, "events per 100 person-days"),
    ],
)
def test_units_of_rates(words, rate, per, figure, name):
    unit = Words.of(*words).rate_unit(rate, per)
    assert (rate * unit.factor, unit.name) == (pytest.approx(figure), name)


def test_a_warning_loses_its_code_but_not_the_users_names():
    message = "A failure of 'failure_x' is odd. Use fit(robust=True). Few subjects failed."
    assert retold(message, Words.of("clinical", None, None)) == (
        "An event of 'failure_x' is odd. Few patients had the event."
    )


def test_any_script_stays_and_only_control_characters_are_spelt_out():
    name = "東京\N{IDEOGRAPHIC SPACE}می\N{ZERO WIDTH NON-JOINER}شود"
    assert readable(f"{name}\N{RIGHT-TO-LEFT OVERRIDE}") == f"{name}\\u202e"
