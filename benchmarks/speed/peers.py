"""The peers' calls. Each takes a workload's columns, and returns the way to find its answer."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..suite.files import DATED
from ..suite.workloads import Floats
from .job import Answer, Peer

QUADRATIC = 100
_UHAZ_GROWTH = 30  # from a large fixed cost at 100 rows to a quadratic one past 1,000
AMERICAN_DATES = "%m/%d/%Y %I:%M:%S %p"


def _log_likelihood(times: Floats, survival: Floats, left: Floats, right: Any) -> float:
    """Score a stepped survival curve on intervals."""
    steps = np.append(1, survival)
    before = np.where(left == right, np.nextafter(left, -np.inf), left)
    alive = [steps[np.searchsorted(times, t, side="right")] for t in (before, right)]
    return float(np.log(alive[0] - np.where(right < np.inf, alive[1], 0)).sum())


def _percent_at_1(times: Any, values: Any) -> float:
    return 100 * float(values[np.searchsorted(times, 1, side="right") - 1])


def _frame(time: Floats, event: Any, covariates: Floats) -> Any:
    import pandas as pd

    return pd.DataFrame(covariates).rename(columns=str).assign(time=time, event=event)


def scipy_step(time: Floats, event: Any) -> Answer:
    from scipy.optimize import isotonic_regression

    order = np.argsort(time)
    failed = event[order]
    exposure = np.diff(time[order], prepend=0) * np.arange(time.size, 0, -1)
    hazard = isotonic_regression(failed / exposure, weights=exposure).x
    return lambda: np.log(hazard[failed]).sum() - hazard @ exposure


def _surpyval_turnbull(**columns: Floats) -> partial[float]:
    from surpyval import Turnbull

    fit = Turnbull.fit(**columns, turnbull_estimator="Kaplan-Meier")
    return partial(_log_likelihood, fit.x, fit.R)


def surpyval_npmle(left: Floats, right: Floats) -> Answer:
    return partial(_surpyval_turnbull(xl=left, xr=right), left, right)


def surpyval_entered_npmle(left: Floats, right: Floats, entry: Floats) -> Answer:
    score = _surpyval_turnbull(xl=left, xr=right, tl=entry)
    return lambda: score(left, right) - score(entry, np.inf)


def surpyval_truncated_npmle(time: Floats, entry: Floats, cutoff: Floats) -> Answer:
    score = _surpyval_turnbull(x=time, tl=entry, tr=cutoff)
    return lambda: score(time, time) - score(entry, cutoff)


def surpyval_weibull(time: Floats, event: Any, x: Floats | None = None) -> Answer:
    from surpyval import Weibull, WeibullAFT

    rows = {"x": time, "c": 1 - event.astype(int)}
    fit = Weibull.fit(**rows) if x is None else WeibullAFT.fit(**rows, Z=x)
    return lambda: -fit.neg_ll()


def surpyval_mean_count(system: Any, time: Floats, event: Any) -> Answer:
    from surpyval.recurrent import NonParametricCounting

    fit = NonParametricCounting.fit(x=time, i=system, c=1 - event.astype(int))
    return lambda: _percent_at_1(fit.x, fit.mcf_hat)


def lifelines_kaplan_meier(time: Floats, event: Any) -> Answer:
    from lifelines import KaplanMeierFitter

    fit = KaplanMeierFitter().fit(time, event)
    return lambda: 100 * fit.predict(1)


def lifelines_npmle(left: Floats, right: Floats) -> Answer:
    from lifelines.fitters.npmle import npmle

    mass, intervals = npmle(left, right)
    ends = np.array([interval.right for interval in intervals])
    return lambda: _log_likelihood(ends, 1 - np.cumsum(mass), left, right)


def lifelines_cox(time: Floats, event: Any, x: Floats) -> Answer:
    from lifelines import CoxPHFitter

    fit = CoxPHFitter().fit(_frame(time, event, x), "time", "event")
    return lambda: fit.log_likelihood_


def lifelines_weibull(time: Floats, event: Any, x: Floats | None = None) -> Answer:
    from lifelines import WeibullAFTFitter, WeibullFitter

    if x is None:
        fit = WeibullFitter().fit(time, event)
    else:
        fit = WeibullAFTFitter().fit(_frame(time, event, x), "time", "event")
    return lambda: fit.log_likelihood_


def lifelines_logrank(time: Floats, event: Any, groups: Any) -> Answer:
    from lifelines.statistics import multivariate_logrank_test

    result = multivariate_logrank_test(time, groups, event)
    return lambda: result.test_statistic


def survival_kaplan_meier(time: Floats, event: Any) -> Answer:
    from survival.surv_analysis import survfitkm

    fit = survfitkm(time, event.astype(np.int32), se_fit=False, timefix=False)
    return lambda: _percent_at_1(fit.time, fit.surv)


def survival_npmle(left: Floats, right: Floats) -> Answer:
    from survival.interval import turnbull

    # R's codes: 0 right-censored, 1 exact, 3 in an interval. A left-censored row is an interval
    # from 0, since with its own code, 2, the fit to doubly censored data is far from the maximum.
    status = np.select([right == np.inf, left == right], [0, 1], 3)
    fit = turnbull(left, np.where(status == 3, right, left), status, timefix=False, se_fit=False)
    (curve,) = fit.curves
    return lambda: _log_likelihood(curve.time, curve.surv, left, right)


def survival_cox(time: Floats, event: Any, x: Floats) -> Answer:
    from survival.regression import coxph_fit

    fit = coxph_fit(time, event.astype(np.int32), x)
    return lambda: fit.loglik[-1]


def survival_labelled_cox(role: str, time: Floats, event: Any, x: Floats, label: Any) -> Answer:
    from survival.regression import coxph_fit

    fit = coxph_fit(time, event.astype(np.int32), x, **{role: label.astype(np.int32)})
    return lambda: fit.coefficients[0] / fit.var[0][0] ** 0.5


def survival_weibull(time: Floats, event: Any, x: Floats | None = None) -> Answer:
    from survival import Surv, survreg

    design = np.column_stack([np.ones(time.size), *([] if x is None else [x])])
    fit = survreg(Surv(time, event), x=design)
    return lambda: fit.loglik[-1]


def survival_logrank(time: Floats, event: Any, groups: Any) -> Answer:
    from survival.surv_analysis import survdiff

    result = survdiff(time, event.astype(np.int32), groups.astype(np.int32), timefix=False)
    return lambda: result.chisq


def survival_incidences(time: Floats, event: Any, cause: Any) -> Answer:
    from survival.surv_analysis import survfitaj

    state = np.where(event, cause + 1, 0).astype(np.int32)
    fit = survfitaj(time, state, ["0", "1", "2"], timefix=False)
    return lambda: _percent_at_1(fit.time, np.asarray(fit.pstate)[:, 1])


def pandas_csv(path: Path, **options: Any) -> Answer:
    import pandas as pd

    return partial(len, pd.read_csv(path, **options))


def pandas_parquet(path: Path) -> Answer:
    import pandas as pd

    return partial(len, pd.read_parquet(path))


def calamine_sheet(path: Path) -> Answer:
    from python_calamine import CalamineWorkbook

    sheet = CalamineWorkbook.from_path(path).get_sheet_by_index(0, load_merged_cells=False)
    rows = sheet.to_python()
    return lambda: len(rows) - 1


def labelled_cox(role: str) -> list[Peer]:
    return [Peer("survival", partial(survival_labelled_cox, role)), Peer("survival", role)]


CONVEX = [Peer("npsurv", "convex", _UHAZ_GROWTH)]
INSPECTED_CONVEX = [Peer("npsurv", "inspected_convex", _UHAZ_GROWTH)]
STEP = [Peer("SciPy", scipy_step)]
SMOOTH = [Peer("mgcv", "smooth")]
KAPLAN_MEIER = [
    Peer("survival", survival_kaplan_meier),
    Peer("lifelines", lifelines_kaplan_meier),
    Peer("survival", "kaplan_meier"),
]
NPMLE = [
    Peer("SurPyval", surpyval_npmle),
    Peer("survival", survival_npmle, QUADRATIC),
    Peer("lifelines", lifelines_npmle, QUADRATIC),
    Peer("npsurv", "npmle", QUADRATIC),
]
ENTERED_NPMLE = [Peer("SurPyval", surpyval_entered_npmle)]
TRUNCATED_NPMLE = [Peer("SurPyval", surpyval_truncated_npmle)]
COX = [Peer("survival", survival_cox), Peer("lifelines", lifelines_cox), Peer("survival", "cox")]
WEIBULL = [
    Peer("survival", survival_weibull),
    Peer("SurPyval", surpyval_weibull),
    Peer("lifelines", lifelines_weibull),
    Peer("survival", "weibull"),
]
LOGRANK = [
    Peer("survival", survival_logrank),
    Peer("lifelines", lifelines_logrank),
    Peer("survival", "logrank"),
]
INCIDENCES = [Peer("survival", survival_incidences, QUADRATIC), Peer("cmprsk", "incidences")]
MEAN_COUNT = [Peer("SurPyval", surpyval_mean_count)]
CSV = [Peer("pandas", pandas_csv)]
_DATED_CSV = partial(pandas_csv, parse_dates=list(DATED.values()))
ISO_CSV = [Peer("pandas", _DATED_CSV)]
AMERICAN_CSV = [Peer("pandas", partial(_DATED_CSV, date_format=AMERICAN_DATES))]
PARQUET = [Peer("pandas", pandas_parquet)]
SHEET = [Peer("python-calamine", calamine_sheet)]
