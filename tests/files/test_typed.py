"""Data frames, Parquet's own types, and the files of SAS, SPSS, Stata and R."""

import datetime
import gzip
import io
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from support.reading import heard, read, rows_of

from shapehaz._files import sources

EXPORTS = Path(__file__).with_name("exports")
RIGHT, INF = [3, -4, 5, -6], np.inf
BEGUN = pd.Timestamp("2021-01-01")
FRAME = pd.DataFrame(
    {
        "days": [3.0, 4, 5, 6, 7],
        "status": pd.array([2, 1, 2, 1, None], "Int64"),
        "dose": pd.Categorical(["3", "1", "3", "1", "1"]),
        "share": np.float32([0.1, 0.2, 0.3, 0.4, 0.5]),
        "begun": BEGUN,
        "ended": BEGUN + pd.to_timedelta([3, None, 5, 6, 7], "D"),
        "gap": pd.to_timedelta([3, 4, 5, 6, 7], "D"),
    }
)


def parquet(table, **options):
    pq.write_table(pa.table(table), content := io.BytesIO(), **options)
    return content.getvalue()


CONTAINERS = {
    "pandas": lambda frame: frame,
    "pandas on Arrow": lambda frame: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "Polars": pl.from_pandas,
    "Arrow": pa.table,
    "dict": lambda frame: dict(frame.items()),
    "Parquet": parquet,
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_frame_takes_the_same_options(name):
    source = CONTAINERS[name](FRAME)
    options = {"event": "status", "event_value": 2, "where": {"status": [1, 2]}}
    data, covariates = read(source, time="DAYS", covariates=["dose", "share"], **options)
    assert rows_of(data) == RIGHT
    assert covariates["dose"].tolist() == ["3", "1", "3", "1"]
    assert covariates["share"].tolist() == [0.1, 0.2, 0.3, 0.4]
    assert rows_of(read(source, start="begun", end="ended", until="2021-01-05", **options)) == [
        3,
        -4,
        -4,
        -4,
    ]
    assert rows_of(read(source, time="gap", unit="hours", **options)) == [24 * x for x in RIGHT]


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_plain_until_takes_a_typed_zone(name):
    frame = pd.DataFrame({x: FRAME[x].dt.tz_localize("Asia/Tokyo") for x in ("begun", "ended")})
    data = read(CONTAINERS[name](frame), start="begun", end="ended", until="2021-01-09")
    assert rows_of(data) == [3, -8, 5, 6, 7]


def test_other_frames_and_their_faults():
    records = np.array([(3, True), (4, False)], [("time", float), ("event", bool)])
    assert rows_of(read(records)) == [3, -4]
    assert rows_of(read({"time": ["3", "4+", 5, None]}, drop_missing=True)) == [3, -4, 5]
    assert rows_of(read(pd.DataFrame(records).set_index("time"))) == [3, -4]
    with pytest.raises(ValueError, match="row 0, column 'time': the value is missing"):
        read(pd.DataFrame({"time": [None, 1.0]}))
    with pytest.raises(ValueError, match="not as long"):
        read({"time": [1, 2], "event": [1]})
    with pytest.raises(ValueError, match="not numbers, dates or text"):
        read({"time": [[1], [2]]})
    with pytest.raises(TypeError, match="a path, an open file or a data frame"):
        read([1, 2])


@pytest.mark.parametrize("write", [lambda frame: frame, parquet])
@pytest.mark.parametrize(("period", "unit"), [("M", "months"), ("D", "days"), ("W", "weeks")])
def test_periods_are_dates(write, period, unit):
    first = pd.period_range("2020-01", periods=2, freq=period)
    frame = pd.DataFrame({"a": first, "b": first + np.array([3, 14])})
    assert read(write(frame), start="a", end="b", unit=unit).time.tolist() == [3, 14]
    with pytest.raises(ValueError, match="is not a number"):
        read(write(frame), time="a")


def test_a_period_is_known_before_pandas_is_imported(tmp_path):
    months = pd.period_range("2020-01", periods=1, freq="M")
    (path := tmp_path / "in").write_bytes(parquet(pd.DataFrame({"a": months, "b": months + 3})))
    call = f"shapehaz.read_lifetimes({str(path)!r}, start='a', end='b', unit='months').time"
    command = [sys.executable, "-P", "-Wignore", "-c", f"import shapehaz; print({call})"]
    assert subprocess.check_output(command, text=True) == "[3.]\n"


def test_int96_decimals_and_long_integers():
    day = datetime.datetime
    table = {
        "a": [day(2021, 1, 1)] * 2,
        "b": [day(2021, 1, 4), day(9999, 12, 31)],
        "event": pa.array([Decimal(1), Decimal(0)], pa.decimal128(38, 18)),
        "time": pa.array([Decimal("0.3"), Decimal(0)], pa.decimal128(20, 10)),
    }
    content = parquet(table, use_deprecated_int96_timestamps=True)
    assert rows_of(read(content, start="a", end="b", until="2021-01-05")) == [3, -4]
    assert rows_of(read(content)) == [0.3, 0]
    ids = {"time": [1, 2, 3], "g": [2**60, 2**60 + 1, None]}
    assert list(read(parquet(ids), by="g", drop_missing=True)) == [str(2**60), str(2**60 + 1)]


def coded():
    frame = FRAME[["days", "begun"]].assign(ended=BEGUN + FRAME["gap"], begun=BEGUN.date())
    return frame.assign(status=[2, 1, 2, 1, 9], drug=[1, 2, 1, 2, 1], age=[50, 60, 70, 80, 999])


LABELS = {"status": {1: "Alive", 2: "Dead"}, "drug": {1: "Placebo", 2: "Drug"}}


@pytest.mark.parametrize(
    "write",
    [
        lambda path: pyreadstat.write_sav(
            coded(),
            path,
            variable_value_labels=LABELS,
            missing_ranges={"status": [9]},
            compress=True,
        ),
        lambda path: pyreadstat.write_dta(
            coded().assign(status=[2, 1, 2, 1, "a"]),
            path,
            variable_value_labels=LABELS,
            missing_user_values={"status": ["a"]},
        ),
    ],
    ids=["SPSS", "Stata"],
)
def test_labels_dates_and_special_missing_values(write, tmp_path):
    write(str(path := tmp_path / "in"))
    options = {"event": "status", "drop_missing": True}
    data, covariates = read(
        path, time="days", event_value="dead", covariates=["drug", "age"], **options
    )
    assert rows_of(data) == RIGHT
    assert (covariates["drug"][1], covariates["age"][1]) == ("Drug", 60)
    found = read(path, start="begun", end="ended", event_value=2, by="drug", **options)
    assert {name: rows_of(x) for name, x in found.items()} == {
        "Placebo": [3, 5],
        "Drug": [-4, -6],
    }


def test_a_label_overrules_a_flag_and_a_number(tmp_path):
    frame = pd.DataFrame(
        {"time": [3, 4, 999], "event": [0, 1, 1], "month": [0, 1, 2], "end": [3, 5, 5]}
    )
    labels = {"event": {0: "Dead", 1: "Alive"}, "time": {999: "Unknown"}}
    formats = {"month": "%tm", "end": "%tm"}
    pyreadstat.write_dta(
        frame, str(path := tmp_path / "in"), variable_value_labels=labels, variable_format=formats
    )
    with pytest.raises(ValueError, match="event_value='Dead', drop_missing=True"):
        read(path)
    assert rows_of(read(path, start="month", end="end", unit="months", event_value=0)) == [
        3,
        -4,
        -3,
    ]


def test_sas(tmp_path):
    for name in ("trial.sas7bdat", "formats.sas7bcat"):
        (tmp_path / name).write_bytes(gzip.decompress((EXPORTS / f"{name}.gz").read_bytes()))
    options = {"start": "begun", "end": "ended", "event": "status", "drop_missing": True}
    assert rows_of(read(tmp_path / "trial.sas7bdat", event_value="Dead", **options)) == RIGHT
    pyreadstat.write_xport(coded()[:4], str(path := tmp_path / "in.xpt"), file_format_version=5)
    assert rows_of(read(path, event_value=2, **options)) == RIGHT
    with pytest.raises(ValueError, match=r"SAS transport file. It may be damaged"):
        read(path.read_bytes()[:-30], event_value=2, **options)


@pytest.mark.parametrize("name", ["trial.rds", "trial_text.rds", "several.RData"])
def test_r_frames(name):
    path, options = EXPORTS / name, {"event": "dead", "drop_missing": True}
    data, covariates = read(path, time="days", covariates=["arm", "number"], **options)
    assert rows_of(data) == RIGHT
    assert (covariates["arm"].tolist(), covariates["number"][3]) == (["3", "1", "3", "1"], 4)
    assert list(read(path, time="gap", by="site", **options)) == ["Zürich", "Bern"]
    for start, end in (("begun", "ended"), ("opened", "closed")):
        data = read(path, start=start, end=end, until="2021-01-10", **options)
        assert rows_of(data) == [3, -9, 5, -6]
    assert (
        rows_of(read(path, time="gap", event="status", event_value="Dead", drop_missing=True))
        == RIGHT
    )


def test_surv_columns_and_several_objects():
    path = EXPORTS / "several.RData"
    data, said = heard(path, time="right")
    assert rows_of(data) == RIGHT
    assert "the object 'lives' is read" in said
    assert read(path, time="late").entry.tolist() == [0, 1, 2, 3]
    visits = read(path, time="visits")
    assert (visits.left.tolist(), visits.right.tolist()) == ([1, 2, -INF, 4], [2, INF, 3, 4])
    causes = read(path, sheet="lives", time="states", cause="states.cause")[1]
    assert causes.tolist() == ["leak", "", "wear", ""]
    assert rows_of(read(path, sheet="alone")) == [3, -4]
    with pytest.raises(ValueError, match=r"sheet=. The tables are: 'trial', 'lives', 'alone'"):
        read(path, time="hours")
    with pytest.raises(ValueError, match="choose one of the lifetimes"):
        read(path, sheet="lives")


def test_a_damaged_file_gets_one_line():
    with pytest.raises(ValueError, match=r"^the file is not readable as an SPSS data set"):
        read(EXPORTS / "damaged.sav.gz", time="studytime", event="status", event_value=2)
    with pytest.raises(ValueError, match=r"^the file is not readable as an R data file"):
        read(gzip.decompress((EXPORTS / "trial.rds").read_bytes())[:300])


def test_limits_on_size(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="larger than the limit"):
        read(EXPORTS / "sequence.rds")
    monkeypatch.setattr(sources, "MOST_BYTES", 10_000)
    pyreadstat.write_sav(
        pd.DataFrame({"time": np.ones(5000)}), str(path := tmp_path / "in"), compress=True
    )
    for source in (
        path,
        parquet({"time": ["1" * 50_000]}, write_statistics=False, compression="zstd"),
    ):
        with pytest.raises(ValueError, match="unpacked table is larger than the limit"):
            read(source)


@pytest.mark.parametrize("lots", [[7, 7, 7], [7, 2, 7, 2], [7, 2, 7, 5], [0.0, -0.0, 1.5]])
def test_typed_groups_of_one_two_or_more_values(lots):
    groups = read({"time": np.arange(len(lots)) + 1.0, "lot": np.array(lots)}, by="lot")
    found = {t: float(name) for name, data in groups.items() for t in data.time}
    assert [found[row + 1] for row in range(len(lots))] == lots
    assert len(groups) == len(set(lots))
