"""The fitted curve of one subject, for each kind of baseline."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._adaptive.draws import COEFFICIENTS, normal_draws
from .._adaptive.estimator import AdaptiveHazard
from .._adaptive.limits import PosteriorFit
from .._base.fit import Fit
from .._base.hazard_estimator import HazardEstimator
from .._base.hazard_fit import HazardFit
from .._base.limit_laws import critical_value
from .._base.results import ConfidenceInterval, holding
from .._curves.hazard import ScaledCurve
from .._curves.power import PowerCurve
from .._data.samples import risk_table
from .._data.thin_start import warn_of_thin_start
from .._npmle.calibration import choose_calibration
from .._npmle.entry_profile import EntryProfile
from .._npmle.intervals import ProductLimitProfile, Profile, bisect_ends
from .._npmle.limits import ProfiledFit
from .._npmle.table import distinct_ends
from .._util.options import check_level
from .._util.typing import Floats
from .fitting import Solution
from .increments import IncrementCriterion
from .partial import equivalent_table
from .rows import bounded
from .tables import with_initial_jump
from .uncertainty import CoefficientError, widened

_SHAPE_ATTRIBUTES = ("knots_", "turning_point_", "antimode_", "model_weights_")


class SubjectFit(Fit):
    """`x` is on the scale of the solution's rows."""

    _origin: tuple[Any, list[object] | None]  # the model, and the covariates that it was given

    _RESTS_ON_RISK_SETS = False

    def __init__(self, solution: Solution, x: Floats, title: str) -> None:
        self._solution, self._x, self._title = solution, x, title
        self._data = solution.rows.data
        self._factor = math.exp(bounded(x[None] @ solution.coef)[0])

    def __repr__(self) -> str:
        return self._title

    @cached_property
    def _error(self) -> CoefficientError:
        nodes, means = self._solution.sieve
        return CoefficientError(nodes, self._x - means, self._solution.covariance)

    def _facts(self) -> dict[str, str]:
        distance = self._x - self._solution.rows.means()
        ratio = math.exp(bounded(distance[None] @ self._solution.coef)[0])
        return super()._facts() | {"hazard": f"{ratio:.6g} times that at the mean covariates"}


def subject_fit(solution: Solution, x: Floats, title: str) -> SubjectFit:
    if isinstance(solution.baseline, AdaptiveHazard):
        return AdaptiveSubject(solution, x, title)
    if isinstance(solution.baseline, HazardEstimator):
        return ShapedSubject(solution, x, title)
    return DiscreteSubject(solution, x, title)


class HazardSubject(SubjectFit, HazardFit):
    def __init__(self, solution: Solution, x: Floats, title: str) -> None:
        super().__init__(solution, x, title)
        assert isinstance(solution.baseline, HazardEstimator)
        self._baseline = baseline = solution.baseline
        self._curve, self.domain_ = ScaledCurve(baseline._curve, self._factor), baseline.domain_
        table, fitted = baseline._table, vars(baseline)
        assert table.interval_risks is not None
        self._table = table._replace(
            at_risk=table.at_risk / self._factor,
            interval_risks=table.interval_risks / self._factor,
        )
        if table.failures_at_start:
            self._table = with_initial_jump(self._table, self._factor * baseline._initial_jump())
        vars(self).update({name: fitted[name] for name in _SHAPE_ATTRIBUTES if name in fitted})


class AdaptiveSubject(HazardSubject, PosteriorFit):
    _baseline: AdaptiveHazard

    def __init__(self, solution: Solution, x: Floats, title: str) -> None:
        super().__init__(solution, x, title)
        draws = self._baseline._draws
        errors = self._error.of_hazard(solution.cumulative(draws.breaks()))
        shifts = np.outer(errors, normal_draws(COEFFICIENTS)).clip(-100, 100)
        logs = draws.logs + math.log(self._factor) + shifts
        self._draws = PowerCurve(draws.start, draws.nodes, logs, draws.tail, draws.unit)

    def _warn_where_unsound(self) -> None:
        self._baseline._warn_where_unsound()

    def _warn_where_survival_is_unsound(self) -> None:
        self._baseline._warn_where_survival_is_unsound()

    def _initial_jumps(self) -> Floats:
        shifts = self._error.of_hazard(np.zeros(1)) * normal_draws(COEFFICIENTS)
        return np.asarray(super()._initial_jumps() * np.exp(shifts.clip(-100, 100)))


