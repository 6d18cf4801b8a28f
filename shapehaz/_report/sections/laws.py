"""The best named law, on probability paper."""

from functools import partial
from typing import Any

import numpy as np

from ..._data.kinds import Kind
from ..._display.page import Block, Gallery, Picture, Section, Table, Text
from ..._parametric.ranking import LawRanking, rank_laws
from ..._util import progress
from ..._util.exceptions import silenced
from .. import figures, numbers
from ..study import Group, Part, Study
from ..tables import by_group
from ..words import capital, named

Rankings = list[tuple[Group, LawRanking]]

_PART, _PAPER = "the standard distributions", "the probability plot"
_FEWEST_FAILURES = 3  # to tell laws of two parameters apart at all
_MOST_SENTENCES = 2
_MOST_ROWS_FOR_BANDS = 20_000  # with more, a band is slow to find and too thin to see
_AS_GOOD = 4  # a difference in Akaike's criterion that is no clear loss
_NAMES = {"weibull": "Weibull", "gompertz": "Gompertz", "loglogistic": "log-logistic"}


def law_name(law: str) -> str:
    return _NAMES.get(law, law)


def rankings(study: Study) -> Rankings:
    if not study.has_few_groups:
        study.omit(_PART, "There are too many groups to show a distribution for each.")
        return []
    found = []
    for group in progress.counted("ranking the distributions", study.groups):
        if group.failures < _FEWEST_FAILURES:
            study.omit(_PART, f"There are too few {study.words.failures}.", group.name)
        elif ranking := study.attempt(_PART, partial(_quietly_ranked, group), group.name):
            found.append((group, ranking))
    return found


def laws(study: Study, ranked: Rankings) -> Part:
    blocks: list[Block] = []
    for group, ranking in ranked if len(ranked) <= _MOST_SENTENCES else ():
        text = _judgement(study, ranking)
        blocks.append(Text(f"For {named(group.name)}, {text}" if group.name else capital(text)))
    for group, ranking in ranked:
        _review_constancy(study, group, ranking)
    if ranked:
        blocks += _papers(study, ranked)
        with silenced():
            cells = [_cells(study, group, ranking) for group, ranking in ranked]
        caption = f"The fitted distributions ({study.settings.interval()}s)"
        blocks.append(by_group(caption, [group for group, _ in ranked], cells))
        blocks += [_ranking_table(ranked[0][1])] * (len(study.groups) == 1)
        blocks += study.pooling()
    return Part(
        Section("Does a standard distribution fit?", blocks + study.omitted(_PART, _PAPER))
    )


def _review_constancy(study: Study, group: Group, ranking: LawRanking) -> None:
    """The verdict looks for a rise or a fall, and can miss a hump that the test of fit finds."""
    p = ranking["pvalue"][ranking["law"] == "exponential"]
    if group.name in study.without_verdict and (p < 1 - study.level).any():
        study.caution(
            "No single rise or fall is clear, but a constant risk, which is the exponential "
            "distribution, fails its test of fit. Do not take the risk to be constant.",
            group.name,
        )


def _quietly_ranked(group: Group) -> LawRanking:
    """The other fits have said what there is to say of the data."""
    with silenced():
        return rank_laws(group.data)


def _judgement(study: Study, ranking: LawRanking) -> str:
    best, p = str(ranking["law"][0]), float(ranking["pvalue"][0])
    text = f"the best of the standard distributions is the {law_name(best)}"
    if len(ranking.fits) == 1:
        text = f"the only standard distribution that can be fitted here is the {law_name(best)}"
    if _has_cure_fraction(ranking.fits[best]):
        text += f" (under which some never have {study.words.a_failure})"
    if np.isnan(p):
        text += ", though the data are too few to test its fit."
    elif p < 1 - study.level:
        rest = " Use the smooth curve instead." * (Kind.CUTOFF not in study.kinds)
        return f"{text}, but even that does not fit ({numbers.p_value(p)}).{rest}"
    else:
        text += f", and the data agree with it ({numbers.p_value(p)})."
    losses = dict(zip(ranking["law"].tolist(), ranking["aic"] - ranking["aic"][0], strict=True))
    if best != "weibull" and "weibull" in ranking.fits:
        how = "about as well" if losses["weibull"] < _AS_GOOD else "clearly worse"
        text += f" The Weibull fits {how}."
    if sum(loss < _AS_GOOD for loss in losses.values()) > 2:
        text += " The data cannot tell several of the distributions apart."
    return text


