"""The nonparametric maximum likelihood estimate of a distribution, after Wellner and Zhan.

Read in this order:

1. `estimator` and `multiplicative`, the public classes, over `base`.
2. What they solve: `closed_forms`, a `table` of cells, or under delayed entry `increments`, whose
   weak points `fragility` finds.
3. `limits`, which inverts the profiles of `intervals` and `entry_profile`. Those are traced by
   `pulls`, and `calibration` chooses their cutoff.
4. `band`: the bootstrap.
"""
