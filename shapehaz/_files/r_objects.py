"""A table in one of R's files, rds or RData.

rdata parses the file. Its converter is not used, as it fails on a frame with a column of `Surv`.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.optional import import_extra
from .arrow import zone_named
from .column import Column
from .errors import FileError, Notes, listing, quoted, too_large
from .frames import TypedTable
from .header import LEADING_ROWS
from .request import Request, key_of
from .typed import ArrayColumn, cell_of, coded_column, column_of, counted_from, unreadable

_UNITS = {"secs": "s", "mins": "m", "hours": "h", "days": "D", "weeks": "7D"}
_FORMS = {"time", "left", "right", "start"}


class RObject:
    def __init__(self, node: Any, encoding: str) -> None:
        self.node, self.encoding = node.referenced_object or node, encoding
        self.kind: str = self.node.info.type.name
        self.attributes = dict(self._pairs(self.node.attributes))

    def _pairs(self, node: Any) -> Iterator[tuple[str, "RObject"]]:
        while node is not None and node.info.type.name == "LIST":
            if node.tag is not None:
                symbol = node.tag.referenced_object or node.tag
                yield self._text(symbol.value) or "", RObject(node.value[0], self.encoding)
            node = node.value[1]

    def _text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        flags = node.info.gp  # of which 4 says Latin-1, and 8 says UTF-8
        encoding = "cp1252" if flags & 4 else "utf-8" if flags & 8 else self.encoding
        return str(node.value.decode(encoding, "surrogateescape"))

    def members(self) -> list[tuple[str, "RObject"]]:
        if self.kind != "VEC":
            return list(self._pairs(self.node))
        items = (RObject(node, self.encoding) for node in self.node.value)
        return list(zip(self.words("names"), items, strict=False))

    def words(self, attribute: str) -> list[str]:
        found = self.attributes.get(attribute)
        return [] if found is None else found.texts()

    def texts(self) -> list[str]:
        return [self._text(node) or "" for node in self.node.value] if self.kind == "STR" else []

    def numbers(self) -> NDArray[Any]:
        """Return them with NaN for NA, and a row for each row."""
        numbers = np.ma.filled(self.node.value.astype(float), np.nan)
        numbers[np.isnan(numbers)] = np.nan  # R's NA signals in arithmetic
        shape = self.attributes["dim"].node.value if "dim" in self.attributes else -1
        return np.asarray(numbers.reshape(shape, order="F"))

    def is_numeric(self) -> bool:
        return self.kind in ("REAL", "INT", "LGL")

    def column_names(self) -> list[str]:
        names = self.attributes.get("dimnames")
        return [] if names is None else RObject(names.node.value[-1], self.encoding).texts()

    def is_table(self) -> bool:
        is_matrix = self.is_numeric() and bool(self.column_names())
        return is_matrix or "data.frame" in self.words("class")


class RTable(TypedTable):
    def __init__(self, content: bytes, request: Request, most_bytes: int, notes: Notes) -> None:
        parser = import_extra("rdata.parser", "rdata", purpose="Reading an R data file")
        self.all: list[Column | None] = []
        self.names: list[str] = []
        self.lifetimes: dict[str, dict[str, str]] = {}  # each `Surv`, and its columns by role
        try:
            top = _parsed(parser, content, request.encoding, most_bytes)
            name, table = _choose(top, request, notes)
            is_frame = table.kind == "VEC"
            for title, vector in table.members() if is_frame else [(name, table)]:
                self._add(title, vector, is_frame)
            (size,) = {column.rows.size for column in self.all if column} or {0}
        except FileError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in the parser
            raise FileError(
                "the file is not readable as an R data file. It may be damaged, or hold an object "
                "that rdata does not know. Save the table alone, with saveRDS."
            ) from error
        self.size = size
        super().__init__(self.names, [np.arange(min(size, LEADING_ROWS))] * len(self.names))

    def _add(self, name: str, vector: RObject, is_member: bool) -> None:
        parts: dict[str, Column | None]
        if "Surv" in vector.words("class"):
            name = name or "Surv"
            roles = _surv_columns(vector)
            self.lifetimes[name] = {role: f"{name}.{role}" for role in roles}
            parts = {f"{name}.{role}": column for role, column in roles.items()}
        elif vector.is_numeric() and (titles := vector.column_names()):
            titles = [f"{name}." * is_member + title for title in titles]
            parts = dict(zip(titles, map(_plain_column, vector.numbers().T), strict=True))
        else:
            parts = {name if is_member else "time": _vector_column(vector)}
        self.names += parts
        self.all += parts.values()

    def _values(self, positions: Sequence[int]) -> Sequence[Any]:
        return [np.arange(self.size)] * len(positions)

    def _column(self, position: int, values: Any) -> Column:
        if (column := self.all[position]) is None:
            raise unreadable(self.header[position])
        return replace(column.take(values), name=self.header[position], has_nulls=True)

    def completed(self, request: Request, notes: Notes) -> Request:
        """A `Surv` holds the lifetimes if --time names it, or if nothing else could."""
        names, keys = dict(request.names), set(map(key_of, self.header))
        chosen = [name for name in self.lifetimes if key_of(name) == key_of(names.get("time", ""))]
        if not _FORMS & names.keys() and not {"time", "event"} <= keys:
            chosen = list(self.lifetimes)
            if len(chosen) > 1:
                raise FileError(f"choose one of the lifetimes {listing(chosen)} with --time.")
            if chosen and len(self.header) > len(self.lifetimes[chosen[0]]):
                notes.append(f"the lifetimes are read from the Surv column {quoted(chosen[0])}.")
        if not chosen:
            return request
        names.pop("time", None)
        roles = dict(self.lifetimes[chosen[0]])
        if (cause := roles.pop("cause", None)) and "cause" not in names:
            notes.append(
                f"any state counts as a failure. To tell them apart, give --cause {cause}."
            )
        return request._replace(names=roles | names)


def _parsed(parser: Any, content: bytes, encoding: str | None, most_bytes: int) -> RObject:
    room = most_bytes - len(content)

    def expanded(expand: Any, state: Any) -> Any:
        """R stores 1:n as three numbers."""
        nonlocal room
        room -= 8 * state.value[0]
        if not room >= 0:
            raise too_large("the unpacked file", most_bytes)
        return expand(state)

    expanders = {
        name: partial(expanded, expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    with warnings.catch_warnings(action="ignore"):  # of the file's name, which it is not told
        found = parser.parse_data(content, altrep_constructor_dict=expanders)
    return RObject(found.object, encoding or found.extra.encoding or "utf-8")


def _choose(top: RObject, request: Request, notes: Notes) -> tuple[str, RObject]:
    """Take the table that --sheet names, or the only one, or the only one with the columns."""
    is_workspace = top.kind == "LIST"
    members = dict(top.members() if not top.is_table() else [])
    tables = {name: each for name, each in members.items() if each.is_table()}
    is_alone = top.is_table() or top.is_numeric() or (members and not (tables or is_workspace))
    if is_alone and request.sheet is None:  # a frame, a vector or a list of vectors
        return "", top
    tables = tables or {name: each for name, each in members.items() if each.is_numeric()}
    if request.sheet in members:
        return request.sheet, members[request.sheet]
    if not tables:
        raise FileError(
            "the R file holds no data frame" + " of that name" * bool(request.sheet) + "."
        )
    wanted = set(map(key_of, request.names.values())) or {"time"}
    fitting = [
        name
        for name, table in tables.items()
        if wanted <= set(map(key_of, table.words("names") or table.column_names()))
    ]
    if request.sheet is not None or len(fitting or tables) > 1:
        raise FileError(
            f"choose an object with --sheet. The tables are: {listing([*tables], 40)}."
        )
    (name,) = fitting or tables
    if others := [other for other in tables if other != name]:
        notes.append(f"the object {quoted(name)} is read, and not {listing(others)}. See --sheet.")
    return name, tables[name]


def _plain_column(values: NDArray[Any]) -> Column:
    return column_of("", np.arange(1, len(values) + 1), values)


def _coded(levels: Sequence[str], codes: NDArray[Any]) -> Column:
    """R counts levels from 1."""
    rows = np.arange(1, codes.size + 1)
    return coded_column("", rows, levels, np.nan_to_num(codes).astype(np.intp) - 1)


def _vector_column(vector: RObject) -> Column | None:
    classes = vector.words("class")
    if vector.kind == "STR":
        return _plain_column(np.array(vector.texts(), object))
    if not vector.is_numeric():
        return None
    numbers = vector.numbers()
    if numbers.size != len(numbers):
        return None
    numbers, rows = numbers.ravel(), np.arange(1, numbers.size + 1)
    if "factor" in classes:
        return replace(_coded(vector.words("levels"), numbers), is_categorical=True)
    if vector.kind == "LGL":
        return _coded(["FALSE", "TRUE"], numbers + 1)
    if "Date" in classes:
        return counted_from("", rows, numbers, "1970-01-01", "D")
    if "difftime" in classes:
        return counted_from("", rows, numbers, None, _UNITS[vector.words("units")[0]])
    if "POSIXct" in classes:
        moments = counted_from("", rows, numbers, "1970-01-01", "s")
        zone = next(iter(vector.words("tzone")), "")
        assert isinstance(moments, ArrayColumn)
        return replace(moments, zone=zone_named(zone) if zone not in ("", "UTC") else None)
    if "integer64" in classes:  # whose bits stand in a double, with NA as the least
        whole = np.array(vector.node.value, float).view(np.int64)
        return _plain_column(np.where(whole == np.iinfo(np.int64).min, "", whole.astype(str)))
    if (labels := vector.attributes.get("labels")) and labels.is_numeric():  # haven's
        codes = map(cell_of, labels.numbers().tolist())
        named = dict(zip(codes, labels.words("names"), strict=False))
        return replace(_plain_column(numbers), value_labels=named)
    return _plain_column(numbers)


def _surv_columns(vector: RObject) -> dict[str, Column]:
    """Return the parts of a `Surv` by role."""
    (kind,), (*times, status) = vector.words("type"), vector.numbers().T
    if kind in ("left", "interval"):  # 0 is right-censored, 1 exact, 2 left- and 3 interval-
        status = 2 - status if kind == "left" else status
        left = np.where((status == 2) | np.isnan(status), np.nan, times[0])
        right = np.select(
            [(status == 0) | np.isnan(status), status == 3], [np.nan, times[-1]], times[0]
        )
        return {"left": _plain_column(left), "right": _plain_column(right)}
    parts = {"time": times[-1], "event": np.minimum(status, 1)}
    parts |= {"entry": times[0]} if len(times) > 1 else {}
    columns = {role: _plain_column(values) for role, values in parts.items()}
    if states := vector.words("states"):
        columns["cause"] = _coded(states, status)
    return columns
