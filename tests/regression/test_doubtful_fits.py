"""Infinite coefficients, wild covariates, few visits and borrowed intervals."""

import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from support.marks import allows_poor_coverage, allows_wrong_shape
from support.regression import regress, sample

import shapehaz as sh

LOTS = {"lot": np.repeat(list("ABCDE"), 2), "crew": list("xy") * 5}


def test_every_infinite_coefficient_is_named_and_has_no_interval():
    with pytest.warns(sh.ConvergenceWarning, match=r"'lot\[B\]'.*'lot\[E\]', 'crew\[y\]' are inf"):
        fit = sh.ProportionalHazards().fit(np.arange(1, 11), covariates=LOTS, weights=[60] * 10)
    table = fit.table()
    assert np.isnan(
        [table["low"], table["high"], table["pvalue"], *fit.confidence_interval()]
    ).all()
    assert fit.summary().splitlines()[-2].split() == ["crew[y]", "infinite"]
    with pytest.warns(sh.CoverageWarning, match="are infinite"):
        fit.at()


def _movable(time, event, entry, x):
    """Push each coefficient alone, under the constraint of every pair."""
    pairs = itertools.product(np.flatnonzero(event), range(time.size))
    rivals = [x[j] - x[i] for i, j in pairs if entry[j] < time[i] <= time[j]]
    pushes = [
        linprog(sign * unit, rivals, np.zeros(len(rivals)), bounds=(-1, 1)).fun
        for unit in np.eye(x.shape[1])
        for sign in (1, -1)
    ]
    return np.reshape(pushes, (-1, 2)).min(axis=1) < -1e-7


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([1, 60]))
def test_the_infinite_coefficients_are_those_of_the_whole_linear_programme(seed, weight):
    rng = np.random.default_rng(seed)
    x = np.column_stack([rng.random((14, 3)) < 0.3, rng.normal(size=14).round(1)])
    time = np.ceil(np.argsort(np.argsort(x @ rng.normal(0, 3, 4) + rng.normal(size=14))) / 1.2) + 1
    event, entry = rng.random(14) < 0.7, np.floor(time * rng.random(14) * (seed % 2) / 2)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            fit = sh.ProportionalHazards().fit(
                time, event, entry=entry, covariates=x, weights=[weight] * 14
            )
        except ValueError:
            return
    assert_array_equal(np.isnan(fit.table()["pvalue"]), _movable(time, event, entry, x))


@pytest.mark.parametrize(("row", "value"), [(np.argmin, 20), (np.argmin, 999), (np.argmax, -20)])
def test_one_extreme_covariate_leaves_the_intervals_of_others(row, value):
    """With 20, R's survfit gives 0.539 to 0.797, on the scale of log survival."""
    rng = np.random.default_rng(3)
    x = rng.normal(size=60).round(2)
    time = rng.exponential(np.exp(-x)).round(4)
    others = np.arange(60) != row(time)
    x[row(time)] = value
    found, without = (
        regress(None, sh.Lifetimes(time[rows]), x[rows]).at(0).survival_interval([0.2, 0.5])
        for rows in (slice(None), others)
    )
    assert_allclose(found, without, atol=0.01)
    if value == 20:
        assert found.high[1] - found.low[1] == pytest.approx(0.797 - 0.539, abs=0.005)


def test_an_extreme_covariate_among_late_entrants():
    data, x = sample("right", 100)
    t = np.sort(data.time[data.event])[20:22]
    late = sh.Lifetimes([t.mean()], entry=[t[0]])
    whole = regress(None, sh.Lifetimes.concatenate([data, late]), np.append(x[:, 0], 20))
    expected = regress(None, data, x[:, 0]).at(0).survival_interval(0.8)
    assert_allclose(whole.at(0).survival_interval(0.8), expected, atol=0.01)


@pytest.mark.parametrize("baseline", [None, sh.StepHazard("increasing"), sh.ConvexHazard()])
def test_coefficients_from_one_visit_warn(baseline):
    rng = np.random.default_rng(1)
    x, visit = rng.normal(size=(100, 2)), rng.uniform(0, 2, 100)
    data = sh.Lifetimes.current_status(visit, rng.exponential(np.exp(-x.sum(axis=1))) <= visit)
    with pytest.warns(sh.CoverageWarning, match="too far from 0.*AdaptiveHazard"):
        sh.ProportionalHazards(baseline).fit(data, covariates=x)
    sh.ProportionalHazards(sh.AdaptiveHazard()).fit(data, covariates=x)


