"""The forecast command, against a published fleet and the library's own forecasts."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.folders import DATA
from support.marks import allows_poor_coverage

import shapehaz as sh
from shapehaz._cli import main

CAGES = DATA / "bearing_cages.csv"
COLUMNS = ["period", "horizon", "expected", "low", "high"]
COLUMNS += ["cumulative", "cumulative_low", "cumulative_high"]


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    life, age = 30 * rng.weibull(2, 400), rng.uniform(0, 24, 400)
    rows = zip(np.minimum(life, age), (life <= age) * 1, "AB" * 200, strict=True)
    Path("fleet.csv").write_text(
        "time,event,plant\n" + "".join(f"{t},{e},{p}\n" for t, e, p in rows)
    )


def run(arguments):
    assert main(["forecast", *arguments.split(), "--out", "out.json"]) == 0
    return json.loads(Path("out.json").read_text())


def column(forecast, name):
    return [row[name] for row in forecast["table"]]


def test_the_bearing_cages(capsys):
    """Meeker, Escobar and Pascual expect 5.0582 failures in the next 300 hours."""
    Path("cages.csv").write_bytes(CAGES.read_bytes())
    (forecast,) = run("cages.csv --periods 6 --period 50 --model weibull")["forecasts"]
    assert column(forecast, "cumulative")[-1] == pytest.approx(5.0582, abs=1e-4)
    assert forecast["running"] == 1697
    assert "among 1,697 units still running, aged 50 to 2050" in capsys.readouterr().out


def test_groups_and_cover(capsys):
    arguments = "fleet.csv --by plant --periods 3 --period 2 --max-age 20 --confidence-level 0.8"
    document = run(arguments)
    assert not capsys.readouterr().err
    time, event = np.loadtxt("fleet.csv", delimiter=",", skiprows=1, usecols=(0, 1))[1::2].T
    fit, found = sh.AdaptiveHazard().fit(time, event), document["forecasts"][1]
    for names, cumulative in ((COLUMNS[2:5], False), (COLUMNS[5:], True)):
        options = {"max_age": 20, "cumulative": cumulative, "confidence_level": 0.8}
        expected = fit.forecast(time[event == 0], [2, 4, 6], **options)
        assert_allclose([column(found, name) for name in names], expected)
    assert (found["group"], found["running"]) == ("B", np.sum((event == 0) & (time < 20)))

    assert main(["forecast", *arguments.split(), "--out", "out.csv", "--plot", "out.png"]) == 0
    header, *rows = csv.reader(Path("out.csv").read_text().splitlines())
    assert header == ["group", *COLUMNS]
    assert_allclose(np.array(rows[-1][1:], float), list(found["table"][-1].values()))
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_a_far_period_warns_once_and_takes_a_tail(capsys):
    (forecast,) = run("fleet.csv --periods 4 --period 6 --tail weibull")["forecasts"]
    assert "tail='weibull'" in forecast["estimator"]
    assert capsys.readouterr().err.count("rests mostly on extrapolation") == 1


@allows_poor_coverage
def test_a_warranty_chart():
    Path("chart.csv").write_text(
        "month,shipped,Jul,Aug,Sep\nJun,100,3,3,5\nJul,140,,2,4\nAug,150,,,4\n"
    )
    (forecast,) = run("chart.csv --shipments --periods 3 --max-age 3")["forecasts"]
    data = sh.Lifetimes.from_shipments([100, 140, 150], [[3, 3, 5], [2, 4], [4]])
    expected = (
        sh.AdaptiveHazard().fit(data).forecast([1, 2], [1, 2, 3], weights=[146, 134], max_age=3)
    )
    assert_allclose(column(forecast, "cumulative"), expected.expected)
    assert column(forecast, "high")[-1] == 0


def test_repairs():
    rows = ["a,1,1", "a,3,1", "a,4,0", "b,2,1", "b,5,1", "b,6,0"]
    Path("log.csv").write_text("\n".join(["unit,time,event", *rows]))
    (forecast,) = run("log.csv --system unit --periods 2 --max-age 6")["forecasts"]
    assert column(forecast, "expected") == [1, 0]  # as the only system that was watched at 5


def test_nothing_is_running(capsys):
    (forecast,) = run("--example aircraft --periods 2")["forecasts"]
    assert column(forecast, "cumulative_high") == [0, 0]
    assert "no unit is still running" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("", "required: --periods"),
        ("--periods 0", "not a whole number from 1"),
        ("--periods 2.5", "not a whole number from 1"),
        ("--periods 2 --period 0", "0 is not positive"),
        ("--periods 2 --model weibull --tail gamma", "--tail needs --model adaptive"),
        ("--periods 2 --model npmle", "invalid choice"),
        ("--periods 2 --cause plant", "takes no --cause"),
        ("--periods 2 --strata plant", "use --by"),
        ("--periods 2 --out fleet.csv", "would overwrite the input"),
    ],
)
def test_refusals(arguments, complaint, capsys):
    assert main(["forecast", "fleet.csv", *arguments.split()]) == 2
    assert complaint in capsys.readouterr().err
