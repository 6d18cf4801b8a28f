"""The coefficients and the baseline of a proportional hazards model.

`fitting` chooses a criterion for the `rows`, `newton` climbs it, and `separation` finds the
coefficients that are infinite. The criteria are Cox's in `partial`, a free baseline for intervals
in `increments`, a step or convex one in `shaped`, and an adaptive one in `marginal`. A hazard's
solver fits the last two to weighted `tables`. All but Cox's take their derivatives from `terms`,
and the adaptive one its information from `sieve`.
`strata` has what follows from a solution in each stratum. `bands` fits exposures. `varying` fits
effects that change with time, to the likelihood of `binned`.
"""
