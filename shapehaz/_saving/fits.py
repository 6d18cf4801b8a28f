"""Saving and loading any fit."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from .._base.estimator import Estimator
from .._data.lifetimes import data_record, read_data
from .._regression.curves import SubjectFit
from .._regression.estimator import ProportionalHazards
from .._util.exceptions import silenced
from .._util.records import Record
from .document import read_document, write_document
from .regressions import read_regression, regression_record
from .samples import estimator_record, fit_record, read_estimator, read_fit


def save(fit: object, path: str | os.PathLike[str]) -> None:
    if isinstance(fit, Estimator):
        data = data_record(fit._data)
        content = estimator_record(fit) | {"fit": fit_record(fit), "data": data}
    elif isinstance(fit, SubjectFit):
        model, values = fit._origin
        content = regression_record(model) | {"subject": {"covariates": values}}
    elif type(fit) is ProportionalHazards:
        content = regression_record(fit)
    else:
        raise TypeError("Only shapehaz's own estimators can be saved, not their subclasses.")
    write_document(Path(path), content)


def load(path: str | os.PathLike[str]) -> Any:
    """Return the fit that its ``save`` method wrote to a file.

    The file is plain JSON, and no code in it is run. One that was cut short or edited, or that a
    newer format version wrote, raises a ValueError that says so.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from shapehaz import ConvexHazard, datasets, load
    >>> fit = ConvexHazard().fit(datasets.load("aircraft"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(path := pathlib.Path(folder, "aircraft.json"))
    ...     print(load(path).hazard(100) == fit.hazard(100))
    True
    """
    file = Path(path)
    try:
        document = read_document(file)
        with silenced(), np.errstate(all="ignore"):
            return _read(document)
    except (ValueError, TypeError) as error:
        raise ValueError(f"Cannot load {str(file)!r}: {str(error).rstrip('.')}.") from None


def _read(document: Record) -> object:
    data = read_data(document.record("data"))
    if document.fields.get("estimator") != "ProportionalHazards":
        estimator = read_estimator(document)
        read_fit(document.record("fit"), estimator)
        estimator._restore(data)
        estimator._data = data
        return estimator
    model = read_regression(document, data)
    if not document.has("subject"):
        return model
    subject = document.record("subject")
    return model.at(
        subject.typed("covariates", list, "a list") if subject.has("covariates") else None
    )
