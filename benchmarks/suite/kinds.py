"""Truncated lifetimes, repair histories and tables of exposures."""

from typing import Any, ClassVar

import shapehaz as sh

from . import workloads

HAZARDS: dict[str, Any] = {
    "step": sh.StepHazard("bathtub"),
    "convex": sh.ConvexHazard(),
    "adaptive": sh.AdaptiveHazard(),
}


class Truncation:
    params: ClassVar = [1000, 10_000, 100_000]
    param_names: ClassVar = ["n"]

    def setup(self, n: int) -> None:
        time, entry, cutoff = workloads.doubly_truncated(n, 0)
        self.data = sh.Lifetimes(time, entry=entry, cutoff=cutoff)

    def time_fit(self, n: int) -> None:
        sh.NPMLE().fit(self.data)

    def time_fit_and_intervals(self, n: int) -> None:
        sh.NPMLE().fit(self.data).confidence_interval([1, 2, 3])

    def peakmem_fit(self, n: int) -> None:
        sh.NPMLE().fit(self.data)


class Repairs:
    params: ClassVar = [100, 10_000, 1_000_000]
    param_names: ClassVar = ["n"]

    def setup(self, n: int) -> None:
        self.columns = workloads.repairs(n, 0)

    def time_mean_count(self, n: int) -> None:
        sh.MeanCumulative().fit(sh.Histories(*self.columns)).standard_error(1)

    def time_convex_rate(self, n: int) -> None:
        sh.ConvexHazard().fit(sh.Histories(*self.columns))

    def peakmem_mean_count(self, n: int) -> None:
        sh.MeanCumulative().fit(sh.Histories(*self.columns))


class Bands:
    params: ClassVar = [list(HAZARDS), [100, 1000, 10_000]]
    param_names: ClassVar = ["estimator", "n"]

    def setup(self, estimator: str, n: int) -> None:
        left, right, failures, exposure = workloads.exposure_table(n)
        self.data = sh.Exposures(left, right, failures=failures, exposure=exposure)

    def time_fit(self, estimator: str, n: int) -> None:
        HAZARDS[estimator].fit(self.data)

    def peakmem_fit(self, estimator: str, n: int) -> None:
        HAZARDS[estimator].fit(self.data)
