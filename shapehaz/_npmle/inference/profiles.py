"""Likelihood-ratio intervals for the distribution function at one time, and for its mean."""

import bisect
import math
import sys
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from ..._core.mixture import Mixture, Tilting, innermost_intervals, maximise
from ..._core.threads import inner
from ..._data.lifetimes import (
    Lifetimes,
    has_negative_times,
    is_right_censored,
    open_left,
    tabulate_rows,
)
from ..._data.risk_table import RiskTable
from ..._data.samples import observed_rows
from ..._util.exceptions import CoverageWarning, warn
from ..._util.roots import solve_outwards
from ..._util.typing import Floats
from ..solver.closed_forms import failure_counts
from ..solver.iteration import NEWTON_ITERATIONS
from ..solver.table import distinct_ends
from .entry_profile import EntryProfile
from .means import MeanProfile
from .multipliers import (
    ProfilePoint,
    Search,
    check_refit,
    extreme_log_probability,
    refit_tolerance,
)

_BLINDNESS = 3.5
_LARGEST = sys.float_info.max / 2


class Profile(Protocol):
    def limit(
        self, t: float, critical: float, is_upper: bool, search: Search | None = None
    ) -> float:
        """Return the extreme F(t) at which twice the log likelihood ratio is within `critical`."""

    def quantile_limits(self, p: float, critical: float) -> list[float]:
        """Return the times from which on the upper and the lower limit of F are at least p."""

    def mean_limits(self, upper: float, critical: float) -> list[float]:
        """Return the extreme means of the lesser of the lifetime and `upper`."""

    def given(self, age: float) -> "Profile":
        """Return the profile for those who are alive at an age, as someone is later on."""

    def warn_of_blind_start(self, t: Floats) -> None:
        """Warn if the intervals at these times owe too much to a stretch with few at risk."""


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
    upper, lower = (
        partial(profile.limit, critical=critical, is_upper=side, search=Search(p, side))
        for side in (True, False)
    )
    low = bisect.bisect_left(probes, p, hi=middle, key=upper)
    high = bisect.bisect_left(probes, p, lo=middle, key=lower)
    return [times.item(low), times.item(high)]


