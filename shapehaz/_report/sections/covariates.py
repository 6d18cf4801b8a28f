"""The hazard ratios of the covariates, and the strata and clusters that they allow for."""

from functools import partial
from typing import Any

import numpy as np

from ..._data.covariates import Covariate, Labels
from ..._data.kinds import Kind
from ..._data.lifetimes import has_failed
from ..._display.page import Block, Section, Table, Text
from ..._estimators.model import fit_of
from ..._util import progress
from .. import answers, numbers
from ..regression import fit_ratios
from ..study import Part, Study
from ..words import capital, joined, named

PART = "the hazard ratios"
_MOST_STRATA = 12


def covariates(study: Study) -> Part:
    progress.show("fitting the hazard ratios")
    title = "What changes the risk"
    if not (model := study.attempt(PART, partial(fit_ratios, study, study.whole.covariates))):
        return Part(Section(title, study.omitted(PART)))
    percent, table = study.settings.percent, model.table(study.level)
    names = [
        f"{each.name}: {level}, against {each.levels[0]}" if level else f"{each.name}, per unit"
        for each in fit_of(model).coding.covariates
        for level in each.levels[1:] or [""]
    ]
    logs = np.transpose([model.coef_, *model.confidence_interval(study.level)])
    rows = [
        [name, "cannot be estimated", ""]
        if np.isnan(p)
        else [name, numbers.ratio(*log), numbers.p_value(p)]
        for name, log, p in zip(names, logs, table["pvalue"], strict=True)
    ]
    note = f"Each ratio multiplies the risk at every {study.words.age}, with the rest held fixed."
    note += " Each stratum has a risk of its own." * (study.whole.strata is not None)
    if study.whole.cluster is not None or study.settings.robust:
        note += " The intervals and tests rest on robust standard errors."
    header = ["", f"Hazard ratio ({percent} interval)", "Test of no effect"]
    findings = _findings(study, model, table["pvalue"])
    blocks: list[Block] = [Table("", header, rows), Text(note, "note")]
    return Part(Section(title, blocks + _proportions(study, model)), findings)


def strata(study: Study) -> Part:
    words, data = study.words, study.whole.data
    names, codes = Labels.of("strata", study.whole.strata)
    if Kind.EXPOSURES in study.kinds:
        failures = data.failures
    else:
        failures = data.weights * (
            data.event if Kind.HISTORIES in study.kinds else has_failed(data)
        )
    counts = np.bincount(codes, failures, len(names))
    text = f"There are {numbers.count(len(names))} strata"
    if empty := np.count_nonzero(counts == 0):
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
    return Part(Section("Strata", blocks))


def _findings(study: Study, model: Any, pvalues: Any) -> list[str]:
    """Say which way each clear effect goes, the clearest first.

    A factor's least p-value is multiplied by its number of contrasts.
    """
    coding, effects = fit_of(model).coding, []
    for each, (_, columns) in zip(coding.covariates, coding.slices(), strict=True):
        own = pvalues[columns]
        if (p := np.fmin.reduce(own) * own.size) < 1 - study.level:
            effects.append((p, _effect(study, each, model.coef_[columns][0])))
    if not effects:
        return ["No covariate has a clear effect on the risk."] * (not np.isnan(pvalues).any())
    held = "With the rest held fixed, the" if len(coding.covariates) > 1 else "The"
    phrases = [phrase for _, phrase in sorted(effects)]
    more = " The table below has further clear effects." * (len(phrases) > 3)
    return [f"{held} risk {joined(phrases[:3])}.{more}"]


def _effect(study: Study, covariate: Covariate, log: float) -> str:
    name, levels = covariate
    if name in study.settings.varying or len(levels) > 2:
        return f"depends on {named(name)}"
    if not levels:
        return f"is {'higher' if log > 0 else 'lower'} with greater {named(name)}"
    return (
        f"is {'higher' if log > 0 else 'lower'} for {named(levels[1])} than for {named(levels[0])}"
    )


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
