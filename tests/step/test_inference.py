import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression
from scipy.special import xlogy
from sklearn.base import clone
from support.marks import allows_poor_coverage
from support.references import REFERENCE, fit_example
from support.samples import quick, tied_rows

import shapehaz as sh
from shapehaz.distributions import banerjee_wellner

MEDIAN = np.sqrt(2 * np.log(2))


def simulation_a(rng, n):
    x, limit = np.sqrt(2 * rng.exponential(size=n)), rng.uniform(0, 4, n)
    return sh.Lifetimes(np.minimum(x, limit), x <= limit)


@pytest.mark.parametrize("case", REFERENCE["step_interval"])
def test_reference_intervals(case):
    fit = fit_example(sh.StepHazard(case["shape"]), case["data"])
    assert_allclose(fit.confidence_interval(case["at"]), case["interval"], rtol=0.01)


@allows_poor_coverage
@pytest.mark.parametrize("increasing", [True, False])
@pytest.mark.parametrize(("t", "value"), [(0.4, 0.1), (0.8, 0.8), (1.2, 3), (1.6, 0.5)])
def test_statistic_against_two_constrained_fits(increasing, t, value):
    data = simulation_a(np.random.default_rng(0), 80)
    order = np.argsort(data.time)
    time, failed = data.time[order], data.event[order]
    exposure, split = np.diff(time, prepend=0) * np.arange(80, 0, -1), np.sum(time <= t)
    free, before, after = (
        isotonic_regression(
            failed[part] / exposure[part], weights=exposure[part], increasing=increasing
        ).x
        for part in (slice(None), slice(split), slice(split, None))
    )
    cap, floor = (np.minimum, np.maximum) if increasing else (np.maximum, np.minimum)
    null = np.concatenate([cap(before, value), floor(after, value)])
    expected = 2 * (xlogy(failed, free) - xlogy(failed, null) - exposure * (free - null)).sum()
    result = sh.StepHazard("increasing" if increasing else "decreasing").fit(data).test(t, value)
    assert result.statistic == pytest.approx(expected, abs=1e-9)
    assert result.pvalue == pytest.approx(banerjee_wellner.sf(expected), abs=1e-6)


@allows_poor_coverage
@pytest.mark.parametrize("name", ["gbsg", "channing"])
@pytest.mark.parametrize(
    "estimator",
    [
        *map(sh.StepHazard, ["increasing", "decreasing", "unimodal", "bathtub"]),
        sh.StepHazard("bathtub", variant="classical"),
    ],
    ids=repr,
)
def test_limits_are_the_roots_of_the_test(name, estimator):
    fit = fit_example(estimator, name)
    t = np.union1d(np.linspace(*fit.domain_, 60), fit.knots_)
    low, high = fit.confidence_interval(t, 0.9)
    is_spike = (fit.shape == "unimodal") & (fit.hazard(t) == fit.hazard(t).max())
    assert_array_equal(np.isnan([low, high]), [is_spike] * 2)
    assert np.all(((low <= fit.hazard(t)) & (fit.hazard(t) <= high))[~is_spike])
    for limit in (low, high):
        is_root = (limit > 0) & (limit < np.inf)
        assert_allclose(fit.test(t[is_root], limit[is_root]).pvalue, 0.1, rtol=1e-7)


@allows_poor_coverage
def test_open_ended_limits():
    fit = sh.StepHazard("increasing").fit([1, 2, 3], [0, 0, 0])
    assert_allclose(
        fit.confidence_interval([0.5, 3]), [[0, 0], [banerjee_wellner.ppf(0.95) / 12, np.inf]]
    )
    assert fit.test([[1], [2]], [0, 1, 2]).statistic.shape == (2, 3)
    with pytest.raises(ValueError, match="value must be a finite hazard"):
        fit.test(1, -1)


def test_simulation_a_1():
    rng = np.random.default_rng(1)
    fits = (sh.StepHazard("increasing").fit(simulation_a(rng, 500)) for _ in range(1500))
    low, high = np.transpose([fit.confidence_interval(MEDIAN) for fit in fits])
    assert np.mean(high - low) == pytest.approx(0.549, rel=0.05)
    assert np.mean((low <= MEDIAN) & (high >= MEDIAN)) == pytest.approx(0.947, abs=0.02)


@allows_poor_coverage
@pytest.mark.parametrize(("method", "tolerance"), [("wald", 0.05), ("subsampling", 0.2)])
def test_other_methods_have_the_asymptotic_length(method, tolerance):
    fit = sh.StepHazard("increasing").fit(simulation_a(np.random.default_rng(2), 100_000))
    low, high = fit.confidence_interval(MEDIAN, method=method, n_resamples=300, rng=0)
    at_risk = 100_000 * 0.5 * (1 - MEDIAN / 4)
    assert high - low == pytest.approx(2 * 0.998181 * np.cbrt(4 * MEDIAN / at_risk), rel=tolerance)


@allows_poor_coverage
@pytest.mark.parametrize("method", ["likelihood-ratio", "wald", "subsampling"])
def test_weights_equal_repeated_rows(method):
    time = sh.datasets.load("aircraft").time
    distinct, counts = np.unique(time, return_counts=True)
    fits = (
        sh.StepHazard("bathtub").fit(time[::-1]),
        sh.StepHazard("bathtub").fit(distinct, weights=counts),
    )
    assert_array_equal(
        *(fit.confidence_interval([30, 90], method=method, n_resamples=40, rng=0) for fit in fits)
    )


def test_subsampling_refusals():
    with pytest.raises(ValueError, match=r"whole numbers for subsampling, but row 1 is 0\.5"):
        sh.StepHazard("increasing").fit([1, 2], weights=[9, 0.5]).confidence_interval(
            1, method="subsampling"
        )
    with pytest.raises(ValueError, match="less than the 3 subjects"):
        sh.StepHazard("increasing").fit([1, 2, 3]).confidence_interval(
            1, method="subsampling", subsample_size=3
        )


@allows_poor_coverage
@pytest.mark.parametrize(
    "estimator",
    [*map(sh.StepHazard, ["bathtub", "unimodal"]), sh.StepHazard("bathtub", variant="classical")],
    ids=repr,
)
@quick
@given(rows=tied_rows())
def test_limits_follow_from_the_turning_point_in_any_unit(estimator, rows):
    time, event, weights = rows
    fit, t = clone(estimator).fit(time, event, weights=weights), np.arange(0.25, 30)
    for unit in (1, 0.1):
        free = clone(estimator).fit(time * unit, event, weights=weights)
        assert free.turning_point_ == pytest.approx(fit.turning_point_ * unit)
        fixed = clone(estimator).set_params(turning_point=free.turning_point_)
        for other in (free, fixed.fit(time * unit, event, weights=weights)):
            limits = np.array(other.confidence_interval(t * unit)) * unit
            assert_allclose(limits, fit.confidence_interval(t), rtol=1e-9)


@pytest.mark.parametrize("unit", [1, 0.1, 0.7, 1e-5])
def test_equal_levels_are_one_step_in_any_unit(unit):
    time, entry = np.array([[3, 1, 2], [2, 0, 0]]) * unit
    fit = sh.StepHazard("unimodal").fit(time, [1, 0, 1], entry=entry)
    assert (fit.turning_point_, *fit.knots_) == (3 * unit, unit)
