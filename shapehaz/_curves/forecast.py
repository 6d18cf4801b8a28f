"""The number of failures to come, among units that each have their own chance of failing."""

import bisect
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._data.fleet import Fleet
from .._util.typing import Floats

_MOST_AGES = 400


class Chances(NamedTuple):
    """Functions of ages now and later, as `failure_chances`: by the estimate, and by any draws."""

    estimated: Callable[[Floats, Floats], Floats]
    drawn: Callable[[Floats, Floats], Floats] | None


def failure_chances(cumulative: Callable[[Floats], Floats], ages: Floats, ends: Floats) -> Floats:
    """Return each age's chance of failing by its end, with a column for each curve."""
    with np.errstate(invalid="ignore"):
        increments = np.fmax(cumulative(ends) - cumulative(ages), 0)
    return np.asarray(-np.expm1(-increments)).reshape(ages.size, -1)


def chances_between(
    chances: Callable[[Floats, Floats], Floats], fleet: Fleet, first: float, last: float
) -> Floats:
    """Return the chances of failing between two horizons."""
    total = chances(fleet.ages, fleet.ages_after(last))
    return np.maximum(total - chances(fleet.ages, fleet.ages_after(first)), 0) if first else total


def pooled_ages(ages: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Merge units of all but the same age, so that many curves can be tried on them."""
    ages, which = np.unique(ages, return_inverse=True)
    counts = np.bincount(which, counts).astype(float)
    if ages.size <= _MOST_AGES:
        return ages, counts
    position = np.cumsum(counts) / counts.sum() + (ages - ages[0]) / np.ptp(ages)
    starts = np.flatnonzero(np.diff(position * (_MOST_AGES / 2) // 1, prepend=-1))
    sums = np.add.reduceat(counts, starts)
    return (np.add.reduceat(counts * ages, starts) / sums).clip(ages[0], ages[-1]), sums


def count_limits(chances: Floats, counts: Floats, level: float) -> tuple[int, int]:
    """Return a prediction interval for the failures, with each column of `chances` as likely.

    Given a column, the count is taken as the binomial one of the same mean and variance.
    """
    from scipy.special import betainc

    means = np.maximum(counts @ chances, 1e-100)
    shares = (counts @ chances**2 / means).clip(1e-12, 1)
    sizes = means / shares

    def cdf(count: int) -> float:
        rest = sizes * (1 - 1e-12) - count
        return float(np.where(rest > 0, betainc(rest.clip(1e-9), count + 1, 1 - shares), 1).mean())

    possible, tail = range(math.ceil(counts.sum())), (1 - level) / 2
    low, high = (bisect.bisect_left(possible, p, key=cdf) for p in (tail, 1 - tail))
    return low, high
