"""The data on about a hundred bins, which every model shares."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..._core.evidence import BinnedLikelihood
from ..._data.rates import PooledRows
from ..._data.risk_table import RiskTable
from ..._util.typing import Floats, Indices

N_BINS = 80
_BLEND = 0.45, 0.4, 0.15  # the shares of the bins that are even in failures, time and log time
_N_OUTER_BINS = 6  # on either side, where the data say next to nothing
_LEAST_FAILURES = 0.5  # with none at all, Jeffreys' prior bounds the hazard
_MOST_FAILURES = 1e6  # beyond this the bins, not the noise, limit the accuracy
_FAILURES_FOR_A_SCALE = 3
_NARROWEST = 2.0**-48  # of a bin's end, which leaves a few floats inside it
_FAILURES_FOR_A_BURST, _HARMLESS_ERROR = 20, 0.01  # the second in the cumulative hazard
_BURST_ROUNDS, _BURSTS_AT_ONCE = 5, 3
_BURST_CUTS, _QUARTERS = np.array([[0.0501], [0.9501]]), np.arange(5)[:, None] / 4
_LEVELS = np.arange(65) / 64
_OUTER = np.arange(_N_OUTER_BINS) / _N_OUTER_BINS
# Just short of round shares, where whole times would fall on either side by rounding.
_POSITIONS = np.arange(1, N_BINS) / N_BINS * (1 - 1e-7)
_NO_ROWS = PooledRows(*np.empty((2, 0), np.intc), *np.empty((4, 0)))


class Bins(NamedTuple):
    """Times are shares of the table's last one, and hazards are multiples of the mean `rate`."""

    edges: Floats
    middles: Floats
    widths: Floats
    likelihood: BinnedLikelihood
    n_failures: float
    rate: float
    rows: PooledRows  # that failed in intervals
    exposure: Floats  # times `rate`
    watched: Floats  # the same, with each of the rows at risk for a part of its interval
    quantiles: Floats  # of the failures, roughly, at even levels from 0 to 1
    shares: Floats  # of the failures in each bin, as those quantiles have them
    origin: float  # of the scales of time: the start, unless nothing happens for long after it
    end: float  # of the domain

    @classmethod
    def of(cls, table: RiskTable, domain_end: float) -> Self:
        start, end = table.start / table.end, domain_end / table.end
        rows = table.intervals if table.intervals and table.intervals.weight.size else None
        total = float(table.failures.sum() + (rows.weight.sum() if rows else 0))
        scale = min(max(1 / table.total_weight, 1), _MOST_FAILURES / (total or 1))
        quantiles = _failure_quantiles(table, domain_end, scale)
        origin = max(start, quantiles[0] - (end - quantiles[0]))
        edges = _cut_at_bursts(_edges(start, origin, end, quantiles), table)
        widths = edges[1:] - edges[:-1]

        cuts = np.maximum(edges * table.end, table.start)
        cuts[0] = table.start
        failures, exposure = table.binned(cuts)
        failures, exposure = scale * failures, scale * exposure / (table.end / table.unit)
        pooled, watched = _NO_ROWS, exposure
        if rows:
            pooled = PooledRows.of(rows, table.edges / table.end, edges, table.interval_risks)
            pooled = pooled._replace(weight=scale * pooled.weight)
            watched = exposure + pooled.spread(pooled.weight / 2, widths)
        total = max(scale * total, _LEAST_FAILURES)
        if total == _LEAST_FAILURES:
            failures += (total - failures.sum() - pooled.weight.sum()) * watched / watched.sum()

        rate = total / watched.sum()
        likelihood = BinnedLikelihood(failures, rate * exposure, rate * widths, *pooled)
        until = np.interp(edges, quantiles, _LEVELS)
        until[0], until[-1] = 0, 1
        return cls(
            edges=edges,
            middles=edges[:-1] + widths / 2,
            widths=widths,
            likelihood=likelihood,
            n_failures=total,
            rate=rate,
            rows=pooled,
            exposure=rate * exposure,
            watched=rate * watched,
            quantiles=quantiles,
            shares=until[1:] - until[:-1],
            origin=origin,
            end=end,
        )

    def under(self, hazards: Floats) -> Self:
        """Have each row watched for the part of its interval that these hazards let it expect."""
        rows, widths = self.rows, self.rate * self.widths
        if not rows.weight.size:
            return self
        areas = hazards * widths
        running = areas.cumsum()
        integrals = running[np.maximum(rows.last - 1, rows.first)] - running[rows.first]
        integrals += rows.head * areas[rows.first] + rows.tail * areas[rows.last]
        integrals = np.maximum(rows.risk * integrals, 1e-4)
        parts = 1 / integrals + np.exp(-integrals) / np.expm1(-integrals)
        return self._replace(watched=self.exposure + rows.spread(rows.weight * parts, widths))

    def quantile(self, p: Floats) -> Floats:
        """Return the times by which these shares of the failures have come, roughly."""
        return np.interp(p, _LEVELS, self.quantiles)


