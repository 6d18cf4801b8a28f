"""The three methods of fitting a convex hazard, for either criterion."""

from typing import NamedTuple

import numpy as np

from ..._core.cone import Criterion, FreeKnotCone, reduce_on_grid, reduce_support
from ..._solvers.cone_problems import ConeProblem
from ..._util.progress import count_step
from ..._util.results import Convergence
from ..._util.typing import Floats

_MOST_BISECTIONS = 60
_CELLS_WORTH_FOCUSING = 50_000


class Optimum(NamedTuple):
    """A fit in the problem's unit of time."""

    kinks: Floats  # rows of times and of hazards, the window's ends included
    objective: float
    convergence: Convergence
    trace: Floats | None = None  # rows of the bisection's antimodes and objectives


class Solver(NamedTuple):
    """A problem, and the options that it is solved with."""

    problem: ConeProblem
    method: str
    grid_size: int
    tol: float
    max_iter: int

    def solve(self, antimode: float | None) -> Optimum:
        """Fit over the hazards that are least at `antimode`, or over all with None."""
        exact = self.exact(antimode)
        if self.method == "exact":
            return exact
        solution = self.bisect() if antimode is None else self.on_grid(antimode)
        # The exact fit costs less than the grid's, and gives the tightest bound on the optimum.
        gap = max(exact.objective + exact.convergence.gap - solution.objective, 0.0)
        return solution._replace(convergence=solution.convergence._replace(gap=gap))

    def exact(self, antimode: float | None) -> Optimum:
        cone = self._cone(antimode)
        self.problem.warm_up(cone, self.max_iter)
        if focused := self.problem.coarsened(cone.kinks()[0], _CELLS_WORTH_FOCUSING):
            reduce_support(cone, focused.criterion(), self.tol, self.max_iter)
        criterion = self.problem.criterion()
        solution = self._reduce(cone, criterion, self.tol, self.max_iter)
        if self.problem.has_only_points or not solution.convergence.converged:
            return solution
        return self._with_close_knots_merged(solution, cone, criterion)

    def on_grid(self, antimode: float) -> Optimum:
        """Run the papers' support reduction, which proves nothing about its gap."""
        cone, edges = self._cone(antimode), self.problem.edges
        grid = np.linspace(edges[0], edges[-1], self.grid_size + 1)
        objective, converged, n_iter = reduce_on_grid(
            cone,
            self.problem.criterion(),
            grid,
            self.method == "gridless",
            self.tol,
            self.max_iter,
        )
        return Optimum(cone.kinks(), objective, Convergence(converged, n_iter, np.inf))

    def bisect(self) -> Optimum:
        """Search the antimode by the papers' five-point bisection.

        The profile is level across a fit's flat floor, where the papers' search can stall. If the
        fit is not the best, an antimode at one end of that floor beats it, so those are tried too.
        """
        visited: dict[float, Optimum] = {}

        def objectives_at(antimodes: Floats) -> Floats:
            for antimode in antimodes:
                if antimode not in visited:
                    visited[antimode] = self.on_grid(antimode)
            return np.array([visited[antimode].objective for antimode in antimodes])

        points = np.linspace(self.problem.edges[0], self.problem.edges[-1], 5)
        narrowest = 1e-12 * (points[-1] - points[0])  # a refined grid can make the profile jump
        is_done = False
        for _ in range(_MOST_BISECTIONS):
            objectives = objectives_at(points)
            best = objectives.max()
            allowed = self.tol * self.problem.scale(best)
            # The papers bound the sum of the squared differences, as this does.
            is_level = np.hypot.reduce(best - objectives) <= allowed
            if is_level or points[-1] - points[0] < narrowest:
                times, values = visited[points[objectives.argmax()]].kinks
                floor = times[values == values.min()][[0, -1]]
                if is_done := bool(objectives_at(floor).max() <= best + allowed):
                    break
                points = np.array(sorted(visited))
                objectives = objectives_at(points)
            middle = min(max(int(objectives.argmax()), 1), points.size - 2)
            points = np.interp(np.arange(-2, 3) / 2 + middle, np.arange(points.size), points)

        solution = max(visited.values(), key=lambda solution: solution.objective)
        convergence = solution.convergence._replace(
            converged=is_done and solution.convergence.converged,
            n_iter=sum(solution.convergence.n_iter for solution in visited.values()),
        )
        antimodes = np.array(list(visited))
        trace = np.array([antimodes, objectives_at(antimodes)])
        return solution._replace(convergence=convergence, trace=trace)

    def _reduce(
        self, cone: FreeKnotCone, criterion: Criterion, tol: float, max_iter: int
    ) -> Optimum:
        objective, gap, allowed, n_iter = reduce_support(cone, criterion, tol, max_iter)
        count_step()
        return Optimum(cone.kinks(), objective, Convergence(gap <= allowed, n_iter, gap))

    def _with_close_knots_merged(
        self, solution: Optimum, cone: FreeKnotCone, criterion: Criterion
    ) -> Optimum:
        """Without exact times a kink converges as a pair of knots, and merging them has a cost.

        So close in on the kinks a little further, merge, and keep that if the proof still holds.
        """
        if not _has_close_knots(solution.kinks):
            return solution
        n_iter = self._reduce(cone, criterion, self.tol / 300, 5).convergence.n_iter
        cone.merge_close_knots()
        merged = self._reduce(cone, criterion, self.tol, 0)
        n_iter += solution.convergence.n_iter
        merged = merged._replace(convergence=merged.convergence._replace(n_iter=n_iter))
        return merged if merged.convergence.converged else solution

    def _cone(self, antimode: float | None) -> FreeKnotCone:
        start, end = self.problem.edges[0], self.problem.edges[-1]
        if antimode is None:
            return FreeKnotCone(start, end, end, start)
        return FreeKnotCone(start, end, antimode, antimode)


def _has_close_knots(kinks: Floats) -> bool:
    """Say whether a piece is far narrower than its neighbours, other than a spike at an end."""
    widths, changes = np.diff(kinks)
    before = np.append(np.inf if changes[0] > 0 else 0, widths[:-1])
    after = np.append(widths[1:], np.inf if changes[-1] < 0 else 0)
    return bool((100 * widths < np.minimum(before, after)).any())
