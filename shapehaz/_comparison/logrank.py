"""The log-rank test: plain, stratified, weighted or robust, and under any censoring."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.tables import sort_with_order
from .._data.exposures import Exposures
from .._data.histories import Histories, system_codes
from .._data.kinds import ANY_DATA, REPAIRS
from .._data.lifetimes import Lifetimes, is_right_censored, unchecked_lifetimes
from .._data.samples import are_observed
from .._data.sources import Source, as_source
from .._data.weights import (
    FEWEST_IF_UNEVEN,
    LARGEST_DESIGN_EFFECT,
    effective_size,
    warn_of_fractional_weights,
)
from .._estimators.registry import require_kinds
from .._inference.scores import compare_excesses
from .._util.exceptions import CoverageWarning, warn
from .._util.options import check_choice
from .._util.progress import offers_progress
from .._util.results import LogRankResult
from .._util.sums import totals
from .._util.typing import Floats, Indices
from .grouping import (
    FEWEST_CLUSTERS,
    FEWEST_FAILURES,
    WEIGHTS_ADVICE,
    Grouping,
    check_labels_align,
    distinct_counts,
    rows_and_groups,
)
from .intervals import interval_scores
from .risk_sets import Failures, risk_set_scores
from .scores import Scores, Weighting

_SMALLEST_STRATA = 30  # independent units on average, below which a fitted baseline shows
_CLUSTERS_PER_DF = 5  # below which a robust test at 5% rejects under about 3% of the time
_UNEQUAL = (
    "The groups differ both in size and in how closely they were inspected, which Sun's test "
    "does not allow for. Use method='score'."
)


@offers_progress
def logrank_test(
    time: ArrayLike | Source | Mapping[Any, Source],
    event: ArrayLike | None = None,
    *,
    groups: Any = None,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    method: Literal["sun", "score"] = "sun",
    strata: Any = None,
    weighting: Literal["gehan"] | tuple[float, float] | None = None,
    robust: bool | None = None,
    cluster: Any = None,
    progress: bool = False,
) -> LogRankResult:
    """Test whether two or more groups have the same hazard, under any censoring.

    Parameters
    ----------
    time : array_like, Lifetimes, Histories or mapping
        Each row's time of failure or censoring, or an object that holds all the data.
        `Histories` get Lawless and Nadeau's test of equal rates of repair, whose variance allows
        for systems that differ. A mapping has a sample for each group, as from `read_lifetimes`
        with `by`, and takes no `strata` or `cluster`.
    event : array_like, optional
        1 or True for a failure, and 0 or False for a censored row. By default all failed.
    groups : array_like, optional
        A label for each row, unless `time` is a mapping.
    entry : array_like, optional
        The age at which each row came under observation. By default 0.
    weights : array_like, optional
        How many subjects each row stands for, or with ``robust=True`` its sampling weight.
    method : {"sun", "score"}
        For interval-censored data. "sun" is the permutation test of [1]_. It needs groups of like
        size or like inspections, and warns otherwise. "score" is the score test of
        `ProportionalHazards`, which needs neither. Right-censored data get the usual test.
    strata : array_like, data frame or mapping of columns, optional
        A label for each row, such as its site or its matched pair. The groups are then compared
        only within each stratum. Several columns make a stratum of each combination.
    weighting : "gehan" or pair of float, optional
        How much each time counts. "gehan" is the number at risk. A pair ``(p, q)`` is
        ``S**p * (1 - S)**q``, where S is the stratum's survival just before [2]_. So ``(1, 0)``
        stresses early differences, and ``(0, 1)`` late ones.
    robust : bool, optional
        Whether to use the robust (sandwich) variance [3]_. Each row is then one subject, and
        `weights` may be sampling or propensity weights. Otherwise they count subjects, and
        fractional ones get a warning unless this is False.
    cluster : array_like, optional
        A label for each row, shared by rows that are not independent. It makes the variance
        robust.
    progress : bool
        Whether to show a progress bar, which needs tqdm.

    Returns
    -------
    LogRankResult
        The chi-squared ``statistic``, its ``pvalue`` and ``df``, and each group's ``excess``:
        its observed minus its expected failures, each counted by the `weighting`.

    See Also
    --------
    compare_groups : By how much the groups differ, and which pairs do.

    References
    ----------
    .. [1] J. Sun (1996). A non-parametric test for interval-censored failure time data with
       application to AIDS studies. Statistics in Medicine 15, 1387-1395.
    .. [2] D. P. Harrington and T. R. Fleming (1982). A class of rank test procedures for censored
       survival data. Biometrika 69, 553-566.
    .. [3] D. Y. Lin and L. J. Wei (1989). The robust inference for the Cox proportional hazards
       model. Journal of the American Statistical Association 84, 1074-1078.

    Examples
    --------
    >>> from shapehaz import datasets, logrank_test
    >>> result = logrank_test(datasets.load("cosmesis"), groups=datasets.labels("cosmesis"))
    >>> print(f"{result.statistic:.3f} {result.pvalue:.4f}")
    7.143 0.0075
    """
    check_choice("method", method, ("sun", "score"))
    labels = {"strata": strata, "cluster": cluster}
    rows, groups = rows_and_groups(time, groups, **labels)
    check_labels_align(rows, event, entry, weights, groups=groups, **labels)
    data = as_source(rows, event, entry, weights)
    result, doubt = compare(data, groups, method, weighting=weighting, robust=robust, **labels)
    if robust is None and cluster is None and isinstance(data, Lifetimes):
        warn_of_fractional_weights(data, WEIGHTS_ADVICE)
    if doubt:
        warn(doubt, CoverageWarning)
    return result


def compare(
    data: Source,
    groups: Any,
    method: str,
    *,
    strata: Any = None,
    weighting: object = None,
    robust: bool | None = None,
    cluster: Any = None,
) -> tuple[LogRankResult, str]:
    """Return the test, and any reason to doubt its p-value but for fractional weights."""
    require_kinds(data, ANY_DATA | REPAIRS, "logrank_test")
    assert not isinstance(data, Exposures)
    powers = Weighting.checked(weighting)
    if isinstance(data, Histories):
        grouping = Grouping.of(np.ones(len(data), bool), groups, strata, cluster, robust)
        if powers.survival or powers.failure or not (robust is None or robust):
            raise ValueError(
                "Histories have no survival to weight by, and their variance is always robust. "
                "So weighting must be None or 'gehan', and robust must not be False."
            )
        return _test_of_repairs(data, grouping, powers, cluster is not None)
    is_kept = are_observed(data)
    grouping = Grouping.of(is_kept, groups, strata, cluster, robust)
    return _test_of_lifetimes(data if is_kept.all() else data[is_kept], grouping, powers, method)


def suitable_test(data: Lifetimes, grouping: Grouping) -> tuple[LogRankResult, str]:
    """Test observed rows by Sun's method, or by the score test where that does not hold."""
    result, doubt = _test_of_lifetimes(data, grouping, Weighting(), "sun")
    if doubt == _UNEQUAL:
        return _test_of_lifetimes(data, grouping, Weighting(), "score")
    return result, doubt


