"""Measure speed targets, as ratios in one run: ``python -m benchmarks.targets [TABLE ...]``."""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from time import perf_counter

import numpy as np
from scipy.optimize import isotonic_regression

import shapehaz as sh
from shapehaz._estimators.model import fit_of

from . import contenders
from .measure import isolated, race
from .report import duration, write_table
from .studies.hazard_peers import mgcv_seconds
from .suite import workloads
from .suite.causes import from_visits, incidences

MILLION = 1_000_000


def at_most(what, limit, ours, reference, unit):
    return what, f"at most {limit:g} {unit}", f"{ours / reference:.3g}", duration(ours)


def against_peer(what, limit, ours, theirs, peer):
    figure = (
        "skipped"
        if theirs is None
        else f"{theirs / ours:,.{int(theirs < 30 * ours)}f} ({duration(theirs)})"
    )
    return what, f"at least {limit:,} times as fast as {peer}", figure, duration(ours)


def against_runs(
    what: str, limit: int, ours: float, score: float, runs: Sequence[Sequence[float]], peer: str
) -> tuple[str, ...]:
    """Each run has the peer's seconds and log-likelihood, which must be our `score`."""
    best = min(runs, default=None, key=lambda run: run[0])
    what, target, figure, our_time = against_peer(what, limit, ours, best and best[0], peer)
    if best and (failure := contenders.disagreement(best[1], score)):
        figure = failure
    return what, target, figure, our_time


def run_once(fit: Callable[..., contenders.Score], *data: workloads.Floats) -> tuple[float, float]:
    start = perf_counter()
    score = fit(*data)
    return perf_counter() - start, score()


def against_uhaz(what, limit, fit, data):
    ours, theirs = [], []
    for _ in range(3):
        ours.append(race(partial(fit, *data))[0])
        if contenders.is_installed("npsurv"):
            theirs.append(contenders.run_npsurv(contenders.UHAZ, *data))
    return against_runs(what, limit, min(ours), fit(*data)(), theirs, "`Uhaz`")


def memory(what, limit, task, workload, n=MILLION):
    peak = isolated(task, workload, "shapehaz", n)[2]
    return what, f"under {limit} bytes a row", f"{peak / n:.0f}", ""


def small_fits(name, limit, estimator, workload):
    """Average over samples, as one of 100 rows says little."""
    samples = [getattr(workloads, workload)(100, seed) for seed in range(10)]
    times = [
        race(lambda t=t, e=e: estimator().fit(t, e), partial(np.sort, t), rounds=15)
        for t, e in samples
    ]
    return at_most(f"{name}, `{workload}`, n = 100", limit, *np.mean(times, axis=0), "sorts")


def convex_intervals() -> Iterator[tuple[str, ...]]:
    for workload, (n, limit) in product(
        ("bathtub", "weibull_censored"), ((1000, 100), (MILLION, 5))
    ):
        data = getattr(workloads, workload)(n, 0)
        fit, t = sh.ConvexHazard().fit(*data), np.quantile(data[0], np.linspace(0.04, 0.96, 20))
        times = race(partial(fit.confidence_interval, t), partial(contenders.our_convex, *data))
        yield at_most(f"20 convex intervals, `{workload}`, n = {n:,}", limit, *times, "fits")


def convex():
    data = workloads.bathtub(1000, 0)
    yield against_uhaz("Convex, `bathtub`, n = 1,000", 1000, contenders.our_convex, data)
    for workload in ("bathtub", "weibull_censored"):
        time, event = getattr(workloads, workload)(MILLION, 0)
        times = race(partial(contenders.our_convex, time, event), partial(np.argsort, time))
        yield at_most(f"Convex, `{workload}`", 4, *times, "argsorts")
        yield memory(f"Convex, `{workload}`", 200, "convex hazard", workload)
        yield small_fits("Convex", 120, sh.ConvexHazard, workload)
    times = race(lambda: sh.ConvexHazardLSE().fit(time, event), lambda: np.argsort(time))
    yield at_most("Convex least squares, `weibull_censored`", 5, *times, "argsorts")


def adaptive() -> Iterator[tuple[str, ...]]:
    data, t = workloads.weibull_censored(1000, 0), np.linspace(0.1, 1.8, 100)
    ours, theirs = [], []
    for _ in range(5):
        ours.append(race(lambda: sh.AdaptiveHazard().fit(*data).confidence_interval(t))[0])
        theirs.append(mgcv_seconds(data, t))
    yield against_peer(
        "Adaptive and 100 intervals, n = 1,000",
        8,
        min(ours),
        min(theirs, key=lambda x: x or 0),
        "mgcv",
    )
    time, event = workloads.weibull_censored(MILLION, 0)
    times = race(lambda: sh.AdaptiveHazard().fit(time, event), partial(np.argsort, time))
    yield at_most("Adaptive, `weibull_censored`", 2, *times, "argsorts")
    ends = workloads.two_visits(100_000, 0)
    times = race(
        lambda: sh.AdaptiveHazard().fit(sh.Lifetimes.from_intervals(*ends)),
        partial(contenders.our_npmle, *ends),
    )
    yield at_most("Adaptive, `two_visits`, n = 100,000", 20, *times, "NPMLE fits")


