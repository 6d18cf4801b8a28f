"""Tests of trend in a rate of repairs.

Both hold each system's number of repairs fixed, so that it does not matter how the systems differ
in their overall rates. Repairs at one age count as one burst, of that weight.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._core.threads import inner
from .._curves.piecewise import StepCurve
from .._data.repair_table import RepairTable
from .._data.risk_table import RiskTable
from .._smooth.solver.steps import cusum_slopes
from .._util.sums import totals
from .._util.typing import Floats


def laplace_statistic(table: RepairTable) -> float:
    """Under a constant rate each burst lies evenly within its own system's record."""
    cell, system, weight = table.bursts()
    time, ends, unit = table.time[cell], table.ends[system], table.resolution()
    if (count := np.count_nonzero(time)) < 2:
        raise ValueError(f"The test needs at least 2 repairs after age 0, but there are {count}.")
    table.warn_of_rounding()
    # A record that stops at a repair has that one at its end, whatever the rate.
    is_free = (time > 0) & ((time < ends) | (unit > 0))
    excess = inner(weight * is_free, time - (ends + unit) / 2)
    variance = inner(weight**2 * is_free, np.maximum(ends**2 - unit**2, 0)) / 12
    return excess / math.sqrt(variance) if variance else 0.0


@dataclass(frozen=True, eq=False)
class RepairDistance:
    """The distance of the mean count from its monotone hull. Call it for that of a resample."""

    time: Floats  # of each burst in the window
    weight: Floats
    limit: Floats  # the null's mean count by the end of that burst's record, or of the window
    ends: Floats  # of the records, in order
    null: StepCurve
    increasing: bool
    unit: float

    @classmethod
    def of(
        cls,
        table: RepairTable,
        rates: RiskTable,
        null: StepCurve,
        increasing: bool,
        rng: np.random.Generator,
    ) -> Self:
        """A rounded age is first moved to a random one within its unit."""
        cell, system, weight = table.bursts()
        time, upper = table.time[cell], null.edges.item(-1)
        time = time - np.minimum(table.resolution(), time) * rng.random(time.size)
        is_inside = (time > 0) & (time < upper)
        limit = null.cumulative(np.minimum(table.ends[system[is_inside]], upper))
        bursts = time[is_inside], weight[is_inside], limit
        return cls(*bursts, np.sort(table.ends), null, increasing, rates.unit)

    def __call__(self, rng: np.random.Generator) -> float:
        return self.at(self.null.inverse(self.limit * (1 - rng.random(self.limit.size))))

    def at(self, time: Floats) -> float:
        upper = self.null.edges.item(-1)
        edges, cell = np.unique(np.append(time.clip(max=upper), [0, upper]), return_inverse=True)
        at_risk = np.maximum(self.ends.size - self.ends.searchsorted(time), 1)
        jumps = totals(cell[:-2], self.weight / at_risk, edges.size)[1:]
        if not jumps.any():
            return 0.0
        hull = cusum_slopes(edges, jumps, self.increasing, (0, 0), self.unit).cumulative(edges[1:])
        after = np.cumsum(jumps)
        distance = inner(after - jumps - hull if self.increasing else hull - after, jumps)
        return max(distance / after.item(-1), 0)
