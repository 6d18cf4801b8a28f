"""Proportional hazards, the log-rank test and the adaptive hazard."""

from typing import ClassVar

import shapehaz as sh

from . import workloads

BASELINES = {
    "free": None,
    "step": sh.StepHazard("increasing"),
    "convex": sh.ConvexHazard(),
    "adaptive": sh.AdaptiveHazard(),
}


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
