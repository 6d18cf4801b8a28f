"""Sums by index."""

import numpy as np

from .typing import Floats, Indices


def totals(index: Indices, terms: Floats, size: int = 0) -> Floats:
    """Sum the terms that have each index."""
    return np.bincount(index, terms, size).astype(float, copy=False)
