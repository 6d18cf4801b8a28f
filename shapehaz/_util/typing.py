"""Type aliases."""

from typing import TypeAlias

import numpy as np

from .._core.arrays import Flags as Flags
from .._core.arrays import Floats as Floats
from .._core.arrays import Indices as Indices
from .._core.arrays import Ints as Ints

# What a query returns: a scalar for a scalar, else an array of the argument's shape.
Values: TypeAlias = np.float64 | Floats
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
