from functools import partial

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.linalg import solve_banded
from support.marks import allows_poor_coverage
from support.samples import fit_quietly, quick, tied_rows

import shapehaz as sh
from shapehaz.distributions import groeneboom_jongbloed as family

X = family.rvs(1, size=150, random_state=0)
OPTIONS = {"upper": 1.4, "penalty": (0.04, 0.09)}
STEPS = sh.StepHazardLSE(**OPTIONS).fit(X)
T = np.array([0, 0.11, 0.52, 0.97, 1.31, 1.4])
SMOOTHERS = [sh.KernelHazard, sh.PenalizedHazard, partial(sh.PenalizedHazard, boundary="free")]


@pytest.mark.parametrize("bandwidth", [0.05, 0.4, 5])
def test_kernel_estimate_against_quadrature(bandwidth):
    def smoothed(t):
        jumps = [z for z in (t - STEPS.knots_) / bandwidth if abs(z) < 1]
        return quad(
            lambda z: (
                35 / 32 * (1 - z * z) ** 3 * STEPS.hazard(np.clip(t - bandwidth * z, 0, 1.4))
            ),
            -1,
            1,
            points=jumps,
        )[0]

    assert_allclose(
        sh.KernelHazard(bandwidth=bandwidth, **OPTIONS).fit(X).hazard(T),
        list(map(smoothed, T)),
        rtol=1e-10,
    )


def test_extreme_bandwidths():
    narrow, wide = (sh.KernelHazard(bandwidth=b, **OPTIONS).fit(X) for b in (1e-320, 1e300))
    assert_allclose(narrow.hazard(T), STEPS.hazard(T))
    assert_allclose(wide.hazard(T), STEPS.hazard([0, 1.4]).mean())
    assert np.isfinite(wide.hazard_derivative(T, boundary_kernel=True)).all()


@pytest.mark.parametrize("make", [*SMOOTHERS, partial(sh.KernelHazard, bandwidth="local")])
def test_derivative_and_integral(make):
    fit, t = make(**OPTIONS).fit(X), T[1:-1]
    assert_allclose(
        fit.hazard_derivative(t),
        (fit.hazard(t + 1e-6) - fit.hazard(t - 1e-6)) / 2e-6,
        rtol=1e-5,
        atol=1e-8,
    )
    assert_allclose(
        fit.hazard(t),
        (fit.cumulative_hazard(t + 1e-6) - fit.cumulative_hazard(t - 1e-6)) / 2e-6,
        rtol=1e-7,
    )
    assert fit.cumulative_hazard(0) == 0


@pytest.mark.parametrize("boundary", ["fixed", "free"])
@pytest.mark.parametrize("smoothing", [0.001, 0.1, 30])
def test_closed_form_against_direct_minimisation(boundary, smoothing):
    """Solve the normal equations of (4.1) on a fine grid."""
    t, width = np.linspace(0, 1.4, 20_001, retstep=True)
    edges = np.clip(np.append(t, 2) - width / 2, 0, 1.4)
    link, target = np.full(t.size, smoothing / width), np.diff(STEPS.cumulative_hazard(edges))
    bands = np.array([-link, np.diff(edges) + 2 * link, -link])
    bands[1, [0, -1]] -= link[0]
    if boundary == "fixed":
        bands[0, 1] = bands[2, -2] = 0
        bands[1, [0, -1]], target[[0, -1]] = 1, STEPS.hazard([0, 1.4])
    fit = sh.PenalizedHazard(smoothing=smoothing, boundary=boundary, **OPTIONS).fit(X)
    assert_allclose(fit.hazard(t), solve_banded((1, 1), bands, target), rtol=1e-5)


@pytest.mark.parametrize("boundary", ["fixed", "free"])
def test_extreme_smoothing(boundary):
    for smoothing in (1e-300, 1e-14):
        rough = sh.PenalizedHazard(smoothing=smoothing, boundary=boundary, **OPTIONS).fit(X)
        assert_allclose(
            [rough.hazard(T), rough.cumulative_hazard(T)],
            [STEPS.hazard(T), STEPS.cumulative_hazard(T)],
        )
    first, last = (
        STEPS.hazard([0, 1.4]) if boundary == "fixed" else [STEPS.cumulative_hazard(1.4) / 1.4] * 2
    )
    for smoothing in (1e14, 1e300):
        line = sh.PenalizedHazard(smoothing=smoothing, boundary=boundary, **OPTIONS).fit(X)
        assert_allclose(line.hazard(T), first + (last - first) * T / 1.4)
        assert_allclose(line.cumulative_hazard(T), first * T + (last - first) * T**2 / 2.8)


@allows_poor_coverage
@pytest.mark.parametrize("make", SMOOTHERS)
@pytest.mark.parametrize(("shape", "sign"), [("increasing", 1), ("decreasing", -1)])
@quick
@given(rows=tied_rows())
def test_monotone_and_non_negative(make, shape, sign, rows):
    fit = make(shape).fit(rows[0], rows[1], weights=rows[2])
    t = np.linspace(*fit.domain_, 300)
    assert fit.hazard(t).min() >= 0
    assert np.min(sign * np.diff(fit.hazard(t))) >= -1e-14
    assert np.min(sign * fit.hazard_derivative(t)) >= 0


