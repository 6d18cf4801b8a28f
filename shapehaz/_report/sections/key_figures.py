"""The counts, the mean rate and the ages by which given shares have failed."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._data.exposures import Exposures
from ..._data.kinds import Kind
from ..._data.samples import entries, within
from ..._display.page import Block, Section, Text
from ..._npmle.estimator import NPMLE
from ..._parametric.estimator import ParametricHazard
from ..._util import progress
from ..._util.exceptions import silenced
from .. import numbers
from ..lives import Life, common_end, npmle_name
from ..study import Part, Study
from ..tables import by_group
from ..words import capital

_PART, _MEANS = "the key figures", "the mean rates and the restricted means"
_B_LIVES, _OTHER_SHARES = (0.5, 0.1, 0.01, 1e-3, 1e-4, 1e-5), (0.5, 0.25, 0.1, 0.05, 0.01, 1e-3)
_MEAN_NEEDS = 0.25  # of the subjects to fail, or it says little more than where the data end


def key_figures(study: Study, lives: list[Life]) -> Part:
    words = study.words
    shares = study.settings.shares or _shares_reached(study, lives)
    has_mean = np.median([life.share_failed() for life in lives]) > _MEAN_NEEDS
    upper = common_end(lives) if has_mean and study.has_few_groups else None
    if not study.has_few_groups and any(life.is_smooth for life in lives):
        study.omit(_MEANS, "There are too many groups for so wide a table.")
    cells = [
        study.attempt(_PART, partial(_cells, study, life, shares, upper), life.group.name) or {}
        for life in progress.counted("finding key figures", lives)
    ]
    note = f"{capital(words.age)}s are in {words.unit}. " * bool(words.unit and shares)
    note += f"In brackets are {study.settings.interval()}s"
    note += ", or for the smooth curve credible intervals" * any(x.is_smooth for x in lives)
    note += f". {_key(study, lives, shares)}"
    blocks: list[Block] = [
        by_group("", [life.group for life in lives], cells),
        Text(note.rstrip(), "note"),
        *study.conditions(),
        *study.pooling(),
        *study.omitted(_PART, _MEANS),
    ]
    findings = _finding(study, lives[0], shares) if len(study.groups) == 1 else []
    return Part(Section("Key figures", blocks), findings)


def _shares_reached(study: Study, lives: Sequence[Life]) -> tuple[float, ...]:
    """Take the two greatest of the usual shares that half of the groups' data reach."""
    failed = np.quantile([life.share_failed() for life in lives], 0.5, method="higher")
    size = np.median([life.group.size for life in lives])
    usual = _B_LIVES if study.words.is_engineering else _OTHER_SHARES
    least = 0 if Kind.EXPOSURES in study.kinds else 0.5 / size
    return tuple(sorted([share for share in usual if least <= share <= failed][:2]))


def _cells(
    study: Study, life: Life, shares: Sequence[float], upper: float | None
) -> dict[str, str]:
    words, group = study.words, life.group
    size = f"Time at risk{words.in_unit}" if Kind.EXPOSURES in study.kinds else words.subjects
    amount = group.size * (words.scale if Kind.EXPOSURES in study.kinds else 1)
    cells = {
        capital(size): numbers.count(amount),
        capital(words.failures): numbers.count(group.failures),
    }
    if words.vocabulary.time == "follow-up" and life.is_kaplan_meier and study.has_few_groups:
        cells["Median follow-up"] = _median_follow_up(study, life)
    if group.fit and study.has_few_groups:
        cells |= _mean_rate(study, life)
    ages: Any = life.quantiles(np.array(shares), life.is_smooth).T if shares else []
    for share, age in zip(shares, ages, strict=True):
        name = words.quantile_name(share)
        if share == 0.5 and life.is_smooth and life.npmle:
            cells[f"{name}, smooth curve"] = words.times(*age)
            cells[f"{name}, {npmle_name(study)}"] = _npmle_median(study, life)
        elif life.is_smooth or not any(each.fit and each.failures for each in study.groups):
            cells[name] = words.times(*age)
    if upper is not None and life.is_smooth and life.span[0] < upper <= life.span[1]:
        name = f"Mean {words.life} up to {words.length(upper)}"
        cells[name] = words.times(*life.mean(upper))
    return cells


