"""Fitted monotone hazards on a window: steps, and their two smoothings."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._curves.kernel import KernelCurve
from .._curves.penalized import PenalizedCurve
from .._curves.piecewise import StepCurve
from .._data.risk_table import RiskTable
from .._data.small_risk_sets import warn_of_thin_start
from .._fits.facts import listed
from .._fits.hazard import Claim, HazardFit, Pointwise, warn_if_outside
from .._util.limit_laws import critical_value
from .._util.records import Record
from .._util.results import ConfidenceInterval
from .._util.sides import Alternative, Sides
from .._util.typing import Floats, Values
from .inference import LocalRates
from .solver import MonotoneOptions, MonotoneSolution


class MonotoneFit(HazardFit):
    _options: MonotoneOptions
    _solution: MonotoneSolution

    def attributes(self) -> dict[str, Any]:
        domain = self._domain
        return {"domain_": domain, "upper_": domain[1], "penalty_": self._solution.penalty}

    def facts(self) -> dict[str, str]:
        return super().facts() | {"penalty": listed(self._solution.penalty)}

    def record(self) -> dict[str, Any]:
        record = {name[:-1]: x for name, x in self.attributes().items() if name != "knots_"}
        return record | {"curve": self._solution.curve.record()}

    def review(self) -> None:
        table = self._table
        if table.has_late_entry and self._options.shape == "increasing" and table.at_risk.all():
            warn_of_thin_start(table)
        super().review()

    def _claims(self) -> list[Claim]:
        return [(self._domain, (self._options.shape,))]


class StepLeastSquaresFit(MonotoneFit):
    _curve: StepCurve

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"knots_": self._curve.edges[1:-1].copy()}

    def facts(self) -> dict[str, str]:
        *first, penalty = super().facts().items()
        return dict([*first, ("knots", listed(self._curve.edges[1:-1])), penalty])

    @classmethod
    def _solution_in(cls, record: Record, table: RiskTable, options: Any) -> MonotoneSolution:
        return MonotoneSolution(StepCurve.from_record(record.record("curve")), _penalty(record))


class KernelFit(MonotoneFit):
    _curve: KernelCurve

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"bandwidth_": self._solution.width}

    def facts(self) -> dict[str, str]:
        return super().facts() | {"bandwidth": listed(np.atleast_1d(self._solution.width))}

    def hazard_derivative(
        self, t: ArrayLike, *, boundary_kernel: bool = False, extrapolate: bool = False
    ) -> Values:
        """Return the slope of `hazard`.

        Parameters
        ----------
        t : array_like
            The times.
        boundary_kernel : bool
            Whether to correct the slope near the ends, where it is otherwise about half the true
            one. Within a bandwidth of them it is then no longer the derivative of `hazard`.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.

        Returns
        -------
        float or ndarray
            The change in the hazard for each unit of time.
        """
        function = self._curve.boundary_derivative if boundary_kernel else self._curve.derivative
        return self._evaluate(function, t, extrapolate)[()]

    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
    ) -> ConfidenceInterval:
        """Return a pointwise confidence interval for the hazard at each time.

        It is a normal interval around a local line through the observed rates, under a kernel that
        is narrow enough to make the bias negligible. So it is not centred on `hazard`, and a
        warning says where that lies outside it.

        Parameters
        ----------
        t : array_like
            The times.
        confidence_level : float
            The probability that each interval covers the truth.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper bound alone.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``, in the shape of `t`.
        """
        sides = Sides.of(confidence_level, alternative)
        limits = partial(self._limits, critical=critical_value("normal", sides.level))
        self._warn_of_weights()
        interval = sides.interval(self._evaluate(limits, t), 0, np.inf)
        reason = (
            "The interval is centred on a local line through the observed rates, which has less "
            "bias than the smoothed fit. Trust the interval, or use AdaptiveHazard."
        )
        warn_if_outside(interval, self.hazard(t), reason)
        return interval

    def _limits(self, t: Floats, critical: float) -> Floats:
        curve = self._curve
        rates = LocalRates.of(self._table, self._domain[1])
        x = curve.position(t)
        centre, spread = rates.line_at(x, curve.bandwidth_at(x))
        # The estimate has the variance hazard * spread; solve for the hazard, as for a count.
        half = critical**2 / 2 * spread
        high = centre + half + np.sqrt(half * (2 * centre + half))
        is_unobserved = np.isnan(high)  # nobody is at risk nearby
        low = np.where(is_unobserved, 0, centre**2 / high) / curve.span
        high = np.where(is_unobserved, np.inf, high) / curve.span
        return np.array([low, high])

    def _pointwise(self, t: Floats, confidence_level: float) -> Pointwise:
        return Pointwise(self.confidence_interval(t, confidence_level))

    @classmethod
    def _solution_in(cls, record: Record, table: RiskTable, options: Any) -> MonotoneSolution:
        curve = KernelCurve.from_record(record.record("curve"))
        bandwidth = record.array("bandwidth", (-1,) if options.width == "local" else (), 0)
        width = bandwidth if bandwidth.ndim else float(bandwidth)
        return MonotoneSolution(curve, _penalty(record), width)


class PenalizedFit(MonotoneFit):
    _curve: PenalizedCurve

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"smoothing_": self._solution.width}

    def facts(self) -> dict[str, str]:
        return super().facts() | {"smoothing": f"{self._solution.width:.6g}"}

    def hazard_derivative(self, t: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return the slope of `hazard`.

        Parameters
        ----------
        t : array_like
            The times.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.

        Returns
        -------
        float or ndarray
            The change in the hazard for each unit of time.
        """
        return self._evaluate(self._curve.derivative, t, extrapolate)[()]

    @classmethod
    def _solution_in(cls, record: Record, table: RiskTable, options: Any) -> MonotoneSolution:
        curve = PenalizedCurve.from_record(record.record("curve"))
        smoothing = record.number("smoothing", is_finite=False)
        return MonotoneSolution(curve, _penalty(record), smoothing)


def _penalty(record: Record) -> tuple[float, float]:
    first, last = record.array("penalty", (2,), 0).tolist()
    return first, last
