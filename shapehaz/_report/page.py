"""The public function, and what it returns."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._data.columns import check_alignment, check_length
from .._data.covariates import Labels, indexed_columns, named_covariates
from .._data.joining import joined_groups
from .._data.kinds import Kind, kinds_of
from .._data.lifetimes import Lifetimes
from .._data.sources import Source, as_source
from .._files.samples import Sample
from .._util.files import replace_files
from .._util.options import check_choice, check_level, check_positive
from .._util.progress import offers_progress
from .origin import current_origin

if TYPE_CHECKING:
    from .._display.page import Page
    from .settings import Settings


class Report:
    """The page that `report` makes.

    A notebook shows the page, and ``print`` its text.

    Examples
    --------
    >>> from shapehaz import datasets, report
    >>> page = report(datasets.load("aircraft"), title="Air conditioners", unit="hours")
    >>> page
    Report('Air conditioners')
    >>> "<h1>Air conditioners</h1>" in page.html()
    True
    """

    def __init__(self, page: Page) -> None:
        self._page = page

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page as one HTML file, which works offline and holds no script.

        If that fails, an existing file is left as it was.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
        replace_files({Path(path): self.html().encode()})

    def html(self) -> str:
        """Return the page as HTML.

        Returns
        -------
        str
            A whole document, with its plots inside it.
        """
        return self._page.html()

    def text(self) -> str:
        """Return the page as plain text, with a description in place of each plot.

        Returns
        -------
        str
            The text, ready to print.
        """
        return self._page.plain()

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"Report({self._page.title!r})"

    def _repr_html_(self) -> str:
        """A frame keeps the page's style and the notebook's apart."""
        style = "width: 100%; height: 50rem; border: 1px solid #d5dbe1; resize: vertical"
        title, page = escape(self._page.title), escape(self.html())
        return f'<iframe sandbox title="{title}" style="{style}" srcdoc="{page}"></iframe>'


@offers_progress
def report(
    data: ArrayLike | Source | Mapping[Any, Source],
    *,
    by: Any = None,
    cause: Any = None,
    covariates: Any = None,
    reference: Hashable | Mapping[str, Hashable] | None = None,
    strata: Any = None,
    cluster: Any = None,
    robust: bool | None = None,
    varying: Sequence[str] = (),
    title: str | None = None,
    words: Literal["engineering", "clinical", "general"] = "engineering",
    time_name: str | None = None,
    unit: str | None = None,
    per: float | None = None,
    b_life: ArrayLike | None = None,
    log_time: bool | None = None,
    horizon: ArrayLike | None = None,
    max_age: float | None = None,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
    confidence_level: float = 0.95,
    progress: bool = False,
) -> Report:
    """Make a page that says how the risk changes with age, and what follows from that.

    There is no model to choose. A part that the data do not support is left out, with its reason
    on the page and in a `DataWarning`. It needs matplotlib, and shows its progress on a terminal.

    Parameters
    ----------
    data : Lifetimes, Histories, Exposures, array_like or mapping
        An array holds lifetimes that all ended in a failure. A mapping has a sample for each
        group, as from `read_lifetimes`; any other columns then run through those in order.
    by : array_like or str, optional
        The group of each row. With a mapping of samples, it is what the groups are called.
    cause : array_like, optional
        The cause of each failure, as for `CompetingRisks`.
    covariates : array_like, data frame or mapping of columns, optional
        Columns whose hazard ratios are estimated, as by `ProportionalHazards`. Any groups are one
        more covariate.
    reference : label or mapping, optional
        The group that the others are compared with, by default the first. A mapping gives that
        level for any covariate, or for `by`, by its name.
    strata : array_like, optional
        A label for each row. The tests and the ratios compare subjects only within a stratum.
    cluster : array_like, optional
        A label that is shared by rows that are not independent. Only the comparisons allow for it.
    robust : bool, optional
        Whether the comparisons use robust standard errors. Weights are then sampling weights,
        which the curves scale to each sample's effective size.
    varying : sequence of str
        The covariates whose hazard ratios may change with time.
    title : str, optional
        The page's heading.
    words : {"engineering", "clinical", "general"}
        Whether the page speaks of units, failures and age; of patients, events and follow-up; or
        of subjects, events and time.
    time_name, unit : str, optional
        What the times measure and their unit, such as "age" and "years". A name such as
        "days_to_relapse" gives the unit too.
    per : float, optional
        The base of the rates, such as 1e6 for failures per million hours. By default it is the
        least usual one that makes the rates 1 or more.
    b_life : float or array_like, optional
        Percentages: the page gives the age by which each has failed. By default it takes the two
        greatest usual ones that the data reach.
    log_time : bool, optional
        Whether time has a logarithmic axis. By default it does if the failures span powers of ten.
    horizon : float or array_like, optional
        Forecast the failures, within each of these times, of the units that are still running.
    max_age : float, optional
        The age after which the forecast counts no failure, as when a warranty ends.
    planned_cost, failure_cost : float, optional
        The costs of a planned replacement and of a failure, which give a replacement age.
    confidence_level : float
        The level of the intervals. The tests use 1 minus this as their significance level.
    progress : bool
        Whether to show a progress bar, which needs tqdm.

    Returns
    -------
    Report
        The page, which can be saved as HTML, printed as text or shown in a notebook.

    Examples
    --------
    >>> from shapehaz import datasets, report
    >>> page = report(datasets.load("aircraft"), unit="hours")
    >>> print(page.text().splitlines()[6])
    The risk falls with age, mostly before 160 hours.
    """
    # These take longer to import than the rest of the package.
    from .compose import compose
    from .settings import Settings, checked_costs, checked_shares, positive_values
    from .study import Study
    from .words import VOCABULARIES, Words

    source, name, by = _grouped(data, by)
    columns = {"by": by, "cause": cause, "strata": strata, "cluster": cluster}
    check_alignment({"data": data, **columns, **indexed_columns(covariates)})
    labels: dict[str, Any] = {
        key: _labels(key, x, len(source)) for key, x in columns.items() if x is not None
    }
    if cause is not None and not isinstance(source, Lifetimes):
        raise ValueError(f"cause needs Lifetimes, not {type(source).__name__}.")
    if max_age is not None and horizon is None:
        raise ValueError("max_age is for a forecast, which needs a horizon.")
    if log_time not in (None, True, False):
        raise TypeError(f"log_time must be True, False or None, not {log_time!r}.")
    if not isinstance(reference, Mapping):
        if reference is not None and by is None:
            raise ValueError(
                "reference must be a mapping from covariates, as there are no groups."
            )
        reference = {} if reference is None else {name: reference}
    settings = Settings(
        check_level(confidence_level),
        checked_shares(b_life),
        None if per is None else check_positive("per", per),
        log_time,
        positive_values("horizon", horizon),
        None if max_age is None else check_positive("max_age", max_age),
        checked_costs(planned_cost, failure_cost),
        reference,
        robust,
        [varying] if isinstance(varying, str) else list(varying),
    )
    whole = Sample(
        source,
        covariates={} if covariates is None else named_covariates(covariates, len(source)),
        causes=None
        if cause is None
        else np.append(labels["cause"].levels, "")[labels["cause"].codes],
        strata=labels.get("strata"),
        cluster=labels.get("cluster"),
    )
    _check_names(whole.covariates, name if "by" in labels else None, settings)
    groups = (name, labels["by"]) if "by" in labels else None
    _check_uses(whole, groups is not None, settings)
    speech = Words.of(check_choice("words", words, VOCABULARIES), time_name, unit)
    return Report(compose(Study(whole, groups, settings, speech), title, current_origin()))


def _grouped(data: Any, by: Any) -> tuple[Source, str, Any]:
    """Return all the rows, what their groups are called, and the group of each."""
    if not isinstance(data, Mapping):
        if isinstance(by, str):
            raise TypeError("by must hold a label for each row, unless data is a mapping.")
        return as_source(data, None, None, None), str(getattr(by, "name", None) or "group"), by
    if not (data and isinstance(by, str | None)):
        raise ValueError("A mapping must hold a sample for each group, and by can only name them.")
    whole, groups = joined_groups(data)
    return whole, by or "group", groups


def _check_names(covariates: Mapping[str, Any], by: str | None, settings: Settings) -> None:
    if by in covariates:
        raise ValueError(f"The groups are called {by!r}, which is also a covariate.")
    for option, names in (("reference", settings.reference), ("varying", settings.varying)):
        for name in {*names} - {*covariates, by}:
            raise ValueError(f"{option} names {name!r}, which is not a covariate.")


def _check_uses(whole: Sample, has_groups: bool, settings: Settings) -> None:
    """Refuse an option that could change nothing on the page."""
    data, kinds = whole.data, set(kinds_of(whole.data))
    if settings.shares and Kind.HISTORIES in kinds:
        raise ValueError("b_life needs lifetimes, and histories of repairs have none.")
    if settings.per is not None and Kind.CUTOFF in kinds:
        raise ValueError("per= is the base of the rates, which data with a cutoff cannot give.")
    if has_groups or whole.covariates:
        return
    if whole.cluster is not None:
        raise ValueError("cluster= needs groups or covariates: only comparisons allow for it.")
    if settings.robust and not (isinstance(data, Lifetimes) and (data.weights != 1).any()):
        raise ValueError("robust= needs groups or covariates to compare, or weighted lifetimes.")


def _labels(name: str, values: Any, size: int) -> Labels:
    """Only a cause may be missing."""
    labels = Labels.of(name, values)
    check_length(name, labels.codes, "data", size)
    return labels if name == "cause" else labels.among(name, np.ones(size, bool))
