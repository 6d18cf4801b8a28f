import pickle

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import brentq
from support import oracles
from support.marks import allows_poor_coverage
from support.references import fit_example
from support.samples import fit_quietly, quick, tied_intervals, tied_rows

import shapehaz as sh

CRITICAL = stats.chi2.ppf(0.95, 1)


def doubly_censored(rng, n):
    x, (low, high) = rng.exponential(0.5, n), np.sort(rng.random((n, 20)))[:, [4, 15]].T
    return sh.Lifetimes.doubly_censored(
        np.clip(x, low, high), np.select([x <= low, x > high], ["left", "right"], "exact")
    )


def assert_limits_are_extreme(data, t):
    fit = sh.NPMLE().fit(data)
    points, holds = oracles.membership(data, [t])
    mass = cp.Variable(points.size, nonneg=True)
    region = [
        cp.sum(mass) == 1,
        data.weights @ cp.log(holds @ mass) >= fit.log_likelihood_ - CRITICAL / 2,
    ]
    expected = [
        sign * oracles.maximise(sign * cp.sum(mass[points <= t]), region) for sign in (-1, 1)
    ]
    assert_allclose(fit.confidence_interval(t, calibration="chi-squared"), expected, atol=2e-5)


@pytest.mark.parametrize("scale", [1, 1e10])
def test_grouped_data_give_the_binomial_interval(scale):
    data = sh.Lifetimes.from_intervals(
        [0, 1, 2], [1, 2, np.inf], weights=scale * np.array([30, 50, 20])
    )
    interval = sh.NPMLE().fit(data).confidence_interval(1)
    expected = (
        [0.216028, 0.394095] if scale == 1 else stats.norm.interval(0.95, 0.3, np.sqrt(0.21e-12))
    )
    assert_allclose(interval, expected, atol=1e-6 if scale == 1 else 1e-9)
    assert pickle.loads(pickle.dumps(interval)).calibration == "chi-squared"


@pytest.mark.parametrize("entry", [None, [0, 0, 1]])
@pytest.mark.parametrize("scale", [1e14, 1e20, 1e48])
def test_limits_for_more_subjects_than_floats_resolve_stay_close_around_the_estimate(scale, entry):
    data = sh.Lifetimes.from_intervals(
        [0, 1, 2], [1, 2, np.inf], entry=entry, weights=scale * np.array([30, 50, 20])
    )
    share = 30 / (100 if entry is None else 80)
    low, high = sh.NPMLE().fit(data).confidence_interval(1)
    assert share - 1e-6 < low < share < high < share + 1e-6


@allows_poor_coverage
@pytest.mark.parametrize("light", np.geomspace(1e-3, 0.2, 12))
def test_a_limit_that_only_a_light_row_holds_back(light):
    """The statistic is 2 w log(S' / S), so survival may fall to next to nothing."""
    data = sh.Lifetimes.from_intervals([0, 1, 2], [1, 2, 3], weights=[10, 20, light])
    least = light / (30 + light) * np.exp(-CRITICAL / 2 / light - 1)
    high = sh.NPMLE().fit(data).confidence_interval(2, calibration="chi-squared").high
    assert high == pytest.approx(1 - least, abs=2e-8)


@allows_poor_coverage
@pytest.mark.parametrize("seed", range(60))
def test_limits_under_very_unequal_weights_hold_the_estimate(seed):
    rng = np.random.default_rng(seed)
    left = rng.integers(0, 8, size := rng.choice([2, 3, 6]))
    right, weights = left + rng.choice([1, 2.5, np.inf], size), 10 ** rng.uniform(-4, 4, size)
    fit = sh.NPMLE().fit(sh.Lifetimes.from_intervals(left, right, weights=weights))
    (low, high), cdf = fit.confidence_interval(t := np.arange(11)), fit.cdf(t)
    assert ((low <= cdf + 1e-9) & (cdf <= high + 1e-9)).all()


@pytest.mark.parametrize("closed", ["right", "both"])
@pytest.mark.parametrize("t", [0.5, 4, 7.5, 20])
@settings(quick, max_examples=12)
@given(rows=tied_intervals())
def test_limits_against_a_convex_solver(t, closed, rows):
    assert_limits_are_extreme(
        sh.Lifetimes.from_intervals(rows[0], rows[1], weights=rows[2], closed=closed), t
    )


@pytest.mark.parametrize("t", [0.5, 6, 17.5, 40])
@settings(quick, max_examples=12)
@given(rows=tied_rows())
def test_product_limit_limits_against_a_convex_solver(t, rows):
    assert_limits_are_extreme(sh.Lifetimes(rows[0], rows[1], weights=rows[2]), t)


