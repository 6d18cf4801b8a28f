"""Fits to interval-censored data."""

import shapehaz as sh

from . import workloads


class NPMLE:
    params = (
        ("doubly_censored", "two_visits", "partly_exact", "narrow"),
        (100, 10_000, 1_000_000),
    )
    param_names = ("workload", "n")

    def setup(self, workload: str, n: int) -> None:
        self.ends = getattr(workloads, workload)(n, 0)

    def fit(self) -> sh.NPMLE:
        return sh.NPMLE().fit(sh.Lifetimes.from_intervals(*self.ends))

    def time_fit(self, workload: str, n: int) -> None:
        self.fit()

    def peakmem_fit(self, workload: str, n: int) -> None:
        self.fit()

    def track_iterations(self, workload: str, n: int) -> int:
        return self.fit().convergence_.n_iter


class Multiplicative:
    params = ((100, 10_000, 1_000_000),)
    param_names = ("n",)

    def setup(self, n: int) -> None:
        self.columns = workloads.weibull_censored(n, 0)

    def time_fit(self, n: int) -> None:
        sh.MultiplicativeNPMLE().fit(*self.columns)


class Tables:
    params = (("two_visits", "partly_exact"), (1000, 100_000))
    param_names = ("workload", "n")

    def setup(self, workload: str, n: int) -> None:
        self.data = sh.Lifetimes.from_intervals(*getattr(workloads, workload)(n, 0))

    def time_fit_and_table(self, workload: str, n: int) -> None:
        sh.NPMLE().fit(self.data).table()


class Methods:
    params = (("em", "hybrid", "newton"),)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        self.data = sh.Lifetimes.from_intervals(*workloads.doubly_censored(1000, 0))

    def time_fit(self, method: str) -> None:
        sh.NPMLE(method=method).fit(self.data)

    def track_iterations(self, method: str) -> int:
        return sh.NPMLE(method=method).fit(self.data).convergence_.n_iter


class Band:
    params = ((1, 2),)
    param_names = ("n_jobs",)

    def setup(self, n_jobs: int) -> None:
        self.fit = sh.NPMLE().fit(sh.Lifetimes.from_intervals(*workloads.doubly_censored(5000, 0)))

    def time_1000_resamples(self, n_jobs: int) -> None:
        self.fit.confidence_band(rng=0, n_jobs=n_jobs)


class InspectedHazards:
    params = ((1000, 10_000),)
    param_names = ("n",)

    def setup(self, n: int) -> None:
        self.data = sh.Lifetimes.from_intervals(*workloads.two_visits(n, 0))

    def time_convex(self, n: int) -> None:
        sh.ConvexHazard().fit(self.data)

    def time_adaptive(self, n: int) -> None:
        sh.AdaptiveHazard().fit(self.data)

    def time_step_bathtub(self, n: int) -> None:
        sh.StepHazard("bathtub").fit(self.data)


class LateEntry:
    params = ((1000, 100_000),)
    param_names = ("n",)

    def setup(self, n: int) -> None:
        left, right, entry = workloads.truncated_visits(n, 0)
        self.data = sh.Lifetimes.from_intervals(left, right, entry=entry)

    def time_npmle(self, n: int) -> None:
        sh.NPMLE().fit(self.data)


class LifeTables:
    params = ((400, 4000, 40_000),)
    param_names = ("n",)

    def setup(self, n: int) -> None:
        left, right, weights = workloads.life_table(n)
        self.data = sh.Lifetimes.from_intervals(left, right, weights=weights)

    def time_convex(self, n: int) -> None:
        sh.ConvexHazard().fit(self.data)

    def time_step_bathtub(self, n: int) -> None:
        sh.StepHazard("bathtub").fit(self.data)
