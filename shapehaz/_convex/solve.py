"""The three methods of fitting a convex hazard, for either criterion."""

from typing import NamedTuple

import numpy as np

from .._cone_problem import ConeProblem
from .._core.convex_cone import ConvexCone
from .._core.grid_reduction import reduce_on_grid
from .._core.support_reduction import reduce_support
from .._results import Convergence
from .._typing import Floats

_MOST_BISECTIONS = 60


class Solution(NamedTuple):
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

    def solve(self, antimode: float | None) -> Solution:
        """Fit over the hazards that are least at `antimode`, or over all with None."""
        exact = self.exact(antimode)
        if self.method == "exact":
            return exact
        solution = self.bisect() if antimode is None else self.on_grid(antimode)
        # The exact fit costs less than the grid's, and gives the tightest bound on the optimum.
        gap = max(exact.objective + exact.convergence.gap - solution.objective, 0.0)
        return solution._replace(convergence=solution.convergence._replace(gap=gap))

    def exact(self, antimode: float | None) -> Solution:
        cone = self._cone(antimode)
        for problem in self.problem.warm_ups():
            reduce_support(cone, problem.criterion(), self.tol, self.max_iter)
        objective, gap, allowed, n_iter = reduce_support(
            cone, self.problem.criterion(), self.tol, self.max_iter
        )
        return Solution(cone.kinks(), objective, Convergence(gap <= allowed, n_iter, gap))

    def on_grid(self, antimode: float) -> Solution:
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
        return Solution(cone.kinks(), objective, Convergence(converged, n_iter, np.inf))

    def bisect(self) -> Solution:
        """Search the antimode by the papers' five-point bisection."""
        start, end = self.problem.edges[[0, -1]]
        visited: dict[float, Solution] = {}  # by the antimode's share of the window
        shares = np.linspace(0, 1, 5)
        is_flat = False
        for _ in range(_MOST_BISECTIONS):
            for share in shares:
                if share not in visited:
                    visited[share] = self.on_grid(min(start + share * (end - start), end))
            objectives = np.array([visited[share].objective for share in shares])
            scale = self.problem.total_weight
            if self.problem.at_risk is None:
                scale = objectives.max()
            # The papers bound the sum of squared differences, and so does this, by tol squared.
            is_flat = bool(np.hypot.reduce(objectives.max() - objectives) <= self.tol * scale)
            if is_flat:
                break
            middle = min(max(int(objectives.argmax()), 1), 3)
            shares = np.linspace(shares[middle - 1], shares[middle + 1], 5)

        best = max(visited.values(), key=lambda solution: solution.objective)
        convergence = best.convergence._replace(
            converged=is_flat and best.convergence.converged,
            n_iter=sum(solution.convergence.n_iter for solution in visited.values()),
        )
        antimodes = np.minimum(start + np.array(list(visited)) * (end - start), end)
        trace = np.array([antimodes, [solution.objective for solution in visited.values()]])
        return best._replace(convergence=convergence, trace=trace)

    def _cone(self, antimode: float | None) -> ConvexCone:
        start, end = self.problem.edges[0], self.problem.edges[-1]
        if antimode is None:
            return ConvexCone(start, end, end, start)
        return ConvexCone(start, end, antimode, antimode)
