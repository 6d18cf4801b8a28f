"""Cox's partial likelihood, and the baseline that goes with it."""

import operator
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ..._core.regression import PartialLikelihood, moments, sums_at_risk
from ..._core.tables import sorted_ranks
from ..._core.threads import parts_of, shared_map
from ..._curves.discrete import RiseCurve
from ..._data.lifetimes import Lifetimes, given_weights, tabulate_rows
from ..._data.risk_table import RiskTable
from ..._util.typing import Floats, Indices
from .newton import Criterion, Expansion
from .rows import Rows
from .tables import RiskTables, tied_rises


class RiskSets(NamedTuple):
    """Row i is at risk at the `times` of failure from `first[i]` to before `after[i]`."""

    times: Floats
    first: Indices
    after: Indices
    failed: Floats  # each row's weight, if it fails

    @classmethod
    def of(cls, data: Lifetimes) -> Self:
        """The rows must be in the order of their times."""
        times = data.time.compress(data.event)
        times = times[np.diff(times, prepend=-np.inf) > 0]
        first = np.zeros(len(data), dtype=np.intp)
        if data.entry is not None:
            first = times.searchsorted(data.entry, side="right")
            first[(data.entry == 0) & (data.entry.min() == 0)] = 0  # and so can fail at 0
        after = sorted_ranks(times, data.time, "right")
        return cls(times, first, after, data.weights * data.event)

    def failures(self) -> Floats:
        return np.bincount(self.after, self.failed, self.times.size + 1)[1:].astype(float)

    def at_risk(self, risks: Floats) -> Floats:
        return sums_at_risk(risks, self.first, self.after, self.times.size)


class CoxCriterion(Criterion):
    def __init__(self, rows: Rows, ties: str) -> None:
        self.rows, self.sets = rows, RiskSets.of(rows.data)
        _, first, after, failed = self.sets
        (late,) = np.nonzero((first > 0) & (first < after))
        by_entry = late[np.argsort(first[late], kind="stable")]
        self.kernel = PartialLikelihood(rows.x, failed, first, after, by_entry, ties == "efron")

    def expand(self, coef: Floats, emphasis: Floats | None = None) -> Expansion:
        """The derivatives count each time of failure by its `emphasis`."""
        x, (risks, own) = self.rows.x, self.rows.risks_and_sum(coef, self.sets.failed)
        if (weights := given_weights(self.rows.data)) is not None:
            risks *= weights
        logs, counts = self.kernel.expect(risks, emphasis)
        tasks = [partial(self.kernel.centre_squares, risks)]
        tasks += [partial(moments, x[part], *counts[:, part]) for part in parts_of(len(x))]
        centres, *parts = shared_map(operator.call, tasks, len(x))
        sums = sum(parts[1:], parts[0])
        return Expansion(own - logs, sums[0], sums[2:] - centres)


def proven_gap(decrement: float, covariance: Floats) -> float:
    """Bound the partial likelihood's distance from its maximum.

    Along a step s the curvature falls at most as exp(-sum(|s|)), as no column's range exceeds 1.
    """
    reach = np.sqrt(2 * max(decrement, 0)) * np.sqrt(covariance.diagonal()).sum()
    return max(decrement, 0) / float(1 - reach) if reach < 1 else np.inf


def cox_baseline(rows: Rows, coef: Floats) -> RiseCurve:
    """Return Kalbfleisch and Prentice's baseline, which is Kaplan and Meier's for equal risks."""
    data, sets, risks = rows.data, RiskSets.of(rows.data), rows.risks(coef)
    survivors = sets._replace(after=sets.after - data.event).at_risk(risks * data.weights)
    failing = data.event
    rises = tied_rises(sets.after[failing] - 1, sets.failed[failing], risks[failing], survivors)
    ends = np.append(sets.times, data.time[-1]), np.append(sets.times, np.inf)
    return RiseCurve(np.column_stack(ends), rises)


def equivalent_table(rows: Rows, coef: Floats, baseline: RiseCurve, factor: float) -> RiskTable:
    """Return a sample with these failures, whose Kaplan-Meier estimate has this much hazard."""
    tables = RiskTables(rows.data, tabulate_rows(rows.data))
    table = tables.at(rows.risks(coef) / factor)
    shares, fails = -np.expm1(-factor * baseline.rises), table.failures > 0
    table.at_risk[fails] = table.failures[fails] / shares[bool(table.failures_at_start) :]
    return table
