"""Fixed stand-ins for random draws, and the limits that a set of them gives."""

from collections.abc import Callable

import numpy as np

from .._util.typing import Floats
from .solver.normals import COEFFICIENTS, INITIAL_JUMP, N_DRAWS, normal_draws

_THINNEST_TAIL = 0.01  # that so few draws resolve
_POINTS_AT_ONCE = 30  # few enough for the draws at them to stay in the cache


def gamma_draws(shape: float, column: int) -> Floats:
    """Transform `normal_draws` by Wilson and Hilferty's cube."""
    root = 1 - 1 / (9 * shape) + normal_draws(column) / (3 * shape**0.5)
    return np.asarray(shape * np.maximum(root, 0.05) ** 3)


def log_limits(logs: Floats, level: float) -> Floats:
    """Return rows of the lower and upper limits, from a row of finite logarithms for each point.

    Tails that the draws are too few for are continued as a normal law's.
    """
    tail = max((1 - level) / 2, _THINNEST_TAIL)
    rank = tail * N_DRAWS - 0.5
    weights = np.maximum(1 - np.abs(np.arange(N_DRAWS) - rank) / (1.5 * rank**0.5 + 1), 0)
    limits = np.array([weights, weights[::-1]]) @ np.sort(logs, axis=1).T / weights.sum()
    if tail > (1 - level) / 2:
        stretch = _normal_quantile((1 - level) / 2) / _normal_quantile(tail) - 1
        limits += np.diff(limits, axis=0) * np.array([[-stretch / 2], [stretch / 2]])
    return limits


def limits_of(draws_at: Callable[[Floats], Floats], points: Floats, level: float) -> Floats:
    """Do the same for any quantity that is not negative, a few points at a time."""
    limits = np.empty((2, points.size))
    for first in range(0, points.size, _POINTS_AT_ONCE):
        part = slice(first, first + _POINTS_AT_ONCE)
        with np.errstate(divide="ignore", over="ignore"):
            # Beyond the logarithm of any float, so that 0 and inf come back as they were.
            logs = np.log(draws_at(points[part])).clip(-1e3, 1e3)
            limits[:, part] = np.exp(log_limits(logs, level))
    return limits


def _normal_quantile(p: float) -> float:
    from statistics import NormalDist

    return NormalDist().inv_cdf(p)
