"""Adding an independent error to a confidence interval."""

import numpy as np

from .._util.typing import Floats

_WIDEST_SHARE = 2  # of a limit's log distance, that the other error is weighed against


def widened(limit: Floats, estimate: Floats, margin: Floats, is_upper: bool) -> Floats:
    """Add a margin to a limit's distance from the estimate, in squares of their logarithms."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        distance = np.fmin(np.abs(np.log(limit / estimate)), _WIDEST_SHARE)
        return limit * _growth(distance, margin, is_upper)


def narrowed(end: Floats, estimate: Floats, margin: Floats, is_upper: bool) -> Floats:
    """Return the end that `widened` takes to this one."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        squares = np.log(end / estimate) ** 2 - margin**2
        distance = np.fmin(np.sqrt(np.maximum(squares, 0)), _WIDEST_SHARE)
        return end / _growth(distance, margin, is_upper)


def _growth(distance: Floats, margin: Floats, is_upper: bool) -> Floats:
    growth = np.minimum(np.hypot(distance, margin) - distance, 600)
    return np.asarray(np.exp(growth if is_upper else -growth))
