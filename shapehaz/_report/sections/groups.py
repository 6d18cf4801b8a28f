"""Whether the groups differ, which does better, and by how much."""

from functools import partial
from typing import Any

import numpy as np

from ..._comparison.grouping import Grouping
from ..._comparison.groups import compare_groups
from ..._comparison.logrank import compare, suitable_test
from ..._data.kinds import Kind
from ..._data.samples import are_observed
from ..._display.page import Block, Section, Text
from ..._util import progress
from ..._util.exceptions import CoverageWarning, warn
from ..._util.results import LogRankResult
from .. import answers, numbers
from ..lives import Life, common_end, npmle_name
from ..regression import fit_ratios, log_ratio
from ..study import Group, Part, Study
from ..tables import by_group
from ..words import joined, named

_TEST, _RATIOS = "the test of the groups", "the groups' hazard ratios"
_GAINS = "the differences in survival"
_MOST_RATIOS = 50  # groups. The cost of the regression grows as their square.


def groups(study: Study, lives: list[Life]) -> Part:
    progress.show("comparing the groups")
    words, has_ratios = study.words, not study.kinds & {Kind.HISTORIES, Kind.CUTOFF}
    model = test = None
    if has_ratios and (len(study.groups) <= _MOST_RATIOS or Kind.EXPOSURES in study.kinds):
        model = study.attempt(_RATIOS, partial(fit_ratios, study, {}))
    elif has_ratios:
        study.omit(_RATIOS, f"There are over {_MOST_RATIOS} groups.")
    pvalue = None
    if Kind.CUTOFF in study.kinds:
        study.omit(_TEST, f"A cutoff hides each group's late {words.failures}.")
    elif Kind.EXPOSURES not in study.kinds:
        test = study.attempt(_TEST, partial(_log_rank, study))
        pvalue = None if test is None else float(test.pvalue)
    elif model and (terms := study.attempt(_TEST, model.term_tests)):
        pvalue = None if np.isnan(terms["pvalue"][0]) else float(terms["pvalue"][0])

    findings, blocks = list[str](), list[Block]()
    if pvalue is not None:
        # Among many groups, the ratio of the two extremes is mostly chance.
        is_told = study.has_few_groups or test is None
        findings.append(_verdict(study, pvalue, model if is_told else None, test))
        blocks.append(Text(f"{_test_name(study)}: {numbers.p_value(pvalue)}.", "note"))
    if model:
        blocks += _contrasts(study, lives, model, findings, pvalue)
        _review_proportions(study, model)
    if test is not None and not study.has_few_groups:
        blocks.append(Text("The key figures below have a row for each group.", "note"))
    if names := list(map(named, study.whole.covariates)):
        blocks.append(Text(f"These comparisons are not adjusted for {joined(names)}.", "note"))
        findings += [f"That is not adjusted for {joined(names)}."] * bool(findings)
    blocks += study.omitted(_TEST, _RATIOS, _GAINS)
    return Part(Section("How the groups differ", blocks), findings)


def _log_rank(study: Study) -> LogRankResult:
    whole, robust = study.whole, study.settings.robust
    if Kind.HISTORIES in study.kinds:
        options: dict[str, Any] = {"strata": whole.strata, "cluster": whole.cluster}
        result, doubt = compare(whole.data, study.labels, "sun", **options)
    else:
        is_kept = are_observed(whole.data, quiet=True)
        design = Grouping.of(is_kept, study.labels, whole.strata, whole.cluster, robust)
        result, doubt = suitable_test(whole.data[is_kept], design)
    if doubt:
        warn(doubt, CoverageWarning)
    return result


def _test_name(study: Study) -> str:
    name = "Log-rank test"
    if Kind.HISTORIES in study.kinds:
        name = "Lawless and Nadeau's test"
    elif Kind.EXPOSURES in study.kinds:
        name = "The regression's test"
    name += f" that all the groups have the same {study.words.risk}"
    name += ", within strata" * (study.whole.strata is not None)
    is_robust = study.whole.cluster is not None or bool(study.settings.robust)
    return name + ", with a robust variance" * is_robust


def _verdict(study: Study, pvalue: float, model: Any, test: LogRankResult | None) -> str:
    words, names = study.words, [str(group.name) for group in study.groups]
    p = numbers.p_value(pvalue)
    logs = [log_ratio(model, study, name, study.reference) for name in names] if model else []
    is_finite = bool(logs) and not np.isnan(logs).any()
    pair = (names[1 - names.index(study.reference)], study.reference) if len(names) == 2 else None
    if pvalue >= 1 - study.level:
        text = f"The data show no clear difference between the groups ({p})."
        return f"{text} {ratio_sentence(study, model, *pair)}" if pair and is_finite else text
    order = np.argsort([x[0] for x in logs] if is_finite else _observed_over_expected(study, test))
    best, worst = names[order[0]], names[order[-1]]
    lowest = f"has the {'lower' if len(names) == 2 else 'lowest'} {words.risk}"
    if words.vocabulary.subject != "subject":  # whose events may be welcome
        lowest = "does better" if len(names) == 2 else "does best"
    if not is_finite:
        text = f"The groups differ ({p}), and {named(best)} {lowest}"
        if not test or len(names) == 2:
            return f"{text}."
        low, high = (
            numbers.number(x, 2) for x in _observed_over_expected(study, test)[order[[0, -1]]]
        )
        return (
            f"{text}, with {low} times the {words.failures} expected of it. {named(worst)} has "
            f"the most, with {high} times."
        )
    highest = f", and {named(worst)} has the highest risk" * (not pair)
    ratio = ratio_sentence(study, model, *pair or (best, worst))
    return f"{named(best)} {lowest}{highest} ({p}). {ratio}"


