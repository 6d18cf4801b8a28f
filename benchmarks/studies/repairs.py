"""The coverage of intervals, and the size of tests, on the repairs of systems that differ."""

from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import LEVEL, Table, conditions_heading
from .simulation import covers, tally

N_SAMPLES = 200
POWERS = {"flat": 1, "linear": 2, "curved": 3}
AGES = np.array([0.5, 1.2, 2.2])
# The systems, and their mean count by age 2.
CONDITIONS = {
    "Small: 10 systems": (10, 4),
    "30 systems": (30, 4),
    "300 systems": (300, 4),
    "Fleet: 2,000, most never repaired": (2000, 0.08),
    "Counts: 30, in bursts": (30, 4),
    "Rounded: 100, to tenths": (100, 4),
}
RATES: dict[str, Any] = {
    "`AdaptiveHazard`": sh.AdaptiveHazard(),
    "`ConvexHazard`": sh.ConvexHazard(),
    "`StepHazard`": sh.StepHazard("increasing"),
    "`KernelHazard`": sh.KernelHazard("increasing"),
}


def mean_count(condition: str, power: int, t: Floats) -> Floats:
    return np.asarray(CONDITIONS[condition][1] * (t / 2) ** power * (1 + ("bursts" in condition)))


def histories(rng: Generator, condition: str, power: float) -> sh.Histories:
    """As the workload `repairs`: records end from 1 to 3, and proneness has the variance 1/2."""
    n, count = CONDITIONS[condition]
    end = rng.uniform(1, 3, n)
    end = end.round(1) if "Rounded" in condition else end
    system = np.arange(n).repeat(rng.poisson(rng.gamma(2, 0.5, n) * count * (end / 2) ** power))
    time = end[system] * rng.random(system.size) ** (1 / power)
    if "Rounded" in condition:
        time = np.ceil(time * 10) / 10 + (origin := rng.uniform(0, 100, time.size)) - origin
    sizes = rng.geometric(0.5 if "bursts" in condition else 1, system.size)
    columns = np.r_[system, :n], np.r_[time, end], np.arange(system.size + n) < system.size
    return sh.Histories(*columns, weights=np.r_[sizes, np.zeros(n)])


def counts(rng: Generator, condition: str, power: int) -> Any:
    """The forecast is of as many new systems, from age 0 to 1."""
    data, others = histories(rng, condition, power), histories(rng, condition, power)
    fit, other = sh.MeanCumulative().fit(data), sh.MeanCumulative().fit(others)
    ages, gap = np.minimum(AGES, fit.domain_[1]), fit.difference(other, 1.2)
    forecast = fit.forecast([0], 1, weights=[CONDITIONS[condition][0]])
    return (
        covers(fit.count_interval(ages), mean_count(condition, power, ages)),
        gap["low"] * gap["high"] <= 0,
        covers(forecast, others.weights[others.time <= 1].sum()),
    )


def rates(rng: Generator, condition: str, power: int, name: str) -> Any:
    fit = RATES[name].fit(histories(rng, condition, power))
    ages = np.minimum(AGES, fit.domain_[1])
    return [
        covers(fit.confidence_interval(ages), power * mean_count(condition, power, ages) / ages)
    ]


def tests(rng: Generator, condition: str) -> Any:
    """The rate is flat, so every hypothesis holds."""
    data = histories(rng, condition, 1)
    band = sh.StepHazard("increasing").fit(data).confidence_band()
    rate = mean_count(condition, 1, np.ones(1))
    return (
        sh.constant_hazard_test(data).pvalue <= LEVEL,
        sh.monotone_hazard_test(data, n_resamples=39, rng=rng).pvalue <= LEVEL,
        sh.logrank_test(data, groups=data.system % 2).pvalue <= LEVEL,
        "constant" not in sh.check_shapes(data).allowed,
        ((band.low <= rate) & (rate <= band.high)).all(),
    )


def count_table() -> Table:
    rows = [
        [condition, form, *tally(counts, N_SAMPLES, condition, power).row()]
        for condition, (form, power) in product(CONDITIONS, POWERS.items())
    ]
    header = [*(f"Count by age {age}" for age in AGES), "Difference of groups", "Forecast"]
    return Table([conditions_heading(N_SAMPLES), "Rate", *header, "Warned"], rows)


def rate_table() -> Table:
    rows = [
        [name, x, *(tally(rates, N_SAMPLES, x, p, name).joined() for p in POWERS.values())]
        for name, x in product(RATES, CONDITIONS)
    ]
    return Table(["Estimator", conditions_heading(N_SAMPLES), *map(str.capitalize, POWERS)], rows)


def test_table() -> Table:
    header = ["Test of a constant rate", "Test of a monotone rate", "Test of two groups"]
    header += ["`check_shapes`", "Coverage of the band", "Warned"]
    rows = [[x, *tally(tests, N_SAMPLES, x).row(tests=range(4))] for x in CONDITIONS]
    return Table([conditions_heading(N_SAMPLES), *header], rows)


TABLES = {"repair-counts": count_table, "repair-rates": rate_table, "repair-tests": test_table}
