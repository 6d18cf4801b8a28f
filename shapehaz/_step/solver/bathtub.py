"""The best step bathtub for interval-censored data, by branch and bound on its turning point."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._core.cone import Criterion, StepCone, reduce_support
from ..._solvers.cone_problems import IntervalProblem, LikelihoodProblem
from ..._util.progress import count_step
from ..._util.results import Convergence
from ..._util.typing import Floats
from .screen import Screen, cumulative_at

_ROWS_WORTH_SCREENING = 2000
_SKETCH_TOL, _SKETCH_ITERATIONS = 1e-8, 30
# In log-likelihood: how far the sketch may be out before it is no guide, and by how much it must
# promise to beat the best bathtub for a fit to be tried at once.
_WORST_SKETCH, _WORTH_TRYING = 5, 0.05


class Relaxation(NamedTuple):
    """The best sum of a falling and a rising hazard that overlap only between two edges."""

    first: int
    last: int
    objective: float
    bound: float  # on every bathtub that turns between those edges
    weights: Floats
    kinks: Floats

    def overlap(self) -> tuple[float, float] | None:
        """Return where the hazard first rises and last falls, if it rises before it falls."""
        changes = np.diff(self.kinks[1, 1:])
        rises, falls = self.kinks[0, 1:-1][changes > 0], self.kinks[0, 1:-1][changes < 0]
        is_bathtub = not rises.size or not falls.size or falls[-1] < rises[0]
        return None if is_bathtub else (rises[0], falls[-1])


class _Relaxer:
    """Solves relaxations of one criterion, and counts its iterations."""

    def __init__(self, edges: Floats, criterion: Criterion, tol: float, max_iter: int) -> None:
        self.edges, self.criterion, self.tol, self.max_iter = edges, criterion, tol, max_iter
        self.n_iter = 0

    def cone(self, first: int, last: int, start: Floats | None = None) -> StepCone:
        edges = self.edges
        cone = StepCone(edges[0], edges[-1], edges[last], edges[first])
        if start is not None:
            # Steps that are now out of bounds move to the bound.
            times, falling, rising = start
            none = np.zeros_like(times)
            cone.set_weights(np.array([np.minimum(times, edges[last]), falling, none]))
            if first < edges.size - 1:
                cone.set_weights(np.array([np.maximum(times, edges[first]), none, rising]))
        return cone

    def relax(
        self,
        first: int,
        last: int,
        start: Floats | None,
        cutoff: float = -np.inf,
        ceiling: float = np.inf,
        max_iter: int | None = None,
    ) -> Relaxation:
        cone = self.cone(first, last, start)
        objective, gap, _, n_iter = reduce_support(
            cone, self.criterion, self.tol, max_iter or self.max_iter, cutoff, ceiling
        )
        self.n_iter += n_iter
        count_step()
        return Relaxation(first, last, objective, objective + gap, cone.weights(), cone.kinks())

    def floor(self, kinks: Floats) -> int:
        """Return the edge in the middle of a hazard's lowest step."""
        lowest = kinks[1, 1:].argmin()
        return int(self.edges.searchsorted(kinks[0, lowest : lowest + 2]).sum()) // 2

    def cut(self, node: Relaxation) -> int:
        """Return an edge before the node's last: on its most central peak, so as to cut no dip."""
        edges, levels = self.edges.searchsorted(node.kinks[0]), node.kinks[1, 1:]
        steps = 1 + np.flatnonzero((levels[1:-1] > levels[:-2]) & (levels[1:-1] >= levels[2:]))
        peaks = (edges[steps] + edges[steps + 1]) // 2
        peak = int(peaks[np.abs(2 * peaks - node.first - node.last).argmin()])
        return min(max(peak, node.first), node.last - 1)