def _test_of_lifetimes(
    data: Lifetimes, grouping: Grouping, weighting: Weighting, method: str
) -> tuple[LogRankResult, str]:
    rows = _compared_rows(grouping, data.left)
    data, grouping = data[rows], grouping.take(rows)
    is_exact = is_right_censored(data) and data.closed == "right"
    is_robust = grouping.clusters is not None
    if is_exact:
        scores = risk_set_scores(Failures.of(data, grouping.strata), grouping, weighting)
    else:
        scores = interval_scores(data, grouping, weighting, method)
    result, doubt = _conclusion(scores, grouping, "clusters")

    fits_baselines = method == "score" and not is_exact and not is_robust
    n_strata = 0 if grouping.strata is None else grouping.strata.max() + 1
    if fits_baselines and data.total_weight < _SMALLEST_STRATA * n_strata:
        return result, (
            "The strata are too small for method='score', which fits a baseline to each, so its "
            "p-value may be far too small. Use method='sun'."
        )
    if not doubt and (is_robust or weighting.failure) and scores.expected.min() < FEWEST_FAILURES:
        doubt = (
            f"As weighted, the group {grouping.names[scores.expected.argmin()]!r} has only "
            f"{scores.expected.min():.2g} effective failures, so a small p-value may be too small."
        )
    if not doubt and is_robust:
        doubt = _doubt_of_weights(data, grouping, is_exact)
    return result, doubt


