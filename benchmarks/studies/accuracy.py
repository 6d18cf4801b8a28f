"""The adaptive hazard's error beside the peers', on simulated and on real data."""

import csv
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

import shapehaz as sh

from ..report import write_table
from .designs import Design, Floats
from .hazard_peers import R_PEERS, from_lifelines, from_r
from .hazards import ALL_HAZARDS, SETS

SIZES, N_SAMPLES = (100, 1000, 10_000), 200
N_LIFELINES = 5  # of the samples, as each takes it seconds
N_FOLDS = 10
PEER_FIGURES = Path(__file__).with_name("hazard_peers.csv")


class Outcome(NamedTuple):
    """Means over the samples of one design and size."""

    loss: float
    shaped_loss: float
    peer_losses: list[float]  # R's, and then lifelines' median, as some of its fits diverge
    coverage: float
    relative_interval_score: float

    @property
    def ratio(self) -> float:
        return self.loss / min(self.peer_losses[: len(R_PEERS)])


def interval_score(limits: Floats, truth: Floats) -> float:
    """Return the mean length of 95% limits, plus 40 times any miss, relative to the truth."""
    low, high = limits[:, 0], limits[:, 1]
    misses = np.maximum(low - truth, 0) + np.maximum(truth - high, 0)
    return float(np.nanmean((high - low + 40 * misses) / truth))


def mean_loss(design: Design, estimates: Any, n: int, average: Any = np.mean) -> float:
    with np.errstate(all="ignore"):
        losses = design.loss(np.array(estimates), n)
    return float(average(losses[~np.isnan(losses)]))


def peer_figures(name: str, n: int) -> list[float]:
    """Return the loss of each of R's, lifelines' median loss, and the better mgcv's score."""
    design = Design(ALL_HAZARDS[name][1])
    samples = [design.sample(n, seed) for seed in range(N_SAMPLES)]
    deciles = design.failure_deciles()
    peers, truth = from_r(samples, design.grid), design.truth[deciles]
    lifelines = [from_lifelines(sample, design.grid) for sample in samples[:N_LIFELINES]]
    return [
        *(mean_loss(design, estimates, n) for estimates in peers[:, :, 0].swapaxes(0, 1)),
        mean_loss(design, lifelines, n, np.median),
        min(interval_score(peers[:, peer, 1:][..., deciles], truth) for peer in (0, 1)),
    ]


def kept_peer_figures(cases: list[tuple[str, int]]) -> dict[tuple[str, int], list[float]]:
    """The peers take hours, so their figures are kept. Delete a row to have it measured again."""
    with PEER_FIGURES.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    figures = {(name, int(n)): list(map(float, rest)) for name, n, *rest in rows}
    missing = [case for case in cases if case not in figures]
    figures.update(
        zip(missing, Parallel(-1)(delayed(peer_figures)(*c) for c in missing), strict=True)
    )
    with PEER_FIGURES.open("w", encoding="utf-8", newline="") as file:
        rows = [[name, str(n), *(f"{x:.6g}" for x in row)] for (name, n), row in figures.items()]
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
    return figures


def measure(name: str, n: int, peers: list[float]) -> Outcome:
    shape, hazard = ALL_HAZARDS[name]
    design = Design(hazard)
    deciles, estimates, shaped, limits = design.failure_deciles(), [], [], []
    for time, event in (design.sample(n, seed) for seed in range(N_SAMPLES)):
        fit, t = sh.AdaptiveHazard().fit(time, event), np.minimum(design.grid, time.max())
        estimates.append(fit.hazard(t))
        limits.append(fit.confidence_interval(t[deciles]))
        shaped.append(fit.set_params(shape=shape).fit(time, event).hazard(t))
    (low, high), truth = np.swapaxes(limits, 0, 1), design.truth[deciles]
    return Outcome(
        mean_loss(design, estimates, n),
        mean_loss(design, shaped, n),
        peers[:-1],
        float(np.mean((low <= truth) & (truth <= high))),
        interval_score(np.array(limits), truth) / peers[-1],
    )


