"""The page's vocabulary, and its units of time and of rates."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, Self

from .._display.page import readable
from . import numbers


class Vocabulary(NamedTuple):
    subject: str
    failure: str
    failed: str  # follows "have"
    surviving: str
    time: str
    system: str
    repair: str


VOCABULARIES = {
    "engineering": Vocabulary(
        "unit", "failure", "failed", "still working", "age", "system", "repair"
    ),
    "clinical": Vocabulary(
        *("patient", "event", "had the event", "free of the event", "follow-up"),
        *("patient", "event"),
    ),
    "general": Vocabulary(
        *("subject", "event", "had the event", "free of the event", "time"),
        *("subject", "event"),
    ),
}
_IN_A_YEAR = {"days": 365.25, "weeks": 365.25 / 7, "months": 12, "years": 1}
_UNITS = (*_IN_A_YEAR, "seconds", "minutes", "hours", "quarters", "cycles", "miles", "km")
_BASES = {1: "", 100: "100 ", 1e3: "1,000 ", 1e5: "100,000 ", 1e6: "million ", 1e9: "billion "}
_LEAST_RATES = {1e3: 0.1, 1e6: 0.1}  # for each base, if not 1: the next is far greater
_LONGEST_LABEL = 30


class RateUnit(NamedTuple):
    factor: float  # from the rate for each of the data's units of time
    name: str


class Words(NamedTuple):
    vocabulary: Vocabulary
    time_name: str  # what the axis shows
    unit: str  # "" if it is not known
    scale: float  # how many of `unit` the data's own unit is, as for "100 hours"
    risk: str = "risk"

    @classmethod
    def of(cls, vocabulary: str, time_name: str | None, unit: str | None) -> Self:
        """A name such as "days_to_relapse" gives its unit."""
        terms = VOCABULARIES[vocabulary]
        name = time_name or terms.time
        if unit is None:
            parts = re.split(r"[\W_]+", name.casefold())
            named = [x for x in _UNITS if x in parts]
            unit = named[0] if len(named) == 1 and not re.search(r"\d", name) else ""
            name = terms.time if name.casefold() == unit else name
        multiple = re.fullmatch(r"(1(?:,?0)+) (.+)", unit)
        scale, unit = (float(multiple[1].replace(",", "")), multiple[2]) if multiple else (1, unit)
        return cls(terms, readable(name, _LONGEST_LABEL), readable(unit, _LONGEST_LABEL), scale)

    def of_repairs(self) -> Self:
        terms = self.vocabulary
        terms = terms._replace(subject=terms.system, failure=terms.repair)
        return self._replace(vocabulary=terms, risk=f"rate of {terms.repair}s")

    @property
    def subjects(self) -> str:
        return f"{self.vocabulary.subject}s"

    @property
    def failures(self) -> str:
        return f"{self.vocabulary.failure}s"

    @property
    def is_engineering(self) -> bool:
        return self.vocabulary.time == "age"

    @property
    def age(self) -> str:
        is_age = self.is_engineering or re.search(r"(\b|_)age(\b|_)", self.time_name.casefold())
        return "age" if is_age else "time"

    @property
    def life(self) -> str:
        if self.is_engineering:
            return "life"
        return "age at the event" if self.age == "age" else "time to the event"

    @property
    def with_age(self) -> str:
        if self.age == "age":
            return "with age"
        return "during follow-up" if self.vocabulary.time == "follow-up" else "over time"

    @property
    def axis_label(self) -> str:
        name = self.time_name
        name = name.capitalize() if name in ("age", "time", "follow-up") else name
        return name if self.unit in name else f"{name} ({self.unit})"

    @property
    def in_unit(self) -> str:
        return f", in {self.unit}" * bool(self.unit)

    @property
    def a_failure(self) -> str:
        return self.reworded("a failure")

    def reworded(self, text: str) -> str:
        """Put the library's own text into this vocabulary."""
        terms = self.vocabulary
        for usual in ("failure", "subject", "repair", "system"):
            own = getattr(terms, usual)
            text = re.sub(rf"\b{usual}(?=s?\b)", own, text)
            text = re.sub(rf"\b{capital(usual)}(?=s?\b)", capital(own), text)
        text = re.sub(r"\bfailed\b", terms.failed, text)
        return re.sub(r"\b([Aa]) (?=event)", r"\1n ", text)

    def length(self, t: float, digits: int = 10) -> str:
        """Write a stretch of time, with its unit."""
        figure = numbers.exact(t * self.scale, digits)
        return f"{figure} {self._singular() if figure == '1' else self.unit}".rstrip()

    def at(self, t: float, digits: int = 10) -> str:
        """Write an age, to follow "at", "by" or "until"."""
        return self.length(t, digits) if self.unit else f"{self.age} {self.length(t, digits)}"

    def times(self, estimate: float, low: float, high: float, gap: str = "\n") -> str:
        return numbers.interval(estimate * self.scale, low * self.scale, high * self.scale, gap)

    def quantile_name(self, share: float) -> str:
        if share == 0.5:
            return f"Median {self.life}"
        figure = numbers.exact(100 * share)
        if self.is_engineering:
            return f"B{figure} life"
        return f"{self.age.capitalize()} by which {figure}% have {self.vocabulary.failed}"

    def rate_unit(self, typical: float, per: float | None) -> RateUnit:
        """Unless it is given, take the least usual base that makes a typical rate 1 or more."""
        factor, one, many = 1 / self.scale, self._singular(), self.unit.split(" after ")[0]
        if not self.is_engineering and self.unit in _IN_A_YEAR:
            is_slow = typical * factor * _IN_A_YEAR[self.unit] < 10
            factor *= _IN_A_YEAR[self.unit] if is_slow else 1
            who = "patient" if self.vocabulary.subject == "patient" else "person"
            one = f"{who}-{'year' if is_slow else one}"
            many = f"{one}s"
        elif not self.unit:
            one, many = "unit of time", "units of time"
        if per is None:
            bases = [x for x in _BASES if not (self.is_engineering and x == 1e5)]
            per = next(
                (x for x in bases if x * typical * factor >= _LEAST_RATES.get(x, 1)), bases[-1]
            )
            per = per if 0 < typical < math.inf else 1
        base = _BASES.get(per, f"{numbers.exact(per)} ")
        return RateUnit(factor * per, f"{self.failures} per {base}{one if per == 1 else many}")

    def _singular(self) -> str:
        return self.unit.removesuffix("s") if self.unit in _UNITS else self.unit


def named(name: str) -> str:
    """Set a user's name off from the sentence around it."""
    return f"“{readable(name, 60)}”"


def joined(parts: Sequence[str], most: int = 4) -> str:
    if len(parts) > most:
        return f"{', '.join(parts[: most - 1])} and {len(parts) - most + 1} others"
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