def _doubt_of_weights(data: Lifetimes, grouping: Grouping, is_exact: bool) -> str:
    """Judge the groups whose design effect, by Kish's formula, is large."""
    weights, advice = data.weights, "Check a borderline p-value with the largest weights capped."
    counts, sums, squares = (totals(grouping.groups, weights**power) for power in range(3))
    (uneven,) = np.nonzero(counts * squares > LARGEST_DESIGN_EFFECT * sums**2)
    if not uneven.size:
        return ""
    if not is_exact:
        return (
            "With such unequal weights, a robust 5% test of interval-censored data may reject 10% "
            f"of true hypotheses. {advice}"
        )
    share, members = np.average(data.event, weights=weights), grouping.members()
    count, code = min((share * effective_size(weights[members[code]]), code) for code in uneven)
    if count >= FEWEST_IF_UNEVEN:
        return ""
    return (
        f"A few large weights leave the group {grouping.names[code]!r} only {count:.0f} effective "
        f"failures, so a robust 5% test may reject 8% of true hypotheses or more. {advice}"
    )


def _test_of_repairs(
    data: Histories, grouping: Grouping, weighting: Weighting, is_clustered: bool
) -> tuple[LogRankResult, str]:
    """A system is at risk by the row that ends its record, and its other rows only fail."""
    systems = system_codes(data)
    grouping = grouping if is_clustered else grouping._replace(clusters=systems)
    for name, codes in zip(("groups", "strata", "cluster"), grouping[1:], strict=True):
        if codes is not None and (counts := distinct_counts(systems, codes)).max() > 1:
            system = data.system.item(counts[systems].argmax())
            raise ValueError(
                f"{name} must have one label for each system, but {system!r} has several."
            )
    rows = _compared_rows(grouping, data.time)
    grouping, weights = grouping.take(rows), data.weights[rows]
    repairs = unchecked_lifetimes(left=data.time[rows], event=weights > 0, weights=weights)
    failures = Failures.of(repairs, grouping.strata, (~data.event[rows]).astype(float))
    scores = risk_set_scores(failures, grouping, weighting)
    return _conclusion(scores, grouping, "clusters" if is_clustered else "systems")


def _compared_rows(grouping: Grouping, times: Floats) -> Indices:
    """Sort by stratum and time, without the strata that hold one group and so add nothing."""
    order = sort_with_order(times)[1]
    if grouping.strata is None:
        return order
    is_mixed = distinct_counts(grouping.strata, grouping.groups) > 1
    if not is_mixed.any():
        raise ValueError(
            "No stratum holds two groups, so there is nothing to compare. The strata must not "
            "determine the groups."
        )
    order = order[is_mixed[grouping.strata[order]]]
    return order[np.argsort(grouping.strata[order], kind="stable")]


def _conclusion(scores: Scores, grouping: Grouping, units: str) -> tuple[LogRankResult, str]:
    excess, variance, sizes, expected, are_unequal = scores
    result, doubt = compare_excesses(grouping.names, excess, variance, expected, sizes)
    if are_unequal and result.df == grouping.n_groups - 1:
        return result, _UNEQUAL
    return result, _doubt_of_robustness(grouping, units) or doubt


def _doubt_of_robustness(grouping: Grouping, units: str) -> str:
    if grouping.clusters is None:
        return ""
    counts = distinct_counts(grouping.groups, grouping.clusters)
    if (fewest := counts[counts > 0].min()) < FEWEST_CLUSTERS:
        return (
            f"One group has too few {units}, {fewest}, to show how they differ, so the p-value "
            "is only approximate."
        )
    if (count := grouping.clusters.max() + 1) < _CLUSTERS_PER_DF * (grouping.n_groups - 1):
        return (
            f"There are only {count:,} {units} for {grouping.n_groups:,} groups. A robust "
            f"statistic cannot exceed {count:,}, so the test may miss even a large difference."
        )
    if grouping.strata is not None:
        # The residuals of a stratum sum to its score, so one that is a single cluster loses none.
        counts = distinct_counts(grouping.strata, grouping.clusters)
        if np.count_nonzero(counts > 1) * _SMALLEST_STRATA > counts.sum():
            return (
                "In such small strata the robust variance is too small, and so is the p-value. "
                "Make each stratum a cluster, by passing the strata as cluster too."
            )
    return ""
