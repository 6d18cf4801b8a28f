"""Step hazards from interval-censored data, by support reduction and branch and bound."""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from .._base.cone_problems import LikelihoodProblem
from .._base.results import Convergence
from .._core.cone.step_cone import StepCone
from .._core.cone.support_reduction import reduce_support
from .._curves.piecewise import StepCurve
from .._data.hazard_table import per_unit
from .._data.risk_table import IntervalRows, RiskTable
from .._util.typing import Floats


class _Relaxation(NamedTuple):
    """The best sum of a falling and a rising hazard that overlap only between two edges."""

    first: int
    last: int
    objective: float
    bound: float  # on every bathtub that turns between those edges
    n_iter: int
    weights: Floats
    kinks: Floats

    def overlap(self) -> tuple[float, float] | None:
        """Return where the hazard first rises and last falls, if it rises before it falls."""
        changes = np.diff(self.kinks[1, 1:])
        rises, falls = self.kinks[0, 1:-1][changes > 0], self.kinks[0, 1:-1][changes < 0]
        is_bathtub = not rises.size or not falls.size or falls[-1] < rises[0]
        return None if is_bathtub else (rises[0], falls[-1])


class _Search:
    def __init__(self, problem: LikelihoodProblem, tol: float, max_iter: int) -> None:
        self.edges = problem.edges
        self.criterion = problem.criterion()
        self.tol, self.max_iter = tol, max_iter
        self.allowed = tol * problem.total_weight

    def relax(
        self, first: int, last: int, start: Floats | None = None, cutoff: float = -np.inf
    ) -> _Relaxation:
        edges = self.edges
        cone = StepCone(edges[0], edges[-1], edges[last], edges[first])
        if start is not None:
            # Steps that are now out of bounds move to the bound.
            times, falling, rising = start
            none = np.zeros_like(times)
            cone.set_weights(np.array([np.minimum(times, edges[last]), falling, none]))
            if first < edges.size - 1:
                cone.set_weights(np.array([np.maximum(times, edges[first]), none, rising]))
        objective, gap, _, n_iter = reduce_support(
            cone, self.criterion, self.tol / 2, self.max_iter, cutoff
        )
        return _Relaxation(
            first, last, objective, objective + gap, n_iter, cone.weights(), cone.kinks()
        )

    def best_bathtub(self, first: int, last: int) -> tuple[_Relaxation, Convergence]:
        """Split the range of turning points until no part can beat the best bathtub found."""
        root = self.relax(first, last)
        middle = (first + last) // 2
        best = root if root.overlap() is None else self.relax(middle, middle, root.weights)
        order = itertools.count()
        queue = [(-root.bound, next(order), root)]
        bound, n_iter = best.bound, root.n_iter
        while queue:
            node = heapq.heappop(queue)[-1]
            overlap = node.overlap()
            if overlap is None and node.objective > best.objective:
                best = node
            if overlap is None or node.bound <= best.objective + self.allowed:
                bound = max(bound, node.bound)
                continue
            rise, fall = np.searchsorted(self.edges, overlap)
            cut = min(max(int(rise + fall) // 2, node.first), node.last - 1)
            for part in ((node.first, cut), (cut + 1, node.last)):
                child = self.relax(*part, node.weights, best.objective)
                n_iter += child.n_iter
                if child.overlap() is None and child.objective > best.objective:
                    best = child
                heapq.heappush(queue, (-child.bound, next(order), child))
        gap = max(bound - best.objective, 0.0)
        return best, Convergence(gap <= self.allowed, n_iter, gap)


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
    best, convergence = _Search(problem, tol, max_iter).best_bathtub(first, last)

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
