"""The samples in which the coefficients, or their errors, are known to be biased."""

import numpy as np

from ..._data.lifetimes import Lifetimes, has_failed, is_right_censored
from ..._util.exceptions import CoverageWarning, warn
from ..._util.sums import totals
from ..solver.rows import Rows

_FAILURES_PER_COEFFICIENT = 5
# One visit gives intervals that each span half of the failures, and five visits about 0.3.
_WIDE_INTERVALS, _FAILURES_FOR_WIDE_INTERVALS = 0.35, 500
_FAILURES_PER_STRATUM = 20
_FEWEST_CLUSTERS = 40  # for each coefficient in an interval or a test


def warn_of_small_strata(rows: Rows) -> None:
    """A full likelihood has a baseline to fit in each, as in Neyman and Scott's problem."""
    failures, n_strata = float(rows.data.weights @ has_failed(rows.data)), len(rows.strata)
    if n_strata > 2 and failures < _FAILURES_PER_STRATUM * n_strata:
        warn(
            f"With {failures / n_strata:.2g} failures to a stratum, a baseline for each can put "
            "the coefficients too far from 0, by up to twice in pairs. Only Cox's model for exact "
            "times escapes that. Merge strata, or give them as cluster.",
            CoverageWarning,
        )


def warn_of_few_clusters(rows: Rows, n_tested: int = 1) -> None:
    """The sandwich is itself an estimate, from the clusters that have failures."""
    failures, clusters = rows.data.weights * has_failed(rows.data), rows.column("cluster")
    failures = failures if clusters is None else totals(clusters, failures)
    if (count := failures.sum() ** 2 / (failures @ failures or 1)) < _FEWEST_CLUSTERS * n_tested:
        what = "failures" if clusters is None else "clusters with failures"
        harm = "95% intervals may hold under 92% of the time"
        if n_tested > 1:
            harm = f"a 5% test of up to {n_tested} coefficients at once may reject 10% of the time"
        warn(
            f"The robust errors rest on only {count:.0f} effective {what}. They then run too "
            f"small, and {harm}.",
            CoverageWarning,
        )


def warn_of_bias(data: Lifetimes, n_coefficients: int, is_maximum: bool) -> None:
    """`is_maximum` says that the likelihood was maximised over the baseline too."""
    is_failure = has_failed(data)
    failures = float(data.weights[is_failure].sum())
    warn_of_few_failures(failures, n_coefficients)
    is_small = is_maximum and failures < _FAILURES_FOR_WIDE_INTERVALS
    if is_small and not is_right_censored(data) and _mean_span(data[is_failure]) > _WIDE_INTERVALS:
        warn(
            f"With so few visits and only {failures:g} failures, the coefficients lie too far "
            "from 0: from one visit by about 30% at 50 failures, and by 9% at 300. Use an "
            "adaptive baseline: ProportionalHazards(AdaptiveHazard()), or --model adaptive.",
            CoverageWarning,
        )


def warn_of_few_failures(failures: float, n_coefficients: int) -> None:
    if failures < _FAILURES_PER_COEFFICIENT * n_coefficients:
        warn(
            f"With {failures:g} failure{'s' * (failures != 1)} for {n_coefficients} coefficient"
            f"{'s' * (n_coefficients > 1)}, the hazard ratios lie too far from 1, and their "
            "intervals are rough.",
            CoverageWarning,
        )


def _mean_span(failures: Lifetimes) -> float:
    """Return the share of the failures' right ends that a typical one's interval holds."""
    order = np.argsort(failures.right)
    shares = np.append(0, np.cumsum(failures.weights[order])) / failures.total_weight
    low, high = (
        shares[failures.right[order].searchsorted(end, side="right")]
        for end in (failures.left, failures.right)
    )
    return float(np.average(high - low, weights=failures.weights))
