"""The rows of a spreadsheet. Its numbers stay numbers, and its dates become ISO dates."""

import datetime
import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any

from .._util.optional import import_extra
from .column import TypedNumber
from .errors import FileError, quoted
from .request import Request
from .table import LEADING_ROWS, Row

Sheets = Mapping[str, Callable[[], Iterable[Iterable[Any]]]]


def workbook_rows(content: bytes, is_xlsx: bool, request: Request) -> Iterator[Row]:
    try:
        sheets = _xlsx_sheets(content) if is_xlsx else _other_sheets(content)
        for number, values in enumerate(sheets[_choose(sheets, request)](), 1):
            yield number, list(map(_cell, values))
    except (FileError, ImportError):
        raise
    except Exception as error:  # a damaged archive can fail in any of its parsers
        raise FileError(
            "the file is not a readable xlsx, xls or ods workbook. If it has a password, save it "
            "without one."
        ) from error


def _choose(sheets: Sheets, request: Request) -> str:
    def cells(title: str) -> Iterator[list[str]]:
        return (list(map(_cell, values)) for values in sheets[title]())

    filled = [title for title in sheets if any(map(any, cells(title)))]
    headed = [t for t in filled if any(map(request.is_header, islice(cells(t), LEADING_ROWS)))]
    if request.sheet is None and len(headed or filled) == 1:
        return (headed or filled)[0]
    if request.sheet is None or request.sheet not in filled:
        choices = ", ".join(map(quoted, filled)) or "none"
        raise FileError(f"choose a worksheet with --sheet. Those with data are: {choices}.")
    return request.sheet


def _xlsx_sheets(content: bytes) -> Sheets:
    # Only openpyxl tells an empty cell from an error, and from a formula without a result.
    openpyxl = import_extra("openpyxl", "excel")
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions
        results, formulas = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=as_values)
            for as_values in (True, False)
        )
    for sheet in (*results.worksheets, *formulas.worksheets):
        sheet.reset_dimensions()  # some writers declare a wrong size

    def rows(title: str) -> Iterator[list[Any]]:
        for cells, written in zip(results[title].rows, formulas[title].values, strict=True):
            yield [
                formula if cell.value is None and cell.data_type != "str" else cell.value
                for cell, formula in zip(cells, written, strict=True)
            ]

    return {sheet.title: partial(rows, sheet.title) for sheet in results.worksheets}


def _other_sheets(content: bytes) -> Sheets:
    calamine = import_extra("python_calamine", "excel", "python-calamine")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        title: partial(book.get_sheet_by_name(title).to_python, skip_empty_area=False)
        for title in book.sheet_names
    }


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return TypedNumber(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)
