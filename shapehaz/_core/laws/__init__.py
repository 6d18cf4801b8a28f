"""The named laws of lifetime, and their log-likelihood.

Read in this order:

1. `formulas`: each law's cumulative hazard and log hazard, with their derivatives. `gamma` has
   the incomplete gamma function for one of them.
2. `sums`: the passes over many times.
"""

from ._laws import *  # noqa: F403
