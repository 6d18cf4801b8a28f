"""The cut-offs of the intervals, remembered because a quantile costs more than a small fit."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from scipy import stats

from ._chernoff import chernoff
from ._tabulated import banerjee_wellner, convex_pivot, convex_ratio

_QUANTILES: dict[str, Callable[[float], Any]] = {
    "banerjee-wellner": banerjee_wellner.ppf,
    "chernoff": lambda level: chernoff.ppf((1 + level) / 2),
    "chi-squared": lambda level: stats.chi2.ppf(level, 1),
    "convex": convex_pivot.ppf,
    "convex-ratio": convex_ratio.ppf,
    "normal": lambda level: stats.norm.ppf((1 + level) / 2),
}


@lru_cache
def critical_value(law: str, level: float) -> float:
    """Return the bound that the law's absolute value stays within, with this probability."""
    return float(_QUANTILES[law](level))
