"""A hazard that was fitted to failures and exposure by band."""

from typing import Any

import numpy as np

from .._data.band_table import BandTable, warn_of_dispersion
from .._data.exposures import Exposures, describe_exposures
from .._util.results import ConfidenceInterval
from .._util.typing import Floats, Values
from .counted import CountedFit
from .extrapolation import Answer
from .hazard import HazardFit


class ExposureFit(CountedFit):
    def __init__(self, source: Exposures, family: HazardFit, bands: BandTable) -> None:
        super().__init__(source, family, bands.constant_term())
        self._exposures, self._bands = source, bands

    def facts(self) -> dict[str, str]:
        facts = super().facts() | {"data": describe_exposures(self._exposures)}
        return facts | band_facts(self._bands, self._counting.dispersion)

    def review(self) -> None:
        self._bands.warn_of_gaps()
        self._bands.warn_of_open_band()
        warn_of_dispersion(self._counting.dispersion)
        super().review()

    def score(self, data: Any, window: object) -> float:
        """Lifetimes are scored as by any hazard, and exposures by Poisson's law."""
        if not isinstance(data, Exposures):
            return super().score(data, window)
        if window is not None:
            raise ValueError("Exposures take no window. Select their rows instead.")
        bands = BandTable.of(data)
        if bands.left[0] < self._domain[0]:
            raise ValueError(
                f"The fit starts at {self._domain[0]!r}, so it cannot score a band that starts "
                "earlier."
            )
        rates = bands.mean_rates(self._curve.cumulative)
        has_failures = bands.failures > 0
        with np.errstate(divide="ignore"):
            logs = bands.failures[has_failures] @ np.log(rates[has_failures])
        return float(logs - rates @ bands.exposure()) + bands.constant_term()

    def actual_to_expected(self) -> dict[str, Floats]:
        bands = self._bands
        return comparison(bands, bands.mean_rates(self._curve.cumulative) * bands.exposure())

    def _cumulative_band(self, t: Floats, confidence_level: float) -> Floats | None:
        band: Floats | None = self._family._cumulative_band(t, confidence_level)
        return band

    def _interval_of(self, answer: Answer) -> ConfidenceInterval | None:
        interval: ConfidenceInterval | None = self._family._interval_of(answer)
        return interval

    def _best_ages(self, planned_cost: float, failure_cost: float) -> ConfidenceInterval | None:
        interval: ConfidenceInterval | None = self._family._best_ages(planned_cost, failure_cost)
        return interval

    def _survival_columns(self, t: Floats) -> dict[str, Values]:
        return super()._survival_columns(t) | {"failure_probability": self.failure_probability(t)}


def comparison(bands: BandTable, expected: Floats) -> dict[str, Floats]:
    """Return the columns of `actual_to_expected`."""
    right = np.append(bands.right[:-1], np.inf if bands.is_open else bands.right[-1])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio, residual = bands.failures / expected, (bands.failures - expected) / expected**0.5
    return {
        "left": bands.left.copy(),
        "right": right,
        "exposure": bands.exposure(),
        "actual": bands.failures.copy(),
        "expected": expected,
        "ratio": ratio,
        "residual": residual,
    }


def band_facts(bands: BandTable, dispersion: float) -> dict[str, str]:
    facts = {}
    if bands.is_open:
        facts["open band"] = f"taken to run from {bands.left[-1]:.6g} to {bands.right[-1]:.6g}"
    if dispersion > 1:
        facts["dispersion"] = (
            f"{dispersion:.3g} times Poisson's variance; the intervals allow for it"
        )
    return facts
