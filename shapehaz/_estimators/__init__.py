"""What the public estimators share. Each checks its options, calls a solver and holds a fit.

`model` has their parameters, `estimator` the methods that they pass on to the fit, and `registry`
the list from which the command, `loading` and the shared tests learn of them.
"""
