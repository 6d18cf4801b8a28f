"""An undersmoothed line through the observed rates, which the kernel fit's intervals use."""

from typing import NamedTuple, Self

import numpy as np

from .._data.risk_table import RiskTable
from .._util.typing import Floats

# Even, and finer towards the start. Just short of round shares, where whole times would fall.
_EDGES = np.union1d(np.geomspace(1e-12, 1 / 32, 500), np.linspace(0, 1, 1025)) * (1 - 1e-9)
_FEWEST_FAILURES = 10  # that a kernel is allowed to reach, however near to age 0
_TIMES_AT_ONCE = 200


class LocalRates(NamedTuple):
    """Bins with some exposure, in a time scale on which the window is [0, 1]."""

    middles: Floats
    widths: Floats
    failures: Floats
    exposure: Floats
    age_at_start: float

    @classmethod
    def of(cls, table: RiskTable, upper: float) -> Self:
        span = upper - table.start
        failures, exposure = table.binned(table.start + span * _EDGES)
        columns = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(_EDGES), failures, exposure
        middles, widths, failures, exposure = (column[exposure > 0] for column in columns)
        return cls(middles, widths, failures, exposure / (span / table.unit), table.start / span)

    def line_at(self, x: Floats, bandwidth: Floats) -> Floats:
        """Return rows of the line's value at x, and its variance for a unit hazard."""
        narrowed, result = self._undersmoothed(x, bandwidth), np.empty((2, x.size))
        for first in range(0, x.size, _TIMES_AT_ONCE):
            part = slice(first, first + _TIMES_AT_ONCE)
            z = (x[part, None] - self.middles) / narrowed[part, None]
            weights = _line_weights(z, np.maximum(1 - z * z, 0) ** 3 * self.exposure)
            result[0, part] = np.maximum(weights @ (self.failures / self.exposure), 0)
            result[1, part] = weights**2 @ (1 / self.exposure)
        return result

    def _undersmoothed(self, x: Floats, bandwidth: Floats) -> Floats:
        """Narrow the kernel until its bias is negligible.

        Near age 0 a hazard is often a power of the age, whose curvature no polynomial pilot sees.
        So the kernel also stays within a share of the age, which shrinks as the failures grow.
        """
        if not self.middles.size:
            return bandwidth
        counts = np.cumsum(self.failures)
        narrowed = bandwidth * max(counts[-1], 1) ** (-1 / 12)
        share = np.minimum(1.8 * np.maximum(np.interp(x, self.middles, counts), 1) ** -0.2, 1)
        enough = self.middles[counts[:-1].searchsorted(_FEWEST_FAILURES)]
        narrowed = np.minimum(narrowed, np.maximum(share * (x + self.age_at_start), enough))
        return np.asarray(np.maximum(narrowed, 4 * np.interp(x, self.middles, self.widths)))


def _line_weights(z: Floats, kernel: Floats) -> Floats:
    """Return the weights that give a weighted line's value at z = 0, for each row.

    A weighted mean would be biased by the slope wherever the exposure is lopsided.
    """
    mass = kernel.sum(axis=1, keepdims=True)
    kernel = kernel / np.where(mass > 0, mass, np.nan)
    mean = (kernel * z).sum(axis=1, keepdims=True)
    variance = (kernel * (z - mean) ** 2).sum(axis=1, keepdims=True)
    return np.asarray(kernel * (1 - mean * (z - mean) / (variance + 1e-12)))
