"""The figures that both a fit's output and the report give."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._comparison.logrank import compare
from .._data.covariates import Labels
from .._data.lifetimes import Lifetimes
from .._estimators.model import fit_of
from .._regression.estimator import ProportionalHazards
from .._util.exceptions import silenced
from .._util.results import LogRankResult, ProportionalityResult, SignificanceResult
from .._util.typing import Floats

LIVES = {"median": 0.5, "B10": 0.1}
NEEDS_SCORE = "Use method='score'"  # in a doubt about Sun's test


class Life(NamedTuple):
    """An age by which a share has failed. It is inf if that is not reached."""

    estimate: float
    low: float
    high: float


def lives(fit: Any, level: float, **options: bool) -> dict[str, Life]:
    """Return the quantiles of a fit that has intervals for them."""
    shares = list(LIVES.values())
    ages = [fit.quantile(shares, **options), *fit.quantile_interval(shares, level, **options)]
    rows = np.transpose(ages).tolist()
    return dict(zip(LIVES, map(Life._make, rows), strict=True))


def logrank(data: Lifetimes, groups: Labels, **options: Any) -> tuple[LogRankResult, str]:
    """Return the test that holds for these groups, and its method."""
    with silenced():
        result, doubt = compare(data, groups, "sun", **options)
        method = "usual" if data.censoring == "right" else "sun"
        if NEEDS_SCORE in doubt:
            (result, doubt), method = compare(data, groups, "score", **options), "score"
    if doubt:
        warnings.warn(f"log-rank test: {doubt}", stacklevel=1)
    return result, method


def proportionality(fit: ProportionalHazards) -> ProportionalityResult | None:
    """Return the test, where the data and the fit allow one."""
    solution = fit_of(fit).solution
    if not solution.rows.has_only_times or solution.is_infinite.any():
        return None
    try:
        return fit.proportionality_test()
    except ValueError as error:
        warnings.warn(f"there is no test of proportionality: {error}", stacklevel=1)
        return None


def goodness_of_fit(fit: Any) -> SignificanceResult | None:
    """Return the test of a law or of an accelerated life model, where the data allow one."""
    try:
        result: SignificanceResult = fit.goodness_of_fit()
    except ValueError:
        return None
    return result


def logrank_line(result: LogRankResult, method: str) -> str:
    name = {
        "usual": "Log-rank",
        "sun": "Sun's log-rank",
        "score": "Log-rank score",
        "robust": "Lawless and Nadeau's",
    }[method]
    what = "rates" if method == "robust" else "hazards"
    return (
        f"{name} test of equal {what}: chi-squared {result.statistic:.4g} on {result.df} "
        f"degree{'s' * (result.df != 1)} of freedom, {p_text(float(result.pvalue))}"
    )


def p_text(pvalue: float) -> str:
    return "p < 0.0001" if pvalue < 1e-4 else f"p = {pvalue:.4f}"


def round_times(start: float, end: float, most: int = 12) -> Floats:
    """Return round times strictly inside a span, whose ends are an estimate's weakest part."""
    exponent = int(np.floor(np.log10((end - start) / most)))
    step = min(m for m in (1, 2, 5, 10) if m * 10.0**exponent >= (end - start) / most)
    multiples = range(
        int(start // (step * 10.0**exponent)), int(end // (step * 10.0**exponent)) + 1
    )
    times = np.unique([float(f"{multiple * step}e{exponent}") for multiple in multiples])
    return times[(times > start) & (times < end)]


def span_of(fit: Any) -> tuple[float, float]:
    with silenced():  # the table's values are not used
        start, end = fit.table(confidence_level=None)["time"][[0, -1]].tolist()
    return start, end


def in_order(causes: Sequence[str]) -> list[str]:
    """Sort the names, but codes by their values."""
    return sorted(causes, key=lambda x: (0, len(x), x) if x.isdecimal() else (1, 0, x))


def last_seen(data: Lifetimes) -> float:
    ends = np.where(data.right < np.inf, data.right, data.left)
    return float(ends[data.weights > 0].max())
