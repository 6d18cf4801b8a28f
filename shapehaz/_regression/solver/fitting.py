"""From rows to coefficients and a baseline, for each kind of baseline."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._adaptive.solver import AdaptiveOptions
from ..._curves.discrete import RiseCurve
from ..._data.hazard_table import hazard_table
from ..._data.lifetimes import sorted_rows
from ..._data.risk_table import RiskTable
from ..._data.rounding import is_coarse
from ..._data.ties import with_ties_as_intervals
from ..._npmle.solver.increments import EntryTable, Maximum
from ..._step.solver import StepOptions
from ..._util.exceptions import silenced
from ..._util.results import ScopedConvergence
from ..._util.typing import Flags, Floats
from .increments import IncrementCriterion
from .newton import Criterion, Optimum, UninformedError, maximise
from .partial import CoxCriterion, proven_gap
from .rows import Rows
from .separation import infinite_coefficients
from .shaped import AdaptiveCriterion, Baseline, BaselineOptions, ShapedCriterion

_ROWS_WORTH_A_PILOT, _PILOT_STRIDE = 30_000, 16
_FEW_ROWS = 5000
_ROUGH = 1e-4  # in log-likelihood: a step of a hundredth of a standard error
_BEYOND_BELIEF = 10  # a log hazard ratio across a covariate's range, in a fit that never ends
_NEAR = 2  # standard errors in each coefficient


class RegressionSolution(NamedTuple):
    """The coefficients are those of `rows.x`."""

    rows: Rows
    coef: Floats
    covariance: Floats
    is_infinite: Flags
    baseline: Baseline | RiseCurve | None  # at the rows' centres. Cox's is found when needed.
    log_likelihood: float
    convergence: ScopedConvergence
    decrement: float = 0.0  # as in `Optimum`
    increments: tuple[EntryTable, Maximum] | None = None  # of a free baseline for intervals


def solve_free(rows: Rows, spread: Floats, ties: str) -> RegressionSolution:
    """Fit Cox's model, whose baseline may be anything. `spread` is the covariates' covariance."""
    optimum = maximise(_free_criterion(rows, ties), spread, _pilot(rows, spread), _tolerance(rows))
    if rows.has_only_times:
        return _solution(rows, optimum, None, "all")
    table, maximum = increments = optimum.expansion.baseline
    optimum = optimum._replace(converged=optimum.converged and maximum.convergence.converged)
    solution = _solution(rows, optimum, table.curve(maximum.rises, maximum.first), "baseline")
    return solution._replace(increments=increments)


def solve_shaped(
    rows: Rows, spread: Floats, table: RiskTable, options: BaselineOptions
) -> RegressionSolution:
    """Fit the model whose baseline has these options, to what `tabulated` returned."""
    criterion = shaped_criterion(rows, options, table)
    if isinstance(criterion, AdaptiveCriterion):
        optimum, scope = _solve_score(criterion, rows, spread), "none"
    else:
        optimum, scope = _maximise_shaped(criterion, spread), "baseline"
        is_solved = optimum.expansion.baseline.solution.convergence.converged
        optimum = optimum._replace(converged=optimum.converged and is_solved)
    solution = _solution(rows, optimum, optimum.expansion.baseline, scope)
    at_start = criterion.log_likelihood_at_start(optimum.coef)
    return solution._replace(log_likelihood=solution.log_likelihood + at_start)


def _solution(
    rows: Rows, optimum: Optimum, baseline: Baseline | RiseCurve | None, scope: str
) -> RegressionSolution:
    coef, expansion, covariance, decrement, n_iter, converged, is_infinite = optimum
    gap = proven_gap(decrement, covariance)
    is_shaped = isinstance(baseline, Baseline) and scope == "baseline"
    if is_shaped and n_iter == Criterion.MOST_STEPS and decrement > _ROUGH:
        # A shape can also let the likelihood grow without bound, by a spike on a few failures.
        is_infinite = is_infinite | (np.abs(coef) > _BEYOND_BELIEF)
    # A shape can keep finite what a free baseline does not. With a finite gap a maximum exists.
    if is_infinite.any() or (coef.size and not is_shaped and (gap == np.inf or not converged)):
        # Newton's steps notice only some. For Cox's model the exact answer also overrules them.
        is_infinite = infinite_coefficients(rows) | (is_infinite & (scope != "all"))
    if scope != "all":
        gap = expansion.error + decrement if scope == "baseline" else np.inf
    convergence = ScopedConvergence.of(converged and not is_infinite.any(), n_iter, gap, scope)
    return RegressionSolution(
        rows, coef, covariance, is_infinite, baseline, expansion.value, convergence, decrement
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
    rows, options = criterion.rows, criterion.options
    optimum = maximise(criterion, spread, first, _tolerance(rows))
    if not (isinstance(options, StepOptions) and options.shape in ("unimodal", "bathtub")):
        return optimum
    if not (spread.size and optimum.converged and len(rows.data) < _FEW_ROWS):
        return optimum
    for shape in ("increasing", "decreasing"):
        monotone = StepOptions(shape, classical=options.classical)
        with silenced(), suppress(UninformedError):
            kept, table = tabulated(rows, monotone)
            start = maximise(ShapedCriterion(kept, monotone, table), spread, optimum.coef, _ROUGH)
            other = maximise(criterion, spread, start.coef, _tolerance(rows))
            if other.converged and other.expansion.value > optimum.expansion.value + 1e-6:
                optimum = other
    return optimum


def _solve_score(criterion: AdaptiveCriterion, rows: Rows, spread: Floats) -> Optimum:
    """Go from Cox's coefficients to a root of the score, or keep them if no root is near.

    The score is that of a baseline without a shape, so that a wrong shape cannot bias it.
    """
    tol = _ROUGH * min(rows.data.total_weight / 10, 1)
    start = _pilot(rows, spread)
    cox = maximise(_free_criterion(rows, "efron"), spread, start, tol / 1e4)
    free = criterion
    if criterion.options.shape is not None:
        free = AdaptiveCriterion(criterion.rows, AdaptiveOptions(), criterion.tables.plain)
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


def tabulated(rows: Rows, options: BaselineOptions) -> tuple[Rows, RiskTable]:
    """Return the rows that the baseline's solver would use by itself, and their table."""
    table, entry = hazard_table(rows.data, options.window(rows.data)), rows.data.entry
    if entry is not None and entry.min() < table.start:
        rows = rows.take(entry >= table.start)
    return rows, table


def shaped_criterion(
    rows: Rows, options: BaselineOptions, table: RiskTable
) -> ShapedCriterion | AdaptiveCriterion:
    """The criterion's own rows may be in another order."""
    if not isinstance(options, AdaptiveOptions):
        return ShapedCriterion(rows, options, table)
    if is_coarse(table.failures):
        rows = rows._replace(data=sorted_rows(with_ties_as_intervals(rows.data, table)))
        with silenced():
            table = hazard_table(rows.data)
    return AdaptiveCriterion(rows, options, table)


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
