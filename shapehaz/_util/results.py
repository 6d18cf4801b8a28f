"""Small result objects."""

from typing import Any, NamedTuple, Self

import numpy as np

from .exceptions import ConvergenceWarning, warn
from .records import Record
from .typing import Values


class Convergence(NamedTuple):
    """Whether a fit's solver converged, and a bound on the solver's error.

    That error is numerical. It is not the statistical error, which the intervals show.

    Examples
    --------
    >>> import shapehaz as sh
    >>> found = sh.NPMLE().fit(sh.datasets.load("cosmesis")).convergence_
    >>> print(found.converged, found.gap < 1e-6)
    True True
    """

    converged: bool
    """Whether the stopping rule was met."""
    n_iter: int
    """The number of iterations; 0 for a closed form."""
    gap: float
    """An upper bound on how far the criterion, such as the log-likelihood, is from its optimum."""


class ScopedConvergence(Convergence):
    """A regression's `Convergence`, which also says what its ``gap`` proves.

    Examples
    --------
    >>> import shapehaz as sh
    >>> data, arm = sh.datasets.load("gbsg"), sh.datasets.labels("gbsg")
    >>> sh.ProportionalHazards().fit(data, covariates={"arm": arm}).convergence_.scope
    'all'
    """

    scope: str
    """With "all" the gap bounds the distance to the maximum. With "baseline" it does so for the
    baseline at these coefficients, and adds an estimate of what they have left to gain. With
    "none" nothing is maximised, and the gap is ``inf``."""

    @classmethod
    def of(cls, converged: bool, n_iter: int, gap: float, scope: str) -> Self:
        """Make one from its four attributes.

        Parameters
        ----------
        converged : bool
            Whether the stopping rule was met.
        n_iter : int
            The number of iterations.
        gap : float
            The bound on the distance from the optimum.
        scope : {"all", "baseline", "none"}
            What that bound covers.

        Returns
        -------
        ScopedConvergence
            A tuple of the first three, with the scope as an attribute.
        """
        convergence = cls(bool(converged), n_iter, float(gap))
        convergence.scope = scope
        return convergence

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, scope={self.scope!r})"


class ConfidenceInterval(NamedTuple):
    """The two ends of a pointwise interval, each with the shape of the query.

    From `AdaptiveHazard` it is a Bayesian credible interval, and otherwise a confidence interval.

    Examples
    --------
    >>> import shapehaz as sh
    >>> sh.ParametricHazard().fit(sh.datasets.load("gbsg")).survival_interval(1000)
    ConfidenceInterval(low=0.6..., high=0.7...)
    """

    low: Values
    """The lower ends."""
    high: Values
    """The upper ends."""

    def __repr__(self) -> str:
        return _with_plain_numbers(self)


class CalibratedInterval(ConfidenceInterval):
    """A `ConfidenceInterval` that also names the distribution of its critical value.

    Examples
    --------
    >>> import shapehaz as sh
    >>> sh.NPMLE().fit(sh.datasets.load("gbsg")).confidence_interval(1000).calibration
    'chi-squared'
    """

    calibration: str
    """Either "chi-squared" or "banerjee-wellner"."""

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, calibration={self.calibration!r})"


class Forecast(NamedTuple):
    """The failures to come among units that are now running.

    For one horizon these are a float and two integers, and for several they are arrays of those.

    Examples
    --------
    Of 100 new air conditioners, this many will fail in their first 10 hours:

    >>> import shapehaz as sh
    >>> fit = sh.ParametricHazard("exponential").fit(sh.datasets.load("aircraft"))
    >>> expected, low, high = fit.forecast([0] * 100, 10)
    >>> print(f"{expected:.1f}, between {low} and {high}")
    10.2, between 5 and 17
    """

    expected: Any
    """The expected number of failures."""
    low: Any
    """The lower end of the prediction interval."""
    high: Any
    """The upper end of the prediction interval."""


class Replacement(NamedTuple):
    """The cheapest policy of replacing a unit at an age, or on failure if that comes first.

    Examples
    --------
    >>> import shapehaz as sh
    >>> fit = sh.ParametricHazard("weibull").fit([6, 8, 9, 10, 11, 12, 14])
    >>> best = fit.optimal_replacement(1, 10)
    >>> print(f"{best.age:.1f}", best.run_to_failure)
    5.2 False
    """

    age: float
    """The age, which is ``inf`` if running to failure is best."""
    cost_rate: float
    """The long-run cost per unit of time."""

    @property
    def run_to_failure(self) -> bool:
        """Whether no planned replacement pays."""
        return self.age == np.inf


class SignificanceResult(NamedTuple):
    """The outcome of a test.

    Examples
    --------
    >>> import shapehaz as sh
    >>> sh.constant_hazard_test(sh.datasets.load("aircraft"))
    SignificanceResult(statistic=-2.57..., pvalue=0.0100...)
    """

    statistic: Values
    """The test statistic."""
    pvalue: Values
    """The probability of a statistic at least as extreme under the null hypothesis."""

    def __repr__(self) -> str:
        return _with_plain_numbers(self)


class LogRankResult(SignificanceResult):
    """The `SignificanceResult` of a comparison of groups.

    Examples
    --------
    >>> import shapehaz as sh
    >>> data, arm = sh.datasets.load("gbsg"), sh.datasets.labels("gbsg")
    >>> result = sh.logrank_test(data, groups=arm)
    >>> print(f"{result.statistic:.2f} on {result.df} df, {result.excess['hormone']:.1f}")
    8.56 on 1 df, -24.7
    """

    df: int
    """The degrees of freedom of the chi-squared statistic."""
    excess: dict[str, float]
    """Each group's observed failures minus those expected if all groups had the same hazard."""


class ProportionalityResult(SignificanceResult):
    """The `SignificanceResult` of a test that all hazard ratios stay the same with age.

    Examples
    --------
    >>> import shapehaz as sh
    >>> data, arm = sh.datasets.load("gbsg"), sh.datasets.labels("gbsg")
    >>> result = sh.ProportionalHazards().fit(data, covariates={"arm": arm}).proportionality_test()
    >>> print(list(result.by_covariate), result.pvalue < 0.05)
    ['arm'] False
    """

    by_covariate: dict[str, SignificanceResult]
    """The same test of each covariate alone."""


CLOSED_FORM = Convergence(True, 0, 0.0)


def _with_plain_numbers(result: ConfidenceInterval | SignificanceResult) -> str:
    """Write a result without NumPy's ``np.float64(...)`` around each number."""
    values = (x.item() if isinstance(x, np.generic) else x for x in result)
    fields = (f"{name}={x!r}" for name, x in zip(result._fields, values, strict=True))
    return f"{type(result).__name__}({', '.join(fields)})"


def read_convergence(record: Record) -> Convergence:
    gap = record.number("gap", 0, is_finite=False)
    return Convergence(record.flag("converged"), record.count("n_iter"), gap)


def warn_unless_converged(
    convergence: Convergence, remedy: str = "Raise max_iter, or tol if that does not help."
) -> None:
    if not convergence.converged:
        warn(
            f"The fit did not converge in {convergence.n_iter} iterations. The estimate is valid, "
            f"and its criterion is within {convergence.gap:.3g} of the optimum. {remedy}",
            ConvergenceWarning,
        )
