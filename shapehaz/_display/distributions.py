"""Plots of a discrete distribution."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._curves.discrete import DiscreteCurve
from .._util.optional import import_extra
from .._util.options import check_choice
from .._util.typing import Floats
from .axes import current_axes, draw_estimate, label_axes, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Band(NamedTuple):
    """Limits for the cdf."""

    time: Floats
    low: Floats
    high: Floats
    is_stepped: bool  # whether each pair holds up to the next time. Otherwise lines join them.


def plot_distribution(
    curve: DiscreteCurve,
    span: tuple[float, float],
    kind: str,
    ax: "Axes | None",
    band: Band | None,
    line_options: dict[str, Any],
) -> "Axes":
    """Draw a step function, a box wherever its rise is not pinned down, and any band."""
    check_choice("kind", kind, ("survival", "cdf", "cumulative_hazard"))
    first, last = span
    last += (last - first) / 25
    support = np.clip(curve.support, first, last)
    is_finite = curve.support[:, 1] < np.inf
    t = np.concatenate([[first], support[is_finite, 1][thinned(len(support))], [last]])
    cdf = np.concatenate([[0], curve.cdf(t[1:])])

    ax = current_axes(ax)
    color = draw_estimate(ax, t, _from_cdf(kind, cdf), {"drawstyle": "steps-post", **line_options})
    shade: dict[str, Any] = {"color": color, "linewidth": 0}
    after = np.minimum(np.cumsum(curve.mass), 1)
    heights = _from_cdf(kind, np.array([after - curve.mass, after]))
    is_box = (support[:, 0] < support[:, 1]) & np.isfinite(heights).all(axis=0)
    boxes = [
        [(left, bottom), (right, bottom), (right, top), (left, top)]
        for (left, right), (bottom, top) in zip(support[is_box], heights.T[is_box], strict=True)
    ]
    collections = import_extra("matplotlib.collections", "plot")
    ax.add_collection(collections.PolyCollection(boxes, alpha=0.45, **shade))
    if band is not None:
        times, *limits = (column[thinned(column.size)] for column in band[:3])
        low, high = _from_cdf(kind, np.array(limits))
        ax.fill_between(
            times, low, high, step="post" if band.is_stepped else None, alpha=0.2, **shade
        )
    ax.autoscale_view()
    label_axes(ax, kind)
    return ax


def _from_cdf(kind: str, cdf: Floats) -> Floats:
    if kind == "cumulative_hazard":
        return np.asarray(-np.log(np.where(cdf < 1 - 1e-12, 1 - cdf, np.nan)))
    return cdf if kind == "cdf" else 1 - cdf
