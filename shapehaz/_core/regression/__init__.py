"""The passes over the rows of a proportional hazards model.

Read in this order:

1. `columns`: the covariates in order and on one scale, and plain sums over them. `design` adds
   large factors to them, and `gram` holds a running sum of their outer products.
2. `risk_sets`: who is at risk when.
3. `partial`: Cox's partial likelihood, and `ties`, which has Efron's sums. `cholesky` solves for
   Newton's steps.
4. `concordance`: Harrell's count of the pairs that the risks put in order.
5. `pieces`: integrals of a baseline hazard, and of the ways in which it can change.
"""

from ._regression import *  # noqa: F403
