"""The failures as ordered groups, with the least and the most that can have been at risk."""

from typing import NamedTuple, Self

import numpy as np

from ..._data.risk_table import RiskTable
from ..._data.ties import FailureGroups, spread_over_stretches
from ..._util.typing import Floats, Indices

_RARE_TIES = 0.02  # a share of repeated times below which they are taken as chance
_LARGE_TIE = 3  # from this size on, it matters which stretch a tie was rounded from
OVERLAP = (
    "needs exact or right-censored times, or grouped data whose intervals do not overlap (tied "
    "times count as intervals). For other data use AdaptiveHazard, whose credible intervals "
    "show where the hazard rises and falls."
)


class Groups(NamedTuple):
    """Group k failed between the edges `first[k]` and `last[k]`, equal for an exact time."""

    edges: Floats
    first: Indices
    last: Indices
    failures: Floats
    fewest_at_risk: Floats  # in each cell
    most_at_risk: Floats
    unit: float
    lag: Floats | None = None  # at each edge, how much later it lies if times were rounded down
    frailty: float = 0.0  # over a number at risk, the relative variance that any count has besides

    @classmethod
    def of(cls, table: RiskTable) -> Self | None:
        """Take tied times as rounded up. Returns None if intervals overlap."""
        (cells,) = np.nonzero(table.failures > 0)
        failures = table.failures[cells]
        if counting := table.counting:
            first, last = cells + (not counting.is_banded), cells + 1
            groups = cls(
                table.edges, first, last, failures, table.at_risk, table.at_risk, table.unit
            )
            return groups._replace(frailty=counting.frailty / counting.dispersion)
        if cells.size < (1 - _RARE_TIES) * failures.sum():
            return cls._of_ties(table)
        if table.intervals is not None and table.intervals.weight.size:
            return cls.of_intervals(table)
        cells += 1
        return cls(table.edges, cells, cells, failures, table.at_risk, table.at_risk, table.unit)

    @classmethod
    def of_intervals(cls, table: RiskTable) -> Self | None:
        assert table.intervals is not None
        lower, upper, weight = table.intervals
        upper_of = np.zeros(table.edges.size, np.intp)
        upper_of[lower] = upper
        if (upper_of[lower] != upper).any():
            return None
        (starts,) = np.nonzero(upper_of)
        ends, exact = upper_of[starts], np.flatnonzero(table.failures) + 1
        first, last = np.append(starts, exact), np.append(ends, exact)
        order = np.lexsort((last, first))
        first, last = first[order], last[order]
        if (first[1:] < last[:-1]).any():
            return None
        weights = np.bincount(lower, weight)[starts].astype(float)
        failures = np.append(weights, table.failures[exact - 1])[order]
        most = table.at_risk + _spread(starts, ends, weights, table.edges.size)
        return cls(table.edges, first, last, failures, table.at_risk, most, table.unit)

    def within(self, start: float, end: float) -> Self | None:
        """Keep the whole groups in a window. Returns None if it holds no cell."""
        latest = self.edges if self.lag is None else self.edges + self.lag
        (inside,) = np.nonzero((self.edges >= start) & (np.minimum(latest, self.edges[-1]) <= end))
        if inside.size < 2:
            return None
        low, high = inside[[0, -1]]
        is_kept = (self.first >= low) & (self.last > low) & (self.last <= high)
        # Time in which uncounted failures may lie cannot bound the hazard from above.
        uncounted = _spread(self.first[~is_kept], self.last[~is_kept], 1.0, self.edges.size)
        return self._replace(
            edges=self.edges[low : high + 1],
            first=self.first[is_kept] - low,
            last=self.last[is_kept] - low,
            failures=self.failures[is_kept],
            fewest_at_risk=np.where(uncounted, 0, self.fewest_at_risk)[low:high],
            most_at_risk=self.most_at_risk[low:high],
            lag=None if self.lag is None else self.lag[low : high + 1],
        )

    @classmethod
    def _of_ties(cls, table: RiskTable) -> Self | None:
        ties = FailureGroups.of(table)
        groups = cls.of_intervals(spread_over_stretches(table, ties))
        if groups is None:
            return None
        groups = groups._widened(ties)
        # Whoever was censored at a tie may have been rounded too.
        tie = np.minimum(ties.time.searchsorted(groups.edges[1:]), ties.time.size - 1)
        after = np.append(table.at_risk, 0)[table.edges[1:].searchsorted(ties.time, side="right")]
        is_inside = groups.fewest_at_risk < groups.most_at_risk
        fewest = np.minimum(groups.fewest_at_risk, np.where(is_inside, after[tie], np.inf))
        return groups._replace(fewest_at_risk=fewest, lag=ties.widths()[np.append(0, tie)])

    def _widened(self, ties: FailureGroups) -> Self:
        """Let a large tie reach its neighbour, on each side where the gap is not the finest unit.

        Only on an even grid is another direction of rounding a mere shift.
        """
        time = self.edges[self.last]
        gaps = np.diff(time, prepend=self.edges[0])
        is_large = (self.failures >= _LARGE_TIE) & np.isin(time, ties.time)
        is_uneven = gaps > (1 + 1e-6) * gaps[is_large].min(initial=ties.resolution.min())
        # After the last group the grid may have doubled.
        reach = time[-1] + min(2 * gaps[-1], self.edges[-1] - time[-1]) * is_uneven[-1]
        edges = np.union1d(self.edges, min(reach, self.edges[-1]))
        cells = self.edges[1:].searchsorted(edges[1:])
        fewest, most = self.fewest_at_risk[cells], self.most_at_risk[cells]

        first = np.where(is_large & is_uneven, np.append(0, self.last[:-1]), self.first)
        following = np.append(self.last[1:], edges[:-1].searchsorted(reach))
        last = np.where(is_large & np.append(is_uneven[1:], True), following, self.last)
        leaving = np.maximum(-np.diff(most, append=0)[self.last - 1], self.failures)
        return self._replace(
            edges=edges,
            first=first,
            last=last,
            fewest_at_risk=np.maximum(
                fewest - _spread(first, self.first, self.failures, edges.size), 0
            ),
            most_at_risk=most + _spread(self.last, last, leaving, edges.size),
        )


def _spread(first: Indices, last: Indices, counts: Floats | float, n_edges: int) -> Floats:
    """Return, in each cell, the sum of the counts whose ranges of edges cover it."""
    steps = np.zeros(n_edges)
    np.add.at(steps, first, counts)
    np.subtract.at(steps, last, counts)
    return np.maximum(np.cumsum(steps)[:-1], 0)
