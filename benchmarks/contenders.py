"""Our fits and the peers', behind one interface: two arrays in, a way to score the fit out."""

import functools
import importlib.util
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import shapehaz as sh

from .suite.workloads import Floats

Score = Callable[[], float]
# Log-likelihoods this close are the same answer. It is our default tolerance at 10**7 rows.
AGREEMENT = 0.01


def disagreement(theirs: float, ours: float) -> str | None:
    """Return what to report in place of a peer's time, unless it reached our log-likelihood."""
    return None if abs(theirs - ours) <= AGREEMENT else f"another answer, {theirs - ours:+.1e}"


def our_convex(time, event):
    fit = sh.ConvexHazard().fit(time, event)
    return lambda: fit.log_likelihood_


def our_step(time, event):
    fit = sh.StepHazard("increasing").fit(time, event)
    return lambda: fit.log_likelihood_


def our_npmle(left, right):
    fit = sh.NPMLE().fit(sh.Lifetimes.from_intervals(left, right))
    return lambda: fit.log_likelihood_


def our_inspected_convex(left, right):
    return our_convex(sh.Lifetimes.from_intervals(left, right), None)


def our_inspected_step(left: Floats, right: Floats, shape: Any = "increasing") -> Score:
    fit = sh.StepHazard(shape).fit(sh.Lifetimes.from_intervals(left, right))
    return lambda: fit.log_likelihood_


def our_entered_npmle(left: Floats, right: Floats, entry: Floats) -> Score:
    fit = sh.NPMLE().fit(sh.Lifetimes.from_intervals(left, right, entry=entry))
    return lambda: fit.log_likelihood_


def our_truncated_npmle(time: Floats, entry: Floats, cutoff: Floats) -> Score:
    fit = sh.NPMLE().fit(sh.Lifetimes(time, entry=entry, cutoff=cutoff))
    return lambda: fit.log_likelihood_


def our_mean_count(system: Any, time: Floats, event: Any) -> Score:
    error = sh.MeanCumulative().fit(sh.Histories(system, time, event)).standard_error(1)
    return lambda: float(error)


def our_banded_step(left: Floats, right: Floats, failures: Floats, exposure: Floats) -> Score:
    data = sh.Exposures(left, right, failures=failures, exposure=exposure)
    fit = sh.StepHazard("bathtub").fit(data)
    return lambda: fit.log_likelihood_


def our_cox(time: Any, event: Any, covariates: Floats, baseline: Any = None) -> Score:
    fit = sh.ProportionalHazards(baseline).fit(time, event, covariates=covariates)
    return lambda: fit.log_likelihood_


def our_inspected_cox(left: Floats, right: Floats, covariates: Floats) -> Score:
    return our_cox(sh.Lifetimes.from_intervals(left, right), None, covariates)


def scipy_step(time, event):
    from scipy.optimize import isotonic_regression

    order = np.argsort(time)
    failed = event[order]
    exposure = np.diff(time[order], prepend=0) * np.arange(time.size, 0, -1)
    hazard = isotonic_regression(failed / exposure, weights=exposure).x
    return lambda: np.log(hazard[failed]).sum() - hazard @ exposure


def surpyval_npmle(left, right):
    from surpyval import Turnbull

    with warnings.catch_warnings(action="ignore"):
        fit = Turnbull.fit(xl=left, xr=right, turnbull_estimator="Kaplan-Meier")
    return lambda: interval_log_likelihood(fit.x, fit.R, left, right)


def surpyval_entered_npmle(left: Floats, right: Floats, entry: Floats) -> Score:
    from surpyval import Turnbull

    with warnings.catch_warnings(action="ignore"):
        fit = Turnbull.fit(xl=left, xr=right, tl=entry, turnbull_estimator="Kaplan-Meier")
    log_likelihood = functools.partial(interval_log_likelihood, fit.x, fit.R)
    return lambda: log_likelihood(left, right) - log_likelihood(entry, np.inf)


def surpyval_truncated_npmle(time: Floats, entry: Floats, cutoff: Floats) -> Score:
    from surpyval import Turnbull

    with warnings.catch_warnings(action="ignore"):
        fit = Turnbull.fit(x=time, tl=entry, tr=cutoff, turnbull_estimator="Kaplan-Meier")
    log_likelihood = functools.partial(interval_log_likelihood, fit.x, fit.R)
    return lambda: log_likelihood(time, time) - log_likelihood(entry, cutoff)


def lifelines_npmle(left, right):
    from lifelines.fitters.npmle import npmle

    with warnings.catch_warnings(action="ignore"):
        mass, intervals = npmle(left, right)
    ends = np.array([interval.right for interval in intervals])
    return lambda: interval_log_likelihood(ends, 1 - np.cumsum(mass), left, right)


