"""The kernel-smoothed monotone hazard."""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.facts import listed
from .._base.limit_laws import critical_value
from .._base.results import ConfidenceInterval, holding
from .._curves.kernel import KernelCurve
from .._data.risk_table import RiskTable
from .._step.least_squares import CusumEstimator, Monotone, Penalty
from .._util.options import check_level, check_positive
from .._util.typing import Floats, Values
from .bandwidth import TRIWEIGHT, global_bandwidth, local_bandwidths
from .local_rates import LocalRates


class KernelHazard(CusumEstimator):
    """A smooth monotone hazard on [0, upper]: `StepHazardLSE` under a triweight kernel.

    Parameters
    ----------
    shape, upper, penalty
        As for `StepHazardLSE`.
    bandwidth : {"auto", "local"} or float
        Half the kernel's width, in units of time. "auto" estimates the one with the least
        integrated squared error. "local" does so at each time, and then the hazard may not be
        monotone.

    Attributes
    ----------
    bandwidth_ : float or ndarray
        The bandwidth that was used. For "local", its values at 33 evenly spaced times that span
        the domain, between which it is linear.
    penalty_, upper_, domain_
        As for `StepHazardLSE`.

    References
    ----------
    .. [1] P. Groeneboom and G. Jongbloed (2013). Smooth and non-smooth estimates of a monotone
       hazard. IMS Collections 9, 174-196.

    Examples
    --------
    >>> from shapehaz import KernelHazard, datasets
    >>> fit = KernelHazard("decreasing", upper=300).fit(datasets.load("aircraft"))
    >>> bool(fit.hazard_derivative(100) < 0)
    True
    """

    bandwidth_: float | Floats
    _curve: KernelCurve

    def __init__(
        self,
        shape: Monotone = "increasing",
        *,
        upper: float | None = None,
        penalty: Penalty = "auto",
        bandwidth: Literal["auto", "local"] | float = "auto",
    ) -> None:
        super().__init__(shape, upper=upper, penalty=penalty)
        self.bandwidth = bandwidth

    def hazard_derivative(
        self, t: ArrayLike, *, boundary_kernel: bool = False, extrapolate: bool = False
    ) -> Values:
        """Return the slope of `hazard`, which is about half the true slope at the ends.

        With `boundary_kernel` the estimate is consistent at the ends too, but within a bandwidth
        of them it is no longer the derivative of `hazard`.
        """
        function = self._curve.boundary_derivative if boundary_kernel else self._curve.derivative
        return self._evaluate(function, t, extrapolate)[()]

    def confidence_interval(
        self, t: ArrayLike, confidence_level: float = 0.95
    ) -> ConfidenceInterval:
        """Return pointwise limits ``(low, high)`` for the hazard, from its normal limit.

        A kernel narrower by the twelfth root of the number of failures makes the bias negligible.
        Under it a line is fitted to the observed rates, which unlike the monotone fit has the
        limit's variance in real samples, and no bias from the slope at the ends. The limits are
        widened, where need be, to hold `hazard`.
        """
        critical = critical_value("normal", check_level(confidence_level))
        low, high = self._evaluate(partial(self._limits, critical=critical), t)
        return ConfidenceInterval(low, high)

    def _limits(self, t: Floats, critical: float) -> Floats:
        curve = self._curve
        rates = LocalRates.of(self._table, self.upper_)
        x = curve.position(t)
        centre, spread = rates.line_at(x, curve.bandwidth_at(x))
        # The estimate has the variance hazard * spread; solve for the hazard, as for a count.
        half = critical**2 / 2 * spread
        high = centre + half + np.sqrt(half * (2 * centre + half))
        is_blind = np.isnan(high)  # nobody is at risk nearby
        low = np.where(is_blind, 0, centre**2 / high) / curve.span
        high = np.where(is_blind, np.inf, high) / curve.span
        return holding([low, high], curve.hazard(t))

    def _pointwise_interval(self, t: Floats, confidence_level: float) -> ConfidenceInterval:
        return self.confidence_interval(t, confidence_level)

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {
            "penalty": listed(self.penalty_),
            "bandwidth": listed(np.atleast_1d(self.bandwidth_)),
        }

    def _fit_table(self, table: RiskTable) -> None:
        steps, pilot = self._fit_steps(table)
        span = self.upper_ - table.start
        if isinstance(self.bandwidth, str) and self.bandwidth == "local":
            self.bandwidth_ = span * local_bandwidths(pilot)
        elif isinstance(self.bandwidth, str) and self.bandwidth == "auto":
            self.bandwidth_ = span * global_bandwidth(pilot, TRIWEIGHT)
        else:
            self.bandwidth_ = check_positive("bandwidth", self.bandwidth, "'auto' or 'local'")
        # Beyond these bounds the curve barely changes, and its arithmetic would fail.
        shares = np.clip(np.atleast_1d(self.bandwidth_) / span, 1e-100, 1e8)
        self._curve = KernelCurve(steps, shares)
