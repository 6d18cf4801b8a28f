"""The failures of a risk table as groups, each of which happened on a stretch before its time.

Rounding in another direction only shifts every group, which no test of shape can see.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from .._util.exceptions import CoverageWarning, warn
from .._util.typing import Flags, Floats, Indices
from .lifetimes import Lifetimes, with_columns
from .risk_table import IntervalRows, RiskTable
from .rounding import is_coarse
from .samples import entries

_NEIGHBOURS = 15  # gaps on either side, among which the unit of rounding is sought
_HARMLESS_SHIFT = 0.2  # standard errors, at which a one-sided test's size passes 7%


class FailureGroups(NamedTuple):
    """One entry for each group of tied failures. Exposures are in the table's unit."""

    time: Floats
    failures: Floats
    at_risk: Floats
    spacing: Floats  # the exposure since the group before
    gap: Floats  # the time since then
    resolution: Floats  # the unit that times are rounded to there
    last_spacing: float  # the exposure after all of them
    unit: float

    @classmethod
    def of(cls, table: RiskTable, keeps_first: bool = False) -> Self:
        """A first tie with too short a stretch is left out, unless `keeps_first`."""
        (cells,) = np.nonzero(table.failures)
        groups = cls._ending_at(table, cells)
        if not groups.has_ties():
            return groups
        # A stray time joins the tie that spans it.
        groups = cls._ending_at(table, cells[~groups._are_strays()])
        is_cut_short = groups.gap[0] < groups.resolution[0] * (1 - 1e-6) and groups.failures[0] > 1
        if is_cut_short and groups.time.size > 2 and not keeps_first:
            # As with the middles of age groups. How long that first stretch was is not known.
            rest: list[Any] = [column[1:] for column in groups[:-2]]
            return cls._make([*rest, groups.last_spacing, groups.unit])
        return groups

    @classmethod
    def _ending_at(cls, table: RiskTable, cells: Indices) -> Self:
        starts = np.append(0, cells + 1)
        spacings, failures = (
            np.add.reduceat(np.append(column, 0), starts)
            for column in (table.exposure(), table.failures)
        )
        time, failures = table.edges[cells + 1], failures[:-1]
        at_risk = table.at_risk[cells] + (failures - table.failures[cells])
        gap = np.diff(time, prepend=table.start)
        resolution = _resolutions(time, failures) if failures.max(initial=0) > 1 else gap
        return cls(
            time, failures, at_risk, spacings[:-1], gap, resolution, spacings[-1], table.unit
        )

    def _are_strays(self) -> Flags:
        """Find the small groups that lie inside the stretch of a far larger one."""
        is_stray = np.zeros(self.time.size, dtype=bool)
        for size in (1, 2):
            (larger,) = np.nonzero(self.failures > 2 * size - 1)
            if larger.size:
                after = larger[larger[:-1].searchsorted(np.arange(self.time.size))]
                distance = (self.time[after] - self.time) / self.resolution[after]
                is_stray |= (self.failures <= size) & (distance > 0) & (distance < 1 - 1e-6)
        return is_stray

    def has_ties(self, until: float = np.inf) -> bool:
        return bool((self.failures[self.time <= until] > 1).any())

    def share_exposed(self) -> Floats:
        """Return the share of a group's stretch for which its subjects were in fact at risk.

        With d of Y failing, the k-th wait is shared by Y - k, and so lasts in proportion to
        1 / (Y - k). The share is exactly 1 for a single failure.
        """
        from scipy.special import digamma

        failures, at_risk = np.maximum(self.failures, 1), np.maximum(self.at_risk, 1)
        share = np.ones(failures.size)
        is_felt = failures - 1 > 1e-7 * at_risk
        failures, at_risk = failures[is_felt], at_risk[is_felt]
        waits = digamma(at_risk + 1) - digamma(at_risk - failures + 1)
        share[is_felt] = failures / at_risk / waits
        return share

    def widths(self) -> Floats:
        """Return the length of time that each group was rounded from.

        That is the resolution. A tie that is far too large for that, as after a long wait for an
        inspection, takes the whole gap before it.
        """
        rate = self.failures.sum() / (self.spacing.sum() + self.last_spacing)
        widths = np.minimum(self.gap, self.resolution)
        expected = rate * (widths / self.unit) * self.at_risk
        is_heap = self.failures > 1 + expected + 4 * np.sqrt(expected)
        is_heap[:1] &= not self._starts_suddenly()
        return np.where(is_heap, self.gap, widths)

    def _starts_suddenly(self) -> bool:
        """Say whether the first tie is more like the next ones than like a long wait's worth."""
        if self.time.size < 2 or self.gap[0] < 10 * self.resolution[0]:
            return False
        width = np.sqrt(self.gap[0] / self.unit * (self.resolution[0] / self.unit))
        failures, exposure = self.failures[1:4].sum(), self.spacing[1:4].sum()
        return bool(self.failures[0] * exposure < failures * width * self.at_risk[0])

    def starts(self, table: RiskTable) -> Floats:
        """Return where each group's stretch starts: on an edge, if only rounding parts the two."""
        starts = self.time - self.widths()
        nearest = table.edges[table.edges[:-1].searchsorted(starts - 1e-9 * self.gap)]
        return np.where(np.abs(nearest - starts) <= 1e-9 * self.gap, nearest, starts)

    def warn_of_rounded_censoring(self, table: RiskTable) -> None:
        """Warn if it matters whether those censored at a tie were at risk for all its stretch."""
        if not self.has_ties():
            return
        cells = table.cell_of(self.time)
        leaving = -np.diff(table.at_risk, append=np.inf)[cells] - table.failures[cells]
        doubtful = np.maximum(leaving, 0) * (self.widths() / self.unit) / 2
        total = self.spacing.sum() + self.last_spacing
        positions = (np.cumsum(self.spacing) - self.spacing / 2) / total - 0.5
        shift = abs(doubtful @ positions) / total * np.sqrt(12 * self.failures.sum())
        if shift > _HARMLESS_SHIFT:
            warn(
                "The p-value takes the censored times as exact. If they were rounded, as the "
                f"failures seem to be, the statistic is off by about {shift:.1f} standard errors. "
                "Give the unrounded times, or the middle of the period that each lies in.",
                CoverageWarning,
            )

    def untie(self, subjects: Lifetimes, rng: np.random.Generator) -> Lifetimes:
        """Move each failure to a time drawn from its stretch, at that stretch's own hazard."""
        if (start := self.time[0] - self.gap[0]) > subjects.time.min() * (1 - 1e-12):
            subjects = subjects[subjects.time > start * (1 + 1e-12)]
            subjects = with_columns(subjects, entry=np.maximum(entries(subjects), start))
        time = subjects.time.copy()
        (rows,) = np.nonzero(subjects.event)
        group = self.time.searchsorted(time[rows])
        latest, widths = self.time[group], self.widths()[group]
        earliest = np.maximum(latest - widths, entries(subjects)[rows])
        length = latest - earliest
        whole = (self.failures / self.at_risk / self.share_exposed())[group]
        integral = np.maximum(whole * (length / widths), 1e-100)
        share = -np.log1p((1 - rng.random(rows.size)) * np.expm1(-integral)) / integral
        time[rows] = np.clip(earliest + share * length, np.nextafter(earliest, np.inf), latest)
        return with_columns(subjects, left=time)


