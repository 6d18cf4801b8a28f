"""From checked arguments to a fit of the right kind."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..._data.covariates import Coding, Labels, level_among
from ..._data.design import Design
from ..._data.exposures import Exposures
from ..._data.lifetimes import Lifetimes, has_failed, with_columns
from ..._data.samples import has_whole_weights
from ..._util.typing import Flags, Floats
from ..inference.influence import sandwich
from ..solver.bands import BandRows, solve_bands
from ..solver.fitting import solve
from ..solver.newton import UninformedError
from ..solver.rows import Rows, refuse_collinear, refuse_constant_in_strata
from ..solver.varying import solve_varying
from .bands import BandRegressionFit
from .coefficients import Settings
from .model import RegressionFit
from .varying import VaryingFit


def fit_lifetimes(
    data: Lifetimes,
    is_kept: Flags,
    coding: Coding,
    design: Design,
    settings: Settings,
    strata: Labels | None,
    clusters: Labels | None,
    varying: list[str],
) -> RegressionFit:
    names, is_varying = coding.names(), _columns_of(coding, varying) if varying else None
    if clusters is not None:
        data = with_columns(data, cluster=clusters.codes)
    rows = Rows.of(data, is_kept, design, names, strata)
    is_robust = rows.needs_sandwich(settings.robust)
    if settings.robust or (is_robust and not has_whole_weights(rows.data)):
        rows = rows.as_sample()
    with _solving(rows, names) as spread:
        solution = solve(rows, spread, settings.ties, None if varying else settings.options)
    if is_varying is not None:
        solved = solve_varying(solution, spread, is_varying, is_robust, names)
        return VaryingFit(coding, settings, *solved)
    robust = sandwich(solution, settings.ties, names) if is_robust else None
    return RegressionFit(coding, settings, solution, robust)


def fit_exposures(
    data: Exposures, coding: Coding, design: Design, settings: Settings, strata: Labels | None
) -> BandRegressionFit:
    table = BandRows.of(data, design, coding.names(), strata)
    with _solving(table.rows, coding.names()) as spread:
        solution = solve_bands(table, spread, settings.options)
    return BandRegressionFit(coding, settings, solution, table)


@contextmanager
def _solving(rows: Rows, names: list[str]) -> Iterator[Floats]:
    """Refuse, by name, a covariate whose effect the rows cannot show. Yield their covariance."""
    spread = rows.covariance()
    refuse_collinear(spread, names)
    refuse_constant_in_strata(rows, spread, names)
    if names and not has_failed(rows.data).any():
        raise ValueError("No subject failed, so the data say nothing of the hazard ratios.")
    try:
        yield spread
    except UninformedError as error:
        raise error.named(names) from None


def _columns_of(coding: Coding, covariates: list[str]) -> Flags:
    """Mark the columns of these covariates. A factor's single contrasts may be named too."""
    names = coding.names()
    parts = dict(coding.slices()) | {name: slice(j, j + 1) for j, name in enumerate(names)}
    is_named = np.zeros(len(names), bool)
    for name in covariates:
        is_named[parts[level_among("Each name in varying", name, list(parts))]] = True
    return is_named
