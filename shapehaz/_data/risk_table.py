"""The table of failures and exposure that every solver of a hazard starts from."""

import math
import operator
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from .._core import tables as kernels
from .._core.tables import add_entries, sort_with_order, tabulate_plain
from .._core.threads import shared_map
from .._util.options import check_number
from .._util.typing import Flags, Floats, Indices

_RARE = 1e-12


class IntervalRows(NamedTuple):
    """Rows that failed between two edges of the table, and are at risk up to the first."""

    lower: Indices
    upper: Indices
    weight: Floats

    def take(self, is_kept: Flags) -> "IntervalRows":
        return IntervalRows(self.lower[is_kept], self.upper[is_kept], self.weight[is_kept])


class Counting(NamedTuple):
    """How the counts vary in a table that has no lifetimes behind it."""

    is_banded: bool = False  # whether a cell's failures may lie anywhere in it
    dispersion: float = 1.0  # a count's variance over its mean, by which the table was divided
    frailty: float = 0.0  # the variance of the systems' own rates, over the square of their mean


class RiskTable(NamedTuple):
    """Failures and exposure by cell. Cell j is ``(edges[j], edges[j + 1]]``.

    Its failures happen at its end, and its exposure is its width times the mean number `at_risk`.
    """

    edges: Floats
    failures: Floats
    at_risk: Floats
    total_weight: float
    failures_at_start: float
    at_risk_at_start: float
    intervals: IntervalRows | None = None
    has_late_entry: bool = False
    # In a regression, each interval's hazard over the table's. `at_risk` then sums such ratios.
    interval_risks: Floats | None = None
    counting: Counting | None = None

    @classmethod
    def of_counts(cls, edges: Floats, failures: Floats, at_risk: Floats, total: float) -> Self:
        """Make a table that no subjects lie behind. `total` is the scale of its tolerances."""
        return cls(edges, failures, at_risk, total, 0.0, at_risk.item(0) or total)

    def counted(self, counting: Counting) -> Self:
        """Divide by the dispersion. That keeps the rates, and gives them Poisson's variance."""
        scale = 1 / counting.dispersion
        return self._replace(
            failures=scale * self.failures,
            at_risk=scale * self.at_risk,
            total_weight=scale * max(self.total_weight, float(self.failures.sum())),
            at_risk_at_start=scale * self.at_risk_at_start,
            counting=counting,
        )

    @property
    def is_banded(self) -> bool:
        return self.counting is not None and self.counting.is_banded

    def as_rare_intervals(self) -> Self:
        """Turn the failures in each band into an interval row of next to no risk r.

        Its term log(1 - exp(-r z)), for the hazard's integral z over the band, is then log z plus
        a constant. That is Poisson's likelihood, to 12 digits, for any solver of intervals.
        """
        (cells,) = np.nonzero(self.failures)
        return self._replace(
            failures=np.zeros(self.failures.size),
            intervals=IntervalRows(cells, cells + 1, self.failures[cells]),
            interval_risks=_RARE * self.at_risk[cells] / self.failures.sum(),
        )

    @property
    def start(self) -> float:
        return self.edges.item(0)

    @property
    def end(self) -> float:
        return self.edges.item(-1)

    @property
    def unit(self) -> float:
        """A power of two, and so an exact divisor, that keeps products of times in range."""
        exponent = math.frexp(self.edges.item(-1))[1]
        return 1.0 if abs(exponent) < 40 else math.ldexp(1, max(exponent - 1, -1000))

    @property
    def mass_at_start(self) -> float:
        return self.failures_at_start / self.at_risk_at_start

    @property
    def initial_jump(self) -> float:
        """The cumulative hazard's jump for the failures at the start."""
        mass = self.mass_at_start
        return math.inf if mass == 1 else -math.log1p(-mass)

    @property
    def log_likelihood_at_start(self) -> float:
        failures = self.failures_at_start
        if failures in (0, self.at_risk_at_start):
            return 0.0
        survivors = self.at_risk_at_start - failures
        return failures * math.log(self.mass_at_start) - survivors * self.initial_jump

    def exposure(self) -> Floats:
        """Return the time at risk in each cell, in multiples of `unit`."""
        return kernels.exposures(self.edges, self.at_risk, self.unit)

    def binned(self, edges: Floats) -> tuple[Floats, Floats]:
        """Return the failures and exposure between other edges, which begin at the start."""
        return kernels.rebin(self.edges, self.failures, self.at_risk, edges, self.unit)

    def evenly_binned(self, upper: float, count: int) -> tuple[Floats, Floats]:
        """Return the failures and exposure in equal bins of a window, its length as the unit."""
        span = upper - self.start
        # Whole-number times would fall on exact edges, and on either side in another unit.
        failures, exposure = self.binned(self.start + span * np.linspace(0, 1 - 1e-9, count + 1))
        return failures, exposure / (span / self.unit)

    def between(self, start: float, end: float) -> "RiskTable":
        """Return the cells that lie within a window, or else the one that holds its start."""
        first = min(int(self.edges.searchsorted(start)), self.failures.size - 1)
        last = max(int(self.edges.searchsorted(end, side="right")) - 1, first + 1)
        at_risk, rows = self.at_risk[first:last], self.intervals
        if rows is not None:
            is_inside = (rows.lower >= first) & (rows.upper <= last)
            rows = IntervalRows(
                rows.lower[is_inside] - first,
                rows.upper[is_inside] - first,
                rows.weight[is_inside],
            )
        columns = self.edges[first : last + 1], self.failures[first:last], at_risk
        part = RiskTable.of_counts(*columns, self.total_weight)
        return part._replace(
            intervals=rows, has_late_entry=self.has_late_entry, counting=self.counting
        )

    def cell_of(self, t: Floats) -> Indices:
        return np.searchsorted(self.edges[1:-1], t)

    def hazard_jumps(self, upper: float, product_limit: bool = False) -> tuple[Floats, Floats]:
        """Return [start, upper] cut at its failures, and the jump at the end of each cell."""
        return kernels.hazard_jumps(self.edges, self.failures, self.at_risk, upper, product_limit)

    def window_end(self, upper: object) -> float:
        """Check `upper`, or choose one just past 95% of the failures and on none of them."""
        if upper is None:
            return self._default_window_end()
        end = check_number("upper", upper, "None")
        if end > self.end:
            raise ValueError(
                f"upper={end!r} lies past the data. The largest allowed is {self.end!r}."
            )
        if end <= self.start:
            raise ValueError(f"upper={end!r} must exceed {self.start!r}, where the data start.")
        return end

    def _default_window_end(self) -> float:
        cell, following = kernels.failure_quantile(self.failures, 0.95)
        if cell < 0:
            return self.end
        if cell == self.failures.size - 1:
            cell, following = cell - 1, cell
        before, after = self.edges[cell + 1], self.edges[following + 1]
        middle = float(before + (after - before) / 2)
        return middle if middle > self.start else self.end


