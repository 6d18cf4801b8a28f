"""Which shapes the data allow."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._data.band_table import BandTable, warn_of_dispersion
from .._data.exposures import Exposures
from .._data.hazard_table import hazard_table
from .._data.histories import Histories
from .._data.kinds import ANY_CENSORING, BANDS, REPAIRS
from .._data.rates import needs_log_axis, observed_rates
from .._data.repair_table import RepairTable
from .._data.risk_table import RiskTable
from .._data.sources import Source, as_source, describe_source
from .._data.ties import with_ties_spread
from .._display.shapes import plot_changes
from .._estimators.registry import require_kinds
from .._fits.facts import told_apart
from .._inference.shapes.blocks import Blocks, checked_blocks
from .._inference.shapes.bounds import SHAPES, Bounds, Evidence
from .._inference.shapes.family import tail_probability, threshold, threshold_range
from .._util.options import check_level
from .._util.typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BISECTIONS = 14
MEANINGS = {
    "constant": "never changes",
    "increasing": "never falls",
    "decreasing": "never rises",
    "unimodal": "rises, then falls",
    "bathtub": "falls, then rises",
    "convex": "curves upwards",
}


@dataclass(frozen=True, eq=False, repr=False)
class ShapeCheck:
    """What `check_shapes` found. All of it is true at once, at `confidence_level`.

    Examples
    --------
    >>> from shapehaz import check_shapes, datasets
    >>> check = check_shapes(datasets.load("gbsg"))
    >>> check.allowed, round(check.pvalue["increasing"], 3)
    (('unimodal',), 0.033)
    >>> check.falls.round()
    array([[ 532., 1918.]])
    """

    pvalue: dict[str, float]
    """The p-value of "constant", "increasing", "decreasing", "unimodal", "bathtub", "convex"."""
    allowed: tuple[str, ...]
    """The shapes that the data do not rule out."""
    rises: Floats
    """The start and end of each stretch in which the hazard surely rises somewhere, as rows."""
    falls: Floats
    """The same for falls."""
    confidence_level: float
    """The level of `allowed`, `rises` and `falls`."""
    _data: Source = field(kw_only=True)
    _table: RiskTable = field(kw_only=True)
    _evidence: list[Evidence] = field(kw_only=True)

    def summary(self) -> str:
        """Describe the findings in plain words.

        Returns
        -------
        str
            A table of the shapes, and where the hazard rises and falls.
        """
        lines = [
            f"Shapes of the hazard, at {100 * self.confidence_level:g}% confidence",
            f"  {describe_source(self._data)}",
            "",
        ]
        for shape, p in self.pvalue.items():
            verdict = "allowed" if shape in self.allowed else "ruled out"
            figure = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
            lines.append(f"  {shape:10}  {MEANINGS[shape]:17}  {verdict:9}  {figure}")
        caution = (
            "An allowed shape is not a proved one: these data just cannot rule it out. A "
            "shape that turns may also do so at either end."
            if self.allowed
            else "None of these shapes fits. AdaptiveHazard needs none."
        )
        if "constant" in self.allowed:
            caution += " A test aimed at a steady trend may still rule out a constant hazard."
        words = f"{_describe_changes(self)} {caution}"
        text = textwrap.wrap(words, 78, initial_indent="  ", subsequent_indent="  ")
        return "\n".join([*lines, "", *text])

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the observed rates, and the bounds that show each rise and fall.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        rates = observed_rates(with_ties_spread(self._table), self._table.end)
        return plot_changes(
            rates, self.rises, self.falls, self._evidence, ax, needs_log_axis(self._table)
        )

    def __repr__(self) -> str:
        return f"ShapeCheck(allowed={self.allowed})"


def _describe_changes(check: ShapeCheck) -> str:
    changes = sorted(
        [(*row, "rises") for row in check.rises] + [(*row, "falls") for row in check.falls]
    )
    parts = []
    for verb, run in groupby(changes, key=lambda change: change[2]):
        starts, ends, _ = zip(*run, strict=True)
        first, last = (f"{float(x):.15g}" for x in told_apart([starts[0], ends[-1]], 4))
        parts.append(f"{verb} between {first} and {last}")
    if not parts:
        return "The data show no stretch on which the hazard surely rises or falls."
    return f"The hazard surely {', and '.join(parts)}."


def check_shapes(
    time: ArrayLike | Source,
    event: ArrayLike | None = None,
    *,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    confidence_level: float = 0.95,
) -> ShapeCheck:
    """Find which shapes of hazard the data allow, and where the hazard surely rises or falls.

    The mean hazard is bounded on many blocks of failures at once [1]_, and a shape is ruled out
    when no hazard of that shape meets all the bounds. So the six p-values need no correction for
    multiple testing. They are valid in small samples, and conservative.

    Parameters
    ----------
    time : array_like, Lifetimes, Histories or Exposures
        When each subject failed or was last seen alive, or else all the data. Any intervals must
        not overlap, and tied times are taken to be rounded. For `Histories` the shapes are those
        of the rate of repairs.
    event : array_like, optional
        1 or True for a failure, 0 or False for a censored time. By default all failed.
    entry : array_like, optional
        The age at which each subject came under observation.
    weights : array_like, optional
        How many subjects each row stands for, in whole numbers.
    confidence_level : float
        A shape is allowed unless its p-value is below 1 - `confidence_level`.

    Returns
    -------
    ShapeCheck
        The p-value of each shape, the shapes allowed, and the stretches that rise or fall.

    References
    ----------
    .. [1] L. Dümbgen and G. Walther (2008). Multiscale inference about a density. The Annals of
       Statistics 36, 1758-1785.

    Examples
    --------
    >>> from shapehaz import check_shapes, datasets
    >>> check_shapes(datasets.load("gbsg")).allowed
    ('unimodal',)
    """
    level, data = check_level(confidence_level), as_source(time, event, entry, weights)
    require_kinds(data, ANY_CENSORING | REPAIRS | BANDS, "check_shapes")
    table = table_of(data)
    blocks = checked_blocks(data, table, "check_shapes")
    bounds = Bounds(blocks, threshold(blocks.spacings, level))
    pvalue = {shape: _pvalue(blocks, shape, level, bounds.rejects(shape)) for shape in SHAPES}
    pairs = bounds.changes(is_rise=True), bounds.changes(is_rise=False)
    rises, falls = (_stretches(blocks, each) for each in pairs)
    allowed = tuple(shape for shape in SHAPES if pvalue[shape] >= 1 - level)
    evidence = [bound for each in pairs for pair in each for bound in pair]
    return ShapeCheck(
        pvalue, allowed, rises, falls, level, _data=data, _table=table, _evidence=evidence
    )


def sure_stretches(data: Source, level: float) -> list[Floats]:
    """Return the check's `rises` and `falls` alone, which take a small part of its time."""
    blocks = checked_blocks(data, table_of(data), "check_shapes")
    bounds = Bounds(blocks, threshold(blocks.spacings, level))
    return [_stretches(blocks, bounds.changes(is_rise)) for is_rise in (True, False)]


def _stretches(blocks: Blocks, pairs: list[tuple[Evidence, Evidence]]) -> Floats:
    return np.reshape([(a.start, blocks.latest_of(b.end)) for a, b in pairs], (-1, 2))


def table_of(data: Source) -> RiskTable:
    if isinstance(data, Exposures):
        bands = BandTable.of(data)
        warn_of_dispersion(dispersion := bands.dispersion())
        return bands.risk_table(dispersion)
    return RepairTable.of(data).risk_table() if isinstance(data, Histories) else hazard_table(data)


def _pvalue(blocks: Blocks, shape: str, level: float, is_rejected: bool) -> float:
    """Find the threshold from which on the shape is allowed, on the known side of the level's."""
    least, greatest = threshold_range(blocks.spacings)
    known = threshold(blocks.spacings, level)
    low, high = (known, greatest) if is_rejected else (least, known)
    if Bounds(blocks, high if is_rejected else low).rejects(shape) == is_rejected:
        return tail_probability(blocks.spacings, high) if is_rejected else 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if Bounds(blocks, middle).rejects(shape) else (low, middle)
    return tail_probability(blocks.spacings, (low + high) / 2)