def survival_npmle(left: Floats, right: Floats) -> Score:
    from survival.interval import turnbull

    # R's codes: 0 right-censored, 1 exact, 3 in an interval. A left-censored row is an interval
    # from 0, since with its own code, 2, the fit to doubly censored data is far from the maximum.
    status = np.select([right == np.inf, left == right], [0, 1], 3)
    fit = turnbull(left, np.where(status == 3, right, left), status, timefix=False, se_fit=False)
    (curve,) = fit.curves
    return lambda: interval_log_likelihood(curve.time, curve.surv, left, right)


def survival_cox(time: Floats, event: Any, covariates: Floats) -> Score:
    from survival.regression import coxph_fit

    fit = coxph_fit(time, event.astype(np.int32), covariates)
    return lambda: fit.loglik[-1]


def lifelines_cox(time: Floats, event: Any, covariates: Floats) -> Score:
    import pandas as pd
    from lifelines import CoxPHFitter

    frame = pd.DataFrame(covariates).rename(columns=str).assign(time=time, event=event)
    with warnings.catch_warnings(action="ignore"):
        fit = CoxPHFitter().fit(frame, "time", "event")
    return lambda: fit.log_likelihood_


def interval_log_likelihood(times, survival, left, right):
    steps = np.append(1, survival)
    before = np.where(left == right, np.nextafter(left, -np.inf), left)
    alive = [steps[np.searchsorted(times, t, side="right")] for t in (before, right)]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(alive[0] - np.where(right < np.inf, alive[1], 0)).sum()


_R_PROGRAM = """
suppressMessages(library(npsurv))
ends <- matrix(readBin("{path}", "double", {count}), ncol = 2)
data <- if (all(ends[, 1] == ends[, 2])) ends[, 1] else data.frame(L = ends[, 1], R = ends[, 2])
before <- sum(gc(reset = TRUE)[, 2])
seconds <- system.time(fit <- {call})[["elapsed"]]
cat(seconds, format(fit$ll, digits = 15), (sum(gc()[, 6]) - before) * 2^20)
"""


def run_npsurv(call, first, second):
    """Return the seconds, the log-likelihood and the peak bytes of a call, measured inside R."""
    if second.dtype == bool:
        second = np.where(second, first, np.inf)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ends.bin"
        np.concatenate([first, second]).tofile(path)
        program = _R_PROGRAM.format(path=path.as_posix(), count=2 * first.size, call=call)
        run = subprocess.run(
            ["Rscript", "-e", program], capture_output=True, text=True, check=True
        )
    return tuple(map(float, run.stdout.split()[-3:]))


_COXPH_PROGRAM = """
suppressMessages(library(survival))
columns <- matrix(readBin("{path}", "double", {count}), nrow = {n})
x <- columns[, -(1:2)]
y <- Surv(columns[, 1], columns[, 2])
seconds <- system.time(
  fit <- coxph.fit(x, y, NULL, NULL, NULL, coxph.control(), NULL, "efron", NULL, resid = FALSE)
)[["elapsed"]]
cat(seconds, format(fit$loglik[2], digits = 15))
"""


def run_coxph(time: Floats, event: Any, covariates: Floats) -> tuple[float, ...] | None:
    """Return the seconds and the log-likelihood of R's `coxph.fit`, or None without R."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        path, columns = Path(folder) / "rows.bin", np.vstack([time, event, covariates.T])
        columns.tofile(path)
        program = _COXPH_PROGRAM.format(path=path.as_posix(), count=columns.size, n=time.size)
        output = subprocess.check_output(["Rscript", "-e", program], text=True)
    return tuple(map(float, output.split()))


@functools.cache
def is_installed(peer):
    if peer != "npsurv":
        return importlib.util.find_spec(peer.lower()) is not None
    probe = ["Rscript", "-e", "library(npsurv)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


UHAZ = "Uhaz(data, deg = 1)"
# For each task, the workloads and who takes part. A string is a call in R.
TASKS = {
    "convex hazard": (("bathtub", "weibull_censored"), {"shapehaz": our_convex, "npsurv": UHAZ}),
    "increasing hazard": (("weibull_censored",), {"shapehaz": our_step, "SciPy": scipy_step}),
    "convex hazard from intervals": (
        ("two_visits",),
        {"shapehaz": our_inspected_convex, "npsurv": UHAZ},
    ),
    "NPMLE": (
        ("doubly_censored", "two_visits", "partly_exact", "narrow"),
        {
            "shapehaz": our_npmle,
            "SurPyval": surpyval_npmle,
            "lifelines": lifelines_npmle,
            "survival": survival_npmle,
            "npsurv": "npsurv(data)",
        },
    ),
    "Cox": (
        ("cox_censored",),
        {"shapehaz": our_cox, "survival": survival_cox, "lifelines": lifelines_cox},
    ),
}
# Fits that have no peer here, and whose memory is measured.
OWN_TASKS: dict[str, Callable[..., Score]] = {
    "increasing hazard from intervals": our_inspected_step,
    "bathtub from intervals": functools.partial(our_inspected_step, shape="bathtub"),
    "NPMLE with entry": our_entered_npmle,
    "NPMLE with a cutoff": our_truncated_npmle,
    "mean count": our_mean_count,
    "bathtub from exposures": our_banded_step,
}
