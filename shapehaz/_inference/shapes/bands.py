"""The least and greatest values of the hazards of a shape that meet all the bounds."""

from collections.abc import Collection

import numpy as np

from ..._core.bounds import raise_floor
from ..._curves.bands import HazardBand
from ..._util.typing import Floats
from .bounds import Bounds, Side

_MOST_ANCHORS = 300  # times at which a convex hazard's lower limit is worked out


def band_of(bounds: Bounds, shapes: Collection[str]) -> HazardBand:
    """Return the band for a hazard that has all these shapes."""
    limits = [_limits(bounds, shape) for shape in shapes]
    low, high = np.max([x[0] for x in limits], axis=0), np.min([x[1] for x in limits], axis=0)
    low, high = np.minimum(low, high), np.maximum(low, high)  # they cross if a shape is rejected
    time, latest, unit, *_ = bounds.blocks
    if (latest > time).any():
        # Each step takes in the earlier ones that may truly lie as late as it.
        earliest = latest[1:].searchsorted(time[:-1], side="right")
        spans = np.column_stack([earliest, np.arange(1, time.size)]).ravel()
        low = np.minimum.reduceat(np.append(low, 0), spans)[::2]
        high = np.maximum.reduceat(np.append(high, 0), spans)[::2]
    with np.errstate(over="ignore"):
        return HazardBand(time * unit, low / unit + 0.0, high / unit)


def _limits(bounds: Bounds, shape: str) -> tuple[Floats, Floats]:
    """Return the bounds on each step between two of the blocks' times."""
    high, low = bounds.high, bounds.low
    if shape == "increasing":
        return -low.before[:-1], high.after[1:]
    if shape == "decreasing":
        return -low.after[1:], high.before[:-1]
    if shape == "unimodal":
        return -_between(low), _beyond_turn(high, low)
    if shape == "bathtub":
        return -_beyond_turn(low, high), _between(high)
    ceiling = bounds.hull[1]
    floor = np.maximum(_convex_floor(bounds), -_beyond_turn(low, high))
    return floor, np.minimum(np.maximum(ceiling[:-1], ceiling[1:]), _between(high))


def _between(side: Side) -> Floats:
    """A bathtub is no higher than it is somewhere before, or else somewhere after."""
    return np.maximum(side.before[:-1], side.after[1:])


def _beyond_turn(side: Side, other: Side) -> Floats:
    """Once a peaked hazard has surely fallen it stays down, and likewise backwards in time."""
    stretches = side.stretches
    fallen = stretches.least_before(np.where(side.clears_earlier(other), side.bounds, np.inf))
    not_risen = stretches.least_after(np.where(side.clears_later(other), side.bounds, np.inf))
    return np.minimum(fallen[:-1], not_risen[1:])


def _convex_floor(bounds: Bounds) -> Floats:
    time, stretches, means = bounds.blocks.time, bounds.blocks.lower, -bounds.low.bounds
    vertices = bounds.hull[0]
    x, y = bounds.blocks.upper.centres[vertices], bounds.high.bounds[vertices]
    anchors = np.unique(np.linspace(0, time.size - 1, _MOST_ANCHORS).round().astype(np.intp))
    starts, centres, ends = time[stretches.start], stretches.centres, time[stretches.end]
    forwards, backwards = np.zeros((2, anchors.size - 1))
    raise_floor(x, y, starts, centres, ends, means, time[anchors], forwards)
    raise_floor(-x, y, -ends, -centres, -starts, means, -time[anchors[::-1]], backwards)
    return np.repeat(np.maximum(forwards, backwards[::-1]), np.diff(anchors))
