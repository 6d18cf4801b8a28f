"""The data on a hundred or so bins, which every model shares."""

import math
from typing import NamedTuple, Self

import numpy as np

from .._core.evidence.binned import BinnedLikelihood
from .._core.evidence.binned_intervals import BinnedIntervals
from .._core.evidence.linear import LinearFamily
from .._core.threads import inner
from .._data.rates import PooledRows, rough_counts
from .._data.risk_table import RiskTable
from .._util.typing import Floats

# The bins are even on a blend of three scales: the failures, time, and the logarithm of time.
_BLEND = (0.45, 0.4, 0.15)
N_PLACES = 28
_FEWEST_FAILURES = 0.5  # with none at all, Jeffreys' prior bounds the hazard
_MOST_FAILURES = 1e9  # beyond this the bins, not the noise, limit the accuracy
_SPLITTER = 2**4 + 1  # by Veltkamp's method, it rounds a float's last four bits away
_NARROWEST = 2.0**-48  # the relative spacing which that leaves
_NO_EDGES = np.empty(0)
_GRID = np.linspace(0, 1, 129)


class Bins(NamedTuple):
    """Times are shares of the last one, and hazards are multiples of the mean `rate`."""

    edges: Floats
    middles: Floats
    widths: Floats
    failures: Floats  # exact ones
    exposure: Floats
    rows: PooledRows | None
    n_failures: float  # exact or not
    rate: float
    shares: Floats  # of all the failures, roughly, in each bin
    shares_until: Floats  # each edge
    origin: float  # the start, unless nothing happens for long after it
    focus: Floats  # edges that were added around a likely jump
    places: Floats  # the edges at which a hazard may jump or bend, in order
    median: float  # of the failures, roughly

    @classmethod
    def of(cls, table: RiskTable, focus: Floats = _NO_EDGES, cuts: Floats = _NO_EDGES) -> Self:
        """The `focus` and the `cuts` join the edges, but only the first joins the `places`."""
        rows = table.intervals if table.intervals and table.intervals.weight.size else None
        times, counts = rough_counts(table)
        total = float(counts[-1])
        # Where many failures share the first interval, they may have come from its start on.
        first = int(table.edges.searchsorted(times[1]))
        hidden = 0.0 if rows is None else counts[1] - table.failures[first - 1]
        earliest = table.edges[first - 1 if hidden > total / 10 else first] / table.end
        times, counts, origin = _with_onset(times / table.end, counts, earliest)
        edges = _blended_edges(origin, times, counts, hidden * (earliest <= origin))
        edges = _resolved(times[0], np.concatenate([edges, focus, cuts]))
        failures, exposure = table.binned(in_user_units(edges, table))
        exposure /= table.end / table.unit
        pooled, time_at_risk = None, float(exposure.sum())
        if rows is not None:
            ends = table.edges / table.end
            pooled = PooledRows.of(rows, ends, edges, table.interval_risks)
            risks = 1 if table.interval_risks is None else table.interval_risks
            time_at_risk += inner(risks * rows.weight, ends[rows.upper] - ends[rows.lower]) / 2

        scale = min(max(1 / table.total_weight, 1), _MOST_FAILURES / (total or 1))
        failures, exposure, time_at_risk = scale * failures, scale * exposure, scale * time_at_risk
        counts, total = scale * np.interp(edges, times, counts), scale * total
        shares, widths = counts[1:] - counts[:-1], edges[1:] - edges[:-1]
        if pooled is not None:
            pooled = pooled._replace(weight=pooled.weight * scale)
        if total < _FEWEST_FAILURES:
            spread = exposure if exposure.any() else widths
            added = (_FEWEST_FAILURES - total) / spread.sum() * spread
            failures, shares, total = failures + added, shares + added, _FEWEST_FAILURES
        # A trace of the failures is spread evenly, so that no scale taken from them is zero.
        shares = shares / total + 1e-20
        rate, until = total / time_at_risk, np.concatenate([[0], shares.cumsum()])
        data = failures, exposure * rate, pooled, total, rate
        marks = origin, focus, _places(edges, until, focus), float(np.interp(0.5, until, edges))
        return cls(edges, (edges[1:] + edges[:-1]) / 2, widths, *data, shares, until, *marks)

    def quantiles(self, p: Floats | float) -> Floats:
        """Return the times by which these shares of the failures have come, roughly."""
        return np.asarray(np.interp(p, self.shares_until, self.edges))

    def watched(self) -> Floats:
        """Return the exposure, with each row in an interval counted as at risk for half of it."""
        if (rows := self.rows) is None:
            return self.exposure
        size, weight = self.edges.size, rows.weight * rows.risk / 2
        steps = np.bincount(rows.first, weight, size) - np.bincount(rows.last + 1, weight, size)
        inside: Floats = np.cumsum(steps)[:-1].clip(0) * self.widths * self.rate
        return self.exposure + inside

    def log_likelihood(self, logs: Floats) -> float:
        """Return that of these log hazards, as the evidence for a model with no coefficients."""
        none, found = np.empty((1, 0)), np.empty(1)
        model = LinearFamily(
            self.likelihood(), none, none.astype(np.intp), none, none, offset=logs
        )
        model.fit(np.zeros(1), -np.inf, found, np.empty((1, logs.size)))
        return found.item()

    def likelihood(self) -> BinnedLikelihood:
        if self.rows is None:
            return BinnedLikelihood(self.failures, self.exposure)
        return BinnedIntervals(self.failures, self.exposure, self.widths * self.rate, *self.rows)


