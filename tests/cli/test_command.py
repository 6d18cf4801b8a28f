import csv
import errno
import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.marks import allows_poor_coverage, allows_wrong_shape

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


@allows_poor_coverage
@allows_wrong_shape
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


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL], ids=["posix", "windows"])
def test_a_closed_pipe_is_no_error(code, tmp_path, monkeypatch):
    class ClosedPipe(io.FileIO):
        def write(self, text):
            raise OSError(code, os.strerror(code))

    with ClosedPipe(tmp_path / "pipe", "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(["fit", "--example", "aircraft"]) == 0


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
        ("in.csv --model pareto", "invalid choice"),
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
    assert "use 'shapehaz fit --model adaptive'" in capsys.readouterr().err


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


def test_key_figures_come_after_the_released_ones(tmp_path, capsys):
    command = "fit --example gbsg --by group --model npmle --at 1000 --out"
    assert main([*command.split(), "t.json"]) == main([*command.split(), "t.csv"]) == 0
    document = json.loads((tmp_path / "t.json").read_text())
    record, data = document["fits"][0], sh.datasets.load("gbsg", group="hormone")
    released = ["group", "estimator", "log_likelihood", "converged", "n_iter", "gap", "table"]
    assert list(record) == [*released, "median", "b10"]
    fit = sh.NPMLE().fit(data)
    assert list(record["b10"].values()) == [fit.quantile(0.1), *fit.quantile_interval(0.1)]
    assert record["median"]["high"] == "inf"
    assert record["table"][0]["at_risk"] == np.sum(data.time >= 1000)
    assert document["logrank"]["statistic"] == pytest.approx(8.564780854)
    header = "group,time,cdf,low,high,cumulative_hazard,survival,at_risk"
    assert (tmp_path / "t.csv").read_text().splitlines()[0] == header
    assert "chi-squared 8.565 on 1 degree of freedom, p = 0.0034" in capsys.readouterr().out


@pytest.mark.parametrize("model", [None, "unimodal", "adaptive"])
def test_covariates(model, tmp_path, capsys):
    data, therapy = sh.datasets.load("gbsg"), sh.datasets.labels("gbsg")
    dose, grade = np.cos(np.arange(686)).round(3), np.arange(686) % 3 + 1
    columns = data.time, data.event, therapy, dose, grade
    rows = (";".join(map(str, row)).replace(".", ",") for row in zip(*columns, strict=True))
    (tmp_path / "in.csv").write_text("\n".join(["time;event;Therapy;dose;grade", *rows]))
    options = "--covariates therapy dose grade --reference GRADE=2 --out t.csv --plot p.svg"
    assert main(["fit", "in.csv", *options.split(), *["--model", model] * bool(model)]) == 0
    covariates = {"therapy": therapy, "dose": dose, "grade": grade}
    fit = sh.ProportionalHazards(MODELS.get(model))
    fit.fit(data, covariates=covariates, reference={"grade": 2})
    written = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert [row["covariate"] for row in written] == fit.names_
    assert_allclose([float(row["hazard_ratio"]) for row in written], np.exp(fit.coef_))
    assert fit.summary() in capsys.readouterr().out
    assert "therapy: no_hormone" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("NA", "row 5, column 'dose': the value is missing"),
        ("<5", "row 5, column 'dose': '<5' is not a number"),
        ("inf", "row 5, column 'dose': 'inf' is not a number"),
        ("1e999", "row 5, column 'dose': '1e999'"),
        ("none", "say so with --reference"),
    ],
)
def test_a_slip_in_a_covariate_does_not_make_it_labels(cell, message, tmp_path, capsys):
    (tmp_path / "in.csv").write_text(f"time,dose\n1,7\n2,9\n3,6\n4,{cell}\n")
    assert main(["fit", "in.csv", "--covariates", "dose"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("extra", [[], ["--covariates", "group", "--model", "unimodal"]])
def test_an_adaptive_interval_stands_beside_the_adaptive_estimate(extra, tmp_path, capsys):
    main(["fit", "--example", "gbsg", *extra, "--out", str(out := tmp_path / "fit.json")])
    data, groups = sh.datasets.load("gbsg"), sh.datasets.labels("gbsg")
    adaptive = sh.AdaptiveHazard().fit(data)
    if extra:
        adaptive = sh.ProportionalHazards(sh.AdaptiveHazard()).fit(data, covariates=groups).at()
    estimate, (low, high) = adaptive.quantile(0.1), adaptive.quantile_interval(0.1)
    ends = f"95% credible interval: {low:.6g} to {high:.6g}"
    line = f"; by the adaptive hazard, {estimate:.6g} ({ends})"
    assert line in capsys.readouterr().out
    record = json.loads(out.read_text())["fits"][0]["b10"]
    found = [record[key] for key in ("adaptive_estimate", "low", "high")]
    assert_allclose(found, [estimate, low, high], 1e-9)


def test_an_infinite_coefficient_leaves_no_curve_at_the_mean_covariates(tmp_path, capsys):
    rows = [f"{t},{int(t % 3 > 0)},{'b' if t % 3 == 0 else 'a'}" for t in range(1, 31)]
    (tmp_path / "data.csv").write_text("\n".join(["time,event,arm", *rows]))
    main(["fit", "data.csv", "--covariates", "arm", "--out", "fit.json"])
    text = capsys.readouterr().out
    assert "leaves no curve" in text
    assert "B10" not in text
    record = json.loads((tmp_path / "fit.json").read_text())["fits"][0]
    assert record["b10"]["estimate"] is None
    assert {row["survival"] for row in record["table"]} == {None}


def test_borrowed_intervals_follow_the_estimate_that_they_are_for(tmp_path, capsys):
    rng = np.random.default_rng(0)
    visit = np.ceil(rng.weibull(2, 200) * 4)
    rows = [f"{t - 1},{t},{i % 2}" for i, t in enumerate(visit)]
    (tmp_path / "data.csv").write_text("\n".join(["left,right,x", *rows]))
    main(["fit", "data.csv", "--covariates", "x", "--model", "increasing"])
    text = " ".join(capsys.readouterr().out.split())
    assert "time hazard adaptive_hazard low high" in text
    assert "95% credible interval for the adaptive hazard" in text
