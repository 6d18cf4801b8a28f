"""Writing results into the manual."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def markdown(lines: Iterable[Iterable[object]]) -> str:
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def write_table(name: str, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table, and put it in the page that has a place marked for it."""
    table = markdown([header, ["---"] * len(header), *rows])
    print(f"{name}\n{table}", flush=True)
    opening, closing = f"<!-- table: {name} -->\n", "<!-- end of table -->"
    for page in (DOCS / "validation").glob("*.md"):
        before, found, rest = page.read_text("utf-8").partition(opening)
        if found:
            after = rest[rest.index(closing) :]
            page.write_text(f"{before}{opening}\n{table}\n{after}", encoding="utf-8")
            return
    raise LookupError(f"No page has the line {opening.strip()}.")


def subplots(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(size or (max(7, 3.6 * columns), 3.3 * rows), dpi=100, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def save(figure: Any, name: str) -> None:
    figure.savefig(DOCS / "images" / f"{name}.png", metadata={"Software": None})


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return (
                f"{seconds / size:.3g} {unit}"
                if seconds / size < 999
                else f"{seconds / size:.0f} {unit}"
            )
    return f"{seconds:.1e} s"
