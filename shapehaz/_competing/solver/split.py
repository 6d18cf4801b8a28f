"""The sample in which only some causes count as failures, and the others censor."""

from collections.abc import Collection

import numpy as np

from ..._data.causes import CENSORED, cause_codes
from ..._data.lifetimes import (
    Lifetimes,
    distinct_rows,
    has_failed,
    is_right_censored,
    with_columns,
)
from ..._data.samples import entries, has_whole_weights, number_at_risk
from ..._npmle.solver.increments import open_ends
from ..._util.typing import Flags, Floats


def overlap(rows: Lifetimes) -> tuple[float, float] | None:
    """Return an interval of failure that holds the end of another, if there is one.

    A subject who entered during a group's interval merely has the rest of it.
    """
    if is_right_censored(rows):
        return None
    rows = rows[has_failed(rows)]
    entry, left, right, _ = open_ends(rows)
    ends, group = np.unique(right, return_inverse=True)
    starts = np.full(ends.size, np.inf)
    np.minimum.at(starts, group, left)
    is_across = starts[group] < np.append(-np.inf, ends[:-1])[group]
    is_across |= (left > starts[group]) & (left > entry)
    if not is_across.any():
        return None
    own = group[is_across.argmax()]
    return max(starts.item(own), 0.0), ends.item(own)


def groups_of(rows: Lifetimes) -> tuple[Floats, Floats]:
    """Return the starts and the ends of the groups in which subjects failed."""
    is_failure = has_failed(rows)
    ends, group = np.unique(rows.right[is_failure], return_inverse=True)
    starts = ends.copy()
    np.minimum.at(starts, group, np.maximum(rows.left[is_failure], 0))
    return starts, ends


def fitted_shares(survival: Floats, incidence: Floats, cumulative: Floats) -> Floats:
    """Return the shares with which a cause's score has the mean 0, under fitted hazards.

    Each argument has a row for the groups' starts and one for their ends: overall survival, and
    the cause's incidence and cumulative hazard.
    """
    own, rise = incidence[1] - incidence[0], cumulative[1] - cumulative[0]
    others = survival[0] - survival[1] - own
    is_resolved = (np.minimum(own, others) > 1e-6 * survival[0]) & (rise > 0)
    with np.errstate(all="ignore"):
        shares = (own / np.expm1(rise) - survival[1]) / others
    return np.where(is_resolved, shares.clip(0, 1), np.nan)


def failing_of(rows: Lifetimes, codes: Collection[int], shares: Floats | None = None) -> Lifetimes:
    """Censor the other causes' failures. Any intervals must not overlap.

    One who failed of another cause within a group was at risk for a part of it. So a share of
    those count up to the group's end, and the rest up to its start. `shares` has one for each of
    `groups_of`; where it has none, or NaN, the hazards are taken to keep their proportions.
    """
    if is_right_censored(rows):
        is_own = np.isin(cause_codes(rows), list(codes), kind="table")
        return with_columns(rows, event=is_own, cause=None)
    rows = distinct_rows(rows)
    causes, left, right = cause_codes(rows), np.maximum(rows.left, entries(rows)), rows.right
    is_other = ~np.isin(causes, [*codes, CENSORED])
    ends, lasting = groups_of(rows)[1], np.zeros(len(rows))
    plain = _proportional_shares(rows, ends, is_other)
    shares = plain if shares is None else np.where(np.isnan(shares), plain, shares)
    lasting[is_other] = rows.weights[is_other] * shares[ends.searchsorted(right[is_other])]
    if has_whole_weights(rows):  # which bands and checks of shape need
        lasting = np.diff(np.floor(np.cumsum(lasting) + 0.5), prepend=0)
    each = np.append(np.arange(len(rows)), np.flatnonzero(is_other))
    split = with_columns(
        rows[each],
        left=np.append(left, right[is_other]),
        right=np.append(np.where(is_other, np.inf, right), np.full(is_other.sum(), np.inf)),
        weights=np.append(rows.weights - lasting, lasting[is_other]),
        cause=None,
    )
    return split[split.weights > 0]


def _proportional_shares(rows: Lifetimes, ends: Floats, is_other: Flags) -> Floats:
    """Return the share, about a half, with which a free hazard gives the observed incidences.

    If a group's cumulative hazard H splits as its failures do, that share is the slope of
    -x / expm1(x) from the counted causes' part of H to the whole.
    """
    is_failure = has_failed(rows)
    group = ends.searchsorted(rows.right[is_failure])
    failures, others = (
        np.bincount(group, (rows.weights * x)[is_failure]) for x in (is_failure, is_other)
    )
    survivors = np.maximum(number_at_risk(rows, ends), np.minimum(failures, 1) / 2)
    whole = np.log1p(failures / survivors)
    middle = whole * (1 - others / failures / 2)
    # The slope at the middle, which is the chord's to within H**3 / 700.
    return np.where(middle < 1e-4, 0.5, (middle / -np.expm1(-middle) - 1) / np.expm1(middle))
