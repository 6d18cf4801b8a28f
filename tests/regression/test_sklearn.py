"""`HazardRegressor` among scikit-learn's tools and scikit-survival's metrics."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from support.regression import sample

import shapehaz as sh

pytest.importorskip("sksurv")

from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.inspection import permutation_importance
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sksurv import metrics
from sksurv.datasets import load_gbsg2
from sksurv.linear_model import CoxPHSurvivalAnalysis

from shapehaz.sklearn import HazardRegressor

FRAME, Y = load_gbsg2()
# The metrics need each training set to last as long as its test set.
Y["cens"], Y["time"] = Y["cens"] & (Y["time"] < 2000), np.minimum(Y["time"], 2000)
NUMBERS = FRAME[["age", "tsize", "pnodes", "progrec"]]
TIMES = np.linspace(300, 1800, 6)
FOLDS = KFold(2, shuffle=True, random_state=0)
pytestmark = pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")


def pipeline(model, **options):
    encoder = OneHotEncoder(drop="first"), ["horTh", "tgrade"]
    columns = make_column_transformer(encoder, (StandardScaler(), list(NUMBERS)), **options)
    return make_pipeline(columns, model)


@pytest.mark.parametrize("sparse_threshold", [0, 1])
def test_a_pipeline_agrees_with_scikit_survivals(sparse_threshold):
    ours = pipeline(HazardRegressor(), sparse_threshold=sparse_threshold).fit(FRAME[::2], Y[::2])
    theirs = pipeline(CoxPHSurvivalAnalysis(ties="efron")).fit(FRAME[::2], Y[::2])
    X, y = FRAME[1::2], Y[1::2]
    assert_allclose(ours[-1].coef_, theirs[-1].coef_, rtol=1e-5)
    assert_equal(ours[-1].unique_times_, theirs[-1].unique_times_)
    assert np.ptp(ours.predict(X) - theirs.predict(X)) < 1e-5
    assert ours.score(X, y) == pytest.approx(theirs.score(X, y))
    # Their baseline is Breslow's, which lies a little above Kalbfleisch and Prentice's.
    found, expected = (
        [function(TIMES) for function in model.predict_survival_function(X)]
        for model in (ours, theirs)
    )
    assert_allclose(found, expected, atol=0.005)


@pytest.mark.parametrize(
    "scorer",
    [
        lambda model: metrics.as_concordance_index_ipcw_scorer(model, tau=1800),
        lambda model: metrics.as_cumulative_dynamic_auc_scorer(model, TIMES),
        lambda model: metrics.as_integrated_brier_score_scorer(model, TIMES),
    ],
)
def test_scikit_survivals_metrics(scorer):
    found, expected = (
        cross_val_score(scorer(model), NUMBERS, Y, cv=FOLDS, error_score="raise")
        for model in (HazardRegressor(), CoxPHSurvivalAnalysis(ties="efron"))
    )
    assert_allclose(found, expected, atol=5e-4)


def test_a_grid_search_finds_that_the_risk_of_recurrence_is_not_constant():
    scorer = metrics.as_integrated_brier_score_scorer(
        pipeline(HazardRegressor(sh.AdaptiveHazard())), TIMES / 2
    )
    grid = {"estimator__hazardregressor__baseline__shape": ["decreasing", "unimodal"]}
    search = GridSearchCV(scorer, grid, cv=FOLDS, error_score="raise").fit(FRAME, Y)
    assert search.best_estimator_.estimator_[-1].model_.baseline.shape == "unimodal"
    assert scorer.estimator[-1].baseline.shape is None


@pytest.mark.parametrize(
    ("kind", "baseline"),
    [
        ("tied entry", None),
        ("visits", None),
        ("right", sh.StepHazard("increasing")),
        ("visits entry", sh.AdaptiveHazard()),
    ],
)
def test_lifetimes_of_any_kind_give_the_models_own_answers(kind, baseline):
    (data, x), t = sample(kind), [0.3, 0.9]
    fit = HazardRegressor(baseline).fit(x, data)
    model = sh.ProportionalHazards(baseline).fit(data, covariates=x)
    assert_allclose(np.exp(fit.predict(x)), model.predict_risk(x))
    assert fit.score(x, data) == pytest.approx(model.concordance_)
    functions = pickle.loads(pickle.dumps(fit.predict_survival_function(x[:3])))
    assert_allclose([function(t) for function in functions], model.predict_survival(x[:3], t))
    array = fit.predict_survival_function(x[:3], return_array=True)
    assert_allclose(array, [function.y for function in functions])
    assert_allclose(np.exp(-fit.predict_cumulative_hazard_function(x[:3], True)), array)
    assert 0 <= functions[0](2 * functions[0].domain[1]) <= array[0, -1]
    first, rest = slice(40), slice(40, None)
    expected = clone(fit).fit(x[rest], data[rest]).score(x[first], data[first])
    assert cross_val_score(fit, x, data, cv=2)[0] == pytest.approx(expected)


def test_sample_weights_count_rows():
    weights = np.arange(len(Y)) % 3
    rows = np.arange(len(Y)).repeat(weights)
    expected = HazardRegressor().fit(NUMBERS.iloc[rows], Y[rows])
    for y in (Y, sh.Lifetimes(Y["time"], Y["cens"])):
        fit = HazardRegressor().fit(NUMBERS, y, sample_weight=weights)
        assert_allclose(fit.coef_, expected.coef_, rtol=1e-6)
        assert_allclose(
            fit.score(NUMBERS, y, weights), expected.score(NUMBERS.iloc[rows], Y[rows])
        )


def test_a_frame_keeps_its_names_and_categories():
    fit = pickle.loads(pickle.dumps(HazardRegressor().fit(FRAME, Y)))
    assert fit.feature_names_in_.tolist() == list(FRAME)
    assert (fit.n_features_in_, fit.coef_.size) == (8, 9)
    assert_allclose(fit.predict(FRAME[list(FRAME)[::-1]]), fit.predict(FRAME))
    losses = permutation_importance(fit, FRAME, Y, n_repeats=2, random_state=0).importances_mean
    assert set(FRAME.columns[losses.argsort()[-2:]]) == {"pnodes", "progrec"}
    assert not hasattr(fit.fit(NUMBERS.to_numpy(), Y), "feature_names_in_")


def test_formulaics_splines_and_interactions():
    formulaic = pytest.importorskip("formulaic")
    X = formulaic.model_matrix("bs(age, df=4) + horTh * np.log(pnodes)", FRAME)
    X = formulaic.model_matrix(X.model_spec.subset(list(X.model_spec.formula)[1:]), FRAME)
    fit = HazardRegressor().fit(X, Y)
    assert fit.model_.names_ == list(X.columns)
    assert_allclose(fit.coef_, CoxPHSurvivalAnalysis(ties="efron").fit(np.array(X), Y).coef_, 1e-4)


def test_bad_input():
    with pytest.raises(NotFittedError):
        HazardRegressor().predict_survival_function(NUMBERS)
    fit = HazardRegressor().fit(NUMBERS, Y)
    weighted = sh.Lifetimes(Y["time"], weights=Y["time"])
    for message, call in {
        "y must be a Lifetimes": lambda: clone(fit).fit(NUMBERS, Y["time"]),
        "as a boolean, and then its time": lambda: clone(fit).fit(NUMBERS, Y[["time", "cens"]]),
        "X must have a row for each": lambda: fit.predict(NUMBERS["age"]),
        "must have the column 'tsize'": lambda: fit.predict(NUMBERS[["age"]]),
        "X must have one value for each row": lambda: fit.score(NUMBERS, Y[:5]),
        "weights of its own": lambda: fit.score(NUMBERS, weighted, Y["time"]),
        "weights must": lambda: fit.score(NUMBERS, sh.Lifetimes(Y["time"]), -Y["time"]),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()


def test_scikit_learn_is_an_extra():
    program = (
        "import sys, shapehaz; assert 'sklearn' not in sys.modules; "
        "sys.modules['sklearn'] = None; import shapehaz.sklearn"
    )
    errors = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert "Run 'pip install scikit-learn'" in errors


def test_fractional_weights_have_the_remedy_that_their_warning_names():
    weights = np.random.default_rng(0).uniform(0.5, 2, len(Y))
    with pytest.warns(sh.CoverageWarning, match="robust=True"):
        HazardRegressor().fit(NUMBERS, Y, weights)
    fit = clone(HazardRegressor(robust=True)).fit(NUMBERS, Y, weights)
    model = sh.ProportionalHazards(robust=True)
    model.fit(Y["time"], Y["cens"], weights=weights, covariates=NUMBERS)
    assert_allclose(fit.model_.standard_error_, model.standard_error_)


def test_a_fit_without_names_takes_a_frames_columns_in_order():
    fit = HazardRegressor().fit(NUMBERS.to_numpy(), Y)
    with pytest.warns(sh.DataWarning, match="fitted without feature names"):
        assert_allclose(fit.predict(NUMBERS), fit.predict(NUMBERS.to_numpy()))


def test_rows_without_weight_give_no_times():
    fit = HazardRegressor().fit(NUMBERS, Y, np.arange(len(Y)) % 2)
    assert_equal(fit.unique_times_, np.unique(Y["time"][1::2]))


def test_a_score_needs_a_pair_of_known_order():
    with pytest.raises(ValueError, match="no pair of subjects"):
        HazardRegressor().fit(NUMBERS, Y).score(NUMBERS[:2], sh.Lifetimes([5, 1], [1, 0]))
