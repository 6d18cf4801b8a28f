"""The adaptive hazard's error beside the peers', on simulated hazards."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import Table, bold, marked, percent
from .designs import Design
from .hazard_peers import R_PEERS, from_r
from .hazards import HAZARDS
from .simulation import covers, quietly

SIZES, N_SAMPLES = (100, 1000, 10_000), 200
N_SHAPED = 50  # of the samples, which are also fitted with the true shape
N_LARGE_FOR_HEFT = 50  # of the largest, as each can take it a second
CLEARLY_WORSE = 1.25  # a ratio of losses, from which a cell is bold
PEER_FIGURES = Path(__file__).with_name("hazard_peers.csv")
Case = tuple[str, int, str]  # the hazard, the size and the peer


class Outcome(NamedTuple):
    """Means over the samples of one hazard and size."""

    loss: float
    shaped_ratio: float  # the loss given the true shape, over that without
    coverage: float


class Results(NamedTuple):
    """Each has an axis for the sizes, and then one for the hazards."""

    losses: Floats
    shaped_ratios: Floats
    coverages: Floats
    peer_losses: Floats  # with a first axis for the peers
    heft_failures: Floats

    @property
    def ratios(self) -> Floats:
        return np.asarray(self.losses / self.peer_losses.min(axis=0))


def peer_figures(name: str, n: int, peer: str) -> list[str]:
    """Return the mean loss of the fits that the peer did not report as failed, and their share."""
    design = Design(HAZARDS[name][1])
    count = N_LARGE_FOR_HEFT if (peer, n) == ("heft", SIZES[-1]) else N_SAMPLES
    estimates = from_r(peer, [design.sample(n, seed) for seed in range(count)], design.grid)
    with np.errstate(invalid="ignore"):
        losses = design.loss(estimates, n)
    return [f"{np.nanmean(losses):.6g}", f"{np.isnan(losses).mean():.6g}"]


def kept_peer_figures(cases: list[Case]) -> dict[Case, list[str]]:
    """The peers take hours, so their figures are kept. Delete a row to have it measured again."""
    with PEER_FIGURES.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    figures = {(name, int(n), peer): rest for name, n, peer, *rest in rows}
    missing = [case for case in cases if case not in figures]
    found = Parallel(-1)(delayed(peer_figures)(*case) for case in missing)
    figures.update(zip(missing, found, strict=True))
    with PEER_FIGURES.open("w", encoding="utf-8", newline="") as file:
        rows = [[*map(str, case), *figures[case]] for case in cases]
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
    return figures


def measure(name: str, n: int) -> Outcome:
    shape, hazard = HAZARDS[name]
    design, losses, shaped, held = Design(hazard), [], [], []
    deciles = design.failure_deciles()
    with quietly():
        for seed in range(N_SAMPLES):
            time, event = design.sample(n, seed)
            fit, t = sh.AdaptiveHazard().fit(time, event), np.minimum(design.grid, time.max())
            losses.append(design.loss(fit.hazard(t), n))
            held.append(covers(fit.confidence_interval(t[deciles]), design.truth[deciles]))
            if shape and seed < N_SHAPED:
                fit.set_params(shape=shape).fit(time, event)
                shaped.append(design.loss(fit.hazard(t), n))
    ratio = sum(shaped) / sum(losses[:N_SHAPED]) if shape else np.nan
    return Outcome(float(np.mean(losses)), ratio, float(np.mean(held)))


@cache
def results() -> Results:
    cases = [(name, n) for n in SIZES for name in HAZARDS]
    kept = kept_peer_figures([(*case, peer) for case in cases for peer in R_PEERS])
    outcomes = Parallel(-1)(delayed(measure)(*case) for case in cases)
    ours, shaped, held = np.transpose(outcomes).reshape(3, len(SIZES), -1)
    peers = np.array([[kept[*case, peer][0] for case in cases] for peer in R_PEERS], float)
    peers = peers.reshape(len(R_PEERS), len(SIZES), -1)
    failed = np.array([kept[*case, "heft"][1] for case in cases], float).reshape(len(SIZES), -1)
    return Results(ours, shaped, held, peers, failed)


def ratio_cell(ratio: float) -> str:
    return bold(f"{ratio:.2f}", round(ratio, 2) >= CLEARLY_WORSE)


def overall() -> Table:
    found = results()
    rows = [
        [
            f"{n:,}",
            *(f"{np.median(losses[i]):.1f}" for losses in (found.losses, *found.peer_losses)),
            percent(found.heft_failures[i].mean()),
            ratio_cell(np.exp(np.log(found.ratios[i]).mean())),
            f"{np.exp(np.nanmean(np.log(found.shaped_ratios[i]))):.2f}",
        ]
        for i, n in enumerate(SIZES)
    ]
    header = ["Rows", "`AdaptiveHazard`", *R_PEERS.values(), "Failed fits of heft, %"]
    return Table([*header, "Ours over the best peer's", "With the true shape, over without"], rows)


_BY_SIZE = [f"{n:,} rows" for n in SIZES]


def ratios() -> Table:
    found = zip(HAZARDS, results().ratios.T, strict=True)
    return Table(["Hazard", *_BY_SIZE], [[f"`{x}`", *map(ratio_cell, row)] for x, row in found])


def coverages() -> Table:
    found = results().coverages
    rows = [
        [f"`{name}`", *(marked(share, N_SAMPLES, digits=0) for share in shares)]
        for name, shares in zip(HAZARDS, found.T, strict=True)
    ]
    rows.append(
        ["All", *(marked(share, N_SAMPLES * len(HAZARDS)) for share in found.mean(axis=1))]
    )
    return Table([f"Hazard ({N_SAMPLES} samples)", *_BY_SIZE], rows)


TABLES = {
    "accuracy-simulated": overall,
    "accuracy-by-hazard": ratios,
    "coverage-by-hazard": coverages,
}
