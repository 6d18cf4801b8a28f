"""The samples in which the coefficients, or their errors, are known to be biased."""

import numpy as np

from ..._core.threads import inner
from ..._data.covariates import listed_levels
from ..._data.design import Design
from ..._data.lifetimes import Lifetimes, has_failed, is_right_censored
from ..._data.weights import FEWEST_IF_UNEVEN, LARGEST_DESIGN_EFFECT, effective_size
from ..._util.exceptions import CoverageWarning, warn
from ..._util.sums import totals
from ..._util.typing import Floats, Indices
from ..solver.rows import Rows

_FAILURES_PER_COEFFICIENT = 5
# One visit gives intervals that each span half of the failures, and five visits about 0.3.
_WIDE_INTERVALS, _FAILURES_FOR_WIDE_INTERVALS = 0.35, 500
_MOST_FAILURES_ON_BINS = 5e6
_FAILURES_PER_STRATUM = 20
_FEWEST_CLUSTERS = 40  # for each coefficient in an interval or a test
_FEWEST_FOR_A_COEFFICIENT = 15  # with so many degrees of freedom, 7% of Student's t pass 1.96


def warn_of_small_strata(rows: Rows, covariance: Floats) -> None:
    """A full likelihood has a baseline to fit in each, as in Neyman and Scott's problem.

    The bias goes as one over a stratum's failures, and each stratum counts by its information.
    """
    if len(rows.strata) < 3 or (stratum := rows.stratum) is None:
        return
    failures = totals(stratum, rows.data.weights * has_failed(rows.data))
    shares = _information_by(stratum, rows, covariance)
    typical = 1 / np.max((1 / failures.clip(1))[: len(shares)] @ shares)
    if typical < _FAILURES_PER_STRATUM:
        warn(
            f"With about {typical:.2g} failures to a stratum, a baseline for each can put the "
            "coefficients too far from 0, by up to twice in pairs. Only Cox's model for exact "
            "times escapes that. Merge strata, or give them as cluster.",
            CoverageWarning,
        )


def review_sandwich(rows: Rows, covariance: Floats, names: list[str]) -> None:
    """Also warn of a coefficient that few of many clusters carry, such as a rare level's.

    Their effective number is one over the sum of the squares of their shares.
    """
    if warn_of_few_clusters(rows) or not names:
        return
    shares = _information_by(clusters := rows.column("cluster"), rows, covariance)
    counts = 1 / np.einsum("ij,ij->j", shares, shares).clip(1e-300)
    if (columns := np.flatnonzero(counts < _FEWEST_FOR_A_COEFFICIENT)).size:
        what = "failure" if clusters is None else "cluster"
        warn(
            f"The robust error of {listed_levels([names[j] for j in columns])} rests on few "
            f"{what}s: effectively as few as {counts.min():.0f}. It can then be far too small, so "
            "trust neither its interval nor its p-value.",
            CoverageWarning,
        )
    elif rows.is_sampled:
        _warn_of_uneven_weights(rows, covariance, names)


def _warn_of_uneven_weights(rows: Rows, covariance: Floats, names: list[str]) -> None:
    """A few large weights skew a coefficient's score, as they do the log-rank test's."""
    weights = rows.data.weights
    if weights.size * inner(weights, weights) <= LARGEST_DESIGN_EFFECT * weights.sum() ** 2:
        return
    squares = _information_by(None, rows, covariance) * weights[has_failed(rows.data), None]
    counts = np.array([effective_size(np.sqrt(column + 1e-300)) for column in squares.T])
    if (columns := np.flatnonzero(counts < FEWEST_IF_UNEVEN)).size:
        warn(
            f"A few large weights leave {listed_levels([names[j] for j in columns])} as few as "
            f"{counts.min():.0f} effective failures, so a robust 95% confidence interval may "
            "cover only about 90% of the time. Check a borderline result with the largest "
            "weights capped.",
            CoverageWarning,
        )


def _information_by(groups: Indices | None, rows: Rows, covariance: Floats) -> Floats:
    """Return each group's rough share of each coefficient's information, from its failures."""
    design, failing, weights = rows.design, has_failed(rows.data), rows.data.weights
    x = design.take(failing).dense()
    if (stratum := rows.stratum) is None:
        x -= rows.means()
    else:
        x -= (design.sums_by(stratum, weights) / totals(stratum, weights)[:, None])[
            stratum[failing]
        ]
    squares = np.square(x @ covariance, out=x)
    if groups is None:
        squares *= weights[failing, None]
    else:
        squares = Design.of(squares).sums_by(groups[failing], weights[failing])
    squares /= np.einsum("ij->j", squares) + 1e-300
    return np.asarray(squares)


def warn_of_few_clusters(rows: Rows, n_tested: int = 1) -> bool:
    """The sandwich is itself an estimate, from the clusters with failures. Say if it warned."""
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
    return bool(count < _FEWEST_CLUSTERS * n_tested)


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


def warn_of_coarse_bins(data: Lifetimes) -> None:
    """An adaptive baseline's bins bias the coefficients, by an amount that does not shrink."""
    in_intervals = data.weights[has_failed(data) & (data.left < data.right)].sum()
    if in_intervals > _MOST_FAILURES_ON_BINS:
        warn(
            f"With {in_intervals:,.0f} failures in intervals, the small error from an adaptive "
            "baseline's bins can exceed the coefficients' standard errors, so their intervals may "
            "be too narrow. Use the free baseline: ProportionalHazards(), or --model npmle.",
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
