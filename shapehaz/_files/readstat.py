"""A data set of SAS, SPSS or Stata as a table."""

import re
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._util.optional import import_extra
from .._util.typing import Floats
from .column import Column
from .errors import FileError, Notes, quoted, too_large
from .frames import TypedTable
from .header import LEADING_ROWS
from .request import key_of
from .typed import ArrayColumn, cell_of, column_of, counted_from

# By the end of the name of pyreadstat's function.
READERS = {
    "dta": "a Stata data set",
    "sas7bdat": "a SAS data set",
    "xport": "a SAS transport file",
    "sav": "an SPSS data set",
    "por": "an SPSS portable file",
}
# A date is a number with a format. These are its origin and unit, by program and format.
_SAS = {
    r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]|NLDATM|EURDFDT|(E|B|IS)8601D[TNZX]": ("1960-01-01", "s"),
    r"DATE|(DDMMYY|MMDDYY|YYMM(DD)?|MMYY|YYQR?)[BCDNPS]?\d*\.?$|(E|B|IS)8601DA|WEEKDAT[EX]|WORDDAT"
    r"|MONYY|YYMON|JULIAN|NLDATE|EURDF": ("1960-01-01", "D"),
    r"(TIME|HHMM|MMSS)\d+": (None, "s"),
}
_SPSS = {
    r"[AEJS]?DATE|QYR|MOYR|WKYR|YMDHMS": ("1582-10-14", "s"),
    r"[DM]?TIME": (None, "s"),
}
_STATA = {
    r"%-?t?d": ("1960-01-01", "D"),
    r"%-?t[cC]": ("1960-01-01", "ms"),
    r"%-?tw": ("1960-01-01", "W"),
    r"%-?tm": ("1960-01-01", "M"),
    r"%-?tq": ("1960-01-01", "Q"),
}
_CALENDARS: Mapping[str, Mapping[str, tuple[str | None, str]]] = {
    "dta": _STATA,
    "sas7bdat": _SAS,
    "xport": _SAS,
    "sav": _SPSS,
    "por": _SPSS,
}


class ReadStatTable(TypedTable):
    """Special and user-defined missing values, as Stata's .a, are missing like any other."""

    def __init__(
        self,
        content: bytes,
        kind: str,
        path: Path | None,
        encoding: str | None,
        most_bytes: int,
        notes: Notes,
    ) -> None:
        self.library = import_extra("pyreadstat", "readstat", purpose=f"Reading {READERS[kind]}")
        self.content, self.kind, self.most_bytes = content, kind, most_bytes
        self.options = {"encoding": encoding} if encoding and kind != "por" else {}
        if kind == "xport":
            self._check_transport()
        first, self.about = self._read(row_limit=LEADING_ROWS)
        self.names: list[str] = self.about.column_names
        self.labels = self.about.variable_value_labels
        if kind == "sas7bdat" and path is not None:
            self.labels = self._catalog_labels(path, notes)
        super().__init__(self.names, [first[name] for name in self.names])

    def _check_transport(self) -> None:
        """Such a file does not say how many rows it has, and may hold several data sets."""
        if len(self.content) % 80:
            raise self._damaged()
        if len(re.findall(rb"HEADER RECORD\*{7}MEMB", self.content)) > 1:
            raise FileError("the transport file holds several data sets. Export the one alone.")

    def _read(self, **options: object) -> Any:
        read = getattr(self.library, f"read_{self.kind}")
        options |= {"output_format": "dict", "disable_datetime_conversion": True, **self.options}
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            (path := Path(folder, "data")).write_bytes(self.content)
            try:
                return read(str(path), **options)
            except Exception as error:  # its parsers raise many kinds
                if isinstance(error, UnicodeError) or "encoding" in str(error):
                    raise FileError(
                        f"the file is {READERS[self.kind]} whose text cannot be decoded. Give its "
                        "--encoding, such as latin1."
                    ) from error
                raise self._damaged() from error

    def _damaged(self) -> FileError:
        return FileError(f"the file is not readable as {READERS[self.kind]}. It may be damaged.")

    def _values(self, positions: Sequence[int]) -> Sequence[Any]:
        names = [self.names[position] for position in positions]
        width = sum(max(self.about.variable_storage_width.get(name) or 0, 8) for name in names)
        most_rows = self.most_bytes // width
        declared = self._read(metadataonly=True)[1].number_rows or 0
        if declared > most_rows:
            raise too_large("the unpacked table", self.most_bytes)
        found, _ = self._read(usecols=names)
        sizes = {len(found.get(name, ())) for name in names}
        if len(sizes) > 1 or min(sizes) < max(declared, 1):
            raise self._damaged()
        return [found[name] for name in names]

    def _column(self, position: int, values: Any) -> Column:
        name = self.names[position]
        if self.about.readstat_variable_types.get(name) == "string":
            column = super()._column(position, values)
        else:
            column = self._numbers(position, np.array(values, float))
        labels = {cell_of(code): cell_of(text) for code, text in self.labels.get(name, {}).items()}
        return replace(column, value_labels=labels, has_nulls=isinstance(column, ArrayColumn))

    def _numbers(self, position: int, numbers: Floats) -> Column:
        name, shown = self.names[position], self.header[position]
        rows = np.arange(1, numbers.size + 1)
        for pattern, (origin, unit) in _CALENDARS[self.kind].items():
            if re.match(pattern, self.about.original_variable_types.get(name) or ""):
                return counted_from(shown, rows, numbers, origin, unit)
        is_short = self.about.readstat_variable_types.get(name) == "float"
        return column_of(shown, rows, numbers.astype(np.float32) if is_short else numbers)

    def _catalog_labels(self, path: Path, notes: Notes) -> dict[str, Any]:
        """SAS keeps the labels of values in a catalog, beside its data sets."""
        for catalog in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
            if not catalog.is_file() or catalog.stat().st_size > self.most_bytes:
                continue
            try:
                about = self.library.read_sas7bcat(str(catalog), output_format="dict")[1]
            except Exception:  # as above
                notes.append(f"{quoted(catalog.name)} is not readable, so values have no labels.")
                continue
            formats = {key_of(name): labels for name, labels in about.value_labels.items()}
            return {
                name: formats.get(key_of(re.sub(r"[\d.]+$", "", style)), {})
                for name, style in self.about.variable_to_label.items()
            }
        return {}
