"""Drawing fits with matplotlib."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ._optional import import_extra
from ._options import check_choice
from ._results import ConfidenceBand
from ._risk_table import RiskTable
from ._typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._hazard_estimator import HazardEstimator
    from ._npmle.base import DiscreteEstimator

LABELS = {
    "hazard": "hazard",
    "cumulative_hazard": "cumulative hazard",
    "survival": "survival probability",
    "cdf": "probability of failure",
    "density": "density",
}
_MOST_MARKS = 2000
_SPIKE = "spike-"


def current_axes(ax: "Axes | None") -> "Axes":
    return import_extra("matplotlib.pyplot", "plot").gca() if ax is None else ax


def thinned(size: int) -> slice:
    """Select no more points than a figure can show."""
    return slice(None, None, -(-size // _MOST_MARKS) or 1)


def plot_hazard_fit(
    fit: "HazardEstimator",
    kind: str,
    ax: "Axes | None",
    confidence_level: float | None,
    empirical: bool,
    line_options: dict[str, Any],
) -> "Axes":
    check_choice("kind", kind, LABELS)
    t = _drawing_times(fit)
    values = getattr(fit, kind)(t)
    interval = None
    if kind == "hazard" and confidence_level is not None:
        limit_times = fit._limit_times(t)
        interval = fit._pointwise_interval(limit_times, confidence_level)

    ax = current_axes(ax)
    earlier_top = ax.get_ylim()[1] if ax.has_data() else 0
    color = ax.plot(t, values, **line_options)[0].get_color()
    is_rate = kind in ("hazard", "density")
    if is_rate:
        tallest = values if interval is None else np.fmax(values.max(), interval.high)
        top = max(earlier_top, _readable_top(fit, kind, values.max(), tallest.max()))
        ax.set_ylim(0, top or 1)
        _mark_spikes(ax, t[values.argmax()], values.max(), color)
    if interval is not None:
        high = np.minimum(interval.high, 100 * ax.get_ylim()[1])
        ax.fill_between(limit_times, interval.low, high, color=color, alpha=0.2, linewidth=0)
    if empirical and fit._table.intervals is None:
        draw = _draw_rug if is_rate else _draw_empirical_curve
        draw(ax, fit._table, fit.domain_[1], kind, color)
    _label(ax, kind)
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


def _drawing_times(fit: "HazardEstimator") -> Floats:
    """Return an even grid, more points where failures crowd, and both sides of every knot."""
    start, end = fit.domain_
    knots = getattr(fit, "knots_", np.empty(0))
    sides = [np.nextafter(knots, -np.inf), np.nextafter(knots, np.inf)]
    times = np.concatenate([np.linspace(start, end, 400), _typical_times(fit), *sides])
    return np.unique(np.clip(times, start, end))


def _typical_times(fit: "HazardEstimator") -> Floats:
    shares = np.linspace(0.01, 0.99, 99)
    return np.minimum(fit.quantile(shares * fit.cdf(fit.domain_[1])), fit.domain_[1])


def _readable_top(fit: "HazardEstimator", kind: str, peak: float, tallest: float) -> float:
    """Leave room for the curve over most of the axis and most of the failures, but no spike."""
    function = getattr(fit, kind)
    typical = max(
        np.quantile(function(np.linspace(*fit.domain_, 200)), 0.9),
        np.median(function(_typical_times(fit))),
    )
    room = 2.5 * typical if peak > 4 * typical else max(2.5 * typical, peak)
    return float(1.05 * min(tallest, room))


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


def _draw_rug(ax: "Axes", table: RiskTable, end: float, kind: str, color: Any) -> None:
    times = table.edges[1:][(table.failures > 0) & (table.edges[1:] <= end)]
    times = times[thinned(times.size)]
    ax.vlines(
        times, 0, 0.025, transform=ax.get_xaxis_transform(), color=color, alpha=0.5, linewidth=0.6
    )


def _draw_empirical_curve(ax: "Axes", table: RiskTable, end: float, kind: str, color: Any) -> None:
    edges, jumps = table.hazard_jumps(float(np.nextafter(end, np.inf)))
    jumps = np.concatenate([[table.mass_at_start], jumps])
    values = np.cumsum(jumps) if kind == "cumulative_hazard" else np.cumprod(1 - jumps)
    if kind == "cdf":
        values = 1 - values
    shown = np.append(np.arange(edges.size)[thinned(edges.size)], -1)
    ax.step(edges[shown], values[shown], where="post", color=color, alpha=0.5, linewidth=0.8)


def plot_discrete_fit(
    fit: "DiscreteEstimator",
    kind: str,
    ax: "Axes | None",
    band: ConfidenceBand | None,
    line_options: dict[str, Any],
) -> "Axes":
    """Draw a step function, a box wherever its rise is not pinned down, and any band."""
    check_choice("kind", kind, ("survival", "cdf", "cumulative_hazard"))
    first, last = fit._span()
    last += (last - first) / 25
    support = np.clip(fit.support_, first, last)
    is_finite = fit.support_[:, 1] < np.inf
    t = np.concatenate([[first], support[is_finite, 1][thinned(len(support))], [last]])
    cdf = np.concatenate([[0], np.asarray(fit.cdf(t[1:]))])

    ax = current_axes(ax)
    line = ax.plot(t, _from_cdf(kind, cdf), **{"drawstyle": "steps-post", **line_options})[0]
    shade: dict[str, Any] = {"color": line.get_color(), "linewidth": 0}
    after = np.minimum(np.cumsum(fit.mass_), 1)
    heights = _from_cdf(kind, np.array([after - fit.mass_, after]))
    is_box = (support[:, 0] < support[:, 1]) & np.isfinite(heights).all(axis=0)
    boxes = [
        [(left, bottom), (right, bottom), (right, top), (left, top)]
        for (left, right), (bottom, top) in zip(support[is_box], heights.T[is_box], strict=True)
    ]
    collections = import_extra("matplotlib.collections", "plot")
    ax.add_collection(collections.PolyCollection(boxes, alpha=0.45, **shade))
    if band is not None:
        shown = thinned(band.time.size)
        low, high = _from_cdf(kind, np.array([band.low[shown], band.high[shown]]))
        ax.fill_between(band.time[shown], low, high, step="post", alpha=0.2, **shade)
    ax.autoscale_view()
    _label(ax, kind)
    return ax


def _from_cdf(kind: str, cdf: Floats) -> Floats:
    if kind == "cumulative_hazard":
        return np.asarray(-np.log(np.where(cdf < 1 - 1e-12, 1 - cdf, np.nan)))
    return cdf if kind == "cdf" else 1 - cdf


def _label(ax: "Axes", kind: str) -> None:
    ax.set_xlabel(ax.get_xlabel() or "time")
    ax.set_ylabel(ax.get_ylabel() or LABELS[kind])
