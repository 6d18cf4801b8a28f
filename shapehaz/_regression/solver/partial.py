"""Cox's partial likelihood, and the baseline that goes with it."""

import operator
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ..._core.regression import Covariates, PartialLikelihood, sums_at_risk
from ..._core.threads import parts_of, shared_map
from ..._curves.discrete import RiseCurve
from ..._data.lifetimes import Lifetimes, column_of, given_weights, has_column, tabulate_rows
from ..._data.risk_table import RiskTable
from ..._util.typing import Floats, Indices
from .newton import Criterion, Expansion
from .rows import Rows, in_strata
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
        time, is_last = data.time, np.ones(len(data), bool)
        is_last[:-1] = time[1:] != time[:-1]
        first = np.zeros(len(data), dtype=np.intp)
        if is_stratified := has_column(data, "stratum"):
            stratum = column_of(data, "stratum")
            is_last[:-1] |= stratum[1:] != stratum[:-1]
        (lasts,) = np.nonzero(is_last)
        starts = np.concatenate([[0], lasts[:-1] + 1])
        has_failure = np.logical_or.reduceat(data.event, starts)
        after = np.cumsum(has_failure, dtype=np.intp).repeat(lasts + 1 - starts)
        marks = lasts[has_failure]
        if is_stratified:
            first = np.append(0, np.bincount(stratum[marks], None, stratum[-1]).cumsum())[stratum]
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
        self.rows, self.sets, self.design = rows, RiskSets.of(rows.data), rows.design
        self.parts = [(part, self.design.take(part)) for part in parts_of(len(rows.data))]
        times, first, after, failed = self.sets
        opens = np.zeros(times.size + 1, np.uint8)
        opens[0] = 1
        if (stratum := rows.stratum) is not None:
            opens[after[:-1][stratum[1:] != stratum[:-1]]] = 1
        late = first[:0]
        if rows.data.entry is not None:
            (late,) = np.nonzero((opens[first] == 0) & (first < after))
        self.kernel = PartialLikelihood(
            Covariates(*self.design),
            failed,
            first,
            after,
            late[np.argsort(first[late], kind="stable")],
            opens[:-1],
            ties == "efron",
            rows.is_sampled,
        )

    def expand(self, coef: Floats, emphasis: Floats | None = None) -> Expansion:
        """The derivatives count each time of failure by its `emphasis`."""
        risks, value, counts = self._expect(coef, emphasis)
        tasks: list[Any] = [partial(self.kernel.centre_squares, risks)]
        tasks += [partial(x.moments, *counts[:, part]) for part, x in self.parts]
        centres, *parts = shared_map(operator.call, tasks, risks.size)
        gradient, _, squares = (sum(each[1:], each[0]) for each in zip(*parts, strict=True))
        return Expansion(value, gradient, squares - centres)

    def martingale_residuals(self, coef: Floats) -> Floats:
        """Like the scores, they are multiplied by the rows' weights."""
        return np.asarray(self._expect(coef, None)[2][0])

    def scores(self, coef: Floats, emphasis: Floats | None = None) -> Floats:
        """Return each row's part of the gradient."""
        risks, _, counts = self._expect(coef, emphasis)
        return self.kernel.scores(risks, counts[0])

    def schoenfeld_residuals(self, coef: Floats) -> Floats:
        """Return each failure's covariates, less their mean among those at risk."""
        means, failing = self.kernel.means(self._expect(coef, None)[0]), self.rows.data.event
        return np.asarray(self.design.take(failing).dense() - means[self.sets.after[failing] - 1])

    def _expect(self, coef: Floats, emphasis: Floats | None) -> tuple[Floats, float, Floats]:
        risks, own = self.rows.risks_and_sum(coef, self.sets.failed)
        if (weights := given_weights(self.rows.data)) is not None:
            risks *= weights
        logs, counts = self.kernel.expect(risks, emphasis)
        return risks, own - logs, counts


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
