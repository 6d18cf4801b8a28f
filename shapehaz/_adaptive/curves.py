"""From log hazards on the bins to curves of a given shape, which go on past the data."""

import numpy as np

from .._core.evidence.projection import project
from .._curves.power import PowerCurve
from .._util.typing import Floats
from .bins import Bins
from .draws import DRIFT, normal_draws

SHAPES = ("increasing", "decreasing", "unimodal", "bathtub")
_LAST_STRETCH = 0.15  # the share of the domain whose trend is carried on
# Past the data the power of time may change, by this deviation plus this share of itself.
_DRIFT, _RELATIVE_DRIFT = 0.5, 0.2


def shaped(draws: Floats, shape: str | None, bins: Bins, mean: Floats) -> Floats:
    """Return each row's nearest curve of the shape, weighing bins by expected failures."""
    expected = bins.shares if bins.rows is not None else bins.exposure * np.exp(mean)
    projected = np.array(draws, ndmin=2, order="C")
    weights = expected / expected.sum() + 1e-3 / expected.size
    project(projected, weights, shape in ("increasing", "unimodal"), shape in SHAPES[2:])
    return projected.reshape(draws.shape)


def as_curve(logs: Floats, shape: str | None, bins: Bins, end: float) -> PowerCurve:
    """Make the estimate from one log hazard, or the posterior from a column for each draw.

    The curve takes over `logs`.
    """
    logs, nodes = np.ascontiguousarray(logs), bins.middles
    logs += np.log(bins.rate)
    earlier = min(int(nodes.searchsorted(1 - _LAST_STRETCH * (1 - bins.edges[0]))), nodes.size - 2)
    tail = (logs[-1] - logs[earlier]) / np.log(nodes[-1] / nodes[earlier])
    if logs.ndim == 2:
        tail = tail + (_DRIFT + _RELATIVE_DRIFT * abs(tail.mean())) * normal_draws(DRIFT)
    if shape in ("increasing", "bathtub"):
        is_rising = (shape == "increasing") | (logs[-1] > logs.min(axis=0))
        tail = np.where(is_rising, np.maximum(tail, 0), tail)
    elif shape is not None:
        is_falling = (shape == "decreasing") | (logs[-1] < logs.max(axis=0))
        tail = np.where(is_falling, np.minimum(tail, 0), tail)
    return PowerCurve(bins.edges.item(0), nodes, logs, tail, end)
