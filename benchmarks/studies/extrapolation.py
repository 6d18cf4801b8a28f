"""Answers past the data: a backtest on real lifetimes, and a stated tail that is true."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import Table, conditions_heading, marked, percent
from .conditions import CONDITIONS, Law
from .real_data import RealSet, large_sets
from .simulation import covers, quietly, recording, replicate

TRUTHS: dict[str, Any] = {
    "exponential": stats.expon(),
    "weibull": stats.weibull_min(2),
    "lognormal": stats.lognorm(0.8, scale=0.75),
    "loglogistic": stats.fisk(3, scale=0.85),
    "gamma": stats.gamma(3, scale=1 / 3),
    "gompertz": stats.gompertz(0.1, scale=0.5),
}
FIELD = ("50 rows", "Fleet", "12 visits")
BACKTESTED = (None, "exponential", "weibull", "lognormal")
N_ROWS, N_SAMPLES, N_SIMULATED = 1000, 5, 60


class NamedLaw(Law):
    """One of the `TRUTHS`, which stands in for the Weibull or Gompertz law of a condition."""

    distribution: Any

    def cumulative(self, t: Any) -> Any:
        return -self.distribution.logsf(t)

    def reach(self, cumulative: Any) -> Any:
        return self.distribution.isf(np.exp(-cumulative))


def backtest(data: RealSet, tail: str | None, share: int) -> Floats:
    """Cut follow-up at 1 / `share` of it, and judge survival at its end, and the mean up to it.

    Returns how often survival's interval held, its width, the estimate's error, how often the
    mean's interval held, and how often survival warned.
    """
    rng, end, alive, found = np.random.default_rng(data.seed), data.edges[-1], data.survival(), []
    for rows in (rng.choice(data.time.size, N_ROWS, replace=False) for _ in range(N_SAMPLES)):
        time, cut = data.time[rows], end // share
        with recording() as caught:
            fit = sh.AdaptiveHazard(tail=tail)
            fit.fit(np.minimum(time, cut), data.event[rows] * (time <= cut))
            error = abs(fit.survival(end, extrapolate=True) - alive[-1])
        with quietly():
            survival = fit.survival_interval(end, extrapolate=True)
            mean = fit.mean_interval(end, extrapolate=True)
        held = covers(survival, alive[-1]), covers(mean, np.trapezoid(alive))
        warned = any(each.category is sh.ExtrapolationWarning for each in caught)
        found.append([held[0], survival.high - survival.low, error, held[1], warned])
    return np.asarray(np.array(found, float).mean(axis=0))


def backtests() -> Table:
    sets, rows = large_sets(), []
    count = len(sets) * N_SAMPLES
    for tail in BACKTESTED:
        half, quarter = (np.mean([backtest(x, tail, k) for x in sets], axis=0) for k in (2, 4))
        _, width, error, mean, warned = (half + quarter) / 2
        coverages = [marked(x, count, warned, digits=0) for x in (half[0], quarter[0], mean)]
        name = f"`{tail!r}`".replace("'", '"')
        rows.append([name, *coverages, f"{width:.2f}", f"{error:.3f}", percent(warned, 0)])
    header = ["Survival, cut at a half", "Survival, cut at a quarter", "Mean life"]
    header += ["Width, for survival", "Error in survival", "Warned"]
    return Table([f"`tail` ({count} samples)", *header], rows)


def trial(rng: Generator, tail: str, condition: str) -> bool:
    """Judge survival from the end of the data to half as far again."""
    law = NamedLaw()
    law.distribution = TRUTHS[tail]
    fit = sh.AdaptiveHazard(tail=tail).fit(CONDITIONS[condition].draw(rng, law))
    end = fit.domain_[1]
    interval = fit.survival_interval(1.5 * end, given=end, extrapolate=True)
    return bool(covers(interval, np.exp(law.cumulative(end) - law.cumulative(1.5 * end))))


def true_tails() -> Table:
    rows = []
    for condition in FIELD:
        shares = (replicate(trial, N_SIMULATED, tail, condition).mean() for tail in TRUTHS)
        rows.append([condition, *(marked(share, N_SIMULATED, digits=0) for share in shares)])
    return Table([conditions_heading(N_SIMULATED), *TRUTHS], rows)


TABLES = {"backtest": backtests, "true-tails": true_tails}
