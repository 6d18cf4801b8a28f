"""From text as people save it to numbered rows of cells."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice

from .errors import FileError, Notes, quoted
from .table import LEADING_ROWS, Row, tidy

_DELIMITERS = "\t;,|"
_NOT_TEXT = "the file is not text. Save it as CSV, TSV or xlsx."
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def decode(content: bytes, encoding: str | None, notes: Notes) -> str:
    chosen = encoding or _unicode_encoding(content)
    try:
        text = content.decode(chosen)
    except LookupError as error:
        raise FileError(f"--encoding {quoted(chosen)} is not a text encoding.") from error
    except UnicodeError as error:
        if b"\0" in content and "\0" in content.decode(chosen, "replace"):
            raise FileError(_NOT_TEXT) from error
        if encoding or chosen != "utf-8" or content.startswith(codecs.BOM_UTF8):
            raise FileError(f"the file is not valid {chosen}. Give its --encoding.") from error
        if isinstance(error, UnicodeDecodeError) and _is_mostly_utf8(content):
            row = content.count(b"\n", 0, error.start) + 1
            raise FileError(
                f"row {row}: a byte is not UTF-8, as the rest of the file is. Retype that row, "
                "or give the file's --encoding."
            ) from error
        # Numbers read the same in every code page. Only names can come out wrong.
        text = content.decode("cp1252", "surrogateescape")
        notes.append(
            "the file is not UTF-8, so it was read as Windows-1252. If names look wrong, give "
            "its --encoding."
        )
    if "\0" in text:
        raise FileError(_NOT_TEXT)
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


def find_delimiter(text: str, is_header: Callable[[list[str]], bool]) -> str:
    """Take the delimiter that reveals a header of the most columns, or else that splits a row."""
    start = text[: 2**18]
    widths = {}
    for delimiter in (*_DELIMITERS, " "):
        rows = list(islice(text_rows(start, delimiter, strict=False), LEADING_ROWS))
        for (_, cells), (_, following) in zip(rows, [*rows[1:], (0, ["", ""])], strict=False):
            # Spaces separate the words of a title too, so they must also split the next row.
            if len(cells) > 1 and is_header(cells) and (delimiter != " " or len(following) > 1):
                widths[delimiter] = len(cells)
    if len(widths) > 1:
        widths.pop(" ", None)
    if widths:
        return max(widths, key=widths.__getitem__)
    rows = list(islice(text_rows(start, "", strict=False), LEADING_ROWS))
    # Commas in numbers alone are decimal marks, for a single column.
    words = [cells[0] for _, cells in rows if not re.fullmatch(r"[-+\d.,eE]*\d", cells[0])]
    for delimiter in _DELIMITERS:
        if rows and delimiter in rows[-1][1][0] and any(delimiter in line for line in words):
            return delimiter
    return ""


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    return enumerate((line[0].rstrip("\r\n") for line in _LINE.finditer(text)), 1)


def text_rows(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    reader = csv.reader(
        (line[0] for line in _LINE.finditer(text)),
        delimiter=delimiter or "\x1f",
        skipinitialspace=True,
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
                raise FileError(f"row {number}: {error}. Is a quote left open?") from error

    return tidy(numbered())


def _refuse_open_quote(number: int, cells: list[str], delimiter: str) -> None:
    """A quoted cell may span lines, but not lines that look like rows: those would be lost."""
    for cell in cells:
        for line in cell.splitlines()[1:]:
            parts = line.split(delimiter) if delimiter else [line]
            if len(parts) >= len(cells) and any(part.strip()[:1].isdigit() for part in parts):
                raise FileError(f"row {number}: a quote is left open, and hides the next rows.")
