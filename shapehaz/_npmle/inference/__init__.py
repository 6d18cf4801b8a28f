"""Intervals and bands for the NPMLE.

`profiles` and `entry_profile` have the likelihood ratio, which `multipliers` traces and whose
limit law `calibration` chooses. `band` is the bootstrap, and `identifiability` finds where
delayed entry leaves the estimate undetermined.
"""
