"""The bands of a table of exposures, merged into as few as a reader takes in."""

from collections.abc import Mapping

import numpy as np

from .._util.typing import Floats


def pooled(bands: Mapping[str, Floats], most: int = 25) -> dict[str, Floats]:
    """Merge the rows of `actual_to_expected` in fives, or in a multiple of that."""
    size = bands["left"].size
    first = np.arange(0, size, 1 if size <= most else 5 * -(-size // (5 * most)))
    actual, expected = (np.add.reduceat(bands[name], first) for name in ("actual", "expected"))
    return {
        "left": bands["left"][first],
        "right": np.maximum.reduceat(bands["right"], first),
        "actual": actual,
        "expected": expected,
        "ratio": actual / np.where(expected > 0, expected, np.nan),
    }
