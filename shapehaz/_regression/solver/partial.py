"""Cox's partial likelihood, and the baseline that goes with it."""

import math
from typing import NamedTuple, Self

import numpy as np

from ..._core.regression import Covariates, PartialLikelihood, rank_failures, sums_at_risk
from ..._curves.discrete import RiseCurve
from ..._data.lifetimes import Lifetimes, column_of, given_weights, has_column, tabulate_rows
from ..._data.risk_table import RiskTable
from ..._util.typing import Floats, Indices
from .newton import Criterion, Expansion
from .rows import LARGEST_LOG_RISK, Rows, in_strata
from .tables import RiskTables, tied_rises


class RiskSets(NamedTuple):
    """Row i is at risk at the `times` of failure from `first[i]` to before `after[i]`.

    With strata, the times of each follow those of the one before.
    """

    times: Floats
    first: Indices
    after: Indices
    failed: Floats  # each row's weight, if it fails

    @classmethod
    def of(cls, data: Lifetimes) -> Self:
        """The rows must be in the order of any column of strata, and then of their times."""
        time, stratum = (
            data.time,
            column_of(data, "stratum") if has_column(data, "stratum") else None,
        )
        marks, first, after = rank_failures(time, data.event, stratum)
        if (entry := data.entry) is not None:
            entered = in_strata(data, time)[marks].searchsorted(in_strata(data, entry), "right")
            # Who enters at 0 can fail at 0, unless time starts before that.
            first = np.where((entry == 0) & (entry.min() == 0), first, entered)
        return cls(time[marks], first, after, data.weights * data.event)

    def failures(self) -> Floats:
        return np.bincount(self.after, self.failed, self.times.size + 1)[1:].astype(float)

    def at_risk(self, risks: Floats) -> Floats:
        return sums_at_risk(risks, self.first, self.after, self.times.size)


class CoxCriterion(Criterion):
    def __init__(self, rows: Rows, ties: str) -> None:
        self.rows, self.sets = rows, RiskSets.of(rows.data)
        times, first, after, failed = self.sets
        opens = np.zeros(times.size + 1, np.uint8)
        opens[0] = 1
        if (stratum := rows.stratum) is not None:
            opens[after[:-1][stratum[1:] != stratum[:-1]]] = 1
        late = first[:0]
        if rows.data.entry is not None:
            (late,) = np.nonzero((opens[first] == 0) & (first < after))
            late = late[np.argsort(first[late], kind="stable")]
        self.kernel = PartialLikelihood(
            Covariates(*rows.design),
            given_weights(rows.data),
            failed,
            first,
            after,
            late,
            opens[:-1],
            ties == "efron",
            rows.is_sampled,
            LARGEST_LOG_RISK,
        )

    def expand(self, coef: Floats, emphasis: Floats | None = None) -> Expansion:
        """The derivatives count each time of failure by its `emphasis`."""
        return Expansion(*self.kernel.expand(coef, emphasis))

    def martingale_residuals(self, coef: Floats) -> Floats:
        """Like the scores, they are multiplied by the rows' weights."""
        return self.kernel.residuals(coef)

    def scores(self, coef: Floats, emphasis: Floats | None = None) -> Floats:
        """Return each row's part of the gradient."""
        return self.kernel.scores(coef, emphasis)

    def schoenfeld_residuals(self, coef: Floats) -> Floats:
        """Return each failure's covariates, less their mean among those at risk."""
        means, failing = self.kernel.means(coef), self.rows.data.event
        x = self.rows.design.take(failing).dense()
        return np.asarray(x - means[self.sets.after[failing] - 1])


def proven_gap(decrement: float, covariance: Floats) -> float:
    """Bound the partial likelihood's distance from its maximum.

    Along a step s the curvature falls at most as exp(-sum(|s|)), as no column's range exceeds 1.
    """
    reach = math.sqrt(2 * max(decrement, 0)) * float(np.sqrt(covariance.diagonal()).sum())
    return max(decrement, 0) / (1 - reach) if reach < 1 else np.inf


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
