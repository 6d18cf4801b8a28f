"""From rows to coefficients and a baseline, for each kind of baseline."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._adaptive.solver import AdaptiveOptions
from ..._curves.discrete import RiseCurve
from ..._data.hazard_table import hazard_table, warn_of_rounding
from ..._data.risk_table import RiskTable
from ..._npmle.solver.increments import EntryTable, Maximum
from ..._step.solver import StepOptions
from ..._util.exceptions import silenced
from ..._util.results import ScopedConvergence
from ..._util.typing import Flags, Floats
from .increments import IncrementCriterion
from .marginal import AdaptiveStrata
from .newton import (
    MOST_STEPS,
    Criterion,
    Optimum,
    Stratified,
    UninformedError,
    find_root,
    maximise,
)
from .partial import CoxCriterion, proven_gap
from .rows import Rows
from .separation import infinite_coefficients
from .shaped import Baseline, BaselineOptions, ShapedStrata

_ROWS_WORTH_A_PILOT, _PILOT_STRIDE = 30_000, 16
_FEW_ROWS = 5000
_ROUGH = 1e-4  # in log-likelihood: a step of a hundredth of a standard error
_BEYOND_BELIEF = 10  # a log hazard ratio across a covariate's range, in a fit that never ends


class RegressionSolution(NamedTuple):
    """The coefficients are those of `rows.design`."""

    rows: Rows
    coef: Floats
    covariance: Floats  # as the model has it
    is_infinite: Flags
    # Each stratum's, at the rows' centres. Cox's are found when needed.
    baselines: Sequence[Baseline | RiseCurve] | None
    log_likelihood: float
    convergence: ScopedConvergence
    decrement: float = 0.0  # as in `Optimum`
    increments: Sequence[tuple[EntryTable, Maximum]] = ()  # of free baselines for intervals


def solve(
    rows: Rows, spread: Floats, ties: str, options: BaselineOptions | None
) -> RegressionSolution:
    """`spread` is the covariates' covariance. With no `options` the baseline may be anything."""
    return (
        solve_free(rows, spread, ties) if options is None else solve_shaped(rows, spread, options)
    )


def solve_free(rows: Rows, spread: Floats, ties: str) -> RegressionSolution:
    optimum = maximise(_free_criterion(rows, ties), spread, _pilot(rows, spread), _tolerance(rows))
    if rows.has_only_times:
        return _solution(rows, optimum, None, "all")
    increments = optimum.expansion.baseline
    is_solved = all(maximum.convergence.converged for _, maximum in increments)
    curves = [table.curve(maximum.rises, maximum.first) for table, maximum in increments]
    optimum = optimum._replace(converged=optimum.converged and is_solved)
    return _solution(rows, optimum, curves, "baseline")._replace(increments=increments)


def solve_shaped(rows: Rows, spread: Floats, options: BaselineOptions) -> RegressionSolution:
    rows, tables = tabulated(rows, options)
    for part, table in zip(rows.by_stratum(), tables, strict=True):
        with part.concerned():
            warn_of_rounding(table)
    criterion = baseline_criterion(rows, options, tables)
    if isinstance(criterion, AdaptiveStrata):
        optimum, scope = _maximise_evidence(criterion, spread), "none"
    else:
        optimum, scope = _maximise_shaped(criterion, spread), "baseline"
        is_solved = all(each.solution.convergence.converged for each in optimum.expansion.baseline)
        optimum = optimum._replace(converged=optimum.converged and is_solved)
    solution = _solution(rows, optimum, optimum.expansion.baseline, scope)
    at_start = sum(part.log_likelihood_at_start(optimum.coef) for part in criterion.parts)
    return solution._replace(log_likelihood=solution.log_likelihood + at_start)


def _solution(
    rows: Rows, optimum: Optimum, baselines: Sequence[Baseline | RiseCurve] | None, scope: str
) -> RegressionSolution:
    coef, expansion, covariance, decrement, n_iter, converged, is_infinite, _ = optimum
    gap = proven_gap(decrement, covariance)
    is_shaped = (
        baselines is not None and isinstance(baselines[0], Baseline) and scope == "baseline"
    )
    if is_shaped and n_iter == MOST_STEPS and decrement > _ROUGH:
        # A shape can also let the likelihood grow without bound, by a spike on a few failures.
        is_infinite = is_infinite | (np.abs(coef) > _BEYOND_BELIEF)
    # A shape can keep finite what a free baseline does not.
    is_doubtful = coef.size and not is_shaped and not _is_surely_finite(optimum)
    if scope != "none" and (is_infinite.any() or is_doubtful):
        # Newton's steps notice only some. For Cox's model the exact answer also overrules them.
        is_infinite = infinite_coefficients(rows) | (is_infinite & (scope != "all"))
    if scope != "all":
        gap = expansion.error + decrement if scope == "baseline" else np.inf
    convergence = ScopedConvergence.of(converged and not is_infinite.any(), n_iter, gap, scope)
    return RegressionSolution(
        rows, coef, covariance, is_infinite, baselines, expansion.value, convergence, decrement
    )


