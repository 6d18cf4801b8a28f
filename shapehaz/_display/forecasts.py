"""The failures to come in each period, and their running total."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.optional import import_extra
from .groups import new_figure, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Table = Mapping[str, Any]

MOST_GROUPS = 24
_MOST_WHISKERS = 60


def forecast_figure(
    tables: Mapping[str | None, Table], events: str, period: str, level: float
) -> Any:
    """Give each group a row of two panels."""
    figure = new_figure(10, 1 + 2.8 * len(tables))
    rows = figure.subplots(len(tables), 2, sharex=True, squeeze=False)
    whole_numbers = import_extra("matplotlib.ticker", "plot").MaxNLocator
    for (name, table), (left, right) in zip(tables.items(), rows, strict=True):
        _draw_periods(left, table, f"{100 * level:g}% prediction interval")
        _draw_totals(right, table)
        for ax, label in ((left, f"{events} in the period"), (right, f"{events} so far")):
            ax.set(ylabel=label, ylim=(0, max(ax.get_ylim()[1], 1)))
            ax.xaxis.set_major_locator(whole_numbers(integer=True, min_n_ticks=1))
            ax.yaxis.set_major_locator(whole_numbers(integer=True, nbins="auto"))
            set_title(ax, name or "", fontsize="medium")
    for ax in rows[-1]:
        ax.set_xlabel(period)
    figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def _draw_periods(ax: "Axes", table: Table, label: str) -> None:
    periods, low, high = table["period"], table["low"], table["high"]
    ax.bar(periods, table["expected"], color="C0", alpha=0.6, label="expected")
    if periods.size <= _MOST_WHISKERS:
        ax.vlines(periods, low, high, color="black", linewidth=1, label=label)
    else:
        ax.fill_between(periods, low, high, color="black", alpha=0.15, linewidth=0, label=label)


def _draw_totals(ax: "Axes", table: Table) -> None:
    names = "period", "cumulative", "cumulative_low", "cumulative_high"
    periods, expected, low, high = (np.append(0, table[name]) for name in names)
    ax.plot(periods, expected, color="C0")
    ax.fill_between(periods, low, high, color="C0", alpha=0.2, linewidth=0)
