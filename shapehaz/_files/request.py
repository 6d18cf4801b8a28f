"""What a user says about a file."""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from .errors import FileError

# The columns that an option can name. Those of the first line are found by their own names too.
FOUND_BY_NAME = ("time", "event", "entry", "weight", "left", "right")
ROLES = (
    *FOUND_BY_NAME,
    *("cause", "start", "end", "kind", "failed", "tested", "withdrawn"),
    *("cutoff", "system", "exposure", "cluster"),
)
DATE_ORDERS = ("dmy", "mdy", "ymd")

# Each way to give the lifetimes, and the options that it excludes.
_CLASHES = {
    "cause": ("failed", "life_table", "cutoff", "system"),
    "start": ("time", "left", "right", "kind", "failed", "life_table"),
    "kind": ("event", "event_value", "censored_value", "failed", "life_table", "rounded"),
    "failed": ("event", "event_value", "censored_value", "left", "right", "life_table", "rounded"),
    "life_table": ("event", "event_value", "censored_value", "entry", "left", "right", "rounded"),
    "no_weight": ("weight", "life_table"),
    "rounded": ("left", "right"),
    "covariates": ("life_table",),
    "strata": ("life_table", "exposure", "system"),
    "cluster": ("life_table", "exposure", "system"),
    "system": (
        *("entry", "left", "right", "start", "kind", "failed", "cutoff"),
        *("life_table", "rounded", "covariates", "drop_missing"),
    ),
    "exposure": (
        *("entry", "weight", "tested", "start", "kind", "cutoff", "system"),
        "drop_missing",  # which would stretch the band before
    ),
    "cutoff": ("failed", "life_table"),
    "other_times": ("failed", "life_table", "system", "kind"),
    "drop_negative": ("life_table", "exposure", "system"),
    "shipments": (
        *(role for role in ROLES if role != "weight"),
        *("event_value", "censored_value", "no_weight", "life_table", "rounded", "covariates"),
        *("strata", "drop_missing", "drop_negative", "one_row_per", "unit"),
    ),
}
_NEEDS = {
    "start": "end",
    "end": "start",
    "failed": "tested",
    "tested": "failed",
    "exposure": "failed",
    "withdrawn": "life_table",
    "until": "start",
    "resolution": "rounded",
    "categorical": "covariates",
}
# What --failed needs or excludes, unless it counts the failures in an exposure.
_BESIDE_EXPOSURE = ("tested", "left", "right")


# Columns, each with some of its values.
Cells = tuple[tuple[str, tuple[str, ...]], ...]


class Request(NamedTuple):
    names: Mapping[str, str]  # the columns that options name, by role
    event_value: tuple[str, ...] = ()
    censored_value: tuple[str, ...] = ()
    no_weight: bool = False
    drop_missing: bool = False
    life_table: bool = False
    until: str | None = None  # a date or a column
    unit: str | None = None
    date_order: str | None = None
    rounded: str | None = None
    resolution: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    by: tuple[str, ...] = ()  # the columns of groups
    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()  # covariates that hold labels, even if those are numbers
    strata: tuple[str, ...] = ()
    other_times: tuple[str, ...] = ()  # columns for the rows that have no time in the first
    where: Cells = ()
    missing_value: Cells = ()
    one_row_per: str | None = None
    drop_negative: bool = False
    shipments: bool = False

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """Take the arguments of `read_lifetimes`."""
        given = {name: value for name, value in arguments.items() if value is not None}
        times = distinct_names(as_texts(given.get("time")))
        given |= {"time": times[0], "other_times": times[1:]} if times else {}
        for name in given.keys() & {"event_value", "censored_value", "covariates", "categorical"}:
            given[name] = as_texts(given[name])
        for name in given.keys() & {"by", "strata"}:
            given[name] = distinct_names(as_texts(given[name]))
        for name in given.keys() & {"where", "missing_value"}:
            given[name] = tuple((str(c), as_texts(values)) for c, values in given[name].items())
        if "until" in given:
            given["until"] = str(given["until"])
        names = {role: given[role] for role in ROLES if role in given}
        return cls(names, **{name: given[name] for name in cls._fields[1:] if name in given})

    def given(self) -> set[str]:
        """Return the options that were given."""
        options = self._asdict().items()
        absent = (None, False, ())
        return {*self.names} | {
            name for name, value in options if not any(value is x for x in absent)
        } - {"names"}

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of `read_lifetimes` that ask for the same."""
        given = self.given()
        arguments: dict[str, Any] = dict(self.names) | {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in self._asdict().items()
            if name in given
        }
        for name in given & {"where", "missing_value"}:
            arguments[name] = {column: list(values) for column, values in arguments[name]}
        if self.other_times:
            arguments["time"] = [self.names["time"], *arguments.pop("other_times")]
        return arguments | {"by": self.by[0]} if len(self.by) == 1 else arguments

    def sought(self) -> set[str]:
        """Return the keys of the names that a header should or may have."""
        named = (*self.names.values(), *self.by, *self.covariates, *self.strata, *self.other_times)
        return {*map(key_of, named), *(FOUND_BY_NAME - self.names.keys())}

    def check(self) -> None:
        given = self.given()
        excused = _BESIDE_EXPOSURE if "exposure" in given else ()
        for name, other in _NEEDS.items():
            if name in given and other not in given and other not in excused:
                raise FileError(f"{option(name)} needs {option(other)}.")
        if self.date_order and not {"start", "shipments"} & given:
            raise FileError("--date-order needs --start.")
        for name in _CLASHES.keys() & given:
            for other in filter(given.__contains__, _CLASHES[name]):
                if not (name == "failed" and other in excused):
                    raise FileError(f"{option(name)} does not go with {option(other)}.")


def as_texts(values: object) -> tuple[str, ...]:
    """Take one name or value, or several."""
    if values is None:
        return ()
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (str(values),)
    return tuple(map(str, values))


def time_role(name: str) -> str:
    return f"time {name}"


def covariate_role(name: str) -> str:
    return f"covariate {name}"


def group_role(name: str) -> str:
    return f"by {name}"


def stratum_role(name: str) -> str:
    return f"strata {name}"


def is_group_role(role: str) -> bool:
    return role.startswith("by ")


def distinct_names(names: Iterable[str]) -> tuple[str, ...]:
    """Name each column once, as it is first spelt."""
    spelt: dict[str, str] = {}
    for name in names:
        spelt.setdefault(key_of(name), name)
    return tuple(spelt.values())


def option(name: str) -> str:
    return "a second --time" if name == "other_times" else f"--{name.replace('_', '-')}"


def key_of(name: str) -> str:
    """Return what counts in a name: not its letter case or spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
