"""The tables of the page, as views of the same timings."""

import datetime
import importlib.metadata
import math
import os
import platform
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ..report import duration
from .job import OURS, SIZES, Job
from .series import Series
from .turns import Timing

MOST_GROWTH = 15
SMALL, LARGE = SIZES[-2:]
PEERS_HEADER = ["Job", *(f"{n:,} rows" for n in SIZES)]
GROWTH_HEADER = ["Job", "Growth", "Bytes a row", "The leanest peer's"]

Row = list[str]


def _timings_at(series: Series, n: int) -> dict[str, Timing]:
    return {name: x for name, by_size in series.items() if isinstance(x := by_size.get(n), Timing)}


def _factor(ratio: float) -> str:
    return f"{ratio:.1f}" if ratio < 9.95 else f"{float(f'{ratio:.2g}'):,.0f}"


def beside_fastest_peer(job: Job, series: Series) -> Row | None:
    if not job.peers:
        return None
    row = [job.name]
    for n in SIZES:
        peers = _timings_at(series, n)
        if not ((ours := peers.pop(OURS, None)) and peers):
            row.append("")
            continue
        name = min(peers, key=lambda name: peers[name].seconds)
        ratio = peers[name].seconds / ours.seconds
        is_slower = round(1 / ratio, 1) > 1
        row.append(
            f"**{_factor(1 / ratio)} times slower than {name}**"
            if is_slower
            else f"{_factor(ratio)} ({name})"
        )
    return row


def growth(job: Job, series: Series) -> Row | None:
    if not {SMALL, LARGE} <= series[OURS].keys():
        return None
    small, large = series[OURS][SMALL], series[OURS][LARGE]
    if isinstance(small, str) or isinstance(large, str):
        return [job.name, f"**{small if isinstance(small, str) else large}**", "", ""]
    factor = round(large.seconds / small.seconds, 1)
    peaks = {
        name: timing.peak / LARGE
        for name, timing in _timings_at(series, LARGE).items()
        if not math.isnan(timing.peak)
    }
    ours = f"{peaks.pop(OURS):,.0f}" if OURS in peaks else ""
    leanest = min(peaks, key=peaks.__getitem__, default=None)
    theirs = f"{peaks[leanest]:,.0f} ({leanest})" if leanest else ""
    return [job.name, f"**{factor}**" if factor > MOST_GROWTH else f"{factor}", ours, theirs]


def times(measured: Sequence[tuple[Job, Series]]) -> tuple[Row, list[Row]]:
    """Return the header and the rows of one part. A peer's row stands under its job's."""
    sizes = sorted({n for _, series in measured for n in series[OURS]})
    rows = [
        [job.name if name == OURS else f"↳ {name}", *(_cell(by_size.get(n, "")) for n in sizes)]
        for job, series in measured
        for name, by_size in series.items()
    ]
    return ["Job", *(f"{n:,} rows" for n in sizes)], rows


def _cell(timing: Timing | str) -> str:
    return timing if isinstance(timing, str) else duration(timing.seconds)


def versions(series: Series) -> Iterator[Row]:
    for name, by_size in series.items():
        yield from ([name, x.version] for x in by_size.values() if isinstance(x, Timing))


def machine() -> list[Row]:
    facts = _linux_facts()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return [
        ["Date", str(datetime.date.today())],
        ["Processor", facts.get("model name", platform.processor())],
        ["Cores and memory", f"{os.cpu_count()} cores, {memory / 2**30:.0f} GiB"],
        ["System", f"{platform.system()} on {platform.machine()}"],
        ["Python", platform.python_version()],
        *([name, importlib.metadata.version(name)] for name in ("NumPy", "SciPy")),
    ]


def _linux_facts() -> Mapping[str, str]:
    path = Path("/proc/cpuinfo")
    lines = path.read_text().splitlines() if path.exists() else []
    return {key.strip(): value.strip() for key, _, value in (x.partition(":") for x in lines)}
