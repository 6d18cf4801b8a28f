"""The report's cautions and counts. It finds warnings by their text, so rewording one fails."""

import re

import pytest
from support.folders import DATA
from support.messages import messages

import shapehaz as sh
from shapehaz._report import answers, cautions


@pytest.mark.parametrize("pattern", [*cautions._RETOLD, cautions.LEFT_OUT, answers.NEEDS_SCORE])
def test_each_pattern_finds_a_message(pattern):
    assert any(re.search(pattern, message) for message in messages())


def test_a_forecast_of_repairs_is_said_to_hold_the_rate_level():
    data = sh.read_lifetimes(DATA / "cylinders.csv", system="system", weight="weight")
    text = " ".join(sh.report(data, horizon=100).text().split())
    assert "rests on a level rate" in text
    assert "Within 100 28 (12 to 50)" in text.replace(":", "").replace("| ", "")


@pytest.mark.filterwarnings("ignore::shapehaz.CoverageWarning")
def test_expected_counts_have_the_digits_of_the_actual_ones():
    """At one rate in every band they are equal, and 12,300 beside 12,345 would seem a misfit."""
    data = sh.Exposures(range(5), range(1, 6), failures=[12_345] * 5, exposure=[1e6] * 5)
    assert (
        "12,300" not in sh.report(data).text().split("Actual and expected")[1].split("Does a")[0]
    )
