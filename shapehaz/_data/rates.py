"""The data on a few bins: rows in intervals pooled by their ends, and the observed rates."""

from typing import NamedTuple, Self

import numpy as np

from .._util.typing import Floats, Indices, Ints
from .risk_table import IntervalRows, RiskTable

# Shares of the failures. They are irrational, so that no count ties with one.
_LEVELS = np.array([1e-13, *(np.arange(128) / 128 + np.pi / 1000), 1 - 1e-13])
_MOST_RATES, _MOST_BANDS = 20, 150
_WIDE_RANGE = 50


class PooledRows(NamedTuple):
    """Each row covers the share `head` of its `first` bin, and `tail` of its `last` if another."""

    first: Ints
    last: Ints
    head: Floats
    tail: Floats
    weight: Floats
    risk: Floats  # the row's hazard over the table's

    @classmethod
    def of(
        cls, rows: IntervalRows, ends: Floats, edges: Floats, risks: Floats | None = None
    ) -> Self:
        """`ends` are the edges of the rows' table, on the scale of the bins' `edges`."""
        left, right, widths = ends[rows.lower], ends[rows.upper], np.diff(edges)
        first = edges[1:-1].searchsorted(ends, side="right")[rows.lower]
        last = np.maximum(edges[1:-1].searchsorted(ends)[rows.upper], first)
        head = (np.minimum(right, edges[first + 1]) - left) / widths[first]
        tail = np.where(last > first, right - edges[last], 0) / widths[last]
        pair = first * widths.size + last
        if risks is not None and pair.size:
            pairs, weight, risk, head, tail = _few_risks(pair, rows.weight, risks, head, tail)
        else:
            totals = np.bincount(pair, rows.weight).astype(float)
            (pairs,) = np.nonzero(totals)
            weight, risk = totals[pairs], np.ones(pairs.size)
            head, tail = (np.bincount(pair, rows.weight * x)[pairs] / weight for x in (head, tail))
        first, last = np.array(np.divmod(pairs, widths.size), np.intc)
        return cls(first, last, np.maximum(head, 1e-16), tail, weight, risk)

    def spread(self, amounts: Floats, widths: Floats) -> Floats:
        """Sum in each bin the rows' amounts, each times its risk and the length that it covers."""
        amounts, size = amounts * self.risk, widths.size
        pairs = np.bincount(self.first * size + self.last, amounts, size**2).reshape(size, size)
        # The difference of two running sums would lose a small amount beside large ones.
        reaching = pairs[:, ::-1].cumsum(axis=1)[:, ::-1]
        sums = np.append(np.triu(reaching, 2).sum(axis=0)[1:], 0)
        sums += np.bincount(self.first, amounts * self.head, size)
        sums += np.bincount(self.last, amounts * self.tail, size)
        return np.asarray(sums * widths)

    def imputed(self, rates: Floats, widths: Floats) -> Floats:
        """Return each bin's failures, if a row is a Poisson count only known to be positive."""
        areas = rates * widths
        after = np.triu(np.broadcast_to(areas, (areas.size, areas.size)), 1).cumsum(axis=1)
        totals = after[self.first, np.maximum(self.last - 1, 0)]
        totals += self.head * areas[self.first] + self.tail * areas[self.last]
        return rates * self.spread(self.weight / -np.expm1(-self.risk * totals), widths)


