"""How much more counts vary than Poisson's law allows, judged with no model of the hazard."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._util.typing import Floats

_SURE = 2.326  # standard errors, which Poisson counts pass one time in a hundred
_FEWEST_FAILURES = 5  # in a band, for its log rate to be about normal
_FEWEST_CONTRASTS = 5
_OVERLAP = 2.31  # by which the correlation of neighbouring contrasts raises their sum's variance
_MEDIAN = 0.455  # of the square of a standard normal variable
_OUTLIER = 25  # times the typical square: five standard deviations, which no noise reaches


class Squares(NamedTuple):
    """A sum of squared residuals, with its mean and variance for Poisson counts."""

    total: float = 0.0
    mean: float = 0.0
    variance: float = 0.0

    @classmethod
    def pearson(cls, failures: Floats, expected: Floats, n_fitted: int) -> Self:
        """Small expected counts add to the variance, so that they raise no false alarm."""
        failures, expected = failures[expected > 0], expected[expected > 0]
        if (df := expected.size - n_fitted) <= 0:
            return cls()
        total = float(np.sum((failures - expected) ** 2 / expected))
        return cls(total, df, df * (2 + float(np.mean(1 / expected))))

    @classmethod
    def between_bands(cls, middles: Floats, failures: Floats, exposure: Floats) -> Self:
        """Take the third divided differences of the log rates, which a smooth hazard leaves at 0.

        The few that a jump or an infant fall makes far larger than the rest are left out.
        """
        if middles.size < _FEWEST_CONTRASTS + 3:
            return cls()
        x, counts, spent = (sliding_window_view(c, 4) for c in (middles, failures, exposure))
        is_kept = counts.min(axis=1) >= _FEWEST_FAILURES
        if np.count_nonzero(is_kept) < _FEWEST_CONTRASTS:
            return cls()
        x, counts, spent = x[is_kept], counts[is_kept], spent[is_kept]
        distances = (x[:, :, None] - x[:, None, :]) / (x[:, 3] - x[:, 0])[:, None, None]
        weights = 1 / (distances + np.eye(4)).prod(axis=2)
        squares = (weights * np.log(counts / spent)).sum(axis=1) ** 2
        squares = np.sort(squares / (weights**2 / counts).sum(axis=1))
        squares = squares[squares <= _OUTLIER * max(squares[squares.size // 2] / _MEDIAN, 1)]
        return cls(float(squares.sum()), squares.size, 2 * _OVERLAP * squares.size)

    def joined(self, other: "Squares") -> "Squares":
        return Squares._make(np.add(self, other).tolist())

    def dispersion(self) -> float:
        """Return the mean square if it is clearly above 1, by Wilson and Hilferty's deviate."""
        if not self.mean:
            return 1.0
        ratio, spread = self.total / self.mean, self.variance / (9 * self.mean**2)
        is_clear = ratio ** (1 / 3) - 1 + spread > _SURE * math.sqrt(spread)
        return max(ratio, 1) if is_clear else 1.0
