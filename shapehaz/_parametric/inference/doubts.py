"""Where likelihood-ratio intervals hold less often than they claim."""

from ..._util.exceptions import CoverageWarning, warn
from ..solver.likelihood import Likelihood

_FEWEST_FAILURES = 5  # for each parameter of a law


def warn_of_few_failures(
    likelihood: Likelihood, n_subjects: float, n_coefficients: int = 0
) -> None:
    count = likelihood.n_failures
    if likelihood.law.has_shape and count < _FEWEST_FAILURES * (1 + n_coefficients):
        warn(
            f"With only {count:g} failure{'s' * (count != 1)}, 95% likelihood-ratio intervals may "
            "hold only 80% to 90% of the time. Ask for a higher confidence_level.",
            CoverageWarning,
        )
