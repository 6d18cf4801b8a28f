"""What a large sample of exact failures shows of a hazard that the models have not followed."""

from typing import NamedTuple, Self

import numpy as np

from .._data.risk_table import RiskTable
from .._util.typing import Floats
from .bins import Bins, in_user_units
from .draws import N_DRAWS

# Under a true model the squared residuals sum to the bins' number at most. These add about 7 SEs.
_CHANCE_FACTOR, _CHANCE_MARGIN = 1.6, 40
_WINDOW = np.array([1, 2, 3, 2, 1]) / 9
_LEAST_NOISE = 0.5  # of a bin's own variance, as a model that is wrong in part is biased all over
_SIDE, _LEAST_JUMP, _SURE_JUMP = 2, 0.1, 8  # in bins, in the log hazard, and in standard errors


def missed_jump(logs: Floats, bins: Bins) -> float | None:
    """Return the time across which the failures' ratio to the estimate's changes beyond doubt."""
    counts = bins.failures, bins.exposure * np.exp(logs)
    observed, expected = (np.convolve(x, np.ones(_SIDE), "valid") + 1 for x in counts)
    ratios = np.log(observed / expected)
    changes = np.abs(ratios[_SIDE:] - ratios[:-_SIDE])
    scores = changes / np.sqrt(1 / observed[_SIDE:] + 1 / observed[:-_SIDE])
    scores[changes < _LEAST_JUMP] = 0
    return bins.edges.item(scores.argmax() + _SIDE) if scores.max() > _SURE_JUMP else None


class Misfit(NamedTuple):
    """The last resort, the bins' own rates: what to add to the log hazard, and to each draw."""

    shift: Floats
    of_draws: Floats

    @classmethod
    def of(cls, logs: Floats, bins: Bins, table: RiskTable) -> Self | None:
        """Return None unless exact failures stray from the estimate far beyond chance."""
        if bins.rows is not None:
            return None
        observed, expected = bins.failures, bins.exposure * np.exp(logs)
        squares, chance = (observed - expected) ** 2, _CHANCE_FACTOR * logs.size + _CHANCE_MARGIN
        if (squares / (expected + 1)).sum() < chance:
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
