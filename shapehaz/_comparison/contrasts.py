"""Each group against the reference. A group's curves are fitted when they are first needed."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._core.threads import inner
from .._data.lifetimes import (
    Lifetimes,
    column_of,
    has_column,
    has_failed,
    is_right_censored,
    tabulate_rows,
    with_columns,
)
from .._data.rounding import is_coarse
from .._data.samples import entries
from .._data.weights import effective_size
from .._inference.differences import Estimates
from .._inference.systems import FEWEST_SYSTEMS
from .._util.exceptions import concerning
from .._util.options import check_number
from .._util.progress import tracked
from .._util.typing import Floats, Indices
from .curves import ProductLimit, Quantity, Smooth
from .grouping import FEWEST_FAILURES, Grouping, distinct_counts, split_by

_FEWEST_FOR_A_MEAN = 5  # failures in each group, for its area to be about normal
_ENOUGH_AT_RISK, _ENOUGH_SHARE = 10, 0.1


class Group:
    def __init__(self, name: str, data: Lifetimes, start: float, is_exact: bool) -> None:
        self.name, self.data, self.start, self.is_exact = name, data, start, is_exact

    @cached_property
    def smooth(self) -> Smooth:
        with concerning(f"group {self.name!r}"):
            return Smooth(self.data, self.start)

    @cached_property
    def product_limit(self) -> ProductLimit:
        with concerning(f"group {self.name!r}"):
            return ProductLimit(self.data, self.start)

    @property
    def curve(self) -> ProductLimit | Smooth:
        """The estimate of survival and of mean life."""
        return self.product_limit if self.is_exact else self.smooth

    def last_seen(self) -> float:
        return float(np.where(has_failed(self.data), self.data.right, self.data.left).max())

    def effective_failures(self, t: float) -> float:
        """Count the failures from the start to `t`.

        For a robust variance it is their effective number, which skewed weights make smaller.
        """
        data, weights = self.data, self.data.weights
        is_counted = has_failed(data) & (data.right <= t)
        count = inner(weights, is_counted & (data.right > (self.start or -1)))
        if not has_column(data, "cluster"):
            return count
        return float(count / weights.sum() * effective_size(weights))

    def last_well_observed(self) -> float:
        """Return the last age that ten subjects are known to have reached, or a tenth if fewer."""
        return -_reached_by_enough(-self.data.left, _subjects(self.data))


def common_start(data: Lifetimes, codes: Indices) -> float:
    """Return the first age by which ten of each group have entered, or a tenth if that is fewer.

    Before then one failure could take much of a group's survival with it.
    """
    if data.entry is None:
        return 0.0
    counts = _subjects(data)
    members = (rows for rows in split_by(codes, codes.max() + 1) if counts[rows].any())
    return max(_reached_by_enough(data.entry[rows], counts[rows]) for rows in members)


def groups_of(data: Lifetimes, grouping: Grouping, start: float | None) -> list[Group]:
    """Split observed rows into groups that are each followed from a common age."""
    data, is_exact = with_columns(data, cluster=grouping.clusters), is_right_censored(data)
    members, entry = grouping.members(), entries(data)
    if start is None:
        start = common_start(data, grouping.groups)
    start = check_number("start", start, "None")
    if start < (first := max(float(entry[rows].min()) for rows in members)):
        raise ValueError(
            f"start must be at least {first!r}, the age by which every group has entered, "
            f"not {start!r}."
        )
    groups = []
    for name, rows in zip(grouping.names, members, strict=True):
        groups.append(Group(name, data[rows], start, is_exact))
        if (last := groups[-1].last_seen()) <= start:
            raise ValueError(
                f"The groups share no ages: they are compared from {start:.10g}, but the data of "
                f"{name!r} end at {last:.10g}."
            )
        if grouping.clusters is not None and not np.ptp(grouping.clusters[rows]):
            raise ValueError(
                f"A robust variance needs two clusters or more in each group, but {name!r} has "
                "one."
            )
    return groups


def differences(
    quantity: Quantity,
    groups: list[Group],
    reference: Group,
    t: Floats,
    level: float,
    grouping: Grouping,
) -> list[Estimates]:
    """Kaplan and Meier's curves allow for clusters that have rows in both groups."""
    clusters = grouping.clusters
    is_shared = clusters is not None and distinct_counts(clusters, grouping.groups).max() > 1

    def estimates(group: Group) -> Estimates:
        curve = group.curve
        return _where_known(lambda x: curve.estimates(quantity, x, level), t, curve)

    base, found = estimates(reference), []
    for group in tracked("group", groups):
        own, correlation = estimates(group), np.zeros(t.size)
        if clusters is not None and is_shared and group.is_exact:
            curves = group.product_limit, reference.product_limit
            is_known = ~np.isnan(own.estimate - base.estimate)
            parts = (
                curve.influences(quantity, t[is_known], clusters.max() + 1) for curve in curves
            )
            correlation[is_known] = list(map(_correlation, *parts))
        found.append(own.minus(base, correlation))
    return found