def shapes() -> Iterator[tuple[str, ...]]:
    time, event = workloads.weibull_censored(MILLION, 0)
    times = race(partial(sh.check_shapes, time, event), partial(np.argsort, time))
    yield at_most("`check_shapes`, `weibull_censored`", 3, *times, "argsorts")
    for n in (1000, MILLION):
        data, fit = workloads.weibull_censored(n, 0), sh.StepHazard("increasing")
        check, whole = race(
            fit_of(fit.fit(*data)).review_shape,
            partial(fit.fit, *data),
            rounds=30,
        )
        yield at_most(
            f"Looking for a contradiction, n = {n:,}", 0.1, check, whole - check, "step fits"
        )


def step():
    time, event = workloads.weibull_censored(MILLION, 0)
    order = np.argsort(time)
    exposure = np.diff(time[order], prepend=0) * np.arange(MILLION, 0, -1)
    rates, t = event[order] / exposure, np.linspace(0.2, 1.8, 1000)
    rising, bathtub, with_intervals, scipy = race(
        lambda: sh.StepHazard("increasing").fit(time, event),
        lambda: sh.StepHazard("bathtub").fit(time, event),
        lambda: sh.StepHazard("increasing").fit(time, event).confidence_interval(t),
        lambda: (np.argsort(time), isotonic_regression(rates, weights=exposure)),
    )
    yield at_most("Increasing step", 0.6, rising, scipy, "of `argsort` and `isotonic_regression`")
    yield at_most("Bathtub step", 2, bathtub, rising, "increasing fits")
    yield at_most("1,000 likelihood-ratio intervals", 3, with_intervals - rising, rising, "fits")
    yield small_fits(
        "Increasing step", 30, partial(sh.StepHazard, "increasing"), "weibull_censored"
    )
    t = np.linspace(0, 1.5, 10_000)
    for estimator in (sh.KernelHazard, sh.PenalizedHazard):
        times = race(lambda e=estimator: e().fit(time, event).hazard(t), lambda: np.argsort(time))
        yield at_most(f"`{estimator.__name__}` and 10,000 values", 3, *times, "argsorts")


def npmle():
    for workload in ("doubly_censored", "two_visits", "partly_exact", "narrow"):
        data, large = (getattr(workloads, workload)(n, 0) for n in (100_000, MILLION))
        fit, limit = partial(contenders.our_npmle, *data), 150 if "doubly" in workload else 20
        ours, theirs = [], []
        for _ in range(3):
            ours.append(race(fit, rounds=7)[0])
            if contenders.is_installed("SurPyval"):
                theirs.append(run_once(contenders.surpyval_npmle, *data))
        what = f"NPMLE, `{workload}`"
        yield against_runs(f"{what}, n = 100,000", limit, min(ours), fit()(), theirs, "SurPyval")
        times = race(partial(contenders.our_npmle, *large), fit, rounds=7)
        yield at_most(what, 20, *times, "fits at n = 100,000")
        yield memory(what, 300, "NPMLE", workload)


def npmle_table() -> Iterator[tuple[str, ...]]:
    for n in (1000, 100_000):
        ends = workloads.two_visits(n, 0)
        fit = sh.NPMLE().fit(sh.Lifetimes.from_intervals(*ends))
        times = race(fit.table, partial(contenders.our_npmle, *ends), rounds=5)
        yield at_most(f"`NPMLE.table()`, `two_visits`, n = {n:,}", 50, *times, "fits")


def band():
    ends = workloads.doubly_censored(5000, 0)
    fit = sh.NPMLE().fit(sh.Lifetimes.from_intervals(*ends))
    serial, parallel, fits = race(
        lambda: fit.confidence_band(rng=0, n_jobs=1),
        lambda: fit.confidence_band(rng=0, n_jobs=2),
        lambda: [contenders.our_npmle(*ends) for _ in range(600)],
        rounds=5,
    )
    yield at_most("Band from 1,000 resamples, n = 5,000", 600, serial, fits / 600, "fits")
    yield (
        "The same on two threads",
        "at least 1.6 times as fast",
        f"{serial / parallel:.2f}",
        duration(parallel),
    )


