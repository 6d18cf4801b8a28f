"""Gray's test of equal cumulative incidences."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data.causes import CENSORED, Causes, cause_codes
from .._data.columns import check_alignment
from .._data.covariates import Labels
from .._data.kinds import Kind
from .._data.lifetimes import Lifetimes, column_of, with_columns
from .._data.samples import are_observed, as_lifetimes, without_weightless_rows
from .._data.weights import warn_of_fractional_weights
from .._estimators.registry import require_kinds
from .._inference.scores import compare_excesses
from .._util.exceptions import CoverageWarning, warn
from .._util.results import LogRankResult
from .._util.typing import Flags, Floats
from .inference import gray_scores

_MOST_GROUPS = 100


def gray_test(
    time: ArrayLike | Lifetimes,
    event: ArrayLike | None = None,
    *,
    cause: Any,
    of: object,
    groups: Any,
    weights: ArrayLike | None = None,
) -> LogRankResult:
    """Test whether groups have the same cumulative incidence of one cause.

    This is Gray's test [1]_. The incidence is the share who fail of that cause by each age, which
    also depends on the other causes. To compare the cause's own hazard, use `logrank_test` with
    the other causes censored.

    Parameters
    ----------
    time : array_like or Lifetimes
        Each row's time of failure or right censoring. There must be no delayed entry.
    event : array_like, optional
        1 or True for a failure of any cause, and 0 or False for a censored row.
    cause : array_like
        The cause of each failure. A censored row's is ignored.
    of : label
        The cause whose incidence is compared.
    groups : array_like
        A label for each row.
    weights : array_like, optional
        How many subjects each row stands for.

    Returns
    -------
    LogRankResult
        The chi-squared ``statistic``, its ``pvalue`` and ``df``, and each group's ``excess``:
        its observed minus its expected failures of that cause.

    References
    ----------
    .. [1] R. J. Gray (1988). A class of K-sample tests for comparing the cumulative incidence of
       a competing risk. The Annals of Statistics 16, 1141-1154.

    Examples
    --------
    >>> from shapehaz import datasets, gray_test
    >>> cause, sex = datasets.causes("mgus2"), datasets.labels("mgus2")
    >>> result = gray_test(datasets.load("mgus2"), cause=cause, of="progression", groups=sex)
    >>> print(f"{result.statistic:.4f} {result.pvalue:.2f}")
    1.1945 0.27
    """
    check_alignment({"time": time, "event": event, "cause": cause, "groups": groups})
    data = as_lifetimes(time, event, None, weights)
    advice = "Compare each cause's hazard by logrank_test, or fit CompetingRisks to each group."
    require_kinds(data, frozenset({Kind.NEGATIVE}), "gray_test", advice)
    causes, data = Causes.read(data, cause)
    code = causes.code_of(of, "of")
    names, codes = Labels.of("groups", groups).to_compare(are_observed(data), _MOST_GROUPS)
    warn_of_fractional_weights(data)
    rows = without_weightless_rows(with_columns(data, group=codes))

    is_failure, is_own = cause_codes(rows) != CENSORED, cause_codes(rows) == code
    times = np.unique(rows.time[is_failure])
    # Each row's place is that of the last time of failure at which it was at risk.
    places = column_of(rows, "group") * (times.size + 1) + times.searchsorted(rows.time, "right")

    def counts(is_counted: Flags | bool) -> Floats:
        sums = np.bincount(places, rows.weights * is_counted, len(names) * (times.size + 1))
        return sums.reshape(len(names), -1)[:, 1:].astype(float)

    at_risk = counts(True)[:, ::-1].cumsum(axis=1)[:, ::-1]
    scores = gray_scores(counts(is_own), counts(is_failure & ~is_own), at_risk)
    result, doubt = compare_excesses(names, *scores)
    if doubt:
        warn(doubt, CoverageWarning)
    return result
