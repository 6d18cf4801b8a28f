"""The data of a report by group, their fits, and the record of what could not be done."""

import re
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._adaptive.estimator import AdaptiveHazard
from .._comparison.contrasts import common_start
from .._comparison.grouping import split_by
from .._data.covariates import Labels, label_of
from .._data.exposures import Exposures
from .._data.histories import Histories, record_ends
from .._data.kinds import Kind, kinds_of
from .._data.lifetimes import Lifetimes, given_weights, has_failed, with_columns
from .._data.risk_table import RiskTable
from .._data.samples import are_observed, entries
from .._data.sources import Source
from .._display.page import Block, Section, Text
from .._files.errors import listing
from .._files.samples import Sample
from .._shapes.check import table_of
from .._util import progress
from .._util.exceptions import silenced
from .._util.typing import Floats, Indices
from .answers import last_seen
from .cautions import FRACTIONAL, retold
from .settings import Settings
from .words import RateUnit, Words, capital, joined, named

T = TypeVar("T")

# Dark enough for text, and distinct to most readers with a colour deficiency.
COLORS = "#1f63a8", "#c8500f", "#1b8562", "#8e4a9e", "#9a7400", "#c0395f", "#2b8ca8", "#5c6670"
_MOST_WARNINGS = 6  # of the fits, on the page


class Group(NamedTuple):
    name: str | None
    data: Any
    rows: Indices | slice  # among those of all the groups
    color: str
    failures: float
    size: float  # the subjects or systems; for exposures, the time at risk
    fit: Any = None  # the adaptive hazard, if the data support one
    table: Any = None  # and then their risk table
    failure_times: Any = None  # and the times by which 1%, 2%, ... 99% of the failures have come

    @classmethod
    def of(cls, name: str | None, data: Source, rows: Indices | slice, color: str) -> "Group":
        if isinstance(data, Exposures):
            counts = data.failures.sum(), data.exposure.sum()
        elif isinstance(data, Histories):
            counts = data.weights.sum(), record_ends(data).size
        else:
            weights = data.weights * _were_at_risk(data)
            counts = weights[has_failed(data)].sum(), weights.sum()
        return cls(name, data, rows, color, *map(float, counts))


class Part(NamedTuple):
    """A section, and what it adds to the sentences that open the page."""

    section: Section
    findings: Sequence[str] = ()


