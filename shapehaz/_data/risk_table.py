"""The sorted table that every hazard estimator starts from."""

import math
import operator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core import tables as kernels
from .._core.tables import add_entries, sort_with_order, tabulate_plain
from .._core.threads import shared_map
from .._util.exceptions import DataWarning, warn
from .._util.options import check_number
from .._util.typing import Flags, Floats, Indices
from .lifetimes import Lifetimes, given_weights, least_left, times_and_events
from .samples import observed_rows


class IntervalRows(NamedTuple):
    """Rows that failed between two edges of the table, and are at risk up to the first."""

    lower: Indices
    upper: Indices
    weight: Floats

    def take(self, is_kept: Flags) -> "IntervalRows":
        return IntervalRows(self.lower[is_kept], self.upper[is_kept], self.weight[is_kept])


class RiskTable(NamedTuple):
    """Cell j is ``(edges[j], edges[j + 1]]``; its failures happen at its end."""

    edges: Floats
    failures: Floats
    at_risk: Floats
    total_weight: float
    failures_at_start: float
    at_risk_at_start: float
    intervals: IntervalRows | None = None
    has_late_entry: bool = False
    # In a regression, each interval's hazard over the table's. `at_risk` then sums such ratios.
    interval_risks: Floats | None = None

    @property
    def start(self) -> float:
        return self.edges.item(0)

    @property
    def end(self) -> float:
        return self.edges.item(-1)

    @property
    def unit(self) -> float:
        """A power of two, and so an exact divisor, that keeps products of times in range."""
        exponent = math.frexp(self.edges.item(-1))[1]
        return 1.0 if abs(exponent) < 40 else math.ldexp(1, max(exponent - 1, -1000))

    @property
    def mass_at_start(self) -> float:
        return self.failures_at_start / self.at_risk_at_start

    def exposure(self) -> Floats:
        """Return the time at risk in each cell, in multiples of `unit`."""
        return kernels.exposures(self.edges, self.at_risk, self.unit)

    def binned(self, edges: Floats) -> tuple[Floats, Floats]:
        """Return the failures and exposure between other edges, which begin at the start."""
        return kernels.rebin(self.edges, self.failures, self.at_risk, edges, self.unit)

    def evenly_binned(self, upper: float, count: int) -> tuple[Floats, Floats]:
        """Return the failures and exposure in equal bins of a window, its length as the unit."""
        span = upper - self.start
        # Whole-number times would fall on exact edges, and on either side in another unit.
        failures, exposure = self.binned(self.start + span * np.linspace(0, 1 - 1e-9, count + 1))
        return failures, exposure / (span / self.unit)

    def between(self, start: float, end: float) -> "RiskTable":
        """Return the cells that lie within a window, or else the one that holds its start."""
        first = min(int(self.edges.searchsorted(start)), self.failures.size - 1)
        last = max(int(self.edges.searchsorted(end, side="right")) - 1, first + 1)
        at_risk, rows = self.at_risk[first:last], self.intervals
        if rows is not None:
            is_inside = (rows.lower >= first) & (rows.upper <= last)
            rows = IntervalRows(
                rows.lower[is_inside] - first,
                rows.upper[is_inside] - first,
                rows.weight[is_inside],
            )
        columns = self.edges[first : last + 1], self.failures[first:last], at_risk
        return RiskTable(
            *columns, self.total_weight, 0.0, at_risk.item(0), rows, self.has_late_entry
        )

    def cell_of(self, t: Floats) -> Indices:
        return np.searchsorted(self.edges[1:-1], t)

    def hazard_jumps(self, upper: float, product_limit: bool = False) -> tuple[Floats, Floats]:
        """Return [start, upper] cut at its failures, and the jump at the end of each cell."""
        return kernels.hazard_jumps(self.edges, self.failures, self.at_risk, upper, product_limit)

    def window_end(self, upper: object) -> float:
        """Check `upper`, or choose one just past 95% of the failures and on none of them."""
        if upper is None:
            return self._default_window_end()
        end = check_number("upper", upper, "None")
        if end > self.end:
            raise ValueError(
                f"upper={end!r} lies past the data. The largest allowed is {self.end!r}."
            )
        if end <= self.start:
            raise ValueError(f"upper={end!r} must exceed {self.start!r}, where the data start.")
        return end

    def _default_window_end(self) -> float:
        cell, following = kernels.failure_quantile(self.failures, 0.95)
        if cell < 0:
            return self.end
        if cell == self.failures.size - 1:
            cell, following = cell - 1, cell
        before, after = self.edges[cell + 1], self.edges[following + 1]
        middle = float(before + (after - before) / 2)
        return middle if middle > self.start else self.end


def risk_table(data: Lifetimes) -> RiskTable:
    """Tabulate right-censored data, warning of rows and stretches that carry no information."""
    is_plain = data.entry is None and given_weights(data) is None
    table = tabulate_rows(data if is_plain else observed_rows(data))
    if table.has_late_entry:
        _warn_of_empty_stretches(table.edges, table.at_risk)
    return table


def tabulate_rows(data: Lifetimes) -> RiskTable:
    """Tabulate right-censored rows that were all observed."""
    if given_weights(data) is None and least_left(data) > 0:
        return _tabulate_unweighted(data)

    time, order = sort_with_order(data.time)
    weight = data.weights[order]
    failed = weight * data.event[order]
    total_weight = float(weight.sum())
    start = 0.0 if time[0] >= 0 else -math.inf
    entry = entry_weight = time[:0]
    at_risk_at_start = total_weight
    if data.entry is not None:
        entry, order = sort_with_order(data.entry)
        entry_weight = data.weights[order]
        start = float(entry[0]) + 0.0
        first = np.searchsorted(entry, start, side="right")
        at_risk_at_start = float(entry_weight[:first].sum())
        entry, entry_weight = entry[first:], entry_weight[first:]

    first = np.searchsorted(time, start, side="right")
    edges, failures, at_risk = kernels.tabulate(
        start, time[first:], weight[first:], failed[first:], entry, entry_weight
    )
    return RiskTable(
        edges,
        failures,
        at_risk,
        total_weight,
        min(float(failed[:first].sum()), at_risk_at_start),
        at_risk_at_start,
        has_late_entry=entry.size > 0,
    )


def _tabulate_unweighted(data: Lifetimes) -> RiskTable:
    """Positive times without weights need only direct sorts."""
    time, event = times_and_events(data)
    count = float(time.size)
    if data.entry is None:
        return RiskTable(*tabulate_plain(time, event), count, 0.0, count)
    sorts: list[Any] = [
        partial(tabulate_plain, time, event),
        partial(np.sort, data.entry),
    ]
    plain, entry = shared_map(operator.call, sorts, len(data))
    start = float(entry[0]) + 0.0
    first = int(entry.searchsorted(start, side="right"))
    edges, failures, at_risk = plain
    columns = add_entries(edges, failures, at_risk, entry[first:], start)
    return RiskTable(*columns, count, 0.0, float(first), has_late_entry=first < count)


def _warn_of_empty_stretches(edges: Floats, at_risk: Floats) -> None:
    empty = np.flatnonzero(at_risk == 0)
    if empty.size:
        others = f", nor on {empty.size - 1} later stretches" * (empty.size > 1)
        warn(
            f"Nobody is at risk from {edges[empty[0]]:.10g} to {edges[empty[0] + 1]:.10g}"
            f"{others}. The data say nothing of the hazard there, so survival past that "
            "point is not determined. Consider only the subjects who enter later.",
            DataWarning,
        )
