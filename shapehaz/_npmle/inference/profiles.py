"""Likelihood-ratio limits for the distribution function at one time."""

import bisect
import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from ..._core.mixture import Mixture, innermost_intervals, maximise
from ..._data.lifetimes import Lifetimes, is_right_censored, open_left, tabulate_rows
from ..._data.risk_table import RiskTable
from ..._data.samples import observed_rows
from ..._util.exceptions import CoverageWarning, warn
from ..._util.typing import Floats
from ..solver.closed_forms import failure_counts
from ..solver.iteration import NEWTON_ITERATIONS
from ..solver.table import distinct_ends
from .multipliers import ProfilePoint, check_refit, extreme_log_probability, refit_tolerance

_BLINDNESS = 3.5
_LARGEST = sys.float_info.max / 2


class Profile(Protocol):
    def limit(self, t: float, critical: float, is_upper: bool) -> float:
        """Return the extreme F(t) at which twice the log likelihood ratio is within `critical`."""

    def quantile_limits(self, p: float, critical: float) -> list[float]:
        """Return the times from which on the upper and the lower limit of F are at least p."""

    def warn_of_blind_start(self, t: Floats) -> None:
        """Warn if the limits at these times owe too much to a stretch with few at risk."""


def profile_of(data: Lifetimes) -> Profile:
    if is_right_censored(data) and data.closed == "right":
        return ProductLimitProfile(tabulate_rows(observed_rows(data, quiet=True)))
    return _TiltedProfile(data)


def bisect_ends(
    profile: Profile, ends: Floats, p: float, critical: float, estimate: float
) -> list[float]:
    """Return `Profile.quantile_limits`, for limits that rise with time and only at these ends.

    It tries one time in each gap: before the first end, and just after each.
    """
    if not ends.size:
        return [-math.inf, math.inf]
    probes = np.append(np.nextafter(ends[:1], -np.inf), np.nextafter(ends, np.inf))
    times = np.concatenate([[-np.inf], ends, [np.inf]])
    middle = min(int(ends.searchsorted(estimate)) + 1, ends.size)
    upper, lower = (partial(profile.limit, critical=critical, is_upper=x) for x in (True, False))
    low = bisect.bisect_left(probes, p, hi=middle, key=upper)
    high = bisect.bisect_left(probes, p, lo=middle, key=lower)
    return [times.item(low), times.item(high)]


def _solve_outwards(excess: Callable[[float], float], guess: float) -> float:
    """Find the positive root of an increasing function that is negative at 0."""
    from scipy.optimize import brentq

    low, high = 0.0, guess
    while excess(high) < 0:
        if high > 1e150:  # with next to no weight, no multiplier is too large
            return high
        low, high = high, 4 * high
    return float(brentq(excess, low, high, xtol=1e-12 * guess, rtol=1e-8))


class ProductLimitProfile:
    """Under the constraint each hazard is d / (Y + shift).

    This is the profile of Thomas and Grunkemeier (1975, J. Amer. Statist. Assoc. 70, 865-871).
    """

    def __init__(self, table: RiskTable) -> None:
        self.table = table
        self.times, self.failures, self.at_risk = failure_counts(self.table)
        self.watching = np.concatenate([[self.table.at_risk_at_start], self.table.at_risk, [0]])

    def limit(self, t: float, critical: float, is_upper: bool) -> float:
        watching = self.watching[self.table.edges.searchsorted(t)]
        count = int(self.times.searchsorted(t, side="right"))
        return self._limit(count, watching, critical, is_upper)

    def quantile_limits(self, p: float, critical: float) -> list[float]:
        # Stretch 0 precedes the start, and stretch i follows edge i - 1.
        table = self.table
        starts = np.concatenate([[-np.inf], table.edges, [np.inf]])
        counts = np.append(0, self.times.searchsorted(table.edges, side="right"))
        watching = self.watching

        def first_reaching(at_risk: Floats, is_upper: bool) -> int:
            return bisect.bisect_left(
                range(at_risk.size),
                p,
                key=lambda i: self._limit(counts[i], at_risk.item(i), critical, is_upper),
            )

        # Under late entry the upper limit falls as subjects arrive. With the most that are at
        # risk later it does not, and is no higher; so search that, and again before the result.
        low, searched = watching.size, None
        while low and low != searched:
            searched = low
            low = first_reaching(np.maximum.accumulate(watching[low - 1 :: -1])[::-1], True)
        return [float(starts[low]), float(starts[first_reaching(watching, False)])]

    def warn_of_blind_start(self, t: Floats) -> None:
        # Few at risk seldom have a failure, and the limits then take the hazard there as known.
        # Compare the variance that they allow for with that at the rate of the first failures.
        table = self.table
        if not (table.has_late_entry and self.times.size):
            return
        exposure, counts = table.exposure(), np.cumsum(table.failures)
        opening = int(counts[:-1].searchsorted(10))
        expected = exposure * (counts[opening] / exposure[: opening + 1].sum())
        expected[opening + 1 :] = table.failures[opening + 1 :]
        per_failure = np.divide(1, table.at_risk**2, np.zeros_like(counts), where=exposure > 0)
        cells = table.cell_of(t[(t > table.start) & (t <= table.end)])
        allowed = np.cumsum(table.failures * per_failure)[cells] + per_failure[cells]
        is_blind = np.cumsum(expected * per_failure)[cells] > _BLINDNESS * allowed
        if is_blind.any():
            filled = table.edges[np.argmax(table.at_risk >= table.at_risk.max() / 4)]
            warn(
                "So few were at risk soon after the first entry that 95% limits up to "
                f"{table.edges[cells[is_blind].max() + 1]:.6g} may hold under 90% of the time. "
                f"Start later, by raising every entry to at least {filled:.6g} and leaving out "
                "who had left by then.",
                CoverageWarning,
            )

    def _limit(self, count: int, watching: float, critical: float, is_upper: bool) -> float:
        """Return the limit after `count` times of failure, with `watching` at risk at t itself."""
        failures, at_risk = self.failures[:count], self.at_risk[:count]
        survivors = at_risk - failures
        is_left = survivors > 0

        def statistic(shift: float) -> float:
            gained = survivors[is_left] @ np.log1p(shift / survivors[is_left])
            return max(2 * float(at_risk @ np.log1p(shift / at_risk) - gained), 0)

        def log_survival(shift: float) -> float:
            with np.errstate(divide="ignore"):
                return float(np.log1p(-np.minimum(failures / (at_risk + shift), 1)).sum())

        if not is_upper:
            if not count:
                return 0.0
            shift = _solve_outwards(
                lambda shift: math.sqrt(statistic(shift)) - math.sqrt(critical), at_risk.min()
            )
            return -math.expm1(log_survival(shift))

        # Mass can also go to t. Other times without failures get none: under late entry it would
        # all go where the first entrant is alone, and the limit would never close in.
        room = survivors.min(initial=np.inf)
        if watching == 0 or room == 0:
            return 1.0
        if watching < room and statistic(-watching) < critical:
            spare = critical - statistic(-watching)
            return -math.expm1(log_survival(-watching) - spare / (2 * watching))

        def shift_of(reach: float) -> float:
            return float(room * math.expm1(-min(reach, 36)))

        reach = _solve_outwards(
            lambda reach: (
                math.sqrt(statistic(shift_of(reach))) - math.sqrt(critical) if reach < 36 else 1.0
            ),
            1 / math.sqrt(room),
        )
        return -math.expm1(log_survival(shift_of(reach)))


