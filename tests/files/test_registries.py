"""The exports of registries and trials, and the commands that their first errors suggest."""

import csv
import shlex

import pytest
from support.reading import heard, read, rows_of

from shapehaz._cli import main, suggestions

# In each, the lifetimes are 3, 4+, 5 and 6+, so that 3/8 survive past 5.5.
GDC = (
    "case_id\tdays_to_birth\tdays_to_death\tvital_status\tdays_to_last_follow_up\ttreatment_type\n"
)
GDC += "".join(
    f"{row}\t{treatment}\n"
    for row in (
        "a\t-9000\t3\tDead\t'--",
        "b\t-9100\t'--\tAlive\t4",
        "c\t-9200\t5\tDead\t2",
        "d\t-9300\t'--\tAlive\t6",
        "e\t-9400\t'--\tNot Reported\t'--",
    )
    for treatment in ("Pharmaceutical Therapy, NOS", "Radiation Therapy, NOS")
)
CBIOPORTAL = """#Patient\tSide\tMenopause\tDisease Free\tMonths\tStatus\tMonths
#STRING\tSTRING\tSTRING\tSTRING\tNUMBER\tSTRING\tNUMBER
#1\t1\t1\t1\t1\t1\t1
PATIENT_ID\tSIDE\tMENOPAUSE_STATUS\tDFS_STATUS\tDFS_MONTHS\tOS_STATUS\tOS_MONTHS
a\tLeft\tPre\t1:Recurred/Progressed\t1\t1:DECEASED\t3
b\tRight\tPost\t1:Recurred/Progressed\t2\t0:LIVING\t4
c\tLeft\tPre\t0:DiseaseFree\t5\t1:DECEASED\t5
d\tLeft\tPost\t0:DiseaseFree\t6\t0:LIVING\t6
e\tLeft\tPost\t\t\t[Not Available]\t[Not Available]
"""
SEER = '"Marital status","Year of diagnosis","Survival months","Vital status recode"\n' + "".join(
    f'"Married","2012","{months}","{status}"\n'
    for months, status in zip(
        ["0003", "0004", "0005", "0006", "Unknown"], ["Dead", "Alive"] * 3, strict=False
    )
)
ADTTE = "USUBJID,PARAMCD,AVAL,CNSR\n" + "".join(
    f"S{days},PFS,1,0\nS{days},OS,{days},{code}\n"
    for days, code in ((3, 0), (4, 1), (5, 0), (6, 2))
)
REDCAP = """record_id,dob,date_enrolled,died,date_of_death,last_contact_date
1,1950-01-01,2021-01-01,1,2021-01-04,2021-01-02
2,1950-01-01,2021-01-01,0,,2021-01-05
3,1950-01-01,2021-01-01,1,2021-01-06,
4,1950-01-01,2021-01-01,0,,2021-01-07
"""
EXPORTS = {
    "GDC": GDC,
    "cBioPortal": CBIOPORTAL,
    "SEER": SEER,
    "ADaM": ADTTE,
    "REDCap": REDCAP,
    "SEER with a year of follow-up": SEER.replace("Year of diagnosis", "Year of follow-up recode"),
    "ADaM with descriptions": "AVAL,CNSR,EVNTDESC\n3,0,Death\n4,1,Alive\n5,0,Death\n6,1,Alive\n",
    "REDCap with a date of consent": REDCAP.replace("date_enrolled", "consent_date"),
    "zeros for the living": "days_to_death,days_to_last_followup,vital_status\n"
    "3,0,Dead\n0,4,Alive\n5,0,Dead\n0,6,Alive\n",
    "work orders": "Installed,Warranty End,Removed,Repair hours,Failed\n"
    + "".join(f"2021-01-01,2023-01-01,2021-01-0{t + 1},2,{t % 2}\n" for t in (3, 4, 5, 6)),
    "day zero": "installed,failed_on,last_inspection\n2021-01-01,2021-01-04,\n"
    "2021-01-01,1900-01-01,2021-01-05\n2021-01-01,2021-01-06,\n2021-01-01,1900-01-01,2021-01-07\n",
    "only failures marked": "days,Failed\n3,1\n4,\n5,1\n6,\n",
    "lost to follow-up": "days,status\n3,Dead\n4,Unknown\n5,Dead\n6,Alive\n",
    "two endpoints": "rtime,recur,dtime,death\n1,1,3,1\n1,1,4,0\n2,1,5,1\n6,0,6,0\n",
    "counts": "Number in State;State F or S;State End Time\n2;F;3\n2;S;4\n1;F;5\n1;F;5\n2;S;6\n",
    "censored flag": "hours censored\n3 0\n4 1\n5 0\n6 1\n",
    "stretches": "id,start,stop,event\n1,0,3,1\n2,0,1,0\n2,1,4,0\n3,0,5,1\n4,0,6,0\n",
}


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(suggestions, "_IS_WINDOWS", False)

    def run(text, words):
        (tmp_path / "my data.txt").write_text(text)
        return main(words), capsys.readouterr().err

    return run


