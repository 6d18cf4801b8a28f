"""Hazards that are constant or linear between their knots.

Positions within a piece are shares of its width, since slopes overflow in extreme units.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from .._util.records import Record
from .._util.typing import Floats, Indices


class StepCurve(NamedTuple):
    """``levels[i]`` holds between ``edges[i]`` and ``edges[i + 1]``."""

    edges: Floats
    levels: Floats
    takes_higher_side: bool = False  # at a jump; otherwise the curve is left-continuous

    @classmethod
    def from_record(cls, record: Record) -> Self:
        edges = record.ascending("times")
        levels = record.array("levels", (edges.size - 1,), 0)
        return cls(edges, levels, record.flag("takes_higher_side"))

    def record(self) -> dict[str, Any]:
        return dict(zip(("times", "levels", "takes_higher_side"), self, strict=True))

    def hazard(self, t: Floats) -> Floats:
        before = self.levels[_piece_of(self.edges, t)]
        if not self.takes_higher_side:
            return before
        return np.maximum(before, self.levels[np.searchsorted(self.edges[1:-1], t, side="right")])

    def cumulative(self, t: Floats) -> Floats:
        piece = _piece_of(self.edges, t)
        running = _running_sum(self.levels * np.diff(self.edges))
        return running[piece] + _area(self.levels[piece], t - self.edges[piece])

    def inverse(self, cumulative: Floats) -> Floats:
        return _invert(self.edges, self.levels, self.levels, cumulative)

    def breaks(self) -> Floats:
        return self.edges


class LinearCurve(NamedTuple):
    """Interpolates `values` at `edges`. Past the end it stops at zero."""

    edges: Floats
    values: Floats

    @classmethod
    def from_record(cls, record: Record) -> Self:
        edges = record.ascending("times")
        return cls(edges, record.array("hazards", edges.shape, 0))

    def record(self) -> dict[str, Any]:
        return {"times": self.edges, "hazards": self.values}

    def hazard(self, t: Floats) -> Floats:
        piece = _piece_of(self.edges, t)
        start, end = self.edges[piece], self.edges[piece + 1]
        first, last = self.values[piece], self.values[piece + 1]
        # Starting from the lower end keeps the small values beside a spike accurate.
        distance = np.where(first <= last, t - start, end - t)
        with np.errstate(over="ignore"):
            rise = _area(np.abs(last - first), distance / (end - start))
        return np.maximum(np.minimum(first, last) + rise, 0)

    def cumulative(self, t: Floats) -> Floats:
        first, last = self.values[-2:]
        if last < first:
            t = np.minimum(t, self.edges[-1] + np.diff(self.edges[-2:]) * (last / (first - last)))
        piece = _piece_of(self.edges, t)
        running = _running_sum((self.values[:-1] / 2 + self.values[1:] / 2) * np.diff(self.edges))
        mean = self.values[piece] / 2 + self.hazard(t) / 2
        return running[piece] + _area(mean, t - self.edges[piece])

    def inverse(self, cumulative: Floats) -> Floats:
        return _invert(self.edges, self.values[:-1], self.values[1:], cumulative)

    def breaks(self) -> Floats:
        return self.edges


def _piece_of(edges: Floats, t: Floats) -> Indices:
    return np.searchsorted(edges[1:-1], t)


def _running_sum(areas: Floats) -> Floats:
    return np.concatenate([[0], np.cumsum(areas)])


def _area(height: Floats, width: Floats) -> Floats:
    """Multiply, with no area under a height of zero however far it runs."""
    with np.errstate(over="ignore"):
        return height * np.where(height == 0, 0, width)


def _invert(edges: Floats, first: Floats, last: Floats, cumulative: Floats) -> Floats:
    widths = np.diff(edges)
    running = _running_sum((first / 2 + last / 2) * widths)
    # A stretch without hazard that the solver left just short of the target does reach it.
    for plateau in running[:-1][(first == 0) & (last == 0)]:
        is_reached = (cumulative > plateau) & (cumulative <= plateau * (1 + 1e-7))
        cumulative = np.where(is_reached, plateau, cumulative)
    piece = _piece_of(running, cumulative)
    rest = cumulative - running[piece]
    near, far = (first * widths)[piece], (last * widths)[piece]
    # The root of near * share + (far - near) * share**2 / 2 = rest, in its stable form.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        discriminant = near**2 + 2 * (far - near) * rest
        is_inside = cumulative <= running[-1]
        root = np.sqrt(np.where(is_inside, np.maximum(discriminant, 0), discriminant))
        share = np.where(rest > 0, 2 * rest / (near + root), 0)
        t = edges[piece] + widths[piece] * np.where(np.isnan(share), np.inf, share)
    return np.where(is_inside, np.minimum(t, edges[piece + 1]), t)
