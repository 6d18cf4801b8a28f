"""The laws' formulas and their maxima, against SciPy and published values."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import quad
from support.laws import KINDS, NAMES, drawn, frozen, log_likelihood, slopes, study, table
from support.marks import allows_extrapolation, allows_poor_coverage

import shapehaz as sh
from shapehaz._core.laws import sum_points, sum_spans
from shapehaz._curves.laws import LAWS, LawCurve
from shapehaz._fits.document import checksum

every_law = pytest.mark.parametrize("name", NAMES)


def values(fit):
    return np.array(list(fit.params_.values()))


@every_law
@pytest.mark.parametrize("shape", [0.3, 1, 2.5, 40])
def test_curves_are_scipys_far_into_both_tails(name, shape):
    law = LAWS[name]
    curve = LawCurve(law, law.clock(0, 7), 0.4, shape if law.has_shape else 1)
    peer = frozen(name, [float(x) for x in curve.parameters().values()])
    spent = np.array([1e-20, 1e-6, 0.1, 1, 5, 25 if name == "loglogistic" else 200])
    t = curve.inverse(spent)
    assert_allclose(curve.cumulative(t), spent, rtol=1e-9)
    assert_allclose(peer.cdf(t[:4]), -np.expm1(-spent[:4]), rtol=1e-9)
    assert_allclose(-peer.logsf(t[2:]), spent[2:], rtol=1e-6)
    assert_allclose(np.log(curve.hazard(t)), peer.logpdf(t) + spent, atol=1e-8)
    ends = np.array([0, np.inf])
    assert_array_equal(curve.cumulative(ends), ends)
    assert_array_equal(curve.inverse(ends), ends)
    is_steep = shape < 1 and name in ("weibull", "loglogistic", "gamma")
    assert curve.hazard(ends)[0] == (np.inf if is_steep else pytest.approx(peer.pdf(0)))


@every_law
@pytest.mark.parametrize("is_poisson", [None, False, True])
def test_the_kernels_derivatives_are_those_of_its_values(name, is_poisson):
    y, weights, family = (
        np.array([0.01, 0.4, 1.1, 8]),
        np.array([1, 2, -0.5, 1e-4]),
        LAWS[name].family,
    )

    def at(a, b):
        if is_poisson is None:
            return sum_points(family, a, b, y, weights[::-1].copy(), weights)
        return sum_spans(family, a, b, y - 0.01, y + 0.3, weights, is_poisson)

    in_a, in_b = slopes(lambda x: at(*x), theta := np.array([0.3, 1.7])) / theta[:, None]
    expected = [in_a[0], in_b[0], in_a[1], in_b[1], in_b[2]]
    assert_allclose(at(*theta)[1:], expected, rtol=2e-5, atol=1e-6)


@every_law
@pytest.mark.parametrize("kind", KINDS)
def test_the_fit_maximises_scipys_likelihood(name, kind):
    data = drawn(kind)[0]
    fit = sh.ParametricHazard(name).fit(data)
    assert fit.log_likelihood_ == pytest.approx(log_likelihood(fit.distribution_, data), abs=1e-8)
    assert fit.score(data) == pytest.approx(fit.log_likelihood_, abs=1e-8)
    assert fit.aic_ == pytest.approx(2 * len(fit.params_) - 2 * fit.log_likelihood_)
    assert_allclose(
        slopes(lambda x: log_likelihood(frozen(name, x), data), values(fit)), 0, atol=1e-4
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("shock_absorbers", [3.160470, 27718.72, -123.995361]),
        ("bearing_cages", [2.035319, 11792.18, -76.436896]),
    ],
)
def test_weibull_fits_are_survregs(name, expected):
    fit = sh.ParametricHazard().fit(study(name))
    assert list(fit.params_) == ["shape", "scale"]
    assert_allclose([*values(fit), fit.log_likelihood_], expected, rtol=3e-7)


def test_the_forecast_of_the_bearing_cages_needs_no_options():
    running = table("bearing_cages").query("event == 0")
    fit = sh.ParametricHazard().fit(study("bearing_cages"))
    expected, low, high = fit.forecast(running.time, 300, weights=running.weight)
    assert expected == pytest.approx(5.0582, abs=1e-4)
    # Six failures leave the rate uncertain, so the interval is wider than Poisson's.
    assert (
        low < stats.poisson.ppf(0.025, expected) < stats.poisson.ppf(0.975, expected) < high < 20
    )


def test_an_answer_far_past_the_data_comes_with_its_interval():
    fit = sh.ParametricHazard().fit(study("bearing_cages"))
    with pytest.warns(sh.ExtrapolationWarning, match="past 2050.*interval is 3.*to") as caught:
        assert fit.quantile(0.5) == pytest.approx(fit.distribution_.median())
    assert len(caught) == 1
    assert fit.survival(2100) == pytest.approx(fit.distribution_.sf(2100))
    assert np.isnan(fit.survival(2100, extrapolate=False))
    assert fit.quantile(0.5, extrapolate=False) == np.inf


@allows_extrapolation
@every_law
def test_means_are_scipys(name):
    fit = sh.ParametricHazard(name).fit(drawn("right")[0])
    law = fit.distribution_
    assert fit.mean(np.inf) == pytest.approx(law.mean(), rel=1e-7)
    assert fit.mean(3) == pytest.approx(quad(law.sf, 0, 3)[0], rel=1e-7)
    rest = quad(law.sf, 2, np.inf)[0] / law.sf(2)
    assert fit.mean_residual_life(2, np.inf) == pytest.approx(rest, rel=1e-7)


@allows_extrapolation
def test_tails_too_heavy_for_a_mean_give_none():
    times = stats.fisk(0.6).ppf(np.arange(1, 200) / 200)
    assert sh.ParametricHazard("loglogistic").fit(times).mean(np.inf) == np.inf
    falling = sh.ParametricHazard("gompertz").fit(times.clip(max=20), times < 20)
    rate, growth = values(falling)
    assert growth < falling.parameter_interval()["growth"].high < 0
    assert falling.survival(np.inf) == pytest.approx(np.exp(rate / growth))
    assert falling.mean(np.inf) == falling.quantile(0.99) == np.inf
    assert falling.distribution_ is None


def test_after_late_entry_survival_is_conditional_unless_given_an_earlier_age():
    times = 1 + 2 * np.random.default_rng(0).weibull(2, 100)
    fit = sh.ParametricHazard().fit(times[times > 2], entry=np.full((times > 2).sum(), 2))
    law = fit.distribution_
    assert fit.survival(3) == pytest.approx(law.sf(3) / law.sf(2))
    assert fit.survival([1, 3], given=0) == pytest.approx(law.sf([1, 3]))
    low, high = fit.quantile_interval(0.1, given=0)
    assert fit.quantile(0.1, given=0) == pytest.approx(law.ppf(0.1))
    assert low < law.ppf(0.1) < high
    assert "given=0" in fit.summary()


def test_very_narrow_intervals_are_all_but_exact_times():
    times = np.unique(drawn("right")[0].left)
    exact = sh.ParametricHazard("lognormal").fit(times)
    ends = times * (1 + 1e-7)
    narrow = sh.ParametricHazard("lognormal").fit(sh.Lifetimes.from_intervals(times, ends))
    assert_allclose(values(narrow), values(exact), rtol=1e-6)
    assert narrow.log_likelihood_ == pytest.approx(
        exact.log_likelihood_ + np.log(ends - times).sum()
    )


def test_a_large_sample_solves_weibulls_equations():
    rng = np.random.default_rng(0)
    life, limit = rng.weibull(3, 120_000), rng.uniform(0, 2, 120_000)
    t, failed = np.minimum(life, limit), life <= limit
    shape, scale = values(sh.ParametricHazard().fit(t, failed))
    z = np.log(t / scale) * shape
    assert np.exp(z).sum() == pytest.approx(failed.sum(), rel=1e-10)
    assert (z * (np.exp(z) - failed)).sum() == pytest.approx(failed.sum(), rel=1e-9)


@every_law
def test_exposures_have_poissons_likelihood(name):
    left, failures = np.arange(6.0), np.array([3, 9, 14, 12, 15, 8])
    exposure = np.array([100, 90, 75, 50, 40, 15])
    data = sh.Exposures(left, left + 1, failures=failures, exposure=exposure)

    def poisson(params):
        rates = -np.diff(frozen(name, params).logsf(np.arange(7)))
        return stats.poisson.logpmf(failures, rates * exposure).sum()

    fit = sh.ParametricHazard(name).fit(data)
    assert fit.log_likelihood_ == pytest.approx(poisson(values(fit))) == fit.score(data)
    assert fit.aic_ == pytest.approx(2 * len(fit.params_) - 2 * fit.log_likelihood_)
    assert_allclose(slopes(poisson, values(fit)), 0, atol=1e-5)
    assert fit.survival(6.5) == pytest.approx(fit.distribution_.sf(6.5))


@allows_poor_coverage
def test_one_systems_repairs_give_crows_closed_form():
    times = np.array([0.7, 3.7, 13.2, 17.6, 54.5, 99.2])
    history = sh.Histories([1] * 7, [*times, 120], [1] * 6 + [0])
    fit, shape = sh.ParametricHazard().fit(history), 6 / np.log(120 / times).sum()
    assert_allclose(values(fit), [shape, 120 / 6 ** (1 / shape)])
    assert fit.score(history) == pytest.approx(fit.log_likelihood_)
    assert fit.distribution_ is None
    with pytest.raises(ValueError, match="no survival"):
        fit.survival(3)


@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")
@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.sampled_from(NAMES),
    st.lists(
        st.tuples(st.integers(1, 9), st.integers(0, 3), st.integers(1, 3)), min_size=1, max_size=6
    ),
    st.sampled_from([1e-200, 0.37, 1e200]),
)
def test_small_samples_are_refused_or_fitted_alike_in_any_unit_and_layout(name, rows, unit):
    left, widths, weights = np.array(rows).T
    right = np.where(widths == 3, np.inf, left + widths)
    repeated = [unit * np.repeat(end, weights)[::-1] for end in (left, right)]
    found = []
    for data, scale in (
        (sh.Lifetimes.from_intervals(left, right, weights=weights), 1),
        (sh.Lifetimes.from_intervals(*repeated), unit),
    ):
        try:
            found.append(sh.ParametricHazard(name).fit(data).cdf(scale * np.array([2, 7])))
        except ValueError as error:
            found.append("has no maximum" in str(error) or error)
    assert_allclose(found[0], found[1], rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma", "gompertz"])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (sh.Lifetimes([10] * 29, [0] * 29), r"nothing failed.*survival to 10 is at least 0\.90"),
        (sh.Lifetimes([2, 3, 5], [0, 0, 1]), "at one moment, at 5, that nobody outlived"),
        (sh.Lifetimes([4, 4, 4], [1, 1, 0]), "at one moment, at 4,"),
        (sh.Lifetimes.from_intervals([0, 1, 2], [3, 4, 5]), "one moment, from 2 to 3"),
        (sh.Lifetimes.current_status([3] * 4, [1, 0, 0, 1]), "one moment, at 3"),
        (sh.Lifetimes.current_status([1, 2], [1, 1]), "had failed when first seen"),
        (sh.Lifetimes.current_status([1, 1, 1, 2, 2, 2], [1, 1, 0, 1, 0, 0]), "too slowly"),
        (sh.Exposures([0, 1], [1, 2], failures=[0, 4], exposure=[9, 9]), "last band"),
        (sh.Exposures([0, 1], [1, 2], failures=[4, 0], exposure=[9, 9]), "falls faster"),
    ],
)
def test_where_there_is_no_maximum_the_error_says_why(name, data, message):
    estimator = sh.ParametricHazard(name)
    with pytest.raises(ValueError, match=f"has no maximum: .*{message}"):
        estimator.fit(data)
    assert not hasattr(estimator, "params_")


def test_failures_that_crowd_towards_their_cutoffs_bound_life_from_below():
    data = sh.Lifetimes(10 * (np.arange(0.5, 40) / 40) ** 0.5, cutoff=np.full(40, 10))
    with pytest.raises(ValueError, match="median life is at least") as refusal:
        sh.ParametricHazard("exponential").fit(data)
    median = float(str(refusal.value).split("at least ")[1].split(",")[0])
    at_bound = log_likelihood(stats.expon(scale=median / np.log(2)), data)
    assert 40 * np.log(0.1) - at_bound == pytest.approx(np.log(20), abs=0.01)


@allows_extrapolation
def test_no_failures_bound_an_exponential_life_exactly():
    with pytest.warns(sh.DataWarning, match="Nothing failed"):
        fit = sh.ParametricHazard("exponential").fit([100, 200], [0, 0], weights=[4, 3])
    assert fit.hazard(50) == fit.log_likelihood_ == 0
    assert fit.params_["scale"] == fit.quantile(0.5) == np.inf
    bound = 2 * 1000 / stats.chi2.ppf(0.9, 2)
    assert fit.parameter_interval(0.9, alternative="greater")["scale"] == pytest.approx(
        (bound, np.inf)
    )
    assert fit.survival_interval(50, 0.9, alternative="greater") == pytest.approx(
        (np.exp(-50 / bound), 1)
    )
    assert fit.forecast([0], 100, weights=[10])[:2] == (0, 0)
    assert 1 < fit.forecast([0], 100, weights=[10]).high < 6


def test_bad_options_and_data_are_refused():
    with pytest.raises(ValueError, match="law must be one of 'weibull'"):
        sh.ParametricHazard("normal").fit([1, 2])
    with (
        pytest.warns(sh.DataWarning),
        pytest.raises(ValueError, match="time 0 together with a cutoff"),
    ):
        sh.ParametricHazard().fit(sh.Lifetimes([0, 1, 2], cutoff=[3, 3, 3]))


@allows_poor_coverage
@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("gamma", drawn("cutoff entry")[0]),
        ("gompertz", sh.Exposures([5, 6, 7], [6, 7, 8], failures=[3, 4, 9], exposure=[20, 20, 9])),
        ("lognormal", sh.Histories([1, 1, 1, 2, 2], [1, 3, 5, 2, 4], [1, 1, 0, 1, 0])),
    ],
)
def test_a_saved_fit_answers_the_same_unless_its_parameters_were_changed(name, data, tmp_path):
    fit = sh.ParametricHazard(name).fit(data)
    fit.save(path := tmp_path / "fit.json")
    loaded = sh.load(path)
    assert loaded.summary() == fit.summary()
    assert loaded.parameter_interval() == fit.parameter_interval()
    document = json.loads(path.read_text())
    del document["checksum"]
    document["fit"]["location"] += 0.5
    path.write_text(json.dumps(document | {"checksum": checksum(document)}))
    with pytest.raises(ValueError, match="location must maximise the likelihood"):
        sh.load(path)
