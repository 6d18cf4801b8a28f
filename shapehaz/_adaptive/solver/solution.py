"""From a table to the adaptive hazard and its posterior."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ..._curves.laws import LAWS
from ..._curves.power import PowerCurve
from ..._data.hazard_table import check_unit
from ..._data.interval_table import IntervalWindow
from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import RiskTable
from ..._util.options import check_choice
from ..._util.typing import Floats
from .bins import Bins
from .curves import SHAPES, Nodes, as_curves, shaped
from .grouping import with_ties_grouped
from .normals import N_DRAWS, format_1_draws, normal_draws
from .posterior import Posterior
from .stretches import Stretches
from .tails import late_edges, with_tail

MODEL_NAMES = ("constant", "weibull", "gompertz", "other")
_NEARLY_ALL = 0.99
_A_SLIGHT_SUBJECT = 0.1  # of a weight
_MANY_FAILURES, _A_REAL_SHARE = 10_000, 0.2  # from which a bend's error passes the noise
_SHORTEST_SPAN = 1e-13  # of the last time, which leaves room for about 30 bins
# What a true shape may cost in log-likelihood: by chance, and for each failure by the bins' error.
_COST_BY_CHANCE, _COST_BY_FAILURE = 15, 1e-3


class AdaptiveOptions(NamedTuple):
    shape: str | None = None
    tail: str | None = None

    @classmethod
    def checked(cls, shape: str | None, tail: str | None = None) -> Self:
        return cls(
            None if shape is None else check_choice("shape", shape, SHAPES),
            None if tail is None else check_choice("tail", tail, LAWS),
        )

    @property
    def drops_last(self) -> bool:
        return False

    def window(self, data: Lifetimes) -> IntervalWindow:
        return "whole"


class AdaptiveSolution(NamedTuple):
    """The estimate, and the posterior's draws on the same nodes."""

    curve: PowerCurve
    draws: PowerCurve
    domain: tuple[float, float]
    model_weights: dict[str, float]
    cost_of_shape: float = 0.0  # in log-likelihood, if that is more than chance explains
    is_rough: bool = False  # whether only the models with a level for each bin follow the data
    is_stiff: bool = False  # whether three-parameter bends have much weight in a large sample
    # A quantile averages the draws within this many standard errors of its rank.
    rank_window: float = 1.5

    def normals(self, column: int) -> Floats:
        """Return a further normal for each draw. Only a fit of format 1 has no `rank_window`."""
        return normal_draws(column) if self.rank_window else format_1_draws(column)


