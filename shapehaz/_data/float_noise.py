"""The one rule by which times that differ only by floating-point error are tied.

A duration that was found by subtraction carries the rounding error of the two larger numbers, so
no tolerance relative to the duration alone can find its ties, and an absolute one would merge
small times. What marks a split tie is that it is both narrow and isolated. docs/input.md states
the rule.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.tables import close_pairs
from .._core.threads import shared_sort
from .._util.typing import Floats

_WIDTH = 1e-11  # of the times' range
_LAST_PLACES = 4 * np.finfo(float).eps  # of a time itself
_ISOLATION = 1e-6  # a tie's width over its distance from any other time, and from 0
_CHANCE = 0.01  # that continuous times hold a pair so isolated, which matters in large samples
_MOST_VALUES = 64  # more than rounding gives one time, and so a real burst
_SHORT_DECIMAL = ".12g"


class SplitTies(NamedTuple):
    """All times from `low` to `high` stand for `value`."""

    low: Floats
    high: Floats
    value: Floats

    def mended(self, times: Floats) -> Floats:
        tie = np.maximum(self.low.searchsorted(times, side="right") - 1, 0)
        is_tied = (times >= self.low[tie]) & (times <= self.high[tie])
        return np.where(is_tied, self.value[tie], times)


def pooled_times(*columns: Floats) -> Floats:
    """Return the finite values of some columns, in order."""
    times = np.concatenate(columns)
    shared_sort(times)
    return times[times.searchsorted(-np.inf, side="right") : times.searchsorted(np.inf)]


def split_ties(times: Floats, exits: Floats) -> SplitTies | None:
    """Find the ties that rounding error has split among sorted, finite times.

    A time is tied with 0 only if that is among the `exits`: an entry or a left end of 0 merely
    stands for the start of life.
    """
    if times.size < 2:
        return None
    reach = _WIDTH * times.item(-1) - _WIDTH * times.item(0)
    pairs, n_distinct = close_pairs(times, reach, _LAST_PLACES)
    if not pairs.size:
        return None
    isolation = min(_ISOLATION, _CHANCE / n_distinct)
    before, after = times[pairs], times[pairs + 1]
    is_close = after - before <= isolation * np.abs(before)
    if ((before == 0) | (after == 0)).any() and (exits == 0).any():
        is_close |= np.maximum(-before, after) <= reach
    is_close &= (before % 1 != 0) | (after % 1 != 0) | (np.abs(before) > 2**53)
    before, after = before[is_close], after[is_close]
    if not before.size:
        return None

    (starts,) = np.nonzero(np.append(True, before[1:] != after[:-1]))
    stops = np.append(starts[1:], before.size)
    low, high = before[starts], after[stops - 1]
    earlier, later = times.searchsorted(low) - 1, times.searchsorted(high, side="right")
    distance = np.minimum.reduce(
        [
            np.where(earlier >= 0, low - times[earlier], np.inf),
            np.where(later < times.size, times.take(later, mode="clip") - high, np.inf),
            np.where((low <= 0) & (high >= 0), np.inf, np.abs(low)),
        ]
    )
    is_tie = (high - low <= isolation * distance) & (stops - starts < _MOST_VALUES)
    is_tie &= high - low <= np.maximum(reach, _LAST_PLACES * np.abs(low))
    if not is_tie.any():
        return None
    values = [
        _plainest([before.item(start), *after[start:stop].tolist()])
        for start, stop in zip(starts[is_tie], stops[is_tie], strict=True)
    ]
    return SplitTies(low[is_tie], high[is_tie], np.array(values))


def _plainest(values: list[float]) -> float:
    """Return the value that a user would type in a query, or else the least."""
    decimals = (x for x in values if float(format(x, _SHORT_DECIMAL)) == x)
    return min(decimals, key=math.fabs, default=values[0])
