"""From a file as people save it to numbered rows of text."""

import codecs
import csv
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from .._util.optional import import_extra
from .errors import CommandError, quoted

MOST_BYTES = 512 * 2**20
_TOO_LARGE = f"is larger than the limit of {MOST_BYTES // 2**20} MiB. Use the Python library."
_DELIMITERS = "\t;,|"
# How far down the header may be.
LEADING_ROWS = 100

Row = tuple[int, list[str]]


class Sheet(NamedTuple):
    """The rows that are not blank, with their numbers in the file and their cells trimmed."""

    rows: Iterator[Row]
    delimiter: str  # empty for a single column, and "cell" for a workbook


def open_sheet(
    file: str, encoding: str | None, sheet: str | None, is_header: Callable[[list[str]], bool]
) -> Sheet:
    content = _read_bytes(file)
    if content.startswith(b"PK\x03\x04"):
        return Sheet(_tidy(_workbook_rows(content, sheet, is_header)), "cell")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise CommandError(
            "the file is an old or encrypted Excel workbook. Save it as xlsx or CSV."
        )
    if sheet is not None:
        raise CommandError("--sheet needs an xlsx file.")
    text = _decode(content, encoding)
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _find_delimiter(text, is_header)
    return Sheet(islice(_text_rows(text, delimiter), bool(declared), None), delimiter)


def _read_bytes(file: str) -> bytes:
    try:
        if file == "-":
            content = sys.stdin.buffer.read(MOST_BYTES + 1)
        elif Path(file).stat().st_size > MOST_BYTES:
            raise CommandError(f"{quoted(file)} {_TOO_LARGE}")
        else:
            with Path(file).open("rb") as stream:
                content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise CommandError(f"cannot read {quoted(file)}: {error.strerror}.") from error
    if len(content) > MOST_BYTES:
        raise CommandError(f"the input {_TOO_LARGE}")
    return content


def _decode(content: bytes, encoding: str | None) -> str:
    chosen = encoding or _unicode_encoding(content)
    try:
        text = content.decode(chosen)
    except LookupError as error:
        raise CommandError(f"--encoding {quoted(chosen)} is not a text encoding.") from error
    except UnicodeError as error:
        if encoding or chosen != "utf-8" or content.startswith(codecs.BOM_UTF8):
            raise CommandError(f"the file is not valid {chosen}. Give its --encoding.") from error
        if isinstance(error, UnicodeDecodeError) and _is_mostly_utf8(content):
            row = content.count(b"\n", 0, error.start) + 1
            raise CommandError(
                f"row {row}: a byte is not UTF-8, as the rest of the file is. Retype that row, "
                "or give the file's --encoding."
            ) from error
        # Numbers read the same in every code page. Only names can come out wrong.
        text = content.decode("cp1252", "surrogateescape")
        warnings.warn(
            "the file is not UTF-8, so it was read as Windows-1252. If names look wrong, give "
            "its --encoding.",
            stacklevel=1,
        )
    if "\0" in text:
        raise CommandError("the file is not text. Save it as CSV, TSV or xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _is_mostly_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    n_bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - n_bad > n_bad


def _unicode_encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    start = content[:1000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _find_delimiter(text: str, is_header: Callable[[list[str]], bool]) -> str:
    """Take the delimiter that reveals a header of the most columns, or else that splits a row."""
    start = text[: 2**18]
    widths = {}
    for delimiter in (*_DELIMITERS, " "):
        rows = list(islice(_text_rows(start, delimiter, strict=False), LEADING_ROWS))
        for (_, cells), (_, following) in zip(rows, [*rows[1:], (0, ["", ""])], strict=False):
            # Spaces separate the words of a title too, so they must also split the next row.
            if len(cells) > 1 and is_header(cells) and (delimiter != " " or len(following) > 1):
                widths[delimiter] = len(cells)
    if len(widths) > 1:
        widths.pop(" ", None)
    if widths:
        return max(widths, key=widths.__getitem__)
    rows = list(islice(_text_rows(start, "", strict=False), LEADING_ROWS))
    # Commas in numbers alone are decimal marks, for a single column.
    words = [cells[0] for _, cells in rows if not re.fullmatch(r"[-+\d.,eE]*\d", cells[0])]
    for delimiter in _DELIMITERS:
        if rows and delimiter in rows[-1][1][0] and any(delimiter in line for line in words):
            return delimiter
    return ""


def _text_rows(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter or "\x1f", skipinitialspace=True
    )

    def numbered() -> Iterator[Row]:
        number = 1
        try:
            for cells in reader:
                if strict and reader.line_num > number:
                    _refuse_open_quote(number, cells, delimiter)
                yield number, cells
                number = reader.line_num + 1
        except csv.Error as error:
            if strict:
                raise CommandError(f"row {number}: {error}. Is a quote left open?") from error

    return _tidy(numbered())


def _refuse_open_quote(number: int, cells: list[str], delimiter: str) -> None:
    """A quoted cell may span lines, but not lines that look like rows: those would be lost."""
    for cell in cells:
        for line in cell.splitlines()[1:]:
            parts = line.split(delimiter) if delimiter else [line]
            if len(parts) >= len(cells) and any(part.strip()[:1].isdigit() for part in parts):
                raise CommandError(f"row {number}: a quote is left open, and hides the next rows.")


def _tidy(rows: Iterable[Row]) -> Iterator[Row]:
    for number, cells in rows:
        trimmed = [cell.strip().strip("\u200b\ufeff") for cell in cells]
        if any(trimmed):
            yield number, trimmed


def _workbook_rows(
    content: bytes, name: str | None, is_header: Callable[[list[str]], bool]
) -> Iterator[Row]:
    openpyxl = import_extra("openpyxl", "excel")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise CommandError(f"the unpacked workbook {_TOO_LARGE}")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=as_values)
                for as_values in (True, False)
            )
        for sheet in (*book.worksheets, *formulas.worksheets):
            sheet.reset_dimensions()  # some writers declare a wrong size
        filled = [s.title for s in book.worksheets if any(any(row) for row in s.values)]
        with_header = [
            title
            for title in filled
            if any(
                is_header(list(map(str, row))) for row in islice(book[title].values, LEADING_ROWS)
            )
        ]
        if name is None and len(with_header or filled) == 1:
            (name,) = with_header or filled
        if name not in filled:
            choices = ", ".join(map(quoted, filled)) or "none"
            raise CommandError(f"choose a worksheet with --sheet. Those with data are: {choices}.")
        pairs = zip(book[name].values, formulas[name].values, strict=True)
        for number, (values, written) in enumerate(pairs, 1):
            # A formula that was never calculated must not pass for an empty cell.
            shown = (w if v is None else v for v, w in zip(values, written, strict=True))
            yield number, ["" if value is None else str(value) for value in shown]
    except CommandError:
        raise
    except Exception as error:  # a damaged archive can fail in any of its parsers
        raise CommandError("the file is not a readable xlsx workbook.") from error