def _resolutions(time: Floats, failures: Floats) -> Floats:
    """Return, at each time, the least of the gaps nearby that recur as a unit of rounding would.

    Where ties are the rule, only their times count, so that exact times among them do no harm.
    """
    from scipy.ndimage import minimum_filter1d

    tied = failures[failures > 2]
    marks = time[failures > 2] if tied.size > 3 and 4 * tied.sum() > failures.sum() else time
    if marks.size < 2:
        return np.full(time.size, np.inf)
    inner = np.diff(marks)
    order = np.argsort(inner)
    kinds = np.empty(inner.size, np.intp)
    kinds[order] = np.cumsum(np.diff(inner[order], prepend=0) > 1e-6 * inner[order])
    counts = np.bincount(kinds)[kinds]
    recurring = np.where(counts >= max(2, counts.max() / 5), inner, np.inf)
    nearby = minimum_filter1d(recurring, 2 * _NEIGHBOURS + 1, mode="nearest")
    nearby[nearby == np.inf] = inner.min()
    return np.asarray(nearby[marks[1:-1].searchsorted(time)])


def with_ties_spread(table: RiskTable) -> RiskTable:
    """Turn coarsely tied failures into rows that failed on the stretch before their time."""
    if table.interval_risks is not None or table.counting or not is_coarse(table.failures):
        return table
    return spread_over_stretches(
        table, FailureGroups.of(table, keeps_first=True), shares_entries=True
    )


