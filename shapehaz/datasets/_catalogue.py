"""What each bundled file holds, and how to read it."""

from __future__ import annotations

import csv
from importlib import resources
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.lifetimes import Lifetimes
from .._util.options import check_choice


class Description(NamedTuple):
    """What a data set measures and where it comes from, as `datasets.describe` returns it.

    Examples
    --------
    >>> from shapehaz import datasets
    >>> about = datasets.describe("channing")
    >>> about.unit, about.groups
    ('months of age', ('female', 'male'))
    """

    title: str
    """What the lifetimes are."""
    unit: str
    """The unit of time."""
    groups: tuple[str, ...]
    """The values that `datasets.load` takes as its `group`."""
    credit: str
    """The study, and any R package that the data were exported from."""
    notes: str = ""
    """What to know before using them."""


_CATALOGUE = {
    "aircraft": Description(
        "Time between failures of aircraft air conditioners",
        "hours",
        (),
        "Proschan (1963), Technometrics 5, 375-383; from npsurv's acfail",
    ),
    "angina": Description(
        "Survival of 2,418 men with angina pectoris",
        "years",
        (),
        "Lee and Wang (2003), Statistical Methods for Survival Data Analysis, p. 92; "
        "from npsurv's ap",
        "Grouped by year.",
    ),
    "baboon": Description(
        "Time at which a troop of baboons came down from the trees",
        "minutes after midnight",
        (),
        "Klein and Moeschberger (1997), exercise 5.8; from KMsurv's baboon",
        "The 94 descents that were not observed are read as left-censored.",
    ),
    "channing": Description(
        "Age at death in the Channing House retirement centre",
        "months of age",
        ("female", "male"),
        "Hyde (1980), Biostatistics Casebook, 31-46; from boot's channing",
        "Delayed entry. One entry is corrected from 959 to 859, as in KMsurv. Four rows have no "
        "exposure, and no man is at risk from 781 to 782.",
    ),
    "cosmesis": Description(
        "Time to breast retraction after radiotherapy, without or with chemotherapy",
        "months",
        ("RCT", "RT"),
        "Finkelstein and Wolfe (1985), Biometrics 41, 933-945; from npsurv's cancer",
        "Interval-censored. Five rows differ from the version in R's interval package.",
    ),
    "device_g": Description(
        "Life of 30 electronic devices in the field, by mode of failure",
        "1,000 cycles",
        (),
        "Meeker, Escobar and Pascual (2021), Statistical Methods for Reliability Data, "
        "chapter 16; from that book's data files",
        "Two causes: an electrical surge, and wear-out. The follow-up ends at 300.",
    ),
    "gbsg": Description(
        "Recurrence-free survival after breast cancer",
        "days",
        ("hormone", "no_hormone"),
        "German Breast Cancer Study Group; Royston and Altman (2013), BMC Medical Research "
        "Methodology 13:33; from survival's gbsg",
    ),
    "marijuana": Description(
        "Age of 191 students at their first use of marijuana",
        "years",
        (),
        "Turnbull and Weiss (1978), Biometrics 34, 367-375; from npsurv's marijuana",
        "A recalled age a is the interval (a, a + 1]; the other rows are left- or right-censored.",
    ),
    "mgus2": Description(
        "Progression to a plasma cell cancer, or death before it, in 1,384 patients with MGUS",
        "months",
        ("female", "male"),
        "Kyle et al. (2002), New England Journal of Medicine 346, 564-569; from survival's mgus2",
        "Two causes, whichever came first. Times are whole months from the diagnosis of a "
        "monoclonal gammopathy of undetermined significance.",
    ),
    "turbine": Description(
        "Time to a crack in 432 turbine wheels",
        "100 hours",
        (),
        "Meeker and Escobar (1998), Statistical Methods for Reliability Data; "
        "from survival's turbine",
        "Current status: each wheel was inspected once.",
    ),
    "us_life_table": Description(
        "Age at death in the United States, 2001",
        "years",
        ("female", "male"),
        "US life table, 2001; from survival's survexp.us",
        "Deaths in a synthetic cohort of 100,000 of each sex: the weights are no sample size.",
    ),
}


