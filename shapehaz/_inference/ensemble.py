"""Intervals for any answer, from its value on each of many curves that the data allow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._curves.hazard import POINTS_AT_ONCE, HazardCurve
from .._curves.life import Life
from .._util.typing import Floats, Indices

_MEANS_AT_ONCE = 1000  # which share one pass of quadrature


class Ensemble(NamedTuple):
    """Many curves, and the rule that turns their answers into an interval.

    They are draws of a posterior, whose `ends` are quantiles, or the edge of a likelihood region,
    whose `ends` are the `extremes`. The methods take flat arrays. Without `given` ages they count
    from the start of the curves.
    """

    curves: HazardCurve  # whose results have a column for each
    ends: Callable[[Floats], Floats]  # from a row of values for each point
    jumps: Floats | float = 0.0  # of the cumulative hazards, at their start

    def limits(
        self,
        values_at: "Answers",
        points: Floats,
        given: Floats | None = None,
        step: int = POINTS_AT_ONCE,
    ) -> Floats:
        """Return a row of lower ends and one of upper ends, for any answer."""

        def limits_at(rows: Indices) -> Floats:
            return self.ends(values_at(self, points[rows], None if given is None else given[rows]))

        return in_parts(limits_at, points.size, step)

    def rises_at(self, t: Floats, given: Floats | None) -> Floats:
        """Return the increments of the cumulative hazards."""
        with np.errstate(invalid="ignore"):
            rises = self.curves.cumulative(t) - self._cumulative_until(given)
        # Where a curve has no survivor left, the difference is NaN.
        return np.where(np.isnan(rises), np.inf, np.maximum(rises, 0))

    def quantiles_at(self, rises: Floats, given: Floats | None) -> Floats:
        """Return the times by which the cumulative hazards have risen so far."""
        return self.curves.inverse(np.maximum(rises[:, None] + self._cumulative_until(given), 0))

    def hazards(self, t: Floats) -> Floats:
        return in_parts(lambda rows: self.ends(self.curves.hazard(t[rows])), t.size)

    def densities(self, t: Floats) -> Floats:
        alive = np.exp(-self.rises_at(t, None))
        return self.ends(alive * np.where(alive > 0, self.curves.hazard(t), 0))

    def rises(self, t: Floats, given: Floats | None) -> Floats:
        return self.limits(Ensemble.rises_at, t, given)

    def quantiles(self, rises: Floats, given: Floats | None) -> Floats:
        return self.limits(Ensemble.quantiles_at, rises, given)

    def means(self, life: Life, upper: Floats, given: Floats | None) -> Floats:
        """Bound the restricted mean, or the residual one. `life` is the estimate."""

        def means_at(_: Ensemble, ends: Floats, ages: Floats | None) -> Floats:
            if ages is not None:
                return life.residual_means_of(self.curves, ages, ends)
            lived = life.residual_means_of(self.curves, np.full(ends.size, life.start), ends)
            return np.asarray(life.start + np.exp(-self.jumps) * lived)

        return self.limits(means_at, upper, given, _MEANS_AT_ONCE)

    def replacement_ages(self, life: Life, until: float, costs: tuple[float, float]) -> Floats:
        """Bound the cheapest age. The upper end is ``inf`` if it may save next to nothing."""
        ages, pays = life.cheapest_ages_of(self.curves, self.jumps, until, *costs)
        return self.ends(np.array([ages, np.where(pays, ages, np.inf)])).diagonal()

    def _cumulative_until(self, given: Floats | None) -> Floats:
        if given is None:
            return -np.broadcast_to(self.jumps, self.curves.hazard(np.empty(0)).shape[1:])
        ages, which = np.unique(given, return_inverse=True)
        return self.curves.cumulative(ages)[which]


# From points and any given ages, a row of the curves' answers for each point.
Answers = Callable[[Ensemble, Floats, Floats | None], Floats]


def in_parts(
    limits_at: Callable[[Indices], Floats], size: int, step: int = POINTS_AT_ONCE
) -> Floats:
    limits = np.empty((2, size))
    for first in range(0, size, step):
        rows = np.arange(first, min(first + step, size))
        limits[:, rows] = limits_at(rows)
    return limits


def extremes(values: Floats) -> Floats:
    return np.array([values.min(axis=1), values.max(axis=1)])
