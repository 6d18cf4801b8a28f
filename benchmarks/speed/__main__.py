"""Time every job beside its peers, and write the tables of the page on speed."""

import argparse
import signal
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ..report import markdown, read_table, write_table
from . import tables
from .job import Job
from .jobs import JOBS, PARTS
from .series import Series, measure
from .tables import Row
from .turns import Worker

Measured = Sequence[tuple[Job, Series]]


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument(
        "--trial", type=int, metavar="ROWS", help="try each job on so many rows, and write no page"
    )
    options = parser.parse_intermixed_args()
    for part in set(options.parts) - PARTS.keys():
        parser.error(f"{part} is not one of {', '.join(PARTS)}.")
    return options


def _merged(name: str, rows: Iterable[Row | None]) -> dict[str, Row]:
    """Return a table's rows by their first cells, so that parts which were not run keep theirs."""
    return {row[0]: row for row in (*read_table(name), *rows) if row}


def write_part(part: str, measured: Measured) -> None:
    write_table(f"speed {part}", *tables.times(measured))
    for name, header, view in (
        ("speed beside the fastest peer", tables.PEERS_HEADER, tables.beside_fastest_peer),
        ("speed growth", tables.GROWTH_HEADER, tables.growth),
    ):
        rows = _merged(name, (view(*each) for each in measured))
        write_table(name, header, [rows[job] for job in JOBS if job in rows])
    versions = (row for _, series in measured for row in tables.versions(series))
    facts = _merged("speed machine", [*tables.machine(), *versions])
    write_table("speed machine", ["What", "Which"], facts.values())


def measure_part(part: str, rows: int | None, workers: Mapping[str, Worker]) -> Measured:
    measured = []
    for job in PARTS[part]:
        start, sizes = time.monotonic(), [rows] if rows else job.sizes
        measured.append((job, measure(job, sizes, workers)))
        lines = markdown(tables.times(measured[-1:])[1])
        print(f"{lines}  in {time.monotonic() - start:.0f} s", flush=True)
    return measured


def main() -> None:
    options = _options()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the workers are stopped
    with tempfile.TemporaryDirectory() as folder:
        workers: dict[str, Worker] = defaultdict(lambda: Worker(folder))
        try:
            for part in options.parts or PARTS:
                measured = measure_part(part, options.trial, workers)
                if not options.trial:
                    write_part(part, measured)
        finally:
            for worker in workers.values():
                worker.close()


if __name__ == "__main__":
    main()
