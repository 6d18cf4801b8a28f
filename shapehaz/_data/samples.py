"""Selecting and checking the rows of a `Lifetimes` for one use or another."""

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.exceptions import CoverageWarning, DataWarning, warn
from .._util.typing import Flags, Floats
from .columns import refuse_rows
from .exposures import Exposures
from .histories import Histories
from .lifetimes import (
    Lifetimes,
    column_of,
    given_weights,
    has_column,
    has_failed,
    has_negative_times,
    is_right_censored,
    least_left,
    open_left,
    tabulate_rows,
    with_columns,
)
from .risk_table import RiskTable

_HARMLESS_BIAS = 0.5  # standard errors, at which a 95% interval covers 92%


def as_lifetimes(
    time: "ArrayLike | Lifetimes",
    event: ArrayLike | None,
    entry: ArrayLike | None,
    weights: ArrayLike | None,
) -> Lifetimes:
    """Read the arguments of `fit` and its like."""
    stats = sys.modules.get("scipy.stats")
    if stats is not None and isinstance(time, stats.CensoredData):
        time = _from_scipy(time)
    if isinstance(time, Histories | Exposures):
        able = "MeanCumulative" if isinstance(time, Histories) else "ProportionalHazards"
        raise ValueError(
            f"This method takes lifetimes. For {type(time).__name__} use AdaptiveHazard or {able}."
        )
    if not isinstance(time, Lifetimes):
        return Lifetimes(time, event, entry=entry, weights=weights)
    if not (event is None and entry is None and weights is None):
        raise TypeError(
            "A Lifetimes or CensoredData holds all the data, so it must be the only argument. "
            "Give event, entry and weights to Lifetimes instead."
        )
    return time


def _from_scipy(data: Any) -> Lifetimes:
    # CensoredData has no public accessors.
    exact, below, above, between = data._uncensored, data._left, data._right, data._interval
    return Lifetimes.from_intervals(
        np.concatenate([exact, np.full(below.size, -np.inf), above, between[:, 0]]),
        np.concatenate([exact, below, np.full(above.size, np.inf), between[:, 1]]),
    )


def entries(data: Lifetimes) -> Floats:
    """Return the entries, which are 0 if none were given."""
    return np.zeros(len(data)) if data.entry is None else data.entry


def without_weightless_rows(data: Lifetimes) -> Lifetimes:
    weights = given_weights(data)
    return data if weights is None or weights.all() else data[weights > 0]


def within(data: Lifetimes, start: float, end: float) -> Lifetimes | None:
    """Return what a study from `start` to `end` would have seen, or None if that is nobody."""
    if data.cutoff is not None:
        raise ValueError("Data with a cutoff take no window, as they hold no survivors to censor.")
    left, right, weights = open_left(data), data.right, data.weights
    if data.closed == "both":  # as (left, right], since a row censored at `end` is open
        left = np.where((left < right) & (left != 0), np.nextafter(left, -np.inf), left)
    is_censored = (right == np.inf) | ((left >= end) & (right > end))
    is_open = start <= 0 and not has_negative_times(data)  # no row can end before it
    remedy = "Move the window's ends to times at which every subject was seen."
    for edge in (end,) if is_open else (start, end):
        is_cut = (left < edge) & (edge < right) & (right < np.inf) & (weights > 0)
        refuse_rows("left", f"must not start an interval across {edge!r}", is_cut, left, remedy)
    entry = data.entry
    is_seen = (weights > 0) & (is_open | (np.where(is_censored, left, right) > start))
    if entry is not None:
        is_seen &= entry < end
    if not is_seen.any():
        return None
    if not is_open:
        entry = np.full(len(data), start) if entry is None else np.maximum(entry, start)
    ends = {"left": np.minimum(left, end), "right": np.where(is_censored, np.inf, right)}
    seen = with_columns(data, closed="right", entry=None, **ends)[is_seen]
    return with_columns(seen, entry=None if entry is None else entry[is_seen])


def alive_from(data: Lifetimes, start: float) -> Lifetimes | None:
    """Return the rows from a time on, without those that may or may not have reached it."""
    if start <= 0 and not has_negative_times(data):
        return within(data, start, np.inf)
    left, right = open_left(data), data.right
    starts_before = (left < start) | ((left == start) & (left != 0) & (data.closed == "both"))
    is_cut = starts_before & (start < right) & (right < np.inf) & (data.weights > 0)
    if count := int(is_cut.sum()):
        warn(
            f"{count} row{'s' * (count > 1)} whose interval holds {start:.10g}, where the fit "
            "starts, left out of the score.",
            DataWarning,
        )
    return within(data[~is_cut], start, np.inf) if count < len(data) else None