@pytest.mark.parametrize("name", EXPORTS)
def test_the_first_error_ends_with_a_command_that_gives_the_right_curve(name, run):
    status, said = run(
        EXPORTS[name], shlex.split("fit 'my data.txt' --model npmle --at 5.5 --out o.csv")
    )
    assert status == 2
    program, *words = shlex.split(said.rpartition(" try: ")[2])
    assert (program, run(EXPORTS[name], words)[0]) == ("shapehaz", 0)
    with open("o.csv", encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["survival"]) == pytest.approx(3 / 8)


@pytest.mark.parametrize(
    ("text", "ending"),
    [
        ("days,status\n3,2\n4,1\n", "--time days --event status --event-value VALUE"),
        ("days,cens\n3,1\n4,0\n", "--time days --event cens --event-value VALUE"),
        ("days,vitalStatus\n3,0\n4,1\n", "--time days --event vitalStatus --event-value VALUE"),
        ("days,status\n3,DOD\n4,NED\n5,Alive\n", "--time days --event status --event-value VALUE"),
        ("hours,Removal reason\n3,Seal\n4,Planned\n", "--time hours --event COLUMN"),
        ("days,event_free\n3,0\n4,1\n", "--time days --event event_free --event-value VALUE"),
        ("t1,d1,t2,d2\n3,1,4,1\n4,0,5,0\n", "--time COLUMN --event COLUMN"),
    ],
)
def test_what_the_file_does_not_show_is_left_to_fill_in(text, ending, run):
    said = run(text, ["fit", "my data.txt"])[1]
    assert "Fill in" in said
    assert said.endswith(f"shapehaz fit 'my data.txt' {ending}\n")


def test_a_misspelt_option_is_replaced(run):
    said = run(CBIOPORTAL, ["fit", "--time", "OS_MONTH", "my data.txt"])[1]
    assert "row 4: no column is named 'OS_MONTH', among 'PATIENT_ID'" in said
    assert "try: shapehaz fit 'my data.txt' --time OS_MONTHS --event OS_STATUS" in said


def test_the_command_is_quoted_for_windows(run, monkeypatch):
    monkeypatch.setattr(suggestions, "_IS_WINDOWS", True)
    said = run(CBIOPORTAL, ["fit", "--time", "OS_MONTH", "my data.txt", "--out", r".\o.csv"])[1]
    assert r'try: shapehaz fit "my data.txt" --out .\o.csv --time OS_MONTHS' in said


def test_all_the_values_of_a_replaced_option_go(run):
    words = "--time last_follow_up death --event status --event-value Dead"
    said = run(TWO, ["fit", "my data.txt", *words.split()])[1]
    assert said.endswith(".txt' --event status --event-value Dead --time death last_follow_up\n")


def test_who_died_is_not_offered_as_who_progressed():
    text = "vital_status,PFI,PFI.time\nDead,1,3\nAlive,1,4\nAlive,0,5\n"
    with pytest.raises(ValueError, match=r"time='PFI.time', event='PFI'\)"):
        read(text, time="PFI.time")


def test_deaths_after_the_last_follow_up():
    text = "status,days_to_death,last_follow_up\nDead,3,1\nAlive,,4\nDead,5,5\n"
    assert (
        "1 row (2) failed later in 'days_to_death'"
        in (heard(text, time="last_follow_up", **DEAD)[1])
    )
    assert not heard(text.replace("3,1", "3,3"), time="last_follow_up", **DEAD)[1]


def test_survivors_are_not_offered_for_dropping():
    with pytest.raises(ValueError, match="last seen") as caught:
        read("hours at failure,meter\n3,7\n,4\n5,9\n", time="hours at failure")
    assert "try:" not in str(caught.value)


@pytest.mark.parametrize(("last", "is_code"), [(9999, True), (99, False), (9998, False)])
def test_nines_far_above_the_rest(last, is_code):
    data, said = heard("time\n" + "".join(f"{t}\n" for t in [*range(30, 42), last]))
    assert data.time[-1] == last
    assert ("code for unknown" in said) == is_code


@pytest.mark.parametrize(("other", "is_code"), [("2001", True), ("1970", False)])
def test_day_zero_long_before_the_rest(other, is_code):
    text = f"a,b\n1970-01-01,2020-01-01\n{other}-05-05,2020-01-01\n"
    assert ("stands for no date" in heard(text, start="a", end="b")[1]) == is_code


def test_a_first_row_of_bounds_is_data():
    assert read("time,lot\n<3,S\n4,M\n5,L\n").right.tolist() == [3, 4, 5]
    assert len(read("left,right\n-inf,inf\n4,5\n5,6\n")) == 3


@pytest.mark.parametrize("first", ["S,,", "M,pending,pending", "M,Unknown,Not Reported"])
def test_a_first_row_without_values_is_no_description(first):
    with pytest.raises(ValueError, match="row 2, column"):
        read(f"size,time,event\n{first}\nL,4,0\nXL,5,1\n")


