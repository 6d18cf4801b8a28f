"""The adaptive hazard's error beside the peers', on simulated hazards."""

import csv
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

import shapehaz as sh

from ..report import write_table
from .designs import Design
from .hazard_peers import R_PEERS, from_r
from .hazards import HAZARDS
from .simulation import covers

SIZES, N_SAMPLES = (100, 1000, 10_000), 200
N_SHAPED = 50  # of the samples, which are also fitted with the true shape
N_LARGE_FOR_HEFT = 50  # of the largest, as each can take it a second
PEER_FIGURES = Path(__file__).with_name("hazard_peers.csv")
Case = tuple[str, int, str]  # the hazard, the size and the peer


class Outcome(NamedTuple):
    """Means over the samples of one hazard and size."""

    loss: float
    shaped_ratio: float  # the loss given the true shape, over that without
    coverage: float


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
    with warnings.catch_warnings(action="ignore", category=sh.DataWarning):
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


def main() -> None:
    cases = [(name, n) for n in SIZES for name in HAZARDS]
    kept = kept_peer_figures([(*case, peer) for case in cases for peer in R_PEERS])
    # Each of these has an axis for the sizes, and then one for the hazards.
    outcomes = Parallel(-1)(delayed(measure)(*case) for case in cases)
    ours, shaped, held = np.transpose(outcomes).reshape(3, len(SIZES), -1)
    peers = np.array([[kept[*case, peer][0] for case in cases] for peer in R_PEERS], float)
    peers = peers.reshape(len(R_PEERS), len(SIZES), -1)
    failed = np.array([kept[*case, "heft"][1] for case in cases], float).reshape(len(SIZES), -1)
    ratios = ours / peers.min(axis=0)

    rows = [
        [
            f"{n:,}",
            *(f"{np.median(losses[i]):.1f}" for losses in (ours, *peers)),
            f"{failed[i].mean():.1%}",
            f"{np.exp(np.log(ratios[i]).mean()):.2f}",
            f"{np.exp(np.nanmean(np.log(shaped[i]))):.2f}",
            f"{held[i].mean():.1%}",
        ]
        for i, n in enumerate(SIZES)
    ]
    header = ["n", "Ours", *R_PEERS.values(), "heft failed", "Ratio", "Given the shape"]
    write_table("accuracy", [*header, "Coverage"], rows)
    rows = [
        [f"`{name}`", " / ".join(f"{x:.2f}" for x in a), " / ".join(f"{100 * x:.0f}" for x in b)]
        for name, a, b in zip(HAZARDS, ratios.T, held.T, strict=True)
    ]
    write_table("accuracy by design", ["Hazard", "Ratio", "Coverage, %"], rows)
