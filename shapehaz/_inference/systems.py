"""What follows from having only so many systems to show how they differ."""

from .._util.exceptions import CoverageWarning, warn
from .._util.limit_laws import student_critical_value

FEWEST_SYSTEMS = 20


def student_bound(n_systems: int, level: float) -> float:
    """Return the multiple of a standard error that was estimated from so many systems."""
    return student_critical_value(n_systems - 1, level)


def warn_of_few_systems(n_systems: int) -> None:
    if n_systems == 1:
        warn(
            "With one system the result holds only for that system, and assumes that its "
            "repairs are a Poisson process. Other systems may differ from it by far more.",
            CoverageWarning,
        )
    elif n_systems < FEWEST_SYSTEMS:
        warn(
            f"Only {n_systems} systems show how much systems differ, so 95% intervals may cover "
            "the truth under 90% of the time.",
            CoverageWarning,
        )
