"""Step hazards from interval-censored data."""

import numpy as np

from ..._curves.piecewise import StepCurve
from ..._data.hazard_table import per_unit
from ..._data.risk_table import IntervalRows, RiskTable
from ..._solvers.cone_problems import LikelihoodProblem
from ..._util.results import Convergence
from .bathtub import BathtubSearch


def fit_inspections(
    table: RiskTable,
    shape: str,
    turning_point: float | None,
    classical: bool,
    tol: float,
    max_iter: int,
) -> tuple[StepCurve, float, Convergence]:
    """Return the fitted hazard, its log-likelihood and the proof."""
    is_shifted = classical and shape != "decreasing"
    solved = _with_failures_apart(table) if is_shifted else table
    problem = LikelihoodProblem.of(solved, drop_last=is_shifted)
    size = solved.failures.size
    if shape != "bathtub":
        first = last = 0 if shape == "increasing" else size
    elif turning_point is None:
        first, last = 0, size
    else:
        first = last = int(np.searchsorted(solved.edges[1:], turning_point, side="right"))
    best, convergence = BathtubSearch(problem, tol, max_iter).run(first, last)

    edges, levels = best.kinks[0] * problem.unit, per_unit(best.kinks[1, 1:], problem.unit)
    curve = StepCurve(edges, levels, classical)
    if is_shifted:
        curve = _with_steps_on_edges(curve, table)
    return _without_idle_edges(curve), problem.in_user_units(best.objective), convergence


def _with_steps_on_edges(curve: StepCurve, table: RiskTable) -> StepCurve:
    """Move each step back from the float before a failure, unless that float's hazard counts."""
    assert table.intervals is not None
    moved = curve._replace(edges=table.edges[np.searchsorted(table.edges, curve.edges)])
    lower, upper, _ = table.intervals
    is_positive = moved.levels[np.searchsorted(moved.edges[1:-1], table.edges[1:])] > 0
    positive_cells = np.append(0, np.cumsum(is_positive))
    stays_possible = (positive_cells[upper] > positive_cells[lower]).all()
    lost = ((moved.edges - curve.edges)[:-1] * curve.levels).max()
    return moved if stays_possible and lost < 1e-10 else curve


def _without_idle_edges(curve: StepCurve) -> StepCurve:
    has_width = np.diff(curve.edges) > 0
    starts, levels = curve.edges[:-1][has_width], curve.levels[has_width]
    is_jump = np.concatenate([[True], levels[1:] != levels[:-1]])
    return curve._replace(
        edges=np.append(starts[is_jump], curve.edges[-1]), levels=levels[is_jump]
    )


def _with_failures_apart(table: RiskTable) -> RiskTable:
    """Give each exact failure a cell one float wide, so that it can take the level after it.

    Those at the last time have no level after them. A cell of their own would be a point mass.
    """
    assert table.intervals is not None
    times = table.edges[1:-1][table.failures[:-1] > 0]
    edges = np.union1d(table.edges, np.nextafter(times, 0))
    position = np.searchsorted(edges, table.edges)
    failures = np.zeros(edges.size - 1)
    failures[position[1:] - 1] = table.failures
    lower, upper, weight = table.intervals
    return table._replace(
        edges=edges,
        failures=failures,
        at_risk=table.at_risk[table.cell_of(edges[1:])],
        intervals=IntervalRows(position[lower], position[upper], weight),
    )
