"""From rows to coefficients and a baseline, for each kind of baseline."""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._adaptive.estimator import AdaptiveHazard
from .._base.hazard_estimator import HazardEstimator
from .._base.results import ScopedConvergence
from .._curves.discrete import RiseCurve
from .._data.hazard_table import warn_of_rounding
from .._data.risk_table import RiskTable
from .._data.rounding import is_coarse
from .._data.ties import with_ties_as_intervals
from .._npmle.fragility import warn_if_fragile
from .._step.likelihood import StepHazard
from .._util.exceptions import silenced
from .._util.typing import Floats
from .increments import IncrementCriterion
from .newton import Criterion, Optimum, UninformedError, maximise
from .partial import CoxCriterion, cox_baseline, proven_gap
from .rows import Rows
from .shaped import AdaptiveCriterion, ShapedCriterion
from .uncertainty import Sieve

_ROWS_WORTH_A_PILOT, _PILOT_STRIDE = 30_000, 16
_FEW_ROWS = 5000
_ROUGH = 1e-4  # in log-likelihood: a step of a hundredth of a standard error
_NEAR = 2  # standard errors in each coefficient


class Solution:
    """What the curves of all subjects follow from. The coefficients are those of `rows.x`."""

    def __init__(
        self,
        rows: Rows,
        coef: Floats,
        covariance: Floats,
        baseline: HazardEstimator | RiseCurve | None,
    ) -> None:
        """The baseline is that at the rows' centres. Cox's is None, and found when needed."""
        self.rows, self.coef, self.covariance, self.baseline = rows, coef, covariance, baseline

    @cached_property
    def rises(self) -> RiseCurve:
        if isinstance(self.baseline, RiseCurve):
            return self.baseline
        return cox_baseline(self.rows, self.coef)

    @cached_property
    def sieve(self) -> tuple[Floats, Floats]:
        """The nodes and means of the `Sieve`."""
        sieve = Sieve.of(self.rows, self.rows.risks(self.coef), self.cumulative)
        return sieve.nodes, sieve.means

    @cached_property
    def adaptive(self) -> "Solution":
        """These coefficients with an adaptive baseline, whose limits serve where this has none."""
        baseline = AdaptiveHazard()
        with silenced():
            table = baseline._tabulate(self.rows.data)
        shaped_criterion(self.rows, baseline, table).fit_baseline(self.coef)
        baseline._data = self.rows.data
        return Solution(self.rows, self.coef, self.covariance, baseline)

    def cumulative(self, t: Floats) -> Floats:
        if isinstance(self.baseline, HazardEstimator):
            return self.baseline._curve.cumulative(np.maximum(t, self.baseline.domain_[0]))
        return self.rises.finite_cumulative(t)


class Outcome(NamedTuple):
    solution: Solution
    optimum: Optimum
    log_likelihood: float
    convergence: ScopedConvergence


def fit_free(rows: Rows, spread: Floats, ties: str) -> Outcome:
    """Fit Cox's model, whose baseline may be anything."""
    criterion = _free_criterion(rows, ties)
    optimum = maximise(criterion, spread, _pilot(rows, spread), _tolerance(rows))
    baseline, converged = None, optimum.converged
    if isinstance(criterion, IncrementCriterion):
        maximum, table = criterion.maximum, criterion.table
        assert maximum is not None
        baseline = table.curve(maximum.rises, maximum.first)
        if rows.data.entry is not None:
            remedy = "The coefficients stand, but for curves use baseline=AdaptiveHazard()"
            warn_if_fragile(table, maximum, 0, remedy)
        converged &= maximum.convergence.converged
        gap, scope = maximum.convergence.gap + optimum.promise, "baseline"
    else:
        gap, scope = proven_gap(optimum.promise, optimum.covariance), "all"
    solution = Solution(rows, optimum.coef, optimum.covariance, baseline)
    convergence = ScopedConvergence.of(converged, optimum.n_iter, gap, scope)
    return Outcome(solution, optimum, optimum.expansion.value, convergence)


def fit_shaped(rows: Rows, spread: Floats, estimator: HazardEstimator) -> Outcome:
    """Fit the model whose baseline a copy of this estimator finds."""
    baseline = type(estimator)(**estimator.get_params())
    rows, table = rows_for(baseline, rows)
    warn_of_rounding(table)
    criterion = shaped_criterion(rows, baseline, table)
    if isinstance(criterion, AdaptiveCriterion):
        optimum = _solve_score(criterion, rows, spread)
        converged, gap, scope = optimum.converged, np.inf, "none"
    else:
        optimum = _maximise_shaped(criterion, spread)
        converged = optimum.converged and vars(baseline)["convergence_"].converged
        gap, scope = optimum.expansion.error + optimum.promise, "baseline"
    review(baseline, rows)
    at_start = 0.0
    if table.failures_at_start:
        at_start = criterion.tables.initial_jump(rows.risks(optimum.coef))[1]
    return Outcome(
        Solution(rows, optimum.coef, optimum.covariance, baseline),
        optimum,
        optimum.expansion.value + at_start,
        ScopedConvergence.of(converged, optimum.n_iter, gap, scope),
    )


