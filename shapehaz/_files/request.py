"""What a user says about a file."""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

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
}
_NEEDS = {
    "start": "end",
    "end": "start",
    "failed": "tested",
    "tested": "failed",
    "exposure": "failed",
    "withdrawn": "life_table",
    "until": "start",
    "unit": "start",
    "date_order": "start",
    "resolution": "rounded",
    "categorical": "covariates",
}
# What --failed needs or excludes, unless it counts the failures in an exposure.
_BESIDE_EXPOSURE = ("tested", "left", "right")


class Request(NamedTuple):
    names: Mapping[str, str]  # the columns that options name, by role
    event_value: tuple[str, ...] = ()
    censored_value: tuple[str, ...] = ()
    no_weight: bool = False
    drop_missing: bool = False
    life_table: bool = False
    until: str | None = None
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

    def given(self) -> set[str]:
        """Return the options that were given."""
        options = self._asdict().items()
        absent = (None, False, ())
        return {*self.names} | {
            name for name, value in options if not any(value is x for x in absent)
        } - {"names"}

    def arguments(self) -> dict[str, object]:
        """Return the arguments of `read_lifetimes` that ask for the same."""
        given = self.given()
        arguments: dict[str, object] = dict(self.names) | {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in self._asdict().items()
            if name in given
        }
        return arguments | {"by": self.by[0]} if len(self.by) == 1 else arguments

    def check(self) -> None:
        given = self.given()
        excused = _BESIDE_EXPOSURE if "exposure" in given else ()
        for name, other in _NEEDS.items():
            if name in given and other not in given and other not in excused:
                raise FileError(f"{option(name)} needs {option(other)}.")
        for name in _CLASHES.keys() & given:
            for other in filter(given.__contains__, _CLASHES[name]):
                if not (name == "failed" and other in excused):
                    raise FileError(f"{option(name)} does not go with {option(other)}.")

    def is_header(self, cells: list[str]) -> bool:
        """Say whether a row names a column that holds lifetimes."""
        roles = ("start", "end") if "start" in self.names else ("time", "left", "right")
        keys = set(map(key_of, cells))
        return any(key_of(self.names.get(role, role)) in keys for role in roles)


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
    return f"--{name.replace('_', '-')}"


def key_of(name: str) -> str:
    """Return what counts in a name: not its letter case or spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
