"""Warranty charts, however they are laid out."""

import csv
import datetime
import io

import openpyxl
import pandas as pd
import pytest
from support.reading import heard, read

# Of 100, 140 and 120 units, 3 + 2 + 4 fail in the first period, then 5 + 6, then 1.
COUNTS = {(0, 1): 9, (1, 2): 11, (2, 3): 1, (1, None): 116, (2, None): 132, (3, None): 91}
CALENDAR = "Month,Shipped,Jul,Aug,Sep\nJun,100,3,5,1\nJul,140,,2,6\nAug,120,,,4\n"
BY_AGE = "Lot,Units sold,1,2,3\nA,100,3,5,1\nB,140,2,6,\nC,120,4,,\n"


def counts(data):
    rows = zip(data.left, data.right, data.weights, strict=True)
    return {(left, right if right < 99 else None): weight for left, right, weight in rows}


@pytest.mark.parametrize(
    "text",
    [
        CALENDAR,
        BY_AGE,
        CALENDAR.upper().replace(",", ";").replace(";100", ";100,0"),
        "Pump returns, 2024\n\n" + CALENDAR.replace(",,,4", ",-,-,4"),
        CALENDAR.replace(",,,4", ",0,0,4").replace(",,2", ",0,2"),
        "Month,Shipped,Returns,,\n,,Jul,Aug,Sep\n" + CALENDAR.partition("\n")[2],
        "Monat,Menge,Okt,Nov,Dez\nSep,100,3,5,1\nOkt,140,,2,6\nNov,120,,,4\n".replace(
            "Menge", "Sales"
        ),
        "sold,qty,2024-12,2025-01,2025-02\n2025-01,120,,,4\n2024-12,140,,2,6\n2024-11,100,3,5,1\n",
        "Date,Sales,01/02/2024,01/03/2024,01/04/2024\n"
        "01/01/2024,100,3,5,1\n01/02/2024,140,,2,6\n01/03/2024,120,,,4\n",
        "Month,Shipped,Jun,Jul,Aug\nJun,100,3,5,1\nJul,140,,2,6\nAug,120,,,4\n",
        "Month,Shipped,Jun,Jul,Aug,Sep\nJun,100,,3,5,1\nJul,140,,,2,6\nAug,120,,,,4\n",
        "Month,Shipped,Jul,Aug,Sep,Total\nJun,100,3,5,1,9\nJul,140,,2,6,8\nAug,120,,,4,4\n"
        "Total,360,3,7,11,21\n",
        "Shipped,Month 1,Month 2,Month 3\n100,3,5,1\n140,2,6\n120,4\n",
        "Build,N,,1 MIS,2 MIS,3 MIS\nA,100,,3,5,1\nB,140,,2,6,\nC,120,,4,,\n".replace(
            ",N,", ",Built,"
        ),
        "Lot,N,1,2,3\nA,100,3,5,1\nB,140,2,6,\nC,120,4,,\n",
    ],
)
def test_charts_as_people_lay_them_out(text):
    assert counts(read(text, shipments=True)) == COUNTS


def test_a_workbook_and_a_frame():
    months = {x: datetime.date(2024, i, 1) for i, x in enumerate(["Jun", "Jul", "Aug", "Sep"], 6)}
    book = openpyxl.Workbook()
    for row in csv.reader(io.StringIO(CALENDAR)):
        book.active.append([int(x) if x.isdigit() else months.get(x, x or None) for x in row])
    book.save(content := io.BytesIO())
    assert counts(read(content.getvalue(), shipments=True)) == COUNTS
    assert counts(read(pd.read_csv(io.StringIO(BY_AGE)), shipments=True)) == COUNTS


def test_a_month_without_sales_needs_no_row():
    data = read(CALENDAR.replace("Jul,140,,2,6\n", ""), shipments=True)
    assert counts(data) == {(0, 1): 7, (1, 2): 5, (2, 3): 1, (1, None): 116, (3, None): 91}


def test_a_chart_for_each_group():
    header, *rows = CALENDAR.splitlines()
    text = "\n".join([f"Model,{header}", *(f"{model},{row}" for model in "XY" for row in rows)])
    found = read(text, shipments=True, by="model")
    assert {name: counts(data) for name, data in found.items()} == {"X": COUNTS, "Y": COUNTS}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CALENDAR.replace(",,,4", ",1,,4"),
            "row 4, column 'Jul': '1' lies before",
        ),
        (CALENDAR.replace(",,2,6", ",,,6"), "row 3, column 'Aug': the cell is blank.* Write 0"),
        (CALENDAR.replace("140", "7"), "row 3, column 'Sep': .* 8 returned of only 7"),
        (BY_AGE.replace("2,6", "2,-6"), "row 3, column '2': the cell must be a count"),
        (BY_AGE.replace("2,6", "2,x"), "row 3, column '2': 'x' is not a number"),
        (BY_AGE.replace("140", ""), "row 3, column 'Units sold': '' is no count"),
        (BY_AGE.replace("6,\n", "6,0\n").replace(",,", ",0,0"), "not yet come"),
        (BY_AGE.replace("1,2,3", "1,2,4"), "evenly"),
        (CALENDAR.replace("Sep", "Oct"), "'Oct' comes after 'Aug'"),
        (CALENDAR.replace("Jun", "May"), "row 2, column 'Month': 'May' lies more than a period"),
    ],
)
def test_a_fault_is_named_by_its_cell(text, message):
    with pytest.raises(ValueError, match=message):
        read(text, shipments=True)


def test_a_short_row_is_named_by_its_place_in_the_file():
    text = "Lot,Sold,1,2,3,4\nA,90,1,1,1,1\nB,90,1,,,\nC,90,1,1,,\n"
    assert "row 3 ends sooner" in heard(text, shipments=True)[1]


def test_a_blank_for_no_returns_in_the_latest_row_is_noted():
    text = "Month,Shipped,Jul,Aug,Sep\nJun,100,3,5,1\nJul,140,,2,6\nAug,120,,,\n"
    assert "row 4 ends sooner" in heard(text, shipments=True)[1]
