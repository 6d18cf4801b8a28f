import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from scipy.interpolate import PchipInterpolator
from scipy.special import ai_zeros

from shapehaz._util.limit_laws import critical_value, log_odds
from shapehaz.distributions import banerjee_wellner, chernoff, groeneboom_jongbloed, haupt_schaebe

LAWS = {
    "chernoff": chernoff(),
    "banerjee_wellner": banerjee_wellner(),
    "haupt_schaebe": haupt_schaebe(0.3, scale=2),
    "groeneboom_jongbloed": groeneboom_jongbloed(-1),
}


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_functions_agree_at_any_level(law):
    p = np.array([1e-30, 1e-7, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])
    assert_allclose(law.cdf(law.ppf(p)), p, rtol=1e-8)
    assert_allclose(law.sf(law.isf(p[1:])), p[1:], rtol=1e-6)
    assert quad(law.pdf, *law.ppf([0.3, 0.9]), epsabs=1e-6, limit=200)[0] == pytest.approx(
        0.6, abs=1e-5
    )
    assert pickle.loads(pickle.dumps(law)).median() == law.median()


def test_chernoffs_published_values():
    assert chernoff.ppf(0.975) == pytest.approx(0.998181, abs=1e-6)
    assert chernoff.var() == pytest.approx(0.263560, abs=1e-6)
    zero, _, _, slope = (values[0] for values in ai_zeros(1))
    tail = 4 ** (4 / 3) * 7 / 2 * np.exp(-2 / 3 * 7**3 + 2 ** (1 / 3) * zero * 7) / slope
    assert chernoff.pdf(7) == pytest.approx(tail, rel=0.005, abs=0)


def test_banerjee_wellners_published_quantiles():
    assert_allclose(
        banerjee_wellner.ppf([0.5, 0.9, 0.95, 0.99]),
        [0.28506, 1.60246, 2.26916, 3.83630],
        rtol=0.02,
    )


@pytest.mark.parametrize("b", [-0.3, 0, 2])
def test_haupt_schaebe(b):
    t = np.linspace(0.1, 2.9, 30)
    assert_allclose(
        haupt_schaebe.pdf(t, b, scale=3), (1 + 2 * b) / (6 * np.sqrt(b**2 + (1 + 2 * b) * t / 3))
    )
    hazard = haupt_schaebe.hazard(t, b, scale=3)
    assert_allclose(
        hazard, haupt_schaebe.pdf(t, b, scale=3) / (1 - haupt_schaebe.cdf(t, b, scale=3))
    )
    assert np.diff(hazard, 2).min() > 0
    assert np.mean(haupt_schaebe.rvs(b, size=5000, random_state=0) <= 0.4) == pytest.approx(
        haupt_schaebe.cdf(0.4, b), abs=0.02
    )


@pytest.mark.parametrize("d", [-1, 0, 1])
def test_family_2_2(d):
    x = np.linspace(0, 2.5, 30)
    exponent = (
        -x / 2
        - 5 / 2 * ((x - 3 / 4) ** 4 / 4 + (3 / 4) ** 3 * x)
        - d * x**3 / 3
        + 5 / 8 * (3 / 4) ** 4
    )
    assert_allclose(groeneboom_jongbloed.sf(x, d), np.exp(exponent))
    assert_allclose(
        groeneboom_jongbloed.hazard(x, d),
        1 / 2 + 5 / 2 * ((x - 3 / 4) ** 3 + (3 / 4) ** 3) + d * x**2,
    )
    assert np.isnan(groeneboom_jongbloed.hazard(1, 2))


@pytest.mark.parametrize("level", [1e-3, 0.5, 0.95, 1 - 1e-9])
def test_cut_offs_agree_with_scipy(level):
    assert critical_value("chi-squared", level) == pytest.approx(stats.chi2.ppf(level, 1))
    assert critical_value("normal", level) == pytest.approx(stats.norm.isf((1 - level) / 2))
    table = log_odds("convex_ratio")
    x = np.log(table.x[0]) + level * np.ptp(np.log(table.x))
    spline = PchipInterpolator(np.log(table.x), table.odds)
    assert_allclose([table.spline(x), table.spline(x, 1)], [spline(x), spline(x, 1)])
