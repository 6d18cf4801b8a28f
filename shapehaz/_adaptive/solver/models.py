"""The models of the log hazard, and every constant of their prior.

Each model is linear in coefficients that are normal beforehand. A term brings a basis and its
penalties, and `Family` fits any such design.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..._core.evidence import Family
from ..._core.threads import shared_map
from ..._util.progress import count_step
from ..._util.typing import Floats, Indices
from .bins import Bins

# Prior standard deviations of the log hazard. A trend's is for one standard deviation of its term.
LEVEL, _TREND, _BEND, _JUMP = 10.0, 1.0, 3.0, 1.5
_TREND_UNDER_A_WALK, _WALK = 0.7, 1.0
_ROUGHNESS = 3.0 ** np.arange(-3, 4)
_STEP_SIZES = 2.0 ** np.arange(-4, 2)

# Shares of the failures.
_BEND_PLACES = np.array([0.01, 0.1, 0.3, 0.6, 0.9])
_JUMP_PLACES = np.arange(1, 30) / 30
_LOG_SCALE_OFFSETS = np.array([0.1, 0.01])

_N_SPLINES, _ORDERS = 24, (1, 2, 3)
_FARTHEST = 40  # standard deviations, beyond which a term levels off

# Each kind's prior probability, and the number of models that share it, in the order of fitting.
_KINDS = {
    "constant": (0.2 / 3, 1),
    "weibull": (0.2 / 3, 1),
    "gompertz": (0.2 / 3, 1),
    "bend": (0.05, _BEND_PLACES.size),
    "jump": (0.05, 2 * _JUMP_PLACES.size),
    "spline": (0.65, (1 + _LOG_SCALE_OFFSETS.size) * len(_ORDERS) * _ROUGHNESS.size),
    "steps": (0.05, _STEP_SIZES.size),
}
KIND_OF_MODEL = np.array([name for name, (_, count) in _KINDS.items() for _ in range(count)])
LOG_PRIORS = np.log([total / count for total, count in _KINDS.values() for _ in range(count)])

# The four cubic B-splines that meet between two even knots, as polynomials.
_CUBICS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


class _Basis(NamedTuple):
    """Of its `size` functions, those in `columns[j]` have `values[j]` in bin j, and the rest 0."""

    values: Floats
    columns: Indices
    size: int


class _Design(NamedTuple):
    """The arguments of a `Family`, after its likelihood."""

    values: Floats
    columns: Indices
    base: Floats
    penalties: Floats
    strengths: Floats


def fit_models(bins: Bins) -> list[Family]:
    """Return the families, whose models run in the order of `KIND_OF_MODEL`."""
    t = bins.middles
    bends = np.log1p(t / bins.quantile(_BEND_PLACES)[:, None])
    terms = _standardised(np.vstack([np.log(t), t, bends]), bins.shares)
    weibull, gompertz, bends = terms[0], terms[1], terms[2:]
    steps = _Basis(np.ones((t.size, 1)), np.arange(t.size)[:, None], t.size)
    designs = [
        _trends(bins, weibull, gompertz, bends),
        *(_walks(bins, weibull, basis, *_spline_penalties()) for basis in _splines(bins)),
        _walks(bins, weibull, steps, _differences(t.size, 1)[None], _STEP_SIZES[:, None] ** -2),
    ]

    def fit(design: _Design) -> Family:
        count_step()
        return Family(bins.likelihood.copy(), *design)

    return shared_map(fit, designs, bins.rows.weight.size * LOG_PRIORS.size)


def curve_factors(bins: Bins) -> Floats:
    """Return, for each spline model, a square root of its log hazards' prior covariance."""
    weibull = _standardised(np.log(bins.middles)[None], bins.shares)[0]
    (penalties, strengths), factors = _spline_penalties(), []
    for basis in _splines(bins):
        values, columns, base = _walk_design(bins, weibull, basis)
        design = np.zeros((len(values), len(base)))
        np.put_along_axis(design, columns, values, axis=1)
        roots = np.linalg.cholesky(base + np.tensordot(strengths, penalties, 1))
        factors.append(np.linalg.solve(roots, design.T[None]).transpose(0, 2, 1))
    return np.concatenate(factors)


def _standardised(terms: Floats, shares: Floats) -> Floats:
    """Give each row a mean of 0 and a standard deviation of 1 over the failures."""
    terms = terms - (terms @ shares)[:, None]
    terms /= np.sqrt(terms**2 @ shares + 1e-300)[:, None]
    return terms.clip(-_FARTHEST, _FARTHEST)


