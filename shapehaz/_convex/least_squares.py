"""The least-squares estimator of a convex hazard."""

from .._base.cone_problems import LeastSquaresProblem
from .._base.facts import convergence_facts
from .._base.hazard_estimator import Claim
from .._data.risk_table import RiskTable
from .base import ConvexEstimator, Method, Shape


class ConvexHazardLSE(ConvexEstimator):
    r"""The least-squares estimate of a convex hazard on [0, upper], from right-censored data.

    Parameters
    ----------
    shape : {"bathtub", "increasing", "decreasing"}
        "bathtub" allows any convex hazard; the others, convex and monotone ones.
    upper : float, optional
        The end of the window. Failures at exactly `upper` are left out. By default it lies
        midway between the 95% quantile of the failures and the next one.
    antimode, method, grid_size, max_iter
        As for `ConvexHazard`.
    tol : float
        "exact" stops when the gap is at most `tol` times half the integral of the squared
        hazard, which is the size of the criterion at its optimum.

    Attributes
    ----------
    criterion_ : float
        The minimised criterion.
    upper_ : float
        The end of the window.
    knots_, antimode_, domain_, convergence_, bisection_trace_
        As for `ConvexHazard`.

    Notes
    -----
    With the Nelson-Aalen estimate :math:`H_n`, the fit minimises

    .. math:: \frac12 \int_0^{upper} h(t)^2 \, dt - \int_0^{upper} h(t) \, dH_n(t).

    References
    ----------
    .. [1] H. K. Jankowski and J. A. Wellner (2008). Computation of nonparametric convex hazard
       estimators via profile methods. Technical Report 542, University of Washington.

    Examples
    --------
    >>> from shapehaz import ConvexHazardLSE, datasets
    >>> fit = ConvexHazardLSE(upper=300).fit(datasets.load("aircraft"))
    >>> fit.domain_, fit.convergence_.converged
    ((0.0, 300.0), True)
    """

    criterion_: float
    upper_: float

    def __init__(
        self,
        shape: Shape = "bathtub",
        *,
        upper: float | None = None,
        antimode: float | None = None,
        method: Method = "exact",
        grid_size: int = 100,
        tol: float = 1e-9,
        max_iter: int = 500,
    ) -> None:
        super().__init__(
            shape,
            antimode=antimode,
            method=method,
            grid_size=grid_size,
            tol=tol,
            max_iter=max_iter,
        )
        self.upper = upper

    def _fit_table(self, table: RiskTable) -> None:
        self.upper_ = table.window_end(self.upper)
        self.domain_ = (table.start, self.upper_)
        self.criterion_ = self._solve(table)

    def _problem_of(self, table: RiskTable) -> LeastSquaresProblem:
        return LeastSquaresProblem.of(table, self.upper_)

    def _floor_depth(self) -> float:
        """The criterion is blind to a slight slope at zero, so the solver may leave one."""
        start, end = self.domain_
        return 1e-7 * float(self._solver.problem.mass.sum()) / (end - start)

    def _claims(self) -> list[Claim]:
        return [(self.domain_, self._shapes())]

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {
            "criterion": f"{self.criterion_:.6g}",
            **convergence_facts(self.convergence_),
        }

    def _criterion_of(self, objective: float) -> float:
        return 0.0 - self._solver.problem.in_user_units(objective)
