"""Hazards from right-censored data."""

from typing import Any

import numpy as np

import shapehaz as sh
from shapehaz._util.limit_laws import critical_value

from . import workloads

SIZES = (100, 10_000, 1_000_000)


class Convex:
    params = (("bathtub", "weibull_censored"), SIZES)
    param_names = ("workload", "n")

    def setup(self, workload: str, n: int) -> None:
        self.data = getattr(workloads, workload)(n, 0)

    def time_likelihood(self, workload: str, n: int) -> None:
        sh.ConvexHazard().fit(*self.data)

    def time_least_squares(self, workload: str, n: int) -> None:
        sh.ConvexHazardLSE().fit(*self.data)

    def time_argsort(self, workload: str, n: int) -> None:
        np.argsort(self.data[0])

    def peakmem_likelihood(self, workload: str, n: int) -> None:
        sh.ConvexHazard().fit(*self.data)

    def track_iterations(self, workload: str, n: int) -> int:
        return sh.ConvexHazard().fit(*self.data).convergence_.n_iter

    def track_knots(self, workload: str, n: int) -> int:
        return sh.ConvexHazard().fit(*self.data).knots_.size


class Adaptive:
    params = ((None, "bathtub"), SIZES)
    param_names = ("shape", "n")

    def setup(self, shape: Any, n: int) -> None:
        self.data = workloads.weibull_censored(n, 0)

    def time_fit(self, shape: Any, n: int) -> None:
        sh.AdaptiveHazard(shape).fit(*self.data)

    def time_fit_and_100_intervals(self, shape: Any, n: int) -> None:
        sh.AdaptiveHazard(shape).fit(*self.data).confidence_interval(np.linspace(0.1, 1.5, 100))


class Shapes:
    params = (SIZES,)
    param_names = ("n",)

    def setup(self, n: int) -> None:
        self.data = workloads.weibull_censored(n, 0)

    def time_check(self, n: int) -> None:
        sh.check_shapes(*self.data)

    def time_convex_band(self, n: int) -> None:
        sh.ConvexHazard().fit(*self.data).confidence_band()


class Step:
    params = (("increasing", "bathtub", "unimodal"), SIZES)
    param_names = ("shape", "n")

    def setup(self, shape: Any, n: int) -> None:
        self.data = workloads.weibull_censored(n, 0)
        self.times = np.linspace(0.2, 1.8, 1000)
        critical_value("banerjee-wellner", 0.95)  # loads the limit law

    def time_fit(self, shape: Any, n: int) -> None:
        sh.StepHazard(shape).fit(*self.data)

    def time_fit_and_1000_intervals(self, shape: Any, n: int) -> None:
        sh.StepHazard(shape).fit(*self.data).confidence_interval(self.times)

    def peakmem_fit(self, shape: Any, n: int) -> None:
        sh.StepHazard(shape).fit(*self.data)


class Smooth:
    params = (("KernelHazard", "PenalizedHazard", "StepHazardLSE"), SIZES)
    param_names = ("estimator", "n")

    def setup(self, estimator: str, n: int) -> None:
        self.data = workloads.weibull_censored(n, 0)
        self.times = np.linspace(0, 1.5, 10_000)

    def time_fit_and_evaluate(self, estimator: str, n: int) -> None:
        getattr(sh, estimator)().fit(*self.data).hazard(self.times)

    def peakmem_fit(self, estimator: str, n: int) -> None:
        getattr(sh, estimator)().fit(*self.data)
