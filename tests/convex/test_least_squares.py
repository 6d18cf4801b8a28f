import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cumulative_trapezoid
from support import oracles

import shapehaz as sh


def sample(seed, n=40):
    rng = np.random.default_rng(seed)
    time = np.append(rng.beta(0.7, 0.9, n), 1).round(2) + 0.01
    return sh.Lifetimes(
        time,
        rng.random(n + 1) < 0.8,
        entry=time * (np.arange(n + 1) % 3 == 2) / 2,
        weights=rng.integers(1, 4, n + 1),
    )


def derivatives(fit, data):
    """Return a grid, the derivatives (2.1) towards its two kinds of hinge, and that towards 1."""
    times, jumps = oracles.nelson_aalen(data, fit.upper_)
    t = np.union1d(np.linspace(0, fit.upper_, 20_001), fit.knots_)
    falling = (
        cumulative_trapezoid(fit.cumulative_hazard(t), t, initial=0)
        - np.maximum(t[:, None] - times, 0) @ jumps
    )
    constant = fit.cumulative_hazard(fit.upper_) - jumps.sum()
    return t, falling, (fit.upper_ - t) * constant - falling[-1] + falling, constant


@pytest.mark.parametrize("seed", range(6))
def test_lemma_2_4(seed):
    data = sample(seed)
    fit = sh.ConvexHazardLSE(upper=0.8).fit(data)
    assert fit.hazard(fit.antimode_) > 0
    t, falling, _, constant = derivatives(fit, data)
    assert falling.min() > -1e-7
    assert_allclose([constant, falling[-1], *falling[np.isin(t, fit.knots_)]], 0, atol=1e-7)


@pytest.mark.parametrize("antimode", [0, 0.05, 0.33, 0.8])
@pytest.mark.parametrize("seed", range(3))
def test_lemma_2_5(seed, antimode):
    data = sample(seed)
    fit = sh.ConvexHazardLSE(upper=0.8, antimode=antimode).fit(data)
    t, falling, rising, constant = derivatives(fit, data)
    assert min(constant, falling[t <= antimode].min(), rising[t >= antimode].min()) > -1e-7
    is_knot = np.isin(t, fit.knots_)
    assert_allclose(
        [*falling[is_knot & (t < antimode)], *rising[is_knot & (t > antimode)]], 0, atol=1e-7
    )
    times, jumps = oracles.nelson_aalen(data, 0.8)
    assert fit.criterion_ == pytest.approx(-fit.hazard(times) @ jumps / 2, rel=1e-7)  # (2.9)


@pytest.mark.parametrize("shape", ["bathtub", "increasing", "decreasing"])
@pytest.mark.parametrize("seed", range(3))
def test_against_a_quadratic_solver(shape, seed):
    data, t = sample(seed), np.linspace(0, 0.8, 801)
    times, jumps = oracles.nelson_aalen(data, 0.8)
    h = cp.Variable(t.size, nonneg=True)
    square = (cp.sum_squares(h[:-1] + h[1:]) / 4 + cp.sum_squares(cp.diff(h)) / 12) * t[1]
    sign = {"bathtub": 0, "increasing": 1, "decreasing": -1}[shape]
    gain = jumps @ h[np.rint(times / t[1]).astype(int)]
    best = -oracles.maximise(gain - square / 2, [cp.diff(h, 2) >= 0, sign * cp.diff(h) >= 0])
    fit = sh.ConvexHazardLSE(shape, upper=0.8).fit(data)
    assert -1e-5 < best - fit.criterion_ < 1e-3
    assert fit.convergence_.gap <= -1.001e-9 * fit.criterion_


def test_unfinished_gap_is_a_bound():
    with pytest.warns(sh.ConvergenceWarning):
        rough = sh.ConvexHazardLSE(upper=0.8, max_iter=1).fit(sample(0))
    excess = rough.criterion_ - sh.ConvexHazardLSE(upper=0.8).fit(sample(0)).criterion_
    assert 0 < excess <= rough.convergence_.gap


def test_window():
    time = np.arange(1.0, 101)
    assert sh.ConvexHazardLSE().fit(time).upper_ == 95.5
    assert sh.ConvexHazardLSE().fit([1, 2, 2, 2]).upper_ == 1.5
    failed, censored = (
        sh.ConvexHazardLSE(upper=50).fit(time, event) for event in (None, time != 50)
    )
    assert_array_equal(failed.hazard(time[:50]), censored.hazard(time[:50]))
