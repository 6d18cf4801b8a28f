"""Probability paper: where the points and lines fall."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from support.laws import NAMES, drawn, study, table

import shapehaz as sh

SHOCKS = study("shock_absorbers")


def on_paper(fit, kind="probability", **options):
    ax = fit.plot(kind, ax=Figure().subplots(), **options)
    return ax, {line.get_label().partition(":")[0]: line.get_xydata().T for line in ax.lines}


def assert_straight(ax, line):
    x, y = ax.transScale.transform(line.T[np.isfinite(line[1]) & (line[1] < 0.999)]).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_a_law_is_straight_on_its_own_paper(name):
    fit = sh.ParametricHazard(name).fit(SHOCKS)
    ax, lines = on_paper(fit, confidence_level=None)
    line = next(iter(lines.values()))
    assert_straight(ax, line)
    assert_allclose(line[1], fit.distribution_.cdf(line[0]))


@pytest.mark.parametrize(
    "estimator",
    [sh.NPMLE(), sh.MultiplicativeNPMLE(), sh.AdaptiveHazard(), sh.StepHazard("increasing")],
    ids=repr,
)
def test_any_fit_shows_the_points_the_line_its_band_and_the_adaptive_curve(estimator):
    ax, lines = on_paper(estimator.fit(SHOCKS), law="lognormal")
    times, shares = lines["observed"]
    curve = stats.ecdf(stats.CensoredData.right_censored(SHOCKS.time, ~SHOCKS.event)).cdf
    assert_allclose(times, np.unique(SHOCKS.time[SHOCKS.event]))
    assert_allclose(shares, (curve.evaluate(times) + curve.evaluate(times - 1)) / 2)
    t, free = lines["adaptive"]
    assert_allclose(free, sh.AdaptiveHazard().fit(SHOCKS).cdf(t))
    assert ("this fit" in lines) == isinstance(estimator, sh.StepHazard)
    band = ax.collections[0].get_paths()[0].vertices
    ends = 1 - np.array(sh.ParametricHazard("lognormal").fit(SHOCKS).survival_interval(t[50]))
    assert_allclose(np.unique(band[band[:, 0] == t[50], 1]), ends[::-1])
    ax.figure.draw_without_rendering()
    assert "10%" in [label.get_text() for label in ax.get_yticklabels()]


def test_a_falling_gompertz_law_is_drawn_on_weibull_paper():
    times = stats.fisk(0.6).ppf(np.arange(1, 50) / 50)
    fit = sh.ParametricHazard("gompertz").fit(times.clip(max=20), times < 20)
    assert "Weibull paper" in on_paper(fit, confidence_level=None)[0].get_ylabel()


def test_truncated_points_are_placed_by_the_law():
    law = stats.weibull_min(2)
    times = law.ppf(0.2 + 0.6 * np.arange(0.5, 400) / 400)
    data = sh.Lifetimes(times, entry=np.full(400, law.ppf(0.2)), cutoff=np.full(400, law.ppf(0.8)))
    t, shares = on_paper(sh.NPMLE().fit(data), confidence_level=None)[1]["observed"]
    assert_allclose(shares, law.cdf(t), atol=0.01)


def test_exposures_causes_and_a_regressions_subject():
    data = sh.Exposures([0, 1, 3], [1, 3, 4], failures=[2, 9, 8], exposure=[100, 150, 50])
    lines = on_paper(sh.AdaptiveHazard().fit(data), confidence_level=None)[1]
    assert_allclose(lines["observed"], [[1, 3, 4], -np.expm1([-0.02, -0.14, -0.3])])
    causes = sh.CompetingRisks().fit(SHOCKS, cause=table("shock_absorbers").cause)
    assert {"mode1", "mode2"} <= on_paper(causes, confidence_level=None)[1].keys()
    rows, x = drawn("right")
    subject = sh.ProportionalHazards().fit(rows, covariates=x).at(1)
    ((t, shares),) = on_paper(subject, confidence_level=None)[1].values()
    assert_allclose(np.nan_to_num(shares), subject.cdf(t))


def test_without_a_maximum_the_points_remain():
    with pytest.warns(sh.DataWarning, match="no Weibull line"):
        lines = on_paper(sh.NPMLE().fit([2, 3, 5], [0, 0, 1]))[1]
    assert_allclose(lines["observed"], [[5], [0.5]])
    with pytest.raises(ValueError, match="law applies only to"):
        on_paper(sh.NPMLE().fit(SHOCKS), "cdf", law="weibull")
    with pytest.raises(ValueError, match="logarithm of time"):
        on_paper(sh.NPMLE().fit([-1, 2, 3]))


def test_an_accelerated_test_has_a_line_for_each_stress():
    celsius = {"celsius": table("device_a").celsius}
    fit = sh.AcceleratedLife("lognormal").fit(study("device_a"), covariates=celsius)
    ax, lines = on_paper(fit, at=0)
    for degrees in (0, 10, 40, 60, 80):
        assert_straight(ax, line := lines[f"celsius = {degrees}"])
        assert_allclose(line[1, 60], fit.at(degrees).distribution_.cdf(line[0, 60]))
    stresses, medians = on_paper(fit, "life", at=0)[1]["median"]
    assert_allclose(np.log(medians), fit.intercept_ + fit.coef_ * stresses)
    assert on_paper(fit.at(0), "cdf")[0].collections


def test_many_sets_of_covariates_share_one_line():
    data, x = drawn("entry")
    fit = sh.AcceleratedLife().fit(data, covariates=np.c_[x, x**2])
    line, (t, shares) = on_paper(fit)[1].values()
    assert_allclose(shares, np.interp(t, *line), atol=0.15)
    with pytest.raises(ValueError, match="one covariate"):
        on_paper(fit, "life")
