"""Hazard ratios: side by side in a forest plot, and against time."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._util.optional import import_extra
from .._util.typing import Floats
from .axes import current_axes, draw_estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDEST = 1e4  # of the ratios that an axis shows, either way
_GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "zorder": 0}


class Ratio(NamedTuple):
    """A row of a forest plot. One with a `note` shows that, and no interval."""

    name: str
    estimate: float = 1.0
    low: float = np.nan
    high: float = np.nan
    note: str = ""

    def text(self) -> str:
        digits = 2
        while digits < 8 and len({f"{x:.{digits}f}" for x in self[1:4]}) < 3:
            digits += 1
        style = f".{digits}f" if 0.005 < self.low < self.high < 1000 else ".3g"
        return self.note or f"{self.estimate:{style}} ({self.low:{style}} to {self.high:{style}})"


def plot_forest(
    ratios: list[Ratio], level: float, ax: "Axes | None", line_options: dict[str, Any]
) -> "Axes":
    ax, rows = current_axes(ax), np.arange(len(ratios))
    estimate, low, high = np.clip([each[1:4] for each in ratios], 1 / _WIDEST, _WIDEST).T
    is_estimated = ~np.isnan(low)
    style: dict[str, Any] = {"marker": "s", "linestyle": "none"} | line_options
    (points,) = ax.plot(estimate[is_estimated], rows[is_estimated], **style)
    ax.hlines(rows[is_estimated], low[is_estimated], high[is_estimated], points.get_color())
    hollow = {"marker": "s", "linestyle": "none", "color": "0.5", "markerfacecolor": "white"}
    ax.plot(estimate[~is_estimated], rows[~is_estimated], **hollow)  # type: ignore[arg-type]
    ax.axvline(1, **_GUIDE)
    use_ratio_axis(ax, "x", np.append(low, high))
    ax.set_ylim(rows.size - 0.5, -0.5)
    ax.set_yticks(rows, [each.name for each in ratios], parse_math=False)
    ax.secondary_yaxis("right").set_ticks(rows, [each.text() for each in ratios])
    ax.set_xlabel(ax.get_xlabel() or f"hazard ratio ({100 * level:g}% confidence interval)")
    return ax


def plot_effect(
    name: str,
    table: Mapping[str, Floats],
    constant: float | None,
    ax: "Axes | None",
    line_options: dict[str, Any],
) -> "Axes":
    """Draw a ratio against time, and any `constant` one as a dashed line."""
    ax, t = current_axes(ax), table["time"]
    estimate, low, high = (
        table[key].clip(1 / _WIDEST, _WIDEST) for key in ("estimate", "low", "high")
    )
    color = draw_estimate(ax, t, estimate, line_options)
    ax.fill_between(t, low, high, color=color, alpha=0.2, linewidth=0)
    ax.axhline(1, **_GUIDE)
    if constant is not None:
        ax.axhline(constant, color=color, linestyle="--", linewidth=1, label="if constant")
    # A band that flares where few are left would flatten the curve.
    flare = np.nanmedian(np.log(high / low))
    shown = np.array([low, high]).clip(estimate / np.exp(flare), estimate * np.exp(flare))
    use_ratio_axis(ax, "y", np.append(shown, constant or 1))
    ax.set_xlabel(ax.get_xlabel() or "time")
    ax.set_ylabel(ax.get_ylabel() or f"hazard ratio of {name}", parse_math=False)
    return ax


def use_ratio_axis(ax: "Axes", which: str, values: Floats) -> None:
    """Make an axis logarithmic, with plain numbers and room for 1."""
    ticker, axis = import_extra("matplotlib.ticker", "plot"), getattr(ax, f"{which}axis")
    least, most = np.nanmin(np.append(values, 1)), np.nanmax(np.append(values, 1))
    if axis.get_scale() == "log":
        earlier = getattr(ax, f"get_{which}lim")()
        least, most = min(least, earlier[0]), max(most, earlier[1])
    margin = max(most / least, 1.0001) ** 0.05
    ax.set(**{f"{which}scale": "log", f"{which}lim": (least / margin, most * margin)})
    decades = np.log10(most / least)
    multiples = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2.3 else (1,)
    axis.set_major_locator(
        ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
        if decades < 0.5
        else ticker.LogLocator(subs=multiples)
    )
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())
