"""Which column has which role."""

from difflib import get_close_matches
from itertools import accumulate

from .errors import FileError, listing, quoted
from .request import (
    FOUND_BY_NAME,
    ROLES,
    Request,
    covariate_role,
    group_role,
    key_of,
    option,
    stratum_role,
    time_role,
)

_MOST_LETTERS = 700
# With each of these options, the columns that are not looked for by their own names.
_NOT_SOUGHT = {
    "start": ("time", "left", "right"),
    "kind": ("event",),
    "failed": ("event", "left", "right"),
    "life_table": ("event", "entry", "left", "right"),
    "no_weight": ("weight",),
    "system": ("left", "right"),
}


class Unsettled(FileError):
    """The columns cannot be used as they are named. The header may suggest a way that works."""


def find_roles(header: list[str], request: Request) -> dict[str, int]:
    """Return the position of each role's column."""
    names, keys, given = request.names, list(map(key_of, header)), request.given()
    skipped = {role for name in _NOT_SOUGHT.keys() & given for role in _NOT_SOUGHT[name]}
    if "exposure" in given:
        skipped = {"event", "entry", "weight"}
    named = (*names.values(), *request.by, *request.covariates, *request.strata)
    taken = set(map(key_of, (*named, *request.other_times)))
    found = {*FOUND_BY_NAME} & {*keys} - skipped - taken
    positions = {
        role: position_of(names.get(role, role), header)
        for role in ROLES
        if role in names or role in found
    }
    positions |= {time_role(name): position_of(name, header) for name in request.other_times}
    if request.until and key_of(request.until) in keys:
        positions["until"] = position_of(request.until, header)
    positions |= {group_role(name): position_of(name, header) for name in request.by}
    for role_of, columns in ((stratum_role, request.strata), (covariate_role, request.covariates)):
        for name in columns:
            position = position_of(name, header)
            _refuse_second_use(name, [r for r, p in positions.items() if p == position])
            positions[role_of(name)] = position

    if "cause" in positions and positions.get("event") == positions["cause"]:
        del positions["event"]  # the causes say who failed
    if "start" not in positions:
        _choose_times_or_intervals(positions, header, request)
    for name in given & {"event_value", "censored_value"}:
        if not {"event", "cause"} & positions.keys():
            raise Unsettled(f"{option(name)} needs a column of events. Name it with --event.")
    if request.life_table and "weight" not in positions:
        raise FileError("--life-table needs the column of deaths, dx. Name it with --weight.")
    if "system" in positions and "event" not in positions:
        raise FileError(
            "--system needs a column that tells repairs from ends. Name it with --event."
        )
    if "system" in positions and "entry" in positions:
        raise FileError("--system takes records that start at age 0, and no column named entry.")
    if request.rounded and "left" in positions:
        raise FileError("--rounded needs times, not intervals.")
    return positions


def _refuse_second_use(name: str, roles: list[str]) -> None:
    for kind in (role.split()[0] for role in roles if role not in ("entry", "cluster")):
        use = "a covariate" if kind == "covariate" else option(kind)
        raise FileError(f"column {quoted(name)} is already used, as {use}.")


def position_of(name: str, header: list[str]) -> int:
    key, keys = key_of(name), list(map(key_of, header))
    if key and keys.count(key) > 1:
        exact = [position for position, written in enumerate(header) if written == name]
        if len(exact) == 1 and name != key:
            return exact[0]
        raise FileError(f"more than one column is named {quoted(name)}, among {names_in(header)}.")
    if not key or key not in keys:
        nearest = [header[keys.index(x)] for x in get_close_matches(key, keys, 1, 0.7)]
        hint = f" The nearest is {listing(nearest)}." * bool(nearest)
        raise Unsettled(f"no column is named {quoted(name)}, among {names_in(header)}.{hint}")
    return keys.index(key)


def names_in(header: list[str]) -> str:
    """List a header, or as much of it as fills a few lines."""
    names = [name for name in header if name]
    sizes = accumulate(min(len(name), 60) + 4 for name in names)
    most = sum(size <= _MOST_LETTERS for size in sizes)
    return listing(names, most) + f" ({len(names)} in all)" * (most < len(names))


def _choose_times_or_intervals(
    positions: dict[str, int], header: list[str], request: Request
) -> None:
    names, has_ends = request.names, "left" in positions or "right" in positions
    are_ends_named = "left" in names or "right" in names
    is_lone_end = "time" in positions and not {"left", "right"} <= positions.keys()
    if ("time" in names or is_lone_end) and not are_ends_named:
        positions.pop("left", None)
        positions.pop("right", None)
    elif has_ends and "time" in positions and ("time" in names or not are_ends_named):
        raise FileError(
            "there are both times and intervals. Choose --time, or --left and --right."
        )
    elif has_ends:
        positions.pop("time", None)
        if not {"left", "right"} <= positions.keys():
            raise Unsettled(f"intervals need both --left and --right, among {names_in(header)}.")
    elif "time" not in positions:
        raise Unsettled(
            f"no column is named 'time', among {names_in(header)}. Name the columns with --time "
            "and --event, --left and --right, or --start and --end."
        )
