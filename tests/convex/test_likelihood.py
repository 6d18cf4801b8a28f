import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from support import oracles
from support.marks import allows_poor_coverage
from support.references import by_data_and_shape, fit_example
from support.samples import fit_quietly, quick, right_censored, tied_rows

import shapehaz as sh

SHAPES = ("bathtub", "increasing", "decreasing")


@pytest.mark.parametrize(("name", "shape", "expected"), by_data_and_shape("convex"))
def test_reference_values(name, shape, expected):
    assert fit_example(sh.ConvexHazard(shape), name).log_likelihood_ == pytest.approx(
        expected, abs=1e-6
    )


def test_a_floor_at_zero_reaches_to_where_the_hazard_rises():
    for seed in range(200):
        fit = sh.ConvexHazardLSE().fit(1 + np.random.default_rng(seed).weibull(2, 100))
        last = fit.knots_[fit.hazard(fit.knots_) < 1e-8][-1]
        assert fit.antimode_ == pytest.approx(last / 2)


def test_times_late_in_life_with_a_narrow_spread():
    time = 1e5 + np.random.default_rng(23).weibull(0.6, 300)
    assert sh.ConvexHazard().fit(time, entry=np.full(300, 1e5)).convergence_.converged
    time = 1e5 + np.random.default_rng(43).weibull(2, 300)
    assert sh.ConvexHazardLSE(upper=np.quantile(time, 0.95)).fit(time).convergence_.converged


def test_knots_settle_in_few_iterations():
    samples = np.random.default_rng(0).random((50, 100)) ** 2
    assert np.mean([sh.ConvexHazard().fit(x).convergence_.n_iter for x in samples]) < 5


def test_a_knot_that_floats_cannot_place_does_not_stall_the_fit():
    time = np.random.default_rng(1000).random(10**6) ** 2  # the last two differ by 2e-10
    assert sh.ConvexHazard().fit(time).convergence_.n_iter < 6


def test_antimode_is_the_middle_of_the_floor():
    assert round(fit_example(sh.ConvexHazard(), "aircraft").antimode_, 1) == 376.6
    fit = fit_example(sh.ConvexHazard("decreasing"), "aircraft")
    assert fit.antimode_ == pytest.approx((fit.knots_[-1] + 603) / 2)


def test_a_constant_fit_is_failures_over_exposure():
    fit = sh.ConvexHazard("decreasing").fit([1, 2, 3, 4, 5, 7, 9, 9], [1] * 6 + [0] * 2)
    assert_allclose(fit.hazard([0, 9]), 6 / 40, rtol=1e-14)


def test_hand_worked_hinge():
    # One failure at 1, two at risk till then and one after: c (knot - t)+ has the exposure
    # c (knot - 1/2 + knot**2 / 2), whose ratio to knot - 1 is least at 1 + sqrt(2).
    fit = sh.ConvexHazard("decreasing", tol=1e-14).fit([1, 10], [1, 0])
    assert_allclose(fit.knots_, [1 + np.sqrt(2)], rtol=1e-6)
    assert fit.log_likelihood_ == pytest.approx(-np.log(2 + np.sqrt(2)) - 1, abs=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(25))
def test_certificate_recomputed(shape, seed):
    """Lemma 3.2, in the form of the gap."""
    data = right_censored(seed, 150)
    fit = fit_quietly(sh.ConvexHazard(shape), data)
    log_likelihood, gap = oracles.convex_certificate(fit, data, shape)
    assert fit.log_likelihood_ == pytest.approx(log_likelihood, rel=1e-9, abs=1e-9)
    assert gap <= fit.convergence_.gap + 1e-10 * data.total_weight
    assert fit.convergence_.gap <= 1e-9 * data.total_weight


def test_unfinished_fit_warns_and_reports_its_true_gap():
    data = sh.datasets.load("aircraft")
    with pytest.warns(sh.ConvergenceWarning, match="1 iterations"):
        fit = sh.ConvexHazard(max_iter=1).fit(data)
    assert not fit.convergence_.converged
    assert fit.convergence_.gap == pytest.approx(
        oracles.convex_certificate(fit, data, "bathtub")[1], rel=1e-3
    )
    assert fit.log_likelihood_ < -1169.983165 < fit.log_likelihood_ + fit.convergence_.gap


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(4))
def test_against_a_convex_solver(shape, seed):
    rng = np.random.default_rng(seed)
    time = rng.beta(0.6, 0.6, 14) + 0.02
    data = sh.Lifetimes(
        time,
        rng.random(14) < 0.8,
        entry=time * (rng.random(14) < 0.3) / 2,
        weights=rng.integers(1, 4, 14),
    )
    fit = fit_quietly(sh.ConvexHazard(shape), data)
    knots = oracles.dense_knots(time, [0, *fit.knots_], 15)
    values, exposure = oracles.likelihood_terms(data, knots, shape)
    failures, share = (
        oracles.counted_failures(data, shape),
        cp.Variable(exposure.size, nonneg=True),
    )
    hazard = (values / exposure[:, None]).T[failures > 0] @ share
    best = oracles.maximise(failures[failures > 0] @ cp.log(hazard) - cp.sum(share))
    assert fit.log_likelihood_ == pytest.approx(best, abs=1e-5)


@allows_poor_coverage
@pytest.mark.parametrize("estimator", [sh.ConvexHazard, sh.ConvexHazardLSE])
@pytest.mark.parametrize("shape", SHAPES)
@quick
@given(rows=tied_rows())
def test_shape(estimator, shape, rows):
    fit = estimator(shape).fit(rows[0], rows[1], weights=rows[2])
    hazard = fit.hazard(np.linspace(*fit.domain_, 200))
    slack = 1e-12 * hazard.max()
    assert hazard.min() >= 0
    assert np.diff(hazard, 2).min() >= -slack
    assert np.all(
        {"bathtub": 0, "increasing": 1, "decreasing": -1}[shape] * np.diff(hazard) >= -slack
    )


@pytest.mark.parametrize("n", [300, 3000, 60_000])
def test_knots_are_the_true_kinks(n):
    time = np.random.default_rng(n).random(n) ** 2
    fit, closer = (sh.ConvexHazard(tol=tol).fit(time) for tol in (1e-9, 1e-12))
    assert_allclose(fit.knots_, closer.knots_, rtol=1e-3)
    assert np.diff(np.searchsorted(np.sort(time), fit.knots_)).min() > 0
    assert closer.log_likelihood_ - fit.log_likelihood_ <= fit.convergence_.gap


@pytest.mark.parametrize("estimator", [sh.ConvexHazard, sh.ConvexHazardLSE])
@pytest.mark.parametrize("count", [300, pytest.param(10_000, marks=pytest.mark.slow)])
def test_converges_on_hard_samples(estimator, count):
    for seed in range(count):
        for shape in SHAPES:
            assert fit_quietly(estimator(shape), right_censored(seed)).convergence_.converged, seed


@pytest.mark.parametrize("estimator", [sh.ConvexHazard, sh.ConvexHazardLSE])
@pytest.mark.parametrize("offset", [1e6, 1e9])
def test_times_far_from_zero_where_knots_have_few_digits(estimator, offset):
    x, t = np.random.default_rng(0).weibull(2, 500), np.array([0.5, 1, 1.5])
    near, far = (estimator().fit(x + shift).hazard(t + shift) for shift in (100, offset))
    assert_allclose(far, near, rtol=1e-4)
