"""Monotone step functions, in closed form.

Read in this order:

1. `pava`: the one pooling step. `fits` builds fits and the best turning point on it.
2. `likelihood_ratio`: tests and confidence intervals for one value of such a fit.
3. `triweight`: the sums that smooth it.
"""

from ._isotonic import *  # noqa: F403
