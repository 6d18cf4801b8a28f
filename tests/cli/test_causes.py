"""The command with --cause. The values for mgus2 are those of R's survival and cmprsk."""

import csv
import html
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import shapehaz as sh
from shapehaz._cli import main

ARMS = "time,c,arm\n1,a,x\n2,$\\b$,x\n3,,x\n4,a,x\n5,,y\n6,,y\n2.5,a,z\n7,,z\n"

# Women by age and menopause: MacMahon and Worcester (1966), as in Krailo and Pike (1983).
AGES = [27.5, 32.5, *np.arange(35.5, 59)]
MENOPAUSE = {
    "operative": "4 21 7 5 5 11 11 8 7 16 11 10 20 16 18 19 20 18 10 16 18 18 19 13 13 13",
    "natural": "0 0 0 0 1 2 2 1 1 4 5 3 12 11 16 18 19 32 38 30 40 28 25 36 40 33",
    "": "376 338 82 82 55 70 86 69 58 60 58 54 67 49 41 43 27 22 18 8 9 4 1 1 1 0",
}


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("arms.csv").write_text(ARMS)
    Path("visits.csv").write_text("left,right,c\n0,2,a\n1,3,b\n2,,\n")
    Path("early.csv").write_text("time,c\n2,a\n-1,b\n3,\n")


def run(arguments, text=None):
    if text:
        Path("in.csv").write_text(text)
    assert main([*arguments.split(), "--out", "o.json"]) == 0
    return json.loads(Path("o.json").read_text())


def column(document, name):
    return [row[name] for fit in document["fits"] for row in fit["table"]]


def test_device_g(capsys):
    document = run("fit --example device_g --cause cause --at 300 400 --plot o.png")
    assert column(document, "cause") == ["surge", "surge", "wearout", "wearout"]
    assert_allclose(column(document, "incidence"), [0.5, 0.5, 7 / 30, 7 / 30])
    out, err = capsys.readouterr()
    assert "95% confidence interval for the incidence" in out
    assert "follow-up ends at 300" in err
    assert Path("o.png").read_bytes().startswith(b"\x89PNG")


def test_mgus2_as_codes_in_one_column():
    codes = {"": "0", "progression": "1.0", "death": "2"}
    rows = zip(sh.datasets.load("mgus2").time, sh.datasets.causes("mgus2"), strict=True)
    text = "time,status\n" + "".join(f"{time},{codes[cause]}\n" for time, cause in rows)
    row = run("fit in.csv --cause status --censored-value 0 --at 240", text)["fits"][0]["table"][0]
    assert row["cause"] == "1"
    assert_allclose([row["incidence"], row["standard_error"]], [0.0998137, 0.0097848], atol=1e-7)


def test_menopause_as_in_mlecens():
    rows = [
        f"0,{age},{cause},{count}\n" if cause else f"{age},,,{count}\n"
        for cause, counts in MENOPAUSE.items()
        for age, count in zip(AGES, counts.split(), strict=True)
    ]
    text = "".join(["left,right,c,n\n", *rows])
    document = run("fit in.csv --cause c --weight n --at 50.5", text)
    assert document["fits"][0]["log_likelihood"] == pytest.approx(-1270.45944, abs=1e-5)
    assert_allclose(column(document, "incidence"), [0.452285, 0.236769], atol=1e-6)