class Study:
    def __init__(
        self, whole: Sample, by: tuple[str, Labels] | None, settings: Settings, words: Words
    ) -> None:
        self.whole, self.settings, self.kinds = whole, settings, set(kinds_of(whole.data))
        self.by_name = by[0] if by else ""
        self.labels: Labels | None = by[1] if by else None
        self.words = words.of_repairs() if Kind.HISTORIES in self.kinds else words
        # By their text on the page: the groups that each is about, and the terminal's text.
        self._cautions: dict[str, tuple[list[str], str]] = {}
        self._omissions: dict[tuple[str, str], tuple[list[str], str]] = {}
        self.reference = self._reference()
        self.without_verdict = set[str | None]()  # the groups that show no sure change
        if self.labels and all(re.fullmatch(r"[-\d.]+", x) for x in self.labels.levels):
            self.labels = self.labels._replace(
                levels=[f"{self.by_name} {level}" for level in self.labels.levels]
            )
            self.reference = f"{self.by_name} {self.reference}"
        self.groups = self._split()
        if Kind.CUTOFF not in self.kinds:
            self.groups = [
                self.fitted(each, "the hazard")
                for each in progress.counted("fitting", self.groups)
            ]

    @property
    def level(self) -> float:
        return self.settings.level

    @property
    def has_few_groups(self) -> bool:
        """Whether each can have a colour, and a place in every plot and table."""
        return len(self.groups) <= len(COLORS)

    @cached_property
    def is_sampled(self) -> bool:
        """Whether the weights are sampling weights, as `robust` takes them, and not counts."""
        data = self.whole.data
        weights = given_weights(data) if isinstance(data, Lifetimes) else None
        return bool(self.settings.robust) and weights is not None and bool((weights != 1).any())

    def group_of(self, name: str | None, data: Any, rows: Indices | slice, color: str) -> Group:
        """Scale sampling weights to Kish's effective size, or each row would pass for many."""
        if not (self.is_sampled and data.weights.any()):
            return Group.of(name, data, rows, color)
        weights = data.weights
        counted = Group.of(name, with_columns(data, weights=np.sign(weights)), rows, color)
        scale = weights.sum() / (weights @ weights)
        return counted._replace(data=with_columns(data, weights=scale * weights))

    def fitted(self, group: Group, part: str) -> Group:
        fit = self.attempt(part, partial(AdaptiveHazard().fit, group.data), group.name)
        if not fit:
            return group
        with silenced():
            table = table_of(group.data)
        return group._replace(fit=fit, table=table, failure_times=_failure_times(fit, table))

    @cached_property
    def rate_unit(self) -> RateUnit:
        """The page's one unit of rates, which suits the hazard where most failures come."""
        fitted = [group for group in self.groups if group.fit][:20]
        rates = [group.fit.hazard(group.failure_times) for group in fitted]
        return self.words.rate_unit(float(np.quantile(rates or 0, 0.1)), self.settings.per)

    @cached_property
    def common_age(self) -> float | None:
        """The age from which survival is shown, if that is not the first entry of all."""
        words, data = self.words, self.whole.data
        if isinstance(data, Exposures):
            start = max(first_entry(group.data) for group in self.groups)
        elif Kind.ENTRY in self.kinds and Kind.CUTOFF not in self.kinds:
            codes = np.zeros(len(data), np.intp) if self.labels is None else self.labels.codes
            start = common_start(data, codes)
        else:
            return None
        if start <= first_entry(data):
            return None
        if start >= min(_last_age(group.data) for group in self.groups):
            self.caution(
                f"The groups share no {words.age}s, so each curve starts from its own. Their "
                "survival cannot be compared."
            )
            return None
        since = f"from {words.at(start, 4)} on"
        text = f"Few {words.subjects} were observed at first, so survival is shown {since}."
        if len(self.groups) > 1:
            text = f"The groups enter at different {words.age}s, so they are compared {since}."
        self.caution(f"{text} The plot of the risk also shows what came before.")
        return start

    def conditions(self) -> list[Text]:
        """Say whom survival is of, if not of all from the start."""
        start = self.common_age
        if start is None and len(self.groups) == 1:
            start = first_entry(self.whole.data)
        if Kind.CUTOFF in self.kinds:
            text = f"These figures are only of the {self.words.failures} in the range seen"
            other = ", which is each group's own" * (len(self.groups) > 1)
            return [Text(f"{text}{other}.", "note")]
        if not start:
            return []
        who = f"the {self.words.subjects} that reach {self.words.at(start, 4)}"
        return [Text(f"Survival and {self.words.life} are those of {who}.", "note")]

    def pooling(self) -> list[Text]:
        """Say which differences a curve ignores."""
        names = [
            *map(named, self.whole.covariates),
            *["the strata"] * (self.whole.strata is not None),
        ]
        text = f"These figures are pooled over {joined(names)}, and not adjusted for that."
        return [Text(text, "note")] * bool(names)

    def attempt(self, part: str, work: Callable[[], T], group: str | None = None) -> T | None:
        """Return the result and keep its warnings as cautions, or else leave the part out."""
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            try:
                result = work()
            except ValueError as error:
                self.omit(part, retold(str(error), self.words), group, str(error))
                return None
        for message in (str(warning.message) for warning in caught):
            # A comparison repeats what each group's own fit has said.
            about = re.match("group '(.*?)': (.*)", message, re.DOTALL)
            name, message = about.groups() if about else (group, message)
            if not (self.is_sampled and FRACTIONAL in message):
                self.caution(retold(message, self.words), name, message)
        return result

    def caution(self, text: str, group: str | None = None, warning: str = "") -> None:
        """A `warning` is for the page's author."""
        _add(self._cautions, text, group, warning)

    def omit(self, part: str, reason: str, group: str | None = None, warning: str = "") -> None:
        _add(self._omissions, (part, reason), group, warning or reason)

    def omitted(self, *parts: str) -> list[Block]:
        """Return the notices that stand in for these parts."""
        notices = [
            f"Left out: {part}{_for(groups)}. {capital(reason)}"
            for (part, reason), (groups, _) in self._omissions.items()
            if part in parts
        ]
        return [Text(text, "omitted") for text in at_most(notices)]

    def first_reason(self) -> str:
        return next(reason for _, reason in self._omissions.values())

    def left_out(self) -> set[str]:
        return {part for part, _ in self._omissions}

    def cautions(self) -> list[str]:
        """Only the fits' warnings can be many, and the terminal has those too."""
        everyone, own, warned = {group.name for group in self.groups}, list[str](), list[str]()
        for text, (groups, warning) in self._cautions.items():
            whose = f"{_for(groups).lstrip()}: " if groups and {*groups} != everyone else ""
            (warned if warning else own).append(capital(whose + text))
        return own + at_most(warned, _MOST_WARNINGS)

    def warnings(self) -> list[str]:
        cautions = [
            f"{_for(groups).lstrip()}: {warning}" if groups else warning
            for groups, warning in self._cautions.values()
            if warning
        ]
        omissions = [
            f"left out of the page: {part}{_for(groups)}. {capital(warning)}"
            for (part, _), (groups, warning) in self._omissions.items()
        ]
        return at_most(cautions) + at_most(omissions)

    def _reference(self) -> str:
        if self.labels is None:
            return ""
        names = self.labels.levels
        name = label_of(self.settings.reference.get(self.by_name, names[0]))
        if name not in names:
            raise ValueError(
                f"reference must be one of the groups {listing(names)}, not {name!r}."
            )
        return name

    def _split(self) -> list[Group]:
        data = self.whole.data
        if self.labels is None:
            return [self.group_of(None, data, slice(None), COLORS[0])]
        names, codes = self.labels
        members = split_by(codes, len(names))
        colors = COLORS if len(names) <= len(COLORS) else COLORS[:1] * len(names)
        return [
            self.group_of(name, data[rows], rows, color)
            for name, rows, color in zip(names, members, colors, strict=False)
        ]