def test_limits_with_delayed_entry_approach_greenwoods():
    rng = np.random.default_rng(0)
    entry = rng.uniform(-1, 1, 20_000).clip(0)
    data = sh.Lifetimes(entry + rng.exponential(size=20_000), entry=entry)
    fit, times = sh.NPMLE().fit(data), np.sort(data.time[data.time <= 1])
    at_risk = np.searchsorted(np.sort(entry), times) - np.arange(times.size)
    error = fit.survival(1) * np.sqrt(np.sum(1 / at_risk / (at_risk - 1)))
    assert_allclose(
        fit.confidence_interval(1), stats.norm.interval(0.95, fit.cdf(1), error), atol=5e-5
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((name, "chi-squared") for name in ("gbsg", "baboon", "angina", "turbine", "cosmesis")),
        ("one free visit", "banerjee-wellner"),
    ],
)
def test_calibration_is_chosen_from_the_data(name, expected):
    if name == "one free visit":
        x, visit = np.random.default_rng(0).exponential(size=(2, 300))
        fit = sh.NPMLE().fit(sh.Lifetimes.current_status(visit, x <= visit))
    else:
        fit = fit_example(sh.NPMLE(), name)
    t = fit.quantile(0.4)
    assert (
        fit.confidence_interval(t).calibration
        == fit.quantile_interval(0.4).calibration
        == expected
    )
    wide, narrow = (
        fit.confidence_interval(t, calibration=law) for law in ("chi-squared", "banerjee-wellner")
    )
    assert wide.low < narrow.low < fit.cdf(t) < narrow.high < wide.high


@pytest.mark.parametrize("name", ["aircraft", "gbsg", "cosmesis", "marijuana", "turbine"])
def test_quantile_interval_inverts_the_interval_for_the_cdf(name):
    fit = fit_example(sh.NPMLE(), name)
    low, high = fit.quantile_interval(0.5)
    assert low <= fit.quantile(0.5) <= high
    before, after = fit.confidence_interval([low - 0.01, low + 0.01]).high
    assert before < 0.5 <= after
    before, after = fit.confidence_interval([high - 0.01, high + 0.01]).low
    assert before < 0.5
    assert after >= 0.5 or high == np.inf


def test_quantile_that_the_data_do_not_bound():
    assert_array_equal(
        sh.NPMLE().fit([1, 2, 3], [0, 0, 0]).quantile_interval([0.1, 0.9]), [[0, 3], [np.inf] * 2]
    )


def test_band_without_censoring_is_kolmogorovs():
    fit = sh.NPMLE().fit(np.random.default_rng(0).random(1000))
    band = fit.confidence_band(rng=0)
    assert band.critical_value == pytest.approx(stats.kstwobign.ppf(0.95), rel=0.05)
    assert_allclose(
        np.array(band(0.5)) - fit.cdf(0.5), np.array([-1, 1]) * band.critical_value / np.sqrt(1000)
    )
    assert (band(-1).low, band(2).high) == (0, 1)


def test_band_against_a_plain_bootstrap():
    rng = np.random.default_rng(1)
    data = doubly_censored(rng, 150)
    fit = sh.NPMLE().fit(data)
    band = fit.confidence_band(0.8, n_resamples=4000, rng=rng)
    t, is_left, is_right = band.time[:, None], data.left == -np.inf, data.right == np.inf
    observable = (data.right[is_left] <= t) @ (1 / fit.cdf(data.right[is_left])) - (
        data.left[is_right] <= t
    ) @ (1 / fit.survival(data.left[is_right]))
    observable = observable / 150 + 1 - np.sum(1 / fit.cdf(data.right[is_left])) / 150
    errors = [
        np.abs(
            observable
            * (
                sh.NPMLE().fit(data[rng.integers(150, size=150)]).cdf(band.time)
                - fit.cdf(band.time)
            )
        ).max()
        for _ in range(800)
    ]
    assert band.critical_value == pytest.approx(np.sqrt(150) * np.quantile(errors, 0.8), rel=0.05)
    assert np.all(np.diff([band.low, band.high]) >= 0)
    assert np.all(
        (band.low >= 0)
        & (band.low <= fit.cdf(band.time))
        & (band.high >= fit.cdf(band.time))
        & (band.high <= 1)
    )


