"""The numbers at risk, as rows under the ticks of the time axis.

This needs matplotlib to be imported at all, so import it only where a plot is drawn.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox, offset_copy

from .._util.typing import Floats, Values

MOST_ROWS = 6
_SCALE = 0.92  # of its text
_TOP, _PITCH = 3.9, 1.2  # of the table below the axis, and of its lines, in sizes of the font


def depth_of(n_lines: float) -> float:
    """Return the inches from the axis to the foot of a table with so many lines of text."""
    return float(rcParams["font.size"] * (_TOP + _PITCH * n_lines) / 72)


class AtRiskTable(Artist):
    """It reads the ticks and the curves' labels as it is drawn, so it follows later changes."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[Line2D, Callable[[Floats], Values]]] = []
        self.set_clip_on(False)

    @classmethod
    def add_row(cls, ax: Axes, line: Line2D, at_risk: Callable[[Floats], Values]) -> None:
        """More curves than a table can hold get none."""
        tables = [each for each in ax.artists if isinstance(each, cls)]
        table = tables[0] if tables else cls()
        if not tables:
            ax.add_artist(table)
        table.rows.append((line, at_risk))
        table.set_visible(len(table.rows) <= MOST_ROWS)
        figure: Any = ax.figure
        if table.get_visible() and figure.figure.get_layout_engine() is None:
            # Nothing else will keep the table inside the figure.
            box, floor = ax.get_position(), depth_of(len(table._lines())) * figure.dpi
            bottom = min(max(box.y0, floor / figure.bbox.height), box.y1 - box.height / 2)
            ax.set_position((box.x0, bottom, box.width, box.y1 - bottom))
            ax.set_in_layout(True)

    def draw(self, renderer: Any) -> None:
        if self.get_visible():
            for text in self.texts():
                text.draw(renderer)

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        return Bbox.union([text.get_window_extent(renderer) for text in self.texts()])

    def texts(self) -> Iterator[Text]:
        ax: Any = self.axes
        first, last = sorted(ax.get_xlim())
        ticks = np.array([t for t in ax.get_xticks() if first <= t <= last])
        for index, (content, color) in enumerate(self._lines()):
            if isinstance(content, str):
                weight = "normal" if index else "bold"
                yield self._text(0, index, content, ax.transAxes, color=color, weight=weight)
                continue
            for t, count in zip(ticks, np.atleast_1d(content(ticks)), strict=True):
                number = f"{count:,.0f}" if count < 1e6 else f"{count / 1e6:,.3g}M"
                place = ax.get_xaxis_transform()
                yield self._text(t, index, number, place, color=color, ha="center")

    def _lines(self) -> list[tuple[str | Callable[[Floats], Values], Any]]:
        """A name has a line of its own, so that a long one takes no width from the plot."""
        lines: list[tuple[Any, Any]] = [("Number at risk", rcParams["text.color"])]
        for line, at_risk in self.rows:
            if not (name := str(line.get_label())).startswith("_"):
                lines.append((name, line.get_color()))
            lines.append((at_risk, line.get_color()))
        return lines

    def _text(self, x: float, index: int, words: str, transform: Any, **style: Any) -> Text:
        figure: Any = self.figure
        size = _SCALE * rcParams["font.size"]
        text = Text(x, 0, words, size=size, parse_math=False, usetex=False, **style)
        text.set_transform(offset_copy(transform, figure.figure, y=-depth_of(index + 0.6)))
        text.set_figure(figure)
        return text