def first_entry(data: Any) -> float:
    if isinstance(data, Exposures):
        return float(data.left[data.exposure > 0].min())
    entry = getattr(data, "entry", None)
    return 0.0 if entry is None else float(entry[data.weights > 0].min())


def first_seen(data: Any) -> float:
    """Return the first age after the start at which anything was observed, or a band ends."""
    if isinstance(data, Exposures):
        ends = data.right[data.exposure > 0]
    elif isinstance(data, Histories):
        ends = data.time
    else:
        is_used = data.weights > 0
        is_entry = data.left == entries(data)  # as a left-censored row's left end is
        ends = np.append(data.left[is_used & ~is_entry], data.right[is_used])
    start = first_entry(data)
    ends = ends[(ends > start) & (ends < np.inf)]
    return float(ends.min()) if ends.size else start


def _last_age(data: Any) -> float:
    return float(data.right.max()) if isinstance(data, Exposures) else last_seen(data)


def at_most(texts: Sequence[str], most: int = 12) -> list[str]:
    rest = [f"And {len(texts) - most} more like these."] * (len(texts) > most)
    return [*texts[:most], *rest]


def _failure_times(fit: Any, table: RiskTable) -> Floats:
    """Go by the failures that the curve expects, which any kind of data has."""
    start, end = fit.domain_
    t = start + (end - start) * np.union1d(np.geomspace(1e-7, 1, 150), np.linspace(0, 1, 100))
    t = t.clip(max=end)
    at_risk = table.at_risk[table.cell_of(t[1:])] + 1e-9 * table.at_risk.max(initial=1e-9)
    counts = np.append(0, np.cumsum(np.diff(fit.cumulative_hazard(t)) * at_risk))
    return np.asarray(np.interp(np.arange(1, 100) / 100 * counts[-1], counts, t))


def _add(record: dict[T, tuple[list[str], str]], key: T, group: str | None, warning: str) -> None:
    groups, _ = record.setdefault(key, ([], warning))
    if group is not None and group not in groups:
        groups.append(group)


def _for(groups: Sequence[str]) -> str:
    return f" for {joined(list(map(named, groups)))}" * bool(groups)


def _were_at_risk(data: Lifetimes) -> Any:
    try:
        return are_observed(data, quiet=True)
    except ValueError:  # nobody was, as the fit will say
        return False