@pytest.mark.parametrize("factor", [1, 40])
def test_band_treats_weights_as_repeated_rows(factor):
    data = sh.datasets.load("baboon")
    weights = factor * (1 + np.arange(152) % 3)
    weighted = sh.Lifetimes.from_intervals(data.left, data.right, weights=weights)
    bands = [
        sh.NPMLE().fit(rows).confidence_band(n_resamples=40, rng=0)
        for rows in (weighted, data[np.repeat(np.arange(152), weights)[::-1]])
    ]
    assert_allclose(bands[0].high, bands[1].high, atol=1e-7)


@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")
@pytest.mark.parametrize(
    ("name", "message"),
    [("cosmesis", "inconsistent"), ("turbine", "inconsistent"), ("channing", "delayed entry")],
)
def test_band_refuses_where_it_is_not_valid(name, message):
    with pytest.raises(ValueError, match=message):
        fit_example(sh.NPMLE(), name).confidence_band()
    with pytest.raises(ValueError, match="whole numbers"):
        sh.NPMLE().fit([1, 2], weights=[0.5, 1]).confidence_band()


def binomial_limits(failed, total):
    def excess(p):
        return stats.binom.logpmf(failed, total, [failed / total, p]) @ [2, -2] - CRITICAL

    return brentq(excess, 1e-9, failed / total), brentq(excess, failed / total, 1 - 1e-9)


@allows_poor_coverage
def test_a_lone_first_entrant_does_not_hold_the_upper_limit_open():
    fit = sh.NPMLE().fit(
        [30, 10, 20, 30], [0, 1, 1, 0], entry=[0, 1, 1, 1], weights=[1, 10, 10, 179]
    )
    assert_allclose(fit.confidence_interval(20), binomial_limits(20, 200), atol=1e-7)
    assert_allclose(fit.confidence_interval(20), [0.0635, 0.1466], atol=5e-5)
    assert fit.confidence_interval(0.5).high == pytest.approx(1 - np.exp(-CRITICAL / 2))


@allows_poor_coverage
def test_limits_for_channings_women():
    fit = fit_example(sh.NPMLE(), "channing", "female")
    low, high = fit.confidence_interval(850)
    assert 0.005 < low < fit.cdf(850) < high < 0.3
    low, high = fit.quantile_interval(0.5)
    assert 950 < low < fit.quantile(0.5) < high < 1060


@allows_poor_coverage
@pytest.mark.parametrize("seed", range(15))
def test_quantile_limits_under_late_entry_against_every_time(seed):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 20, 40)
    time = entry + rng.integers(1, 30, 40)
    fit, t = fit_quietly(sh.NPMLE(), time, rng.random(40) < 0.6, entry=entry), np.arange(-0.5, 60)
    low, high = fit.confidence_interval(t)
    for p in (0.05, 0.3, 0.6):
        first = t[high < p].max(initial=-0.5) + 0.5
        assert tuple(fit.quantile_interval(p)) == (first, t[low >= p].min(initial=np.inf) - 0.5)


@pytest.mark.parametrize(("n", "count"), [(100, 12), (500, 24), (30, 50)])
def test_a_shared_visit_gives_the_binomial_interval(n, count):
    visits = np.arange(count + 1) * 2 / count
    seen = np.searchsorted(visits, np.random.default_rng(n).exponential(size=n))
    data = sh.Lifetimes.from_intervals(visits[seen - 1], np.append(visits, np.inf)[seen])
    interval = sh.NPMLE().fit(data).confidence_interval(visits[count // 2])
    assert interval.calibration == "chi-squared"
    assert_allclose(interval, binomial_limits(np.sum(seen <= count // 2), n), atol=1e-5)


@allows_poor_coverage
def test_band_where_numpy_counts_in_32_bits(monkeypatch):
    fit, arange = sh.NPMLE().fit(sh.datasets.load("baboon")), np.arange
    expected = fit.confidence_band(n_resamples=20, rng=0).critical_value
    monkeypatch.setattr(np, "arange", lambda *args, dtype=np.int32: arange(*args, dtype=dtype))
    assert fit.confidence_band(n_resamples=20, rng=0).critical_value == expected


@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning", "ignore::shapehaz.CoverageWarning")
@pytest.mark.parametrize("name", ["gbsg", "cosmesis", "channing"])
def test_the_limits_of_the_least_quantile_hold_the_first_failure(name):
    data = sh.datasets.load(name)
    subject = sh.ProportionalHazards().fit(data, covariates=np.arange(len(data)) % 2).at()
    for fit in sh.NPMLE().fit(data), subject:
        assert tuple(fit.quantile_interval(0)) == (0, fit.quantile(0))
