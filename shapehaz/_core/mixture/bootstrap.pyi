import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Indices, Ints

def weighted_error(
    lower: Ints,
    upper: Ints,
    weight: Floats,
    mass: Floats,
    importance: Floats,
    draws: NDArray[np.int64],
    row_of_subject: Indices | None,
    tol: float,
    max_iter: int,
) -> tuple[float, float]: ...
