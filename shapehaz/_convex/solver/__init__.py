"""The convex hazard of the greatest likelihood, or of the least sum of squares."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from ..._curves.piecewise import LinearCurve
from ..._data.hazard_table import per_unit
from ..._data.interval_table import IntervalWindow, window_for
from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import RiskTable
from ..._solvers.cone_problems import ConeProblem, LeastSquaresProblem, LikelihoodProblem
from ..._solvers.hazard import check_within
from ..._util.options import check_choice, check_count, check_number, check_positive
from ..._util.progress import tracked
from ..._util.results import Convergence
from ..._util.typing import Floats
from .methods import Solver


class ConvexOptions(NamedTuple):
    shape: str
    antimode: float | None
    method: str
    grid_size: int
    tol: float
    max_iter: int
    is_least_squares: bool = False
    upper: float | None = None  # the end of the least-squares window

    @classmethod
    def checked(
        cls, shape: str, antimode: object, method: str, grid_size: int, tol: float, max_iter: int
    ) -> Self:
        check_choice("shape", shape, ("bathtub", "increasing", "decreasing"))
        if antimode is not None and shape != "bathtub":
            raise ValueError(
                f"antimode needs shape='bathtub'. With shape={shape!r} the lowest point is "
                "already fixed, at one end."
            )
        return cls(
            shape,
            None if antimode is None else check_number("antimode", antimode, "None"),
            check_choice("method", method, ("exact", "grid", "gridless")),
            check_count("grid_size", grid_size),
            check_positive("tol", tol),
            check_count("max_iter", max_iter),
        )

    @property
    def drops_last(self) -> bool:
        """Whether failures at the last time count as censored."""
        return self.shape != "decreasing"

    @property
    def shapes(self) -> tuple[str, ...]:
        return ("convex",) if self.shape == "bathtub" else ("convex", self.shape)

    def window(self, data: Lifetimes) -> IntervalWindow:
        return window_for(self.shape, self.antimode, data)

    def fixed_antimode(self, domain: tuple[float, float]) -> float | None:
        if self.antimode is None:
            return {"bathtub": None, "increasing": domain[0], "decreasing": domain[1]}[self.shape]
        check_within("antimode", self.antimode, domain)
        return self.antimode


class ConvexSolution(NamedTuple):
    curve: LinearCurve
    antimode: float
    criterion: float  # minus the log-likelihood, or the sum of squares
    convergence: Convergence
    bisection_trace: Floats

    @property
    def log_likelihood(self) -> float:
        return 0.0 - self.criterion

    @property
    def domain(self) -> tuple[float, float]:
        return self.curve.edges.item(0), self.curve.edges.item(-1)


def solve(table: RiskTable, options: ConvexOptions) -> ConvexSolution:
    solver, end = _solver_for(table, options)
    problem, unit = solver.problem, solver.problem.unit
    fixed = options.fixed_antimode((table.start, end))
    optimum = solver.solve(None if fixed is None else fixed / unit)

    curve = LinearCurve(optimum.kinks[0] * unit, per_unit(optimum.kinks[1], unit))
    # The sum of squares is blind to a slight slope at zero, so the solver may leave one.
    depth = options.is_least_squares and 1e-7 * float(problem.mass.sum()) / (end - table.start)
    antimode = _middle_of_floor(curve, depth) if options.antimode is None else options.antimode
    trace = np.empty((0, 2))
    if optimum.trace is not None:
        criteria = [_criterion(table, problem, objective) for objective in optimum.trace[1]]
        trace = np.column_stack([optimum.trace[0] * unit, criteria])
    converged, n_iter, gap = optimum.convergence
    convergence = Convergence(converged, n_iter, problem.gap_in_user_units(gap))
    criterion = _criterion(table, problem, optimum.objective)
    return ConvexSolution(curve, antimode, criterion, convergence, trace)


def profile(
    table: RiskTable, options: ConvexOptions, antimodes: Floats
) -> Iterator[tuple[float, Convergence]]:
    """Yield the least criterion over the hazards that have each antimode."""
    solver, _ = _solver_for(table, options)
    fit = solver.exact if solver.method == "exact" else solver.on_grid
    for optimum in map(fit, tracked("antimode", antimodes / solver.problem.unit)):
        yield _criterion(table, solver.problem, optimum.objective), optimum.convergence


def _solver_for(table: RiskTable, options: ConvexOptions) -> tuple[Solver, float]:
    """Also returns the end of the domain."""
    problem: ConeProblem
    if options.is_least_squares:
        problem = LeastSquaresProblem.of(table, end := table.window_end(options.upper))
    else:
        problem, end = LikelihoodProblem.of(table, options.drops_last), table.end
    if not problem.has_only_points and options.method != "exact":
        raise ValueError(
            f"method={options.method!r} needs exact or right-censored times. Use method='exact'."
        )
    return Solver(problem, options.method, options.grid_size, options.tol, options.max_iter), end


def _criterion(table: RiskTable, problem: ConeProblem, objective: float) -> float:
    at_start = table.log_likelihood_at_start if isinstance(problem, LikelihoodProblem) else 0
    return 0.0 - problem.in_user_units(objective) - at_start


def _middle_of_floor(curve: LinearCurve, depth: float) -> float:
    heights = curve.values.tolist()  # on which a small fit spends less than on NumPy's calls
    brim = min(heights) + depth
    floor = [index for index, height in enumerate(heights) if height <= brim]
    first, last = curve.edges.item(floor[0]), curve.edges.item(floor[-1])
    return first + (last - first) / 2