def in_user_units(edges: Floats, table: RiskTable) -> Floats:
    times = np.concatenate([[table.start], edges[1:-1] * table.end, [table.end]])
    return np.asarray(np.maximum(times, table.start))


def _places(edges: Floats, shares_until: Floats, focus: Floats) -> Floats:
    count = N_PLACES - focus.size
    quantiles = np.interp((np.arange(count) + 0.5) / count, shares_until, edges)
    return np.sort(np.concatenate([edges[edges[:-1].searchsorted(quantiles)], focus]))


def _with_onset(times: Floats, counts: Floats, first: float) -> tuple[Floats, Floats, float]:
    """Let the count of failures start shortly before the first, if they crowd far from the start.

    Also returns the origin of the time scales, which is as far again before that onset.
    """
    start, middle = times[0], np.interp(counts[-1] / 2, counts[1:], times[1:])
    doubt = 1.3 * (first - start) * math.exp(-counts[-1] / 4)  # a few failures may crowd by chance
    onset = first - (middle - first) * 2 - doubt - 1e-9
    if onset <= start:
        return times, counts, start
    return np.insert(times, 1, onset), np.append(0, counts), max(start, onset - (1 - onset))


def _blended_edges(origin: float, times: Floats, counts: Floats, hidden: float) -> Floats:
    """Return the inner edges, in no order.

    `hidden` failures came at unknown times before the first of `times` after the origin.
    """
    start, total, span = times[0], counts[-1], 1 - origin
    n_bins = int(min(max(26 * total ** (1 / 6), 50), 200))
    # The logarithmic scale runs from well before the first failure.
    offset = (times[(counts > 0).argmax() or -1] - origin) / 20 + origin
    offset /= min(max(hidden, 1) ** 1.5, 1e4)
    reach = math.log1p(span / offset)
    t = np.concatenate([origin + span * _GRID, origin + offset * np.expm1(reach * _GRID), times])
    t = np.minimum(np.maximum(t, origin), 1)
    t.sort()
    position = (
        _BLEND[0] / (total or 1) * np.interp(t, times, counts)
        + _BLEND[1] / span * (t - origin)
        + _BLEND[2] / reach * np.log1p((t - origin) / offset)
    )
    # Just short of round shares, where whole times would fall on either side by rounding.
    edges = np.interp(np.arange(n_bins) * (position[-1] * (1 - 1e-7) / n_bins), position, t)
    quiet = 1 - np.geomspace(span, 1 - start, 9)[:-1] if origin > start + span / 10 else edges[:0]
    return np.concatenate([quiet, edges[1:]])


def _resolved(start: float, edges: Floats) -> Floats:
    """Sort the inner edges and add the ends, leaving no bin too narrow to have points inside."""
    scaled = edges * _SPLITTER
    edges = scaled - (scaled - edges)
    edges.sort()
    is_inside = (edges > start * (1 + _NARROWEST)) & (edges < 1 - _NARROWEST)
    is_inside[1:] &= edges[1:] > edges[:-1]
    return np.concatenate([[start], edges[is_inside], [1]])
