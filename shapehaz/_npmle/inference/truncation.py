"""Confidence intervals for a truncated cdf, from the observed information in its log odds."""

import math

import numpy as np

from ..._core.threads import inner
from ..._util.exceptions import CoverageWarning, warn
from ..._util.typing import Floats
from ..solver.truncation import Expansion
from .multipliers import Search
from .profiles import bisect_ends

_FEWEST_FAILURES = 10  # on each side of a time


class TruncatedProfile:
    """Wald's intervals, in the form of a `Profile`."""

    def __init__(self, maximum: Expansion, age: float = -math.inf) -> None:
        self.maximum, self._log_odds = maximum, dict[int, tuple[float, float]]()
        self.start = max(maximum.table.start, age)
        self.first = int(maximum.table.support[:, 1].searchsorted(age, side="right"))
        self.support, self.mass = maximum.table.support[self.first :], maximum.mass[self.first :]

    def given(self, age: float) -> "TruncatedProfile":
        return TruncatedProfile(self.maximum, age)

    def limit(
        self, t: float, critical: float, is_upper: bool, search: Search | None = None
    ) -> float:
        """Between two failures the cdf is known no better than at either of them."""
        support = self.support
        size, ended = len(support), int(support[:, 1].searchsorted(t, side="right"))
        if ended == size or t <= self.start:
            return float(ended == size)
        if not (is_upper or ended):
            return 0.0
        cells = max(ended + (is_upper and t > support[ended, 0]), 1)
        if cells == size:
            return 1.0
        return _share_at(*self.log_odds(cells), critical, is_upper)

    def quantile_limits(self, p: float, critical: float) -> list[float]:
        support, mass = self.support, self.mass
        estimate = support.item(np.cumsum(mass / mass.sum())[:-1].searchsorted(p), 1)
        return bisect_ends(self, np.unique(support[np.isfinite(support)]), p, critical, estimate)

    def mean_limits(self, upper: float, critical: float) -> list[float]:
        """The mean divides the range of times in some odds. Each end moves the masses its way."""
        finite = self.support[np.isfinite(self.support)]
        last = min(upper, self.support.item(-1))
        first = min(self.start if self.start > -math.inf else finite.min(initial=0), last)

        def limit(is_upper: bool) -> float:
            places = self.support[:, int(is_upper)].clip(first, last)
            lived, lost = self.mass * (places - first), self.mass * (last - places)
            if not (lived.any() and lost.any() and last < math.inf):
                return last if is_upper else first
            return first + (last - first) * _share_at(
                *self._ratio(lived, lost), critical, is_upper
            )

        return [limit(False), limit(True)]

    def warn_of_blind_start(self, t: Floats) -> None:
        """Both ends of the range are blind, and the estimate rests on their few failures."""
        table = self.maximum.table
        counts = np.append(0, np.cumsum(table.failures[self.first :]))
        before = counts[self.support[:, 1].searchsorted(t, side="right")]
        is_thin = np.minimum(before, counts[-1] - before) < _FEWEST_FAILURES
        if (doubtful := t[is_thin & (t > max(self.start, 0)) & (before < counts[-1])]).size:
            where = f"{doubtful[0]:.6g}" if doubtful.size == 1 else f"{doubtful.size} of the times"
            warn(
                f"Under {_FEWEST_FAILURES} failures lie before or after {where}. With a cutoff, "
                "95% intervals there may cover the cdf only 80% of the time.",
                CoverageWarning,
            )

    def log_odds(self, cells: int) -> tuple[float, float]:
        """Return the log odds of a failure in the first so many cells, and its standard error."""
        if cells not in self._log_odds:
            early = np.where(np.arange(self.mass.size) < cells, self.mass, 0)
            self._log_odds[cells] = self._ratio(early, self.mass - early)
        return self._log_odds[cells]

    def _ratio(self, above: Floats, below: Floats) -> tuple[float, float]:
        """Return the log ratio of two weighted sums of the masses, and its standard error."""
        gradient = np.append(np.zeros(self.first), above / above.sum() - below / below.sum())
        variance = inner(gradient, self.maximum.solve(gradient, 1e-5))
        return math.log(above.sum() / below.sum()), math.sqrt(variance)


def _share_at(log_odds: float, error: float, critical: float, is_upper: bool) -> float:
    return (1 + math.tanh((log_odds + (2 * is_upper - 1) * math.sqrt(critical) * error) / 2)) / 2
