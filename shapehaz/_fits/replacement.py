"""The choice between replacing units at an age and running them to failure."""

import numpy as np

from .._curves.life import LEAST_SAVING, Life
from .._util.exceptions import DataWarning, warn
from .._util.results import Replacement
from .extrapolation import FEW_RUNNING


def best_replacement(life: Life, costs: tuple[float, float], extrapolate: bool) -> Replacement:
    """`costs` are those of a planned replacement and of a failure."""
    planned_cost, failure_cost = costs
    until = np.inf if extrapolate else life.end
    age = life.cheapest_age(until, *costs)
    rate, last_rate = life.cost_rates(np.array([age, until]), *costs).tolist()
    pays = rate < (1 - LEAST_SAVING) * last_rate and planned_cost < failure_cost
    if not extrapolate and planned_cost < failure_cost:
        _warn_of_early_end(life, failure_cost, rate if pays else None)
    if pays:
        return Replacement(age, rate)
    return Replacement(np.inf, life.cost_rates(np.array([until]), 0, failure_cost).item())


def warn_of_late_start(start: float, end: float) -> None:
    if start > end / 20:
        warn(
            f"The data start at the age {start:.6g}, so the costs assume that no unit fails "
            "before then.",
            DataWarning,
        )


def _warn_of_early_end(life: Life, failure_cost: float, best_rate: float | None) -> None:
    """Warn if the ages past the data may change the advice. `best_rate` is None if none pays."""
    assert life.hazard is not None
    end = np.array([life.end])
    if (running := np.exp(-life.cumulative(end)).item()) <= FEW_RUNNING:
        return
    doubt = "a later age may pay"
    if best_rate is not None:
        # Running to failure, if the hazard stayed as it ends, costs the ratio of these.
        hazard = life.hazard.hazard(end).item()
        cost, lived = failure_cost * hazard, life.restricted_means(end).item() * hazard + running
        if cost >= (1 + LEAST_SAVING) * best_rate * lived:
            return
        doubt = "running to failure may cost less"
    warn(
        f"The data end at {life.end:.6g}, with {running:.0%} of the units still running, so "
        f"{doubt}. See extrapolate=True.",
        DataWarning,
    )