def tabulate(
    time: Floats, event: Flags, entry: Floats | None = None, weights: Floats | None = None
) -> RiskTable:
    """Tabulate the columns of right-censored rows that were all observed."""
    if weights is None and time.min() > 0:
        return tabulate_positive(time, event, entry)

    weights = np.ones(time.size) if weights is None else weights
    time, order = sort_with_order(time)
    weight = weights[order]
    failed = weight * event[order]
    total_weight = float(weight.sum())
    start = 0.0 if time[0] >= 0 else -math.inf
    late = late_weight = time[:0]
    at_risk_at_start = total_weight
    if entry is not None:
        entry, order = sort_with_order(entry)
        entry_weight = weights[order]
        start = float(entry[0]) + 0.0
        first = np.searchsorted(entry, start, side="right")
        at_risk_at_start = float(entry_weight[:first].sum())
        late, late_weight = entry[first:], entry_weight[first:]

    first = np.searchsorted(time, start, side="right")
    edges, failures, at_risk = kernels.tabulate(
        start, time[first:], weight[first:], failed[first:], late, late_weight
    )
    return RiskTable(
        edges,
        failures,
        at_risk,
        total_weight,
        min(float(failed[:first].sum()), at_risk_at_start),
        at_risk_at_start,
        has_late_entry=late.size > 0,
    )


def tabulate_positive(time: Floats, event: Flags, entry: Floats | None) -> RiskTable:
    """Positive times without weights need only direct sorts."""
    count = float(time.size)
    if entry is None:
        return RiskTable(*tabulate_plain(time, event), count, 0.0, count)
    sorts: list[Any] = [partial(tabulate_plain, time, event), partial(np.sort, entry)]
    (edges, failures, at_risk), entries = shared_map(operator.call, sorts, time.size)
    start = float(entries[0]) + 0.0
    first = int(entries.searchsorted(start, side="right"))
    columns = add_entries(edges, failures, at_risk, entries[first:], start)
    return RiskTable(*columns, count, 0.0, float(first), has_late_entry=first < count)
