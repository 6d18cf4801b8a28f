"""The fitted curve of one subject, for each kind of baseline."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._adaptive.fit import AdaptiveFit
from ..._adaptive.solver import AdaptiveOptions, AdaptiveSolution
from ..._adaptive.solver.normals import COEFFICIENTS
from ..._convex.fit import ConvexLikelihoodFit, sparse_times
from ..._curves.hazard import ScaledCurve
from ..._curves.power import PowerCurve
from ..._data.risk_table import RiskTable
from ..._data.samples import risk_table
from ..._data.small_risk_sets import warn_of_thin_start
from ..._fits.facts import told_apart
from ..._fits.fit import Fit
from ..._fits.hazard import HazardFit, Pointwise
from ..._inference.widening import widened
from ..._npmle.fit.profiled import ProfiledFit
from ..._npmle.inference.calibration import choose_calibration
from ..._npmle.inference.entry_profile import EntryProfile
from ..._npmle.inference.profiles import ProductLimitProfile, Profile, bisect_ends
from ..._npmle.solver.table import distinct_ends
from ..._util.exceptions import CoverageWarning, warn
from ..._util.limit_laws import critical_value
from ..._util.options import check_level
from ..._util.results import ConfidenceInterval
from ..._util.typing import Floats
from ..inference.uncertainty import CoefficientError
from ..solver.increments import IncrementCriterion
from ..solver.partial import equivalent_table
from ..solver.rows import bounded
from ..solver.shaped import Baseline
from ..solver.tables import with_initial_jump
from .bands import BandRegressionFit, BandSubject
from .coefficients import RegressionFit

_SHAPE_ATTRIBUTES = ("domain_", "knots_", "turning_point_", "antimode_")


class Subject:
    """Covariates `x`, on the scale of the model's rows, and their effect on the baseline."""

    def __init__(self, model: RegressionFit, x: Floats) -> None:
        self.model, self.x, self.factor = model, x, _ratio(model, x)

    @cached_property
    def error(self) -> CoefficientError:
        nodes, means = self.model.sieve
        return CoefficientError(nodes, self.x - means, self.model.solution.covariance)

    def ratio_to_mean(self) -> float:
        return _ratio(self.model, self.x - self.model.solution.rows.means())

    def fit(self) -> Fit:
        baseline = self.model.solution.baseline
        if not isinstance(baseline, Baseline):
            return DiscreteSubjectFit(self)
        if isinstance(baseline.options, AdaptiveOptions):
            return AdaptiveSubjectFit(self, baseline)
        return ShapedSubjectFit(self, baseline)

    def table(self, baseline: RiskTable) -> RiskTable:
        """Return the baseline's table with each row's risk taken relative to this subject's."""
        assert baseline.interval_risks is not None
        table = baseline._replace(
            at_risk=baseline.at_risk / self.factor,
            interval_risks=baseline.interval_risks / self.factor,
        )
        if not table.failures_at_start:
            return table
        return with_initial_jump(table, self.factor * baseline.initial_jump)


class AdaptiveSubjectFit(AdaptiveFit):
    """Each draw of the baseline gets a draw of the coefficients' error."""

    def __init__(self, subject: Subject, baseline: Baseline) -> None:
        table, options, solution = baseline
        assert isinstance(solution, AdaptiveSolution)
        draws = solution.draws
        errors = subject.error.of_hazard(baseline.cumulative(draws.breaks()))
        shifts = np.outer(errors, solution.normals(COEFFICIENTS)).clip(-100, 100)
        logs = draws.logs + math.log(subject.factor) + shifts
        draws = PowerCurve(draws.start, draws.nodes, logs, draws.tail, draws.unit)
        own = solution._replace(draws=draws)
        super().__init__(subject.model.data, subject.table(table), options, own)
        self._subject, self._curve = subject, ScaledCurve(solution.curve, subject.factor)

    def _claims(self) -> list[Any]:
        return []  # the model has checked them

    def _initial_jumps(self) -> Floats:
        shifts = self._subject.error.of_hazard(np.zeros(1)) * self._solution.normals(COEFFICIENTS)
        return np.asarray(super()._initial_jumps() * np.exp(shifts.clip(-100, 100)))


