"""Large fits use more cores, as far as they are allowed, and to no other effect."""

import contextvars
import multiprocessing
import sys
import threading
from time import sleep

import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_allclose, assert_equal

import shapehaz as sh
from shapehaz._core import cores, threads
from shapehaz._core.tables import sort_with_order, sorted_ranks


@pytest.fixture(autouse=True)
def _four_cores(monkeypatch):
    monkeypatch.setattr(cores, "_cores", lambda: 4)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with threadpoolctl.threadpool_limits(4):
        yield


def large_fits():
    rng = np.random.default_rng(0)
    time, width = rng.weibull(2, 210_000), rng.uniform(0, 0.3, 210_000)
    visits = sh.Lifetimes.from_intervals(np.maximum(time - width, 0), time + width[::-1])
    return [
        sh.ConvexHazard().fit(time).knots_,
        sh.StepHazard("increasing").fit(time, entry=time * width).hazard([0.5, 1]),
        sh.NPMLE().fit(visits).mass_,
        sh.NPMLE().fit(sh.Lifetimes.from_intervals(time, time + width * (width > 0.1))).mass_,
        sh.ProportionalHazards(sh.ConvexHazard()).fit(time, covariates=width).covariance_,
        sh.NPMLE().fit(visits[:6000]).confidence_interval([0.5, 1, 1.5]),
    ]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_results_are_the_same_on_one_thread_and_after_a_fork():
    found = large_fits()
    with threads.alone():
        assert_equal(large_fits(), found)
    if sys.platform == "linux":  # macOS has fork, but its libraries do not survive one
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert_equal(pool.apply_async(large_fits).get(120), found)


def test_small_work_starts_no_thread_and_an_error_comes_back():
    own = threads.shared_map(lambda _: threading.current_thread(), range(9), rows=100)
    assert set(own) == {threading.current_thread()}
    assert threads.shared_map(abs, range(0, -9, -1), rows=10**6) == list(range(9))
    with pytest.raises(ZeroDivisionError):
        threads.shared_map(lambda x: 1 / x, range(-4, 4), rows=10**6)


@pytest.mark.skipif(not threads.HAS_THREADS, reason="needs POSIX threads")
def test_calls_run_on_several_threads_in_the_callers_context_and_start_no_more():
    barrier = threading.Barrier(4, timeout=60)

    def task(_):
        barrier.wait()
        return threading.get_ident(), cores.allowed_threads(), setting.get()

    setting = contextvars.ContextVar("setting")
    setting.set("kept")
    idents, *others = map(set, zip(*threads.shared_map(task, range(4), rows=10**6), strict=True))
    assert (len(idents), others) == (4, [{1}, {"kept"}])


def test_a_build_says_truly_whether_it_has_threads():
    def task(_):
        sleep(0.02)
        return threading.get_ident()

    idents = threads.shared_map(task, range(16), rows=10**6)
    assert (set(idents) != {threading.get_ident()}) == threads.HAS_THREADS


def test_an_interrupt_keeps_the_other_calls_from_starting():
    begun = []

    def task(index):
        begun.append(index)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        threads.shared_map(task, range(1000), rows=10**6)
    assert len(begun) <= 4


@pytest.mark.parametrize("decimals", [3, 15])
@pytest.mark.parametrize(
    ("exact", "width"), [(0.2, 0.3), (0.7, 1), (0, 0.05), (0, 3), (0.4, np.inf)]
)
def test_large_samples_meet_the_optimality_conditions(exact, width, decimals):
    rng, n = np.random.default_rng(0), 260_000
    time, is_exact = 1 + rng.weibull(2, n), rng.random(n) < exact
    before, beyond = np.where(is_exact, 0, rng.random((2, n)) * width)
    if width == np.inf:  # one end is open, and the other near
        before, beyond = np.where(is_exact, 0, rng.permuted([[0.2] * n, [width] * n], axis=0))
    left, right = np.round([np.maximum(time - before, 0), time + beyond], decimals)
    fit = sh.NPMLE().fit(sh.Lifetimes.from_intervals(left, right))

    def sums(places, weights):
        first = places.searchsorted(np.where(left == right, left, np.nextafter(left, 9)))
        after = places.searchsorted(right, side="right")
        if weights is None:
            return np.diff(np.append(0, np.cumsum(fit.mass_))[[first, after]], axis=0)[0]
        steps = [np.bincount(end, weights, places.size + 1) for end in (first, after)]
        return np.cumsum(steps[0] - steps[1])[:-1]

    # The rows that hold a time have 1 / probability summing to n at most, and to n at a mass.
    pulls = 1 / sums(fit.support_[:, 1], None)
    assert sums(np.unique(right), pulls).max() < n * (1 + 1e-6)
    assert_allclose(sums(fit.support_[:, 1], pulls), n, rtol=1e-6)
    assert fit.log_likelihood_ == pytest.approx(-np.log(pulls).sum(), rel=1e-9)
    assert fit.convergence_.n_iter < 15


def test_a_large_heavy_tailed_multiplicative_sample_converges():
    rng, n = np.random.default_rng(0), 110_000
    time, is_whole = 1 + rng.pareto(1, n), rng.random(n) < 0.5
    fit = sh.MultiplicativeNPMLE().fit(np.where(is_whole, time, time * rng.random(n)), is_whole)
    assert fit.convergence_.converged
    assert fit.convergence_.n_iter < 15


@pytest.mark.parametrize("side", ["left", "right"])
def test_long_columns_sort_and_rank_as_in_numpy(side):
    values = np.random.default_rng(0).normal(size=300_000).round(5).clip(-0.5, 1.5)
    ordered, order = sort_with_order(values)
    assert_equal([ordered, order], [np.sort(values), np.argsort(values, kind="stable")])
    for ascending in (ordered[::3].copy(), ordered[[9]], ordered[:0]):
        assert_equal(sorted_ranks(ascending, ordered, side), ascending.searchsorted(ordered, side))


@pytest.mark.parametrize(("seed", "exact"), [(0, 0.1), (1, 0.1), (2, 0.03)])
def test_very_unequal_weights_do_not_stall_the_npmle(seed, exact):
    rng, n = np.random.default_rng(seed), 20_000
    time, first = rng.weibull(1.5, n), rng.uniform(0, 1.5, n)
    ends = np.array([0 * first, first, first + rng.uniform(0, 1, n), np.full(n, np.inf)])
    passed = (ends[1:3] < time).sum(axis=0)
    left, right = np.where(rng.random(n) < exact, time, ends[[passed, passed + 1], np.arange(n)])
    data = sh.Lifetimes.from_intervals(left, right, weights=10 ** rng.uniform(-2, 2, n))
    assert sh.NPMLE().fit(data).convergence_.n_iter < (25 if exact > 0.05 else 100)
