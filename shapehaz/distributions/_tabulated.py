"""Limit laws that are known only from simulation."""

from functools import cache
from importlib import resources
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import expit, logit
from scipy.stats import rv_continuous

from .._util.typing import Floats

_TAIL_ROWS = 12  # of the table, that fix the slope with which each tail goes on


class _LogOdds:
    """The log odds of the cdf as a function of x, from a table of quantiles.

    Past the table, the lower tail follows a power of x and the upper one is exponential.
    """

    def __init__(self, name: str) -> None:
        text = resources.files("shapehaz.distributions").joinpath(f"{name}.csv").read_text("utf-8")
        probabilities, self.x = np.loadtxt(text.splitlines(), delimiter=",").T
        self.odds = logit(probabilities)
        self.spline = PchipInterpolator(np.log(self.x), self.odds)
        rise = self.odds[_TAIL_ROWS] - self.odds[0]
        self.power = rise / np.log(self.x[_TAIL_ROWS] / self.x[0])
        self.rate = rise / (self.x[-1] - self.x[-1 - _TAIL_ROWS])

    def at(self, x: Floats) -> Floats:
        below = self.power * np.log(np.minimum(x / self.x[0], 1))
        above = self.rate * np.maximum(x - self.x[-1], 0)
        return np.asarray(self.spline(np.log(np.clip(x, self.x[0], self.x[-1]))) + below + above)

    def slope(self, x: Floats) -> Floats:
        inside = self.spline(np.log(np.clip(x, self.x[0], self.x[-1])), 1)
        return np.where(x > self.x[-1], self.rate, np.where(x < self.x[0], self.power, inside) / x)

    def inverse(self, odds: Floats) -> Floats:
        inside = np.clip(odds, self.odds[0], self.odds[-1])
        log_x = np.interp(inside, self.odds, np.log(self.x))
        for _ in range(5):
            log_x = log_x - (self.spline(log_x) - inside) / self.spline(log_x, 1)
        beyond = odds - inside
        below, above = np.minimum(beyond, 0) / self.power, np.maximum(beyond, 0) / self.rate
        return np.asarray(np.exp(log_x + below) + above)


_log_odds = cache(_LogOdds)


class _Tabulated(rv_continuous):
    def _cdf(self, x: Floats, *args: Any) -> Floats:
        return expit(_log_odds(self.name).at(x))

    def _sf(self, x: Floats, *args: Any) -> Floats:
        return expit(-_log_odds(self.name).at(x))

    def _pdf(self, x: Floats, *args: Any) -> Floats:
        x = np.maximum(x, 1e-300)
        return self._cdf(x) * self._sf(x) * _log_odds(self.name).slope(x)

    def _ppf(self, q: Floats, *args: Any) -> Floats:
        return _log_odds(self.name).inverse(logit(q))

    def _isf(self, q: Floats, *args: Any) -> Floats:
        return _log_odds(self.name).inverse(-logit(q))


class _BanerjeeWellner(_Tabulated):
    """The limit law of the likelihood ratio for the value of a monotone function.

    It is interpolated from the quantiles of a million simulated draws. Beyond the levels 0.018
    and 0.9999 its tails are extrapolated.

    References
    ----------
    .. [1] M. Banerjee and J. A. Wellner (2001). Likelihood ratio tests for monotone functions.
       The Annals of Statistics 29, 1699-1731.
    """


banerjee_wellner = _BanerjeeWellner(a=0, name="banerjee_wellner")
# The absolute value of Deng, Han and Sen's pivot for the value of a convex function.
convex_pivot = _Tabulated(a=0, name="convex_pivot")
# Twice the log likelihood ratio for the value of a convex hazard that is in truth straight.
convex_ratio = _Tabulated(a=0, name="convex_ratio")
