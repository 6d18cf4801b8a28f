"""The NPMLE of intervals with delayed entry."""

import re
import warnings

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.stats import chi2
from support import oracles
from support.marks import allows_extrapolation, allows_poor_coverage
from support.samples import entered_late, fit_quietly, quick, right_censored, tied_intervals

import shapehaz as sh
from shapehaz._npmle.inference.multipliers import ProfilePoint, extreme_log_probability

TABLE = sh.Lifetimes.from_intervals(
    [0, 10, 20, 10, 20],
    [10, 20, np.inf, 20, np.inf],
    entry=[0, 0, 0, 10, 10],
    weights=[2, 1, 7, 2, 10],
)


def convex_problem(data, extra=()):
    """Return points, a variable for the hazard at each, the log-likelihood, and who holds each."""
    points, holds = oracles.membership(data, [*data.entry, *extra])
    holds *= (points > data.entry[:, None]) | (data.entry[:, None] == 0)
    survives = (np.cumsum(holds, axis=1) == 0) & (points > data.entry[:, None])
    survives |= (points <= 0) & (data.entry[:, None] == 0) & (np.cumsum(holds, axis=1) == 0)
    rises, failed = cp.Variable(points.size, nonneg=True), data.right < np.inf
    objective = -(data.weights @ survives) @ rises
    if failed.any():
        objective += data.weights[failed] @ cp.log(1 - cp.exp(-holds[failed] @ rises))
    return points, rises, objective, holds[failed].any(axis=0)


def small_sample(seed, n=14):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 5, n)
    left = entry + rng.integers(0, 5, n)
    right = left + rng.choice([0, 1, 2, 4, np.inf], n)
    right[(right == entry) | (right == np.inf) & (left == entry)] = 9
    return sh.Lifetimes.from_intervals(left, right, entry=entry, weights=rng.integers(1, 5, n))


def test_a_table_worked_by_hand():
    fit = sh.NPMLE().fit(TABLE)
    assert_allclose(fit.survival([10, 20]), [8 / 10, 8 / 10 * 17 / 20])
    assert fit.support_.tolist() == [[0, 10], [10, 20], [20, np.inf]]
    expected = np.log([0.2, 0.8, 0.15, 0.85]) @ [2, 8, 3, 17]
    assert fit.log_likelihood_ == pytest.approx(expected)
    assert fit.score(TABLE) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(30))
def test_against_a_convex_solver(seed):
    data = small_sample(seed)
    _, rises, objective, _ = convex_problem(data)
    best = oracles.maximise(objective, [rises <= 25])
    assert fit_quietly(sh.NPMLE(), data).log_likelihood_ == pytest.approx(best, abs=2e-5)


@allows_poor_coverage
@pytest.mark.parametrize("seed", range(8))
def test_limits_against_a_convex_solver(seed):
    data, t = small_sample(seed, 40), 4.5
    fit = fit_quietly(sh.NPMLE(given=2), data)
    points, rises, objective, is_held = convex_problem(data, [2, t])
    constraints = [
        objective >= fit.log_likelihood_ - chi2.ppf(0.95, 1) / 2,
        rises <= 25 * (is_held | (points == t)),
    ]
    total = ((points > 2) & (points <= t)) @ rises
    expected = [sign * oracles.maximise(sign * total, constraints) for sign in (-1, 1)]
    limits = fit.confidence_interval(t, calibration="chi-squared")
    assert_allclose(limits, -np.expm1(-np.array(expected)), atol=2e-4)


@allows_extrapolation
@pytest.mark.parametrize("count", [400, pytest.param(10_000, marks=pytest.mark.slow)])
def test_converges_on_hard_samples(count):
    for seed in range(count):
        data = entered_late(seed)
        fit = fit_quietly(sh.NPMLE(), data)
        assert fit.convergence_.converged, seed
        if fit.survival(data.left.max()) > 1e-6:
            assert fit.score(data) == pytest.approx(fit.log_likelihood_, rel=1e-6, abs=1e-6), seed


