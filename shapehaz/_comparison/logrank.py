"""The log-rank test, and its generalisation to intervals."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.regression import sums_at_risk
from .._core.tables import sort_with_order
from .._core.threads import inner
from .._data.columns import check_alignment
from .._data.covariates import Labels
from .._data.exposures import Exposures
from .._data.histories import Histories, system_codes
from .._data.kinds import ANY_DATA, REPAIRS
from .._data.lifetimes import Lifetimes, has_failed, with_columns
from .._data.repair_table import RepairTable
from .._data.samples import are_observed
from .._data.sources import Source, as_source
from .._estimators.registry import require_kinds
from .._inference.scores import compare_excesses
from .._regression.solver.increments import IncrementCriterion
from .._regression.solver.partial import RiskSets
from .._regression.solver.rows import Rows
from .._util.exceptions import CoverageWarning, warn
from .._util.options import check_choice
from .._util.results import LogRankResult
from .._util.typing import Flags, Floats, Indices

_ENTRIES_AT_ONCE = 2**23
_MOST_GROUPS = 2000
_FEWEST_SYSTEMS = 10


class _Scores(NamedTuple):
    excess: Floats  # each group's failures, over those expected of it
    variance: Floats
    expected: Floats
    are_unequal: bool = False  # in a way that a permutation does not allow for
    fewest_systems: float = np.inf  # in any group of histories


def logrank_test(
    time: ArrayLike | Source,
    event: ArrayLike | None = None,
    *,
    groups: Any,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    method: Literal["sun", "score"] = "sun",
) -> LogRankResult:
    """Test whether two or more groups have the same hazard, under any censoring.

    Parameters
    ----------
    time, event, entry, weights
        The data, as for an estimator's ``fit``. `Histories` get Lawless and Nadeau's test of
        equal rates of repair, whose variance allows for systems that differ.
    groups : array_like
        A label for each row.
    method : {"sun", "score"}
        For interval-censored data. "sun" permutes the scores of [1]_, and needs groups that were
        inspected alike; it warns where they were not. "score" is the score test of
        `ProportionalHazards`, which does not. Right-censored data get the usual test.

    Returns
    -------
    LogRankResult
        The chi-squared ``statistic``, its ``pvalue`` and ``df``, and each group's ``excess`` of
        failures.

    References
    ----------
    .. [1] J. Sun (1996). A non-parametric test for interval-censored failure time data with
       application to AIDS studies. Statistics in Medicine 15, 1387-1395.

    Examples
    --------
    >>> from shapehaz import datasets, logrank_test
    >>> result = logrank_test(datasets.load("cosmesis"), groups=datasets.labels("cosmesis"))
    >>> print(f"{result.statistic:.3f} {result.pvalue:.4f}")
    7.143 0.0075
    """
    check_choice("method", method, ("sun", "score"))
    check_alignment({"time": time, "groups": groups})
    result, doubt = compare(
        as_source(time, event, entry, weights), Labels.of("groups", groups), method
    )
    if doubt:
        warn(doubt, CoverageWarning)
    return result


def compare(data: Source, groups: Labels, method: str) -> tuple[LogRankResult, str]:
    """Return the test, and any reason to doubt its p-value."""
    require_kinds(data, ANY_DATA | REPAIRS, "logrank_test")
    assert not isinstance(data, Exposures)
    is_kept = are_observed(data) if isinstance(data, Lifetimes) else np.ones(len(data), bool)
    names, codes = groups.to_compare(is_kept, _MOST_GROUPS)
    if isinstance(data, Lifetimes):
        scores = _from_lifetimes(data, is_kept, codes, len(names), method)
    else:
        scores = _from_repairs(data, codes, len(names))

    result, doubt = compare_excesses(names, *scores[:3])
    if scores.are_unequal and result.df == len(names) - 1:
        doubt = (
            "The groups differ in size and in how much their inspections tell, which Sun's test "
            "does not allow for. Use method='score'."
        )
    elif scores.fewest_systems < _FEWEST_SYSTEMS:
        doubt = (
            f"One group has too few systems, {scores.fewest_systems:g}, to show how they differ, "
            "so the p-value is rough."
        )
    return result, doubt


def _from_lifetimes(
    data: Lifetimes, is_kept: Flags, codes: Indices, n_groups: int, method: str
) -> _Scores:
    order = np.flatnonzero(is_kept)[sort_with_order(data.left[is_kept])[1]]
    rows = Rows(with_columns(data[order], x=np.empty((order.size, 0))), np.empty(0), np.empty(0))
    if rows.has_only_times:
        return _hypergeometric(rows.data, codes[order], n_groups)
    return _from_intervals(rows, codes[order], n_groups, method)


def _from_repairs(data: Histories, codes: Indices, n_groups: int) -> _Scores:
    """The variance is that of the systems' own parts of the score."""
    table, systems = RepairTable.of(data), system_codes(data)
    group = np.empty(table.ends.size, np.intp)
    group[systems[~data.event]] = codes[~data.event]
    for row in np.flatnonzero(group[systems] != codes)[:1]:
        raise ValueError(
            f"groups must have one label for each system, but {data.system.item(row)!r} has two."
        )
    plain, size = table.residuals(np.ones(table.time.size)), table.time.size + 1
    parts, expected = np.empty((n_groups, group.size)), np.empty(n_groups)
    for code in range(n_groups):
        leaving = np.bincount(table.reach[group == code], minlength=size)
        shares = np.cumsum(leaving[::-1])[-2::-1] / table.at_risk
        parts[code] = plain * (group == code) - table.residuals(shares)
        expected[code] = inner(shares, table.repairs)
    excess = np.bincount(codes, data.weights) - expected
    return _Scores(excess, parts @ parts.T, expected, fewest_systems=np.bincount(group).min())


