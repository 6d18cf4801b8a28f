"""The share that has survived, or failed, by each age."""

from functools import partial
from typing import Any

import numpy as np

from ..._data.kinds import Kind
from ..._display.page import Block, Picture, Section, Text, readable
from ..._util import progress
from ..._util.typing import Floats
from .. import answers, figures, numbers
from ..figures import TimeAxis
from ..lives import PART, Life, npmle_name
from ..study import Part, Study
from ..tables import MOST_COLUMNS, by_group
from ..words import capital

_MOST_BANDS, _MOST_ROWS_AT_RISK, _MOST_DESCRIBED = 2, 6, 8
_STEPS, _AT_RISK = "the curves that assume no model", "the numbers at risk"
_FEW_FAIL, _VERY_FEW_FAIL = 0.2, 0.01  # shares, under which failures are shown, and per million


def survival(study: Study, lives: list[Life]) -> Part:
    words, terms = study.words, study.words.vocabulary
    failed = max(life.share_failed() for life in lives)
    is_cdf = Kind.CUTOFF in study.kinds or 0 < failed < _FEW_FAIL
    starts, ends = np.transpose([life.span for life in lives])
    whole = [life.group for life in lives if life.is_smooth and life.given is None]
    axis = figures.time_axis(starts.min(), ends.max(), whole, study.settings.log_time)
    t = _times(axis, len(lives))
    is_ppm = is_cdf and failed < _VERY_FEW_FAIL and words.is_engineering
    cells = [
        study.attempt(PART, partial(_cells, study, life, t, is_cdf, is_ppm), life.group.name) or {}
        for life in progress.counted("tabulating survival", lives)
    ]
    what = f"that have {terms.failed}" if is_cdf else terms.surviving
    heading = f"Share of {words.subjects} {what}"
    if Kind.CUTOFF in study.kinds:
        heading = f"Share of the {words.failures} in the range seen"
    source = "the smooth curve" if _is_smooth(study, lives[0]) else npmle_name(study)
    caption = f"Failures per million {words.subjects}" if is_ppm else heading
    caption += f", by {source}" * (Kind.CUTOFF not in study.kinds)
    interval = study.settings.interval(_is_smooth(study, lives[0]))
    progress.show("drawing the survival")
    blocks: list[Block] = [
        _picture(study, lives, axis, heading, is_cdf),
        Text(_key(study, lives, axis), "note"),
        *study.conditions(),
        by_group(f"{caption} ({interval}s)", [x.group for x in lives], cells),
        *study.pooling(),
        *study.omitted(PART, _STEPS, _AT_RISK),
    ]
    title = f"How many have {terms.failed}" if is_cdf else "Survival"
    return Part(Section(title, blocks))


def _is_smooth(study: Study, life: Life) -> bool:
    """Whether the intervals are the smooth curve's."""
    return life.is_smooth and not (life.is_kaplan_meier and study.has_few_groups)


def _times(axis: TimeAxis, n_groups: int) -> Floats:
    most = 7 if n_groups <= MOST_COLUMNS else 4
    t = answers.round_times(axis.start, np.nextafter(axis.end, np.inf), most)
    t = axis.ticks(most + 1)[-most:] if axis.is_log else t
    return t if t.size else np.array([axis.end])


def _cells(study: Study, life: Life, t: Floats, is_cdf: bool, is_ppm: bool) -> dict[str, str]:
    values = life.survival(t, _is_smooth(study, life))
    values = 1 - values[[0, 2, 1]] if is_cdf else values
    return {
        f"{'By' if is_cdf else 'At'} {study.words.at(time)}": (
            numbers.interval(*(1e6 * each.round(12))) if is_ppm else numbers.percentages(*each)
        )
        for time, each in zip(t, values.T, strict=True)
    }


