"""A fit's forecast of the failures in a fleet, and the checks that go with it."""

import numpy as np

from .._curves.forecast import Chances, chances_between, count_limits, pooled_ages
from .._curves.life import Life
from .._data.columns import refuse_rows
from .._data.fleet import Fleet
from .._data.lifetimes import Lifetimes
from .._data.samples import number_at_risk
from .._util.exceptions import CoverageWarning, warn
from .._util.results import Forecast
from .._util.typing import Floats

_NEGLIGIBLE_VARIANCE = 0.2  # that an interval leaves out, over that which it has


def check_ages(life: Life, fleet: Fleet, extrapolate: bool) -> None:
    ages = fleet.ages
    refuse_rows("ages", "must be finite", ~np.isfinite(ages), ages)
    refuse_rows(
        "ages", f"must be at least {life.start!r}, where the fit starts", ages < life.start, ages
    )
    if not extrapolate:
        fleet.refuse_ages_past(life.end)
    rule = "must be ages that some subjects outlive under this fit"
    is_dead = (life.cumulative(ages) == np.inf) & (ages < fleet.max_age)
    refuse_rows("ages", rule, is_dead, ages, "AdaptiveHazard leaves survivors at every age.")


def forecast_fleet(chances: Chances, fleet: Fleet, level: float) -> Forecast:
    """The intervals allow for the curve's error if `chances` has draws of it."""
    pooled = fleet
    if chances.drawn is not None:
        ages, counts = pooled_ages(fleet.ages, fleet.counts)
        pooled = fleet._replace(ages=ages, counts=counts)

    def between(first: float, last: float) -> Forecast:
        each = chances_between(chances.estimated, fleet, first, last)
        expected = float(fleet.counts @ each[:, 0])
        if chances.drawn is not None:
            each = chances_between(chances.drawn, pooled, first, last)
        return Forecast(expected, *count_limits(each, pooled.counts, level))

    return fleet.forecasts(between)


def warn_of_curve_error(chances: Chances, fleet: Fleet, data: Lifetimes | None) -> None:
    """Warn that an interval leaves out the curve's error, unless the `data` show it to be slight.

    The curve adds to the variance as the units that pass an age are to those seen there.
    """
    ages, counts, ends = fleet.ages, fleet.counts, fleet.last_ages()
    each: Floats = chances.estimated(ages, ends)[:, 0]
    if data is not None and data.censoring == "right" and counts @ each > 0:
        running, middles = Lifetimes(ends, entry=ages, weights=counts), ages / 2 + ends / 2
        ratios = number_at_risk(running, middles) / np.maximum(number_at_risk(data, middles), 1e-9)
        if counts * each @ ratios < _NEGLIGIBLE_VARIANCE * (counts @ each):
            return
    warn(
        "This prediction interval takes the fitted curve as exact, and may be far too narrow for "
        "so many units. That of AdaptiveHazard allows for the curve's own error.",
        CoverageWarning,
    )
