"""The laws, ranked."""

from __future__ import annotations

import html
from collections.abc import Iterable
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._curves.laws import LAWS, law_named
from .._data.sources import Source, as_source
from .._fits.facts import aligned
from .._util.exceptions import DataWarning, silenced, warn
from .._util.optional import import_extra
from .._util.progress import offers_progress, tracked
from .estimator import ParametricHazard
from .solver import NoMaximumError

if TYPE_CHECKING:
    import pandas as pd


class LawRanking(dict[str, NDArray[Any]]):
    """The columns of `rank_laws`, which print as a table."""

    fits: dict[str, ParametricHazard]
    """The fit of each law that has one, the best first."""

    def to_frame(self) -> pd.DataFrame:
        """Return the ranking as a pandas data frame.

        Returns
        -------
        pandas.DataFrame
            A row for each law, the best first.
        """
        return import_extra("pandas", "frames").DataFrame(dict(self))

    def __repr__(self) -> str:
        forms = {"log_likelihood": ".2f", "aic": ".2f", "weight": ".2f", "pvalue": ".2g"}
        cells = {
            name: ["" if np.isnan(x) else format(x, form) for x in self[name]]
            for name, form in forms.items()
        }
        return aligned({"law": self["law"].tolist(), **cells}, 6)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@offers_progress
def rank_laws(
    time: ArrayLike | Source,
    event: ArrayLike | None = None,
    *,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    laws: Iterable[str] | None = None,
    progress: bool = False,
) -> LawRanking:
    """Fit each named law, and rank them by Akaike's information criterion (AIC).

    The best of the laws may still fit badly, which its "pvalue" shows. Laws that fit the data
    alike can differ widely past them.

    Parameters
    ----------
    time : array_like, Lifetimes, Exposures or Histories
        Each row's time of failure or censoring, or an object that holds all the data.
    event : array_like, optional
        1 or True for a failure, and 0 or False for a censored row. By default all failed.
    entry : array_like, optional
        The age at which each row came under observation. By default 0.
    weights : array_like, optional
        How many subjects each row stands for.
    laws : iterable of str, optional
        The laws to try. By default, all six.
    progress : bool
        Whether to show a progress bar, which needs tqdm.

    Returns
    -------
    LawRanking
        A mapping of columns, with a row for each law, the best first: "law", "log_likelihood",
        "aic", Akaike's "weight", and the "pvalue" of `ParametricHazard.goodness_of_fit`. A law
        whose likelihood has no maximum comes last, with NaN and a warning. The p-value is NaN if
        the data leave nothing to test. The attribute ``fits`` has the fitted estimators.

    Examples
    --------
    >>> from shapehaz import datasets, rank_laws
    >>> print(rank_laws(datasets.load("gbsg"))["law"][0])
    lognormal
    """
    if isinstance(laws, str):
        raise TypeError(f"laws must be a list of names, such as [{laws!r}].")
    names = list(dict.fromkeys(law_named(name).name for name in (LAWS if laws is None else laws)))
    if not names:
        raise ValueError("laws must name at least one law.")
    fits, pvalues, failures = _fit_each(as_source(time, event, entry, weights), names)
    if not fits:
        raise failures[0]
    for error in failures:
        warn(f"The {error.law_title} law is not ranked, as {error.reason}.", DataWarning)

    # Overdispersed counts tell the laws apart less well.
    scale = getattr(next(iter(fits.values())), "dispersion_", 1.0)
    criteria = {
        name: fit.aic_ + 2 * fit.log_likelihood_ * (1 - 1 / scale) for name, fit in fits.items()
    }
    fits = {name: fits[name] for name in sorted(fits, key=criteria.__getitem__)}
    aic = np.array([criteria[name] for name in fits])
    odds, gaps = np.exp((aic[0] - aic) / 2), [np.nan] * len(failures)
    ranking = LawRanking(
        law=np.array([*fits, *(name for name in names if name not in fits)]),
        log_likelihood=np.append([fit.log_likelihood_ for fit in fits.values()], gaps),
        aic=np.append(aic, gaps),
        weight=np.append(odds / odds.sum(), gaps),
        pvalue=np.append([pvalues[name] for name in fits], gaps),
    )
    ranking.fits = fits
    return ranking


def _fit_each(
    data: Source, names: list[Any]
) -> tuple[dict[str, ParametricHazard], dict[str, float], list[NoMaximumError]]:
    """Only the first law that fits warns of the data."""
    fits: dict[str, ParametricHazard] = {}
    pvalues, failures = {}, []
    for name in tracked("law", names):
        with silenced() if fits else nullcontext():
            try:
                fits[name] = ParametricHazard(name).fit(data)
            except NoMaximumError as error:
                failures.append(error)
                continue
            try:
                pvalues[name] = float(fits[name].goodness_of_fit().pvalue)
            except ValueError:
                pvalues[name] = np.nan
    return fits, pvalues, failures