@pytest.mark.parametrize("seed", [6568, 7993, 9134, 9970])
def test_converges_where_rows_do_not_tell_the_cells_apart(seed):
    assert fit_quietly(sh.NPMLE(), entered_late(seed)).convergence_.converged


@allows_poor_coverage
@pytest.mark.parametrize("seed", range(25))
def test_exact_times_give_the_product_limit_and_its_limits(seed):
    rows = right_censored(seed, 60)
    entry = rows.time * np.random.default_rng(seed).random(len(rows)) / 3
    data = sh.Lifetimes(rows.time, rows.event, entry=entry, weights=rows.weights)
    fits = [fit_quietly(sh.NPMLE(method=method), data) for method in ("auto", "newton")]
    t = np.quantile(data.time, [0.2, 0.5, 0.8])
    assert_allclose(fits[1].cdf(t), fits[0].cdf(t), atol=1e-6)
    assert_allclose(fits[1].confidence_interval(t), fits[0].confidence_interval(t), atol=2e-4)


@quick
@given(rows=tied_intervals())
def test_a_common_entry_changes_nothing(rows):
    left, right, weights = rows
    plain = sh.NPMLE().fit(sh.Lifetimes.from_intervals(left + 5, right + 5, weights=weights))
    for entry in (0, 4):
        entries = np.full(left.size, entry)
        data = sh.Lifetimes.from_intervals(left + 5, right + 5, entry=entries, weights=weights)
        fit = sh.NPMLE().fit(data)
        assert fit.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-6)
        assert_allclose(fit.cdf(np.arange(25)), plain.cdf(np.arange(25)), atol=1e-5)


def test_a_left_censored_row_failed_after_its_entry():
    fit = sh.NPMLE().fit(
        sh.Lifetimes.current_status(
            [1, 1, 2, 2], [1, 0, 1, 0], entry=[0, 0, 1, 1], weights=[1, 3, 1, 1]
        )
    )
    assert_allclose(fit.survival([1, 2]), [3 / 4, 3 / 8])
    with pytest.raises(ValueError, match=r"entry must not be later than left.*1"):
        sh.Lifetimes.from_intervals([1, 2], [3, 4], entry=[0, 2.5])


def test_a_collapse_is_named_and_its_remedy_works():
    data = sh.Lifetimes.from_intervals(
        [1, 2, 3], [2, 3, None], entry=[1, 2, 2], weights=[1, 10, 30]
    )
    with pytest.warns(
        sh.DataWarning, match="drops to 0 between 1 and 2.*AdaptiveHazard"
    ) as caught:
        assert sh.NPMLE().fit(data).survival(2) == 0
    start = float(re.search(r"given=([\d.]+)", str(caught[0].message))[1])
    with pytest.warns(sh.CoverageWarning, match="given=2.0"):
        fit_quietly(sh.NPMLE(), data).confidence_interval(3)
    later = sh.NPMLE(given=start).fit(data)
    assert later.survival(3) == pytest.approx(3 / 4)
    binomial = sh.NPMLE().fit([3, 3], [1, 0], weights=[10, 30])
    assert_allclose(later.confidence_interval(3), binomial.confidence_interval(3), atol=1e-6)


def test_a_maximum_that_is_not_unique_is_named():
    # One, two and one are at risk, so hazard in the middle is worth as much as on both sides.
    ends = [0, 1, 3, 2], [2, 3, None, None]
    with pytest.warns(sh.DataWarning, match="not unique.*from 0 to 3"):
        sh.NPMLE().fit(sh.Lifetimes.from_intervals(*ends, entry=[0, 1, 0, 1]))
    with warnings.catch_warnings(action="error"):
        sh.NPMLE().fit(
            sh.Lifetimes.from_intervals(*ends, entry=[0, 1, 0, 1], weights=[1, 1, 2, 1])
        )


def test_a_stretch_with_nobody_watched_is_named():
    data = sh.Lifetimes.from_intervals([0, 1, 5, 6], [1, None, 6, None], entry=[0, 0, 5, 5])
    with pytest.warns(sh.DataWarning, match="Nobody is known to be alive from 1 to 5"):
        sh.NPMLE().fit(data)


