"""The adaptive hazard's loss and coverage on the real lifetimes of benchmarks/corpus.

Times are whole units, and a failure at t lies in (t - 1, t]. A fit to some rows is judged by the
likelihood of all the others, in a set's fixed bins. The loss is scaled so that a superfluous
parameter costs about 1. Its floor is noisy but common to all methods, so only differences count.
"""

import json
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import shapehaz as sh
from shapehaz._util.typing import Floats

from ..report import ROOT, subplots
from .cells import Table, marked, percent
from .simulation import covers, quietly

CORPUS = ROOT / "benchmarks" / "corpus"
LARGE, SIZES, N_SPLITS, N_FOLDS, N_REPEATS = 3000, (100, 300, 1000), 16, 5, 3
N_COVERAGE_ROWS, N_COVERAGE_SAMPLES = 300, 40
LABELS = {"100": "100 rows", "300": "300 rows", "1000": "1,000 rows", "cv": "Small sets"}
REFERENCE = "mgcv_log"
PEERS = {
    "mgcv": "mgcv on t",
    "heft": "heft",
    "survPen": "survPen",
    "bshazard": "bshazard",
    "royston_parmar": "Royston-Parmar",
}
Rows = NDArray[np.intp]
Losses = dict[str, dict[str, list[float]]]  # by set and size, one for each split


class RealSet:
    def __init__(self, path: Path) -> None:
        rows = np.loadtxt(path, int, delimiter=",", skiprows=1)
        self.name, self.seed = path.stem, zlib.crc32(path.stem.encode())
        self.time, self.event = (np.repeat(column, rows[:, 2]) for column in rows.T[:2])
        self.edges = self._edges()
        self.failures, self.survived = self.counts(slice(None))

    def _edges(self) -> Rows:
        """Up to 50 bins, until 5% are at risk. They are 70% even in failures and 30% in time."""
        end = self.time[-max(self.time.size // 20, 8)]
        failed = np.cumsum(np.bincount(self.time, self.event))[: end + 1]
        position = 0.7 * failed / failed[-1] + 0.3 * np.arange(end + 1) / end
        steps = np.linspace(0, 1, int(min(50, failed[-1] / 4)) + 1)
        edges = [0]
        for edge in position.searchsorted(steps[1:-1]):
            if min(failed[edge] - failed[edges[-1]], failed[-1] - failed[edge]) >= 2:
                edges.append(edge)
        return np.array([*edges, end])

    def by_unit(self, rows: Rows | slice) -> tuple[Any, Any]:
        """Return the failures in each unit of time, and the number at risk."""
        time, size = self.time[rows], self.time[-1] + 1
        leaving = np.bincount(time, minlength=size)
        return np.bincount(time, self.event[rows], size), leaving[::-1].cumsum()[::-1]

    def counts(self, rows: Rows | slice) -> list[Floats]:
        """Return each bin's failures, and the whole units that these rows survived in it."""
        failed, at_risk = self.by_unit(rows)
        return [np.diff(x.cumsum()[self.edges]) for x in (failed, at_risk - failed)]

    def survival(self) -> Floats:
        """Return Kaplan and Meier's estimate at each whole time, up to the last edge."""
        failed, at_risk = self.by_unit(slice(None))
        return np.cumprod(1 - failed / np.maximum(at_risk, 1))[: self.edges[-1] + 1]

    def splits(self) -> Iterator[tuple[str, Rows, Floats]]:
        """Yield the size's label, the training rows, and their times with the failures untied."""
        rng, total = np.random.RandomState(self.seed), self.time.size
        if total >= LARGE:
            sizes = [n for n in SIZES if n * self.event.mean() >= 5]
            plan = [(str(n), rng.permutation(total)[:n]) for n in sizes for _ in range(N_SPLITS)]
        else:
            deals = [rng.permutation(total) % N_FOLDS for _ in range(N_REPEATS)]
            plan = [("cv", np.flatnonzero(deal != k)) for deal in deals for k in range(N_FOLDS)]
        for label, rows in plan:
            yield label, rows, self.time[rows] - self.event[rows] * rng.random_sample(rows.size)

    def loss(self, rows: Rows, cumulative: Any) -> float:
        """Score a cumulative hazard at `edges`, fitted to `rows`, on all the other rows."""
        seen = self.counts(rows)
        failures, survived = self.failures - seen[0], self.survived - seen[1]
        least = 1e-3 * self.failures.sum() / self.survived.sum()
        fitted = np.maximum(np.diff(cumulative) / np.diff(self.edges), least)
        own = np.log1p(self.failures / self.survived)
        gain = [failures @ np.log(-np.expm1(-r)) - survived @ r for r in (own, fitted)]
        n, total = rows.size, self.time.size
        return float(2 * n * (gain[0] - gain[1]) / (total - n) - own.size * n / total)


@cache
def all_sets() -> list[RealSet]:
    return [RealSet(path) for path in sorted(CORPUS.glob("*.csv"))]


def large_sets() -> list[RealSet]:
    return [data for data in all_sets() if data.time.size >= LARGE]


def fitted(time: Any, event: Any) -> sh.AdaptiveHazard:
    with quietly():
        return sh.AdaptiveHazard().fit(time, event)


def our_losses(sets: list[RealSet], is_untied: bool) -> Losses:
    losses: Losses = {data.name: {} for data in sets}
    for data in sets:
        for label, rows, untied in data.splits():
            fit = fitted(untied if is_untied else data.time[rows], data.event[rows])
            loss = data.loss(rows, fit.cumulative_hazard(data.edges, extrapolate=True))
            losses[data.name].setdefault(label, []).append(loss)
    return losses


def peer_losses(peer: str) -> Losses:
    """The peers were given untied times. A fit that failed has no loss."""
    kept = json.loads((CORPUS / "peers.json").read_text(encoding="utf-8"))
    return {name: {size: x[peer] for size, x in sizes.items()} for name, sizes in kept.items()}


def excess_losses(losses: Losses) -> Floats:
    """Return a row for each set, of its mean loss less the reference's at each size, or NaN.

    Each paired difference is cut to 10 from their median, so that a diverged fit decides nothing.
    """
    reference, found = peer_losses(REFERENCE), np.full((len(losses), len(LABELS)), np.nan)
    for row, name in zip(found, sorted(losses), strict=True):
        for label, ours in losses[name].items():
            gaps = np.array(ours, float) - np.array(reference[name][label], float)
            if not np.isnan(gaps).all():
                middle = np.nanmedian(gaps)
                row[list(LABELS).index(label)] = np.nanmean(gaps.clip(middle - 10, middle + 10))
    return found


def summary(losses: Losses) -> list[str]:
    """No set counts for more than 5. The standard error is the jackknife's, over the sets."""
    found = excess_losses(losses)
    cut = found.clip(-5, 5)
    means = np.nanmean(cut, axis=0)
    without = [np.nanmean(np.delete(cut, i, axis=0), axis=0).mean() for i in range(len(cut))]
    error = np.std(without) * np.sqrt(len(cut) - 1)
    every = np.array(
        [x for sizes in losses.values() for row in sizes.values() for x in row], float
    )
    return [
        *(f"{mean:+.2f}" for mean in means),
        f"{means.mean():+.2f} ± {error:.2f}",
        f"{np.nanmax(found):+.1f}",
        percent(np.isnan(every).mean()),
    ]


def coverage(data: RealSet) -> Floats:
    """Return how often intervals from a sample hold a large set's own survival, and its rates."""
    alive = data.survival()
    ages = (1 - alive).searchsorted((1 - alive[-1]) * np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9]))
    # Rates in threes of the bins, against the intervals' means over the same time at risk.
    starts, watched = np.arange(0, data.failures.size, 3), data.survived + data.failures / 2

    def pooled(values: Floats) -> Floats:
        return np.add.reduceat(values, starts, axis=-1)

    rates = np.log1p(pooled(data.failures) / pooled(data.survived))
    grid = data.edges[:-1, None] + np.diff(data.edges)[:, None] * (np.arange(6) + 0.5) / 6
    rng, held = np.random.default_rng(data.seed), []
    for _ in range(N_COVERAGE_SAMPLES):
        rows = rng.choice(data.time.size, N_COVERAGE_ROWS, replace=False)
        fit = fitted(data.time[rows], data.event[rows])
        ends = np.mean(fit.confidence_interval(grid, extrapolate=True), axis=-1)
        low, high = pooled(ends * watched) / pooled(watched)
        survival = covers(fit.survival_interval(ages, extrapolate=True), alive[ages])
        held.append([survival.mean(), np.mean((low <= rates) & (rates <= high))])
    return np.asarray(np.mean(held, axis=0))


