"""Banerjee's test and his three kinds of interval, for a fitted step hazard."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.isotonic import MonotoneProfile
from .._curves.piecewise import StepCurve
from .._data.lifetimes import Lifetimes, tabulate_rows, with_columns
from .._data.risk_table import RiskTable
from .._util.exceptions import CoverageWarning, warn
from .._util.typing import Flags, Floats, Indices
from .solver.cells import Branch, Cells, fit_branches

_FEWEST_FAILURES = 50  # on a branch
_CLEAR_SLOPE = 1.645  # standard errors, which a flat hazard shows one time in twenty


class StepInference:
    """Inference on each monotone branch of a fit, with its turning point held fixed."""

    def __init__(self, branches: list[Branch], curve: StepCurve, table: RiskTable) -> None:
        self.branches, self.curve, self.table = branches, curve, table

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return StepInference, (self.branches, self.curve, self.table)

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

    def warn_where_unsound(self, t: Floats) -> None:
        """Warn of the times at which the limit law, which needs a slope, cannot be relied on."""
        is_sound = np.zeros(t.size, dtype=bool)
        for branch, rows in self._by_branch(t):
            is_sound[rows] = _shows_slope(branch, t[rows])
        if not is_sound.all():
            doubtful = t[~is_sound]
            where = f"{doubtful.min():.6g}"
            if doubtful.size > 1:
                where = f"{doubtful.size} of the times, from {where} to {doubtful.max():.6g}"
            warn(
                f"The data show no clear slope in the hazard at {where}. Where it is flat, or "
                "failures are few, StepHazard's 95% limits hold it only 60% to 90% of the time. "
                "Those of AdaptiveHazard hold there.",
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
    return np.asarray(excess > _CLEAR_SLOPE * np.sqrt((before + after) * share * (1 - share)))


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
