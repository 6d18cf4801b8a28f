"""The blocks of failures that are bounded at once, and the law of the worst of them.

On the scale of the integral of h Y, failures come at a unit rate. So that integral over m spacings
has the law Gamma(m) whatever the hazard, and `deviation` makes it nearly standard normal.
"""

from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from ..._util.typing import Floats

Ranks = NDArray[np.int64]

_GROWTH = 1.25  # from one length of block to the next
_STARTS = 6  # in each length
_GRADING = 48  # a block is at least this share of its distance from the nearer end
# The tabulated chances that the worst block exceeds a threshold, even on the scale of log odds.
TAILS = 1 / (1 + np.exp(np.linspace(-5, 7, 25)))


def block_ranks(count: int) -> tuple[Ranks, Ranks]:
    """Return the blocks among `count` spacings, as the ranks of the failures at their two ends."""
    powers = np.arange(np.log(count) / np.log(_GROWTH) + 1)
    lengths = np.unique(np.minimum(np.round(_GROWTH**powers), count)).astype(np.int64)
    strides = np.maximum(lengths // _STARTS, 1)
    # Each length is laid from both ends inwards.
    numbers = np.minimum(_GRADING * lengths, (count - lengths) // 2) // strides + 1
    length, stride = np.repeat([lengths, strides], numbers, axis=1)
    offset = stride * (np.arange(length.size) - np.repeat(np.cumsum(numbers) - numbers, numbers))
    starts = np.append(offset, count - length - offset)
    return starts, starts + np.tile(length, 2)


def allowance(lengths: Floats, count: float) -> Floats:
    """Return the deviation that the worst of all blocks of each length is expected to reach."""
    return np.asarray(np.sqrt(2 * (1 + np.log(count / lengths))))


def deviation(integral: Floats, lengths: Floats) -> Floats:
    """Return Wilson and Hilferty's normal deviate for a gamma variable."""
    return np.asarray(3 * np.sqrt(lengths) * (np.cbrt(integral / lengths) - 1 + 1 / (9 * lengths)))


def threshold(count: float, confidence_level: float) -> float:
    """Return the most by which any deviation exceeds its allowance, with this probability."""
    odds, thresholds = _law(count)
    return float(np.interp(np.log(confidence_level / (1 - confidence_level)), odds, thresholds))


def tail_probability(count: float, excess: float) -> float:
    odds, thresholds = _law(count)
    return float(1 / (1 + np.exp(np.interp(excess, thresholds, odds, left=-np.inf))))


def threshold_range(count: float) -> tuple[float, float]:
    thresholds = _law(count)[1]
    return thresholds.item(0), thresholds.item(-1)


def _law(count: float) -> tuple[Floats, Floats]:
    """Return log odds of the cdf and their quantiles.

    Past the table they go on in a line, which overstates a tail that is in truth a normal one.
    """
    counts, table = _table()
    place = np.interp(np.log(count), np.log(counts), np.arange(counts.size))
    row = min(int(place), counts.size - 2)
    quantiles = table[row] + (place - row) * (table[row + 1] - table[row])
    odds = np.log(1 / TAILS - 1)
    slope = (quantiles[-1] - quantiles[-9]) / (odds[-1] - odds[-9])
    return np.append(odds, odds[-1] + 30), np.append(quantiles, quantiles[-1] + 30 * slope)


@cache
def _table() -> tuple[Floats, Floats]:
    text = resources.files(__package__).joinpath("worst_block.csv").read_text("utf-8")
    table = np.loadtxt(text.splitlines(), delimiter=",")
    return table[:, 0], table[:, 1:]
