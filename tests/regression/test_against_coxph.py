"""Strata, robust errors, residuals and predictions on real studies, against R's survival."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.studies import COXPH, EYES, VETERAN, study

import shapehaz as sh

STUDIES = [name for name, figures in COXPH.items() if isinstance(figures, dict)]


@pytest.mark.parametrize("name", STUDIES)
def test_every_figure(name):
    fit, expected = study(name), dict(COXPH[name])
    # R keeps a factor's levels in their own order, and we sort them.
    order = [0, 1, 4, 2, 3] if name == "veteran" else slice(None)
    found = {
        "coef": fit.coef_[order],
        "standard_error": fit.standard_error_[order],
        "log_likelihood": fit.log_likelihood_,
        "concordance": fit.concordance_,
        "martingale": fit.residuals("martingale")[-8:],
        "deviance": fit.residuals("deviance")[-8:],
        "dfbeta": fit.residuals("dfbeta")[-8:, order],
        "schoenfeld": fit.residuals("schoenfeld")[:8, order],
    }
    if name.startswith("veteran_"):  # whose first stratum is another in R, as it is not sorted
        counts = VETERAN.groupby("celltype").status.sum()
        found["schoenfeld"] = fit.residuals("schoenfeld")[-counts["squamous"] :][:8]
    for figure, values in found.items():
        assert_allclose(np.ravel(values), expected[figure], rtol=1e-6, atol=1e-9, err_msg=figure)


def test_the_published_values():
    assert np.exp(study("colon").coef_) == pytest.approx([0.686629], abs=1e-6)
    eyes = study("retinopathy")
    assert_allclose([*eyes.coef_, *eyes.standard_error_], [-0.776637, 0.147461], atol=1e-6)
    assert study("pbc").concordance_ == pytest.approx(0.834674, abs=1e-6)


def test_likelihood_ratios_of_the_model_and_of_a_whole_factor():
    tests = study("veteran").term_tests()
    assert tests["term"].tolist() == ["(all)", "karno", "age", "celltype"]
    assert tests["df"].tolist() == [5, 1, 1, 3]
    assert_allclose(tests["statistic"], COXPH["terms"], atol=1e-7)


def test_predictions():
    rows = VETERAN.iloc[[0, 49, 99]]
    # R centres numbers, but leaves a factor at its reference.
    risks = study("veteran").predict_risk(rows)
    assert_allclose(risks / risks[0], np.divide(COXPH["risk"], COXPH["risk"][0]), rtol=1e-7)
    fit = sh.ProportionalHazards().fit(
        VETERAN.time, VETERAN.status, covariates=VETERAN[["karno", "age"]], strata=VETERAN.celltype
    )
    found = fit.predict_survival(rows, [30, 100], strata=rows.celltype)
    assert_allclose(found.ravel(), COXPH["survival"], rtol=1e-5)


def test_a_clustered_curve_is_as_wide_as_rs():
    fit = sh.ProportionalHazards().fit(EYES.time, EYES.event, covariates=[], cluster=EYES.id)
    assert_allclose(
        np.ravel(fit.at().survival_interval([20, 50])), COXPH["clustered_curve"], atol=0.003
    )
