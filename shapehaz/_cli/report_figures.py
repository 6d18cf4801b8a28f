"""The report's pictures of hazard and survival."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import NPMLE, AdaptiveHazard, Lifetimes
from .._data.lifetimes import has_failed
from .._display.groups import MOST_PANELS, new_figure
from .._display.page import Block, Gallery, Picture, Text, as_svg
from .._report.answers import span_of
from .._util import progress
from .._util.exceptions import silenced

_MOST_BANDS, _MOST_LINES = 2, 10
_WIDE_RANGE = 100  # of the hazard over the failures, which then needs a logarithmic axis


class Group(NamedTuple):
    """A fit is None if the data do not support it."""

    name: str | None
    data: Lifetimes
    adaptive: AdaptiveHazard | None
    npmle: NPMLE | None

    def best(self) -> Any:
        return self.adaptive or self.npmle

    def failures(self) -> float:
        return float(self.data.weights[has_failed(self.data)].sum())


class Figures(NamedTuple):
    groups: Sequence[Group]
    time_label: str
    level: float

    def hazards(self) -> list[Block]:
        fits = [group.adaptive for group in self.groups if group.adaptive]
        typical = [
            fit.hazard(fit.quantile(np.linspace(0.02, 0.999) * fit.cdf(fit.domain_[1])))
            for fit in fits
        ]
        least, most = np.min(typical), np.max(typical)
        axes: dict[str, Any] = {}
        if most > _WIDE_RANGE * np.median(np.min(typical, axis=1)) and most > 8 * np.median(
            typical
        ):
            lowest = min(fit.hazard(np.linspace(*fit.domain_, 200)).min() for fit in fits)
            axes = {"yscale": "log", "ylim": (max(lowest, least / 30, most / 1e6) / 2, most * 3)}
        return self._pictures("hazard", self._draw_hazard, axes)

    def survival(self) -> list[Block]:
        lowest = min(group.best().survival(span_of(group.best())[1]) for group in self.groups)
        loss = min(1.6 * (1 - lowest), 1) or 1
        return self._pictures("survival", self._draw_survival, {"ylim": (1 - loss, 1 + loss / 50)})

    def _pictures(self, kind: str, draw: Callable[..., None], axes: dict[str, Any]) -> list[Block]:
        """Overlay a few groups. Where limits would hide each other, add a panel for each group."""
        groups, blocks = self.groups, list[Block]()
        words = f"The {kind} against {self.time_label}"
        shown = sorted(groups, key=lambda group: -group.data.total_weight)[:MOST_PANELS]
        shown = [group for group in groups if any(group is each for each in shown)]
        colors = [f"C{i if len(groups) <= _MOST_LINES else 0}" for i in range(len(shown))]
        ax = self._new_axes(6.4, 3.5)
        with silenced():
            for group, color in zip(shown, colors, strict=True):
                draw(group, ax, color, len(groups) <= _MOST_BANDS)
        starts, ends = np.transpose([span_of(group.best()) for group in shown])
        margin = (ends.max() - starts.min()) / 50
        ax.set(**axes, xlim=(starts.min() - margin, ends.max() + margin))
        if len(groups) <= _MOST_LINES:
            legend = [
                (group.name, _hex(c)) for group, c in zip(shown, colors, strict=True) if group.name
            ]
            blocks.append(Picture(as_svg(ax.figure), words, legend=legend))
        if len(groups) > _MOST_BANDS:
            axes = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim(), **axes}
            panels = []
            for group, color in zip(
                progress.counted(f"drawing the {kind}", shown), colors, strict=True
            ):
                panel = self._new_axes(3.2, 2.2, is_small=True)
                with silenced():
                    draw(group, panel, color, True)
                panel.set(**axes, ylabel="")
                panels.append(Picture(as_svg(panel.figure), words, group.name or ""))
            blocks.append(Gallery(panels))
        if len(shown) < len(groups):
            blocks.append(Text(f"Only the {len(shown)} largest groups are drawn.", "omitted"))
        return blocks

    def _new_axes(self, width: float, height: float, is_small: bool = False) -> Any:
        figure = new_figure(width, height)
        if is_small:  # fixed margins, which align the panels and take half the time
            figure.set_layout_engine(None)
            figure.subplots_adjust(left=0.2, bottom=0.21, right=0.97, top=0.9)
        ax = figure.add_subplot()
        ax.set_xlabel(self.time_label, parse_math=False, usetex=False)
        if is_small:
            ax.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="0.92", linewidth=0.8)
        ax.set_axisbelow(True)
        return ax

    def _draw_hazard(self, group: Group, ax: Any, color: str, is_whole: bool) -> None:
        if group.adaptive:
            level = self.level if is_whole else None
            group.adaptive.plot(
                ax=ax, confidence_level=level, empirical=False, rates=is_whole, color=color
            )

    def _draw_survival(self, group: Group, ax: Any, color: str, is_whole: bool) -> None:
        if group.npmle and (is_whole or not group.adaptive):
            group.npmle.plot(ax=ax, confidence_level=None, color=color, linewidth=0.7, alpha=0.7)
            ax.collections[-1].set_alpha(0.12)
        if fit := group.adaptive:
            fit.plot("survival", ax=ax, empirical=False, color=color)
            if is_whole:
                t = np.linspace(*fit.domain_, 120)
                ax.fill_between(
                    t, *fit.survival_interval(t, self.level), color=color, alpha=0.2, lw=0
                )


def _hex(color: str) -> str:
    from matplotlib.colors import to_hex

    return to_hex(color)
