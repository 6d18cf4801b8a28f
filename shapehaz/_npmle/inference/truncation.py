"""Confidence intervals for a truncated cdf, from the observed information in its log odds."""

import math

import numpy as np

from ..._core.threads import inner
from ..._util.exceptions import CoverageWarning, warn
from ..._util.typing import Floats
from ..solver.truncation import Expansion
from .profiles import bisect_ends

_FEWEST_FAILURES = 10  # on each side of a time


class TruncatedProfile:
    """Wald's limits, in the form of a `Profile`."""

    def __init__(self, maximum: Expansion) -> None:
        self.maximum, self._log_odds = maximum, dict[int, tuple[float, float]]()

    def limit(self, t: float, critical: float, is_upper: bool) -> float:
        """Between two failures the cdf is known no better than at either of them."""
        support = self.maximum.table.support
        size, ended = len(support), int(support[:, 1].searchsorted(t, side="right"))
        if ended == size or t <= self.maximum.table.start:
            return float(ended == size)
        if not (is_upper or ended):
            return 0.0
        cells = max(ended + (is_upper and t > support[ended, 0]), 1)
        if cells == size:
            return 1.0
        centre, error = self.log_odds(cells)
        return (1 + math.tanh((centre + (2 * is_upper - 1) * math.sqrt(critical) * error) / 2)) / 2

    def quantile_limits(self, p: float, critical: float) -> list[float]:
        support, mass = self.maximum.table.support, self.maximum.mass
        estimate = support.item(np.cumsum(mass)[:-1].searchsorted(p), 1)
        return bisect_ends(self, np.unique(support[np.isfinite(support)]), p, critical, estimate)

    def warn_of_blind_start(self, t: Floats) -> None:
        """Both ends of the range are blind, and the estimate rests on their few failures."""
        table = self.maximum.table
        counts = np.append(0, np.cumsum(table.failures))
        before = counts[table.support[:, 1].searchsorted(t, side="right")]
        is_thin = np.minimum(before, counts[-1] - before) < _FEWEST_FAILURES
        if (doubtful := t[is_thin & (t > max(table.start, 0)) & (before < counts[-1])]).size:
            where = f"{doubtful[0]:.6g}" if doubtful.size == 1 else f"{doubtful.size} of the times"
            warn(
                f"Under {_FEWEST_FAILURES} failures lie before or after {where}. With a cutoff, "
                "95% intervals may there hold the cdf only 80% of the time.",
                CoverageWarning,
            )

    def log_odds(self, cells: int) -> tuple[float, float]:
        """Return the log odds of a failure in the first so many cells, and its standard error."""
        if cells not in self._log_odds:
            early, late = np.split(self.maximum.mass, [cells])
            gradient = np.append(early / early.sum(), -late / late.sum())
            variance = inner(gradient, self.maximum.solve(gradient, 1e-5))
            self._log_odds[cells] = math.log(early.sum() / late.sum()), math.sqrt(variance)
        return self._log_odds[cells]
