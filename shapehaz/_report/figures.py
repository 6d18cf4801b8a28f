"""The look that all the page's plots share."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._display.page import Picture, as_svg
from .._util.optional import import_extra
from .._util.typing import Floats
from . import numbers
from .study import Group
from .words import Words

_INK, _FAINT = "#1c2530", "#515c68"
_STYLE = {
    "font.size": 10.5,
    "text.color": _INK,
    "text.parse_math": False,
    "axes.edgecolor": "#9aa5b1",
    "axes.labelcolor": _INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#e6eaee",
    "lines.linewidth": 1.7,
    **{f"{x}tick.color": "#9aa5b1" for x in "xy"},
    **{f"{x}tick.labelcolor": _FAINT for x in "xy"},
}
# In inches: the width of a figure and the height of its axes, and the room around those.
_LARGE, _SMALL = (5.8, 2.45), (3.1, 1.35)
_ABOVE, _BELOW, _DIGIT, _LINE = 0.38, 0.55, 0.093, 0.2
LONGEST_NAME = 36  # as many of the widest letters as fit across the axes
_CROWDED_START = 50  # times span decades if a quarter of the failures take 1 / this of the axis


class TimeAxis(NamedTuple):
    start: float
    end: float
    is_log: bool

    def points(self, domain: tuple[float, float], count: int) -> Floats:
        """Return times that lie evenly along the axis, within a fit's domain."""
        start, end = domain
        if self.is_log and end > self.start:
            return np.geomspace(max(start, self.start), end, count).clip(start, end)
        # A hazard may be infinite at 0.
        return np.linspace(start + (end - start) / count / 2, end, count)

    def ticks(self, most: int) -> Floats:
        from matplotlib.ticker import MaxNLocator

        if self.is_log and (ticks := log_ticks(self.start, self.end, most)).size > 1:
            return ticks
        even = np.array(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(self.start, self.end))
        return np.asarray(even[(even >= self.start) & (even <= self.end)])


def time_axis(start: float, end: float, groups: Sequence[Group], is_log: bool | None) -> TimeAxis:
    """Choose it by when the failures of these fitted groups come."""
    if is_log is None:
        quarters = [group.failure_times[24] for group in groups] or [end]
        is_log = np.quantile(quarters, 0.5, method="lower") < end / _CROWDED_START
    if not is_log or start < 0:
        return TimeAxis(start, end, False)
    # The data say next to nothing of ages far under their first time.
    firsts = [max(group.failure_times[0], group.table.edges[1] / 2) for group in groups]
    return TimeAxis(max(start, min([*firsts, end / 10]), end / 1e7), end, True)


def log_ticks(low: float, high: float, most: int) -> Floats:
    powers = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in ((1, 2, 5), (1, 3), (1,)):
        ticks = np.array([float(f"{step}e{power}") for power in powers for step in steps])
        ticks = ticks[(ticks >= low * (1 - 1e-9)) & (ticks <= high)]
        if ticks.size <= most:
            return ticks
    return ticks[:: -(-ticks.size // most)]


def page_style() -> Any:
    """Return a context that sets the user's own style aside."""
    return import_extra("matplotlib.style", "plot").context(["default", _STYLE])


def new_axes(is_small: bool = False) -> Any:
    figure = import_extra("matplotlib.figure", "plot").Figure(_SMALL if is_small else _LARGE)
    return figure.add_axes((0, 0, 1, 1))


def set_time_axis(ax: Any, axis: TimeAxis, words: Words) -> None:
    is_small = ax.figure.get_figwidth() < _LARGE[0]
    for most in range(4 if is_small else 7, 1, -1):
        ticks = axis.ticks(most)
        labels = [numbers.exact(t * words.scale) for t in ticks]
        if ticks.size * (max(map(len, labels), default=0) + 2) < (28 if is_small else 54):
            break
    start, end = np.log(axis[:2]) if axis.is_log else axis[:2]
    ends = np.array([start, end]) + (end - start) * np.array([-0.025, 0.015])
    ax.set(xscale="log" if axis.is_log else "linear", xlabel=words.axis_label)
    ax.set_xticks(ticks, labels)
    ax.set_xlim(np.exp(ends) if axis.is_log else ends)
    ax.minorticks_off()


def set_value_axis(ax: Any, low: float, high: float, is_log: bool = False, unit: str = "") -> None:
    """With the `unit` "%" the values are shares."""
    is_small = ax.figure.get_figwidth() < _LARGE[0]
    ticks = TimeAxis(low, high, is_log).ticks((4 if is_small else 6) + is_log)
    ax.set_yscale("log" if is_log else "linear")
    ax.set_yticks(ticks, [numbers.exact(y * (100 if unit else 1)) + unit for y in ticks])
    ax.set_ylim(low, high)
    ax.minorticks_off()


def thin_value_ticks(ax: Any) -> None:
    """Keep those of probability paper that have room for a line of text."""
    ticks = np.array(ax.get_yticks())
    place = ax.yaxis.get_transform().transform
    low, high = place(np.array(ax.get_ylim()))
    inches = (place(ticks) - low) / (high - low) * ax.figure.get_figheight()
    kept = [-np.inf]
    for height in inches[(inches >= 0) & (inches <= ax.figure.get_figheight())]:
        kept += [height] * bool(height - kept[-1] > _LINE)
    ticks = ticks[np.isin(inches, kept)]
    ax.set_yticks(ticks, [f"{numbers.exact(100 * share)}%" for share in ticks])


def picture(
    ax: Any,
    heading: str,
    description: str,
    groups: Sequence[Group] = (),
    title: str = "",
    depth: float = _BELOW,
) -> Picture:
    """Make room for the labels by counting their letters, which is far quicker than measuring.

    The vertical axis has its `heading` above it, where there is room for a long one.
    """
    figure = ax.figure
    width, height = figure.get_size_inches()
    longest = max((len(text.get_text()) for text in ax.get_yticklabels()), default=0)
    last = max((len(text.get_text()) for text in ax.get_xticklabels()), default=0)
    left, right = 0.2 + _DIGIT * max(longest, 3), 0.08 + _DIGIT * max(last, 5) / 2
    total = depth + height + (_ABOVE if heading else 0.1)
    figure.set_size_inches(width, total)
    ax.set_position((left / width, depth / total, 1 - (left + right) / width, height / total))
    ax.set_ylabel("")
    figure.text(0.003, 1 - 0.2 / total, heading)
    legend = [(group.name, group.color) for group in groups if group.name is not None]
    return Picture(as_svg(figure), description, title, legend)
