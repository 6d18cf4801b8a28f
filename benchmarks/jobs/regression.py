"""Time strata, robust errors and large factors: ``python -m benchmarks.jobs.regression``."""

import shutil
import subprocess
import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import shapehaz as sh

from ..measure import race
from ..report import duration, write_table
from ..suite.regression import DESIGNS, labels_of
from ..suite.workloads import cox_censored

N_ROWS, N_FACTOR_ROWS = 10**6, 10**5
_PATIENCE = 30  # seconds
# The columns of the file are the time, the event, a label, and the covariates.
_COXPH = """
library(survival)
rows <- matrix(readBin("{path}", "double", {size}), ncol = 13, byrow = TRUE)
y <- Surv(rows[, 1], rows[, 2]); label <- rows[, 3]; x <- rows[, -(1:3)]
cat(system.time(fit <- coxph(y ~ x {rest}))[["elapsed"]], fit$iter, coef(fit)[1], vcov(fit)[1])
"""
_IN_R = {
    "plain": "",
    "10 strata": "+ strata(label)",
    "matched pairs": "+ strata(label)",
    "robust": ", robust = TRUE",
    "clusters of 2": "+ cluster(label)",
}


def coxph(columns: list[Any], design: str, fit: sh.ProportionalHazards) -> float:
    """Return R's seconds, after checking that it reached the same fit, or inf if it is slow."""
    rows = np.column_stack(columns).astype(float)
    with tempfile.TemporaryDirectory() as folder:
        rows.tofile(path := Path(folder, "rows"))
        code = _COXPH.format(path=path, size=rows.size, rest=_IN_R[design])
        try:
            printed = subprocess.check_output(["Rscript", "-e", code], timeout=_PATIENCE)
        except subprocess.TimeoutExpired:
            return np.inf
    seconds, n_iter, *found = map(float, printed.split())
    if n_iter >= 20 or not np.allclose(found, [fit.coef_[0], fit.covariance_[0, 0]], 1e-3, 0):
        raise RuntimeError(f"coxph reached another fit for {design}: {found}.")
    return seconds


def peak_bytes(job: Callable[[], object]) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    time, event, x = cox_censored(N_ROWS, 0)
    rows = []
    for design in DESIGNS:
        model, labels = (
            sh.ProportionalHazards(robust=design == "robust" or None),
            labels_of(design, N_ROWS),
        )

        def job(model: Any = model, labels: Any = labels) -> object:
            return model.fit(time, event, covariates=x, **labels)

        (seconds,), label = race(job, rounds=3), next(iter(labels.values()), 0 * time)
        peer = coxph([time, event, label, x], design, model) if shutil.which("Rscript") else None
        compared = f"over {_PATIENCE} s" if peer == np.inf else ""
        if peer and not compared:
            compared = f"{duration(peer)}, or {peer / seconds:.0f} times as long"
        rows.append(
            [
                f"Cox's model: {design}",
                duration(seconds),
                f"{peak_bytes(job) / N_ROWS:.0f}",
                compared,
            ]
        )

    fits = [sh.ProportionalHazards().fit(time, event, covariates=x) for _ in range(3)]
    seconds, sort = race(lambda: fits.pop().concordance_, lambda: np.argsort(time), rounds=3)
    rows.append(
        ["`concordance_`", f"{duration(seconds)}, or {seconds / sort:.1f} argsorts", "", ""]
    )

    time, event, x = cox_censored(N_FACTOR_ROWS, 0)
    columns = {f"x{j}": column for j, column in enumerate(x.T)}
    columns["site"] = np.random.default_rng(0).integers(200, size=N_FACTOR_ROWS)

    def with_factor() -> object:
        return sh.ProportionalHazards().fit(time, event, covariates=columns, reference={"site": 0})

    name = f"With a factor of 200 levels, on {N_FACTOR_ROWS:,} rows"
    size = peak_bytes(with_factor) / N_FACTOR_ROWS
    rows.append([name, duration(race(with_factor, rounds=3)[0]), f"{size:.0f}", ""])
    header = [f"`cox_censored`, {N_ROWS:,} rows", "Time", "Bytes a row", "R's `coxph`"]
    write_table("regression jobs", header, rows)


if __name__ == "__main__":
    main()
