"""Which column has which role."""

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
)

# With each of these options, the columns that are not looked for by their own names.
_NOT_SOUGHT = {
    "start": ("time", "left", "right"),
    "kind": ("event",),
    "failed": ("event", "left", "right"),
    "life_table": ("event", "entry", "left", "right"),
    "no_weight": ("weight",),
    "system": ("left", "right"),
}


def find_roles(header: list[str], request: Request) -> dict[str, int]:
    """Return the position of each role's column."""
    names, keys, given = request.names, list(map(key_of, header)), request.given()
    skipped = {role for name in _NOT_SOUGHT.keys() & given for role in _NOT_SOUGHT[name]}
    if "exposure" in given:
        skipped = {"event", "entry", "weight"}
    taken = set(map(key_of, (*names.values(), *request.by, *request.covariates, *request.strata)))
    found = {*FOUND_BY_NAME} & {*keys} - skipped - taken
    positions = {
        role: _position(names.get(role, role), header)
        for role in ROLES
        if role in names or role in found
    }
    positions |= {group_role(name): _position(name, header) for name in request.by}
    for role_of, columns in ((stratum_role, request.strata), (covariate_role, request.covariates)):
        for name in columns:
            position = _position(name, header)
            _refuse_second_use(name, [r for r, p in positions.items() if p == position])
            positions[role_of(name)] = position

    if "cause" in positions and positions.get("event") == positions["cause"]:
        del positions["event"]  # the causes say who failed
    if "start" not in positions:
        _choose_times_or_intervals(positions, header, request)
    for name in given & {"event_value", "censored_value"}:
        if not {"event", "cause"} & positions.keys():
            raise FileError(f"{option(name)} needs a column of events. Name it with --event.")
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


def _position(name: str, header: list[str]) -> int:
    key, keys = key_of(name), list(map(key_of, header))
    if keys.count(key) != 1 or not key:
        count = "more than one column is" if key and key in keys else "no column is"
        raise FileError(f"{count} named {quoted(name)}, among {listing(header)}.")
    return keys.index(key)


def _choose_times_or_intervals(
    positions: dict[str, int], header: list[str], request: Request
) -> None:
    names, has_ends = request.names, "left" in positions or "right" in positions
    are_ends_named = "left" in names or "right" in names
    if "time" in names and not are_ends_named:
        positions.pop("left", None)
        positions.pop("right", None)
    elif has_ends and "time" in positions and ("time" in names or not are_ends_named):
        raise FileError(
            "there are both times and intervals. Choose --time, or --left and --right."
        )
    elif has_ends:
        positions.pop("time", None)
        if not {"left", "right"} <= positions.keys():
            raise FileError(f"intervals need both --left and --right, among {listing(header)}.")
    elif "time" not in positions:
        raise FileError(
            f"no column is named 'time', among {listing(header)}. Name it with --time."
        )
