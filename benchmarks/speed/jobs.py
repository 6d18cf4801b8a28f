"""Every job that is timed, by the part of the page that shows it.

`benchmarks.beside` also loads this under earlier releases, so newer names stay inside the calls.
"""

import subprocess
import sys
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Any

import numpy as np

import shapehaz as sh

from ..suite import workloads as w
from ..suite.causes import from_visits, incidences
from ..suite.comparisons import OPTIONS, arguments_of
from ..suite.files import DATED
from ..suite.regression import through_sklearn
from ..suite.workloads import Floats
from . import files, peers
from .job import SIZES, Job, Peer, Workload

TO_TEN_MILLION, TO_100_000, TO_10_000 = (*SIZES, 10**7), SIZES[:4], SIZES[:3]
AT_100_000 = (100_000,)
INCREASING, BATHTUB = partial(sh.StepHazard, "increasing"), partial(sh.StepHazard, "bathtub")
ALL_COVARIATES = "--covariates", *(f"x{j}" for j in range(5))

Call = Callable[..., Any]


def lifetimes(first: Floats, second: Any, **columns: Any) -> sh.Lifetimes:
    """The columns are times and events, or the ends of intervals."""
    make = sh.Lifetimes if second.dtype == bool else sh.Lifetimes.from_intervals
    return make(first, second, **columns)


def fit(estimator: Call, *names: str) -> Call:
    """Return the call that fits a workload, whose further columns have these `names`."""

    def call(first: Floats, second: Any, *rest: Any) -> Any:
        return estimator().fit(lifetimes(first, second, **dict(zip(names, rest, strict=True))))

    return call


def fit_and(estimator: Call, query: str, t: Floats) -> Call:
    fitted = fit(estimator)
    return lambda *columns: getattr(fitted(*columns), query)(t)


def regress(baseline: Call = lambda: None, **options: Any) -> Call:
    def call(first: Floats, second: Any, x: Floats, weights: Floats | None = None) -> Any:
        model = sh.ProportionalHazards(baseline(), **options)
        return model.fit(lifetimes(first, second, weights=weights), covariates=x)

    return call


def with_column(workload: Workload, column: Callable[[Any], Any]) -> Workload:
    """Add a column, which is a function of the rows' numbers."""
    return wraps(workload)(lambda n, seed: (*workload(n, seed), column(np.arange(n))))


def labelled_cox(title: str, role: str, label: Callable[[Any], Any]) -> Job:
    def call(time: Floats, event: Any, x: Floats, labels: Any) -> Any:
        return sh.ProportionalHazards().fit(time, event, covariates=x, **{role: labels})

    def first_z(model: Any) -> float:
        return float(model.coef_[0] / model.standard_error_[0])

    workload = with_column(w.cox_censored, label)
    return Job(f"Cox's model, {title}", workload, call, peers.labelled_cox(role), answer=first_z)


def with_factor(time: Floats, event: Any, x: Floats, site: Any) -> Any:
    columns = {f"x{j}": column for j, column in enumerate(x.T)} | {"site": site}
    return sh.ProportionalHazards().fit(time, event, covariates=columns, reference={"site": 0})


def shares(n: int, seed: int) -> tuple[Any, Floats]:
    """A fit to 1,000 rows, and n probabilities to ask it about."""
    fitted = sh.AdaptiveHazard().fit(*w.weibull_censored(1000, seed))
    return fitted, np.random.default_rng(seed).random(n)


def banded(estimator: Call) -> Call:
    return lambda left, right, failures, exposure: estimator().fit(
        sh.Exposures(left, right, failures=failures, exposure=exposure)
    )


def repaired(estimator: Call) -> Call:
    return lambda *columns: estimator().fit(sh.Histories(*columns))


def mean_count(*columns: Any) -> Any:
    fitted = sh.MeanCumulative().fit(sh.Histories(*columns))
    fitted.standard_error(1)
    return fitted


def aalen_johansen(*columns: Any) -> tuple[Any, Any]:
    fitted = sh.CompetingRisks().fit(*columns[:2], cause=columns[2])
    return fitted, fitted.table(np.linspace(0.1, 2, 100))


def logrank(option: str) -> Call:
    return lambda first, second, x: sh.logrank_test(
        lifetimes(first, second), **arguments_of(option, first.size)
    )


def contrast(n_groups: int, query: str, *at: float) -> Call:
    def call(first: Floats, second: Any, x: Floats) -> Any:
        groups = np.arange(first.size) % n_groups
        return getattr(sh.compare_groups(lifetimes(first, second), groups=groups), query)(*at)

    return call


def reading(workload: Workload, rivals: list[Peer], n: int, **options: Any) -> Job:
    return Job("Reading", workload, partial(sh.read_lifetimes, **options), rivals, (1000, n), len)


