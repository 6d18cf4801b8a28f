"""The units that a forecast is for, and how far ahead it looks."""

import math
from collections.abc import Callable
from itertools import pairwise, starmap
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._util.options import check_number
from .._util.results import Forecast
from .._util.typing import Floats
from .columns import as_column, as_query, check_alignment, check_length, refuse_rows


class Fleet(NamedTuple):
    ages: Floats
    counts: Floats
    horizons: Floats  # of any shape
    max_age: float  # past which nothing counts
    is_cumulative: bool  # otherwise each count starts at the horizon before

    @classmethod
    def checked(
        cls,
        ages: ArrayLike,
        horizon: ArrayLike,
        weights: ArrayLike | None,
        max_age: object,
        cumulative: bool,
    ) -> Self:
        check_alignment({"ages": ages, "weights": weights})
        horizons = _checked_horizons(horizon, cumulative)
        ages = as_column("ages", np.atleast_1d(as_query("ages", ages)))
        is_endless = max_age is None or (isinstance(max_age, float) and max_age == math.inf)
        last = math.inf if is_endless else check_number("max_age", max_age, "None")
        return cls(ages, _counts_by_age(weights, ages), horizons, last, bool(cumulative))

    def ages_after(self, horizon: float) -> Floats:
        """Return each unit's age at a horizon, or when it stops counting."""
        return np.maximum(np.minimum(self.ages + horizon, self.max_age), self.ages)

    def last_ages(self) -> Floats:
        return self.ages_after(self.horizons.max(initial=0))

    def covered(self) -> Self:
        """Leave out the units that cannot add to any count."""
        is_kept = (self.counts > 0) & (self.ages < self.max_age)
        return self._replace(ages=self.ages[is_kept], counts=self.counts[is_kept])

    def refuse_ages_past(self, end: float) -> None:
        rule = f"plus the horizon must not pass {end!r}, where the data end"
        is_past = (self.last_ages() > end) & (self.ages < self.max_age)
        refuse_rows("ages", rule, is_past, self.ages, "See extrapolate=True.")

    def periods(self) -> list[tuple[float, float]]:
        """Return the two horizons between which each count is taken."""
        ends = self.horizons.ravel().tolist()
        return [(0.0, end) for end in ends] if self.is_cumulative else list(pairwise([0.0, *ends]))

    def forecasts(self, between: Callable[[float, float], Forecast]) -> Forecast:
        """Gather the forecast for each period, in the shape of the horizons."""
        found = list(starmap(between, self.periods()))
        if not self.horizons.ndim:
            return found[0]
        expected, low, high = np.array(found, float).reshape(-1, 3).T
        return Forecast._make(
            column.reshape(self.horizons.shape)
            for column in (expected, low.astype(np.int64), high.astype(np.int64))
        )


def _checked_horizons(horizon: ArrayLike, cumulative: bool) -> Floats:
    if not (np.ndim(horizon) or isinstance(horizon, np.ndarray)):
        if (number := check_number("horizon", horizon)) < 0:
            raise ValueError(f"horizon must not be negative, but is {number!r}.")
        return np.array(number)
    horizons = as_query("horizon", horizon)
    each = horizons.ravel()
    refuse_rows("horizon", "must be finite", ~np.isfinite(each), each)
    refuse_rows("horizon", "must not be negative", each < 0, each)
    if not cumulative:
        refuse_rows(
            "horizon", "must not fall, unless cumulative", np.diff(each, prepend=0) < 0, each
        )
    return horizons


def _counts_by_age(weights: ArrayLike | None, ages: Floats) -> Floats:
    if weights is None:
        return np.ones(ages.size)
    counts = as_column("weights", np.atleast_1d(as_query("weights", weights)))
    check_length("weights", counts, "ages", ages.size)
    refuse_rows("weights", "must be counts", ~((counts >= 0) & (counts < 1e12)), counts)
    return counts
