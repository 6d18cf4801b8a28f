"""The kernel-smoothed monotone hazard."""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._curves.kernel import KernelCurve
from .._options import check_level, check_positive
from .._results import ConfidenceInterval
from .._risk_table import RiskTable
from .._step.least_squares import CusumEstimator, Monotone, Penalty
from .._step.pilot import Pilot
from .._typing import Floats, Values
from .bandwidth import TRIWEIGHT, global_bandwidth, local_bandwidths
from .limit_error import root_mean_square_error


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
    _pilot: Pilot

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

        They are the estimate ± a normal quantile times its root mean squared error, so they allow
        for the bias. That error comes from the white-noise model behind the limit, at the
        bandwidth in use. The theory does not hold within a bandwidth of the ends.
        """
        from scipy.special import ndtri

        critical = ndtri((1 + check_level(confidence_level)) / 2)
        low, high = self._evaluate(partial(self._limits, critical=critical), t)
        return ConfidenceInterval(low, high)

    def _limits(self, t: Floats, critical: float) -> Floats:
        curve = self._curve
        hazard = curve.hazard(t)
        error = root_mean_square_error(curve, self._pilot, self.shape == "increasing", self.penalty_)
        margin = critical * np.interp(curve.position(t), *error) / curve.span
        return np.array([np.maximum(hazard - margin, 0), hazard + margin])

    def _pointwise_interval(self, t: Floats, confidence_level: float) -> ConfidenceInterval:
        return self.confidence_interval(t, confidence_level)

    def _fit_table(self, table: RiskTable) -> None:
        steps, self._pilot = self._fit_steps(table)
        span = self.upper_ - table.start
        if isinstance(self.bandwidth, str) and self.bandwidth == "local":
            self.bandwidth_ = span * local_bandwidths(self._pilot)
        elif isinstance(self.bandwidth, str) and self.bandwidth == "auto":
            self.bandwidth_ = span * global_bandwidth(self._pilot, TRIWEIGHT)
        else:
            self.bandwidth_ = check_positive("bandwidth", self.bandwidth, "'auto' or 'local'")
        self._curve = KernelCurve(steps, np.atleast_1d(self.bandwidth_ / span))
