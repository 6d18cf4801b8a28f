"""The refits of a profile likelihood, against fresh fits that have the extra row in their data."""

import numpy as np
import pytest

from shapehaz._core.mixture import Mixture, Tilting, certify, innermost_intervals, maximise


def partly_exact(n, share):
    rng = np.random.default_rng(n)
    x = 2 * rng.weibull(2, n)
    reach = rng.uniform(0, 0.5, (2, n)) * (rng.random(n) > share)
    places, lower, upper, _ = innermost_intervals(x - reach[0], x + reach[1], False)
    return places.shape[1], lower, upper, rng.integers(1, 4, n).astype(float)


def solved_afresh(rows, *extra):
    n_cells, *columns = rows
    columns = [np.append(x, x.dtype.type(value)) for x, value in zip(columns, extra, strict=True)]
    mixture = Mixture().set_rows(n_cells, *columns)
    log_likelihood, is_met, _, _ = maximise(mixture, "newton", "gap", 1e-13, 500, False)
    assert is_met
    return mixture, log_likelihood


@pytest.mark.parametrize("share", [0, 0.2, 1])
@pytest.mark.parametrize("n", [5, 40, 300])
def test_the_sharp_gap_bounds_the_distance_to_the_maximum(n, share):
    rows, rng = partly_exact(n, share), np.random.default_rng(0)
    for first, after in ((0, 1), (rows[0] // 2, rows[0])):
        mixture, best = solved_afresh(rows, first, after, 2.5)
        tilting, optimum = Tilting(*rows, first, after), mixture.masses()
        for error in np.geomspace(1e-5, 1, 30):
            start = (optimum + error**2 / n) * np.exp(error * rng.standard_normal(optimum.size))
            mass, log_likelihood, _, gap = tilting.maximise(2.5, start, 0, 0)
            mixture.set_masses(mass)
            assert best - log_likelihood - 1e-11 <= gap <= certify(mixture)[1] + 1e-11
            if share == 1 and error < 1e-3:
                assert gap < 0.1 * certify(mixture)[1]


@pytest.mark.parametrize(("n", "share"), [(300, 0), (300, 0.2), (25_000, 0.2)])
def test_each_refit_forgets_the_multipliers_before_it(n, share):
    rows = partly_exact(n, share)
    mass = solved_afresh(rows, 0, 1, 0)[0].masses()
    tilting = Tilting(*rows, 0, rows[0] // 3)
    for multiplier in (40, 45, 3):
        mass, log_likelihood, n_iter, gap = tilting.maximise(multiplier, mass, 1e-10, 500)
        best = solved_afresh(rows, 0, rows[0] // 3, multiplier)[1]
        assert n_iter < 10
        assert -1e-8 <= best - log_likelihood <= gap + 1e-8
        assert gap <= 1e-10 * (rows[3].sum() + multiplier)