def _trends(bins: Bins, weibull: Floats, gompertz: Floats, bends: Floats) -> _Design:
    """Return the laws, bends and jumps: a level and two terms, of which an unused one is 0."""
    # A bin that holds a jump has the share of it that lies past the place.
    jumps = ((bins.edges[1:] - bins.quantile(_JUMP_PLACES)[:, None]) / bins.widths).clip(0, 1)
    values = np.zeros((3 + len(bends) + 2 * len(jumps), weibull.size, 3))
    first, second, level = values.transpose(2, 0, 1)
    bent, plain, sloped = slice(3, 3 + len(bends)), -2 * len(jumps), -len(jumps)
    first[1], first[2] = _TREND * weibull, _TREND * gompertz
    first[bent], second[bent] = _BEND * weibull, _BEND * bends
    second[plain:sloped] = second[sloped:] = _JUMP * jumps
    first[sloped:], level[:] = _TREND * weibull, LEVEL
    columns = np.arange(3)[None].repeat(weibull.size, axis=0)
    prior = np.eye(3), np.empty((0, 3, 3)), np.empty((len(values), 0))
    return _Design(values, columns, *prior)


def _splines(bins: Bins) -> list[_Basis]:
    """Return cubic B-splines whose knots are even in time, and in log(1 + t / c) for each c."""
    span = bins.end - bins.origin
    elapsed = ((bins.middles - bins.origin) / span).clip(0, 1)
    offsets = np.maximum((bins.quantile(_LOG_SCALE_OFFSETS)[:, None] - bins.origin) / span, 1e-100)
    scales = np.vstack([elapsed, np.log1p(elapsed / offsets) / np.log1p(1 / offsets)])
    scales *= _N_SPLINES - 3
    first = np.minimum(scales.astype(np.intp), _N_SPLINES - 4)
    powers = np.vander((scales - first).ravel(), 4, increasing=True)
    values, columns = (powers @ _CUBICS).reshape(*first.shape, 4), first[..., None] + np.arange(4)
    return [_Basis(*each, _N_SPLINES) for each in zip(values, columns, strict=True)]


def _walks(
    bins: Bins, weibull: Floats, basis: _Basis, penalties: Floats, strengths: Floats
) -> _Design:
    """Return a curve whose coefficients are a random walk, plus a Weibull trend and a level."""
    values, columns, base = _walk_design(bins, weibull, basis)
    return _Design(values[None], columns, base, penalties, strengths)


def _walk_design(bins: Bins, weibull: Floats, basis: _Basis) -> tuple[Floats, Indices, Floats]:
    """Return the values and columns of that design, and the precision that its models share."""
    (n_bins, n_entries), size = basis.values.shape, basis.size
    values = np.empty((n_bins, n_entries + 2))
    values[:, :-2], values[:, -2] = basis.values, _TREND_UNDER_A_WALK * weibull
    values[:, -1] = LEVEL
    columns = np.empty(values.shape, np.intp)
    columns[:, :-2], columns[:, -2:] = basis.columns, (size, size + 1)
    # The curve's mean square over the failures is penalised too, which makes the prior proper.
    weighted = basis.values * (bins.shares / _WALK**2)[:, None]
    pairs = basis.columns[:, :, None] * (size + 2) + basis.columns[:, None]
    products = weighted[:, :, None] * basis.values[:, None]
    sums = np.bincount(pairs.ravel(), products.ravel(), (size + 2) ** 2)
    base = np.asarray(sums, float).reshape(size + 2, -1)
    base[-2, -2] = base[-1, -1] = 1
    return values, columns, base


@cache
def _differences(size: int, order: int) -> Floats:
    """Return the matrix of the sum of squared differences, with room for the trend and level."""
    differences = np.diff(np.eye(size, size + 2), order, axis=0)
    return np.asarray(differences.T @ differences)


@cache
def _spline_penalties() -> tuple[Floats, Floats]:
    """Return the penalty of each order, and each model's multiples of those.

    A walk's roughness is its root mean square about the nearest polynomial that costs nothing.
    """
    penalties = np.array([_differences(_N_SPLINES, order) for order in _ORDERS])
    strengths = np.zeros((len(_ORDERS), _ROUGHNESS.size, len(_ORDERS)))
    for i, order in enumerate(_ORDERS):
        variance = (1 / np.linalg.eigvalsh(penalties[i])[order + 2 :]).sum() / _N_SPLINES
        # There and back, so that each model starts from the mode of a like one.
        strengths[i, :, i] = variance / _ROUGHNESS[:: (-1) ** i] ** 2
    return penalties, strengths.reshape(-1, len(_ORDERS))
