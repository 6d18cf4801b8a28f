"""Small result objects."""

from typing import NamedTuple

from ._exceptions import ConvergenceWarning, warn
from ._typing import Values


class Convergence(NamedTuple):
    """How a fit ended, and the proof of how good it is."""

    converged: bool
    """Whether the stopping rule was met."""
    n_iter: int
    """The number of iterations; 0 for a closed form."""
    gap: float
    """An upper bound on the criterion's distance from its optimum."""


class ConfidenceInterval(NamedTuple):
    """Pointwise confidence limits, each with the shape of the query."""

    low: Values
    """The lower limits."""
    high: Values
    """The upper limits."""


class SignificanceResult(NamedTuple):
    """The outcome of a test."""

    statistic: Values
    """The test statistic."""
    pvalue: Values
    """The probability of a statistic at least as extreme under the null hypothesis."""


CLOSED_FORM = Convergence(True, 0, 0.0)


def warn_unless_converged(
    convergence: Convergence, remedy: str = "Raise max_iter, or tol if that does not help."
) -> None:
    if not convergence.converged:
        warn(
            f"The fit did not converge in {convergence.n_iter} iterations. The estimate is valid, "
            f"and its criterion is within {convergence.gap:.3g} of the optimum. {remedy}",
            ConvergenceWarning,
        )
