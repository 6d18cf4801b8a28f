"""Competing causes."""

from typing import Any, ClassVar

import numpy as np

import shapehaz as sh

from . import workloads

TIMES = np.linspace(0.1, 2, 100)


def incidences(time: Any, event: Any, cause: Any, estimator: Any = None) -> object:
    """Fit, and for Aalen and Johansen's estimate find every cause's intervals too."""
    fit = sh.CompetingRisks(estimator).fit(time, event, cause=cause)
    return fit.table(TIMES) if estimator is None else fit


def from_visits(left: Any, right: Any, cause: Any) -> object:
    return sh.CompetingRisks().fit(sh.Lifetimes.from_intervals(left, right), cause=cause)


class Causes:
    params: ClassVar = [["aalen-johansen", "adaptive", "npmle"], [100, 10_000, 100_000]]
    param_names: ClassVar = ["method", "n"]

    def setup(self, method: str, n: int) -> None:
        draw = workloads.three_causes_visits if method == "npmle" else workloads.three_causes
        self.columns = draw(n, 0)

    def time_fit(self, method: str, n: int) -> None:
        if method == "npmle":
            from_visits(*self.columns)
        else:
            incidences(*self.columns, sh.AdaptiveHazard() if method == "adaptive" else None)


class Gray:
    params: ClassVar = [100, 10_000, 1_000_000]
    param_names: ClassVar = ["n"]

    def setup(self, n: int) -> None:
        self.time, self.event, self.cause = workloads.three_causes(n, 0)

    def time_test(self, n: int) -> None:
        sh.gray_test(self.time, self.event, cause=self.cause, of=0, groups=np.arange(n) % 2)
