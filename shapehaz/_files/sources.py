"""From a file of any supported format to a table."""

import io
import os
import re
import sys
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._core.tables import split_rows
from .aligned import aligned_rows
from .column import Column, encode, row_list
from .errors import FileError, Notes, quoted
from .formats import refuse_other_formats, workbook_format
from .parquet import ParquetTable
from .request import Request
from .table import TOTAL, RowTable, Table
from .text import decode, find_delimiter, numbered_lines, text_rows
from .workbooks import WorkbookTable

MOST_BYTES = 512 * 2**20

Source = str | os.PathLike[str] | IO[bytes] | IO[str]


def open_table(source: Source, request: Request, notes: Notes) -> Table:
    content = _read(source)
    if isinstance(content, bytes):
        if content.startswith(b"\x1f\x8b"):
            content = _unzipped(content)
        refuse_other_formats(content)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            return WorkbookTable(content, "xls", request, notes)
        if content.startswith(b"PK\x03\x04"):
            return WorkbookTable(content, _zipped_format(content), request, notes)
    if request.sheet is not None:
        raise FileError("--sheet needs a workbook.")
    if isinstance(content, str):
        return TextTable(content.lstrip("\ufeff"), request, notes)
    if content.startswith(b"PAR1\x15") or content[:4] == b"PAR1" == content[-4:]:
        return ParquetTable(content, MOST_BYTES)
    return TextTable(decode(content, request.encoding, notes), request, notes)


class TextTable(RowTable):
    def __init__(self, text: str, request: Request, notes: Notes) -> None:
        self.text = text
        declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
        delimiter = declared[1] if declared else find_delimiter(text, request.is_header)
        rows = islice(text_rows(text, delimiter), bool(declared), None)
        super().__init__(rows, delimiter, request, notes)
        if delimiter == " ":
            self._align(notes)

    def columns(self, positions: Sequence[int]) -> list[Column]:
        return self._plain_columns(positions) or super().columns(positions)

    def _is_header_quoted(self) -> bool:
        lines = islice(numbered_lines(self.text), self.header_line)
        return any(number == self.header_line and line[:1] == '"' for number, line in lines)

    def _plain_columns(self, positions: Sequence[int]) -> list[Column] | None:
        """Split plainly written rows in one quick pass."""
        if self.delimiter == " " or not self.delimiter.isascii():
            return None
        if TOTAL.search(self.text.rstrip(f" \r\n{self.delimiter}")[-2000:].rpartition("\n")[2]):
            return None
        text, distinct = encode(self.text), sorted(set(positions))
        slots = np.full(self.width(), -1, np.intp)
        slots[distinct] = range(len(distinct))
        most_rows = text.count(b"\n") + text.count(b"\r") - text.count(b"\r\n") + 1
        split = split_rows(
            text, ord(self.delimiter or "\x1f"), self.leading[0][0], most_rows, slots
        )
        if split is None:
            return None
        lines, bounds = split
        columns = [Column(self.header[p], lines, text, *bounds[slots[p]]) for p in positions]
        if not self.text.isascii():  # a row of exotic spaces is blank, but not to that pass
            may_be_blank = np.ones(lines.size, bool)
            for column in columns:
                may_be_blank &= (column.starts == column.ends) | (
                    np.frombuffer(text + b" ", np.uint8)[column.starts] > 127
                )
            if may_be_blank.any():
                return None
        return columns

    def _align(self, notes: Notes) -> None:
        """Where spaces part the cells, a row with too few or too many would shift them."""
        rows, width = list(self.rows), self.width()
        sizes = np.array([len(cells) - (not cells[-1]) for _, cells in rows])
        if (sizes != width).any():
            wanted = {self.header_line, *(number for number, _ in rows)}
            lines = [line for line in numbered_lines(self.text) if line[0] in wanted]
            if self.header_line and (aligned := aligned_rows(lines)):
                rows = aligned[1:]
                self.preview = [cells for _, cells in rows[: len(self.preview)]]
            elif (sizes > width).any():
                raise FileError(
                    f"row {rows[np.argmax(sizes > width)][0]}: there are more cells than the "
                    "header has. If some hold spaces, put them in quotes or align the columns."
                )
            else:
                short = np.array([number for number, _ in rows])[sizes < width]
                notes.append(
                    f"too few cells in {row_list(short)}: the last are taken to be the empty "
                    "ones. If others are, write NA in their place."
                )
        self.rows = iter(rows)


def _read(source: Source) -> bytes | str:
    content: Any
    try:
        if not isinstance(source, str | os.PathLike):
            content = source.read(MOST_BYTES + 1)
        elif source == "-":
            content = sys.stdin.buffer.read(MOST_BYTES + 1)
        else:
            _check_size(quoted(str(source)), Path(source).stat().st_size)
            with Path(source).open("rb") as stream:
                content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise FileError(f"cannot read {quoted(str(source))}: {error.strerror}.") from error
    _check_size("the input", len(content))
    return content if isinstance(content, str) else bytes(content)


def _check_size(what: str, size: int) -> None:
    if size > MOST_BYTES:
        raise FileError(
            f"{what} is larger than the limit of {MOST_BYTES // 2**20} MiB. Load its columns in "
            "Python, and pass them to Lifetimes."
        )


def _unzipped(content: bytes) -> bytes:
    import gzip
    import zlib

    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise FileError("the file is not a readable gzip archive.") from error
    _check_size("the unpacked file", len(content))
    return content


def _zipped_format(content: bytes) -> str:
    """Tell the zipped workbooks apart, and refuse one that unpacks too large."""
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return "xlsx"  # its reader will say that it is damaged
    _check_size("the unpacked workbook", sum(member.file_size for member in members))
    return workbook_format([member.filename for member in members])
