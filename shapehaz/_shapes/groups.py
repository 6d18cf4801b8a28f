"""The failures as ordered groups, with the least and the most that can have been at risk."""

from typing import NamedTuple, Self

import numpy as np

from .._data.risk_table import RiskTable
from .._data.ties import FailureGroups, spread_over_stretches
from .._util.typing import Floats, Indices

_RARE_TIES = 0.02  # a share of repeated times below which they are taken as chance
OVERLAP = (
    "needs exact or right-censored times, or grouped data whose intervals do not overlap. For "
    "other data use AdaptiveHazard, whose limits show where the hazard rises and falls."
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

    @classmethod
    def of(cls, table: RiskTable) -> Self | None:
        """Take tied times as rounded up. Returns None if intervals overlap."""
        if table.intervals is not None and table.intervals.weight.size:
            return cls.of_intervals(table)
        (cells,) = np.nonzero(table.failures)
        failures = table.failures[cells]
        if cells.size >= (1 - _RARE_TIES) * failures.sum():
            cells += 1
            return cls(
                table.edges, cells, cells, failures, table.at_risk, table.at_risk, table.unit
            )
        ties = FailureGroups.of(table)
        groups = cls.of_intervals(spread_over_stretches(table, ties))
        assert groups is not None
        # Whoever was censored at a tie may have been rounded too.
        tie = np.minimum(ties.time.searchsorted(groups.edges[1:]), ties.time.size - 1)
        after = np.append(table.at_risk, 0)[table.edges[1:].searchsorted(ties.time, side="right")]
        is_inside = groups.fewest_at_risk < groups.most_at_risk
        fewest = np.minimum(groups.fewest_at_risk, np.where(is_inside, after[tie], np.inf))
        return groups._replace(fewest_at_risk=fewest, lag=ties.widths()[np.append(0, tie)])

    @classmethod
    def of_intervals(cls, table: RiskTable) -> Self | None:
        assert table.intervals is not None
        lower, upper, weight = table.intervals
        upper_of = np.zeros(table.edges.size, np.intp)
        upper_of[lower] = upper
        (starts,) = np.nonzero(upper_of)
        ends, exact = upper_of[starts], np.flatnonzero(table.failures) + 1
        first, last = np.append(starts, exact), np.append(ends, exact)
        order = np.lexsort((last, first))
        first, last = first[order], last[order]
        if (upper_of[lower] != upper).any() or (first[1:] < last[:-1]).any():
            return None
        weights = np.bincount(lower, weight)[starts].astype(float)
        failures = np.append(weights, table.failures[exact - 1])[order]
        steps = np.zeros(table.edges.size)
        steps[starts] = weights
        steps[ends] -= weights
        most = table.at_risk + np.maximum(np.cumsum(steps)[:-1], 0)
        return cls(table.edges, first, last, failures, table.at_risk, most, table.unit)
