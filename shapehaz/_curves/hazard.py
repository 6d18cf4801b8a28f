"""What every fitted hazard can do."""

from typing import NamedTuple, Protocol

import numpy as np

from .._util.typing import Floats

POINTS_AT_ONCE = 30  # few enough for the values of many curves at them to stay in the cache


class HazardCurve(Protocol):
    """A hazard on [start, end] that continues past `end`. Times are flat and at least `start`."""

    def hazard(self, t: Floats) -> Floats: ...

    def cumulative(self, t: Floats) -> Floats:
        """Return the hazard's integral from the start."""

    def inverse(self, cumulative: Floats) -> Floats:
        """Return the first time by which each integral is reached, or inf."""

    def breaks(self) -> Floats:
        """Return times between which the hazard is smooth."""


class ScaledCurve(NamedTuple):
    curve: HazardCurve
    factor: float

    def hazard(self, t: Floats) -> Floats:
        return self.factor * self.curve.hazard(t)

    def cumulative(self, t: Floats) -> Floats:
        return self.factor * self.curve.cumulative(t)

    def inverse(self, cumulative: Floats) -> Floats:
        return self.curve.inverse(cumulative / self.factor)

    def breaks(self) -> Floats:
        return self.curve.breaks()


def from_rises(kind: str, rises: Floats) -> Floats:
    """Turn intervals for the cumulative hazard into those for survival or the cdf."""
    return {"survival": np.exp(-rises[::-1]), "cdf": -np.expm1(-rises)}.get(kind, rises)
