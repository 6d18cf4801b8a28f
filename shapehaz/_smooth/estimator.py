"""The least-squares estimator of a monotone hazard, and its smooth versions."""

from typing import ClassVar, Literal

from .._data.kinds import REPAIRS, RIGHT_CENSORED
from .._estimators.estimator import HazardEstimator
from .._estimators.model import query
from .._estimators.registry import register
from .._util.options import check_choice, check_positive
from .._util.typing import Floats
from .fit import KernelFit, PenalizedFit, StepLeastSquaresFit
from .solver import MonotoneOptions, solve_kernel, solve_penalized, solve_steps

Monotone = Literal["increasing", "decreasing"]
Penalty = Literal["auto"] | float | tuple[float, float]


@register
class StepHazardLSE(HazardEstimator):
    r"""The least-squares estimate of a monotone hazard on [0, upper], with no spike at its ends.

    Parameters
    ----------
    shape : {"increasing", "decreasing"}
        The direction of the hazard.
    upper : float, optional
        The end of the window. By default it lies midway between the 95% quantile of the failures
        and the next one.
    penalty : "auto", 0 or pair of float
        How hard to pull the estimate at 0 and at `upper` towards the middle, on the scale of the
        cumulative hazard. "auto" estimates the pair that minimises the mean squared error there.

    Attributes
    ----------
    knots_ : ndarray
        The times at which the hazard jumps.
    penalty_ : tuple of float
        The pair that was used.
    upper_ : float
        The end of the window.
    domain_ : tuple of float
        From the first entry, or 0, to `upper_`.

    Notes
    -----
    With :math:`H_n` minus the logarithm of the Kaplan-Meier estimate, an increasing fit minimises

    .. math:: \frac12 \int_0^a h^2 - \int_0^a h \, dH_n - \alpha h(0) + \beta h(a)

    over non-negative functions. For a decreasing one the two penalties change sign [1]_.

    References
    ----------
    .. [1] P. Groeneboom and G. Jongbloed (2013). Smooth and non-smooth estimates of a monotone
       hazard. IMS Collections 9, 174-196.

    Examples
    --------
    >>> from shapehaz import StepHazardLSE, datasets
    >>> fit = StepHazardLSE("decreasing", upper=300).fit(datasets.load("aircraft"))
    >>> bool(fit.hazard(0) > fit.hazard(300) > 0)
    True
    """

    knots_: Floats
    upper_: float
    penalty_: tuple[float, float]

    _TAKES, _SOLVE, _FIT = RIGHT_CENSORED | REPAIRS, staticmethod(solve_steps), StepLeastSquaresFit

    def __init__(
        self,
        shape: Monotone = "increasing",
        *,
        upper: float | None = None,
        penalty: Penalty = "auto",
    ) -> None:
        self.shape = shape
        self.upper = upper
        self.penalty = penalty

    def _options(self) -> MonotoneOptions:
        return MonotoneOptions.checked(self.shape, self.upper, self.penalty)


@register
class KernelHazard(HazardEstimator):
    """A smooth monotone hazard on [0, upper]: `StepHazardLSE` under a triweight kernel.

    This is the kernel estimator of [1]_, extended to right censoring, delayed entry and weights.

    Parameters
    ----------
    shape : {"increasing", "decreasing"}
        The direction of the hazard.
    upper : float, optional
        The end of the window, as for `StepHazardLSE`.
    penalty : "auto", 0 or pair of float
        How hard to pull in the ends of the step estimate, as for `StepHazardLSE`.
    bandwidth : {"auto", "local"} or float
        Half the kernel's width, in units of time. "auto" estimates the one with the least
        integrated squared error. "local" does so at each time, and then the hazard may not be
        monotone.

    Attributes
    ----------
    bandwidth_ : float or ndarray
        The bandwidth that was used. For "local", its values at 33 evenly spaced times that span
        the domain, between which it is linear.
    penalty_ : tuple of float
        The penalties that were used at the two ends.
    upper_ : float
        The end of the window.
    domain_ : tuple of float
        From the first entry, or 0, to `upper_`.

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
    upper_: float
    penalty_: tuple[float, float]

    _TAKES, _SOLVE, _FIT = RIGHT_CENSORED | REPAIRS, staticmethod(solve_kernel), KernelFit
    _MODELS: ClassVar = {f"smooth-{x}": {"shape": x} for x in ("increasing", "decreasing")}

    def __init__(
        self,
        shape: Monotone = "increasing",
        *,
        upper: float | None = None,
        penalty: Penalty = "auto",
        bandwidth: Literal["auto", "local"] | float = "auto",
    ) -> None:
        self.shape = shape
        self.upper = upper
        self.penalty = penalty
        self.bandwidth = bandwidth

    hazard_derivative = query(KernelFit.hazard_derivative)
    confidence_interval = query(KernelFit.confidence_interval)

    def _options(self) -> MonotoneOptions:
        options = MonotoneOptions.checked(self.shape, self.upper, self.penalty)
        return options._replace(width=_width("bandwidth", self.bandwidth, "auto", "local"))


@register
class PenalizedHazard(HazardEstimator):
    r"""A smooth monotone hazard on [0, upper]: `StepHazardLSE` with a penalty on the slope.

    Parameters
    ----------
    shape : {"increasing", "decreasing"}
        The direction of the hazard.
    upper : float, optional
        The end of the window, as for `StepHazardLSE`.
    penalty : "auto", 0 or pair of float
        How hard to pull in the ends of the step estimate, as for `StepHazardLSE`.
    smoothing : "auto" or float
        The weight :math:`\lambda` of the penalty, in units of time squared. Its root acts as a
        bandwidth. "auto" estimates the one with the least integrated squared error.
    boundary : {"fixed", "free"}
        "fixed" keeps the step estimate's values at both ends, so that the slope there tends to the
        true one. "free" does not, and has a slope of zero at the ends.

    Attributes
    ----------
    smoothing_ : float
        The weight that was used.
    penalty_ : tuple of float
        The penalties that were used at the two ends.
    upper_ : float
        The end of the window.
    domain_ : tuple of float
        From the first entry, or 0, to `upper_`.

    Notes
    -----
    For the step estimate :math:`\hat h`, the fit of [1]_ is the closed-form minimiser of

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
    upper_: float
    penalty_: tuple[float, float]

    _TAKES, _SOLVE, _FIT = RIGHT_CENSORED | REPAIRS, staticmethod(solve_penalized), PenalizedFit

    def __init__(
        self,
        shape: Monotone = "increasing",
        *,
        upper: float | None = None,
        penalty: Penalty = "auto",
        smoothing: Literal["auto"] | float = "auto",
        boundary: Literal["fixed", "free"] = "fixed",
    ) -> None:
        self.shape = shape
        self.upper = upper
        self.penalty = penalty
        self.smoothing = smoothing
        self.boundary = boundary

    hazard_derivative = query(PenalizedFit.hazard_derivative)

    def _options(self) -> MonotoneOptions:
        return MonotoneOptions.checked(self.shape, self.upper, self.penalty)._replace(
            width=_width("smoothing", self.smoothing, "auto"),
            has_fixed_ends=check_choice("boundary", self.boundary, ("fixed", "free")) == "fixed",
        )


def _width(name: str, value: object, *rules: str) -> float | str:
    if isinstance(value, str) and value in rules:
        return value
    return check_positive(name, value, " or ".join(map(repr, rules)))
