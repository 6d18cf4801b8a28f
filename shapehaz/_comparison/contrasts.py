"""Each group against the reference. A group's curves are fitted when they are first needed."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._core.threads import inner
from .._data.lifetimes import Lifetimes, has_failed, is_right_censored, with_columns
from .._data.samples import entries
from .._util.exceptions import concerning
from .._util.options import check_number
from .._util.typing import Floats, Indices
from .curves import ProductLimit, Quantity, Smooth
from .grouping import Grouping
from .pairs import Estimates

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

    def last_seen(self) -> float:
        return float(np.where(has_failed(self.data), self.data.right, self.data.left).max())

    def last_well_watched(self) -> float:
        """Return the last age that ten subjects are known to have reached, or a tenth if fewer."""
        order = np.argsort(self.data.left)[::-1]
        counts = np.cumsum(self.data.weights[order])
        enough = min(_ENOUGH_AT_RISK, _ENOUGH_SHARE * counts[-1])
        return float(self.data.left[order[counts.searchsorted(enough)]])


def common_start(data: Lifetimes, codes: Indices) -> float:
    """Return the first age by which every group has entered. Rows of no weight do not count."""
    firsts = np.full(codes.max() + 1, np.inf)
    has_weight = data.weights > 0
    np.minimum.at(firsts, codes[has_weight], entries(data)[has_weight])
    return float(firsts[firsts < np.inf].max())


def groups_of(data: Lifetimes, grouping: Grouping, start: float | None) -> list[Group]:
    """Part observed rows into groups that are each watched from a common age."""
    first = common_start(data, grouping.groups)
    start = first if start is None else check_number("start", start, "None")
    if start < first:
        raise ValueError(
            f"start must be at least {first!r}, the age by which every group has entered, "
            f"not {start!r}."
        )
    data, is_exact = with_columns(data, cluster=grouping.clusters), is_right_censored(data)
    groups = []
    for name, rows in zip(grouping.names, grouping.members(), strict=True):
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
    n_shared: int,
) -> list[Estimates]:
    """`n_shared` is the number of clusters if any has rows in two groups, and otherwise 0."""

    def estimates(group: Group) -> Estimates:
        curve = group.product_limit if group.is_exact else group.smooth
        return _where_known(lambda x: curve.estimates(quantity, x, level), t, curve)

    base, found = estimates(reference), []
    for group in groups:
        own, correlation = estimates(group), np.zeros(t.size)
        if n_shared and group.is_exact:
            curves = group.product_limit, reference.product_limit
            is_known = ~np.isnan(own.estimate - base.estimate)
            parts = (curve.influences(quantity, t[is_known], n_shared) for curve in curves)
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
        return [Estimates(*np.exp(logs(group.smooth).minus(base))) for group in groups]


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
