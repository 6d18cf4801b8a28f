"""The lifetime distributions that the papers simulate from."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rv_continuous

from .._util.roots import invert_increasing
from .._util.typing import Flags, Floats, Values


class _HauptSchaebe(rv_continuous):
    r"""Haupt and Schaebe's family of convex bathtub hazards, with a shape ``b`` above -1/2.

    On [0, 1] the cdf is :math:`\sqrt{b^2 + (1 + 2b) t} - b`; their parameter A is ``scale``.
    For a negative ``b`` that cdf starts at :math:`2 |b|`, which is a point mass at 0.

    References
    ----------
    .. [1] E. Haupt and H. Schäbe (1997). The TTT transformation and a new bathtub distribution
       model. Journal of Statistical Planning and Inference 60, 229-240.
    """

    def hazard(self, t: ArrayLike, b: ArrayLike, loc: float = 0, scale: float = 1) -> Values:
        """Return the hazard at `t`: 0 before the support, and infinite from its end on.

        Parameters
        ----------
        t : array_like
            The times.
        b : array_like
            The shape, above -1/2.
        loc, scale : float
            The shift and the scale of time, as in SciPy.

        Returns
        -------
        float or ndarray
            The hazard, or NaN where a parameter is out of range.
        """
        x, b = (np.asarray(t) - loc) / scale, np.asarray(b, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            inside = np.clip(x, 0, 1)
            hazard = self._pdf(inside, b) / self._sf(inside, b) / scale
        return np.where(self._argcheck(b) & (scale > 0), np.where(x < 0, 0, hazard), np.nan)[()]

    def _argcheck(self, b: Floats) -> Flags:
        return b > -0.5

    def _pdf(self, x: Floats, b: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return (1 + 2 * b) / (2 * self._root(x, b))

    def _cdf(self, x: Floats, b: Floats) -> Floats:
        root = self._root(x, b)
        return np.where(b > 0, (1 + 2 * b) * x / (root + np.abs(b)), root - b)

    def _sf(self, x: Floats, b: Floats) -> Floats:
        return (1 + 2 * b) * (1 - x) / (1 + b + self._root(x, b))

    def _ppf(self, q: Floats, b: Floats) -> Floats:
        return np.maximum(q * (q + 2 * b), 0) / (1 + 2 * b)

    @staticmethod
    def _root(x: Floats, b: Floats) -> Floats:
        return np.sqrt(b**2 + (1 + 2 * b) * x)


class _GroeneboomJongbloed(rv_continuous):
    r"""The family (2.2) of Groeneboom and Jongbloed, with a shape ``d`` in [-1, 1].

    The hazard is :math:`1/2 + 5/2 \, ((t - 3/4)^3 + (3/4)^3) + d t^2`. It rises strictly for a
    positive ``d``, pauses at 3/4 for 0, and falls on a stretch for a negative one.

    References
    ----------
    .. [1] P. Groeneboom and G. Jongbloed (2013). Smooth and non-smooth estimates of a monotone
       hazard. IMS Collections 9, 174-196.
    """

    def hazard(self, t: ArrayLike, d: ArrayLike, loc: float = 0, scale: float = 1) -> Values:
        """Return the hazard at `t`, which is 0 before the support.

        Parameters
        ----------
        t : array_like
            The times.
        d : array_like
            The shape, in [-1, 1].
        loc, scale : float
            The shift and the scale of time, as in SciPy.

        Returns
        -------
        float or ndarray
            The hazard, or NaN where a parameter is out of range.
        """
        x, d = (np.asarray(t) - loc) / scale, np.asarray(d, dtype=float)
        hazard = np.where(x < 0, 0, self._hazard(x, d) / scale)
        return np.where(self._argcheck(d) & (scale > 0), hazard, np.nan)[()]

    def _argcheck(self, d: Floats) -> Flags:
        return np.abs(d) <= 1

    @staticmethod
    def _hazard(x: Floats, d: Floats) -> Floats:
        return 1 / 2 + x * (135 / 32 + x * (d - 45 / 8 + x * 5 / 2))

    @staticmethod
    def _cumulative(x: Floats, d: Floats) -> Floats:
        return x * (1 / 2 + x * (135 / 64 + x * (d / 3 - 15 / 8 + x * 5 / 8)))

    def _pdf(self, x: Floats, d: Floats) -> Floats:
        x = np.minimum(x, 100)
        return self._hazard(x, d) * self._sf(x, d)

    def _logsf(self, x: Floats, d: Floats) -> Floats:
        return -self._cumulative(x, d)

    def _sf(self, x: Floats, d: Floats) -> Floats:
        return np.exp(-self._cumulative(x, d))

    def _cdf(self, x: Floats, d: Floats) -> Floats:
        return -np.expm1(-self._cumulative(x, d))

    def _ppf(self, q: Floats, d: Floats) -> Floats:
        return self._reach(-np.log1p(-q), d)

    def _isf(self, q: Floats, d: Floats) -> Floats:
        return self._reach(-np.log(q), d)

    def _reach(self, cumulative: Floats, d: Floats) -> Floats:
        return invert_increasing(
            lambda x: self._cumulative(x, d),
            lambda x: self._hazard(x, d),
            cumulative,
            np.zeros(np.broadcast(cumulative, d).shape),
            np.minimum(3 * cumulative, 8),
        )


haupt_schaebe: Any = _HauptSchaebe(a=0, b=1, name="haupt_schaebe", shapes="b")
groeneboom_jongbloed: Any = _GroeneboomJongbloed(a=0, name="groeneboom_jongbloed", shapes="d")
