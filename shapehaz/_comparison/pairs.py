"""Inference on two groups at a time: intervals for differences, and adjusted p-values."""

from typing import NamedTuple

import numpy as np

from .._util.typing import Floats


class Estimates(NamedTuple):
    estimate: Floats
    low: Floats
    high: Floats

    def minus(self, other: "Estimates", correlation: Floats | float = 0.0) -> "Estimates":
        """Add the distances to the ends as errors add, which keeps each term's skewness.

        That is Newcombe's method. For two of Wald's intervals it gives Wald's.
        """

        def joint(own: Floats, others: Floats) -> Floats:
            # As a sum of squares, which no rounding can make negative.
            return np.hypot(own - correlation * others, np.sqrt(1 - correlation**2) * others)

        difference = self.estimate - other.estimate
        below = joint(self.estimate - self.low, other.high - other.estimate)
        above = joint(self.high - self.estimate, other.estimate - other.low)
        return Estimates(difference, difference - below, difference + above)


def holm(pvalues: Floats) -> Floats:
    """Adjust p-values, so that the chance of any false rejection is at most the level."""
    order = np.argsort(pvalues)
    adjusted = np.empty_like(pvalues)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(order.size, 0, -1))
    return np.minimum(adjusted, 1)
