"""The estimator of a named law."""

from typing import Any, ClassVar, Literal

from .._curves.laws import LAWS, law_named
from .._data.kinds import ANY_CENSORING, BANDS, REPAIRS, Kind
from .._data.lifetimes import Lifetimes
from .._data.risk_table import RiskTable
from .._estimators.estimator import HazardEstimator
from .._estimators.model import query
from .._estimators.registry import register
from .._util.records import Record
from .._util.results import Convergence
from .fit.counts import ExposureLawFit, RepairLawFit
from .fit.law import LawOptions
from .fit.sample import ParametricFit
from .inference.bounds import with_least_median
from .solver import EndlessLifeError, solve

LawName = Literal["weibull", "exponential", "lognormal", "loglogistic", "gamma", "gompertz"]


@register
class ParametricHazard(HazardEstimator):
    """A Weibull or other named lifetime distribution, fitted by maximum likelihood.

    It takes every kind of data, and gives likelihood-ratio confidence intervals [1]_. A law is
    chosen in order to go past the data, so here `extrapolate` is True by default in every method.
    An answer that rests mostly on extrapolation comes with a warning.

    Parameters
    ----------
    law : {"weibull", "exponential", "lognormal", "loglogistic", "gamma", "gompertz"}
        The law. `rank_laws` compares them, and `goodness_of_fit` tests this one.

    Attributes
    ----------
    params_ : dict
        The "shape" and "scale" of a Weibull, log-logistic or gamma law, as in SciPy. An
        exponential law has only a "scale", which is its mean. A lognormal one has "sigma", the
        standard deviation of log life, and "scale", its median. A Gompertz hazard is "rate" times
        ``exp(growth * t)``, where "growth" may be negative.
    log_likelihood_, aic_ : float
        The maximised log-likelihood, and Akaike's information criterion, where lower is better.
    convergence_ : Convergence
        Its ``gap`` is twice what one more Newton step was expected to gain.
    domain_ : tuple of float
        From the first entry, or 0, to the last time in the data.

    Notes
    -----
    Where the likelihood has no maximum, `fit` raises a ValueError that says why, and what the
    data still bound. The exponential law does take a sample with no failures.

    References
    ----------
    .. [1] W. Q. Meeker, L. A. Escobar and F. G. Pascual (2021). Statistical Methods for
       Reliability Data, 2nd edition. Wiley.

    Examples
    --------
    >>> from shapehaz import ParametricHazard, datasets
    >>> fit = ParametricHazard("weibull").fit(datasets.load("aircraft"))
    >>> low, high = fit.parameter_interval()["shape"]
    >>> print(f"{low:.2f} < {fit.params_['shape']:.2f} < {high:.2f}")
    0.83 < 0.92 < 1.02
    """

    params_: dict[str, float]
    log_likelihood_: float
    aic_: float
    convergence_: Convergence

    _TAKES = ANY_CENSORING | REPAIRS | BANDS | {Kind.CUTOFF}
    _EXPOSURE_FIT, _REPAIR_FIT = ExposureLawFit, RepairLawFit
    _MODELS: ClassVar = {name: {"law": name} for name in LAWS}

    def __init__(self, law: LawName = "weibull") -> None:
        self.law = law

    @property
    def distribution_(self) -> Any:
        """The law as a frozen distribution of SciPy's, from age 0.

        It is None if some units never fail under it, and for a rate of repairs.
        """
        fit: Any = self._fitted
        return fit.distribution_

    parameter_interval = query(ParametricFit.parameter_interval)
    goodness_of_fit = query(ParametricFit.goodness_of_fit)
    confidence_interval = query(ParametricFit.confidence_interval)
    survival_interval = query(ParametricFit.survival_interval)
    quantile_interval = query(ParametricFit.quantile_interval)
    mean_interval = query(ParametricFit.mean_interval)
    mean_residual_life_interval = query(ParametricFit.mean_residual_life_interval)
    replacement_interval = query(ParametricFit.replacement_interval)

    # These differ from those of other estimators in the default of `extrapolate`.
    hazard = query(ParametricFit.hazard)
    cumulative_hazard = query(ParametricFit.cumulative_hazard)
    survival = query(ParametricFit.survival)
    cdf = query(ParametricFit.cdf)
    density = query(ParametricFit.density)
    failure_probability = query(ParametricFit.failure_probability)
    quantile = query(ParametricFit.quantile)
    sample = query(ParametricFit.sample)
    mean = query(ParametricFit.mean)
    mean_residual_life = query(ParametricFit.mean_residual_life)
    forecast = query(ParametricFit.forecast)
    optimal_replacement = query(ParametricFit.optimal_replacement)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(law={self.law!r})"

    def _options(self) -> LawOptions:
        return LawOptions(law_named(self.law).name)

    def _fit_table(
        self, data: Lifetimes, table: RiskTable, options: Any, saved: Record | None
    ) -> ParametricFit:
        if saved is not None:
            solution = ParametricFit.saved_solution(saved, table, options, data)
            return ParametricFit(data, table, options, solution)
        try:
            return ParametricFit(data, table, options, solve(table, LAWS[options.law], data))
        except EndlessLifeError as error:
            raise with_least_median(error) from None
