"""From log hazards on the bins to curves of a given shape, which go on past the data."""

import math

import numpy as np

from .._core.evidence.projection import project
from .._curves.power import PowerCurve
from .._util.typing import Floats, Indices
from .bins import Bins
from .draws import DRIFT, normal_draws

SHAPES = ("increasing", "decreasing", "unimodal", "bathtub")
_LAST_STRETCH = 0.15  # the share of the domain whose trend is carried on
# Past the data the power of time may change, by this deviation plus this share of itself.
_DRIFT, _RELATIVE_DRIFT = 0.5, 0.2
_CLIFF = 0.4  # a change of the log hazard from one bin to the next
_HARMLESS_LEAK = 0.1  # standard errors of the failures so far. Less than one failure is too.


def shaped(logs: Floats, shape: str, bins: Bins) -> Floats:
    """Return each row's nearest curve of the shape, in roots, with as many failures expected."""
    weights = bins.watched()
    weights = weights / weights.sum() + 1e-6 * bins.shares
    roots = np.exp(np.array(logs, ndmin=2, order="C") / 2)
    expected = roots**2 @ weights
    project(roots, weights, shape in ("increasing", "unimodal"), shape in SHAPES[2:])
    levels = np.log(expected / (roots**2 @ weights))
    return np.asarray(2 * np.log(roots) + levels[:, None]).reshape(logs.shape)


def cliffs(logs: Floats, bins: Bins) -> Indices:
    """Return the bins from which a slope to the next would misplace many failures."""
    rise = logs[1:] - logs[:-1]
    (steep,) = np.nonzero(np.abs(rise) > _CLIFF)
    if not steep.size:
        return steep
    widths, hazards, watched, after = bins.widths, np.exp(logs), bins.watched(), steep + 1
    sloped = (hazards[after] - hazards[steep]) / rise[steep]  # the mean between the middles
    excess = widths[steep] * (sloped - hazards[steep]) + widths[after] * (sloped - hazards[after])
    leak = np.abs(excess) / 2 * (watched / widths)[steep]
    errors = np.sqrt((watched * hazards).cumsum()[after])
    return np.asarray(steep[leak > np.maximum(_HARMLESS_LEAK * errors, 1)])


def last_stretch(bins: Bins) -> int:
    """Return the bin from which on the trend is taken that goes on past the data."""
    start = 1 - _LAST_STRETCH * (1 - bins.edges[0])
    return min(int(bins.middles.searchsorted(start)), bins.middles.size - 2)


def as_curve(
    logs: Floats, shape: str | None, bins: Bins, end: float, steps: Indices
) -> PowerCurve:
    """Make the estimate from one log hazard, or the posterior from a column for each draw.

    The curve takes over `logs`. After the bins `steps` it changes all but at once.
    """
    logs, nodes = np.ascontiguousarray(logs), bins.middles
    logs += math.log(bins.rate)
    earlier = last_stretch(bins)
    tail = (logs[-1] - logs[earlier]) / math.log(nodes[-1] / nodes[earlier])
    if logs.ndim == 2:
        tail = tail + (_DRIFT + _RELATIVE_DRIFT * abs(tail.mean())) * normal_draws(DRIFT)
    if shape in ("increasing", "bathtub"):
        is_rising = (shape == "increasing") | (logs[-1] > logs.min(axis=0))
        tail = np.where(is_rising, np.maximum(tail, 0), tail)
    elif shape is not None:
        is_falling = (shape == "decreasing") | (logs[-1] < logs.max(axis=0))
        tail = np.where(is_falling, np.minimum(tail, 0), tail)
    if steps.size:
        edges = bins.edges[steps + 1]
        widths = np.minimum(bins.widths[steps], bins.widths[steps + 1])
        sides = np.maximum(0.02 * widths, np.spacing(edges))[:, None] * [-1, 1]
        nodes = np.insert(nodes, steps.repeat(2) + 1, (edges[:, None] + sides).ravel())
        logs = logs.repeat(1 + np.bincount(np.append(steps, steps + 1), None, len(logs)), axis=0)
    return PowerCurve(bins.edges.item(0), nodes, logs, tail, end)
