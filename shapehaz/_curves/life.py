"""Integrals of a survival curve: mean lifetimes, and the best age for a replacement.

`cumhaz` is the cumulative hazard.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._util.typing import Flags, Floats
from .hazard import POINTS_AT_ONCE, HazardCurve

_NEGLIGIBLE = 50  # a rise of the cumulative hazard after which no survivor counts
LEAST_SAVING = 0.005  # of the cost, below which a saving is within any fit's error
_FARTHEST = 1e30  # times the end of the data, to which many curves are followed
_ENDLESS = 1e-3  # of a mean: a tail that still adds so much there makes it infinite


class Life(NamedTuple):
    """A survival curve that the data determine from `start` to `end`, and that goes on past it."""

    cumulative: Callable[[Floats], Floats]
    start: float
    end: float
    breaks: Floats  # between which it is smooth
    hazard: HazardCurve | None = None  # None if it is level between the breaks

    def covers(self, t: Floats, extrapolate: bool) -> Flags:
        return np.asarray((t >= self.start) & (t > -np.inf) & ((t <= self.end) | extrapolate))

    def residual_means(self, t: Floats, upper: Floats) -> Floats:
        """Return the mean time lived from each t to its `upper`, by those alive at t."""
        cumhaz = self.cumulative(t)
        if not (is_alive := cumhaz < np.inf).any():
            return np.full(t.size, np.nan)
        last = self._last_survivor(float(cumhaz[is_alive].max()))
        is_endless = (upper == np.inf) & (last == np.inf)
        upper = np.maximum(np.where(is_endless, t, np.minimum(upper, last)), t)
        edges = self._panels(np.concatenate([t, upper]))
        logs = _log_areas(self.cumulative, edges, 8 if self.hazard else 0)
        means = _areas_between(logs, edges, t, upper, cumhaz)
        return np.where(is_alive, np.where(is_endless, np.inf, means), np.nan)

    def residual_means_of(self, curves: HazardCurve, t: Floats, upper: Floats) -> Floats:
        """Do the same for many curves that are like this one, with a column for each."""
        cumhaz = curves.cumulative(t)
        last = np.maximum(np.minimum(upper, self._last_survivor_of(curves, cumhaz.max(axis=0))), t)
        edges = self._panels(np.concatenate([t, last]))
        means = _areas_between(
            _log_areas(_cumulative_of(curves), edges, 2), edges, t, last, cumhaz
        )
        with np.errstate(invalid="ignore"):
            rest = last[:, None] * np.exp(cumhaz - curves.cumulative(last))
        return np.where((upper == np.inf)[:, None] & (rest > _ENDLESS * means), np.inf, means)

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

    def cheapest_ages_of(
        self,
        curves: HazardCurve,
        jumps: Floats | float,
        until: float,
        planned_cost: float,
        failure_cost: float,
    ) -> tuple[Floats, Flags]:
        """Return that of each of many curves, and whether it saves anything to speak of.

        A parabola through the cheapest edge and its neighbours places it between them.
        """
        assert self.hazard is not None
        last = min(until, self._last_survivor_of(curves, 0))
        typical = self.hazard.inverse(np.geomspace(1e-6, 5, 300))
        edges = self._panels(np.append(typical[typical < last], [self.start, last]))
        areas = np.exp(_log_areas(_cumulative_of(curves), edges, 2) - jumps)
        ages, lived = edges[1:], self.start + areas.cumsum(axis=0)
        failed = -np.expm1(-_cumulative_of(curves)(ages) - jumps)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            rates = (planned_cost + (failure_cost - planned_cost) * failed) / lived
            best = rates.argmin(axis=0)
            around = (best + np.array([[-1], [0], [1]])).clip(0, ages.size - 1)
            x, y = ages[around] / ages[best], np.take_along_axis(rates, around, axis=0)
            before, after = np.diff(y, axis=0) / np.diff(x, axis=0)
            vertex = (x[0] + x[1] + (x[2] - x[0]) * before / (before - after)) / 2
        cheapest = ages[best] * np.where(np.isfinite(vertex), vertex, 1)
        # A cost that has levelled off by the last age has no minimum.
        is_interior = y[1] < (1 - 1e-9) * rates[-1]
        return np.where(is_interior, cheapest, np.inf), y[1] < (1 - LEAST_SAVING) * rates[-1]

    def _last_survivor_of(self, curves: HazardCurve, cumhaz: Floats | float) -> float:
        levels = np.zeros_like(curves.cumulative(np.array([self.start]))) + cumhaz + _NEGLIGIBLE
        return min(float(curves.inverse(levels).max()), _FARTHEST * self.end, 1e308)

    def _last_survivor(self, cumhaz: float) -> float:
        if self.hazard is not None:
            return float(self.hazard.inverse(np.array([cumhaz + _NEGLIGIBLE]))[0])
        last = self.breaks.max(initial=0)
        return float(last) if self.cumulative(np.array([last]))[0] == np.inf else np.inf

    def _panels(self, times: Floats) -> Floats:
        """Cut the span of these times where they lie, and so that survival changes gently."""
        first, last, cuts = times.min(), times.max(), [times, self.breaks]
        if self.hazard is not None and first < last:
            # Each time is followed until its survivors are negligible, in steps of a half.
            cumhaz = self.hazard.cumulative(np.unique(times))
            starts = np.unique(cumhaz[cumhaz < np.inf] // _NEGLIGIBLE) * _NEGLIGIBLE
            levels = np.add.outer(starts, np.arange(0, 2 * _NEGLIGIBLE, 0.5)).ravel()
            cuts.append(self.hazard.inverse(levels[levels < cumhaz[-1]]))
            cuts.append(np.linspace(first, min(last, max(self.end, first)), 129))
            cuts.append(np.geomspace(self.end, max(last, self.end), 200))
        return np.unique(np.concatenate(cuts).clip(first, last))


def _cumulative_of(curves: HazardCurve) -> Callable[[Floats], Floats]:
    def cumulative(t: Floats) -> Floats:
        parts = np.array_split(t, t.size // POINTS_AT_ONCE + 1)
        return np.concatenate([curves.cumulative(part) for part in parts])

    return cumulative


def _log_areas(cumulative: Callable[[Floats], Floats], edges: Floats, order: int) -> Floats:
    """Integrate survival over each panel by Gauss's rule. With an `order` of 0 it is level."""
    nodes, weights = np.polynomial.legendre.leggauss(order) if order else ([-1], [2])
    widths = np.diff(edges)
    cumhaz = np.array([cumulative(edges[:-1] + widths * ((x + 1) / 2)) for x in nodes])
    least = cumhaz.min(axis=0)
    with np.errstate(invalid="ignore"):
        shares = np.tensordot(weights, np.exp(np.fmin(least - cumhaz, 0)), 1) / 2
    return np.asarray(((np.log(shares) - least).T + np.log(widths)).T)


def _areas_between(
    logs: Floats, edges: Floats, t: Floats, upper: Floats, cumhaz: Floats
) -> Floats:
    """Sum the panels' areas between pairs of edges, over the survival at the first of each."""
    padded = np.pad(logs, [(1, 1)] + [(0, 0)] * (logs.ndim - 1), constant_values=-np.inf)
    heads, tails = np.logaddexp.accumulate(padded), np.logaddexp.accumulate(padded[::-1])[-2::-1]
    first, last = edges.searchsorted(t), edges.searchsorted(upper)
    # Sum from whichever end has less area beyond: a heavy tail would swamp an early stretch.
    whole, rest = np.where(
        heads[last] < tails[first], [heads[last], heads[first]], [tails[first], tails[last]]
    )
    with np.errstate(invalid="ignore"):
        return np.where(whole > rest, np.exp(whole + cumhaz) * -np.expm1(rest - whole), 0)
