"""Large fits use more cores, as far as they are allowed, and to no other effect."""

import multiprocessing
import os
import threading

import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_equal

import shapehaz as sh
from shapehaz._base.resampling import resample
from shapehaz._core import threads


@pytest.fixture(autouse=True)
def _four_cores(monkeypatch):
    monkeypatch.setattr(threads, "_cores", lambda: 4)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with threadpoolctl.threadpool_limits(4):
        yield


def large_fits():
    rng = np.random.default_rng(0)
    time, width = rng.weibull(2, 120_000), rng.uniform(0, 0.3, 120_000)
    visits = sh.Lifetimes.from_intervals(np.maximum(time - width, 0), time + width[::-1])
    return [
        sh.ConvexHazard().fit(time).knots_,
        sh.StepHazard("increasing").fit(time, entry=time * width).hazard([0.5, 1]),
        sh.NPMLE().fit(visits).mass_,
        sh.NPMLE().fit(visits[:6000]).confidence_interval([0.5, 1, 1.5]),
    ]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_results_are_the_same_on_one_thread_and_after_a_fork():
    found = large_fits()
    with threads.alone():
        assert_equal(large_fits(), found)
    if hasattr(os, "fork"):
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert_equal(pool.apply_async(large_fits).get(120), found)


def test_the_usual_limits_hold(monkeypatch):
    assert threads.allowed_threads() == 4
    with threadpoolctl.threadpool_limits(1):
        assert threads.allowed_threads() == 1
    assert set(resample(lambda rng: threads.allowed_threads(), 40, 0, 2, False)) == {1}
    for value, count in (("2", 2), ("3,1", 3), ("99", 4), ("many", 4)):
        monkeypatch.setenv("OMP_NUM_THREADS", value)
        assert threads.allowed_threads() == count


def test_small_work_starts_no_thread_and_an_error_comes_back():
    own = threads.shared_map(lambda _: threading.current_thread(), range(9), rows=100)
    assert set(own) == {threading.current_thread()}
    assert threads.shared_map(abs, range(0, -9, -1), rows=10**6) == list(range(9))
    with pytest.raises(ZeroDivisionError):
        threads.shared_map(lambda x: 1 / x, range(-4, 4), rows=10**6)


def test_the_coarse_level_reaches_the_optimum():
    rng = np.random.default_rng(0)
    time, is_exact = rng.weibull(2, 20_000), rng.random(20_000) < 0.2
    left, right = time + rng.uniform(0, 0.3, (2, 20_000)) * [[-1], [1]] * ~is_exact
    fit = sh.NPMLE().fit(sh.Lifetimes.from_intervals(left + 1, right + 1))
    # The optimality conditions: each mass is held by rows whose 1 / probability sums to n.
    running, places = np.append(0, np.cumsum(fit.mass_)), fit.support_[:, 1]
    first = places.searchsorted(np.where(is_exact, left + 1, np.nextafter(left + 1, 9)))
    after = places.searchsorted(right + 1, side="right")
    pulls = 1 / (running[after] - running[first])
    steps = np.bincount(first, pulls, running.size) - np.bincount(after, pulls, running.size)
    np.testing.assert_allclose(np.cumsum(steps)[:-1], 20_000, rtol=1e-7)
    assert fit.convergence_.n_iter < 10
