"""Limiting distributions that are known only from simulation."""

from typing import Any

import numpy as np
from scipy.special import expit, logit
from scipy.stats import rv_continuous

from .._util.limit_laws import log_odds
from .._util.typing import Floats


class _Tabulated(rv_continuous):
    def _cdf(self, x: Floats, *args: Any) -> Floats:
        return expit(log_odds(self.name).at(x))

    def _sf(self, x: Floats, *args: Any) -> Floats:
        return expit(-log_odds(self.name).at(x))

    def _pdf(self, x: Floats, *args: Any) -> Floats:
        x = np.maximum(x, 1e-300)
        return self._cdf(x) * self._sf(x) * log_odds(self.name).slope(x)

    def _ppf(self, q: Floats, *args: Any) -> Floats:
        return log_odds(self.name).inverse(logit(q))

    def _isf(self, q: Floats, *args: Any) -> Floats:
        return log_odds(self.name).inverse(-logit(q))


class _BanerjeeWellner(_Tabulated):
    """The limiting distribution of the likelihood ratio for the value of a monotone function.

    It is interpolated from the quantiles of a million simulated draws. Beyond the levels 0.018
    and 0.9999 its tails are extrapolated.

    References
    ----------
    .. [1] M. Banerjee and J. A. Wellner (2001). Likelihood ratio tests for monotone functions.
       The Annals of Statistics 29, 1699-1731.
    """


banerjee_wellner = _BanerjeeWellner(a=0, name="banerjee_wellner")
