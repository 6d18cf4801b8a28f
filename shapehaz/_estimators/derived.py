"""A curve that follows from a fitted model, such as one subject's in a regression."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .._fits.document import write_document
from .._fits.facts import as_html, as_text
from .._fits.fit import PLUMBING, Fit
from .._fits.paper import PaperRequest, plot_on_paper
from .._util.progress import offers_progress


class DerivedCurve:
    """A curve that follows from a fitted model, such as one subject's in a regression.

    It has the queries of the estimator behind it, such as `survival` and `quantile`: ``dir`` lists
    them, and each has its own help. It is saved with its whole model.
    """

    def __init__(
        self,
        fit: Fit,
        title: str,
        facts: Mapping[str, str],
        document: Callable[[], dict[str, Any]],
    ) -> None:
        self._fitted, self._title, self._own_facts, self._document = fit, title, facts, document
        self.__dict__.update(fit.attributes())

    def summary(self) -> str:
        """Describe the data and this curve.

        Returns
        -------
        str
            A few lines of text, to print.
        """
        return as_text(self._title, self._facts())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole model and this curve to a JSON file for `shapehaz.load`.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
        write_document(Path(path), self._document())

    @offers_progress
    def plot(self, /, *args: Any, progress: bool = False, **options: Any) -> Any:
        """Draw the curve as its kind of estimator does.

        A probability plot shows this curve alone, with no data.

        Parameters
        ----------
        *args
            The `kind` of plot, as for `AdaptiveHazard.plot` or `NPMLE.plot`.
        progress : bool
            Whether to show a progress bar, which needs tqdm.
        **options
            The other arguments of those methods.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        fit: Any = self._fitted
        if "probability" not in (*args[:1], options.get("kind")):
            return fit.plot(*args, **options)
        options.pop("kind", None)
        law, ax = options.pop("law", None), options.pop("ax", None)
        level = options.pop("confidence_level", 0.95)
        return plot_on_paper(fit, PaperRequest(law, ax, level, options, is_of_its_data=False))

    def __getattr__(self, name: str) -> Any:
        if not (_is_query(name) and hasattr(self._fitted, name)):
            raise AttributeError(f"This curve has no attribute {name!r}")
        return getattr(self._fitted, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *filter(_is_query, dir(self._fitted))]

    def __repr__(self) -> str:
        return self._title

    def _repr_html_(self) -> str:
        return as_html(self._title, self._facts())

    def _facts(self) -> dict[str, str]:
        facts = {k: v for k, v in self._fitted.facts().items() if k in ("data", "domain")}
        return {**facts, **self._own_facts}


def _is_query(name: str) -> bool:
    return not name.startswith("_") and name not in PLUMBING
