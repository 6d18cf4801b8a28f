"""The data on a hundred or so bins, which every model shares."""

from typing import NamedTuple, Self

import numpy as np

from .._core.evidence.binned import BinnedLikelihood
from .._core.evidence.binned_intervals import BinnedIntervals
from .._data.rates import PooledRows, rough_counts
from .._data.risk_table import RiskTable
from .._util.typing import Floats

# The bins are even on a blend of three scales: the failures, time, and the logarithm of time.
_BLEND = (0.45, 0.4, 0.15)
N_PLACES = 28
_FEWEST_FAILURES = 0.5  # with none at all, Jeffreys' prior bounds the hazard
_MOST_FAILURES = 1e9  # beyond this the bins, not the noise, limit the accuracy
_NO_FOCUS = np.empty(0)
_GRID = np.linspace(0, 1, 129)


class Bins(NamedTuple):
    """Times are shares of the last one, and hazards are multiples of the mean `rate`."""

    edges: Floats
    middles: Floats
    failures: Floats  # exact ones
    exposure: Floats
    rows: PooledRows | None
    rate: float
    shares: Floats  # of all the failures, roughly, in each bin
    shares_until: Floats  # each edge
    focus: Floats  # edges that were added around a likely jump

    @classmethod
    def of(cls, table: RiskTable, focus: Floats = _NO_FOCUS) -> Self:
        rows = table.intervals if table.intervals and table.intervals.weight.size else None
        times, counts = rough_counts(table)
        times = times / table.end
        total = float(counts[-1])
        edges = _blended_edges(table.start / table.end, times, counts)
        if focus.size:
            edges = np.union1d(
                edges[(edges < focus[0] - 1e-9) | (edges > focus[-1] + 1e-9)], focus
            )
        in_user_units = np.concatenate([[table.start], edges[1:-1] * table.end, [table.end]])
        failures, exposure = table.binned(np.maximum(in_user_units, table.start))
        exposure /= table.end / table.unit
        pooled, time_at_risk = None, float(exposure.sum())
        if rows is not None:
            ends = table.edges / table.end
            pooled = PooledRows.of(rows, ends, edges)
            time_at_risk += float(rows.weight @ (ends[rows.upper] - ends[rows.lower])) / 2

        shares = np.diff(np.interp(edges, times, counts))
        if total < _FEWEST_FAILURES:
            spread = exposure if exposure.any() else np.diff(edges)
            added = (_FEWEST_FAILURES - total) / spread.sum() * spread
            failures, shares, total = failures + added, shares + added, _FEWEST_FAILURES
        rate, thinning = total / time_at_risk, min(_MOST_FAILURES / total, 1)
        if pooled is not None:
            pooled = pooled._replace(weight=pooled.weight * thinning)
        middles = (edges[1:] + edges[:-1]) / 2
        columns = failures * thinning, exposure * (rate * thinning)
        # A trace of the failures is spread evenly, so that no scale taken from them is zero.
        shares = shares / shares.sum() * (1 - 1e-3) + 1e-3 / shares.size
        return cls(
            edges, middles, *columns, pooled, rate, shares, np.append(0, np.cumsum(shares)), focus
        )

    def failure_count(self) -> float:
        """Return the number of failures, exact or not."""
        return float(self.failures.sum() + (0 if self.rows is None else self.rows.weight.sum()))

    def quantiles(self, p: Floats | float) -> Floats:
        """Return the times by which these shares of the failures have come, roughly."""
        return np.asarray(np.interp(p, self.shares_until, self.edges))

    def places(self) -> Floats:
        """Return the edges at which a hazard may jump or bend, in order."""
        count = N_PLACES - self.focus.size
        spread = self.edges[:-1].searchsorted(self.quantiles((np.arange(count) + 0.5) / count))
        return np.sort(np.append(self.edges[spread], self.focus))

    def likelihood(self) -> BinnedLikelihood:
        if self.rows is None:
            return BinnedLikelihood(self.failures, self.exposure)
        widths = np.diff(self.edges) * self.rate
        return BinnedIntervals(self.failures, self.exposure, widths, *self.rows)


def _blended_edges(start: float, times: Floats, counts: Floats) -> Floats:
    total = counts[-1]
    n_bins = int(np.clip(26 * min(total, _MOST_FAILURES) ** (1 / 6), 50, 200))
    # The logarithmic scale runs from well before the first failure.
    offset = (times[1] - start) / 20 + start
    reach = np.log1p((1 - start) / offset)
    t = np.concatenate(
        [start + (1 - start) * _GRID, start + offset * np.expm1(reach * _GRID), times]
    )
    t = np.sort(np.minimum(t, 1))
    position = (
        _BLEND[0] * np.interp(t, times, counts) / (total or 1)
        + _BLEND[1] * (t - start) / (1 - start)
        + _BLEND[2] * np.log1p((t - start) / offset) / reach
    )
    # Just short of round shares, where whole times would fall on either side by rounding.
    edges = np.interp(np.arange(n_bins) * (position[-1] * (1 - 1e-7) / n_bins), position, t)
    return np.unique(np.append(edges, 1))
