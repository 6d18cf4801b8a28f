"""Tiny inputs of the kinds that break other libraries."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.references import CASES
from support.samples import fit_quietly

import shapehaz as sh

QUERIES = {
    "npmle_cdf": (sh.NPMLE, "cdf"),
    "npmle_survival": (sh.NPMLE, "survival"),
    "decreasing_hazard": (lambda: sh.StepHazard("decreasing"), "hazard"),
    "classical_increasing_hazard": (
        lambda: sh.StepHazard("increasing", variant="classical"),
        "hazard",
    ),
}


def load(columns):
    columns = {name: np.array(values, dtype=float) for name, values in columns.items()}
    return (sh.Lifetimes.from_intervals if "left" in columns else sh.Lifetimes)(**columns)


@pytest.mark.parametrize(
    ("columns", "name", "expected"),
    [
        pytest.param(case["input"], name, expected, id=f"{case['name']}-{name}")
        for case in CASES
        for name, expected in case["expect"].items()
    ],
)
def test_case(columns, name, expected):
    if name == "all_estimators_refuse":
        with pytest.raises(ValueError, match="event == 2"):
            load(columns)
    elif name == "hazard_estimators_refuse":
        with pytest.raises(ValueError, match="negative for a hazard, but row 0 is -3"):
            sh.ConvexHazard().fit(load(columns))
    elif name == "npmle_log_likelihood":
        assert sh.NPMLE().fit(load(columns)).log_likelihood_ == pytest.approx(expected, abs=1e-8)
    else:
        estimator, query = QUERIES[name]
        values = getattr(fit_quietly(estimator(), load(columns)), query)(expected["t"])
        assert_allclose(values, expected["value"], atol=1e-8)
