"""The plot of stacked cumulative incidences."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.typing import Floats
from .axes import current_axes, label_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 20


def plot_incidences(
    t: Floats, incidences: Mapping[str, Floats], is_stepped: bool, ax: "Axes | None", options: Any
) -> "Axes":
    """Stack them, so that the top edge is the chance of a failure of any cause."""
    ax = current_axes(ax)
    style = {"step": "post" if is_stepped else None, "alpha": 0.75, "linewidth": 0}
    areas = ax.stackplot(t, np.array(list(incidences.values())), **style | options)
    ax.set(xlim=(t[0], t[-1]), ylim=(0, None))
    name_causes(ax, areas[::-1], list(incidences)[::-1], loc="upper left")
    label_axes(ax, "incidence")
    return ax


def name_causes(ax: "Axes", artists: list[Any], names: list[str], **options: Any) -> None:
    """Add a legend in which a name is plain text, whatever it holds."""
    if len(names) <= _MOST_NAMES:
        for text, name in zip(
            ax.legend(artists, ["cause"] * len(names), **options).get_texts(), names, strict=True
        ):
            text.set(text=name, parse_math=False, usetex=False)


def colors_of(causes: Sequence[str]) -> dict[str, str]:
    """Give a cause one colour in all groups."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    palette = colormaps["tab10" if len(causes) <= 10 else "tab20"]
    return {cause: to_hex(palette(i % palette.N)) for i, cause in enumerate(causes)}


def share_axes(panels: Sequence[Any]) -> None:
    starts, ends = zip(*(ax.get_xlim() for ax in panels), strict=True)
    top = max((ax.get_ylim()[1] for ax in panels if ax.collections), default=1)
    for ax in panels:
        ax.set(xlim=(min(starts), max(ends)), ylim=(0, top))
