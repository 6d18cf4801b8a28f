"""Incidences that assume nothing: Aalen and Johansen's, and the NPMLE from intervals."""

from collections.abc import Collection
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._core.threads import inner
from ..._curves.discrete import DiscreteCurve
from ..._data.causes import Causes
from ..._data.columns import as_query
from ..._data.lifetimes import Lifetimes, tabulate_rows
from ..._data.rounding import is_coarse
from ..._data.samples import warn_of_rounded_censoring
from ..._data.weights import warn_of_fractional_weights
from ..._display.axes import thinned
from ..._fits.discrete import DiscreteFit
from ..._fits.facts import likelihood_facts
from ..._npmle.fit import NpmleFit
from ..._npmle.inference.profiles import ProductLimitProfile
from ..._npmle.solver import solve as solve_npmle
from ..._npmle.solver.iteration import NpmleOptions
from ..._util.exceptions import CoverageWarning, warn
from ..._util.limit_laws import critical_value
from ..._util.records import Record
from ..._util.results import CLOSED_FORM, read_convergence, warn_unless_converged
from ..._util.typing import Floats, Values
from ..inference import incidence_variances
from ..solver import aalen_johansen
from ..solver.mixture import SubDistributions
from ..solver.split import failing_of
from .base import CompetingFit

_THIN_TAIL = 1.5  # standard errors; a first failure is itself a step of one


class SteppedFit(CompetingFit):
    """`steps` has, for each cause, the times at which its incidence rises and by how much."""

    steps: list[tuple[Floats, Floats]]

    def _incidence(self, t: Floats, code: int, extrapolate: bool) -> Floats:
        times, masses = self.steps[code]
        return _look_up(times, masses.cumsum(), t)

    def _drawing_times(self) -> Floats:
        times = np.unique(np.concatenate([times for times, _ in self.steps]))
        start, end = self._span()
        return np.union1d(times[thinned(times.size)], [start, end + (end - start) / 50])


class AalenJohansenFit(SteppedFit):
    def __init__(self, causes: Causes, data: Lifetimes) -> None:
        super().__init__(causes, data, _kaplan_meier(data))
        self.counts = aalen_johansen.CauseCounts.of(tabulate_rows(data))
        self.by_cause = [self.counts.of_cause(data, code) for code in range(self.n_causes)]
        self.steps = [aalen_johansen.solve(self.counts, *own) for own in self.by_cause]
        self._errors: dict[int, Floats] = {}

    def attributes(self) -> dict[str, Any]:
        # The likelihood is Kaplan and Meier's, times that of the causes given the failures.
        value = self.overall.attributes()["log_likelihood_"]
        for places, own in self.by_cause:
            value += inner(own, np.log(own / self.counts.failures[places]))
        return super().attributes() | {"log_likelihood_": value, "convergence_": CLOSED_FORM}

    def review(self) -> None:
        self.overall.review()

    def only(self, codes: Collection[int]) -> NpmleFit:
        return _kaplan_meier(failing_of(self.data, codes))

    def standard_error(self, t: ArrayLike, cause: object) -> Values:
        times = as_query("t", t)
        warn_of_fractional_weights(self.data)
        return self._standard_error(times, self.causes.code_of(cause))[()]

    def _standard_error(self, t: Floats, code: int) -> Floats:
        if code not in self._errors:
            self._errors[code] = np.sqrt(
                incidence_variances(self.counts, *self.by_cause[code], self.data, code)
            )
        return _look_up(self.counts.times, self._errors[code], t)

    def _interval(self, t: Floats, code: int, level: float, extrapolate: bool) -> Floats:
        table, counts = tabulate_rows(self.data), self.counts
        if table.has_late_entry:
            ProductLimitProfile(table).warn_of_blind_start(t)
        if is_coarse(counts.failures) and not np.isin(t, counts.times).all():
            warn(
                "Many failures share the same few times. The intervals between them are not "
                "valid if those times were rounded. In that case fit "
                "CompetingRisks(AdaptiveHazard()) to "
                "Lifetimes.rounded(time, event, direction=...).",
                CoverageWarning,
            )
        incidence, errors = self._incidence(t, code, False), self._standard_error(t, code)
        at_risk = table.at_risk[table.cell_of(t)] if table.at_risk.size else self.at_risk(t)
        step = self.survival(np.minimum(t, table.end)) / np.maximum(at_risk, 1)
        if (is_thin := (step > _THIN_TAIL * errors) & (errors > 0) & (t <= table.end)).any():
            warn(
                f"So few are at risk at {t[is_thin].min():.6g} that one more failure would move "
                "the incidence by more than its standard error. A 95% confidence interval may "
                "then cover the truth under 90% of the time.",
                CoverageWarning,
            )
        margin = critical_value("normal", level) * errors / np.maximum(incidence, 1e-300)
        ends = np.minimum(incidence * np.exp(np.minimum([-margin, margin], 700)), 1)
        if (is_empty := incidence == 0).any():
            # Before its first failure a cause has no standard error, but a binomial bound.
            times = t[is_empty].clip(table.start, table.end)
            before = self.survival(np.nextafter(times, -np.inf))
            sizes = np.asarray(at_risk)[is_empty] / np.maximum(before, 1e-300)
            bound = -np.expm1(np.log((1 - level) / 2) / np.maximum(sizes, 1e-300))
            ends[1, is_empty] = np.where(t[is_empty] < table.start, 0, bound)
        return np.asarray(ends)

    def _columns(self, t: Floats, code: int) -> dict[str, Floats]:
        return {"standard_error": self._standard_error(t, code)}

    def _method_facts(self) -> dict[str, str]:
        return {"method": "Aalen-Johansen"}

    def _solution_record(self) -> dict[str, Any]:
        return {}  # it follows from the data


