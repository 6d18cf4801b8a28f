"""Hazards that compete: their sum, and the cumulative incidence of one of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._util.roots import invert_increasing
from .._util.typing import Floats
from .hazard import HazardCurve
from .power import PowerCurve

_LEVELS = np.arange(0.25, 30, 0.25)  # of the cumulative hazard, at which panels are cut
_PAST_THE_END = np.geomspace(1, 1e6, 150)  # multiples of the last time
_MOST_NODES = 500


class TotalCurve(NamedTuple):
    """The sum of several hazards, from the latest of their starts."""

    curves: Sequence[HazardCurve]
    start: float

    def hazard(self, t: Floats) -> Floats:
        return np.asarray(sum(curve.hazard(t) for curve in self.curves))

    def cumulative(self, t: Floats) -> Floats:
        start = np.array([self.start])
        return np.asarray(sum(each.cumulative(t) - each.cumulative(start) for each in self.curves))

    def inverse(self, cumulative: Floats) -> Floats:
        grid = np.append(breaks := self.breaks(), breaks[-1] * _PAST_THE_END[1:] ** 5)
        running = np.maximum.accumulate(self.cumulative(grid))
        is_reached = (cumulative <= running[-1]) & (cumulative < np.inf)
        targets, t = cumulative[is_reached], np.full(cumulative.shape, np.inf)
        after = running.searchsorted(targets)
        brackets = grid[np.maximum(after - 1, 0)], grid[after]
        t[is_reached] = invert_increasing(self.cumulative, self.hazard, targets, *brackets)
        return t

    def breaks(self) -> Floats:
        times = np.concatenate([[self.start], *(curve.breaks() for curve in self.curves)])
        return np.unique(np.maximum(times, self.start))


def as_power_curves(curves: HazardCurve, start: float, end: float) -> PowerCurve:
    """Follow many smooth curves closely, on nodes that reach far past the `end` of the data."""
    breaks = curves.breaks()
    first = max(breaks[breaks > start].min(initial=start + 1e-3 * (end - start)), 1e-90 * end)
    parts = np.geomspace(first, end, 100), np.linspace(first, end, 100), end * _PAST_THE_END[:75]
    nodes = np.unique(np.concatenate(parts) / end)
    nodes = nodes[np.append(True, np.diff(nodes) > 1e-12 * nodes[1:])]
    with np.errstate(divide="ignore"):
        logs = (np.log(curves.hazard(nodes * end)) + np.log(end)).clip(-200, 200)
    tail = (logs[-1] - logs[-2]) / np.log(nodes[-1] / nodes[-2])
    return PowerCurve(start / end, nodes, logs, tail, end)


def total_draws(draws: Sequence[PowerCurve]) -> PowerCurve:
    """Add up posterior curves, draw by draw, on nodes that also reach far past the data."""
    if len(draws) == 1:
        return draws[0]
    times = np.unique(np.concatenate([each.breaks() for each in draws]))
    times = np.append(times[: -1 : times.size // _MOST_NODES + 1], times[-1] * _PAST_THE_END**0.5)
    unit, start = draws[0].unit, max(each.start * each.unit for each in draws)
    times = times[times > start]
    logs = np.log((sum(each.hazard(times) for each in draws) * np.array(unit)).clip(1e-200, 1e200))
    tail = (logs[-1] - logs[-2]) / np.log(times[-1] / times[-2])
    return PowerCurve(start / unit, times / unit, logs, tail, unit)


class Incidence:
    """The integral of survival times one cause's hazard. Results have a column for each curve.

    Each panel's loss of survival is exact, and Gauss's rule only shares it among the causes. So
    on the same panels all incidences and survival add up to 1.
    """

    def __init__(self, own: HazardCurve, total: HazardCurve, edges: Floats, order: int) -> None:
        self.rule = np.polynomial.legendre.leggauss(order)
        self.own, self.total, self.edges = own, total, edges
        gains = self._gains(edges[:-1], edges[1:])
        self.running = np.vstack([np.zeros(gains.shape[1]), gains.cumsum(axis=0)])

    def at(self, t: Floats) -> Floats:
        t = np.minimum(t, self.edges[-1])
        panel = self.edges[1:].searchsorted(t, side="right")
        return np.asarray(self.running[panel] + self._gains(self.edges[panel], t))

    def _gains(self, start: Floats, end: Floats) -> Floats:
        before = _columns(self.total.cumulative(start))
        own = whole = np.zeros_like(before)
        with np.errstate(invalid="ignore", over="ignore"):  # where nobody is left
            for node, weight in zip(*self.rule, strict=True):
                t = start + (end - start) * (node + 1) / 2
                surviving = weight * np.exp(before - _columns(self.total.cumulative(t)))
                own = own + surviving * _columns(self.own.hazard(t))
                whole = whole + surviving * _columns(self.total.hazard(t))
            lost = np.exp(-before) * -np.expm1(before - _columns(self.total.cumulative(end)))
            return np.asarray(np.fmax(lost * np.minimum(own / whole, 1), 0))


def panel_edges(total: TotalCurve, end: float, extrapolate: bool) -> Floats:
    """Cut time so that every hazard is smooth on each panel, and survival changes gently."""
    last = end * _PAST_THE_END[-1] if extrapolate else end
    cuts = [total.breaks(), total.inverse(_LEVELS), np.linspace(total.start, end, 65)]
    return np.unique(np.minimum(np.concatenate([*cuts, end * _PAST_THE_END]), last))


def _columns(values: Floats) -> Floats:
    return values[:, None] if values.ndim == 1 else values
