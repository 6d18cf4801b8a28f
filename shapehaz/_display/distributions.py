"""Plots of a discrete distribution."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from .._curves.discrete import DiscreteCurve
from .._util.optional import import_extra
from .._util.options import check_choice
from .._util.typing import Floats, Values
from .axes import current_axes, draw_estimate, label_axes, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKS = 400  # of censoring, beyond which they would merge into a thick line


class Band(NamedTuple):
    """Intervals for the cdf."""

    time: Floats
    low: Floats
    high: Floats
    is_stepped: bool  # whether each pair holds up to the next time. Otherwise lines join them.


class FollowUp(NamedTuple):
    """What a Kaplan-Meier plot shows besides its curve."""

    censored: Floats | None = None
    at_risk: Callable[[Floats], Values] | None = None


def plot_distribution(
    curve: DiscreteCurve,
    span: tuple[float, float],
    kind: str,
    ax: "Axes | None",
    band: Band | None,
    line_options: dict[str, Any],
    follow_up: FollowUp | None = None,
) -> "Axes":
    """Draw a step function, a box wherever its rise is not pinned down, and any band.

    Where some subjects outlast the study, the line just ends with the last who was seen.
    """
    check_choice("kind", kind, ("survival", "cdf", "cumulative_hazard"))
    first, last = span
    is_finite = curve.support[:, 1] < np.inf
    last += (last - first) / 25 if is_finite[-1] else 0
    support = np.clip(curve.support, first, last)
    t = np.concatenate([[first], support[is_finite, 1][thinned(len(support))], [last]])
    cdf = np.concatenate([[0], curve.cdf(t[1:])])

    ax = current_axes(ax)
    color = draw_estimate(ax, t, _from_cdf(kind, cdf), {"drawstyle": "steps-post", **line_options})
    line = ax.lines[-1]
    shade: dict[str, Any] = {"color": color, "linewidth": 0}
    after = np.minimum(np.cumsum(curve.mass), 1)
    heights = _from_cdf(kind, np.array([after - curve.mass, after]))
    is_box = is_finite & (support[:, 0] < support[:, 1]) & np.isfinite(heights).all(axis=0)
    boxes = [
        [(left, bottom), (right, bottom), (right, top), (left, top)]
        for (left, right), (bottom, top) in zip(support[is_box], heights.T[is_box], strict=True)
    ]
    collections = import_extra("matplotlib.collections", "plot")
    ax.add_collection(collections.PolyCollection(boxes, alpha=0.45, **shade))
    if band is not None:
        times, *limits = (column[thinned(column.size)] for column in band[:3])
        low, high = _from_cdf(kind, np.array(limits))
        # Where a cumulative hazard has no upper end, the shading goes to the top of the axes.
        is_open = np.isnan(high) & ~np.isnan(low)
        top = 1.05 * np.nanmax(np.concatenate([low, high, line.get_ydata()]), initial=0)
        step: Literal["post"] | None = "post" if band.is_stepped else None
        area = ax.fill_between(
            times, low, np.where(is_open, top, high), step=step, alpha=0.2, **shade
        )
        if is_open.any():
            area.sticky_edges.y.append(top)
    censored, at_risk = follow_up or FollowUp()
    if censored is not None:
        times = _spaced(censored[censored >= first], (last - first) / _MOST_MARKS)
        ax.plot(times, _from_cdf(kind, curve.cdf(times)), "|", color=color, ms=5.5, mew=0.7)
    if at_risk is not None:
        from .at_risk import AtRiskTable

        AtRiskTable.add_row(ax, line, at_risk)
    ax.autoscale_view()
    label_axes(ax, kind)
    return ax


def _spaced(times: Floats, gap: float) -> Floats:
    """Keep one time in each stretch of this length."""
    return times[np.unique(times // gap, return_index=True)[1]]


def _from_cdf(kind: str, cdf: Floats) -> Floats:
    if kind == "cumulative_hazard":
        return np.asarray(-np.log(np.where(cdf < 1 - 1e-12, 1 - cdf, np.nan)))
    return cdf if kind == "cdf" else 1 - cdf
