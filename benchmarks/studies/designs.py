"""The samples and the loss on which accuracy is measured."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from shapehaz._util.typing import Floats

from .hazards import Hazard

_AGES = 40 * np.linspace(0, 1, 400_001) ** 4


class Design:
    """Follow-up ends at the 95% quantile or at 6, and censoring is uniform up to twice that."""

    def __init__(self, hazard: Hazard, thinning: int = 1) -> None:
        self.hazard, self.ages = hazard, _AGES[::thinning]
        with np.errstate(over="ignore"):
            rates = np.minimum(hazard((self.ages[1:] + self.ages[:-1]) / 2), 1e9)
        self.cumulative = np.append(0, np.cumsum(rates * np.diff(self.ages)))
        self.end = min(float(np.interp(-np.log(0.05), self.cumulative, self.ages)), 6.0)
        edges = self.end * np.linspace(0, 1, 401) ** 2
        self.grid = (edges[1:] + edges[:-1]) / 2
        self.truth = hazard(self.grid)
        alive = np.exp(-np.interp(self.grid, self.ages, self.cumulative))
        self.exposure = alive * (1 - self.grid / (2 * self.end)) * np.diff(edges)

    def sample(self, n: int, seed: Any) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the times and the events."""
        rng = np.random.default_rng(seed)
        life = np.interp(rng.exponential(size=n), self.cumulative, self.ages)
        seen = np.minimum(rng.uniform(0, 2 * self.end, n), self.end)
        return np.minimum(life, seen), life <= seen

    def failure_deciles(self) -> NDArray[np.intp]:
        """Return the places in `grid` by which 10% to 90% of the observed failures have come."""
        failures = np.cumsum(self.truth * self.exposure)
        return np.searchsorted(failures / failures[-1], np.arange(1, 10) / 10)

    def loss(self, estimate: Any, n: int) -> Any:
        """Score estimates on `grid`. A true model with k parameters loses about k."""
        return (
            4 * n * (np.sqrt(np.maximum(estimate, 0)) - np.sqrt(self.truth)) ** 2 @ self.exposure
        )
