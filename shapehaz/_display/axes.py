"""What all plots share."""

from typing import TYPE_CHECKING

from .._util.optional import import_extra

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


def current_axes(ax: "Axes | None") -> "Axes":
    return import_extra("matplotlib.pyplot", "plot").gca() if ax is None else ax


def thinned(size: int) -> slice:
    """Select no more points than a figure can show."""
    return slice(None, None, -(-size // _MOST_MARKS) or 1)


def label_axes(ax: "Axes", kind: str) -> None:
    ax.set_xlabel(ax.get_xlabel() or "time")
    ax.set_ylabel(ax.get_ylabel() or LABELS[kind])
