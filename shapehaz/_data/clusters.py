"""The options of a robust variance, as the regression and the comparisons of groups take them."""

from typing import Any

import numpy as np

from .._util.typing import Flags
from .covariates import Labels


def check_robust(robust: object, cluster: Any = None) -> bool | None:
    """Return `robust` as a plain bool, or None if it was left out."""
    if not isinstance(robust, bool | np.bool_ | None):
        raise TypeError(f"robust must be True, False or None, not {robust!r}.")
    if cluster is not None and robust is not None and not robust:
        raise ValueError("cluster is used only for robust errors, so robust must not be False.")
    return None if robust is None else bool(robust)


def read_clusters(cluster: Any, is_kept: Flags) -> Labels:
    """Check the labels of all the rows, and keep the levels of the rows that are kept."""
    labels = Labels.combined("cluster", cluster).among("cluster", is_kept)
    if len(labels.levels) < 2:
        raise ValueError(
            f"cluster is {labels.levels[0]!r} in every row. Robust errors come from how clusters "
            "differ, so they need many."
        )
    return labels
