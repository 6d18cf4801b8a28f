"""The rows of an `Exposures` by distinct band, and the risk table that they make."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from .._util.exceptions import CoverageWarning, DataWarning, warn
from .._util.sums import totals
from .._util.typing import Floats, Indices
from .dispersion import Squares
from .exposures import Exposures
from .lifetimes import Lifetimes, unchecked_lifetimes
from .risk_table import Counting, RiskTable


class BandTable(NamedTuple):
    # For each band with any exposure, in order.
    left: Floats
    right: Floats  # finite, also for an open band
    failures: Floats
    is_open: bool  # whether the last is
    # For each row with any exposure.
    band: Indices
    row_failures: Floats
    row_exposure: Floats

    @classmethod
    def of(cls, data: Exposures) -> Self:
        """Those in an open band have lived in it for one over its rate, on average.

        So it is taken to be twice that wide, but no wider than all the others together.
        """
        (rows,) = np.nonzero(data.exposure)
        left, first, band = np.unique(data.left[rows], return_index=True, return_inverse=True)
        right, failures = data.right[rows[first]], totals(band, data.failures[rows])
        if is_open := bool(right[-1] == np.inf):
            spent = data.exposure[rows][band == left.size - 1].sum()
            width = min(2 * spent / (failures[-1] or 1e-100), left[-1] - left[0] or np.inf)
            right[-1] = left[-1] + (width if failures.any() or left.size > 1 else 2 * spent)
        return cls(left, right, failures, is_open, band, data.failures[rows], data.exposure[rows])

    def exposure(self, risks: Floats | float = 1.0) -> Floats:
        """Return each band's, with each row's multiplied by its risk."""
        return totals(self.band, self.row_exposure * risks)

    def mean_rates(self, cumulative: Callable[[Floats], Floats]) -> Floats:
        """Return the mean, in each band, of the hazard that has this integral."""
        rises = cumulative(self.right) - cumulative(self.left)
        return np.maximum(rises, 0) / (self.right - self.left)

    def within_bands(self, risks: Floats | float = 1.0, n_coefficients: int = 0) -> Squares:
        """Return Pearson's statistic for a free rate in each band."""
        expected = (self.failures / self.exposure(risks))[self.band] * self.row_exposure * risks
        n_fitted = int(np.count_nonzero(self.failures)) + n_coefficients
        return Squares.pearson(self.row_failures, expected, n_fitted)

    def dispersion(self, risks: Floats | float = 1.0, n_coefficients: int = 0) -> float:
        closed = slice(self.left.size - self.is_open)
        columns = self.left / 2 + self.right / 2, self.failures, self.exposure(risks)
        between = Squares.between_bands(*(column[closed] for column in columns))
        return between.joined(self.within_bands(risks, n_coefficients)).dispersion()

    def risk_table(self, dispersion: float, risks: Floats | float = 1.0) -> RiskTable:
        """A gap between two bands is a cell with nobody at risk."""
        edges = np.union1d(self.left, self.right)
        cells, (failures, at_risk) = edges.searchsorted(self.left), np.zeros((2, edges.size - 1))
        failures[cells] = self.failures
        at_risk[cells] = self.exposure(risks) / (self.right - self.left)
        table = RiskTable.of_counts(edges, failures, at_risk, 1)
        return table._replace(has_late_entry=True).counted(Counting(True, dispersion))

    def stand_in(self) -> Lifetimes:
        """Return rows that have each band's mean number at risk."""
        at_risk = self.exposure() / (self.right - self.left)
        event = np.zeros(at_risk.size, bool)
        return unchecked_lifetimes(left=self.right, event=event, entry=self.left, weights=at_risk)

    def constant_term(self) -> float:
        """Return the part of the Poisson log-likelihood that has no rate in it."""
        counts = self.row_failures
        factorials = math.fsum(map(math.lgamma, (counts[counts > 0] + 1).tolist()))
        return float(counts @ np.log(self.row_exposure)) - factorials

    def warn_of_gaps(self) -> None:
        if (gaps := np.flatnonzero(self.left[1:] > self.right[:-1])).size:
            others = f", nor in {gaps.size - 1} later gap{'s' * (gaps.size > 2)}" * (gaps.size > 1)
            warn(
                f"There is no exposure from {self.right[gaps[0]]:.10g} to "
                f"{self.left[gaps[0] + 1]:.10g}{others}. The hazard there, and survival across "
                "it, rest on the bands on either side.",
                DataWarning,
            )

    def warn_of_open_band(self) -> None:
        if self.is_open:
            warn(
                f"The open band from {self.left[-1]:.10g} gives only its mean rate. Within it the "
                "curve rests on an assumed width and an even exposure, so intervals can miss.",
                CoverageWarning,
            )


def warn_of_dispersion(dispersion: float) -> None:
    if dispersion > 1:
        warn(
            f"The counts vary {dispersion:.3g} times as much as Poisson's law allows, so the "
            f"intervals are widened by about {dispersion**0.5:.3g}.",
            CoverageWarning,
        )
