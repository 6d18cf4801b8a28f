"""The adaptive hazard: a Bayesian average of many small models.

`solver` finds the estimate and the posterior's draws, `inference` takes credible intervals from
those, `fit` answers the queries, and `estimator` is the public class.
"""
