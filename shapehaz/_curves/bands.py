"""Simultaneous confidence bands, which can be read at any time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._data.columns import as_query
from .._util.results import ConfidenceInterval
from .._util.typing import Floats


@dataclass(frozen=True, eq=False)
class ConfidenceBand:
    """A simultaneous band for a distribution function, from `NPMLE.confidence_band`.

    Call it with any times for the band's ends there, as a `ConfidenceInterval`.

    Examples
    --------
    >>> from shapehaz import NPMLE, datasets
    >>> band = NPMLE().fit(datasets.load("gbsg")).confidence_band(n_resamples=200, rng=0)
    >>> print("{:.1f} to {:.1f}".format(*band(1000)))
    0.3 to 0.4
    """

    time: Floats
    """The distinct observed times. The band is level from each up to the next."""
    low: Floats
    """The lower edge of the band, at each time."""
    high: Floats
    """The upper edge of the band, at each time."""
    critical_value: float
    """The bootstrap quantile of the greatest error, weighted by K and by the root of n."""

    def __call__(self, t: ArrayLike) -> ConfidenceInterval:
        """Read the band at any times.

        Parameters
        ----------
        t : array_like
            The times.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, in the shape of `t`.
        """
        times = as_query("t", t)
        step = np.searchsorted(self.time, times, side="right") - 1
        low = np.where(step < 0, 0, self.low[step])
        high = np.where(times > self.time[-1], 1, self.high[np.maximum(step, 0)])
        is_missing = np.isnan(times)
        return ConfidenceInterval(*(np.where(is_missing, np.nan, end)[()] for end in (low, high)))


@dataclass(frozen=True, eq=False)
class HazardBand:
    """A simultaneous band for a hazard, from `StepHazard` or `ConvexHazard`.

    Call it with any times for the band's ends there, as a `ConfidenceInterval`.

    Examples
    --------
    >>> from shapehaz import StepHazard, datasets
    >>> band = StepHazard("decreasing").fit(datasets.load("aircraft")).confidence_band()
    >>> print("{:.4f} to {:.4f}".format(*band(100)))
    0.0047 to 0.0164
    """

    time: Floats
    """The times that span the domain, between each two of which the band is level."""
    low: Floats
    """The lower edge of the band, with one value fewer than the times."""
    high: Floats
    """The upper edge, which is ``inf`` where the shape lets the hazard spike."""

    def __call__(self, t: ArrayLike) -> ConfidenceInterval:
        """Read the band at any times.

        Parameters
        ----------
        t : array_like
            The times.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, in the shape of `t`.
        """
        times = as_query("t", t)
        step = np.searchsorted(self.time[1:-1], times, side="right")
        is_covered = (times >= self.time[0]) & (times <= self.time[-1])
        limits = (np.where(is_covered, end[step], np.nan)[()] for end in (self.low, self.high))
        return ConfidenceInterval(*limits)
