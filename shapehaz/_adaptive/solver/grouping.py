"""Tied failures as rows that failed on a stretch before their time, as if it was rounded up.

Nothing is detected or switched: the stretches grow from nothing as ties appear.
"""

import math

import numpy as np

from ..._data.risk_table import IntervalRows, RiskTable
from ..._data.rounding import rounding_unit
from ..._util.typing import Floats, Indices

_TIES_FOR_A_GRID = 3  # failures beyond the first at their times
_NEXT_FAILURE = (
    math.sqrt(2) - 1
)  # the weight that makes one. No sum of round weights ties with it.
_NEGLIGIBLE = 1e-4  # of a failure's age, and of the span of all the failures
_ENTRIES = (np.arange(16) + 0.5) / 16


def with_ties_grouped(table: RiskTable) -> RiskTable:
    if table.is_banded and table.failures.any():
        return table.as_rare_intervals()
    if table.counting or table.failures.max() <= 1:
        return table
    (cells,) = np.nonzero(table.failures)
    time, failures = table.edges[cells + 1], table.failures[cells]
    subjects = at_risk = table.at_risk[cells]
    if table.interval_risks is not None:
        # Here `at_risk` sums risk ratios, but counts at least those who are known to fail later.
        known = failures if table.has_late_entry else failures[::-1].cumsum()[::-1]
        subjects = np.maximum(at_risk, known)
    widths = _widths(time, failures, subjects, table.start)
    is_wide = widths > _NEGLIGIBLE * np.minimum(time - table.start, time[-1] - time[0])
    starts = np.maximum(time - widths, table.start)
    (wide,) = np.nonzero(is_wide & (starts < time))
    if not wide.size:
        return table
    return _regrouped(table, cells[wide], starts[wide], (at_risk / subjects)[wide])


def _widths(time: Floats, failures: Floats, subjects: Floats, start: float) -> Floats:
    """Return the length of each failure's stretch, which is at least the grid's step.

    A tie may be too large for that, as after a long wait for an inspection. It then reaches back
    towards the failure before, for as long as half the rate of the next failures would need.
    """
    counts, excess = failures.cumsum(), np.maximum(failures - 1, 0)
    ends = np.append(start, time)
    gaps = time - ends[np.append(0, counts).searchsorted(counts - failures - _NEXT_FAILURE)]
    following = counts[:-1].searchsorted(counts + _NEXT_FAILURE)
    later = counts[following] - counts
    needed = 2 * excess * (subjects[following] / subjects) / np.maximum(later, _NEXT_FAILURE)
    needed *= np.where(later > 0, time[following] - time, gaps)

    step = rounding_unit(gaps, np.append(failures[0], failures[:-1]), failures)
    ties = float(excess.sum())
    return np.asarray(np.minimum(gaps, needed).clip(min(ties / _TIES_FOR_A_GRID, 1) * step))


def _regrouped(table: RiskTable, cells: Indices, starts: Floats, risks: Floats) -> RiskTable:
    """Turn these cells' failures into rows, which are no longer at risk after their `starts`."""
    stops, weight = table.edges[cells + 1], table.failures[cells]
    # A start that misses an edge only by rounding error would leave a sliver of a cell.
    nearest = table.edges[table.edges.searchsorted(starts - 1e-9 * (stops - starts))]
    starts = np.where(nearest <= starts + 1e-9 * (stops - starts), nearest, starts)
    if table.has_late_entry:
        rows, starts, shares = _split_by_entry(table, cells, starts)
        shares *= stops[rows] - starts  # a later entrant had less time in which to fail
        shares /= np.bincount(rows, shares)[rows]
        stops, weight, risks = stops[rows], weight[rows] * shares, risks[rows]

    edges = np.union1d(table.edges, starts)
    moved, lower, upper = map(edges.searchsorted, (table.edges, starts, stops))
    failures = np.zeros(edges.size - 1)
    failures[moved[1:] - 1] = table.failures
    failures[upper - 1] = 0
    leaving, back = (np.bincount(end, weight * risks, edges.size) for end in (lower, upper))
    at_risk = table.at_risk.repeat(np.diff(moved)) - (leaving - back).cumsum()[:-1]
    if (given := table.intervals) is not None:
        lower, upper = np.append(lower, moved[given.lower]), np.append(upper, moved[given.upper])
        weight = np.append(weight, given.weight)
    others = table.interval_risks
    return table._replace(
        edges=edges,
        failures=failures,
        at_risk=at_risk.clip(0),
        intervals=IntervalRows(lower, upper, weight),
        interval_risks=None if others is None else np.append(risks.clip(1e-100), others),
    )


def _split_by_entry(
    table: RiskTable, cells: Indices, starts: Floats
) -> tuple[Indices, Floats, Floats]:
    """Let those who failed enter within their stretch as the others did.

    Returns the index of each part's cell in `cells`, its start, and its share of those at risk.
    """
    arrived = np.append(0, (np.diff(table.at_risk) + table.failures[:-1]).clip(0).cumsum())
    before = arrived[table.edges[1:-1].searchsorted(starts, side="right")]
    arrivals = arrived[cells] - before
    late = np.minimum(arrivals / table.at_risk[cells], 1)
    (split,), (whole,) = np.nonzero(late > 1e-9), np.nonzero(late < 1)
    levels = before[split, None] + arrivals[split, None] * _ENTRIES
    entered = np.minimum(arrived.searchsorted(levels), cells[split, None])
    return (
        np.append(whole, split.repeat(_ENTRIES.size)),
        np.append(starts[whole], table.edges[entered]),
        np.append(1 - late[whole], (late[split] / _ENTRIES.size).repeat(_ENTRIES.size)),
    )
