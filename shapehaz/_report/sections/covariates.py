"""The hazard ratios of the covariates, and the strata and clusters that they allow for."""

from functools import partial
from typing import Any

import numpy as np

from ..._data.covariates import Covariate, Labels
from ..._data.kinds import Kind
from ..._data.lifetimes import has_failed
from ..._display.page import Block, Gallery, Picture, Section, Table, Text, readable
from ..._estimators.model import fit_of
from ..._util import progress
from ..._util.exceptions import silenced
from .. import answers, figures, numbers
from ..regression import fit_ratios, log_ratio
from ..study import COLORS, Part, Study
from ..words import capital, joined, named
from .groups import ratio_sentence

PART, _FOREST = "the hazard ratios", "the forest plot"
_EFFECTS, _STRATA = "the later ratios' plots", "the table of the strata"
_MOST_STRATA = _MOST_IN_A_FOREST = 12
_MOST_TOLD = 2
_ROW = 0.34  # inches


def covariates(study: Study) -> Part:
    progress.show("fitting the hazard ratios")
    title = "What changes the risk"
    work = partial(fit_ratios, study, study.whole.covariates, is_varying=True)
    if not (model := study.attempt(PART, work)):
        return Part(Section(title, study.omitted(PART)))
    interval, table = study.settings.interval(), model.table(study.level)
    names = [name for each in fit_of(model).coding.covariates for name in _contrasts(each)]
    logs = np.transpose([model.coef_, *model.confidence_interval(study.level)])
    rows = [
        [name, "cannot be estimated", ""]
        if np.isnan(p)
        else [name, numbers.ratio(*log), numbers.p_value(p)]
        for name, log, p in zip(names, logs, table["pvalue"], strict=True)
    ]
    note = f"Each ratio multiplies the risk at every {study.words.age}, with the rest held fixed."
    if varying := list(map(named, study.settings.varying)):
        note += f" But for {joined(varying)} it is an average {study.words.with_age}."
    note += " Each stratum has its own baseline risk." * (study.whole.strata is not None)
    if study.whole.cluster is not None or study.settings.robust:
        note += " The intervals and tests rest on robust standard errors."
    header = ["", f"Hazard ratio ({interval})", "Test of no effect"]
    findings = [*_adjusted(study, model), *_findings(study, model, table["pvalue"])]
    blocks: list[Block] = [Table("", header, rows), Text(note, "note")]
    if len(rows) > _MOST_IN_A_FOREST:
        study.omit(_FOREST, f"There are over {_MOST_IN_A_FOREST} ratios.")
    elif len(rows) > 1:
        blocks.insert(0, _forest(study, model))
    blocks += _effects(study, model, findings) if varying else _proportions(study, model)
    return Part(Section(title, blocks + study.omitted(PART, _FOREST, _EFFECTS)), findings)


def strata(study: Study) -> Part:
    words, data = study.words, study.whole.data
    names, codes = Labels.of("strata", study.whole.strata)
    if Kind.EXPOSURES in study.kinds:
        failures = data.failures
    else:
        weights = np.sign(data.weights) if study.is_sampled else data.weights
        failures = weights * (data.event if Kind.HISTORIES in study.kinds else has_failed(data))
    counts = np.bincount(codes, failures, len(names))
    text = f"There are {numbers.count(len(names))} strata"
    if empty := int(np.count_nonzero(counts == 0)):
        text += f", {numbers.count(empty)} of them with no {words.failures}"
    if study.labels is not None or study.whole.covariates:
        text += (
            f". The hazard ratios and the tests compare {words.subjects} only within a stratum."
        )
    else:
        text += ". With no groups or covariates to compare, they change nothing on this page."
    blocks: list[Block] = [Text(text)]
    if len(names) <= _MOST_STRATA:
        sizes = np.bincount(codes, minlength=len(names))
        rows = [
            [name, *map(numbers.count, each)]
            for name, *each in zip(names, sizes, counts, strict=True)
        ]
        blocks.append(Table("", ["Stratum", "Rows", capital(words.failures)], rows))
    else:
        study.omit(_STRATA, f"There are over {_MOST_STRATA}.")
    return Part(Section("Strata", blocks + study.omitted(_STRATA)))


def _contrasts(covariate: Covariate) -> list[str]:
    """Say what each of its ratios compares."""
    name, levels = covariate
    if not levels:
        return [f"{name}, per unit"]
    return [_once(f"{name}: {level}, against {levels[0]}") for level in levels[1:]]


def _once(label: str) -> str:
    """A group that is only a number has the column's name already."""
    name, _, rest = label.partition(": ")
    return rest if rest.startswith(f"{name} ") else label


def _forest(study: Study, model: Any) -> Picture:
    """Each name stands over its row, where it takes no width, and the figures are in the table."""
    ax = figures.new_axes()
    with silenced():
        model.plot(ax=ax, confidence_level=study.level, color=COLORS[0], markersize=4.5)
    for child in list(ax.child_axes):
        child.remove()
    names = [label.get_text() for label in ax.get_yticklabels()]
    for row, name in enumerate(names):
        place = ax.get_yaxis_transform()
        label = readable(_once(name), figures.LONGEST_NAME)
        ax.text(0, row - 0.2, label, transform=place, size="small")
        ax.axhline(row, color="0.92", linewidth=0.8, zorder=0)
    ax.set(yticks=[], ylim=(len(names) - 0.5, -0.7))
    ax.set_xlabel(f"Hazard ratio ({study.settings.interval()})")
    ax.spines.left.set_visible(False)
    ax.figure.set_figheight(_ROW * len(names))
    return figures.picture(ax, "", "A forest plot of the hazard ratios in the table below.")


