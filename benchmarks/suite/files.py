"""Reading text with numbers and with timestamps."""

import io
from typing import Any, ClassVar

import numpy as np

import shapehaz as sh

from . import workloads

DATED = {"start": "installed", "end": "removed"}


def numbered_rows(n: int) -> dict[str, Any]:
    time, event = workloads.weibull_censored(n, 0)
    return {"time": time, "event": event.astype(int)}


def dated_rows(n: int) -> dict[str, Any]:
    time, event = workloads.weibull_censored(n, 0)
    start = np.datetime64("2015-01-01", "s") + np.random.default_rng(0).integers(0, 10**8, n)
    end = start + np.ceil(time / time.mean() * 10**7).astype(int)
    return {"installed": start, "removed": end, "event": event.astype(int)}


class Reading:
    params: ClassVar = ([1000, 10**5, 10**6], ["numbers", "timestamps"])
    param_names: ClassVar = ("n", "cells")

    def setup(self, n: int, cells: str) -> None:
        columns = numbered_rows(n) if cells == "numbers" else dated_rows(n)
        rows = zip(*(values.astype(str) for values in columns.values()), strict=True)
        self.content = "\n".join(map(",".join, [columns, *rows])).encode()
        self.options: dict[str, Any] = {} if cells == "numbers" else DATED

    def time_read(self, n: int, cells: str) -> None:
        sh.read_lifetimes(io.BytesIO(self.content), **self.options)
