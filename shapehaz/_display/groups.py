"""Figures that compare any number of groups."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.optional import import_extra
from .._util.typing import Floats
from .axes import current_axes, draw_estimate
from .causes import name_causes
from .effects import use_ratio_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Draws one group on the axes: with its band and its data if the flag is set, else a bare line.
Drawing = Callable[..., object]

CONTRASTS = {
    "mean_difference": "mean life: difference from {}",
    "survival_difference": "survival: difference from {}",
    "hazard_ratio": "hazard ratio to {}",
}
MOST_PANELS = 36
MOST_BANDS, _MOST_NAMES = 4, 100
_NAMES_IN_A_COLUMN = 18
_PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def new_figure(width: float, height: float) -> Any:
    return import_extra("matplotlib.figure", "plot").Figure(
        (width, height), 130, layout="constrained"
    )


def grid_of(count: int) -> tuple[int, int]:
    columns = math.ceil(math.sqrt(count))
    return math.ceil(count / columns), columns


def set_title(ax: "Axes", name: str, **options: Any) -> None:
    ax.set_title(name, **_PLAIN_TEXT, **options)


def compare_groups(drawings: Mapping[str | None, Drawing], time_label: str) -> Any:
    """Overlay the groups. More than a few would hide each other's bands, so each gets a panel."""
    names, count = [name or "" for name in drawings], len(drawings)
    is_crowded = count > MOST_BANDS
    rows, columns = grid_of(count) if is_crowded and count <= MOST_PANELS else (0, 0)
    has_legend = None not in drawings and count <= _MOST_NAMES
    legend_columns = math.ceil(count / _NAMES_IN_A_COLUMN) * (has_legend and is_crowded)
    legend_width = legend_columns * (0.6 + 0.085 * max(map(len, names)))
    figure = new_figure(max(7 + legend_width, 2.4 * columns), 4.2 + 1.8 * rows)
    top, *bottom = figure.subfigures(2, height_ratios=[4.2, 1.8 * rows]) if rows else [figure]

    ax = top.add_subplot(xlabel=time_label)
    for draw in drawings.values():
        draw(ax, not is_crowded, label="estimate")
    lines = [line for line in ax.lines if line.get_label() == "estimate"]
    if has_legend:
        outside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small"}
        legend = ax.legend(ncols=legend_columns or 1, **(outside if is_crowded else {}))
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, **_PLAIN_TEXT)
    for line, name in zip(lines, names, strict=True):
        line.set_label(name or "_")  # for any numbers at risk
    for index, (name, draw) in enumerate(
        zip(names, drawings.values(), strict=True) if rows else ()
    ):
        panel = bottom[0].add_subplot(rows, columns, index + 1)
        draw(panel, True, color=lines[index].get_color())
        panel.set(xlim=ax.get_xlim(), ylim=ax.get_ylim(), xlabel="", ylabel="")
        panel.tick_params(labelsize="small")
        set_title(panel, name if len(name) < 27 else f"{name:.23}...", fontsize="medium")
    return figure


def plot_contrasts(
    kind: str,
    t: Floats,
    curves: Mapping[str, Sequence[Floats]],
    reference: str,
    start: float,
    is_shaded: bool,
    ax: "Axes | None",
    line_options: dict[str, Any],
) -> "Axes":
    """Draw each group's estimate and the ends of its interval, beside a line of no difference."""
    ax, is_ratio, lines = current_axes(ax), kind == "hazard_ratio", []
    ax.axhline(int(is_ratio), color="0.5", linewidth=0.8)
    for name, (estimate, low, high) in curves.items():
        color = draw_estimate(ax, t, estimate, {"label": name} | line_options)
        lines.append(ax.lines[-1])
        if is_shaded and len(curves) <= MOST_BANDS:
            ax.fill_between(t, low, high, color=color, alpha=0.2, linewidth=0)
    if is_ratio:
        # Near the ends an interval can be so wide that it would flatten the rest.
        sides = np.array(list(curves.values())).transpose(1, 0, 2)
        shown = [np.quantile(np.append(x[np.isfinite(x)], 1), [0.03, 0.97]) for x in sides]
        use_ratio_axis(ax, "y", np.ravel(shown))
    name_causes(ax, lines, [str(line.get_label()) for line in lines])
    ax.set_xlim(start, t[-1])
    ax.set_xlabel(ax.get_xlabel() or "time" + f", for those alive at {start:g}" * (start > 0))
    ax.set_ylabel(ax.get_ylabel() or CONTRASTS[kind].format(reference), **_PLAIN_TEXT)
    return ax
