"""Type aliases."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Floats as Floats
from .._core.arrays import Indices as Indices
from .._core.arrays import Ints as Ints

Flags: TypeAlias = NDArray[np.bool_]
# What a query returns: a scalar for a scalar, else an array of the argument's shape.
Values: TypeAlias = np.float64 | Floats
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
