"""A data set of SAS, SPSS or Stata as a table."""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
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
        import_extra("pyreadstat", "readstat", purpose=f"Reading {READERS[kind]}")
        self.content, self.kind, self.most_bytes = content, kind, most_bytes
        self.options = {"encoding": encoding} if encoding and kind != "por" else {}
        if kind == "xport":
            self._check_transport()
        first, self.about = self._read(kind, content)
        self.names: list[str] = self.about.column_names
        if not first.keys() >= {*self.names}:
            raise self._damaged()
        is_whole = len(first[self.names[0]]) < self.about.row_limit
        self.found = first if is_whole else {}  # the columns that are read to their ends
        self.labels = self.about.variable_value_labels
        if kind == "sas7bdat" and path is not None:
            self.labels = self._catalog_labels(path, notes)
        super().__init__(self.names, [first[name][:LEADING_ROWS] for name in self.names])

    def _check_transport(self) -> None:
        """Such a file does not say how many rows it has, and may hold several data sets."""
        if len(self.content) % 80:
            raise self._damaged()
        if len(re.findall(rb"HEADER RECORD\*{7}MEMB", self.content)) > 1:
            raise FileError("the transport file holds several data sets. Export the one alone.")

    def _read(self, kind: str, content: bytes, **options: object) -> Any:
        import pickle
        import subprocess
        import tempfile

        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "data")).write_bytes(content)
            done = subprocess.run(
                [
                    sys.executable,
                    "-P",
                    "-Wignore",
                    Path(__file__).with_name("readstat_process.py"),
                ],
                input=pickle.dumps((sys.path, kind, str(path), options | self.options)),
                capture_output=True,
            )
        if not done.returncode:
            columns, about = pickle.loads(done.stdout)
            return columns, SimpleNamespace(**about)
        if re.search(rb"encod|Unicode|character set", done.stderr.rstrip().rpartition(b"\n")[2]):
            raise FileError(
                f"the file is {READERS[self.kind]} whose text cannot be decoded. If it is not "
                "damaged, give its --encoding, such as latin1."
            )
        raise self._damaged()

    def _damaged(self) -> FileError:
        return FileError(f"the file is not readable as {READERS[self.kind]}. It may be damaged.")

    def _values(self, positions: Sequence[int]) -> Sequence[Any]:
        names = [self.names[position] for position in positions]
        width = sum(max(self.about.variable_storage_width.get(name) or 0, 8) for name in names)
        most_rows, declared = self.most_bytes // width, self.about.number_rows or 0
        if declared <= most_rows and (unread := [x for x in names if x not in self.found]):
            self.found |= self._read(
                self.kind, self.content, usecols=unread, row_limit=most_rows + 1
            )[0]
        sizes = {len(self.found.get(name, ())) for name in names}
        if max(declared, *sizes) > most_rows:
            raise too_large("the unpacked table", self.most_bytes)
        if len(sizes) > 1 or min(sizes) < max(declared, 1):
            raise self._damaged()
        return [self.found[name] for name in names]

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
                about = self._read("sas7bcat", catalog.read_bytes())[1]
            except (FileError, OSError):
                notes.append(f"{quoted(catalog.name)} is not readable, so values have no labels.")
                continue
            formats = {_format_name(name): labels for name, labels in about.value_labels.items()}
            return {
                name: formats.get(_format_name(style), {})
                for name, style in self.about.variable_to_label.items()
            }
        return {}


def _format_name(style: str) -> str:
    """Leave out the width, as in FATE8."""
    return key_of(style).rstrip("0123456789.")
