"""Simultaneous confidence bands, which can be read at any time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._data.columns import as_query
from .._util.results import ConfidenceInterval
from .._util.typing import Floats


@dataclass(frozen=True, eq=False)
class ConfidenceBand:
    """A simultaneous band for a distribution function. Call it for the limits at any times."""

    time: Floats
    """The distinct observed times. Each pair of limits holds from its time up to the next."""
    low: Floats
    """The lower limits."""
    high: Floats
    """The upper limits."""
    critical_value: float
    """The bootstrap quantile of the greatest error, weighted by K and by the root of n."""

    def __call__(self, t: ArrayLike) -> ConfidenceInterval:
        times = as_query("t", t)
        step = np.searchsorted(self.time, times, side="right") - 1
        low = np.where(step < 0, 0, self.low[step])
        high = np.where(times > self.time[-1], 1, self.high[np.maximum(step, 0)])
        is_missing = np.isnan(times)
        return ConfidenceInterval(*(np.where(is_missing, np.nan, end)[()] for end in (low, high)))


@dataclass(frozen=True, eq=False)
class HazardBand:
    """A simultaneous band for a hazard. Call it for the limits at any times."""

    time: Floats
    """The times that span the domain, between each two of which one pair of limits holds."""
    low: Floats
    """The lower limits, one fewer than the times."""
    high: Floats
    """The upper limits, which are ``inf`` where the shape lets the hazard spike."""

    def __call__(self, t: ArrayLike) -> ConfidenceInterval:
        times = as_query("t", t)
        step = np.searchsorted(self.time[1:-1], times, side="right")
        is_covered = (times >= self.time[0]) & (times <= self.time[-1])
        limits = (np.where(is_covered, end[step], np.nan)[()] for end in (self.low, self.high))
        return ConfidenceInterval(*limits)