def fits() -> Any:
    figure, axes = subplots(7, 3, (11, 15))
    for ax, data in zip(axes.flat, all_sets(), strict=True):
        fit, t = fitted(data.time, data.event), np.linspace(0, data.edges[-1], 1000)[1:]
        rates = np.log1p(data.failures / data.survived)
        ax.stairs(rates, data.edges, baseline=None, color="0.4", linewidth=0.6)
        ax.fill_between(t, *fit.confidence_interval(t), alpha=0.3, linewidth=0)
        ax.plot(t, fit.hazard(t))
        ax.set(title=data.name, xlim=(0, None), ylim=(0, 1.3 * rates.max()))
    figure.supxlabel("Time, in each set's own unit")
    figure.supylabel("Hazard")
    return figure


def accuracy_table() -> Table:
    losses = {
        "`AdaptiveHazard`": our_losses(all_sets(), is_untied=False),
        "`AdaptiveHazard`, ties broken": our_losses(all_sets(), is_untied=True),
        **{title: peer_losses(peer) for peer, title in PEERS.items()},
    }
    header = ["Method", *LABELS.values(), "Mean", "Worst set", "Failed fits, %"]
    return Table(header, [[name, *summary(each)] for name, each in losses.items()])


def coverage_table() -> Table:
    shares = np.mean([coverage(data) for data in large_sets()], axis=0)
    count = len(large_sets()) * N_COVERAGE_SAMPLES
    rows = [[x, marked(y, count)] for x, y in zip(("Survival", "The hazard"), shares, strict=True)]
    return Table([f"Intervals for ({count} samples)", "Coverage"], rows)


TABLES = {"accuracy-real": accuracy_table, "coverage-real": coverage_table}
FIGURES = {"corpus": fits}
