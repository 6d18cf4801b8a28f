"""Time Weibull fits beside their peers: ``python -m benchmarks.jobs.laws [ROWS]``.

The Python peers get a tenth of the rows, and are compared with our time on those. A peer counts
as converged if its log-likelihood is within 0.01 of ours.
"""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import shapehaz as sh

from ..measure import race
from ..report import duration, write_table
from ..suite import workloads
from ..suite.workloads import Floats

Timing = tuple[float, float]  # the seconds and the log-likelihood

_SURVREG = """
suppressMessages(library(survival))
columns <- matrix(readBin("{path}", "double", {count}), nrow = {n})
x <- columns[, -(1:2), drop = FALSE]
y <- Surv(columns[, 1], columns[, 2])
seconds <- system.time(fit <- survreg(if (ncol(x)) y ~ x else y ~ 1))[["elapsed"]]
cat(seconds, format(fit$loglik[2], digits = 15))
"""


def ours(time: Floats, event: Any, x: Floats | None = None) -> float:
    if x is None:
        return sh.ParametricHazard().fit(time, event).log_likelihood_
    return sh.AcceleratedLife().fit(time, event, covariates=x).log_likelihood_


def survreg(time: Floats, event: Any, x: Floats | None = None) -> Timing:
    columns = np.vstack([time, event, *([] if x is None else x.T)])
    with tempfile.TemporaryDirectory() as folder:
        columns.tofile(path := Path(folder) / "rows.bin")
        program = _SURVREG.format(path=path.as_posix(), count=columns.size, n=time.size)
        seconds, value = subprocess.check_output(["Rscript", "-e", program], text=True).split()
    return float(seconds), float(value)


def surpyval(time: Floats, event: Any, x: Floats | None = None) -> Timing:
    peer, censored = importlib.import_module("surpyval"), 1 - event.astype(int)
    start = perf_counter()
    if x is None:
        fit = peer.Weibull.fit(x=time, c=censored)
    else:
        fit = peer.WeibullAFT.fit(x=time, Z=x, c=censored)
    return perf_counter() - start, -float(fit.neg_ll())


def lifelines(time: Floats, event: Any, x: Floats | None = None) -> Timing:
    peer, pandas = map(importlib.import_module, ("lifelines", "pandas"))
    frame = pandas.DataFrame(x).rename(columns=str).assign(time=time, event=event)
    start = perf_counter()
    if x is None:
        fit = peer.WeibullFitter().fit(time, event)
    else:
        fit = peer.WeibullAFTFitter().fit(frame, "time", "event")
    return perf_counter() - start, float(fit.log_likelihood_)


def bytes_a_row(data: Any) -> float:
    """Return the peak of a fit's arrays. Its kernels allocate none of their own."""
    tracemalloc.start()
    ours(*data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / len(data[0])


def beside(peer: Callable[..., Timing], data: Any) -> str:
    is_in_r = peer is survreg
    if not (shutil.which("Rscript") if is_in_r else importlib.util.find_spec(peer.__name__)):
        return "not installed"
    with warnings.catch_warnings(action="ignore"):
        seconds, value = peer(*data)
    ratio = seconds / race(partial(ours, *data), rounds=3)[0]
    verdict = "" if abs(value - ours(*data)) < 0.01 else ", not converged"
    return f"{ratio:.0f} times as long ({duration(seconds)}{verdict})"


def main(n: int = 1_000_000) -> None:
    rows = []
    for name, workload in (
        ("`ParametricHazard`", workloads.weibull_censored),
        ("`AcceleratedLife`", workloads.cox_censored),
    ):
        data, fewer = workload(n, 0), workload(n // 10, 0)
        own = [duration(race(partial(ours, *data), rounds=3)[0]), f"{bytes_a_row(data):.0f}"]
        peers = [beside(survreg, data), beside(surpyval, fewer), beside(lifelines, fewer)]
        rows.append([name, *own, *peers])
    tenth = f"on {n // 10:,} rows"
    header = [
        "Fit",
        "Time",
        "Bytes a row",
        "`survreg`",
        f"SurPyval, {tenth}",
        f"lifelines, {tenth}",
    ]
    write_table("law speed", header, rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
