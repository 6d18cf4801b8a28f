"""The log-likelihood of any data under a fitted curve."""

import numpy as np

from .._curves.discrete import DiscreteCurve
from .._curves.hazard import HazardCurve
from .._data.lifetimes import Lifetimes, open_left, tied_to
from .._data.risk_table import RiskTable
from .._data.samples import alive_from, entries, require_non_negative, within
from .._util.exceptions import DataWarning, warn
from .._util.options import check_window
from .._util.typing import Floats


def rows_to_score(
    data: Lifetimes, window: object, domain: tuple[float, float], data_end: float | None
) -> Lifetimes | None:
    """Cut the rows to a window, or else to the start of a hazard's domain.

    `data_end` is where the fit's own data end, if its `upper` may have cut it short of that.
    """
    require_non_negative(data)
    first, last = domain
    start, end = (first, np.inf) if window is None else check_window(window)
    advice = "To compare fits, give each the same window=(start, end)."
    if max(start, 0) < first:
        raise ValueError(f"window must not start before {first!r}, where the fitted hazard does.")
    if data_end is not None and last < min(data_end, end, data.left.max()):
        warn(
            f"The fit ends at upper={last:.10g}, and the score of later times rests on its "
            f"extrapolation. {advice}",
            DataWarning,
        )
    if window is not None:
        return within(data, start, end)
    if start <= (0 if data.entry is None else data.entry.min()):
        return data
    warn(
        f"Some subjects were at risk before {start:.10g}, where the fitted hazard starts, and are "
        f"scored from then on. {advice}",
        DataWarning,
    )
    return alive_from(data, start)


def hazard_log_likelihood(curve: HazardCurve, table: RiskTable, data: Lifetimes) -> float:
    """`table` has the point mass at time 0."""
    left, right, entry = np.maximum(data.left, 0), data.right, entries(data)
    until_left = curve.cumulative(left)
    logs = curve.cumulative(entry) - until_left
    logs[entry == 0] -= table.initial_jump
    is_exact = (left == right) & (left > entry)
    is_interval = (left < right) & (right < np.inf)
    with np.errstate(divide="ignore"):
        logs[is_exact] += np.log(curve.hazard(left[is_exact]))
        within = curve.cumulative(right[is_interval]) - until_left[is_interval]
        logs[is_interval] += np.log(-np.expm1(-np.maximum(within, 0)))
        logs[right == 0] = np.log(table.mass_at_start)
    return weighted_sum(data, logs)


def discrete_log_likelihood(curve: DiscreteCurve, data: Lifetimes) -> float:
    data = tied_to(data, curve.support.ravel())
    left, right = open_left(data), data.right
    is_closed = (left == right) | (data.closed == "both")
    outlived = curve.survival(np.where(is_closed, np.nextafter(left, -np.inf), left))
    probability = outlived - _beyond(curve, right)
    unseen = 0 if data.cutoff is None else _beyond(curve, data.cutoff)
    if data.entry is None:
        probability = np.divide(probability, 1 - unseen, out=probability, where=unseen < 1)
    else:
        is_from_birth = (data.entry == 0) & (data.entry.min() == 0)  # who can fail at 0
        is_unobserved = (data.entry == right) & ~is_from_birth
        entered = curve.survival(np.where(is_from_birth, np.nextafter(0, -1), data.entry))
        probability -= np.maximum(outlived - entered, 0)  # a closed end at the entry is open
        seen = entered - unseen
        probability = np.divide(probability, seen, out=probability, where=seen > 0)
        probability[is_unobserved] = 1
    with np.errstate(divide="ignore"):
        return weighted_sum(data, np.log(probability))


def _beyond(curve: DiscreteCurve, t: Floats) -> Floats:
    return np.where(t < np.inf, curve.survival(t), 0)


def weighted_sum(data: Lifetimes, logs: Floats) -> float:
    return float(data.weights @ np.where(data.weights > 0, logs, 0))