def geometric_mean(values: Any) -> Any:
    return np.exp(np.mean(np.log(values), axis=0))


def simulated() -> None:
    cases = [(name, n) for n in SIZES for name in ALL_HAZARDS]
    peers = kept_peer_figures(cases)
    found = Parallel(-1)(delayed(measure)(*case, peers[case]) for case in cases)
    outcomes: dict[tuple[str, int], Outcome] = dict(zip(cases, found, strict=True))
    rows = []
    for title, hazards in SETS.items():
        for n in SIZES:
            each = [outcomes[name, n] for name in hazards]
            ratios = [outcome.ratio for outcome in each]
            # A peer's failures to converge would swamp its mean over the designs.
            losses = np.nanmedian([[o.loss, o.shaped_loss, *o.peer_losses] for o in each], axis=0)
            figures = [f"{loss:.1f}" for loss in losses]
            rows.append(
                [title, f"{n:,}", *figures, f"{geometric_mean(ratios):.3f}", f"{max(ratios):.2f}"]
            )
    header = ["Hazards", "n", "Ours", "Given the shape", *R_PEERS, "lifelines", "Ratio", "Worst"]
    write_table("accuracy", header, rows)

    def by_size(name: str, form: str, figure: Any) -> str:
        return " / ".join(format(figure(outcomes[name, n]), form) for n in SIZES)

    rows = [
        [
            f"`{name}`",
            by_size(name, ".2f", lambda o: o.ratio),
            by_size(name, ".2f", lambda o: o.shaped_loss / o.loss) if shape else "",
            by_size(name, ".1f", lambda o: 100 * o.coverage),
            by_size(name, ".2f", lambda o: o.relative_interval_score),
        ]
        for name, (shape, _) in ALL_HAZARDS.items()
    ]
    header = ["Hazard", "Ratio", "Given the shape, over not", "Coverage", "Interval score"]
    write_table("accuracy by design", header, rows)


def held_out_scores(data: sh.Lifetimes) -> list[float]:
    """Return each method's log-likelihood of the folds that it was not fitted to."""
    grid = data.time.max() * np.linspace(0, 1, 2001) ** 2
    middles = (grid[1:] + grid[:-1]) / 2
    fold = np.random.default_rng(0).permutation(len(data)) % N_FOLDS
    samples = [(data.time[fold != k], data.event[fold != k]) for k in range(N_FOLDS)]
    scores = 0
    for k, (sample, peers) in enumerate(zip(samples, from_r(samples, middles), strict=True)):
        ours = sh.AdaptiveHazard().fit(*sample).hazard(np.minimum(middles, sample[0].max()))
        unit = sample[0].mean()  # in the data's own, lifelines often stops far from its maximum
        lifelines = from_lifelines((sample[0] / unit, sample[1]), middles / unit) / unit
        hazards = np.array([ours, *peers[:, 0], lifelines])
        cumulative = np.cumsum(hazards * np.diff(grid), axis=1)
        cells, failed = grid[1:].searchsorted(data.time[fold == k]), data.event[fold == k]
        scores += np.log(hazards[:, cells[failed]]).sum(axis=1) - cumulative[:, cells].sum(axis=1)
    return list(np.asarray(scores))


def real() -> None:
    gbsg = sh.datasets.describe("gbsg").groups
    named = {name: sh.datasets.load(name) for name in ("aircraft", "gbsg")}
    named |= {f"gbsg, {group}": sh.datasets.load("gbsg", group=group) for group in gbsg}
    channing = sh.datasets.load("channing")
    stay = channing.time - channing.entry
    named["channing, from entry"] = sh.Lifetimes(stay[stay > 0], channing.event[stay > 0])
    rows = []
    for name, data in named.items():
        scores = held_out_scores(data)
        rows.append([name, *(f"{x:.1f}" if x > 2 * scores[0] else "fails" for x in scores)])
    write_table("accuracy on real data", ["Data", "Ours", *R_PEERS, "lifelines"], rows)


def main() -> None:
    with warnings.catch_warnings(action="ignore", category=sh.DataWarning):
        real()
        simulated()
