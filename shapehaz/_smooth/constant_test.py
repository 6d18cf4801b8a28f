"""Tests of a constant hazard against a monotone one."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._hazard_estimator import hazard_table
from .._lifetimes import Lifetimes, as_lifetimes
from .._options import check_choice
from .._results import SignificanceResult
from .._typing import Floats


def constant_hazard_test(
    time: ArrayLike | Lifetimes,
    event: ArrayLike | None = None,
    *,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    alternative: Literal["increasing", "decreasing", "two-sided"] = "two-sided",
    method: Literal["total-time-on-test", "proschan-pyke"] = "total-time-on-test",
) -> SignificanceResult:
    """Test whether the hazard is constant, that is, whether the lifetimes are exponential.

    Under a constant hazard the failures fall uniformly on the scale of total time at risk, so
    both methods hold under right censoring and delayed entry.

    Parameters
    ----------
    time, event, entry, weights
        Right-censored data, as for an estimator's ``fit``.
    alternative : {"two-sided", "increasing", "decreasing"}
        The direction to test for.
    method : {"total-time-on-test", "proschan-pyke"}
        The first sums the failures' shares of the total time at risk [1]_. The second counts
        the pairs of spacings on that scale in which the earlier is longer, ties as a half [2]_.
        It needs whole weights.

    Returns
    -------
    SignificanceResult
        The standardised ``statistic``, which is positive for a rising hazard, and its ``pvalue``
        from the normal limit.

    References
    ----------
    .. [1] R. E. Barlow, D. J. Bartholomew, J. M. Bremner and H. D. Brunk (1972). Statistical
       Inference under Order Restrictions. Wiley.
    .. [2] F. Proschan and R. Pyke (1967). Tests for monotone failure rate. Proceedings of the
       Fifth Berkeley Symposium 3, 293-312.

    Examples
    --------
    >>> from shapehaz import constant_hazard_test, datasets
    >>> result = constant_hazard_test(datasets.load("aircraft"), alternative="decreasing")
    >>> print(f"{result.statistic:.1f} {result.pvalue:.3f}")
    -2.5 0.007
    """
    check_choice("alternative", alternative, ("increasing", "decreasing", "two-sided"))
    check_choice("method", method, ("total-time-on-test", "proschan-pyke"))
    data = as_lifetimes(time, event, entry, weights)
    table = hazard_table(data, "constant_hazard_test")
    (cells,) = np.nonzero(table.failures)
    failures, exposure = table.failures[cells], table.exposure()
    if failures.sum() < 2:
        raise ValueError(f"The test needs at least 2 failures, but there are {failures.sum():g}.")

    if method == "proschan-pyke":
        data._require_whole_weights("Proschan and Pyke's test")
        spacings = np.add.reduceat(exposure[: cells[-1] + 1], np.append(0, cells[:-1] + 1))
        z = _proschan_pyke(spacings, failures)
    else:
        shares = np.cumsum(exposure)[cells] / exposure.sum()
        if table.failures[-1]:  # the failure that ends the test is at 1 whatever the hazard
            failures[-1] -= min(1, failures[-1])
        z = float(failures @ (shares - 0.5)) / math.sqrt(failures.sum() / 12)

    beyond = {"increasing": z, "decreasing": -z, "two-sided": abs(z)}[alternative]
    pvalue = math.erfc(beyond / math.sqrt(2)) / (1 if alternative == "two-sided" else 2)
    return SignificanceResult(np.float64(z), np.float64(pvalue))


def _proschan_pyke(spacings: Floats, failures: Floats) -> float:
    """Standardise the count. Tied failures follow each spacing with spacings of zero."""
    from scipy.stats import kendalltau

    # Spacings are computed, so equal ones can differ by rounding, and by more in another unit.
    order = np.argsort(spacings)
    ranks = np.empty(order.size)
    ranks[order] = np.cumsum(np.diff(spacings[order], prepend=0) > 1e-9 * spacings[order])
    pairs = order.size * (order.size - 1) / 2
    ties = np.unique(ranks, return_counts=True)[1].astype(float)
    untied = pairs - ties @ (ties - 1) / 2
    falls_less_rises = 0.0
    if untied:
        tau = kendalltau(np.arange(order.size), ranks).statistic
        falls_less_rises = -tau * math.sqrt(pairs * untied)
    earlier = np.arange(1, order.size + 1)
    falls_less_rises += float((failures - 1) @ (earlier - (order.size - earlier)))
    n = failures.sum()
    return float(falls_less_rises / 2 / math.sqrt(n * (n - 1) * (2 * n + 5) / 72))
