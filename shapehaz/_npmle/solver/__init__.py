"""The NPMLE: by `closed_forms`, on a `table` of cells, or under delayed entry by `increments`.

Data with a cutoff go to `truncation` instead, on a table of `windows`.
"""

from typing import NamedTuple

import numpy as np

from ..._core.mixture import certify
from ..._curves.discrete import DiscreteCurve
from ..._data.columns import as_floats, refuse_rows
from ..._data.lifetimes import (
    Lifetimes,
    given_weights,
    is_right_censored,
    tabulate_rows,
    with_columns,
)
from ..._data.risk_table import RiskTable
from ..._data.samples import observed_rows, risk_table, without_weightless_rows
from ..._util.results import CLOSED_FORM, Convergence
from ..._util.typing import Floats
from . import closed_forms
from .increments import EntryTable, History, Maximum
from .iteration import LOST_MASS, NEWTON_ITERATIONS, NpmleOptions, Outcome, maximise
from .table import CellTable


class NpmleSolution(NamedTuple):
    curve: DiscreteCurve
    outcome: Outcome
    rows: Lifetimes  # those that the estimate rests on
    history: Floats | None = None
    late_table: RiskTable | None = None  # of a product-limit estimate under delayed entry
    increments: tuple[EntryTable, Maximum, int] | None = None  # with the edge that it starts at


def solve(data: Lifetimes, options: NpmleOptions) -> NpmleSolution:
    """Choose the table that suits the data, and maximise on it."""
    rows = without_weightless_rows(data)
    history: History | None = [] if options.keep_history else None
    is_plain = options.method == "auto" and options.start is None
    if is_plain and is_right_censored(rows) and rows.closed == "right":
        solution = _product_limit(rows, options.given)
    elif rows.entry is not None or options.given is not None:
        solution = _by_increments(rows, options, history)
    else:
        table = (
            CellTable.innermost(rows) if options.start is None else CellTable.at_every_end(rows)
        )
        solution = NpmleSolution(*_by_masses(table, rows.total_weight, options, history), rows)
    if history is None:
        return solution
    _, log_likelihood, convergence = solution.outcome
    return solution._replace(history=np.array(history or [(log_likelihood, convergence.gap)]))


def _product_limit(rows: Lifetimes, given: float | None) -> NpmleSolution:
    if given is not None:
        whole = observed_rows(rows)
        _check_given(given, float(whole.time.max()))
        rows = whole[whole.time > given]
        entry = np.full(len(rows), given) if rows.entry is None else np.maximum(rows.entry, given)
        rows = with_columns(rows, entry=entry)
    table = risk_table(rows)
    curve, log_likelihood = closed_forms.product_limit(table)
    last = curve.support[-1, 1]
    if not table.has_late_entry and last < np.inf and given_weights(rows) is not None:
        seen = observed_rows(rows, quiet=True)
        if np.where(seen.event, seen.time > last, seen.time >= last).any():
            raise ValueError(LOST_MASS)
    if given is not None:
        log_likelihood = closed_forms.product_limit(tabulate_rows(whole))[1]
    outcome = Outcome("product-limit", log_likelihood, CLOSED_FORM)
    return NpmleSolution(curve, outcome, rows, late_table=table if table.has_late_entry else None)


def _by_increments(
    rows: Lifetimes, options: NpmleOptions, history: History | None
) -> NpmleSolution:
    method, tol, max_iter, stop, start, _, given = options
    if method not in ("auto", "newton") or start is not None or stop != "gap":
        raise ValueError(
            "With delayed entry or given, only the default solver works. Use method='auto' and "
            "stop='gap', and give no start."
        )
    rows = observed_rows(rows)
    table, since = EntryTable.of(rows), 0
    if given is not None and given > table.edges[0]:
        _check_given(given, table.times().item(table.last_watched()))
        table, since = table.cut_at(given)
    maximum = table.maximise(tol, max_iter or NEWTON_ITERATIONS, history=history)
    outcome = Outcome("newton", maximum.log_likelihood, maximum.convergence).checked()
    curve = table.curve(maximum.rises, maximum.first, since).distribution()
    return NpmleSolution(curve, outcome, rows, increments=(table, maximum, since))


def _by_masses(
    table: CellTable, total_weight: float, options: NpmleOptions, history: History | None
) -> tuple[DiscreteCurve, Outcome]:
    mixture = table.mixture()
    if options.start is not None:
        mixture.set_masses(_starting_masses(table, options.start))
    elif options.method == "auto" and closed_forms.is_current_status(table):
        mixture.set_masses(closed_forms.current_status(table))
        log_likelihood, gap = certify(mixture)
        if gap <= options.tol * total_weight:  # with extreme weights, rounding can spoil that
            outcome = Outcome("pava", log_likelihood, Convergence(True, 0, gap))
            return table.curve(mixture.masses()), outcome
    outcome = maximise(mixture, options, history)
    return table.curve(mixture.masses()), outcome


def _starting_masses(table: CellTable, start: object) -> Floats:
    times = table.ends.rights()[:-1]
    cdf = as_floats("start", start(times) if callable(start) else start)
    if cdf.size != times.size:
        raise ValueError(
            f"start must give the cdf at each of the {times.size} distinct finite ends of the "
            f"intervals, but has {cdf.size} values."
        )
    running = np.concatenate([[0], cdf, [1]])
    is_bad = ~((cdf >= running[:-2]) & (cdf <= 1))
    refuse_rows("start", "must be a cdf, which lies in [0, 1] and never falls", is_bad, cdf)
    if not (running[table.upper] > running[table.lower]).all():
        raise ValueError("start must give every row a positive probability.")
    return np.diff(running)


def _check_given(given: float, last: float) -> None:
    if given >= last:
        raise ValueError(
            f"given={given!r} must be before {last!r}, the last time that anyone was seen alive."
        )
