"""Root finding."""

from collections.abc import Callable

import numpy as np

from .typing import Floats


def invert_increasing(
    function: Callable[[Floats], Floats],
    derivative: Callable[[Floats], Floats],
    target: Floats,
    low: Floats,
    high: Floats,
) -> Floats:
    """Solve function(x) = target within brackets, by Newton's steps or else by bisection."""
    x = (low + high) / 2
    for _ in range(200):
        excess = function(x) - target
        low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = x - excess / derivative(x)
        following = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        is_settled = (np.abs(following - x) <= 1e-13 * x) | (np.abs(excess) <= 1e-15 * target)
        x = following
        if is_settled.all():
            break
    return x


def solve_outwards(excess: Callable[[float], float], guess: float, rtol: float = 1e-8) -> float:
    """Find the positive root of an increasing function that is negative at 0."""
    from scipy.optimize import brentq

    low, high = 0.0, guess
    while excess(high) < 0:
        if high > 1e150:  # with next to no weight, no multiplier is too large
            return high
        low, high = high, 4 * high
    return float(brentq(excess, low, high, xtol=1e-12 * guess, rtol=rtol))
