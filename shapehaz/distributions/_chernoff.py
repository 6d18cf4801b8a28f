"""Chernoff's distribution, from its Airy-function form."""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import ai_zeros, airye, logsumexp
from scipy.stats import rv_continuous

from .._util.typing import Floats

_LAST = 10.5  # beyond this the density underflows
_CUBE_ROOT_2 = 2 ** (1 / 3)


def _log_g(z: float) -> float:
    """Invert the Laplace transform 2**(1/3) / Ai(2**(-1/3) s) of the density's factor g."""
    if z < -1:  # by the residues at the zeros of Ai
        zeros, _, _, slopes = ai_zeros(60)
        terms = -_CUBE_ROOT_2 * zeros * z
        return float(np.log(_CUBE_ROOT_2**2) + logsumexp(terms, b=1 / slopes))
    # Along the vertical line through the saddle point, where nothing cancels.
    saddle = 2 * max(z, 0) ** 2
    step = 0.1
    s = saddle + 1j * step * np.arange(-900, 901)
    w = s / _CUBE_ROOT_2
    exponent = 2 / 3 * w * np.sqrt(w) - s * z
    peak = exponent[900].real
    integral = (np.exp(exponent - peak) / airye(w)[0]).real.sum() * step
    return float(peak + np.log(_CUBE_ROOT_2 * integral / (2 * np.pi)))


@cache
def _log_density() -> Chebyshev:
    def exact(points: Floats) -> Floats:
        return np.array([_log_g(z) + _log_g(-z) - np.log(2) for z in points])

    return Chebyshev.interpolate(exact, 90, domain=[0, _LAST])


@cache
def _log_tail() -> Chebyshev:
    nodes, weights = np.polynomial.legendre.leggauss(60)

    def exact(points: Floats) -> Floats:
        reach = np.cbrt(points**3 + 60) - points  # the density falls by exp(-40) within this
        z = points[:, None] + reach[:, None] * (nodes + 1) / 2
        log_density = _log_density()(np.minimum(z, _LAST))
        return np.asarray(logsumexp(log_density, b=reach[:, None] * weights / 2, axis=1))

    return Chebyshev.interpolate(exact, 90, domain=[0, _LAST - 0.3])


class _Chernoff(rv_continuous):
    r"""The distribution of the point at which two-sided Brownian motion minus :math:`t^2` peaks.

    Its density is :math:`g(z) g(-z) / 2`, where g has the Fourier transform
    :math:`2^{1/3} / \mathrm{Ai}(i 2^{-1/3} \lambda)`.

    References
    ----------
    .. [1] P. Groeneboom and J. A. Wellner (2001). Computing Chernoff's distribution. Journal of
       Computational and Graphical Statistics 10, 388-400.
    """

    def _pdf(self, x: Floats, *args: Any) -> Floats:
        return np.asarray(np.exp(_log_density()(np.minimum(np.abs(x), _LAST))))

    def _sf(self, x: Floats, *args: Any) -> Floats:
        last = _log_tail().domain[1]
        tail = np.exp(_log_tail()(np.minimum(np.abs(x), last))) * (np.abs(x) < last)
        return np.where(x == 0, 0.5, np.where(x > 0, tail, 1 - tail))

    def _cdf(self, x: Floats, *args: Any) -> Floats:
        return self._sf(-x)

    def _isf(self, q: Floats, *args: Any) -> Floats:
        log_tail, log_density = _log_tail(), _log_density()
        target = np.log(np.minimum(q, 1 - q))
        z = np.minimum(np.cbrt(-1.5 * target), log_tail.domain[1])
        for _ in range(12):  # Newton's method, from above on a concave function
            step = (log_tail(z) - target) * np.exp(log_tail(z) - log_density(z))
            z = np.clip(z + step, 0, log_tail.domain[1])
        return np.asarray(np.sign(0.5 - q) * z)

    def _ppf(self, q: Floats, *args: Any) -> Floats:
        return 0 - self._isf(q)

    def _stats(self, *args: Any, **kwargs: Any) -> tuple[float, float, float, float]:
        nodes, weights = np.polynomial.legendre.leggauss(80)
        z = 2.5 * (nodes + 1)
        second, fourth = (float(5 * weights @ (z**power * self._pdf(z))) for power in (2, 4))
        return 0.0, second, 0.0, fourth / second**2 - 3


chernoff = _Chernoff(name="chernoff")