class MixtureFit(SteppedFit):
    """Each mass counts at the right end of its interval, as in `NPMLE`."""

    def __init__(self, causes: Causes, data: Lifetimes, solution: SubDistributions) -> None:
        support, mass, codes = solution[:3]
        order = np.argsort(support[:, 1], kind="stable")
        overall = DiscreteFit(data, DiscreteCurve(support[order], mass[order]))
        super().__init__(causes, data, overall)
        self.solution = solution
        self.steps = [(support[codes == k, 1], mass[codes == k]) for k in range(self.n_causes)]

    @classmethod
    def from_record(cls, causes: Causes, data: Lifetimes, record: Record) -> Self:
        support = record.array("support", (-1, 2), is_finite=False)
        mass, codes = (record.array(key, (len(support),), 0) for key in ("mass", "codes"))
        record.require("mass", abs(mass.sum() - 1) < 1e-6, "sum to 1")
        starts, ends = support.T
        is_past = codes == len(causes.values)
        is_ordered = (np.diff(codes) > 0) | ((np.diff(codes) == 0) & (ends[:-1] < ends[1:]))
        is_sound = (starts <= ends) & (ends > -np.inf) & (is_past == (ends == np.inf))
        is_sound &= is_past | np.isin(codes, range(len(causes.values)))
        record.require("support", is_ordered.all() and is_sound.all(), "be in order, by cause")
        value = record.number("log_likelihood", is_finite=False)
        convergence = read_convergence(record.record("convergence"))
        solution = SubDistributions(support, mass, codes.astype(np.intp), value, convergence)
        return cls(causes, data, solution)

    def attributes(self) -> dict[str, Any]:
        support, mass, codes, log_likelihood, convergence = self.solution
        return super().attributes() | {
            "support_": {x: support[codes == k] for k, x in enumerate(self.causes.values)},
            "mass_": {x: mass[codes == k] for k, x in enumerate(self.causes.values)},
            "log_likelihood_": log_likelihood,
            "convergence_": convergence,
        }

    def review(self) -> None:
        warn_of_rounded_censoring(self.data)
        warn_unless_converged(
            self.solution.convergence, "Weights of very different sizes cause this."
        )

    def only(self, codes: Collection[int]) -> DiscreteFit:
        if len(codes) < self.n_causes:
            raise ValueError(
                "One cause's own curve needs its hazard, which these intervals do not give. If "
                "they do not overlap, fit CompetingRisks(AdaptiveHazard())."
            )
        overall: DiscreteFit = self.overall
        return overall

    def _method_facts(self) -> dict[str, str]:
        return {"method": "NPMLE", **likelihood_facts(*self.solution[3:])}

    def _solution_record(self) -> dict[str, Any]:
        return self.solution._asdict() | {"convergence": self.solution.convergence._asdict()}


def _kaplan_meier(data: Lifetimes) -> NpmleFit:
    options = NpmleOptions("auto", 1e-9, None)
    return NpmleFit(data, options, solve_npmle(data, options))


def _look_up(times: Floats, values: Floats, t: Floats) -> Floats:
    found = np.append(0, values)[times.searchsorted(t, side="right")]
    return np.where(np.isnan(t), np.nan, found)
