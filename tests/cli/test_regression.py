"""The command's strata, robust errors, varying effects and comparisons, against the library's."""

import json
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.folders import DATA
from support.studies import COLON, COXPH, EYES, study

import shapehaz as sh
from shapehaz._cli import main

VETERAN = f"'{DATA}/veteran.csv' --event status"
EYE_FILE, COLON_FILE = (f"'{DATA}/{name}.csv'" for name in ("retinopathy", "colon"))


@pytest.fixture
def fit(tmp_path):
    def run(arguments):
        assert main(["fit", *shlex.split(arguments), "--out", str(tmp_path / "out.json")]) == 0
        return json.loads((tmp_path / "out.json").read_text())

    return run


def column(rows, name):
    return [row[name] for row in rows]


def test_clusters_and_sampling_weights(fit, capsys):
    (eyes,) = fit(f"{EYE_FILE} --covariates trt --cluster id --at 20")["fits"]
    assert_allclose(column(eyes["coefficients"], "standard_error"), 0.147461, atol=1e-6)
    assert eyes["concordance"] == pytest.approx(COXPH["retinopathy"]["concordance"][0])
    weighted = f"'{DATA}/rotterdam.csv' --covariates hormon --weight weight --at 9"
    assert fit(f"{weighted} --robust")["fits"][0]["coefficients"][0]["pvalue"] == pytest.approx(
        0.056, abs=5e-4
    )
    assert "fractional" not in capsys.readouterr().err
    fit(weighted)
    assert "Set --robust for those, or --no-robust" in capsys.readouterr().err


def test_a_curve_without_covariates_is_robust_too(fit):
    table = fit(f"{EYE_FILE} --cluster id --at 20 50")["fits"][0]["table"]
    ends = 1 - np.array(column(table, "high") + column(table, "low"))
    assert_allclose(ends, COXPH["clustered_curve"], atol=0.003)


def test_each_stratum_has_its_curve(fit, capsys):
    arguments = "--where rx=Obs --where rx=Lev+5FU --covariates rx --reference rx=Obs"
    (found,) = fit(f"{COLON_FILE} {arguments} --strata node4 --at 1000")["fits"]
    assert found["coefficients"][0]["hazard_ratio"] == pytest.approx(0.686629, abs=1e-6)
    survival = {each["stratum"]: each["table"][0]["survival"] for each in found["strata"]}
    assert survival == pytest.approx(
        {s: study("colon").at(stratum=s).survival(1000) for s in "01"}
    )
    assert "in the stratum '1'" in capsys.readouterr().out


def test_an_effect_that_varies_and_a_whole_factor(fit):
    columns = f"{VETERAN} --covariates karno age celltype --at 30 100"
    (found,) = fit(f"{columns} --varying KARNO")["fits"]
    expected = study("veteran", varying=["karno"]).hazard_ratio([30, 100], "karno")
    assert_allclose(column(found["effects"]["karno"], "low"), expected["low"], rtol=1e-3)
    assert_allclose(
        column(fit(columns)["fits"][0]["terms"], "statistic"), COXPH["terms"], atol=1e-6
    )


def test_groups_in_strata_and_against_a_reference(fit):
    options = "--model npmle --by rx --strata node4 --weighting 1,0 --reference rx=Obs --at 1000"
    found, data = fit(f"{COLON_FILE} {options}"), sh.Lifetimes(COLON.time, COLON.event)
    test = sh.logrank_test(data, groups=COLON.rx, strata=COLON.node4, weighting=(1, 0))
    assert found["logrank"]["statistic"] == pytest.approx(test.statistic)
    assert found["comparison"]["reference"] == "Obs"
    assert set(column(found["comparison"]["table"], "group")) == {"Lev", "Lev+5FU"}
    paired = sh.logrank_test(EYES.time, EYES.event, groups=EYES.trt, cluster=EYES.id)
    found = fit(f"{EYE_FILE} --by trt --cluster id --at 20")
    assert found["logrank"]["statistic"] == pytest.approx(paired.statistic)


def test_a_law_with_covariates_is_accelerated_life(fit):
    (found,) = fit(f"{VETERAN} --covariates karno --model lognormal --at 30")["fits"]
    assert found["estimator"] == "AcceleratedLife(law='lognormal')"
    # From R's survreg.
    assert column(found["coefficients"], "coef")[-1] == pytest.approx(0.04037353)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("fit --strata celltype", "--strata needs --covariates or --by"),
        ("fit --covariates age --varying karno", "'karno', which is not in --covariates"),
        ("fit --covariates age --varying age --tail weibull", "no --shape and no --tail"),
        ("fit --covariates age --model weibull --robust", "weibull takes no --robust"),
        ("fit --covariates age --model gamma", "gamma takes no --covariates"),
        ("fit --cluster celltype --no-robust", "leave out --no-robust"),
        ("fit --weighting gehan", "log-rank test of --by"),
        ("fit --by trt --weighting 1", "neither gehan nor two powers"),
        ("fit --model convex --tail weibull", "--tail needs --model adaptive"),
        ("shapes --cluster celltype", "shapes takes no --cluster"),
    ],
)
def test_an_option_that_would_go_unused_is_refused(arguments, complaint, capsys):
    command, *rest = shlex.split(arguments)
    assert main([command, *shlex.split(VETERAN), *rest]) == 2
    assert complaint in capsys.readouterr().err


def test_groups_are_compared_at_the_times_asked_for_beside_one_test(fit, capsys):
    arguments = "--example gbsg --by group --reference group=no_hormone --model npmle"
    found = fit(f"{arguments} --weighting gehan --at 0 1000 500")
    assert set(column(found["comparison"]["table"], "time")) == {500, 1000}
    text = capsys.readouterr().out
    assert "Survival from 0 to 1000" in text
    assert text.count("chi-squared") == 1
