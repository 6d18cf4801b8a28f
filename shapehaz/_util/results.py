"""Small result objects."""

from typing import Any, NamedTuple, Self

import numpy as np

from .exceptions import ConvergenceWarning, warn
from .records import Record
from .typing import Values


class Convergence(NamedTuple):
    """How a fit ended, and the proof of how good it is."""

    converged: bool
    """Whether the stopping rule was met."""
    n_iter: int
    """The number of iterations; 0 for a closed form."""
    gap: float
    """An upper bound on the criterion's distance from its optimum."""


class ScopedConvergence(Convergence):
    """A regression's `Convergence`, which also says what its ``gap`` proves."""

    scope: str
    """With "all" the gap bounds the distance to the maximum. With "baseline" it does so for the
    baseline at these coefficients, and adds an estimate of what they have left to gain. With
    "none" nothing is maximised, and the gap is ``inf``."""

    @classmethod
    def of(cls, converged: bool, n_iter: int, gap: float, scope: str) -> Self:
        """Make one with its scope."""
        convergence = cls(bool(converged), n_iter, float(gap))
        convergence.scope = scope
        return convergence

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, scope={self.scope!r})"


class ConfidenceInterval(NamedTuple):
    """Pointwise confidence limits, each with the shape of the query."""

    low: Values
    """The lower limits."""
    high: Values
    """The upper limits."""


class CalibratedInterval(ConfidenceInterval):
    """A `ConfidenceInterval` that also names the limit law behind it."""

    calibration: str
    """Either "chi-squared" or "banerjee-wellner"."""

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, calibration={self.calibration!r})"


class Forecast(NamedTuple):
    """The failures to come among units that are now running.

    For one horizon these are a float and two integers, and for several they are arrays of those.
    """

    expected: Any
    """Their mean number."""
    low: Any
    """The lower end of the prediction interval."""
    high: Any
    """Its upper end."""


class Replacement(NamedTuple):
    """The cheapest policy of replacing a unit at an age, or on failure if that comes first."""

    age: float
    """The age, which is ``inf`` if running to failure is best."""
    cost_rate: float
    """The cost for each unit of time, in the long run."""

    @property
    def run_to_failure(self) -> bool:
        """Whether no planned replacement pays."""
        return self.age == np.inf


class SignificanceResult(NamedTuple):
    """The outcome of a test."""

    statistic: Values
    """The test statistic."""
    pvalue: Values
    """The probability of a statistic at least as extreme under the null hypothesis."""


class LogRankResult(SignificanceResult):
    """The `SignificanceResult` of a comparison of groups."""

    df: int
    """The degrees of freedom of the chi-squared statistic."""
    excess: dict[str, float]
    """Each group's failures, less those expected if all had one hazard."""


class ProportionalityResult(SignificanceResult):
    """The `SignificanceResult` of a test that all hazard ratios stay the same with age."""

    by_covariate: dict[str, SignificanceResult]
    """The same test of each covariate alone."""


CLOSED_FORM = Convergence(True, 0, 0.0)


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
