"""What the estimators of a hazard share: the rules for their data, and the likelihood."""

import math
from abc import abstractmethod

import numpy as np

from .._data.hazard_table import hazard_table, warn_of_rounding
from .._data.interval_table import IntervalWindow
from .._data.lifetimes import Lifetimes
from .._data.risk_table import RiskTable
from .._data.samples import alive_from, entries, require_non_negative, within
from .._data.thin_start import warn_of_early_spike
from .._shapes.contradiction import find_contradiction
from .._util.exceptions import DataWarning, warn
from .._util.options import check_window
from .._util.typing import Floats
from .estimator import Estimator
from .hazard_fit import HazardFit

# A stretch of time, and the shapes that the hazard has there.
Claim = tuple[tuple[float, float], tuple[str, ...]]


class HazardEstimator(Estimator, HazardFit):
    def _fit(self, data: Lifetimes) -> None:
        self._fit_to(self._tabulate(data))
        self._review(data)

    def _restore(self, data: Lifetimes) -> None:
        self._restore_on(self._tabulate(data))
        self._review(data)

    def _restore_on(self, table: RiskTable) -> None:
        start, end = self.domain_
        if not table.start == start < end <= table.end or getattr(self, "upper_", end) != end:
            raise ValueError("the domain does not match the data")
        self._table = table

    def _tabulate(self, data: Lifetimes) -> RiskTable:
        return hazard_table(data, type(self).__name__, self._interval_window(data))

    def _fit_to(self, table: RiskTable) -> None:
        self._table, self.domain_ = table, (table.start, table.end)
        self._fit_table(table)

    def _review(self, data: Lifetimes) -> None:
        """Warn of what in the data makes this fit doubtful."""
        table = self._table
        warn_of_rounding(table)
        is_inspected_late = table.intervals and table.has_late_entry
        if is_inspected_late and self._interval_window(data) in ("decreasing", "bathtub"):
            warn_of_early_spike(table, self._curve.cumulative(table.edges))
        self._look_for_contradiction(data, table)

    def _look_for_contradiction(self, data: Lifetimes, table: RiskTable) -> None:
        self._contradiction = []
        for stretch, shapes in self._claims():
            self._contradiction += find_contradiction(data, table, stretch, shapes)

    @abstractmethod
    def _fit_table(self, table: RiskTable) -> None:
        """Set `_curve` and the fitted attributes, and shorten `domain_` if need be."""

    @abstractmethod
    def _claims(self) -> list[Claim]:
        """Return what the fit assumes of the hazard's shape."""

    def _drops_last(self) -> bool:
        """Say whether failures at the last time count as censored."""
        return False

    def _interval_window(self, data: Lifetimes) -> IntervalWindow | None:
        """Say how the hazard may end for interval-censored data, or None if they are refused."""
        return None

    def _log_likelihood_at_start(self) -> float:
        table = self._table
        if table.failures_at_start in (0, table.at_risk_at_start):
            return 0.0
        survivors = table.at_risk_at_start - table.failures_at_start
        return (
            table.failures_at_start * math.log(table.mass_at_start)
            - survivors * self._initial_jump()
        )

    def _scored(self, data: Lifetimes, window: object) -> Lifetimes | None:
        start, end = check_window(window)
        if max(start, 0) < self.domain_[0]:
            raise ValueError(
                f"window must not start before {self.domain_[0]!r}, where the fitted hazard does."
            )
        require_non_negative(data)
        self._warn_past_upper(data, end)
        return within(data, start, end)

    def _default_scored(self, data: Lifetimes) -> Lifetimes | None:
        require_non_negative(data)
        self._warn_past_upper(data, math.inf)
        start = self.domain_[0]
        if start <= (0 if data.entry is None else data.entry.min()):
            return data
        warn(
            f"Some subjects were at risk before {start:.10g}, where the fitted hazard starts, and "
            "are scored from then on. To compare fits, give each the same window=(start, end).",
            DataWarning,
        )
        return alive_from(data, start)

    def _warn_past_upper(self, data: Lifetimes, end: float) -> None:
        upper = getattr(self, "upper_", math.inf)
        if upper < self._table.end and upper < min(end, data.left.max()):
            warn(
                f"The fit ends at upper={upper:.10g}, and the score of later times rests on its "
                "extrapolation. To compare fits, give each the same window=(start, end).",
                DataWarning,
            )

    def _log_probabilities(self, data: Lifetimes) -> Floats:
        left, right = np.maximum(data.left, 0), data.right
        entry = entries(data)
        until_left = self._curve.cumulative(left)
        logs = self._curve.cumulative(entry) - until_left
        logs[entry == 0] -= self._initial_jump()
        is_exact = (left == right) & (left > entry)
        is_interval = (left < right) & (right < np.inf)
        with np.errstate(divide="ignore"):
            logs[is_exact] += np.log(self._curve.hazard(left[is_exact]))
            within = self._curve.cumulative(right[is_interval]) - until_left[is_interval]
            logs[is_interval] += np.log(-np.expm1(-np.maximum(within, 0)))
            logs[right == 0] = np.log(self._table.mass_at_start)
        return logs
