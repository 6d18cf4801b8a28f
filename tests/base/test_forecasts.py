"""Forecasts for several periods and with an end of cover, against values worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support.estimators import every_estimator
from support.marks import allows_poor_coverage, allows_wrong_shape
from support.references import fit_example

import shapehaz as sh

pytestmark = allows_poor_coverage


def test_a_warranty_chart_by_hand():
    """The chances of failing in the second and the third month are 7/235 and 5/94."""
    fit = sh.NPMLE().fit(sh.Lifetimes.from_shipments([100, 140, 150], [[3, 3, 5], [2, 4], [4]]))
    fleet = {"ages": [3, 2, 1], "weights": [89, 134, 146], "max_age": 3}
    months = [134 * 5 / 94 + 146 * 7 / 235, 146 * 228 / 235 * 5 / 94, 0]
    each = fit.forecast(horizon=[1, 2, 3], cumulative=False, **fleet)
    assert_allclose(each.expected, months)
    assert_array_equal(each.high[1:], [stats.binom(146, months[1] / 146).ppf(0.975), 0])
    assert_allclose(fit.forecast(horizon=[1, 2, 3], **fleet).expected, np.cumsum(months))


@allows_wrong_shape
def test_cover_ends_at_an_age():
    fit = sh.StepHazard("decreasing").fit([3, 4, 5], weights=[1e4] * 3)  # a hazard of 1/4
    law = stats.binom(200, -np.expm1(-0.5))
    found = fit.forecast([1, 3, 99], 50, weights=[200, 7, 7], max_age=3)
    assert found == pytest.approx((law.mean(), *law.interval(0.95)))
    assert fit.forecast([1], 1, max_age=np.inf) == fit.forecast([1], 1)
    assert_array_equal(fit.forecast([4], [1, 2], max_age=3), np.zeros((3, 2)))
    with pytest.raises(ValueError, match="extrapolate=True"):
        fit.forecast([1], [1, 50], max_age=6)


def check_horizons(forecast, horizons):
    found = forecast(horizons)
    singles = [forecast(horizon) for horizon in horizons]
    assert list(map(type, singles[0])) == [float, int, int]
    assert [column.dtype.kind for column in found] == ["f", "i", "i"]
    assert_array_equal(found, np.transpose(singles))
    each = forecast(horizons, cumulative=False)
    assert_allclose(each.expected.cumsum(), found.expected)
    assert (each.high <= found.high).all()
    assert forecast([horizons]).low.shape == (1, 3)
    assert forecast([]).low.shape == (0,)


@every_estimator
def test_several_horizons_are_one_at_a_time(make):
    fit, ages = fit_example(make(), "aircraft"), np.linspace(0, 200, 60)
    check_horizons(lambda h, **o: fit.forecast(ages, h, max_age=150, **o), [10, 30, 999])


@pytest.mark.parametrize("estimator", [None, sh.AdaptiveHazard()], ids=repr)
def test_the_causes_add_up(estimator):
    data, causes = sh.datasets.load("device_g"), sh.datasets.causes("device_g")
    fit = sh.CompetingRisks(estimator).fit(data, cause=causes)
    fleet = {"ages": [0.1, 100.3], "weights": [20, 30], "max_age": 300}
    check_horizons(
        lambda h, **o: fit.forecast(horizon=h, cause=fit.causes_[0], **fleet, **o), [9, 99, 999]
    )
    parts = [fit.forecast(horizon=[99, 999], cause=x, **fleet).expected for x in fit.causes_]
    assert_allclose(sum(parts), fit.forecast(horizon=[99, 999], **fleet).expected, rtol=1e-6)


def test_repairs():
    histories = sh.Histories([1, 1, 1, 2, 2, 2], [1, 3, 6, 2, 5, 6], [1, 1, 0, 1, 1, 0])
    fit = sh.MeanCumulative().fit(histories)  # half a repair at each of the ages 1, 2, 3 and 5
    check_horizons(lambda h, **o: fit.forecast([0, 2, 9], h, max_age=4, **o), [1, 2, 9])
    assert_allclose(fit.forecast([0, 2, 9], [1, 2, 9], max_age=4).expected, [1, 1.5, 2])


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"horizon": [1, -1]}, "horizon must not be negative, but row 1"),
        ({"horizon": [np.nan]}, "horizon must be finite"),
        ({"horizon": [2, 1], "cumulative": False}, "horizon must not fall"),
        ({"max_age": np.nan}, "max_age must be a finite number or None"),
    ],
)
def test_bad_periods_are_refused(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        sh.ConvexHazard().fit([3, 4, 5]).forecast(**{"ages": [1], "horizon": 1} | arguments)
