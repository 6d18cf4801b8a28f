"""The average of the models by their evidence, and fixed draws from it."""

from typing import NamedTuple, Self

import numpy as np

from ..._core.evidence import Family
from ..._util.typing import Floats
from .bins import Bins
from .models import KIND_OF_MODEL, LOG_PRIORS, fit_models
from .normals import N_DRAWS, model_normals

_PAIRS = (np.arange(N_DRAWS // 2) + 0.5) / (N_DRAWS // 2)
_CAP = 10  # times the models' geometric mean, or times the mean rate or one failure if more
LARGEST_LOG = 200  # of a hazard over the mean rate


class Posterior(NamedTuple):
    n_failures: float
    families: list[Family]
    weights: Floats  # of the models
    modes: Floats  # a row of log hazards for each model
    hazards: Floats  # the same, without the logarithm

    @classmethod
    def of(cls, bins: Bins) -> Self:
        families = fit_models(bins)
        logs = np.concatenate([family.log_evidence for family in families]) + LOG_PRIORS
        weights = np.exp(logs - logs.max())
        modes = np.concatenate([family.log_hazards for family in families])
        modes.clip(-LARGEST_LOG, LARGEST_LOG, out=modes)
        return cls(bins.n_failures, families, weights / weights.sum(), modes, np.exp(modes))

    def weight_of(self, kind: str) -> float:
        return float(self.weights @ (kind == KIND_OF_MODEL))

    def mean(self, values: Floats) -> Floats:
        """Average a row of hazards, or of expected failures, from each model.

        Where the data set no upper bound, as when all the last subjects fail in an interval, an
        unlikely model can be high enough to swamp the rest. So each value is capped.
        """
        typical = np.exp(self.weights @ np.log(values + 1e-300))
        return np.asarray(self.weights @ np.minimum(values, _CAP * np.maximum(typical, 1)))

    def draws(self, exposures: Floats, logs: Floats) -> Floats:
        """Fill a row of `logs` with each draw's log hazards, and return what it should expect.

        Models get draws in proportion to their weights. `exposures` has a row for each bin, and
        a column for each stretch on which the failures are counted.
        """
        chosen = self.weights.cumsum()[:-1].searchsorted(_PAIRS)
        firsts = np.cumsum([0, *(family.log_evidence.size for family in self.families)])
        bounds, normals = chosen.searchsorted(firsts).tolist(), model_normals()
        parts = zip(self.families, firsts, bounds, bounds[1:], strict=False)
        deviations = np.concatenate(
            [family.deviations(chosen[a:b] - first, normals[a:b]) for family, first, a, b in parts]
        )
        modes = self.modes.take(chosen, axis=0)
        np.add(modes, deviations, out=logs[: chosen.size])
        np.subtract(modes, deviations, out=logs[chosen.size :])
        logs.clip(-LARGEST_LOG, LARGEST_LOG, out=logs)

        expected = (self.hazards @ exposures + 1e-300).take(chosen, axis=0)
        deviations *= self.hazards.take(chosen, axis=0)
        errors = deviations @ exposures / expected
        factors = _skewed(np.array([errors, -errors]), self.n_failures)
        return np.asarray(expected * factors).reshape(N_DRAWS, -1)


def _skewed(errors: Floats, n_failures: float) -> Floats:
    """Turn normal relative errors into factors with the skewness of a gamma law.

    That is Wilson and Hilferty's cube, with a lower half that agrees to second order and stays
    positive. The law's shape has Jeffreys' extra half a failure, unless the bins have it already.
    """
    errors = errors + (min(n_failures - 0.5, 0.5) - 1 / 3) / n_failures
    lower, root = np.minimum(errors, 0), 1 + np.maximum(errors, 0) / 3
    return np.asarray(root * root * root * np.exp(lower - lower * lower / 6))