@pytest.mark.parametrize("name", ["cosmesis", "gbsg", "marijuana"])
def test_given_conditions_the_estimate(name):
    data = sh.datasets.load(name)
    whole = sh.NPMLE().fit(data)
    start, *t = whole.quantile([0.2, 0.3, 0.5])
    fit = sh.NPMLE(given=start).fit(data)
    assert_allclose(fit.survival(t), whole.survival(t) / whole.survival(start), atol=1e-6)
    assert fit.cdf(start) == 0
    with pytest.raises(ValueError, match="must be before"):
        sh.NPMLE(given=1e9).fit(data)
    with pytest.raises(ValueError, match="does not cover given"):
        fit.confidence_band()


@allows_poor_coverage
@pytest.mark.parametrize("seed", range(4))
def test_quantile_limits_enclose_the_times_whose_interval_holds_p(seed):
    fit, t = fit_quietly(sh.NPMLE(given=2), small_sample(seed, 60)), np.arange(2.5, 13)
    low, high = fit.confidence_interval(t)
    first, last = fit.quantile_interval(0.4)
    assert ((t > first) & (t < last)).tolist() == ((low < 0.4) & (high >= 0.4)).tolist()


def test_given_between_two_visits_has_both_extremes():
    with pytest.warns(sh.DataWarning, match=r"hazard from 0\.0 to 10\.0 came after the given"):
        fit = sh.NPMLE(given=9.9).fit(TABLE)
    assert_allclose(fit.cdf_bounds(20), [0.15, 0.32])
    with pytest.warns(sh.DataWarning, match="1 row whose interval holds 9.9"):
        assert np.isfinite(fit.score(TABLE))


def test_rounding_error_is_no_mass():
    for seed in range(300):
        assert fit_quietly(sh.NPMLE(), small_sample(seed)).mass_.min() > 1e-13, seed


@allows_poor_coverage
@pytest.mark.parametrize("closed", ["right", "both"])
def test_limits_and_support_are_the_rows_own_times(closed):
    data = sh.Lifetimes.from_intervals(
        [1, 2, 3], [1, 2, 4], entry=[0, 0.5, 0.5], weights=[10, 80, 10], closed=closed
    )
    fit = sh.NPMLE().fit(data)
    assert fit.quantile_interval(0.5) == (2, 2)
    assert fit.support_.tolist() == [[1, 1], [2, 2], [3, 4]]


def test_given_keeps_the_whole_likelihood_and_scores_only_what_follows():
    data = sh.Lifetimes([0, 1, 2, 3], [1, 1, 1, 0])
    for method in ("auto", "newton"):
        fit = sh.NPMLE(given=0, method=method).fit(data)
        assert fit.log_likelihood_ == pytest.approx(4 * np.log(1 / 4))
        assert fit.score(data) == pytest.approx(3 * np.log(1 / 3))


def test_an_entry_of_zero_beside_negative_times_is_an_entry():
    time, entry = np.array([-1, 0, 0, 1, 2]), np.array([-2, -2, -2, 0, 0])
    data = sh.Lifetimes(time, [1, 1, 0, 1, 0], entry=entry, weights=[3, 4, 5, 6, 7])
    fit = sh.NPMLE().fit(data)
    assert fit.score(data) == pytest.approx(fit.log_likelihood_)


def test_a_last_interval_that_takes_all_is_no_thin_start():
    data = sh.Lifetimes.from_intervals([0, 1, 2], [1, 2, 3], entry=[0, 0, 1], weights=[30, 30, 9])
    with warnings.catch_warnings(action="error"):
        assert sh.NPMLE().fit(data).confidence_interval(1).low > 0.3
        assert sh.StepHazard("decreasing").fit(data).survival(3) < 0.2


def test_refits_that_never_regain_the_maximum_rule_nothing_out():
    assert extreme_log_probability(lambda _: ProfilePoint(-0.5, 1e4), 3.84, 8, -0.5) == 0