def names() -> tuple[str, ...]:
    """Return the names of the bundled data sets.

    Returns
    -------
    tuple of str
        The names that `datasets.load` takes, in alphabetical order.

    Examples
    --------
    >>> from shapehaz import datasets
    >>> datasets.names()[:3]
    ('aircraft', 'angina', 'baboon')
    """
    return tuple(_CATALOGUE)


def describe(name: str) -> Description:
    """Say what a data set measures, and where it comes from.

    Parameters
    ----------
    name : str
        The name of a data set, as `datasets.names` lists them.

    Returns
    -------
    Description
        Its title, unit of time, groups, credit and notes.

    Examples
    --------
    >>> from shapehaz import datasets
    >>> datasets.describe("turbine").title
    'Time to a crack in 432 turbine wheels'
    """
    return _CATALOGUE[check_choice("name", name, _CATALOGUE)]


def load(name: str, *, group: str | None = None) -> Lifetimes:
    """Return a data set, ready to pass to an estimator's ``fit``.

    Parameters
    ----------
    name : str
        The name of a data set, as `datasets.names` lists them.
    group : str, optional
        Keep only the rows of this group, one of those that `datasets.describe` lists. By default
        all the groups are pooled.

    Returns
    -------
    Lifetimes
        The rows, with any entry times and weights. `datasets.describe` gives their unit of time.

    Examples
    --------
    >>> from shapehaz import datasets
    >>> datasets.load("gbsg")
    Lifetimes(686 rows: 299 exact, 387 right-censored)
    """
    rows = _rows(name, group)
    columns = {
        column: np.array([float(row[column]) for row in rows])
        for column in rows[0]
        if column not in ("group", "cause")
    }
    weights = columns.get("weight")
    if "left" in columns:
        return Lifetimes.from_intervals(columns["left"], columns["right"], weights=weights)
    return Lifetimes(
        columns["time"], columns["event"], entry=columns.get("entry"), weights=weights
    )


def labels(name: str) -> NDArray[np.str_]:
    """Return the group of each row of a data set that has groups.

    Parameters
    ----------
    name : str
        The name of a data set, as `datasets.names` lists them.

    Returns
    -------
    ndarray of str
        A label for each row of `datasets.load`, to pass as ``groups`` or as a covariate.

    Examples
    --------
    >>> from shapehaz import datasets
    >>> therapy = datasets.labels("gbsg")
    >>> datasets.load("gbsg")[therapy == "hormone"]
    Lifetimes(246 rows: 94 exact, 152 right-censored)
    """
    if not describe(name).groups:
        raise ValueError(f"{name} has no groups.")
    return np.array([row["group"] for row in _rows(name)])


def causes(name: str, *, group: str | None = None) -> NDArray[np.str_]:
    """Return each row's cause of failure, for a data set with competing causes.

    Parameters
    ----------
    name : str
        The name of a data set, as `datasets.names` lists them.
    group : str, optional
        Keep only the rows of this group, one of those that `datasets.describe` lists. By default
        all the groups are pooled.

    Returns
    -------
    ndarray of str
        A cause for each row of `datasets.load`. That of a censored row is the empty string.

    Examples
    --------
    >>> from shapehaz import datasets
    >>> sorted(set(datasets.causes("device_g").tolist()))
    ['', 'surge', 'wearout']
    """
    if "cause" not in (rows := _rows(name, group))[0]:
        raise ValueError(f"{name} has no causes of failure.")
    return np.array([row["cause"] for row in rows])


def _rows(name: str, group: str | None = None) -> list[dict[str, str]]:
    groups = describe(name).groups
    if group is not None and not groups:
        raise ValueError(f"{name} has no groups, so group must be None, not {group!r}.")
    text = resources.files("shapehaz.datasets").joinpath(f"{name}.csv").read_text("utf-8")
    rows = list(csv.DictReader(text.splitlines()))
    if group is None:
        return rows
    check_choice("group", group, groups)
    return [row for row in rows if row["group"] == group]
