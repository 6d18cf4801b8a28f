"""What calamine leaves out of an xlsx sheet: its errors, and its formulas without a result.

They are found by searching the XML, which costs little where there are none.
"""

import html
import io
import posixpath
import re
from collections.abc import Iterator

from .areas import Area, Contents

_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_REFERENCE = re.compile(rb"\$?([A-Za-z]+)\$?(\d+)")
# A writer that cannot calculate asks the next program to.
_STALE = re.compile(rb"fullCalcOnLoad=.(1|true)|calcOnSave=.(0|false)")


class XlsxScan:
    def __init__(self, content: bytes, title: str) -> None:
        import zipfile

        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {name.casefold(): name for name in archive.namelist()}
            book, links = (
                archive.read(members[name])
                for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
            )
            link = next(x["id"] for x in _elements(book, b"sheet") if x["name"] == title)
            target = next(
                x["Target"] for x in _elements(links, b"Relationship") if x["Id"] == link
            )
            xml = archive.read(
                members[posixpath.normpath(posixpath.join("/xl", target))[1:].casefold()]
            )
        self.is_stale = bool(_STALE.search(book))
        if root := re.search(rb"<(\w+:)worksheet", xml[:2000]):
            xml = xml.replace(b"<" + root[1], b"<").replace(b"</" + root[1], b"</")
        self.xml = xml

    def most_cells(self) -> int:
        """Bound the cells from A1 to the last one, all of which calamine makes room for."""
        last = self.xml.rfind(b"<c ")
        cell = _attributes(self.xml[last : self.xml.find(b">", last)]) if last >= 0 else {}
        if "r" not in cell:
            return 0
        height = _area(cell["r"]).rows.stop
        if height < 1000:  # which would fit with every column
            return 0
        far = set(re.findall(rb'r="([A-Z][A-Z]+)\d', self.xml)) or {b"A"}
        return height * max(map(_column_number, far))

    def complete(self, rows: list[list[object]]) -> Contents:
        """Write the errors into the rows, and find the merges and the formulas in doubt."""
        found, zeros, calculated = Contents(rows, [], [], []), [], set()
        end = self.xml.rfind(b"</sheetData>")
        found.merged.extend(
            _area(x["ref"]) for x in _elements(self.xml[max(end, 0) :], b"mergeCell")
        )
        for tag, inside in self._special_cells():
            cell = _attributes(tag)
            area, result = _area(cell["r"]), re.search(rb"<v\b[^>]*>([^<]+)|<is\b", inside)
            formula = re.match(rb"\s*<f\b([^>]*)>([^<]*)", inside)
            if cell.get("t") == "e":
                _write(rows, area, result[1].decode() if result else "#VALUE!")
            elif formula and cell.get("t") != "str":
                spill = _attributes(formula[1])
                whole = (
                    _area(spill["ref"]) if spill.get("t") == "array" and "ref" in spill else area
                )
                if not result:
                    _write(rows, area, "=" + html.unescape(formula[2].decode()))
                    found.uncalculated.append(whole)
                elif self.is_stale and result[1] in (b"0", b"0.0") and cell.get("t") != "b":
                    zeros.append(whole)
                else:
                    calculated.add(area.columns.start)
        # XlsxWriter saves 0 unless it is given a result. Beside other results, a 0 may be one.
        for area in zeros:
            (found.doubtful if area.columns.start in calculated else found.uncalculated).append(
                area
            )
        return found

    def _special_cells(self) -> Iterator[tuple[bytes, bytes]]:
        """Yield the attributes and the content of each cell with a formula or an error."""
        xml = self.xml
        if not (b"<f" in xml or b't="e"' in xml or b"t='e'" in xml):
            return
        if re.search(rb"<c(?![^>]*\br=)[ >/]", xml):
            xml = _with_references(xml)
        for cell in re.finditer(
            rb"""<c (?=[^>]*(?:t=["']e["']|>\s*<f))([^>]*)(?<!/)>(.*?)</c>""", xml, re.DOTALL
        ):
            yield cell[1], cell[2]


def _with_references(xml: bytes) -> bytes:
    """Name each cell's place, which a writer may leave out if it is the next."""
    row = column = 0

    def named(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = _attributes(tag[2]).get("r")
        if tag[1] == b"row":
            row, column = int(given or row + 1), 0
            return tag[0]
        column = _area(given).columns.stop if given else column + 1
        return (
            tag[0]
            if given
            else b'<c r="%s%d"%s>' % (column_name(column - 1).encode(), row, tag[2])
        )

    return re.sub(rb"<(row|c)\b([^>]*)>", named, xml)


def column_name(position: int) -> str:
    rest, letter = divmod(position, 26)
    return (column_name(rest - 1) if rest else "") + chr(ord("A") + letter)


def _column_number(letters: bytes) -> int:
    return sum(26**i * (letter - ord("A") + 1) for i, letter in enumerate(letters.upper()[::-1]))


def _area(name: str) -> Area:
    corners = [(int(row), _column_number(x)) for x, row in _REFERENCE.findall(name.encode())]
    (top, left), (bottom, right) = corners[0], corners[-1]
    return Area(range(top - 1, bottom), range(left - 1, right))


def _write(rows: list[list[object]], area: Area, text: str) -> None:
    rows.extend([] for _ in range(area.rows.stop - len(rows)))
    row = rows[area.rows.start]
    row += [""] * (area.columns.stop - len(row))
    row[area.columns.start] = text


def _elements(xml: bytes, name: bytes) -> Iterator[dict[str, str]]:
    tags = re.findall(rb"""<(?:\w+:)?%s\s((?:[^>"']|"[^"]*"|'[^']*')*)>""" % name, xml)
    return map(_attributes, tags)


def _attributes(tag: bytes) -> dict[str, str]:
    return {
        name.decode().rpartition(":")[2]: html.unescape((double or single).decode())
        for name, double, single in _ATTRIBUTE.findall(tag)
    }