class ProductLimitProfile:
    """Under the constraint each hazard is d / (Y + shift).

    This is the profile of Thomas and Grunkemeier (1975, J. Amer. Statist. Assoc. 70, 865-871).
    """

    def __init__(self, table: RiskTable) -> None:
        self.table = table
        self.times, self.failures, self.at_risk = failure_counts(self.table)
        self.watching = np.concatenate([[self.table.at_risk_at_start], self.table.at_risk, [0]])

    def limit(
        self, t: float, critical: float, is_upper: bool, search: Search | None = None
    ) -> float:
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

    def mean_limits(self, upper: float, critical: float) -> list[float]:
        # Each edge is a cell of no width, between the stretches that it parts.
        table = self.table
        failures = np.append(table.failures_at_start, table.failures)
        counts = np.column_stack([0 * failures, failures]).ravel()
        first = 1 if table.start > -np.inf else 3
        at_risk, counts = (self.watching[:-1].repeat(2) - counts)[first:], counts[first:]
        (cells,) = np.nonzero(counts)
        failures, survivors = counts[cells], at_risk[cells]

        def refit(change: Floats) -> tuple[Floats, float]:
            rises, shift = np.zeros(counts.size), change[cells]
            with np.errstate(divide="ignore", invalid="ignore"):
                rises[cells] = np.log1p(failures / (survivors + shift))
                gained = np.where(survivors > 0, survivors * np.log1p(shift / survivors), 0)
            lost = (survivors + failures) * np.log1p(shift / (survivors + failures))
            return rises, 2 * float(np.sum(lost - gained))

        edges, rises = table.edges.repeat(2)[first - 1 :], refit(0 * counts)[0]
        return MeanProfile(edges, at_risk, counts > 0, rises, refit).limits(upper, critical)

    def given(self, age: float) -> "ProductLimitProfile":
        table = self.table
        if age < table.start:
            return self
        cell = int(table.edges.searchsorted(age, side="right")) - 1
        edges = np.append(age, table.edges[cell + 1 :])
        columns = edges, table.failures[cell:], table.at_risk[cell:]
        if edges.size == 1:  # nobody is watched past the last time
            columns = edges.repeat(2), np.zeros(1), np.zeros(1)
        later = RiskTable.of_counts(*columns, table.total_weight)
        return ProductLimitProfile(later._replace(has_late_entry=table.has_late_entry))

    def warn_of_blind_start(self, t: Floats) -> None:
        # Few at risk seldom have a failure, and the intervals then take the hazard there as known.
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
                "So few were at risk soon after the first entry that 95% intervals up to "
                f"{table.edges[cells[is_blind].max() + 1]:.6g} may cover the truth under 90% of "
                f"the time. Start later, by raising every entry to at least {filled:.6g} and "
                "leaving out those who had left by then.",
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
            shift = solve_outwards(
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

        reach = solve_outwards(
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
        self.cdf = np.append(0, np.cumsum(self.mass))
        self.cdf_before = self.cdf[self.lower]
        self.probability = np.maximum(self.cdf[self.upper] - self.cdf_before, 1e-100)

    def warn_of_blind_start(self, t: Floats) -> None:
        """Everyone is at risk from the start."""

    def mean_limits(self, upper: float, critical: float) -> list[float]:
        low, high = self._by_rises.mean_limits(upper, critical)
        is_unbounded = has_negative_times(self.data) and self.left.min() < -_LARGEST
        return [-math.inf if is_unbounded else low, high]

    def given(self, age: float) -> EntryProfile:
        return self._by_rises.given(age)

    @cached_property
    def _by_rises(self) -> EntryProfile:
        return EntryProfile.of(self.data)

    def quantile_limits(self, p: float, critical: float) -> list[float]:
        estimate = self.places.item(np.cumsum(self.mass)[:-1].searchsorted(p))
        return bisect_ends(self, distinct_ends(self.data), p, critical, estimate)

    def limit(
        self, t: float, critical: float, is_upper: bool, search: Search | None = None
    ) -> float:
        t = min(max(t, -_LARGEST), _LARGEST)
        # Mass may also go to t, or for the lower limit to just after it.
        place = t if is_upper else math.nextafter(t, math.inf)
        cell = int(self.places.searchsorted(place))
        lower, upper, mass = self.lower, self.upper, self.mass
        if cell == mass.size or self.places[cell] != place:
            lower, upper = lower + (self.left > place), upper + (self.right >= place)
            mass = np.concatenate([mass[:cell], [0], mass[cell:]])  # sooner than np.insert
        first, after = (0, cell + 1) if is_upper else (cell, mass.size)
        tilting = Tilting(mass.size, lower, upper, self.weights, first, after)
        path = [(0.0, self.total * mass)]

        def log_probability() -> float:
            outside = mass[after:] if is_upper else mass[:first]
            inside = float(mass[first:after].sum())
            return -math.log1p(float(outside.sum()) / inside) if inside else -math.inf

        def refit(multiplier: float) -> ProfilePoint:
            nonlocal mass
            start = _predicted_counts(path, multiplier) / (self.total + multiplier)
            mass, tilted, n_iter, gap = tilting.maximise(
                multiplier, start, self.tol, NEWTON_ITERATIONS
            )
            check_refit(n_iter, gap, self.tol * (self.total + multiplier))
            path[:] = path[-1], (multiplier, (self.total + multiplier) * mass)
            own = log_probability()
            return ProfilePoint(own, 2 * (self.best - tilted + multiplier * own))

        own = extreme_log_probability(
            refit, critical, self.total, log_probability(), search, self._known_share(t)
        )
        return math.exp(own) if is_upper else 0 - math.expm1(own)

    def _known_share(self, t: float) -> float:
        """Guess the information on F(t), as a share of what exact times would give.

        The share of the variance of having failed by t that the rows explain is an upper bound,
        which only grouped data reach. So this takes its square.
        """
        cdf = self.cdf.item(self.places.searchsorted(t, side="right"))
        chance = (cdf - self.cdf_before) / self.probability
        unexplained = inner(self.weights, np.maximum(chance * (1 - chance), 0))
        variance = self.total * cdf * (1 - cdf)
        return (1 - unexplained / variance) ** 2 if unexplained < variance else 1.0


def _predicted_counts(path: list[tuple[float, Floats]], multiplier: float) -> Floats:
    """Continue the line through the cells' expected counts at the last two multipliers.

    For grouped data that is exact. The same cells keep mass, so that every row stays possible.
    """
    (earlier, before), (latest, counts) = path[0], path[-1]
    if latest == earlier:
        return counts
    change = (counts - before) * ((multiplier - latest) / (latest - earlier))
    return np.asarray(counts + np.maximum(change * (counts > 0), -counts / 2))
