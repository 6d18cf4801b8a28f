"""How many fail of each cause, and how each cause's own risk changes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._competing.estimator import CompetingRisks
from ..._competing.gray import gray_test
from ..._competing.solver.split import failing_of, overlap
from ..._data.causes import Causes
from ..._data.kinds import Kind
from ..._data.samples import observed_rows
from ..._display.causes import colors_of
from ..._display.page import Block, Gallery, Section, Table, Text
from ..._util import progress
from ..._util.exceptions import silenced
from ..._util.typing import Floats
from .. import answers, figures, numbers
from ..figures import TimeAxis
from ..study import COLORS, Group, Part, Study, first_seen
from ..words import capital, joined, named
from .risk import Hazards

PART, _TEST, _RISKS = "the causes", "Gray's test", "each cause's own risk"
_PANELS = "the causes' plots for the smaller groups"
_MOST_PANELS = 12


def causes(study: Study) -> Part:
    words, labels = study.words, study.whole.causes
    assert labels is not None
    title = f"The causes of {words.vocabulary.failure if words.is_engineering else words.failures}"
    tried = [
        (group, study.attempt(PART, partial(_fitted, group, labels[group.rows]), group.name))
        for group in progress.counted("fitting the causes", study.groups)
    ]
    if not (fits := [(group, fit) for group, fit in tried if fit]):
        return Part(Section(title, study.omitted(PART)))
    names = answers.in_order(list({str(cause) for _, fit in fits for cause in fit.causes_}))
    colors = dict(zip(names, _colors(len(names)), strict=True))
    starts, ends = np.transpose([answers.span_of(fit) for _, fit in fits])
    axis = TimeAxis(starts.min(), ends.max(), False)
    last = np.quantile(ends, 0.5, method="lower")
    first = max(axis.start, first_seen(study.whole.data) if Kind.INTERVALS in study.kinds else 0)
    t = np.append(answers.round_times(first, last, 5)[-3:] if first < last else [], last)
    rows = [
        row
        for group, fit in fits
        for row in study.attempt(PART, partial(_rows, study, group, fit, names, t), group.name)
        or []
    ]
    share = f"Share of {words.subjects} that have {words.vocabulary.failed}"
    note = (
        "Each band is a cause's cumulative incidence, and the top edge is that of any cause. No "
        "model is assumed."
    )
    caption = f"{share}, by cause"
    if Kind.INTERVALS in study.kinds:
        note += (
            f" {capital(words.failures)} known only to an interval give no confidence intervals."
        )
    else:
        caption += f" ({study.settings.interval()}s)"
    if Kind.ENTRY in study.kinds:
        note += f" Each plot is of those who reach its first {words.age} of entry."
    blocks: list[Block] = [
        *_pictures(study, fits, colors, axis, share),
        Text(note, "note"),
        Table(caption, ["", *(f"By {words.at(x, 4)}" for x in t)], rows),
    ]
    findings = _leading_cause(study, fits[0][1], axis.end) if len(study.groups) == 1 else []
    findings += _gray_tests(study, names, blocks) if len(study.groups) > 1 else []
    if len(names) > 1 and (hazards := study.attempt(_RISKS, partial(_hazards, study, colors))):
        together = ", for all the groups together" * (len(study.groups) > 1)
        blocks += [Text(f"Each cause's own risk{together}", "heading"), *hazards.blocks("cause")]
        hazards.review()
        findings += hazards.findings("cause") if len(study.groups) == 1 else []
    rest = f"The other sections concern {words.failures} of any cause, taken together."
    blocks += [*study.omitted(PART, _TEST, _RISKS, _PANELS), Text(rest, "note")]
    return Part(Section(title, blocks), findings)


def _fitted(group: Group, labels: Any) -> CompetingRisks:
    return CompetingRisks().fit(group.data, cause=labels)


def _colors(count: int) -> Sequence[str]:
    if count <= len(COLORS):
        return (*COLORS[2:], *COLORS[:2])[:count]  # unlike those of the first groups
    return list(colors_of(list(map(str, range(count)))).values())


def _rows(study: Study, group: Group, fit: Any, names: list[str], t: Floats) -> list[list[str]]:
    last, rows = answers.last_seen(group.data), []
    is_known = (t <= last) | (fit.survival(last) == 0)
    table = fit.table(t, study.level)
    for name in names:
        is_own = table["cause"].astype(str) == name
        values = np.full((t.size, 3), (0, np.nan, np.nan))
        for column, key in enumerate(("incidence", "low", "high")):
            if key in table and is_own.any():
                values[:, column] = table[key][is_own]
        cells = [
            numbers.percentages(*x) * bool(ok) for x, ok in zip(values, is_known, strict=True)
        ]
        rows.append([name if group.name is None else f"{group.name}: {name}", *cells])
    return rows


def _pictures(
    study: Study,
    fits: Sequence[tuple[Group, Any]],
    colors: dict[str, str],
    axis: TimeAxis,
    heading: str,
) -> list[Block]:
    order = np.argsort([-group.size for group, _ in fits], kind="stable")
    shown = [fits[index] for index in np.sort(order[:_MOST_PANELS])]
    if len(shown) < len(fits):
        study.omit(_PANELS, f"Only the {len(shown)} largest groups are drawn.")
    with silenced():  # a group may end long before the axis does
        top = max(1 - float(fit.survival(axis.end)) for _, fit in shown)
    is_one, pictures, keys = len(study.groups) == 1, [], list(colors.items())
    for group, fit in shown:
        ax = figures.new_axes(is_small=not is_one)
        fit.plot(ax=ax, colors=[colors[str(cause)] for cause in fit.causes_], alpha=0.85)
        if ax.get_legend():
            ax.get_legend().remove()
        figures.set_time_axis(ax, axis, study.words)
        figures.set_value_axis(ax, 0, 1.05 * top or 1, unit="%")
        with silenced():
            ends = [f"{x}, {numbers.percent(fit.incidence(axis.end, x))}" for x in fit.causes_]
        text = f"A plot of the causes' stacked incidences. They end at: {'; '.join(ends[:8])}."
        pictures.append(figures.picture(ax, heading * is_one, text, title=group.name or ""))
    return [pictures[0]._replace(legend=keys) if is_one else Gallery(pictures, heading, keys)]


def _leading_cause(study: Study, fit: Any, end: float) -> list[str]:
    with silenced():
        shares = [(float(fit.incidence(end, x)), str(x)) for x in fit.causes_]
    shares.sort(reverse=True)
    words, top = study.words, [(numbers.percent(x), named(name)) for x, name in shares[:3]]
    rarer = " Each of the other causes is rarer." * (len(shares) > 3)
    if not words.is_engineering:
        parts = joined([f"{share} for {name}" for share, name in top])
        return [f"By {words.at(end, 4)}, the incidence is {parts}.{rarer}"]
    parts = joined([f"{share} of {name}" for share, name in top])
    return [f"By {words.at(end, 4)}, {parts.replace(' of ', ' have failed of ', 1)}.{rarer}"]


def _gray_tests(study: Study, names: list[str], blocks: list[Block]) -> list[str]:
    if study.kinds - {Kind.NEGATIVE}:
        study.omit(_TEST, "It needs exact or right-censored times, and no delayed entry.")
        return []
    whole, pvalues = study.whole, {}
    if study.is_sampled or whole.cluster is not None or whole.strata is not None:
        study.omit(_TEST, "It does not allow for sampling weights, clusters or strata.")
        return []
    for name in names:
        work = partial(gray_test, whole.data, cause=whole.causes, of=name, groups=study.labels)
        if test := study.attempt(_TEST, work):
            pvalues[name] = float(test.pvalue)
    if not pvalues:
        return []
    results = "; ".join(f"{named(name)}, {numbers.p_value(p)}" for name, p in pvalues.items())
    blocks.append(
        Text(f"Gray's test that all the groups have the same incidence: {results}.", "note")
    )
    if differing := [named(name) for name, p in pvalues.items() if p < 1 - study.level]:
        return [f"By cause, the groups differ in the incidence of {joined(differing)}."]
    return ["No one cause's incidence differs clearly between the groups."]


def _hazards(study: Study, colors: dict[str, str]) -> Hazards | None:
    """The other causes count as censoring."""
    with silenced():
        known, rows = Causes.read(study.whole.data, study.whole.causes)
        rows = observed_rows(rows)
    if overlap(rows):
        raise ValueError("It needs exact times, or intervals that do not overlap.")
    each = [
        study.group_of(name, failing_of(rows, [known.code_of(name)]), slice(None), color)
        for name, color in colors.items()
    ]
    fitted = [group for group in (study.fitted(x, _RISKS) for x in each) if group.fit]
    hazards = Hazards.of(study, fitted) if fitted else None
    return hazards if hazards and hazards.groups else None