def command(verb: str, *options: str) -> Call:
    def call(path: Path) -> None:
        words = [sys.executable, "-m", "shapehaz", verb, str(path), *options]
        subprocess.run(words, check=True, stdout=subprocess.DEVNULL)

    return call


_MANY_TIMES = np.linspace(0, 1.5, 10_000)
HAZARDS = [
    Job(
        "Adaptive hazard and 100 intervals",
        w.weibull_censored,
        fit_and(sh.AdaptiveHazard, "confidence_interval", np.linspace(0.1, 1.8, 100)),
        peers.SMOOTH,
        answer=None,
    ),
    Job("Adaptive hazard", w.two_visits, fit(sh.AdaptiveHazard)),
    *(
        Job("Convex hazard", workload, fit(sh.ConvexHazard), rivals, TO_TEN_MILLION)
        for workload, rivals in (
            (w.bathtub, peers.CONVEX),
            (w.weibull_censored, peers.CONVEX),
            (w.two_visits, peers.INSPECTED_CONVEX),
        )
    ),
    Job("Convex least squares", w.weibull_censored, fit(sh.ConvexHazardLSE)),
    Job("Increasing steps", w.weibull_censored, fit(INCREASING), peers.STEP, TO_TEN_MILLION),
    Job("Increasing steps", w.late_entry, fit(INCREASING, "entry")),
    Job("Increasing steps", w.two_visits, fit(INCREASING)),
    Job("Bathtub steps", w.weibull_censored, fit(BATHTUB)),
    Job("Bathtub steps", w.two_visits, fit(BATHTUB)),
    Job("Steps by least squares", w.weibull_censored, fit(sh.StepHazardLSE)),
    *(
        Job(f"{name} at 10,000 times", w.weibull_censored, fit_and(kind, "hazard", _MANY_TIMES))
        for name, kind in (
            ("Kernel hazard", sh.KernelHazard),
            ("Penalised hazard", sh.PenalizedHazard),
        )
    ),
    Job("Check of shapes", w.weibull_censored, sh.check_shapes),
]
NPMLE = [
    Job(
        "Kaplan-Meier",
        w.weibull_censored,
        fit(sh.NPMLE),
        peers.KAPLAN_MEIER,
        answer=lambda fitted: 100 * fitted.survival(1),
    ),
    *(
        Job("NPMLE", workload, fit(sh.NPMLE), peers.NPMLE, TO_TEN_MILLION)
        for workload in (w.doubly_censored, w.two_visits, w.partly_exact, w.narrow)
    ),
    Job("NPMLE", w.truncated_visits, fit(sh.NPMLE, "entry"), peers.ENTERED_NPMLE),
    Job(
        "NPMLE",
        w.doubly_truncated,
        lambda time, entry, cutoff: sh.NPMLE().fit(sh.Lifetimes(time, entry=entry, cutoff=cutoff)),
        peers.TRUNCATED_NPMLE,
        SIZES[1:],  # as 100 rows leave a gap, and so have no NPMLE
    ),
    Job("Multiplicative NPMLE", w.weibull_censored, fit(sh.MultiplicativeNPMLE)),
]
INTERVALS = [
    *(
        Job("NPMLE's table", workload, sh.NPMLE.table, sizes=TO_100_000, setup=fit(sh.NPMLE))
        for workload in (w.two_visits, w.partly_exact)
    ),
    Job(
        "NPMLE's band, from 1,000 resamples",
        w.doubly_censored,
        lambda fitted: fitted.confidence_band(rng=0),
        sizes=TO_10_000,
        setup=fit(sh.NPMLE),
    ),
    Job(
        "20 convex intervals",
        w.weibull_censored,
        lambda fitted: fitted.confidence_interval(np.linspace(0.2, 1.6, 20)),
        setup=fit(sh.ConvexHazard),
    ),
    Job(
        "1,000 intervals of steps",
        w.weibull_censored,
        lambda fitted: fitted.confidence_interval(np.linspace(0.2, 1.8, 1000)),
        setup=fit(INCREASING),
    ),
    Job(
        "Adaptive quantile intervals", shares, sh.AdaptiveHazard.quantile_interval, (), TO_100_000
    ),
]
REGRESSION = [
    Job("Cox's model", w.cox_censored, regress(), peers.COX, TO_TEN_MILLION),
    labelled_cox("10 strata", "strata", lambda rows: rows % 10),
    labelled_cox("matched pairs", "strata", lambda rows: rows // 2),
    labelled_cox("robust errors", "cluster", lambda rows: rows),
    labelled_cox("clusters of 2", "cluster", lambda rows: rows // 2),
    Job(
        "Cox's model, a factor of 200 levels",
        with_column(w.cox_censored, lambda rows: rows % 200),
        with_factor,
        sizes=SIZES[2:4],
    ),
    Job("Cox's model, through scikit-learn", w.cox_censored, through_sklearn),
    Job("Concordance", w.cox_censored, lambda model: model.concordance_, setup=regress()),
    Job("Step baseline", w.cox_censored, regress(INCREASING)),
    Job("Convex baseline", w.cox_censored, regress(sh.ConvexHazard)),
    Job("An effect that varies", w.cox_censored, regress(varying=["x0"]), sizes=TO_100_000),
    Job("Free baseline", w.cox_visits, regress()),
    Job("Adaptive baseline", w.cox_visits, regress(sh.AdaptiveHazard)),
    Job(
        "Adaptive baseline, weights of 10,000",
        with_column(w.cox_visits, lambda rows: np.full(rows.size, 1e4)),
        regress(sh.AdaptiveHazard),
        sizes=SIZES[:2],
    ),
]
LAWS = [
    Job("Weibull law", w.weibull_censored, fit(lambda: sh.ParametricHazard()), peers.WEIBULL),
    Job("Weibull law", w.two_visits, fit(lambda: sh.ParametricHazard())),
    Job(
        "Accelerated life",
        w.cox_censored,
        lambda time, event, x: sh.AcceleratedLife().fit(time, event, covariates=x),
        peers.WEIBULL,
    ),
    Job("Ranking of six laws", w.weibull_censored, lambda *x: sh.rank_laws(*x), (), TO_100_000),
]
COMPARISONS = [
    Job(
        "Log-rank test",
        with_column(w.weibull_censored, lambda rows: rows % 2),
        lambda time, event, groups: sh.logrank_test(time, event, groups=groups),
        peers.LOGRANK,
        answer=lambda result: result.statistic,
    ),
    Job("Log-rank test", w.cox_visits, logrank("2 groups")),
    *(
        Job(title, workload, call, sizes=AT_100_000)
        for title, call in (
            *((f"Log-rank test, {option.lower()}", logrank(option)) for option in OPTIONS),
            ("All contrasts of 2 groups", contrast(2, "table")),
            ("Mean differences of 200 groups", contrast(200, "mean_difference", 0.7)),
            ("Pairwise tests of 10 groups", contrast(10, "pairwise_tests")),
        )
        for workload in (w.cox_censored, w.cox_visits)
    ),
]
CAUSES = [
    Job(
        "Aalen-Johansen and its intervals",
        w.three_causes,
        aalen_johansen,
        peers.INCIDENCES,
        answer=lambda found: 100 * found[0].incidence(1, 0),
    ),
    Job("Adaptive hazards", w.three_causes, partial(incidences, estimator=sh.AdaptiveHazard())),
    Job("NPMLE", w.three_causes_visits, from_visits),
]
_RATES: dict[str, Call] = {
    "Bathtub steps": BATHTUB,
    "Convex hazard": sh.ConvexHazard,
    "Adaptive hazard": sh.AdaptiveHazard,
}
COUNTS = [
    Job("Mean count", w.repairs, mean_count, peers.MEAN_COUNT, answer=lambda x: 100 * x.count(1)),
    *(Job(title, w.repairs, repaired(kind)) for title, kind in _RATES.items()),
    *(Job(title, w.exposure_table, banded(kind), (), TO_10_000) for title, kind in _RATES.items()),
    *(
        Job(title, w.life_table, fit(kind, "weights"), (), TO_10_000)
        for title, kind in _RATES.items()
    ),
]
FILES = [
    reading(files.csv_17_digits, peers.CSV, 10**6),
    reading(files.csv_tenths, peers.CSV, 10**6),
    reading(files.csv_iso_dates, peers.ISO_CSV, 10**6, **DATED),
    reading(files.csv_american_dates, peers.AMERICAN_CSV, 10**5, **DATED),
    reading(files.parquet_dates, peers.PARQUET, 10**6, **DATED),
    reading(files.xlsx_numbers, peers.SHEET, 10**5),
    reading(files.xlsx_dates, peers.SHEET, 10**5, **DATED),
]
_REPORT = "report", "--out", "page.html"
COMMAND = [
    Job("`fit`", files.csv_17_digits, command("fit"), sizes=(100, 100_000)),
    Job(
        "`fit --covariates`", files.csv_cox_visits, command("fit", *ALL_COVARIATES), (), AT_100_000
    ),
    Job("`report`", files.csv_17_digits, command(*_REPORT), sizes=(100, 100_000)),
    Job("`report`", files.csv_two_visits, command(*_REPORT), sizes=AT_100_000),
    Job(
        "`report --by`", files.csv_sites, command(*_REPORT, "--by", "site"), (), (20_000, 100_000)
    ),
]

PARTS = {
    "hazards": HAZARDS,
    "npmle": NPMLE,
    "regression": REGRESSION,
    "laws": LAWS,
    "causes": CAUSES,
    "counts": COUNTS,
    "files": FILES,
    "comparisons": COMPARISONS,
    "intervals": INTERVALS,
    "command": COMMAND,
}
JOBS = {job.name: job for jobs in PARTS.values() for job in jobs}
