"""Laplace's approximation for many small models of the log hazard, on one set of bins.

Read in this order:

1. `design`: one model, as a few dense columns and perhaps a banded B-spline basis.
2. `binned`: the log-likelihood of the bins, with its derivatives. `binned_intervals` adds rows in
   intervals.
3. `laplace`: the posterior mode, the evidence and the draws of each model of a family.
4. The kinds of family: `linear`, whose columns come from `bases`; `learned`; and `competing`,
   which sums `causes`.
5. `projection`: the nearest curve of a given shape; `tails`: the quantiles of the draws; and
   `powers`: a curve's values between the bins.
"""
