import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from support.marks import allows_wrong_shape
from support.references import fit_example

import shapehaz as sh

FOLDS = KFold(4, shuffle=True, random_state=0)


def test_window_by_hand():
    fit = sh.StepHazard("decreasing").fit([4, 4], [1, 0])  # a hazard of 1/8
    data = sh.Lifetimes([1, 3, 9, 9], [1, 1, 1, 0], entry=[0, 0, 2.5, 6])
    assert fit.score(data, window=(2, 5)) == pytest.approx(np.log(1 / 8) - (1 + 2.5) / 8)
    assert fit.score(data, window=(0, np.inf)) == fit.score(data)
    assert fit.score(data, window=(20, 30)) == 0


@pytest.mark.parametrize("estimator", [sh.NPMLE(), sh.ConvexHazard()], ids=repr)
@pytest.mark.parametrize(("name", "cut"), [("gbsg", 548), ("angina", 5)])
def test_scores_of_adjacent_windows_add_up(estimator, name, cut):
    fit, data = fit_example(estimator, name), sh.datasets.load(name)
    parts = [fit.score(data, window=window) for window in ((0, cut), (cut, np.inf))]
    assert sum(parts) == pytest.approx(fit.score(data))


def test_refusals():
    fit, angina = fit_example(sh.ConvexHazard(), "channing"), sh.datasets.load("angina")
    with pytest.raises(ValueError, match="must not start before 733"):
        fit.score([800], window=(700, 900))
    with pytest.raises(ValueError, match="start < end"):
        fit.score([800], window=(900, 800))
    with pytest.raises(ValueError, match=r"interval across 2\.5"):
        sh.NPMLE().fit(angina).score(angina, window=(0, 2.5))


def test_default_says_where_the_fit_does_not_reach():
    fit = fit_example(sh.ConvexHazard(), "channing")
    with pytest.warns(sh.DataWarning, match="at risk before 733"):
        assert fit.score([900], entry=[700]) == fit.score([900], entry=[733])
    with pytest.warns(sh.DataWarning, match="ends at upper=2"):
        sh.KernelHazard(upper=2).fit([1, 2, 3]).score([2.5])


@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")
def test_scikit_learn_splits_lifetimes():
    data = sh.datasets.load("channing")
    expected = [sh.KernelHazard().fit(data[a]).score(data[b]) for a, b in FOLDS.split(data.time)]
    assert np.isfinite(expected).all()
    assert cross_val_score(sh.KernelHazard(), data, cv=FOLDS).tolist() == expected
    search = GridSearchCV(
        sh.KernelHazard(),
        {"shape": ["decreasing", "increasing"]},
        scoring=lambda fit, rows: fit.score(rows, window=(800, 1100)),
        cv=FOLDS,
    )
    assert search.fit(data).best_params_ == {"shape": "increasing"}


@allows_wrong_shape
def test_scikit_learn_splits_times_and_events():
    data, estimator = sh.datasets.load("gbsg"), sh.StepHazard("decreasing")
    scores = [cross_val_score(estimator, *rows) for rows in ([data.time, data.event], [data])]
    assert scores[0].tolist() == scores[1].tolist()


def test_windows_add_up_for_closed_intervals():
    data = sh.Lifetimes.from_intervals([1, 3, 3, 5], [2, 4, np.inf, np.inf], closed="both")
    fit = sh.NPMLE().fit(data)
    for cut in (2, 2.5, 4):
        parts = [fit.score(data, window=window) for window in ((0, cut), (cut, 9))]
        assert sum(parts) == pytest.approx(fit.score(data))
