"""Means, conditional survival, forecasts and replacement, against sums, quadrature and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import quad
from support.estimators import every_estimator, every_hazard_estimator
from support.marks import allows_extrapolation, allows_poor_coverage, allows_wrong_shape
from support.references import REFERENCE, fit_example
from support.regression import every_baseline, regress, sample
from support.samples import fit_quietly, quick, tied_rows

import shapehaz as sh


def area(fit, start, end, **options):
    """Sum survival at the middles of very many stretches."""
    t = np.linspace(start, end, 200_001)
    return fit.survival((t[1:] + t[:-1]) / 2, **options).mean() * (end - start)


def test_restricted_mean_against_r():
    upper, mean = REFERENCE["restricted_mean"]["gbsg"].values()
    assert fit_example(sh.NPMLE(), "gbsg").mean(upper) == pytest.approx(mean, abs=1e-6)


@allows_extrapolation
def test_a_small_sample_by_hand():
    fit = sh.NPMLE().fit([1, 2, 3, 4], [1, 0, 1, 0])  # survival is 3/4 from 1, and 3/8 from 3
    assert_allclose(fit.mean([0.5, 2, 4, 5, np.nan]), [0.5, 7 / 4, 23 / 8, np.nan, np.nan])
    assert_allclose(fit.mean([5, np.inf], extrapolate=True), [26 / 8, np.inf])
    assert_allclose(fit.mean_residual_life([1, 3, 4], 4), [2.5, 1, 0])
    assert_allclose(fit.survival([1, 3], given=2), [1, 0.5])
    whole = sh.NPMLE().fit([-3, 1, 8])
    assert_allclose([whole.mean(np.inf), whole.mean_residual_life(0, np.inf)], [2, 4.5])
    assert np.isnan([whole.mean_residual_life(8, 9), whole.survival(9, given=8)]).all()


@every_estimator
def test_means_are_areas_under_survival(make):
    fit = fit_example(make(), "aircraft")
    assert_allclose(fit.mean([40, 250]), [area(fit, 0, 40), area(fit, 0, 250)], rtol=2e-5)
    assert fit.mean_residual_life(100, 250) == pytest.approx(area(fit, 100, 250, given=100), 2e-5)
    assert fit.survival(200, given=100) == pytest.approx(fit.survival(200) / fit.survival(100))


@allows_poor_coverage
@every_baseline
def test_a_subjects_curve_has_the_answers_too(baseline):
    curve = regress(baseline, *sample("visits entry")).at([1, 0])
    assert curve.mean(0.9) == pytest.approx(area(curve, 0, 0.9), rel=2e-5)
    forecast = curve.forecast(np.full(30, 0.4), 0.4)
    assert forecast.expected == pytest.approx(30 * (1 - curve.survival(0.8, given=0.4)))
    assert forecast.low < forecast.expected < forecast.high


@allows_extrapolation
@every_hazard_estimator
def test_nothing_extrapolates_unless_asked(make):
    fit = fit_example(make(), "gbsg")
    late = 1.5 * fit.domain_[1]
    assert np.isnan(
        [fit.mean(late), fit.mean_residual_life(9, late), fit.survival(late, given=9)]
    ).all()
    assert fit.mean(late, extrapolate=True) == pytest.approx(
        area(fit, 0, late, extrapolate=True), 1e-5
    )
    with pytest.raises(ValueError, match="extrapolate=True"):
        fit.forecast([9, 90], late)


@allows_extrapolation
def test_the_mean_lifetime_and_a_far_tail():
    fit = sh.StepHazard("decreasing").fit([3, 4, 5])  # a constant hazard of 1/4
    assert fit.mean(np.inf, extrapolate=True) == pytest.approx(4)
    assert_allclose(fit.mean_residual_life([0, 4000], np.inf, extrapolate=True), 4)
    cured = sh.StepHazard("decreasing").fit([1, 5], [1, 0])
    assert cured.mean(np.inf, extrapolate=True) == np.inf
    adaptive = fit_example(sh.AdaptiveHazard(), "aircraft")
    expected = quad(lambda t: adaptive.survival(t, extrapolate=True), 0, 9000, limit=400)[0]
    assert adaptive.mean(np.inf, extrapolate=True) == pytest.approx(expected, rel=1e-6)


def test_the_mean_counts_a_mass_at_zero_and_the_time_before_entry():
    fit = fit_quietly(sh.StepHazard("decreasing"), [0, 3, 4, 5])
    assert fit.mean(np.inf, extrapolate=True) == pytest.approx(3)
    late = sh.StepHazard("decreasing").fit([13, 14, 15], entry=[10] * 3)
    assert late.mean(np.inf, extrapolate=True) == pytest.approx(14)


@given(rows=tied_rows())
@quick
def test_the_number_at_risk_is_a_count(rows):
    time, event, weights = rows
    entry, t = time // 2, np.arange(32.0)[:, None]
    is_in = ((entry < t) | ((entry == t) & (t == entry.min()))) & (t <= time)
    fit = fit_quietly(sh.NPMLE(), time, event, entry=entry, weights=weights)
    assert_array_equal(fit.at_risk(t[:, 0]), is_in @ weights)


@allows_poor_coverage
def test_the_number_at_risk_in_a_life_table():
    fit = sh.AdaptiveHazard().fit(sh.Lifetimes.from_life_table([60, 70, 80], [10, 30, 60]))
    assert_array_equal(fit.at_risk([59, 60, 70, 80, 81, np.nan]), [0, 100, 90, 60, 0, np.nan])


@allows_poor_coverage
@allows_wrong_shape
def test_a_forecast_for_one_age_is_binomial():
    fit = sh.StepHazard("decreasing").fit([3, 4, 5], weights=[1e4] * 3)
    law = stats.binom(200, -np.expm1(-0.25))
    for forecast in (fit.forecast([1] * 200, 1), fit.forecast([1, 2], 1, weights=[150, 50])):
        assert forecast == pytest.approx((law.mean(), *law.interval(0.95)))
    assert fit.forecast([], 1) == fit.forecast([1], 0) == (0, 0, 0)


@allows_poor_coverage
def test_a_forecast_for_many_ages_is_near_the_exact_law():
    fit, ages = fit_example(sh.ConvexHazard(), "us_life_table"), np.linspace(0, 100, 300)
    chances, law = 1 - fit.survival(ages + 5, given=ages), np.ones(1)
    for chance in chances:
        law = np.convolve(law, [1 - chance, chance])
    expected, *limits = fit.forecast(ages, 5)
    assert expected == pytest.approx(chances.sum())
    assert_allclose(limits, np.cumsum(law).searchsorted([0.025, 0.975]), atol=1)


def test_the_adaptive_forecast_allows_for_the_curves_error_and_others_say_that_they_do_not():
    rng, held = np.random.default_rng(0), []
    for _ in range(100):
        fit, ages = sh.AdaptiveHazard().fit(rng.weibull(2, 100)), rng.uniform(0, 1, 3000)
        failures = np.sum(rng.exponential(size=3000) < (ages + 0.2) ** 2 - ages**2)
        _, low, high = fit.forecast(ages, 0.2)
        held.append(low <= failures <= high)
    assert np.mean(held) > 0.9
    with pytest.warns(sh.CoverageWarning, match="takes the fitted curve as exact"):
        sh.ConvexHazard().fit(rng.weibull(2, 100)).forecast(ages, 0.2)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"ages": [1, np.nan]}, "ages must be finite, but row 1"),
        ({"ages": [-1]}, "ages must be at least 0"),
        ({"horizon": -1}, "horizon must not be negative"),
        ({"weights": [1, 2]}, "one value for each row"),
        ({"weights": [-1]}, "weights must be counts"),
    ],
)
def test_a_bad_fleet_is_refused(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        sh.ConvexHazard().fit([3, 4, 5]).forecast(**{"ages": [1], "horizon": 1} | arguments)


def weibull(shape, n=200_000):
    return stats.weibull_min(shape, scale=1000).ppf((np.arange(n) + 0.5) / n)


def test_the_best_replacement_of_a_weibull():
    best = sh.AdaptiveHazard().fit(weibull(2.5)).optimal_replacement(1, 5)
    assert_allclose(best, [493.05, 0.00346204], rtol=1e-3)
    assert not best.run_to_failure


@pytest.mark.parametrize("estimator", [sh.ConvexHazard(), sh.StepHazard("increasing")], ids=repr)
def test_no_age_is_cheaper_than_the_best(estimator):
    fit = estimator.fit(1000 * np.random.default_rng(0).weibull(3, 80))
    t = np.linspace(0, fit.domain_[1], 400_001)
    lived = np.cumsum(fit.survival((t[1:] + t[:-1]) / 2)) * t[1]
    rates = (2 + 7 * fit.cdf(t[1:])) / lived
    assert_allclose(fit.optimal_replacement(2, 9), [t[1 + rates.argmin()], rates.min()], rtol=1e-4)


@pytest.mark.parametrize("extrapolate", [False, True])
@pytest.mark.parametrize(("shape", "failure_cost"), [(1, 5), (0.7, 50), (2.5, 1)])
def test_running_to_failure(shape, failure_cost, extrapolate):
    time = weibull(shape, 5000)
    best = (
        sh.AdaptiveHazard().fit(time).optimal_replacement(1, failure_cost, extrapolate=extrapolate)
    )
    assert best.run_to_failure
    assert best.cost_rate == pytest.approx(failure_cost / time.mean(), rel=0.005)


def test_a_best_age_past_the_data_needs_asking_for():
    time = weibull(2.5)
    fit = sh.AdaptiveHazard().fit(np.minimum(time, 400), time < 400)
    with pytest.warns(sh.DataWarning, match="end at 400.*a later age may pay"):
        assert fit.optimal_replacement(1, 5).age == np.inf
    assert fit.optimal_replacement(1, 5, extrapolate=True).age == pytest.approx(493, rel=0.01)
    with pytest.raises(ValueError, match="planned_cost must be positive"):
        fit.optimal_replacement(0, 5)


def test_the_end_of_a_fleets_data_is_no_best_age():
    for rng in map(np.random.default_rng, range(8)):
        life, age = rng.exponential(1000, 1000), rng.uniform(0, 1500, 1000)
        fit = sh.AdaptiveHazard().fit(np.minimum(life, age), life <= age)
        with pytest.warns(sh.DataWarning, match="still running"):
            assert fit.optimal_replacement(1, 5) == pytest.approx((np.inf, 0.005), rel=0.15)
        assert fit.optimal_replacement(5, 5) == fit.optimal_replacement(6, 5)


def test_the_npmle_answers_only_within_its_data():
    fit = sh.NPMLE().fit([11, 12, 13, 14, 15], [1, 1, 0, 1, 0], entry=[10] * 5)
    assert np.isnan([fit.survival(99, given=50), fit.survival(12, given=2)]).all()
    assert np.isnan(fit.mean_residual_life(2, 15))
    with pytest.raises(ValueError, match="at least 10"):
        fit.forecast([0, 1], 5)


@allows_extrapolation
def test_residual_lives_far_apart():
    fit, t = sh.ConvexHazard("increasing").fit(weibull(3, 500)), np.array([1e6, 1e7])
    found = fit.mean_residual_life(t, np.inf, extrapolate=True)
    assert_allclose(found * fit.hazard(t, extrapolate=True), 1, rtol=1e-4)
