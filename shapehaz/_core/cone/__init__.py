"""Support reduction: maximises a concave criterion over a cone of hazards, with a proof.

It fits every convex hazard, and the step hazards of interval-censored data. Read in this order:

1. `support_reduction`: the outer loop, which scans for the gap and takes Newton steps.
2. `criterion`, and its kinds `likelihood`, `interval_likelihood` and `least_squares`.
   `expansion` has the loop of the first two.
3. `cone`: a hazard as a sum of generators at nodes.
4. `model` and `active_set`: the quadratic model, and its maximum over non-negative weights.
   `coupling` holds the curvature that intervals put between its pieces.
5. `step_cone` and `convex_cone`, the two kinds of cone; `free_knots`, `ratio_scan` and `sliding`,
   which place a convex hazard's knots.
6. `coarsen`, for warm starts, and `grid_reduction`, the papers' algorithm.
7. `sketch`, a cheap stand-in for `interval_likelihood` in the search for a turning point.
"""

from ._cone import *  # noqa: F403
