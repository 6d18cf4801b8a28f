"""How the risk changes with age: the hazard's plot, and what is sure of it."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._data.kinds import Kind
from ..._data.rates import observed_rates
from ..._data.ties import with_ties_spread
from ..._display.page import Block, Gallery, Picture, Section, Table, Text
from ..._shapes.evidence import sure_changes
from ..._util import progress
from ..._util.typing import Floats
from .. import figures, numbers, story
from ..figures import TimeAxis
from ..study import Group, Part, Study, first_seen
from ..verdict import Curve, Verdict
from ..words import capital, named

_POINTS = 200
_MOST_BANDS, _MOST_SENTENCES, _MOST_PANELS = 2, 3, 12
_WIDE_RANGE = 30  # of the hazard's peak over its level at the quietest tenth of the failures
_FEW_FAILURES = 20  # with which even a strong change may go unseen
_PART, _PANELS = "the hazard", "the plots of the smaller groups"


class Hazards(NamedTuple):
    """The hazards of several groups or causes, on shared axes."""

    study: Study
    groups: Sequence[Group]
    verdicts: Sequence[Verdict]
    axis: TimeAxis

    @classmethod
    def of(cls, study: Study, groups: Sequence[Group]) -> "Hazards":
        """Each group must have a fit, and some failures."""
        starts, ends = np.transpose([group.fit.domain_ for group in groups])
        axis = figures.time_axis(starts.min(), ends.max(), groups, study.settings.log_time)
        times = [axis.points(group.fit.domain_, _POINTS) for group in groups]
        rates = [group.fit.hazard(t) for group, t in zip(groups, times, strict=True)]
        quiet = [np.quantile(group.fit.hazard(group.failure_times), 0.1) for group in groups]
        peaks = np.max(rates, axis=1)
        is_log = bool(
            np.quantile(peaks / quiet, 0.5, method="higher") > _WIDE_RANGE
            or peaks.max() > _WIDE_RANGE * np.quantile(peaks, 0.25, method="lower")
        )

        def judge(group: Group, t: Floats, rate: Floats) -> Verdict:
            low, high = group.fit.confidence_interval(t, study.level)
            curve = Curve(t, rate, low, high, is_log, first_seen(group.data))
            return Verdict.of(curve, sure_changes(group.data, study.level))

        each = list(zip(groups, times, rates, strict=True))
        verdicts = [
            study.attempt(_PART, partial(judge, *item), item[0].name)
            for item in progress.counted("testing for change", each)
        ]
        kept = [group for group, verdict in zip(groups, verdicts, strict=True) if verdict]
        return cls(study, kept, [verdict for verdict in verdicts if verdict], axis)

    def unchanged(self) -> list[Group]:
        pairs = zip(self.groups, self.verdicts, strict=True)
        return [group for group, verdict in pairs if not verdict.changes]

    def review(self) -> None:
        """A lack of evidence must not pass for a constant risk."""
        words = self.study.words
        for group in self.unchanged():
            if group.failures < _FEW_FAILURES:
                self.study.caution(
                    f"With under {numbers.count(_FEW_FAILURES)} {words.failures}, even a strong "
                    f"change in the {words.risk} can go unseen. Do not take it to be constant.",
                    group.name,
                )

    def findings(self, noun: str) -> list[str]:
        words = self.study.words
        lines = [story.headline([verdict], words) for verdict in self.verdicts]
        if self.groups[0].name is None:
            is_few = self.groups[0].failures < _FEW_FAILURES
            return [f"{capital(lines[0])}.", *story.hint(self.verdicts[0], words) * is_few]
        if len(lines) > _MOST_SENTENCES:
            return [story.tally(self.verdicts, words, noun)]
        if len(set(map(story.pattern, self.verdicts))) == 1 < len(lines) and self._are_all(noun):
            which = "both" if len(lines) == 2 else "all three"
            return [f"For {which} {noun}s, {story.headline(self.verdicts, words)}."]
        return [
            f"For {named(group.name or '')}, {line}."
            for group, line in zip(self.groups, lines, strict=True)
        ]

    def blocks(self, noun: str) -> list[Block]:
        words, unit = self.study.words, self.study.rate_unit
        told = [
            (story.description(verdict, words, unit), story.certainty(verdict, words))
            for verdict in self.verdicts
        ]
        blocks = [*self._pictures([drawn for drawn, _ in told]), Text(self._key(), "note")]
        if self.groups[0].name is None:
            return [*blocks, Text(" ".join(told[0]))]
        if len(self.groups) > _MOST_PANELS:
            names: dict[str, list[str]] = {}
            for group, verdict in zip(self.groups, self.verdicts, strict=True):
                names.setdefault(story.course(verdict, words), []).append(group.name or "")
            lists = [[capital(course), "; ".join(each)] for course, each in names.items()]
            return [*blocks, Table("", [f"The {words.risk}", f"{capital(noun)}s"], lists, "words")]
        rows = [[group.name or "", *each] for group, each in zip(self.groups, told, strict=True)]
        header = [capital(noun), "What the curve does", "What is clear"]
        return [*blocks, Table("", header, rows, "words")]

    def _are_all(self, noun: str) -> bool:
        return noun != "group" or len(self.groups) == len(self.study.groups)

    def _key(self) -> str:
        study, count = self.study, len(self.groups)
        words, curve = study.words, self.verdicts[0].curve
        meaning = f"the hazard: the rate of {words.failures} among those still at risk"
        if Kind.HISTORIES in study.kinds:
            meaning = f"the mean {words.risk} of one {words.vocabulary.subject}"
        logs = {(True, True): "Both axes are", (True, False): f"The axis of {words.age} is"}
        scale = logs.get((self.axis.is_log, curve.is_log), "The vertical axis is" * curve.is_log)
        sentences = [
            f"The line is {meaning}.",
            "It is a smooth curve, solid where its rise or fall is clear (too great to be "
            "chance), and dashed elsewhere.",
            f"The shading is its {study.settings.interval(is_smooth=True)}"
            + (", and the points are the observed rates." if count != _MOST_BANDS else "."),
            f"{scale} logarithmic." * bool(scale),
        ]
        if count > _MOST_SENTENCES:
            alarms = f"{100 * (1 - study.level):g}%"
            sentences.append(f"Of the curves that are truly level, {alarms} will seem to change.")
        return " ".join(filter(None, sentences))

    def _pictures(self, descriptions: Sequence[str]) -> list[Block]:
        """Overlay a few groups. Where intervals would hide each other, give each a panel."""
        groups, study = self.groups, self.study
        shown = np.sort(np.argsort([-g.failures for g in groups], kind="stable")[:_MOST_PANELS])
        span, blocks = self._rate_range([self.verdicts[i].curve for i in shown]), list[Block]()
        heading = capital(study.rate_unit.name)
        if len({group.color for group in groups}) == len(groups):
            ax = figures.new_axes()
            for index in shown:
                self._draw(ax, index, len(groups) <= _MOST_BANDS, len(groups) == 1)
            texts = [
                f"{group.name}: {text}" if group.name else text
                for group, text in zip(groups, descriptions, strict=True)
            ]
            blocks.append(self._picture(ax, span, heading, " ".join(texts), groups))
        if len(groups) > _MOST_BANDS:
            panels = []
            for index in progress.counted("drawing the hazard", shown):
                self._draw(ax := figures.new_axes(is_small=True), index, True, True)
                panel = self._picture(ax, span, "", descriptions[index], ())
                panels.append(panel._replace(title=groups[index].name or ""))
            blocks.append(Gallery(panels, heading))
        if shown.size < len(groups):
            most = f"Only the {shown.size} with the most {study.words.failures} are drawn."
            study.omit(_PANELS, most)
            blocks += study.omitted(_PANELS)
        return blocks

    def _rate_range(self, curves: Sequence[Curve]) -> tuple[float, float]:
        """Show all of every curve, and as much of the intervals as leaves those readable."""
        factor = self.study.rate_unit.factor
        rates, lows, highs = (
            factor * np.concatenate([getattr(curve, name) for curve in curves])
            for name in ("rate", "low", "high")
        )
        if curves[0].is_log:
            least = max(lows.min(), rates.min() / 3, rates.max() / 1e6)
            return least / 1.2, 1.2 * min(highs.max(), 3 * rates.max())
        return 0, 1.04 * min(highs.max(), max(1.5 * rates.max(), 1.2 * np.median(highs)))

    def _draw(self, ax: Any, index: int, has_band: bool, has_rates: bool) -> None:
        group, verdict = self.groups[index], self.verdicts[index]
        factor, t = self.study.rate_unit.factor, verdict.curve.time
        rate, low, high = factor * np.array(verdict.curve[1:4])
        if has_band:
            high = np.minimum(high, 1e3 * rate.max())
            ax.fill_between(t, low, high, color=group.color, alpha=0.16, linewidth=0)
        for first, last, is_sure in verdict.stretches():
            dashes = "-" if is_sure else (0, (3, 1.5))
            ax.plot(t[first : last + 1], rate[first : last + 1], color=group.color, ls=dashes)
        if has_rates:
            table = with_ties_spread(group.table)
            edges, observed = observed_rates(table, group.fit.domain_[1])
            edges = edges.clip(self.axis.start, t[-1])
            starts, ends, observed = (
                x[edges[:-1] < edges[1:]] for x in (edges[:-1], edges[1:], observed)
            )
            middles = np.sqrt(starts * ends) if self.axis.is_log else starts / 2 + ends / 2
            style = {"color": group.color, "alpha": 0.6, "zorder": 1.5}
            ax.hlines(factor * observed, starts, ends, linewidth=0.5, **style)
            size = 3.5 if observed.size <= 30 else 2.2
            ax.plot(middles, factor * observed, "o", ms=size, mfc="white", mew=0.8, **style)

    def _picture(
        self, ax: Any, span: tuple[float, float], heading: str, text: str, keys: Sequence[Group]
    ) -> Picture:
        figures.set_time_axis(ax, self.axis, self.study.words)
        figures.set_value_axis(ax, *span, self.verdicts[0].curve.is_log)
        return figures.picture(ax, heading, f"A plot of the {self.study.words.risk}. {text}", keys)


def risk(study: Study) -> Part:
    words = study.words
    title = f"How the {words.risk} changes {words.with_age}"
    for group in study.groups:
        if group.fit and not group.failures:
            study.omit(_PART, f"There are no {words.failures} to draw it from.", group.name)
    groups = [group for group in study.groups if group.fit and group.failures]
    hazards = Hazards.of(study, groups) if groups else None
    if not (hazards and hazards.groups):
        finding = f"These data cannot show how the {words.risk} changes {words.with_age}."
        return Part(Section(title, study.omitted(_PART)), [finding])
    hazards.review()
    study.without_verdict = {group.name for group in hazards.unchanged()}
    blocks = [*hazards.blocks("group"), *study.pooling(), *study.omitted(_PART)]
    return Part(Section(title, blocks), hazards.findings("group"))
