"""Proportional hazards, the log-rank test and the adaptive hazard."""

import importlib.util
from typing import Any, ClassVar

import numpy as np

import shapehaz as sh

from . import workloads

BASELINES = {
    "free": None,
    "step": sh.StepHazard("increasing"),
    "convex": sh.ConvexHazard(),
    "adaptive": sh.AdaptiveHazard(),
}
DESIGNS = ("plain", "10 strata", "matched pairs", "robust", "clusters of 2")


def _lifetimes(workload: str, n: int) -> tuple[sh.Lifetimes, workloads.Floats]:
    first, second, covariates = getattr(workloads, workload)(n, 0)
    make = sh.Lifetimes if second.dtype == bool else sh.Lifetimes.from_intervals
    return make(first, second), covariates


class Regression:
    params: ClassVar = [list(BASELINES), ["cox_censored", "cox_visits"], [100, 10_000, 100_000]]
    param_names: ClassVar = ["baseline", "workload", "n"]
    timeout = 300

    def setup(self, baseline: str, workload: str, n: int) -> None:
        self.data, self.covariates = _lifetimes(workload, n)
        self.model = sh.ProportionalHazards(BASELINES[baseline])

    def time_fit(self, *params: object) -> None:
        self.model.fit(self.data, covariates=self.covariates)

    def peakmem_fit(self, *params: object) -> None:
        self.model.fit(self.data, covariates=self.covariates)


def labels_of(design: str, n: int) -> dict[str, Any]:
    rows = np.arange(n)
    return {
        "10 strata": {"strata": rows % 10},
        "matched pairs": {"strata": rows // 2},
        "clusters of 2": {"cluster": rows // 2},
    }.get(design, {})


class Designs:
    params: ClassVar = [list(DESIGNS), [100, 10_000, 1_000_000]]
    param_names: ClassVar = ["design", "n"]

    def setup(self, design: str, n: int) -> None:
        self.data, covariates = _lifetimes("cox_censored", n)
        self.model = sh.ProportionalHazards(robust=design == "robust" or None)
        self.columns = {"covariates": covariates, **labels_of(design, n)}

    def time_fit(self, *params: object) -> None:
        self.model.fit(self.data, **self.columns)

    def time_checks(self, *params: object) -> None:
        fit = self.model.fit(self.data, **self.columns)
        fit.concordance_, fit.residuals("dfbeta")


class Varying:
    params: ClassVar = [["cox_censored", "cox_visits"], [100, 10_000, 100_000]]
    param_names: ClassVar = ["workload", "n"]

    def setup(self, workload: str, n: int) -> None:
        self.data, self.covariates = _lifetimes(workload, n)

    def time_fit(self, *params: object) -> None:
        sh.ProportionalHazards(varying=["x0"]).fit(self.data, covariates=self.covariates)


def through_sklearn(time: workloads.Floats, event: Any, x: workloads.Floats) -> Any:
    from shapehaz.sklearn import HazardRegressor

    return HazardRegressor().fit(x, np.rec.fromarrays([event, time], names="event,time"))


class ScikitLearn:
    params: ClassVar = [100, 10_000, 1_000_000]
    param_names: ClassVar = ["n"]

    def setup(self, n: int) -> None:
        if not importlib.util.find_spec("sklearn"):
            raise NotImplementedError  # by which asv skips a benchmark
        self.columns = workloads.cox_censored(n, 0)

    def time_fit(self, n: int) -> None:
        through_sklearn(*self.columns)


class OneSample:
    params: ClassVar = [["cox_censored", "cox_visits"], [100, 10_000, 1_000_000]]
    param_names: ClassVar = ["workload", "n"]

    def setup(self, workload: str, n: int) -> None:
        self.data, covariates = _lifetimes(workload, n)
        self.groups = covariates[:, 0] > 0

    def time_adaptive(self, *params: object) -> None:
        sh.AdaptiveHazard().fit(self.data).quantile_interval(0.1)

    def time_logrank(self, *params: object) -> None:
        sh.logrank_test(self.data, groups=self.groups)