def _few_risks(
    groups: Indices, weights: Floats, risks: Floats, head: Floats, tail: Floats
) -> tuple[Indices, Floats, Floats, Floats, Floats]:
    """Replace each group's rows by a few, and return the same five columns for those.

    Risks with one whole part of their logarithm give way to two with the same first three moments:
    the nodes of Gauss's rule. Heads and tails follow their least-squares lines in the risk, since
    their means would bias the coefficients. So two rows of different risks stay as they are.
    """
    grades = np.floor(np.log(risks)).astype(np.intp)
    grades -= grades.min()
    n_grades = grades.max() + 1
    keys = groups * n_grades + grades
    totals = np.bincount(keys, weights)
    (cells,) = np.nonzero(totals)
    cell, weight = (np.cumsum(totals > 0) - 1).clip(0)[keys], totals[cells]

    def average(x: Floats) -> Floats:
        return np.asarray(np.bincount(cell, weights * x) / weight)

    mean = average(risks)
    deviations = risks / mean[cell] - 1
    squares = deviations * deviations
    is_spread = (variance := average(squares)) > 1e-16
    precision = 1 / np.where(is_spread, variance, np.inf)
    shift = average(squares * deviations) * precision / 2
    reach = np.sqrt(shift * shift + variance)
    upper = np.where(is_spread, (1 - shift / (reach + 1e-300)) / 2, 0)
    shares = weight[:, None] * np.column_stack([1 - upper, upper])
    kept, side = np.nonzero(shares > 0)
    nodes = shift[kept] + (reach * is_spread)[kept] * (2 * side - 1)  # as deviations

    def at_nodes(x: Floats) -> Floats:
        centre = average(x)
        slope = average((x - centre[cell]) * deviations) * precision
        return np.asarray(np.clip(centre[kept] + slope[kept] * nodes, 0, 1))

    risk = mean[kept] * (1 + nodes)
    return cells[kept] // n_grades, shares[kept, side], risk, at_nodes(head), at_nodes(tail)


def rough_counts(table: RiskTable) -> tuple[Floats, Floats]:
    """Return some of the table's edges, both ends among them, and the failures up to each.

    A row in an interval is spread evenly over its cells.
    """
    failures, rows = table.failures, table.intervals
    if rows is not None:
        density = rows.weight / (rows.upper - rows.lower)
        starts, stops = (np.bincount(end, density, table.edges.size) for end in rows[:2])
        failures = failures + np.maximum(np.cumsum(starts - stops)[:-1], 0)
    counts = failures.cumsum()
    marked = counts.searchsorted(counts[-1] * _LEVELS[: _LEVELS.size if counts[-1] else 0])
    cells = np.concatenate([marked, [counts.size - 1]])
    cells = cells[np.concatenate([[True], cells[1:] > cells[:-1]])]  # sooner than np.unique
    return table.edges[np.concatenate([[0], cells + 1])], np.concatenate([[0], counts[cells]])


def observed_rates(table: RiskTable, end: float) -> tuple[Floats, Floats]:
    """Return the edges of a few bins up to about `end`, and the likeliest level in each.

    For exact times that is the failures over the exposure. A bin that nobody is known to have
    outlived has no finite rate, and gets NaN.
    """
    if table.is_banded and table.failures.size <= _MOST_BANDS:
        exposure = table.exposure()
        return table.edges, table.failures / np.where(exposure > 0, exposure, np.nan) / table.unit
    times, counts = rough_counts(table)
    position = counts / (counts[-1] or 1) + (times - table.start) / (table.end - table.start) / 2
    n_bins = int(np.clip(counts[-1] ** 0.42, 1, _MOST_RATES))
    marks = position.searchsorted(position[-1] * np.arange(n_bins) / n_bins)
    edges = np.unique(np.append(times[marks], table.end))
    failures, exposure = table.binned(edges)
    if table.intervals is not None and table.intervals.weight.size:
        rows = PooledRows.of(table.intervals, table.edges, edges, table.interval_risks)
        rates = _rates_from_intervals(rows, np.diff(edges) / table.unit, failures, exposure)
    else:
        rates = failures / np.where(exposure > 0, exposure, np.nan)
    kept = np.count_nonzero(edges[:-1] / 2 + edges[1:] / 2 <= end)
    return edges[: kept + 1], np.where(exposure > 0, rates, np.nan)[:kept] / table.unit


def needs_log_axis(table: RiskTable) -> bool:
    """Say whether the rates in bands differ too much for a linear axis to show the low ones."""
    if not table.is_banded:
        return False
    rates = observed_rates(table, table.end)[1]
    rates = rates[rates > 0]
    return bool(rates.size and rates.max() > _WIDE_RANGE * rates.min())


def _rates_from_intervals(
    rows: PooledRows, widths: Floats, failures: Floats, exposure: Floats
) -> Floats:
    """Run EM."""
    watched = exposure + rows.spread(rows.weight, widths) + 1e-300
    rates = np.full(widths.size, (failures.sum() + rows.weight.sum()) / watched.sum())
    for _ in range(1000):
        rates = (failures + rows.imputed(rates, widths)) / watched
    return rates
