"""What the bounds at one threshold say: where the hazard rises or falls, and which shapes fail."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._core.isotonic import isotonic
from ..._util.typing import Flags, Floats, Indices
from .blocks import Blocks, Stretches

SHAPES = ("constant", "increasing", "decreasing", "unimodal", "bathtub", "convex")


class Evidence(NamedTuple):
    """One bound, in the user's units."""

    start: float
    end: float
    rate: float
    is_lower: bool


class Side:
    """The upper bounds on the hazard, or on minus the hazard."""

    def __init__(self, stretches: Stretches, threshold: float) -> None:
        self.stretches, self.start, self.end = stretches, stretches.start, stretches.end
        self.bounds = stretches.bounds(threshold)

    @cached_property
    def before(self) -> Floats:
        return self.stretches.least_before(self.bounds)

    @cached_property
    def after(self) -> Floats:
        return self.stretches.least_after(self.bounds)

    def clears_earlier(self, other: "Side") -> Flags:
        """Find the stretches that surely lie past an earlier one: below it, for upper bounds."""
        return self.bounds + other.before[self.start] < 0

    def clears_later(self, other: "Side") -> Flags:
        return self.bounds + other.after[self.end] < 0

    def least(self, is_eligible: Flags) -> int:
        return int(np.where(is_eligible, self.bounds, np.inf).argmin())


class Bounds:
    """`low` bounds minus the hazard."""

    def __init__(self, blocks: Blocks, threshold: float) -> None:
        self.blocks = blocks
        self.high, self.low = Side(blocks.upper, threshold), Side(blocks.lower, threshold)

    def rejects(self, shape: str) -> bool:
        return bool(self._violations(shape).any())

    def evidence_against(self, shape: str) -> list[Evidence]:
        """Return two or three bounds, in order, that no hazard of a rejected shape can meet."""
        if shape == "convex" and self.rejects("bathtub"):
            shape = "bathtub"
        side, other = (self.high, self.low) if shape == "unimodal" else (self.low, self.high)
        sides = {"increasing": [1], "decreasing": [0], "constant": []}.get(shape, [0, 1])
        if shape == "convex":
            bar = self._ceiling_means()
        else:
            bars = other.before[side.start], other.after[side.end]
            bar = np.max([bars[i] for i in sides], axis=0) if sides else other.bounds.min()
        # The clearest violation, by its excess in standard errors.
        margin = (np.sqrt(np.abs(side.bounds)) - np.sqrt(np.abs(bar))) ** 2
        index = int(np.where(self._violations(shape), margin * side.stretches.total, -1).argmax())
        if shape == "convex":
            vertices = self.hull[0]
            place = other.stretches.centres[vertices].searchsorted(side.stretches.centres[index])
            others = vertices[max(place - 1, 0) : place + 1].tolist()
        else:
            eligible = other.end <= side.start[index], other.start >= side.end[index]
            others = [other.least(eligible[i]) for i in sides] or [int(other.bounds.argmin())]
        return sorted([self._evidence(side, index), *(self._evidence(other, i) for i in others)])

    def changes(self, is_rise: bool) -> list[tuple[Evidence, Evidence]]:
        """Return as many pairs of bounds as show a rise, or a fall, on stretches of their own."""
        early, late = (self.high, self.low) if is_rise else (self.low, self.high)
        pairs: list[tuple[Evidence, Evidence]] = []
        position = 0
        while True:
            is_free = early.start >= position
            least = early.stretches.least_before(np.where(is_free, early.bounds, np.inf))
            (clear,) = np.nonzero(late.bounds + least[late.start] < 0)
            if not clear.size:
                return pairs
            second = int(clear[late.end[clear].argmin()])
            is_partner = (early.end <= late.start[second]) & (early.bounds < -late.bounds[second])
            first = int(np.where(is_partner, early.start, -1).argmax())
            pairs.append((self._evidence(early, first), self._evidence(late, second)))
            position = int(late.end[second])

    def turning_range(self, is_peak: bool) -> tuple[float, float]:
        """A peak follows the start of every sure rise, and precedes the end of every sure fall."""
        side, other = (self.high, self.low) if is_peak else (self.low, self.high)
        time, latest, unit, *_ = self.blocks
        first = side.start[side.clears_later(other)].max(initial=0)
        last = side.end[side.clears_earlier(other)].min(initial=time.size - 1)
        return time.item(first) * unit, latest.item(last) * unit

    @cached_property
    def hull(self) -> tuple[Indices, Floats]:
        """Return the upper bounds that hold a convex hazard down, and that ceiling at each time.

        By Jensen's inequality such a hazard is, at a stretch's centre, at most its mean there.
        """
        order = self.blocks.upper.by_centre
        if not order.size:
            return order, np.full(self.blocks.time.size, np.inf)
        centres, bounds = self.blocks.upper.centres[order], self.high.bounds[order]
        first = isotonic(np.diff(bounds), np.diff(centres), True)[0]
        vertices = np.append(first, order.size - 1)
        ceiling = np.interp(self.blocks.time, centres[vertices], bounds[vertices], np.inf, np.inf)
        return order[vertices], ceiling

    def _ceiling_means(self) -> Floats:
        """Return the most that a convex hazard can average on each lower bound's stretch."""
        lower, time, ceiling = self.blocks.lower, self.blocks.time, self.hull[1]
        is_finite = ceiling < np.inf
        finite = np.where(is_finite, ceiling, 0)
        later = np.clip(
            (lower.moments - time[:-1] * lower.exposure) / np.diff(time), 0, lower.exposure
        )
        means = lower.mean_of(finite[:-1] * (lower.exposure - later) + finite[1:] * later)
        return np.where(is_finite[lower.start] & is_finite[lower.end], means, np.inf)

    def _violations(self, shape: str) -> Flags:
        """Find the lower bounds that rule a shape out; for "unimodal", the upper bounds."""
        high, low = self.high, self.low
        if shape == "constant":
            return np.asarray(-low.bounds > high.bounds.min(initial=np.inf))
        if shape == "increasing":
            return low.clears_later(high)
        if shape == "decreasing":
            return low.clears_earlier(high)
        if shape == "unimodal":
            return high.clears_earlier(low) & high.clears_later(low)
        is_peak = low.clears_earlier(high) & low.clears_later(high)
        return is_peak if shape == "bathtub" else is_peak | (-low.bounds > self._ceiling_means())

    def _evidence(self, side: Side, index: int) -> Evidence:
        time, unit = self.blocks.time, self.blocks.unit
        start, end = time.item(side.start[index]), time.item(side.end[index])
        return Evidence(
            start * unit, end * unit, abs(side.bounds.item(index)) / unit, side is self.low
        )
