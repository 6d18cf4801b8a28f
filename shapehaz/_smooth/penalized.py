"""The monotone hazard with a penalty on its slope."""

import math
from typing import Literal

from numpy.typing import ArrayLike

from .._base.facts import listed
from .._curves.penalized import PenalizedCurve
from .._data.risk_table import RiskTable
from .._step.least_squares import CusumEstimator, Monotone, Penalty
from .._util.options import check_choice, check_positive
from .._util.typing import Values
from .bandwidth import FIXED_ENDS, FREE_ENDS, global_bandwidth


class PenalizedHazard(CusumEstimator):
    r"""A smooth monotone hazard on [0, upper]: `StepHazardLSE` with a penalty on the slope.

    Parameters
    ----------
    shape, upper, penalty
        As for `StepHazardLSE`.
    smoothing : "auto" or float
        The weight :math:`\lambda` of the penalty, in units of time squared. Its root acts as a
        bandwidth. "auto" estimates the one with the least integrated squared error.
    boundary : {"fixed", "free"}
        "fixed" keeps the step estimate's values at both ends, which makes the slope consistent
        there. "free" does not, and has a slope of zero at the ends.

    Attributes
    ----------
    smoothing_ : float
        The weight that was used.
    penalty_, upper_, domain_
        As for `StepHazardLSE`.

    Notes
    -----
    For the step estimate :math:`\hat h`, the fit is the closed-form minimiser of

    .. math:: \int_0^a (h - \hat h)^2 + \lambda \int_0^a h'^2.

    References
    ----------
    .. [1] P. Groeneboom and G. Jongbloed (2013). Smooth and non-smooth estimates of a monotone
       hazard. IMS Collections 9, 174-196.

    Examples
    --------
    >>> from shapehaz import PenalizedHazard, datasets
    >>> fit = PenalizedHazard("decreasing", boundary="free").fit(datasets.load("aircraft"))
    >>> bool(fit.hazard_derivative(0) == 0)
    True
    """

    smoothing_: float
    _curve: PenalizedCurve

    def __init__(
        self,
        shape: Monotone = "increasing",
        *,
        upper: float | None = None,
        penalty: Penalty = "auto",
        smoothing: Literal["auto"] | float = "auto",
        boundary: Literal["fixed", "free"] = "fixed",
    ) -> None:
        super().__init__(shape, upper=upper, penalty=penalty)
        self.smoothing = smoothing
        self.boundary = boundary

    def hazard_derivative(self, t: ArrayLike, *, extrapolate: bool = False) -> Values:
        """Return the slope of `hazard`."""
        return self._evaluate(self._curve.derivative, t, extrapolate)[()]

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {
            "penalty": listed(self.penalty_),
            "smoothing": f"{self.smoothing_:.6g}",
        }

    def _fit_table(self, table: RiskTable) -> None:
        is_fixed = check_choice("boundary", self.boundary, ("fixed", "free")) == "fixed"
        steps, pilot = self._fit_steps(table)
        span = self.upper_ - table.start
        if isinstance(self.smoothing, str) and self.smoothing == "auto":
            length = global_bandwidth(pilot, FIXED_ENDS if is_fixed else FREE_ENDS)
            self.smoothing_ = (length * span) * (length * span)
        else:
            self.smoothing_ = check_positive("smoothing", self.smoothing, "'auto'")
            # Beyond these bounds the curve no longer changes, to the precision of a float.
            length = min(max(math.sqrt(self.smoothing_) / span, 1e-100), 1e20)
        self._curve = PenalizedCurve(steps, length, is_fixed)