def _is_surely_finite(optimum: Optimum) -> bool:
    """With a finite gap a maximum exists, unless its slope was only lost in rounding."""
    gap = proven_gap(optimum.decrement + optimum.expansion.error, optimum.covariance)
    return optimum.converged and gap < np.inf and not optimum.is_flat


def _unbounded(rows: Rows, free: Optimum) -> Flags:
    """Return which coefficients are infinite under a free baseline, given their fit."""
    return free.is_infinite if _is_surely_finite(free) else infinite_coefficients(rows)


def _maximise_shaped(criterion: ShapedStrata, spread: Floats) -> Optimum:
    """A shape that binds biases the coefficients, as a flat hazard does an increasing baseline's.

    Cox's have no such bias, so for right-censored data the covariance adds the distance to them.
    """
    rows, start = criterion.rows, _pilot(criterion.rows, spread)
    if rows.has_only_times and start.size:
        with suppress(UninformedError):
            cox = maximise(CoxCriterion(rows, "breslow"), spread, start, _tolerance(rows) * 1e6)
            if cox.converged and not _unbounded(rows, cox).any():
                unbiased = cox.coef + cox.covariance @ cox.expansion.gradient
                optimum = _best_maximum(criterion, spread, unbiased)
                bias = optimum.coef - unbiased
                return optimum._replace(covariance=optimum.covariance + np.outer(bias, bias))
    return _best_maximum(criterion, spread, start)


def _best_maximum(criterion: ShapedStrata, spread: Floats, first: Floats) -> Optimum:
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
            kept, tables = tabulated(rows, monotone)
            start = maximise(ShapedStrata(kept, monotone, tables), spread, optimum.coef, _ROUGH)
            other = maximise(criterion, spread, start.coef, _tolerance(rows))
            if other.converged and other.expansion.value > optimum.expansion.value + 1e-6:
                optimum = other
    return optimum


def _maximise_evidence(criterion: AdaptiveStrata, spread: Floats) -> Optimum:
    """Cox's coefficients are only the start, and from intervals a pilot's will do.

    If they are proved finite, for all the rows or for some, then so are these.
    """
    rows = criterion.as_fitted()
    cox = None if rows.has_only_times else _pilot_fit(rows, spread, _tolerance(rows))
    if cox is None:
        free = _free_criterion(rows, "efron")
        cox = maximise(free, spread, _pilot(rows, spread), _tolerance(rows))
    tol = _ROUGH * min(rows.data.total_weight / 10, 1)
    is_infinite = _unbounded(rows, cox)  # what only the prior keeps finite has no estimate
    root = find_root(criterion, spread, cox.coef * (cox.converged and not is_infinite.any()), tol)
    expansion = criterion.completed(root.coef, root.expansion)
    return root._replace(expansion=expansion, is_infinite=is_infinite)


def tabulated(rows: Rows, options: BaselineOptions) -> tuple[Rows, list[RiskTable]]:
    """Return the rows that the baseline's solver would use by itself, and each stratum's table."""
    tables, window = [], options.window
    for part in rows.by_stratum():
        with part.concerned():
            tables.append(hazard_table(part.data, window(part.data)))
    starts = np.repeat([table.start for table in tables], np.diff(rows.bounds()))
    if (entry := rows.data.entry) is not None and (entry < starts).any():
        rows = rows.take(entry >= starts)
    return rows, tables


def baseline_criterion(
    rows: Rows, options: BaselineOptions, tables: list[RiskTable]
) -> AdaptiveStrata | ShapedStrata:
    if isinstance(options, AdaptiveOptions):
        return AdaptiveStrata(rows, options, tables)
    return ShapedStrata(rows, options, tables)


def _free_criterion(rows: Rows, ties: str) -> Criterion:
    if rows.has_only_times:
        return CoxCriterion(rows, ties)
    return Stratified(rows, list(map(IncrementCriterion, rows.by_stratum())))


def _tolerance(rows: Rows) -> float:
    """Small fits are polished further, as that costs next to nothing."""
    return rows.data.total_weight * min(1e-13, 1e-19 * len(rows.data))


def _pilot(rows: Rows, spread: Floats) -> Floats:
    """Return the rough coefficients of a share of very many rows, and otherwise zeros."""
    optimum = _pilot_fit(rows, spread, 0.1)
    return np.zeros(len(spread)) if optimum is None else optimum.coef


def _pilot_fit(rows: Rows, spread: Floats, tol: float) -> Optimum | None:
    if len(rows.data) < _ROWS_WORTH_A_PILOT or not spread.size:
        return None
    if np.diff(rows.bounds()).min() < _PILOT_STRIDE:  # some strata would be left with no row
        return None
    criterion = _free_criterion(rows.take(slice(None, None, _PILOT_STRIDE)), "breslow")
    with suppress(UninformedError):
        optimum = maximise(criterion, spread, np.zeros(len(spread)), tol)
        if optimum.converged and not optimum.is_flat:
            return optimum
    return None
