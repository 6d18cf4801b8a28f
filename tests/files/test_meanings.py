"""What the columns mean: every kind of table, through the command and through Python."""

import io
import json
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import shapehaz as sh
from shapehaz._cli import main

CASES = [
    case
    for name in ("cases.json", "more_cases.json")
    for case in json.loads(Path(__file__).with_name(name).read_text())["cases"]
]
INF = np.inf


def read(text, **options):
    with warnings.catch_warnings(action="ignore", category=sh.DataWarning):
        return sh.read_lifetimes(io.StringIO(text), **options)


@pytest.fixture
def run(tmp_path, capsys):
    def run(text, arguments, times=(1,)):
        """Return the exit status, what was said, and the NPMLE's survival."""
        file, out = tmp_path / "in.txt", tmp_path / "out.json"
        file.write_text(text)
        table = ["--model", "npmle", "--out", str(out), "--at", *map(str, times)]
        status = main(["fit", str(file), *arguments, *table])
        fits = [] if status else json.loads(out.read_text())["fits"]
        rows = [row for fit in fits for row in fit["table"]]
        return status, capsys.readouterr().err, [row["survival"] for row in rows]

    return run


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_cases(case, run):
    expected = case.get("survival", {})
    status, said, survival = run(case["text"], case["args"], expected or [1])
    assert case.get("mentions", "") in said
    if case.get("refused"):
        assert status == 2
    if expected:
        assert_allclose(survival, list(expected.values()), atol=1e-8)


