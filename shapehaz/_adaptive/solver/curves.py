"""From hazards on the bins to curves of a given shape, which go on past the data."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..._core.evidence import project
from ..._curves.power import PowerCurve
from ..._util.typing import Floats, Indices
from .bins import Bins
from .normals import DRIFT, normal_draws
from .posterior import LARGEST_LOG

SHAPES = ("increasing", "decreasing", "unimodal", "bathtub")
LAST_STRETCH = 0.15  # the share of the bins' span whose trend is carried on
# Past the data the power of time may change, by this deviation plus this share of itself.
_DRIFT, _RELATIVE_DRIFT = 0.5, 0.2
_HARMLESS_LEAK = 0.01  # of the failures in two bins. So is one failure.


class Nodes(NamedTuple):
    """The times at which the curves take the bins' values."""

    times: Floats
    bins: Indices  # whose value each takes
    exposure: Floats  # that is nearest to each

    @classmethod
    def of(cls, logs: Floats, bins: Bins) -> Self:
        """Take the middles and the end, and two more where a slope would misplace failures."""
        hazards, halves = np.exp(logs), bins.widths / 2
        rise = np.abs(logs[1:] - logs[:-1]) + 1e-9
        sloped = np.maximum(hazards[1:], hazards[:-1]) * -np.expm1(-rise) / rise
        leak = halves[:-1] * (sloped - hazards[:-1]) + halves[1:] * (sloped - hazards[1:])
        leak = np.abs(leak) * (bins.watched / bins.widths)[:-1]
        expected = hazards * bins.watched
        harmless = 1 + _HARMLESS_LEAK * (expected[1:] + expected[:-1])
        (steep,) = np.nonzero(leak > harmless)
        share, edges = harmless[steep] / leak[steep], bins.edges[steep + 1]
        sides = np.maximum(share * [halves[steep], halves[steep + 1]], np.spacing(edges))
        times = np.concatenate([bins.middles, edges - sides[0], edges + sides[1], [1]])
        times, kept = np.unique(times, return_index=True)
        index = np.concatenate([np.arange(logs.size), steep, steep + 1, [logs.size - 1]])[kept]
        return cls(times, index, bins.watched[index] / np.bincount(index)[index])

    def spread(self, logs: Floats) -> Floats:
        """Return each row's values at the nodes. The last carries on the trend before it."""
        values, t = logs.take(self.bins, axis=1), self.times
        values[:, -1] += (values[:, -2] - values[:, -3]) * min((1 - t[-2]) / (t[-2] - t[-3]), 1)
        return values


def shaped(logs: Floats, shape: str, exposure: Floats) -> Floats:
    """Return the nearest log hazards of the shape to each row."""
    hazards = np.exp(logs.clip(-LARGEST_LOG, LARGEST_LOG))
    weights = exposure / exposure.sum() + 1e-30
    project(hazards, weights, shape in ("increasing", "unimodal"), shape in SHAPES[2:])
    return np.asarray(np.log(hazards))


def as_curves(
    logs: Floats, draws: Floats, shape: str | None, nodes: Floats, bins: Bins, unit: float
) -> tuple[PowerCurve, PowerCurve]:
    """Make the estimate from its log hazards, and the posterior from a row for each draw."""
    start, level = bins.edges.item(0), math.log(bins.rate)
    since = min(1 - LAST_STRETCH * (1 - bins.origin), nodes[-2])
    tail, tails = _last_power(logs, nodes, since), _last_power(draws, nodes, since)
    tails += (_DRIFT + _RELATIVE_DRIFT * abs(tail)) * normal_draws(DRIFT)
    columns = np.add(draws.T, level, order="C")
    return (
        PowerCurve(start, nodes, logs + level, _kept_to(shape, logs, tail), unit),
        PowerCurve(start, nodes, columns, _kept_to(shape, draws, tails), unit),
    )


def carried_on(start: float, nodes: Floats, logs: Floats, unit: float) -> PowerCurve:
    """Make a curve of each row of log hazards, with a last node at 1 and a tail past that."""
    tails = _last_power(logs, nodes, min(1 - LAST_STRETCH * (1 - start), nodes[-2]))
    columns = np.vstack([logs.T, logs[:, -1] - tails * math.log(nodes[-1])])
    return PowerCurve(start, np.append(nodes, 1), np.ascontiguousarray(columns), tails, unit)


def _last_power(logs: Floats, t: Floats, since: float) -> Floats:
    """Return the power of time that each row follows from `since` to the last node."""
    place = float(np.interp(since, t, np.arange(t.size)))
    before, share = int(place), place % 1
    rise = logs[..., -1] - (1 - share) * logs[..., before] - share * logs[..., before + 1]
    run = (1 - share) * math.log(t[-1] / t[before]) + share * math.log(t[-1] / t[before + 1])
    return np.asarray(rise / run)


def _kept_to(shape: str | None, logs: Floats, tails: Floats) -> Floats:
    """Level the tails that would break the shape."""
    if shape in ("increasing", "bathtub"):
        is_rising = (shape == "increasing") | (logs[..., -1] > logs.min(axis=-1))
        return np.where(is_rising, np.maximum(tails, 0), tails)
    if shape is not None:
        is_falling = (shape == "decreasing") | (logs[..., -1] < logs.max(axis=-1))
        return np.where(is_falling, np.minimum(tails, 0), tails)
    return tails
