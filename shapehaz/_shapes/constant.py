"""Tests of a constant hazard against a monotone one."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._data.exposures import Exposures
from .._data.hazard_table import hazard_table
from .._data.kinds import REPAIRS, RIGHT_CENSORED, Kind, kinds_of
from .._data.lifetimes import Lifetimes
from .._data.repair_table import RepairTable
from .._data.samples import require_whole_weights
from .._data.sources import Source, as_source
from .._data.ties import FailureGroups
from .._data.weights import warn_of_fractional_weights
from .._estimators.registry import require_kinds
from .._util.options import check_choice
from .._util.results import SignificanceResult
from .proschan_pyke import proschan_pyke
from .repairs import laplace_statistic


def constant_hazard_test(
    time: ArrayLike | Source,
    event: ArrayLike | None = None,
    *,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    alternative: Literal["increasing", "decreasing", "two-sided"] = "two-sided",
    method: Literal["total-time-on-test", "proschan-pyke"] = "total-time-on-test",
) -> SignificanceResult:
    """Test whether the hazard is constant, that is, whether the lifetimes are exponential.

    Under a constant hazard the failures fall uniformly on the scale of total time at risk, so both
    methods are valid under right censoring and delayed entry. Ties are taken to come from
    rounding, and both methods allow for it.

    Parameters
    ----------
    time : array_like, Lifetimes or Histories
        When each subject failed or was last seen alive, or else all the data, with no intervals.
        For `Histories` the first method is Laplace's test within each system.
    event : array_like, optional
        1 or True for a failure, 0 or False for a censored time. By default all failed.
    entry : array_like, optional
        The age at which each subject came under observation.
    weights : array_like, optional
        How many subjects each row stands for.
    alternative : {"two-sided", "increasing", "decreasing"}
        The direction to test for.
    method : {"total-time-on-test", "proschan-pyke"}
        The first sums the failures' shares of the total time at risk [1]_. The second counts the
        pairs of spacings on that scale in which the earlier is longer [2]_. It needs whole
        weights.

    Returns
    -------
    SignificanceResult
        The standardised ``statistic``, which is positive for a rising hazard, and its ``pvalue``
        from the normal distribution.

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
    -2.6 0.005
    """
    check_choice("alternative", alternative, ("increasing", "decreasing", "two-sided"))
    check_choice("method", method, ("total-time-on-test", "proschan-pyke"))
    data = as_source(time, event, entry, weights)
    is_grouped = isinstance(data, Exposures) or Kind.INTERVALS in kinds_of(data)
    advice = "check_shapes tests a constant hazard in bands, or in intervals that do not overlap."
    require_kinds(data, RIGHT_CENSORED | REPAIRS, "constant_hazard_test", advice * is_grouped)
    assert not isinstance(data, Exposures)
    if isinstance(data, Lifetimes):
        z = _from_lifetimes(data, method)
    elif method == "total-time-on-test":
        z = laplace_statistic(RepairTable.of(data))
    else:
        raise ValueError("Proschan and Pyke's test takes no Histories. Leave out the method.")

    beyond = {"increasing": z, "decreasing": -z, "two-sided": abs(z)}[alternative]
    pvalue = math.erfc(beyond / math.sqrt(2)) / (1 if alternative == "two-sided" else 2)
    return SignificanceResult(np.float64(z), np.float64(pvalue))


def _from_lifetimes(data: Lifetimes, method: str) -> float:
    table = hazard_table(data)
    if (total := table.failures.sum()) < 2:
        raise ValueError(f"The test needs at least 2 failures, but there are {total:g}.")
    groups = FailureGroups.of(table)
    groups.warn_of_rounded_censoring(table)
    if method == "total-time-on-test":
        warn_of_fractional_weights(data)
        return _total_time_on_test(groups)
    require_whole_weights(data, "Proschan and Pyke's test")
    return proschan_pyke(groups)


def _total_time_on_test(groups: FailureGroups) -> float:
    """Standardise the sum of the shares. Tied failures divide their spacing evenly."""
    failures, spacing = groups.failures, groups.spacing * groups.share_exposed()
    widths = spacing / (spacing.sum() + groups.last_spacing)
    others = np.maximum(failures - 1, 0)
    excess = float(failures @ (np.cumsum(widths) - 0.5) - others @ widths / 2)
    # Where in its spacing a tied failure lies is not seen, and adds no variance.
    variance = float((failures - others) @ widths**2 + failures @ (1 - widths**2))
    if groups.last_spacing == 0:  # the failure that ends the test is at 1 whatever the hazard
        final = min(1, failures[-1])
        excess, variance = excess - final / 2, variance - final
    return excess / math.sqrt(variance / 12) if variance > 1e-9 else 0.0
