"""The warning that weights count subjects, where they may have been meant otherwise."""

from .._util.exceptions import CoverageWarning, warn
from .lifetimes import Lifetimes
from .samples import has_whole_weights

_ELSEWHERE = "ProportionalHazards and logrank_test allow for those, with robust=True."


def warn_of_fractional_weights(data: Lifetimes, advice: str = _ELSEWHERE) -> None:
    """Call this before an interval or a test. `advice` must name the argument `robust`."""
    if not has_whole_weights(data):
        warn(
            "The weights are taken as numbers of subjects, but some are fractional. If they are "
            f"sampling or propensity weights, intervals and p-values are wrong. {advice}",
            CoverageWarning,
        )
