"""What a report is asked to show, checked before any work is done."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util.options import check_positive


class Settings(NamedTuple):
    level: float = 0.95
    shares: tuple[float, ...] = ()  # that have failed by the ages to give, if the user chose
    per: float | None = None
    log_time: bool | None = None
    horizons: tuple[float, ...] = ()
    max_age: float | None = None
    costs: tuple[float, float] | None = None  # of a planned replacement, and of a failure
    reference: Mapping[str, Any] = {}
    robust: bool | None = None
    varying: Sequence[str] = ()

    @property
    def percent(self) -> str:
        return f"{100 * self.level:g}%"

    def interval(self, is_smooth: bool = False) -> str:
        """Name an interval. Those of the smooth curve are Bayesian."""
        return f"{self.percent} {'credible' if is_smooth else 'confidence'} interval"


def positive_values(name: str, values: ArrayLike | None) -> tuple[float, ...]:
    """Return one number or several, in order."""
    items = [] if values is None else np.ravel(np.asarray(values, dtype=object)).tolist()
    return tuple(sorted({check_positive(name, item) for item in items}))


def checked_shares(b_life: ArrayLike | None) -> tuple[float, ...]:
    percents = positive_values("b_life", b_life)
    if percents and percents[-1] >= 100:
        raise ValueError(f"b_life must be a percentage under 100, not {percents[-1]:g}.")
    return tuple(percent / 100 for percent in percents)


def checked_costs(planned: float | None, failure: float | None) -> tuple[float, float] | None:
    if planned is None and failure is None:
        return None
    if planned is None or failure is None:
        raise ValueError("A replacement age needs both a planned cost and a failure's cost.")
    return check_positive("planned_cost", planned), check_positive("failure_cost", failure)
