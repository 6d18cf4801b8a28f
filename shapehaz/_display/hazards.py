"""Plots of a hazard, and of the functions that follow from it."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._util.typing import Floats, Values
from .axes import current_axes, draw_estimate, label_axes, thinned, use_log_axis
from .shapes import Bound, draw_bounds, draw_rates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SPIKE = "spike-"
RATES = ("hazard", "density")


class Curve(NamedTuple):
    """One function of a fitted hazard."""

    kind: str  # one of LABELS
    at: Callable[[Floats], Any]
    domain: tuple[float, float]
    knots: Floats  # where it may jump or bend
    typical_times: Floats  # evenly spaced quantiles of the failures

    def drawing_times(self) -> Floats:
        """Return an even grid, more points where failures crowd, and both sides of every knot."""
        sides = [np.nextafter(self.knots, -np.inf), np.nextafter(self.knots, np.inf)]
        times = np.concatenate([np.linspace(*self.domain, 400), self.typical_times, *sides])
        return np.unique(np.clip(times, *self.domain))

    def readable_top(self, peak: float, tallest: float) -> float:
        """Leave room for the curve over most of the axis and of the failures, but no spike."""
        typical = max(
            np.quantile(self.at(np.linspace(*self.domain, 200)), 0.9),
            np.median(self.at(self.typical_times)),
        )
        room = 2.5 * typical if peak > 4 * typical else max(2.5 * typical, peak)
        return float(1.05 * min(tallest, room))


class Shading(NamedTuple):
    """A stretch to shade. If it is another model's, that one's name and estimate."""

    time: Floats
    low: Floats
    high: Floats
    model: str = ""
    estimate: Values | None = None


class Failures(NamedTuple):
    """The observed failures: the share of those at risk who failed at each time."""

    time: Floats
    share: Floats


class Rates(NamedTuple):
    """The observed rate between each two edges, and any bounds that contradict the curve."""

    edges: Floats
    values: Floats
    violated: Sequence[Bound]


def plot_hazard(
    curve: Curve,
    shading: Shading | None,
    failures: Failures | None,
    rates: Rates | None,
    ax: "Axes | None",
    line_options: dict[str, Any],
    log: bool = False,
) -> "Axes":
    t = curve.drawing_times()
    values = curve.at(t)
    ax = current_axes(ax)
    earlier_top = ax.get_ylim()[1] if ax.has_data() else 0
    if log or ax.get_yscale() == "log":
        middles = curve.at(np.linspace(*curve.domain, 201)[1::2])
        use_log_axis(ax, middles if rates is None else np.append(middles, rates.values))
    color = draw_estimate(ax, t, values, line_options)
    if curve.kind in RATES and ax.get_yscale() != "log":
        peak = values.max()
        tallest = peak if shading is None else np.fmax(peak, shading.high).max()
        top = curve.readable_top(peak, tallest)
        if shading is not None and (is_finite := np.isfinite(shading.high)).any():
            top = max(top, 1.2 * float(np.median(shading.high[is_finite])))
        if rates is not None:
            top = np.clip(1.05 * np.nanmax(rates.values, initial=0), top, 2 * top or np.inf)
            top = max([top, *(1.15 * bound[2] for bound in rates.violated)])
        ax.set_ylim(0, max(earlier_top, top) or 1)
        _mark_spikes(ax, t[values.argmax()], peak, color)
    elif curve.kind == "cumulative_hazard" and shading is not None and ax.get_yscale() != "log":
        # With few left at risk, the interval can be many times as high as the curve.
        top = 1.05 * min(shading.high.max(), 2 * values.max())
        if 0 < top < np.inf:
            ax.set_ylim(0, max(earlier_top, top))
    if shading is not None:
        high = np.minimum(shading.high, 100 * ax.get_ylim()[1])
        ax.fill_between(shading.time, shading.low, high, color=color, alpha=0.2, linewidth=0)
        if shading.estimate is not None:
            label = f"{shading.model} hazard, whose interval is shaded"
            ax.plot(shading.time, shading.estimate, "--", color=color, linewidth=1, label=label)
    if failures is not None and curve.kind in RATES:
        _draw_rug(ax, failures, color)
    elif failures is not None:
        _draw_empirical_curve(ax, failures, curve.kind, color)
    if rates is not None:
        draw_rates(ax, rates.edges, rates.values, color)
        draw_bounds(ax, rates.violated, color)
    label_axes(ax, curve.kind)
    return ax


def plot_profile(
    antimodes: Floats,
    values: Floats,
    trace: Floats,
    name: str,
    ax: "Axes | None",
    line_options: dict[str, Any],
) -> "Axes":
    ax = current_axes(ax)
    color = ax.plot(antimodes, values, **line_options)[0].get_color()
    if trace.size:
        ax.plot(*trace.T, "o", color=color, markersize=4, markerfacecolor="none")
    ax.set(xlabel="antimode", ylabel=name)
    return ax


def _mark_spikes(ax: "Axes", time: float, peak: float, color: Any) -> None:
    """Point at this curve's peak and those of earlier ones, if they are off the top."""
    ax.plot(
        time,
        1,
        "^",
        color=color,
        markersize=5,
        clip_on=False,
        transform=ax.get_xaxis_transform(),
        gid=f"{_SPIKE}{peak}",
    )
    for line in list(ax.lines):
        name = line.get_gid() or ""
        if name.startswith(_SPIKE) and float(name.removeprefix(_SPIKE)) <= ax.get_ylim()[1]:
            line.remove()


def _draw_rug(ax: "Axes", failures: Failures, color: Any) -> None:
    times = failures.time[1:][failures.share[1:] > 0]
    times = times[thinned(times.size)]
    ax.vlines(
        times, 0, 0.025, transform=ax.get_xaxis_transform(), color=color, alpha=0.5, linewidth=0.6
    )


def _draw_empirical_curve(ax: "Axes", failures: Failures, kind: str, color: Any) -> None:
    times, shares = failures
    values = np.cumsum(shares) if kind == "cumulative_hazard" else np.cumprod(1 - shares)
    if kind == "cdf":
        values = 1 - values
    shown = np.append(np.arange(times.size)[thinned(times.size)], -1)
    ax.step(times[shown], values[shown], where="post", color=color, alpha=0.5, linewidth=0.8)
