"""What a spreadsheet shows is what is read, or else the cell is refused."""

import datetime
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from numpy.testing import assert_array_equal

import shapehaz as sh

pytestmark = pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")

# Each writer takes sheets by title, merges as (top, bottom, left, right), and hidden titles.


def xlsx(sheets, merged=(), hidden=(), state="veryHidden"):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = state if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for top, bottom, left, right in merged:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(content)
    return content.getvalue()


def xls(sheets, merged=(), hidden=()):
    book, content = xlwt.Workbook(), io.BytesIO()
    dated = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        sheet.visibility = 2 * (title in hidden)
        sheet.merged_ranges.extend(merged)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                if value == "#REF!":
                    sheet.row(i).set_cell_error(j, value)
                elif value is not None:
                    sheet.write(i, j, value, *[dated] * isinstance(value, datetime.date))
    book.save(content)
    return content.getvalue()


def ods(sheets, merged=(), hidden=()):
    spans = {
        (top, left): f'table:number-rows-spanned="{bottom - top + 1}" '
        f'table:number-columns-spanned="{right - left + 1}"'
        for top, bottom, left, right in merged
    }

    def cell(i, j, value):
        start = f"<table:table-cell {spans.get((i, j), '')}"
        if value is None:
            return "<table:covered-table-cell/>" if merged else f"{start}/>"
        if not isinstance(value, str):
            kind, name = ("date", "date-") if isinstance(value, datetime.date) else ("float", "")
            return f'{start} office:value-type="{kind}" office:{name}value="{value}"/>'
        if value.startswith("="):
            return f'{start} table:formula="of:{value}"/>'
        error = 'office:string-value="" calcext:value-type="error"' * value.startswith("#")
        text = f"<text:p>{value}</text:p>"
        return f'{start} office:value-type="string" {error}>{text}</table:table-cell>'

    def table(title, rows):
        lines = ("".join(cell(i, j, x) for j, x in enumerate(row)) for i, row in enumerate(rows))
        body = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
        style = ' table:style-name="hidden"' * (title in hidden)
        return f'<table:table table:name="{title}"{style}>{body}</table:table>'

    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            '<office:document-content><style:style style:name="hidden" style:family="table">'
            '<style:table-properties table:display="false"/></style:style><office:spreadsheet>'
            + "".join(map(table, sheets, sheets.values()))
            + "</office:spreadsheet></office:document-content>",
        )
    return content.getvalue()


