"""Truncated lifetimes, repair histories and tables of exposures."""

from typing import ClassVar

import shapehaz as sh

from . import workloads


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
