"""Probability paper: axes on which a law's cdf is a straight line."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._curves.laws import LawCurve
from .._util.optional import import_extra
from .._util.typing import Floats
from .axes import current_axes, draw_estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST, _GREATEST = 1e-15, 1 - 1e-9  # of the shares that the paper can show
_MOST_POINTS = 250
# In the order in which they get a place, if there is room.
_TICKS = (
    *(0.1, 0.5, 0.9, 0.99, *10.0 ** np.arange(-2, -13, -1), 0.999, 0.9999, 0.05, 0.2, 0.7, 0.3),
    *(0.02, 0.005, 0.002, 0.95, 0.0005, 0.0002, 0.4, 0.6, 0.8, 0.03),
)

# The multiples of a power of ten that are labelled, on an axis of more than so many decades.
_TIME_TICKS = {3: (1,), 1.7: (1, 3), 0.9: (1, 2, 5), 0.45: (1, 1.5, 2, 3, 5, 7)}


class Trace(NamedTuple):
    """The shares that have failed by some times, and any intervals for them."""

    time: Floats
    share: Floats
    label: str = ""
    band: Floats | None = None


class Paper:
    """A share's height is the logarithm of the time by which it fails under `straight`."""

    def __init__(self, ax: "Axes | None", straight: LawCurve) -> None:
        self.ax, self._straight = current_axes(ax), straight
        # A second plot on the same axes keeps the paper and the view of the first.
        self._is_new = self.ax.get_yscale() != "function"
        if self._is_new:
            self.ax.set_xscale("log")
            self.ax.set_yscale("function", functions=(self._heights, self._shares))
            self.ax.set_ylim(0.01, 0.99)

    def draw_line(self, line: Trace, line_options: dict[str, Any]) -> Any:
        """Draw an estimate within its band, and return its colour."""
        options = {"label": line.label or None} | line_options
        color = draw_estimate(self.ax, line.time, _shown(line.share), options)
        if line.band is not None:
            low, high = line.band.clip(_LEAST, _GREATEST)
            self.ax.fill_between(line.time, low, high, color=color, alpha=0.15, linewidth=0)
        return color

    def draw_curve(self, curve: Trace, color: Any, style: str) -> None:
        options = {"color": color, "linewidth": 1.2, "label": curve.label or None}
        self.ax.plot(curve.time, _shown(curve.share), style, **options)

    def draw_points(self, points: Trace, color: Any) -> None:
        """Of points that would lie on one another, only one is drawn."""
        along = np.log(points.time), self._heights(points.share)
        way = sum((x - x[:1]) / (np.ptp(x) or 1) for x in along) if points.time.size else along[0]
        kept = np.unique(np.rint(way * _MOST_POINTS / 2), return_index=True)[1]
        options = {"color": color, "markerfacecolor": "none", "label": points.label or None}
        self.ax.plot(points.time[kept], points.share[kept], "o", markersize=4, **options)

    def finish(self, times: tuple[float, float], shares: Floats) -> "Axes":
        """Make room for these times and shares, and label the axes."""
        ax, shares = self.ax, shares[(shares > 0) & (shares < 1)]
        heights = self._heights(shares if shares.size else np.array([0.01, 0.99]))
        margin = 0.08 * (np.ptp(heights) or 5)
        ends = self._shares(np.array([heights.min() - margin, heights.max() + margin]))
        ends = ends.clip(_LEAST, _GREATEST)
        spans = [[*times], ends.tolist()]
        if not self._is_new:
            spans = [[*spans[0], *ax.get_xlim()], [*spans[1], *ax.get_ylim()]]
        ax.set(xlim=(min(spans[0]), max(spans[0])), ylim=(min(spans[1]), max(spans[1])))
        self._place_ticks()
        ax.grid(True, which="both", linewidth=0.4, alpha=0.5)
        ax.set_xlabel(ax.get_xlabel() or "time")
        ax.set_ylabel(ax.get_ylabel() or f"share failed, on {self._straight.law.title} paper")
        if ax.get_legend_handles_labels()[1]:
            ax.legend(fontsize="small")
        return ax

    def _place_ticks(self) -> None:
        ticker, ax = import_extra("matplotlib.ticker", "plot"), self.ax
        place = ax.yaxis.get_transform().transform
        low, high = place(np.array(ax.get_ylim()))
        ticks: dict[float, float] = {}
        for share, height in zip(_TICKS, place(np.array(_TICKS)), strict=True):
            if all(abs(height - other) > 0.06 * (high - low) for other in ticks.values()):
                ticks[share] = height
        ax.yaxis.set_major_locator(ticker.FixedLocator(sorted(ticks)))
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(_percent))
        ax.yaxis.set_minor_locator(ticker.NullLocator())
        decades = np.ptp(np.log10(ax.get_xlim()))
        multiples = next((x for least, x in _TIME_TICKS.items() if decades > least), None)
        steps = ticker.LogLocator(subs=multiples) if multiples else ticker.MaxNLocator(4)
        ax.xaxis.set_major_locator(steps)
        # Written out in full, very long times would run into one another.
        form = "{x:.3g}" if multiples and ax.get_xlim()[1] > 1e7 else "{x:,.10g}"
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter(form))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())

    def _heights(self, shares: Any) -> Floats:
        cumulative = -np.log1p(-np.clip(shares, _LEAST, _GREATEST))
        with np.errstate(divide="ignore"):
            logs = np.log(self._straight.inverse(np.ravel(cumulative)))
        return np.asarray(logs.clip(-700, 700).reshape(np.shape(shares)))

    def _shares(self, heights: Any) -> Floats:
        times = np.exp(np.clip(np.ravel(heights), -700, 700))
        return np.asarray(-np.expm1(-self._straight.cumulative(times)).reshape(np.shape(heights)))


def _shown(shares: Floats) -> Floats:
    return np.where((shares > _LEAST) & (shares < _GREATEST), shares, np.nan)


def _percent(share: float, _: object) -> str:
    return f"{100 * share:.6g}%"