def ratio_sentence(study: Study, model: Any, group: str, other: str) -> str:
    estimate, ends = numbers.ratio(*log_ratio(model, study, group, other)).split("\n")
    return (
        f"The risk for {named(group)} is {estimate} times that for {named(other)} "
        f"({study.settings.interval()}: {ends[1:]}."
    )


def _observed_over_expected(study: Study, test: LogRankResult | None) -> Any:
    """Return each group's failures over those expected of it."""
    groups = study.groups
    if study.is_sampled:  # the test's excesses are weighted
        groups = [Group.of(x.name, study.whole.data[x.rows], x.rows, x.color) for x in groups]
    actual = np.array([group.failures for group in groups])
    if test is None:
        return actual / [group.size for group in groups]
    expected = actual - [test.excess.get(str(group.name), 0) for group in study.groups]
    return np.divide(actual, expected, out=np.ones(actual.size), where=expected > 0)


def _contrasts(
    study: Study, lives: list[Life], model: Any, findings: list[str], pvalue: float | None
) -> list[Block]:
    words, reference = study.words, study.reference
    others = [group for group in study.groups if group.name != reference]
    ratios = [log_ratio(model, study, str(group.name), reference) for group in others]
    cells = [
        {"Hazard ratio": "cannot be estimated" if np.isnan(x).any() else numbers.ratio(*x)}
        for x in ratios
    ]
    note = f"A hazard ratio under 1 means a lower risk than that for {named(reference)}."
    has_gains = bool(lives) and not study.kinds & {Kind.EXPOSURES, Kind.NEGATIVE}
    if has_gains and not study.has_few_groups:
        study.omit(_GAINS, "There are too many groups.")
    elif has_gains:
        upper = common_end(lives, 0)
        if found := study.attempt(_GAINS, partial(_differences, study, upper)):
            mean, share = found
            life = f"mean {words.life} up to {words.length(upper)}"
            alive = f"the share {words.vocabulary.surviving} at {words.at(upper)}"
            for each, days, points in zip(cells, mean, share, strict=True):
                each[f"Difference in {life}"] = numbers.difference(*(words.scale * days))
                each[f"Difference in {alive}, in percentage points"] = numbers.difference(
                    *(100 * points)
                )
            is_exact = Kind.INTERVALS not in study.kinds
            source = f"{npmle_name(study)} curves" if is_exact else "smooth curves"
            note += f" The differences are between the {source}"
            note += ", which ignore the strata." if study.whole.strata is not None else "."
            note += " Their intervals are credible intervals." * (not is_exact)
            is_clear = pvalue is not None and pvalue < 1 - study.level
            if is_clear and len(others) == 1 and mean[0][1] * mean[0][2] > 0:
                findings += _gain(study, upper, mean[0], str(others[0].name), ratios[0][0])
    caption = f"Against {named(reference)} ({study.settings.interval()}s)"
    return [by_group(caption, others, cells), Text(note, "note"), *study.conditions()]


def _differences(study: Study, upper: float) -> list[Any]:
    whole = study.whole
    comparison = compare_groups(
        whole.data,
        groups=study.labels,
        reference=study.reference,
        start=study.common_age,
        robust=study.settings.robust,
        cluster=whole.cluster,
    )
    return [
        np.transpose([columns[name] for name in ("estimate", "low", "high")])
        for columns in (
            comparison.mean_difference(upper, study.level),
            comparison.survival_difference(upper, study.level),
        )
    ]


def _gain(study: Study, upper: float, mean: Any, name: str, log: float) -> list[str]:
    """Tell it of the group with the lower risk, unless the two measures disagree."""
    words = study.words
    if not mean[0] * log < 0:
        return []
    lasts = "run" if words.is_engineering else f"stay {words.vocabulary.surviving}"
    gain = words.length(abs(mean[0]), 2) + " units of time" * (not words.unit)
    who = f"{words.subjects} in {named(name if log < 0 else study.reference)}"
    return [f"Up to {words.at(upper)}, {who} {lasts} {gain} longer on average."]


def _review_proportions(study: Study, model: Any) -> None:
    test = study.attempt(_RATIOS, partial(answers.proportionality, model))
    if test and test.pvalue < 1 - study.level:
        study.caution(
            f"The ratio of the groups' risks changes {study.words.with_age} "
            f"({numbers.p_value(float(test.pvalue))}), so the hazard ratio is only an average. "
            "Compare the curves instead."
        )