def _picture(
    study: Study, lives: list[Life], axis: TimeAxis, heading: str, is_cdf: bool
) -> Picture:
    from ..._display.at_risk import depth_of

    ax, words = figures.new_axes(), study.words
    has_table = len(lives) <= _MOST_ROWS_AT_RISK and all(x.is_kaplan_meier for x in lives)
    if not study.has_few_groups and lives[0].npmle:
        study.omit(_STEPS, "There are too many groups to draw their steps.")
    elif not has_table and all(life.is_kaplan_meier for life in lives):
        study.omit(_AT_RISK, f"There is room for those of {_MOST_ROWS_AT_RISK} groups.")
    if study.has_few_groups:
        for life in lives:
            draw = partial(_draw, ax, life, axis, is_cdf, len(lives) <= _MOST_BANDS, has_table)
            study.attempt(PART, draw, life.group.name)
    else:
        _draw_many(ax, lives, axis, is_cdf)
    figures.set_time_axis(ax, axis, words)
    failed = [life.share_failed() for life in lives]
    top = min(max(max(failed), min(ax.dataLim.y1, 2 * max(failed))), 1) if is_cdf else 1
    figures.set_value_axis(ax, -top / 100, 1.03 * top or 1, unit="%")
    ends = [
        f"{numbers.percent(1 - x if is_cdf else x)} at {words.at(life.span[1], 3)}"
        + f" for {life.group.name}" * (life.group.name is not None)
        for life in lives[:_MOST_DESCRIBED]
        for x in [life.curve(np.array(life.span[1]), _is_smooth(study, life)).item()]
    ]
    text = f"A plot of the {heading[:1].lower()}{heading[1:]}. It ends near {'; '.join(ends)}."
    keys = [life.group for life in lives] * study.has_few_groups
    if not has_table:
        return figures.picture(ax, heading, text, keys)
    n_lines = 1 + sum(1 + (life.group.name is not None) for life in lives)
    return figures.picture(ax, heading, text, keys, depth=depth_of(n_lines))


def _draw(
    ax: Any, life: Life, axis: TimeAxis, is_cdf: bool, has_band: bool, has_table: bool
) -> None:
    group, kind = life.group, "cdf" if is_cdf else "survival"
    is_smooth = life.is_smooth and not life.is_kaplan_meier
    if life.npmle:
        name = readable(group.name, figures.LONGEST_NAME) if group.name else "_"
        life.npmle.plot(
            kind,
            ax=ax,
            confidence_level=life.level if has_band and not is_smooth else None,
            pointwise=True,
            at_risk=has_table,
            color=group.color,
            # matplotlib hides a label that starts with an underscore.
            label=f" {name}" if group.name and name.startswith("_") else name,
            linewidth=0.7 if is_smooth else 1.4,
        )
        ax.collections[-1 - (has_band and not is_smooth)].set_alpha(0.12)
    if is_smooth:
        t = axis.points(life.span, 100)
        values = life.survival(t, True)
        estimate, low, high = 1 - values if is_cdf else values
        ax.plot(t, estimate, color=group.color)
        if has_band:
            ax.fill_between(t, low, high, color=group.color, alpha=0.16, linewidth=0)


def _draw_many(ax: Any, lives: list[Life], axis: TimeAxis, is_cdf: bool) -> None:
    from matplotlib.collections import LineCollection

    times = [axis.points(life.span, 60) for life in lives]
    curves = [life.curve(t) for life, t in zip(lives, times, strict=True)]
    lines = [np.c_[t, 1 - y if is_cdf else y] for t, y in zip(times, curves, strict=True)]
    alpha = max(min(3 / len(lives) ** 0.5, 0.7), 0.1)
    ax.add_collection(LineCollection(lines, color=lives[0].group.color, alpha=alpha, lw=0.8))


def _key(study: Study, lives: list[Life], axis: TimeAxis) -> str:
    words, life = study.words, lives[0]
    shading = f"The shading is the pointwise {study.settings.interval(_is_smooth(study, life))}."
    if not study.has_few_groups:
        text = "Each line is one group's smooth curve."
    elif life.is_kaplan_meier:
        text = f"The steps are the {npmle_name(study)} estimate, which assumes no model."
        if not study.whole.data.event.all():
            text += f" A tick marks {words.subjects} last seen {words.vocabulary.surviving}."
    elif not life.is_smooth:
        text = "The steps are the estimate that assumes no model."
    else:
        text = "The smooth line follows from the risk above."
        if life.npmle:
            text += (
                " The thin steps are Turnbull's estimate, which assumes no model. Within a box, "
                "the data do not say where it steps."
            )
    text += f" {shading}" * (len(lives) <= _MOST_BANDS)
    return text + f" {capital(words.age)} is on a logarithmic axis." * axis.is_log
