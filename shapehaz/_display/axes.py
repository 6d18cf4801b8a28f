"""What all plots share."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.optional import import_extra
from .._util.typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABELS = {
    "hazard": "hazard",
    "cumulative_hazard": "cumulative hazard",
    "survival": "survival probability",
    "cdf": "probability of failure",
    "density": "density",
}
_MOST_MARKS = 2000
_DASHES = ("-", "--", ":", "-.")
# For the curves that come after a style's own colours have run out.
_MORE_COLORS = (
    *("#393b79", "#e7ba52", "#006d2c", "#f768a1", "#000000", "#6baed6", "#843c39", "#74c476"),
    *("#7b4173", "#fd8d3c", "#01665e", "#9e9ac8", "#8c6d31", "#cb181d", "#08519c", "#a6761d"),
    *("#4d4d4d", "#c51b7d", "#35978f", "#637939"),
)


def current_axes(ax: "Axes | None") -> "Axes":
    return import_extra("matplotlib.pyplot", "plot").gca() if ax is None else ax


def draw_estimate(ax: "Axes", t: Any, values: Any, line_options: dict[str, Any]) -> Any:
    """Draw a curve that looks like no earlier one on the axes, and return its colour."""
    earlier = [line for line in ax.lines if getattr(line, "is_estimate", False)]
    line = ax.plot(t, values, **line_options)[0]
    vars(line)["is_estimate"] = True
    cycle = len(import_extra("matplotlib", "plot").rcParams["axes.prop_cycle"])
    if len(earlier) >= cycle and not {"color", "c"} & line_options.keys():
        line.set_color(_MORE_COLORS[(len(earlier) - cycle) % len(_MORE_COLORS)])
        if not {"linestyle", "ls"} & line_options.keys():
            line.set(linestyle=_DASHES[len(earlier) // cycle % len(_DASHES)])
    return line.get_color()


def thinned(size: int) -> slice:
    """Select no more points than a figure can show."""
    return slice(None, None, -(-size // _MOST_MARKS) or 1)


def use_log_axis(ax: "Axes", values: Floats) -> None:
    """Make room for these values, and for whatever an earlier plot showed on such an axis."""
    shown = values[(values > 0) & (values < np.inf)]
    ends = [shown.min() / 2, shown.max() * 2] if shown.size else []
    ends += ax.get_ylim() if ax.has_data() and ax.get_yscale() == "log" else ()
    ax.set_ylim(min(ends, default=0.1), max(ends, default=1))
    ax.set_yscale("log")


def label_axes(ax: "Axes", kind: str) -> None:
    ax.set_xlabel(ax.get_xlabel() or "time")
    ax.set_ylabel(ax.get_ylabel() or LABELS.get(kind, "cumulative incidence"))
