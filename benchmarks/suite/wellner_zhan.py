"""The iterations and times of Wellner and Zhan's Tables 1 to 4. The study prints the same runs."""

import itertools
import time
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

import shapehaz as sh
from shapehaz._npmle.solver.iteration import NpmleOptions

from .workloads import doubly_censored

SIZES = (500, 1000, 1500, 2000, 2500, 3000, 4000, 5000)
# Each table's stopping rule, and the two order statistics of 20 that censor its samples.
TABLES = {2: ("fenchel", (5, 16)), 3: ("likelihood", (5, 16)), 4: ("fenchel", (8, 12))}
# The kinds of the five observations in Table 1.
DESIGNS = {
    "Empirical": ("exact",) * 5,
    "Kaplan-Meier": ("exact",) * 2 + ("right",) * 3,
    "Interval, case 1": ("right",) * 3 + ("left",) * 2,
    "Double": ("exact", "exact", "right", "right", "left"),
}


class _WithHalfRule(sh.NPMLE):
    """Can also stop on the first half of the Fenchel rule, as the authors' code seems to have."""

    def _options(self) -> NpmleOptions:
        options = NpmleOptions.checked(self.method, self.tol, self.max_iter)
        return options._replace(stop=self.stop, start=self.start)


def equal_masses(data: sh.Lifetimes) -> NDArray[np.float64]:
    """Return the paper's start for distinct times, without the trivial ones at both ends."""
    is_left, is_right = data.left <= 0, data.right == np.inf
    order = np.argsort(np.where(is_right, data.left, data.right))
    first, last = np.flatnonzero(~is_right[order]), np.flatnonzero(~is_left[order])[-1]
    size = last + is_right[order[last]] + 1 - first[0]
    return np.clip((np.arange(1, len(data) + 1) - first[0]) / size, 0, 1)


def run(method: Any, data: sh.Lifetimes, stop: Any) -> tuple[int, float]:
    """Return the iterations and seconds from the paper's start; Newton uses its own."""
    start = None if method == "newton" else equal_masses(data)
    estimator = _WithHalfRule(method=method, stop=stop, tol=1e-7, start=start)
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=sh.ConvergenceWarning):
        estimator.fit(data)
    return estimator.convergence_.n_iter, time.perf_counter() - began


def small_counts(design: str, method: str, stop: str) -> NDArray[np.int64]:
    """Return the iterations, at least 1, for every order of a design's five observations.

    As in the paper, leading right-censored and trailing left-censored ones are dropped.
    """
    counts = []
    for order in sorted(set(itertools.permutations(DESIGNS[design]))):
        kinds = list(itertools.dropwhile(lambda kind: kind == "right", order))
        while kinds and kinds[-1] == "left":
            kinds.pop()
        count = 0
        if kinds:
            data = sh.Lifetimes.doubly_censored(range(1, len(kinds) + 1), kinds)
            count = run(method, data, stop)[0]
        counts.append(max(count, 1))
    return np.array(counts)


def deviation(counts: NDArray[np.int64]) -> float:
    return float(counts.std(ddof=1)) if counts.size > 1 else 0.0


def samples(table: int, n: int) -> list[sh.Lifetimes]:
    ranks = TABLES[table][1]
    return [sh.Lifetimes.from_intervals(*doubly_censored(n, seed, *ranks)) for seed in range(5)]


class Table1:
    params = (tuple(DESIGNS), ("icm", "hybrid", "em", "newton"), ("fenchel", "half-fenchel"))
    param_names = ("censoring", "method", "stop")

    def track_mean_iterations(self, design: str, method: str, stop: str) -> float:
        return float(small_counts(design, method, stop).mean())

    def track_deviation(self, design: str, method: str, stop: str) -> float:
        return deviation(small_counts(design, method, stop))

    def time_all_orders(self, design: str, method: str, stop: str) -> None:
        small_counts(design, method, stop)


class _LargeSamples:
    table: int
    param_names = ("n", "method", "stop")
    timeout = 300

    def setup(self, n: int, method: str, stop: str) -> None:
        self.samples = samples(self.table, n)

    def track_iterations(self, n: int, method: str, stop: str) -> float:
        return float(np.mean([run(method, data, stop)[0] for data in self.samples]))

    def time_five_fits(self, n: int, method: str, stop: str) -> None:
        for data in self.samples:
            run(method, data, stop)


class Table2(_LargeSamples):
    table, params = 2, (SIZES, ("em", "hybrid", "newton"), ("fenchel", "half-fenchel"))


class Table3(_LargeSamples):
    table, params = 3, (SIZES, ("em", "hybrid", "newton"), ("likelihood",))


class Table4(_LargeSamples):
    table, params = 4, Table2.params
