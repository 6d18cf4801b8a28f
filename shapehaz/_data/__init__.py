"""The data: `Lifetimes`, its rules, and the tables that solvers start from.

`store` takes, sorts and joins columns, and only `lifetimes` knows which those are. `rules` and
`float_noise` check and clean them, and `kinds` says what a sample holds that not every estimator
takes. `risk_table` is the table of failures and exposure by cell, which knows of no subjects.
"""
