"""The adaptive estimator of a hazard."""

from typing import Literal


from .._base.hazard_estimator import Claim, HazardEstimator
from .._data.interval_table import IntervalWindow
from .._data.lifetimes import Lifetimes
from .._data.risk_table import RiskTable
from .._util.exceptions import CoverageWarning, ShapeWarning, warn
from .._util.options import check_choice
from .limits import PosteriorFit
from .solver import MODEL_NAMES, SHAPES, solve

_FEWEST_FAILURES_FOR_A_SHAPE, _FAILURES_FOR_A_FALL = 20, 1000


class AdaptiveHazard(HazardEstimator, PosteriorFit):
    """A smooth hazard with nothing to choose, for any kind of censoring.

    It averages over 300 small models of the log hazard by their evidence: textbook laws, sums of
    competing causes, typical courses, jumps, bends and smooth random curves. So it is nearly
    parametric where a simple law fits, and flexible where none does. Its limits are Bayesian, with
    measured coverage.

    Parameters
    ----------
    shape : {None, "increasing", "decreasing", "unimodal", "bathtub"}
        A shape that the hazard is known to have. The curve then has it exactly.

    Attributes
    ----------
    model_weights_ : dict
        The posterior weights of a "constant", a "weibull" and a "gompertz" hazard, and of all
        "other" models. They sum to 1, and describe the models before any `shape` is imposed.
    domain_ : tuple of float
        From the first entry, or 0, to the last time that the data speak of.

    Notes
    -----
    The limits come from 500 fixed draws of the posterior, so there is no seed to pass. With
    ``extrapolate=True`` the hazard goes on as a power of time, and the limits widen.

    Examples
    --------
    >>> from shapehaz import AdaptiveHazard, datasets
    >>> fit = AdaptiveHazard().fit(datasets.load("aircraft"))
    >>> low, high = fit.quantile_interval(0.1)  # the B10 life
    >>> print(f"{low:.0f} < {fit.quantile(0.1):.0f} < {high:.0f}")
    6 < 9 < 12
    """

    model_weights_: dict[str, float]
    _cost_of_shape = 0.0  # in log-likelihood, if that is more than chance explains

    def __init__(
        self, shape: Literal["increasing", "decreasing", "unimodal", "bathtub"] | None = None
    ) -> None:
        self.shape = shape

    def _warn_where_unsound(self) -> None:
        if self.shape is not None and (count := self._n_failures()) < _FEWEST_FAILURES_FOR_A_SHAPE:
            warn(
                f"With a shape and only {count:g} failures, 95% limits may hold the hazard under "
                "90% of the time. Those of AdaptiveHazard() without a shape hold.",
                CoverageWarning,
            )

    def _warn_where_survival_is_unsound(self) -> None:
        """Every falling curve starts above a flat truth, and few failures leave it far above."""
        may_be_flat = self.shape == "decreasing" and self.model_weights_["constant"] > 0.01
        if may_be_flat and self._n_failures() < _FAILURES_FOR_A_FALL:
            warn(
                "The data show no clear fall. If the hazard is flat, 95% limits for early "
                "survival and quantiles may hold only 75% of the time, and err on the low side. "
                "Those of AdaptiveHazard() without a shape hold.",
                CoverageWarning,
            )

    def _n_failures(self) -> float:
        rows = self._table.intervals
        return float(self._table.failures.sum() + (rows.weight.sum() if rows else 0))

    def _claims(self) -> list[Claim]:
        return (
            [] if self.shape is None else [((self._table.start, self._table.end), (self.shape,))]
        )

    def _look_for_contradiction(self, data: Lifetimes, table: RiskTable) -> None:
        """The check of shapes takes no overlapping intervals, but the likelihood does."""
        super()._look_for_contradiction(data, table)
        if self._cost_of_shape and not self._contradiction:
            warn(
                f"The data speak against the shape {self.shape!r}: it lowers their log-likelihood "
                f"by {self._cost_of_shape:.3g}, so this fit and its limits mislead. Leave it out.",
                ShapeWarning,
            )

    def _interval_window(self, data: Lifetimes) -> IntervalWindow:
        return "whole"

    def _facts(self) -> dict[str, str]:
        shares = [f"{weight:.0%}" for weight in self.model_weights_.values()]
        weights = "constant {}, Weibull {}, Gompertz {}, other {}".format(*shares)
        limits = "Bayesian; they can miss a jump or peak too brief for the data to show"
        return super()._facts() | {"model weights": weights, "limits": limits}

    def _fit_table(self, table: RiskTable) -> None:
        shape = None if self.shape is None else check_choice("shape", self.shape, SHAPES)
        _warn_of_few_inspections(table)
        solution = solve(table, shape)
        self._curve, self._draws, self.domain_ = solution.curve, solution.draws, solution.domain
        self.model_weights_ = dict(solution.model_weights)
        self._cost_of_shape = solution.cost_of_shape


def _warn_of_few_inspections(table: RiskTable) -> None:
    if table.intervals and table.edges.size <= 3 and not table.failures.any():
        ages = " and ".join(f"{age:g}" for age in table.edges[1:])
        warn(
            f"The inspections fix survival only at {ages}. At other ages the curve and its limits "
            "rest on the prior, however many subjects there are.",
            CoverageWarning,
        )
