"""Life against stress, in an accelerated test."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._util.typing import Flags, Floats
from .axes import current_axes, draw_estimate, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_lives(
    name: str,
    points: tuple[Floats, Floats, Flags],
    ends: Floats,
    quantiles: Mapping[str, Floats],
    working: tuple[float, ...] | None,
    ax: "Axes | None",
    line_options: dict[str, Any],
) -> "Axes":
    """Draw each row's stress and time, and quantiles that run straight between the two `ends`.

    `working` is a stress, and an interval for the median there.
    """
    ax, (stresses, times, is_failure) = current_axes(ax), points
    ax.set_yscale("log")
    color = draw_estimate(ax, ends, quantiles["median"], {"label": "median"} | line_options)
    others = [label for label in quantiles if label != "median"]
    for label, style in zip(others, ("--", ":"), strict=True):
        ax.plot(ends, quantiles[label], style, color=color, linewidth=1, label=label)
    for rows, marker, label in ((is_failure, "x", "failed"), (~is_failure, "^", "still running")):
        if (rows := rows & (times > 0)).any():
            shown = thinned(int(rows.sum()))
            look: dict[str, Any] = {"color": "0.3", "markerfacecolor": "none", "markersize": 5}
            ax.plot(stresses[rows][shown], times[rows][shown], marker, label=label, **look)
    if working is not None:
        stress, low, high = working
        ax.vlines(
            stress,
            low,
            min(high, 1e6 * low),
            color,
            linewidth=4,
            alpha=0.4,
            label="interval for the median",
        )
    ax.set_xlabel(ax.get_xlabel() or name, parse_math=False)
    ax.set_ylabel(ax.get_ylabel() or "time")
    ax.legend(fontsize="small")
    return ax