def _maximise_shaped(criterion: ShapedCriterion, spread: Floats) -> Optimum:
    """A shape that binds biases the coefficients, as a flat hazard does an increasing baseline's.

    Cox's have no such bias, so for right-censored data the covariance adds the distance to them.
    """
    rows, start = criterion.rows, _pilot(criterion.rows, spread)
    if rows.has_only_times and start.size:
        with suppress(UninformedError):
            cox = maximise(CoxCriterion(rows, "breslow"), spread, start, _tolerance(rows) * 1e6)
            if cox.converged:
                unbiased = cox.coef + cox.covariance @ cox.expansion.gradient
                optimum = _best_maximum(criterion, spread, unbiased)
                bias = optimum.coef - unbiased
                return optimum._replace(covariance=optimum.covariance + np.outer(bias, bias))
    return _best_maximum(criterion, spread, start)


def _best_maximum(criterion: ShapedCriterion, spread: Floats, first: Floats) -> Optimum:
    """A free turning point gives a small sample several maxima, so try other starts too."""
    rows, baseline = criterion.rows, criterion.baseline
    optimum = maximise(criterion, spread, first, _tolerance(rows))
    may_turn = isinstance(baseline, StepHazard) and baseline.shape in ("unimodal", "bathtub")
    if not (may_turn and spread.size and optimum.converged and len(rows.data) < _FEW_ROWS):
        return optimum
    for shape in ("increasing", "decreasing"):
        monotone = StepHazard(shape, variant=vars(baseline)["variant"])
        with silenced(), suppress(UninformedError):
            kept, table = rows_for(monotone, rows)
            start = maximise(ShapedCriterion(kept, monotone, table), spread, optimum.coef, _ROUGH)
            other = maximise(criterion, spread, start.coef, _tolerance(rows))
            if other.converged and other.expansion.value > optimum.expansion.value + 1e-6:
                optimum = other
    criterion.fit_baseline(optimum.coef)
    return optimum


def _solve_score(criterion: AdaptiveCriterion, rows: Rows, spread: Floats) -> Optimum:
    """Go from Cox's coefficients to a root of the score, or keep them if no root is near.

    The score is that of a baseline without a shape, so that a wrong shape cannot bias it.
    """
    tol = _ROUGH * min(rows.data.total_weight / 10, 1)
    start = _pilot(rows, spread)
    cox = maximise(_free_criterion(rows, "efron"), spread, start, tol / 1e4)
    free = criterion
    if vars(criterion.baseline)["shape"] is not None:
        free = AdaptiveCriterion(criterion.rows, AdaptiveHazard(), criterion.tables.plain)
    with suppress(UninformedError):
        root = maximise(free, spread, cox.coef if cox.converged else start, tol)
        moved = root.coef - cox.coef
        is_near = moved @ cox.expansion.information @ moved < _NEAR**2 * (moved.size + 1)
        if root.converged and (is_near if cox.converged else not rows.has_only_times):
            return (
                root
                if free is criterion
                else root._replace(expansion=criterion.evaluate(root.coef))
            )
    return cox._replace(expansion=criterion.evaluate(cox.coef))


def rows_for(baseline: HazardEstimator, rows: Rows) -> tuple[Rows, RiskTable]:
    """Return the rows that the estimator would use by itself, and their table."""
    table, entry = baseline._tabulate(rows.data), rows.data.entry
    if entry is not None and entry.min() < table.start:
        rows = rows.take(entry >= table.start)
    return rows, table


def shaped_criterion(
    rows: Rows, baseline: HazardEstimator, table: RiskTable
) -> ShapedCriterion | AdaptiveCriterion:
    if not isinstance(baseline, AdaptiveHazard):
        return ShapedCriterion(rows, baseline, table)
    if is_coarse(table.failures):
        rows = rows.with_data(with_ties_as_intervals(rows.data, table))
        with silenced():
            table = baseline._tabulate(rows.data)
    return AdaptiveCriterion(rows, baseline, table)


def restore_baseline(baseline: HazardEstimator, rows: Rows, coef: Floats) -> None:
    """Give a loaded baseline the table that it was fitted to."""
    kept, table = rows_for(baseline, rows)
    if len(kept.data) < len(rows.data):
        raise ValueError("the baseline does not cover the data")
    tables = shaped_criterion(rows, baseline, table).tables
    baseline._restore_on(tables.at(rows.risks(coef)))
    baseline._data = rows.data


def review(baseline: HazardEstimator, rows: Rows) -> None:
    """Mark the baseline as fitted, and warn if the data contradict its shape."""
    table, baseline._data = baseline._table, rows.data
    if table.intervals is None:
        # The check takes a tie as so many of those at risk, whose risks may sum to fewer.
        at_risk = np.where(table.failures > 1, table.at_risk.clip(table.failures), table.at_risk)
        baseline._look_for_contradiction(rows.data, table._replace(at_risk=at_risk))


def _free_criterion(rows: Rows, ties: str) -> Criterion:
    return CoxCriterion(rows, ties) if rows.has_only_times else IncrementCriterion(rows)


def _tolerance(rows: Rows) -> float:
    """Small fits are polished further, as that costs next to nothing."""
    return rows.data.total_weight * min(1e-13, 1e-19 * len(rows.data))


def _pilot(rows: Rows, spread: Floats) -> Floats:
    """Return the coefficients of a share of very many rows, and otherwise zeros."""
    zeros = np.zeros(len(spread))
    if len(rows.data) < _ROWS_WORTH_A_PILOT or not zeros.size:
        return zeros
    criterion = _free_criterion(rows.take(slice(None, None, _PILOT_STRIDE)), "breslow")
    with suppress(UninformedError):
        if (optimum := maximise(criterion, spread, zeros, 0.1)).converged:
            return optimum.coef
    return zeros
