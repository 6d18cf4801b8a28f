"""The likelihood and least-squares estimators of a convex hazard."""

from typing import ClassVar, Literal

from .._data.kinds import ANY_CENSORING, BANDS, REPAIRS, RIGHT_CENSORED
from .._estimators.estimator import HazardEstimator
from .._estimators.model import query
from .._estimators.registry import register
from .._util.results import Convergence
from .._util.typing import Floats
from .fit import ConvexFit, ConvexLeastSquaresFit, ConvexLikelihoodFit
from .solver import ConvexOptions, solve

Shape = Literal["bathtub", "increasing", "decreasing"]
Method = Literal["exact", "grid", "gridless"]


@register
class ConvexHazard(HazardEstimator):
    r"""The maximum likelihood estimate of a convex hazard, for any kind of censoring.

    Parameters
    ----------
    shape : {"bathtub", "increasing", "decreasing"}
        "bathtub" allows any convex hazard; the others, convex and monotone ones.
    antimode : float, optional
        The time at which the hazard must be least. By default it is estimated.
    method : {"exact", "grid", "gridless"}
        "exact" places knots anywhere. The others are the algorithm of [1]_, with knots on a grid
        that "gridless" refines, and a bisection for the antimode.
    grid_size : int
        The number of intervals in the grid. "exact" has none.
    tol : float
        "exact" stops when the gap, a bound on the solver's error, is at most `tol` times the total
        weight. The others stop when no directional derivative on the grid exceeds `tol`.
    max_iter : int
        The most iterations of one support reduction.

    Attributes
    ----------
    knots_ : ndarray
        The times inside the domain at which the hazard changes its slope.
    antimode_ : float
        Where the hazard is least: the middle of a flat floor, or `antimode` if that was given.
    domain_ : tuple of float
        From the first entry, or 0, to the last time.
    log_likelihood_ : float
        The maximised log-likelihood.
    convergence_ : Convergence
        Its ``gap`` bounds the distance to the optimum over all knots, whatever the method.
    bisection_trace_ : ndarray of shape (k, 2)
        Each antimode that the bisection tried, in order, and its `profile`. Empty for "exact".

    Notes
    -----
    With :math:`d_i` failures at :math:`x_i` and :math:`Y(t)` at risk, the log-likelihood is

    .. math:: \sum_i d_i \log h(x_i) - \int h(t) Y(t) \, dt.

    A hazard that may rise at the end could make the last term of the sum infinite, so failures
    at the last time then count as censored. The fit is piecewise linear. It often spikes at the
    two ends of its domain, however much data there is.

    References
    ----------
    .. [1] H. K. Jankowski and J. A. Wellner (2009). Computation of nonparametric convex hazard
       estimators via profile methods. Journal of Nonparametric Statistics 21, 505-518.

    Examples
    --------
    >>> from shapehaz import ConvexHazard, datasets
    >>> fit = ConvexHazard().fit(datasets.load("aircraft"))
    >>> round(fit.log_likelihood_, 6), round(fit.antimode_, 1)
    (-1169.983165, 376.6)
    """

    log_likelihood_: float
    knots_: Floats
    antimode_: float
    convergence_: Convergence
    bisection_trace_: Floats

    _TAKES, _SOLVE, _FIT = (
        ANY_CENSORING | REPAIRS | BANDS,
        staticmethod(solve),
        ConvexLikelihoodFit,
    )
    _MODELS: ClassVar = {"convex": {}}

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

    profile = query(ConvexFit.profile)
    plot_profile = query(ConvexFit.plot_profile)
    confidence_interval = query(ConvexLikelihoodFit.confidence_interval)
    confidence_band = query(ConvexLikelihoodFit.confidence_band)
    turning_point_interval = query(ConvexLikelihoodFit.turning_point_interval)

    def _options(self) -> ConvexOptions:
        return _checked(self)


@register
class ConvexHazardLSE(HazardEstimator):
    r"""The least-squares estimate of a convex hazard on [0, upper], from right-censored data.

    Parameters
    ----------
    shape : {"bathtub", "increasing", "decreasing"}
        "bathtub" allows any convex hazard; the others, convex and monotone ones.
    upper : float, optional
        The end of the window. Failures at exactly `upper` are left out. By default it lies
        midway between the 95% quantile of the failures and the next one.
    antimode : float, optional
        The time at which the hazard must be least. By default it is estimated.
    method : {"exact", "grid", "gridless"}
        "exact" places knots anywhere. The others are the algorithm of [1]_, on a grid.
    grid_size : int
        The number of intervals in the grid. "exact" has none.
    tol : float
        "exact" stops when the gap is at most `tol` times half the integral of the squared
        hazard, which is the size of the criterion at its optimum.
    max_iter : int
        The most iterations of one support reduction.

    Attributes
    ----------
    criterion_ : float
        The minimised criterion.
    upper_ : float
        The end of the window.
    knots_ : ndarray
        The times inside the window at which the hazard changes its slope.
    antimode_ : float
        Where the hazard is least.
    domain_ : tuple of float
        From the first entry, or 0, to `upper_`.
    convergence_ : Convergence
        Its ``gap`` bounds the criterion's distance from its optimum over all knots.
    bisection_trace_ : ndarray of shape (k, 2)
        Each antimode that the bisection tried, and its `profile`. Empty for "exact".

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
    knots_: Floats
    antimode_: float
    convergence_: Convergence
    bisection_trace_: Floats

    _TAKES, _SOLVE, _FIT = RIGHT_CENSORED | REPAIRS, staticmethod(solve), ConvexLeastSquaresFit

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
        self.shape = shape
        self.upper = upper
        self.antimode = antimode
        self.method = method
        self.grid_size = grid_size
        self.tol = tol
        self.max_iter = max_iter

    profile = query(ConvexFit.profile)
    plot_profile = query(ConvexFit.plot_profile)

    def _options(self) -> ConvexOptions:
        return _checked(self)._replace(is_least_squares=True, upper=self.upper)


def _checked(model: ConvexHazard | ConvexHazardLSE) -> ConvexOptions:
    return ConvexOptions.checked(
        model.shape, model.antimode, model.method, model.grid_size, model.tol, model.max_iter
    )