def _cells(study: Study, group: Group, ranking: LawRanking) -> dict[str, str]:
    """Give the Weibull's parameters, which engineers compare, and any age past the data."""
    words, best = study.words, next(iter(ranking.fits))
    cells, p = {}, float(ranking["pvalue"][0])
    if len(study.groups) > 1:
        cells = {"Best distribution": capital(law_name(best))}
        cells["Test of its fit"] = "" if np.isnan(p) else numbers.p_value(p)
    fits: dict[str, Any] = ranking.fits
    if weibull := fits.get("weibull"):
        values, ends = weibull.params_, weibull.parameter_interval(study.level)
        cells["Weibull shape"] = numbers.interval(values["shape"], *ends["shape"])
        cells[f"Weibull scale{words.in_unit}"] = words.times(values["scale"], *ends["scale"])
        p = float(ranking["pvalue"][ranking["law"] == "weibull"][0])
        if len(study.groups) > 1 and not np.isnan(p):
            cells["Test of the Weibull's fit"] = numbers.p_value(p)
    fit = fits[best]
    for share in study.settings.shares:
        age = fit.quantile(share), *fit.quantile_interval(share, study.level)
        cells[f"{words.quantile_name(share)}, if the best distribution holds"] = words.times(*age)
    return cells


def _ranking_table(ranking: LawRanking) -> Table:
    rows = [
        [capital(law_name(law)), f"{loss:,.1f}", "" if np.isnan(p) else numbers.p_value(p)]
        for law, loss, p in zip(
            ranking["law"].tolist(),
            ranking["aic"] - ranking["aic"][0],
            ranking["pvalue"],
            strict=True,
        )
        if law in ranking.fits
    ]
    return Table("", ["Distribution", "AIC above the best", "Test of fit"], rows)


def _papers(study: Study, ranked: Rankings) -> list[Block]:
    words, is_one = study.words, len(ranked) == 1
    heading = f"Share that have {words.vocabulary.failed}"
    drawn = [
        study.attempt(_PAPER, partial(_paper, study, *each, heading * is_one), each[0].name)
        for each in progress.counted("drawing the distributions", ranked)
    ]
    if not (pictures := [picture for picture in drawn if picture]):
        return []
    note = "On probability paper the fitted distribution is a straight line. The points assume no "
    note += "distribution, so they lie near the line if it fits."
    note += f" The shading is the line's {study.settings.interval()}." * _has_bands(study)
    note += " The dashed line is the smooth curve." * (Kind.CUTOFF not in study.kinds)
    if study.kinds & {Kind.ENTRY, Kind.CUTOFF}:
        note += f" At {words.age}s when nobody was observed, the distribution fills in the share."
    return [pictures[0] if is_one else Gallery(pictures, heading), Text(note, "note")]


def _has_cure_fraction(fit: Any) -> bool:
    with silenced():
        return bool(fit.survival(np.inf) > 0)


def _has_bands(study: Study) -> bool:
    return len(study.whole.data) <= _MOST_ROWS_FOR_BANDS


def _paper(study: Study, group: Group, ranking: LawRanking, heading: str) -> Picture:
    # A law under which some never fail has no paper for the shares that it does not reach.
    proper = [item for item in ranking.fits.items() if not _has_cure_fraction(item[1])]
    law, fit = (proper or list(ranking.fits.items()))[0]
    ax, paper = figures.new_axes(is_small=not heading), f"{law_name(law)} paper"
    level = study.level if _has_bands(study) else None
    with silenced():
        (group.fit or fit).plot(
            "probability", law=law, ax=ax, confidence_level=level, color=group.color
        )
    if ax.get_legend():
        ax.get_legend().remove()
    start, end = ax.get_xlim()
    figures.set_time_axis(ax, figures.TimeAxis(start, end, True), study.words)
    figures.thin_value_ticks(ax)
    text = f"The data on {paper}. {capital(_judgement(study, ranking))}"
    title = "" if group.name is None else f"{group.name}, on {paper}"
    return figures.picture(ax, heading and f"{heading}, on {paper}", text, title=title)
