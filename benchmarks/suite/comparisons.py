"""The log-rank test's options, and the contrasts of groups."""

from typing import Any, ClassVar

import numpy as np

import shapehaz as sh

from .regression import _lifetimes

OPTIONS = ["1,000 groups", "Pairs as strata", "Weighting (1, 0)", "Clusters of 5"]


def arguments_of(option: str, n: int) -> dict[str, Any]:
    """Return the labels and the options of a log-rank test of n rows."""
    index = np.arange(n)
    extras: list[dict[str, Any]] = [
        {"groups": index % 1000},
        {"strata": index // 2},
        {"weighting": (1, 0)},
        {"cluster": index // 5},
    ]
    return {"groups": index % 2} | dict(zip(OPTIONS, extras, strict=True)).get(option, {})


class LogRank:
    params: ClassVar = [OPTIONS, ["cox_censored", "cox_visits"], [10_000, 100_000]]
    param_names: ClassVar = ["option", "workload", "n"]

    def setup(self, option: str, workload: str, n: int) -> None:
        self.data, self.arguments = _lifetimes(workload, n)[0], arguments_of(option, n)

    def time_test(self, *params: object) -> None:
        sh.logrank_test(self.data, **self.arguments)

    def peakmem_test(self, *params: object) -> None:
        sh.logrank_test(self.data, **self.arguments)


class Contrasts:
    params: ClassVar = [[2, 20], ["cox_censored", "cox_visits"], [1000, 100_000]]
    param_names: ClassVar = ["groups", "workload", "n"]

    def setup(self, groups: int, workload: str, n: int) -> None:
        self.data, self.groups = _lifetimes(workload, n)[0], np.arange(n) % groups

    def time_table(self, *params: object) -> None:
        sh.compare_groups(self.data, groups=self.groups).table()

    def time_pairwise_tests(self, *params: object) -> None:
        sh.compare_groups(self.data, groups=self.groups).pairwise_tests()