class _TiltedProfile:
    """The profile of rows without entries. Each cell's mass is taken to lie at its right end."""

    def __init__(self, data: Lifetimes) -> None:
        left, right = open_left(data), data.right
        if data.closed == "both":  # as (left, right], so that the extra row can be open
            left = np.where(left < right, np.nextafter(left, -np.inf), left)
        (_, closers), self.lower, self.upper, order = innermost_intervals(left, right, False)
        self.places, self.weights, self.right = right[closers], data.weights[order], right[order]
        # The first time that each row holds.
        self.left = np.minimum(np.nextafter(left[order], np.inf), self.right)
        self.data, self.total = data, data.total_weight
        self.tol = refit_tolerance(self.total)
        mixture = Mixture().set_rows(closers.size, self.lower, self.upper, self.weights)
        self.best = maximise(mixture, "newton", "gap", self.tol, NEWTON_ITERATIONS, False)[0]
        self.mass = mixture.masses()

    def warn_of_blind_start(self, t: Floats) -> None:
        """Everyone is at risk from the start."""

    def quantile_limits(self, p: float, critical: float) -> list[float]:
        estimate = self.places.item(np.cumsum(self.mass)[:-1].searchsorted(p))
        return bisect_ends(self, distinct_ends(self.data), p, critical, estimate)

    def limit(self, t: float, critical: float, is_upper: bool) -> float:
        t = min(max(t, -_LARGEST), _LARGEST)
        # Mass may also go to t, or for the lower limit to just after it.
        place = t if is_upper else math.nextafter(t, math.inf)
        cell = int(self.places.searchsorted(place))
        lower, upper, mass = self.lower, self.upper, self.mass
        if cell == mass.size or self.places[cell] != place:
            lower, upper = lower + (self.left > place), upper + (self.right >= place)
            mass = np.concatenate([mass[:cell], [0], mass[cell:]])  # sooner than np.insert
        first, after = (0, cell + 1) if is_upper else (cell, mass.size)
        lower, upper = np.append(lower, np.intc(first)), np.append(upper, np.intc(after))
        weights = np.append(self.weights, 0)

        def log_probability() -> float:
            outside = mass[after:] if is_upper else mass[:first]
            inside = float(mass[first:after].sum())
            return -math.log1p(float(outside.sum()) / inside) if inside else -math.inf

        def refit(multiplier: float) -> ProfilePoint:
            nonlocal mass
            weights[-1] = multiplier
            mixture = Mixture().set_rows(mass.size, lower, upper, weights)
            mixture.set_masses(mass)
            tilted, _, n_iter, gap = maximise(
                mixture, "newton", "gap", self.tol, NEWTON_ITERATIONS, True
            )
            check_refit(n_iter, gap, self.tol * (self.total + multiplier))
            mass = mixture.masses()
            own = log_probability()
            return ProfilePoint(own, 2 * (self.best - tilted + multiplier * own))

        own = extreme_log_probability(refit, critical, self.total, log_probability())
        return math.exp(own) if is_upper else 0 - math.expm1(own)
