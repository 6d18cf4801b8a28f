"""The loops of the adaptive hazard. Read in this order:

1. `likelihood`: the log-likelihood of log hazards on bins, with its score and information.
2. `laplace`: the posterior mode, the evidence and the draws of linear models for those.
3. `projection`: the nearest hazard of a given shape.
4. `powers`: values, integrals and quantiles of a curve that is a power of time between its nodes.
"""

from ._evidence import *  # noqa: F403
