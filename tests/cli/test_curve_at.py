"""The command gives a regression's curve at stated covariates."""

import csv
import json
import shlex

import numpy as np
import pytest
from scipy.stats import norm
from support.folders import DATA
from support.studies import study

import shapehaz as sh
from shapehaz._cli import main

COLON = f"'{DATA}/colon.csv' --where rx=Obs --where rx=Lev+5FU --covariates rx"
VETERAN = f"'{DATA}/veteran.csv' --event status --covariates karno celltype"


def fit(arguments, out):
    assert main(["fit", *shlex.split(arguments), "--out", str(out)]) == 0
    return out.read_text()


def test_an_accelerated_test_gives_the_life_at_a_working_stress(tmp_path, capsys):
    """With no censoring the lognormal fit is least squares: here log life is 10 - stress."""
    rows = [(np.exp(10 - stress + error), stress) for stress in (4, 6) for error in (-0.5, 0.5)]
    np.savetxt(file := tmp_path / "in.csv", rows, delimiter=",", header="time,stress", comments="")
    arguments = f"'{file}' --model lognormal --covariates stress --curve-at Stress=1 --at 5000"
    (found,) = json.loads(fit(arguments, tmp_path / "out.json"))["fits"]
    assert found["curve_at"] == {"stress": 1}
    assert found["median"]["estimate"] == pytest.approx(np.exp(9))
    assert found["table"][0]["survival"] == pytest.approx(norm.sf(np.log(5000), 9, 0.5))
    assert "\nAt stress = 1\n" in capsys.readouterr().out


def test_the_csv_then_holds_the_curve_of_each_stratum(tmp_path):
    text = fit(f"{COLON} --strata node4 --curve-at rx=Obs --at 1000", tmp_path / "out.csv")
    found = {row["stratum"]: float(row["survival"]) for row in csv.DictReader(text.splitlines())}
    model = study("colon")
    assert found == pytest.approx({s: model.at("Obs", stratum=s).survival(1000) for s in "01"})


@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")
def test_the_adaptive_lives_and_the_plot_are_of_the_same_subject(tmp_path):
    arguments = "--example gbsg --model unimodal --covariates group --curve-at group=hormone"
    text = fit(f"{arguments} --plot '{tmp_path}/out.svg'", tmp_path / "out.json")
    model = sh.ProportionalHazards(sh.AdaptiveHazard())
    model.fit(sh.datasets.load("gbsg"), covariates={"group": sh.datasets.labels("gbsg")})
    life = json.loads(text)["fits"][0]["b10"]["adaptive_estimate"]
    assert life == pytest.approx(model.at("hormone").quantile(0.1))
    assert "no_hormone" not in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ("karno=60", "has none of 'celltype'"),
        ("karno=60 celltype=large age=3", "names 'age', which is not in --covariates"),
        ("karno=60 karno=70", "is given both '60' and '70'"),
        ("karno=high celltype=large", "'karno' holds numbers, but 'high' is not"),
        ("karno=60 celltype=huge", "must be one of 'adeno', "),
    ],
)
def test_what_is_refused(values, complaint, capsys):
    assert main(["fit", *shlex.split(VETERAN), *(f"--curve-at={x}" for x in values.split())]) == 2
    assert complaint in capsys.readouterr().err
