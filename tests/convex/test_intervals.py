import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import oracles
from support.marks import allows_poor_coverage
from support.samples import fit_quietly, right_censored

import shapehaz as sh
from shapehaz._convex import inference as profile
from shapehaz._util.limit_laws import critical_value

CUTOFF = critical_value("convex-ratio", 0.95)
SHAPES = ("bathtub", "increasing", "decreasing")


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", [1, 2])
def test_limits_against_a_convex_solver(shape, seed):
    rng = np.random.default_rng(seed)
    time = rng.beta(0.8, 0.8, 12) + 0.02
    entry, weights = time * (rng.random(12) < 0.3) / 2, rng.integers(1, 4, 12)
    data = sh.Lifetimes(time, rng.random(12) < 0.8, entry=entry, weights=weights)
    fit = fit_quietly(sh.ConvexHazard(shape), data)
    for t in (np.sort(time)[3], np.median(time)):
        knots = oracles.dense_knots(time, [0, t], 40)
        with_t = sh.Lifetimes([*time, t], entry=[*entry, 0], weights=[*weights, 0])
        values, exposure = oracles.likelihood_terms(with_t, knots, shape)
        values, at_t = values[:, :-1], values[:, -1]
        failures, share = (
            oracles.counted_failures(data, shape),
            cp.Variable(exposure.size, nonneg=True),
        )
        hazard = (values / exposure[:, None]).T[failures > 0] @ share
        likelihood = failures[failures > 0] @ cp.log(hazard) - cp.sum(share)
        for limit in fit.confidence_interval(t):
            best = oracles.maximise(likelihood, [(at_t / exposure) @ share == limit])
            deviance = 2 * (
                fit.log_likelihood_ - best
            )  # a little high, as the knots are on a grid
            assert deviance == pytest.approx(CUTOFF, abs=0.03) or (
                limit == 0 and deviance < CUTOFF
            )


def test_limits_without_failures_by_hand():
    # The cheapest hazard is (knot - t)+. For a knot up to 2 it costs 3 knot**2 / 2, and per unit
    # of h(1/2) that is least at 1.
    fit = sh.ConvexHazard().fit([2, 3, 5], [0, 0, 0])
    assert_allclose(fit.confidence_interval(0.5), [0, CUTOFF / 2 / 3], rtol=1e-3)
    assert np.isinf(fit.confidence_interval([0, 5]).high).all()
    rising = sh.ConvexHazard("increasing").fit([2, 3, 5], [0, 0, 0])
    assert rising.confidence_interval(0).high == pytest.approx(CUTOFF / 2 / 10, rel=1e-3)


def test_limits_do_not_jump_at_knots_or_depend_on_the_other_times():
    fit = sh.ConvexHazard().fit(sh.datasets.load("aircraft"))
    before, after = (fit.confidence_interval(fit.knots_ + step) for step in (-1e-3, 1e-3))
    assert_allclose(before, after, rtol=2e-3)
    assert fit.confidence_interval([30, 200]).high[1] == fit.confidence_interval(200).high


def test_pooling_a_large_sample_barely_moves_the_limits(monkeypatch):
    rng, t = np.random.default_rng(0), np.array([0.01, 1, 3, 6])
    life, age = 5 * rng.weibull(2, 100_000), rng.exponential(size=100_000)
    fit = sh.ConvexHazard().fit(np.minimum(life, age), life <= age)
    pooled = np.array(fit.confidence_interval(t))
    monkeypatch.setattr(profile, "_MOST_CELLS", 10**6)
    exact = np.array(fit.confidence_interval(t))
    assert np.all(np.abs(pooled - exact) < 0.01 * (exact[1] - exact[0]))


@allows_poor_coverage
@pytest.mark.parametrize("count", [60, pytest.param(2000, marks=pytest.mark.slow)])
def test_limits_are_nested_on_hard_samples(count):
    for seed in range(count):
        fit = fit_quietly(sh.ConvexHazard(SHAPES[seed % 3]), right_censored(seed, 300))
        t = np.append(np.linspace(*fit.domain_, 4), fit.knots_[:2])
        (low, high), (lower, higher) = (fit.confidence_interval(t, level) for level in (0.8, 0.99))
        order = np.array([lower, low, fit.hazard(t), high, higher])
        assert np.all(order[:-1] <= order[1:] * (1 + 1e-3)), seed
        assert np.isfinite(higher[1:3]).all(), seed


def test_limits_cover_late_in_the_life_of_a_fleet():
    rng, t, held = np.random.default_rng(0), np.array([2.0, 3, 4]), []
    for _ in range(1000):
        life, age = 5 * rng.weibull(2, 2000), rng.exponential(size=2000)
        low, high = (
            sh.ConvexHazard().fit(np.minimum(life, age), life <= age).confidence_interval(t)
        )
        held.append((low <= 2 * t / 25) & (2 * t / 25 <= high))
    assert_allclose(np.mean(held, axis=0), 0.95, atol=0.035)


@allows_poor_coverage
def test_pivot_by_hand():
    data = sh.datasets.load("aircraft")
    fit = sh.ConvexHazard().fit(data)
    first, last = fit.knots_[:2]
    margin = 2.13 * np.sqrt(fit.hazard(200) / (np.clip(data.time, first, last) - first).sum())
    assert_allclose(
        np.array(fit.confidence_interval(200, method="pivot")) - fit.hazard(200),
        [-margin, margin],
        rtol=0.01,
    )
    assert np.isnan(fit.confidence_interval([700])).all()
    with pytest.raises(ValueError, match="strictly between 0 and 1"):
        fit.confidence_interval(200, 95)


@allows_poor_coverage
def test_pivot_where_the_hazard_is_zero():
    low, high = sh.ConvexHazard().fit([2, 3, 5], [0, 0, 0]).confidence_interval(1, method="pivot")
    assert (low, high) == (0, pytest.approx(2.13**2 / 10, rel=0.01))


def test_interval_covers():
    rng, t = np.random.default_rng(0), np.array([0.7, 0.9, 1.1])
    limits = np.array(
        [sh.ConvexHazard().fit(rng.weibull(3, 1000)).confidence_interval(t) for _ in range(600)]
    )
    assert_allclose(
        np.mean((limits[:, 0] <= 3 * t**2) & (3 * t**2 <= limits[:, 1]), axis=0), 0.95, atol=0.03
    )


def test_convexity_bounds_the_hazard_where_nobody_is_at_risk():
    fit = fit_quietly(sh.ConvexHazard(), [5, 4.34, 0.64], [1, 0, 0], entry=[2, 3, 0])
    before, inside, after = fit.confidence_interval([0.5, 1, 2.5]).high
    assert 0 < inside <= 0.75 * before + 0.25 * after
