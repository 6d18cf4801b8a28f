"""The adaptive hazard: an average of many small models, by their evidence.

`solver` finds the estimate and the posterior's draws, `inference` takes credible intervals from
those, `fit` answers the queries, and `estimator` is the public class.
"""