def _effects(study: Study, model: Any, findings: list[str]) -> list[Block]:
    """Draw each ratio that was let vary, and tell the first few."""
    words, pictures = study.words, []
    own = [x for x in fit_of(model).coding.covariates if x.name in study.settings.varying]
    names = [pair for x in own for pair in zip(x.column_names(), _contrasts(x), strict=True)]
    if len(names) > _MOST_IN_A_FOREST:
        study.omit(_EFFECTS, f"Only the first {_MOST_IN_A_FOREST} are drawn.")
    for name, contrast in names[:_MOST_IN_A_FOREST]:
        ax = figures.new_axes(is_small=True)
        style = {"confidence_level": study.level, "color": COLORS[0]}
        if not study.attempt(PART, partial(model.plot, "effect", name, ax=ax, **style)):
            continue
        t, ratios = ax.lines[0].get_data()
        if ax.get_legend():
            ax.get_legend().remove()
        figures.set_time_axis(ax, figures.TimeAxis(t[0], t[-1], False), words)
        low, high = ax.get_ylim()
        figures.set_value_axis(ax, low, high, is_log=True)
        first, last = (numbers.number(x) for x in ratios[[0, -1]])
        text = f"A plot of the hazard ratio {words.with_age}. It goes from {first} to {last}."
        pictures.append(figures.picture(ax, "", text, title=contrast.removesuffix(", per unit")))
        findings += [
            f"The hazard ratio {named(contrast)} is free to change. Its estimate goes from "
            f"{first} at {words.at(t[0], 2)} to {last} at {words.at(t[-1], 2)}."
        ] * (len(names) <= _MOST_TOLD)
    note = (
        f"These ratios are free to change {words.with_age}, and the table has their averages. The "
        f"shading is a {study.settings.interval(is_smooth=True)}."
    )
    return [Gallery(pictures, "Hazard ratio"), Text(note, "note")] * bool(pictures)


def _adjusted(study: Study, model: Any) -> list[str]:
    """Give the ratio of two groups again, as the covariates may explain it, or reverse it."""
    names, reference = [str(group.name) for group in study.groups], study.reference
    if len(names) != 2 or not study.whole.covariates or study.by_name in study.settings.varying:
        return []
    pair = names[1 - names.index(reference)], reference
    if np.isnan(log_ratio(model, study, *pair)).any():
        return []
    sentence = ratio_sentence(study, model, *pair)
    return [f"After adjustment, {sentence[0].lower()}{sentence[1:]}"]


def _findings(study: Study, model: Any, pvalues: Any) -> list[str]:
    """Say which way each clear effect goes, the clearest first.

    A factor's least p-value is multiplied by its number of contrasts.
    """
    coding, effects = fit_of(model).coding, []
    for each, (_, columns) in zip(coding.covariates, coding.slices(), strict=True):
        own = pvalues[columns]
        if each.name == study.by_name and len(study.groups) == 2:
            continue  # its ratio is told
        if each.name in study.settings.varying:
            continue  # its average may hide an effect that changes sign
        if (p := np.fmin.reduce(own) * own.size) < 1 - study.level:
            effects.append((p, _effect(each, model.coef_[columns][0])))
    if not effects:
        return ["No covariate has a clear effect on the risk."] * (
            not (np.isnan(pvalues).any() or study.settings.varying)
        )
    held = "With the rest held fixed, the" if len(coding.covariates) > 1 else "The"
    phrases = [phrase for _, phrase in sorted(effects)]
    more = " The table below has further clear effects." * (len(phrases) > 3)
    return [f"{held} risk {joined(phrases[:3])}.{more}"]


def _effect(covariate: Covariate, log: float) -> str:
    name, levels = covariate
    if len(levels) > 2:
        return f"depends on {named(name)}"
    if not levels:
        return f"is {'higher' if log > 0 else 'lower'} with greater {named(name)}"
    first, second = map(named, levels)
    return f"is {'higher' if log > 0 else 'lower'} with {named(name)} at {second} than at {first}"


def _proportions(study: Study, model: Any) -> list[Block]:
    if not (test := study.attempt(PART, partial(answers.proportionality, model))):
        return []
    p, with_age = numbers.p_value(float(test.pvalue)), study.words.with_age
    if test.pvalue >= 1 - study.level:
        return [Text(f"The data agree with ratios that stay the same {with_age} ({p}).", "note")]
    worst = min(test.by_covariate, key=lambda name: float(test.by_covariate[name].pvalue))
    text = f"The hazard ratios change {with_age} ({p}), most clearly that of {named(worst)}."
    study.caution(f"{text} Read each as an average.")
    return [Text(f"{text} Read each as an average.", "note")]
