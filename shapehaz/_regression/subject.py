"""What `ProportionalHazards.at` returns."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._fits.document import write_document
from .._fits.facts import as_html, as_text
from .._fits.fit import PLUMBING
from .fit.bands import BandSubject
from .fit.subjects import Subject


class SubjectCurve:
    """The fitted curve of one subject. It answers whatever its kind of baseline does."""

    def __init__(
        self, subject: Subject | BandSubject, title: str, document: Callable[[], dict[str, Any]]
    ) -> None:
        self._subject, self._title, self._document = subject, title, document
        self._fitted = subject.fit()
        self.__dict__.update(self._fitted.attributes())

    def summary(self) -> str:
        """Return a few lines of text on the data and the fit."""
        return as_text(self._title, self._facts())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole model and this subject to a JSON file for `shapehaz.load`."""
        write_document(Path(path), self._document())

    def __getattr__(self, name: str) -> Any:
        if not (_is_query(name) and hasattr(self._fitted, name)):
            raise AttributeError(f"A subject's curve has no attribute {name!r}")
        return getattr(self._fitted, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *filter(_is_query, dir(self._fitted))]

    def __repr__(self) -> str:
        return self._title

    def _repr_html_(self) -> str:
        return as_html(self._title, self._facts())

    def _facts(self) -> dict[str, str]:
        facts = {k: v for k, v in self._fitted.facts().items() if k in ("data", "domain")}
        ratio = self._subject.ratio_to_mean()
        return facts | {"hazard": f"{ratio:.6g} times that at the mean covariates"}


def _is_query(name: str) -> bool:
    return not name.startswith("_") and name not in PLUMBING