def with_ties_as_intervals(data: Lifetimes, table: RiskTable) -> Lifetimes:
    """Do the same to each of the table's rows, for a regression, in which rows differ."""
    groups = FailureGroups.of(table, keeps_first=True)
    left, right = data.left.copy(), data.right.copy()
    (rows,) = np.nonzero((left == right) & (left > table.start))
    group = groups.time.searchsorted(left[rows])
    left[rows] = np.maximum(groups.starts(table)[group], entries(data)[rows])
    right[rows] = groups.time[group]
    return with_columns(data, closed="right", left=left, right=right)


def spread_over_stretches(
    table: RiskTable, groups: FailureGroups, shares_entries: bool = False
) -> RiskTable:
    """Do that for these groups. The table then starts after any that were left out.

    Unless it `shares_entries`, each group is one row, as if all had entered before its stretch.
    """
    if (start := groups.time[0] - groups.gap[0]) > table.start + 1e-9 * groups.gap[0]:
        table = table.between(start * (1 - 1e-12), table.end)
    starts = groups.starts(table)
    edges = np.union1d(table.edges, starts)
    lower, upper, weight = (
        edges.searchsorted(starts),
        edges.searchsorted(groups.time),
        groups.failures,
    )
    is_spread = lower < upper
    lower, upper, weight = lower[is_spread], upper[is_spread], weight[is_spread]

    # A stretch's cells lose its failures, and the exposure of the subjects who failed on it.
    cell, index = table.cell_of(edges[1:]), np.arange(edges.size - 1)
    group = np.minimum(upper.searchsorted(index, side="right"), upper.size - 1)
    is_inside = (lower[group] <= index) & (index < upper[group])
    failures = np.where(is_inside | (edges[1:] < table.edges[cell + 1]), 0, table.failures[cell])
    at_risk, present = table.at_risk[cell], is_inside.astype(float)
    if shares_entries and table.has_late_entry:
        # They entered as the others did. The offset keeps each stretch's running least to itself.
        entered = np.minimum(at_risk / np.maximum(at_risk[upper - 1][group], 1e-300), 1)
        present *= np.minimum.accumulate((entered + 2 * group)[::-1])[::-1] - 2 * group
    arriving = np.diff(present, prepend=0)
    arriving[lower] = present[lower]
    (arrivals,) = np.nonzero(arriving * is_inside > 0)
    rows: list[Any] = [arrivals, upper[group[arrivals]], (arriving * weight[group])[arrivals]]
    at_risk = np.maximum(at_risk - present * weight[group], 0)
    if (given := table.intervals) is not None:
        moved = edges.searchsorted(table.edges)
        others = moved[given.lower], moved[given.upper], given.weight
        rows = [np.append(*pair) for pair in zip(rows, others, strict=True)]
    return table._replace(
        edges=edges, failures=failures, at_risk=at_risk, intervals=IntervalRows(*rows)
    )