def inspections():
    fit = contenders.our_inspected_convex
    small, middle, large = (workloads.two_visits(n, 0) for n in (1000, 10_000, 100_000))
    yield against_uhaz("Convex, `two_visits`, n = 1,000", 300, fit, small)
    times = race(partial(fit, *large), partial(fit, *middle))
    figure = f"{times[0] / times[1]:.3g}"
    yield "The same, n = 100,000", "near 10 fits at n = 10,000", figure, duration(times[0])


def late_entry() -> Iterator[tuple[str, ...]]:
    data, theirs = workloads.truncated_visits(100_000, 0), []
    fit = partial(contenders.our_entered_npmle, *data)
    if contenders.is_installed("SurPyval"):
        theirs.append(run_once(contenders.surpyval_entered_npmle, *data))
    what = "NPMLE, `truncated_visits`"
    yield against_runs(f"{what}, n = 100,000", 100, race(fit)[0], fit()(), theirs, "SurPyval")
    yield memory(what, 300, "NPMLE with entry", "truncated_visits")


def life_tables() -> Iterator[tuple[str, ...]]:
    sizes = 100, 1000, 10_000, 400, 4000, 40_000
    tables = [
        sh.Lifetimes.from_intervals(left, right, weights=weights)
        for left, right, weights in map(workloads.life_table, sizes)
    ]
    for name, fit in (("Convex", sh.ConvexHazard()), ("Step bathtub", sh.StepHazard("bathtub"))):
        times = race(*(partial(fit.fit, table) for table in tables), rounds=3).reshape(2, 3)
        growth = " / ".join(f"{x:.1f}" for x in (times[:, 1:] / times[:, :-1]).T.flat)
        what = f"{name}, `life_table`, n = 1,000 / 4,000 / 10,000 / 40,000"
        yield what, "at most 20 fits to a tenth of the rows", growth, duration(times[1, 2])


def many_visits() -> Iterator[tuple[str, ...]]:
    """Average over samples, as the number of iterations varies from one to the next."""
    convex, step = contenders.our_inspected_convex, contenders.our_inspected_step
    times = []
    for seed in range(4):
        small, large = (workloads.two_visits(n, seed) for n in (100_000, MILLION))
        fits = [partial(fit, *ends) for fit in (convex, step) for ends in (large, small)]
        times.append(race(*fits, partial(step, *small, "bathtub"), rounds=2))
    means = np.mean(times, axis=0)
    yield at_most("Convex, `two_visits`", 15, *means[:2], "fits at n = 100,000")
    yield at_most("Increasing step, `two_visits`", 15, *means[2:4], "fits at n = 100,000")
    yield at_most("Step bathtub, `two_visits`, n = 100,000", 10, *means[[4, 3]], "increasing fits")
    yield memory("Convex, `two_visits`", 300, "convex hazard from intervals", "two_visits")
    yield memory(
        "Increasing step, `two_visits`", 300, "increasing hazard from intervals", "two_visits"
    )
    yield memory("Step bathtub, `two_visits`", 300, "bathtub from intervals", "two_visits")


def regression() -> Iterator[tuple[str, ...]]:
    small, large = (workloads.cox_visits(n, 0) for n in (100_000, MILLION))
    fit = contenders.our_inspected_cox
    ours, plain, more = race(
        partial(fit, *small),
        partial(contenders.our_npmle, *small[:2]),
        partial(fit, *large),
        rounds=3,
    )
    yield at_most("Cox, `cox_visits`, n = 100,000", 30, ours, plain, "NPMLE fits")
    yield at_most("Cox, `cox_visits`", 15, more, ours, "fits at n = 100,000")
    data = workloads.cox_censored(MILLION, 0)
    baselines = {"Cox": None, "Step": sh.StepHazard("increasing"), "Convex": sh.ConvexHazard()}
    fits = [partial(contenders.our_cox, *data, baseline) for baseline in baselines.values()]
    rounds = [(race(*fits, rounds=1), contenders.run_coxph(*data)) for _ in range(3)]
    cox, *shaped = np.min([times for times, _ in rounds], axis=0)
    theirs = [run for _, run in rounds if run]
    yield against_runs("Cox, `cox_censored`", 4, cox, fits[0]()(), theirs, "`coxph.fit`")
    for name, seconds in zip(list(baselines)[1:], shaped, strict=True):
        yield at_most(f"{name} baseline, `cox_censored`", 2, seconds, cox, "of those fits")
    yield memory("Cox, `cox_censored`", 4 * data[2][0].nbytes, "Cox", "cox_censored")


