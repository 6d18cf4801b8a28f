"""The one rule by which times that differ only by floating-point error are tied.

A duration that was found by subtraction carries the rounding error of the two larger numbers, so
no tolerance relative to the duration alone can find its ties, and an absolute one would merge
small times. What marks a split tie is that it is both narrow and isolated. docs/reference/input.md
states the rule.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.tables import close_pairs
from .._core.threads import shared_sort
from .._util.typing import Floats

# A tie's greatest width, as a share of the times' range: alone, and among several that are split.
_WIDTH, _RECURRING_WIDTH, _SEVERAL = 1e-11, 1e-8, 3
_MOST_GRID_TIMES = 100_000  # beyond which no isolated tie is wider than `_WIDTH`
_LAST_PLACES = 4 * np.finfo(float).eps  # of a time itself
_ISOLATION = 1e-6  # a tie's width over its distance from any other time, and from 0
_CHANCE = 0.01  # that continuous times hold a pair so isolated, which matters in large samples
_MOST_VALUES = 64  # more than rounding gives one time, and so a real burst
_SHORT_DECIMAL = ".12g"
_FINEST_GRID = 100_000  # steps in a unit of time, such as 86,400 seconds in a day


class SplitTies(NamedTuple):
    """All times from `low` to `high` stand for `value`.

    If those are multiples of 1 / `steps`, so is any other time within their error of one.
    """

    low: Floats
    high: Floats
    value: Floats
    steps: int = 0

    def mended(self, times: Floats) -> Floats:
        (rows,) = np.nonzero((times >= self.low[0]) & (times <= self.high[-1]))
        tie = self.low.searchsorted(times[rows], side="right") - 1
        is_tied = times[rows] <= self.high[tie]
        times = times.copy()
        if self.steps:
            nearest = np.rint(times * self.steps) / self.steps + 0.0
            with np.errstate(invalid="ignore"):
                is_near = np.abs(times - nearest) <= 2 * (self.high - self.low).max()
            times = np.where(is_near, nearest, times)
        times[rows[is_tied]] = self.value[tie[is_tied]]
        return times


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
    span = times.item(-1) - times.item(0)
    is_few = times.size < _MOST_GRID_TIMES
    width = _RECURRING_WIDTH if is_few else _WIDTH
    pairs, n_distinct = close_pairs(times, width * span, _LAST_PLACES)
    if n_distinct < _MOST_GRID_TIMES and not is_few:
        pairs, _ = close_pairs(times, _RECURRING_WIDTH * span, _LAST_PLACES)
    if not pairs.size:
        return None
    isolation = min(_ISOLATION, _CHANCE / n_distinct)
    before, after = times[pairs], times[pairs + 1]
    is_close = after - before <= isolation * np.abs(before)
    if ((before == 0) | (after == 0)).any() and (exits == 0).any():
        is_close |= np.maximum(-before, after) <= _LAST_PLACES * span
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
    is_narrow = high - low <= np.maximum(_WIDTH * span, _LAST_PLACES * np.abs(low))
    is_recurring = is_tie & (high - low <= _RECURRING_WIDTH * span)
    is_tie = (is_tie & is_narrow) | (is_recurring & (is_recurring.sum() >= _SEVERAL))
    if not is_tie.any():
        return None
    low, high = low[is_tie], high[is_tie]
    if steps := _steps_of_grid(low, 2 * float((high - low).max())):
        return SplitTies(low, high, np.rint(low * steps) / steps + 0.0, steps)
    values = [
        _plainest([before.item(start), *after[start:stop].tolist()])
        for start, stop in zip(starts[is_tie], stops[is_tie], strict=True)
    ]
    return SplitTies(low, high, np.array(values))


def _steps_of_grid(ties: Floats, error: float) -> int:
    """Return the least n for which these are all multiples of 1 / n, or 0 if there is none."""
    from fractions import Fraction

    steps = 1
    finest = int(min(_FINEST_GRID, 1e-4 / error))  # a step must dwarf the error
    while steps <= finest:
        is_off = np.abs(ties - np.rint(ties * steps) / steps) > error
        if not is_off.any():
            return steps
        fraction = Fraction(ties.item(is_off.argmax())).limit_denominator(finest)
        if steps % fraction.denominator == 0:
            break
        steps = math.lcm(steps, fraction.denominator)
    return 0


def _plainest(values: list[float]) -> float:
    """Return the value that a user would type in a query, or else the least."""
    decimals = (x for x in values if float(format(x, _SHORT_DECIMAL)) == x)
    return min(decimals, key=math.fabs, default=values[0])
