"""The sheets of a workbook, which calamine reads."""

import inspect
import io
import re
from typing import Any

from .._util.optional import import_extra
from .._util.progress import count_step
from .areas import Area, Contents
from .errors import too_large
from .xlsx_scan import XlsxScan


class Sheets:
    def __init__(self, content: bytes, kind: str, most_bytes: int) -> None:
        calamine = import_extra("python_calamine", "excel", "python-calamine")
        self.content, self.kind, self.most_bytes = content, kind, most_bytes
        self.book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.is_hidden: dict[str, bool] = {
            sheet.name: sheet.visible != calamine.SheetVisibleEnum.Visible
            for sheet in self.book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def contents(self, title: str) -> Contents:
        if self.kind == "xlsx":
            scan = XlsxScan(self.content, title)
            self._check_size(scan.most_cells())
            count_step()
            return scan.complete(self._rows(self._sheet(title)))
        sheet = self._sheet(title)
        if self.kind == "ods":
            return _OdsScan(title, self._rows(sheet)).run(_members(self.content, r"content\.xml"))
        corners = sheet.merged_cell_ranges or []
        merged = [Area(range(a[0], b[0] + 1), range(a[1], b[1] + 1)) for a, b in corners]
        return Contents(self._rows(sheet), merged, [], [])

    def _sheet(self, title: str) -> Any:
        load = self.book.get_sheet_by_name
        if "load_merged_cells" not in inspect.signature(load).parameters:  # old ones always do
            return load(title)
        return load(title, load_merged_cells=self.kind not in ("xlsx", "ods"))  # we scan those

    def _rows(self, sheet: Any) -> list[list[Any]]:
        count_step()
        if sheet.end is None:
            return []
        self._check_size((sheet.end[0] + 1) * (sheet.end[1] + 1))
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        return rows

    def _check_size(self, n_cells: int) -> None:
        if 16 * n_cells > self.most_bytes:
            raise too_large("the sheet, from A1 to its last cell,", self.most_bytes)


class _OdsScan:
    """Add what calamine leaves out of a sheet: merges, errors and formulas without a result."""

    def __init__(self, title: str, rows: list[list[Any]]) -> None:
        self.title, self.found = title, Contents(rows, [], [], [])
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
