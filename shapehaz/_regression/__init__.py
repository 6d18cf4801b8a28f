"""Proportional hazards, and the comparison of groups.

Read in this order:

1. `estimator`, the public class, over `covariates` and `rows`: from a user's columns to a matrix.
2. `fitting`, which chooses a criterion, and `newton`, which climbs it in the coefficients.
3. The criteria: `partial` is Cox's, `increments` has a free baseline for intervals, and `shaped`
   has a baseline estimator's, fitted to `tables`. The last two take derivatives from `terms`.
4. `curves`: the fit for one subject, whose limits `uncertainty` widens.
5. `logrank` and `proportionality`: the tests.
"""
