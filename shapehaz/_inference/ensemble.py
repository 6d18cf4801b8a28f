"""Intervals for any answer, from its value on each of many curves that the data allow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._curves.hazard import HazardCurve
from .._curves.life import Life
from .._util.typing import Floats, Indices

_POINTS_AT_ONCE = 30  # few enough for the curves' values at them to stay in the cache
_MEANS_AT_ONCE = 1000  # which share one pass of quadrature


class Ensemble(NamedTuple):
    """Many curves, and the rule that turns their answers into an interval.

    They are draws of a posterior, whose `ends` are quantiles, or the edge of a likelihood region,
    whose `ends` are the `extremes`. The methods take flat arrays, and return a row of lower ends
    and one of upper ends. Without `given` ages they count from the start of the curves.
    """

    curves: HazardCurve  # whose results have a column for each
    ends: Callable[[Floats], Floats]  # from a row of values for each point
    jumps: Floats | float = 0.0  # of the cumulative hazards, at their start

    def hazards(self, t: Floats) -> Floats:
        return self.limits(lambda rows: self.curves.hazard(t[rows]), t.size)

    def rises(self, t: Floats, given: Floats | None) -> Floats:
        """Bound the rise of the cumulative hazard."""

        def values(rows: Indices) -> Floats:
            with np.errstate(invalid="ignore"):
                rises = self.curves.cumulative(t[rows]) - self.spent(given, rows)
            # Where a curve has no survivor left, the difference is NaN.
            return np.where(np.isnan(rises), np.inf, np.maximum(rises, 0))

        return self.limits(values, t.size)

    def quantiles(self, rises: Floats, given: Floats | None) -> Floats:
        """Bound the times by which the cumulative hazard has risen so far."""
        return self.limits(
            lambda rows: self.curves.inverse(self.levels(rises, given, rows)), rises.size
        )

    def means(self, life: Life, upper: Floats, given: Floats | None) -> Floats:
        """Bound the restricted mean, or the residual one. `life` is the estimate."""

        def values(rows: Indices) -> Floats:
            ages = np.full(rows.size, life.start) if given is None else given[rows]
            lived = life.residual_means_of(self.curves, ages, upper[rows])
            return life.start + np.exp(-self.jumps) * lived if given is None else lived

        return self.limits(values, upper.size, _MEANS_AT_ONCE)

    def replacement_ages(self, life: Life, until: float, costs: tuple[float, float]) -> Floats:
        """Bound the cheapest age. The upper end is ``inf`` if it may save next to nothing."""
        ages, pays = life.cheapest_ages_of(self.curves, self.jumps, until, *costs)
        return self.ends(np.array([ages, np.where(pays, ages, np.inf)])).diagonal()

    def spent(self, given: Floats | None, rows: Indices) -> Floats:
        """Return the curves' cumulative hazards at the ages from which some rows count."""
        if given is None:
            return -np.broadcast_to(self.jumps, self.curves.hazard(np.empty(0)).shape[1:])
        ages, which = np.unique(given[rows], return_inverse=True)
        return self.curves.cumulative(ages)[which]

    def levels(self, rises: Floats, given: Floats | None, rows: Indices) -> Floats:
        return np.maximum(rises[rows, None] + self.spent(given, rows), 0)

    def limits(
        self, values_at: Callable[[Indices], Floats], size: int, step: int = _POINTS_AT_ONCE
    ) -> Floats:
        return in_parts(lambda rows: self.ends(values_at(rows)), size, step)


def in_parts(
    limits_at: Callable[[Indices], Floats], size: int, step: int = _POINTS_AT_ONCE
) -> Floats:
    limits = np.empty((2, size))
    for first in range(0, size, step):
        rows = np.arange(first, min(first + step, size))
        limits[:, rows] = limits_at(rows)
    return limits


def extremes(values: Floats) -> Floats:
    return np.array([values.min(axis=1), values.max(axis=1)])
