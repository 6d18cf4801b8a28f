"""The adaptive hazard's solver: Bayesian model averaging on binned data. Read in this order:

1. `solution`: the entry point, from a table to an immutable solution.
2. `grouping` and `bins`: the data that every model shares.
3. `models`: the models, with every constant of the prior.
4. `posterior`: their average, and the draws from it, which rest on `normals`.
5. `stretches`: the one adjustment to those draws.
6. `curves`: from hazards on the bins to curves of a given shape, which go on past the data.
7. `tails`: a named law that takes over there instead.
"""

from .solution import MODEL_NAMES, AdaptiveOptions, AdaptiveSolution, ModelAverage, solve

__all__ = ["MODEL_NAMES", "AdaptiveOptions", "AdaptiveSolution", "ModelAverage", "solve"]
