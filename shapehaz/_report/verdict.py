"""The legs of a drawn hazard, and which of them the data make sure.

The verdict is read off the same points that are drawn, so the two cannot part.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from .._shapes.evidence import Change
from .._util.typing import Floats

# What a reader takes for a turn: a share of the curve's median, between two shares of its height.
# On a logarithmic axis it is a factor, or if that is more a share of the range.
_OF_MEDIAN, _OF_HEIGHT, _FACTOR, _OF_RANGE = 0.15, (0.03, 0.08), 1.25, 0.04
_CLOSER_LOOK = 0.25  # of that, where the data show a change that the first look missed


class Curve(NamedTuple):
    """The points of a hazard that are drawn, and their intervals."""

    time: Floats
    rate: Floats
    low: Floats
    high: Floats
    is_log: bool  # whether the axis of the rates is
    first_seen: float = 0.0  # before this age the data give only the hazard's mean

    def heights(self) -> Floats:
        return np.log(self.rate.clip(1e-300)) if self.is_log else self.rate


class Leg(NamedTuple):
    """A rise or a fall of the curve, between two of its points."""

    first: int
    last: int
    is_rise: bool
    is_sure: bool


class Verdict(NamedTuple):
    curve: Curve
    legs: Sequence[Leg]  # none if the curve is about level
    unplaced: Sequence[Change]  # sure changes that belong to no one leg

    @classmethod
    def of(cls, curve: Curve, changes: Sequence[Change]) -> Self:
        heights = curve.heights()
        least, most = heights.max() * np.array(_OF_HEIGHT)
        visible = min(max(_OF_MEDIAN * np.median(heights), least), most)
        if curve.is_log:
            visible = max(np.log(_FACTOR), _OF_RANGE * np.ptp(heights))
        verdict = cls._judged(curve, turning_points(heights, visible), changes)
        if verdict.unplaced:
            closer = cls._judged(curve, turning_points(heights, _CLOSER_LOOK * visible), changes)
            return closer if len(closer.unplaced) < len(verdict.unplaced) else verdict
        return verdict

    @classmethod
    def _judged(cls, curve: Curve, turns: Sequence[int], changes: Sequence[Change]) -> Self:
        """A leg is sure if the intervals part along it, or if it alone can hold a sure change.

        A leg that ends before the first observation comes from the smoothing alone, and is none.
        """
        legs = [_leg(curve, first, last) for first, last in pairwise(turns)]
        legs = [leg for leg in legs if curve.time[leg.last] >= curve.first_seen] or legs[-1:]
        options = [
            [i for i, leg in enumerate(legs) if _can_hold(curve, leg, change)]
            for change in changes
        ]
        for (index,) in (each for each in options if len(each) == 1):
            legs[index] = legs[index]._replace(is_sure=True)
        unplaced = [
            change
            for change, each in zip(changes, options, strict=True)
            if not any(legs[index].is_sure for index in each)
        ]
        return cls(curve, legs, unplaced)

    @property
    def changes(self) -> bool:
        """Whether the data show that the hazard is not constant."""
        return bool(self.unplaced) or any(leg.is_sure for leg in self.legs)

    def stretches(self) -> list[tuple[int, int, bool]]:
        """Part all the points into runs that are sure or not. The curve may end level."""
        last = self.curve.time.size - 1
        edges = [0, *(leg.first for leg in self.legs), *(leg.last for leg in self.legs[-1:]), last]
        flags = [False, *(leg.is_sure for leg in self.legs), False][: len(edges) - 1]
        return [(a, b, flag) for (a, b), flag in zip(pairwise(edges), flags, strict=True) if a < b]

    def directions(self) -> set[bool]:
        """Return True if some rise is sure, and False if some fall is."""
        sure = {leg.is_rise for leg in self.legs if leg.is_sure}
        return sure | {change.is_rise for change in self.unplaced}


def turning_points(heights: Floats, least: float) -> list[int]:
    """Return the places of the alternate lows and highs that differ by more than `least`."""
    turns, lowest, highest, is_rising = list[int](), 0, 0, None
    values = heights.tolist()
    for index, value in enumerate(values):
        lowest = index if value < values[lowest] else lowest
        highest = index if value > values[highest] else highest
        if is_rising is not True and value - values[lowest] > least:
            turns.append(lowest)
            is_rising, highest = True, index
        elif is_rising is not False and values[highest] - value > least:
            turns.append(highest)
            is_rising, lowest = False, index
    return [*turns, highest if is_rising else lowest] if turns else []


def _leg(curve: Curve, first: int, last: int) -> Leg:
    is_rise = bool(curve.rate[last] > curve.rate[first])
    low, high = (x[first : last + 1][:: 1 if is_rise else -1] for x in (curve.low, curve.high))
    return Leg(first, last, is_rise, bool((low > np.minimum.accumulate(high)).any()))


def _can_hold(curve: Curve, leg: Leg, change: Change) -> bool:
    start, end = curve.time[[leg.first, leg.last]]
    return bool(leg.is_rise == change.is_rise and start < change.end and change.start < end)
