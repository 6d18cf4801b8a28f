"""The interval for a difference of two estimates, from the intervals of each."""

from typing import NamedTuple

import numpy as np

from .._util.typing import Floats


class Estimates(NamedTuple):
    estimate: Floats
    low: Floats
    high: Floats

    def minus(self, other: "Estimates", correlation: Floats | float = 0.0) -> "Estimates":
        """Add the distances to the ends in quadrature, which keeps each term's skewness.

        That is Newcombe's method. From two Wald intervals it gives the Wald interval.
        """

        def joint(own: Floats, others: Floats) -> Floats:
            # As a sum of squares, which no rounding can make negative.
            return np.hypot(own - correlation * others, np.sqrt(1 - correlation**2) * others)

        difference = self.estimate - other.estimate
        below = joint(self.estimate - self.low, other.high - other.estimate)
        above = joint(self.high - self.estimate, other.estimate - other.low)
        return Estimates(difference, difference - below, difference + above)