class ModelAverage(NamedTuple):
    """The models of the hazard with their weights, before any draw or shape."""

    table: RiskTable
    end: float  # of the domain
    bins: Bins
    posterior: Posterior
    nodes: Nodes
    stretches: Stretches
    mean: Floats  # the logarithm of the mean hazard in each bin
    expected: Floats  # the mean failures on each stretch

    @classmethod
    def of(
        cls, table: RiskTable, posterior_on: Callable[[Bins], Posterior] = Posterior.of
    ) -> Self:
        check_unit(1, table.end)
        _check_span(table)
        end, grouped = last_informed(table), with_ties_grouped(table)
        bins = Bins.of(grouped, min(end, _last_watched(grouped)))
        posterior = posterior_on(bins)
        hazards = posterior.mean(posterior.hazards)
        check_unit(float(hazards.max()) * bins.rate, table.end)

        bins, mean = bins.under(hazards), np.log(hazards)
        nodes = Nodes.of(mean, bins)
        stretches = Stretches.of(grouped, bins, nodes.times)
        expected = posterior.mean(posterior.hazards @ stretches.of_bins)
        return cls(table, end, bins, posterior, nodes, stretches, mean, expected)

    def estimate(self) -> PowerCurve:
        """Return the curve of `solution` within the data, without a shape. It needs no draws."""
        logs = self._on_nodes(self.mean[None], self.expected[None])[0] + np.log(self.bins.rate)
        start = self.bins.edges.item(0)
        return PowerCurve(start, self.nodes.times, logs, np.zeros(()), self.table.end)

    def solution(self, options: AdaptiveOptions) -> AdaptiveSolution:
        table, end, bins, posterior, nodes, stretches, *_ = self
        # The estimate is the first row, and goes through all that the draws do.
        logs = np.empty((1 + N_DRAWS, self.mean.size))
        logs[0] = self.mean
        expected = np.vstack([self.expected, posterior.draws(stretches.of_bins, logs[1:])])
        logs, cost = self._on_nodes(logs, expected), 0.0
        if (shape := options.shape) is not None:
            free, logs = logs[0], shaped(logs, shape, nodes.exposure)
            stretches.level(logs, expected)
            middles = nodes.times.searchsorted(bins.middles)
            cost = bins.likelihood(free[middles]) - bins.likelihood(logs[0, middles])

        curve, draws = as_curves(logs[0], logs[1:], shape, nodes.times, bins, table.end)
        if options.tail is not None:
            edges = late_edges(bins, table.end, end)
            curve, draws = (with_tail(each, LAWS[options.tail], edges) for each in (curve, draws))

        named, failures = [posterior.weight_of(name) for name in MODEL_NAMES[:-1]], bins.n_failures
        return AdaptiveSolution(
            curve,
            draws,
            domain=(table.start, end),
            model_weights=dict(zip(MODEL_NAMES, [*named, max(1 - sum(named), 0)], strict=True)),
            cost_of_shape=cost if cost > _COST_BY_CHANCE + _COST_BY_FAILURE * failures else 0,
            is_rough=posterior.weight_of("steps") > _NEARLY_ALL,
            is_stiff=failures > _MANY_FAILURES and posterior.weight_of("bend") > _A_REAL_SHARE,
        )

    def _on_nodes(self, logs: Floats, expected: Floats) -> Floats:
        logs = self.nodes.spread(logs)
        self.stretches.rescale(logs, expected)
        return logs


def solve(
    table: RiskTable,
    options: AdaptiveOptions,
    posterior_on: Callable[[Bins], Posterior] = Posterior.of,
) -> AdaptiveSolution:
    """Average the models of the hazard by their evidence, and give the result any shape.

    A regression whose effects vary brings a posterior of its own.
    """
    return ModelAverage.of(table, posterior_on).solution(options)


def _check_span(table: RiskTable) -> None:
    if table.end - table.start < _SHORTEST_SPAN * table.end:
        raise ValueError(
            f"The times run only from {table.start!r} to {table.end!r}, too few floats apart for "
            "a smooth curve. Count time from an origin nearer to the first entry."
        )


def last_informed(table: RiskTable) -> float:
    """Return the time by which the subject who is known to have lived longest had left.

    Intervals may reach far past that, but say next to nothing of the hazard there.
    """
    rows = table.intervals
    if rows is None or table.at_risk[-1] > 0:
        return table.end
    last = max(rows.lower.max(), np.flatnonzero(table.at_risk).max(initial=-1) + 1)
    ends = rows.upper[rows.lower == last]
    return table.edges.item(ends.min() if ends.size else last)


def _last_watched(table: RiskTable) -> float:
    """Return the mean time at which the last tenth of a subject left.

    So a row of next to no weight stretches neither the bins nor the splines.
    """
    least = _A_SLIGHT_SUBJECT * min(table.total_weight, 1)
    if table.counting or table.at_risk[-1] >= least:
        return table.end
    present = np.maximum.accumulate((table.at_risk + table.failures)[::-1])
    if (rows := table.intervals) is not None:
        present += np.bincount(rows.upper - 1, rows.weight, present.size)[::-1].cumsum()
    gone = 1 - present[::-1].clip(max=least) / least
    return float(table.end - np.diff(table.edges) @ gone) if gone[0] == 0 else table.end
