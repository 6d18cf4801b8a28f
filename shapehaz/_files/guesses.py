"""Options that a table's names and values suggest. They are offered, and never assumed."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .._data.words import (
    may_mean_censored,
    means_alive,
    means_failed,
    means_running,
    names_causes,
)
from .date_layouts import is_date
from .errors import FileError, Placeholder, Suggestion
from .labels import are_flags, is_kind, is_true
from .marks import MISSING, UNKNOWN
from .names import (
    endpoint_of,
    may_name_status,
    names_birth,
    names_count,
    names_failure,
    names_fate,
    names_last_seen,
    names_other_status,
    names_relapse,
    names_survival,
    stem_of,
    time_score,
    words_of,
)
from .numbers import is_number
from .request import Request, key_of
from .table import Table

_MOST_STATUSES = 8
# Pairs of columns, by the patterns of their names.
_SPANS = (
    {"entry": r"age ?(at )?entry|entry age", "time": r"age|age (at )?(exit|death)|exit age"},
    {"entry": r"t?start|entry|enter|t0|entry time", "time": r"t?stop|exit|t|end|exit time"},
    {
        "left": r"l|(lower|left|low)( .*)?|l ?time|last (seen )?(good|negative|ok).*",
        "right": r"[ru]|(upper|right|high)( .*)?|[ru] ?time|first (seen )?(bad|positive|failed).*",
    },
    {
        "failed": r"(n |number )?(failed|cracked|positive)",
        "tested": r"(n |number )?(test|inspect)ed",
    },
    {
        "failed": r"deaths|failures|events|cases|claims",
        "exposure": r"exposures?|p(erson)? ?y(ea)?rs|(unit|device) (hours|years)",
    },
)
_START = re.compile(
    r"start|begin|install|commission|diagnos|\bdx|operat|surgery|random|enrol|join|creat"
    r"|entry|sign ?up|issue|origin|admi|hire|open|sold|purchase|in service|laid"
    r"|consent|baseline|index|implant|fitted"
)
_PLANNED = re.compile(r"warrant|\bplan|expect|schedul|\bdue\b|contract|\bnext\b")
_END = re.compile(
    r"\bend|death|died|dth|\bdod\b|remov|fail|cancel|exit|stop|clos|terminat|event|\badt\b"
)


class _Candidate(NamedTuple):
    name: str
    position: int
    values: list[str]  # the distinct ones among the first rows that are not missing

    def holds(self, kind: str) -> bool:
        test = is_date if kind == "dates" else lambda cell: is_number(cell.removesuffix("+"))
        return 2 * sum(map(test, self.values)) > len(self.values)


def guess(table: Table, request: Request) -> Suggestion:
    """Return options for the lifetimes and the status, if the request lacks or misnames them."""
    keys = list(map(key_of, table.header))
    names = {role: name for role, name in request.names.items() if key_of(name) in keys}
    misnamed = request.names.keys() - names.keys()
    others = (*request.by, *request.covariates, *request.strata, *request.other_times)
    if misnamed - {"time", "event"} or not {*map(key_of, others)} <= {*keys}:
        return {}
    taken = set(map(key_of, (*names.values(), *others)))
    candidates = [
        _Candidate(" ".join(name.split()), position, _filled(table.first_cells(position)))
        for position, name in enumerate(table.header)
        if name and keys.count(key_of(name)) == 1
    ]
    free = [each for each in candidates if key_of(each.name) not in taken]
    is_settled = {"time", "left", "right", "start"} & names.keys() or (
        "time" not in misnamed and ("time" in keys or {"left", "right"} <= {*keys})
    )
    found = {} if is_settled else _lifetimes(free)
    if not (is_settled or found) or {"kind", "failed", "cause"} & {*names, *found}:
        return found
    named = key_of(names.get("event", "event"))
    status = next((each for each in candidates if key_of(each.name) == named), None)
    if status is None:
        free = [each for each in free if each.name not in found.values()]
        time = str(found.get("time", names.get("time", "")))
        if (status := _status(free, time)) is None:
            is_open = "event" in misnamed or any(
                may_name_status(x.name)
                or names_causes(x.name)
                or (x.values and are_flags(x.values))
                for x in free
            )
            return found | ({"event": Placeholder("COLUMN")} if is_open else {})
        found["event"] = status.name
    if request.event_value or request.censored_value:
        return found
    meaning = _meaning(table, status)
    if "kind" in meaning:
        found["event"] = None
    return found | meaning


def likely_status(table: Table, names: Iterable[str], time: str) -> str | None:
    """Return the one of some columns that is likeliest to say which rows failed."""
    places = [(name, table.header.index(name)) for name in names]
    candidates = [_Candidate(name, p, _filled(table.first_cells(p))) for name, p in places]
    status = _status(candidates, time)
    return None if status is None else status.name


def _filled(cells: Iterable[str]) -> list[str]:
    return [cell for cell in dict.fromkeys(cells) if cell.casefold() not in MISSING | UNKNOWN]


def _lifetimes(candidates: list[_Candidate]) -> Suggestion:
    numeric = [each for each in candidates if each.holds("numbers")]
    # A column that is empty at the top may be filled further down.
    scores = {x.name: time_score(x.name) - 3 for x in candidates if not x.values}
    scores |= {x.name: time_score(x.name) for x in numeric if not are_flags(x.values)}
    best = max(scores.values(), default=0)
    # An age is a lifetime only beside a column that says who died.
    least = 1 if any(names_fate(each.name) for each in candidates) else 2
    times = [name for name, x in scores.items() if x == best and (x >= least or len(scores) == 1)]
    time = times[0] if len(times) == 1 else Placeholder("COLUMN")
    for roles in _SPANS:
        pair = [
            next((x.name for x in numeric if re.fullmatch(pattern, words_of(x.name))), None)
            for pattern in roles.values()
        ]
        if all(pair) and not (best >= 6 and "time" in roles and time not in pair):
            ages = [x.name for x in candidates if re.match(r"age|duration", words_of(x.name))]
            when = {"time": next(iter(ages), time)} if "failed" in roles else {}
            return when | dict(zip(roles, pair, strict=True))
    if best < 3 and (dates := _dates(candidates)):
        return dates
    return {"time": time} if scores else {}


def _dates(candidates: list[_Candidate]) -> Suggestion:
    names = [x.name for x in candidates if x.holds("dates")]
    names = [name for name in names if not _PLANNED.search(words_of(name))]
    if len(names) < 2:
        return {}
    starts = [name for name in names if _START.search(words_of(name))]
    ends = [name for name in names if _END.search(words_of(name)) and name not in starts[:1]]
    last_seen = [name for name in names if names_last_seen(name) and name not in starts[:1]]
    if not starts:
        # Life counts from birth only if no other date could be its origin.
        rest = [name for name in names if name not in (*ends, *last_seen)]
        starts = rest if len(rest) == 1 else []
        starts = starts or (list(filter(names_birth, names)) or names)[:1] * (len(names) == 2)
    ends = [*filter(names_failure, ends)] or ends or last_seen[:1]
    ends = ends or [name for name in names if name not in starts[:1]]
    gap = Placeholder("COLUMN")
    return {"start": starts[0] if starts else gap, "end": ends[0] if len(ends) == 1 else gap}


def _status(candidates: list[_Candidate], time: str) -> _Candidate | None:
    def score(each: _Candidate) -> int:
        name, values = each.name, each.values
        endpoints = {endpoint_of(name), endpoint_of(time)} - {""}
        is_paired = bool(stem_of(name)) and stem_of(name) == stem_of(time)
        if not 0 < len(values) <= _MOST_STATUSES or len(endpoints) > 1 or each.holds("dates"):
            return 0
        if (
            names_other_status(name)
            or names_count(name)
            or (time_score(name) > 2 and not are_flags(values))
        ):
            return 0
        has_fates = any(map(means_failed, values)) + any(map(means_alive, values))
        is_vital = "vital" in words_of(name) or names_failure(name) or has_fates == 2
        if is_vital and names_relapse(time) and not (is_paired or names_relapse(name)):
            return 0  # who died does not say who relapsed
        has_fates += 2 * _is_failed_or_suspended(values)
        is_named = 3 if names_fate(name) else 2 * may_name_status(name)
        is_coded = are_flags(values) or each.holds("numbers")
        return (
            2 * has_fates
            + is_named
            + 3 * is_paired
            + 4 * (words_of(name) == "cnsr")  # ADaM's, beside which EVNTDESC only describes
            + (is_coded and is_named > 0)
            + (endpoints == {"os"} and has_fates > 0)
        )

    scores = sorted(((score(each), -i) for i, each in enumerate(candidates)), reverse=True)
    if not scores or scores[0][0] < 2:
        return None
    is_tied = len(scores) > 1 and scores[0][0] == scores[1][0]
    return None if is_tied else candidates[-scores[0][1]]


def _is_failed_or_suspended(values: list[str]) -> bool:
    return set(map(key_of, values)) == {"f", "s"}


def _meaning(table: Table, status: _Candidate) -> Suggestion:
    """Say which values are failures, or leave a place for them if they do not show it."""
    try:
        (column,) = table.columns([status.position])
    except FileError:
        return {}
    cells = [column.value_labels.get(cell, cell) for cell in column.distinct()[0]]
    values, words = _filled(cells), words_of(status.name)
    if words == "cnsr":  # in ADaM every other code is a reason for censoring
        return {"event_value": ["0"]}
    if are_flags(values) and not names_survival(status.name):
        return {}
    if are_flags(values) and re.fullmatch(
        r"(is )?(right )?(censored|suspended|alive|survived|running)", words
    ):
        return {"censored_value": list(filter(is_true, values))}
    if all(map(is_kind, values)) and any(re.match("left|interval", key_of(x)) for x in values):
        return {"kind": status.name}
    if _is_failed_or_suspended(values):
        return {"event_value": [value for value in values if key_of(value) == "f"]}
    if not any(map(is_number, values)) and not are_flags(values):
        failures = list(filter(means_failed, values))
        rest = [value for value in values if value not in failures]
        if failures and all(map(may_mean_censored, rest)):
            return {"event_value": failures}
        censored = list(filter(may_mean_censored, values))
        # Of several unknown words, as DOD, AWD and NED, some may mean no failure.
        are_failures = len(values) == len(censored) + 1 or (
            names_causes(status.name) and "reason" not in words
        )
        if are_failures and not failures and any(map(means_running, values)):
            return {"censored_value": censored}
    return {"event_value": [Placeholder("VALUE")]}
