"""From a file of any supported format, or a data frame, to a table."""

import importlib
import io
import os
import sys
from pathlib import Path
from typing import IO, Any

from .errors import FileError, Notes, quoted, too_large
from .formats import PACKINGS, format_of, refuse_other_formats, workbook_format
from .frames import FrameTable, is_frame
from .parquet import ParquetTable
from .r_objects import RTable
from .readstat import READERS, ReadStatTable
from .request import Request
from .table import Table
from .text import decode
from .text_table import TextTable
from .workbooks import WorkbookTable

MOST_BYTES = 512 * 2**20

Source = str | os.PathLike[str] | IO[bytes] | IO[str] | Any


def open_table(source: Source, request: Request, notes: Notes) -> Table:
    content = None if is_frame(source) else _read(source)
    kind = None
    if isinstance(content, bytes):
        content = _unpacked(content)
        refuse_other_formats(content)
        kind = format_of(content)
        if kind in ("xls", "zip"):
            kind = _zipped_format(content) if kind == "zip" else kind
            return WorkbookTable(content, kind, request, MOST_BYTES, notes)
        if kind == "r":
            return RTable(content, request, MOST_BYTES, notes)
    if request.sheet is not None:
        raise FileError("--sheet needs a workbook, or an R file with several tables.")
    if content is None:
        return FrameTable(source)
    if isinstance(content, str):
        return TextTable(content.lstrip("\ufeff").replace("\0", "\ufffd"), request, notes)
    if kind == "parquet":
        return ParquetTable(content, MOST_BYTES)
    if kind in READERS:
        path = Path(source) if isinstance(source, str | os.PathLike) else None
        return ReadStatTable(content, kind, path, request.encoding, MOST_BYTES, notes)
    return TextTable(decode(content, request.encoding, notes), request, notes)


def _read(source: Source) -> bytes | str:
    content: Any
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        raise TypeError(
            f"source must be a path, an open file or a data frame, not {type(source).__name__}."
        )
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
        raise too_large(what, MOST_BYTES)


def _unpacked(content: bytes) -> bytes:
    """Undo gzip, and the other ways in which R packs its files."""
    for name, (signature, module) in PACKINGS.items():
        if signature.match(content):
            try:
                with importlib.import_module(module).open(io.BytesIO(content)) as stream:
                    if name != "gzip" and format_of(stream.peek(16)) != "r":
                        return content
                    content = stream.read(MOST_BYTES + 1)
            except Exception as error:  # each module has its own
                raise FileError(f"the file is not a readable {name} archive.") from error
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
