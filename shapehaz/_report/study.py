"""The data of a report by group, their fits, and the record of what could not be done."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._adaptive.estimator import AdaptiveHazard
from .._data.covariates import Labels, label_of
from .._comparison.contrasts import common_start
from .._files.errors import listing
from .answers import last_seen
from .._comparison.grouping import split_by
from .._data.exposures import Exposures
from .._data.histories import Histories, record_ends
from .._data.kinds import Kind, kinds_of
from .._data.lifetimes import Lifetimes, has_failed
from .._data.samples import are_observed
from .._data.sources import Source
from .._display.page import Block, Section, Text
from .._files.samples import Sample
from .._shapes.check import table_of
from .._util import progress
from .._util.exceptions import silenced
from .._util.typing import Indices
from .cautions import retold
from .settings import Settings
from .words import RateUnit, Words, capital, joined, named

T = TypeVar("T")

# Dark enough for text, and distinct to most readers with a colour deficiency.
COLORS = "#1f63a8", "#c8500f", "#1b8562", "#8e4a9e", "#9a7400", "#c0395f", "#2b8ca8", "#5c6670"


class Group(NamedTuple):
    name: str | None
    data: Any
    rows: Indices | slice  # among those of all the groups
    color: str
    failures: float
    size: float  # the subjects or systems; for exposures, the time at risk
    fit: Any = None  # the adaptive hazard, if the data support one
    table: Any = None  # and then their risk table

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
        self.by_name, self.labels = by or ("", None)
        self.words = words.of_repairs() if Kind.HISTORIES in self.kinds else words
        # By their text on the page: the groups that each is about, and the terminal's text.
        self._cautions: dict[str, tuple[list[str], str]] = {}
        self._omissions: dict[tuple[str, str], tuple[list[str], str]] = {}
        self.groups = self._split()
        self.reference = self._reference()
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

    def fitted(self, group: Group, part: str) -> Group:
        fit = self.attempt(part, partial(AdaptiveHazard().fit, group.data), group.name)
        with silenced():
            return group._replace(fit=fit, table=fit and table_of(group.data))

    @cached_property
    def rate_unit(self) -> RateUnit:
        """The page's one unit of rates, which suits the hazard at most ages."""
        rates = []
        for fit in [group.fit for group in self.groups if group.fit][:20]:
            t = np.linspace(*fit.domain_, 50)[1:-1]
            rates.append(np.median(fit.hazard(t)))
        return self.words.rate_unit(float(np.median(rates or 0)), self.settings.per)

    @cached_property
    def common_age(self) -> float | None:
        """The age from which the groups are compared, if some enter later than others."""
        if len(self.groups) < 2 or Kind.ENTRY not in self.kinds or Kind.CUTOFF in self.kinds:
            return None
        assert self.labels is not None
        start = common_start(self.whole.data, self.labels.codes)
        if start <= self._first_entry():
            return None
        if start >= min(last_seen(group.data) for group in self.groups):
            self.caution(
                f"The groups share no {self.words.age}s, so each curve starts from its own. "
                "Their survival cannot be compared."
            )
            return None
        self.caution(
            f"The groups enter at different {self.words.age}s, so they are compared from "
            f"{self.words.at(start)} on. Only the plot of the risk shows what came before."
        )
        return start

    def conditions(self) -> list[Text]:
        """Say whom survival is of, if not of all from the start."""
        start = self.common_age
        if start is None and len(self.groups) == 1:
            start = self._first_entry()
        if not start or Kind.CUTOFF in self.kinds:
            return []
        who = f"the {self.words.subjects} that reach {self.words.at(start)}"
        return [Text(f"Survival and {self.words.vocabulary.life} are those of {who}.", "note")]

    def pooling(self) -> list[Text]:
        """Say which differences a curve ignores."""
        names = [*map(named, self.whole.covariates), *["the strata"] * (self.whole.strata is not None)]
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
            self.caution(retold(message, self.words), group, message)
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
        count = len(self.groups)
        return [
            capital(f"{_for(groups).lstrip()}: {text}" if 0 < len(groups) < count else text)
            for text, (groups, _) in self._cautions.items()
        ]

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

    def _first_entry(self) -> float:
        data = self.whole.data
        if isinstance(data, Exposures):
            return float(data.left.min())
        return float(data.entry[data.weights > 0].min()) if Kind.ENTRY in self.kinds else 0.0

    def _reference(self) -> str:
        if self.labels is None:
            return ""
        names = self.labels.levels
        name = label_of(self.settings.reference.get(self.by_name, names[0]))
        if name not in names:
            raise ValueError(f"reference must be one of the groups {listing(names)}, not {name!r}.")
        return name

    def _split(self) -> list[Group]:
        data = self.whole.data
        if self.labels is None:
            return [Group.of(None, data, slice(None), COLORS[0])]
        names, codes = self.labels
        members = split_by(codes, len(names))
        colors = COLORS if len(names) <= len(COLORS) else COLORS[:1] * len(names)
        return [
            Group.of(name, data[rows], rows, color)
            for name, rows, color in zip(names, members, colors, strict=False)
        ]


def at_most(texts: Sequence[str], most: int = 12) -> list[str]:
    rest = [f"There are {len(texts) - most} more like these."] * (len(texts) > most)
    return [*texts[:most], *rest]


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
