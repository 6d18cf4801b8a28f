"""The model behind the page's hazard ratios."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._estimators.model import fit_of
from .._regression.estimator import ProportionalHazards
from .study import Study


def fit_ratios(
    study: Study, covariates: Mapping[str, Any], is_varying: bool = False
) -> ProportionalHazards:
    """Any groups are the first covariate."""
    whole, settings = study.whole, study.settings
    columns, reference = (
        dict(covariates),
        {k: x for k, x in settings.reference.items() if k in covariates},
    )
    if len(study.groups) > 1:
        columns = {study.by_name: study.labels, **columns}
        reference[study.by_name] = study.reference
    model = ProportionalHazards(
        robust=settings.robust, varying=settings.varying if is_varying else ()
    )
    labels: dict[str, Any] = {"strata": whole.strata, "cluster": whole.cluster}
    return model.fit(whole.data, covariates=columns, reference=reference, **labels)


def log_ratio(model: Any, study: Study, group: str, other: str) -> tuple[float, float, float]:
    """Return the log of one group's hazard over another's, and its interval; NaN if infinite."""
    names = np.array(model.names_)
    signs = np.subtract(*(names == f"{study.by_name}[{x}]" for x in (group, other)), dtype=float)
    is_used = signs != 0
    if np.isinf(model.standard_error_[is_used]).any():
        return np.nan, np.nan, np.nan
    signs, covariance = signs[is_used], model.covariance_[np.ix_(is_used, is_used)]
    log = float(signs @ model.coef_[is_used])
    margin = fit_of(model).critical_value(study.level) * float(signs @ covariance @ signs) ** 0.5
    return log, log - margin, log + margin