# A file, its first run, what that says, and then the file and run that follow the advice.
# In each, half of the subjects fail by the time 2.5.
ADVICE = [
    ("left,right,event\n0,2,0\n3,,0", "", "rename this column", "left,right,x\n0,2,0\n3,,0", ""),
    ("left,right,event\n0,2,1\n0,3,0", "", "empty the right", "left,right,event\n0,2,1\n3,,0", ""),
    (
        "left,right,cracked\n1,1,1\n2.2,2.2,1\n3,3,0\n3,3,0",
        "",
        "See --event",
        None,
        "--event cracked",
    ),
    (
        "time,event\n1,1\n2,2\n3,0\n3,0",
        "",
        "write the words",
        "time,k\n1,exact\n2,left\n3,right\n3,right",
        "--kind k",
    ),
    (
        "a,b,churn\n2020-01-01,2020-01-02,1\n2020-01-01,2020-01-04,0",
        "--start a --end b",
        "See --event",
        None,
        "--start a --end b --event churn",
    ),
    (
        "time,dx,lost\n0,5,10\n2,5,0",
        "--life-table --weight dx",
        "as --withdrawn",
        None,
        "--life-table --weight dx --withdrawn lost",
    ),
    (
        "time,dx\n0-1,5\n2-3,1",
        "--life-table --weight dx",
        "all who reached",
        "time,dx\n0-1,5\n2-3,1\n4+,4",
        "--life-table --weight dx",
    ),
    (
        "time,dx\n0,5\n2,\n3+,5",
        "--life-table --weight dx --drop-missing",
        "write 0",
        "time,dx\n0,5\n2,0\n3+,5",
        "--life-table --weight dx",
    ),
    (
        "time,p,n\n2.5,0.5,10",
        "--failed p --tested n",
        "Multiply",
        "time,p,n\n2.5,5,10",
        "--failed p --tested n",
    ),
    ("time,patients\n1,3\n2,1\n3,4", "", "--weight only", None, "--weight patients"),
    ("time,lot,pieces\n1,A,3\n3,A,1\n1,B,2\n3,B,4", "", "--weight only", None, "--weight pieces"),
    (
        "time,status\n1,F\n2,F\n3,S\n4,S",
        "",
        "--event and --event-value",
        None,
        "--event status --event-value F",
    ),
    ("time,kind\n2,Left\n3,Right", "", "give it as --kind", None, "--kind kind"),
    ("time,event\n2,Left\n3,Right", "", "this column as --kind", None, "--kind event"),
    (
        "time,event\n1,a\n2,b\n3,c\n4,c",
        "",
        "each value that is a failure",
        None,
        "--event-value a --event-value b",
    ),
    (
        "time,cnsr\n1,0\n3,1",
        "--event cnsr",
        "give it as --censored-value",
        None,
        "--event cnsr --censored-value 1",
    ),
    (
        "time,cens\n1,1\n3,0",
        "--event cens",
        "--event-value says so",
        None,
        "--event cens --event-value 1",
    ),
    ("time,ok\n1,0\n3,1", "", "See --event", None, "--event ok --event-value 0"),
    (
        "time,event\n1,1\n3,",
        "",
        "name all the values",
        None,
        "--event-value 1 --censored-value ''",
    ),
    (
        "time,event\n1,leak\n3,NA",
        "--event-value leak",
        "name all the values",
        None,
        "--event-value leak --censored-value NA",
    ),
    (
        "time,event\n1,a\n3,b\n3,c\n1,a",
        "--event-value a --censored-value b",
        "add 'c' to",
        None,
        "--event-value a --censored-value b --censored-value c",
    ),
    ("time,event\n1,1\n,0", "", "the time when it was last seen", "time,event\n1,1\n3,0", ""),
    ("time,event\n1,1\nNA,NA\n3,0", "", "If they are missing by chance", None, "--drop-missing"),
    ("time,event\n1,1\ninf,0", "", "last time seen", "time,event\n1,1\n3,0", ""),
    ("entry,time\n,1\n0.5,3", "", "needs that as its entry", "entry,time\n0,1\n0.5,3", ""),
    ("start,time\n0,1\n0,3\n2,3", "", "as --entry only if", None, "--entry start"),
    ("time,Weight\n1,90\n3,50", "", "give --no-weight", None, "--no-weight"),
    (
        "time,pumps\n1,3\n2,1\n3,4",
        "",
        "--weight only for a column that counts",
        None,
        "--weight pumps",
    ),
    ("time,n\n1,90\n3,50", "", "--no-weight if there is none", None, "--no-weight"),
    (
        "left,right,state\n0,2,Interval\n3,3,Right\n0,2,Interval\n3,3,Right",
        "",
        "give it as --kind",
        None,
        "--kind state",
    ),
    (
        "left,right,status\n1,1,1\n3,3,0",
        "",
        "give --event and",
        None,
        "--event status --event-value 1",
    ),
    ("time,k\n1,0\n3,1", "--kind k", "write those words", "time,k\n1,exact\n3,right", "--kind k"),
    (
        "time,k\n1,interval",
        "--kind k",
        "--left and --right",
        "left,right,k\n0,1,interval\n3,,right",
        "--kind k",
    ),
    ("time,left,right\n9,0,2\n9,3,", "", "Choose --time, or", None, "--left left --right right"),
    ("time;event\n1.000;0\n2;1", "", "the file's decimal mark", None, "--decimal ,"),
    ("0,200\n3,400", "", "add a header", "left,right\n0,2\n3,400", ""),
    ("1 200\n3 200", "", "Add a header", "time weight\n1 200\n3 200", ""),
    ("time,event\n1,5,1\n3,5,0", "", "with semicolons", "time;event\n1,5;1\n3,5;0", ""),
    ("site time\nNew York 1\nRome 3", "", "in quotes", 'site time\n"New York" 1\nRome 3', ""),
    ("left right\n0 2\n3", "", "write NA", "left right\n0 2\n3 NA", ""),
    ("time,weight\n0,5\n2,0\n3+,5", "", "give --life-table", None, "--life-table"),
    (
        "time,lx,dx\n0,10,5\n2,5,0\n3,5,5",
        "--life-table --weight lx",
        "the deaths in each age group, dx",
        None,
        "--life-table --weight dx",
    ),
    (
        "y,time,dx\na,0,5\na,2,5\nb,0,1\nb,2,1",
        "--life-table --weight dx",
        "with --by",
        None,
        "--life-table --weight dx --by y",
    ),
    (
        "a,b\n2020-01-01,2020-01-02\n2020-01-01,",
        "--start a --end b",
        "as --until",
        None,
        "--start a --end b --until 2020-01-04",
    ),
    (
        "a,b\n01/01/2020,02/01/2020\n01/01/2020,05/01/2020",
        "--start a --end b",
        "--date-order",
        None,
        "--start a --end b --date-order dmy",
    ),
    ("a,b\n0,1\n0,3\n2,3", "--start a --end b", "--entry and --time", None, "--entry a --time b"),
]


