"""The coverage of the NPMLE's intervals under right and double truncation."""

from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

import shapehaz as sh

from .cells import Table, conditions_heading
from .simulation import covers, tally

N_SAMPLES = 300
AGES = (0.5, 1, 1.5)
SHAPES = {"flat": 1, "linear": 2, "curved": 3}
# The rows, whether they also enter late, and any unit that the times are rounded up to.
CONDITIONS = {
    "Small: 50 rows": (50, False, 0),
    "500 rows": (500, False, 0),
    "Late entry, 50 rows": (50, True, 0),
    "Late entry, 500 rows": (500, True, 0),
    "Rounded, mean 10": (500, False, 0.1),
    "Rounded, mean 30, late entry": (500, True, 1 / 30),
    "Undeclared, with float noise": (500, False, 0.1),
    "Schedule: 4 visits": (200, False, 0.5),
    "Counts: 20,000 in 8 groups": (20_000, False, 0.25),
}


def trial(rng: Generator, condition: str, shape: int) -> Any:
    """Weibull lifetimes of scale 1, whose cutoffs are spread evenly up to 2."""
    n, enters_late, unit = CONDITIONS[condition]
    time, cutoff = rng.weibull(shape, 8 * n), rng.uniform(0, 3 if enters_late else 2, 8 * n)
    if unit:
        time, cutoff = (np.ceil(x / unit) * unit for x in (time, cutoff))
    entry = np.maximum(cutoff - 1.5, 0) * enters_late
    seen = np.flatnonzero((entry + 1e-9 < time) & (time <= cutoff))[:n]
    time, others = time[seen], dict[str, Any](entry=entry[seen], cutoff=cutoff[seen])
    if "Undeclared" in condition:
        origin = rng.uniform(0, 100, time.size)
        data = sh.Lifetimes(time + origin - origin, **others)
    elif unit:
        data = sh.Lifetimes.rounded(time, direction="up", resolution=unit, **others)
    else:
        data = sh.Lifetimes(time, **others)
    try:
        fit = sh.NPMLE().fit(data)
    except ValueError as error:
        if "gap" not in str(error):
            raise
        return None
    t, whole = np.array(AGES), -np.expm1(-(time.max() ** shape))
    t = fit.support_[:, 1][np.abs(fit.support_[:, 1:] - t).argmin(axis=0)] if unit else t
    truth = np.minimum(-np.expm1(-(t**shape)) / whole, 1)
    low, high = fit.confidence_interval(t)
    holds = (low - 1e-9 <= truth) & (truth <= high + 1e-9)
    return holds, covers(fit.quantile_interval(0.5), (-np.log1p(-whole / 2)) ** (1 / shape))


def table() -> Table:
    rows = [
        [condition, form, *tally(trial, N_SAMPLES, condition, shape).row()]
        for condition, (form, shape) in product(CONDITIONS, SHAPES.items())
    ]
    header = ["Hazard", *(f"Cdf at {age}" for age in AGES), "Median", "Warned"]
    return Table([conditions_heading(N_SAMPLES), *header], rows)


TABLES = {"right-truncation": table}
