"""The adaptive estimator of a hazard."""

import math
from functools import partial
from typing import Literal

import numpy as np

from .._base.hazard_estimator import Claim, HazardEstimator
from .._data.hazard_table import check_unit
from .._data.interval_table import IntervalWindow
from .._data.lifetimes import Lifetimes
from .._data.risk_table import RiskTable
from .._data.ties import with_ties_spread
from .._util.exceptions import CoverageWarning, ShapeWarning, warn
from .._util.options import check_choice
from .bins import Bins
from .curves import SHAPES, as_curve, cliffs, shaped
from .limits import PosteriorFit
from .misfit import OwnRates, is_misfit
from .posterior import Posterior
from .survivors import is_small_cohort, survivors_shift
from .visits import Visits
from .weights import prior_weights, tuned_caution

MODEL_NAMES = ("constant", "weibull", "gompertz", "other")
_FEWEST_FAILURES_FOR_A_SHAPE, _FAILURES_FOR_A_FALL = 20, 1000
_SHORTEST_SPAN = 1e-13  # of the last time, which leaves room for about 30 bins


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
        check_unit(1, table.end)
        _check_span(table)
        spread = with_ties_spread(table)
        _warn_of_few_inspections(table)
        posterior = Posterior.of(spread, prior_weights(shape))
        counts = posterior.pair_counts(tuned_caution())
        logs, draws, bins = posterior.mean(), posterior.draws(counts), posterior.bins
        check_unit(math.exp(logs.max()) * bins.rate, table.end)
        free = logs
        if shape is not None:
            logs = posterior.mean(shape)
        # Intervals are judged by one model, as an average need not keep an integral.
        if misfit := is_misfit(free if bins.rows is None else posterior.likeliest(), bins, spread):
            own = OwnRates.of(free, bins, spread)
            free, logs, draws = own.moved(free), own.moved(logs), own.moved_draws(draws)
            bins = own.bins
            warn(
                "The hazard changes more sharply than any model can, so the curve follows the "
                "observed rates in bins. Near such a change its limits may miss.",
                CoverageWarning,
            )
        if visits := None if misfit else Visits.of(spread, bins):
            targets = visits.targets(posterior, counts, draws)
            logs, draws = map(visits.rescaled, (visits.calmed(logs), draws), targets)
        if shape is not None:
            draws = shaped(draws.T, shape, bins).T
        if not misfit and is_small_cohort(spread, bins):
            logs = logs + survivors_shift(draws, posterior.draw_weights(counts), bins)
        if shape is not None:
            logs = shaped(logs, shape, bins)  # a mean of curves that turn once can turn twice
            cost = bins.log_likelihood(free) - bins.log_likelihood(logs)
            is_costly = cost > _innocent_cost(spread, bins)
            self._cost_of_shape = cost * is_costly
            if visits and not is_costly:
                level = partial(visits.levelled, drawn_targets=targets[1])
                logs, draws = map(level, (logs, draws), targets)
        steps = np.empty(0, np.intp) if visits else cliffs(logs, bins)
        self._curve = as_curve(logs, shape, bins, table.end, steps)
        self._draws = as_curve(draws, shape, bins, table.end, steps)
        self.domain_ = table.start, _last_informed(table)
        named = [0.0] * 3 if misfit else posterior.group_weights()[:3].tolist()
        weights = *named, max(1 - sum(named), 0)
        self.model_weights_ = dict(zip(MODEL_NAMES, weights, strict=True))


def _innocent_cost(table: RiskTable, bins: Bins) -> float:
    """Return what a true shape may cost in log-likelihood.

    That is by chance, for the bins' own error, and for a tie on which a free curve can spike.
    """
    return 15 + 1e-3 * bins.n_failures + 10 * max(float(table.failures.max()) - 1, 0)


def _check_span(table: RiskTable) -> None:
    if table.end - table.start < _SHORTEST_SPAN * table.end:
        raise ValueError(
            f"The times run only from {table.start!r} to {table.end!r}, too few floats apart for "
            "a smooth curve. Count time from an origin nearer to the first entry."
        )


def _warn_of_few_inspections(table: RiskTable) -> None:
    if table.intervals and table.edges.size <= 3 and not table.failures.any():
        ages = " and ".join(f"{age:g}" for age in table.edges[1:])
        warn(
            f"The inspections fix survival only at {ages}. At other ages the curve and its limits "
            "rest on the prior, however many subjects there are.",
            CoverageWarning,
        )


def _last_informed(table: RiskTable) -> float:
    """Return the time by which the subject who is known to have lived longest had left.

    Intervals may reach far past that, but say next to nothing of the hazard there.
    """
    rows = table.intervals
    if rows is None or table.at_risk[-1] > 0:
        return table.end
    last = max(rows.lower.max(), np.flatnonzero(table.at_risk).max(initial=-1) + 1)
    ends = rows.upper[rows.lower == last]
    return table.edges.item(ends.min() if ends.size else last)
