"""What people and programs write above, beside, among and under a table's rows."""

import csv
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.reading import heard, read, rows_of
from support.samples import quick

from shapehaz._files.column import TextColumn

BODY = "3,1\n4,0\n5,1\n6,0\n"


def as_workbook(text):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(io.StringIO(text)):
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
    book.save(content)
    return content.getvalue()


def with_members_changed(content, change):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as out,
    ):
        for name in old.namelist():
            out.writestr(name, change(old.read(name)))
    return new.getvalue()


@pytest.mark.parametrize("write", [str, lambda text: text.replace(",", "\t"), as_workbook])
@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("time,event\nh,-\n" + BODY, "types or units"),
        (
            "id,time,event\nPatient,Survival time,Status\na,3,yes\nb,4,no\nc,5,yes\nd,6,no\n",
            "types",
        ),
        ("time,event\n-,-\n" + BODY, "types or units"),
        ("time,event\n[days],\n" + BODY, "types or units"),
        ("time,event\nDays lived,Whether it failed\nCDE_ID:5,CDE_ID:\n" + BODY, "2 rows (2, 3)"),
        ("#Time,Event\n#NUMBER,STRING\n#1,1\ntime,event\n" + BODY, ""),
        ("# a comment\n" * 150 + "time,event\n" + BODY, ""),
        ("# time,event\n" + BODY, ""),
        ("Time,hours\nSize,4\ntime,event\n" + BODY, ""),
        ("Report\ntime,event\n3,1\n4,0\nReport\ntime,event\n5,1\n6,0\n", "comes again"),
        ("time,event\n3,1\n4,0\n# second batch, later\n5,1\n6,0\n", "comments"),
        ("time,event\n" + BODY + "\nSource: the plant's log\nAll times in hours\n", "notes"),
        ("id,time,event\na,3,1\nb,4,0\nc,5,1\nd,6,0\nTotal,18,2\nMean,4,1\n```\n", "'Total'"),
        ("time,event,,\n3,1,,Failures\n4,0,,2\n5,1,,\n6,0,,\n,,,checked\n", ""),
        ("time,event\n3,1\n4,0,was sold\n5,1\n6,0\n", ""),
    ],
)
def test_rows_that_are_no_data(write, text, said):
    data, warnings = heard(write(text))
    assert rows_of(data) == [3, -4, 5, -6]
    assert said in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,event\n3x,1\n4,0\n", "'3x' is not a number"),
        ("time,event\nlost,Dead\n4,Alive\n5,Dead\n", "'lost' is not a number"),
        ("time,event\n3,1\nevent,time\n1,4\n", "'event' is not a number"),
        ("time,event\n3,1\n4,5,0\n5,1\n", "row 3, column 3: there are more cells"),
        ("name,time,event\nA,3,1\nB, C,4,0\n", "row 3, column 4: there are more cells"),
        ("time,event\n3,1\nLot B\ntime,event\n5,1\n", "'Lot B' is not a number"),
        ("time,event\n--,--\n4,0\n--,1\n", "row 4, column 'time': the value is missing"),
    ],
)
def test_rows_that_could_be_data_are_not_skipped(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("Pumps, second trial\nhours,failed\nh,bool\n3,1\n", "row 2: .* 'hours', 'failed'"),
        (
            "Unit,Start time,End time\nA,2021-01-01 10:00,2021-01-03 10:00\n",
            "'Unit', 'Start time'",
        ),
        ("id,what,months\na,time,NA\nb,Left,8\n", "row 1: .* 'id', 'what', 'months'"),
        ("Plant\nSize;2\nlot;Dauer;Ausfall\na;1,5;1\nb;2;0\n", "row 3: .* 'lot', 'Dauer'"),
    ],
)
def test_the_first_error_lists_the_true_header(text, header):
    with pytest.raises(ValueError, match=header):
        read(text)


