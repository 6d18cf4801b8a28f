"""Workbooks, Parquet and the two ways through text give the same data."""

import datetime
import gzip
import io
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support.samples import quick

import shapehaz as sh
from shapehaz._files.sources import TextTable


def xlsx(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def xls(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value, *[dated] * isinstance(value, datetime.date))
    book.save(content)
    return content.getvalue()


def ods(rows):
    def cell(value):
        if isinstance(value, str):
            kind = 'office:value-type="string"'
            return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"
        kind = "date" if isinstance(value, datetime.date) else "float"
        name = "date-value" if kind == "date" else "value"
        return f'<table:table-cell office:value-type="{kind}" office:{name}="{value}"/>'

    table = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in rows)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            '<office:document-content><office:spreadsheet><table:table table:name="data">'
            f"{table}</table:table></office:spreadsheet></office:document-content>",
        )
    return content.getvalue()


def parquet(rows):
    content = io.BytesIO()
    pq.write_table(pa.table({name: cells for name, *cells in zip(*rows, strict=True)}), content)
    return content.getvalue()


def read(content, **options):
    return sh.read_lifetimes(io.BytesIO(content), **options)


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_typed_numbers_stay_themselves_beside_text(write):
    assert_array_equal(read(write([["time"], [1.125], ["4,5"], [1e-7]])).time, [1.125, 4.5, 1e-7])


@pytest.mark.parametrize("write", [xlsx, xls, ods, parquet])
def test_typed_dates_and_groups(write):
    day = datetime.date
    rows = [["a", "b", "lot"], [day(2021, 1, 2), day(2021, 2, 1), 7.0]]
    assert read(write(rows), start="a", end="b", by="lot")["7"].time == [30]


def test_parquet_keeps_every_digit_and_names_a_missing_row():
    time = np.random.default_rng(0).lognormal(0, 30, 500)
    rows = [["time", "event"], *zip(time.tolist(), (time < 1).tolist(), strict=True)]
    data = read(parquet(rows))
    assert_array_equal([data.time, data.event], [time, time < 1])
    with pytest.raises(ValueError, match="row 2, column 'time': the value is missing"):
        read(parquet([["time"], [1.0], [None]]))


def test_a_formula_that_gives_an_empty_string_is_an_empty_cell():
    content = io.BytesIO()
    written = zipfile.ZipFile(io.BytesIO(xlsx([["left", "right"], [1, '=IF(A2>0,"",2)'], [0, 2]])))
    with written, zipfile.ZipFile(content, "w") as calculated:
        for name in written.namelist():
            calculated.writestr(
                name, re.sub(b'<c r="B2"', b'<c r="B2" t="str"', written.read(name))
            )
    assert_array_equal(read(content.getvalue()).right, [np.inf, 2])


def test_gzip_paths_and_a_missing_file(tmp_path):
    (tmp_path / "in.csv.gz").write_bytes(gzip.compress(b"time\n3\n"))
    assert sh.read_lifetimes(tmp_path / "in.csv.gz").time == [3]
    with pytest.raises(FileNotFoundError):
        sh.read_lifetimes(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    "text",
    [
        "dose  time  event\n   5   4.5      1\n       7.0      0\n",
        '"time" "event"\n"7" 4.5 1\n"12" 7 0\n',
        "time event\n1 4.5 1\n2 7 0\n",
        "# time event\n4.5 1\n7 0\n",
        "site       time event\nNew York    4.5     1\nRome        7       0\n",
    ],
)
@pytest.mark.filterwarnings("ignore:each row counts as one")
def test_spaces_do_not_shift_the_columns(text):
    data = read(text.encode())
    assert_array_equal([data.time, data.event], [[4.5, 7], [1, 0]])


CELLS = st.sampled_from(
    [*("1", "0", "2.5", "-1", "1e3", "1e", ".", "1.2.3", "+4", "5+", "", " ", "\t", "NA", "x"),
     *('"3"', '" 1 "', '"1,5"', '"a""b"', '"2" ', '"', "\u00a0", "\u00a07", "1e999", "\x0c")]
)  # fmt: skip


@settings(quick, max_examples=400)
@given(
    rows=st.lists(st.lists(st.one_of(st.just("1"), CELLS), max_size=3), max_size=4),
    delimiter=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_the_quick_pass_agrees_with_the_csv_module(rows, delimiter, ending):
    content = ending.join(map(delimiter.join, [["time", "event"], ["1", "1"], *rows])).encode()

    def outcome():
        try:
            data = read(content)
        except ValueError as error:
            return str(error)
        return data.left.tolist(), data.right.tolist()

    quickly = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TextTable, "_plain_columns", lambda *_: None)
        assert outcome() == quickly


def test_the_demo_and_plain_text_need_no_other_library():
    program = (
        "import io, sys, shapehaz; from shapehaz._cli import main\n"
        "main(['fit', '--example', 'aircraft']); shapehaz.read_lifetimes(io.StringIO('1\\n2'))\n"
        "print(sorted({'scipy', 'joblib', 'pandas', 'pyarrow', 'openpyxl'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-P", "-c", program], text=True).endswith(
        "[]\n"
    )


@pytest.mark.filterwarnings("ignore:every row counts as a failure")
def test_parquet_with_a_column_that_python_cannot_hold():
    content, last = io.BytesIO(), pa.array([253402300799], pa.timestamp("s", "Europe/Berlin"))
    pq.write_table(pa.table({"time": [3], "valid": last, "parts": [[1, 2]]}), content)
    assert read(content.getvalue()).time == [3]


def test_parquet_keeps_its_categories_and_nan_is_no_group():
    content, dose = io.BytesIO(), pa.array(["3", "1", "2"]).dictionary_encode()
    pq.write_table(
        pa.table({"time": [1, 2, 3], "event": [1, 1, 1], "dose": dose, "lot": [1, np.nan, 1]}),
        content,
    )
    assert read(content.getvalue(), covariates="dose")[1]["dose"].tolist() == ["3", "1", "2"]
    with pytest.raises(ValueError, match="row 2, column 'lot': the group is missing"):
        read(content.getvalue(), by="lot")


def test_a_group_with_a_stray_stop_is_mentioned():
    with pytest.warns(sh.DataWarning, match="groups differ only"):
        assert list(read(b"time,g\n1,old\n2,old.", by="g")) == ["old", "old."]
