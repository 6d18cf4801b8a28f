"""The fitted curve of one subject, for each kind of baseline."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._adaptive.fit import AdaptiveFit
from ..._adaptive.solver import AdaptiveOptions, AdaptiveSolution
from ..._convex.fit import ConvexLikelihoodFit, sparse_times
from ..._curves.hazard import ScaledCurve
from ..._data.lifetimes import with_columns
from ..._data.risk_table import RiskTable
from ..._data.samples import risk_table
from ..._data.small_risk_sets import warn_of_thin_start
from ..._fits.facts import told_apart
from ..._fits.fit import Fit
from ..._fits.hazard import HazardFit, Pointwise
from ..._inference.widening import narrowed, widened
from ..._npmle.fit.profiled import ProfiledFit
from ..._npmle.inference.calibration import choose_calibration
from ..._npmle.inference.entry_profile import EntryProfile
from ..._npmle.inference.multipliers import Search
from ..._npmle.inference.profiles import ProductLimitProfile, Profile, bisect_ends
from ..._npmle.solver.table import distinct_ends
from ..._util.exceptions import CoverageWarning, silenced, warn
from ..._util.limit_laws import critical_value
from ..._util.progress import offers_progress
from ..._util.results import ConfidenceInterval
from ..._util.sides import Alternative, Sides
from ..._util.typing import Floats
from ..inference.uncertainty import CoefficientError
from ..solver.increments import IncrementCriterion
from ..solver.partial import equivalent_table
from ..solver.rows import bounded
from ..solver.shaped import Baseline
from ..solver.tables import with_initial_jump
from .model import RegressionFit, baseline_fit

_SHAPE_ATTRIBUTES = ("domain_", "knots_", "turning_point_", "antimode_")


class Subject:
    """Covariates `x`, on the scale of the model's rows, and their effect in one stratum."""

    def __init__(self, model: RegressionFit, x: Floats, stratum: int) -> None:
        self.model, self.x, self.factor = model, x, _ratio(model, x)
        self.stratum = model.stratum(stratum)
        self.data = self.stratum.rows.as_given()

    @cached_property
    def error(self) -> CoefficientError:
        return self.model.uncertainty(self.stratum.index).error(self.x)

    def ratio_to_mean(self) -> float:
        return _ratio(self.model, self.x - self.model.solution.rows.means())

    def fit(self) -> Fit:
        baseline = self.stratum.baseline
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


class SubjectFit(Fit):
    _subject: Subject

    def _warn_of_weights(self) -> None:
        self._subject.model.warn_of_weights()


class AdaptiveSubjectFit(SubjectFit, AdaptiveFit):
    """Each draw of the baseline gets a draw of the coefficients' error."""

    def __init__(self, subject: Subject, baseline: Baseline) -> None:
        table, options, solution = baseline
        assert isinstance(solution, AdaptiveSolution)
        draws = solution.draws
        shifts = subject.error.draws(baseline.cumulative(draws.breaks()), solution.normals)
        own = solution._replace(
            draws=draws.with_logs(draws.logs + math.log(subject.factor) + shifts)
        )
        super().__init__(subject.data, subject.table(table), options, own)
        self._subject, self._curve = subject, ScaledCurve(solution.curve, subject.factor)

    def _claims(self) -> list[Any]:
        return []  # the model has checked them

    def _initial_jumps(self) -> Floats:
        shifts = self._subject.error.draws(np.zeros(1), self._solution.normals)[0]
        return np.asarray(super()._initial_jumps() * np.exp(shifts))


