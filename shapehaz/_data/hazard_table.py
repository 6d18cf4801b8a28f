"""The rules that data must keep for a hazard."""

import math

from .._util.exceptions import CoverageWarning, DataWarning, warn
from .._util.typing import Floats
from .interval_table import IntervalWindow, interval_table
from .lifetimes import Lifetimes, is_right_censored
from .risk_table import RiskTable
from .rounding import is_coarse
from .samples import risk_table, without_weightless_rows

# Beyond this the convex kernel's squares and the smoothers' powers leave the range of a float.
_WIDEST_SPREAD = 1e90


def hazard_table(data: Lifetimes, window: IntervalWindow = "whole") -> RiskTable:
    """Tabulate times that are not negative, under the rules for a hazard."""
    data = without_weightless_rows(data)
    table = risk_table(data) if is_right_censored(data) else interval_table(data, window)
    if not table.failures.size:
        start = "time 0" if data.entry is None else "its entry"
        raise ValueError(
            f"No subject is known to have lived past {start}, so the data do not bound the "
            "hazard. NPMLE can still estimate the distribution."
        )
    edges = table.edges
    if (edges.item(1) - edges.item(0)) * _WIDEST_SPREAD < edges.item(-1):
        raise ValueError(
            f"The times run from {table.edges.item(1)!r} to {table.end!r}, over more than 90 "
            "orders of magnitude. Round the smallest times up, or use NPMLE."
        )
    if table.failures_at_start:
        count = table.failures_at_start
        warn(
            ("1 failure at time 0 forms" if count == 1 else f"{count:g} failures at time 0 form")
            + " a point mass, not a rate. Failures at 0 count in survival, but not in hazard.",
            DataWarning,
        )
    return table


def warn_of_rounding(table: RiskTable) -> None:
    may_have_ties = table.has_late_entry or table.total_weight - table.failures.size > 1
    if table.counting is None and may_have_ties and is_coarse(table.failures):
        cell = int(table.failures.argmax())
        warn(
            f"{table.failures[cell]:,.10g} failures share the time {table.edges[cell + 1]:.10g}. "
            "If the times were rounded, say how with Lifetimes.rounded. Otherwise "
            "AdaptiveHazard takes them as rounded up, and every other estimator as exact. If that "
            "is wrong, so many ties distort the hazard and its intervals.",
            CoverageWarning,
        )


def per_unit(rates: Floats, unit: float) -> Floats:
    """Convert rates from a kernel's unit of time to the user's."""
    if unit == 1:
        return rates
    check_unit(float(rates.max()), unit)
    return rates / unit


def check_unit(highest_rate: float, unit: float) -> None:
    if math.isinf(highest_rate / unit):
        raise ValueError("time is so small that the hazard overflows. Use a smaller unit of time.")
