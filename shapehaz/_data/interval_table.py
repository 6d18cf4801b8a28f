"""The risk table of interval-censored data."""

from typing import Literal

import numpy as np

from .._core.tables import merge_edges, sort_with_order
from .._util.exceptions import DataWarning, warn
from .._util.typing import Flags, Floats
from .lifetimes import Lifetimes, given_weights
from .risk_table import IntervalRows, RiskTable, tabulate
from .samples import observed_rows

# How far a table reaches: as for the likeliest hazard of that shape, or over all the rows.
IntervalWindow = Literal["increasing", "decreasing", "bathtub", "whole"]


def window_for(shape: str, turn: float | None, data: Lifetimes) -> IntervalWindow:
    """A bathtub that must turn at the first entry cannot fall."""
    if shape == "decreasing":
        return "decreasing"
    turns_at_once = data.entry is not None and turn == data.entry.min()
    return "increasing" if shape == "increasing" or turns_at_once else "bathtub"


def interval_table(data: Lifetimes, window: IntervalWindow) -> RiskTable:
    """Tabulate interval-censored data for a hazard.

    The likeliest hazard that may rise is infinite after the last time at which a subject is
    watched alive. The table then ends there, and intervals that reach further are merely censored.
    One that may fall is infinite before the first such time, and the table starts there.
    """
    data = observed_rows(data)
    if data.entry is not None and window in ("decreasing", "bathtub"):
        data = _without_blind_start(data)
    left, right = np.maximum(data.left, 0), data.right
    if window == "whole":
        end = np.inf
    else:
        end = left.max() if data.entry is None else left[left > data.entry].max(initial=0)
        end = np.inf if window == "decreasing" and end > 0 else end
    is_interval = (left < right) & (right < np.inf) & (right <= end)
    return tabulate_intervals(left, right, is_interval, data.entry, given_weights(data))


def tabulate_intervals(
    left: Floats, right: Floats, is_interval: Flags, entry: Floats | None, weights: Floats | None
) -> RiskTable:
    """Count each row at risk up to its left end, and list those that `is_interval` marks.

    With no `entry` the rows enter at 0. The list is in the order of the left ends and then of the
    right ends, with equal rows merged.
    """
    (rows,) = np.nonzero(is_interval)
    rights, by_right = sort_with_order(right[rows])
    rows = rows[by_right]
    lefts, by_left = sort_with_order(left[rows])
    ends, lower, upper = merge_edges(lefts, rights)
    start = 0.0 if entry is None else entry.min() + 0.0
    watched = _watched_table(left, left == right, start, entry, weights)
    edges, place, watched_place = merge_edges(ends, watched.edges)

    failures, at_risk = np.zeros((2, edges.size - 1))
    failures[watched_place[1:] - 1] = watched.failures
    at_risk[: watched_place[-1]] = watched.at_risk.repeat(np.diff(watched_place))
    weight = np.ones(rows.size) if weights is None else weights[rows[by_left]]
    total_weight = float(left.size if weights is None else weights.sum())
    has_late_entry = entry is not None and bool(entry.max() > start)
    at_start = total_weight
    if has_late_entry:
        at_start = float(np.sum((entry == start) * (1 if weights is None else weights)))
    is_at_start = (right == start) * (1 if weights is None else weights)
    return RiskTable(
        edges + 0.0,
        failures,
        at_risk,
        total_weight,
        min(float(is_at_start.sum()), at_start),
        at_start,
        _merged(IntervalRows(place[lower], place[upper][by_left], weight)),
        has_late_entry,
    )


def _watched_table(
    time: Floats, event: Flags, start: float, entry: Floats | None, weights: Floats | None
) -> RiskTable:
    """Tabulate from `start` the rows that are known to have lived for a while."""
    (rows,) = np.nonzero(time > (0 if entry is None else entry))
    if not rows.size:
        return RiskTable(np.array([start]), np.empty(0), np.empty(0), 0, 0, 0)
    table = tabulate(
        time[rows], event[rows], *(None if x is None else x[rows] for x in (entry, weights))
    )
    if table.start == start:
        return table
    return table._replace(
        edges=np.append(start, table.edges),
        failures=np.append(0, table.failures),
        at_risk=np.append(0, table.at_risk),
    )


def _merged(rows: IntervalRows) -> IntervalRows:
    lower, upper, weight = rows
    is_repeat = (lower[1:] == lower[:-1]) & (upper[1:] == upper[:-1])
    if not is_repeat.any():
        return rows
    first = np.flatnonzero(np.append(True, ~is_repeat))
    return IntervalRows(lower[first], upper[first], np.add.reduceat(weight, first))


def _without_blind_start(data: Lifetimes) -> Lifetimes:
    assert data.entry is not None
    start = data.entry[data.left > data.entry].min(initial=np.inf)
    is_early = data.entry < start
    if start == np.inf or not is_early.any():
        return data
    count = int(is_early.sum())
    warn(
        f"Nobody who entered before {start:.10g} was seen alive again, so for this shape the "
        f"maximum likelihood hazard is infinite until then. The fit starts there, without {count} "
        f"row{'s' * (count > 1)}, and its survival is conditional on reaching that time. "
        "AdaptiveHazard and the shape 'increasing' use every row.",
        DataWarning,
    )
    return data[~is_early]
