"""What everything with a `fit` method shares: parameters, the fit that it holds, and saving."""

import inspect
import os
import sys
from collections.abc import Callable, Mapping
from functools import wraps
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Concatenate, ParamSpec, Self, TypeVar

import numpy as np

from .._data.kinds import Kinds
from .._fits.document import write_document
from .._fits.facts import as_html, as_text
from .._util.exceptions import NotFittedError
from .._util.records import Record

P = ParamSpec("P")
Answer = TypeVar("Answer")
Copied = TypeVar("Copied", bound="Model")


def query(
    method: Callable[Concatenate[Any, P], Answer],
) -> Callable[Concatenate[Any, P], Answer]:
    """Make a model's method that asks its fit, with the signature and the docstring of that."""

    @wraps(method)
    def ask(self: "Model", /, *args: P.args, **kwargs: P.kwargs) -> Answer:
        answer: Answer = getattr(self._fitted, method.__name__)(*args, **kwargs)
        return answer

    vars(ask)["is_query"] = True
    return ask


class Model:
    """Constructors only store their arguments; `fit` checks them."""

    # The kinds of data that it takes with its default options.
    _TAKES: ClassVar[Kinds]
    # The names that the command's --model knows it by, each with the arguments that it stands for.
    _MODELS: ClassVar[Mapping[str, Mapping[str, object]]] = {}

    _fitted: Any

    def __init_subclass__(cls, **options: Any) -> None:
        """Give each query its place in the class, by which pickle and the manual find it."""
        super().__init_subclass__(**options)
        for name, method in vars(cls).items():
            if getattr(method, "is_query", False):
                method.__module__, method.__qualname__ = (
                    cls.__module__,
                    f"{cls.__qualname__}.{name}",
                )

    def summary(self) -> str:
        """Describe the data and the fit.

        Returns
        -------
        str
            A few lines of text, to print.
        """
        return as_text(repr(self), self._fitted.facts())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with every row of its data, to a JSON file for `shapehaz.load`.

        Parameters
        ----------
        path : str or path-like
            The file to write. If writing fails, an existing file is left as it was.
        """
        write_document(Path(path), self._document())

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments, as scikit-learn's estimators do.

        Parameters
        ----------
        deep : bool
            Whether to add the arguments of any estimator among them, as in ``baseline__shape``.

        Returns
        -------
        dict
            Each argument's value, by its name.
        """
        params = {name: getattr(self, name) for name in self._defaults()}
        for name, part in list(params.items()):
            if deep and isinstance(part, Model):
                params |= {f"{name}__{key}": value for key, value in part.get_params().items()}
        return params

    def set_params(self, **params: object) -> Self:
        """Change the constructor's arguments, which discards any fit.

        Parameters
        ----------
        **params
            New values, by the names that `get_params` gives.

        Returns
        -------
        Self
            This estimator, no longer fitted.
        """
        known = self.get_params()
        for name in params.keys() - known.keys():
            raise ValueError(
                f"{type(self).__name__} has no parameter {name!r}. It has {', '.join(known)}."
            )
        if params:
            self._forget()
        for name, value in sorted(params.items()):
            name, _, inner = name.partition("__")
            setattr(
                self, name, getattr(self, name).set_params(**{inner: value}) if inner else value
            )
        return self

    def __sklearn_tags__(self) -> object:
        utils = sys.modules["sklearn.utils"]  # only scikit-learn calls this
        return utils.Tags(estimator_type=None, target_tags=utils.TargetTags(required=False))

    def __repr__(self) -> str:
        shown = (
            f"{name}={' '.join(repr(value).split())}"
            for (name, default), value in zip(
                self._defaults().items(), self.get_params(deep=False).values(), strict=True
            )
            if name == "shape" or repr(value) != repr(default)
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    if not TYPE_CHECKING:  # hidden, so that type checkers still catch misspelt attributes

        def __getattr__(self, name: str) -> object:
            declared = (vars(cls) for cls in type(self).__mro__)
            is_fitted_state = not name.startswith("__") and (
                any(name in names for names in declared)
                or any(name in inspect.get_annotations(cls) for cls in type(self).__mro__)
            )
            if is_fitted_state and "_fitted" not in self.__dict__:
                raise NotFittedError(f"This {type(self).__name__} is not fitted. Call fit first.")
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @classmethod
    def _defaults(cls) -> dict[str, object]:
        return {name: p.default for name, p in inspect.signature(cls).parameters.items()}

    def _repr_html_(self) -> str:
        is_fitted = "_fitted" in self.__dict__
        return as_html(repr(self), self._fitted.facts() if is_fitted else {"state": "not fitted"})

    def _takes(self) -> Kinds:
        """Return the kinds of data that it takes with its present options."""
        return self._TAKES

    def _hold(self, fit: Any) -> Self:
        self.__dict__.update(fit.attributes(), _fitted=fit)
        return self

    def _forget(self) -> None:
        if "_fitted" in self.__dict__:
            for name in [name for name in self.__dict__ if name == "_fitted" or name[-1] == "_"]:
                del self.__dict__[name]

    def _document(self) -> dict[str, Any]:
        """Return what a saved file holds."""
        raise NotImplementedError

    def _read(self, document: Record) -> object:
        """Hold the fit in a saved file, and return what was saved."""
        raise NotImplementedError


def model_record(model: Model, **replaced: object) -> dict[str, Any]:
    """Return the name of a model's class and its arguments, some of which may be `replaced`."""
    name = type(model).__name__
    if not type(model).__module__.startswith("shapehaz."):
        raise TypeError(
            f"Only shapehaz's own estimators can be saved, not a subclass like {name}."
        )
    parameters = model.get_params(deep=False) | replaced
    return {"estimator": name, "parameters": {k: _plain(v) for k, v in parameters.items()}}


def _plain(value: Any) -> object:
    if isinstance(value, Model):
        return model_record(value)
    if isinstance(value, Mapping):  # as a list, since JSON's keys are all text
        return {"keys": list(map(_key, value)), "values": list(map(_plain, value.values()))}
    if value is None or isinstance(value, str | bool | np.bool_):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return value
    return np.array(list(value), dtype=float)


def _key(key: object) -> object:
    return _plain(key) if isinstance(key, Real) else str(key)


def unfitted_copy(model: Copied) -> Copied:
    return type(model)(**model.get_params(deep=False))


def fit_of(model: Model) -> Any:
    """Return the fit that a model holds, for the layers that present it."""
    return model._fitted
