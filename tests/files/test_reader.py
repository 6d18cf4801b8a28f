import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support.samples import quick

from shapehaz._files import sources
from shapehaz._files.errors import FileError
from shapehaz._files.request import Request
from shapehaz._files.samples import read_samples

CLEAN = "time,event,site\n1.5,1,Zürich\n1200.25,0,Zürich\n3,1,Bern\n"
TIMES, EVENTS = [1.5, 1200.25, 3], [1, 0, 1]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("reader") / "data"

    def read(content, names=None, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        notes = []
        samples = read_samples(str(path), Request(names or {}, **options), notes)
        for note in notes:
            warnings.warn(note, stacklevel=1)
        return samples[None].data if None in samples else samples

    return read


def workbook(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n,,\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " , ", "  ")),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Pump trial; failure time, in hours\n\n" + CLEAN,
        "Time\n" + CLEAN,
        '"Time","EVENT"\n"1.5", "yes"\n"1,200.25","No"\n"3e0","YES"',
        "time;event\n1,5;TRUE\n1.200,25;FALSE\n+3;true\n",
        "time;event\n1,5;1,0\n1\u00a0200,25;0,0\n3;1,0\n",
        ',time,event,note\n0,1.5,T,"two\nlines"\n1,1200.25,F\n2,3,T,\n',
        workbook(
            [
                ["Trial"],
                [],
                [None, "Time", "Event"],
                [None, 1.5, True],
                [None, "1200.25", 0],
                [None, 3, "yes"],
            ]
        ),
    ],
    ids=lambda _: "",
)
@pytest.mark.filterwarnings("ignore:each row counts as one")
def test_files_as_people_save_them(read, content):
    data = read(content)
    assert_array_equal([data.time, data.event], [TIMES, EVENTS])


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n1200.25\n3",
        "hours\n1.5\n1200.25\n3\n",
        "1,5\n1200,25\n3\n",
        "Trial, 2nd\nTime\n1,5\n1200,25\n3\n",
        "1.5,\n1200.25,\n3,\n",
    ],
)
@pytest.mark.filterwarnings("ignore:the file is read as one column")
def test_one_bare_column(read, content):
    assert_array_equal(read(content).time, TIMES)


def test_a_title_that_might_be_a_time_is_mentioned(read):
    with pytest.warns(UserWarning, match="row 1, 'about 12', is read as a title"):
        assert_array_equal(read("about 12\n\uff13\n").time, [3])
    with pytest.raises(FileError, match="row 1, column 'time': time must be finite"):
        read("inf\n3\n")


def test_the_only_sheet_with_a_header_is_taken(read):
    content = workbook([["Read me"], ["About the trial"]], [["Time"], [4]])
    assert_array_equal(read(content).time, [4])
    assert_array_equal(read(workbook([["time"], [1]], [["time"], [2]]), sheet="Sheet2").time, [2])


def test_a_stray_byte_does_not_garble_the_other_names(read):
    with pytest.raises(FileError, match="row 4: a byte is not UTF-8"):
        read(CLEAN.encode().replace(b"Bern", b"B\xe9rn"))


def test_code_pages(read):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert list(read(CLEAN.encode("cp1252"), by=("SITE",))) == ["Zürich", "Bern"]
    assert list(
        read(CLEAN.replace("Zürich", "Омск").encode("cp1251"), by=("site",), encoding="cp1251")
    ) == ["Омск", "Bern"]


