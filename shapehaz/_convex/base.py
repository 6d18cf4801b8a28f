"""What the likelihood and least-squares estimators of a convex hazard share."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.cone_problems import ConeProblem
from .._base.facts import listed
from .._base.hazard_estimator import HazardEstimator
from .._base.results import Convergence, warn_unless_converged
from .._curves.piecewise import LinearCurve
from .._data.columns import as_query, refuse_rows
from .._data.hazard_table import per_unit
from .._data.risk_table import RiskTable
from .._display.hazards import plot_profile
from .._util.options import check_choice, check_count, check_number, check_positive
from .._util.typing import Floats, Values
from .solve import Solver

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Shape = Literal["bathtub", "increasing", "decreasing"]
Method = Literal["exact", "grid", "gridless"]


class ConvexEstimator(HazardEstimator):
    knots_: Floats
    antimode_: float
    convergence_: Convergence
    bisection_trace_: Floats
    _solver: Solver

    def __init__(
        self,
        shape: Shape = "bathtub",
        *,
        antimode: float | None = None,
        method: Method = "exact",
        grid_size: int = 100,
        tol: float = 1e-9,
        max_iter: int = 500,
    ) -> None:
        self.shape = shape
        self.antimode = antimode
        self.method = method
        self.grid_size = grid_size
        self.tol = tol
        self.max_iter = max_iter

    def profile(self, antimodes: ArrayLike) -> Values:
        """Return the least criterion over the convex hazards with their minimum at each antimode.

        The criterion is the one that the fit minimises, by the same method: minus the
        log-likelihood, or the sum of squares. It falls to the overall fit and then rises.
        """
        solver = self._solver
        times = as_query("antimodes", antimodes)
        start, end = self.domain_
        is_outside = ~((times >= start) & (times <= end))
        rule = f"must lie in the domain [{start!r}, {end!r}]"
        refuse_rows("antimodes", rule, is_outside.ravel(), times.ravel())
        solve = solver.exact if solver.method == "exact" else solver.on_grid
        values = np.empty(times.shape)
        for index, antimode in np.ndenumerate(times / solver.problem.unit):
            solution = solve(antimode)
            if solver.method == "exact":
                warn_unless_converged(solution.convergence)
            values[index] = self._criterion_of(solution.objective)
        return values[()]

    def plot_profile(
        self, antimodes: ArrayLike | None = None, *, ax: "Axes | None" = None, **line_options: Any
    ) -> "Axes":
        """Draw `profile`, and any antimodes that the bisection tried. Returns the axes.

        By default the antimodes are 41 that span the domain. `line_options` go to ``ax.plot``.
        """
        if antimodes is None:
            antimodes = np.linspace(*self.domain_, 41)
        times = np.sort(as_query("antimodes", antimodes), axis=None)
        values, name = np.asarray(self.profile(times)), self._solver.problem.profile_name
        return plot_profile(times, values, self.bisection_trace_, name, ax, line_options)

    @abstractmethod
    def _criterion_of(self, objective: float) -> float:
        """Convert the kernel's objective to the criterion that the estimator minimises."""

    @abstractmethod
    def _problem_of(self, table: RiskTable) -> ConeProblem: ...

    def _restore_on(self, table: RiskTable) -> None:
        super()._restore_on(table)
        self._set_solver(table)
        self._fixed_antimode()

    def _set_solver(self, table: RiskTable) -> None:
        problem = self._problem_of(table)
        method = check_choice("method", self.method, ("exact", "grid", "gridless"))
        if not problem.has_only_points and method != "exact":
            raise ValueError(
                f"method={method!r} needs exact or right-censored times. Use method='exact'."
            )
        self._solver = Solver(
            problem,
            method,
            check_count("grid_size", self.grid_size),
            check_positive("tol", self.tol),
            check_count("max_iter", self.max_iter),
        )

    def _solve(self, table: RiskTable) -> float:
        """Set the fitted attributes that both estimators have, and return the criterion."""
        self._set_solver(table)
        problem = self._solver.problem
        antimode, unit = self._fixed_antimode(), problem.unit
        solution = self._solver.solve(None if antimode is None else antimode / unit)

        edges, values = solution.kinks[0] * unit, per_unit(solution.kinks[1], unit)
        self._curve = LinearCurve(edges, values)
        self.knots_ = edges[1:-1].copy()
        heights = values.tolist()  # on which a small fit spends less than on NumPy's calls
        brim = min(heights) + self._floor_depth()
        floor = [index for index, height in enumerate(heights) if height <= brim]
        first, last = edges.item(floor[0]), edges.item(floor[-1])
        self.antimode_ = float(
            first + (last - first) / 2 if self.antimode is None else self.antimode
        )
        self.bisection_trace_ = np.empty((0, 2))
        if solution.trace is not None:
            criteria = [self._criterion_of(objective) for objective in solution.trace[1]]
            self.bisection_trace_ = np.column_stack([solution.trace[0] * unit, criteria])
        converged, n_iter, gap = solution.convergence
        self.convergence_ = Convergence(converged, n_iter, problem.gap_in_user_units(gap))
        warn_unless_converged(self.convergence_)
        return self._criterion_of(solution.objective)

    def _floor_depth(self) -> float:
        """Return how far above its least the hazard still counts as on its floor."""
        return 0.0

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {
            "knots": listed(self.knots_),
            "antimode": f"{self.antimode_:.6g}",
        }

    def _shapes(self) -> tuple[str, ...]:
        return ("convex",) if self.shape == "bathtub" else ("convex", self.shape)

    def _fixed_antimode(self) -> float | None:
        shape = check_choice("shape", self.shape, ("bathtub", "increasing", "decreasing"))
        start, end = self.domain_
        if self.antimode is None:
            return {"bathtub": None, "increasing": start, "decreasing": end}[shape]
        if shape != "bathtub":
            raise ValueError(f"antimode needs shape='bathtub'; shape={shape!r} already fixes it.")
        antimode = check_number("antimode", self.antimode, "None")
        if not start <= antimode <= end:
            raise ValueError(
                f"antimode must lie in the domain [{start!r}, {end!r}], not at {antimode!r}."
            )
        return antimode