def require_non_negative(data: Lifetimes, remedy: str = "") -> None:
    if least_left(data) >= 0 and data.entry is None:
        return
    rule = "must not be negative for a hazard"
    remedy = f"Measure time from an earlier origin. {remedy}"
    if has_negative_times(data):
        is_negative = (data.left < 0) & (data.left > -np.inf)
        name = "time" if is_right_censored(data) else "left"
        refuse_rows(name, rule, is_negative, data.left, remedy)
        refuse_rows("right", rule, data.right < 0, data.right, remedy)
    if data.entry is not None:
        refuse_rows("entry", rule, data.entry < 0, data.entry, remedy)


def _is_fractional(weights: Floats) -> Flags:
    return np.asarray(np.floor(weights) != weights)


def has_whole_weights(data: Lifetimes) -> bool:
    weights = given_weights(data)
    return weights is None or not _is_fractional(weights).any()


def require_whole_weights(data: Lifetimes, purpose: str, remedy: str = "") -> None:
    if (weights := given_weights(data)) is not None:
        refuse_rows(
            "weights",
            f"must be whole numbers for {purpose}",
            _is_fractional(weights),
            weights,
            f"Fractional weights do not say how many subjects there were. {remedy}",
        )


def observed_rows(data: Lifetimes, quiet: bool = False) -> Lifetimes:
    """Leave out the rows without weight, and those that were never at risk."""
    is_kept = are_observed(data, quiet)
    return data if is_kept.all() else data[is_kept]


def are_observed(data: Lifetimes, quiet: bool = False) -> Flags:
    weights = given_weights(data)
    has_weight = np.ones(len(data), dtype=bool) if weights is None else weights > 0
    if data.entry is None:
        return has_weight
    is_unobserved = has_weight & (data.entry == data.left)
    if not is_right_censored(data):
        is_unobserved &= (data.right == data.left) | (data.right == np.inf)
    if is_unobserved.any() and data.entry[has_weight].min() == 0:
        is_unobserved &= data.left != 0
    count = int(np.count_nonzero(is_unobserved))
    if count == np.count_nonzero(has_weight):
        raise ValueError("entry equals time in every row, so nobody was ever at risk.")
    if count and not quiet:
        warn(
            f"{count} row{'s' * (count > 1)} with entry equal to time left out: a subject is at "
            "risk on (entry, time], so these were never observed.",
            DataWarning,
        )
    return np.asarray(has_weight & ~is_unobserved)


def number_at_risk(data: Lifetimes, t: Floats) -> Floats:
    """At the first entry itself, those who enter then count too."""

    def reaching(times: Floats) -> Floats:
        order = np.argsort(times)
        tails = np.append(np.cumsum(data.weights[order][::-1])[::-1], 0)
        return tails[times[order].searchsorted(t)]

    left = data.left if has_negative_times(data) else np.maximum(data.left, 0)
    counts = reaching(left)
    if data.entry is not None:
        is_first = data.entry == data.entry[data.weights > 0].min()
        later = reaching(np.where(is_first, np.nextafter(data.entry, -np.inf), data.entry))
        counts = np.where(counts - later > 1e-12 * counts, counts - later, 0)
    return np.where(np.isnan(t), np.nan, counts)


def risk_table(data: Lifetimes) -> RiskTable:
    """Tabulate right-censored data, warning of rows and stretches that carry no information."""
    is_plain = data.entry is None and given_weights(data) is None
    table = tabulate_rows(data if is_plain else observed_rows(data))
    if table.has_late_entry and (empty := np.flatnonzero(table.at_risk == 0)).size:
        start, end = table.edges[empty[0] : empty[0] + 2]
        others = f", nor on {empty.size - 1} later stretches" * (empty.size > 1)
        warn(
            f"Nobody is at risk from {start:.10g} to {end:.10g}{others}. The data say nothing of "
            "the hazard there, so survival past that point is not determined. Consider only the "
            "subjects who enter later.",
            DataWarning,
        )
    return table


def warn_of_rounded_censoring(data: Lifetimes) -> None:
    """Warn if rounding the censored times, like the failures, would bias the hazard visibly."""
    if not has_column(data, "shift") or not (shift := data.weights @ column_of(data, "shift")):
        return
    is_failure = has_failed(data)
    exits = np.where(is_failure, data.left / 2 + data.right / 2, data.left)
    bias = shift / (data.weights @ np.abs(exits - entries(data)) or np.inf)
    if (errors := abs(bias) * np.sqrt(data.weights @ is_failure)) > _HARMLESS_BIAS:
        side, move = ("high", "later") if bias > 0 else ("low", "earlier")
        warn(
            "The censored times are taken as exact, but lie on the grid of the rounding. If they "
            f"were rounded too, the hazard is about {100 * abs(bias):.2g}% too {side}, or "
            f"{errors:.1f} standard errors, and its intervals miss too often. In that case give "
            f"them unrounded, or half a unit {move}.",
            CoverageWarning,
        )
