"""The maximum likelihood estimator of a convex hazard."""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.banded import BandedEstimator
from .._base.cone_problems import LikelihoodProblem
from .._base.facts import likelihood_facts
from .._base.limit_laws import critical_value
from .._base.results import ConfidenceInterval, holding
from .._data.interval_table import IntervalWindow, window_for
from .._data.lifetimes import Lifetimes
from .._data.risk_table import RiskTable
from .._util.exceptions import CoverageWarning, warn
from .._util.options import check_choice, check_level
from .._util.typing import Floats
from .base import ConvexEstimator
from .profile import ConvexProfile, pooled


class ConvexHazard(ConvexEstimator, BandedEstimator):
    r"""The maximum likelihood estimate of a convex hazard, for any kind of censoring.

    Parameters
    ----------
    shape : {"bathtub", "increasing", "decreasing"}
        "bathtub" allows any convex hazard; the others, convex and monotone ones.
    antimode : float, optional
        Fit only over the hazards that are least at this time.
    method : {"exact", "grid", "gridless"}
        "exact" places knots anywhere and stops on a proof. The others are the algorithm of
        [1]_, with knots on a grid that "gridless" refines, and a bisection for the antimode.
    grid_size : int
        The number of intervals in the grid. "exact" has none.
    tol : float
        "exact" stops when the gap is at most `tol` times the total weight; the others when no
        directional derivative on the grid exceeds `tol`.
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
    at the last time then count as censored. The fit is piecewise linear, and not consistent at
    the two ends of its domain, where it often spikes.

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
    _problem: LikelihoodProblem

    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        method: Literal["likelihood-ratio", "pivot"] = "likelihood-ratio",
    ) -> ConfidenceInterval:
        """Return pointwise limits ``(low, high)`` for the hazard, from right-censored data.

        Parameters
        ----------
        t : array_like
            The times.
        confidence_level : float
            The coverage to aim at.
        method : {"likelihood-ratio", "pivot"}
            The first gives the values that convex hazards of nearly the greatest likelihood take
            at `t`. The upper limit is ``inf`` at an end where the hazard may spike. "pivot" gives
            ``h(t) ± c sqrt(h(t) / E)``, with E the exposure on the linear piece that holds `t`,
            after Deng, Han and Sen. It covers too little on field data, and warns of that.
        """
        if self._table.intervals is not None:
            raise ValueError(
                "ConvexHazard.confidence_interval needs exact or right-censored times. For "
                "interval-censored data use AdaptiveHazard, or NPMLE.confidence_interval."
            )
        level = check_level(confidence_level)
        if check_choice("method", method, ("likelihood-ratio", "pivot")) == "pivot":
            warn(
                "The pivot's 95% limits hold the hazard only 60% to 90% of the time late in life, "
                "or with few failures. Use method='likelihood-ratio'.",
                CoverageWarning,
            )
            limits = partial(self._pivot_limits, critical=critical_value("convex", level))
        else:
            limits = partial(self._ratio_limits, cutoff=critical_value("convex-ratio", level))
        low, high = self._evaluate(limits, t)
        return ConfidenceInterval(low, high)

    def _ratio_limits(self, t: Floats, cutoff: float) -> Floats:
        problem, antimode = self._problem, self._fixed_antimode()
        unit = problem.unit
        profile = ConvexProfile(pooled(problem), None if antimode is None else antimode / unit)
        with np.errstate(over="ignore"):
            limits = profile.limits(t / unit, cutoff) / unit
        return holding(limits, self._curve.hazard(t))  # on a grid the fit need not be the best

    def _pivot_limits(self, t: Floats, critical: float) -> Floats:
        table = self._table
        edges = np.concatenate([[table.start], self.knots_, [table.end]])
        exposures = table.binned(edges)[1]
        # A knot belongs to two pieces; the one with more exposure says more.
        exposure = np.maximum(
            exposures[np.searchsorted(self.knots_, t, side="left")],
            exposures[np.searchsorted(self.knots_, t, side="right")],
        )
        hazard = self._curve.hazard(t) * table.unit
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            margin = np.where(
                hazard > 0, critical * np.sqrt(hazard / exposure), critical**2 / exposure
            )
            limits = np.array([np.maximum(hazard - margin, 0), hazard + margin])
            return np.asarray(limits / table.unit)

    def _pointwise_interval(self, t: Floats, confidence_level: float) -> ConfidenceInterval | None:
        if self._table.intervals is not None:
            return None
        return self.confidence_interval(t, confidence_level)

    def _limit_times(self, t: Floats) -> Floats:
        """Each limit takes a few fits, and they are smooth."""
        return np.union1d(t[::6], t[[1, -2, -1]])

    def _given_turn(self) -> float | None:
        return None if self.antimode is None else self.antimode_

    def _interval_window(self, data: Lifetimes) -> IntervalWindow:
        return window_for(self.shape, self.antimode, data)

    def _drops_last(self) -> bool:
        return self.shape != "decreasing"

    def _problem_of(self, table: RiskTable) -> LikelihoodProblem:
        self._problem = LikelihoodProblem.of(table, self._drops_last())
        return self._problem

    def _fit_table(self, table: RiskTable) -> None:
        self.log_likelihood_ = 0.0 - self._solve(table)

    def _facts(self) -> dict[str, str]:
        return super()._facts() | likelihood_facts(self.log_likelihood_, self.convergence_)

    def _criterion_of(self, objective: float) -> float:
        return -self._problem.in_user_units(objective) - self._log_likelihood_at_start()
