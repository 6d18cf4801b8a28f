"""Plug-in bandwidths, as shares of the window."""

from typing import NamedTuple

import numpy as np

from ..._util.typing import Floats
from .pilot import MIDDLES, Pilot

_CANDIDATES = np.geomspace(1e-4, 1, 400)
_LOCAL_GRID = np.linspace(0, 1, 33)


class Smoother(NamedTuple):
    """The constants of a smoother's asymptotic error."""

    roughness: float  # the integral of K**2
    second_moment: float
    end_bias: float  # the integrated squared bias at an end, in units of slope**2 * bandwidth**3


TRIWEIGHT = Smoother(350 / 429, 1 / 9, 0.00216148)
# Penalising the derivative smooths with the kernel exp(-|z|) / 2.
FIXED_ENDS = Smoother(1 / 4, 2, 0)
FREE_ENDS = Smoother(1 / 4, 2, 1 / 2)


def global_bandwidth(pilot: Pilot, smoother: Smoother) -> float:
    """Minimise the asymptotic integrated squared error, which gives Groeneboom and Jongbloed's
    (3.5), with a term added for the bias of a smoother that flattens the ends.
    """
    curvature = np.mean(pilot.hazard.deriv(2)(MIDDLES) ** 2)
    end_slopes = np.sum(pilot.hazard.deriv()(np.array([0.0, 1.0])) ** 2)
    error = (
        smoother.roughness * pilot.variance.mean() / _CANDIDATES
        + smoother.second_moment**2 / 4 * curvature * _CANDIDATES**4
        + smoother.end_bias * end_slopes * _CANDIDATES**3
    )
    return float(_CANDIDATES[error.argmin()]) if pilot.failures else 1.0


def local_bandwidths(pilot: Pilot) -> Floats:
    """Return (3.4) on an even grid, held within a factor of 2 of the global bandwidth.

    The formula is infinite wherever the pilot's curvature changes sign.
    """
    overall = global_bandwidth(pilot, TRIWEIGHT)
    variance = TRIWEIGHT.roughness * np.interp(_LOCAL_GRID, MIDDLES, pilot.variance)
    bias = (TRIWEIGHT.second_moment * pilot.hazard.deriv(2)(_LOCAL_GRID)) ** 2
    optimal = (variance / (bias + variance / (4 * overall) ** 5 + 1e-300)) ** (1 / 5)
    return np.asarray(np.clip(optimal, overall / 2, 2 * overall))
