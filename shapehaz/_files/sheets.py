"""What each format of workbook says about its sheets. Rows and columns count from 0."""

import datetime
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from .._util.optional import import_extra

# A result of 0, as it reads in the formats of a number, a date and a duration.
_ZEROS = (0, datetime.time(), datetime.timedelta())


class Area(NamedTuple):
    rows: range
    columns: range

    @classmethod
    def at(cls, row: int, column: int, height: int = 1, width: int = 1) -> "Area":
        return cls(range(row, row + height), range(column, column + width))


class Contents(NamedTuple):
    rows: list[list[Any]]
    merged: list[Area]
    uncalculated: list[Area]  # formulas whose results the file does not hold
    doubtful: Sequence[Area] = ()  # formulas whose result of 0 may stand for none


class Sheet(NamedTuple):
    is_hidden: bool
    preview: Callable[[], Iterable[Sequence[Any]]]  # rows that are quick to begin
    contents: Callable[[], Contents]


def open_sheets(content: bytes, kind: str) -> dict[str, Sheet]:
    return _xlsx_sheets(content) if kind == "xlsx" else _other_sheets(content, kind)


def _xlsx_sheets(content: bytes) -> dict[str, Sheet]:
    # Only openpyxl tells an empty cell from an error, and from a formula without a result.
    openpyxl = import_extra("openpyxl", "excel")
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions
        results, formulas = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=as_values)
            for as_values in (True, False)
        )
    for sheet in (*results.worksheets, *formulas.worksheets):
        sheet.reset_dimensions()  # some writers declare a wrong size
    # A writer that cannot calculate asks the next program to. openpyxl takes that for granted.
    settings = _members(content, r".*workbook\d*\.xml")
    is_stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)|calcOnSave=.(0|false)", settings))
    return {
        sheet.title: Sheet(
            sheet.sheet_state != "visible",
            partial(_xlsx_preview, sheet, formulas[sheet.title]),
            partial(_xlsx_contents, sheet, formulas[sheet.title], is_stale),
        )
        for sheet in results.worksheets
    }


def _xlsx_preview(results: Any, formulas: Any) -> Iterator[list[Any]]:
    for cells, written in zip(results.rows, formulas.rows, strict=True):
        yield list(map(_shown, cells, written))


def _shown(result: Any, written: Any) -> Any:
    return _formula(written) if _lacks_result(result) else result.value


def _lacks_result(cell: Any) -> bool:
    return cell.value is None and cell.data_type != "str"


def _formula(cell: Any) -> Any:
    return getattr(cell.value, "text", cell.value)


def _xlsx_contents(results: Any, formulas: Any, is_stale: bool) -> Contents:
    rows, uncalculated, zeros, calculated = [], [], [], set()
    for i, (cells, written) in enumerate(zip(results.rows, formulas.rows, strict=True)):
        rows.append(list(map(_shown, cells, written)))
        for j, (cell, formula) in enumerate(zip(cells, written, strict=True)):
            if formula.data_type != "f":
                continue
            spill = getattr(formula.value, "ref", None)
            area = _area(spill) if spill else Area.at(i, j)
            if _lacks_result(cell):
                uncalculated.append(area)
            elif is_stale and cell.value in _ZEROS and cell.value is not False:
                zeros.append(area)
            else:
                calculated.add(j)
    # XlsxWriter saves 0 unless it is given a result. Beside other results, a 0 may be one.
    uncalculated += [area for area in zeros if area.columns.start not in calculated]
    doubtful = [area for area in zeros if area.columns.start in calculated]
    with results._get_source() as source:  # a sheet that is only read does not keep its merges
        merged = re.findall(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=.([\w:$]+)", source.read())
    return Contents(rows, [_area(name.decode()) for name in merged], uncalculated, doubtful)


def _area(name: str) -> Area:
    left, top, right, bottom = import_extra("openpyxl.utils", "excel").range_boundaries(name)
    return Area(range(top - 1, bottom), range(left - 1, right))


def _other_sheets(content: bytes, kind: str) -> dict[str, Sheet]:
    calamine = import_extra("python_calamine", "excel", "python-calamine")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(title: str) -> list[list[Any]]:
        return list(book.get_sheet_by_name(title).to_python(skip_empty_area=False))

    def contents(title: str) -> Contents:
        if kind == "ods":
            return _OdsScan(title, rows(title)).run(_members(content, r"content\.xml"))
        corners = book.get_sheet_by_name(title).merged_cell_ranges or []
        merged = [Area(range(a[0], b[0] + 1), range(a[1], b[1] + 1)) for a, b in corners]
        return Contents(rows(title), merged, [])

    return {
        sheet.name: Sheet(
            sheet.visible != calamine.SheetVisibleEnum.Visible,
            partial(rows, sheet.name),
            partial(contents, sheet.name),
        )
        for sheet in book.sheets_metadata
    }


class _OdsScan:
    """Add what calamine leaves out of a sheet: merges, errors and formulas without a result."""

    def __init__(self, title: str, rows: list[list[Any]]) -> None:
        self.title, self.found = title, Contents(rows, [], [])
        self.is_inside = self.is_blank_formula = False
        self.rows = self.columns = range(0)  # of the element in hand, which may be repeated
        self.error: list[str] | None = None  # the text so far of a cell that holds an error

    def run(self, document: bytes) -> Contents:
        from xml.parsers import expat

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.Parse(document, True)
        return self.found

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        def count(name: str) -> int:
            return int(attributes.get(f"table:number-{name}", 1))

        if tag == "text:p":  # which even an empty result has
            self.is_blank_formula = False
        elif tag == "table:table":
            self.is_inside = attributes.get("table:name") == self.title
        elif self.is_inside and tag == "table:table-row":
            self.rows = range(self.rows.stop, self.rows.stop + count("rows-repeated"))
            self.columns = range(0)
        elif self.is_inside and tag in ("table:table-cell", "table:covered-table-cell"):
            self.columns = range(self.columns.stop, self.columns.stop + count("columns-repeated"))
            span = count("rows-spanned"), count("columns-spanned")
            if span != (1, 1):
                self.found.merged.extend(Area.at(i, self.columns.start, *span) for i in self.rows)
            if attributes.get("calcext:value-type") == "error":
                self.error = []
            elif "table:formula" in attributes and "office:value-type" not in attributes:
                self.is_blank_formula = True

    def _text(self, text: str) -> None:
        if self.error is not None:
            self.error.append(text)

    def _end(self, tag: str) -> None:
        if self.is_blank_formula and tag.endswith("table-cell"):
            self.found.uncalculated.append(Area(self.rows, self.columns))
            self.is_blank_formula = False
        elif self.error is not None and tag.endswith("table-cell"):
            text, self.error = "".join(self.error).strip() or "#VALUE!", None
            for row in self.found.rows[self.rows.start : self.rows.stop]:
                row[self.columns.start : self.columns.stop] = [text] * len(self.columns)


def _members(content: bytes, pattern: str) -> bytes:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(archive.read(n) for n in archive.namelist() if re.fullmatch(pattern, n))
