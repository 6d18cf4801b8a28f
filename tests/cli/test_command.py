import csv
import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import shapehaz as sh
from shapehaz._cli import main

MODELS = {
    "convex": sh.ConvexHazard(),
    **{
        shape: sh.StepHazard(shape)
        for shape in ("increasing", "decreasing", "unimodal", "bathtub")
    },
    **{f"smooth-{shape}": sh.KernelHazard(shape) for shape in ("increasing", "decreasing")},
    "npmle": sh.NPMLE(),
    "adaptive": sh.AdaptiveHazard(),
    "adaptive --shape unimodal": sh.AdaptiveHazard("unimodal"),
}


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_demo(tmp_path):
    command = [
        sys.executable,
        "-m",
        "shapehaz",
        "fit",
        "--example",
        "aircraft",
        "--plot",
        "hazard.png",
    ]
    assert "-1169.983165" in subprocess.check_output(command, text=True)
    assert (tmp_path / "hazard.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("model", MODELS)
def test_table_is_the_librarys(model, tmp_path):
    options = f"--model {model} --by group --at 300,700 900 --confidence-level 0.8 --out t.json"
    assert main(["fit", "--example", "gbsg", *options.split()]) == 0
    for record in json.loads((tmp_path / "t.json").read_text())["fits"]:
        fit = MODELS[model].fit(sh.datasets.load("gbsg", group=record["group"]))
        for name, column in fit.table([300, 700, 900], 0.8).items():
            assert_allclose(np.array([row[name] for row in record["table"]], dtype=float), column)


def test_standard_input_and_warnings(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"0\n2\n4\n6\n")))
    assert main(["fit", "-", "--model", "decreasing", "--at", "1", "9"]) == 0
    output = capsys.readouterr()
    assert "0.25" in output.out
    assert "warning: 1 failure at time 0" in output.err
    assert "outside the domain" in output.err


def test_group_names_stay_text(tmp_path):
    names = ["=1+1", r"$\nonsense$", "_hidden", "Zürich"]
    rows = "".join(f"{time},{name}\n" for name in names for time in (1, 2, 4))
    (tmp_path / "in.csv").write_text(f"time,g\n{rows}", encoding="utf-8")
    assert (
        main(["fit", "in.csv", "--by", "g", "--at", "2", "--out", "o.csv", "--plot", "o.svg"]) == 0
    )
    written = csv.DictReader((tmp_path / "o.csv").read_text("utf-8-sig").splitlines())
    assert [row["group"] for row in written] == ["'=1+1", *names[1:]]
    assert all(name in (tmp_path / "o.svg").read_text("utf-8") for name in names)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in.csv --by g", "row 4, column 'time': time must not be negative"),
        ("in.csv --by plant", "no column is named 'plant'"),
        ("missing.csv", "cannot read 'missing.csv'"),
        ("in.csv --shape bathtub", "--shape needs --model adaptive"),
        ("in.csv --model weibull", "invalid choice"),
        ("in.csv --confidence-level 95", "not between 0 and 1"),
        ("in.csv --at soon", "not a finite number"),
        ("in.csv --event-value 2 --model npmle", "no row has the --event-value '2'"),
        ("in.csv --plot plot.bmp", "must end in"),
        ("in.csv --model npmle --plot nowhere/plot.png", "existing folder"),
        ("old.csv", "would overwrite the input"),
        ("--example angina --model unimodal", "needs exact or right-censored"),
        ("--example angina --by group", "no groups"),
        ("--example angina --time t", "need a FILE"),
    ],
)
def test_failure_is_one_line_and_spares_the_output(arguments, message, tmp_path, capsys):
    (tmp_path / "in.csv").write_text("time,event,g\n1,1,a\n2,0,b\n-3,1,b\n")
    (tmp_path / "old.csv").write_text("precious")
    assert main(["fit", *arguments.split(), "--out", "old.csv"]) == 2
    output = capsys.readouterr()
    (line,) = output.err.splitlines()
    assert message in line
    assert not output.out
    assert (tmp_path / "old.csv").read_text() == "precious"
    assert sorted(os.listdir()) == ["in.csv", "old.csv"]


@pytest.mark.parametrize(
    ("last_event", "at", "warns"), [(0, 9, True), (0, 4, False), (1, 9, False)]
)
def test_survival_past_the_follow_up_warns(last_event, at, warns, tmp_path, capsys):
    (tmp_path / "in.csv").write_text(f"time,event\n1,1\n4,{last_event}\n")
    assert main(["fit", "in.csv", "--model", "npmle", "--at", str(at)]) == 0
    assert ("follow-up ends at 4" in capsys.readouterr().err) == warns


def test_shapes(tmp_path, capsys):
    assert (
        main(
            [
                "shapes",
                "--example",
                "gbsg",
                "--by",
                "group",
                "--out",
                "s.json",
                "--plot",
                "s.png",
            ]
        )
        == 0
    )
    assert capsys.readouterr().out.count("ruled out") >= 2
    for record in json.loads((tmp_path / "s.json").read_text())["checks"]:
        check = sh.check_shapes(sh.datasets.load("gbsg", group=record["group"]))
        assert (record["pvalue"], record["rises"]) == (check.pvalue, check.rises.tolist())
    assert main(["shapes", "--example", "aircraft", "--out", "s.csv"]) == 0
    assert (tmp_path / "s.csv").read_text().splitlines()[3] == "decreasing,1.0,1"
    assert main(["shapes", "--example", "cosmesis"]) == 2
    assert "AdaptiveHazard" in capsys.readouterr().err


def test_intervals_with_entry(capsys):
    rows = "entry,left,right,weight\n0,0,10,2\n0,10,20,1\n0,20,,7\n10,10,20,2\n10,20,,10\n"
    with open("visits.csv", "w") as file:
        file.write(rows)
    for options, expected in (("npmle", 0.68), ("convex", 0.68), ("npmle --given 10", 0.85)):
        command = f"fit visits.csv --model {options} --at 20 --out fit.csv"
        assert main(command.split()) == 0
        with open("fit.csv") as file:
            assert float(next(csv.DictReader(file))["survival"]) == pytest.approx(expected)
    assert main(["fit", "visits.csv", "--given", "10"]) == 2
    assert "--given needs --model npmle" in capsys.readouterr().err