def test_files_whose_blanks_and_dashes_mean_no_failure():
    text = "time,mode\n3,seal\n4,-\n6,none\n"
    assert rows_of(read(text, event="mode", event_value="seal")) == [3, -4, -6]
    text = "a,b,why\n2021-01-01,2021-01-04,leak\n2021-01-01,,\n2021-01-01,,upgrade\n"
    data = read(text, start="a", end="b", until="2021-01-07", event="why", event_value="leak")
    assert rows_of(data) == [3, -6, -6]


def test_the_dead_are_not_offered_as_running():
    text = "a,death,last_seen\n2021-01-01,2021-01-04,\n2021-01-01,,2021-01-05\n"
    with pytest.raises(ValueError, match=r"end='death', until='last_seen'\)"):
        read(text, start="a", end="last_seen")


def test_dropping_every_row_that_may_be_censored():
    assert "Every other row is a failure" in heard("time,event\n3,1\n4,\n", drop_missing=True)[1]


def test_the_file_may_follow_the_times(run):
    text = "a,b,event\n3,,1\n,4,0\n"
    assert run(text, ["fit", "--model", "npmle", "--time", "a", "b", "my data.txt"])[0] == 0
    assert "FILE" in run(text, ["fit", "--time", "a"])[1]


TWO = "status,death,last_follow_up\nDead,3,\nAlive,,4\nDead,5,2\nAlive,,6\n"
DEAD = {"event": "status", "event_value": "Dead"}


def test_times_in_two_columns():
    data, said = heard(TWO, time=["death", "last_follow_up"], **DEAD)
    assert rows_of(data) == [3, -4, 5, -6]
    assert "1 row (4) with different times" in said
    assert rows_of(read("failed,running\n3,\n,4\n", time=["failed", "running"])) == [3, -4]
    with pytest.raises(ValueError, match="two lists"):
        read("failed,running\n3,7\n,4\n", time=["failed", "running"])
    with pytest.raises(ValueError, match=r"time=\['death', 'last_follow_up'\]"):
        read(TWO, time=["last_follow_up", "death"], **DEAD)


def test_dropping_a_whole_status_is_never_advised():
    with pytest.raises(ValueError, match=r"all the censored rows.*'last_follow_up'") as error:
        read(TWO, time="death", **DEAD)
    assert "drop_missing" not in str(error.value)
    said = heard("time,event,x\n1,1,\n2,1,\n3,0,1\n", covariates="x", drop_missing=True)[1]
    assert "all the failures, so a curve without them is biased" in said


def test_where():
    options = {"time": "AVAL", "event": "CNSR", "event_value": 0}
    data, said = heard(ADTTE, where={"paramcd": "os", "AVAL": [3, 4.0]}, **options)
    assert rows_of(data) == [3, -4]
    assert "2 of 8 rows" in said
    assert "where=" not in heard(ADTTE, by="PARAMCD", **options)[1]
    assert "are pooled" in heard(ADTTE, cluster="USUBJID", **options)[1]
    with pytest.raises(ValueError, match=r"no row has the where= 'DFS'.*'PFS', 'OS'"):
        read(ADTTE, where={"PARAMCD": "DFS"}, **options)
    # A fault in a row that is not kept does not matter.
    assert rows_of(read("time,g\n3,a\n#REF!,b\n", where={"g": "a"})) == [3]


def test_a_repeated_subject_is_noticed_however_far_down():
    text = "patient_id,eye,time,event\n" + "".join(
        f"p{i},{eye},{i + len(eye)},1\n" for eye in ("left", "right") for i in range(150)
    )
    said = heard(text)[1]
    assert all(words in said for words in ("150 rows", "where=", "'eye'", "cluster=", "system="))
    assert not heard(text, cluster="patient_id")[1]
    assert not heard(text, by="eye")[1]
    with pytest.raises(ValueError, match=r"row 152, column 'time'.* differs from an earlier row"):
        read(text, one_row_per="patient_id")


def test_codes_for_missing_values_hold_in_their_own_column():
    text = "time,event,age\n9,1,50\n4,9,60\n5,0,999\n6,0,9\n"
    options = {"missing_value": {"event": 9, "age": 999}, "drop_missing": True}
    data, covariates = read(text, covariates="age", **options)
    assert (rows_of(data), covariates["age"].tolist()) == ([9, -6], [50, 9])


def test_a_negative_time_is_mentioned_and_can_be_left_out(run):
    text = "time,event\n-1,0\n" + "".join(f"{i},{i % 2}\n" for i in range(1, 30))
    assert "1 row (2), so no hazard can be fitted" in heard(text)[1]
    assert "--drop-negative" in run(text, ["fit", "my data.txt"])[1]
    data, said = heard(text, drop_negative=True)
    assert (len(data), said) == (29, "1 row (2) with a negative time left out.")


@pytest.mark.parametrize(
    ("name", "is_count"),
    [
        *((name, True) for name in ("Qty", "freq", "n", "Number of units", "pumps")),
        *((name, False) for name in ("age", "nodes", "weight_kg", "platelet count", "Lot number")),
    ],
)
def test_only_a_likely_count_is_questioned(name, is_count):
    said = heard(f"time,event,{name}\n1,1,40\n2,1,7\n3,0,62\n")[1]
    assert ("each row counts as one subject" in said) == is_count
