"""What everything with a `fit` method shares: parameters, a fitted state, and a summary."""

import html
import inspect
import os
import sys
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from .._data.columns import as_query
from .._data.lifetimes import Lifetimes, describe
from .._data.samples import number_at_risk
from .._util.exceptions import NotFittedError
from .._util.typing import Values


class Described:
    """Something that was fitted to data, and can say how."""

    _data: Lifetimes

    def summary(self) -> str:
        """Return a few lines of text on the data and the fit."""
        facts = self._facts()
        width = max(map(len, facts))
        return "\n".join([repr(self), *(f"  {name:{width}}  {facts[name]}" for name in facts)])

    def at_risk(self, t: ArrayLike) -> Values:
        """Return how many subjects had entered before `t`, and are known to have reached it.

        One who failed in an interval counts up to its left end.
        """
        return number_at_risk(self._data, as_query("t", t))[()]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with every row of its data, to a JSON file for `shapehaz.load`.

        If that fails, an existing file is left as it was.
        """
        from .._saving.fits import save  # which knows every estimator

        save(self, path)

    def _repr_html_(self) -> str:
        facts = self._facts() if "_data" in self.__dict__ else {"state": "not fitted"}
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        rows = "".join(
            f"<tr>{cell('th', html.escape(name))}{cell('td', html.escape(value))}</tr>"
            for name, value in facts.items()
        )
        return f"<table><caption>{html.escape(repr(self))}</caption>{rows}</table>"

    def _facts(self) -> dict[str, str]:
        """Return the lines of `summary`. Each estimator adds its own."""
        return {"data": describe(self._data)}


class Model(Described):
    """Constructors only store their arguments; `fit` checks them."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments, and if `deep` those of any estimator among them."""
        params = {name: getattr(self, name) for name in self._defaults()}
        for name, part in list(params.items()):
            if deep and isinstance(part, Model):
                params |= {f"{name}__{key}": value for key, value in part.get_params().items()}
        return params

    def set_params(self, **params: object) -> Self:
        """Change constructor arguments, which discards the fit, and return the estimator."""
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
            if is_fitted_state and "_data" not in self.__dict__:
                raise NotFittedError(f"This {type(self).__name__} is not fitted. Call fit first.")
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @classmethod
    def _defaults(cls) -> dict[str, object]:
        return {name: p.default for name, p in inspect.signature(cls).parameters.items()}

    def _forget(self) -> None:
        for name in [name for name in self.__dict__ if "_" in (name[0], name[-1])]:
            del self.__dict__[name]


class Refitting:
    """Leaves a model unfitted if the block fails, which must set its `_data`.

    A generator would take a noticeable share of a small fit's time.
    """

    __slots__ = ("model",)

    def __init__(self, model: Model) -> None:
        self.model = model

    def __enter__(self) -> None:
        if "_data" in self.model.__dict__:
            self.model._forget()

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if error is not None:
            self.model._forget()