@pytest.mark.parametrize(("text", "first", "advice", "mended", "second"), ADVICE)
def test_following_the_advice_gives_the_right_curve(text, first, advice, mended, second, run):
    assert advice in run(text, shlex.split(first))[1]
    status, said, survival = run(mended or text, shlex.split(second), [2.5])
    assert status == 0, said
    assert_allclose(survival, 0.5)


@pytest.mark.parametrize(
    ("cells", "value", "events"),
    [
        ("F N 0 false", "F", [1, 0, 0, 0]),
        ("T 1 Y yes", "T", [1, 0, 0, 0]),
        ("1 TRUE 01 1.0 2", 1, [1, 1, 1, 1, 0]),
        ("yes no", "Y", [1, 0]),
        ("Y N", 1, [1, 0]),
        ("TRUE FALSE", 1, [1, 0]),
        ("Seal none SEAL", "seal", [1, 0, 1]),
    ],
)
def test_an_event_value_means_only_itself(cells, value, events):
    text = "time,event\n" + "".join(f"1,{cell}\n" for cell in cells.split())
    assert_array_equal(read(text, event_value=value).event, events)


def test_a_letter_that_is_absent_is_not_taken_for_another():
    with pytest.raises(ValueError, match="no row has the event_value= 'F'"):
        read("time,event\n1,N\n2,Y\n", event_value="F")


def test_missing_values_are_counted_in_one_message():
    text = "time,event\n" + "1,1\nNA,1\n2,\n" * 4
    with pytest.raises(ValueError, match=r"8 rows \(3, 4, 6, 7, 9, \.\.\.\).*drop_missing=True"):
        read(text)
    with pytest.warns(sh.DataWarning, match="8 rows .* left out"):
        assert len(sh.read_lifetimes(io.StringIO(text), drop_missing=True)) == 4
    with pytest.raises(ValueError, match=r"row 2, .* 'x' is not a number\. .* 2 rows \(2, 4\)"):
        read("time\nx\n1\ny\n", drop_missing=True)


def test_kinds_beside_two_ends():
    rows = "5,5,Left\n,5,left\n0,5,left-censored\n"
    rows += "5,5,Right\n5,,censored\n0,5,right\n5,5,exact\n2,5,Failed\n2,5,Interval\n"
    data = read(f"left,right,k\n{rows}", kind="k")
    assert_array_equal(data.left, [-INF] * 3 + [5] * 4 + [2, 2])
    assert_array_equal(data.right, [5] * 3 + [INF] * 3 + [5] * 3)


def test_bounds_in_a_column_of_times():
    data = read("time\n6\n9+\n> 7\n<2\n1.5 +\n")
    assert_array_equal([data.left, data.right], [[6, 9, 7, -INF, 1.5], [6, INF, INF, 2, INF]])
    with pytest.raises(ValueError, match=r"row 3, .* '9\+' is written as censored"):
        read("time,event\n6+,0\n9+,1\n")


def test_a_life_table_with_uneven_ages_and_groups():
    ages = "<1", "1-4", "5\u20139", "10 to 84", "85 and over"
    text = "sex,age,dx\n" + "".join(f"{s},{age},{d}\n" for s in "fm" for d, age in enumerate(ages))
    groups = read(text, time="age", weight="dx", life_table=True, by="sex")
    assert list(groups) == ["f", "m"]
    assert_array_equal(
        [groups["m"].left, groups["m"].right], [[0, 1, 5, 10, 85], [1, 5, 10, 85, INF]]
    )


def test_counts_of_failed_and_tested():
    data = read("time,entry,k,n\n3,1,1,10\n", failed="k", tested="n")
    assert_array_equal([data.left, data.right, data.weights], [[1, 3], [3, INF], [1, 9]])
    with pytest.raises(ValueError, match="row 3, column 'k': '11' is not from 0"):
        read("time,k,n\n3,1,10\n4,11,10\n", failed="k", tested="n")


