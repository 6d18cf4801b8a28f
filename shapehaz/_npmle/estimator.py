"""The nonparametric maximum likelihood estimators of a distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._data.kinds import ANY_DATA, Kind
from .._data.lifetimes import Lifetimes
from .._data.samples import without_weightless_rows
from .._estimators.estimator import DiscreteEstimator, options_of
from .._estimators.model import query
from .._estimators.registry import register
from .._util.options import check_choice, check_number
from .._util.records import Record
from .._util.results import Convergence
from .._util.typing import Floats
from .fit import MultiplicativeFit, NpmleFit, read_history, read_solved
from .fit.truncated import TruncatedFit
from .solver import NpmleSolution, solve
from .solver.iteration import NEWTON_ITERATIONS, NpmleOptions
from .solver.multiplicative import solve_multiplicative
from .solver.table import distinct_ends
from .solver.truncation import solve_truncated
from .solver.windows import WindowTable


@register
class NPMLE(DiscreteEstimator):
    """The nonparametric maximum likelihood estimate of a distribution, for any censoring.

    It assumes nothing of the hazard. For right-censored times it is the Kaplan-Meier estimate, and
    for intervals Turnbull's [2]_. It also takes exact or grouped times with a ``cutoff``. The
    curve is then conditional on a failure within the range that `summary` states.

    Parameters
    ----------
    method : {"auto", "newton", "hybrid", "icm", "em"}
        "auto" takes a closed form for right-censored and current-status data, and otherwise
        "newton", an active-set Newton method. The last three are those of [1]_, and take no
        delayed entry or cutoff.
    tol : float
        The tolerance of the stopping rule.
    max_iter : int, optional
        By default 500 for "newton", and 100,000 for the others.
    stop : {"gap", "distance", "likelihood", "fenchel"}
        "gap" stops when a bound on the solver's error is at most `tol` times the total weight. The
        others are the rules (23), (24) and (25) of [1]_, with an absolute `tol`. The first two of
        those can stop far from the optimum; ``convergence_.gap`` then says how far.
    start : array_like or callable, optional
        A cdf to start from, or its values at the distinct finite ends of the rows, in order.
        Mass may then lie at any of those ends, not only in the innermost intervals.
    keep_history : bool
        Whether to fill `history_`.
    given : float, optional
        Estimate the lifetime of those who are alive at this time, from all the rows. Under delayed
        entry that leaves out a start at which few were at risk.

    Attributes
    ----------
    support_ : ndarray of shape (k, 2)
        The ends of the intervals that carry mass. The data do not say where in each it lies.
    mass_ : ndarray of shape (k,)
        Their probabilities.
    log_likelihood_ : float
        The maximised log-likelihood of all the rows, whatever `given`.
    method_ : str
        The method used, which for "auto" may be "product-limit" or "pava".
    convergence_ : Convergence
        Its ``gap`` bounds the distance to the optimum, whatever the method and rule.
    history_ : ndarray of shape (n_iter + 1, 2)
        With `keep_history`, the log-likelihood and gap of the start and of every iterate.

    References
    ----------
    .. [1] J. A. Wellner and Y. Zhan (1997). A hybrid algorithm for computation of the
       nonparametric maximum likelihood estimator from censored data. Journal of the American
       Statistical Association 92, 945-959.
    .. [2] B. W. Turnbull (1976). The empirical distribution function with arbitrarily grouped,
       censored and truncated data. Journal of the Royal Statistical Society B 38, 290-295.

    Examples
    --------
    >>> from shapehaz import NPMLE, Lifetimes
    >>> data = Lifetimes.from_intervals([0, 1, 2], [1, 2, None], weights=[30, 50, 20])
    >>> fit = NPMLE().fit(data)
    >>> fit.cdf([1, 2]).round(6)
    array([0.3, 0.8])
    >>> print("{:.6f} {:.6f}".format(*fit.confidence_interval(1)))
    0.216028 0.394095
    """

    method_: str
    log_likelihood_: float
    convergence_: Convergence
    history_: Floats

    _TAKES = ANY_DATA | {Kind.CUTOFF}
    _MODELS: ClassVar = {"npmle": {}}

    def __init__(
        self,
        *,
        method: Literal["auto", "newton", "hybrid", "icm", "em"] = "auto",
        tol: float = 1e-9,
        max_iter: int | None = None,
        stop: Literal["gap", "distance", "likelihood", "fenchel"] = "gap",
        start: ArrayLike | Callable[[Floats], ArrayLike] | None = None,
        keep_history: bool = False,
        given: float | None = None,
    ) -> None:
        self.method = method
        self.tol = tol
        self.max_iter = max_iter
        self.stop = stop
        self.start = start
        self.keep_history = keep_history
        self.given = given

    cdf_bounds = query(NpmleFit.cdf_bounds)
    confidence_interval = query(NpmleFit.confidence_interval)
    survival_interval = query(NpmleFit.survival_interval)
    quantile_interval = query(NpmleFit.quantile_interval)
    mean_interval = query(NpmleFit.mean_interval)
    mean_residual_life_interval = query(NpmleFit.mean_residual_life_interval)
    confidence_band = query(NpmleFit.confidence_band)
    plot = query(NpmleFit.plot)

    def _options(self) -> NpmleOptions:
        return NpmleOptions.checked(self.method, self.tol, self.max_iter)._replace(
            stop=check_choice("stop", self.stop, ("gap", "distance", "likelihood", "fenchel")),
            start=self.start,
            keep_history=self.keep_history,
            given=None if self.given is None else check_number("given", self.given, "None"),
        )

    def _fit(
        self, data: Lifetimes, options: NpmleOptions, saved: Record | None = None
    ) -> NpmleFit | TruncatedFit:
        if data.cutoff is not None:
            return _fit_truncated(data, options, saved)
        if saved is None:
            return NpmleFit(data, options, solve(data, options))
        history = read_history(saved)
        solution = NpmleSolution(*read_solved(saved), without_weightless_rows(data), history)
        if data.entry is not None or options.given is not None:
            # The intervals start from the solver's own state, which is quickly found again.
            most = min(options.max_iter or NEWTON_ITERATIONS, 20 * NEWTON_ITERATIONS)
            again = solve(data, options._replace(max_iter=most))
            solution = solution._replace(rows=again.rows, increments=again.increments)
        return NpmleFit(data, options, solution)

    def _document(self, **replaced: object) -> dict[str, Any]:
        """A callable start is kept as its values."""
        if callable(self.start):
            rows = without_weightless_rows(self._fitted.data)
            replaced["start"] = self.start(distinct_ends(rows))
        return super()._document(**replaced)


def is_plain_npmle(model: object) -> bool:
    """Say whether this is ``NPMLE()``, which other models take for having no estimator."""
    return (
        isinstance(model, NPMLE)
        and model.start is None
        and options_of(model) == options_of(NPMLE())
    )


def _fit_truncated(data: Lifetimes, options: NpmleOptions, saved: Record | None) -> TruncatedFit:
    table = WindowTable.of(data, options.given)
    if saved is None:
        return TruncatedFit(data, table, *solve_truncated(table, options))
    curve, outcome = read_solved(saved)
    is_sound = np.array_equal(curve.support, table.support) and curve.mass.all()
    saved.require("curve", is_sound, "have a mass at each failure")
    return TruncatedFit(data, table, curve, outcome, read_history(saved))


@register
class MultiplicativeNPMLE(DiscreteEstimator):
    r"""The NPMLE when some lifetimes are seen only after multiplication by a uniform factor.

    In ``fit(time, event)`` an `event` of 1 marks a whole lifetime X, and 0 marks U X, with U
    uniform on (0, 1) and unobserved [1]_. Times must be positive.

    Parameters
    ----------
    method : {"auto", "newton", "hybrid", "icm", "em"}
        As for `NPMLE`; "auto" is "newton".
    tol : float
        The solver stops when its error is at most `tol` times the total weight.
    max_iter : int, optional
        By default 500 for "newton", and 100,000 for the others.

    Attributes
    ----------
    support_ : ndarray of shape (k, 2)
        The observed times that carry mass, each as an interval with equal ends.
    mass_ : ndarray of shape (k,)
        Their probabilities.
    log_likelihood_ : float
        The maximised log-likelihood.
    method_ : str
        The method used.
    convergence_ : Convergence
        Its ``gap`` bounds the log-likelihood's distance from its maximum.

    Notes
    -----
    A whole lifetime contributes its mass :math:`p_j`, and a multiplied one z the density
    :math:`\sum_{x_j \ge z} p_j / x_j`. Between two observed times the derivative towards a point
    mass falls like 1 / x, so the gap, taken over the observed times, covers every distribution.

    References
    ----------
    .. [1] Y. Vardi (1989). Multiplicative censoring, renewal processes, deconvolution and
       decreasing density: nonparametric estimation. Biometrika 76, 751-761.

    Examples
    --------
    >>> from shapehaz import MultiplicativeNPMLE
    >>> MultiplicativeNPMLE().fit([1, 3], [0, 0]).mass_.round(6)
    array([0.25, 0.75])
    """

    method_: str
    log_likelihood_: float
    convergence_: Convergence

    _TAKES = frozenset({Kind.NEGATIVE})  # which the solver refuses in its own terms

    def __init__(
        self,
        *,
        method: Literal["auto", "newton", "hybrid", "icm", "em"] = "auto",
        tol: float = 1e-9,
        max_iter: int | None = None,
    ) -> None:
        self.method = method
        self.tol = tol
        self.max_iter = max_iter

    plot = query(MultiplicativeFit.plot)

    def _options(self) -> NpmleOptions:
        return NpmleOptions.checked(self.method, self.tol, self.max_iter)

    def _fit(
        self, data: Lifetimes, options: NpmleOptions, saved: Record | None = None
    ) -> MultiplicativeFit:
        solved = solve_multiplicative(data, options) if saved is None else read_solved(saved)
        return MultiplicativeFit(data, *solved)