def hazard_ratios(
    groups: list[Group], reference: Group, t: Floats, level: float
) -> list[Estimates]:
    def logs(curve: Smooth) -> Estimates:
        return _where_known(lambda x: curve.log_hazards(x, level), t, curve)

    base = logs(reference.smooth)
    with np.errstate(over="ignore"):
        return [
            Estimates(*np.exp(logs(group.smooth).minus(base)))
            for group in tracked("group", groups)
        ]


def doubt_of_contrast(kind: str, t: float, groups: list[Group], data: Lifetimes) -> str:
    """Return any reason why the intervals may not hold at the age `t`. `data` is of all groups."""
    is_robust, is_stepped = has_column(groups[0].data, "cluster"), groups[0].is_exact
    is_mean_of_steps = is_stepped and kind == "mean_difference"
    if kind == "hazard_ratio" or not is_stepped:
        for group in groups:
            if not has_failed(group.data).any():
                return (
                    f"The group {group.name!r} has no failures, so the estimates of {kind}, and "
                    "one end of their intervals, come from the prior and not from the data."
                )
    if not (is_robust or is_mean_of_steps):
        return ""
    if is_robust:
        count, name = min((np.unique(column_of(g.data, "cluster")).size, g.name) for g in groups)
        if count < FEWEST_SYSTEMS:
            return (
                f"The group {name!r} has only {count} clusters to show how they differ, so 95% "
                "intervals may cover the truth under 90% of the time."
            )
    until = float(t) if is_stepped and kind != "hazard_ratio" else np.inf  # a smooth fit uses all
    failures, name = min((group.effective_failures(until), group.name) for group in groups)
    if failures < (FEWEST_FAILURES if is_robust else _FEWEST_FOR_A_MEAN):
        amount = f"only {failures:.2g}" if failures else "no"
        words = "effective " * is_robust + "failure" + "s" * (amount != "only 1")
        words += f" by {t:.10g}" * (until < np.inf)
        return (
            f"The group {name!r} has {amount} {words}, so 95% intervals of {kind} may cover the "
            "truth under 90% of the time."
        )
    subjects = with_columns(data, weights=None) if is_robust else data
    if is_mean_of_steps and is_coarse(tabulate_rows(subjects).failures):
        return (
            "Many failures share the same few times, which mean_difference takes as exact. If "
            "they were rounded, say how with Lifetimes.rounded."
        )
    return ""


def _subjects(data: Lifetimes) -> Floats:
    """Return how many subjects each row is. Under a robust variance that is one."""
    return np.ones(len(data)) if has_column(data, "cluster") else data.weights


def _reached_by_enough(times: Floats, counts: Floats) -> float:
    order = np.argsort(times)
    reached = np.cumsum(counts[order])
    enough = min(_ENOUGH_AT_RISK, _ENOUGH_SHARE * reached[-1])
    return float(times[order[reached.searchsorted(enough * (1 - 1e-9))]])


def _where_known(
    function: Callable[[Floats], Estimates], t: Floats, curve: ProductLimit | Smooth
) -> Estimates:
    columns, is_known = np.full((3, t.size), np.nan), (t >= curve.start) & (t <= curve.end)
    if is_known.any():
        columns[:, is_known] = function(t[is_known])
    return Estimates(*columns)


def _correlation(first: Floats, second: Floats) -> float:
    scale = np.sqrt(inner(first, first)) * np.sqrt(inner(second, second))
    return float(np.clip(inner(first, second) / scale, -1, 1)) if scale else 0.0
