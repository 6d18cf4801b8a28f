"""The last resort for a large sample whose hazard no model follows: its own rates, bin by bin."""

from typing import NamedTuple, Self

import numpy as np

from .._data.risk_table import RiskTable
from .._util.typing import Floats
from .bins import Bins, in_user_units
from .draws import N_DRAWS

# Under a true model the squared residuals sum to the bins' number at most. This is 7 errors more.
_CHANCE_FACTOR, _CHANCE_MARGIN = 1.6, 40
_WINDOW = np.array([1, 2, 3, 2, 1]) / 9
_LEAST_NOISE = 0.5  # of a bin's own variance, as a model that is wrong in part is biased all over


class Misfit(NamedTuple):
    """What to add to the log hazard in each bin, and to each of its draws."""

    shift: Floats
    of_draws: Floats

    @classmethod
    def of(cls, logs: Floats, bins: Bins, table: RiskTable) -> Self | None:
        """Return None unless exact failures stray from the estimate far beyond chance."""
        observed, expected = bins.failures, bins.exposure * np.exp(logs)
        squares, chance = (observed - expected) ** 2, _CHANCE_FACTOR * logs.size + _CHANCE_MARGIN
        if bins.rows is not None or (squares / (expected + 1)).sum() < chance:
            return None
        # Ties and weights make counts vary more, and so count by their squares.
        edges = in_user_units(bins.edges, table)
        lumps = table._replace(failures=table.failures**2).binned(edges)[0]
        lumps *= (observed.sum() / table.failures.sum()) ** 2
        squares /= np.maximum(lumps, expected) + 1
        if squares.sum() < chance:
            return None
        # Each bin moves towards its own rate by James and Stein's share, from its neighbourhood.
        share = 1 - 1 / np.maximum(np.convolve(squares, _WINDOW, "same"), 1)
        shift = share * np.log((observed + 0.5) / (expected + 0.5))
        errors = np.sqrt(np.maximum(share, _LEAST_NOISE) * (lumps + 0.5)) / (observed + 0.5)
        normals = np.random.RandomState(0).standard_normal((logs.size, N_DRAWS // 2))
        return cls(shift, shift[:, None] + errors[:, None] * np.hstack([normals, -normals]))
