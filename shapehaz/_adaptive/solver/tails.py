"""The member of a named law that each curve is nearest to, over the later half of the failures."""

import numpy as np

from ..._curves.laws import Law, LawCurve
from ..._curves.power import PowerCurve
from ..._curves.tail import LARGEST_PARAMETER, TailedCurve
from ..._util.typing import Floats
from .bins import Bins
from .curves import LAST_STRETCH

_LEVELS = np.linspace(0.5, 1, 7)  # shares of the failures
_ROUNDS, _NUDGE, _SETTLED = 30, 1e-6, 1e-6
_RIDGE = 0.003  # a slight penalty on the shape, so that it has a best value for any curve
_LOG_SHAPES = 4.5  # so a shape lies between 0.01 and 90


def late_edges(bins: Bins, unit: float, end: float) -> Floats:
    """Return the ends of a few stretches: halfway between even in failures, and even in time."""
    first = min(bins.quantile(_LEVELS)[0], bins.end - LAST_STRETCH * (bins.end - bins.origin))
    by_failures = np.append(bins.quantile(_LEVELS[:-1]) * unit, end).clip(max=end)
    by_failures[0] = first * unit
    return np.asarray(np.asarray(by_failures + np.linspace(first * unit, end, _LEVELS.size)) / 2)


def with_tail(curves: PowerCurve, law: Law, edges: Floats) -> TailedCurve:
    """Fit the logarithms of the hazard's integrals between the edges, by least squares.

    This is Levenberg and Marquardt's method, on all the curves at once.
    """
    clock = law.clock(curves.start * curves.unit, edges.item(-1))
    rises = np.diff(curves.cumulative(edges), axis=0).reshape(edges.size - 1, -1)
    targets = np.log(rises.clip(1e-100, 1e100))
    bounds = np.array([[LARGEST_PARAMETER], [_LOG_SHAPES if law.reads_log_time else 100]])

    def laws(x: Floats) -> LawCurve:
        shapes = np.exp(x[1] * law.has_shape) if law.reads_log_time else x[1]
        return LawCurve(law, clock, x[0], shapes)

    def misfit(x: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            own = np.nan_to_num(np.diff(laws(x).cumulative(edges), axis=0), nan=1e300)
        return np.vstack([np.log(own.clip(1e-300, 1e300)) - targets, _RIDGE * x[1]])

    x, damping = np.zeros((2, targets.shape[1])), np.full(targets.shape[1], 1e-3)
    errors = misfit(x)
    for _ in range(_ROUNDS):
        slopes = np.array([misfit(x + step[:, None]) - errors for step in _NUDGE * np.eye(2)])
        slopes /= _NUDGE
        normal = np.einsum("ipk,jpk->kij", slopes, slopes) + damping[:, None, None] * np.eye(2)
        gradient = np.einsum("ipk,pk->ki", slopes, errors)
        trial = (x - np.linalg.solve(normal, gradient[..., None])[..., 0].T).clip(-bounds, bounds)
        if np.abs(trial - x).max() < _SETTLED:
            break
        found = misfit(trial)
        is_better = (found**2).sum(axis=0) < (errors**2).sum(axis=0)
        x, errors = np.where(is_better, trial, x), np.where(is_better, found, errors)
        damping = np.where(is_better, np.maximum(damping / 5, 1e-9), 10 * damping)
    fitted = laws(x.reshape(2, *curves.tail.shape))
    return TailedCurve(curves, fitted.starting_at(edges.item(-1)))