def test_grays_test_replaces_the_logrank(capsys):
    document = run("fit --example mgus2 --cause cause --by group")
    statistics = {test["cause"]: test["statistic"] for test in document["gray"]}
    assert statistics == pytest.approx({"progression": 1.194508, "death": 11.651259}, abs=1e-6)
    assert "logrank" not in document
    assert "of 'death': chi-squared 11.65 on 1 degree of" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "options", "incidences"),
    [
        ("time,c,n\n1,a,2\n2,b,1\n9,,5", "--weight n", [2 / 8, 1 / 8]),
        ("entry,time,c\n0,1,a\n0,9,\n1.5,2,b\n1.5,9,", "", [1 / 2, 1 / 6]),
        ("time,c\n1,a\n3,b\n9,\n9,", "--rounded up", [1 / 4, 1 / 4]),
        ("left,right,c\n0,3,a\n0,3,b\n0,3,b\n3,,", "", [1 / 4, 1 / 2]),
        (
            "s,e,c\n2021-01-01,2021-01-02,a\n2021-01-01,2021-01-03,b\n2021-01-01,,",
            "--start s --end e --until 2021-02-01",
            [1 / 3, 1 / 3],
        ),
    ],
)
def test_forms_of_data_worked_by_hand(text, options, incidences):
    document = run(f"fit in.csv --cause c --at 3 {options}", text)
    assert_allclose(column(document, "incidence"), incidences, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "estimator"),
    [
        ("bathtub", sh.StepHazard("bathtub")),
        ("adaptive --shape bathtub", sh.AdaptiveHazard("bathtub")),
    ],
)
def test_each_cause_gets_the_model(model, estimator):
    document = run(f"fit --example device_g --cause cause --model {model} --at 200 --plot o.svg")
    fit = sh.CompetingRisks(estimator)
    fit.fit(sh.datasets.load("device_g"), cause=sh.datasets.causes("device_g"))
    assert_allclose(column(document, "hazard"), [fit[x].hazard(200) for x in fit.causes_])
    assert_allclose(column(document, "incidence"), [fit.incidence(200, x) for x in fit.causes_])


def test_groups_that_lack_a_cause_or_any_failure():
    assert (
        main(
            [
                "fit",
                "arms.csv",
                "--cause",
                "c",
                "--by",
                "arm",
                "--at",
                "3",
                "--out",
                "o.csv",
                "--plot",
                "o.svg",
            ]
        )
        == 0
    )
    rows = list(csv.DictReader(Path("o.csv").read_text().splitlines()))
    assert [row["group"] + row["cause"][-1] for row in rows] == [
        "x$",
        "xa",
        "y$",
        "ya",
        "z$",
        "za",
    ]
    assert [float(row["incidence"]) for row in rows] == [0.25, 0.25, 0, 0, 0, 0.5]
    assert [bool(row["high"]) for row in rows] == [True, True, False, False, False, True]


def test_no_grays_test_for_intervals(capsys):
    assert "gray" not in run("fit arms.csv --cause c --by arm --rounded up --resolution 0.5")
    assert "there is no Gray's test" in capsys.readouterr().err


def test_shapes_of_each_cause():
    checks = run("shapes --example device_g --cause cause --plot o.png")["checks"]
    time, causes = sh.datasets.load("device_g").time, sh.datasets.causes("device_g")
    assert [check["cause"] for check in checks] == ["surge", "wearout"]
    for check in checks:
        assert check["pvalue"] == sh.check_shapes(time, causes == check["cause"]).pvalue


def test_an_example_mentions_its_causes(capsys):
    run("fit --example device_g --model npmle")
    assert "give --cause cause" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit arms.csv --cause c --covariates arm", "as --event-value"),
        ("report arms.csv --cause c --covariates arm", "does not go with --covariates"),
        ("fit arms.csv --cause c --given 2", "does not go with --given"),
        ("fit visits.csv --cause c --model adaptive", "Leave out --model"),
        ("fit early.csv --cause c --model convex", "row 3, column 'time'"),
        ("shapes visits.csv --cause c", "'shapehaz fit --cause' gives the incidences"),
        ("report visits.csv --by c", "as --cause instead of --by"),
        ("fit --example gbsg --cause cause", "has no causes"),
        ("fit --example mgus2 --cause mode", "--cause cause"),
    ],
)
def test_refusals(arguments, message, capsys):
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "shown", "last"),
    [
        ("--example device_g --cause cause", "50%", [0.5, 7 / 30]),
        ("arms.csv --cause c --by arm", "Gray's test", [0.5]),
    ],
)
def test_report_and_its_recipe(arguments, shown, last):
    assert main(["report", *arguments.split()]) == 0
    page = html.unescape(Path("report.html").read_text("utf-8"))
    section = page[page.index("The causes of failure") :]
    assert shown in section
    assert "as a covariate" not in page
    assert "failures of any cause" in section
    names = {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        exec(re.findall("<code>(.*?)</code>", page, re.DOTALL)[-1], names)
    pyplot.close("all")
    risks = names["risks"]
    assert_allclose([risks.incidence(np.inf, cause) for cause in risks.causes_], last)
