"""All the tests' evidence that a hazard changes, at one overall level."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._data.hazard_table import hazard_table
from .._data.histories import Histories
from .._data.lifetimes import Lifetimes, is_right_censored
from .._data.samples import observed_rows
from .._data.sources import Source
from .._data.ties import with_ties_as_intervals
from .._parametric.estimator import ParametricHazard
from .._util.exceptions import silenced
from .check import sure_stretches
from .constant import constant_hazard_test

# The shares of the level for one test of a trend, or for two. What they leave, or waste by
# rejecting together, is for the check of shapes, which seldom rejects a constant.
_SHARES = (), (0.9,), (0.7, 0.3)


class Change(NamedTuple):
    """A stretch in which the hazard surely rises, or falls, somewhere."""

    start: float
    end: float
    is_rise: bool


def sure_changes(data: Source, level: float) -> list[Change]:
    """Use whichever tests take these data. A constant hazard gives none, with chance `level`."""
    trends = list(_trends(data))
    changes = [
        Change(0.0, math.inf, z > 0)
        for z, share in zip(trends, _SHARES[len(trends)], strict=True)
        if math.erfc(abs(z) / math.sqrt(2)) < share * (1 - level)
    ]
    with silenced(), suppress(ValueError):  # as for intervals that overlap
        for stretches, is_rise in zip(sure_stretches(data, level), (True, False), strict=True):
            changes += [Change(start, end, is_rise) for start, end in stretches.tolist()]
    return changes


def _trends(data: Source) -> Iterator[float]:
    """Yield standard normal deviates, which are positive for a rise."""
    if not isinstance(data, Histories):
        with suppress(ValueError):  # where the likelihood has no maximum
            yield _weibull_deviate(data)
    with suppress(ValueError):
        yield float(constant_hazard_test(data).statistic)


def _weibull_deviate(data: Source) -> float:
    """Return the signed root of the likelihood ratio of Weibull's law to the exponential."""
    with silenced():
        data = _unrounded(data) if isinstance(data, Lifetimes) else data
        free, level = (ParametricHazard(law).fit(data) for law in ("weibull", "exponential"))
    gain = (free.log_likelihood_ - level.log_likelihood_) / getattr(free, "dispersion_", 1)
    return math.copysign(math.sqrt(2 * max(gain, 0)), free.params_["shape"] - 1)


def _unrounded(data: Lifetimes) -> Lifetimes:
    """Times that were rounded up would pass for a rise, and a failure at 0 for an endless fall."""
    data = observed_rows(data)
    data = data[data.right > 0] if not data.right.all() else data
    if is_right_censored(data) and np.max((table := hazard_table(data)).failures) > 1:
        return with_ties_as_intervals(data, table)
    return data
