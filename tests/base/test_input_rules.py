"""Every estimator against every rule for input."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from support.estimators import (
    every_estimator,
    every_estimator_but_laws,
    every_hazard_estimator,
    every_hazard_estimator_and_law,
)
from support.marks import allows_extrapolation, allows_poor_coverage, allows_wrong_shape
from support.samples import fit_quietly, quick, tied_rows

import shapehaz as sh

RNG = np.random.default_rng(0)
TIME = np.ceil(64 * RNG.weibull(1.5, 60))
EVENT = RNG.random(60) < 0.75
T = np.array([3.3, 20.1, 41.7, 70.9])


def assert_valid(fit):
    table = fit.table(confidence_level=None)
    assert not any(np.isnan(column).any() for column in table.values())
    assert np.all(np.diff(table["survival"]) <= 1e-15)
    assert np.all((table["survival"] >= 0) & (table["survival"] <= 1))
    assert not any(
        np.isnan(column).any()
        for name, column in fit.table().items()
        if name not in ("low", "high")
    )
    assert not np.isnan(fit.sample(20, rng=0)).any()


@every_estimator
def test_empty_sample_is_refused(make):
    with pytest.raises(ValueError, match="empty"):
        make().fit([])


@allows_poor_coverage
@every_estimator_but_laws
@pytest.mark.parametrize(
    "data",
    [
        ([5], [1]),
        ([5], [0]),
        ([2, 3], [1, 1]),
        ([4] * 9, [1] * 9),
        ([4] * 4, [1, 0] * 2),
        ([1, 2, 3], [0] * 3),
    ],
)
def test_degenerate_samples_give_valid_fits(make, data):
    assert_valid(make().fit(*data))


@allows_extrapolation
@every_hazard_estimator
def test_no_failures_give_a_zero_hazard(make):
    fit = make().fit([1, 2, 3], [0, 0, 0])
    if isinstance(fit, sh.AdaptiveHazard):  # Jeffreys' prior counts for half a failure
        assert 0.05 < fit.cumulative_hazard([1, 2, 3]).sum() < 0.6
        return
    assert_array_equal(fit.hazard([0, 1.5, 3]), 0)
    assert fit.survival(np.inf, extrapolate=True) == 1
    assert fit.quantile(0.5, extrapolate=True) == np.inf


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@every_estimator
@pytest.mark.parametrize(
    "convert",
    [
        list,
        read_only,
        lambda array: np.repeat(array, 2)[::2],
        *(
            lambda array, dtype=dtype: array.astype(dtype)
            for dtype in ("f4", "i2", "u8", ">f8", "O")
        ),
    ],
)
def test_layout_and_type_of_arrays_do_not_matter(make, convert):
    time, event = convert(TIME), convert(EVENT)
    assert_array_equal(make().fit(time, event).survival(T), make().fit(TIME, EVENT).survival(T))
    assert_array_equal([time, event], [TIME, EVENT])


@allows_poor_coverage
@every_estimator
@pytest.mark.parametrize("unit", [1e-300, 1e-9, 3.7, 1e9, 1e300])
def test_unit_of_time(make, unit):
    fit, scaled = make().fit(TIME, EVENT), make().fit(TIME * unit, EVENT)
    expected, found = fit.table(T), scaled.table(T * unit)
    rates = ("hazard", "low", "high") if "hazard" in expected else ()
    for name in expected.keys() - {"time"}:
        assert_allclose(found[name] * (unit if name in rates else 1), expected[name], rtol=1e-6)
    assert_allclose(scaled.quantile([0.2, 0.61]) / unit, fit.quantile([0.2, 0.61]), rtol=1e-6)
    if rates and hasattr(fit, "log_likelihood_"):
        failures = (fit.log_likelihood_ - scaled.log_likelihood_) / np.log(unit)
        assert failures == pytest.approx(round(failures), abs=1e-6)


@allows_extrapolation
@allows_poor_coverage
@every_estimator_but_laws
@quick
@given(rows=tied_rows())
def test_weights_equal_repeated_rows_in_any_order(make, rows):
    time, event, weights = rows
    order = np.random.default_rng(0).permutation(weights.sum())
    repeated = make().fit(np.repeat(time, weights)[order], np.repeat(event, weights)[order])
    weighted = make().fit([*time, 99], [*event, True], weights=[*weights, 0])
    t = np.arange(0.5, 30)
    assert_allclose(weighted.survival(t), repeated.survival(t), rtol=1e-7)


@allows_poor_coverage
@allows_wrong_shape
@every_estimator
def test_huge_weights(make):
    fit = make().fit(TIME, EVENT, weights=np.full(60, 1e12))
    assert_valid(fit)
    if hasattr(fit, "log_likelihood_") and "leave" not in repr(fit):
        plain = make().fit(TIME, EVENT)
        assert fit.log_likelihood_ == pytest.approx(1e12 * plain.log_likelihood_, rel=1e-8)
    assert_valid(make().fit(TIME, EVENT, weights=np.where(np.arange(60) % 3, 1, 1e12)))


@every_estimator
def test_times_across_the_whole_range_of_floats(make):
    if isinstance(make(), sh.NPMLE):
        assert_allclose(make().fit([1e-300, 1, 1e300]).cdf([1e-200, 1e200]), [1 / 3, 2 / 3])
    else:
        with pytest.raises(ValueError, match="orders of magnitude"):
            make().fit([1e-300, 1, 1e300])


@every_hazard_estimator_and_law
def test_hazard_too_large_for_a_float(make):
    with pytest.raises(ValueError, match="overflows"):
        make().fit(TIME * 1e-320, EVENT)


@every_hazard_estimator_and_law
def test_negative_times_are_refused(make):
    with pytest.raises(ValueError, match=r"time must not be negative.*row 1 is -1\.0.*NPMLE"):
        make().fit([1, -1, 2])
    with pytest.raises(ValueError, match="entry must not be negative"):
        make().fit([1, 2], entry=[-1, 0])
    with pytest.raises(ValueError, match="past time 0"):
        make().fit([0, 0])


@every_hazard_estimator_and_law
def test_failures_at_zero_are_a_point_mass(make):
    with pytest.warns(sh.DataWarning, match="15 failures at time 0") as caught:
        fit = make().fit([*TIME, *[-0.0] * 15], [*EVENT, *[True] * 15])
    assert caught[0].filename == __file__
    plain = make().fit(TIME, EVENT)
    assert_allclose(fit.hazard(T), plain.hazard(T), rtol=1e-6)
    assert_allclose(fit.survival([0, *T]), 0.8 * plain.survival([0, *T]), rtol=1e-6)
    assert fit.quantile(0.2) == 0 < fit.quantile(0.21)


@allows_poor_coverage
@every_hazard_estimator_and_law
def test_rows_and_stretches_without_exposure(make):
    with pytest.warns(sh.DataWarning, match="2 rows with entry equal to time"):
        fit = make().fit([*TIME, 7, 500], [*EVENT, 1, 1], entry=[*[0] * 60, 7, 500])
    assert_array_equal(fit.hazard(T), make().fit(TIME, EVENT).hazard(T))
    with pytest.warns(sh.DataWarning, match="Nobody is at risk from 2 to 3"):
        assert_valid(make().fit([2, 5, 7, 9], [1, 1, 1, 0], entry=[1, 3, 3, 4]))
    with pytest.raises(ValueError, match="nobody was ever at risk"):
        make().fit([1, 2], entry=[1, 2])


@every_hazard_estimator
def test_delayed_entry_starts_the_domain(make):
    fit, shifted = make().fit(TIME, EVENT), make().fit(TIME + 100, EVENT, entry=np.full(60, 100))
    assert shifted.domain_[0] == 100
    is_in_age = isinstance(fit, sh.AdaptiveHazard)  # a Weibull law starts at age 0, not at entry
    assert_allclose(shifted.hazard(T + 100), fit.hazard(T), rtol=1 if is_in_age else 1e-4)
    assert np.isnan(shifted.survival(99))


@every_estimator
def test_right_censored_intervals_are_right_censored_data(make):
    data = sh.Lifetimes.from_intervals(
        [*TIME, 1], [*np.where(EVENT, TIME, np.inf), 2], weights=[1] * 60 + [0]
    )
    assert_allclose(make().fit(data).survival(T), make().fit(TIME, EVENT).survival(T), rtol=1e-9)


@every_estimator
def test_interval_data_are_fitted_or_sent_elsewhere(make):
    estimator = make()
    able = sh.AdaptiveHazard | sh.ConvexHazard | sh.StepHazard | sh.NPMLE | sh.ParametricHazard
    if isinstance(estimator, able) and "unimodal" not in repr(estimator):
        assert_valid(fit_quietly(estimator, sh.datasets.load("cosmesis")))
    else:
        with pytest.raises(ValueError, match="NPMLE"):
            estimator.fit(sh.datasets.load("cosmesis"))
