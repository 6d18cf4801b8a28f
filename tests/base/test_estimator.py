"""What all estimators offer."""

import importlib.metadata
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import quad
from sklearn.base import clone
from support.estimators import every_estimator, every_hazard_estimator
from support.marks import allows_extrapolation, allows_poor_coverage
from support.references import fit_example

import shapehaz as sh

AIRCRAFT = sh.datasets.load("aircraft")


@every_estimator
def test_unfitted_estimator_says_to_fit(make):
    estimator = make()
    for use in (lambda: estimator.cdf(1), estimator.summary, estimator.table, estimator.plot):
        with pytest.raises(sh.NotFittedError, match="Call fit first"):
            use()
    assert not hasattr(estimator, "log_likelihood_")
    assert "not fitted" in estimator._repr_html_()


@allows_poor_coverage
@every_estimator
def test_clone_and_pickle(make):
    fit = make().fit(AIRCRAFT)
    table = fit.to_frame([50, 200])
    assert pickle.loads(pickle.dumps(fit)).to_frame([50, 200]).equals(table)
    copy = clone(fit)
    assert repr(copy) == repr(fit)
    assert not hasattr(copy, "_data")
    assert copy.fit(AIRCRAFT).to_frame([50, 200]).equals(table)


def test_changing_parameters_or_failing_discards_the_fit():
    fit = sh.ConvexHazard().fit(AIRCRAFT).set_params(shape="decreasing", tol=1e-8)
    assert repr(fit) == "ConvexHazard(shape='decreasing', tol=1e-08)"
    assert not hasattr(fit, "knots_")
    with pytest.raises(ValueError, match="no parameter 'bandwidth'"):
        fit.set_params(bandwidth=1)
    with pytest.raises(ValueError, match="negative"):
        fit.fit(AIRCRAFT).fit([-1])
    assert not hasattr(fit, "domain_")


@pytest.mark.parametrize(
    ("estimator", "error", "message"),
    [
        (sh.ConvexHazard("unimodal"), ValueError, "shape must be one of"),
        (sh.ConvexHazard(tol=0), ValueError, "tol must be positive"),
        (sh.ConvexHazard(max_iter=1.5), TypeError, "max_iter must be an integer"),
        (sh.ConvexHazard(grid_size=0), ValueError, "grid_size must be at least 1"),
        (sh.ConvexHazard(antimode=700), ValueError, r"domain \[0.0, 603.0\]"),
        (sh.ConvexHazard("increasing", antimode=5), ValueError, "needs shape='bathtub'"),
        (sh.ConvexHazardLSE(upper=604), ValueError, "largest allowed is 603.0"),
        (sh.ConvexHazardLSE(upper=0), ValueError, "must exceed 0.0"),
        (sh.StepHazard("unimodal", variant="classical"), ValueError, "does not exist"),
        (sh.StepHazard("bathtub", turning_point="best"), ValueError, "'leave-one-out'"),
        (sh.StepHazard("bathtub", turning_point=-1), ValueError, "must lie in the domain"),
        (sh.StepHazard("increasing", turning_point=3), ValueError, "does not apply"),
        (sh.StepHazardLSE(penalty=0.1), ValueError, "pair of non-negative"),
        (sh.StepHazardLSE(penalty=(1, -1)), ValueError, "pair of non-negative"),
        (sh.KernelHazard(bandwidth="silverman"), ValueError, "'auto' or 'local'"),
        (sh.PenalizedHazard(smoothing=np.nan), ValueError, "finite number"),
        (sh.PenalizedHazard(boundary="open"), ValueError, "boundary must be one of"),
        (sh.NPMLE(stop="never"), ValueError, "stop must be one of"),
    ],
)
def test_fit_checks_the_options(estimator, error, message):
    with pytest.raises(error, match=message):
        estimator.fit(AIRCRAFT)


@every_estimator
def test_queries_keep_the_shape_and_order_of_their_argument(make):
    fit, t = make().fit(AIRCRAFT), np.array([[90, 5.5], [np.nan, 40]])
    for query in (fit.survival, fit.cdf, fit.cumulative_hazard):
        assert isinstance(query(5.5), float)
        assert_array_equal(query(t), [[query(x) for x in row] for row in t])
        assert query([]).shape == (0,)
    assert_allclose(fit.survival(t) + fit.cdf(t), [[1, 1], [np.nan, 1]])
    assert_allclose(np.exp(-fit.cumulative_hazard(t)), fit.survival(t))
    assert fit.sample((2, 3), rng=1).shape == (2, 3)
    assert fit.sample(rng=1) == fit.sample(1, rng=1)[0]
    with pytest.raises(ValueError, match="between 0 and 1, but row 1 is 50"):
        fit.quantile([0.5, 50])
    with pytest.raises(TypeError, match="timedeltas"):
        fit.cdf(np.timedelta64(1, "D"))


