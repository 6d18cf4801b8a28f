"""Intervals for the answers of a fit, tails and forecasts."""

from typing import ClassVar

import numpy as np

import shapehaz as sh

from . import workloads


class Answers:
    params: ClassVar = [["adaptive", "npmle"], [100, 10_000, 100_000]]
    param_names: ClassVar = ["method", "n"]

    def setup(self, method: str, n: int) -> None:
        estimator = sh.AdaptiveHazard() if method == "adaptive" else sh.NPMLE()
        self.fit = estimator.fit(*workloads.weibull_censored(n, 0))
        self.early, self.late = np.asarray(self.fit.quantile([0.1, 0.5])).tolist()

    def time_mean_interval(self, method: str, n: int) -> None:
        self.fit.mean_interval(self.late)

    def time_quantile_interval_given_an_age(self, method: str, n: int) -> None:
        self.fit.quantile_interval(0.1, given=self.early)


class AdaptiveAnswers:
    def setup(self) -> None:
        self.fit = sh.AdaptiveHazard().fit(*workloads.weibull_censored(1000, 0))
        self.shares = np.random.default_rng(0).random(100_000)

    def time_quantile_interval_at_100_000_points(self) -> None:
        self.fit.quantile_interval(self.shares)

    def time_replacement_interval(self) -> None:
        self.fit.replacement_interval(1, 5)

    def time_forecast_of_24_periods(self) -> None:
        end = self.fit.domain_[1]
        self.fit.forecast(end * self.shares, end / 24 * np.arange(1, 25), max_age=end)


class Tails:
    params: ClassVar = ["weibull", "lognormal", "gamma"]
    param_names: ClassVar = ["tail"]

    def setup(self, tail: str) -> None:
        self.columns = workloads.weibull_censored(1000, 0)

    def time_fit(self, tail: str) -> None:
        sh.AdaptiveHazard(tail=tail).fit(*self.columns)
