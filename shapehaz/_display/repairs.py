"""Plots of the mean count of repairs."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.typing import Floats
from .axes import current_axes, draw_estimate, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_mean_count(
    ax: "Axes", time: Floats, counts: Floats, end: float, line_options: dict[str, Any]
) -> Any:
    """Draw the steps from age 0 to the last record's end, and return their colour."""
    options = {"drawstyle": "steps-post", **line_options}
    return draw_estimate(ax, *_steps(time, counts, end), options)


def plot_mean_count(
    time: Floats,
    counts: Floats,
    interval: Floats | None,
    end: float,
    ax: "Axes | None",
    line_options: dict[str, Any],
) -> "Axes":
    ax = current_axes(ax)
    color = draw_mean_count(ax, time, counts, end, line_options)
    if interval is not None:
        (t, low), (_, high) = (_steps(time, side, end) for side in interval)
        ax.fill_between(t[1:], low[1:], high[1:], step="post", color=color, alpha=0.2, linewidth=0)
    ax.set_xlabel(ax.get_xlabel() or "time")
    ax.set_ylabel(ax.get_ylabel() or "mean count of repairs")
    return ax


def _steps(time: Floats, values: Floats, end: float) -> tuple[Floats, Floats]:
    shown, last = thinned(time.size), values[-1] if values.size else 0
    return np.concatenate([[0], time[shown], [end]]), np.concatenate([[0], values[shown], [last]])
