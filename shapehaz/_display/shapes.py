"""Plots of the evidence for and against a shape."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.typing import Floats
from .axes import current_axes, label_axes, use_log_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Bound = tuple[float, float, float, bool]  # start, end, rate, and whether it is a lower bound
_SPIKE = 20  # times the median rate, past which a linear axis would flatten the others


def plot_changes(
    rates: tuple[Floats, Floats],
    rises: Floats,
    falls: Floats,
    evidence: Sequence[Bound],
    ax: "Axes | None",
    log: bool = False,
) -> "Axes":
    ax = current_axes(ax)
    seen = rates[1][rates[1] > 0]
    if log := log or bool(seen.size and seen.max() > _SPIKE * np.median(seen)):
        use_log_axis(ax, np.append(seen, [bound[2] for bound in evidence]))
    draw_rates(ax, *rates, "0.3", "observed rate")
    for stretches, verb, color in ((rises, "rises", "C1"), (falls, "falls", "C0")):
        for index, (start, end) in enumerate(stretches):
            label = None if index else f"surely {verb} in here"
            ax.axvspan(start, end, facecolor=color, edgecolor="white", alpha=0.2, label=label)
    draw_bounds(ax, evidence, "k", is_labelled=True)
    top = np.nanmax(rates[1], initial=0)
    if not log:
        ax.set_ylim(0, 1.3 * min(max([top, *(bound[2] for bound in evidence)]), 4 * top) or 1)
    ax.set_xlim(rates[0][0], rates[0][-1])
    ax.legend(fontsize="small")
    label_axes(ax, "hazard")
    return ax


def draw_rates(
    ax: "Axes", edges: Floats, rates: Floats, color: Any, label: str | None = None
) -> None:
    starts, ends = edges[:-1], edges[1:]
    ax.hlines(rates, starts, ends, color=color, alpha=0.4, linewidth=0.8)
    ax.plot(
        starts / 2 + ends / 2,
        rates,
        "o",
        color=color,
        markersize=4,
        markerfacecolor="white",
        label=label,
    )


def draw_bounds(
    ax: "Axes", bounds: Sequence[Bound], color: Any, is_labelled: bool = False
) -> None:
    """Draw each as a bar, with a wedge on the side where the mean hazard must lie."""
    for is_lower, marker, words in ((True, 10, "at least"), (False, 11, "at most")):
        if side := [bound[:3] for bound in bounds if bound[3] == is_lower]:
            starts, ends, rates = np.transpose(side)
            ax.hlines(rates, starts, ends, color=color, linewidth=1.8)
            label = f"mean is {words}" if is_labelled else None
            ax.plot(
                starts / 2 + ends / 2, rates, linestyle="", marker=marker, color=color, label=label
            )
