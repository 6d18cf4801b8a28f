"""The failures of a risk table as groups, each of which happened on a stretch before its time.

The direction of rounding does not matter to a test of shape, as it only shifts every group.
"""

from typing import NamedTuple, Self

import numpy as np

from .._lifetimes import Lifetimes
from .._risk_table import RiskTable
from .._typing import Floats


class FailureGroups(NamedTuple):
    """One entry for each distinct time of failure. Exposures are in the table's unit."""

    time: Floats
    failures: Floats
    at_risk: Floats
    spacing: Floats  # the exposure since the failure time before
    gap: Floats  # the time since then
    last_spacing: float  # the exposure after all of them
    unit: float

    @classmethod
    def of(cls, table: RiskTable) -> Self:
        (cells,) = np.nonzero(table.failures)
        exposure, time = np.append(table.exposure(), 0), table.edges[cells + 1]
        spacings = np.add.reduceat(exposure, np.append(0, cells + 1))
        columns = table.failures[cells], table.at_risk[cells], spacings[:-1]
        return cls(time, *columns, np.diff(time, prepend=table.start), spacings[-1], table.unit)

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

        That is the least gap between two groups, as under rounding to a unit. A tie that is far
        too large for that, as after a long wait for an inspection, takes the whole gap before it.
        """
        resolution = self.gap[min(1, self.gap.size - 1) :].min()
        rate = self.failures.sum() / (self.spacing.sum() + self.last_spacing)
        expected = rate * (resolution / self.unit) * self.at_risk
        is_heap = self.failures > 1 + expected + 4 * np.sqrt(expected)
        return np.where(is_heap, self.gap, np.minimum(self.gap, resolution))

    def untie(self, subjects: Lifetimes, rng: np.random.Generator) -> Lifetimes:
        """Move each failure to a time drawn from its stretch, at that stretch's own hazard."""
        time, entry = subjects.time.copy(), subjects.entry
        (rows,) = np.nonzero(subjects.event)
        group = self.time.searchsorted(time[rows])
        widths = self.widths()[group]
        earliest = np.maximum(time[rows] - widths, 0 if entry is None else entry[rows])
        length = time[rows] - earliest
        integral = (self.failures / self.at_risk / self.share_exposed())[group] * (length / widths)
        share = -np.log1p((1 - rng.random(rows.size)) * np.expm1(-integral)) / integral
        time[rows] = np.clip(earliest + share * length, np.nextafter(earliest, np.inf), time[rows])
        return Lifetimes(time, subjects.event, entry=entry)
