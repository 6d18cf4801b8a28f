"""A distribution with its mass on disjoint intervals."""

from typing import Literal, NamedTuple

import numpy as np

from .._typing import Floats

# A sum of masses this close to a probability is taken to reach it.
_ROUNDING = 1e-12


class DiscreteCurve(NamedTuple):
    """Each mass sits at the right end of its interval; one at inf is at no finite time."""

    support: Floats
    mass: Floats
    closed_left: bool = False

    def cdf(self, t: Floats, side: Literal["left", "right"] = "right") -> Floats:
        """With side "left", return the limit from the left."""
        return self._look_up(self._running(), self.support[:, 1], t, side)

    def survival(self, t: Floats) -> Floats:
        remaining = np.append(np.cumsum(self.mass[::-1])[::-1], 0)
        return self._look_up(remaining / remaining[0], self.support[:, 1], t, "right")

    def greatest_cdf(self, t: Floats) -> Floats:
        """Return the cdf with each mass as far left as it can go."""
        side: Literal["left", "right"] = "right" if self.closed_left else "left"
        started = self._look_up(self._running(), self.support[:, 0], t, side)
        return np.maximum(started, self.cdf(t))

    def quantile(self, p: Floats) -> Floats:
        reached = np.searchsorted(self._running()[1:-1], p * (1 - _ROUNDING))
        return np.where(np.isnan(p), np.nan, self.support[reached, 1])

    def _running(self) -> Floats:
        running = np.concatenate([[0], np.cumsum(self.mass)])
        return np.asarray(running / running[-1])

    @staticmethod
    def _look_up(
        values: Floats, ends: Floats, t: Floats, side: Literal["left", "right"]
    ) -> Floats:
        passed = np.searchsorted(ends[ends < np.inf], t, side=side)
        return np.where(np.isnan(t), np.nan, values[passed])