def _hypergeometric(data: Lifetimes, codes: Indices, n_groups: int) -> _Scores:
    sets, weights = RiskSets.of(data), data.weights
    failures, at_risk = sets.failures(), sets.at_risk(weights)
    # Drawing without replacement. With weights under 1 there may be fewer than one at risk.
    is_tied = failures > 1
    spread = failures.copy()
    spread[is_tied] *= np.maximum(at_risk - failures, 0)[is_tied] / (at_risk[is_tied] - 1)
    by_group = np.argsort(codes, kind="stable")
    members = np.split(by_group, np.cumsum(np.bincount(codes))[:-1])
    expected, variance = np.zeros(n_groups), np.zeros((n_groups, n_groups))
    for start in range(0, failures.size, count := _ENTRIES_AT_ONCE // n_groups):
        part = slice(start, start + count)
        size = failures[part].size
        first, after = (np.clip(end - start, 0, size) for end in (sets.first, sets.after))
        shares = np.array([sums_at_risk(weights[m], first[m], after[m], size) for m in members])
        shares /= at_risk[part]
        expected += shares @ failures[part]
        variance -= (shares * spread[part]) @ shares.T
    np.fill_diagonal(variance, 0)
    variance -= np.diag(variance.sum(axis=1))
    return _Scores(np.bincount(codes, sets.failed) - expected, variance, expected)


def _from_intervals(rows: Rows, codes: Indices, n_groups: int, method: str) -> _Scores:
    weights = rows.data.weights
    sizes = np.bincount(codes, weights).astype(float)
    total = sizes.sum()
    expected = sizes / total * inner(weights, has_failed(rows.data))
    if method == "score":
        indicators = (codes[:, None] == np.arange(n_groups)) - sizes / total
        rows = rows._replace(data=with_columns(rows.data, x=indicators))
        expansion = IncrementCriterion(rows).expand(np.zeros(n_groups))
        return _Scores(expansion.gradient, expansion.information, expected)

    scores = _sun_scores(IncrementCriterion(rows))
    scores -= inner(weights, scores) / total
    squares = weights * scores**2
    pooled = squares.sum() / (total - 1 if total > 2 else total)
    variance = pooled * (np.diag(sizes) - np.outer(sizes, sizes) / total)
    excess = np.bincount(codes, weights * scores).astype(float)
    return _Scores(excess, variance, expected, _vary_unequally(scores, weights, codes))


def _sun_scores(criterion: IncrementCriterion) -> Floats:
    """Return the mean of each row's usual log-rank score, over its interval under the NPMLE."""
    maximum = criterion.fit_baseline(np.ones(len(criterion.rows.data)))
    rises = np.where(maximum.rises < np.inf, maximum.rises, 0)
    logs = criterion.spans(maximum, np.append(0, np.cumsum(rises)))
    hazards = criterion.spans(maximum, np.append(0, np.cumsum(-np.expm1(-rises))))
    scores, inside = hazards.entry - hazards.left, logs.inside
    within = np.maximum(logs.right - logs.left[inside], 1e-300)
    is_seen = within > 1e-12 * logs.right  # otherwise lost in the running sum, with a ratio of 1
    scores[inside] += np.where(
        is_seen, (hazards.right - hazards.left[inside]) / np.expm1(within), 1
    )
    return scores


def _vary_unequally(scores: Floats, weights: Floats, codes: Indices) -> bool:
    """Permutation takes all groups' scores to vary alike, which matters if their sizes differ."""
    sizes, total = np.bincount(codes, weights), weights.sum()
    squares = (scores - (np.bincount(codes, weights * scores) / sizes)[codes]) ** 2
    own = np.bincount(codes, weights * squares) / sizes
    pooled = sizes @ own / total
    shares = sizes / total
    # The variance of each group's sum, in truth and by permutation, and the noise in the first.
    others = (pooled - shares * own) / (1 - shares)
    actual = (1 - shares) * own + shares * others
    noise = np.sqrt(inner(weights, (squares - pooled) ** 2) / total / sizes / (1 - shares))
    return bool(
        (np.abs(actual - pooled) > 0.12 * pooled + 3 * noise * np.abs(1 - 2 * shares)).any()
    )
