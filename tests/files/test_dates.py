"""Dates of every precision, and how long a row was followed."""

import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.reading import heard, read, rows_of
from support.samples import quick

AB = {"start": "a", "end": "b"}
MOMENTS = st.datetimes(datetime.datetime(1700, 1, 1), datetime.datetime(2090, 1, 1))


@settings(quick, max_examples=60)
@given(
    pairs=st.lists(st.tuples(MOMENTS, MOMENTS).map(sorted), min_size=1, max_size=5),
    form=st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%S.%f%z",
            "%d/%m/%Y %H:%M",
            "%a, %B %d %Y %I:%M:%S %p",
            "%d%b%Y",
            "%Y%m%d",
        ]
    ),
    minutes=st.integers(-700, 700),
)
def test_dates_agree_with_the_standard_library(pairs, form, minutes):
    zone = datetime.timezone(datetime.timedelta(minutes=minutes))
    cells = [
        [
            a.replace(tzinfo=datetime.UTC)
            .astimezone(zone if "z" in form else datetime.UTC)
            .strftime(form),
            b.replace(tzinfo=datetime.UTC).strftime(form),
        ]
        for a, b in pairs
    ]
    ends = [[datetime.datetime.strptime(cell, form) for cell in row] for row in cells]
    text = "a;b\n" + "\n".join(map(";".join, cells))
    found = read(text, **AB, unit="seconds", date_order="dmy").time
    assert found == pytest.approx([(b - a).total_seconds() for a, b in ends], rel=1e-12, abs=1e-6)


@pytest.mark.parametrize(
    ("start", "end", "months"),
    [
        ("Dec-2011", "Mar-2013", 15),
        ("2011-12", "2013/3", 15),
        ("12/2011", "March 2013", 15),
        ("Dec-11", "Mar-13", 15),
        ("201112", "201303", 15),
        ("2011m12", "UN-MAR-2013", 15),
        ("2011Q4", "Q1 2013", 15),
        ("1961", "2004.0", 516),
        ("2011-12-20", "2011-12", 0),
        ("2011", "2011-02-03", 0),
    ],
)
def test_periods_lie_whole_months_apart(start, end, months):
    data, said = heard(f"a;b\n{start};{end}\n", **AB, unit="months")
    assert data.time == [months]
    assert "middle of its period" in said


def test_a_month_beside_a_day_is_its_middle():
    assert read("a,b\n2021-01-01,2021-03\n", **AB).time == pytest.approx([74.5], abs=2)


def test_serial_days():
    data, said = heard("a;b\n44197;44227,5\n44197;2958465\n", **AB, until="2021-03-02")
    assert rows_of(data) == [30.5, -60]
    assert "that one is 2021-01-01" in said
    assert read("a,b\n22281,22291\n", **AB).time == [10]
    with pytest.raises(ValueError, match="from 1900, 1960 or 1970"):
        read("a,b\n22281,22291\n22281,\n", **AB, until="2021-03-02")
    with pytest.raises(ValueError, match="could be a year"):
        read("a,b\n1999,44227\n", **AB)


def test_births_go_back_a_century_but_mistakes_do_not():
    options = AB | {"unit": "years", "date_order": "dmy"}
    text = "a,b\n01/01/45,01/01/15\n01/01/12,01/01/05\n01/01/75,01/01/15\n01/01/50,\n"
    assert read(text, **options, until="01/01/20").time.round(1).tolist() == [70, 93, 40, 70]
    born = read("born,b\n01/01/22,01/01/19\n", **options | {"start": "born"})
    assert born.time.round(1) == [97]
    with pytest.raises(ValueError, match=r"earlier than start.*drop_negative"):
        read("a,b\n01/01/15,01/01/17\n01/01/19,01/01/17\n", **options)


def test_a_plain_until_takes_the_zone_of_the_dates():
    text = "a,b\n2021-01-01T00:00+09:00,\n2021-01-01T00:00+09:00,2021-01-11T23:00+09:00\n"
    text += "2021-01-01T00:00+09:00,2021-01-12T01:00+09:00\n"
    assert rows_of(read(text, **AB, until="2021-01-11", unit="hours")) == [-240, 263, -240]


def test_nothing_is_seen_after_the_date_of_the_data():
    text = "a,b,c\n2021-01-01,2021-01-11,x\n2021-01-01,2021-06-01,y\n2021-03-01,2021-06-01,x\n"
    (data, causes), said = heard(text, **AB, until="2021-02-01", cause="c")
    assert (rows_of(data), causes.tolist()) == ([10, -31], ["x", ""])
    assert "1 row (3) with an end after" in said
    assert "1 row (4) that began after" in said
    years = read("a,b\n2000,2020\n2000,2021\n", **AB, until=2020, unit="years")
    assert rows_of(years) == [20, -20]
    assert read("a,b\n2000,2020\n", **AB, until="2020-06-30").event.all()


def test_a_column_of_dates_last_seen():
    text = "a,b,last_seen\n2021-01-01,2021-01-21,2021-01-05\n2021-01-01,,2021-01-11\n"
    assert rows_of(read(text, **AB, until="Last_Seen")) == [20, -10]
    with pytest.raises(ValueError, match="until='last_seen'"):
        read(text, **AB)
    with pytest.raises(ValueError, match="row 4, column 'last_seen': the value is missing"):
        read(text + "2021-01-01,,\n", **AB, until="last_seen")


SILENT = "a,b,event\n2021-01-01,2021-01-11,{}\n2021-01-01,2021-01-21,{}\n2021-01-01,,\n"


@pytest.mark.parametrize("until", [None, "2030-01-01"])
def test_no_end_and_no_status_is_missing_where_the_living_are_named(until):
    options = AB | {"event_value": "Dead", "until": until}
    with pytest.raises(ValueError, match="drop_missing=True") as error:
        read(SILENT.format("Dead", "Alive"), **options)
    assert "as until=" not in str(error.value)
    assert rows_of(read(SILENT.format("Dead", "Alive"), **options, drop_missing=True)) == [10, -20]


def test_no_end_and_no_status_beside_flags_may_be_either():
    text = SILENT.format(1, 0)
    with pytest.raises(ValueError, match=r"Only if .* until=.* drop_missing=True"):
        read(text, **AB)
    assert rows_of(read(text, **AB, drop_missing=True)) == [10, -20]
    data, said = heard(text, **AB, until="2021-01-31")
    assert rows_of(data) == [10, -20, -30]
    assert "neither an end nor a status" in said
    with pytest.raises(ValueError, match="still running"):  # or no survivor would be left
        read(SILENT.format(1, 1), **AB, drop_missing=True)