def csv(sheets):
    (rows,) = sheets.values()
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def xlsxwriter_book(sheets, fill=None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(*sheets.values()):
            sheet.write_row(i, 0, row)
        if fill:
            fill(book, sheet)
    return content.getvalue()


def read(content, **options):
    return sh.read_lifetimes(io.BytesIO(content), **options)


def day(number):
    return datetime.date(2021, 1, number)


each_format = pytest.mark.parametrize("write", [xlsx, xls, ods])
ROLES = [
    {"time": "x"},
    {"event": "x"},
    {"event": "x", "censored_value": "1"},
    {"event": "x", "event_value": "1"},
    {"entry": "x"},
    {"weight": "x"},
    {"left": "time", "right": "x"},
    {"by": "x"},
    {"time": "time", "by": ["time", "x"], "drop_missing": True},
    {"covariates": "x"},
    {"covariates": "x", "categorical": "x"},
]


@pytest.mark.parametrize("write", [xlsx, xlsxwriter_book, ods])
@pytest.mark.parametrize("options", ROLES, ids=str)
def test_a_formula_that_was_never_calculated_is_refused(write, options):
    content = write({"a": [["time", "x"], [1, 1], [1, "=A3+1"]]})
    with pytest.raises(ValueError, match="row 3, column 'x': a formula was never calculated"):
        read(content, **options)
    assert_array_equal(read(content).time, [1, 1])


@pytest.mark.parametrize(
    "fill",
    [
        lambda _, sheet: sheet.write_array_formula("B2:C3", "{=A2:A3*{1,0}}"),
        lambda book, sheet: sheet.write("C2", "=A2", book.add_format({"num_format": "d/m/yy"})),
        lambda book, sheet: (book.set_calc_mode("manual"), sheet.write("C2", "=A2")),
    ],
)
def test_other_formulas_that_xlsxwriter_saves_as_zero(fill):
    with pytest.raises(ValueError, match="never calculated"):
        read(xlsxwriter_book({"a": [["time", "x", "event"], [1], [2]]}, fill))


def test_a_calculated_zero_is_read():
    def fill(_, sheet):
        sheet.write_formula("B2", "=A2-1", value=0)
        sheet.write_formula("B3", "=A3-1", value=1)

    with pytest.warns(sh.DataWarning, match=r"may never have been calculated, in 1 row \(2\)"):
        data = read(xlsxwriter_book({"a": [["time", "event"], [1], [2]]}, fill))
    assert_array_equal(data.event, [0, 1])

    def as_if_saved_by_excel(book, _):
        book.calc_on_load = False

    content = xlsxwriter_book({"a": [["time", "event"], [1, 1], [2, "=0"]]}, as_if_saved_by_excel)
    assert_array_equal(read(content).event, [1, 0])


@pytest.mark.parametrize("write", [xlsx, ods, csv])
@pytest.mark.parametrize("options", ROLES, ids=str)
def test_an_error_is_refused_in_each_role(write, options):
    with pytest.raises(ValueError, match="row 3, column 'x': '#REF!'"):
        read(write({"a": [["time", "x"], [1, 1], [1, "#REF!"]]}), **options)


@pytest.mark.parametrize(
    "error",
    [
        "#DIV/0!",
        "#NAME?",
        "#VALUE!",
        "#NUM!",
        "#NULL!",
        "#SPILL!",
        "#BEZUG!",
        "#¡REF!",
        "Err:502",
        "####",
    ],
)
def test_each_error_in_text(error):
    with pytest.raises(ValueError, match="spreadsheet's error"):
        read(f"time,g\n1,a\n2,{error}".encode(), by="g")
    with pytest.raises(ValueError, match="row 1"):
        read(f"{error}\n1\n2".encode())


def test_what_is_no_error():
    assert list(read(b"time,g\n1,#1\n2,#A\n3,NA", by="g")) == ["#1", "#A", "NA"]
    data = read(b"time,g\n1,#REF!\n2,leak", event="g", censored_value="#REF!")
    assert_array_equal(data.event, [0, 1])


def test_not_available_is_missing():
    for options in ({"by": "g"}, {"covariates": "g"}, {"event": "g", "censored_value": "a"}):
        with pytest.raises(ValueError, match=r"row 3.*missing"):
            read(b"time,g\n1,a\n2,#N/A", **options)
    with pytest.warns(sh.DataWarning, match="'#N/A' in column 'right' is read as an open end"):
        assert not read(b"left,right\n1,#N/A").event[0]


@pytest.mark.parametrize("options", [o for o in ROLES if "drop_missing" not in o], ids=str)
def test_an_error_in_xls_is_refused_or_announced(options):
    content = xls({"a": [["time", "x"], [1, 1], [1, "#REF!"]]})
    is_read = "right" in options or "event_value" in options
    expect = pytest.warns if is_read else pytest.raises
    with expect(sh.DataWarning if is_read else ValueError, match="reads as empty|missing"):
        read(content, **options)


@each_format
def test_a_merged_date_ends_each_of_its_rows(write):
    rows = [["a", "b"], [day(1), day(11)], [day(2), None], [day(3), None], [day(4), None]]
    with pytest.warns(sh.DataWarning, match=r"'b' is merged .* 2 rows \(3, 4\)"):
        data = read(write({"a": rows}, [(1, 3, 1, 1)]), start="a", end="b", until=day(31))
    assert_array_equal([data.time, data.event], [[10, 9, 8, 27], [1, 1, 1, 0]])


@each_format
def test_merged_groups_events_and_titles(write):
    rows = [["Pumps"], ["g", "Life", "event"], [None, "time", None]]
    rows += [["a", 1, 1], [None, 2, None], ["b", 3, 0]]
    merged = [(0, 0, 0, 2), (1, 2, 0, 0), (1, 2, 2, 2), (3, 4, 0, 0), (3, 4, 2, 2)]
    found = read(write({"a": rows}, merged), by="g")
    assert {g: data.event.tolist() for g, data in found.items()} == {"a": [1, 1], "b": [0]}


@each_format
@pytest.mark.parametrize(
    ("rows", "merge", "message"),
    [
        ([["time", "weight"], [1, 5], [2, None]], (1, 2, 1, 1), "a count is merged"),
        ([["left", "right"], [1, 5], [2, None]], (2, 2, 0, 1), "merged across columns"),
        ([["time", "note"], [1, "a"], [None, "b"]], (1, 2, 0, 0), "one subject or several"),
    ],
)
def test_a_merge_with_two_meanings_is_refused(write, rows, merge, message):
    with pytest.raises(ValueError, match=f"row 3.*{message}"):
        read(write({"a": rows}, [merge]))


@pytest.mark.parametrize("write", [xlsx, lambda *a, **k: xlsx(*a, **k, state="hidden"), xls, ods])
def test_a_hidden_sheet_is_not_chosen_over_a_visible_one(write):
    old = {"old": [["time"], [99]]}
    content = write(old | {"new": [["time"], [1]]}, hidden=["old"])
    with pytest.warns(sh.DataWarning, match="not the hidden 'old'"):
        assert read(content).time == [1]
    assert read(content, sheet="old").time == [99]
    with pytest.raises(ValueError, match=r"'old' \(hidden\), 'new'"):
        read(write(old | {"new": [["hours"], [1]]}, hidden=["old"]))
    with pytest.warns(sh.DataWarning, match="hidden sheet 'old' is read"):
        assert read(write(old | {"new": []}, hidden=["old"])).time == [99]
