"""From the user's covariates to a model's subjects, one or many."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._data.columns import as_query, check_alignment, check_length
from ..._data.covariates import Labels, indexed_columns
from ..._data.design import Design
from ..._util.exceptions import CoverageWarning, ExtrapolationWarning, warn
from ..._util.typing import Floats, Indices
from ..solver.rows import bounded
from .bands import BandRegressionFit, BandSubject
from .model import RegressionFit
from .subjects import Subject
from .varying import VaryingFit, VaryingSubject

_FAR = 0.2  # of a covariate's range
_CURVES_AT_ONCE = 2048


def subject_of(model: RegressionFit, x: Floats, stratum: int = 0) -> Subject:
    if isinstance(model, BandRegressionFit):
        return BandSubject(model, x, stratum)
    return (VaryingSubject if isinstance(model, VaryingFit) else Subject)(model, x, stratum)


def subjects_by_level(model: RegressionFit, stratum: int = 0) -> dict[str, Subject]:
    """Return a subject for each level of the first column of labels, with the rest at means."""
    rows, coding, subjects = model.solution.rows, model.coding, dict[str, Subject]()
    for each, (name, part) in zip(coding.covariates, coding.slices(), strict=True):
        for level in () if subjects else each.levels:
            x = rows.means()
            x[part] = (np.array(each.encode(level)) - rows.centres[part]) / rows.scales[part]
            subjects[f"{name}: {level}"] = subject_of(model, x, stratum)
    return subjects


def warn_of_subjects(model: RegressionFit, x: Floats) -> None:
    """Warn of what makes some subjects' curves doubtful. `x` has the numbers of their design."""
    rows = model.solution.rows
    seen, places = rows.design.numbers, rows.design.places
    least, most = seen.min(axis=0), seen.max(axis=0)
    excess = np.maximum(least - x, x - most) / (most - least)
    for column in np.flatnonzero((excess > _FAR).any(axis=0)):
        place, row = places[column], excess[:, column].argmax()
        value, low, high = rows.centres[place] + rows.scales[place] * np.array(
            [x[row, column], least[column], most[column]]
        )
        warn(
            f"covariate {model.names[place]!r} is {value:.6g}, far outside the range of the data, "
            f"{low:.6g} to {high:.6g}. The curve assumes that its effect stays linear, and may "
            "rest on ages that few reached. To extrapolate beyond the stresses tested, use "
            "AcceleratedLife.",
            ExtrapolationWarning,
        )
    if model.solution.is_infinite.any():
        warn(
            f"{model.infinite_words()}, and this curve may depend on where the fit stopped. It is "
            "valid only for a subject of a group that had both failures and survivors, and never "
            "at the mean covariates.",
            CoverageWarning,
        )


def design_of(model: RegressionFit, covariates: Any) -> Design:
    """Put new rows on the scale, and in the layout, of the model's own."""
    check_alignment(indexed_columns(covariates))
    rows, x = model.solution.rows, model.coding.design_of(covariates)
    if rows.places is None:
        x = Design.of(x.dense())
    return x._replace(numbers=(x.numbers - rows.centres[x.places]) / rows.scales[x.places])


def risks(model: RegressionFit, x: Design) -> Floats:
    """Return each row's hazard over that at the mean covariates."""
    coef = model.solution.coef
    return np.asarray(np.exp(bounded(x.times(coef) - model.solution.rows.means() @ coef)))


def survival(
    model: RegressionFit, covariates: Any, t: ArrayLike, strata: Any, extrapolate: bool
) -> Floats:
    check_alignment(indexed_columns(covariates) | indexed_columns(strata, "strata"))
    x, times = design_of(model, covariates), as_query("t", t)
    warn_of_subjects(model, x.numbers)
    codes, spent = _strata_of(model, strata, x.size), np.empty((x.size, times.size))
    for stratum in np.unique(codes).tolist():
        (rows,) = np.nonzero(codes == stratum)
        spent[rows] = _cumulative(model, stratum, x.take(rows), times.ravel(), extrapolate)
    return np.exp(-spent).reshape(x.size, *times.shape)


def _strata_of(model: RegressionFit, strata: Any, size: int) -> Indices:
    strata = model.coding.ordered_strata(strata)
    values = strata.values() if isinstance(strata, Mapping) else [strata]
    if strata is None or isinstance(strata, tuple) or all(map(np.isscalar, values)):
        return np.full(size, model.stratum_of(strata))
    if not (known := model.solution.rows.strata):
        raise ValueError("This fit has no strata, so it takes none.")
    codes = Labels.combined("strata", strata).recoded("strata", known)
    check_length("strata", codes, "covariates", size)
    return codes


def _cumulative(
    model: RegressionFit, stratum: int, x: Design, t: Floats, extrapolate: bool
) -> Floats:
    typical: Any = subject_of(model, model.solution.rows.means(), stratum).fit()
    options = {"extrapolate": extrapolate} if hasattr(typical, "hazard") else {}
    spent, ratios = typical.cumulative_hazard(t, **options), risks(model, x)
    if not isinstance(model, VaryingFit):
        return np.outer(ratios, spent)
    result, is_known = np.full((x.size, t.size), np.nan), ~np.isnan(spent)
    for first in range(0, x.size, _CURVES_AT_ONCE):
        part = slice(first, first + _CURVES_AT_ONCE)
        result[part, is_known] = model.curves(stratum, x.take(part)).cumulative(t[is_known]).T
    at_start = typical.cumulative_hazard(typical.attributes()["domain_"][0])
    return np.asarray(result + ratios[:, None] * at_start)
