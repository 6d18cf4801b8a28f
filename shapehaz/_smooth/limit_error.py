"""The error of the kernel estimate in the white-noise model behind its normal limit.

As the bandwidth shrinks, this error tends to the root of the squared bias plus the variance in
Groeneboom and Jongbloed's (3.3). That variance is too large for real samples wherever the hazard
is nearly flat, because the monotone fit has by then averaged over more than a bandwidth.
"""

import numpy as np

from .._core.pava import isotonic
from .._curves.kernel import KernelCurve
from .._step.least_squares import cusum_slopes
from .._step.pilot import MIDDLES, Pilot
from .._typing import Floats

_CELLS = 256
_DRAWS = 200


def root_mean_square_error(
    curve: KernelCurve, pilot: Pilot, increasing: bool, penalty: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Return a grid on the curve's own scale of time, and the error there."""
    edges = np.linspace(0, 1, _CELLS + 1)
    middles, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    first, totals, weights = isotonic(pilot.hazard(middles) * widths, widths, increasing)
    truth = np.repeat(np.maximum(totals / weights, 0), np.diff(first, append=_CELLS))
    # The stream is fixed: these draws are a quadrature rule, not a resample of the data.
    noise = np.random.default_rng(0).standard_normal((_DRAWS, _CELLS))
    noise *= np.sqrt(np.interp(middles, MIDDLES, pilot.variance) * widths)

    grid = np.linspace(0, 1, 65)
    target, squares = np.interp(grid, middles, truth), np.zeros(grid.size)
    for rises in truth * widths + np.concatenate([noise, -noise]):
        steps = cusum_slopes(edges, rises, increasing, penalty, 1)
        squares += (KernelCurve(steps, curve.bandwidths).hazard(grid) - target) ** 2
    return grid, np.sqrt(squares / (2 * _DRAWS))
