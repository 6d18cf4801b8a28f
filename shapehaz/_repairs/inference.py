"""The repairs to come in a fleet."""

import bisect
import math

import numpy as np

from .._core.threads import inner
from .._data.repair_table import RepairTable
from .._inference.systems import student_bound
from .._util.limit_laws import critical_value
from .._util.results import Forecast
from .._util.typing import Floats

_LATE_SHARE = 0.25  # of the repairs, whose mean rate goes on past the data


def forecast_repairs(
    table: RepairTable, ages: Floats, ends: Floats, counts: Floats, level: float
) -> Forecast:
    """The count is taken as negative binomial, with the systems' variance and the estimate's."""
    end, variation = float(table.ends.max()), table.variation()
    # Each age's share in the late rate, and then in the forecast, for each repair at that age.
    late = _late_scores(table)
    beyond = np.maximum(ends, end) - np.maximum(ages, end)
    first, after = (table.time.searchsorted(t, side="right") for t in (ages, ends))
    size = table.time.size + 1
    passing = np.cumsum(np.bincount(first, counts, size) - np.bincount(after, counts, size))[:-1]
    scores = passing / table.at_risk + inner(counts, beyond) * late

    running = np.append(0, np.cumsum(table.repairs / table.at_risk))
    means = running[after] - running[first] + beyond * inner(late, table.repairs)
    # Systems whose ages to come saw no repair add nothing to the estimate's error.
    is_quiet = (means == 0) & (ages < ends)
    bursts = _most_without_repairs(table, ages[is_quiet], ends[is_quiet], counts[is_quiet], level)
    unseen = math.ceil(variation.dispersion * bursts)
    if not (expected := inner(counts, means)):
        return Forecast(0.0, 0, unseen)
    residuals = table.residuals(scores)
    error = max(
        inner(residuals, residuals), variation.dispersion * inner(scores**2, table.repairs)
    )
    error *= (student_bound(table.ends.size, level) / critical_value("normal", level)) ** 2
    chance = variation.dispersion * expected + variation.frailty * inner(counts, means**2)
    low, high = _count_interval(expected, chance + error, level)
    return Forecast(expected, low, max(high, unseen))


def _late_scores(table: RepairTable) -> Floats:
    """Return weights whose sum over the repairs is their rate after most of them have come."""
    counts = np.cumsum(table.repairs)
    first = int(counts.searchsorted((1 - _LATE_SHARE) * counts[-1:].sum()))
    start = table.time[first - 1] if first else 0
    exposure = np.maximum(table.ends - start, 0).sum()
    return np.asarray((table.time > start) / (exposure or np.inf))


def _most_without_repairs(
    table: RepairTable, ages: Floats, ends: Floats, counts: Floats, level: float
) -> int:
    """With no repair seen at these ages, share the next out by the time at risk there."""
    if not (future := inner(counts, ends - ages)):
        return 0
    start = min(ages.min(), max(table.ends.max() - np.max(ends - ages), 0))
    past = (table.ends.clip(start, ends.max()) - start).sum()
    if not past:
        raise ValueError("Every record ends at age 0, so the data do not bound a forecast.")
    return math.floor(math.log((1 - level) / 2) / -math.log1p(past / future))


def _count_interval(mean: float, variance: float, level: float) -> tuple[int, int]:
    from scipy.special import betainc

    share = min(mean / variance, 1 - 1e-9)
    size, tail = mean * share / (1 - share), (1 - level) / 2
    possible = range(math.ceil(min(mean + math.sqrt(max(mean, variance) / tail), 2.0**62)) + 1)
    low, high = (
        bisect.bisect_left(possible, p, key=lambda count: float(betainc(size, count + 1, share)))
        for p in (tail, 1 - tail)
    )
    return low, high