class ShapedSubject(HazardSubject):
    """Where the baseline's estimator has no limits, those of an adaptive baseline serve."""

    _baseline: Any

    def confidence_interval(
        self, t: ArrayLike, confidence_level: float = 0.95
    ) -> ConfidenceInterval:
        """Return pointwise limits ``(low, high)`` for the hazard."""
        level = check_level(confidence_level)
        if self._table.intervals is not None:
            limits = self._adaptive.confidence_interval(t, level, extrapolate=True)
            return ConfidenceInterval(*holding(limits, self.hazard(t)))

        def widened_limits(times: Floats) -> Floats:
            hazard = self._curve.hazard(times)
            low, high = self._factor * np.array(self._baseline.confidence_interval(times, level))
            errors = self._error.of_hazard(self._solution.cumulative(times))
            margin = critical_value("normal", level) * errors
            return np.array(
                [widened(low, hazard, margin, False), widened(high, hazard, margin, True)]
            )

        return ConfidenceInterval(*self._evaluate(widened_limits, t))

    def survival_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, *, extrapolate: bool = False
    ) -> ConfidenceInterval:
        """Return pointwise limits ``(low, high)`` for `survival`."""
        limits = self._adaptive.survival_interval(t, confidence_level, extrapolate=True)
        return ConfidenceInterval(*holding(limits, self.survival(t, extrapolate=extrapolate)))

    def quantile_interval(
        self, p: ArrayLike, confidence_level: float = 0.95, *, extrapolate: bool = False
    ) -> ConfidenceInterval:
        """Return limits ``(low, high)`` for a quantile."""
        limits = self._adaptive.quantile_interval(p, confidence_level, extrapolate=extrapolate)
        return ConfidenceInterval(*holding(limits, self.quantile(p, extrapolate=extrapolate)))

    @cached_property
    def _adaptive(self) -> AdaptiveSubject:
        return AdaptiveSubject(self._solution.adaptive, self._x, self._title)

    def _pointwise_interval(self, t: Floats, confidence_level: float) -> ConfidenceInterval:
        return self.confidence_interval(t, confidence_level)

    def _posterior(self) -> PowerCurve:
        return self._adaptive._draws

    def _limit_times(self, t: Floats) -> Floats:
        return np.asarray(self._baseline._limit_times(t))


class DiscreteSubject(SubjectFit, ProfiledFit):
    def __init__(self, solution: Solution, x: Floats, title: str) -> None:
        super().__init__(solution, x, title)
        self._rows = self._data
        self._set_curve(solution.rises.distribution(self._factor))
        if self._data.entry is not None and solution.rows.has_only_times:
            warn_of_thin_start(risk_table(self._data))

    def _profile(self, level: float) -> Profile:
        rows, coef = self._solution.rows, self._solution.coef
        known: Profile
        if rows.has_only_times:
            table = equivalent_table(rows, coef, self._solution.rises, self._factor)
            known = ProductLimitProfile(table)
        else:
            criterion = IncrementCriterion(rows)
            maximum = criterion.fit_baseline(rows.risks(coef) / self._factor)
            known = EntryProfile(criterion.table, maximum, 0, rows.data.total_weight)
        return (
            _WidenedProfile(known, self, critical_value("normal", level)) if coef.size else known
        )

    def _calibration(self) -> str:
        return choose_calibration(self._rows, self._solution.rises.tempered())


class _WidenedProfile(NamedTuple):
    """The limits for `known` coefficients, widened by `deviate` of their standard errors."""

    known: Profile
    fit: DiscreteSubject
    deviate: float

    def limit(self, t: float, critical: float, is_upper: bool) -> float:
        fit, time = self.fit, np.array([t])
        with np.errstate(divide="ignore"):
            limit = -np.log1p(-np.array([self.known.limit(t, critical, is_upper)]))
        margin = self.deviate * fit._error.of_cumulative(fit._solution.cumulative(time))
        estimate = np.asarray(fit.cumulative_hazard(time))
        return -math.expm1(-widened(limit, estimate, margin, is_upper)[0])

    def quantile_limits(self, p: float, critical: float) -> list[float]:
        ends, estimate = distinct_ends(self.fit._rows), float(self.fit.quantile(p))
        return bisect_ends(self, ends, p, critical, estimate)

    def warn_of_blind_start(self, t: Floats) -> None:
        self.known.warn_of_blind_start(t)
