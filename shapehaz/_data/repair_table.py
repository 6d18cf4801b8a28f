"""The repairs by age, with what is needed to sum any of their statistics by system."""

from typing import NamedTuple, Self

import numpy as np

from .._core.tables import sort_with_order
from .._core.threads import inner
from .._util.exceptions import CoverageWarning, DataWarning, warn
from .._util.sums import totals
from .._util.typing import Floats, Indices
from .histories import Histories, record_ends, repairs_in_order
from .risk_table import Counting, RiskTable
from .rounding import is_coarse, rounding_unit


class RepairTable(NamedTuple):
    # For each distinct age at a repair.
    time: Floats
    repairs: Floats
    at_risk: Floats
    # For each repair, in order.
    cell: Indices
    system: Indices
    weight: Floats
    # For each system.
    ends: Floats
    reach: Indices  # how many of the ages it was watched at

    @classmethod
    def of(cls, data: Histories) -> Self:
        time, system, weight = repairs_in_order(data)
        is_new = np.ones(time.size, dtype=bool)
        np.greater(time[1:], time[:-1], out=is_new[1:])
        cell, repairs = np.arange(time.size), weight
        if not is_new.all():
            time, cell = time[is_new], np.cumsum(is_new) - 1
            repairs = totals(cell, weight)
        ordered, order = sort_with_order(ends := record_ends(data))
        reach = np.empty(ends.size, np.intp)
        reach[order] = passed = time.searchsorted(ordered, side="right")
        counts = np.arange(ends.size, 0, -1.0).repeat(np.diff(passed, prepend=0))
        return cls(time, repairs, counts, cell, system, weight, ends, reach)

    def watched_at(self, t: Floats) -> Floats:
        """Count the systems whose records reach each age."""
        counts = self.ends.size - np.sort(self.ends).searchsorted(t)
        return np.where(np.isnan(t), np.nan, counts)

    def expected(self, scores: Floats | float = 1.0) -> Floats:
        """Sum a score for each age over the repairs that the mean system has in each record."""
        return np.append(0, np.cumsum(scores * self.repairs / self.at_risk))[self.reach]

    def residuals(self, scores: Floats) -> Floats:
        """Sum the scores over each system's own repairs, less what is `expected`.

        Systems are independent, so the squares add up to the variance of `scores @ repairs`.
        """
        own = totals(self.system, self.weight * scores[self.cell], self.ends.size)
        return own - self.expected(scores)

    def bursts(self) -> tuple[Indices, Indices, Floats]:
        """Merge each system's repairs at one age. Returns the cell, system and weight of each."""
        if self.cell.size == self.time.size:
            return self.cell, self.system, self.weight
        keys, burst = np.unique(self.cell * self.ends.size + self.system, return_inverse=True)
        return keys // self.ends.size, keys % self.ends.size, totals(burst, self.weight)

    def resolution(self) -> float:
        """Return the unit that the ages seem to be rounded to, if it is coarse, and else 0."""
        if self.time.size < 2 or not is_coarse(counts := self._bursts_by_age()):
            return 0.0
        return rounding_unit(np.diff(self.time), counts[:-1], counts[1:])

    def warn_of_rounding(self) -> None:
        if unit := self.resolution():
            warn(
                f"Many repairs share the same few ages, which are read as rounded up to "
                f"{unit:.6g}. If they were rounded another way, that makes a false trend: give "
                "each repair the end of its unit. Within a unit the rate is rough.",
                CoverageWarning,
            )

    def _bursts_by_age(self) -> Floats:
        return np.bincount(self.bursts()[0]).astype(float)

    def _ages_on_grid(self, unit: float) -> Floats:
        """Leave out an age that lies within a unit of one with at least as many bursts."""
        counts, is_close = self._bursts_by_age(), np.diff(self.time) < unit * (1 - 1e-6)
        is_stray = np.append(is_close & (counts[:-1] <= counts[1:]), False)
        is_stray[1:] |= is_close & (counts[1:] < counts[:-1])
        return np.asarray(self.time[~is_stray & (self.time > 0)])

    def variation(self) -> Counting:
        """Estimate by moments how far the counts vary beyond one Poisson process.

        A count of mean m has the variance dispersion * m + frailty * m**2.
        """
        sizes, count = self.bursts()[2], self.ends.size
        if not sizes.size:
            return Counting()
        dispersion, frailty = inner(sizes, sizes) / float(sizes.sum()), 0.0
        if count > 1:
            means, residuals = self.expected(), self.residuals(np.ones(self.time.size))
            excess = inner(residuals, residuals) * count / (count - 1) - dispersion * means.sum()
            frailty = max(float(excess) / inner(means, means), 0)
        return Counting(dispersion=dispersion, frailty=frailty)

    def risk_table(self) -> RiskTable:
        """Return the table for a rate. A repair at age 0 has no exposure, and is left out.

        Repairs at coarsely rounded ages lie anywhere in the unit before.
        """
        edges = np.unique(np.concatenate([[0.0], self.time, self.ends]))
        if edges.size < 2:
            raise ValueError("Every record ends at age 0, so the data do not bound a rate.")
        failures = totals(edges.searchsorted(self.time), self.repairs, edges.size)
        if failures[0]:
            warn(
                f"The repairs at age 0, {failures[0]:g} in all, have no rate, and are left out. "
                "MeanCumulative counts them.",
                DataWarning,
            )
        table = RiskTable.of_counts(
            edges, failures[1:], self.watched_at(edges[1:]), self.ends.size
        )
        counting = self.variation()
        if unit := self.resolution():
            times = self._ages_on_grid(unit)
            starts = np.maximum(times - unit, np.append(0, times[:-1]))
            is_apart = starts > np.append(0, times[:-1]) + 1e-6 * unit
            edges = np.unique(np.concatenate([[0, table.end], times, starts[is_apart]]))
            counts, exposure = table.binned(edges)
            at_risk = exposure * table.unit / np.diff(edges)
            table = RiskTable.of_counts(edges, counts, at_risk, self.ends.size)
        return table.counted(counting._replace(is_banded=unit > 0))
