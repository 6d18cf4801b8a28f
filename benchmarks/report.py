"""Writing results into the manual."""

from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def write_table(name, header, rows):
    """Print a Markdown table, and save it where the manual includes it from."""
    lines = [header, ["---"] * len(header), *rows]
    text = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
    (DOCS / "results" / f"{name}.md").write_text(text, encoding="utf-8")
    print(f"{name}\n{text}", flush=True)


def subplots(rows=1, columns=1, size=None, **options):
    from matplotlib.figure import Figure

    figure = Figure(size or (max(7, 3.6 * columns), 3.3 * rows), dpi=100, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def save(figure, name):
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
