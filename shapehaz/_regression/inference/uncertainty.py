"""How the error in the coefficients carries over to a subject's curve.

When the coefficients rise by d, the fitted log baseline at t falls by m(t)'d. For exact times m
is the mean covariate of those at risk. So a subject's log hazard has the error (x - m(t))'d, on
top of the independent error that the baseline would have if the coefficients were known.
"""

from typing import NamedTuple

import numpy as np

from ..._util.typing import Floats


class CoefficientError(NamedTuple):
    """The standard errors that the coefficients give to one subject's curves, in logarithms.

    The methods take the baseline's cumulative hazard.
    """

    nodes: Floats
    distances: Floats  # x - m on each stretch
    covariance: Floats

    def of_hazard(self, cumulative: Floats) -> Floats:
        """Join the stretches' errors, so that a very short stretch is felt only on itself."""
        widths, errors = np.diff(self.nodes), self._errors(self.distances)
        joints = np.convolve(widths * errors, [1, 1]) / np.convolve(widths, [1, 1])
        between = np.arange(1, self.nodes.size)
        points = np.insert(self.nodes, between, self.nodes[:-1] + widths / 2)
        return np.asarray(np.interp(cumulative, points, np.insert(joints, between, errors)))

    def of_cumulative(self, cumulative: Floats) -> Floats:
        reach = np.clip(cumulative, self.nodes[1], self.nodes[-1])[:, None]
        shares = np.diff(np.minimum(self.nodes, reach)) / reach
        return self._errors(shares @ self.distances)

    def _errors(self, distances: Floats) -> Floats:
        variances = np.sum(distances @ self.covariance * distances, axis=1)
        return np.asarray(np.sqrt(np.maximum(variances, 0)))