def test_a_quote_in_a_comment_and_lines_in_a_cell():
    assert rows_of(read('# "5 inch,"pipes"\ntime,event\n' + BODY)) == [3, -4, 5, -6]
    text = 'note,time,event\n"Works\n12 High St, Town, UK",3,1\n"""x"", y",4,0\n'
    assert rows_of(read(text)) == [3, -4]


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml.replace(
            b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
        ).replace(
            b"schemas.openxmlformats.org/officeDocument/2006",
            b"purl.oclc.org/ooxml/officeDocument",
        ),
        lambda xml: re.sub(rb'(<c|<row) r="\w+"', rb"\1", xml),
        lambda xml: (
            re.sub(rb"(</?)(?=\w)", rb"\1x:", xml).replace(b"xmlns=", b"xmlns:x=")
            if b"<worksheet" in xml
            else xml
        ),
    ],
    ids=["strict", "no references", "prefixed"],
)
def test_other_dialects_of_xlsx(change):
    content = with_members_changed(as_workbook("time,event\n" + BODY), change)
    assert rows_of(read(content)) == [3, -4, 5, -6]
    for cell, fault in (("#REF!", "spreadsheet's error"), ("=A2", "never calculated")):
        with pytest.raises(ValueError, match=f"row 3, column 'event'.*{fault}"):
            read(with_members_changed(as_workbook(f"time,event\n3,1\n4,{cell}\n"), change))


def test_a_far_cell_does_not_fill_the_memory():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"], book.active["XFD1000000"] = "time", 3, "x"
    book.save(content := io.BytesIO())
    with pytest.raises(ValueError, match="larger than the limit"):
        read(content.getvalue())


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        ("10.5%|7 %|0|-2%", [10.5, 7, 0, -2]),
        ("$1,200.00|$15.50|30|($4.25)", [1200, 15.5, 30, -4.25]),
        ("1.200,50 €|15 €|-3,5 €|2 €", [1200.5, 15, -3.5, 2]),
        ("$1,200|$950", [1200, 950]),
        ("10%|0.2|30%|40%", None),
        ("$10|£20|$30|$40", None),
    ],
)
def test_amounts_are_numbers(cells, numbers):
    text = "time\tx\n" + "".join(f"1\t{cell}\n" for cell in cells.split("|"))
    if numbers is None:
        with pytest.raises(ValueError, match="column 'x'"):
            read(text, covariates="x")
    else:
        assert read(text, covariates="x")[1]["x"].tolist() == numbers


def test_labels_that_look_like_marks_or_amounts():
    text = "time,er,band\n1,+,<5%\n2,-,5-10%\n3,-,>10%\n"
    found = read(text, covariates=["er", "band"])[1]
    assert (found["er"].tolist(), found["band"].tolist()) == (
        ["+", "-", "-"],
        ["<5%", "5-10%", ">10%"],
    )
    assert list(read(text, by="er")) == ["+", "-"]


def test_a_dash_is_missing_unless_nothing_else_says_running():
    assert rows_of(read("time,event\n1,leak\n2,-\n", event_value="leak")) == [1, -2]
    with pytest.raises(ValueError, match=r"row 4.*missing"):
        read("time,event\n1,Dead\n2,Alive\n3,'--\n", event_value="Dead")


def test_a_band_cannot_start_at_infinity():
    with pytest.raises(ValueError, match="row 3, column 'time': 'inf' is no age"):
        read("time,d,e\n0,1,9\ninf,1,9\n", failed="d", exposure="e")


def test_times_with_their_unit():
    assert rows_of(read("time\n36 months\n1 month\n")) == [36, 1]
    with pytest.raises(ValueError, match="several units"):
        read("time\n36 months\n2 years\n")
    with pytest.raises(ValueError, match="not a number"):
        read("time\n36 months\n2\n")


@settings(quick, max_examples=100)
@given(st.lists(st.lists(st.sampled_from([*"0159+-.eE", "000", "123456789"])).map("".join)))
def test_numbers_are_rounded_as_python_rounds_them(cells):
    def number(cell):
        try:
            return float(cell) if abs(float(cell)) < np.inf else np.nan
        except ValueError:
            return np.nan

    found = TextColumn.of("x", np.arange(len(cells)), cells).plain_numbers(".")
    np.testing.assert_array_equal(found, list(map(number, cells)))


def test_long_digits_are_rounded_exactly():
    rng = np.random.default_rng(0)
    cells = [repr(x) for x in rng.lognormal(0, 4, 50_000).tolist()]
    # Halfway between two doubles, and beside it.
    cells += [f"{2**52 + i}.{tail}" for i in range(50) for tail in ("5", "49", "51", "50")]
    found = TextColumn.of("x", np.arange(len(cells)), cells).plain_numbers(".")
    assert found.tolist() == list(map(float, cells))
