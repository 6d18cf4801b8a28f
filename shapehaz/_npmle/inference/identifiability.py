"""Where the NPMLE under delayed entry collapses, or is not unique."""

import numpy as np

from ..._data.small_risk_sets import heavy_early_loss
from ..._util.exceptions import DataWarning, warn
from ..solver.increments import EntryTable, Maximum

_SHAPES = "or assume a shape, with AdaptiveHazard or an increasing ConvexHazard or StepHazard"
_TIGHT = 1e-5  # a cell whose gain is this near its cost could take hazard


def warn_if_undetermined(
    table: EntryTable, maximum: Maximum, since: int, remedy: str = ""
) -> None:
    """Look at the estimate from the edge `since` on. By default the remedy is `NPMLE`'s."""
    last = table.last_watched()
    edges, at_risk = table.times()[since : last + 1], table.at_risk[since:last]
    if (cell := maximum.cell_across(since)) is not None:
        before, after = table.times()[[maximum.first[cell], cell + 1]].tolist()
        warn(
            f"The NPMLE is not unique: the data do not say how much of the hazard from {before!r} "
            f"to {after!r} came after the given time. The curve counts all of it, and cdf_bounds "
            "has both extremes. Give one of those two times instead.",
            DataWarning,
        )
    if loss := heavy_early_loss(edges, at_risk, maximum.rises[since:last]):
        fault, start = f"The NPMLE's survival {loss.words}", loss.end
    elif (empty := np.flatnonzero(at_risk == 0)).size:
        start = edges[empty[-1] + 1]
        fault = (
            f"Nobody is known to be alive from {edges[empty[0]]:.10g} to "
            f"{edges[empty[0] + 1]:.10g}, so survival past that point is not determined"
        )
    elif stretch := _loose_stretch(table, maximum, since):
        start = stretch[1]
        fault = (
            "The NPMLE is not unique: other curves, which differ from {:.10g} to {:.10g}, are as "
            "likely".format(*stretch)
        )
    else:
        return
    later = f"Start later, with given={float(start)!r}, {_SHAPES}"
    usual = later if start < edges[-1] else _SHAPES.replace("or assume", "Assume")
    warn(f"{fault}. {remedy or usual}.", DataWarning)


def _loose_stretch(table: EntryTable, maximum: Maximum, since: int) -> tuple[float, float] | None:
    """Return where the cumulative hazard could move, with every row's probability kept.

    A row ties its two ends together, and so does a cell that cannot take hazard. One that could
    but has none lets its later end rise only. What is not tied both ways to the rest is loose.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first, cells, (lower, upper, _) = maximum.candidates
    if not (cells.size and maximum.convergence.converged):
        return None
    is_empty = maximum.rises[cells] == 0
    (open_cells,) = np.nonzero(~is_empty | (maximum.gains > (1 - _TIGHT) * table.at_risk[cells]))
    node = np.cumsum(np.bincount(open_cells + 1, None, cells.size + 1))
    (rising,) = np.nonzero(is_empty[open_cells])
    sources = np.concatenate([node[lower], node[upper], rising])
    targets = np.concatenate([node[upper], node[lower], rising + 1])
    graph = coo_array((np.ones(sources.size), (sources, targets)), (open_cells.size + 1,) * 2)
    labels = connected_components(graph, connection="strong")[1]
    loose = open_cells[labels[1:] != labels[:-1]]
    loose = loose[cells[loose] >= since]
    if not loose.size:
        return None
    times = table.times()
    return times.item(max(first[loose[0]], since)), times.item(cells[loose[-1]] + 1)