def causes() -> Iterator[tuple[str, ...]]:
    data = workloads.three_causes(MILLION, 0)
    for what, limit, estimator in (
        ("Aalen-Johansen with intervals", 4, None),
        ("Adaptive hazards", 5, sh.AdaptiveHazard()),
    ):
        fit = partial(incidences, *data, estimator)
        times = race(fit, partial(np.argsort, data[0]), rounds=5)
        yield at_most(f"{what}, `three_causes`", limit, *times, "argsorts")
        tracemalloc.start()
        fit()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"{what}, peak memory", "under 200 bytes a row", f"{peak / MILLION:.0f}", ""
    *ends, cause = workloads.three_causes_visits(100_000, 0)
    times = race(
        partial(from_visits, *ends, cause), partial(contenders.our_npmle, *ends), rounds=5
    )
    yield at_most("NPMLE, `three_causes_visits`, n = 100,000", 20, *times, "plain NPMLE fits")


def starting() -> Iterator[tuple[str, ...]]:
    """An editable install checks its build on every start, so measure this on a wheel."""
    commands = ["-m", "shapehaz", "fit", "--example", "aircraft"], ["-c", "import numpy"]
    times = race(*(partial(subprocess.check_output, [sys.executable, *c]) for c in commands))
    yield at_most("`shapehaz fit --example aircraft`", 3, *times, "imports of NumPy")


def truncation() -> Iterator[tuple[str, ...]]:
    """The peer's size doubles for as long as it should then finish within 30 seconds."""
    fit, what = contenders.our_truncated_npmle, "NPMLE, `doubly_truncated`"
    n, theirs = 25_000, []
    while contenders.is_installed("SurPyval"):
        data = workloads.doubly_truncated(n, 0)
        theirs = [run_once(contenders.surpyval_truncated_npmle, *data)]
        if theirs[0][0] > 14:
            break
        n *= 2
    ours = partial(fit, *workloads.doubly_truncated(n, 0))
    seconds = race(ours, rounds=3)[0]
    yield against_runs(f"{what}, n = {n:,}", 20, seconds, ours()(), theirs, "SurPyval")
    sizes = MILLION, 100_000
    times = race(*(partial(fit, *workloads.doubly_truncated(n, 0)) for n in sizes), rounds=2)
    yield at_most(what, 15, *times, "fits at n = 100,000")
    yield memory(f"{what}, n = 100,000", 300, "NPMLE with a cutoff", "doubly_truncated", 100_000)


def repairs() -> Iterator[tuple[str, ...]]:
    large, small = workloads.repairs(MILLION, 0), workloads.repairs(100_000, 0)
    fit, what = contenders.our_mean_count, "`MeanCumulative`, `repairs`"
    ours, sort, fewer = race(
        partial(fit, *large), partial(np.argsort, large[1]), partial(fit, *small)
    )
    yield at_most(what, 5, ours, sort, "argsorts")
    yield at_most(what, 15, ours, fewer, "fits at n = 100,000")
    yield memory(what, 300, "mean count", "repairs")
    for rate in (sh.StepHazard("increasing"), sh.ConvexHazard(), sh.AdaptiveHazard()):
        times = race(*(partial(rate.fit, sh.Histories(*x)) for x in (large, small)), rounds=3)
        yield at_most(f"`{type(rate).__name__}`, `repairs`", 15, *times, "fits at n = 100,000")


def exposures() -> Iterator[tuple[str, ...]]:
    left, right, deaths = workloads.life_table(100)
    lives = sh.Lifetimes.from_intervals(left, right, weights=deaths)
    tables = [
        sh.Exposures(left, right, failures=failures, exposure=exposure)
        for left, right, failures, exposure in map(workloads.exposure_table, (100, 1000, 10_000))
    ]
    for fit in (sh.StepHazard("bathtub"), sh.ConvexHazard(), sh.AdaptiveHazard()):
        plain, *times = race(*(partial(fit.fit, data) for data in (lives, *tables)), rounds=3)
        what = f"`{type(fit).__name__}`, `exposure_table`"
        yield at_most(f"{what}, n = 100", 1, times[0], plain, "fit to `life_table`")
        yield at_most(f"{what}, n = 10,000", 15, times[2], times[1], "fits at n = 1,000")
    yield memory("`StepHazard`, `exposure_table`", 300, "bathtub from exposures", "exposure_table")


TABLES = {
    "solvers": (convex, step, npmle, npmle_table, band, inspections),
    "inference": (adaptive, shapes, convex_intervals),
    "inspections": (late_entry, life_tables, many_visits),
    "regression": (regression,),
    "causes": (causes,),
    "files": (starting,),
    "kinds": (truncation, repairs, exposures),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        rows = [row for group in TABLES[name] for row in group()]
        write_table(f"targets {name}", ["Fit", "Target", "Measured", "Our time"], rows)
