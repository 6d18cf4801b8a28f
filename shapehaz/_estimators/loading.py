"""Opening a saved fit of any estimator."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._fits.document import read_document
from .._util.exceptions import silenced
from .._util.records import Record
from .model import Model
from .registry import REGISTRY

_LATER_ARGUMENTS = {"tail", "robust", "varying"}

Reader = Callable[[Record], object]

# How to open each saved result that is no estimator, by its name.
_RESULTS: dict[str, Reader] = {}


def register_result(name: str) -> Callable[[Reader], Reader]:
    """Make a function the reader of the files whose "result" is `name`."""
    return lambda reader: _RESULTS.setdefault(name, reader)


def load(path: str | os.PathLike[str]) -> Any:
    """Open a fit that its ``save`` method wrote to a file.

    The file is plain JSON, and no code in it is run. One that was cut short or edited, or that a
    newer format version wrote, raises a ValueError that says so.

    Parameters
    ----------
    path : str or path-like
        The file to read.

    Returns
    -------
    object
        The fitted estimator, or whichever curve or result was saved.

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
            if document.has("result"):
                return _RESULTS[document.choice("result", _RESULTS)](document)
            return _read_model(document)._read(document)
    except (ValueError, TypeError) as error:
        raise ValueError(f"Cannot load {str(file)!r}: {str(error).rstrip('.')}.") from None


def _read_model(record: Record, is_nested: bool = False) -> Model:
    """Return an unfitted model. It checks its own arguments as it takes up the fit."""
    cls, parameters = REGISTRY[record.choice("estimator", REGISTRY)], record.record("parameters")
    names, values = list(cls._defaults()), dict(parameters.fields)
    record.require("parameters", values.keys() <= set(names), f"be {', '.join(names)}")
    # A file of an earlier release lacks the arguments that came later.
    required = set(names) - _LATER_ARGUMENTS
    record.require("parameters", values.keys() >= required, f"be {', '.join(names)}")
    for name, value in parameters.fields.items():
        if type(value) is dict:
            parameters.require(name, not is_nested, "not be an object")
            values[name] = _read_part(parameters.record(name))
        elif name == "varying":
            values[name] = parameters.texts(name)
        elif type(value) is list:
            numbers = parameters.array(name, (-1,)).tolist()
            values[name] = tuple(numbers) if name == "penalty" else numbers
        elif type(value) in (int, float):
            limit = 2**62 if type(value) is int else np.inf
            parameters.require(name, abs(value) < limit, "be finite")
    return cls(**values)


def _read_part(record: Record) -> Model | dict[object, Model]:
    """Return an argument that is a model, or a mapping to models."""
    if not record.has("keys"):
        return _read_model(record, is_nested=True)
    keys, parts = record.labels("keys"), record.records("values")
    record.require("values", len(parts) == len(keys), "match the keys")
    return {key: _read_model(part, is_nested=True) for key, part in zip(keys, parts, strict=True)}
