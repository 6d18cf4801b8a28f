"""Fitted laws.

`law` has what any of them answers, `sample` the fit to one sample, and `counts` those to
exposures and repairs. `regression` and `subject` are for covariates.
"""
