"""The adaptive hazard's solver: Bayesian model averaging on binned data. Read in this order:

1. `solution`: the entry point, from a table to a frozen solution.
2. `bins`: the data that every model shares.
3. `models`: the models, with every constant of the prior.
4. `posterior`: their average, and the draws from it, which rest on `normals`.
5. `curves`: from hazards on the bins to curves of a given shape, which go on past the data.
"""

from .curves import SHAPES
from .normals import N_DRAWS
from .solution import MODEL_NAMES, AdaptiveSolution, solve

__all__ = ["MODEL_NAMES", "N_DRAWS", "SHAPES", "AdaptiveSolution", "solve"]