def test_open_ends_and_named_columns(read):
    data = read(
        "from,to,n\n0,1,3\n1,,2\n2,Inf,1\nNA,4,5\n\u22121,5,1\n",
        {"left": "from", "right": "to", "weight": "n"},
    )
    assert_array_equal(
        [data.left, data.right, data.weights],
        [[0, 1, 2, -np.inf, -1], [1, np.inf, np.inf, 4, 5], [3, 2, 1, 5, 1]],
    )
    assert_array_equal(
        read("time,s\n1,2.0\n2,1\n", {"event": "s"}, event_value=("2",)).event, [1, 0]
    )
    assert_array_equal(read("time,event\n1,Dead\n2,alive\n", event_value=("dead",)).event, [1, 0])
    assert_array_equal(read("time;event\n1.234;1\n", decimal=",").time, [1234])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,event\n", "no rows"),
        ("time,event\n1,1\n\nx,0\n", "row 4, column 'time': 'x' is not a number"),
        ("time,event\n1_0,1\n", "'1_0' is not a number"),
        ("time,event\n1e999,1\n", "too large"),
        ("time,event\n,1\n", "row 2, column 'time': the value is missing"),
        ("time,event\n1\n", "row 2, column 'event': the event is missing"),
        ("time,event\n1,1\n2,2\n", "row 3, column 'event': '2' .* --event-value"),
        ("time,event\n1,F\n", "--event-value"),
        ("time,event\n1,5,1\n", "row 2, column 3: there are more cells"),
        ("time,event,\n1,5,1\n", "row 2, column 3: there are more cells"),
        ("time;event\n1.234;1\n", "row 2, column 'time': .* --decimal"),
        ("1,234\n5\n", "row 1, .* --decimal"),
        ("1,1\n5,0\n7,1\n", "row 1: .* header"),
        ("time;event\n1,5;1\n2.5;1\n", "decimal mark '.' of the other numbers"),
        ("time,Time\n1,2\n", "more than one column"),
        ("age,cause\n1,2\n", "row 1: no column is named 'time'.*'age', 'cause'"),
        ("time,status\n1,2\n", "column 'status': this may say which rows are censored"),
        ("time,left,right\n1,2,3\n", "both times and intervals"),
        ("left,right,event\n1,2,0\n", "row 2, column 'event': '0' has two different ends"),
        ("left,right\n1,2\n5,3\n", "row 3, column 'left': left must not be greater than right"),
        ("time,weight\n1,-2\n", "row 2, column 'weight': .* negative"),
        ('time,event,note\n1,1,"open\n2,0,x\n3,1,y\n', "row 2: a quote is left open"),
        ("1O\n2\n3\n", "row 1, column 'time': '1O' is not a number"),
        ("NA\n2\n3\n", "row 1, column 'time': the value is missing"),
        ("time\n\x1b[2J\n", r"'\\x1b\[2J' is not a number"),
        (b"\x89PNG\0\0\1\2\3\4\5\6", "not text"),
        (b"\xd0\xcf\x11\xe0", "not a readable xlsx, xls or ods"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (workbook([["time"], [1]], [["time"], [2]]), "--sheet.*'Sheet1', 'Sheet2'"),
        (
            workbook([["left", "right"], [1, "=A2+1"]]),
            "row 2, column 'right': a formula was never calculated",
        ),
    ],
    ids=lambda _: "",
)
@pytest.mark.filterwarnings("ignore:the file is not UTF-8")
def test_what_is_ambiguous_names_its_place(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


def test_columns_that_may_matter_are_mentioned(read):
    with pytest.warns(UserWarning, match="'Count' is not used"):
        read("time,event,Count\n1,1,5\n")
    with pytest.warns(UserWarning, match="every row counts as a failure"):
        read("time,ok\n1,0\n")


def test_size_limit(read, monkeypatch):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 5000)
    monkeypatch.setattr(sources, "MOST_BYTES", 1000)
    for oversized in ("1\n" * 501, content.getvalue()):
        with pytest.raises(FileError, match="larger than the limit"):
            read(oversized)


PIECES = [
    *'0123456789,;.\t "\r\n-e\0',
    "time",
    "event",
    "left",
    "right",
    "weight",
    "inf",
    "yes",
    "\ufeff",
    "sep=",
]
FILES = st.one_of(
    st.binary(max_size=60), st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("count", [400, pytest.param(50_000, marks=pytest.mark.slow)])
def test_any_bytes_give_data_or_one_line(read, count):
    @settings(quick, max_examples=count)
    @given(
        start=st.sampled_from(["", "time,event\n", "left;right;weight\n", "time\n"]), content=FILES
    )
    def check(start, content):
        try:
            outcome = repr(
                read(start.encode() + (content.encode() if isinstance(content, str) else content))
            )
        except (FileError, ValueError) as error:
            outcome = str(error)
        assert outcome.isprintable()

    check()
