"""What a probability plot shows: points that assume no law, a law's line, and a free curve."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._adaptive.estimator import AdaptiveHazard
from .._adaptive.fit import AdaptiveFit
from .._curves.laws import Clock, Law, LawCurve, law_named
from .._data.band_table import BandTable
from .._data.exposures import Exposures
from .._data.lifetimes import Lifetimes
from .._data.samples import require_non_negative
from .._display.paper import Paper, Trace
from .._estimators.model import fit_of
from .._fits.fit import Fit
from .._fits.hazard import HazardFit
from .._fits.paper import PaperRequest, paper_painter
from .._npmle.estimator import NPMLE
from .._util.exceptions import DataWarning, silenced, warn
from .._util.typing import Floats
from .estimator import ParametricHazard
from .solver import NoMaximumError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_N_TIMES = 120


@paper_painter
def plot_probability(fit: Any, request: PaperRequest) -> "Axes":
    own = _law_curve(fit)
    law = own.law if own and request.law is None else law_named(request.law or "weibull")
    if not request.is_of_its_data:
        return _plot_alone(fit, law, request)
    source = fit.source
    if isinstance(source, Lifetimes):
        require_non_negative(source, "Probability paper plots the logarithm of time.")
    named = fit if own and own.law is law else _fitted_law(law, source)
    curve = _law_curve(named)
    paper, is_labelled = (
        Paper(request.ax, straight_of(law, curve)),
        "label" in request.line_options,
    )

    points = on_law(observed_shares(source), curve, source)
    span = span_of(points.time, _last_time(source))
    times = np.geomspace(*span, _N_TIMES)
    line = line_of(named, times, request.confidence_level) if curve else Trace(*np.empty((2, 0)))
    color = paper.draw_line(line, request.line_options)
    for other, name, style in _free_curves(fit, named, source):
        trace = _trace_of(other, times, "" if is_labelled else name)
        paper.draw_curve(on_law(trace, curve, None), color, style)
    if request.has_points and points.time.size:
        paper.draw_points(points._replace(label="" if is_labelled else "observed"), color)
    return paper.finish(span, np.append(points.share, line.share[-1:].clip(max=0.99)))


def straight_of(law: Law, curve: LawCurve | None) -> LawCurve:
    """Return a curve that is straight on the law's paper. Only a fit fixes that of some laws."""
    if law.is_location_scale:
        return LawCurve(law, Clock(1.0), 0, 1)
    if curve is None:
        raise ValueError(f"{law.title} paper needs that law's own fit. Use law='weibull'.")
    if curve.b < 0:  # it never reaches the higher shares, and so gives them no height
        return straight_of(law_named("weibull"), None)
    return curve.starting_at(0)


def span_of(times: Floats, last: float) -> tuple[float, float]:
    """Return the times that a plot covers, which go a little past the points and the data."""
    first, last = float(times.min(initial=last)), float(times.max(initial=last))
    first = first if first < last else last / 10
    margin = (last / first) ** 0.08
    return first / margin, last * margin


def line_of(fit: Any, times: Floats, level: float | None) -> Trace:
    """Return a fitted law's cdf from age 0, with its band."""
    fit, band = getattr(fit, "_family", fit)._from_birth, None
    if level is not None:
        band = -np.expm1(-fit._cumulative_band(times, level))
    with silenced():
        shares = np.asarray(fit.cdf(times))
    params = ", ".join(
        f"{name} {x:,.0f}" if 1e3 < x < 1e9 else f"{name} {x:.3g}"
        for name, x in fit.attributes()["params_"].items()
    )
    return Trace(times, shares, f"{fit.solution.curve.law.title}: {params}", band)


def observed_shares(source: Any) -> Trace:
    """An exact failure is plotted halfway up its step, and an interval at the top of its own."""
    if isinstance(source, Exposures):
        bands = BandTable.of(source)
        rises = bands.failures / bands.exposure() * (bands.right - bands.left)
        closed = slice(bands.left.size - bands.is_open)
        times, shares = bands.right[closed], -np.expm1(-rises.cumsum())[closed]
    else:
        try:
            with silenced():
                free = NPMLE().fit(source)
        except ValueError as error:
            warn(f"The plot has no points, as NPMLE cannot be fitted: {error}", DataWarning)
            return Trace(np.empty(0), np.empty(0))
        (starts, times), mass = free.support_.T, free.mass_
        shares = mass.cumsum() - mass / 2 * (starts == times)
    is_shown = (times > 0) & (times < np.inf) & (shares > 0) & (shares < 1 - 1e-9)
    return Trace(times[is_shown], shares[is_shown])


def _plot_alone(fit: Any, law: Law, request: PaperRequest) -> "Axes":
    """Draw a model's curve for one subject, which has no sample of its own."""
    own = _law_curve(fit)
    paper = Paper(request.ax, straight_of(law, own if own and own.law is law else None))
    with silenced():
        table = fit.table(confidence_level=None)
        last = float(table["time"][-1])
        early = np.asarray(fit.quantile(np.array([0.01]) * fit.cdf(last)))
    span = span_of(early[early > 0], last)
    times = np.geomspace(*span, _N_TIMES)
    line = line_of(fit, times, request.confidence_level) if own else _trace_of(fit, times, "")
    if not own and request.confidence_level is not None and hasattr(fit, "survival_interval"):
        low, high = fit.survival_interval(times, request.confidence_level)
        line = line._replace(band=np.array([1 - high, 1 - low]))
    paper.draw_line(line, request.line_options)
    return paper.finish(span, line.share[line.share < 0.999])


def _law_curve(fit: Fit | None) -> LawCurve | None:
    curve = fit.solution.curve if isinstance(fit, HazardFit) else None
    return curve if isinstance(curve, LawCurve) else None


def _fitted_law(law: Law, source: Any) -> Fit | None:
    name: Any = law.name
    try:
        with silenced():  # the fit that is plotted has warned of these data
            fit: Fit = fit_of(ParametricHazard(name).fit(source))
    except NoMaximumError as error:
        if not law.is_location_scale:
            raise
        warn(f"The plot has no {law.title} line, as {error.reason}.", DataWarning)
        return None
    return fit


def _free_curves(fit: Fit, named: Fit | None, source: Any) -> list[tuple[Fit, str, str]]:
    """Return the adaptive hazard and any other that was fitted, each with its name and style."""
    if isinstance(getattr(fit, "_family", fit), AdaptiveFit):
        return [(fit, "adaptive", "--")]
    curves = []
    if getattr(source, "cutoff", None) is None:
        with silenced():
            curves.append((fit_of(AdaptiveHazard().fit(source)), "adaptive", "--"))
    if isinstance(fit, HazardFit) and fit is not named:
        curves.append((fit, "this fit", ":"))
    return curves


def _trace_of(fit: Any, times: Floats, label: str) -> Trace:
    with silenced():
        return Trace(times, np.asarray(fit.cdf(times)), label)


def on_law(trace: Trace, curve: LawCurve | None, source: Any) -> Trace:
    """Truncated data show a cdf only within their window, so the law supplies its two ends.

    Without a `source`, that is only the share who fail before the first entry.
    """
    if curve is None:
        return trace
    is_cut = getattr(source, "cutoff", None) is not None and source.cutoff.max() < np.inf
    window = np.array([curve.start, source.cutoff.max() if is_cut else np.inf])
    first, last = -np.expm1(-curve.starting_at(0).cumulative(window))
    return trace._replace(share=first + ((last if is_cut else 1) - first) * trace.share)


def _last_time(source: Any) -> float:
    ends = np.append(source.left, source.right)
    return float(ends[ends < np.inf].max())
