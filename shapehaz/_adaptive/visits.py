"""Holding curves to the integrals between a few shared visits.

Such data fix those integrals closely, and leave the hazard's course between visits loose. But
averages and normal draws of very different courses do not keep an integral. So each curve is
rescaled, smoothly, to the integrals that its models have.
"""

from typing import NamedTuple, Self

import numpy as np

from .._curves.power import PowerCurve
from .._data.risk_table import RiskTable
from .._util.typing import Floats, Indices
from .bins import Bins
from .posterior import Posterior

_ROUNDS = 12


class Visits(NamedTuple):
    """Matrices have a row for each stretch between two visits, and a column for each bin."""

    bins: Bins
    times: Floats
    overlap: Floats
    hats: Floats  # which are 1 in the middle of their stretch, and sum to 1 in each bin

    @classmethod
    def of(cls, table: RiskTable, bins: Bins) -> Self | None:
        """Returns None unless intervals end at few enough times for the stretches to span bins."""
        if table.intervals is None or bins.rows is None:
            return None
        is_end = np.zeros(table.edges.size, dtype=bool)
        is_end[[0, -1]] = is_end[table.intervals.lower] = is_end[table.intervals.upper] = True
        times = table.edges[is_end] / table.end
        if 3 * times.size > bins.middles.size:
            return None
        overlap = np.diff(np.clip(bins.edges, times[:-1, None], times[1:, None]))
        middles = (times[1:] + times[:-1]) / 2
        hats = np.array([np.interp(bins.middles, middles, row) for row in np.eye(middles.size)])
        return cls(bins, times, overlap, hats)

    def targets(
        self, posterior: Posterior, counts: Indices, draws: Floats
    ) -> tuple[Floats, Floats]:
        """Return the log integrals of the mean and of each draw, which is linear in its error."""
        mean = posterior.weights @ np.log(np.exp(posterior.log_hazards) @ self.overlap.T + 1e-300)
        modes = np.tile(np.repeat(posterior.log_hazards, counts, axis=0), (2, 1)).T
        integrals = self.overlap @ np.exp(modes) + 1e-300
        return mean, np.log(integrals) + self.overlap @ (
            np.exp(modes) * (draws - modes)
        ) / integrals

    def calmed(self, logs: Floats) -> Floats:
        """Level a hazard long before the first visit, where only the models give it a spike."""
        early = self.bins.middles.searchsorted(
            self.times[0] + (self.times[1] - self.times[0]) / 100
        )
        return np.concatenate([np.minimum(logs[:early], logs[early]), logs[early:]])

    def rescaled(self, logs: Floats, targets: Floats) -> Floats:
        for _ in range(_ROUNDS):
            # A stretch with next to no hazard is not worth bending its neighbours for.
            floor = 1e-4 * np.exp(targets).sum(axis=0)
            shortfall = np.log((np.exp(targets) + floor) / (self._integrals(logs) + floor))
            logs = logs + self.hats.T @ shortfall
        return logs

    def levelled(self, logs: Floats, targets: Floats, drawn_targets: Floats) -> Floats:
        """Match the level alone, which keeps any shape.

        The integral up to each visit counts by its precision, which the draws' targets show.
        """
        precision = 1 / (np.logaddexp.accumulate(drawn_targets).var(axis=1) + 1e-300)
        reached = np.log(self._integrals(logs).cumsum(axis=0) + 1e-300)
        shortfall = np.logaddexp.accumulate(targets) - reached
        return np.asarray(logs + np.average(shortfall, 0, precision))

    def _integrals(self, logs: Floats) -> Floats:
        curve = PowerCurve(
            self.times.item(0), self.bins.middles, logs, np.zeros(logs.shape[1:]), 1
        )
        return np.maximum(np.diff(curve.cumulative(self.times), axis=0), 0)
