"""Writing results into the manual."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def markdown(lines: Iterable[Iterable[object]]) -> str:
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def _place_of(name: str) -> tuple[Path, str, str, str]:
    """Return the page that has a table's marks, and its text before, between and after them."""
    opening, closing = f"<!-- table: {name} -->\n", "<!-- end of table -->"
    for page in (DOCS / "validation").glob("*.md"):
        before, found, rest = page.read_text("utf-8").partition(opening)
        if found:
            end = rest.index(closing)
            return page, before + opening, rest[:end], rest[end:]
    raise LookupError(f"No page has the line {opening.strip()}.")


def write_table(name: str, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table, and put it in the page that has a place marked for it."""
    table = markdown([header, ["---"] * len(header), *rows])
    print(f"{name}\n{table}", flush=True)
    page, before, _, after = _place_of(name)
    page.write_text(f"{before}\n{table}\n{after}", encoding="utf-8")


def read_table(name: str) -> list[list[str]]:
    """Return the cells of each row that a page's table has under its header."""
    lines = _place_of(name)[2].strip().splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def subplots(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(size or (max(7, 3.6 * columns), 3.3 * rows), dpi=100, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def save(figure: Any, name: str) -> None:
    figure.savefig(DOCS / "images" / f"{name}.png", metadata={"Software": None})


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return (
                f"{seconds / size:.3g} {unit}"
                if seconds / size < 999
                else f"{seconds / size:.0f} {unit}"
            )
    return f"{seconds:.1e} s"
