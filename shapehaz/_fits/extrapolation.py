"""Which answers rest mostly on ages past the data, and the warning that they do.

An answer looks at a stretch of ages. It rests mostly on extrapolation if over half of its value
comes from past the data. So it does if over half of the stretch lies there, and some subjects are
still alive when the data end: a curve that claims no more failures is extrapolated too.
"""

from typing import NamedTuple

import numpy as np

from .._curves.forecast import Chances, chances_between
from .._curves.life import Life
from .._data.fleet import Fleet
from .._util.exceptions import ExtrapolationWarning, warn
from .._util.results import ConfidenceInterval, Forecast
from .._util.typing import Flags, Floats
from .facts import told_apart

FEW_RUNNING = 0.05  # a share of the subjects, whose later fate hardly changes an answer
_MANY_RUNNING = 1 / 3  # for a mean, which has most of its value from the others
LEVEL = 0.95  # of the interval that a warning quotes

# How a warning names each query, from its point and any other argument.
_NAMES = {
    "hazard": "hazard at {:.6g}",
    "density": "density at {:.6g}",
    "cumulative_hazard": "cumulative hazard at {:.6g}",
    "survival": "survival at {:.6g}",
    "cdf": "probability of failure by {:.6g}",
    "incidence": "incidence at {:.6g}",
    "quantile": "quantile at {:.6g}",
    "mean": "mean up to {:.6g}",
    "mean_residual_life": "mean residual life up to {:.6g}",
    "optimal_replacement": "best age for a replacement",
    "forecast": "forecast for the period up to {:.6g}",
}


class Answer(NamedTuple):
    """One value of a query, such as survival at the `point`."""

    query: str
    point: float
    given: float | None
    value: float

    def warn(
        self,
        end: float,
        interval: ConfidenceInterval | None,
        others: int = 0,
        level: float = LEVEL,
        is_free: bool = False,
    ) -> None:
        """An interval that `is_free` assumes nothing of the curve past the `end`."""
        name = _NAMES[self.query].format(self.point).replace("mean up to inf", "mean lifetime")
        if self.given is not None:
            name += f", given the age {self.given:.6g},"
        rounded = told_apart([self.value, *map(float, interval or ())], 4)
        value, *ends = (f"{float(text):.15g}" for text in rounded)  # as 52700, and not 5.27e+04
        bounds = "This fit has no interval for it; see AdaptiveHazard and ParametricHazard."
        if ends:
            premise = "If the curve goes on as assumed"
            if is_free:
                premise = "The curve is kept level there. Whatever happens later"
            bounds = f"{premise}, the {100 * level:g}% interval is {ends[0]} to {ends[1]}."
        more = f" So do {others:,} earlier answers." if others else ""
        more = " So does 1 earlier answer." if others == 1 else more
        warn(
            f"The {name} is {value}, but rests mostly on extrapolation past {end:.6g}, where the "
            f"data end.{more} {bounds}",
            ExtrapolationWarning,
        )


def is_extrapolated(
    life: Life, end: float, given: Floats | None, t: Floats, is_mean: bool
) -> Flags:
    """Mark the stretches up to each t, by their cumulative hazard or their mean time lived."""
    first = max(life.start, min(life.breaks.min(initial=0), 0))
    ages = np.full(t.size, first) if given is None else given
    fewest = _MANY_RUNNING if is_mean else FEW_RUNNING
    passing = np.maximum(ages, end)
    before = life.cumulative(ages) if given is not None else np.zeros(t.size)
    with np.errstate(invalid="ignore"):
        within = life.cumulative(passing) - before
        if is_mean:
            later = np.exp(-within) * life.residual_means(passing, t)
            is_most = later > life.residual_means(ages, passing)
        else:
            is_most = (life.cumulative(t) - before > 2 * within) & (t < np.inf)
        is_long = (t - passing > passing - ages) & (np.exp(-within) > fewest)
    if life.hazard is None and not is_mean:  # at inf, steps give the mass that the data leave over
        is_long &= t < np.inf
    return np.asarray(is_most | is_long)


def review_forecast(
    found: Forecast, chances: Chances, fleet: Fleet, end: float, level: float
) -> None:
    """Warn if most of a period's failures, or of its time at risk, lie past the `end`."""
    if not (fleet.last_ages() > end).any():
        return
    seen, doubtful = fleet._replace(max_age=min(fleet.max_age, end)), []
    for (first, last), *row in zip(fleet.periods(), *map(np.ravel, found), strict=True):
        within = fleet.counts @ chances_between(chances.estimated, seen, first, last)[:, 0]
        time, seen_time = (
            x.counts @ (x.ages_after(last) - x.ages_after(first)) for x in (fleet, seen)
        )
        if row[0] > 2 * within or time > 2 * seen_time:
            doubtful.append((last, *row))
    if doubtful:
        last, expected, *ends = max(doubtful)
        interval = None if chances.drawn is None else ConfidenceInterval(*ends)
        Answer("forecast", last, None, expected).warn(end, interval, len(doubtful) - 1, level)
