"""Cubic B-splines on even knots."""

import numpy as np

from .._util.typing import Floats, Ints

_PIECES = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


def b_splines(positions: Floats, n_splines: int) -> tuple[Ints, Floats]:
    """Return the first of the four splines that count at each position, and their values.

    The knots run from 0 to 1. Beyond those the splines go on in straight lines.
    """
    knots = positions * (n_splines - 3)
    first = knots.clip(0, n_splines - 4).astype(np.intc)
    x = knots - first
    inner = x.clip(0, 1)
    powers = np.array([x**0, x, inner * (2 * x - inner), inner**2 * (3 * x - 2 * inner)])
    return first, powers.T @ _PIECES
