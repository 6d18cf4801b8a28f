"""The maximum likelihood estimator of a monotone, unimodal or bathtub step hazard."""

from typing import ClassVar, Literal

from .._data.kinds import ANY_CENSORING, BANDS, REPAIRS, RIGHT_CENSORED, Kinds
from .._estimators.estimator import HazardEstimator
from .._estimators.model import query
from .._estimators.registry import register
from .._util.results import Convergence
from .._util.typing import Floats
from .fit import StepFit
from .solver import SHAPES, StepOptions, solve


@register
class StepHazard(HazardEstimator):
    """The maximum likelihood estimate of a hazard that only rises, only falls, or turns once.

    Parameters
    ----------
    shape : {"increasing", "decreasing", "unimodal", "bathtub"}
        The shape of the hazard. All but "unimodal" also take interval-censored data.
    turning_point : {"likelihood", "leave-one-out"} or float
        Where a unimodal or bathtub hazard turns: at the best of all splits, at the failure
        without which the others have the greatest likelihood [1]_, or at a given time.
    variant : {"left-continuous", "classical"}
        The first is the finite estimate of [1]_. The second is that of Grenander, of Marshall
        and Proschan, and of Bray, Crawford and Proschan. Its rising steps come one spacing
        later, and failures at the last time count as censored, since it is infinite from there.
    tol : float
        For interval-censored data, the solver stops when its error in the log-likelihood is at
        most `tol` times the total weight. Other data need no iterations.
    max_iter : int
        The most iterations for interval-censored data.

    Attributes
    ----------
    knots_ : ndarray
        The times at which the hazard jumps.
    turning_point_ : float
        The end of the highest step, the middle of the lowest, or the time that was given or
        left out. For a monotone shape, the end of the domain at which the hazard is least.
    domain_ : tuple of float
        From the first entry, or 0, to the last time.
    log_likelihood_ : float
        The maximised log-likelihood.
    convergence_ : Convergence
        Its ``gap`` bounds the solver's error, over every turning point that was allowed.

    References
    ----------
    .. [1] M. Banerjee (2008). Estimating monotone, unimodal and U-shaped failure rates using
       asymptotic pivots. Statistica Sinica 18, 467-492.

    Examples
    --------
    >>> from shapehaz import StepHazard, datasets
    >>> fit = StepHazard("decreasing").fit(datasets.load("aircraft"))
    >>> low, high = fit.confidence_interval(150.5)
    >>> print(f"{low:.4f} < {fit.hazard(150.5):.4f} < {high:.4f}")
    0.0063 < 0.0079 < 0.0103
    """

    knots_: Floats
    turning_point_: float
    log_likelihood_: float
    convergence_: Convergence

    _TAKES, _SOLVE, _FIT = ANY_CENSORING | REPAIRS | BANDS, staticmethod(solve), StepFit
    _MODELS: ClassVar = {shape: {"shape": shape} for shape in SHAPES}

    def __init__(
        self,
        shape: Literal["increasing", "decreasing", "unimodal", "bathtub"],
        *,
        turning_point: Literal["likelihood", "leave-one-out"] | float = "likelihood",
        variant: Literal["left-continuous", "classical"] = "left-continuous",
        tol: float = 1e-9,
        max_iter: int = 500,
    ) -> None:
        self.shape = shape
        self.turning_point = turning_point
        self.variant = variant
        self.tol = tol
        self.max_iter = max_iter

    test = query(StepFit.test)
    confidence_interval = query(StepFit.confidence_interval)
    confidence_band = query(StepFit.confidence_band)
    turning_point_interval = query(StepFit.turning_point_interval)

    def _options(self) -> StepOptions:
        return StepOptions.checked(
            self.shape, self.turning_point, self.variant, self.tol, self.max_iter
        )

    def _takes(self) -> Kinds:
        if self.turning_point == "leave-one-out":
            return RIGHT_CENSORED
        lifetimes = RIGHT_CENSORED if self.shape == "unimodal" else ANY_CENSORING
        return lifetimes | REPAIRS | (frozenset() if self.variant == "classical" else BANDS)
