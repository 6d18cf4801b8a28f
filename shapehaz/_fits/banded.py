"""The likelihood fits' confidence band, and their interval for the turning point."""

from abc import abstractmethod

import numpy as np

from .._curves.bands import HazardBand
from .._inference.shapes.bands import band_of
from .._inference.shapes.blocks import checked_blocks
from .._inference.shapes.bounds import Bounds
from .._inference.shapes.family import threshold
from .._util.exceptions import ShapeWarning, warn
from .._util.options import check_level
from .._util.results import ConfidenceInterval
from .hazard import Claim, HazardFit


class BandedFit(HazardFit):
    def confidence_band(self, confidence_level: float = 0.95) -> HazardBand:
        """Return a band that covers the whole hazard at once, if that has the fit's shape.

        It is valid in small samples, at the ends of the data and where the hazard is flat. It
        takes the data that `check_shapes` does. It is not built around the fit, which can leave it
        at a spike.

        Parameters
        ----------
        confidence_level : float
            The probability that the band covers the hazard at every time.

        Returns
        -------
        HazardBand
            Call it for the band's ends at any times, or pass it to `plot`.
        """
        return band_of(self._bounds("confidence_band", confidence_level), self._shapes())

    def turning_point_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return a confidence interval for the time of the peak, or of the bathtub's bottom.

        Parameters
        ----------
        confidence_level : float
            The probability that this interval and `confidence_band` both cover the truth.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, which enclose all of a flat top or floor.
        """
        shapes = self._shapes()
        if shapes[-1] in ("increasing", "decreasing"):
            raise ValueError(f"A hazard that is {shapes[-1]} has no turning point.")
        bounds = self._bounds("turning_point_interval", confidence_level)
        low, high = np.sort(bounds.turning_range(is_peak="unimodal" in shapes)).tolist()
        return ConfidenceInterval(low, high)

    @abstractmethod
    def _shapes(self) -> tuple[str, ...]:
        """Return the shapes that the hazard has on the whole domain."""

    @abstractmethod
    def _given_turn(self) -> float | None:
        """Return the turning point, if the user gave it."""

    def _claims(self) -> list[Claim]:
        shapes, turn = self._shapes(), self._given_turn()
        if turn is None:
            return [(self._domain, shapes)]
        start, end = self._domain
        order = ("increasing", "decreasing")[:: 1 if "unimodal" in shapes else -1]
        parts = zip(((start, turn), (turn, end)), order, strict=True)
        return [
            (part, (shape, *{"convex"} & set(shapes)))
            for part, shape in parts
            if part[0] < part[1]
        ]

    def _bounds(self, method: str, confidence_level: float) -> Bounds:
        level = check_level(confidence_level)
        blocks = checked_blocks(self._data, self._table, method)
        self._warn_of_weights()
        bounds = Bounds(blocks, threshold(blocks.spacings, level))
        if any(map(bounds.rejects, self._shapes())):
            warn(
                f"The data rule out this shape at {100 * level:g}% confidence, so a band or "
                "interval that assumes it means nothing. See check_shapes, or use "
                "AdaptiveHazard.",
                ShapeWarning,
            )
        return bounds