@pytest.mark.parametrize("t", T)
def test_boundary_kernel_by_its_moment_conditions(t):
    def kernel(z):
        return 35 / 32 * np.maximum(1 - z * z, 0) ** 3

    reach = max((t - 1.4) / 0.4, -1), min(t / 0.4, 1)
    moments = [quad(lambda z, k=k: z**k * kernel(z), *reach)[0] for k in range(3)]
    alpha, beta = np.linalg.solve([moments[:2], moments[1:]], [1, 0])
    z, jumps = (t - STEPS.knots_) / 0.4, np.diff(STEPS.hazard([*STEPS.knots_, 1.4]))
    fit = sh.KernelHazard(bandwidth=0.4, **OPTIONS).fit(X)
    expected = jumps @ ((alpha + beta * z) * kernel(z)) / 0.4
    assert fit.hazard_derivative(t, boundary_kernel=True) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("make", "name", "power"),
    [(sh.KernelHazard, "bandwidth", 1), (sh.PenalizedHazard, "smoothing", 2)],
)
def test_automatic_tuning_is_near_the_best(make, name, power):
    t, values = np.linspace(0, 1.4, 100), ["auto", *np.geomspace(0.03, 0.8, 7) ** power]
    errors = [
        [
            np.mean((make(upper=1.4, **{name: value}).fit(x).hazard(t) - family.hazard(t, 1)) ** 2)
            for value in values
        ]
        for x in family.rvs(1, size=(60, 1000), random_state=1)
    ]
    automatic, *fixed = np.mean(errors, axis=0)
    assert automatic < 1.5 * min(fixed)
    fit = make(upper=1.4).fit(X)
    assert_allclose(
        make(upper=1.4, **{name: getattr(fit, f"{name}_")}).fit(X).hazard(T), fit.hazard(T)
    )


@allows_poor_coverage
def test_kernel_intervals_cover():
    t = np.array([0.4, 0.75, 1.1])
    samples = family.rvs(1, size=(400, 1000), random_state=2)
    limits = np.array([sh.KernelHazard(upper=1.4).fit(x).confidence_interval(t) for x in samples])
    truth = family.hazard(t, 1)
    assert_allclose(
        np.mean((limits[:, 0] <= truth) & (truth <= limits[:, 1]), axis=0), 0.95, atol=0.03
    )


@pytest.mark.parametrize("make", [*SMOOTHERS, sh.StepHazardLSE])
def test_automatic_penalty_follows_channings_women(make):
    women = sh.datasets.load("channing", group="female")
    fit, ages = fit_quietly(make(), women), (12 * 65, 12 * 80)
    exits, entries = fit.cumulative_hazard(np.clip([women.time, women.entry], *ages))
    assert (exits - entries).sum() == pytest.approx(36, abs=2 * np.sqrt(36))
    assert fit.survival(ages[1]) == pytest.approx(0.71, abs=0.08)


def test_a_failure_among_the_first_entrants_makes_no_spike():
    entry = np.linspace(0, 1, 500)
    time = entry + np.random.default_rng(0).exponential(size=500)
    time[0] = 0.003
    assert sh.StepHazardLSE("decreasing").fit(time, entry=entry).hazard(0) < 2


@allows_poor_coverage
def test_kernel_intervals_cover_early_in_the_life_of_a_fleet():
    rng, held = np.random.default_rng(0), []
    for _ in range(300):
        life, age = 5 * rng.weibull(2, 2000), rng.exponential(size=2000)
        low, high = (
            sh.KernelHazard().fit(np.minimum(life, age), life <= age).confidence_interval(0.4)
        )
        held.append(low <= 0.8 / 25 <= high)
    assert np.mean(held) > 0.91


@pytest.mark.parametrize("power", [0.5, 0.8])
@allows_poor_coverage
def test_kernel_intervals_cover_a_hazard_that_falls_from_infinity(power):
    t = np.array([0.05, 0.15, 0.35, 1]) ** (1 / power)
    samples = np.random.default_rng(0).weibull(power, (200, 1000))
    limits = np.array(
        [sh.KernelHazard("decreasing").fit(x).confidence_interval(t) for x in samples]
    )
    truth = power * t ** (power - 1)
    assert np.mean((limits[:, 0] <= truth) & (truth <= limits[:, 1]), axis=0).min() > 0.89


def test_a_kernel_interval_is_not_stretched_to_hold_a_biased_estimate():
    """The hazard is 0.5 / sqrt(t), and so wide a kernel smears its start."""
    fit = sh.KernelHazard("decreasing", bandwidth=2).fit(
        np.random.default_rng(0).weibull(0.5, 5000)
    )
    with pytest.warns(sh.CoverageWarning, match="outside its interval there.*local line"):
        low, high = fit.confidence_interval(0.04)
    assert low < 2.5 < high < fit.hazard(0.04)
