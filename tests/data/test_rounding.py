import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.estimators import every_hazard_estimator

import shapehaz as sh

CHURN = {
    "time": [1, 2, 3, 4, 5, 6, 6],
    "event": [1] * 6 + [0],
    "weights": [2000, 1600, 1280, 1024, 819, 655, 2622],
}


@pytest.mark.parametrize(
    ("direction", "left", "right"),
    [
        ("up", [0, 2, 4], [0, 4, np.inf]),
        ("down", [0, 4, 4], [2, 6, np.inf]),
        ("nearest", [0, 3, 4], [1, 5, np.inf]),
    ],
)
def test_intervals(direction, left, right):
    data = sh.Lifetimes.rounded([0, 4, 4], [1, 1, 0], direction=direction, resolution=2)
    assert_array_equal([data.left, data.right], [left, right])


@pytest.mark.parametrize("direction", ["up", "down", "nearest"])
@pytest.mark.parametrize("resolution", [0.1, 1 / 12, 7 / 365.25])
def test_neighbours_share_their_ends_exactly(direction, resolution):
    data = sh.Lifetimes.rounded(
        resolution * np.arange(1, 500), direction=direction, resolution=resolution
    )
    assert_array_equal(data.left[1:], data.right[:-1])


def test_refusals():
    with pytest.raises(ValueError, match="direction must be one of"):
        sh.Lifetimes.rounded([1], direction="ceiling")
    with pytest.raises(ValueError, match="resolution must be positive"):
        sh.Lifetimes.rounded([1], direction="up", resolution=0)


@pytest.mark.parametrize("estimator", [sh.ConvexHazard(), sh.StepHazard("increasing")], ids=repr)
def test_constant_churn_is_flat(estimator):
    fit = estimator.fit(sh.Lifetimes.rounded(**CHURN, direction="up"))
    assert_allclose(fit.hazard(np.linspace(0, 6, 13)), -np.log(0.8), atol=3e-4)


@every_hazard_estimator
def test_fits_warn_only_of_coarse_rounding(make):
    warnings.simplefilter("ignore", sh.ShapeWarning)  # gbsg has a peak
    with pytest.warns(sh.CoverageWarning, match=r"2,000 failures share.*Lifetimes\.rounded"):
        make().fit(**CHURN)
    for name in ("aircraft", "gbsg"):
        make().fit(sh.datasets.load(name))


def test_npmle_warns_only_of_limits_that_the_rounding_spoils():
    fit = sh.NPMLE().fit(**CHURN)
    fit.confidence_interval([1, 6])
    for limits in (lambda: fit.confidence_interval(2.5), lambda: fit.quantile_interval(0.5)):
        with pytest.warns(sh.CoverageWarning, match=r"Lifetimes\.rounded"):
            limits()


@pytest.mark.parametrize(("direction", "side"), [("up", "low"), ("down", "high")])
@pytest.mark.parametrize("make", [sh.AdaptiveHazard, sh.ConvexHazard, sh.NPMLE])
def test_rounded_censoring_times_are_warned_of(make, direction, side):
    """A tenth are censored in each unit, so the hazard of 0.1 is about 5% off."""
    life, seen = np.random.default_rng(0).exponential(10, (2, 4000))
    to_grid, event = {"up": np.ceil, "down": np.floor}[direction], life <= seen
    time = to_grid(np.minimum(life, seen))
    with pytest.warns(sh.CoverageWarning, match=rf"rounded too, the hazard is about [45].*{side}"):
        make().fit(sh.Lifetimes.rounded(time, event, direction=direction))
    make().fit(sh.Lifetimes.rounded(np.where(event, time, seen), event, direction=direction))
