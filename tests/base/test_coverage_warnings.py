"""Limits say so where they do not hold, and are silent where they do."""

import numpy as np
import pytest

import shapehaz as sh

RISING = np.random.default_rng(0).weibull(2, 1000)


@pytest.mark.parametrize(
    ("estimator", "method"),
    [
        (sh.ConvexHazard(), "pivot"),
        (sh.StepHazard("increasing"), "wald"),
        (sh.StepHazard("increasing"), "subsampling"),
    ],
)
def test_weaker_methods_name_the_default(estimator, method):
    estimator.fit(RISING).confidence_interval([0.4, 0.8, 1.2])
    with pytest.warns(sh.CoverageWarning, match="method='likelihood-ratio'") as caught:
        estimator.confidence_interval(0.8, method=method)
    assert caught[0].filename == __file__


def test_steps_warn_on_a_flat_stretch_and_with_few_failures():
    # The hazard is 1 until time 1, and then rises.
    x = np.random.default_rng(0).exponential(size=5000)
    fit = sh.StepHazard("increasing").fit(np.where(x < 1, x, np.sqrt(x)))
    fit.confidence_interval(1.5)
    for use in (fit.confidence_interval, lambda t: fit.test(t, 1)):
        with pytest.warns(sh.CoverageWarning, match=r"no clear slope.* at 0\.3\..*AdaptiveHazard"):
            use([0.3, 1.5])
    with pytest.warns(sh.CoverageWarning, match="failures are few"):
        sh.StepHazard("increasing").fit(RISING[:20]).confidence_interval(0.8)


def test_band_warns_with_few_failures():
    sh.NPMLE().fit(RISING).confidence_band(n_resamples=20)
    with pytest.warns(sh.CoverageWarning, match="only 20 exact failures"):
        sh.NPMLE().fit(RISING[:20]).confidence_band(n_resamples=20)


def test_npmle_warns_soon_after_a_thin_start_until_it_is_cut_off():
    rng = np.random.default_rng(1)
    entry = rng.random(900)
    time = entry + rng.exponential(size=900)
    with pytest.warns(sh.CoverageWarning, match="raising every entry to at least") as caught:
        sh.NPMLE().fit(time, entry=entry).confidence_interval(0.1)
    start = float(str(caught[0].message).split("at least ")[1].split()[0])
    fit = sh.NPMLE().fit(time[time > start], entry=np.maximum(entry, start)[time > start])
    fit.confidence_interval(start + np.array([0.1, 1]))


def test_tests_warn_where_rounded_censoring_would_matter():
    life, limit = np.random.default_rng(0).exponential(10, 5000), np.linspace(0.01, 20, 5000)
    sh.constant_hazard_test(np.where(life <= limit, np.ceil(life), limit), life <= limit)
    with pytest.warns(sh.CoverageWarning, match="censored times as exact"):
        sh.constant_hazard_test(np.ceil(np.minimum(life, limit)), life <= limit)


def test_a_shaped_adaptive_hazard_from_few_failures_warns():
    with pytest.warns(sh.CoverageWarning, match="only 10 failures"):
        sh.AdaptiveHazard("increasing").fit(np.arange(1.0, 11)).confidence_interval(5)