def test_rounded_times():
    data = read("time\n10\n20+\n", rounded="nearest", resolution=5)
    assert_array_equal([data.left, data.right], [[7.5, 20], [12.5, INF]])


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2021-01-31", "2021-03-02T12:00"),
        ("2021/1/31", "2021.03.02 12:00:00"),
        ("20210131", "2021-03-02 12:00:00.000"),
        ("31/01/2021", "02/03/2021 12:00"),
        ("1/31/21", "3/2/21 12:00 PM"),
        ("31.1.2021", "2.3.2021 12:00"),
        ("31-Jan-21", "02MAR2021:12:00:00"),
        ("Sunday, January 31st, 2021", "Mar 2 2021 12:00 p.m."),
        ("2021年1月31日", "2021年3月2日 12:00"),
        ("2021-01-31T01:00+01:00", "2021-03-02 12:00:00 UTC"),
    ],
)
def test_dates_as_people_spell_them(start, end):
    assert read(f"a;b\n{start};{end}\n", start="a", end="b").time == [30.5]


def test_open_dates_and_late_records():
    rows = "".join(f"2021-01-01,{end},2021-01-08\n" for end in ("", "9999-12-31", "2021-01-15"))
    data = read(f"a,b,entry\n{rows}", start="a", end="b", until="2021-01-29", unit="weeks")
    assert_array_equal([data.entry, data.time, data.event], [[1, 1, 1], [4, 4, 2], [0, 0, 1]])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2021,03/04/2021", "row 2, column 'a': .* dmy or mdy.*date_order="),
        ("13/01/21,14/01/22", "dmy or ymd"),
        ("13/01/2021,01/14/2021", "not a date in the order"),
        ("2021-02-30,2021-03-01", "'2021-02-30' is not a date"),
        ("2021-03-01,2021-02-01", "row 2, column 'b': end must not be earlier than start"),
        ("2021-01-01T00:00Z,2021-02-01", "time zone"),
        ("120,450", "is a number, not a date"),
    ],
)
def test_dates_in_doubt_are_refused(rows, message):
    with pytest.raises(ValueError, match=message):
        read(f"a,b\n{rows}\n", start="a", end="b")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "time"}, "start= needs end="),
        ({"resolution": 2}, "resolution= needs rounded="),
        ({"kind": "event", "event_value": 1}, "kind= does not go with event_value="),
        ({"life_table": True}, "needs the column of deaths"),
        ({"unit": "fortnights"}, "unit must be"),
    ],
)
def test_options_that_make_no_sense(options, message):
    with pytest.raises(ValueError, match=message):
        read("time,event\n1,1\n", **options)


def test_a_last_row_of_totals_is_no_subject():
    with pytest.warns(sh.DataWarning, match="row 4, 'Total', is left out"):
        data = sh.read_lifetimes(io.StringIO("id,time,event\na,1,1\nb,2,0\nTotal,3,1\n"))
    assert_array_equal(data.time, [1, 2])
    assert len(read("sex,time\nf,1\nTotal,1\nTotal,2\n")) == 3


def test_a_row_with_no_end_and_no_event_is_running():
    text = "a,b,event\n2021-01-01,2021-01-31,leak\n2021-01-01,2021-01-11,sold\n2021-01-01,,\n"
    data = read(text, start="a", end="b", censored_value="sold", until="2021-02-01")
    assert_array_equal([data.time, data.event], [[30, 10, 31], [1, 0, 0]])


def test_until_shares_the_files_order_and_covers_its_whole_day():
    text = "a,b\n31/05/2021,01/06/2021 12:00\n30/05/2021,\n"
    assert_array_equal(read(text, start="a", end="b", until="01/06/2021").time, [1.5, 2])
    with pytest.raises(ValueError, match="until=: 'soon' is not a date"):
        read(text, start="a", end="b", until="soon")
    assert read("a,b\n21-Jan-15,21-Feb-16\n", start="a", end="b", date_order="ymd").time == [32]


def test_other_programs_marks_for_a_missing_value():
    data = read("left,right\n*,10\n20,[Not Available]\n")
    assert_array_equal([data.left, data.right], [[-INF, 20], [10, INF]])


@pytest.mark.parametrize("other", ["ROME", "Rome."])
def test_labels_that_are_all_but_equal_are_questioned(other):
    text = f"time,site\n1,Rome\n2,Oslo\n3,{other}\n"
    with pytest.warns(sh.DataWarning, match="count as different"):
        sh.read_lifetimes(io.StringIO(text), covariates=["site"])
