"""One-sided bounds, as one end of a two-sided interval with twice the error."""

from typing import Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from .options import check_choice, check_level
from .results import ConfidenceInterval
from .typing import Floats

Alternative = Literal["two-sided", "greater", "less"]


class Sides(NamedTuple):
    level: float  # of the two-sided interval that has the ends asked for
    alternative: str

    @classmethod
    def of(cls, confidence_level: object, alternative: object) -> Self:
        level = check_level(confidence_level)
        side = check_choice("alternative", alternative, get_args(Alternative))
        if side == "two-sided":
            return cls(level, side)
        if level <= 0.5:
            raise ValueError(
                f"confidence_level must be above 0.5 for a one-sided bound, not {level!r}."
            )
        return cls(2 * level - 1, side)

    def interval(self, ends: Floats, least: ArrayLike, greatest: ArrayLike) -> ConfidenceInterval:
        """Move the end that was not asked for to the least or greatest value that can be."""
        low, high = np.asarray(ends[0]), np.asarray(ends[1])
        if self.alternative == "less":
            low = np.where(np.isnan(low), np.nan, least)
        elif self.alternative == "greater":
            high = np.where(np.isnan(high), np.nan, greatest)
        return ConfidenceInterval(low[()], high[()])
