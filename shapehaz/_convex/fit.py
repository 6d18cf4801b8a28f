"""Fitted convex hazards: the profile of the antimode, and the likelihood fit's intervals."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._curves.piecewise import LinearCurve
from .._data.columns import as_query, refuse_rows
from .._data.risk_table import RiskTable
from .._display.hazards import plot_profile
from .._fits.banded import BandedFit
from .._fits.facts import convergence_facts, likelihood_facts, listed
from .._fits.hazard import Claim, HazardFit, Pointwise, warn_if_outside
from .._solvers.cone_problems import LikelihoodProblem
from .._util.exceptions import CoverageWarning, warn
from .._util.limit_laws import critical_value
from .._util.options import check_choice
from .._util.progress import offers_progress
from .._util.records import Record
from .._util.results import ConfidenceInterval, read_convergence, warn_unless_converged
from .._util.sides import Alternative, Sides
from .._util.typing import Floats, Values
from .inference import ConvexProfile, pivot_limits, pooled
from .solver import ConvexOptions, ConvexSolution, profile

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ConvexFit(HazardFit):
    """What the fits by both criteria share."""

    _PROFILE_NAME: ClassVar[str]

    _options: ConvexOptions
    _solution: ConvexSolution
    _curve: LinearCurve

    def attributes(self) -> dict[str, Any]:
        curve, antimode, _, convergence, trace = self._solution
        return {
            "domain_": self._domain,
            "knots_": curve.edges[1:-1].copy(),
            "antimode_": antimode,
            "convergence_": convergence,
            "bisection_trace_": trace,
        }

    def facts(self) -> dict[str, str]:
        return super().facts() | {
            "knots": listed(self._curve.edges[1:-1]),
            "antimode": f"{self._solution.antimode:.6g}",
        }

    def record(self) -> dict[str, Any]:
        record = {name[:-1]: x for name, x in self.attributes().items() if name != "knots_"}
        convergence = self._solution.convergence._asdict()
        return record | {"convergence": convergence, "curve": self._curve.record()}

    def review(self) -> None:
        warn_unless_converged(self._solution.convergence)
        super().review()

    @offers_progress
    def profile(self, antimodes: ArrayLike, *, progress: bool = False) -> Values:
        """Return the best criterion among the convex hazards that are least at each antimode.

        Parameters
        ----------
        antimodes : array_like
            Times within `domain_` at which to put the hazard's minimum.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        float or ndarray
            Minus the log-likelihood, or the least-squares criterion, by the fit's own method. It
            falls to that of the overall fit, and then rises.
        """
        times = as_query("antimodes", antimodes)
        start, end = self._domain
        is_outside = ~((times >= start) & (times <= end))
        rule = f"must lie in the domain [{start!r}, {end!r}]"
        refuse_rows("antimodes", rule, is_outside.ravel(), times.ravel())
        values = []
        for value, convergence in profile(self._table, self._options, times.ravel()):
            if self._options.method == "exact":
                warn_unless_converged(convergence)
            values.append(value)
        return np.reshape(values, times.shape)[()]

    @offers_progress
    def plot_profile(
        self,
        /,
        antimodes: ArrayLike | None = None,
        *,
        ax: Axes | None = None,
        progress: bool = False,
        **line_options: Any,
    ) -> Axes:
        """Draw `profile`, and any antimodes that the bisection tried.

        Parameters
        ----------
        antimodes : array_like, optional
            Where to evaluate it. By default at 41 times that span `domain_`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.
        progress : bool
            Whether to show a progress bar, which needs tqdm.
        **line_options
            Passed to ``ax.plot``, such as ``label`` and ``color``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        if antimodes is None:
            antimodes = np.linspace(*self._domain, 41)
        times = np.sort(as_query("antimodes", antimodes), axis=None)
        values, trace = np.asarray(self.profile(times)), self._solution.bisection_trace
        return plot_profile(times, values, trace, self._PROFILE_NAME, ax, line_options)

    @classmethod
    def _solution_in(cls, record: Record, table: RiskTable, options: Any) -> ConvexSolution:
        name, sign = ("criterion", 1) if options.is_least_squares else ("log_likelihood", -1)
        solution = ConvexSolution(
            LinearCurve.from_record(record.record("curve")),
            record.number("antimode", 0),
            sign * record.number(name, is_finite=False),
            read_convergence(record.record("convergence")),
            record.array("bisection_trace", (-1, 2), is_finite=False),
        )
        options.fixed_antimode(solution.domain)
        return solution


