"""Weights that may not count subjects: the warning of that, and what uneven ones cost."""

import numpy as np

from .._util.exceptions import CoverageWarning, warn
from .._util.typing import Floats
from .lifetimes import Lifetimes
from .samples import has_whole_weights

LARGEST_DESIGN_EFFECT = 1.25  # the weights' standard deviation is then half of their mean
# By Edgeworth's expansion, a score as skewed as N lifetimes adds about 1/N to the size of a 5%
# test, and more if the weights go with the lifetimes. This many failures keep that near 1%.
FEWEST_IF_UNEVEN = 200
_ELSEWHERE = "ProportionalHazards and logrank_test allow for those, with robust=True."


def warn_of_fractional_weights(data: Lifetimes, advice: str = _ELSEWHERE) -> None:
    """Call this before an interval or a test. `advice` must name the argument `robust`."""
    if not has_whole_weights(data):
        warn(
            "The weights are taken as numbers of subjects, but some are fractional. If they are "
            f"sampling or propensity weights, intervals and p-values are wrong. {advice}",
            CoverageWarning,
        )


def effective_size(weights: Floats) -> float:
    """Return the number of equally weighted rows whose sum would be as skewed.

    A few large weights make it far smaller than Kish's, which matches only the variance.
    """
    sizes = weights / weights.max()
    return float(np.sum(sizes**2) ** 3 / np.sum(sizes**3) ** 2)
