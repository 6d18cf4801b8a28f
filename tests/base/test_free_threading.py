"""Threads may fit at once and query one shared fit, with the GIL or without it."""

import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_equal
from support.marks import allows_poor_coverage, allows_wrong_shape

import shapehaz as sh

N_THREADS = 4
TIMES = np.array([0.6, 1.0])

_rng = np.random.default_rng(0)
X = _rng.normal(size=(400, 2))
TIME, IS_EXACT, WIDTH = _rng.weibull(2, 400), _rng.random(400) < 0.7, _rng.uniform(0.1, 0.4, 400)
CAUSE = _rng.integers(1, 3, 400)


def censored():
    return sh.Lifetimes(TIME, IS_EXACT)


def inspected(**columns):
    return sh.Lifetimes.from_intervals(TIME, TIME + WIDTH * (X[:, 0] < 1), **columns)


def intervals(fit, shift):
    return fit.survival(TIMES + shift), fit.confidence_interval(TIMES + shift)


def incidences(fit, shift):
    return fit.incidence(TIMES + shift, 1), fit.incidence_interval(TIMES + shift, 1)


def subjects(fit, shift):
    subject = fit.at([shift, 1])
    return fit.standard_error_, subject.survival_interval(TIMES), fit.predict_survival(X, TIMES)


def regression(baseline, sample):
    return sh.ProportionalHazards(baseline).fit(sample(), covariates=X), subjects


CASES = {
    "adaptive": lambda: (sh.AdaptiveHazard().fit(censored()), intervals),
    "convex": lambda: (sh.ConvexHazard().fit(censored()), intervals),
    "step": lambda: (sh.StepHazard("increasing").fit(censored()), intervals),
    "npmle": lambda: (sh.NPMLE().fit(inspected()), intervals),
    "npmle, entry": lambda: (sh.NPMLE().fit(inspected(entry=TIME * WIDTH)), intervals),
    "npmle, cutoff": lambda: (
        sh.NPMLE().fit(sh.Lifetimes(TIME, cutoff=TIME + 3 * WIDTH)),
        intervals,
    ),
    "weibull": lambda: (sh.ParametricHazard().fit(inspected()), intervals),
    "causes": lambda: (sh.CompetingRisks().fit(censored(), cause=CAUSE), incidences),
    "cox": partial(regression, None, censored),
    "cox, intervals": partial(regression, None, inspected),
    "cox, adaptive": partial(regression, sh.AdaptiveHazard(), censored),
}


def at_once(task):
    barrier = threading.Barrier(N_THREADS, timeout=600)

    def start(index):
        barrier.wait()
        return task(index)

    with ThreadPoolExecutor(N_THREADS) as pool:
        return list(pool.map(start, range(N_THREADS)))


@allows_poor_coverage
@allows_wrong_shape
@pytest.mark.parametrize("case", CASES)
def test_threads_get_the_answers_of_one_thread(case):
    alone, query = CASES[case]()
    expected = [query(alone, index / 50) for index in range(N_THREADS)]
    assert_equal(at_once(lambda index: query(CASES[case]()[0], index / 50)), expected)
    # No query has been made of this fit, so the threads also race to fill its caches.
    shared, _ = CASES[case]()
    assert_equal(at_once(lambda index: query(shared, index / 50)), expected)


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs free threading")
def test_no_kernel_turns_the_gil_back_on(monkeypatch):
    monkeypatch.delenv("PYTHON_GIL", raising=False)
    program = """
import importlib, pkgutil, sys, shapehaz._core as core
for module in pkgutil.walk_packages(core.__path__, "shapehaz._core."):
    importlib.import_module(module.name)
assert "shapehaz._core._cython_runtime" in sys.modules and not sys._is_gil_enabled()
"""
    subprocess.run([sys.executable, "-P", "-c", program], check=True)
    assert not sys._is_gil_enabled(), "A library has turned it on, so these tests prove less."
