"""Named laws, with and without covariates."""

from typing import Any, ClassVar

import shapehaz as sh

from . import workloads


class Laws:
    params: ClassVar = [["weibull", "lognormal", "gamma", "gompertz"], [100, 10_000, 1_000_000]]
    param_names: ClassVar = ["law", "n"]

    def setup(self, law: Any, n: int) -> None:
        self.rows = workloads.weibull_censored(n, 0)

    def time_fit(self, law: Any, n: int) -> None:
        sh.ParametricHazard(law).fit(*self.rows)

    def peakmem_fit(self, law: Any, n: int) -> None:
        sh.ParametricHazard(law).fit(*self.rows)


class LawInference:
    params: ClassVar = [100, 10_000, 100_000]
    param_names: ClassVar = ["n"]

    def setup(self, n: int) -> None:
        self.data = sh.Lifetimes(*workloads.weibull_censored(n, 0))
        self.visits = sh.Lifetimes.from_intervals(*workloads.two_visits(n, 0))

    def time_fit_and_intervals(self, n: int) -> None:
        sh.ParametricHazard().fit(self.data).quantile_interval(0.1)

    def time_fit_to_visits(self, n: int) -> None:
        sh.ParametricHazard().fit(self.visits)

    def time_ranking(self, n: int) -> None:
        sh.rank_laws(self.data)


class Accelerated:
    params: ClassVar = [1000, 100_000, 1_000_000]
    param_names: ClassVar = ["n"]

    def setup(self, n: int) -> None:
        self.time, self.event, self.x = workloads.cox_censored(n, 0)

    def time_fit(self, n: int) -> None:
        sh.AcceleratedLife().fit(self.time, self.event, covariates=self.x)

    def peakmem_fit(self, n: int) -> None:
        sh.AcceleratedLife().fit(self.time, self.event, covariates=self.x)