class ConvexLeastSquaresFit(ConvexFit):
    _PROFILE_NAME = "profile sum of squares"

    def attributes(self) -> dict[str, Any]:
        own = {"upper_": self._domain[1], "criterion_": self._solution.criterion}
        return super().attributes() | own

    def facts(self) -> dict[str, str]:
        return super().facts() | {
            "criterion": f"{self._solution.criterion:.6g}",
            **convergence_facts(self._solution.convergence),
        }

    def _claims(self) -> list[Claim]:
        return [(self._domain, self._options.shapes)]


class ConvexLikelihoodFit(ConvexFit, BandedFit):
    _PROFILE_NAME = "minus profile log-likelihood"

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"log_likelihood_": self._solution.log_likelihood}

    def facts(self) -> dict[str, str]:
        solution = self._solution
        return super().facts() | likelihood_facts(solution.log_likelihood, solution.convergence)

    @offers_progress
    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        method: Literal["likelihood-ratio", "pivot"] = "likelihood-ratio",
        progress: bool = False,
    ) -> ConfidenceInterval:
        """Return a pointwise confidence interval for the hazard at each time.

        It needs exact or right-censored times, or `Exposures` or `Histories`.

        Parameters
        ----------
        t : array_like
            The times.
        confidence_level : float
            The probability that each interval covers the truth.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper bound alone.
        method : {"likelihood-ratio", "pivot"}
            The first gives the values that convex hazards of nearly the greatest likelihood take
            at `t`. "pivot" gives ``h(t) ± c sqrt(h(t) / E)``, with E the exposure on the linear
            piece that holds `t`, after Deng, Han and Sen. It covers too seldom late in life, and
            always warns.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``. The second is ``inf`` at an end of the data where the
            hazard may spike.
        """
        if self._table.intervals is not None:
            raise ValueError(
                "ConvexHazard.confidence_interval needs exact or right-censored times. For "
                "interval-censored data use AdaptiveHazard, or NPMLE.confidence_interval."
            )
        sides = Sides.of(confidence_level, alternative)
        level = sides.level
        self._warn_of_weights()
        if check_choice("method", method, ("likelihood-ratio", "pivot")) == "pivot":
            if self._table.is_banded:
                raise ValueError("The pivot needs exact times. Use method='likelihood-ratio'.")
            warn(
                "The pivot's 95% confidence intervals cover the hazard only 60% to 90% of the "
                "time late in life, or with few failures. Use method='likelihood-ratio'.",
                CoverageWarning,
            )
            limits = partial(
                pivot_limits, self._table, self._curve, critical_value("convex", level)
            )
        else:
            limits = partial(self._ratio_limits, critical=critical_value("convex-ratio", level))
        interval = sides.interval(self._evaluate(limits, t), 0, np.inf)
        if self._options.method != "exact":
            reason = "The interval belongs to the exact fit. Use method='exact'."
            warn_if_outside(interval, self.hazard(t), reason)
        return interval

    def _ratio_limits(self, t: Floats, critical: float) -> Floats:
        problem = LikelihoodProblem.of(self._table, self._options.drops_last)
        antimode, unit = self._options.fixed_antimode(self._domain), problem.unit
        profile = ConvexProfile(pooled(problem), None if antimode is None else antimode / unit)
        with np.errstate(over="ignore"):
            return profile.limits(t / unit, critical) / unit

    def _pointwise(self, t: Floats, confidence_level: float) -> Pointwise | None:
        if self._table.intervals is not None:
            return None
        return Pointwise(self.confidence_interval(t, confidence_level))

    def _interval_times(self, t: Floats) -> Floats:
        return sparse_times(t)

    def _shapes(self) -> tuple[str, ...]:
        return self._options.shapes

    def _given_turn(self) -> float | None:
        return self._options.antimode


def sparse_times(t: Floats) -> Floats:
    """Thin a plot's times: each interval takes a few fits, and they are smooth."""
    return np.union1d(t[::6], t[[1, -2, -1]])
