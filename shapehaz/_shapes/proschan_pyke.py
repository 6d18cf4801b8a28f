"""Proschan and Pyke's count of the pairs of spacings in which the earlier is longer.

Tied failures have spacings of zero, and most ties come early. That alone shifts the count by many
standard errors, so the published moments hold only without ties.
"""

import math

import numpy as np

from .._data.ties import FailureGroups
from .._util.typing import Floats

_NULL_SAMPLES = 500
_MOST_FAILURES_TO_SIMULATE = 300


def proschan_pyke(groups: FailureGroups) -> float:
    """Return the standardised count, which is positive for a rising hazard."""
    total, distinct = groups.failures.sum(), groups.failures.size
    if total == distinct:
        return _without_ties(groups.spacing)
    if total <= min(2 * distinct, _MOST_FAILURES_TO_SIMULATE):
        return _against_rounded_samples(groups)
    return _averaged_over_ties(groups)


def _without_ties(spacings: Floats) -> float:
    from scipy.stats import kendalltau

    # Spacings are computed, so equal ones can differ by rounding, and by more in another unit.
    n, order = spacings.size, np.argsort(spacings)
    ranks = np.empty(n)
    ranks[order] = np.cumsum(np.diff(spacings[order], prepend=0) > 1e-9 * spacings[order])
    pairs = n * (n - 1) / 2
    ties = np.unique(ranks, return_counts=True)[1].astype(float)
    untied = pairs - ties @ (ties - 1) / 2
    if not untied:
        return 0.0
    falls_less_rises = -kendalltau(np.arange(n), ranks).statistic * math.sqrt(pairs * untied)
    return float(falls_less_rises / 2 / math.sqrt(n * (n - 1) * (2 * n + 5) / 72))


def _against_rounded_samples(groups: FailureGroups) -> float:
    """Standardise the published count by its moments in null samples that are rounded alike.

    Under a constant hazard the failures fall uniformly on the scale of exposure.
    """
    counts, ends = groups.failures.astype(np.intp), np.cumsum(groups.spacing)
    steps = groups.spacing / np.maximum(np.round(groups.gap / groups.widths() + 1e-6), 1)
    rng = np.random.default_rng(0)
    exact = np.sort(rng.uniform(0, ends[-1], (_NULL_SAMPLES, counts.sum())))
    group = ends.searchsorted(exact)
    rounded = ends[group] - (ends[group] - exact) // steps[group] * steps[group]
    spacings = np.diff(np.vstack([np.repeat(ends, counts), rounded]), prepend=0)
    # On a coarse scale, so that equal spacings stay equal in any unit of time.
    logs = np.round(1e6 * np.log(spacings.T / ends[-1] + 1e-30)).astype(np.int32, order="C")
    falls_less_rises = sum(np.sign(logs[i] - logs[i + 1 :]).sum(axis=0) for i in range(len(logs)))
    observed, *null = np.asarray(falls_less_rises)
    return float((observed - np.mean(null)) / max(float(np.std(null)), 1))


def _averaged_over_ties(groups: FailureGroups) -> float:
    """Standardise what the count can be expected to be, over the spacings that rounding hides.

    To first order the count is a sum of each spacing's position times its rank. A spacing of S
    mean lengths has the rank 1 - exp(-S). Between d failures on an exposure E, S is E times a
    Beta(1, d) variable, and the mean of exp(-S) is Kummer's function.
    """
    from scipy.special import hyp1f1

    failures, n = groups.failures, groups.failures.sum()
    rounded = np.minimum(groups.widths() / groups.unit * groups.at_risk, groups.spacing)
    between, within = groups.spacing - rounded, rounded * groups.share_exposed()
    per_mean = n / (between.sum() + within.sum())
    # Past this many failures the function has reached its limit, and is slow to compute.
    capped = np.minimum(failures, 1e4)
    inner = hyp1f1(1, capped + 1, -np.minimum(within * per_mean * capped / failures, 1e7))
    leading = np.append(1, inner[:-1]) * np.exp(-between * per_mean) * inner
    first = np.cumsum(failures) - failures - (n - 1) / 2  # positions, from the middle one
    score = first @ leading + ((failures - 1) * (first + failures / 2)) @ inner
    # The hidden order within a group would add up to a quarter of the variance.
    positions = (failures - 1) * (first + failures / 2) ** 2
    variance = n * (n * n - 1) / 12 - positions.sum() / 4
    return float(score / math.sqrt(variance / 12))
