"""The coverage of intervals, and the size of tests, on tables of failures and exposure."""

from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import Table, conditions_heading
from .simulation import covers, tally

N_SAMPLES = 200
POWERS = {"flat": 0, "linear": 1, "curved": 2}
AGES = np.array([0.11, 0.51, 0.89])
# The bands from 0 to 1, the failures in all, and the share still exposed at the last age.
CONDITIONS = {
    "Small: 15 failures in 10 bands": (10, 15, 0.5),
    "Fleet: 150 in 24, few at high ages": (24, 150, 0.02),
    "Schedule: 200 in 4 uneven bands": (4, 200, 0.5),
    "Counts: 50,000 in 50": (50, 50_000, 0.3),
    "Dispersion of 3: 5,000 in 50": (50, 5000, 0.3),
    "Rates off by 10%: 5,000 in 50": (50, 5000, 0.3),
}
ESTIMATORS: dict[str, Any] = {
    "`AdaptiveHazard`": sh.AdaptiveHazard(),
    "`ConvexHazard`": sh.ConvexHazard(),
    "`StepHazard`": sh.StepHazard("increasing"),
}


def cumulative(t: Floats, power: int) -> Floats:
    return np.asarray(0.2 * t + t ** (power + 1) / (power + 1))


def draw(
    rng: Generator, condition: str, power: int, risks: tuple[float, ...] = (1,)
) -> sh.Exposures:
    """Each band has a row for each of the `risks`."""
    n, total, last = CONDITIONS[condition]
    edges = np.linspace(0, 1, n + 1) ** (1.5 if "uneven" in condition else 1)
    left, right = np.tile([edges[:-1], edges[1:]], len(risks))
    exposure = last**left * (right - left)
    rates = (cumulative(right, power) - cumulative(left, power)) / (right - left)
    rates *= np.repeat(risks, n)
    exposure *= total / (exposure @ rates)
    means = exposure * rates
    if "Dispersion" in condition:
        means = rng.gamma(means / 2, 2)
    elif "off by" in condition:
        means *= rng.gamma(100, 0.01, means.size)
    return sh.Exposures(left, right, failures=rng.poisson(means), exposure=exposure)


def hazards(rng: Generator, condition: str, power: int, name: str) -> Any:
    """A step's interval is for the mean hazard in its band."""
    fit = ESTIMATORS[name].fit(data := draw(rng, condition, power))
    truth, band = 0.2 + AGES**power, data.right.searchsorted(AGES)
    if "Step" in name:
        left, right = data.left[band], data.right[band]
        truth = (cumulative(right, power) - cumulative(left, power)) / (right - left)
    return [covers(fit.confidence_interval(AGES), truth)]


def others(rng: Generator, condition: str) -> Any:
    flat, rising = draw(rng, condition, 0), draw(rng, condition, 1)
    band = sh.StepHazard("increasing").fit(flat).confidence_band()
    both = draw(rng, condition, 1, (1, 1.5))
    x = np.arange(len(both)) >= len(both) / 2
    model, survival = sh.ProportionalHazards().fit(both, covariates=x), np.exp(-0.225)
    return (
        "constant" not in sh.check_shapes(flat).allowed,
        ((band.low <= 1.2) & (band.high >= 1.2)).all(),
        covers(sh.AdaptiveHazard().fit(rising).survival_interval(0.5), survival),
        covers(model.confidence_interval(), np.log(1.5)),
        covers(model.at(1).survival_interval(1.0), np.exp(-1.5 * 0.7)),
    )


def hazard_table() -> Table:
    rows = [
        [name, x, *(tally(hazards, N_SAMPLES, x, p, name).joined() for p in POWERS.values())]
        for name, x in product(ESTIMATORS, CONDITIONS)
    ]
    return Table(["Estimator", conditions_heading(N_SAMPLES), *map(str.capitalize, POWERS)], rows)


def other_table() -> Table:
    header = ["Size of `check_shapes`", "Hazard band", "Survival", "Coefficient"]
    header += ["A subject's survival", "Warned"]
    rows = [[x, *tally(others, N_SAMPLES, x).row(tests=[0])] for x in CONDITIONS]
    return Table([conditions_heading(N_SAMPLES), *header], rows)


TABLES = {"exposure-hazards": hazard_table, "exposure-others": other_table}
