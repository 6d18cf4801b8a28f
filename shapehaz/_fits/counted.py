"""A hazard that was fitted to counts with no lifetimes behind them."""

from typing import Any

from .._curves.hazard import HazardCurve
from .._data.risk_table import Counting
from .._data.sources import Source
from .._util.typing import Floats
from .facts import likelihood_facts
from .fit import PLUMBING
from .hazard import Claim, HazardFit, Pointwise


class CountedFit(HazardFit):
    """Holds an estimator's own fit to the table, and passes on the queries that it leaves alone.

    That table was divided by its dispersion. `shift` completes its log-likelihood.
    """

    _PLOTS_RATES = True

    def __init__(self, source: Source, family: HazardFit, shift: float = 0.0) -> None:
        super().__init__(family.data, family._table, family._options, family._solution)
        self._source, self._shift = source, shift
        self._family: Any = family
        self._counting = family._table.counting or Counting()

    @property
    def source(self) -> Source:
        return self._source

    def attributes(self) -> dict[str, Any]:
        found, scale = dict(self._family.attributes()), self._counting.dispersion
        if "log_likelihood_" in found:
            convergence = found["convergence_"]
            found["log_likelihood_"] = scale * found["log_likelihood_"] + self._shift
            found["convergence_"] = convergence._replace(gap=scale * convergence.gap)
        return found | {"dispersion_": scale}

    def facts(self) -> dict[str, str]:
        facts, found = dict(self._family.facts()), self.attributes()
        if "log_likelihood_" in found:
            facts |= likelihood_facts(found["log_likelihood_"], found["convergence_"])
        return facts

    def record(self) -> dict[str, Any]:
        return dict(self._family.record())

    def review(self) -> None:
        self._family.review()

    def profile(self, antimodes: Any) -> Any:
        values = self._family.profile(antimodes)
        if "log_likelihood_" not in self.attributes():
            return values
        return self._counting.dispersion * values - self._shift

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in PLUMBING:
            raise AttributeError(name)
        return getattr(self._family, name)

    def _claims(self) -> list[Claim]:
        return list(self._family._claims())

    def _posterior(self) -> HazardCurve | None:
        draws: HazardCurve | None = self._family._posterior()
        return draws

    def _interval_times(self, t: Floats) -> Floats:
        times: Floats = self._family._interval_times(t)
        return times

    def _pointwise(self, t: Floats, confidence_level: float) -> Pointwise | None:
        if not hasattr(self._family, "confidence_interval"):
            return None
        return Pointwise(self.confidence_interval(t, confidence_level))
