"""Integrals of a survival curve: mean lifetimes, and the best age for a replacement."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._util.typing import Floats
from .hazard import HazardCurve

_NEGLIGIBLE = 50  # a rise of the cumulative hazard after which no survivor counts


class Life(NamedTuple):
    """A survival curve that the data determine from `start` to `end`, and that goes on past it."""

    cumulative: Callable[[Floats], Floats]
    start: float
    end: float
    breaks: Floats  # between which it is smooth
    hazard: HazardCurve | None = None  # None if it is level between the breaks

    def residual_means(self, t: Floats, upper: Floats) -> Floats:
        """Return the mean time lived from each t to its `upper`, by those alive at t."""
        spent = self.cumulative(t)
        if not (is_alive := spent < np.inf).any():
            return np.full(t.size, np.nan)
        last = self._last_survivor(float(spent[is_alive].max()))
        is_endless = (upper == np.inf) & (last == np.inf)
        upper = np.maximum(np.where(is_endless, t, np.minimum(upper, last)), t)
        edges = self._panels(np.concatenate([t, upper]))
        tails = np.logaddexp.accumulate(np.append(self._log_areas(edges), -np.inf)[::-1])[::-1]
        first, later = (tails[edges.searchsorted(time)] for time in (t, upper))
        with np.errstate(invalid="ignore"):
            means = np.where(first > later, np.exp(first + spent) * -np.expm1(later - first), 0)
        return np.where(is_alive, np.where(is_endless, np.inf, means), np.nan)

    def restricted_means(self, upper: Floats) -> Floats:
        """Return the mean of the lesser of the lifetime and each `upper`."""
        first = np.minimum(upper, self.start if self.hazard else self.breaks.min(initial=0))
        alive = np.exp(-self.cumulative(first))
        return first + np.where(alive > 0, alive * self.residual_means(first, upper), 0)

    def cost_rates(self, ages: Floats, planned_cost: float, failure_cost: float) -> Floats:
        """Return the cost for each unit of time, if units are renewed at these ages or failure."""
        failed = -np.expm1(-self.cumulative(ages))
        with np.errstate(divide="ignore"):
            mean_cost = planned_cost + (failure_cost - planned_cost) * failed
            return np.asarray(mean_cost / self.restricted_means(ages))

    def cheapest_age(self, until: float, planned_cost: float, failure_cost: float) -> float:
        """Search all the panels' edges, and then ever more closely around the best."""
        last = min(until, self._last_survivor(0))
        ages = self._panels(np.array([self.start, last if last < np.inf else 1000 * self.end]))
        for _ in range(8):
            best = int(self.cost_rates(ages, planned_cost, failure_cost).argmin())
            before, age, after = ages.take([best - 1, best, best + 1], mode="clip")
            ages = np.union1d(np.linspace(before, after, 16), [age])
        return float(age)

    def _last_survivor(self, spent: float) -> float:
        if self.hazard is not None:
            return float(self.hazard.inverse(np.array([spent + _NEGLIGIBLE]))[0])
        last = self.breaks.max(initial=0)
        return float(last) if self.cumulative(np.array([last]))[0] == np.inf else np.inf

    def _panels(self, times: Floats) -> Floats:
        """Cut the span of these times where they lie, and so that survival changes gently."""
        first, last, cuts = times.min(), times.max(), [times, self.breaks]
        if self.hazard is not None and first < last:
            # Each time is followed until its survivors are negligible, in steps of a half.
            spent = self.hazard.cumulative(np.unique(times))
            starts = np.unique(spent[spent < np.inf] // _NEGLIGIBLE) * _NEGLIGIBLE
            levels = np.add.outer(starts, np.arange(0, 2 * _NEGLIGIBLE, 0.5)).ravel()
            cuts.append(self.hazard.inverse(levels[levels < spent[-1]]))
            cuts.append(np.linspace(first, min(last, max(self.end, first)), 129))
            cuts.append(np.geomspace(self.end, max(last, self.end), 200))
        return np.unique(np.concatenate(cuts).clip(first, last))

    def _log_areas(self, edges: Floats) -> Floats:
        """Integrate survival over each panel by Gauss's rule."""
        nodes, weights = np.polynomial.legendre.leggauss(8 if self.hazard else 1)
        widths = np.diff(edges)
        times = edges[:-1, None] + widths[:, None] * ((nodes + 1) / 2 if self.hazard else 0)
        logs = np.log(weights / 2) - self.cumulative(times.ravel()).reshape(times.shape)
        return np.asarray(np.logaddexp.reduce(logs, axis=1) + np.log(widths))
