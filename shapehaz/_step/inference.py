"""Banerjee's test and his three kinds of interval, for a fitted step hazard."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.isotonic import MonotoneProfile, isotonic
from .._curves.piecewise import StepCurve
from .._data.lifetimes import Lifetimes, tabulate_rows, with_columns
from .._data.risk_table import RiskTable
from .._util.exceptions import CoverageWarning, warn
from .._util.typing import Flags, Floats, Indices
from .solver.cells import Branch, Cells, fit_branches

_FEWEST_FAILURES = 50  # on a branch
_FEWEST_ON_A_SIDE = 10  # of a time
_CRITICAL_Z = 1.645  # of a slope, which a flat hazard shows one time in twenty


class StepInference:
    """Inference on each monotone branch of a fit, with its turning point held fixed."""

    LAW = "banerjee-wellner"

    def __init__(self, branches: list[Branch], curve: StepCurve, table: RiskTable) -> None:
        self.branches, self.curve, self.table = branches, curve, table

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.branches, self.curve, self.table)

    @cached_property
    def profiles(self) -> list[MonotoneProfile]:
        steps = [1 if branch.increasing else -1 for branch in self.branches]
        return [
            MonotoneProfile(branch.failures[::step], branch.exposure[::step])
            for branch, step in zip(self.branches, steps, strict=True)
        ]

    def statistics(self, t: Floats, values: Floats) -> Floats:
        statistics = np.empty(t.size)
        for profile, rows, splits, fitted in self._splits(t):
            statistics[rows] = profile.statistics(splits, fitted, values[rows] * self.table.unit)
        return statistics

    def likelihood_ratio_limits(self, t: Floats, critical: float) -> Floats:
        limits = np.empty((2, t.size))
        for profile, rows, splits, fitted in self._splits(t):
            with np.errstate(over="ignore"):
                limits[:, rows] = profile.limits(splits, fitted, critical) / self.table.unit
        return limits

    def wald_margins(self, t: Floats, critical: float) -> Floats:
        """Return critical * (4 h |h'| / Y)**(1/3), with h' the slope of a line through the fit."""
        unit, slopes = self.table.unit, np.empty(t.size)
        for branch, rows in self._by_branch(t):
            middles = branch.edges[:-1] + np.diff(branch.edges) / 2
            weights = branch.exposure / branch.exposure.sum()
            centred = middles / unit - weights @ (middles / unit)
            covariance = weights @ (centred * self.curve.hazard(middles) * unit)
            slopes[rows] = abs(covariance) / (weights @ centred**2) if centred.size > 1 else np.nan
        at_risk = self.table.at_risk[self.table.cell_of(t)]
        with np.errstate(divide="ignore", invalid="ignore"):
            margins: Floats = np.cbrt(4 * self.curve.hazard(t) * unit * slopes / at_risk)
        return critical * margins / unit

    def warn_of_low_coverage(self, t: Floats) -> None:
        """Warn of the times at which the limit law, which needs a slope, cannot be relied on."""
        is_reliable = np.zeros(t.size, dtype=bool)
        for branch, rows in self._by_branch(t):
            is_reliable[rows] = _shows_slope(branch, t[rows])
            if self.table.counting:  # a rate of repairs often starts from next to nothing
                counts = np.append(0, np.cumsum(branch.failures))
                before = np.interp(t[rows], branch.edges, counts)
                is_reliable[rows] &= np.minimum(before, counts[-1] - before) >= _FEWEST_ON_A_SIDE
        if not is_reliable.all():
            doubtful = t[~is_reliable]
            where = f"{doubtful.min():.6g}"
            if doubtful.size > 1:
                where = f"{doubtful.size} of the times, from {where} to {doubtful.max():.6g}"
            warn(
                f"The data show no clear slope in the hazard at {where}. Where it is flat, or "
                "failures are few, StepHazard's 95% confidence intervals cover it only 60% to "
                "90% of the time. Those of AdaptiveHazard are reliable there.",
                CoverageWarning,
            )

    def _by_branch(self, t: Floats) -> Iterator[tuple[Branch, Flags]]:
        is_first = t <= self.branches[0].edges[-1]
        return zip(self.branches, (is_first, ~is_first), strict=False)

    def _splits(self, t: Floats) -> Iterator[tuple[MonotoneProfile, Flags, Indices, Floats]]:
        """Yield each branch's times, the cells before them as its profile counts, and the fit."""
        for profile, (branch, rows) in zip(self.profiles, self._by_branch(t), strict=True):
            ended = np.searchsorted(branch.edges[1:], t[rows], side="right")
            fitted = StepCurve(*self.curve[:2]).hazard(t[rows]) * self.table.unit
            yield (
                profile,
                rows,
                ended if branch.increasing else branch.failures.size - ended,
                fitted,
            )


class BandInference(StepInference):
    """The likelihood ratio for the rate in one band, which is a parameter of its own."""

    LAW = "chi-squared"

    def statistics(self, t: Floats, values: Floats) -> Floats:
        pairs = zip(
            self._bands_at(t)[1].tolist(), (values * self.table.unit).tolist(), strict=True
        )
        return np.array([self._profile(band).deviance(rate) for band, rate in pairs])

    def likelihood_ratio_limits(self, t: Floats, critical: float) -> Floats:
        """In a gap the hazard may be as in the band on either side."""
        bands, place = np.unique(self._bands_at(t), return_inverse=True)
        found = np.reshape([self._profile(b).limits(critical) for b in bands.tolist()], (-1, 2))
        sides = found[place.reshape(2, -1)] / self.table.unit
        return np.array([sides[..., 0].min(axis=0), sides[..., 1].max(axis=0)])

    def warn_of_low_coverage(self, t: Floats) -> None:
        """Near the end of a branch, noise bends a flat hazard away from the truth."""
        count = 0
        for branch, rows in self._by_branch(t):
            exposed = np.append(0, np.cumsum(branch.exposure))
            is_outer = np.abs(np.interp(t[rows], branch.edges, exposed / exposed[-1]) - 0.5) > 0.3
            count += int(np.count_nonzero(is_outer & ~_shows_slope(branch, t[rows])))
        if count:
            where = "there" if t.size == 1 else f"at {count} of the times"
            warn(
                f"The data show no clear slope in the hazard {where}, near an end of the fit or "
                "its turning point. If it is flat, StepHazard's 95% confidence intervals cover "
                "it only 85% to 90% of the time. Those of AdaptiveHazard are reliable there.",
                CoverageWarning,
            )

    def _bands_at(self, t: Floats) -> Indices:
        """Return the band that holds each time, twice, or else the bands before and after it."""
        ends = np.concatenate([branch.edges[1:] for branch in self.branches])
        band = ends[:-1].searchsorted(t)
        return np.array([band - (self.table.at_risk[self.table.cell_of(t)] == 0), band])

    def _profile(self, band: int) -> "_BandProfile":
        branch, size = self.branches[0], self.branches[0].failures.size
        if band >= size:
            branch, band = self.branches[1], band - size
        if branch.increasing:
            return _BandProfile(branch.failures, branch.exposure, band)
        failures, exposure = branch.failures[::-1].copy(), branch.exposure[::-1].copy()
        return _BandProfile(failures, exposure, failures.size - 1 - band)


class _BandProfile:
    """With one rising rate held, the others are the two sides' own fits, cut off at that rate."""

    def __init__(self, failures: Floats, exposure: Floats, band: int) -> None:
        first, counts, exposed = isotonic(failures, exposure, True)
        self.best = _log_likelihood(counts, exposed, counts / exposed)
        block = first.searchsorted(band, side="right") - 1
        self.fitted, self.exposed = float(counts[block] / exposed[block]), float(exposed[block])
        before, own, after = (
            np.array(isotonic(failures[part], exposure[part], True)[1:])
            if failures[part].size
            else np.empty((2, 0))
            for part in (slice(band), slice(band, band + 1), slice(band + 1, None))
        )
        self.failures, self.exposure = np.hstack([before, own, after])
        self.place = before.shape[1]

    def deviance(self, rate: float) -> float:
        rates, place = self.failures / self.exposure, self.place
        rates[:place], rates[place:] = rates[:place].clip(max=rate), rates[place:].clip(min=rate)
        rates[place] = rate
        return max(2 * (self.best - _log_likelihood(self.failures, self.exposure, rates)), 0)

    def limits(self, critical: float) -> list[float]:
        from scipy.optimize import brentq

        def excess(rate: float) -> float:
            return min(self.deviance(rate), 1e300) - critical

        high = 2 * self.fitted + critical / self.exposed
        while excess(high) < 0:
            high *= 4
        return [
            float(brentq(excess, self.fitted, end, xtol=1e-300, rtol=1e-10, maxiter=2000))
            if excess(self.fitted) < 0 < excess(end)
            else (end if excess(end) <= 0 else self.fitted)
            for end in (0.0, high)
        ]


def _log_likelihood(failures: Floats, exposure: Floats, rates: Floats) -> float:
    with np.errstate(divide="ignore"):
        return float(failures @ np.log(np.where(failures > 0, rates, 1)) - exposure @ rates)


def _shows_slope(branch: Branch, t: Floats) -> Flags:
    """Compare the rates before and after each time, over a few typical steps of the fit."""
    failures, exposure = (np.append(0, np.cumsum(c)) for c in (branch.failures, branch.exposure))
    total = failures[-1]
    if total < _FEWEST_FAILURES:
        return np.zeros(t.size, dtype=bool)
    reach = min(3 * total ** (2 / 3), total)
    middle = np.clip(np.interp(t, branch.edges, failures), reach / 3, total - reach / 3)
    cuts = failures.searchsorted(middle + reach * np.array([[-1], [0], [1]]), side="right") - 1
    cuts = np.maximum(cuts, 0)
    (before, after), spans = np.diff(failures[cuts], axis=0), np.diff(exposure[cuts], axis=0)
    # Under a flat hazard, each of these failures comes after with the share of the exposure.
    share = spans[1] / (spans.sum(axis=0) + 1e-300)
    excess = (after - share * (before + after)) * (1 if branch.increasing else -1)
    return np.asarray(excess > _CRITICAL_Z * np.sqrt((before + after) * share * (1 - share)))


@dataclass(frozen=True, eq=False)
class SubsampleHazard:
    """Draws subjects without replacement, and returns their fit at `t`."""

    rows: Lifetimes
    subjects_until: Floats  # the running sum of the rows' weights
    size: int
    shape: str
    turning_point: float
    classical: bool
    t: Floats

    def __call__(self, rng: np.random.Generator) -> Floats:
        subjects = rng.choice(
            int(self.subjects_until[-1]), self.size, replace=False, shuffle=False
        )
        drawn = np.searchsorted(self.subjects_until, subjects, side="right")
        table = tabulate_rows(with_columns(self.rows, weights=None)[drawn])
        if not table.failures.size:
            return np.zeros_like(self.t)
        cells = Cells.of(table)
        split = cells.split_at(self.turning_point, self.shape)
        branches = cells.branches(self.shape, split, self.classical)
        return fit_branches(branches, cells.unit, self.classical)[0].hazard(self.t)
