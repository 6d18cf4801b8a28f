"""The wording of the lines in a summary."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._util.results import Convergence
from .._util.typing import Floats


def listed(values: Sequence[float] | Floats) -> str:
    if len(values) > 6:
        return f"{len(values)}, from {spanning(values[0], values[-1])}"
    return ", ".join(told_apart(values, 6)) or "none"


def spanning(start: float, end: float) -> str:
    return " to ".join(told_apart([start, end], 6))


def as_text(title: str, facts: Mapping[str, str]) -> str:
    width = max(map(len, facts))
    return "\n".join([title, *(f"  {name:{width}}  {fact}" for name, fact in facts.items())])


def as_html(title: str, facts: Mapping[str, str]) -> str:
    cell = '<{0} style="text-align: left">{1}</{0}>'.format
    rows = "".join(
        f"<tr>{cell('th', html.escape(name))}{cell('td', html.escape(fact))}</tr>"
        for name, fact in facts.items()
    )
    return f"<table><caption>{html.escape(title)}</caption>{rows}</table>"


def told_apart(values: Iterable[float], digits: int) -> list[str]:
    """Format numbers to so many digits, or to more if some that differ would look the same."""
    numbers = list(values)
    distinct = {x for x in numbers if x == x}
    while digits < 17 and len({f"{x:.{digits}g}" for x in distinct}) < len(distinct):
        digits += 1
    return [f"{x:.{digits}g}" for x in numbers]


def aligned(table: Mapping[str, Iterable[Any]], digits: int) -> str:
    """Lay out named columns of numbers or text.

    Times get the digits that tell them apart, and an interval those that show its width.
    """
    values = {name: list(column) for name, column in table.items()}
    cells = {
        name: [x if isinstance(x, str) else f"{x:.{digits}g}" for x in column]
        for name, column in values.items()
    }
    if "time" in values:
        cells["time"] = told_apart(values["time"], digits)
    if "low" in values:
        estimate = list(values)[list(values).index("low") - 1]
        for row, ends in enumerate(zip(values["low"], values["high"], strict=True)):
            if not isinstance(ends[0], str) and cells["low"][row] == cells["high"][row]:
                triple = told_apart([values[estimate][row], *ends], digits)
                cells[estimate][row], cells["low"][row], cells["high"][row] = triple
    columns = [[name, *column] for name, column in cells.items()]
    widths = [max(map(len, column)) + 2 for column in columns]
    return "\n".join("".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))


def ratio_table(table: Mapping[str, Any], ratio: str, limits: Sequence[Any], level: float) -> str:
    """Lay out a regression's table, whose column `ratio` is exp(coef). `limits` bound the coef."""
    cells = {name: column.tolist() for name, column in table.items()}
    for row, logs in enumerate(zip(table["coef"], *limits, strict=True)):
        if math.isinf(table["standard_error"][row]):
            for name in list(cells)[1:]:
                cells[name][row] = "infinite" if name == "coef" else ""
        elif not 0 < cells["low"][row] < cells["high"][row] < math.inf:
            # The covariate's unit is so small or large that no float shows the ratio.
            for name, log in zip((ratio, "low", "high"), logs, strict=True):
                cells[name][row] = f"exp({log:.4g})"
    meaning = f"{100 * level:g}% confidence interval for the {ratio.replace('_', ' ')}"
    return f"{aligned(cells, 4)}\n  low and high: {meaning}"


def likelihood_facts(log_likelihood: float, convergence: Convergence) -> dict[str, str]:
    return {"log-likelihood": f"{log_likelihood:.6f}", **convergence_facts(convergence)}


def convergence_facts(convergence: Convergence) -> dict[str, str]:
    """A closed form has nothing to report."""
    converged, n_iter, gap = convergence
    if converged and not n_iter:
        return {}
    answer = "yes" if converged else "NO"
    count = f"{n_iter} iteration{'s' * (n_iter != 1)}"
    return {"converged": f"{answer}, after {count}, within {gap:.1e} of the optimum"}
