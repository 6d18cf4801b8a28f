"""What every fitted hazard can do."""

from typing import Protocol

from .._util.typing import Floats


class HazardCurve(Protocol):
    """A hazard on [start, end] that continues past `end`. Times are flat and at least `start`."""

    def hazard(self, t: Floats) -> Floats: ...

    def cumulative(self, t: Floats) -> Floats:
        """Return the hazard's integral from the start."""

    def inverse(self, cumulative: Floats) -> Floats:
        """Return the first time by which each integral is reached, or inf."""
