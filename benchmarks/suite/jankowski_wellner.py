"""Jankowski and Wellner's comparison of grids. The study prints the same runs."""

from functools import partial
from typing import Any

import numpy as np

import shapehaz as sh

from .workloads import bathtub

METHODS = {
    "grid 100": {"method": "grid"},
    "gridless 100": {"method": "gridless"},
    "grid 1,000": {"method": "grid", "grid_size": 1000},
    "exact": {},
}
ESTIMATORS = {
    "likelihood": sh.ConvexHazard,
    "least squares": partial(sh.ConvexHazardLSE, upper=0.8),
}


def samples() -> list[sh.Lifetimes]:
    return [sh.Lifetimes(*bathtub(100, seed)) for seed in range(20)]


def estimator(criterion: str, method: str) -> Any:
    return ESTIMATORS[criterion](**METHODS[method])


def gaps(criterion: str, method: str) -> list[float]:
    return [estimator(criterion, method).fit(data).convergence_.gap for data in samples()]


class Grids:
    params = (tuple(ESTIMATORS), tuple(METHODS))
    param_names = ("criterion", "method")

    def setup(self, criterion: str, method: str) -> None:
        self.estimator, self.samples = estimator(criterion, method), samples()

    def time_twenty_fits(self, criterion: str, method: str) -> None:
        for data in self.samples:
            self.estimator.fit(data)

    def track_median_gap(self, criterion: str, method: str) -> float:
        return float(np.median(gaps(criterion, method)))

    def track_mean_iterations(self, criterion: str, method: str) -> float:
        return float(
            np.mean([self.estimator.fit(data).convergence_.n_iter for data in self.samples])
        )
