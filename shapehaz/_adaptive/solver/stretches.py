"""The one adjustment to Laplace's approximation: curves keep their expected failures.

Data fix integrals of the hazard, and normal draws of its logarithm do not keep those. They are too
high where failures are few, and stray far between shared visits. So each draw is smoothly
rescaled, until it expects as many failures on each of a few stretches as its linearisation does.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._core.evidence import piece_means
from ..._data.risk_table import RiskTable
from ..._util.typing import Floats
from .bins import Bins

_LEVELS = np.array([0, 0.02, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1])  # shares of the failures
_NEGLIGIBLE = 0.1  # failures, which are not worth bending the neighbouring stretches for
_HEAP = 20.5  # failures
_CLOSE = 0.5  # standard errors, within which one more round is enough
_MOST_ROUNDS = 30


class Stretches(NamedTuple):
    """The exposures have a column for each stretch."""

    nodes: Floats
    of_bins: Floats
    of_pieces: Floats  # before the first node, and between each two
    hats: Floats  # a row for each stretch: 1 at its middle node, and 0 at the neighbours'

    @classmethod
    def of(cls, table: RiskTable, bins: Bins, nodes: Floats) -> Self:
        cuts, index = _cuts(table, bins), np.arange(nodes.size)
        # The curves cannot tell apart two cuts between the same nodes.
        places = np.interp(cuts, nodes, index)
        is_kept = np.append(places[1:] - places[:-1] > 0.5, True)
        is_kept[0] = True
        cuts, places = cuts[is_kept], places[is_kept]
        ends = np.concatenate([bins.edges[:1], nodes])
        # A trace of exposure keeps a stretch with none from dividing by zero.
        watched = np.concatenate([[0], (bins.watched + 1e-100).cumsum()])

        def exposures(edges: Floats) -> Floats:
            reached = np.interp(edges[:, None].clip(cuts[:-1], cuts[1:]), bins.edges, watched)
            return np.asarray(reached[1:] - reached[:-1])

        place = np.interp(index, (places[1:] + places[:-1]) / 2, np.arange(cuts.size - 1))
        hats = np.maximum(1 - np.abs(place - np.arange(cuts.size - 1)[:, None]), 0)
        return cls(nodes, exposures(bins.edges), exposures(ends), hats)

    def expected(self, logs: Floats) -> Floats:
        """Return the failures that each row's curve expects on each stretch."""
        return np.asarray(piece_means(self.nodes, logs, np.exp(logs)) @ self.of_pieces)

    def rescale(self, logs: Floats, targets: Floats) -> None:
        """Change each row of log hazards until it expects its row of `targets`."""
        rows, part, targets = np.arange(len(logs)), logs, targets + _NEGLIGIBLE
        for _ in range(_MOST_ROUNDS):
            shortfall = np.log(targets / (self.expected(part) + _NEGLIGIBLE))
            part += shortfall @ self.hats
            if part is not logs:
                logs[rows] = part
            is_far = (shortfall**2 * targets > _CLOSE**2).any(axis=1)
            if not is_far.any():
                break
            rows, part, targets = rows[is_far], part[is_far], targets[is_far]

    def level(self, logs: Floats, targets: Floats) -> None:
        """Match each row's total alone, which keeps any shape."""
        logs += np.log(
            (targets.sum(axis=1) + 1e-100) / (self.expected(logs).sum(axis=1) + 1e-100)
        )[:, None]


def _cuts(table: RiskTable, bins: Bins) -> Floats:
    """Return the ends of the stretches: when each share of the failures is known to have come."""
    failures = table.failures
    if (rows := table.intervals) is not None:
        failures = failures + np.bincount(rows.upper - 1, rows.weight, failures.size)
    counts = failures.cumsum()
    # From within the first failure to within the last, and never on a round count.
    margin = min(counts[-1], 1) / np.pi
    cells = counts[:-1].searchsorted(margin + _LEVELS * (counts[-1] - 2.1 * margin))
    # Many failures in one interval get a stretch of their own.
    before = counts[cells] - failures[cells] - margin
    cells = np.append(cells, counts.searchsorted(before[(before > 0) & (failures[cells] > _HEAP)]))
    inner = table.edges[cells + 1] / table.end if counts[-1] else []
    return np.unique(np.concatenate([bins.edges[:1], inner, [1]]))