def _failure_quantiles(table: RiskTable, end: float, scale: float) -> Floats:
    """Return the mean time of the failures about each level, which no small change moves far.

    A row in an interval is spread evenly over it. So are as many failures over the whole domain as
    the data lack to set a scale of time.
    """
    size = int(table.edges.searchsorted(end))
    times, exact = np.minimum(table.edges[: size + 1], end) / table.end, table.failures[:size]
    rows, least = table.intervals, _FAILURES_FOR_A_SCALE / scale
    lacking = max(least - exact.sum() - (rows.weight.sum() if rows else 0), 0)
    if rows or lacking:
        density = np.full(size, lacking / (times[-1] - times[0]))
        if rows:
            lower, upper = np.minimum(rows.lower, size), np.minimum(rows.upper, size)
            heights = rows.weight / np.maximum(times[upper] - times[lower], _NARROWEST / 16)
            steps = np.bincount(lower, heights, size + 1)
            density += (steps - np.bincount(upper, heights, size + 1)).cumsum()[:-1].clip(0)
        # Each cell becomes two pieces: its stretch, and its end.
        masses = np.column_stack([density * np.diff(times), exact]).ravel()
        starts, stops = times.repeat(2)[1:-1], times[1:].repeat(2)
        moments = masses * (starts + stops) / 2
    else:
        masses, starts, stops = exact, times[1:], times[1:]
        moments = masses * stops
    counts = masses.cumsum()

    def moment_until(count: Floats) -> Floats:
        piece = counts[:-1].searchsorted(count)
        rest = counts[piece] - count
        share = rest / np.maximum(masses[piece], 1e-300)
        mean = stops[piece] - share.clip(0, 1) * (stops[piece] - starts[piece]) / 2
        return np.asarray(_sums_before(moments, piece + 1) - rest * mean)

    # Each mean is over one failure at the ends, and over more where that keeps them from bunching.
    total = counts[-1]
    window = np.maximum(1 / scale, total * np.minimum(_LEVELS, 1 - _LEVELS).clip(max=_LEVELS[1]))
    lower = _LEVELS * (total - window)
    first, last = moment_until(np.array([lower, lower + window]))
    return np.maximum.accumulate(np.clip((last - first) / window, times[0], times[-1]))


def _edges(start: float, origin: float, end: float, quantiles: Floats) -> Floats:
    """Return edges that are even on a blend of three scales, with a few more on either side."""
    span = end - origin
    offset = max((quantiles[0] - origin) / 10, _NARROWEST * origin, 1e-100)
    reach = math.log1p(span / offset)
    t = np.concatenate([origin + offset * np.expm1(reach * _LEVELS), quantiles])
    t.sort()
    position = (
        _BLEND[0] * np.interp(t, [origin, *quantiles[1:-1], end], _LEVELS)
        + _BLEND[1] / span * (t - origin)
        + _BLEND[2] / reach * np.log1p((t - origin) / offset)
    )
    parts = [[start], np.interp(_POSITIONS, position, t), [1]]
    if origin > start:
        parts.insert(1, end - span * ((end - start) / span) ** _OUTER[::-1])
    if end < 1:
        parts.insert(-1, origin + span * ((1 - origin) / span) ** _OUTER)
    return _apart(np.concatenate(parts))


def _cut_at_bursts(edges: Floats, table: RiskTable) -> Floats:
    """Cut the bins whose exact failures clearly crowd into a part of them.

    One rate does not give the survival across such a bin. Nelson and Aalen's estimate shows them.
    """
    if table.failures.sum() < _FAILURES_FOR_A_BURST:
        return edges
    jumps = table.at_risk + 1e-300
    np.divide(table.failures, jumps, out=jumps)
    for _ in range(_BURST_ROUNDS):
        points = (edges[:-1] + _QUARTERS * np.diff(edges)) * table.end
        passed = table.edges[1:].searchsorted(points, side="right")
        rises, counts = _sums_before(jumps, passed), _sums_before(table.failures, passed[::4])
        reached, failures = rises - rises[0], counts[1] - counts[0]
        excess = np.abs(reached - _QUARTERS * reached[-1]).max(axis=0) - _HARMLESS_ERROR
        excess -= 2.5 * reached[-1] / np.sqrt(failures + 1)  # five standard errors
        (crowded,) = np.nonzero((excess > 0) & (failures >= _FAILURES_FOR_A_BURST))
        if not crowded.size:
            break
        worst = crowded[np.argsort(-excess[crowded])[:_BURSTS_AT_ONCE]]
        levels = rises[0, worst] + _BURST_CUTS * reached[-1, worst]
        after = jumps[:-1].cumsum().searchsorted(levels.ravel()) + 1
        cuts = (table.edges[after - 1] / table.end + table.edges[after] / table.end) / 2
        edges = _apart(np.sort(np.append(edges, cuts)))
    return edges


def _sums_before(values: Floats, stops: Indices) -> Floats:
    """Return a few entries of the running sum from 0, far sooner than all of it."""
    starts = np.sort(np.append(0, stops[stops < values.size]))
    parts = np.add.reduceat(values, starts)
    parts[:-1] *= starts[1:] > starts[:-1]
    return np.asarray(np.append(0, parts.cumsum())[starts.searchsorted(stops)])


def _apart(edges: Floats) -> Floats:
    """Round the inner edges to a coarser grid of floats, so that each bin has some inside it."""
    start = edges[0]
    mantissas, exponents = np.frexp(edges[1:-1])
    inner = np.maximum.accumulate(
        np.ldexp(np.rint(mantissas / _NARROWEST) * _NARROWEST, exponents)
    )
    is_kept = (inner > start * (1 + _NARROWEST)) & (inner < 1)
    is_kept[1:] &= inner[1:] > inner[:-1]
    return np.concatenate([[start], inner[is_kept], [1]])
