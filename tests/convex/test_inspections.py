"""Convex hazards from interval-censored data."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from support import oracles
from support.marks import allows_poor_coverage, allows_wrong_shape
from support.references import REFERENCE, fit_example
from support.samples import interval_censored, quick, tied_intervals

import shapehaz as sh

SHAPES = ("bathtub", "increasing", "decreasing")


@pytest.mark.parametrize(("name", "peer"), REFERENCE["convex_from_intervals"].items())
def test_reaches_npsurv_and_stays_below_the_npmle(name, peer):
    assert (
        peer - 1e-6
        <= fit_example(sh.ConvexHazard(), name).log_likelihood_
        < REFERENCE["npmle"][name]
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(4))
def test_against_a_convex_solver(shape, seed):
    rng = np.random.default_rng(seed)
    left = np.append(rng.integers(0, 10, 15), 10.0)
    data = sh.Lifetimes.from_intervals(
        left + (left == 0) * 0.5,
        left + np.append(rng.choice([0.5, 1, 3, np.inf], 15), np.inf),
        weights=rng.integers(1, 4, 16),
    )
    fit = sh.ConvexHazard(shape).fit(data)
    end = fit.domain_[1]
    knots, limits = np.linspace(0, end, 241), oracles.limits_of(shape, 0, end)
    scale = oracles.generators(knots, np.array([end]), *limits)[1] + 1e-3
    share = cp.Variable(scale.size, nonneg=True)
    value, integral = (
        lambda t, k=k: (oracles.generators(knots, t, *limits)[k] / scale).T @ share for k in (0, 1)
    )
    best = oracles.maximise(oracles.interval_log_likelihood(data, end, value, integral))
    assert -1e-5 < fit.log_likelihood_ - best < 5e-3


@allows_wrong_shape
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("width", "tolerance"), [(1e-2, 1e-2), (1e-9, 2e-4)])
def test_shrinking_intervals_tend_to_exact_times(shape, width, tolerance):
    time, t = sh.datasets.load("aircraft").time, [10, 100, 300, 500]
    fit = sh.ConvexHazard(shape).fit(sh.Lifetimes.from_intervals(time - width, time + width))
    assert_allclose(fit.hazard(t), sh.ConvexHazard(shape).fit(time).hazard(t), rtol=tolerance)


def test_end_of_the_window():
    data = sh.Lifetimes.from_intervals([0, 1, 2], [1, 2, 7])
    assert sh.ConvexHazard().fit(data).domain_ == (0, 2)
    assert sh.ConvexHazard("decreasing").fit(data).domain_ == (0, 7)
    with pytest.raises(ValueError, match="do not bound the hazard"):
        sh.ConvexHazard().fit(sh.Lifetimes.current_status([1, 2], [1, 1]))


def test_a_kink_is_one_knot():
    assert_allclose(fit_example(sh.ConvexHazard(), "turbine").knots_, [16.153], rtol=1e-4)


@quick
@given(rows=tied_intervals())
def test_weights_and_units(rows):
    left, right, weights = rows
    weighted = sh.ConvexHazard().fit(sh.Lifetimes.from_intervals(left, right, weights=weights))
    ends = np.repeat([left, right], weights.astype(int), axis=1)[:, ::-1] * 2.0**200
    repeated = sh.ConvexHazard().fit(sh.Lifetimes.from_intervals(*ends))
    shift = weights[(left == right) & (left < left.max())].sum() * 200 * np.log(2)
    assert repeated.log_likelihood_ + shift == pytest.approx(weighted.log_likelihood_, abs=2e-7)


@allows_poor_coverage
@allows_wrong_shape
@pytest.mark.parametrize("count", [120, pytest.param(4000, marks=pytest.mark.slow)])
def test_converges_on_hard_samples(count):
    for seed in range(count):
        data = interval_censored(seed, 500)
        for shape in SHAPES * bool(data.left.max() > 0):
            assert sh.ConvexHazard(shape).fit(data).convergence_.converged, seed


def test_what_needs_exact_times_says_so():
    with pytest.raises(ValueError, match=r"NPMLE\.confidence_interval"):
        fit_example(sh.ConvexHazard(), "angina").confidence_interval(3)
    with pytest.raises(ValueError, match="method='exact'"):
        fit_example(sh.ConvexHazard(method="grid"), "angina")
