"""The adjustment of the pairwise tests' p-values for their number."""

import numpy as np

from .._util.typing import Floats


def holm(pvalues: Floats) -> Floats:
    """Adjust p-values, so that the chance of any false rejection is at most the level."""
    order = np.argsort(pvalues)
    adjusted = np.empty_like(pvalues)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(order.size, 0, -1))
    return np.minimum(adjusted, 1)