def _npmle_median(study: Study, life: Life) -> str:
    """Turnbull's intervals, or those of very many groups, would take longer than all the rest."""
    if life.is_kaplan_meier and study.has_few_groups:
        return study.words.times(*life.quantiles(np.array(0.5), False))
    return study.words.times(life.npmle.quantile(0.5), np.nan, np.nan)


def _median_follow_up(study: Study, life: Life) -> str:
    """Take it from the reverse Kaplan-Meier curve, in which the censorings are the events."""
    data = life.group.data
    with silenced():
        fit = NPMLE().fit(data.time - entries(data), ~data.event, weights=data.weights)
    median = float(fit.quantile(0.5))
    return numbers.number(median * study.words.scale) if median < np.inf else ""


def _mean_rate(study: Study, life: Life) -> dict[str, str]:
    """Count it from any common age, as a group that entered late was spared early failures."""
    words, data, start = study.words, life.group.data, study.common_age
    since = "" if start is None else f", after {words.at(start, 4)}"
    try:
        with silenced():
            if isinstance(data, Exposures):
                data = data[data.left >= life.span[0]]
            elif life.given is not None:
                data = within(data, life.given, np.inf)
            fit = ParametricHazard("exponential").fit(data)
            ends = fit.parameter_interval(study.level)
    except ValueError:  # as when all had failed by their first inspection
        return {}
    rates = study.rate_unit.factor / np.array([fit.params_["scale"], *ends["scale"][::-1]])
    cells = {capital(study.rate_unit.name) + since: numbers.interval(*rates)}
    if start is not None:
        failures = study.group_of(None, data, slice(None), "").failures
        cells = {capital(words.failures) + since: numbers.count(failures)} | cells
    return cells


def _key(study: Study, lives: Sequence[Life], shares: Sequence[float]) -> str:
    words, sentences = study.words, []
    if words.is_engineering and (others := [x for x in shares if x != 0.5]):
        figure = numbers.exact(100 * others[-1])
        sentences.append(f"By the B{figure} life, {figure}% have failed.")
    if any(life.is_smooth for life in lives):
        sentences += ["The rate is the mean over all the time at risk."] * study.has_few_groups
        other = f", except for the {npmle_name(study)} median, which assumes no model"
        has_other = 0.5 in shares and lives[0].npmle is not None
        sentences.append(f"The {words.age}s are those of the smooth curve{other * has_other}.")
    elif shares:
        sentences.append(f"The {words.age}s assume no model.")
    return " ".join(sentences)


def _finding(study: Study, life: Life, shares: Sequence[float]) -> list[str]:
    words = study.words
    if not life.group.failures:
        return [f"There are no {words.failures} in these data."]
    with silenced():
        ages: Any = life.quantiles(np.array(shares), life.is_smooth).T if shares else []
    reached = [(x, age) for x, age in zip(shares, ages, strict=True) if np.isfinite(age[0])]
    if not reached:
        return []
    share, age = reached[-1]
    who = "half" if share == 0.5 else f"{numbers.exact(100 * share)}%"
    who += f" of the {words.subjects}"
    if life.span[0] > 0 and study.kinds & {Kind.ENTRY, Kind.EXPOSURES}:
        who += f" that reach {words.at(life.span[0], 4)}"
    estimate, _, ends = words.times(*age).partition("\n")
    when = f"{estimate} {words.unit}" if words.unit else f"{words.age} {estimate}"
    ends = f" ({study.settings.interval(life.is_smooth)}: {ends[1:]}" * bool(ends)
    if Kind.CUTOFF in study.kinds:
        return [f"Half of the {words.failures} in the range seen come by {when}{ends}."] * (
            share == 0.5
        )
    source = "On the smooth curve, " * life.is_smooth
    return [capital(f"{source}{who} have {words.vocabulary.failed} by {when}{ends}.")]
