"""The cumulative incidences of Aalen and Johansen (1978, Scand. J. Statist. 5, 141-150)."""

from typing import NamedTuple, Self

import numpy as np

from ..._data.causes import cause_codes
from ..._data.lifetimes import Lifetimes, given_weights
from ..._data.risk_table import RiskTable
from ..._npmle.solver.closed_forms import failure_counts
from ..._util.typing import Floats, Indices


class CauseCounts(NamedTuple):
    """The failures of all causes at each time of failure, and survival just before it."""

    times: Floats
    failures: Floats
    at_risk: Floats
    surviving: Floats

    @classmethod
    def of(cls, table: RiskTable) -> Self:
        times, failures, at_risk = failure_counts(table)
        surviving = np.cumprod(np.append(1.0, np.maximum(1 - failures / at_risk, 0)[:-1]))
        return cls(times, failures, at_risk, surviving[: times.size])

    def of_cause(self, rows: Lifetimes, code: int) -> tuple[Indices, Floats]:
        """Return the times, by their places, at which a cause had failures, and how many."""
        is_own, weights = cause_codes(rows) == code, given_weights(rows)
        if weights is None:
            own, counts = np.unique(rows.time[is_own], return_counts=True)
        else:
            own, which = np.unique(rows.time[is_own], return_inverse=True)
            counts = np.bincount(which, weights[is_own])
        return self.times.searchsorted(own), counts.astype(float)


def solve(counts: CauseCounts, places: Indices, failures: Floats) -> tuple[Floats, Floats]:
    """Return the times at which a cause's incidence rises, and by how much."""
    return counts.times[places], counts.surviving[places] * failures / counts.at_risk[places]
