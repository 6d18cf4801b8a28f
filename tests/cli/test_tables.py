"""The command's table for survival, past the data and from unequal starts, and its checks."""

import json
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support.folders import DATA

import shapehaz as sh
from shapehaz._cli import main

PACKS = f"'{DATA}/circuit_packs.csv' --weight weight --by vendor"
DEVICE = f"'{DATA}/device_a.csv' --weight weight --model lognormal --covariates celsius"


def fit(arguments, folder):
    assert main(["fit", *shlex.split(arguments), "--out", str(folder / "out.json")]) == 0
    return json.loads((folder / "out.json").read_text())["fits"][0]


def test_the_interval_for_the_share_failed_is_that_of_the_likelihood_ratio(tmp_path, capsys):
    """Four failures in 10 units of time have the log-likelihood 4 log(rate) - 10 rate."""
    (file := tmp_path / "in.csv").write_text("time\n1\n2\n3\n4\n")

    def excess(rate):
        return 2 * (4 * np.log(0.4 / rate) - 4 + 10 * rate) - stats.chi2.ppf(0.95, 1)

    rates = [0.4, optimize.brentq(excess, 0.01, 0.4), optimize.brentq(excess, 0.4, 4)]
    arguments = f"'{file}' --model exponential --at 2 --interval-for"
    (row,) = fit(f"{arguments} cdf", tmp_path)["table"]
    assert_allclose([row["cdf"], row["low"], row["high"]], stats.expon.cdf(rates, 0, 0.5), 1e-5)
    assert "interval for the cdf" in capsys.readouterr().out
    (row,) = fit(f"{arguments} survival", tmp_path)["table"]
    assert_allclose(
        [row["survival"], row["high"], row["low"]], stats.expon.sf(rates, 0, 0.5), 1e-5
    )


def test_extrapolation_is_told_once_and_of_the_quantity_asked_for(tmp_path, capsys):
    fit(f"{DEVICE} --curve-at celsius=10 --at 10000 30000 --interval-for cdf", tmp_path)
    (line,) = (x for x in capsys.readouterr().err.splitlines() if "30000" in x)
    assert "probability of failure by 30000" in line
    assert "So does 1 earlier answer." in line


@pytest.mark.filterwarnings("ignore::shapehaz.ExtrapolationWarning")
def test_a_tail_gives_answers_past_the_data(tmp_path):
    """An exponential tail keeps the hazard as it is where the data end, at 5000."""
    file = f"'{DATA}/device_a.csv'"
    found = fit(f"{file} --tail exponential --at 5000 9000", tmp_path)
    end, later = found["table"]
    assert later["hazard"] == pytest.approx(end["hazard"])
    assert later["survival"] == pytest.approx(end["survival"] * np.exp(-4000 * end["hazard"]))
    assert later["low"] < later["hazard"] < later["high"]
    median = 5000 + np.log(2 * end["survival"]) / end["hazard"]
    assert found["median"]["estimate"] == pytest.approx(median)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--interval-for cdf", "--model convex has no interval for survival"),
        ("--interval-for cdf --cause cause", "takes no --cause"),
        ("--tail weibull --cause cause", "--cause takes no --tail"),
    ],
)
def test_what_is_refused(arguments, complaint, capsys):
    assert main(["fit", "--example", "device_g", *shlex.split(arguments)]) == 2
    assert complaint in capsys.readouterr().err


def test_a_law_comes_with_its_test(tmp_path, capsys):
    found = fit("--example gbsg --model weibull", tmp_path)["goodness_of_fit"]
    assert found == sh.ParametricHazard().fit(sh.datasets.load("gbsg")).goodness_of_fit()._asdict()
    assert "test that the law fits: p < 0.0001" in capsys.readouterr().out


def test_an_accelerated_test_is_checked_and_drawn_beside_its_data(tmp_path, capsys):
    found = fit(f"{DEVICE} --curve-at celsius=10 --plot '{tmp_path}/out.svg'", tmp_path)
    assert f"covariates: p = {found['goodness_of_fit']['pvalue']:.4f}" in capsys.readouterr().out
    picture = (tmp_path / "out.svg").read_text()
    assert all(
        x in picture for x in ("lognormal paper", "celsius = 80", "interval for the median")
    )


@pytest.mark.parametrize(
    ("arguments", "is_warned"),
    [
        (PACKS, True),
        (f"{PACKS} --model npmle --given 1000", False),
        ("--example channing --by group", False),  # nobody died before both sexes had entered
    ],
)
def test_groups_whose_shares_start_from_different_ages(arguments, is_warned, tmp_path, capsys):
    fit(arguments, tmp_path)
    assert ("is observed only from" in capsys.readouterr().err) == is_warned


@pytest.mark.parametrize("model", ["", "--model convex", "--model adaptive"])
def test_only_the_default_model_owns_up_to_its_shape(model, tmp_path, capsys):
    fit(f"--example aircraft {model}", tmp_path)
    assert ("The default model assumes" in capsys.readouterr().out) == (not model)
