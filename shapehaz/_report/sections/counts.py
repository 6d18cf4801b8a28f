"""The sections for data that hold no lifetimes: repairs, and tables of exposures."""

from functools import partial
from typing import Any

import numpy as np

from ..._display.page import Block, Section, Table, Text
from ..._repairs.estimator import MeanCumulative
from ..._util import progress
from .. import answers, figures, numbers
from ..bands import pooled
from ..figures import TimeAxis
from ..study import Group, Part, Study
from ..tables import MOST_COLUMNS, by_group
from ..words import capital, named

PART = "the mean count"
_MOST_BANDS, _MOST_ROWS = 2, 12
_UNEQUAL = (
    0.1  # a variance of the systems' own rates, over their squared mean, that is worth a word
)


def repairs(study: Study) -> Part:
    words = study.words
    heading = f"Mean number of {words.failures} per {words.vocabulary.subject}"
    tried = [
        (group, study.attempt(PART, partial(MeanCumulative().fit, group.data), group.name))
        for group in progress.counted("counting", study.groups)
    ]
    if not (fits := [(group, fit) for group, fit in tried if fit]):
        return Part(Section(heading, study.omitted(PART)))
    ends = [fit.domain_[1] for _, fit in fits]
    axis = TimeAxis(0, max(ends), False)
    t = answers.round_times(0, axis.end, 7 if len(fits) <= MOST_COLUMNS else 4)
    cells = [study.attempt(PART, partial(_cells, study, *x, t), x[0].name) or {} for x in fits]

    ax, level = figures.new_axes(), study.level if len(fits) <= _MOST_BANDS else None
    for group, fit in fits:
        style = {"color": group.color, "linewidth": 1.4 if study.has_few_groups else 0.5}
        study.attempt(PART, partial(fit.plot, ax=ax, confidence_level=level, **style), group.name)
    top = max(float(fit.count(end)) for (_, fit), end in zip(fits, ends, strict=True))
    figures.set_time_axis(ax, axis, words)
    figures.set_value_axis(ax, 0, 1.03 * min(ax.dataLim.y1, 2 * top) or 1)
    text = f"A plot of the {heading.lower()}. It reaches {numbers.number(top)}."
    keys = [group for group, _ in fits]
    note = "The steps are Nelson's estimate, which assumes no model."
    note += f" The shading is its {study.settings.interval()}." * bool(level)
    caption = f"{heading} ({study.settings.interval()}s)"
    blocks: list[Block] = [
        figures.picture(ax, heading, text, keys * study.has_few_groups),
        Text(note, "note"),
        by_group(caption, keys, cells),
    ]
    findings = _count_findings(study, fits, min(ends))
    if len(fits) == 1 and keys[0].fit and (frailty := keys[0].fit.frailty_) > _UNEQUAL:
        spread = f"{frailty**0.5:.0%}"
        blocks.append(
            Text(
                f"Some {words.subjects} have more {words.failures} than others: their own rates "
                f"differ from the mean by about {spread}. The intervals allow for that."
            )
        )
    return Part(Section(f"How many {words.failures}", blocks + study.omitted(PART)), findings)


def exposures(study: Study) -> Part:
    words, blocks = study.words, list[Block]()
    fitted = [group for group in study.groups if group.fit]
    for group in fitted[:_MOST_ROWS]:
        bands = pooled(group.fit.actual_to_expected(), _MOST_ROWS)
        rows = [
            [
                _band(left * words.scale, right * words.scale),
                numbers.count(actual),
                numbers.count(expected) if expected > 100 else numbers.number(expected),
                "" if np.isnan(ratio) else f"{ratio:.2f}",
            ]
            for left, right, actual, expected, ratio in zip(*bands.values(), strict=True)
        ]
        header = [words.axis_label, f"Actual {words.failures}", "Expected", "Ratio"]
        blocks.append(Table(group.name or "", header, rows))
    if len(fitted) > _MOST_ROWS:
        study.omit("the later groups' bands", f"Only the first {_MOST_ROWS} are shown.")
    note = (
        f"The data are {words.failures} and time at risk, by band. The expected numbers are those "
        "of the smooth curve, so a ratio near 1 means that it follows the data there."
    )
    blocks += [Text(note, "note"), *study.omitted("the later groups' bands")]
    return Part(Section(f"Actual and expected {words.failures}", blocks))


def _band(left: float, right: float) -> str:
    end = f"to {numbers.exact(right)}" if right < np.inf else "and over"
    return f"{numbers.exact(left)} {end}"


def _cells(study: Study, group: Group, fit: Any, t: Any) -> dict[str, str]:
    words = study.words
    values = np.transpose([fit.count(t), *fit.count_interval(t, study.level)])
    return {
        f"{capital(words.subjects)} in all": numbers.count(group.size),
        f"{capital(words.failures)} in all": numbers.count(group.failures),
        **{f"By {words.at(x)}": numbers.interval(*y) for x, y in zip(t, values, strict=True)},
    }


def _count_findings(study: Study, fits: list[tuple[Group, Any]], end: float) -> list[str]:
    words, inside = study.words, answers.round_times(0, end, 20)
    age = float(inside[-1])
    counts = sorted((float(fit.count(age)), group.name or "") for group, fit in fits)
    (least, best), (most, worst) = counts[0], counts[-1]
    text = (
        f"By {words.at(age)}, the mean number of {words.failures} per "
        f"{words.vocabulary.subject} is {numbers.number(least, 2)}"
    )
    if len(fits) > 1:
        return [f"{text} for {named(best)}, against {numbers.number(most, 2)} for {named(worst)}."]
    return [f"{text}."]
