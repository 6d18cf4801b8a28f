"""The maximum likelihood estimate of a named law.

`likelihood` sums the terms, `newton` maximises them, and `existence` says why that can fail.
`solution` joins them for one sample, and `regression` for covariates.
"""

from .existence import EndlessLifeError, NoMaximumError
from .solution import LawSolution, likelihood_of, solve

__all__ = ["EndlessLifeError", "LawSolution", "NoMaximumError", "likelihood_of", "solve"]
