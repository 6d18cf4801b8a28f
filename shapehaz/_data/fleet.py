"""The checks of a forecast's arguments."""

import numpy as np
from numpy.typing import ArrayLike

from .._util.options import check_number
from .._util.typing import Floats
from .columns import as_column, as_query, check_alignment, check_length, refuse_rows


def ages_and_horizon(
    ages: ArrayLike, horizon: object, weights: ArrayLike | None
) -> tuple[Floats, float]:
    check_alignment({"ages": ages, "weights": weights})
    if (horizon := check_number("horizon", horizon)) < 0:
        raise ValueError(f"horizon must not be negative, but is {horizon!r}.")
    return as_column("ages", np.atleast_1d(as_query("ages", ages))), horizon


def counts_by_age(weights: ArrayLike | None, ages: Floats) -> Floats:
    if weights is None:
        return np.ones(ages.size)
    counts = as_column("weights", np.atleast_1d(as_query("weights", weights)))
    check_length("weights", counts, "ages", ages.size)
    refuse_rows("weights", "must be counts", ~((counts >= 0) & (counts < 1e12)), counts)
    return counts


def refuse_ages_past(end: float, ages: Floats, horizon: float) -> None:
    rule = f"plus the horizon must not pass {end!r}, where the data end"
    refuse_rows("ages", rule, ages + horizon > end, ages, "See extrapolate=True.")
