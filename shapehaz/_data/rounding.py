"""Times that were rounded: the intervals that they stand for, and what their ties hide."""

import math

import numpy as np

from .._core.threads import inner
from .._util.typing import Flags, Floats

# Where a rounded time's interval starts, in units of the resolution before that time.
OFFSETS = {"up": 1.0, "nearest": 0.5, "down": 0.0}
_STRAYS = 1.5, 0.1  # gaps that may be shorter than a grid's step: so many, and more for each tie
_MOST_STRAYS = math.sqrt(2) - 1  # as a share of all. No sum of round weights ties with it.


def rounded_ends(
    time: Floats, event: Flags, entry: Floats | None, direction: str, resolution: float
) -> tuple[Floats, Floats]:
    """Return the ends of each row's interval. None passes its entry, nor 0 unless a time does."""
    failed = time[event]
    offsets = np.array([[OFFSETS[direction]], [OFFSETS[direction] - 1]])
    fixed = np.concatenate([time[~event], [0], [] if entry is None else entry])
    ends = _snapped(failed - offsets * resolution, fixed, failed, resolution)
    left, right = time.copy(), np.full(time.size, np.inf)
    left[event], right[event] = ends if time.min() < 0 else np.maximum(ends, 0)
    return left if entry is None else np.maximum(left, entry), right


def rounded_cutoffs(slack: Floats, right: Floats, resolution: float) -> Floats:
    """Return the end of the last interval in which each row would have been seen.

    `slack` is the time from its rounded failure to its cutoff, and `right` its own interval's end.
    """
    return np.asarray(right + np.floor(slack / resolution + 1e-9) * resolution)


def censoring_shifts(time: Floats, event: Flags, direction: str, resolution: float) -> Floats:
    """Return how much later, on average, each censored time would be if it was rounded too.

    Only those on the grid can have been, and the last time is taken as the end of the study.
    """
    steps = time / resolution
    is_doubtful = ~event & (np.abs(steps - np.rint(steps)) < 1e-6) & (time < time.max())
    return np.where(is_doubtful, (0.5 - OFFSETS[direction]) * resolution, 0)


def _snapped(ends: Floats, fixed: Floats, preferred: Floats, resolution: float) -> Floats:
    """Give one value to ends that differ by rounding error, as 0.3 - 0.1 and 0.2 do.

    That value is one of `fixed` if any is as near, and otherwise one of `preferred`.
    """
    values = np.unique(np.concatenate([ends.ravel(), fixed, preferred]))
    noise = np.minimum(1e-9 * resolution + 4 * np.spacing(np.abs(values)), resolution / 4)
    is_first = np.diff(values, prepend=-np.inf) > noise
    cluster, chosen = np.cumsum(is_first) - 1, values[is_first]
    for candidates in (preferred, fixed):
        distinct = np.unique(candidates)
        chosen[cluster[values.searchsorted(distinct)]] = distinct
    return np.asarray(chosen[cluster[values.searchsorted(ends)]])


def rounding_unit(gaps: Floats, before: Floats, after: Floats) -> float:
    """Return the step of a grid of times: the least gap, but for a few that stray times have cut.

    `before` and `after` count the events at the two ends of each gap.
    """
    order = gaps.argsort()
    shared = np.minimum(after, before.clip(1))[order].cumsum()
    ties = float(np.maximum(after - 1, 0).sum())
    rank = min(_STRAYS[0] + _STRAYS[1] * ties, shared[-1] * _MOST_STRAYS)
    return float(gaps[order[shared.searchsorted(rank * (1 - 1e-3))]])


def is_coarse(failures: Floats) -> bool:
    """Say whether ties are so large that a hazard fit follows the rounding.

    A step fit resolves about D**(1/3) pieces, on each of which the count of failures has a
    standard error of D**(1/3). Ties of that size are as large as the noise.
    """
    total = float(failures.sum())
    return total >= 20 and inner(failures, failures) / total - 1 > max(total ** (1 / 3), 3)
