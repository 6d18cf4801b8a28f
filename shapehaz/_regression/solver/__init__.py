"""The coefficients and the baseline of a proportional hazards model.

`fitting` chooses a criterion for the `rows`, `newton` climbs it, and `separation` finds the
coefficients that are infinite. The criteria are Cox's in `partial`, a free baseline for intervals
in `increments`, and in `shaped` a baseline that a hazard's solver fits to weighted `tables`. The
last two take their derivatives from `terms`, and the adaptive one its information from `sieve`.
`strata` has what follows from a solution in each stratum. `bands` fits exposures. `varying` fits
effects that change with time, to the likelihood of `binned`.
"""
