"""A rough polynomial estimate of the hazard, for the unknowns in the optimal tuning values."""

from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import Legendre

from ..._core.isotonic import isotonic
from ..._data.risk_table import RiskTable
from ..._util.typing import Floats

_BINS = 64
_HIGHEST_DEGREE = 7
MIDDLES = (np.arange(_BINS) + 0.5) / _BINS
_BASIS = np.polynomial.legendre.legvander(2 * MIDDLES - 1, _HIGHEST_DEGREE)


class Pilot(NamedTuple):
    """In a time scale on which the window is [0, 1]."""

    hazard: Legendre
    variance: Floats  # hazard / number at risk, at MIDDLES
    failures: float

    @classmethod
    def of(cls, table: RiskTable, upper: float) -> Self:
        """Fit the rates in even bins by weighted least squares, with the degree chosen by BIC."""
        failures, exposure = table.evenly_binned(upper, _BINS)
        total = float(failures.sum())
        if total == 0:
            return cls(Legendre([0], domain=[0, 1]), np.zeros(_BINS), 0.0)
        is_exposed = exposure > 0
        rates = np.divide(failures, exposure, out=np.zeros(_BINS), where=is_exposed)
        mean = total / exposure.sum()
        degrees = np.arange(1 + int(min(_HIGHEST_DEGREE, total / 4, is_exposed.sum() - 1)))

        level = np.full(_BINS, mean)
        for _ in range(2):  # the weights need the fit
            root = np.sqrt(exposure / level)
            orthonormal, triangle = np.linalg.qr(_BASIS[:, degrees] * root[:, None])
            scores = orthonormal.T @ (rates * root)
            merit = np.cumsum(scores**2) - max(np.log(total), 2) * degrees
            # Erring towards curvature costs some variance; erring away from it, far more bias.
            size = min(max(int(merit.argmax()) + 1, 4), degrees.size)
            coefficients = np.linalg.lstsq(triangle[:size, :size], scores[:size], rcond=None)[0]
            level = np.maximum(_BASIS[:, :size] @ coefficients, mean / 10)
        at_risk = np.interp(MIDDLES, MIDDLES[is_exposed], exposure[is_exposed]) * _BINS
        if table.has_late_entry:
            at_risk = np.maximum(at_risk, _without_rises(at_risk))
        return cls(Legendre(coefficients, domain=[0, 1]), level / at_risk, total)


def _without_rises(at_risk: Floats) -> Floats:
    """Average the numbers at risk wherever they rise.

    A fit pools the thin start of a cohort with what follows. Tuned to the first entrants alone,
    it would be bent and smoothed far into the stretch that is well measured.
    """
    first, totals, widths = isotonic(at_risk, np.ones(at_risk.size), False)
    return np.repeat(totals / widths, np.diff(first, append=at_risk.size))
