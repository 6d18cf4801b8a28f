"""Reading causes of failure, and the advice to do so."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shapehaz as sh

DATES = {"start": "a", "end": "b", "until": "2021-01-31"}


def read(text, **options):
    return sh.read_lifetimes(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("text", "options", "causes"),
    [
        ("time,c\n1,a\n2,\n3, b ", {}, ["a", "", "b"]),
        ("time,c\n1,1\n2,0.0\n3,1.0\n4,2\n5,", {"censored_value": 0}, ["1", "", "1", "2", ""]),
        ("time,c\n1,a\n2,NA\n3,OK", {"censored_value": ["NA", "ok"]}, ["a", "", ""]),
        ("time,c\n1,0\n2,1", {"event_value": [0, 1]}, ["0", "1"]),
        ("time,c\n1,1\n2,0\n3,2", {"event": "c", "censored_value": 0}, ["1", "", "2"]),
        ("time,event,c\n1,1,a\n2,0,b\n3,0,#REF!\n4,1,unknown", {}, ["a", "", "", "unknown"]),
        ("time,event,c\n1,F,a\n2,S,a", {"event_value": "F"}, ["a", ""]),
        ("time,k,c\n1,left,a\n2,right,a\n3,exact,b", {"kind": "k"}, ["a", "", "b"]),
        ("time,c\n1,a\n2+,\n<3,b\n4+,running", {}, ["a", "", "b", ""]),
        ("left,right,c\n0,2,a\n3,,\n4,,NA\n5,5,b", {}, ["a", "", "", "b"]),
        ("left,right,c\n1,1,a\n3,3,", {}, ["a", ""]),
        ("time,c\n1,a\n2,", {"rounded": "up"}, ["a", ""]),
        (
            "a,b,c\n2021-01-01,2021-01-05,x\n2021-01-01,2021-01-09,\n2021-01-01,,",
            DATES,
            ["x", "", ""],
        ),
    ],
)
def test_causes_and_who_failed(text, options, causes):
    data, found = read(text, cause="c", **options)
    assert found.tolist() == causes
    assert (data.right < float("inf")).tolist() == list(map(bool, causes))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,event,c\n1,1,a\n2,1,", {}, "row 3, column 'c': the cause .* 'unknown'"),
        ("time,event,c\n1,1,a\n2,1,NA", {"drop_missing": True}, "row 3, .* 'unknown'"),
        ("time,c\n1,a\n2,NA", {}, "row 3, .* 'unknown'.* If 'NA' means no failure"),
        ("left,right,c\n1,2,\n3,,", {}, "row 2, .* 'unknown'"),
        ("time,c\n1,\n2+,\n3,a", {}, "row 2, .* 'unknown'"),
        ("left,right,c\n1,2,a\n3,,a", {}, "row 3, .* has no end"),
        ("a,b,c\n2021-01-01,,x", DATES, "row 2, .* has no end"),
        *[
            (f"time,c\n1,a\n2,{word}", {}, "row 3, .* would count as a cause.* censored_value=")
            for word in ("0", "0.0", "None", "right-censored", "still running", "-")
        ],
        ("time,c\n1,a\n2,#REF!", {}, "spreadsheet's error"),
        ("time,c\n1,a", {"censored_value": "b"}, "no row has"),
        ("time,c\n0,\n" + "".join(f"1,c{i}\n" for i in range(101)), {}, "101 causes"),
        ("time,c\n1,a\n2,", {"by": "c"}, "says how each life ended"),
        ("time,c,d\n1,a,4", {"life_table": True, "weight": "d"}, "does not go with"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, cause="c", **options)


@pytest.mark.parametrize(
    ("text", "message", "causes"),
    [
        ("time,c\n1,Seal\n2,seal\n3,", "'Seal', 'seal' count as different", ["Seal", "seal", ""]),
        ("time,c\n1,a\n2,b", "every row counts as a failure", ["a", "b"]),
        ("time,c\n1,lost\n2,", "'lost' .* count as failures", ["lost", ""]),
        ("time,status,c\n1,1,a\n2,1,", "'status' is not used", ["a", ""]),
        ("left,right,c\n1,1,\n2,,\n1,3,a", "equal ends with no cause", ["", "", "a"]),
    ],
)
def test_surprises_are_mentioned(text, message, causes):
    with pytest.warns(sh.DataWarning, match=message):
        assert read(text, cause="c")[1].tolist() == causes


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(["a", "b", ""]), st.sampled_from("xy")), max_size=9))
def test_causes_follow_their_rows(rows):
    rows = [("a", "x"), ("", "x"), *rows]
    text = "time,c,g,z\n,a,x,0\n" + "".join(f"{i},{c},{g},{i}\n" for i, (c, g) in enumerate(rows))
    with pytest.warns(sh.DataWarning, match="left out"):
        groups = read(text, cause="c", by="g", covariates="z", drop_missing=True)
    for group, (data, covariates, causes) in groups.items():
        assert [(cause, group) for cause in causes] == [rows[int(t)] for t in data.time]
        assert covariates["z"].tolist() == data.time.tolist()


@pytest.mark.parametrize(
    ("name", "values"), [("s", "2,1,0"), ("s", "2,wear,"), ("s", "2,ltx,alive"), ("mode", "2,3")]
)
def test_other_causes_that_are_censored(name, values):
    text = f"time,{name}\n" + "".join(f"1,{x}\n" for x in values.split(","))
    with pytest.warns(sh.DataWarning, match="not an incidence.* cause="):
        assert read(text, event=name, event_value=2).event.sum() == 1


@pytest.mark.parametrize(("name", "other"), [("status", "1"), ("status", "x"), ("mode", "ok")])
def test_an_ordinary_status_has_no_warning(name, other):
    data = read(f"time,{name}\n1,2\n2,{other}", event=name, event_value=2)
    assert data.event.tolist() == [True, False]


def arms(name, survivors, first=20):
    rows = [f"{i + 1},1,{'pq'[i % 2]}\n{first + i},0,{survivors}\n" for i in range(8)]
    return f"time,event,{name}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (arms("g", ""), {}),
        (arms("g", "") + "3,1,\n", {"drop_missing": True}),
        (arms("g", "none"), {}),
        (arms("g", "r", first=1), {}),
        (arms("Failure mode", "r"), {"by": "failure mode"}),
        ("a,b,g\n" + "2021-01-01,2021-01-20,p\n2021-01-25,,r\n" * 5, DATES),
        ("left,right,g\n0,2,a\n2,,", {}),
        ("time,cause\n1,a\n2,", {"by": "cause"}),
        ("time,event\n1,1\n2,0", {"by": "event"}),
    ],
)
def test_groups_that_restate_the_status(text, options):
    with pytest.raises(ValueError, match="as cause= instead of by="):
        read(text, **{"by": "g"} | options)


def test_real_groups_are_kept():
    assert list(read(arms("g", "r", first=1) + "9,0,p\n", by="g")) == ["p", "r", "q"]
    assert list(read("time,event,model\n1,1,a\n2,0,b\n3,1,c\n4,0,d", by="model")) == [*"abcd"]
    with pytest.warns(sh.DataWarning, match="may restate the status"):
        assert list(read(arms("heat", "r"), by="heat")) == ["p", "r", "q"]