def test_a_proportionality_test_that_cannot_be_made_says_why():
    rng, entry = np.random.default_rng(0), np.arange(12.0)
    data = sh.Lifetimes(entry + rng.uniform(0.1, 0.9, 12), entry=entry)
    fit = regress(sh.StepHazard("increasing"), data, rng.normal(size=12))
    with pytest.raises(ValueError, match=r"rests on Cox's model.*nothing of covariate 'x0'"):
        fit.proportionality_test()


@allows_poor_coverage
@pytest.mark.parametrize("weight", [1e-6, 1e-10, 1e-45])
@pytest.mark.parametrize("shape", ["increasing", "decreasing"])
def test_tiny_weights_give_wide_intervals(shape, weight):
    data, x = sample("right", weights=np.full(80, weight))
    for fit in sh.StepHazard(shape).fit(data), regress(sh.StepHazard(shape), data, x).at():
        low, high = fit.confidence_interval([0.3, 0.5, 0.8])
        assert (low < 1e-100).all()
        assert (high > 1e3).all()


def test_too_many_covariates_get_a_short_message():
    rng = np.random.default_rng(0)
    time, x = rng.exponential(size=120), rng.normal(size=(120, 150))
    with pytest.raises(ValueError, match="150 coefficients for 120 rows"):
        sh.ProportionalHazards().fit(time, covariates=x)
    with pytest.raises(ValueError, match=r"'x50' is collinear with .{,60} and 44 more"):
        sh.ProportionalHazards().fit(time, covariates=np.c_[x[:, :50], x[:, :50].sum(axis=1)])


@pytest.mark.parametrize("unit", [1e6, 1e12, 1e30, 1e-6])
def test_a_summary_tells_a_ratio_from_its_bounds(unit):
    data, x = sample("right", 300)
    cells = regress(None, data, unit * x[:, 1]).summary().splitlines()[-2].split()
    assert len({*cells[3:6], "1", "0", "inf"}) == 6


@pytest.mark.parametrize("kind", ["right", "visits entry"])
def test_npmle_is_the_free_baseline(kind):
    given, default = (regress(baseline, *sample(kind)) for baseline in (sh.NPMLE(), None))
    assert_array_equal(given.coef_, default.coef_)
    with pytest.raises(ValueError, match=r"use NPMLE\(\)"):
        regress(sh.NPMLE(given=1), *sample(kind))


@allows_wrong_shape
def test_a_forecast_has_its_own_interval():
    """The convex fit is far from the adaptive one here, whose interval is 2 to 20."""
    data, arm = sh.datasets.load("gbsg"), sh.datasets.labels("gbsg")
    curve = regress(sh.ConvexHazard(), data, arm).at(arm[0])
    with pytest.warns(sh.CoverageWarning, match="takes the fitted curve as exact"):
        expected, low, high = curve.forecast([0], 133, weights=[1000])
    counts = np.random.default_rng(0).binomial(1000, curve.cdf(133), 100_000)
    assert expected == pytest.approx(1000 * curve.cdf(133))
    assert [low, high] == np.quantile(counts, [0.025, 0.975]).tolist()


@pytest.mark.parametrize("baseline", [sh.ConvexHazard(), sh.StepHazard("decreasing")], ids=repr)
def test_a_borrowed_interval_is_the_adaptive_models_own_and_says_so(baseline):
    data, x = sample("double")
    curve, adaptive = (regress(b, data, x).at([1, 0.5]) for b in (baseline, sh.AdaptiveHazard()))
    for name, estimate in [
        ("confidence_interval", adaptive.hazard),
        ("survival_interval", adaptive.survival),
        ("quantile_interval", adaptive.quantile),
    ]:
        with pytest.warns(sh.CoverageWarning, match=f"AdaptiveHazard.*is {estimate(0.4):.6g}"):
            assert getattr(curve, name)(0.4) == getattr(adaptive, name)(0.4)
    with pytest.warns(sh.CoverageWarning, match="AdaptiveHazard"):
        table, ax = curve.table([0.4]), curve.plot(ax=Figure().subplots())
    assert table["adaptive_hazard"] == adaptive.hazard(0.4)
    (dashed,) = (line for line in ax.lines if line.get_linestyle() == "--")
    assert_allclose(dashed.get_ydata(), adaptive.hazard(dashed.get_xdata(), extrapolate=True))


