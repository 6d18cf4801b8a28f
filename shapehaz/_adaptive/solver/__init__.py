"""The average of the models."""

import math
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ..._curves.power import PowerCurve
from ..._data.hazard_table import check_unit
from ..._data.interval_table import IntervalWindow
from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import RiskTable
from ..._data.ties import with_ties_spread
from ..._util.options import check_choice
from ..bins import Bins
from ..curves import SHAPES, as_curve, cliffs, shaped
from ..misfit import OwnRates, is_misfit
from ..posterior import Posterior
from ..survivors import is_small_cohort, survivors_shift
from ..visits import Visits
from ..weights import prior_weights, tuned_caution

MODEL_NAMES = ("constant", "weibull", "gompertz", "other")
_SHORTEST_SPAN = 1e-13  # of the last time, which leaves room for about 30 bins


class AdaptiveOptions(NamedTuple):
    shape: str | None = None

    @classmethod
    def checked(cls, shape: str | None) -> Self:
        return cls(None if shape is None else check_choice("shape", shape, SHAPES))

    @property
    def drops_last(self) -> bool:
        return False

    def window(self, data: Lifetimes) -> IntervalWindow:
        return "whole"


class AdaptiveSolution(NamedTuple):
    curve: PowerCurve
    draws: PowerCurve
    domain: tuple[float, float]
    model_weights: dict[str, float]
    is_misfit: bool = False
    cost_of_shape: float = 0.0  # in log-likelihood, if that is more than chance explains


def solve(table: RiskTable, options: AdaptiveOptions) -> AdaptiveSolution:
    shape, cost_of_shape = options.shape, 0.0
    check_unit(1, table.end)
    _check_span(table)
    spread = with_ties_spread(table)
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
        cost_of_shape = cost * is_costly
        if visits and not is_costly:
            level = partial(visits.levelled, drawn_targets=targets[1])
            logs, draws = map(level, (logs, draws), targets)
    steps = np.empty(0, np.intp) if visits else cliffs(logs, bins)
    named = [0.0] * 3 if misfit else posterior.group_weights()[:3].tolist()
    return AdaptiveSolution(
        as_curve(logs, shape, bins, table.end, steps),
        as_curve(draws, shape, bins, table.end, steps),
        (table.start, _last_informed(table)),
        dict(zip(MODEL_NAMES, (*named, max(1 - sum(named), 0)), strict=True)),
        misfit,
        cost_of_shape,
    )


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
