"""The plots of an accelerated test: probability paper by stress, and life against stress."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.lifetimes import Lifetimes, has_failed, with_columns
from .._data.time_columns import TIMES
from .._display.paper import Paper, Trace
from .._display.stresses import plot_lives
from .._util.typing import Floats
from .fit.regression import AcceleratedFit
from .fit.subject import SubjectLawFit
from .paper import line_of, observed_shares, on_law, span_of, straight_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_GROUPS = 8
_SHARES = np.array([0.1, 0.5, 0.9])


def plot_groups(
    model: AcceleratedFit, x: Floats | None, level: float | None, ax: "Axes | None", options: Any
) -> "Axes":
    """Draw each group's points and line, and with its band the line of any subject `x`."""
    paper, groups = Paper(ax, straight_of(model.law, None)), list(_groups(model))
    curves = [model.curve_at(own) for _, own, _ in groups]
    points = [
        on_law(observed_shares(rows), curve.starting_at(_start(rows)), rows)
        for (_, _, rows), curve in zip(groups, curves, strict=True)
    ]
    shares = np.concatenate([each.share for each in points])
    times = np.concatenate([each.time for each in points])
    if x is not None:  # far enough for its line to cross the heights of the points
        reach = np.array([shares.min(initial=0.1), min(shares.max(initial=0.1), 0.5)])
        times = np.append(times, model.curve_at(x).inverse(-np.log1p(-reach)))
    span = span_of(times, float(times.max(initial=0)) or model.solution.likelihood.clock.unit)
    grid = np.geomspace(*span, 120)
    working = "" if x is None else _name_of(model, x)
    for (name, _, _), curve, observed in zip(groups, curves, points, strict=True):
        if name == working and not observed.time.size:
            continue  # the black line would hide all of it
        line = Trace(grid, -np.expm1(-curve.cumulative(grid)), name)
        paper.draw_points(observed, paper.draw_line(line, options))
    if x is not None:
        line = line_of(SubjectLawFit(model, x), grid, level)._replace(label=working)
        look = {name: value for name, value in options.items() if name != "c"}
        paper.draw_line(line, look | {"color": "black"})
    headroom = min(shares.max(initial=0) ** 0.1, 0.99)  # or the legend would hide points
    return paper.finish(span, np.append(shares, [headroom] * (shares.size > 0)))


def plot_life(
    model: AcceleratedFit, x: Floats | None, level: float | None, ax: "Axes | None", options: Any
) -> "Axes":
    """Draw the times and three quantiles against the one covariate, as far as any subject `x`."""
    rows, data = model.solution.rows, model.data
    if len(model.names) != 1 or model.coding.covariates[0].levels:
        raise ValueError("plot('life') needs a model with one covariate, which is a number.")
    own = rows.design.numbers[:, 0]
    ends = np.append([own.min(), own.max()], [] if x is None else x)
    ends = np.array([ends.min(), ends.max()]) + 0.05 * np.ptp(ends) * np.array([-1, 1])
    lines = np.array([model.curve_at(end[None]).inverse(-np.log1p(-_SHARES)) for end in ends])
    working = None
    if x is not None and level is not None:
        interval = SubjectLawFit(model, x)._for_drawing().quantile_interval(0.5, level)
        working = float((rows.centres + rows.scales * x)[0]), *map(float, interval)
    is_failure = has_failed(data)
    times = np.where(is_failure, data.left.clip(0) / 2 + data.right / 2, data.left)
    stresses, ends = (rows.centres + rows.scales * values for values in (own, ends))
    quantiles = dict(zip(("B10", "median", "B90"), lines.T, strict=True))
    points = stresses, times, is_failure
    return plot_lives(model.names[0], points, ends, quantiles, working, ax, options)


def _groups(model: AcceleratedFit) -> Iterator[tuple[str, Floats, Lifetimes]]:
    """Yield each set of covariates with its rows, or if there are many, one for all the rows."""
    rows, data = model.solution.rows, model.data
    factors = model.log_factors(mean := rows.means())
    _, firsts, group = np.unique(factors, return_index=True, return_inverse=True)
    if firsts.size <= _MOST_GROUPS:
        for code, x in enumerate(rows.design.take(firsts).dense()):
            yield _name_of(model, x), x, data[group == code]
        return
    times = {name: getattr(data, name) for name in TIMES if getattr(data, name) is not None}
    moved = with_columns(data, **{name: t * np.exp(factors) for name, t in times.items()})
    yield "all rows, moved to the mean covariates", mean, moved


def _name_of(model: AcceleratedFit, x: Floats) -> str:
    rows, names = model.solution.rows, []
    values = rows.centres + rows.scales * x
    for each, (name, part) in zip(model.coding.covariates, model.coding.slices(), strict=True):
        if each.levels:
            names.append(f"{name} = {each.levels[np.append(0.5, values[part]).argmax()]}")
        else:  # standardising may have left a trace of rounding on a 0
            is_zero = abs(values[part][0]) < 1e-12 * rows.scales[part][0]
            names.append(f"{name} = {0 if is_zero else values[part][0]:.5g}")
    return ", ".join(names)


def _start(rows: Lifetimes) -> float:
    return 0.0 if rows.entry is None else float(rows.entry.min())