class BathtubSearch:
    def __init__(self, problem: LikelihoodProblem, tol: float, max_iter: int) -> None:
        self.problem, self.allowed = problem, tol * problem.total_weight
        self.exact = _Relaxer(problem.edges, problem.criterion(), tol / 2, max_iter)
        self.best: Relaxation | None = None
        self.bound = -np.inf  # on the ranges that are settled

    def run(self, first: int, last: int) -> tuple[Relaxation, Convergence]:
        """Return the best bathtub that turns at one given edge or at any, and the proof."""
        rough, screen = self._rough(first, last), None
        if first < last and _is_worth_screening(self.problem):
            if not rough.weights[1:].any():
                rough = self.exact.relax(first, last, None, max_iter=3)
            screen = self._screen(rough)
        parts = self._sift(screen) if screen else [(first, last, rough.weights)]
        for part in parts:
            self._settle(*part)
        assert self.best is not None
        gap = max(self.bound - self.best.objective, 0.0)
        return self.best, Convergence(gap <= self.allowed, self.exact.n_iter, gap)

    def _rough(self, first: int, last: int) -> Relaxation:
        """Fit a share of very many rows. For fewer, this gives the zero hazard."""
        cone = self.exact.cone(first, last)
        self.problem.warm_up(cone, self.exact.max_iter)
        return Relaxation(first, last, -np.inf, np.inf, cone.weights(), cone.kinks())

    def _screen(self, rough: Relaxation) -> Screen | None:
        """Sketch the likelihood if the turning point is vague, as the search is then long."""
        assert isinstance(self.problem, IntervalProblem)
        edges = self.problem.edges
        rise, fall = np.searchsorted(edges, rough.overlap() or (0, 0))
        if fall - rise < edges.size // 10:
            return None
        turn, reach = (rise + fall) // 2, edges.size // 25
        start = self._rough(turn, turn).weights
        typical = self.exact.relax(turn, turn, start, max_iter=2 if start[1:].any() else 6)
        self._consider(typical)
        # Without its dip, which the other bathtubs do not share.
        knots = edges.searchsorted(typical.kinks[0])
        knots = np.union1d(knots[np.abs(knots - turn) > reach], [turn - reach, turn + reach])
        return Screen.of(self.problem, knots, cumulative_at(edges[knots], typical.kinks))

    def _cutoff(self) -> float:
        return -np.inf if self.best is None else self.best.objective + self.allowed

    def _settle(self, first: int, last: int, start: Floats) -> None:
        """Split a range until no part of it can beat the best bathtub found."""
        relax = self.exact.relax
        queue = [(0.0, first, relax(first, last, start, self._cutoff(), self._cutoff()))]
        while queue:
            node, cutoff = heapq.heappop(queue)[-1], self._cutoff()
            is_undecided = node.bound > max(cutoff, node.objective + self.allowed)
            if is_undecided and (node.objective <= cutoff or not node.overlap()):
                node = relax(node.first, node.last, node.weights, cutoff)
            if node.bound > cutoff and node.overlap():
                cut = self.exact.cut(node)
                for part in ((node.first, cut), (cut + 1, node.last)):
                    # A part that has beaten the best bathtub cannot be ruled out, so it can wait.
                    child = relax(*part, node.weights, cutoff, cutoff)
                    heapq.heappush(queue, (-child.objective, child.first, child))
                continue
            self.bound = max(self.bound, node.bound)
            self._consider(node)

    def _consider(self, node: Relaxation) -> None:
        if not node.overlap() and (self.best is None or node.objective > self.best.objective):
            self.best = node

    def _sift(self, screen: Screen) -> list[tuple[int, int, Floats]]:
        """Search the sketch. Returns the ranges that it cannot rule out, each with a start."""
        rough = _Relaxer(screen.edges, screen.sketch, _SKETCH_TOL, _SKETCH_ITERATIONS)
        queue, left_open = [(0.0, 0, rough.relax(0, screen.grid.size - 1, None))], []
        while queue:
            node, cutoff = heapq.heappop(queue)[-1], self._cutoff()
            objective, is_trusted = node.objective + screen.intercepts, True
            if objective <= cutoff:
                bound = screen.bound(node.first, node.last - 1, node.kinks)
                if bound <= cutoff:
                    self.bound = max(self.bound, bound)
                    continue
                is_trusted = bound - objective < _WORST_SKETCH
            if is_trusted and node.overlap() and node.last > node.first + 1:
                cut = max(rough.cut(node), node.first + 1)
                for part in ((node.first, cut), (cut, node.last)):
                    child = rough.relax(*part, node.weights)
                    heapq.heappush(queue, (-child.objective, child.first, child))
                continue
            left_open.append(node)
            if objective - screen.bonus(node.kinks) > cutoff + _WORTH_TRYING:
                first, last = screen.grid[[node.first, node.last]]
                turn = min(max(self.exact.floor(node.kinks), first), last)
                self._consider(self.exact.relax(turn, turn, node.weights, cutoff, max_iter=2))
        return [
            (screen.grid[first], screen.grid[last], start)
            for first, last, start in _joined(left_open)
        ]


def _joined(nodes: list[Relaxation]) -> Iterator[tuple[int, int, Floats]]:
    """Join the ranges that touch, and give each run the weights of its best."""
    runs: list[list[Relaxation]] = []
    for node in sorted(nodes, key=lambda node: node.first):
        if not runs or runs[-1][-1].last < node.first:
            runs.append([])
        runs[-1].append(node)
    for run in runs:
        yield run[0].first, run[-1].last, max(run, key=lambda node: node.objective).weights


def _is_worth_screening(problem: LikelihoodProblem) -> bool:
    """A sketch needs many rows that overlap, and few steps. Exact failures have no sketch."""
    if not isinstance(problem, IntervalProblem) or problem.risks is not None:
        return False
    lower, upper, weight = problem.intervals
    return bool(
        weight.size >= _ROWS_WORTH_SCREENING
        and weight.sum() <= 20 * weight.size
        and np.mean(upper - lower) > problem.mass.size / 200
        and not problem.mass.any()
    )
