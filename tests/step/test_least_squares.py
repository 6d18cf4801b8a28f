import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import oracles

import shapehaz as sh
from shapehaz.distributions import groeneboom_jongbloed as family


def test_hand_worked_cusum_diagram():
    # The points are (0, 0), (1, a), (3, log(3/2) + a) and (4, log 3 + a - b).
    time, t = [1, 3, 5], [0.5, 2, 3.5]
    plain = sh.StepHazardLSE(upper=4, penalty=0).fit(time)
    assert_allclose(plain.hazard(t), [0, np.log(1.5) / 2, np.log(2)])
    fit = sh.StepHazardLSE(upper=4, penalty=(0.1, 0.2)).fit(time)
    assert_allclose(fit.hazard(t), [0.1, np.log(1.5) / 2, np.log(2) - 0.2])
    assert fit.penalty_ == (0.1, 0.2)
    assert sh.StepHazardLSE(upper=4, penalty=(0, 9)).fit(time).hazard(2) == 0


@pytest.mark.parametrize(("shape", "sign"), [("increasing", 1), ("decreasing", -1)])
@pytest.mark.parametrize("penalty", [(0, 0), (0.05, 0.2)])
def test_minimises_the_penalised_criterion(shape, sign, penalty):
    rng = np.random.default_rng(0)
    time = rng.weibull(1 + sign / 3, 60)
    data = sh.Lifetimes(
        time,
        rng.random(60) < 0.8,
        entry=time / 2 * (np.arange(60) % 4 == 0),
        weights=rng.integers(1, 4, 60),
    )
    times, jumps = oracles.nelson_aalen(data, 1.2)
    edges, h = np.concatenate([[0], times, [1.2]]), cp.Variable(times.size + 1, nonneg=True)
    gain = -np.log1p(-jumps) @ (h[1:] if sign > 0 else h[:-1]) + sign * (
        penalty[0] * h[0] - penalty[1] * h[-1]
    )
    oracles.maximise(gain - np.diff(edges) @ cp.square(h) / 2, [sign * cp.diff(h) >= 0])
    fit = sh.StepHazardLSE(shape, upper=1.2, penalty=penalty).fit(data)
    assert_allclose(fit.hazard(edges[1:]), h.value, atol=2e-3)


def test_penalty_makes_both_ends_consistent():
    rng, ends = np.random.default_rng(0), np.array([0, family.ppf(0.95, 1)])
    errors = {}
    for n in (200, 10_000):
        samples = family.rvs(1, size=(60, n), random_state=rng)
        for penalty in ("auto", 0):
            fits = [
                sh.StepHazardLSE(upper=ends[1], penalty=penalty).fit(x).hazard(ends)
                for x in samples
            ]
            errors[n, penalty] = np.median(np.abs(fits - family.hazard(ends, 1)), axis=0)
    assert np.all(errors[10_000, "auto"] < 0.5 * errors[200, "auto"])
    assert np.all(errors[10_000, 0] > 0.6 * errors[200, 0])


def test_automatic_penalty_approaches_its_optimum():
    x = family.rvs(1, size=300_000, random_state=0)
    variance, slope = (
        np.array([0.5, family.hazard(1, 1) / family.sf(1, 1)]),
        np.array([135 / 32, 15 / 32 + 2]),
    )
    optimum = 0.87 * np.cbrt(variance**2 / slope) * x.size ** (-2 / 3)
    assert_allclose(sh.StepHazardLSE(upper=1).fit(x).penalty_, optimum, rtol=0.15)
