"""Tracing a profile likelihood by a Lagrange multiplier, with the ordinary solver.

The multiplier is the weight of an extra row that is censored at t. Among all distributions with
the resulting F(t), that fit has the greatest likelihood for the data. So each multiplier gives a
point of the profile in the extra row's log probability, and is its slope there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..._util.results import Convergence, warn_unless_converged

LARGEST_REFIT_GAP = 1e-2  # in log-likelihood
_MOST_REFITS, _LEAST_MULTIPLIER = 200, 1e-100
_NEAR_ENOUGH = 1e-3  # in log(statistic); what is left after the last correction is its square
_LEAST_STATISTIC = 1e-12  # for each unit of weight, that two refits' difference still resolves


class ProfilePoint(NamedTuple):
    log_probability: float  # of the extra row
    statistic: float  # twice the log likelihood ratio


@dataclass
class Search:
    """A bisection for the time at which one end of the interval for F reaches `p`.

    Any value on that end's side of `p` will do. The times close in, so each starts from the
    multiplier of the last.
    """

    p: float
    is_upper: bool
    multiplier: float | None = None

    def log_probability(self) -> float:
        """Return the extra row's, where F is `p`."""
        probability = self.p if self.is_upper else 1 - self.p
        return -math.inf if probability <= 0 else math.log(probability)


def extreme_log_probability(
    refit: Callable[[float], ProfilePoint],
    critical: float,
    total_weight: float,
    fitted: float,
    search: Search | None = None,
    known_share: float = 0.25,
) -> float:
    """Return the extra row's at the `critical` statistic, or one that will do for a `search`.

    `fitted` is that row's log probability with no multiplier. For the first guess, the rows tell
    as much as if the `known_share` of the subjects had been seen exactly.
    """
    critical = max(critical, _LEAST_STATISTIC * total_weight)
    search = search or Search(math.nan, True)
    enough = search.log_probability()
    multiplier = search.multiplier or _first_multiplier(
        critical, total_weight, fitted, known_share
    )
    too_small, too_large = 0.0, math.inf
    # The tangent errs by critical * shortfall**2 / 4, which need be no less than a refit's gap.
    allowed_gap = refit_tolerance(total_weight) * total_weight
    near_enough = max(_NEAR_ENOUGH, math.sqrt(4 * allowed_gap / critical))
    previous, bound = None, 0.0
    for count in range(_MOST_REFITS):
        search.multiplier = multiplier
        own, statistic = refit(multiplier)
        if not math.isfinite(own + statistic):  # the lightest rows are lost beside this multiplier
            break
        # The statistic is convex, so its tangent errs on the safe side.
        bound = min(own + (critical - statistic) / (2 * multiplier), 0)
        if -own <= 10 * refit_tolerance(total_weight) and statistic < critical:
            return 0.0  # the mass left on the other side is too little for any refit to move
        if bound < enough:
            break
        if (inside := _within_chord(fitted, own, statistic, critical)) > enough:
            return inside
        shortfall = math.log(critical / max(statistic, 1e-4 * critical))
        too_small, too_large = (
            (multiplier, too_large) if shortfall > 0 else (too_small, multiplier)
        )
        if abs(shortfall) < near_enough or too_large < too_small * (1 + 1e-8):
            break
        # The statistic is near a power of the multiplier.
        if previous is None:
            growth = _growth_from_slope(statistic, 2 * multiplier * (own - fitted))
        else:
            growth = (previous[1] - shortfall) / math.log(multiplier / previous[0])
        previous = multiplier, shortfall
        following = multiplier * math.exp(min(max(shortfall / max(growth, 0.2), -4), 4))
        is_bracketed = too_small > 0 and too_large < math.inf
        is_stuck = not too_small < following < too_large or (count > 6 and count % 2)
        if is_bracketed and is_stuck:
            following = math.sqrt(too_small * too_large)
        if following < _LEAST_MULTIPLIER:
            return 0.0  # rounding keeps the refits from the maximum, so they rule nothing out
        multiplier = following
    return bound


def _within_chord(fitted: float, own: float, statistic: float, critical: float) -> float:
    """Return a value that is surely inside the interval, as the statistic lies below its chord."""
    return own if statistic <= critical else fitted + (own - fitted) * critical / statistic


def _first_multiplier(
    critical: float, total_weight: float, fitted: float, known_share: float
) -> float:
    """Guess as if the probability were a binomial share, from the first terms of its series."""
    odds = math.exp(fitted) / (critical / total_weight - math.expm1(fitted))
    return math.sqrt(critical * total_weight * known_share * odds) + critical * (
        1 / 2 + 2 / 3 * odds
    )


def _growth_from_slope(statistic: float, tangent_rise: float) -> float:
    """A statistic that is the power k of the move rises 1 / k as far as its tangent does."""
    if not 0 < statistic < tangent_rise < math.inf:
        return 2.0
    return min(tangent_rise / (tangent_rise - statistic), 3)


def refit_tolerance(total_weight: float) -> float:
    """The statistic needs absolute accuracy, however large the sample."""
    return min(max(1e-5 / total_weight, 1e-14), 1e-9)


def check_refit(n_iter: int, gap: float, allowed: float) -> None:
    is_accurate = gap <= max(LARGEST_REFIT_GAP, allowed)
    warn_unless_converged(Convergence(is_accurate, n_iter, gap), "This is a refit.")
