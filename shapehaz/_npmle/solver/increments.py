"""The NPMLE under delayed entry, as the rises of its cumulative hazard."""

from typing import NamedTuple, Self

import numpy as np

from ..._core.mixture import Increments, innermost_intervals, maximise
from ..._curves.discrete import RiseCurve
from ..._data.interval_table import tabulate_intervals
from ..._data.lifetimes import Lifetimes, given_weights, open_left
from ..._data.risk_table import IntervalRows
from ..._util.results import CLOSED_FORM, Convergence
from ..._util.typing import Flags, Floats, Indices

History = list[tuple[float, float]]

_NOISE = 1e-12  # a rise that accounts for so small a share of any row is rounding error


class Candidates(NamedTuple):
    """The cells that can carry hazard, and the rows as runs of those."""

    first: Indices  # each stands for the cells from here to `last` that would do as well
    last: Indices
    rows: IntervalRows


class Maximum(NamedTuple):
    rises: Floats  # on each cell; inf where nobody is at risk and some row may have failed
    first: Indices  # for each cell, the earliest that its rise could move to
    log_likelihood: float
    convergence: Convergence
    candidates: Candidates
    gains: Floats  # each candidate's derivative, but for its number at risk

    def cell_across(self, edge: int) -> int | None:
        """Return any cell after an edge whose rise could as well lie before it."""
        (cells,) = np.nonzero((self.first[edge:] < edge) & (self.rises[edge:] > 0))
        return edge + int(cells[0]) if cells.size else None