@allows_extrapolation
@every_hazard_estimator
def test_queries_agree_with_the_hazard(make):
    fit = make().fit(AIRCRAFT)
    end = fit.domain_[1]
    for t in (37.5, end, 1.5 * end):
        bends = getattr(fit, "knots_", end * np.array(getattr(fit._fitted._curve, "nodes", ())))
        breaks = [x for x in (*bends, end) if x < t]
        area = quad(
            lambda x: fit.hazard(x, extrapolate=True), 0, t, points=breaks, limit=300, epsrel=1e-7
        )
        assert fit.cumulative_hazard(t, extrapolate=True) == pytest.approx(area[0], rel=1e-6)
    t = np.linspace(2.5, end, 9)
    assert_allclose(fit.density(t), fit.hazard(t) * fit.survival(t))
    is_rising = fit.hazard(t) > 0
    assert_allclose(fit.quantile(fit.cdf(t))[is_rising], t[is_rising], rtol=1e-9)
    assert np.isnan(fit.hazard([-1, end * 1.001])).all()
    beyond = (1 + fit.cdf(end)) / 2
    assert fit.quantile(beyond) == np.inf
    assert fit.cdf(fit.quantile(beyond, extrapolate=True), extrapolate=True) == pytest.approx(
        beyond
    )
    draws = fit.sample(3000, rng=0, extrapolate=True)
    assert stats.kstest(draws, lambda x: fit.cdf(x, extrapolate=True)).pvalue > 0.01


@allows_extrapolation
def test_a_falling_line_is_extrapolated_down_to_zero():
    fit = sh.ConvexHazard("decreasing").fit(
        [1, 1.5, 2, 3, 4, 5, 7, 9], [1] * 7 + [0], weights=[1] * 7 + [4]
    )
    first, last = fit.hazard([8, 9])
    assert first > last > 0
    area = fit.cumulative_hazard(9) + last**2 / (first - last) / 2
    assert fit.hazard(1e6, extrapolate=True) == 0
    assert_allclose(fit.cumulative_hazard([1e6, np.inf], extrapolate=True), area)
    assert fit.quantile(1 - np.exp(-area - 0.1), extrapolate=True) == np.inf


@pytest.mark.parametrize(
    ("estimator", "name"),
    [
        (sh.ConvexHazard("decreasing"), "channing"),
        (sh.ConvexHazard(), "angina"),
        (sh.StepHazard("unimodal"), "gbsg"),
        (sh.StepHazard("bathtub"), "turbine"),
        (sh.NPMLE(), "channing"),
        (sh.NPMLE(), "baboon"),
        (sh.NPMLE(), "cosmesis"),
        (sh.MultiplicativeNPMLE(), "gbsg"),
    ],
)
def test_score_of_the_training_data_is_the_log_likelihood(estimator, name):
    fit = fit_example(estimator, name)
    assert fit.score(sh.datasets.load(name)) == pytest.approx(fit.log_likelihood_, abs=1e-8)


def test_score_by_hand():
    fit = sh.StepHazard("decreasing").fit([4, 4], [1, 0])  # a hazard of 1/8
    assert fit.score([2, 10], [1, 0], entry=[1, 0]) == pytest.approx(np.log(1 / 8) - 11 / 8)
    assert fit.score([0]) == sh.NPMLE().fit([1, 2]).score([1.5]) == -np.inf


def test_tables_and_summaries():
    fit = sh.ConvexHazard().fit(AIRCRAFT)
    frame = fit.to_frame([100], 0.9)
    assert list(frame) == ["time", "hazard", "low", "high", "cumulative_hazard", "survival"]
    assert tuple(frame.loc[0, ["low", "high"]]) == fit.confidence_interval(100, 0.9)
    assert "-1169.983165" in fit.summary()
    fit.method = "<script>"
    assert "<script>" not in fit._repr_html_()
    assert "&lt;script&gt;" in fit._repr_html_()


def test_import_leaves_the_heavy_packages_alone():
    heavy = {"scipy", "matplotlib", "pandas", "joblib"}
    code = f"import sys, shapehaz; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        sh.NPMLE().fit([1]).to_frame()


def test_version_is_the_distributions():
    assert sh.__version__ == importlib.metadata.version("shapehaz")