class ShapedSubjectFit(HazardFit):
    """Where a step or convex baseline has no intervals, it passes on the adaptive model's."""

    _RESTS_ON_RISK_SETS = False

    def __init__(self, subject: Subject, baseline: Baseline) -> None:
        table, options, solution = baseline
        super().__init__(subject.model.data, subject.table(table), options, solution)
        self._subject, self._curve = subject, ScaledCurve(solution.curve, subject.factor)
        self._baseline: Any = subject.model.fit_of(baseline)

    def attributes(self) -> dict[str, Any]:
        return {k: v for k, v in self._baseline.attributes().items() if k in _SHAPE_ATTRIBUTES}

    def confidence_interval(
        self, t: ArrayLike, confidence_level: float = 0.95
    ) -> ConfidenceInterval:
        """Return pointwise intervals ``(low, high)`` for the hazard.

        From interval-censored data they are the adaptive model's, with a warning.
        """
        level, subject = check_level(confidence_level), self._subject
        if self._table.intervals is not None:
            return self._borrowed("hazard", "confidence_interval", t, level, True)

        def widened_limits(times: Floats) -> Floats:
            hazard = self._curve.hazard(times)
            low, high = subject.factor * np.array(self._baseline.confidence_interval(times, level))
            errors = subject.error.of_hazard(subject.model.cumulative(times))
            margin = critical_value("normal", level) * errors
            return np.array(
                [widened(low, hazard, margin, False), widened(high, hazard, margin, True)]
            )

        return ConfidenceInterval(*self._evaluate(widened_limits, t))

    def survival_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, extrapolate: bool = False
    ) -> ConfidenceInterval:
        """Return the adaptive model's intervals ``(low, high)`` for survival, with a warning."""
        interval = self._borrowed("survival", "survival_interval", t, confidence_level, True)
        is_known = ~np.isnan(self.survival(t, extrapolate=extrapolate))
        return ConfidenceInterval(*np.where(is_known, interval, np.nan))

    def quantile_interval(
        self, p: ArrayLike, confidence_level: float = 0.95, *, extrapolate: bool = False
    ) -> ConfidenceInterval:
        """Return the adaptive model's interval ``(low, high)`` for a quantile, with a warning."""
        return self._borrowed("quantile", "quantile_interval", p, confidence_level, extrapolate)

    @cached_property
    def _adaptive(self) -> Any:
        model = self._subject.model.adaptive
        return None if model is None else Subject(model, self._subject.x).fit()

    def _borrowed(
        self, quantity: str, method: str, at: ArrayLike, level: float, extrapolate: bool
    ) -> ConfidenceInterval:
        lack = "A step or convex baseline has no such interval"
        if self._adaptive is None:
            warn(f"{lack}, and these data fit no adaptive one, so it is NaN.", CoverageWarning)
            return ConfidenceInterval(*np.full((2, *np.shape(at)), np.nan))
        low, high = getattr(self._adaptive, method)(at, level, extrapolate=extrapolate)
        values = np.ravel(getattr(self._adaptive, quantity)(at, extrapolate=extrapolate))
        shown = f"is {', '.join(told_apart(values, 6))}" if 0 < values.size <= 6 else "may differ"
        warn(
            f"{lack}, so this is that of the model with baseline=AdaptiveHazard(), whose "
            f"{quantity} {shown}. It need not hold this curve's. To report an estimate with its "
            "interval, fit that model.",
            CoverageWarning,
        )
        return ConfidenceInterval(low, high)

    def _pointwise(self, t: Floats, confidence_level: float) -> Pointwise:
        interval = self.confidence_interval(t, confidence_level)
        if self._table.intervals is None or self._adaptive is None:
            return Pointwise(interval)
        return Pointwise(interval, "adaptive", self._adaptive.hazard(t, extrapolate=True))

    def _interval_times(self, t: Floats) -> Floats:
        return sparse_times(t) if isinstance(self._baseline, ConvexLikelihoodFit) else t


class DiscreteSubjectFit(ProfiledFit):
    _RESTS_ON_RISK_SETS = False

    def __init__(self, subject: Subject) -> None:
        model = subject.model
        super().__init__(model.data, model.rises.distribution(subject.factor))
        self._subject, self._rows = subject, model.data
        if model.data.entry is not None and model.solution.rows.has_only_times:
            warn_of_thin_start(risk_table(model.data))

    def _profile(self, level: float) -> Profile:
        model, factor = self._subject.model, self._subject.factor
        rows, coef, *_ = model.solution
        known: Profile
        if rows.has_only_times:
            known = ProductLimitProfile(equivalent_table(rows, coef, model.rises, factor))
        else:
            criterion = IncrementCriterion(rows)
            maximum = criterion.fit_baseline(rows.risks(coef) / factor)
            known = EntryProfile(criterion.table, maximum, 0, rows.data.total_weight)
        if not coef.size:
            return known
        return _WidenedProfile(known, self, self._subject, critical_value("normal", level))

    def _calibration(self) -> str:
        return choose_calibration(self._rows, self._subject.model.rises.tempered())


class _WidenedProfile(NamedTuple):
    """The limits for `known` coefficients, widened by `deviate` of their standard errors."""

    known: Profile
    fit: DiscreteSubjectFit
    subject: Subject
    deviate: float

    def limit(self, t: float, critical: float, is_upper: bool) -> float:
        fit, subject, time = self.fit, self.subject, np.array([t])
        with np.errstate(divide="ignore"):
            limit = -np.log1p(-np.array([self.known.limit(t, critical, is_upper)]))
        margin = self.deviate * subject.error.of_cumulative(subject.model.cumulative(time))
        estimate = np.asarray(fit.cumulative_hazard(time))
        return -math.expm1(-widened(limit, estimate, margin, is_upper)[0])

    def quantile_limits(self, p: float, critical: float) -> list[float]:
        ends, estimate = distinct_ends(self.fit.data), float(self.fit.quantile(p))
        return bisect_ends(self, ends, p, critical, estimate)

    def warn_of_blind_start(self, t: Floats) -> None:
        self.known.warn_of_blind_start(t)


def _ratio(model: RegressionFit, x: Floats) -> float:
    return math.exp(bounded(x[None] @ model.solution.coef)[0])


def subject_of(model: RegressionFit, x: Floats) -> Subject | BandSubject:
    return BandSubject(model, x) if isinstance(model, BandRegressionFit) else Subject(model, x)


def subjects_by_level(model: RegressionFit) -> dict[str, Subject | BandSubject]:
    """Return a subject for each level of the first column of labels, with the rest at means."""
    rows, coding, subjects = model.solution.rows, model.coding, dict[str, Subject | BandSubject]()
    for each, (name, part) in zip(coding.covariates, coding.slices(), strict=True):
        for level in () if subjects else each.levels:
            x = rows.means()
            x[part] = (np.array(each.encode(level)) - rows.centres[part]) / rows.scales[part]
            subjects[f"{name}: {level}"] = subject_of(model, x)
    return subjects