class EntryTable(NamedTuple):
    """Cell j is ``(edges[j], edges[j + 1]]``. An exact time has a cell one float wide."""

    edges: Floats
    at_risk: Floats  # known to be alive throughout the cell
    rows: IntervalRows
    closed_left: bool
    closed_ends: Floats  # the left ends that are closed, and so lie one float earlier here
    # In a regression, each row's hazard over the table's. `at_risk` then sums such ratios.
    risks: Floats | None = None

    @classmethod
    def of(cls, data: Lifetimes) -> Self:
        """Tabulate rows that were all observed."""
        entry, left, right, closed_ends = open_ends(data)
        table = tabulate_intervals(left, right, right < np.inf, entry, given_weights(data))
        assert table.intervals is not None
        return cls(table.edges, table.at_risk, table.intervals, data.closed == "both", closed_ends)

    def cut_at(self, time: float) -> tuple[Self, int]:
        """Make a time between the edges an edge too, and return which it is."""
        edge = int(self.edges.searchsorted(time))
        if self.edges[edge] == time:
            return self, edge
        lower, upper, weight = self.rows
        table = self._replace(
            edges=np.insert(self.edges, edge, time),
            at_risk=np.insert(self.at_risk, edge, self.at_risk[edge - 1]),
            rows=IntervalRows(lower + (lower >= edge), upper + (upper >= edge), weight),
        )
        return table, edge

    def is_covered(self) -> Flags:
        """Say of each cell whether some row may have failed in it."""
        size = self.edges.size
        steps = np.bincount(self.rows.lower, None, size) - np.bincount(self.rows.upper, None, size)
        return np.cumsum(steps)[:-1] > 0

    def maximise(
        self,
        tol: float,
        max_iter: int,
        start: Floats | None = None,
        history: History | None = None,
    ) -> Maximum:
        """Fit, from the rises `start` if given. No hazard goes where `at_risk` is inf."""
        rises, first = np.zeros(self.at_risk.size), np.arange(self.at_risk.size)
        is_open = self._settle_sure_rows(rises, first)
        candidates = self._candidates(self.rows.take(is_open))
        cells, (lower, upper, weight) = candidates.last, candidates.rows
        if not cells.size:
            return Maximum(rises, first, 0.0, CLOSED_FORM, candidates, np.empty(0))
        ends = lower.astype(np.intc), upper.astype(np.intc)
        problem = Increments()
        problem.set_rows(cells.size, *ends, weight, self.at_risk[cells] / weight.sum())
        least_risk = most_risk = 1.0
        if self.risks is not None:
            problem.set_risks(*ends, weight, self.risks[is_open])
            least_risk, most_risk = self.risks.min(), self.risks.max()
        if start is not None:
            start = np.where(start < np.inf, np.minimum(start, 5 / least_risk), 5)
            problem.set_masses(
                np.add.reduceat(start[: cells[-1] + 1], np.append(0, cells[:-1] + 1))
            )
        log_likelihood, *outcome = maximise(
            problem, "newton", "gap", tol, max_iter, start is not None, history
        )
        masses = problem.masses()
        is_noise = masses * np.maximum(self.at_risk[cells] / weight.min(), most_risk) < _NOISE
        rises[cells], first[cells] = np.where(is_noise, 0, masses), candidates.first
        convergence = Convergence._make(outcome)
        return Maximum(rises, first, log_likelihood, convergence, candidates, problem.gains())

    def curve(self, rises: Floats, first: Indices, since: int = 0) -> RiseCurve:
        """Return the cumulative hazard from the edge `since` on."""
        cells = since + np.flatnonzero(rises[since:])
        starts = self.times()[np.append(np.maximum(first[cells], since), self.last_watched())]
        support = np.column_stack([starts, np.append(self.edges[cells + 1], np.inf)])
        return RiseCurve(support, rises[cells], self.closed_left)

    def times(self) -> Floats:
        """Return the edges as the rows gave them."""
        times, shifted = self.edges.copy(), np.nextafter(self.closed_ends, -np.inf)
        edges = self.edges[:-1].searchsorted(shifted)
        is_edge = self.edges[edges] == shifted
        times[edges[is_edge]] = self.closed_ends[is_edge]
        return times

    def last_watched(self) -> int:
        """Return the edge up to which someone is known to be alive."""
        return int(np.flatnonzero(self.at_risk).max(initial=-1)) + 1

    def _settle_sure_rows(self, rises: Floats, first: Indices) -> Flags:
        """Mark the other rows, after giving inf to few cells in which nobody is at risk.

        Hazard costs nothing there, so a row that holds such a cell has the probability 1.
        """
        lower, upper, _ = self.rows
        is_free = self.at_risk == 0
        free_before = np.append(0, np.cumsum(is_free, dtype=float))
        is_sure = free_before[upper] > free_before[lower]
        if is_sure.any():
            starts, stops = free_before[lower[is_sure]], free_before[upper[is_sure]]
            openers, closers = innermost_intervals(starts, stops, False)[0]
            (free,) = np.nonzero(is_free)
            earliest, latest = free[np.array([starts[openers], stops[closers] - 1], np.intp)]
            rises[latest], first[latest] = np.inf, earliest
        return np.asarray(~is_sure)

    def _candidates(self, rows: IntervalRows) -> Candidates:
        """Between two ends of rows, hazard goes where the fewest are at risk.

        It also goes to a neighbour rather than there, if more rows hold that and it costs no more.
        """
        starting, ending = (np.bincount(edge, None, self.edges.size) for edge in rows[:2])
        (cuts,) = np.nonzero(starting + ending)
        if not cuts.size:
            return Candidates(cuts, cuts, rows)
        at_risk = self.at_risk[: cuts[-1]]
        least = np.minimum.reduceat(at_risk, cuts[:-1])
        starting, ending = starting[cuts], ending[cuts]
        is_kept = (np.cumsum(starting - ending)[:-1] > 0) & (least < np.inf)
        is_kept[:-1] &= (ending[1:-1] > 0) | (least[:-1] < least[1:])
        is_kept[1:] &= (starting[1:-1] > 0) | (least[1:] < least[:-1])

        cheapest = cuts[0] + np.flatnonzero(at_risk[cuts[0] :] == least.repeat(np.diff(cuts)))
        first = cheapest[cheapest.searchsorted(cuts[:-1][is_kept])]
        last = cheapest[cheapest.searchsorted(cuts[1:][is_kept]) - 1]
        kept_before = np.cumsum(np.bincount(last + 1, None, self.edges.size))
        return Candidates(
            first,
            last,
            IntervalRows(kept_before[rows.lower], kept_before[rows.upper], rows.weight),
        )


def open_ends(data: Lifetimes) -> tuple[Floats, Floats, Floats, Floats]:
    """Return each row's entry and ends as on an `EntryTable`, and the table's `closed_ends`."""
    left, right, entry = open_left(data), data.right, data.entry
    is_closed = (left == right) | (data.closed == "both")
    closed_ends = left[is_closed]
    left = np.where(is_closed, np.nextafter(left, -np.inf), left)
    if entry is None:
        least = min(left[left > -np.inf].min(initial=0), right.min())
        entry = np.full(left.size, np.nextafter(least, -np.inf))
        closed_ends = np.append(closed_ends, least)
    elif entry.min() == 0:  # who enters at 0 can fail at 0
        entry = np.where(entry == 0, np.nextafter(0, -1), entry)
        closed_ends = np.append(closed_ends, 0)
    return entry, np.maximum(left, entry), right, closed_ends
