"""Likelihood-ratio intervals for a restricted mean, under any censoring and delayed entry.

The mean's derivative in the rise of the cumulative hazard at t is minus the area A(t) under
survival after t. So the extremes maximise the likelihood with a multiple of A added to the number
at risk, or taken from it (Zhou, 2016, Empirical Likelihood Method in Survival Analysis). As A
depends on the result, it is found again a few times, as in Frank and Wolfe's method.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._util.roots import solve_outwards
from ..._util.typing import Flags, Floats

_MOST_ROUNDS = 12
_SETTLED = 1e-3  # a round's gain, over the distance from the estimate
_STEPS = (1, 1 / 2, 1 / 4, 1 / 8)
_CERTAIN = 50  # a rise that nobody survives
_FIRST_CAP = 2  # on the rises, so that a cell which ends the estimate can still move
_FAINT = 1e-6  # of the first slope. So few at risk in an empty cell would stall a refit.
_FULL_REACH = 14  # leaves a share of exp(-14) at risk in the tightest cell
_FILLED = 0.25  # of the most who are at risk later


class MeanProfile(NamedTuple):
    """The cells from the age at which the mean starts. An exact time is a cell of no width."""

    edges: Floats
    at_risk: Floats  # known to be alive throughout the cell
    is_covered: Flags  # whether some row may have failed in it
    rises: Floats
    # From changes in `at_risk`, the new rises and twice their log likelihood ratio.
    refit: Callable[[Floats], tuple[Floats, float]]

    def limits(self, upper: float, critical: float) -> list[float]:
        """The low end has each rise at the start of its cell, and the high one at the end.

        If the estimate has no survivor after the last edge, no other curve has one either.
        """
        last = min(upper, self.edges.item(-1))
        is_unwatched = self._is_open() & (self.at_risk == 0)
        low = self._extreme(self.edges[:-1][is_unwatched].min(initial=last), critical, False)
        reach = last if (self.rises == np.inf).any() else upper
        return [low, reach if reach == np.inf else self._extreme(reach, critical, True)]

    def _is_open(self) -> Flags:
        """Under late entry, hazard would all go to where the first entrant is alone."""
        most_later = np.maximum.accumulate(self.at_risk[::-1])[::-1]
        return self.is_covered | (self.at_risk >= _FILLED * most_later)

    def _extreme(self, upper: float, critical: float, is_upper: bool) -> float:
        places = np.minimum(self.edges[1:] if is_upper else self.edges[:-1], upper)
        widths, sign = np.diff(places, append=upper), 1 if is_upper else -1
        if not widths.any():
            return upper

        def areas(rises: Floats) -> Floats:
            return np.cumsum((widths * np.exp(-rises.cumsum()))[::-1])[::-1]

        rises = np.minimum(self.rises, _CERTAIN)
        slopes = areas(np.minimum(rises, _FIRST_CAP))
        estimate = best = areas(rises).item(0)
        for _ in range(_MOST_ROUNDS):
            shares = np.where(slopes > _FAINT * slopes[0], slopes / slopes[0], 0)
            farthest = (self._least if is_upper else self._most)(shares, critical)
            way = np.minimum(farthest, _CERTAIN) - rises
            rises = max((rises + step * way for step in _STEPS), key=lambda x: sign * areas(x)[0])
            slopes = areas(rises)
            gain = sign * (slopes.item(0) - best)
            best += sign * max(gain, 0)
            if gain <= _SETTLED * abs(best - estimate):
                break
        return min(places.item(0) + best, upper)

    def _least(self, slopes: Floats, critical: float) -> Floats:
        """Return the rises in the likelihood region whose sum, weighted by `slopes`, is least."""
        if not self.rises[slopes > 0].any():
            return self.rises
        guess = math.sqrt(critical * (self.at_risk.max() + 1))
        return self._on_edge(lambda multiplier: multiplier * slopes, guess, critical)

    def _most(self, slopes: Floats, critical: float) -> Floats:
        """Return those whose sum is greatest. The tightest cell runs out of subjects first."""
        (cells,) = np.nonzero(self._is_open() & (slopes > 0))
        if not cells.size:
            return self.rises
        tightest = cells[(slopes[cells] / self.at_risk[cells]).argmax()]
        full = -slopes * self.is_covered * (self.at_risk[tightest] / slopes[tightest])

        def change(reach: float) -> Floats:
            return np.asarray(-full * math.expm1(-min(reach, _FULL_REACH)))

        # Where many are at risk and some may have failed, the region's edge comes first.
        if not self.is_covered[tightest] or self.at_risk[tightest] < critical:
            rises, statistic = self.refit(change(_FULL_REACH))
            if statistic < critical:  # the rest goes to a failure in that cell
                rises[tightest] += (critical - statistic) / (2 * self.at_risk[tightest])
                return rises
        return self._on_edge(change, math.sqrt(critical / self.at_risk[tightest]), critical)

    def _on_edge(self, change: Callable[[float], Floats], guess: float, critical: float) -> Floats:
        refit = cache(lambda size: self.refit(change(size)) if size else (self.rises, 0.0))

        def excess(size: float) -> float:
            return math.sqrt(max(refit(size)[1], 0)) - math.sqrt(critical)

        return refit(solve_outwards(excess, guess, 1e-5))[0]
