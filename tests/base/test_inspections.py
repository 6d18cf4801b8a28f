"""Convex and step hazards from intervals: delayed entry, long tables and repairs."""

from functools import partial

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import oracles
from support.samples import entered_late, fit_quietly

import shapehaz as sh

SHAPES = ("increasing", "decreasing", "bathtub")
MAKERS = [
    partial(family, shape) for family in (sh.ConvexHazard, sh.StepHazard) for shape in SHAPES
]
every_likelihood = pytest.mark.parametrize("make", MAKERS, ids=lambda make: repr(make()))


def small_sample(seed):
    rng = np.random.default_rng(seed)
    entry = np.append(rng.integers(0, 5, 14), [0, 0])
    left = entry + np.append(rng.integers(0, 5, 14), [3, 10])
    right = left + np.append(rng.choice([1, 2, 4, np.inf], 15), np.inf)
    return sh.Lifetimes.from_intervals(left, right, entry=entry, weights=rng.integers(1, 4, 16))


def life_table(n):
    age = np.linspace(0, 100, n + 1)
    alive = 1e5 * np.exp(0.02 * np.expm1(-age) - 3e-4 * np.expm1(0.09 * age))
    return age, np.append(age[1:], np.inf), np.append(-np.diff(alive), alive[-1])


def with_entry(data, end, integral_to):
    objective = oracles.interval_log_likelihood(data, end, None, integral_to)
    return objective + data.weights @ integral_to(data.entry)


@pytest.mark.parametrize("shape", ["decreasing", "bathtub"])
@pytest.mark.parametrize("family", [sh.ConvexHazard, sh.StepHazard])
def test_a_table_worked_by_hand(family, shape):
    data = sh.Lifetimes.from_intervals(
        [0, 10, 20, 10, 20],
        [10, 20, np.inf, 20, np.inf],
        entry=[0, 0, 0, 10, 10],
        weights=[2, 1, 7, 2, 10],
    )
    assert_allclose(family(shape).fit(data).survival([10, 20]), [0.8, 0.68], rtol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_convex_with_entry_against_a_convex_solver(shape, seed):
    data = small_sample(seed)
    fit = fit_quietly(sh.ConvexHazard(shape), data)
    end = fit.domain_[1]
    knots, limits = (
        np.union1d(np.linspace(0, end, 121), fit.knots_),
        oracles.limits_of(shape, 0, end),
    )
    scale = oracles.generators(knots, np.array([end]), *limits)[1] + 1e-3
    share = cp.Variable(scale.size, nonneg=True)
    objective = with_entry(
        data, end, lambda t: (oracles.generators(knots, t, *limits)[1] / scale).T @ share
    )
    assert fit.log_likelihood_ == pytest.approx(oracles.maximise(objective), abs=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_steps_with_entry_against_a_convex_solver(shape, seed):
    data = small_sample(seed)
    fit = fit_quietly(sh.StepHazard(shape), data)
    size = int(fit.domain_[1])
    h = cp.Variable(size, nonneg=True)
    objective = with_entry(data, size, lambda t: np.clip(t[:, None] - np.arange(size), 0, 1) @ h)
    splits = {"increasing": [0], "decreasing": [size], "bathtub": range(size + 1)}[shape]
    best = max(
        oracles.maximise(
            objective, [cp.diff(h) @ np.diag(np.sign(np.arange(1, size) - split)) >= 0]
        )
        for split in splits
    )
    assert fit.log_likelihood_ == pytest.approx(best, abs=1e-4)


@every_likelihood
@pytest.mark.parametrize("count", [100, pytest.param(10_000, marks=pytest.mark.slow)])
def test_converges_on_hard_samples_with_entry(make, count):
    for seed in range(count):
        data = entered_late(seed, 300)
        if (data.left > oracles.entries(data)).any():
            assert fit_quietly(make(), data).convergence_.converged, seed


@pytest.mark.parametrize("family", [sh.ConvexHazard, sh.StepHazard])
def test_a_start_that_nobody_was_seen_to_survive(family):
    data = sh.Lifetimes.from_intervals(
        [1, 2, 3], [2.5, 3, None], entry=[1, 2, 2], weights=[1, 10, 30]
    )
    with pytest.warns(sh.DataWarning, match="entered before 2 was seen alive again"):
        fit = family("bathtub").fit(data)
    assert fit.domain_ == (2, 3)
    assert fit.survival(3) == pytest.approx(3 / 4)
    with pytest.warns(sh.DataWarning, match="scored from then on|left out of the score"):
        assert fit.score(data) == pytest.approx(fit.log_likelihood_)
    rising = family("increasing").fit(data)
    assert rising.domain_ == (1, 3)
    turn = {"antimode" if family is sh.ConvexHazard else "turning_point": 1}
    assert family("bathtub", **turn).fit(data).log_likelihood_ == rising.log_likelihood_


def test_a_spike_among_the_first_entrants_is_named():
    data = sh.Lifetimes.from_intervals(
        [1, 2, 2, 3], [2, None, 3, None], entry=[1, 1, 2, 2], weights=[1, 1, 10, 90]
    )
    with pytest.warns(sh.DataWarning, match="loses 50% between 1 and 2"):
        sh.StepHazard("decreasing").fit(data)


@pytest.mark.parametrize("family", [sh.ConvexHazard, sh.StepHazard])
def test_a_long_table_is_followed_row_by_row(family):
    left, right, weights = life_table(3000)
    fit = family("bathtub").fit(sh.Lifetimes.from_intervals(left, right, weights=weights))
    assert fit.log_likelihood_ == pytest.approx(weights @ np.log(weights / 1e5), abs=1e-4)


@pytest.mark.parametrize("family", [sh.ConvexHazard, sh.StepHazard])
def test_a_long_table_beside_long_intervals(family):
    """The long rows have their expected counts, so the table's own curve is still the best."""
    fine, coarse = life_table(1500), life_table(4)
    left, right, weights = map(np.append, fine, coarse)
    fit = family("bathtub").fit(sh.Lifetimes.from_intervals(left, right, weights=weights))
    assert fit.log_likelihood_ == pytest.approx(weights @ np.log(weights / 1e5), abs=2e-4)


def test_repairs_follow_the_mean_cumulative_count():
    rng = np.random.default_rng(0)
    ages = rng.uniform(2, 4, 300)  # of the systems, whose rate of repairs is 2 t
    repairs = [np.sort(age * np.sqrt(rng.random(rng.poisson(age**2)))) for age in ages]
    entry = np.concatenate([[0, *times] for times in repairs])
    time = np.concatenate([[*times, age] for times, age in zip(repairs, ages, strict=True)])
    event = ~np.isin(time, ages)
    t, times = np.array([1, 2, 3, 3.5]), np.sort(time[event])
    mean_count = np.cumsum(1 / (ages >= times[:, None]).sum(axis=1))[times.searchsorted(t) - 1]
    for estimator in (sh.ConvexHazard(), sh.StepHazard("increasing"), sh.AdaptiveHazard()):
        fit = estimator.fit(time, event, entry=entry)
        assert_allclose(fit.cumulative_hazard(t), mean_count, atol=0.1, rtol=0.02)