def test_a_coefficient_that_a_convex_spike_drives_away_is_named():
    time, event = [4, 4, 4, 3, 4, 4, 4, 4, 1, 1], [0, 0, 0, 1, 0, 0, 0, 0, 1, 1]
    x = [-1.1, -0.3, 0, 0.8, -0.6, -0.2, -1.4, -0.8, 2.8, 1]
    with pytest.warns(sh.ConvergenceWarning, match="'x0' is infinite"):
        fit = regress(sh.ConvexHazard("increasing"), sh.Lifetimes(time, event), x)
    assert np.isnan(fit.table()["pvalue"])


def test_a_shape_can_keep_a_coefficient_finite_even_if_the_fit_stops_short():
    """A free baseline could put all the hazard of the late group's failures after 3."""
    left, right = [0, 1, 1, 2, 2, 3, 3], [1, 2, np.inf, 3, np.inf, 4, 4]
    data, is_late = sh.Lifetimes.from_intervals(left, right, weights=[9] * 7), [0] * 5 + [1] * 2
    with pytest.warns(sh.ConvergenceWarning, match="'x0' is infinite"):
        regress(None, data, is_late)
    with warnings.catch_warnings(action="ignore", category=sh.ConvergenceWarning):
        fit = regress(sh.StepHazard("decreasing", max_iter=1), data, is_late)
    assert np.isfinite(fit.standard_error_)


@allows_poor_coverage
@pytest.mark.parametrize("weight", [1, 1e4, 1e9])
@pytest.mark.parametrize("baseline", [None, sh.AdaptiveHazard()], ids=repr)
@pytest.mark.parametrize("kind", ["tied", "visits", "double"])
def test_a_group_with_no_failure_is_found_however_many_have_failed(kind, baseline, weight):
    data, x = sample(kind, 30)
    left, right = np.where(x[:, 0], [[3], [np.inf]], [data.left, data.right])
    data = sh.Lifetimes.from_intervals(left, right, weights=np.full(30, weight))
    with pytest.warns(sh.ConvergenceWarning, match="'x0' is infinite"):
        fit = regress(baseline, data, x)
    assert np.isinf(fit.standard_error_).tolist() == [True, False]


@allows_poor_coverage
def test_a_step_to_a_baseline_that_is_hard_to_find_proves_nothing():
    left, right = [0.54, 0.2, 0.48, 1.64, 0.58], [1, 0.53, 0.86, 2.07, 0.9]
    data = sh.Lifetimes.from_intervals(
        left + [3] * 5, right + [np.inf] * 5, weights=[4, 4, 3, 3, 2, 3, 1, 2, 4, 1]
    )
    x = [1.51, 1.69, -0.8, -1.08, 0.83, -1.79, -0.05, -0.8, -0.22, 0.58]
    with pytest.warns(sh.ConvergenceWarning, match="'x1' are infinite"):
        regress(sh.AdaptiveHazard(), data, np.c_[x, np.arange(10) >= 5])


def test_an_adaptive_baseline_warns_once_its_bins_outweigh_the_noise():
    def fit(baseline, count):
        data = sh.Lifetimes.from_intervals(
            [0, 1, 2] * 2, [1, 2, np.inf] * 2, weights=count * np.array([2, 1, 1, 12, 3, 1])
        )
        return sh.ProportionalHazards(baseline).fit(data, covariates=[0, 0, 0, 1, 1, 1])

    fit(sh.AdaptiveHazard(), 10**5)
    assert np.exp(fit(None, 10**6).coef_) == pytest.approx(2)
    with pytest.warns(sh.CoverageWarning, match="With 18,000,000 failures in intervals"):
        fit(sh.AdaptiveHazard(), 10**6)