class ShapedSubjectFit(SubjectFit, HazardFit):
    """Where a step or convex baseline has no intervals, it passes on the adaptive model's."""

    _RESTS_ON_RISK_SETS = False

    def __init__(self, subject: Subject, baseline: Baseline) -> None:
        table, options, solution = baseline
        super().__init__(subject.data, subject.table(table), options, solution)
        self._subject, self._curve = subject, ScaledCurve(solution.curve, subject.factor)
        # The model warns of fractional weights, if they call for it.
        whole = with_columns(subject.data, weights=None)
        self._baseline: Any = baseline_fit(whole, baseline)

    def attributes(self) -> dict[str, Any]:
        return {k: v for k, v in self._baseline.attributes().items() if k in _SHAPE_ATTRIBUTES}

    @offers_progress
    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        progress: bool = False,
    ) -> ConfidenceInterval:
        """Return pointwise confidence intervals for the hazard.

        Parameters
        ----------
        t : array_like
            The ages.
        confidence_level : float
            The confidence level of the intervals.
        alternative : {"two-sided", "less", "greater"}
            "greater" gives only a lower bound, and "less" only an upper bound.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``. From interval-censored data they are the adaptive
            model's, with a warning.
        """
        sides, subject = Sides.of(confidence_level, alternative), self._subject
        if self._table.intervals is not None:
            options = {"alternative": alternative, "extrapolate": True}
            return self._from_adaptive(
                "hazard", "confidence_interval", (t,), confidence_level, options
            )
        self._warn_of_weights()

        def widened_interval(times: Floats) -> Floats:
            hazard, known = self._curve.hazard(times), self._baseline.confidence_interval
            low, high = subject.factor * np.array(known(times, sides.level))
            errors = subject.error.of_hazard(subject.stratum.cumulative(times))
            margin = critical_value("normal", sides.level) * errors
            return np.array(
                [widened(low, hazard, margin, False), widened(high, hazard, margin, True)]
            )

        return sides.interval(self._evaluate(widened_interval, t), 0, np.inf)

    def survival_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        extrapolate: bool = False,
        **options: Any,
    ) -> ConfidenceInterval:
        """Return the adaptive model's credible intervals for survival, with a warning.

        Parameters
        ----------
        t : array_like
            The ages.
        confidence_level : float
            The confidence level of the intervals.
        extrapolate : bool
            Whether to answer past the data, in place of NaN.
        **options
            Its other keyword arguments, as for `AdaptiveHazard`.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``. They need not contain this curve's own estimate.
        """
        options["extrapolate"] = True  # as its domain may be shorter
        interval = self._from_adaptive(
            "survival", "survival_interval", (t,), confidence_level, options
        )
        with silenced():
            is_known = ~np.isnan(self.survival(t, extrapolate=extrapolate))
        return ConfidenceInterval(*np.where(is_known, interval, np.nan))

    def quantile_interval(
        self, p: ArrayLike, confidence_level: float = 0.95, **options: Any
    ) -> ConfidenceInterval:
        """Return the adaptive model's credible intervals for quantiles, with a warning.

        Parameters
        ----------
        p : array_like
            The shares that have failed, such as 0.1 for the B10 life.
        confidence_level : float
            The confidence level of the intervals.
        **options
            Its other keyword arguments, as for `AdaptiveHazard`.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``. They need not contain this curve's own estimate.
        """
        return self._from_adaptive(
            "quantile", "quantile_interval", (p,), confidence_level, options
        )

    def mean_interval(
        self, upper: ArrayLike, confidence_level: float = 0.95, **options: Any
    ) -> ConfidenceInterval:
        """Return the adaptive model's credible intervals for the mean life, with a warning.

        Parameters
        ----------
        upper : array_like
            The age up to which life is counted.
        confidence_level : float
            The confidence level of the intervals.
        **options
            Its other keyword arguments, as for `AdaptiveHazard`.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``. They need not contain this curve's own estimate.
        """
        return self._from_adaptive("mean", "mean_interval", (upper,), confidence_level, options)

    def mean_residual_life_interval(
        self, t: ArrayLike, upper: ArrayLike, confidence_level: float = 0.95, **options: Any
    ) -> ConfidenceInterval:
        """Return the adaptive model's intervals for the mean residual life, with a warning.

        Parameters
        ----------
        t : array_like
            The age that the subject has reached.
        upper : array_like
            The age up to which life is counted.
        confidence_level : float
            The confidence level of the intervals.
        **options
            Its other keyword arguments, as for `AdaptiveHazard`.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``. They need not contain this curve's own estimate.
        """
        quantity = "mean_residual_life"
        return self._from_adaptive(
            quantity, f"{quantity}_interval", (t, upper), confidence_level, options
        )

    def replacement_interval(
        self,
        planned_cost: float,
        failure_cost: float,
        confidence_level: float = 0.95,
        **options: Any,
    ) -> ConfidenceInterval:
        """Return the adaptive model's credible interval for the replacement age, with a warning.

        Parameters
        ----------
        planned_cost, failure_cost : float
            The costs of a planned replacement, and of one after a failure.
        confidence_level : float
            The confidence level of the intervals.
        **options
            Its other keyword arguments, as for `AdaptiveHazard`.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``. They need not contain this curve's own estimate.
        """
        costs, method = (planned_cost, failure_cost), "replacement_interval"
        return self._from_adaptive("optimal_replacement", method, costs, confidence_level, options)

    @cached_property
    def _adaptive(self) -> Any:
        subject = self._subject
        model = subject.model.adaptive
        return None if model is None else Subject(model, subject.x, subject.stratum.index).fit()

    def _from_adaptive(
        self,
        quantity: str,
        method: str,
        at: tuple[Any, ...],
        level: float,
        options: dict[str, Any],
    ) -> ConfidenceInterval:
        lack = "A step or convex baseline has no such interval"
        if self._adaptive is None:
            reason = "an adaptive baseline cannot be fitted to these data"
            warn(f"{lack}, and {reason}, so it is NaN.", CoverageWarning)
            return ConfidenceInterval(*np.full((2, *np.broadcast(*at).shape), np.nan))
        low, high = getattr(self._adaptive, method)(*at, level, **options)
        with silenced():
            own = {name: value for name, value in options.items() if name != "alternative"}
            estimate = getattr(self._adaptive, quantity)(*at, **own)
        values = np.ravel(getattr(estimate, "age", estimate))
        shown = f"is {', '.join(told_apart(values, 6))}" if 0 < values.size <= 6 else "may differ"
        warn(
            f"{lack}, so this one is from the model with baseline=AdaptiveHazard(), whose "
            f"{quantity.replace('_', ' ')} {shown}. It need not contain this curve's estimate. To "
            "report an estimate with its own interval, fit that model.",
            CoverageWarning,
        )
        return ConfidenceInterval(low, high)

    def _pointwise(self, t: Floats, confidence_level: float) -> Pointwise:
        interval = self.confidence_interval(t, confidence_level)
        if self._table.intervals is None or self._adaptive is None:
            return Pointwise(interval)
        with silenced():
            return Pointwise(interval, "adaptive", self._adaptive.hazard(t, extrapolate=True))

    def _interval_times(self, t: Floats) -> Floats:
        return sparse_times(t) if isinstance(self._baseline, ConvexLikelihoodFit) else t


