"""The report's section on the causes of failure."""

import argparse
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .. import LogRankResult
from .._data.kinds import Kind, kinds_of
from .._display.causes import colors_of, share_axes
from .._display.groups import MOST_PANELS, new_figure
from .._display.page import Block, Gallery, Picture, Table, Text, as_svg
from .._report import answers
from .._report.answers import last_seen
from .._util.typing import Floats
from . import report_words as words
from .causes import Incidences, causes_of, gray_line

ANY_CAUSE = "The rest of this page concerns failures of any cause, taken together."


def cause_blocks(
    fits: Sequence[Incidences], gray: Mapping[str, LogRankResult], time_label: str, level: float
) -> list[Block]:
    causes, times = causes_of(fits), times_of(fits)
    rows = [row for each in fits for row in _rows(each, causes, times, level)]
    has_intervals = any("(" in cell for row in rows for cell in row[1:])
    caption = "Share that has failed of each cause"
    caption += f", with {100 * level:g}% confidence intervals" * has_intervals
    note = (
        "Each band is a cumulative incidence: the share of all subjects that has failed of that "
        "cause by each age. The top edge is the share that has failed at all. No law is assumed."
    )
    note += " Failures known only to an interval give no confidence intervals." * (
        not has_intervals
    )
    if any(Kind.ENTRY in kinds_of(each.sample.data) for each in fits):
        note += " The shares are of the subjects who reach the first age of entry."
    return [
        *_pictures(fits, colors_of(causes), time_label, level),
        Text(note, "note"),
        Table(caption, [time_label.capitalize(), *map(words.exact, times)], rows),
        *(Text(f"{gray_line(*item)}.", "note") for item in gray.items()),
    ]


def times_of(fits: Sequence[Incidences]) -> Floats:
    """Return round times, and the last: the final shares say which cause matters most."""
    start, end = min(each.span()[0] for each in fits), max(each.span()[1] for each in fits)
    return np.append(answers.round_times(start, end, 7) if start < end else [], end)


def cause_calls(options: argparse.Namespace, times: Floats) -> list[str]:
    """Return the recipe's lines for each group."""
    causes = "causes[name]" if options.by else "causes"
    lines = [
        f"risks = sh.CompetingRisks().fit(data, cause={causes})",
        f"print(risks.table({times.tolist()}, {options.confidence_level}))",
    ]
    return [f"if any({causes}):", *(f"    {line}" for line in lines)] if options.by else lines


def gray_calls(causes: Sequence[str]) -> list[str]:
    return [
        "import numpy as np",
        "cause = np.concatenate(list(causes.values()))",
        f"for of in {list(causes)!r}:",
        "    print(sh.gray_test(everyone, cause=cause, of=of, groups=groups))",
    ]


def _rows(
    each: Incidences, causes: Sequence[str], times: Floats, level: float
) -> Iterator[list[str]]:
    last = last_seen(each.sample.data)
    is_known = (times <= last) | (each.fit.survival(last) == 0)
    table = each.table(causes, times, level)
    unknown = np.full(table["time"].size, np.nan)
    values = np.transpose([table.get(name, unknown) for name in ("incidence", "low", "high")])
    for cause, triples in zip(causes, np.split(values, len(causes)), strict=True):
        cells = [_cell(*x) if known else "" for x, known in zip(triples, is_known, strict=True)]
        yield [cause if each.group is None else f"{each.group}: {cause}", *cells]


def _cell(estimate: float, low: float, high: float) -> str:
    if np.isnan(low):
        return f"{words.number(100 * estimate, 2)}%"
    return words.percentages(estimate, low, high)


def _pictures(
    fits: Sequence[Incidences], colors: Mapping[str, str], time_label: str, level: float
) -> list[Block]:
    largest = sorted(fits, key=lambda each: -each.sample.data.total_weight)[:MOST_PANELS]
    shown = [each for each in fits if any(each is other for other in largest)]
    size = (6.4, 3.5) if len(fits) == 1 else (3.2, 2.4)
    panels = [new_figure(*size).add_subplot() for _ in shown]
    for each, ax in zip(shown, panels, strict=True):
        ax.set_xlabel(time_label, parse_math=False, usetex=False)
        ax.spines[["top", "right"]].set_visible(False)
        each.draw(ax, colors, "incidence", level)
    share_axes(panels)
    about = f"The stacked incidences of the causes against {time_label}"
    keys = list(colors.items())
    pictures = [
        Picture(as_svg(ax.figure), about, f"{each.group} " * (each.group is not None), keys)
        for each, ax in zip(shown, panels, strict=True)
    ]
    if len(fits) == 1:
        return [*pictures]
    omitted = Text(f"Only the {len(shown)} largest groups are drawn.", "omitted")
    return [Gallery(pictures), *[omitted] * (len(shown) < len(fits))]
