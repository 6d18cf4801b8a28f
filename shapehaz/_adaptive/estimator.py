"""The adaptive estimator of a hazard."""

from typing import ClassVar, Literal

from .._data.kinds import ANY_CENSORING, BANDS, REPAIRS
from .._estimators.estimator import HazardEstimator
from .._estimators.model import query
from .._estimators.registry import register
from .fit import AdaptiveFit
from .solver import AdaptiveOptions, solve


@register
class AdaptiveHazard(HazardEstimator):
    """A smooth hazard with nothing to choose, for any kind of censoring.

    It averages 135 small models of the log hazard by their posterior probabilities [1]_: textbook
    laws, bends, jumps and penalised splines of every roughness [2]_. So it is nearly parametric
    where a simple law fits, and flexible where none does. Its intervals are credible intervals,
    whose coverage the manual measures.

    Parameters
    ----------
    shape : {None, "increasing", "decreasing", "unimodal", "bathtub"}
        A shape that the hazard is known to have. The curve then has it exactly.
    tail : {None, "weibull", "exponential", "lognormal", "loglogistic", "gamma", "gompertz"}
        A law that takes over past the data, in queries with ``extrapolate=True``. It is fitted to
        the curve over the later half of the failures, and scaled to meet it at its end. Within
        the data it changes nothing, and past them the intervals take it to be true.

    Attributes
    ----------
    model_weights_ : dict
        The posterior weights of a "constant", a "weibull" and a "gompertz" hazard, and of all
        "other" models. They sum to 1, and describe the models before any `shape` is imposed.
    domain_ : tuple of float
        From the first entry, or 0, to when the subject known to have lived longest had left.

    Notes
    -----
    The intervals come from 500 fixed `draws` of the posterior, so there is no seed to pass. They
    can miss a jump, a peak or a cycle that is too brief for the data to show. With
    ``extrapolate=True`` and no `tail` the hazard goes on as a power of time, and the intervals
    widen.

    References
    ----------
    .. [1] J. A. Hoeting, D. Madigan, A. E. Raftery and C. T. Volinsky (1999). Bayesian model
       averaging: a tutorial. Statistical Science 14, 382-417.
    .. [2] S. Lang and A. Brezger (2004). Bayesian P-splines. Journal of Computational and
       Graphical Statistics 13, 183-212.

    Examples
    --------
    >>> from shapehaz import AdaptiveHazard, datasets
    >>> fit = AdaptiveHazard().fit(datasets.load("aircraft"))
    >>> low, high = fit.quantile_interval(0.1)  # the B10 life
    >>> print(f"{low:.0f} < {fit.quantile(0.1):.0f} < {high:.0f}")
    6 < 9 < 11
    """

    model_weights_: dict[str, float]

    _TAKES, _SOLVE, _FIT = ANY_CENSORING | REPAIRS | BANDS, staticmethod(solve), AdaptiveFit
    _MODELS: ClassVar = {"adaptive": {}}

    def __init__(
        self,
        shape: Literal["increasing", "decreasing", "unimodal", "bathtub"] | None = None,
        *,
        tail: str | None = None,
    ) -> None:
        self.shape = shape
        self.tail = tail

    confidence_interval = query(AdaptiveFit.confidence_interval)
    survival_interval = query(AdaptiveFit.survival_interval)
    quantile_interval = query(AdaptiveFit.quantile_interval)
    mean_interval = query(AdaptiveFit.mean_interval)
    mean_residual_life_interval = query(AdaptiveFit.mean_residual_life_interval)
    replacement_interval = query(AdaptiveFit.replacement_interval)
    draws = query(AdaptiveFit.draws)

    def _options(self) -> AdaptiveOptions:
        return AdaptiveOptions.checked(self.shape, self.tail)
