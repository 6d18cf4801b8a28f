"""From text as people save it to numbered rows of cells."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator

from .errors import FileError, Notes, quoted
from .header import Row, is_comment, is_value, leading_rows
from .table import tidy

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
        if _is_binary(content.decode(chosen, "replace")):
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
    if _is_binary(text):
        raise FileError(_NOT_TEXT)
    return text.lstrip("\ufeff").rstrip("\x1a")


def _is_binary(text: str) -> bool:
    """Text has no NUL, and hardly any other control character."""
    start = text[:4096]
    return "\0" in text or len(re.findall("[\x01-\x08\x0e-\x19]", start)) > 2 + len(start) / 50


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
        rows = leading_rows(text_rows(start, delimiter, strict=False))
        for (_, cells), (_, following) in zip(rows, [*rows[1:], (0, ["", ""])], strict=False):
            if (
                len(cells) > 1
                and is_header(cells)
                and (delimiter != " " or _are_spaced(cells, following))
            ):
                widths[delimiter] = len(cells)
    if len(widths) > 1:
        widths.pop(" ", None)
    if widths:
        return max(widths, key=widths.__getitem__)
    lines = [cells[0] for _, cells in leading_rows(text_rows(start, "", strict=False))]
    if any(is_header([line]) for line in lines):
        return ""
    # Commas in numbers alone are decimal marks, for a single column.
    words = [line for line in lines if not re.fullmatch(r"[-+\d.,eE]*\d", line)]
    evenness = {
        delimiter: _evenness(start, delimiter)
        for delimiter in _DELIMITERS
        if any(delimiter in line for line in words)
        and (delimiter in lines[-1] or 4 * sum(delimiter in x for x in lines) > 3 * len(lines))
    }
    if evenness:
        return max(evenness, key=evenness.__getitem__)
    *above, last = [line.split() for line in lines] or [[]]
    has_names = any(len(x) == len(last) > 1 and not any(map(is_value, x)) for x in above)
    return " " if has_names and any(map(is_value, last)) else ""


def _are_spaced(header: list[str], following: list[str]) -> bool:
    """Spaces part the words of titles and names too. They alone must split a header's next row."""
    lines = "".join(header), "".join(following)
    return len(following) > 1 and not any(all(x in line for line in lines) for x in _DELIMITERS)


def _evenness(text: str, delimiter: str) -> int:
    """Count the rows that a delimiter splits alike."""
    rows = leading_rows(text_rows(text, delimiter, strict=False))
    sizes = Counter(len(cells) for _, cells in rows if len(cells) > 1 and not is_comment(cells))
    return max(sizes.values(), default=0)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    return enumerate((line[0].rstrip("\r\n") for line in _LINE.finditer(text)), 1)


def _lines(text: str) -> Iterator[str]:
    """A lone quote in a comment opens no cell."""
    is_above = True
    for match in _LINE.finditer(text):
        line = match[0]
        is_above = is_above and (line.startswith("#") or not line.strip())
        yield line.replace('"', "") if is_above and line.count('"') % 2 else line


def text_rows(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    reader = csv.reader(
        _lines(text),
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
    """A quoted cell may span lines, but not lines that look like its row: those would be lost."""
    for position, cell in enumerate(cells):
        for line in cell.splitlines()[1:]:
            parts = [part.strip(' "') for part in (line.split(delimiter) if delimiter else [line])]
            pairs = list(zip(cells[:position], parts, strict=False))
            are_values = [is_value(part) for own, part in pairs if is_value(own)]
            looks_alike = any(are_values) if are_values else any(map(is_value, parts))
            if len(parts) >= len(cells) and looks_alike:
                raise FileError(f"row {number}: a quote is left open, and hides the next rows.")