class DiscreteSubjectFit(SubjectFit, ProfiledFit):
    _RESTS_ON_RISK_SETS = False

    def __init__(self, subject: Subject) -> None:
        stratum = subject.stratum
        super().__init__(subject.data, stratum.rises.distribution(subject.factor))
        self._subject, self._rows = subject, stratum.rows.data
        if self._rows.entry is not None and stratum.has_only_times:
            warn_of_thin_start(risk_table(subject.data))

    def _profile(self, level: float) -> Profile:
        subject, factor = self._subject, self._subject.factor
        rows, coef = subject.stratum.rows, subject.stratum.coef
        known: Profile
        if subject.stratum.has_only_times:
            known = ProductLimitProfile(
                equivalent_table(rows, coef, subject.stratum.rises, factor)
            )
        else:
            criterion = IncrementCriterion(rows)
            maximum = criterion.fit_baseline(rows.risks(coef) / factor)
            known = EntryProfile(criterion.table, maximum, 0, rows.data.total_weight)
        if not (coef.size or subject.model.is_robust):
            return known
        return _WidenedProfile(known, self, subject, critical_value("normal", level))

    def _calibration(self) -> str:
        return choose_calibration(self._rows, self._subject.stratum.rises.tempered())


class _WidenedProfile(NamedTuple):
    """The interval for `known` coefficients, widened by `deviate` of their standard errors."""

    known: Profile
    fit: DiscreteSubjectFit
    subject: Subject
    deviate: float
    age: float = -np.inf  # at which the subject is known to be alive

    def given(self, age: float) -> "_WidenedProfile":
        return self._replace(known=self.known.given(age), age=age)

    def limit(
        self, t: float, critical: float, is_upper: bool, search: Search | None = None
    ) -> float:
        times, subject = np.array([t, self.age]), self.subject
        until, since = subject.stratum.cumulative(times)
        margin = self.deviate * subject.error.of_cumulative(np.array([until]), since)
        with silenced():
            spent, before = np.asarray(self.fit.cumulative_hazard(times))
        estimate = np.array([max(spent - before, 0)])
        with np.errstate(divide="ignore"):
            search = search or Search(math.nan, is_upper)
            needed = narrowed(-np.log1p(-np.array([search.p])), estimate, margin, is_upper)
            own = Search(-math.expm1(-needed[0]), is_upper, search.multiplier)
            limit = -np.log1p(-np.array([self.known.limit(t, critical, is_upper, own)]))
        search.multiplier = own.multiplier
        return -math.expm1(-widened(limit, estimate, margin, is_upper)[0])

    def quantile_limits(self, p: float, critical: float) -> list[float]:
        given = self.age if self.age > -np.inf else None
        ends, estimate = distinct_ends(self.fit.data), float(self.fit.quantile(p, given=given))
        return bisect_ends(self, ends[ends >= self.age], p, critical, estimate)

    def mean_limits(self, upper: float, critical: float) -> list[float]:
        """The coefficients' error multiplies the hazard, each rise counting by its effect."""
        stratum, limits = self.subject.stratum, self.known.mean_limits(upper, critical)
        ends, rises = stratum.rises.support[:-1, 1], self.subject.factor * stratum.rises.rises
        is_counted = (ends > self.age) & (ends < upper)
        ends, rises = ends[is_counted], rises[is_counted]
        if upper == np.inf and (rises == np.inf).any():
            upper = ends[-1]
        if not ends.size or upper == np.inf:
            return limits

        def areas(factor: float) -> Floats:
            pieces = np.diff(ends, append=upper) * np.exp(-factor * rises.cumsum())
            return np.asarray(pieces[::-1].cumsum()[::-1])

        effects = areas(1) * np.where(rises < np.inf, rises, 0)
        margin = self.deviate * self.subject.error.of_sum(stratum.cumulative(ends), effects)
        low, mean, high = (ends[0] + areas(math.exp(min(margin, 100) * x))[0] for x in (1, 0, -1))
        return [
            max(mean - math.hypot(mean - limits[0], mean - low), min(limits[0], ends[0])),
            min(mean + math.hypot(limits[1] - mean, high - mean), max(limits[1], upper)),
        ]

    def warn_of_blind_start(self, t: Floats) -> None:
        self.known.warn_of_blind_start(t)


def _ratio(model: RegressionFit, x: Floats) -> float:
    return math.exp(bounded(x[None] @ model.solution.coef)[0])
